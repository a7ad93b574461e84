"""Figures 2, 4 and 5: what happens within one solve."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.patches import Polygon

from benchmarks.common import print_table
from benchmarks.paper import contraction, small_problem
from benchmarks.paper.crane import A_TO_B, RECTANGLE, SLACKS, CraneProblem, payload_path
from benchmarks.paper.instances import Instances
from benchmarks.paper.report import FSLP_COLOUR, IPOPT_COLOUR, OTHER_COLOUR, new_figure, save
from benchmarks.paper.solvers import ZERO_SLACK, FslpSolver, trust_region_scale


def figure_2(_instances: Instances, folder: Path) -> None:
    """Local convergence, with and without enough active constraints."""
    figure, (plane, errors) = new_figure(2)
    w1 = np.linspace(-1.0, 2.2, 200)
    plane.fill_between(w1, w1**2, 11, color="0.92")
    rows = []
    for offset, radius, colour in (
        (small_problem.DETERMINED, 1, FSLP_COLOUR),
        (small_problem.UNDERDETERMINED, 1, IPOPT_COLOUR),
        # With radii that are powers of two, a step lands on w1 = 0 by chance and hides the rate.
        (small_problem.UNDERDETERMINED, 0.9, OTHER_COLOUR),
    ):
        run = small_problem.solve(offset, radius)
        plane.plot(w1, 0.1 * w1 + offset, ":", color=colour)
        plane.plot(*run.iterates.T, ".-", color=colour)
        errors.semilogy(run.errors, ".-", color=colour, label=f"e = {offset}, radius {radius}")
        last = ", ".join(f"{error:.1e}" for error in run.errors[-4:])
        rows.append((offset, radius, run.result.status, run.result.stats.iterations, last))
    plane.set(xlabel="w1", ylabel="w2", xlim=(-0.8, 1.2), ylim=(-0.2, 1.4))
    plane.set_title("The last iterates, above the parabola and the line")
    errors.set(xlabel="outer iteration", title="Distance to the solution")
    errors.legend()
    print_table(("e", "first radius", "status", "outer iterations", "last four errors"), rows)
    save(figure, folder, 2)


def figure_4(instances: Instances, folder: Path) -> None:
    """The payload's path at each accepted iterate from A to B."""
    problem = CraneProblem(instances.corners)
    run = FslpSolver(problem).solve(A_TO_B)
    figure, (scene, slacks) = new_figure(2, width=11)
    scene.add_patch(Polygon(RECTANGLE, color="0.8"))
    scene.plot(*np.transpose(instances.corners), "ks", markersize=4, label="constrained corner")
    guess = problem.arguments(A_TO_B)["x0"]
    scene.plot(*payload_path(guess).T, "k--", label="first guess")
    for step in run.history:
        shade = colormaps["viridis_r"](step.number / run.iterations)
        scene.plot(*payload_path(step.x).T, color=shade, linewidth=0.8)
    scene.plot(*payload_path(run.w).T, ".-", color=IPOPT_COLOUR, label="solution")
    for name, (cart, rope) in {"A": A_TO_B.start, "B": A_TO_B.end}.items():
        scene.annotate(name, (cart, -rope), (0, -14), textcoords="offset points", ha="center")
    scene.set(
        xlim=(-0.15, 0.65), ylim=(-1.0, -0.35), xlabel="x (m)", ylabel="y (m)", aspect="equal"
    )
    scene.set_title("Payload paths, from light to dark")
    scene.legend(loc="upper left", fontsize=8)

    iterates = np.array([guess, *(step.x for step in run.history)])
    for name, indices, colour in zip(
        ("start", "end"), SLACKS, (FSLP_COLOUR, IPOPT_COLOUR), strict=True
    ):
        slacks.plot(iterates[:, indices].sum(axis=1), ".-", color=colour, label=name)
    slacks.set(xlabel="outer iteration", title="Sum of the slacks")
    slacks.legend()

    milestones = run.iterations_to_zero(SLACKS[0]), run.iterations_to_zero(), run.iterations
    accepted = [sum(step.accepted for step in run.history if step.number <= n) for n in milestones]
    print(f"{run.status}, T = {run.duration:.3f} s; a slack is zero below {ZERO_SLACK:g}\n")
    print_table(
        ("", "start slack zero", "all slack zero", "done"),
        [("outer iterations", *milestones), ("accepted ones", *accepted)],
    )
    save(figure, folder, 4)


def figure_5(instances: Instances, folder: Path) -> None:
    """The first outer iteration from A to B, at shrinking radii."""
    problem = CraneProblem(instances.corners)
    radii = [2.0**-k for k in range(9)]
    runs = contraction.first_iteration(
        problem.nlp, problem.arguments(A_TO_B), trust_region_scale(), radii
    )
    figure, (infeasibility, projection) = new_figure(2)
    rows = []
    for k, run in enumerate(runs):
        radius = f"1/{2**k}" if k else "1"
        style = {"color": colormaps["viridis"](k / len(runs)), "label": radius}
        infeasibility.semilogy(run.infeasibilities, ".-", **style)
        projection.plot(run.projection_ratios, ".-", **style)
        outcome = "feasible" if run.succeeded else "failed"
        ratio = run.projection_ratios[-1]
        rows.append((radius, outcome, len(run.corrections), f"{run.rate:.2g}", f"{ratio:.2f}"))
    infeasibility.axhline(1e-7, color="k", linestyle=":")
    infeasibility.set(xlabel="feasibility iteration", title="Infeasibility")
    projection.axhline(0.5, color="k", linestyle=":")
    projection.set(xlabel="feasibility iteration", title="Projection ratio")
    figure.legend(handles=projection.lines[:-1], loc="outside right center", title="radius")
    print_table(("radius", "outcome", "iterations", "contraction", "projection ratio"), rows)
    save(figure, folder, 5)
