"""The index of a Pyomo component, as an array for each of its positions."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cellopt.backends.matrix import Vector
from cellopt.errors import InputError


@dataclass(frozen=True, eq=False)
class Keys:
    """Key n is `(axes[0][n], axes[1][n], ...)`, or `axes[0][n]` where there is one axis."""

    axes: Sequence[Vector]

    @classmethod
    def of(cls, index: Iterable[Any]) -> "Keys":
        """From a tuple of arrays, one array, or the keys themselves."""
        if isinstance(index, np.ndarray):
            index = tuple(index.T) if index.ndim == 2 else (index,)
        if isinstance(index, tuple) and index and all(isinstance(each, np.ndarray | pd.Series) for each in index):
            axes = [np.array(each) for each in index]
            if any(axis.shape != (axes[0].size,) for axis in axes):
                raise InputError(f"the arrays of an index must be flat and equally long, not {[a.shape for a in axes]}")
            return cls(axes)
        keys = [key if isinstance(key, tuple) else (key,) for key in index]
        if len(set(map(len, keys))) > 1:
            raise InputError("the keys of an index must all have the same length")
        return cls([pd.Index(axis, tupleize_cols=False).to_numpy() for axis in zip(*keys)] or [np.zeros(0, int)])

    def __len__(self) -> int:
        return len(self.axes[0])

    def __getitem__(self, position: int) -> Any:
        key = tuple(axis.item(position) for axis in self.axes)
        return key if len(key) > 1 else key[0]

    def tolist(self) -> list[Any]:
        return list(zip(*(axis.tolist() for axis in self.axes))) if len(self.axes) > 1 else self.axes[0].tolist()

    def repeated(self) -> Vector:
        """The positions of the keys that have come before."""
        return np.flatnonzero(pd.DataFrame(dict(enumerate(self.axes)), copy=False).duplicated())

    def find(self, wanted: "Keys") -> Vector:
        """The position of each wanted key, or -1."""
        if not len(self) or len(wanted.axes) != len(self.axes):
            return np.full(len(wanted), -1)
        levels = self._table.levels
        codes = [level.get_indexer(axis) for level, axis in zip(levels, wanted.axes)]
        return self._table.get_indexer(pd.MultiIndex(levels, codes, verify_integrity=False))

    @cached_property
    def _table(self) -> pd.MultiIndex:
        codes, levels = zip(*map(pd.factorize, self.axes))
        return pd.MultiIndex(levels, codes, verify_integrity=False)
