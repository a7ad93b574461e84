/* What the kernel shares with Python. binding.py reads the structs and enums from this file, so a
 * field is declared here and given its value there by name. Sizes come from the NLP's pattern.
 *
 * The C files are compiled as one, after this header and in the order of their functions below.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

typedef uintptr_t address;

/* The condensed LP. Constraint c < m is row c of the NLP; constraint m + j is variable j's bounds.
 * A "limit" q is column q of the small LP or, past the columns, one of its rows. */
typedef struct {
  int n, m, eliminated, columns, rows, entries, stride, tabled, pivots, most_pivots;
  double tolerance;
  const double *jacobian, *gradient;
  /* The Jacobian by rows: its entry k has variable[k], and is jacobian[source[k]]. */
  const int *starts, *variable, *source;
  /* Elimination e solves defining_row[e] for defined[e], whose coefficient is entry pivot[e]. */
  const int *defining_row, *defined, *pivot;
  /* For each constraint: a defining row, a column of the small LP, or one of its possible rows. */
  const int *role;
  double *by_row, *adjoint, *inverse_pivot;
  /* For each constraint. One that the basis holds at a bound is tight. The step is value + m. */
  double *lower, *upper, *value, *excess;
  int *tight, *wanted;
  /* The small LP. Its rows are in `matrix`, sparse; the others are by limit. */
  double *cost, *low, *high, *solution, *matrix;
  int *origin, *row_starts, *matrix_column;
  /* Its tableau; see simplex.c. */
  double *tableau, *reduced_cost, *position, *span, *activity, *ratio;
  int *basic, *nonbasic, *place, *candidate;
} Condensed;

enum Role { DEFINING, COLUMN, CANDIDATE };

/* The point of the small LP that is nearest to `anchor`; see nearest.c. */
typedef struct {
  int most_working;
  double *anchor, *weight, *point, *unclipped, *along, *scattered, *kinks;
  double *multiplier, *residual, *direction, *gram, *factor;
  int *working, *kept;
} Nearest;

/* One solve. */
typedef struct {
  int max_iterations, iterations, accepted, evaluations, jacobians, lp_solves, projections;
  int handovers, call_count, is_evaluated, has_raised;
  double feasibility_tol, optimality_tol, max_radius, shrink_factor, foresight;
  double radius, f, predicted_gain, ratio;
  /* Python's call of an object without arguments, its False, and the objects that are called. */
  address python_call, python_false, is_expired, solve_with_highs, report;
  /* Five for each call of the NLP: a function and its four arguments. The last call linearises. */
  const address *calls;
  /* Those read `at` and write `f_at` and `g_at`. */
  double *at, *f_at, *g_at;
  const double *lbx, *ubx, *lbg, *ubg, *scale, *trusted;
  /* The best point and its constraints; then the work of the feasibility iterations. */
  double *x, *g, *lp_step, *step, *last_solved, *last_correction;
} Run;

/* The first are those of solution.py's Stop. */
enum Outcome {
  CONVERGED, DEADLINE, ITERATION_LIMIT, STALLED, UNBOUNDED, LP_FAILED, CALLBACK, BAD_EVALUATION,
  INFEASIBLE_START, DONE, FAILED
};

/* Then come condensed.c, simplex.c, nearest.c and projection.c and fslp.c. Python calls these: */
int fslp_solve(Condensed *p, Nearest *s, Run *r);
int fslp_begin(Condensed *p, Nearest *s, Run *r);
int fslp_pose(Condensed *p, Nearest *s, Run *r, int relinearise);
int fslp_solve_lp(Condensed *p, Nearest *s, Run *r);
int fslp_approach(Condensed *p, Nearest *s, Run *r);
int fslp_project(Condensed *p, Nearest *s, Run *r);
int fslp_accept(Condensed *p, Nearest *s, Run *r);
