"""What each pixel receives from each cell, held so that a pair that receives nothing takes no memory."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from cellopt.models.base import Floats, Ints

# An index into an array by pixel. Where it means all pixels it is a slice, which is far quicker.
Pixels = Ints | slice
# The fields `start`, `pixel` and `mw` of a Reception, as kernels take them.
Rows = tuple[Ints, Ints, Floats]


class Reception(NDArrayOperatorsMixin):
    """Received powers in mW, as compressed rows: cell c has the entries from start[c] up to start[c + 1].

    `mw` holds each entry's power and `pixel` its pixel, in rising order. Where every pair is held, `pixel` is empty.
    Used as an array of cells x pixels, it becomes one, with a zero for each absent pair. cellopt never uses it so.
    """

    def __init__(self, power: Floats | sparse.csr_array) -> None:
        self.shape: tuple[int, int] = power.shape
        if isinstance(power, np.ndarray):
            start, pixel, mw = np.arange(len(power) + 1) * power.shape[1], np.empty(0), power.ravel()
        else:
            power.sort_indices()
            start, pixel, mw = power.indptr, power.indices, power.data
        self.start: Ints = start.astype(np.int64)
        self.pixel: Ints = pixel.astype(np.int32, copy=False)
        self.mw: Floats = mw.astype(np.float32, copy=False)
        self.complete = len(self.pixel) < len(self.mw)
        self.rows: Rows = self.start, self.pixel, self.mw

    def row(self, cell: int) -> tuple[Pixels, Floats]:
        """The pixels that a cell reaches, and its power at each."""
        entries = slice(self.start[cell], self.start[cell + 1])
        return slice(None) if self.complete else self.pixel[entries], self.mw[entries]

    def block(self, first: int, end: int) -> tuple[Pixels, Floats]:
        """The pixels that any cell from `first` up to `end` reaches, and the powers as those cells x those pixels."""
        entries = slice(self.start[first], self.start[end])
        if self.complete:
            return slice(None), self.mw[entries].reshape(end - first, self.shape[1])
        reached, column = np.zeros(self.shape[1], dtype=bool), np.empty(self.shape[1], dtype=np.int32)
        reached[self.pixel[entries]] = True
        pixels = np.flatnonzero(reached)
        column[pixels] = np.arange(len(pixels))
        power = np.zeros((end - first, len(pixels)), dtype=np.float32)
        cell = np.repeat(np.arange(end - first), np.diff(self.start[first : end + 1]))
        power[cell, column[self.pixel[entries]]] = self.mw[entries]
        return pixels, power

    def matrix(self) -> Floats | sparse.csr_array:
        """Cells x pixels, on the same memory."""
        if self.complete:
            return self.mw.reshape(self.shape)
        return sparse.csr_array((self.mw, self.pixel, self.start.astype(np.int32)), self.shape)

    def strongest(self, cells: Ints, besides: Ints | None = None) -> tuple[Ints, Floats]:
        """Each pixel's strongest of these cells, as a position among them or -1, and its power. The first wins a tie.

        `besides` holds for each pixel one position that does not count.
        """
        best, level = np.full(self.shape[1], -1), np.zeros(self.shape[1], dtype=np.float32)
        for position, (pixels, power) in enumerate(map(self.row, cells)):
            wins = power > level[pixels]
            if besides is not None:
                wins &= besides[pixels] != position
            won = picked(pixels, wins)
            best[won], level[won] = position, power[wins]
        return best, level.astype(float)

    @cached_property
    def _array(self) -> Floats:
        matrix = self.matrix()
        return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self._array.astype(dtype or np.float32, copy=bool(copy))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        return getattr(ufunc, method)(*(self._array if each is self else each for each in inputs), **keywords)

    def __getitem__(self, index: Any) -> Any:
        return self._array[index]

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Floats]:
        return iter(self._array)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(self._array, name)


def picked(pixels: Pixels, chosen: np.ndarray) -> Ints:
    """The numbers of the pixels that a mask over `pixels` chooses."""
    return np.flatnonzero(chosen) if isinstance(pixels, slice) else pixels[chosen].astype(np.int64)
