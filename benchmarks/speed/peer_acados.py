"""acados on the controller's own problem, where `ACADOS_SOURCE_DIR` names an installation of it.

It gets the same rows, bounds, penalties and start, with T as a further state. Its Hessian is a
diagonal that damps the steps.
"""

import contextlib
import ctypes
import hashlib
import io
import os
import sys
import tempfile
import time
from pathlib import Path

import casadi as ca
import numpy as np

from benchmarks.speed.peer_geometry import AXIS_COUNT, AXIS_VEL, STATE_SIZE, own_rows, rows_in
from fslp_rt.geometry.scene import Scene
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.problem import Instance
from fslp_rt.values import Array

FOLDER = os.environ.get("ACADOS_SOURCE_DIR")
_INFINITY = 10.0
_FLAGS = "-O2 -march=native -fno-math-errno -fno-trapping-math -ffinite-math-only -fno-signed-zeros"
_SIZE = STATE_SIZE + 1

# The quickest settings that a search found among those that reach our T.
# The damping; the options that its code is generated with; and those that are set while it runs.
WARM = (
    0.3,
    {"nlp_solver_type": "SQP_RTI", "hpipm_mode": "SPEED_ABS"},
    {
        "qp_mu0": 10.0,
        "qp_warm_start": 3,
        "qp_lam0_min": 1e-3,
        "qp_t0_min": 1e-3,
        "qp_tol_stat": 1e-2,
    }
    | {"qp_tol_eq": 1e-5, "qp_tol_ineq": 1e-5, "qp_tol_comp": 1e-3},
)
COLD = (
    1e-3,
    {"nlp_solver_type": "SQP", "hpipm_mode": "SPEED", "qp_solver_cond_N": 5}
    | {"nlp_solver_tol_stat": 1e-2, "nlp_solver_tol_eq": 1e-5, "nlp_solver_tol_ineq": 1e-5}
    | {"nlp_solver_tol_comp": 1e-3},
    {"qp_mu0": 10.0, "qp_warm_start": 2, "qp_tol_stat": 1e-3, "qp_tol_eq": 1e-6}
    | {"qp_tol_ineq": 1e-6, "qp_tol_comp": 1e-4},
)


class Acados:
    """Has the interface of `Peer`."""

    def __init__(self, scene: Scene, shape: Shape, settings: tuple[float, dict, dict]) -> None:
        damping, generated, running = settings
        self._shape, self._rows = shape, own_rows(scene, shape)[shape.rows.dynamics.stop :]
        self._solver, self.iterations = _generate(scene, shape, generated), 0
        self._is_one_step = generated["nlp_solver_type"] == "SQP_RTI"
        weights = np.full(_SIZE, 0.1)
        weights[AXIS_VEL], weights[-1] = scene.max_vel**-2, 1.0
        self._damping = damping * np.append(scene.max_acc**-2, weights)
        # A row's slack costs what ours does: the angle's, and then each clearance's.
        self._slacks = [shape.stage.angle_slack] + [shape.stage.clearance_slack] * (
            len(self._rows) - AXIS_COUNT - 1
        )
        for name, value in running.items():
            kind = ctypes.c_int if isinstance(value, int) else ctypes.c_double
            solver = self._solver
            solver.acados_lib.ocp_nlp_solver_opts_set(
                solver.nlp_config, solver.nlp_opts, name.encode(), ctypes.byref(kind(value))
            )

    def solve(
        self, instance: Instance, keep_multipliers: bool = False, iterations: int = 100
    ) -> tuple[Array, bool, float]:
        if not self._is_one_step:
            self._solver.options_set("nlp_solver_max_iter", iterations)
        solver, w = self._solver, instance.w.copy()
        if not keep_multipliers:
            solver.reset()
        self._load(instance)
        began = time.thread_time()
        status = solver.solve()
        seconds = time.thread_time() - began
        self.iterations = 1 if self._is_one_step else solver.get_stats("sqp_iter")
        x, (stages, tail) = solver.get_flat("x").reshape(-1, _SIZE), self._shape.split(w)
        stages[:, self._shape.stage.state], tail[:_SIZE] = x[:-1, :STATE_SIZE], x[-1]
        stages[:, self._shape.stage.control] = solver.get_flat("u").reshape(-1, AXIS_COUNT)
        return w, status == 0, seconds

    def _load(self, instance: Instance) -> None:
        """Translate an instance. This is not part of the peer's time."""
        solver, n, bounds = self._solver, self._shape.intervals, instance.bounds
        grids, constants, cost = np.split(
            instance.parameters,
            self._shape.grid.size * n + np.array([0, self._shape.constants.size]),
        )
        (stages, tail), (costs, tail_cost) = self._shape.split(instance.w), self._shape.split(cost)
        states = np.vstack([stages[:, self._shape.stage.state], tail[self._shape.tail.state]])
        solver.set_flat(
            "x", np.column_stack([states, np.full(n + 1, tail[self._shape.tail.duration])]).ravel()
        )
        solver.set_flat("u", stages[:, self._shape.stage.control].ravel())
        shared = np.tile(np.append(constants, self._damping), (n + 1, 1))
        solver.set_flat(
            "p", np.hstack([np.resize(grids, (n + 1, self._shape.grid.size)), shared]).ravel()
        )
        for side, on_variables, on_rows in (
            ("l", bounds.lbx, bounds.lbg),
            ("u", bounds.ubx, bounds.ubg),
        ):
            limits, tail_limits = self._shape.split(on_variables)
            rows = self._shape.by_interval(on_rows)[:, self._rows].clip(-_INFINITY, _INFINITY)
            for k in range(n):
                solver.constraints_set(
                    k, f"{side}bx", limits[k, AXIS_VEL if k else self._shape.stage.state].copy()
                )
                solver.constraints_set(k, f"{side}bu", limits[k, self._shape.stage.control].copy())
                solver.constraints_set(k, f"{side}h", rows[k].copy())
            ends = np.append(
                on_rows[self._shape.end_rows],
                min(tail_limits[self._shape.tail.duration], _INFINITY),
            )
            solver.constraints_set(n, f"{side}bx", ends)
        for k in range(n):
            solver.cost_set(k, "zl", costs[k, self._slacks])
        solver.cost_set(n, "zl", tail_cost[self._shape.tail.shortfall].copy())
        solver.cost_set(n, "zu", tail_cost[self._shape.tail.overshoot].copy())


