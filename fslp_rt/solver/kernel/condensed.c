/* Condenses the trust-region LP: eliminates the variables that equality rows define, and keeps only
 * the constraints that are likely to bind. Whatever a solution violates joins them for another solve.
 *
 * Constraint c < m is row c; constraint m + j is the bounds of variable j. A constraint that the
 * LP holds at a bound is "tight", which for a column means nonbasic.
 */
#include <math.h>
#include <string.h>

#define NEGLIGIBLE 1e-9 /* HiGHS drops smaller matrix entries. */

static double row_times(const Condensed *p, int row, const double *step) {
  double sum = 0;
  for (int k = p->starts[row]; k < p->starts[row + 1]; k++)
    sum += p->by_row[k] * step[p->variable[k]];
  return sum;
}

/* Given the columns' part of the step, find the rest of it. The step is value + m. */
static void complete_step(Condensed *p) {
  double *step = p->value + p->m;
  for (int e = 0; e < p->eliminated; e++) {
    int row = p->defining_row[e];
    step[p->defined[e]] = 0;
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

static void append_row(Condensed *p, int c) {
  memset(p->adjoint, 0, p->n * sizeof(double));
  if (c >= p->m) p->adjoint[c - p->m] = 1;
  else for (int k = p->starts[c]; k < p->starts[c + 1]; k++) p->adjoint[p->variable[k]] = p->by_row[k];
  substitute_back(p);
  for (int i = 0; i < p->columns; i++) {
    double entry = p->adjoint[p->column_source[i]];
    if (fabs(entry) <= NEGLIGIBLE) continue;
    p->matrix_column[p->entries] = i;
    p->matrix[p->entries++] = entry;
  }
  p->row_source[p->rows] = c;
  p->row_basic[p->rows] = !p->tight[c];
  p->row_starts[++p->rows] = p->entries;
}

void condensed_bounds(Condensed *p) {
  memset(p->value + p->m, 0, p->n * sizeof(double));
  complete_step(p);
  for (int i = 0; i < p->columns; i++) {
    p->column_lower[i] = p->lower[p->m + p->column_source[i]];
    p->column_upper[i] = p->upper[p->m + p->column_source[i]];
  }
  for (int i = 0; i < p->rows; i++) {
    int c = p->row_source[i];
    double constant = constraint_value(p, c);
    p->row_lower[i] = p->lower[c] - constant;
    p->row_upper[i] = p->upper[c] - constant;
  }
}

void condensed_load(Condensed *p) {
  for (int k = 0; k < p->starts[p->m]; k++) p->by_row[k] = p->jacobian[p->source[k]];
  for (int e = 0; e < p->eliminated; e++) p->inverse_pivot[e] = 1 / p->by_row[p->pivot[e]];
  memcpy(p->adjoint, p->gradient, p->n * sizeof(double));
  substitute_back(p);
  p->columns = p->rows = p->entries = 0;
  for (int j = 0, c = p->m; j < p->n; j++, c++) {
    if (p->role[c] != COLUMN || (p->lower[c] == p->upper[c] && p->tight[c])) continue;
    p->cost[p->columns] = p->adjoint[j];
    p->column_basic[p->columns] = !p->tight[c];
    p->column_source[p->columns++] = j;
  }
  for (int c = 0; c < p->m + p->n; c++) {
    if (p->role[c] != CANDIDATE) continue;
    double reach = p->caution * p->last_move[c] + p->tolerance;
    p->wanted[c] = p->tight[c] || p->lower[c] > -reach || p->upper[c] < reach;
    if (p->wanted[c]) append_row(p, c);
  }
  condensed_bounds(p);
}

/* `basics` lists the basic columns, and the basic rows as -1 - row. */
void condensed_keep_basis(Condensed *p) {
  memset(p->column_basic, 0, p->columns * sizeof(int));
  memset(p->row_basic, 0, p->rows * sizeof(int));
  for (int i = 0; i < p->rows; i++) {
    if (p->basics[i] >= 0) p->column_basic[p->basics[i]] = 1;
    else p->row_basic[-1 - p->basics[i]] = 1;
  }
  for (int i = 0; i < p->columns; i++) p->tight[p->m + p->column_source[i]] = !p->column_basic[i];
  for (int i = 0; i < p->rows; i++) p->tight[p->row_source[i]] = !p->row_basic[i];
}

/* Expand `solution` to the whole step, and return how many rows the small LP has gained. */
int condensed_expand(Condensed *p) {
  for (int i = 0; i < p->columns; i++) p->value[p->m + p->column_source[i]] = p->solution[i];
  complete_step(p);
  int rows_before = p->rows, violated = 0;
  for (int c = 0; c < p->m + p->n; c++) {
    if (p->role[c] != CANDIDATE) continue;
    double value = p->value[c] = constraint_value(p, c);
    p->last_move[c] = fmax(fabs(value), 0.5 * p->last_move[c]);
    violated |= !p->wanted[c] && fmax(p->lower[c] - value, value - p->upper[c]) > p->tolerance;
  }
  if (!violated) return 0;
  /* The solution is about to move, so take in the near misses as well. */
  for (int c = 0; c < p->m + p->n; c++) {
    if (p->role[c] != CANDIDATE || p->wanted[c]) continue;
    double reach = p->caution * fabs(p->value[c]);
    p->wanted[c] = p->lower[c] > -reach || p->upper[c] < reach;
    if (p->wanted[c]) append_row(p, c);
  }
  condensed_bounds(p);
  return p->rows - rows_before;
}
