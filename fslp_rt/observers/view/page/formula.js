// Works out a machine's kinematics, which come as a list of steps and hold no code.

const { pow, asin, acos, atan, atan2, abs, min, max } = Math;
const OPERATIONS = {
  ...{ add: (a, b) => a + b, sub: (a, b) => a - b, mul: (a, b) => a * b, divide: (a, b) => a / b, neg: (a) => -a },
  ...{ lt: (a, b) => Number(a < b), le: (a, b) => Number(a <= b) },
  ...{ power: pow, arcsin: asin, arccos: acos, arctan: atan, arctan2: atan2, fabs: abs, fmin: min, fmax: max },
};

/** The first values are the axes' positions, and each step adds one. */
export function evaluate({ steps, results }, positions) {
  const values = [...positions];
  for (const [name, ...from] of steps) {
    values.push(name === "number" ? from[0] : (OPERATIONS[name] ?? Math[name])(...from.map((k) => values[k])));
  }
  return results.map((k) => values[k]);
}
