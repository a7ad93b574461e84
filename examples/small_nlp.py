"""Minimise w2 above a parabola and a line: figure 2 of the FSLP paper.

python examples/small_nlp.py
"""

import casadi as ca

from fslp_rt import nlpsol

w, offset = ca.SX.sym("w", 2), ca.SX.sym("offset")
g = ca.vertcat(w[1] - w[0] ** 2, w[1] - 0.1 * w[0] - offset)
solver = nlpsol({"x": w, "p": offset, "f": w[1], "g": g}, {"preset": "paper", "verbose": True})

# Both constraints are active at the solution, so the last iterations converge quadratically.
result = solver(x0=[2, 10], p=0.06, lbg=0)
print("w =", result.x.round(6), "multipliers =", result.lam_g)
