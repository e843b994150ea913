"""Linear expressions for all the rows of a block at once. They are what a block's rule computes with."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from pyomo.core.base.block import BlockData
from pyomo.core.base.var import Var
from scipy import sparse

from cellopt.backends.keys import Keys
from cellopt.backends.matrix import Vector
from cellopt.errors import InputError


class ModelView:
    """The `m` of a block's rule: the model, with variables that take arrays as indices."""

    def __init__(self, model: Any, count: int) -> None:
        self._model, self._count = model, count

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._model, name)
        if isinstance(found, Var):
            family = Family(found, self._count)
            found = family if found.is_indexed() else family.at(np.zeros(self._count, int))
        elif isinstance(found, BlockData):
            found = ModelView(found, self._count)
        setattr(self, name, found)
        return found


class Family:
    """An indexed variable. `x[i, f]` is one of its members for each row, and `matrix @ x` a sum of them."""

    # NumPy then leaves its operators to ours.
    __array_ufunc__ = None

    def __init__(self, variable: Any, count: int) -> None:
        self._variable, self._count, self.members = variable, count, list(variable.values())

    def __getitem__(self, index: Any) -> "Sums":
        axes = [np.asarray(each) for each in (index if isinstance(index, tuple) else (index,))]
        wanted = Keys([_for_each_row(axis, self._count, f"an index of {self._variable.name}") for axis in axes])
        positions = self._keys.find(wanted)
        if (positions < 0).any():
            raise InputError(f"{self._variable.name} has no member {wanted[int(positions.argmin())]!r}")
        return self.at(positions)

    def __rmatmul__(self, matrix: Any) -> "Sums":
        a, shape = sparse.csr_array(matrix, dtype=float), (self._count, len(self.members))
        if a.shape != shape:
            raise InputError(
                f"the matrix before {self._variable.name} has the shape {a.shape}; it needs a row for each key of the "
                f"block and a column for each variable, which is {shape}"
            )
        return Sums(self._count, [(self, a)])

    def at(self, positions: Vector) -> "Sums":
        entries = np.ones(self._count), positions.astype(np.int32), np.arange(self._count + 1, dtype=np.int32)
        return Sums(self._count, [(self, sparse.csr_array(entries, (self._count, len(self.members))))])

    @cached_property
    def _keys(self) -> Keys:
        return Keys.of(list(self._variable))


@dataclass(frozen=True, eq=False)
class Sums:
    """A linear expression for each of `count` rows. Nothing is added up here, so the compiler sees what cancels."""

    count: int
    parts: Sequence[tuple[Family, sparse.csr_array]]
    constants: Sequence[Vector] = ()

    __array_ufunc__ = None

    def __add__(self, other: Any) -> "Sums":
        if isinstance(other, Sums):
            return Sums(self.count, [*self.parts, *other.parts], [*self.constants, *other.constants])
        constant = numbers(other, self.count, "a constant")
        return Sums(self.count, self.parts, [*self.constants, constant]) if constant.any() else self

    def __mul__(self, other: Any) -> "Sums":
        factor = numbers(other, self.count, "a coefficient")

        def scaled(a: sparse.csr_array) -> sparse.csr_array:
            each = np.repeat(factor, np.diff(a.indptr)) if np.ndim(other) else float(other)
            return sparse.csr_array((a.data * each, a.indices, a.indptr), a.shape)

        parts = [(family, scaled(a)) for family, a in self.parts]
        return Sums(self.count, parts, [constant * factor for constant in self.constants])

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Sums":
        return self * (1 / numbers(other, self.count, "a divisor"))

    def __neg__(self) -> "Sums":
        return self * -1

    def __sub__(self, other: Any) -> "Sums":
        return self + -(other if isinstance(other, Sums) else numbers(other, self.count, "a constant"))

    def __rsub__(self, other: Any) -> "Sums":
        return -self + other

    # With variables on both sides, each row has the sign that Pyomo would give it, and so has its dual.
    def __le__(self, other: Any) -> "Comparison":
        return Comparison(None, self - other, 0) if isinstance(other, Sums) else Comparison(None, self, other)

    def __ge__(self, other: Any) -> "Comparison":
        return other <= self if isinstance(other, Sums) else Comparison(other, self, None)

    def __eq__(self, other: Any) -> "Comparison":  # type: ignore[override]
        return Comparison(0, self - other, 0) if isinstance(other, Sums) else Comparison(other, self, other)

    def stacked(self) -> tuple[list[Any], sparse.csr_array]:
        """The variables, and a matrix of its own with a column for each. A row may have a column twice."""
        variables: list[Any] = []
        first: dict[Family, int] = {}
        for family in dict.fromkeys(family for family, _ in self.parts):
            first[family] = len(variables)
            variables += family.members
        column = np.concatenate([first[family] + np.arange(a.shape[1], dtype=np.int32) for family, a in self.parts])
        matrices = [a for _, a in self.parts]
        a = sparse.hstack(matrices, format="csr") if len(matrices) > 1 else matrices[0].copy()
        return variables, sparse.csr_array((a.data, column[a.indices], a.indptr), (self.count, len(variables)))


@dataclass(frozen=True, eq=False)
class Comparison:
    lower: Any
    body: Sums
    upper: Any

    def __bool__(self) -> NoReturn:
        raise InputError("rows are neither true nor false; write a range as (lower, expression, upper)")


def numbers(given: Any, count: int, what: str) -> Vector:
    """A number for each row."""
    values = np.asarray(given)
    if values.dtype.kind not in "biuf":
        raise InputError(
            f"{what} must be a number or an array of numbers, not {type(given).__name__}; "
            "rows are linear, and take their variables from the rule's own first argument"
        )
    return _for_each_row(values.astype(float), count, what)


def _for_each_row(values: Vector, count: int, what: str) -> Vector:
    if values.shape not in ((), (count,)):
        raise InputError(f"{what} has the shape {values.shape}, but the block has {count:,} rows")
    return values if values.ndim else np.broadcast_to(values, count)
