"""The pictures of the reproduction."""

from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

FSLP_COLOUR, IPOPT_COLOUR, OTHER_COLOUR = "#0072b2", "#d55e00", "#009e73"


def new_figure(panels: int, width: float = 10.0) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(width, 3.8), layout="constrained")
    axes = list(figure.subplots(1, panels, squeeze=False)[0])
    for panel in axes:
        panel.grid(alpha=0.25)
    return figure, axes


def save(figure: Figure, folder: Path, number: int) -> None:
    path = folder / f"paper-{number}.png"
    figure.savefig(path, dpi=100)
    print(f"drew {path}\n", flush=True)
