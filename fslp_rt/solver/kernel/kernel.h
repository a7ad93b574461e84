/* What the kernel shares with Python. binding.py reads the structs and enums from this file, so a
 * field is declared here and given its value there by name. Sizes come from the NLP's pattern.
 *
 * The C files are compiled as one, after this header and in the order of their functions below.
 */

/* The condensed LP; condensed.py fills it. */
typedef struct {
  int n, m, eliminated, columns, rows, entries, rank;
  double tolerance, caution;
  const double *jacobian, *gradient;
  /* The Jacobian by rows: its entry k has variable[k], and is jacobian[source[k]]. */
  const int *starts, *variable, *source;
  /* Elimination e solves defining_row[e] for defined[e], whose coefficient is entry pivot[e]. */
  const int *defining_row, *defined, *pivot;
  /* For each constraint: a defining row, a column of the small LP, or one of its possible rows. */
  const int *role;
  double *by_row, *adjoint, *inverse_pivot;
  double *lower, *upper, *value, *last_move;
  int *tight, *wanted;
  /* The small LP. */
  double *cost, *column_lower, *column_upper, *row_lower, *row_upper, *solution, *matrix;
  int *column_source, *column_basic, *row_source, *row_basic, *row_starts, *basics, *matrix_column;
  /* Its basis; see basis.c. */
  double *reduced_cost, *saved, *factor;
  int *pivot_column, *pivot_row;
} Condensed;

enum Role { DEFINING, COLUMN, CANDIDATE };

/* The feasibility iterations; projection.py fills it. */
typedef struct {
  int stride, anderson, held, history, patience, shortened, keeps_resting;
  double tolerance, concession, least_gain, best;
  const double *base, *lbx, *ubx, *scale;
  double *x, *step, *last_solved, *last_correction, *weight, *shift, *scattered, *anchor;
  const double *lbg, *ubg;
  double *g, *low, *high, *multiplier, *trial, *factor;
  int *member, *side;
} Projection;

enum Progress { FEASIBLE, STEPPED, FAILED };

/* condensed.c */
void condensed_load(Condensed *p);
void condensed_bounds(Condensed *p);
void condensed_keep_basis(Condensed *p);
int condensed_expand(Condensed *p);

/* basis.c */
void basis_factorise(Condensed *p);

/* projection.c */
int projection_shortcut(Condensed *p, Projection *s, double *vertex);
int projection_approach(Condensed *p, Projection *s, const double *wish);
void projection_start(Condensed *p, Projection *s);
int projection_iterate(Condensed *p, Projection *s);
