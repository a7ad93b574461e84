/* Comes before generated code, in which the C library's calls would take most of the time. */
#include <math.h>

/* Like the library's, and so like CasADi's virtual machine, these pass over a NaN. */
static inline double quick_fmin(double a, double b) { return b != b ? a : a < b ? a : b; }
static inline double quick_fmax(double a, double b) { return b != b ? a : a > b ? a : b; }

#define fmin quick_fmin
#define fmax quick_fmax

/* Within half a radian these Taylor series are exact to round-off. Their terms are paired so that
 * the processor can work on several at once. */
static inline double quick_sin(double x) {
  double a = x * x, b = a * a;
  if (!(a < 0.25)) return sin(x);
  double low = a * (1.0 / 120) - 1.0 / 6, middle = a * (1.0 / 362880) - 1.0 / 5040;
  return x + x * a * (low + b * middle + b * b * (a * (1.0 / 6227020800) - 1.0 / 39916800));
}

static inline double quick_cos(double x) {
  double a = x * x, b = a * a;
  if (!(a < 0.25)) return cos(x);
  double low = a * (1.0 / 24) - 0.5, middle = a * (1.0 / 40320) - 1.0 / 720;
  double high = a * (1.0 / 479001600) - 1.0 / 3628800 - b * (1.0 / 87178291200);
  return 1 + a * (low + b * middle + b * b * high);
}

#define sin quick_sin
#define cos quick_cos
