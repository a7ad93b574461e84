/* The point of the small LP that is nearest to an anchor, with a weight on each column's distance.
 *
 * Given the rows' multipliers, each column is the anchor plus its weighted push, clipped to its
 * bounds. Newton's method finds the multipliers, so only the rows that bind are ever factorised,
 * and any number of columns may reach or leave their bounds in one step.
 */

/* The share of a row's own weight that keeps dependent rows solvable. */
#define DAMPING 1e-11
#define MOST_NEWTON_STEPS 40
#define SHORT_ROW 3
/* The dual objective rises no further than half the squared distance, unless no point is feasible. */
#define MOST_RISE 1e5

static void spread_row(const Condensed *p, int row, double factor, double *to) {
  for (int k = p->row_starts[row]; k < p->row_starts[row + 1]; k++)
    to[p->matrix_column[k]] += factor * p->matrix[k];
}

/* Short rows come first, in the order of their columns, which keeps their part of the factor narrow. */
static int rank_of(const Condensed *p, int row) {
  int start = p->row_starts[row], length = p->row_starts[row + 1] - start;
  return length == 0 ? 0 : length <= SHORT_ROW ? p->matrix_column[start] : p->columns + length;
}

/* List the rows that have a multiplier or are violated. Returns 0 if none is off its bound. */
static int find_working_rows(const Condensed *p, Nearest *s, double tolerance) {
  int count = 0, is_off = 0;
  for (int j = 0; j < p->columns; j++) s->point[j] = clip(s->unclipped[j], p->low[j], p->high[j]);
  for (int i = 0, q = p->columns; i < p->rows; i++, q++) {
    double value = small_row_times(p, i, s->point), multiplier = s->multiplier[i];
    double goal = multiplier > 0 ? p->low[q] : multiplier < 0 ? p->high[q] : clip(value, p->low[q], p->high[q]);
    s->residual[i] = goal - value;
    is_off |= !(fabs(goal - value) <= tolerance);
    if (multiplier == 0 && fabs(goal - value) <= tolerance && p->low[q] < p->high[q]) continue;
    int at = count++;
    for (; at && rank_of(p, s->working[at - 1]) > rank_of(p, i); at--) s->working[at] = s->working[at - 1];
    s->working[at] = i;
  }
  return is_off ? count : 0;
}

/* The lower triangle of how each working row answers each one's multiplier. */
static void form_gram(const Condensed *p, Nearest *s, int count) {
  memset(s->scattered, 0, p->columns * sizeof(double));
  for (int a = 0; a < count; a++) {
    double whole = 1e-30, *gram = s->gram + (long)a * count;
    int first = p->row_starts[s->working[a]], end = p->row_starts[s->working[a] + 1];
    for (int k = first; k < end; k++) {
      int j = p->matrix_column[k], is_free = s->unclipped[j] == s->point[j];
      s->scattered[j] = is_free * s->weight[j] * p->matrix[k];
      whole += s->weight[j] * p->matrix[k] * p->matrix[k];
    }
    for (int b = 0; b <= a; b++) gram[b] = small_row_times(p, s->working[b], s->scattered);
    gram[a] += DAMPING * whole;
    for (int k = first; k < end; k++) s->scattered[p->matrix_column[k]] = 0;
  }
}

/* Newton's step for the `size` working rows that are `kept`, by Cholesky's method. The factor's
 * rows before `first` still stand. */
static void solve_newton(Nearest *s, int count, int size, int first) {
  for (int a = first; a < size; a++) {
    double *row = s->factor + (long)a * count;
    const double *gram = s->gram + (long)s->kept[a] * count;
    int start = 0;
    for (; start < a && gram[s->kept[start]] == 0; start++) row[start] = 0;
    for (int b = start; b < a; b++) {
      const double *above = s->factor + (long)b * count;
      row[b] = (gram[s->kept[b]] - dot(row + start, above + start, b - start)) * above[b];
    }
    double own = gram[s->kept[a]];
    row[a] = 1 / sqrt(most(own - dot(row, row, a), DAMPING / 10 * own));
  }
  for (int a = 0; a < size; a++) {
    const double *row = s->factor + (long)a * count;
    s->direction[a] = (s->residual[s->working[s->kept[a]]] - dot(row, s->direction, a)) * row[a];
  }
  for (int a = size - 1; a >= 0; a--) {
    const double *row = s->factor + (long)a * count;
    s->direction[a] *= row[a];
    add_multiple(s->direction, -s->direction[a], row, a);
  }
}

