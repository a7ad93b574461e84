/* Distances from the load and the rope to convex polygons. Their number is data, so a new scene
 * needs no compiler. formulas.py has the same in NumPy, and defines each measure.
 */
#include <math.h>

typedef struct {
  int obstacles, edge_room, poses, stride, regroups;
  double radius, far, load_gap, rope_gap;
  /* Obstacle i has corners[i] edges, from edges[i * edge_room]. */
  const int *corners;
  const double *edges, *boxes;
  /* What is asked about: `poses` poses or hulls, `stride` doubles apart. */
  const double *pose;
  /* A pose has two clearances: from the obstacle `own`, and from all the others. Each is added to
   * total[row], and its slope along the pose is set. With `regroups`, `own` becomes the nearest. */
  const int *row;
  int *own;
  double *total, *slope;
} Query;

typedef struct { double x, y, dx, dy, length; } Edge;
typedef struct { double pivot, x, y; } Pose;
typedef struct { double left, bottom, right, top; } Box;
typedef struct { double value; Pose slope; } Gap;

static double least(double a, double b) { return a < b ? a : b; }
static double most(double a, double b) { return a > b ? a : b; }

static double box_gap(Box a, Box b) {
  return most(most(a.left - b.right, b.left - a.right), most(a.bottom - b.top, b.bottom - a.top));
}

static Box with_point(Box b, double x, double y) {
  return (Box){least(b.left, x), least(b.bottom, y), most(b.right, x), most(b.top, y)};
}

static double height(const Edge *e, double x, double y) {
  return e->dy * (x - e->x) - e->dx * (y - e->y);
}

static Gap signed_distance(const Edge *edges, int count, double x, double y) {
  double outermost = -INFINITY, nearest = INFINITY, away_x = 0, away_y = 0;
  const Edge *facing = edges;
  for (const Edge *e = edges; e < edges + count; e++) {
    double above = height(e, x, y), along = e->dx * (x - e->x) + e->dy * (y - e->y);
    double beyond = along - least(most(along, 0), e->length);
    double squared = beyond * beyond + above * above;
    if (above > outermost) outermost = above, facing = e;
    if (squared < nearest) {
      nearest = squared;
      away_x = beyond * e->dx + above * e->dy, away_y = beyond * e->dy - above * e->dx;
    }
  }
  if (!(outermost > 0 && nearest > 0)) return (Gap){outermost, {0, facing->dy, -facing->dx}};
  double distance = sqrt(nearest);
  return (Gap){distance, {0, away_x / distance, away_y / distance}};
}

/* The gap along the rope's own axes: to its left, to its right, and beyond its end. */
static void rope_axes(const Edge *edges, int count, Pose p, Gap gaps[3]) {
  double length = sqrt((p.x - p.pivot) * (p.x - p.pivot) + p.y * p.y + 1e-30);
  double ux = (p.x - p.pivot) / length, uy = p.y / length;
  for (const Edge *e = edges; e < edges + count; e++) {
    double aside = ux * (e->y - p.y) - uy * (e->x - p.x);
    double beyond = ux * (e->x - p.x) + uy * (e->y - p.y);
    double turn = beyond / length, swing = aside / length;
    if (aside < gaps[0].value) gaps[0] = (Gap){aside, {-turn * uy, (1 + turn) * uy, -(1 + turn) * ux}};
    if (-aside < gaps[1].value) gaps[1] = (Gap){-aside, {turn * uy, -(1 + turn) * uy, (1 + turn) * ux}};
    if (beyond < gaps[2].value) gaps[2] = (Gap){beyond, {swing * uy, -swing * uy - ux, swing * ux - uy}};
  }
}

