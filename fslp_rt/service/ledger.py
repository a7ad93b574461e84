"""Gives each move a `move_id`, and ends it in exactly one outcome."""

import itertools
from typing import NamedTuple

RECENT = 32
"""So many outcomes are told."""


class Moves(NamedTuple):
    """As the state file has them."""

    under_way: str | None = None
    outcomes: tuple[tuple[str, str], ...] = ()
    """Each move's id and outcome, the oldest first."""


class Ledger:
    def __init__(self, session: str, earlier: Moves) -> None:
        """The session makes an id unique, even where no state file is kept."""
        self._ids = (f"{session[:8]}-{number}" for number in itertools.count(1))
        self._newest: str | None = None
        self._set(earlier)
        self.close("restarted")

    def open(self) -> str:
        self.close("replaced")
        self._newest = next(self._ids)
        self._set(self.moves._replace(under_way=self._newest))
        return self._newest

    def close(self, outcome: str) -> None:
        """Of the move under way, if there is one."""
        under_way, outcomes = self.moves
        if under_way is not None:
            self._set(Moves(None, (*outcomes, (under_way, outcome))[-RECENT:]))

    def _set(self, moves: Moves) -> None:
        self.moves = moves
        outcomes = [{"move_id": move_id, "outcome": outcome} for move_id, outcome in moves.outcomes]
        self.status_fields = {"move_id": self._newest, "outcomes": outcomes}
