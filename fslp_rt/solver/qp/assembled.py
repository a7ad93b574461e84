"""A sparse matrix of fixed pattern that is refilled in place, since making one takes longer than
factorising it."""

import numpy as np
from scipy.sparse import csc_matrix

from fslp_rt.values import Array


class Assembled:
    """Entry `source[k]` is added at (`rows[k]`, `columns[k]`)."""

    def __init__(
        self, rows: np.ndarray, columns: np.ndarray, source: np.ndarray, shape: tuple[int, int]
    ) -> None:
        height, self._source = max(shape[0], 1), source
        places, self._place = np.unique(columns * height + rows, return_inverse=True)
        starts = np.searchsorted(places, np.arange(shape[1] + 1) * height)
        self._matrix = csc_matrix((np.zeros(len(places)), places % height, starts), shape)

    def of(self, entries: Array) -> csc_matrix:
        self._matrix.data[:] = np.bincount(self._place, entries.take(self._source))
        return self._matrix
