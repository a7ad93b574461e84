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
from typing import NamedTuple

import casadi as ca
import numpy as np

from benchmarks.speed.peer_geometry import inline, own_rows, rows_in
from fslp_rt.geometry.scene import Scene
from fslp_rt.machine.stride import one_step
from fslp_rt.native.chain import Pair, Part
from fslp_rt.planning.layout import Shape
from fslp_rt.planning.problem import Instance
from fslp_rt.values import Array

FOLDER = os.environ.get("ACADOS_SOURCE_DIR")
_FLAGS = "-O2 -march=native -fno-math-errno -fno-trapping-math -ffinite-math-only -fno-signed-zeros"


class Settings(NamedTuple):
    damping: float
    generated: dict
    """The options that its code is generated with."""
    running: dict
    """Those that are set while it runs."""
    infinity: float = 10.0
    """Stands in for a missing bound. A nearer one suits its interior-point method better."""


# The quickest that a search found among those that reach our T.
WARM = Settings(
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
COLD = Settings(
    1e-3,
    {"nlp_solver_type": "SQP", "hpipm_mode": "SPEED", "qp_solver_cond_N": 5}
    | {"nlp_solver_tol_stat": 1e-2, "nlp_solver_tol_eq": 1e-5, "nlp_solver_tol_ineq": 1e-5}
    | {"nlp_solver_tol_comp": 1e-3},
    {"qp_mu0": 10.0, "qp_warm_start": 2, "qp_tol_stat": 1e-3, "qp_tol_eq": 1e-6}
    | {"qp_tol_ineq": 1e-6, "qp_tol_comp": 1e-4},
)
HALL_WARM, HALL_COLD = WARM._replace(infinity=100.0), COLD._replace(damping=0.1, infinity=100.0)


class Acados:
    """Has the interface of `Peer`."""

    def __init__(self, scene: Scene, shape: Shape, settings: Settings) -> None:
        model, (damping, generated, running, self._infinity) = shape.model, settings
        self._size = model.size + 1
        self._shape, self._rows = shape, own_rows(scene, shape)[shape.rows.dynamics.stop :]
        self._solver, self.iterations = _generate(scene, shape, generated), 0
        self._is_one_step = generated["nlp_solver_type"] == "SQP_RTI"
        weights = np.full(self._size, 0.1)
        weights[model.axis_vel], weights[-1] = scene.max_vel**-2, 1.0
        self._damping = damping * np.append(scene.max_acc**-2, weights)
        # A row's slack costs what ours does: the angle's, and then each clearance's.
        self._slacks = [shape.stage.angle_slack] + [shape.stage.clearance_slack] * (
            len(self._rows) - model.axis_count - 1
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
        x, (stages, tail) = solver.get_flat("x").reshape(-1, self._size), self._shape.split(w)
        stages[:, self._shape.stage.state], tail[: self._size] = x[:-1, :-1], x[-1]
        stages[:, self._shape.stage.control] = solver.get_flat("u").reshape(len(stages), -1)
        return w, status == 0, seconds

    def _load(self, instance: Instance) -> None:
        """Translate an instance. This is not part of the peer's time."""
        solver, n, bounds = self._solver, self._shape.intervals, instance.bounds
        speeds, infinity = self._shape.model.axis_vel, self._infinity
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
            rows = self._shape.by_interval(on_rows)[:, self._rows].clip(-infinity, infinity)
            for k in range(n):
                solver.constraints_set(
                    k, f"{side}bx", limits[k, speeds if k else self._shape.stage.state].copy()
                )
                solver.constraints_set(k, f"{side}bu", limits[k, self._shape.stage.control].copy())
                solver.constraints_set(k, f"{side}h", rows[k].copy())
            ends = np.append(
                on_rows[self._shape.end_rows],
                min(tail_limits[self._shape.tail.duration], infinity),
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
    states, axes = shape.model.size, shape.model.axis_count

    def use(part: Part | Pair, argument: ca.SX, constants: ca.SX) -> ca.SX:
        """Where we take as many Runge-Kutta steps to a sample as it needs, acados takes one."""
        if isinstance(part, Pair):
            return one_step(shape.model)(argument, constants[1:])
        return inline(part, argument, constants)

    (z, grid, constants), rows = rows_in(scene, shape, use)
    x, u, damping = (
        ca.SX.sym("x", states + 1),
        ca.SX.sym("u", axes),
        ca.SX.sym("damping", axes + states + 1),
    )
    zeros = ca.SX.zeros(z.numel() - states - 1 - axes)
    rows = ca.substitute(rows, z, ca.vertcat(x[:states], u, zeros, x[-1]))
    ocp = AcadosOcp()
    model, cost, limits, count = ocp.model, ocp.cost, ocp.constraints, rows.numel() - states
    model.name, model.x, model.u, model.p = "crane", x, u, ca.vertcat(grid, constants, damping)
    ocp.parameter_values = np.ones(model.p.numel())
    model.disc_dyn_expr = ca.cse(ca.vertcat(-rows[shape.rows.dynamics], x[-1]))
    for stage in ("_0", ""):
        setattr(model, f"con_h_expr{stage}", ca.cse(rows[states:]))
        setattr(model, f"cost_expr_ext_cost{stage}", ca.SX(0))
        setattr(model, f"cost_expr_ext_cost_custom_hess{stage}", ca.diag(damping))
        setattr(limits, f"idxsh{stage}", np.arange(axes, count))
    model.cost_expr_ext_cost_e, model.cost_expr_ext_cost_custom_hess_e = (
        x[-1],
        ca.diag(damping[axes:]),
    )
    limits.idxbu, limits.idxbx, limits.idxbx_e = (
        np.arange(axes),
        np.r_[shape.model.axis_vel],
        np.arange(states + 1),
    )
    limits.idxbx_0 = limits.idxbxe_0 = limits.idxsbx_e = np.arange(states)
    sizes = {
        "bu": axes,
        "bx": axes,
        "bx_0": states,
        "bx_e": states + 1,
        "h": count,
        "h_0": count,
    }
    for name, size in sizes.items():
        setattr(limits, f"l{name}", np.zeros(size))
        setattr(limits, f"u{name}", np.full(size, 0.0 if name == "bx_0" else 1.0))
    for stage, size in (("_0", count - axes), ("", count - axes), ("_e", states)):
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