/* A violated row stays out for now if the step would pull it the wrong way. Returns the rest's number. */
static int find_direction(const Condensed *p, Nearest *s, int count) {
  for (int a = 0; a < count; a++) s->kept[a] = a;
  for (int size = count, first = 0;;) {
    solve_newton(s, count, size, first);
    int left = 0;
    first = size;
    for (int a = 0; a < size; a++) {
      int i = s->working[s->kept[a]], is_inequality = p->low[p->columns + i] < p->high[p->columns + i];
      if (is_inequality && s->multiplier[i] == 0 && s->direction[a] * s->residual[i] <= 0)
        first = a < first ? a : first;
      else s->kept[left++] = s->kept[a];
    }
    if (left == size) return size;
    size = left;
  }
}

/* How the dual objective rises at `length` along the direction, given that it does by `first` at 0. */
static double rise_at(const Condensed *p, const Nearest *s, double first, double length) {
  for (int j = 0; j < p->columns; j++) {
    double x = s->unclipped[j] + length * s->weight[j] * s->along[j];
    s->scattered[j] = clip(x, p->low[j], p->high[j]) - s->point[j];
  }
  return first - dot(s->along, s->scattered, p->columns);
}

/* Where it stops rising, up to `longest`. It is linear between the kinks where a column meets a bound. */
static double search_line(const Condensed *p, Nearest *s, double first, double longest) {
  double low = 0, high = longest, at_low = first, at_high = rise_at(p, s, first, longest);
  if (at_high >= -1e-9 * first) return longest;
  int count = 0;
  for (int j = 0; j < p->columns; j++) {
    double rate = s->weight[j] * s->along[j];
    if (rate == 0) continue;
    s->kinks[count++] = (p->low[j] - s->unclipped[j]) / rate;
    s->kinks[count++] = (p->high[j] - s->unclipped[j]) / rate;
  }
  for (;;) {
    int left = 0;
    for (int k = 0; k < count; k++)
      if (low < s->kinks[k] && s->kinks[k] < high) s->kinks[left++] = s->kinks[k];
    if (!(count = left)) return low + (high - low) * at_low / (at_low - at_high);
    double middle = s->kinks[count / 2], rise = rise_at(p, s, first, middle);
    if (rise > 0) low = middle, at_low = rise;
    else high = middle, at_high = rise;
  }
}

static void nearest_forget(const Condensed *p, Nearest *s) {
  memset(s->multiplier, 0, (p->m + p->n) * sizeof(double));
}

/* Starts from the last multipliers. Returns whether `point` has been found. */
static int find_nearest(const Condensed *p, Nearest *s, double tolerance) {
  memset(s->along, 0, p->columns * sizeof(double));
  for (int i = 0; i < p->rows; i++)
    if (s->multiplier[i] != 0) spread_row(p, i, s->multiplier[i], s->along);
  for (int j = 0; j < p->columns; j++) s->unclipped[j] = s->anchor[j] + s->weight[j] * s->along[j];
  for (int steps = 0; steps < MOST_NEWTON_STEPS + 2 * p->rows; steps++) {
    int count = find_working_rows(p, s, tolerance), blocking = -1;
    if (!count || count > s->most_working) return !count;
    form_gram(p, s, count);
    int size = find_direction(p, s, count);
    double rise = 0, longest = 1;
    memset(s->along, 0, p->columns * sizeof(double));
    for (int a = 0; a < size; a++) {
      int i = s->working[s->kept[a]], is_inequality = p->low[p->columns + i] < p->high[p->columns + i];
      double to_zero = -s->multiplier[i] / s->direction[a];
      if (is_inequality && to_zero > 0 && to_zero < longest) longest = to_zero, blocking = i;
      rise += s->direction[a] * s->residual[i];
      spread_row(p, i, s->direction[a], s->along);
    }
    if (!(rise > 0)) return 0;
    double length = search_line(p, s, rise, longest);
    for (int a = 0; a < size; a++) s->multiplier[s->working[s->kept[a]]] += length * s->direction[a];
    if (blocking >= 0 && length == longest) s->multiplier[blocking] = 0;
    for (int j = 0; j < p->columns; j++) s->unclipped[j] += length * s->weight[j] * s->along[j];
    if (!(length * rise < MOST_RISE)) return 0;
  }
  return 0;
}
