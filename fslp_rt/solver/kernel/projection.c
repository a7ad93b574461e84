/* From the LP's solution to a feasible point, by least distance.
 *
 * Like Algorithm 2, each iteration keeps the Jacobian and shifts the constraints by the
 * linearisation error. But it takes the point nearest to the LP's solution, instead of solving the
 * LP again.
 */

#define CONTRACTION 0.7
#define PATIENCE 2
/* The share of `optimality_tol` that a step gives up in order to be shorter. */
#define CONCESSION 0.25

typedef int (*NlpFunction)(void *, void *, void *, void *, int);

/* Returns whether they all succeed. */
static int make_calls(const Run *r, int first, int end) {
  for (const address *call = r->calls + 5 * first; call < r->calls + 5 * end; call += 5)
    if (((NlpFunction)call[0])((void *)call[1], (void *)call[2], (void *)call[3], (void *)call[4], 0)) return 0;
  return 1;
}

static void evaluate(Run *r) {
  if (!make_calls(r, 0, r->call_count - 1)) *r->f_at = *r->g_at = NAN;
  r->evaluations++;
}

/* Whether a Python object returns other than False. An exception stays set, and ends the solve. */
static int ask(Run *r, address object) {
  if (r->has_raised || !object) return r->has_raised;
  address answer = ((address (*)(address))r->python_call)(object);
  r->has_raised = !answer;
  return answer != r->python_false;
}

static double weight_of(const Condensed *p, const Run *r, int column) {
  double scale = r->scale[p->origin[column] - p->m];
  return scale * scale;
}

/* Leaving a bound at which a variable costs least would spend the step's gain. */
static int is_at_cheapest(const Condensed *p, const Run *r, int column) {
  int j = p->origin[column] - p->m;
  double cheapest = p->gradient[j] > 0 ? r->lbx[j] : r->ubx[j];
  return p->gradient[j] != 0 && fabs(r->x[j] + p->solution[column] - cheapest) <= p->tolerance;
}

/* Make the nearest point of the whole LP its solution. Rows that this adds stay. */
static int move_to_nearest(Condensed *p, Nearest *s) {
  do {
    if (!find_nearest(p, s, p->tolerance)) return 0;
  } while (condensed_expand(p, s->point));
  memcpy(p->solution, s->point, p->columns * sizeof(double));
  return 1;
}

/* An LP goes to a vertex even along directions that gain next to nothing, which makes controls
 * chatter. Replace its solution by the shortest step that concedes a little of the gain. */
static void shorten_step(Condensed *p, Nearest *s, const Run *r) {
  int conceding = 0;
  for (int i = 0; i < p->columns; i++)
    conceding += p->gradient[p->origin[i] - p->m] != 0 && !is_at_cheapest(p, r, i);
  for (int i = 0; i < p->columns; i++) {
    double cost = p->gradient[p->origin[i] - p->m];
    s->weight[i] = cost == 0 ? weight_of(p, r, i) : 0;
    s->anchor[i] = cost == 0 ? 0 : p->solution[i];
    if (cost != 0 && !is_at_cheapest(p, r, i))
      s->anchor[i] += CONCESSION * r->optimality_tol / conceding / cost;
  }
  nearest_forget(p, s);
  if (!move_to_nearest(p, s)) complete_step(p, p->solution);
}

/* Bound the step by the constraints as they are at `at`, and return the infeasibility there. */
static double shift_constraints(Condensed *p, const Run *r) {
  double worst = 0;
  for (int c = 0; c < p->m; c++) worst = most(worst, most(r->lbg[c] - r->g_at[c], r->g_at[c] - r->ubg[c]));
  if (!isfinite(dot(r->g_at, r->g_at, p->m) + *r->f_at)) return NAN;
  if (worst <= r->feasibility_tol) return worst;
  for (int c = 0; c < p->m + p->n; c++) {
    int j = c - p->m;
    double below = j < 0 ? r->lbg[c] - r->g_at[c] : r->lbx[j] - r->at[j];
    double above = j < 0 ? r->g_at[c] - r->ubg[c] : r->at[j] - r->ubx[j];
    if (p->role[c] == CANDIDATE && !p->wanted[c]) {
      /* `at` is clipped, so a variable that it has on a bound may be trying to pass it. */
      if (most(below, above) < (j < 0 ? p->tolerance : 0)) continue;
      append_row(p, c);
    }
    double value = j < 0 ? row_times(p, c, r->step) : r->step[j];
    p->lower[c] = value + below;
    p->upper[c] = j < 0 && r->lbg[c] == r->ubg[c] ? p->lower[c] : value - above;
  }
  return worst;
}

/* Anderson acceleration of depth 1, on the step that `value` holds. */
static void accelerate(const Condensed *p, Run *r, int has_history) {
  const double *solved = p->value + p->m;
  double along = 0, change_squared = 0, correction_squared = 0;
  for (int j = 0; j < p->n; j++) {
    double correction = (solved[j] - r->step[j]) / r->scale[j], change = correction - r->last_correction[j];
    along += correction * change;
    change_squared += change * change;
    correction_squared += correction * correction;
    r->last_correction[j] = correction;
  }
  int is_usable = has_history && change_squared > 1e-12 * correction_squared;
  for (int j = 0; j < p->n; j++) {
    r->step[j] = is_usable ? solved[j] - along / change_squared * (solved[j] - r->last_solved[j]) : solved[j];
    r->last_solved[j] = solved[j];
  }
}

/* On entry `value` has the whole step of `solution`. If DONE, `at` is feasible and evaluated. */
int fslp_project(Condensed *p, Nearest *s, Run *r) {
  memcpy(r->step, p->value + p->m, p->n * sizeof(double));
  for (int i = 0; i < p->columns; i++) {
    s->anchor[i] = p->solution[i];
    s->weight[i] = is_at_cheapest(p, r, i) ? 0 : weight_of(p, r, i);
  }
  nearest_forget(p, s);
  double best = INFINITY;
  for (int round = 0, misses = 0; !ask(r, r->is_expired); round++) {
    for (int j = 0; j < p->n; j++) {
      r->at[j] = clip(r->x[j] + r->step[j], r->lbx[j], r->ubx[j]);
      r->step[j] = r->at[j] - r->x[j];
    }
    r->is_evaluated = 0;
    evaluate(r);
    double infeasibility = shift_constraints(p, r);
    if (infeasibility <= r->feasibility_tol) return DONE;
    if (infeasibility < CONTRACTION * best) best = infeasibility, misses = 0;
    else if (isnan(infeasibility) || ++misses > PATIENCE) return FAILED;
    condensed_shift(p);
    if (!find_nearest(p, s, r->feasibility_tol / 2)) return FAILED;
    complete_step(p, s->point);
    accelerate(p, r, round);
    r->projections++;
  }
  return DEADLINE;
}
