"""Figures 6 and 7, and the table of tie-breaks: many moves, several solvers. Failures count."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from benchmarks.common import print_table
from benchmarks.paper.crane import CraneProblem, Move
from benchmarks.paper.instances import Instances
from benchmarks.paper.report import FSLP_COLOUR, IPOPT_COLOUR, OTHER_COLOUR, new_figure, save
from benchmarks.paper.solvers import FslpSolver, IpoptSolver, Run, trust_region_scale

RK4_STEPS = (20, 50, 70, 100)
_HEADER = (
    *("", "converged", "zero slack", "iterations", "most", "to zero slack"),
    *("constraint evaluations", "Hessians", "median T", "mean T"),
)


def figure_6(instances: Instances, folder: Path) -> None:
    """Iterations and evaluations against Ipopt's."""
    problem = CraneProblem(instances.corners)
    runs = _solve_all(
        instances.moves,
        {
            "FSLP": FslpSolver(problem),
            "FSLP with Anderson": FslpSolver(problem, anderson=True),
            "Ipopt": IpoptSolver(problem),
        },
    )
    _print_runs(runs, instances)
    figure, axes = new_figure(3, width=12)
    panels = (
        ("outer iterations", "iterations", "fslp_outer", "ipopt_iters"),
        ("constraint evaluations", "evaluations", "fslp_evals", None),
        ("T (s)", "duration", "fslp_T", "ipopt_T"),
    )
    colours = FSLP_COLOUR, OTHER_COLOUR, IPOPT_COLOUR
    for panel, (label, measure, fslp_column, ipopt_column) in zip(axes, panels, strict=True):
        for (name, own), colour in zip(runs.items(), colours, strict=True):
            solved = np.sort([getattr(run, measure) for run in own if run.converged])
            shares = np.arange(1, len(solved) + 1) / len(own)
            panel.step(solved, shares, where="post", color=colour, label=name)
        for name, column, colour in (
            ("the authors' FSLP", fslp_column, FSLP_COLOUR),
            ("the authors' Ipopt", ipopt_column, IPOPT_COLOUR),
        ):
            if column and instances.published:
                values = [row[column] for row in instances.published]
                panel.ecdf(values, color=colour, linestyle=":", label=name)
        panel.set(xlabel=label, ylim=(0, 1.02))
    axes[0].set_ylabel("share of the moves solved within")
    axes[0].legend(loc="lower right", fontsize=8)
    save(figure, folder, 6)


def figure_7(instances: Instances, folder: Path) -> None:
    """Solve time as the constraints get dearer."""
    solvers: dict[str, FslpSolver | IpoptSolver] = {}
    for steps in RK4_STEPS:
        problem = CraneProblem(instances.corners, steps)
        problem.expand()
        solvers |= {f"FSLP {steps}": FslpSolver(problem), f"Ipopt {steps}": IpoptSolver(problem)}
    runs = _solve_all(instances.moves, solvers)
    figure, (panel,) = new_figure(1, width=7)
    rows = []
    for name, colour, shift in (("FSLP", FSLP_COLOUR, -2.5), ("Ipopt", IPOPT_COLOUR, 2.5)):
        own = [runs[f"{name} {steps}"] for steps in RK4_STEPS]
        seconds = np.array([[run.cpu_seconds for run in group] for group in own])
        medians, positions = np.median(seconds, axis=1), np.add(RK4_STEPS, shift)
        panel.boxplot(seconds.T, positions=positions, widths=4, medianprops={"color": colour})
        panel.plot(positions, medians, "o-", color=colour, label=name)
        converged = sum(run.converged for group in own for run in group)
        slope = 1e3 * np.polyfit(RK4_STEPS, medians, 1)[0]
        cells = (f"{median:.2f} s" for median in medians)
        rows.append((name, f"{converged} of {seconds.size}", *cells, f"{slope:.1f} ms"))
    panel.set_xticks(RK4_STEPS, map(str, RK4_STEPS))
    panel.set(xlabel="RK4 steps an interval", ylabel="CPU time of a solve (s)", xlim=(10, 110))
    panel.set_ylim(bottom=0)
    panel.legend(loc="upper left")
    print_table(("", "converged", *(f"{n} steps" for n in RK4_STEPS), "per added step"), rows)
    save(figure, folder, 7)


def tie_breaks(instances: Instances, _folder: Path) -> None:
    """The same algorithm, with other ways to choose among an LP's solutions."""
    problem = CraneProblem(instances.corners)
    free = CraneProblem(instances.corners, free_planes=True)
    covered = trust_region_scale(covers_planes=True)
    solvers: dict[str, FslpSolver | IpoptSolver] = {
        "any corner": FslpSolver(problem, tie_break=0),
        "hyperplanes in the trust region": FslpSolver(
            problem, tie_break=0, trust_region_scale=covered
        ),
        "hyperplane bounds as rows": FslpSolver(free, tie_break=0),
        "least movement": FslpSolver(problem),
    }
    _print_runs(_solve_all(instances.moves, solvers), instances)


def _solve_all(
    moves: Sequence[Move], solvers: dict[str, FslpSolver | IpoptSolver]
) -> dict[str, list[Run]]:
    """The solvers take turns, so that a change in the machine's load hits all alike."""
    runs: dict[str, list[Run]] = {name: [] for name in solvers}
    for move in tqdm(moves, unit="move", disable=None, leave=False):
        for name, solver in solvers.items():
            runs[name].append(solver.solve(move))
    return runs


def _print_runs(runs: dict[str, list[Run]], instances: Instances) -> None:
    print(f"{len(instances.moves)} moves; counts are medians over all of them\n")
    rows = [_row(name, own) for name, own in runs.items()]
    print_table(_HEADER, rows + _published_rows(instances.published))
    for name, own in runs.items():
        if failures := Counter(str(run.status) for run in own if not run.converged):
            print(f"{name} did not converge: {dict(failures)}\n")


def _row(name: str, runs: list[Run]) -> tuple[object, ...]:
    iterations = [run.iterations for run in runs]
    return (
        name,
        sum(run.converged for run in runs),
        sum(run.has_zero_slack for run in runs),
        _median(iterations),
        max(iterations),
        _median([run.iterations_to_zero() for run in runs if any(r.history for r in runs)]),
        _median([run.evaluations for run in runs]),
        _median([run.hessians for run in runs]),
        *_durations([run.duration for run in runs]),
    )


def _published_rows(published: list[dict[str, float]]) -> list[tuple[object, ...]]:
    if not published:
        return []
    column = {name: [row[name] for row in published] for name in published[0]}
    fslp, ipopt = column["fslp_outer"], column["ipopt_iters"]
    work = _median(column["fslp_outer_to_zero_slack"]), _median(column["fslp_evals"]), "0"
    return [
        (f"the authors' {name}", "", "", _median(own), int(max(own)), *more, *_durations(column[t]))
        for name, own, more, t in (
            ("FSLP", fslp, work, "fslp_T"),
            ("Ipopt", ipopt, ("", "", ""), "ipopt_T"),
        )
    ]


def _median(counts: Sequence[float]) -> str:
    return f"{np.median(counts):g}" if counts else ""


def _durations(seconds: Sequence[float]) -> tuple[str, str]:
    return f"{np.median(seconds):.3f}", f"{np.mean(seconds):.3f}"
