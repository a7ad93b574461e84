/* Minimum-norm chord steps onto the constraints that an LP solution holds active.
 *
 * A step is d = W J' (J W J')^-1 r over the active rows J, their residuals r and the weights W.
 * J W J' is factorised in skyline form, which is linear in size for stage-wise problems. A column
 * that runs through all stages (a free final time) would fill the skyline, so the caller names it
 * and it enters as a rank-one update.
 */
#include <math.h>
#include <string.h>

enum { FEASIBLE, STEPPED, FAILED };

#define ACTIVE_TOL 1e-8
#define REGULARISATION 1e-11
/* A variable on its bound moves only when nothing else can do the job. */
#define HELD_WEIGHT 1e-4
#define MAX_FACTORISATIONS 8
#define MAX_PATIENCE 3

typedef struct {
  int n, m, long_column, anderson;
  double tolerance;
  const int *starts, *rows;
  const double *jacobian;
  double *lbx, *ubx, *lbg, *ubg, *scale, *x, *g;
  /* Work space. */
  double *weight, *step, *last_step, *last_x;
  double *target, *dual, *long_solved, *skyline;
  int *slot, *first, *offset;
  double long_gain, best;
  int active, stale, history, factorisations, patience;
} Projection;

/* Row i of the factor, indexed by column. */
static double *skyline_row(const Projection *p, int i) {
  return p->skyline + p->offset[i] - p->first[i];
}

static void assemble(Projection *p) {
  p->active = 0;
  for (int i = 0; i < p->m; i++) p->slot[i] = isnan(p->target[i]) ? -1 : p->active++;
  for (int i = 0; i < p->active; i++) p->first[i] = i;
  for (int j = 0; j < p->n; j++) {
    if (p->weight[j] == 0 || j == p->long_column) continue;
    int top = -1;
    for (int k = p->starts[j]; k < p->starts[j + 1]; k++) {
      int i = p->slot[p->rows[k]];
      if (i < 0) continue;
      if (top < 0) top = i;
      if (top < p->first[i]) p->first[i] = top;
    }
  }
  int size = 0;
  for (int i = 0; i < p->active; i++) {
    p->offset[i] = size;
    size += i - p->first[i] + 1;
  }
  memset(p->skyline, 0, size * sizeof(double));
  for (int j = 0; j < p->n; j++) {
    if (p->weight[j] == 0 || j == p->long_column) continue;
    for (int k = p->starts[j]; k < p->starts[j + 1]; k++) {
      int i = p->slot[p->rows[k]];
      if (i < 0) continue;
      double *row = skyline_row(p, i), weighted = p->weight[j] * p->jacobian[k];
      for (int l = p->starts[j]; l <= k; l++) {
        int other = p->slot[p->rows[l]];
        if (other >= 0) row[other] += weighted * p->jacobian[l];
      }
    }
  }
}

/* Cholesky in place; the diagonal holds reciprocals, and zero for a row nothing can move. */
static void decompose(Projection *p) {
  for (int i = 0; i < p->active; i++) {
    double *row = skyline_row(p, i);
    double floor = REGULARISATION * row[i], pivot = row[i] + floor;
    for (int j = p->first[i]; j < i; j++) {
      const double *above = skyline_row(p, j);
      double sum = row[j];
      for (int k = p->first[i] > p->first[j] ? p->first[i] : p->first[j]; k < j; k++)
        sum -= row[k] * above[k];
      row[j] = sum * above[j];
      pivot -= row[j] * row[j];
    }
    row[i] = floor > 0 ? 1 / sqrt(pivot > floor ? pivot : floor) : 0;
  }
}

static void substitute(const Projection *p, double *b) {
  for (int i = 0; i < p->active; i++) {
    const double *row = skyline_row(p, i);
    double sum = b[i];
    for (int k = p->first[i]; k < i; k++) sum -= row[k] * b[k];
    b[i] = sum * row[i];
  }
  for (int i = p->active - 1; i >= 0; i--) {
    const double *row = skyline_row(p, i);
    double value = b[i] *= row[i];
    for (int k = p->first[i]; k < i; k++) b[k] -= row[k] * value;
  }
}

static double column_dot(const Projection *p, int j, const double *by_slot) {
  double sum = 0;
  for (int k = p->starts[j]; k < p->starts[j + 1]; k++) {
    int i = p->slot[p->rows[k]];
    if (i >= 0) sum += p->jacobian[k] * by_slot[i];
  }
  return sum;
}

