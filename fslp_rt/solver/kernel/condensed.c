/* Condenses the trust-region LP: eliminates the variables that equality rows define, and keeps only
 * the constraints that were tight. Whatever a solution violates joins them for another solve.
 */

#define NEGLIGIBLE 1e-11
#define ROWS_AT_ONCE 6

static double least(double a, double b) { return a < b ? a : b; }
static double most(double a, double b) { return a > b ? a : b; }
static double clip(double x, double low, double high) { return least(most(x, low), high); }

typedef double Lanes __attribute__((vector_size(32), aligned(8), may_alias));

/* Eight running sums fit vector instructions, and round alike on every processor. */
static inline double dot(const double *a, const double *b, int count) {
  Lanes even = {0}, odd = {0};
  double rest = 0;
  int i = 0;
  for (; i + 8 <= count; i += 8) {
    even += *(const Lanes *)(a + i) * *(const Lanes *)(b + i);
    odd += *(const Lanes *)(a + i + 4) * *(const Lanes *)(b + i + 4);
  }
  for (; i < count; i++) rest += a[i] * b[i];
  even += odd;
  return (even[0] + even[2]) + (even[1] + even[3]) + rest;
}

static void add_multiple(double *restrict to, double factor, const double *restrict from, int count) {
  for (int i = 0; i < count; i++) to[i] += factor * from[i];
}

static double row_times(const Condensed *p, int row, const double *step) {
  double sum = 0;
  for (int k = p->starts[row]; k < p->starts[row + 1]; k++) sum += p->by_row[k] * step[p->variable[k]];
  return sum;
}

/* The same for a row of the small LP. */
static double small_row_times(const Condensed *p, int row, const double *columns) {
  double sum = 0;
  for (int k = p->row_starts[row]; k < p->row_starts[row + 1]; k++)
    sum += p->matrix[k] * columns[p->matrix_column[k]];
  return sum;
}

/* Fill in the whole step, given its `columns`. */
static void complete_step(Condensed *p, const double *columns) {
  double *step = p->value + p->m;
  memset(step, 0, p->n * sizeof(double));
  for (int i = 0; columns && i < p->columns; i++) step[p->origin[i] - p->m] = columns[i];
  for (int e = 0; e < p->eliminated; e++) {
    int row = p->defining_row[e];
    step[p->defined[e]] = (p->lower[row] - row_times(p, row, step)) * p->inverse_pivot[e];
  }
}

static double constraint_value(const Condensed *p, int c) {
  return c < p->m ? row_times(p, c, p->value + p->m) : p->value[c];
}

/* Rewrite the linear form in `adjoint` in terms of the columns alone. */
static void substitute_back(Condensed *p) {
  for (int e = p->eliminated - 1; e >= 0; e--) {
    double factor = p->adjoint[p->defined[e]];
    if (factor == 0) continue;
    factor *= p->inverse_pivot[e];
    int row = p->defining_row[e];
    for (int k = p->starts[row]; k < p->starts[row + 1]; k++)
      p->adjoint[p->variable[k]] -= factor * p->by_row[k];
  }
}

/* Its bounds are right as long as the defining rows are not shifted. */
static void append_row(Condensed *p, int c) {
  memset(p->adjoint, 0, p->n * sizeof(double));
  if (c >= p->m) p->adjoint[c - p->m] = 1;
  else for (int k = p->starts[c]; k < p->starts[c + 1]; k++) p->adjoint[p->variable[k]] = p->by_row[k];
  substitute_back(p);
  for (int i = 0; i < p->columns; i++) {
    double entry = p->adjoint[p->origin[i] - p->m];
    if (fabs(entry) <= NEGLIGIBLE) continue;
    p->matrix_column[p->entries] = i;
    p->matrix[p->entries++] = entry;
  }
  int q = p->columns + p->rows;
  p->origin[q] = c, p->low[q] = p->lower[c], p->high[q] = p->upper[c];
  p->wanted[c] = 1;
  p->row_starts[++p->rows] = p->entries;
}

/* Take the Jacobian's latest entries. Returns whether they are finite. */
static int condensed_linearise(Condensed *p) {
  int count = p->starts[p->m];
  for (int k = 0; k < count; k++) p->by_row[k] = p->jacobian[p->source[k]];
  for (int e = 0; e < p->eliminated; e++) p->inverse_pivot[e] = 1 / p->by_row[p->pivot[e]];
  return isfinite(dot(p->by_row, p->by_row, count) + dot(p->gradient, p->gradient, p->n));
}

/* Build the small LP for the bounds in `lower` and `upper`. */
static void condensed_load(Condensed *p) {
  memcpy(p->adjoint, p->gradient, p->n * sizeof(double));
  substitute_back(p);
  p->columns = p->rows = p->entries = p->tabled = 0;
  for (int j = 0, c = p->m; j < p->n; j++, c++) {
    if (p->role[c] != COLUMN || p->upper[c] - p->lower[c] <= NEGLIGIBLE) continue;
    p->cost[p->columns] = p->adjoint[j];
    p->low[p->columns] = p->lower[c], p->high[p->columns] = p->upper[c];
    p->origin[p->columns++] = c;
  }
  memset(p->wanted, 0, (p->m + p->n) * sizeof(int));
  for (int c = 0; c < p->m + p->n; c++)
    if (p->role[c] == CANDIDATE && p->tight[c]) append_row(p, c);
}

/* After `lower` and `upper` have changed, those of the defining rows included. */
static void condensed_shift(Condensed *p) {
  complete_step(p, 0);
  for (int q = 0; q < p->columns + p->rows; q++) {
    int c = p->origin[q];
    double constant = q < p->columns ? 0 : constraint_value(p, c);
    p->low[q] = p->lower[c] - constant, p->high[q] = p->upper[c] - constant;
  }
}

/* Add some of the constraints whose `excess` passes the tolerance. Neighbouring rows of the NLP are
 * much alike, and long, so of those only the worst in each of a few groups is taken. */
static int append_violated(Condensed *p) {
  int rows_before = p->rows, count = 0, worst = -1;
  for (int c = 0; c < p->m; c++) count += p->excess[c] > p->tolerance && p->lower[c] < p->upper[c];
  for (int c = 0, seen = 0, group = (count + ROWS_AT_ONCE - 1) / ROWS_AT_ONCE; c < p->m + p->n; c++) {
    if (!(p->excess[c] > p->tolerance)) continue;
    if (c >= p->m || p->lower[c] == p->upper[c]) {
      append_row(p, c);
      continue;
    }
    if (worst < 0 || p->excess[c] > p->excess[worst]) worst = c;
    if (++seen % group == 0 || seen == count) append_row(p, worst), worst = -1;
  }
  return p->rows - rows_before;
}

static int is_left_out(const Condensed *p, int c) { return p->role[c] == CANDIDATE && !p->wanted[c]; }

/* Expand `columns` to the whole step. Returns whether that has made the small LP grow. */
static int condensed_expand(Condensed *p, const double *columns) {
  complete_step(p, columns);
  for (int c = 0; c < p->m + p->n; c++) {
    double value = is_left_out(p, c) ? constraint_value(p, c) : NAN;
    p->excess[c] = most(p->lower[c] - value, value - p->upper[c]);
  }
  return append_violated(p);
}
