/* The small LP's kept basis; continues condensed.c.
 *
 * From one sampling period to the next the optimal basis hardly changes. Factorising it here
 * repairs it for HiGHS after a shift of the horizon, and gives a vertex whose cost no solution of
 * the LP can beat.
 */

/* A pivot must be this share of its row's largest entry, or another column takes its place. */
#define SOUND_PIVOT 1e-5

static double *factor_row(const Condensed *p, int i) { return p->factor + (long)i * p->columns; }

/* Eliminate the pivots found so far from `row`, leaving each multiple in its pivot's place. */
static void reduce(const Condensed *p, double *row) {
  for (int i = 0; i < p->rank; i++) {
    int column = p->pivot_column[i];
    if (row[column] == 0) continue;
    const double *above = factor_row(p, i);
    double multiple = row[column] / above[column];
    for (int k = 0; k < i; k++) p->saved[k] = row[p->pivot_column[k]];
    for (int j = 0; j < p->columns; j++) row[j] -= multiple * above[j];
    for (int k = 0; k < i; k++) row[p->pivot_column[k]] = p->saved[k];
    row[column] = multiple;
  }
}

/* Prefer a column that was basic. Here column_basic is 1 for those, and 2 once it is a pivot. */
static int choose_pivot(const Condensed *p, const double *row, double size) {
  int best[2] = {-1, -1};
  double largest[2] = {SOUND_PIVOT * size, SOUND_PIVOT * size};
  for (int j = 0; j < p->columns; j++) {
    int kind = p->column_basic[j];
    if (kind < 2 && fabs(row[j]) > largest[kind]) largest[kind] = fabs(row[j]), best[kind] = j;
  }
  return best[1] >= 0 ? best[1] : best[0];
}

/* LU factors of the tight rows. Afterwards the basis is square and regular. */
void basis_factorise(Condensed *p) {
  p->rank = 0;
  for (int r = 0; r < p->rows; r++) {
    if (p->row_basic[r]) continue;
    double *row = factor_row(p, p->rank), size = 0;
    memset(row, 0, p->columns * sizeof(double));
    for (int k = p->row_starts[r]; k < p->row_starts[r + 1]; k++) {
      row[p->matrix_column[k]] = p->matrix[k];
      if (fabs(p->matrix[k]) > size) size = fabs(p->matrix[k]);
    }
    reduce(p, row);
    int column = choose_pivot(p, row, size);
    p->row_basic[r] = column < 0;
    if (column < 0) continue;
    p->column_basic[column] = 2;
    p->pivot_column[p->rank] = column;
    p->pivot_row[p->rank++] = r;
  }
  for (int j = 0; j < p->columns; j++) p->column_basic[j] = p->column_basic[j] == 2;
}

/* Put every nonbasic column and tight row at the bound that its multiplier asks for, and solve for
 * the rest. The result in `solution` need not be feasible, but by duality its cost is a lower bound.
 * Returns 0 if a multiplier asks for a bound that is not there. */
static int basis_vertex(Condensed *p) {
  double *dual = p->saved, *x = p->solution;
  memcpy(p->reduced_cost, p->cost, p->columns * sizeof(double));
  reduce(p, p->reduced_cost);
  for (int i = 0; i < p->rank; i++) {
    dual[i] = p->reduced_cost[p->pivot_column[i]];
    p->reduced_cost[p->pivot_column[i]] = 0;
  }
  for (int i = p->rank - 1; i >= 0; i--)
    for (int k = 0; k < i; k++) dual[k] -= dual[i] * factor_row(p, i)[p->pivot_column[k]];
  for (int j = 0; j < p->columns; j++) {
    x[j] = p->column_basic[j] ? 0 : p->reduced_cost[j] < 0 ? p->column_upper[j] : p->column_lower[j];
    if (isinf(x[j])) return 0;
  }
  double *bound = dual;
  for (int i = 0; i < p->rank; i++) {
    double lower = p->row_lower[p->pivot_row[i]], upper = p->row_upper[p->pivot_row[i]];
    int at_lower = fabs(dual[i]) > NEGLIGIBLE ? dual[i] > 0 : fabs(lower) < fabs(upper);
    bound[i] = at_lower ? lower : upper;
    if (isinf(bound[i])) return 0;
    for (int k = 0; k < i; k++) bound[i] -= factor_row(p, i)[p->pivot_column[k]] * bound[k];
  }
  /* Earlier pivots are still zero in x, so the multiples in their places do not count. */
  for (int i = p->rank - 1; i >= 0; i--) {
    const double *row = factor_row(p, i);
    double rest = bound[i];
    for (int j = 0; j < p->columns; j++) rest -= row[j] * x[j];
    x[p->pivot_column[i]] = rest / row[p->pivot_column[i]];
  }
  return 1;
}
