/* The dual simplex method with bound flips, on a dense tableau of the small LP.
 *
 * Row i of the tableau gives limit basic[i] in terms of the limits nonbasic[j], which stand at
 * position[j]. Every limit is boxed, a row by what its columns can make of it, so any basis can
 * start a solve. The cost of the positions never falls, and no solution of the LP can beat it.
 */

/* A pivot must be this share of its row's largest entry: in a kept basis, and in a solve. */
#define SOUND_PIVOT 1e-5
#define USABLE_PIVOT 1e-9
/* A cost below this over a limit's whole span is none. It also breaks ties for the larger pivot. */
#define NO_COST 1e-10
/* Stands in for a missing bound. */
#define UNBOUNDED_AT 1e7

static double *tableau_row(const Condensed *p, int i) { return p->tableau + (long)i * p->stride; }
static double floor_of(const Condensed *p, int q) { return most(p->low[q], -p->span[q]); }
static double ceiling_of(const Condensed *p, int q) { return least(p->high[q], p->span[q]); }

/* `place` is j for a nonbasic limit, and ~i for a basic one. */
static void exchange(Condensed *p, int i, int j) {
  double *row = tableau_row(p, i), inverse = 1 / row[j];
  for (int k = 0; k < p->columns; k++) row[k] *= -inverse;
  row[j] = inverse;
  for (int other = 0; other <= p->tabled; other++) {
    double *target = other < p->tabled ? tableau_row(p, other) : p->reduced_cost, factor = target[j];
    if (other == i || factor == 0) continue;
    target[j] = 0;
    add_multiple(target, factor, row, p->columns);
  }
  int leaving = p->basic[i], entering = p->nonbasic[j];
  p->basic[i] = entering, p->place[entering] = ~i, p->tight[p->origin[entering]] = 0;
  p->nonbasic[j] = leaving, p->place[leaving] = j, p->tight[p->origin[leaving]] = 1;
}

/* Enter the rows that the small LP has gained, as basic. */
static void table_new_rows(Condensed *p) {
  for (; p->tabled < p->rows; p->tabled++) {
    int i = p->tabled, q = p->columns + i;
    double *row = tableau_row(p, i), span = 0;
    memset(row, 0, p->columns * sizeof(double));
    for (int k = p->row_starts[i]; k < p->row_starts[i + 1]; k++) {
      int place = p->place[p->matrix_column[k]];
      span += fabs(p->matrix[k]) * p->span[p->matrix_column[k]];
      if (place >= 0) row[place] += p->matrix[k];
      else add_multiple(row, p->matrix[k], tableau_row(p, ~place), p->columns);
    }
    p->basic[i] = q, p->place[q] = ~i, p->span[q] = 2 * span + p->tolerance;
    p->tight[p->origin[q]] = 0;
  }
}

/* Restore the kept basis, as far as it is still regular: each tight row takes the place of a column,
 * if possible of one that was basic. */
static void simplex_start(Condensed *p) {
  p->stride = (p->columns + 7) / 8 * 8;
  for (int j = 0; j < p->columns; j++) {
    p->nonbasic[j] = p->place[j] = j;
    p->span[j] = least(most(-p->low[j], p->high[j]), UNBOUNDED_AT);
    p->reduced_cost[j] = p->cost[j];
    p->candidate[j] = !p->tight[p->origin[j]];
    p->tight[p->origin[j]] = 1;
  }
  table_new_rows(p);
  for (int i = 0; i < p->rows; i++) {
    const double *row = tableau_row(p, i);
    double size = SOUND_PIVOT * p->span[p->columns + i] / p->columns, largest[2] = {size, size};
    int best[2] = {-1, -1};
    for (int j = 0; j < p->columns; j++) {
      int kind = p->candidate[j];
      size = p->nonbasic[j] == j ? fabs(row[j]) * p->span[j] : 0;
      if (size > largest[kind]) largest[kind] = size, best[kind] = j;
    }
    if (best[1] >= 0 || best[0] >= 0) exchange(p, i, best[best[1] >= 0]);
  }
  /* What has no cost either way stays at zero, which keeps the step short. */
  for (int j = 0; j < p->columns; j++) {
    int q = p->nonbasic[j];
    double cost = p->reduced_cost[j] * p->span[q];
    p->position[j] = cost > NO_COST ? floor_of(p, q) : cost < -NO_COST ? ceiling_of(p, q) : 0;
  }
}

