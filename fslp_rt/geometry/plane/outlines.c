/* Distances from the load and the rope to a convex polygon, for query.c. formulas.py has the same
 * in NumPy, and explains each measure.
 */
#include <math.h>

typedef struct { double x, y, dx, dy, length; } Edge;
typedef struct { const Edge *edges; int count; } Shape;
typedef struct { double pivot, x, y; } Pose;
typedef struct { double left, bottom, right, top; } Box;
typedef struct { double value; Pose slope; } Gap;

static double least(double a, double b) { return a < b ? a : b; }
static double most(double a, double b) { return a > b ? a : b; }

static double box_gap(Box a, Box b) {
  return most(most(a.left - b.right, b.left - a.right), most(a.bottom - b.top, b.bottom - a.top));
}

static int is_within(Box a, Box b) {
  return a.left >= b.left && a.bottom >= b.bottom && a.right <= b.right && a.top <= b.top;
}

static Box with_point(Box b, double x, double y) {
  return (Box){least(b.left, x), least(b.bottom, y), most(b.right, x), most(b.top, y)};
}

static Box box_round(const Pose *poses, int count, int with_pivots) {
  Box box = {poses->x, poses->y, poses->x, poses->y};
  for (int k = 0; k < count; k++) {
    box = with_point(box, poses[k].x, poses[k].y);
    if (with_pivots) box = with_point(box, poses[k].pivot, 0);
  }
  return box;
}

/* The number of edges, and then those. */
static Shape shape_at(const double *data) { return (Shape){(const Edge *)(data + 1), (int)data[0]}; }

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
static Gap widest_gap(const Edge *edges, int count, const Pose *poses, int pose_count, double enough) {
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

static double rope_margin(Pose p) { return 0; }
static Gap load_gap(Shape s, Pose p) { return signed_distance(s.edges, s.count, p.x, p.y); }
static Gap rope_gap(Shape s, Pose p, double enough) { return widest_gap(s.edges, s.count, &p, 1, enough); }
static double swept_rope_gap(Shape s, const Pose *hull) { return widest_gap(s.edges, s.count, hull, 3, 0).value; }

static double swept_load_gap(Shape s, const Pose *hull) {
  double x = (hull[0].x + hull[2].x) / 2, y = (hull[0].y + hull[2].y) / 2, lowest = INFINITY;
  Gap middle = signed_distance(s.edges, s.count, x, y);
  for (int k = 0; k < 3; k++)
    lowest = least(lowest, middle.value + (middle.slope.x * (hull[k].x - x) + middle.slope.y * (hull[k].y - y)));
  return lowest;
}
