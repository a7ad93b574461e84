/* Clearances from any number of obstacles. They are data, so a new scene needs no compiler.
 * This follows plane/outlines.c or space/solids.c, which has the types and the measures.
 */

typedef struct {
  int obstacles, poses, stride, regroups;
  double radius, far, load_gap, rope_gap;
  /* Grown by the load, obstacle i has boxes[i] round it, and its shape begins at data[starts[i]].
   * The shape that the rope meets begins at data[rope_starts[i]]. */
  const int *starts, *rope_starts;
  const double *boxes, *data;
  /* A load within box k of the two shafts may touch obstacle i if supports[i] has bit k. */
  const double *shafts;
  const int *supports;
  /* What is asked about: `poses` poses or hulls, `stride` doubles apart. */
  const double *pose;
  /* A pose has two clearances: from the obstacle `own`, and from all the others. Each is added to
   * total[row], and its slope along the pose is set. With `regroups`, `own` becomes the nearest. */
  const int *row;
  int *own;
  double *total, *slope;
} Query;

/* From the obstacles `first` to `last`, but for `skipped`. `nearest` is set if there is one. */
static Gap clearance(const Query *q, Pose p, int first, int last, int skipped, int *nearest) {
  Box rope = box_round(&p, 1, 1);
  double widest = most(q->radius, rope_margin(p));
  Gap least = {.value = q->far};
  for (int i = first; i <= last && i < q->obstacles; i++) {
    if (i == skipped || box_gap(rope, ((const Box *)q->boxes)[i]) - widest >= least.value) continue;
    Gap gap = load_gap(shape_at(q->data + q->starts[i]), p);
    gap.value -= q->radius;
    if (gap.value < least.value) least = gap, *nearest = i;
    gap = rope_gap(shape_at(q->data + q->rope_starts[i]), p, least.value);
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

static int is_spared(const Query *q, int obstacle, Box load) {
  const Box *shafts = (const Box *)q->shafts;
  int bits = q->supports[obstacle];
  return (bits & 1 && is_within(load, shafts[0])) || (bits & 2 && is_within(load, shafts[1]));
}

/* Lowers load_gap and rope_gap to their bounds over each hull of three poses. */
void clearance_of_hulls(Query *q) {
  for (int k = 0; k < q->poses; k++) {
    const Pose *hull = (const Pose *)(q->pose + k * q->stride);
    Box load = box_round(hull, 3, 0), rope = box_round(hull, 3, 1);
    for (int i = 0; i < q->obstacles; i++) {
      Box box = ((const Box *)q->boxes)[i];
      if (box_gap(rope, box) <= 0)
        q->rope_gap = least(q->rope_gap, swept_rope_gap(shape_at(q->data + q->rope_starts[i]), hull));
      if (box_gap(load, box) < q->radius && !is_spared(q, i, load))
        q->load_gap = least(q->load_gap, swept_load_gap(shape_at(q->data + q->starts[i]), hull));
    }
  }
}