/* The search ends early at a gap that is `enough`. The slope is that of a single pose. */
static Gap rope_gap(const Edge *edges, int count, const Pose *poses, int pose_count, double enough) {
  Gap widest = {.value = -INFINITY}, own[3] = {{.value = INFINITY}, {.value = INFINITY}, {.value = INFINITY}};
  for (const Edge *e = edges; e < edges + count; e++) {
    Gap gap = {.value = INFINITY};
    for (const Pose *p = poses; p < poses + pose_count; p++) {
      double pivot = height(e, p->pivot, 0), load = height(e, p->x, p->y);
      if (pivot < gap.value) gap = (Gap){pivot, {e->dy, 0, 0}};
      if (load < gap.value) gap = (Gap){load, {0, e->dy, -e->dx}};
    }
    if (gap.value > widest.value) widest = gap;
    if (widest.value >= enough) return widest;
  }
  for (int k = 0; k < pose_count; k++) rope_axes(edges, count, poses[k], own);
  for (int k = 0; k < 3; k++)
    if (own[k].value > widest.value) widest = own[k];
  return widest;
}

static const Edge *edges_of(const Query *q, int i) { return (const Edge *)q->edges + i * q->edge_room; }

/* From the obstacles `first` to `last`, but for `skipped`. `nearest` is set if there is one. */
static Gap clearance(const Query *q, Pose p, int first, int last, int skipped, int *nearest) {
  Box rope = with_point((Box){p.x, p.y, p.x, p.y}, p.pivot, 0);
  Gap least = {.value = q->far};
  for (int i = first; i <= last && i < q->obstacles; i++) {
    if (i == skipped || box_gap(rope, ((const Box *)q->boxes)[i]) - q->radius >= least.value) continue;
    Gap gap = signed_distance(edges_of(q, i), q->corners[i], p.x, p.y);
    gap.value -= q->radius;
    if (gap.value < least.value) least = gap, *nearest = i;
    gap = rope_gap(edges_of(q, i), q->corners[i], &p, 1, least.value);
    if (gap.value < least.value) least = gap, *nearest = i;
  }
  return least;
}

/* It can be called like one of CasADi's functions. */
int clearance_add(void *query, void *unused_1, void *unused_2, void *unused_3, int unused_4) {
  Query *q = query;
  for (int k = 0, unused; k < q->poses; k++) {
    Pose p = *(const Pose *)(q->pose + k * q->stride);
    int *own = q->own + k;
    Gap gaps[2];
    gaps[0] = q->regroups ? clearance(q, p, 0, q->obstacles, -1, own) : clearance(q, p, *own, *own, -1, own);
    gaps[1] = clearance(q, p, 0, q->obstacles, *own, &unused);
    for (int row = 2 * k; row < 2 * k + 2; row++) {
      q->total[q->row[row]] += gaps[row % 2].value;
      ((Pose *)q->slope)[row] = gaps[row % 2].slope;
    }
  }
  q->regroups = 0;
  return 0;
}

/* Lowers load_gap and rope_gap to their bounds over each hull of three poses. */
void clearance_of_hulls(Query *q) {
  for (int k = 0; k < q->poses; k++) {
    const Pose *hull = (const Pose *)(q->pose + k * q->stride);
    Box load = {INFINITY, INFINITY, -INFINITY, -INFINITY};
    for (int j = 0; j < 3; j++) load = with_point(load, hull[j].x, hull[j].y);
    Box rope = load;
    for (int j = 0; j < 3; j++) rope = with_point(rope, hull[j].pivot, 0);
    double x = (hull[0].x + hull[2].x) / 2, y = (hull[0].y + hull[2].y) / 2;
    for (int i = 0; i < q->obstacles; i++) {
      Box box = ((const Box *)q->boxes)[i];
      if (box_gap(rope, box) <= 0)
        q->rope_gap = least(q->rope_gap, rope_gap(edges_of(q, i), q->corners[i], hull, 3, 0).value);
      if (box_gap(load, box) >= q->radius) continue;
      Gap middle = signed_distance(edges_of(q, i), q->corners[i], x, y);
      for (int j = 0; j < 3; j++) {
        double rise = middle.slope.x * (hull[j].x - x) + middle.slope.y * (hull[j].y - y);
        q->load_gap = least(q->load_gap, middle.value + rise);
      }
    }
  }
}