/* The row that is furthest outside its bounds for its length, or -1. */
static int choose_leaving(Condensed *p) {
  int chosen = -1;
  double worst = 0, *sizes = p->ratio, *scaled = p->adjoint; /* Both are free here. */
  for (int j = 0; j < p->columns; j++) {
    int q = p->nonbasic[j];
    sizes[j] = p->low[q] == p->high[q] ? 0 : p->span[q];
  }
  for (int i = 0; i < p->tabled; i++) {
    const double *row = tableau_row(p, i);
    double value = p->activity[i];
    double excess = most(p->low[p->basic[i]] - value, value - p->high[p->basic[i]]);
    if (excess <= p->tolerance) continue;
    for (int j = 0; j < p->columns; j++) scaled[j] = row[j] * sizes[j];
    double length = dot(scaled, scaled, p->columns) + 1e-300;
    if (!(excess * excess <= worst * length)) worst = excess * excess / length, chosen = i;
  }
  return chosen;
}

static void move_position(Condensed *p, int j, double to) {
  for (int i = 0; i < p->tabled; i++) p->activity[i] += tableau_row(p, i)[j] * (to - p->position[j]);
  p->position[j] = to;
}

/* Move the cheapest positions to their other bounds for as long as that does not bring row i to
 * `goal`. Returns the one that then does, or -1. */
static int choose_entering(Condensed *p, int i, double goal) {
  const double *row = tableau_row(p, i);
  double sign = goal > p->activity[i] ? 1 : -1, lacking = fabs(goal - p->activity[i]), size = 0;
  for (int j = 0; j < p->columns; j++) size = most(size, fabs(row[j]) * p->span[p->nonbasic[j]]);
  int count = 0;
  for (int j = 0; j < p->columns; j++) {
    int q = p->nonbasic[j];
    double way = sign * row[j] > 0 ? 1 : -1, end = way > 0 ? ceiling_of(p, q) : floor_of(p, q);
    if (end == p->position[j] || !(fabs(row[j]) * p->span[q] > USABLE_PIVOT * size)) continue;
    p->ratio[count] = (most(way * p->reduced_cost[j], 0) + NO_COST / p->span[q]) / fabs(row[j]);
    p->candidate[count++] = j;
  }
  while (count) {
    int best = 0;
    for (int k = 1; k < count; k++) best = p->ratio[k] < p->ratio[best] ? k : best;
    int j = p->candidate[best], q = p->nonbasic[j];
    double end = sign * row[j] > 0 ? ceiling_of(p, q) : floor_of(p, q);
    lacking -= fabs(row[j] * (end - p->position[j]));
    if (lacking <= p->tolerance / 2) return j;
    move_position(p, j, end);
    p->candidate[best] = p->candidate[--count], p->ratio[best] = p->ratio[count];
  }
  return -1;
}

/* Rounding errors grow with each pivot, so the rows themselves have the last word. */
static int read_solution(Condensed *p) {
  for (int j = 0; j < p->columns; j++) {
    double x = p->place[j] >= 0 ? p->position[p->place[j]] : p->activity[~p->place[j]];
    if (!(fabs(x) < UNBOUNDED_AT)) return 0;
    p->solution[j] = clip(x, p->low[j], p->high[j]);
  }
  for (int i = 0, q = p->columns; i < p->rows; i++, q++) {
    double value = small_row_times(p, i, p->solution);
    if (most(p->low[q] - value, value - p->high[q]) > 10 * p->tolerance + 1e-7 * p->span[q]) return 0;
  }
  return 1;
}

/* Make up to `pivots` of them. CONVERGED means that no solution gains more than `least_gain`. */
static int simplex_run(Condensed *p, double least_gain, int pivots) {
  table_new_rows(p);
  for (int i = 0; i < p->tabled; i++) p->activity[i] = dot(tableau_row(p, i), p->position, p->columns);
  while (-dot(p->reduced_cost, p->position, p->columns) > least_gain) {
    int i = choose_leaving(p);
    if (i < 0) return read_solution(p) ? DONE : FAILED;
    if (!pivots--) return ITERATION_LIMIT;
    double goal = clip(p->activity[i], p->low[p->basic[i]], p->high[p->basic[i]]);
    int j = choose_entering(p, i, goal);
    if (j < 0) return FAILED;
    move_position(p, j, p->position[j] + (goal - p->activity[i]) / tableau_row(p, i)[j]);
    exchange(p, i, j);
    p->activity[i] = p->position[j], p->position[j] = goal;
    p->pivots++;
  }
  return isfinite(dot(p->reduced_cost, p->position, p->columns)) ? CONVERGED : FAILED;
}