def _generate(scene: Scene, shape: Shape, options: dict):
    sys.path.append(f"{FOLDER}/interfaces/acados_template")
    from acados_template import AcadosOcp, AcadosOcpSolver, utils

    # It would download a newer template renderer than the one installed.
    utils.get_tera = utils.get_tera_exec_path
    (z, grid, constants), rows = rows_in(scene, shape)
    x, u, damping = (
        ca.SX.sym("x", _SIZE),
        ca.SX.sym("u", AXIS_COUNT),
        ca.SX.sym("damping", AXIS_COUNT + _SIZE),
    )
    zeros = ca.SX.zeros(z.numel() - _SIZE - AXIS_COUNT)
    rows = ca.substitute(rows, z, ca.vertcat(x[:STATE_SIZE], u, zeros, x[-1]))
    ocp = AcadosOcp()
    model, cost, limits, count = ocp.model, ocp.cost, ocp.constraints, rows.numel() - STATE_SIZE
    model.name, model.x, model.u, model.p = "crane", x, u, ca.vertcat(grid, constants, damping)
    ocp.parameter_values = np.ones(model.p.numel())
    model.disc_dyn_expr = ca.cse(ca.vertcat(-rows[shape.rows.dynamics], x[-1]))
    for stage in ("_0", ""):
        setattr(model, f"con_h_expr{stage}", ca.cse(rows[STATE_SIZE:]))
        setattr(model, f"cost_expr_ext_cost{stage}", ca.SX(0))
        setattr(model, f"cost_expr_ext_cost_custom_hess{stage}", ca.diag(damping))
        setattr(limits, f"idxsh{stage}", np.arange(AXIS_COUNT, count))
    model.cost_expr_ext_cost_e, model.cost_expr_ext_cost_custom_hess_e = (
        x[-1],
        ca.diag(damping[AXIS_COUNT:]),
    )
    limits.idxbu, limits.idxbx, limits.idxbx_e = (
        np.arange(AXIS_COUNT),
        np.r_[AXIS_VEL],
        np.arange(_SIZE),
    )
    limits.idxbx_0 = limits.idxbxe_0 = limits.idxsbx_e = np.arange(STATE_SIZE)
    sizes = {
        "bu": AXIS_COUNT,
        "bx": AXIS_COUNT,
        "bx_0": STATE_SIZE,
        "bx_e": _SIZE,
        "h": count,
        "h_0": count,
    }
    for name, size in sizes.items():
        setattr(limits, f"l{name}", np.zeros(size))
        setattr(limits, f"u{name}", np.full(size, 0.0 if name == "bx_0" else _INFINITY))
    for stage, size in (("_0", count - AXIS_COUNT), ("", count - AXIS_COUNT), ("_e", STATE_SIZE)):
        setattr(cost, f"cost_type{stage}", "EXTERNAL")
        for name, value in (("zl", 1.0), ("zu", 1.0), ("Zl", 0.0), ("Zu", 0.0)):
            setattr(cost, name + stage, np.full(size, value))
    n = shape.intervals
    fixed = {
        "N_horizon": n,
        "tf": float(n),
        "integrator_type": "DISCRETE",
        "cost_scaling": np.ones(n + 1),
    }
    for name, value in (fixed | {"hessian_approx": "GAUSS_NEWTON"} | options).items():
        setattr(ocp.solver_options, name, value)

    recipe = ca.Function("rows", [x, u, model.p], [rows]).serialize() + repr((n, options, _FLAGS))
    folder = Path(
        tempfile.gettempdir(), "fslp-rt-acados", hashlib.sha256(recipe.encode()).hexdigest()[:12]
    )
    folder.mkdir(parents=True, exist_ok=True)
    generation, is_new = ocp.code_gen_options, not (folder / "built").exists()
    generation.ext_fun_compile_flags, generation.code_export_directory = _FLAGS, str(folder)
    generation.json_file = str(folder / "ocp.json")
    with contextlib.redirect_stdout(io.StringIO()):
        solver = AcadosOcpSolver(
            ocp, generate=is_new, build=is_new, verbose=False, check_reuse_possible=False
        )
    (folder / "built").touch()
    return solver
