"""Drive a wheeled robot round a pillar in the least time, and stop the solver early.

python examples/warehouse_robot.py
"""

import casadi as ca
import numpy as np

from fslp_rt import nlpsol

N = 16
START, GOAL = [0, 0, 0, 0], [6, 0, 0, 0]  # x (m), y (m), heading (rad), speed (m/s)
PILLAR, KEEP_OUT = (3.0, -0.2), 1.0
MAX_SPEED, MAX_ACCELERATION, MAX_TURN_RATE = 1.5, 0.8, 1.0

states, controls, duration = ca.SX.sym("x", 4, N + 1), ca.SX.sym("u", 2, N), ca.SX.sym("T")


def rate(x: ca.SX) -> ca.SX:
    return ca.vertcat(x[3, :] * ca.cos(x[2, :]), x[3, :] * ca.sin(x[2, :]), controls)


before, step = states[:, :-1], duration / N
gaps = before + step * rate(before + step / 2 * rate(before)) - states[:, 1:]  # Midpoint rule.
room = (states[0, :] - PILLAR[0]) ** 2 + (states[1, :] - PILLAR[1]) ** 2 - KEEP_OUT**2
solver = nlpsol(
    {"x": ca.veccat(states, controls, duration), "f": duration, "g": ca.veccat(gaps, room)}
)

low = np.tile([-np.inf, -np.inf, -np.inf, 0], (N + 1, 1))
high = np.tile([np.inf, np.inf, np.inf, MAX_SPEED], (N + 1, 1))
low[[0, -1]] = high[[0, -1]] = START, GOAL
control_limits = np.tile([MAX_TURN_RATE, MAX_ACCELERATION], N)
bounds = {
    "lbx": np.r_[low.ravel(), -control_limits, 0.1],
    "ubx": np.r_[high.ravel(), control_limits, np.inf],
    "lbg": 0,
    "ubg": np.r_[np.zeros(gaps.numel()), np.full(N + 1, np.inf)],
}
# A straight line through the pillar: the solver first has to find a feasible motion.
guess = np.r_[np.linspace(START, GOAL, N + 1).ravel(), np.zeros(2 * N), 12.0]

# Every iterate is a motion that the robot can drive, so stop at one that is fast enough...
early = solver(x0=guess, **bounds, callback=lambda iteration: iteration.f < 8.0, deadline=30)
# ...and go on from there if there is time.
final = solver(**bounds, warm_start=True, deadline=30)
for result in (early, final):
    print(
        f"{result.status}: T = {result.f:.3f} s after {result.stats.iterations} iterations, "
        f"feasible: {result.feasible}"
    )
