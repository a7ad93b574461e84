"""Fatrop and Ipopt on the controller's own problem, set up to be as fast as we can make them.

They get the same rows, bounds, slacks and start. T becomes a state, which gives Fatrop its stage
structure. Values, Jacobians and exact Hessians are compiled once for one interval and mapped, and
the solvers are called on fixed buffers.
"""

import functools
import time

import casadi as ca
import numpy as np

from benchmarks.speed.peer_geometry import LAYOUT, STATE_SIZE, own_rows, rows_in
from fslp_rt.geometry.scene import Scene
from fslp_rt.native.chain import Chain
from fslp_rt.native.functions import FallibleFunction, compile_functions
from fslp_rt.planning.layout import Shape, Stage
from fslp_rt.planning.problem import Instance
from fslp_rt.planning.shooting import last_rows
from fslp_rt.values import Array

# The peer's state is ours with T after it.
TIME, PEER_STATE, PEER_STAGE = STATE_SIZE, STATE_SIZE + 1, Stage(LAYOUT).size + 1


# The fastest settings that a search over barrier, push and linear-solver options found, among
# those that reach T within a millisecond or two and rows within 1e-5, as FSLP does.
_FATROP = {"print_level": 0, "max_iter": 200, "tol": 1e-3, "linsol_it_ref": False}
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 200, "tol": 1e-3, "min_refinement_steps": 0}
_IPOPT |= {"fast_step_computation": "yes", "mumps_permuting_scaling": 0, "mumps_scaling": 0}
_IPOPT_PUSHES = (
    "bound_push",
    "bound_frac",
    "slack_bound_push",
    "slack_bound_frac",
    "mult_bound_push",
)
COLD = {"fatrop": _FATROP | {"mu_init": 1e-2}, "ipopt": _IPOPT | {"mu_init": 1e-2}}
_WARM = {"tol": 0.1, "compl_inf_tol": 1e-3}
WARM = {
    "fatrop": _FATROP | _WARM | {"mu_init": 1e-5, "bound_push": 3e-4, "bound_frac": 3e-4},
    "ipopt": _IPOPT
    | _WARM
    | {"mu_init": 1e-6, "warm_start_init_point": "yes"}
    | {f"warm_start_{name}": 1e-4 for name in _IPOPT_PUSHES},
}


