/* Feasibility iterations by least distance; continues condensed.c and basis.c.
 *
 * Like Algorithm 2, each iteration keeps the Jacobian and shifts the constraints by the
 * linearisation error. But it takes the point nearest to the LP's solution, instead of solving the
 * LP again. That point comes from a dual active-set method on the condensed rows, which keeps its
 * Cholesky factor from one iteration to the next.
 *
 * Here a "limit" q is column q of the small LP or, past the columns, one of its rows. The unknown
 * is `shift`, the columns' distance from the LP's solution.
 */

#define DEPENDENT 1e-12
#define CONTRACTION 0.7
#define PATIENCE 2
/* Holding a bound costs a row of the factor, which is cubic in their number. So past this many
 * columns, those that the LP leaves resting on a bound are taken out beforehand. */
#define MANY_COLUMNS 80

static double limit_times(const Condensed *p, int q, const double *vector) {
  if (q < p->columns) return vector[q];
  double sum = 0;
  for (int k = p->row_starts[q - p->columns]; k < p->row_starts[q - p->columns + 1]; k++)
    sum += p->matrix[k] * vector[p->matrix_column[k]];
  return sum;
}

static void add_weighted_limit(const Condensed *p, const Projection *s, int q, double by, double *to) {
  if (q < p->columns) {
    to[q] += by * s->weight[q];
    return;
  }
  for (int k = p->row_starts[q - p->columns]; k < p->row_starts[q - p->columns + 1]; k++)
    to[p->matrix_column[k]] += by * s->weight[p->matrix_column[k]] * p->matrix[k];
}

static void solve_lower(const Projection *s, int size, double *b) {
  for (int i = 0; i < size; i++) {
    const double *row = s->factor + i * s->stride;
    double sum = b[i];
    for (int k = 0; k < i; k++) sum -= row[k] * b[k];
    b[i] = sum / row[i];
  }
}

static void solve_upper(const Projection *s, int size, double *b) {
  for (int i = size - 1; i >= 0; i--) {
    const double *row = s->factor + i * s->stride;
    double value = b[i] /= row[i];
    for (int k = 0; k < i; k++) b[k] -= row[k] * value;
  }
}

/* Hold limit q at its lower (side 1) or upper (-1) bound. If it depends on those held already, its
 * diagonal entry is zero. */
static void hold(const Condensed *p, Projection *s, int q, int side) {
  double *row = s->factor + s->held * s->stride;
  memset(s->scattered, 0, p->columns * sizeof(double));
  add_weighted_limit(p, s, q, 1, s->scattered);
  for (int i = 0; i < s->held; i++) row[i] = limit_times(p, s->member[i], s->scattered);
  solve_lower(s, s->held, row);
  double whole = limit_times(p, q, s->scattered), rest = whole;
  for (int i = 0; i < s->held; i++) rest -= row[i] * row[i];
  row[s->held] = rest > DEPENDENT * whole && s->held < p->columns ? sqrt(rest) : 0;
  s->side[q] = side;
  s->multiplier[s->held] = 0;
  s->member[s->held++] = q;
}

static void release(Projection *s, int place) {
  s->side[s->member[place]] = 0;
  s->held--;
  for (int i = place; i < s->held; i++) {
    s->member[i] = s->member[i + 1];
    s->multiplier[i] = s->multiplier[i + 1];
    memcpy(s->factor + i * s->stride, s->factor + (i + 1) * s->stride, (i + 2) * sizeof(double));
  }
  /* Givens rotations make the factor triangular again. */
  for (int j = place; j < s->held; j++) {
    double *pivot = s->factor + j * s->stride + j;
    double length = sqrt(pivot[0] * pivot[0] + pivot[1] * pivot[1]);
    if (length == 0) continue;
    double cosine = pivot[0] / length, sine = pivot[1] / length;
    for (int i = j; i < s->held; i++, pivot += s->stride) {
      double rotated = cosine * pivot[0] + sine * pivot[1];
      pivot[1] = cosine * pivot[1] - sine * pivot[0];
      pivot[0] = rotated;
    }
  }
}

/* Move the multipliers towards the optimum over the held limits. Returns 1 if they got there, 0 if
 * a limit was released on the way, and -1 if the limits contradict each other. */
static int move_multipliers(Projection *s) {
  int last = s->held - 1, blocking = -1;
  if (last < 0) return 1;
  const double *last_row = s->factor + last * s->stride;
  double *direction = s->trial, length = 1;
  if (last_row[last] == 0) {
    direction[last] = s->side[s->member[last]];
    for (int i = 0; i < last; i++) direction[i] = -direction[last] * last_row[i];
    solve_upper(s, last, direction);
    length = INFINITY;
  } else {
    for (int i = 0; i <= last; i++) {
      int q = s->member[i];
      direction[i] = s->side[q] > 0 ? s->low[q] : s->high[q];
    }
    solve_lower(s, s->held, direction);
    solve_upper(s, s->held, direction);
    for (int i = 0; i <= last; i++) direction[i] -= s->multiplier[i];
  }
  for (int i = 0; i <= last; i++) {
    int q = s->member[i];
    if (s->low[q] == s->high[q] || s->side[q] * direction[i] >= 0) continue;
    double room = -s->multiplier[i] / direction[i];
    if (room < length) length = room, blocking = i;
  }
  if (isinf(length)) return -1;
  for (int i = 0; i <= last; i++) s->multiplier[i] += length * direction[i];
  if (blocking >= 0) release(s, blocking);
  return blocking < 0;
}