static void factorise(Projection *p) {
  assemble(p);
  decompose(p);
  int j = p->long_column;
  if (j >= 0) {
    memset(p->long_solved, 0, p->active * sizeof(double));
    for (int k = p->starts[j]; k < p->starts[j + 1]; k++)
      if (p->slot[p->rows[k]] >= 0) p->long_solved[p->slot[p->rows[k]]] = p->jacobian[k];
    substitute(p, p->long_solved);
    p->long_gain = p->weight[j] / (1 + p->weight[j] * column_dot(p, j, p->long_solved));
  }
  p->stale = p->history = 0;
  p->factorisations++;
}

static void minimum_norm_step(Projection *p) {
  for (int i = 0; i < p->m; i++)
    if (p->slot[i] >= 0) p->dual[p->slot[i]] = p->target[i] - p->g[i];
  substitute(p, p->dual);
  double long_step = 0;
  if (p->long_column >= 0) {
    long_step = p->long_gain * column_dot(p, p->long_column, p->dual);
    for (int i = 0; i < p->active; i++) p->dual[i] -= long_step * p->long_solved[i];
  }
  for (int j = 0; j < p->n; j++) {
    if (j == p->long_column) p->step[j] = long_step;
    else p->step[j] = p->weight[j] == 0 ? 0 : p->weight[j] * column_dot(p, j, p->dual);
  }
}

/* Anderson acceleration of depth 1, in the weighted norm. */
static double anderson_mix(const Projection *p) {
  double along = 0, change_squared = 0, step_squared = 0;
  if (!p->anderson || !p->history) return 0;
  for (int j = 0; j < p->n; j++) {
    if (p->weight[j] == 0) continue;
    double change = p->step[j] - p->last_step[j], inverse = 1 / p->weight[j];
    along += p->step[j] * change * inverse;
    change_squared += change * change * inverse;
    step_squared += p->step[j] * p->step[j] * inverse;
  }
  return change_squared > 1e-12 * step_squared ? along / change_squared : 0;
}

static void advance(Projection *p) {
  double mix = anderson_mix(p);
  for (int j = 0; j < p->n; j++) {
    double plain = p->x[j] + p->step[j];
    double x = mix == 0 ? plain : plain - mix * (plain - p->last_x[j]);
    p->last_x[j] = plain;
    p->last_step[j] = p->step[j];
    p->x[j] = x < p->lbx[j] ? p->lbx[j] : x > p->ubx[j] ? p->ubx[j] : x;
    if (fabs(p->x[j] - x) > 0.1 * p->tolerance) {
      p->weight[j] = 0;
      p->stale = 1;
    }
  }
  p->history = 1;
}

/* On entry x and g are the base point and its constraint values, and step is the LP's. */
void projection_start(Projection *p) {
  for (int j = 0; j < p->n; j++) {
    for (int k = p->starts[j]; k < p->starts[j + 1]; k++)
      p->g[p->rows[k]] += p->jacobian[k] * p->step[j];
    double x = p->x[j] + p->step[j];
    int held = x < p->lbx[j] + ACTIVE_TOL || x > p->ubx[j] - ACTIVE_TOL;
    p->x[j] = x < p->lbx[j] ? p->lbx[j] : x > p->ubx[j] ? p->ubx[j] : x;
    double scale = isfinite(p->scale[j]) ? p->scale[j] : 1;
    p->weight[j] = p->lbx[j] == p->ubx[j] ? 0 : scale * scale * (held ? HELD_WEIGHT : 1);
  }
  for (int i = 0; i < p->m; i++) {
    p->target[i] = NAN;
    if (p->g[i] < p->lbg[i] + ACTIVE_TOL) p->target[i] = p->lbg[i];
    if (p->g[i] > p->ubg[i] - ACTIVE_TOL) p->target[i] = p->ubg[i];
  }
  p->stale = 1;
  p->factorisations = p->patience = 0;
  p->best = INFINITY;
}

/* On entry g holds the constraint values at x. */
int projection_iterate(Projection *p) {
  double worst = 0;
  for (int i = 0; i < p->m; i++) {
    if (!isfinite(p->g[i])) return FAILED;
    double below = p->lbg[i] - p->g[i], above = p->g[i] - p->ubg[i];
    double excess = below > above ? below : above;
    if (excess > worst) worst = excess;
    if (excess > p->tolerance && isnan(p->target[i])) {
      p->target[i] = below > above ? p->lbg[i] : p->ubg[i];
      p->stale = 1;
    }
  }
  if (worst <= p->tolerance) return FEASIBLE;
  if (worst < 0.7 * p->best) {
    p->best = worst;
    p->patience = 0;
  } else if (++p->patience > MAX_PATIENCE) {
    return FAILED;
  }
  if (p->stale) {
    if (p->factorisations == MAX_FACTORISATIONS) return FAILED;
    factorise(p);
  }
  minimum_norm_step(p);
  advance(p);
  return STEPPED;
}