class Peer:
    def __init__(self, plugin: str, scene: Scene, shape: Shape, options: dict) -> None:
        n, stage_rows, own = shape.intervals, shape.rows.size, own_rows(scene, shape)
        final_time, stages = (
            shape.stage.size * n + shape.tail.duration,
            shape.stage.size * np.arange(n)[:, None],
        )
        # Where each of the peer's variables and rows is in ours; -1 is the row that carries T on.
        self._variables = np.concatenate(
            [
                np.insert(stages + np.arange(shape.stage.size), TIME, final_time, axis=1).ravel(),
                shape.stage.size * n + np.arange(shape.tail.size),
            ]
        )
        rows = stage_rows * np.arange(n)[:, None] + own
        rows = np.insert(rows, TIME, -1, axis=1)
        self._rows = np.concatenate([rows.ravel(), stage_rows * n + np.arange(STATE_SIZE)])
        self._copies_of_time = PEER_STAGE * np.arange(n) + TIME
        self.iterations = 0
        # Slacks that may not grow are mostly fixed at zero. Ipopt drops such variables and gains;
        # Fatrop takes twice the iterations, so it gets them without the upper bound. On warm
        # problems it needs that bound, or it often fails.
        self._limits_slack = plugin == "ipopt" or options.items() >= _WARM.items()

        problem, cache = _functions(scene, shape, plugin)
        settings = {
            "print_time": False,
            "calc_lam_p": False,
            "calc_f": False,
            "calc_g": False,
            "calc_lam_x": False,
            "cache": cache,
        }
        settings[plugin] = options
        if plugin == "fatrop":
            settings |= {
                "structure_detection": "manual",
                "N": n,
                "nx": [PEER_STATE] * (n + 1),
                "nu": [PEER_STAGE - PEER_STATE] * n + [shape.tail.size - PEER_STATE],
                "ng": [len(own) - STATE_SIZE] * n + [STATE_SIZE],
            }
        self._solver = FallibleFunction(ca.nlpsol(plugin, plugin, problem, settings))

    def solve(
        self, instance: Instance, keep_multipliers: bool = False
    ) -> tuple[Array, bool, float]:
        """Returns the variables in our order, success, and the seconds that the solver took."""
        lam_x, lam_g = self._solver.inputs[6:]
        lam_x[:], lam_g[:] = self._solver.outputs[3:5] if keep_multipliers else (0.0, 0.0)
        self._load(instance)
        began = time.thread_time()
        self._solver.evaluate()
        seconds = time.thread_time() - began
        w, stats = np.empty(len(instance.w)), self._solver.stats()
        w[self._variables] = self._solver.outputs[0]
        self.iterations = stats.get("iter_count", 0)
        return w, bool(stats["success"]), seconds

    def take_multipliers_from(self, other: "Peer") -> None:
        """Start the next solve from the multipliers that `other` started its last one from."""
        self._solver.outputs[3][:], self._solver.outputs[4][:] = other._solver.inputs[6:]

    def _load(self, instance: Instance) -> None:
        """Translate an instance. This is not part of the peer's time."""
        x0, p, lbx, ubx, lbg, ubg = self._solver.inputs[:6]
        bounds, size = instance.bounds, len(instance.w)
        cost = instance.parameters[-size:][self._variables]
        x0[:] = instance.w[self._variables]
        lbx[:], ubx[:] = bounds.lbx[self._variables], bounds.ubx[self._variables]
        if not self._limits_slack:
            ubx[cost > 0] = np.inf
        lbx[self._copies_of_time], cost[self._copies_of_time] = -np.inf, 0.0
        p[:] = np.concatenate([instance.parameters[:-size], cost])
        lbg[:], ubg[:] = (np.append(b, 0.0)[self._rows] for b in (bounds.lbg, bounds.ubg))


def _stage_functions(world: Scene, shape: Shape) -> list[ca.Function]:
    (z, share, scene), rows = rows_in(world, shape)
    stage, following = ca.SX.sym("stage", PEER_STAGE), ca.SX.sym("following", PEER_STATE)
    ours = ca.vertcat(stage[:TIME], stage[PEER_STATE:], following[:TIME], stage[TIME])
    both, inputs = ca.vertcat(stage, following), (ours, share, scene)

    def with_time(rows: ca.SX, time_row: ca.SX) -> ca.SX:
        return ca.vertcat(rows[:TIME, :], time_row, rows[TIME:, :])

    # Values and Jacobians are put together as FSLP's are.
    chain = Chain()
    chained, parts = rows_in(world, shape, chain.use)
    value_of, jacobian_of = (
        ca.Function("interval", chained, [each], {"cse": True})
        for each in (chain.value(parts), chain.jacobian(parts, chained[0]))
    )
    carried = following[TIME] - stage[TIME]
    values = with_time(value_of(*inputs), carried)
    jacobian = with_time(jacobian_of(*inputs) @ ca.jacobian(ours, both), ca.jacobian(carried, both))
    rows = ca.cse(with_time(ca.substitute(rows, z, ours), carried))
    weights = ca.SX.sym("weights", rows.numel())
    hessian, gradient = ca.hessian(ca.dot(weights, rows), both)
    symbols, options = [both, share, scene], {"cse": True}
    return [
        ca.Function("rows", symbols, [values], options),
        ca.Function("jacobian", symbols, [values, jacobian], options),
        ca.Function("hessian", [*symbols, weights], [gradient, ca.triu(hessian)], options),
    ]