static int find_nearest_point(const Condensed *p, Projection *s) {
  int limits = p->columns + p->rows;
  for (int round = 0; round < 4 * limits + 20; round++) {
    int moved = move_multipliers(s);
    if (moved < 0) return 0;
    if (!moved) continue;
    memset(s->shift, 0, p->columns * sizeof(double));
    for (int i = 0; i < s->held; i++)
      add_weighted_limit(p, s, s->member[i], s->multiplier[i], s->shift);
    double worst = p->tolerance;
    int chosen = -1, side = 0;
    for (int q = 0; q < limits; q++) {
      if (s->side[q]) continue;
      double value = limit_times(p, q, s->shift);
      if (s->low[q] - value > worst) worst = s->low[q] - value, chosen = q, side = 1;
      if (value - s->high[q] > worst) worst = value - s->high[q], chosen = q, side = -1;
    }
    if (chosen < 0) return 1;
    hold(p, s, chosen, side);
  }
  return 0;
}

/* Bound the step by the constraints as they are at x, and return x's infeasibility. */
static double shift_constraints(Condensed *p, Projection *s) {
  double worst = 0;
  for (int c = 0; c < p->m + p->n; c++) {
    int j = c - p->m;
    double below = j < 0 ? s->lbg[c] - s->g[c] : s->lbx[j] - s->base[j] - s->step[j];
    double above = j < 0 ? s->g[c] - s->ubg[c] : s->base[j] + s->step[j] - s->ubx[j];
    double excess = below > above ? below : above;
    if (j < 0 && !isfinite(s->g[c])) return NAN;
    if (excess > worst) worst = excess;
    if (p->role[c] == CANDIDATE && !p->wanted[c]) {
      if (excess <= p->tolerance) continue;
      p->wanted[c] = 1;
      append_row(p, c);
    }
    double value = j < 0 ? row_times(p, c, s->step) : s->step[j];
    p->lower[c] = value + below;
    p->upper[c] = j < 0 && s->lbg[c] == s->ubg[c] ? p->lower[c] : value - above;
  }
  return worst;
}

/* Anderson acceleration of depth 1, on the step that `value` holds. */
static void advance(const Condensed *p, Projection *s) {
  const double *solved = p->value + p->m;
  double along = 0, change_squared = 0, correction_squared = 0;
  for (int j = 0; j < p->n; j++) {
    double correction = (solved[j] - s->step[j]) / s->scale[j];
    double change = correction - s->last_correction[j];
    along += correction * change;
    change_squared += change * change;
    correction_squared += correction * correction;
    s->last_correction[j] = correction;
  }
  int usable = s->anderson && s->history++ && change_squared > 1e-12 * correction_squared;
  double mix = usable ? along / change_squared : 0;
  for (int j = 0; j < p->n; j++) {
    s->step[j] = usable ? solved[j] - mix * (solved[j] - s->last_solved[j]) : solved[j];
    s->last_solved[j] = solved[j];
  }
}

static void place_point(const Condensed *p, Projection *s) {
  for (int j = 0; j < p->n; j++) {
    double x = s->base[j] + s->step[j];
    s->x[j] = x < s->lbx[j] ? s->lbx[j] : x > s->ubx[j] ? s->ubx[j] : x;
    s->step[j] = s->x[j] - s->base[j];
  }
}

/* Find the point of the small LP that is nearest to `anchor`, and complete its step. */
static int step_towards(Condensed *p, Projection *s, const double *anchor) {
  for (int q = 0; q < p->columns + p->rows; q++) {
    int row = q - p->columns;
    double value = limit_times(p, q, anchor);
    s->low[q] = (row < 0 ? p->column_lower[q] : p->row_lower[row]) - value;
    s->high[q] = (row < 0 ? p->column_upper[q] : p->row_upper[row]) - value;
  }
  if (!find_nearest_point(p, s)) return 0;
  for (int i = 0; i < p->columns; i++) p->value[p->m + p->column_source[i]] = anchor[i] + s->shift[i];
  complete_step(p);
  return 1;
}

static void release_all(Projection *s) {
  while (s->held) s->side[s->member[--s->held]] = 0;
}

/* Leaving a bound at which a variable costs least would spend the step's gain. */
static int is_at_cheapest(const Condensed *p, const Projection *s, int i) {
  int j = p->column_source[i];
  double cheapest = p->gradient[j] > 0 ? s->lbx[j] : s->ubx[j];
  return p->gradient[j] != 0 && fabs(s->base[j] + p->solution[i] - cheapest) <= p->tolerance;
}

