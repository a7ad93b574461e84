/* Algorithm 1, as in ../fslp.py, on the condensed LP. Python is called only to ask for the time. */

#define ACCEPT_RATIO 1e-8
#define POOR_RATIO 0.25
#define GOOD_RATIO 0.75
#define MIN_RADIUS 1e-12
#define PIVOTS_PER_CHECKPOINT 40

int fslp_accept(Condensed *p, Nearest *s, Run *r) {
  memcpy(r->x, r->at, p->n * sizeof(double));
  memcpy(r->g, r->g_at, p->m * sizeof(double));
  r->f = *r->f_at, r->is_evaluated = 1;
  return DONE;
}

/* Start from `x`. */
int fslp_begin(Condensed *p, Nearest *s, Run *r) {
  r->iterations = r->accepted = r->evaluations = r->jacobians = r->lp_solves = r->projections = 0;
  r->handovers = r->has_raised = p->pivots = 0;
  for (int j = 0; j < p->n; j++) r->at[j] = isnan(r->x[j]) ? NAN : clip(r->x[j], r->lbx[j], r->ubx[j]);
  evaluate(r);
  fslp_accept(p, s, r);
  if (!isfinite(dot(r->g, r->g, p->m) + r->f)) return BAD_EVALUATION;
  for (int c = 0; c < p->m; c++)
    if (most(r->lbg[c] - r->g[c], r->g[c] - r->ubg[c]) > r->feasibility_tol) return INFEASIBLE_START;
  return DONE;
}

int fslp_pose(Condensed *p, Nearest *s, Run *r, int relinearise) {
  if (ask(r, r->is_expired)) return DEADLINE;
  if (relinearise) {
    if (!r->is_evaluated) memcpy(r->at, r->x, p->n * sizeof(double)), evaluate(r);
    r->jacobians++, r->is_evaluated = 1;
    if (!make_calls(r, r->call_count - 1, r->call_count) || !condensed_linearise(p)) return BAD_EVALUATION;
  }
  /* The iterate is feasible only within a tolerance. Keeping the zero step feasible stops that
   * remainder from making the LP infeasible in a small trust region. */
  for (int c = 0; c < p->m; c++) {
    int is_equality = r->lbg[c] == r->ubg[c];
    p->lower[c] = is_equality ? 0 : least(r->lbg[c] - r->g[c], 0);
    p->upper[c] = is_equality ? 0 : most(r->ubg[c] - r->g[c], 0);
  }
  for (int j = 0; j < p->n; j++) {
    double reach = r->trusted[j] ? r->radius * r->scale[j] : INFINITY;
    p->lower[p->m + j] = most(r->lbx[j] - r->x[j], -reach);
    p->upper[p->m + j] = least(r->ubx[j] - r->x[j], reach);
  }
  condensed_load(p);
  simplex_start(p);
  return DONE;
}

/* If DONE, `value` has the step. HiGHS takes over from a simplex that fails or cycles. */
int fslp_solve_lp(Condensed *p, Nearest *s, Run *r) {
  r->lp_solves++;
  for (int last_pivot = p->pivots + p->most_pivots; p->pivots < last_pivot;) {
    int outcome = simplex_run(p, r->optimality_tol, PIVOTS_PER_CHECKPOINT);
    if (outcome == FAILED) break;
    if (outcome == CONVERGED || (outcome == DONE && !condensed_expand(p, p->solution))) return outcome;
    if (outcome == ITERATION_LIMIT && ask(r, r->is_expired)) return DEADLINE;
  }
  r->handovers++;
  do {
    if (!ask(r, r->solve_with_highs) || r->has_raised) return LP_FAILED;
  } while (condensed_expand(p, p->solution));
  return DONE;
}

/* In place of an LP solve: take the step nearest to `lp_step`, in which what has a cost is as wished. */
int fslp_approach(Condensed *p, Nearest *s, Run *r) {
  for (int i = 0; i < p->columns; i++) {
    int j = p->origin[i] - p->m;
    s->weight[i] = p->gradient[j] == 0 ? weight_of(p, r, i) : 0;
    s->anchor[i] = r->lp_step[j];
  }
  nearest_forget(p, s);
  return move_to_nearest(p, s) ? DONE : FAILED;
}

/* Update the radius, and tell whether another iteration would gain nothing. */
static int resize_region(const Condensed *p, Run *r) {
  double length = 0, edge = r->radius * (1 - 1e-6);
  for (int j = 0; j < p->n; j++) length = most(length, r->trusted[j] * fabs(r->lp_step[j]) / r->scale[j]);
  if (!(r->ratio >= POOR_RATIO)) {
    r->radius = r->shrink_factor * length;
    return 0;
  }
  if (r->ratio > GOOD_RATIO && length >= edge) r->radius = least(2 * r->radius, r->max_radius);
  if (length >= r->foresight || r->handovers) return 0;
  /* What the step fell short by, and to first order what one more like it would gain. */
  double remaining = fabs(1 - r->ratio) * r->predicted_gain;
  for (int i = 0; i < p->columns; i++) {
    int j = p->origin[i] - p->m;
    if (p->place[i] >= 0 && r->trusted[j] && fabs(r->lp_step[j]) >= edge * r->scale[j])
      remaining -= p->reduced_cost[p->place[i]] * r->lp_step[j];
  }
  return remaining <= r->optimality_tol;
}

int fslp_solve(Condensed *p, Nearest *s, Run *r) {
  int outcome = fslp_begin(p, s, r), is_accepted = 1;
  if (outcome != DONE) return outcome;
  while (r->iterations < r->max_iterations) {
    if ((outcome = fslp_pose(p, s, r, is_accepted)) != DONE) return outcome;
    if ((outcome = fslp_solve_lp(p, s, r)) != DONE) return outcome;
    memcpy(r->lp_step, p->value + p->m, p->n * sizeof(double));
    r->predicted_gain = -dot(p->gradient, r->lp_step, p->n);
    if (r->predicted_gain <= r->optimality_tol) return CONVERGED;

    shorten_step(p, s, r);
    if ((outcome = fslp_project(p, s, r)) == DEADLINE) return outcome;
    r->ratio = outcome == DONE ? (r->f - *r->f_at) / r->predicted_gain : NAN;
    if ((is_accepted = r->ratio > ACCEPT_RATIO)) fslp_accept(p, s, r), r->accepted++;
    int is_exhausted = resize_region(p, r);
    r->iterations++;

    if (ask(r, r->report)) return CALLBACK;
    if (is_exhausted) return CONVERGED;
    if (r->radius < MIN_RADIUS) return STALLED;
  }
  return ITERATION_LIMIT;
}