@functools.cache
def _functions(world: Scene, shape: Shape, plugin: str) -> tuple[dict, dict]:
    """The problem, and compiled stand-ins for the functions that CasADi would derive from it."""
    rows_of, jacobian_of, hessian_of = _stage_functions(world, shape)
    n, height = shape.intervals, rows_of.size1_out(0)
    size, tail, row_count = (
        PEER_STAGE * n + shape.tail.size,
        PEER_STAGE * n,
        height * n + STATE_SIZE,
    )
    w, p = ca.MX.sym("w", size), ca.MX.sym("p", shape.grid.size * n + rows_of.size1_in(2) + size)
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", row_count)
    shares = ca.reshape(p[: shape.grid.size * n], shape.grid.size, n)
    scene, cost = p[shape.grid.size * n : -size], p[-size:]
    columns = PEER_STAGE * np.arange(n)[:, None] + np.arange(PEER_STAGE + PEER_STATE)
    stages = ca.reshape(w[columns.ravel().tolist()], -1, n)

    end, (end_rows, end_columns, end_entries) = last_rows(shape, w[tail:])

    def mapped(function: ca.Function, *more: ca.MX) -> tuple[ca.MX, ...]:
        return function.map("mapped", "serial", n, [2], [])(stages, shares, scene, *more)

    def all_rows(rows: ca.MX) -> ca.MX:
        return ca.vertcat(ca.vec(rows), end)

    def nonzeros(matrix: ca.MX) -> ca.MX:
        return ca.vec(matrix.nz[:])

    f, g = ca.dot(cost, w), all_rows(mapped(rows_of))

    rows, blocks = mapped(jacobian_of)
    i, j = np.array(jacobian_of.sparsity_out(1).get_triplet())
    end_rows, end_columns = height * n + end_rows, tail + end_columns
    jacobian = _sparse(
        (row_count, size),
        np.append(height * np.arange(n)[:, None] + i, end_rows),
        np.append(columns[:, j], end_columns),
        ca.vertcat(nonzeros(blocks), end_entries),
    )

    gradients, blocks = mapped(hessian_of, ca.reshape(lam_g[: shape.end_rows.start], height, n))
    i, j = np.array(hessian_of.sparsity_out(1).get_triplet())
    hessian = _sparse((size, size), columns[:, i].ravel(), columns[:, j].ravel(), nonzeros(blocks))
    gradient = lam_f * cost + ca.vertcat(
        ca.vec(gradients[:PEER_STAGE, :]), ca.DM.zeros(shape.tail.size)
    )
    following = ca.vec(
        ca.vertcat(gradients[PEER_STAGE:, :], ca.DM.zeros(PEER_STAGE - PEER_STATE, n))
    )
    gradient += ca.vertcat(
        ca.DM.zeros(PEER_STAGE), following, ca.DM.zeros(shape.tail.size - PEER_STAGE)
    )
    lam_end = lam_g[shape.end_rows]
    gradient += ca.vertcat(ca.DM.zeros(tail), lam_end, 0, lam_end, -lam_end)

    def function(name: str, outputs: dict, *more: ca.MX) -> ca.Function:
        names = ["x", "p", "lam_f", "lam_g"][: 2 + len(more)]
        return ca.Function(name, [w, p, *more], list(outputs.values()), names, list(outputs))

    shared = [
        function("nlp_f", {"f": f}),
        function("nlp_g", {"g": g}),
        function("nlp_jac_g", {"g": all_rows(rows), "jac_g_x": jacobian}),
    ]
    if plugin == "fatrop":
        second = {"grad_gamma_x": ca.densify(gradient), "hess_gamma_x_x": ca.triu2symm(hessian)}
        first = {"grad_f_x": cost}
    else:
        first, second = {"f": f, "grad_f_x": cost}, {"triu_hess_gamma_x_x": hessian}
    own = [function("nlp_grad_f", first), function("nlp_hess_l", second, lam_f, lam_g)]
    functions, compiled = compile_functions(shared + own)
    if not compiled:
        raise SystemExit("the peers need a C compiler to be at their best")
    return {"x": w, "p": p, "f": f, "g": g}, {f.name(): f for f in functions}


def _sparse(shape: tuple[int, int], rows: Array, columns: Array, entries: ca.MX) -> ca.MX:
    sparsity = ca.Sparsity.triplet(*shape, rows.tolist(), columns.tolist())
    return ca.MX(sparsity, entries[np.lexsort((rows, columns)).tolist()])