static int is_resting(const Condensed *p, const Projection *s, int i) {
  int j = p->column_source[i];
  double x = s->base[j] + p->solution[i];
  int on_bound = x <= s->lbx[j] + p->tolerance || x >= s->ubx[j] - p->tolerance;
  return p->columns > MANY_COLUMNS && on_bound && !p->column_basic[i];
}

static void weigh_columns(const Condensed *p, Projection *s, int keep_resting) {
  for (int i = 0; i < p->columns; i++) {
    double scale = s->scale[p->column_source[i]];
    int stays = is_at_cheapest(p, s, i) || (keep_resting && is_resting(p, s, i));
    s->weight[i] = stays ? 0 : scale * scale;
  }
  s->keeps_resting = keep_resting && p->columns > MANY_COLUMNS;
  release_all(s);
}

/* An LP goes to a vertex even along directions that gain next to nothing, which makes controls
 * chatter. Replace its solution by the shortest step that concedes a little of the gain. */
static int shorten_step(Condensed *p, Projection *s, double concession) {
  int conceding = 0;
  for (int i = 0; i < p->columns; i++)
    conceding += p->gradient[p->column_source[i]] != 0 && !is_at_cheapest(p, s, i);
  for (int i = 0; i < p->columns; i++) {
    int j = p->column_source[i];
    double cost = p->gradient[j];
    int moves = cost == 0 && !is_resting(p, s, i);
    s->weight[i] = moves ? s->scale[j] * s->scale[j] : 0;
    s->anchor[i] = moves ? 0 : p->solution[i];
    if (cost == 0 || is_at_cheapest(p, s, i)) continue;
    s->anchor[i] += concession / conceding / cost;
    s->anchor[i] = fmin(fmax(s->anchor[i], p->column_lower[i]), p->column_upper[i]);
  }
  release_all(s);
  if (!step_towards(p, s, s->anchor)) return 0;
  for (int i = 0; i < p->columns; i++) p->solution[i] = s->anchor[i] + s->shift[i];
  return 1;
}

/* Try to do without HiGHS. The kept basis bounds the LP's gain. That settles it if the bound is not
 * worth a step, or if some feasible step comes within the concession of it. Then `vertex` gets the
 * basis's step, within the columns' bounds. */
int projection_shortcut(Condensed *p, Projection *s, double *vertex) {
  s->shortened = 0;
  if (!basis_vertex(p)) return 0;
  double gain = 0, given_up = 0;
  memset(vertex, 0, p->n * sizeof(double));
  for (int i = 0; i < p->columns; i++) {
    int j = p->column_source[i];
    double within = fmin(fmax(p->solution[i], p->column_lower[i]), p->column_upper[i]);
    /* A cost on an eliminated variable would escape this account. */
    if (p->cost[i] != p->gradient[j]) return 0;
    gain -= p->cost[i] * p->solution[i];
    given_up += p->cost[i] * (within - p->solution[i]);
    vertex[j] = p->solution[i] = within;
  }
  if (!(given_up >= 0 && given_up < s->concession)) return 0;
  if (gain <= s->least_gain) return 1;
  return s->shortened = shorten_step(p, s, s->concession - given_up) && !condensed_expand(p);
}

/* In place of an LP solve: take the step nearest to `wish`, in which what has a cost is as wished. */
int projection_approach(Condensed *p, Projection *s, const double *wish) {
  for (int i = 0; i < p->columns; i++) {
    int j = p->column_source[i], is_free = p->gradient[j] == 0;
    s->weight[i] = is_free ? s->scale[j] * s->scale[j] : 0;
    s->anchor[i] = is_free ? wish[j] : fmin(fmax(wish[j], p->column_lower[i]), p->column_upper[i]);
  }
  release_all(s);
  do {
    if (!step_towards(p, s, s->anchor)) return s->shortened = 0;
    for (int i = 0; i < p->columns; i++) p->solution[i] = s->anchor[i] + s->shift[i];
  } while (condensed_expand(p));
  return s->shortened = 1;
}

/* On entry the LP has just been solved at `base`. On return x is the first point to evaluate. */
void projection_start(Condensed *p, Projection *s) {
  if (!s->shortened) shorten_step(p, s, s->concession);
  memcpy(s->step, p->value + p->m, p->n * sizeof(double));
  place_point(p, s);
  weigh_columns(p, s, 1);
  s->history = s->patience = 0;
  s->best = INFINITY;
}

/* On entry g holds the constraint values at x. */
int projection_iterate(Condensed *p, Projection *s) {
  double infeasibility = shift_constraints(p, s);
  if (infeasibility <= s->tolerance) return FEASIBLE;
  if (infeasibility < CONTRACTION * s->best) s->best = infeasibility, s->patience = 0;
  else if (isnan(infeasibility) || ++s->patience > PATIENCE) return FAILED;

  condensed_bounds(p);
  while (!step_towards(p, s, p->solution)) {
    if (!s->keeps_resting) return FAILED;
    weigh_columns(p, s, 0);
  }
  advance(p, s);
  place_point(p, s);
  return STEPPED;
}
