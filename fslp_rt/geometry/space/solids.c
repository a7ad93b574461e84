/* Distances from the load and the rope to a convex solid, for query.c. formulas.py has the same in
 * NumPy, and explains each measure.
 */
#include <math.h>

typedef struct { double x, y, z; } Vector;
typedef struct { Vector normal; double offset; } Face;
typedef struct { Vector start, along; double length; Vector left, right; } Edge;
typedef struct { const Vector *vertices; const Face *faces; const Edge *edges, *end; } Shape;
typedef struct { Vector pivot, load; double rope_margin; } Pose;
typedef struct { Vector low, high; } Box;
typedef struct { double value; Pose slope; } Gap;
/* A gap, the direction in which it grows, and how far down the rope it is: 0 at the pivot. */
typedef struct { double value; Vector normal; double share; } Contact;

#define ROUND_OFF 1e-9

static double least(double a, double b) { return a < b ? a : b; }
static double most(double a, double b) { return a > b ? a : b; }
static double within(double a, double top) { return least(most(a, 0), top); }
static double dot(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
static Vector scaled(Vector a, double s) { return (Vector){s * a.x, s * a.y, s * a.z}; }
static Vector plus(Vector a, double s, Vector b) { return (Vector){a.x + s * b.x, a.y + s * b.y, a.z + s * b.z}; }
static double height(const Face *f, Vector point) { return dot(f->normal, point) + f->offset; }

/* The numbers of vertices, faces and edges, and then those. */
static Shape shape_at(const double *data) {
  const Vector *vertices = (const Vector *)(data + 3);
  const Face *faces = (const Face *)(vertices + (int)data[0]);
  const Edge *edges = (const Edge *)(faces + (int)data[1]);
  return (Shape){vertices, faces, edges, edges + (int)data[2]};
}

static double box_gap(Box a, Box b) {
  Vector above = plus(a.low, -1, b.high), below = plus(b.low, -1, a.high);
  return most(most(most(above.x, below.x), most(above.y, below.y)), most(above.z, below.z));
}

static int is_above(Vector a, Vector b) { return a.x >= b.x && a.y >= b.y && a.z >= b.z; }
static int is_within(Box a, Box b) { return is_above(a.low, b.low) && is_above(b.high, a.high); }

static Box with_point(Box b, Vector p) {
  return (Box){{least(b.low.x, p.x), least(b.low.y, p.y), least(b.low.z, p.z)},
               {most(b.high.x, p.x), most(b.high.y, p.y), most(b.high.z, p.z)}};
}

static Box box_round(const Pose *poses, int count, int with_pivots) {
  Box box = {poses->load, poses->load};
  for (int k = 0; k < count; k++) {
    box = with_point(box, poses[k].load);
    if (with_pivots) box = with_point(box, poses[k].pivot);
  }
  return box;
}

static double rope_margin(Pose p) { return p.rope_margin; }

static Contact signed_distance(Shape s, Vector point, double share) {
  Contact face = {.value = -INFINITY, .share = share};
  for (const Face *f = s.faces; f < (const Face *)s.edges; f++)
    if (height(f, point) > face.value) face.value = height(f, point), face.normal = f->normal;
  Vector foot = plus(point, -face.value, face.normal), away = {0, 0, 0};
  double beside = 0, nearest = INFINITY;
  for (const Face *f = s.faces; face.value > 0 && f < (const Face *)s.edges; f++) beside = most(beside, height(f, foot));
  if (!(beside > ROUND_OFF)) return face;
  for (const Edge *e = s.edges; e < s.end; e++) {
    Vector offset = plus(point, -1, e->start);
    offset = plus(offset, -within(dot(offset, e->along), e->length), e->along);
    if (dot(offset, offset) < nearest) nearest = dot(offset, offset), away = offset;
  }
  return (Contact){sqrt(nearest), scaled(away, 1 / sqrt(nearest)), share};
}

/* The gap along the axis that is square to both the edge and the rope. It is minus infinity unless
 * the edge is on the solid's outline, as seen along the rope. */
static Contact edge_axis(const Edge *e, Pose p) {
  Vector rope = plus(p.load, -1, p.pivot), offset = plus(p.pivot, -1, e->start);
  double left = dot(e->left, rope), right = dot(e->right, rope), along = dot(e->along, rope);
  Vector axis = plus(scaled(e->left, fabs(right)), fabs(left), e->right);
  double size = dot(axis, axis), across = dot(rope, rope) - along * along;
  if (!(left * right <= 0 && size > ROUND_OFF * ROUND_OFF && across > 0)) return (Contact){.value = -INFINITY};
  axis = scaled(axis, 1 / sqrt(size));
  return (Contact){dot(axis, offset), axis, (along * dot(e->along, offset) - dot(rope, offset)) / across};
}

static Contact edge_distance(const Edge *e, Pose p) {
  Vector rope = plus(p.load, -1, p.pivot), offset = plus(p.pivot, -1, e->start);
  double squared = dot(rope, rope) + 1e-30, along = dot(e->along, rope), from = dot(e->along, offset);
  double share = within((along * from - dot(rope, offset)) / most(squared - along * along, 1e-30), 1);
  double place = within(from + share * along, e->length);
  share = within((place * along - dot(rope, offset)) / squared, 1);
  Vector away = plus(plus(offset, share, rope), -place, e->along);
  double distance = sqrt(dot(away, away) + 1e-300);
  return (Contact){distance, scaled(away, 1 / distance), share};
}

/* The search ends early at a gap that is `enough`. */
static Contact rope_contact(Shape s, Pose p, double enough) {
  Contact widest = {.value = -INFINITY};
  for (const Face *f = s.faces; f < (const Face *)s.edges; f++) {
    double top = height(f, p.pivot), bottom = height(f, p.load);
    if (least(top, bottom) > widest.value) widest = (Contact){least(top, bottom), f->normal, bottom < top};
  }
  for (const Edge *e = s.edges; e < s.end && widest.value <= 0; e++) {
    Contact contact = edge_axis(e, p);
    if (contact.value > widest.value) widest = contact;
  }
  if (!(widest.value > ROUND_OFF) || widest.value >= enough) return widest;
  Contact nearest = signed_distance(s, p.load, 1), contact = signed_distance(s, p.pivot, 0);
  if (contact.value < nearest.value) nearest = contact;
  for (const Edge *e = s.edges; e < s.end; e++)
    if ((contact = edge_distance(e, p)).value < nearest.value) nearest = contact;
  return nearest;
}

static Gap as_gap(Contact c) {
  return (Gap){c.value, {scaled(c.normal, 1 - c.share), scaled(c.normal, c.share), 0}};
}

static Gap load_gap(Shape s, Pose p) { return as_gap(signed_distance(s, p.load, 1)); }

static Gap rope_gap(Shape s, Pose p, double enough) {
  Gap gap = as_gap(rope_contact(s, p, enough + p.rope_margin));
  gap.value -= p.rope_margin, gap.slope.rope_margin = -1;
  return gap;
}

static Pose middle_of(const Pose *hull) {
  Vector top = scaled(plus(hull[0].pivot, 1, hull[2].pivot), 0.5);
  return (Pose){top, scaled(plus(hull[0].load, 1, hull[2].load), 0.5), 0};
}

static double swept_load_gap(Shape s, const Pose *hull) {
  Vector middle = middle_of(hull).load;
  Contact contact = signed_distance(s, middle, 1);
  double rise = INFINITY;
  for (int k = 0; k < 3; k++) rise = least(rise, dot(contact.normal, plus(hull[k].load, -1, middle)));
  return contact.value + rise;
}

static double lowest_end(Vector normal, const Pose *hull) {
  double lowest = INFINITY;
  for (int k = 0; k < 3; k++) lowest = least(lowest, least(dot(normal, hull[k].pivot), dot(normal, hull[k].load)));
  return lowest;
}

/* It ends at the first axis that parts the two. */
static double swept_rope_gap(Shape s, const Pose *hull) {
  double widest = -INFINITY, reach = -INFINITY;
  for (const Face *f = s.faces; f < (const Face *)s.edges && widest <= 0; f++)
    widest = most(widest, lowest_end(f->normal, hull) + f->offset);
  for (const Edge *e = s.edges; e < s.end && widest <= 0; e++) {
    Contact first = edge_axis(e, hull[0]), second = edge_axis(e, hull[1]), third = edge_axis(e, hull[2]);
    if (dot(first.normal, second.normal) > 0 && dot(second.normal, third.normal) > 0)
      widest = most(widest, least(first.value, least(second.value, third.value)));
  }
  if (widest > 0) return widest;
  Vector normal = rope_contact(s, middle_of(hull), INFINITY).normal;
  for (const Vector *v = s.vertices; v < (const Vector *)s.faces; v++) reach = most(reach, dot(normal, *v));
  return most(widest, lowest_end(normal, hull) - reach);
}
