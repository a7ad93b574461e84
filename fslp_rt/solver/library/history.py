"""`stats()["iterations"]`: a count in our statistics, and a table of the iterates in Ipopt's."""

import functools
from collections.abc import Callable, ItemsView, Iterator, KeysView, ValuesView

Table = dict[str, list[float]]


class IterationHistory(int):
    """The count, which can also be read as that table. The table is worked out when first read."""

    _tabulate: Callable[[], Table]

    @classmethod
    def of(cls, count: int, tabulate: Callable[[], Table]) -> "IterationHistory":
        history = cls(count)
        history._tabulate = functools.cache(tabulate)
        return history

    def __reduce__(self) -> tuple[type[int], tuple[int]]:
        """A copy or a pickle keeps the count alone, since the table needs the solver."""
        return int, (int(self),)

    def __getitem__(self, column: str) -> list[float]:
        if column not in self:
            raise KeyError(f"FSLP records {' and '.join(self)} of each iteration, not {column!r}")
        return self._tabulate()[column]

    def __contains__(self, column: object) -> bool:
        return column in self._tabulate()

    def __iter__(self) -> Iterator[str]:
        return iter(self._tabulate())

    def keys(self) -> KeysView[str]:
        return self._tabulate().keys()

    def values(self) -> ValuesView[list[float]]:
        return self._tabulate().values()

    def items(self) -> ItemsView[str, list[float]]:
        return self._tabulate().items()

    def get(self, column: str, default: list[float] | None = None) -> list[float] | None:
        return self._tabulate().get(column, default)
