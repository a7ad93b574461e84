"""The moves of figures 6 and 7: ten starts by ten ends, ours or the authors'."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.paper.crane import RECTANGLE, TWO_CORNERS, Move

_MOVE_COLUMNS = ("start_cart", "start_rope", "end_cart", "end_rope")
_RESULT_COLUMNS = (
    *("fslp_T", "fslp_outer", "fslp_evals", "fslp_outer_to_zero_slack"),
    *("ipopt_T", "ipopt_iters"),
)


@dataclass(frozen=True)
class Instances:
    moves: list[Move]
    corners: tuple[tuple[float, float], ...]
    published: list[dict[str, float]]
    """The authors' results for each move; empty for our own."""

    def spread(self, count: int) -> "Instances":
        """A subset that repeats no start and no end before it must."""
        order = sorted(range(len(self.moves)), key=lambda i: (i - i // 10) % 10)[:count]
        published = [self.published[i] for i in order] if self.published else []
        return Instances([self.moves[i] for i in order], self.corners, published)


def draw(seed: int = 0) -> Instances:
    """Within 0.1 m of A and of B, and no start within the load's radius of the rectangle."""
    random = np.random.default_rng(seed)
    starts = random.uniform((-0.1, 0.8), (0.02, 1.0), (10, 2)).tolist()
    ends = random.uniform((0.4, 0.8), (0.6, 1.0), (10, 2)).tolist()
    moves = [Move(tuple(start), tuple(end)) for start in starts for end in ends]
    return Instances(moves, RECTANGLE, [])


def read_published(path: Path) -> Instances:
    columns = _MOVE_COLUMNS + _RESULT_COLUMNS
    with path.open(newline="") as file:
        reader = csv.DictReader(file)
        if missing := [name for name in columns if name not in (reader.fieldnames or ())]:
            raise ValueError(f"{path} lacks the columns {', '.join(missing)}")
        try:
            rows = [{name: float(row[name]) for name in columns} for row in reader]
        except (TypeError, ValueError):
            raise ValueError(f"{path}, line {reader.line_num}: not a row of numbers") from None
    if not rows:
        raise ValueError(f"{path} has no rows")
    moves = [
        Move((row["start_cart"], row["start_rope"]), (row["end_cart"], row["end_rope"]))
        for row in rows
    ]
    return Instances(moves, TWO_CORNERS, rows)
