"""A design matrix, in which a factor of many levels takes one column of codes."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from .._core.regression import Covariates, sums_by_group
from .._util.sums import totals
from .._util.typing import Floats, Indices, Ints

_ENTRIES_AT_ONCE = 2**18


class Design(NamedTuple):
    """Row i has `numbers[i]` in the columns `places`, and a 1 in each column of `codes[i]`.

    A code of `width`, one past the last column, is a factor's reference level.
    """

    numbers: Floats
    places: Indices
    codes: Ints
    width: int

    @classmethod
    def of(cls, matrix: Floats) -> Self:
        size, width = matrix.shape
        return cls(matrix, np.arange(width), np.empty((size, 0), np.intc), width)

    @property
    def size(self) -> int:
        return len(self.numbers)

    def take(self, rows: Any) -> Self:
        return self._replace(numbers=self.numbers[rows], codes=self.codes[rows])

    def dense(self) -> Floats:
        if not self.codes.shape[1]:
            return self.numbers
        matrix = np.zeros((self.size, self.width + 1))
        matrix[:, self.places] = self.numbers
        np.put_along_axis(matrix, self.codes, 1, axis=1)
        return np.ascontiguousarray(matrix[:, :-1])

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Yield the dense rows, a few at a time if they have to be made."""
        count = _ENTRIES_AT_ONCE // self.width + 1 if self.codes.shape[1] else self.size + 1
        for first in range(0, self.size or 1, count):
            part = slice(first, first + count)
            yield part, self.take(part).dense()

    def times(self, coef: Floats) -> Floats:
        """Return the linear predictor. Equal rows get equal values, which BLAS does not ensure."""
        logs = np.einsum("ij,j->i", self.numbers, coef[self.places])
        return np.asarray(sum((np.append(coef, 0)[column] for column in self.codes.T), logs))

    def sums(self, weights: Floats) -> Floats:
        """Return the weighted sum of the rows."""
        sums = np.zeros(self.width + 1)
        sums[self.places] = np.einsum("i,ij", weights, self.numbers)
        return sum((totals(column, weights, sums.size) for column in self.codes.T), sums)[:-1]

    def sums_by(self, groups: Indices, weights: Floats) -> Floats:
        """Return that sum for each group of rows."""
        sums = np.zeros((groups.max() + 1, self.width))
        for part, block in self.blocks():
            sums_by_group(block, weights[part], groups[part], sums)
        return sums

    def moments(self, first: Floats, second: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the sums of first * x, of second * x, and of second * x x'."""
        sums = Covariates(*self).moments(first, second)
        return sums[0], sums[1], sums[2:]
