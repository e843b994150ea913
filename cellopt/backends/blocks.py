"""A family of rows that is held as a sparse matrix, and turns into ordinary Pyomo rows when it is looked into."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.component import ActiveComponent, Component
from pyomo.core.base.constraint import ConstraintData, IndexedConstraint
from pyomo.core.base.set import process_setarg
from pyomo.core.expr import (
    EqualityExpression,
    InequalityExpression,
    LinearExpression,
    MonomialTermExpression,
    RangedExpression,
)
from scipy import sparse

from cellopt.backends.keys import Keys
from cellopt.backends.matrix import Vector
from cellopt.backends.sums import Comparison, ModelView, Sums, numbers
from cellopt.errors import InputError


@dataclass(frozen=True, eq=False)
class Packed:
    """lower <= a variables + the sum of `constants` <= upper, with a row for each of the `keys`."""

    keys: Keys
    variables: Sequence[Any]
    a: sparse.csr_array
    constants: Sequence[Vector]
    lower: Vector
    upper: Vector

    def expressions(self) -> Iterator[Any]:
        variables, starts = self.variables, self.a.indptr.tolist()
        limits = zip(*(map(_plain, each.tolist()) for each in (self.lower, self.upper, *self.constants)))
        for start, end, (lower, upper, *constants) in zip(starts, starts[1:], limits):
            entries = zip(self.a.data[start:end].tolist(), self.a.indices[start:end].tolist())
            terms = [variables[j] if a == 1 else MonomialTermExpression((_plain(a), variables[j])) for a, j in entries]
            # Pyomo's writers want a variable in every row.
            terms = terms or [MonomialTermExpression((0, variable)) for variable in variables[:1]]
            yield _between(lower, LinearExpression([*terms, *filter(None, constants)]), upper)


class RowBlock(IndexedConstraint):
    """A family of linear rows for a Pyomo model, written all at once. Use it where there are millions of terms.

    index: the rows' keys, as a tuple of equally long arrays, as one array, or as a list or Pyomo set of keys.
    rule: is called once, as `rule(m, i, j, ...)`, with an array for each position of the keys. There `m.x[i, j]` is
        a variable for each row, and `matrix @ m.x` a sum for each row, with the columns in the order of `m.x`.
        Coefficients and limits are numbers, or arrays with a number for each row. It returns a comparison with
        <=, >= or ==, or the range (lower, expression, upper).

    cellopt's back ends take the rows as a matrix. Whatever else looks into the block, such as `m.apart[0, 1]` or a
    solver of Pyomo's, first turns it into the ordinary `Constraint` with the same rows.

        i, j = np.array([0, 0, 1]), np.array([1, 2, 2])
        m.apart = cellopt.RowBlock((i, j), rule=lambda m, i, j: m.x[i] + m.x[j] <= 1)

    The numbers are read once, so a mutable `Param` needs ordinary rows. There is no `Constraint.Skip`: leave the key
    out of the index.
    """

    def __init__(self, index: Iterable[Any], *, rule: Callable[..., Any], doc: str | None = None) -> None:
        super().__init__(pyo.Any, doc=doc)
        self._asked: Any = index, rule
        self._packed: Packed | None = None

    def construct(self, data: Any = None) -> None:
        if self.is_constructed():
            return
        try:
            self._packed = _pack(self.parent_block(), *self._asked)
        except InputError as error:
            raise InputError(f"the block {self.name}: {error}") from None
        self._constructed, self._asked = True, None
        # Every way to the rows leads through these two, and so through `__getattr__`.
        del self._data, self._index_set

    def __getattr__(self, name: str) -> Any:
        if name not in ("_data", "_index_set") or vars(self).get("_packed") is None:
            raise AttributeError(f"'{type(self).__name__}' object has no attribute '{name}'")
        with PauseGC():
            self._unpack()
        return vars(self)[name]

    # These need no rows.
    def is_indexed(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(packed.keys) if (packed := packed_rows(self)) else super().__len__()

    def activate(self) -> None:
        (ActiveComponent if packed_rows(self) else IndexedConstraint).activate(self)

    def deactivate(self) -> None:
        (ActiveComponent if packed_rows(self) else IndexedConstraint).deactivate(self)

    def _create_objects_for_deepcopy(self, memo: Any, component_list: Any) -> Any:
        kind = Component if packed_rows(self) else IndexedConstraint
        return kind._create_objects_for_deepcopy(self, memo, component_list)

    def _unpack(self) -> None:
        """The block changes only at the end, so an interruption loses no row."""
        assert self._packed
        keys, rows = self._packed.keys.tolist(), {}
        for key, expression in zip(keys, self._packed.expressions()):
            row = rows[key] = ConstraintData(expression, self)
            row._index, row._active = key, self._active
        index_set, anonymous = process_setarg(keys)
        for each in anonymous:
            each._parent = self._parent
            each.construct()
        # `clear` has set the rows without reading them.
        rows = vars(self).get("_data", rows)
        self.__dict__.update(_data=rows, _index_set=index_set, _anonymous_sets=anonymous, _packed=None)


def packed_rows(component: Any) -> Packed | None:
    """The rows of a block that nothing has looked into."""
    return component._packed if isinstance(component, RowBlock) and "_data" not in vars(component) else None


def _pack(model: Any, index: Iterable[Any], rule: Callable[..., Any]) -> Packed:
    keys = Keys.of(index)
    count = len(keys)
    if not count:
        return Packed(keys, [], sparse.csr_array((0, 0)), [], np.zeros(0), np.zeros(0))
    if len(repeated := keys.repeated()):
        raise InputError(f"the key {keys[repeated[0]]!r} comes twice")
    for axis in keys.axes:
        # `f += 1` in a rule would rename the rows.
        axis.flags.writeable = False
    rows = rule(ModelView(model, count), *keys.axes)
    if isinstance(rows, tuple) and len(rows) == 3:
        rows = Comparison(*rows)
    if not isinstance(rows, Comparison) or not isinstance(rows.body, Sums):
        raise InputError(
            "its rule must compare variables of its own first argument by <=, >= or ==, or return (lower, expression, "
            f"upper); it returns a {type(rows).__name__}"
        )
    lower = numbers(-np.inf if rows.lower is None else rows.lower, count, "a limit")
    upper = numbers(np.inf if rows.upper is None else rows.upper, count, "a limit")
    return Packed(keys, *rows.body.stacked(), rows.body.constants, lower, upper)


def _plain(number: float) -> float:
    """1 in place of 1.0, as the row would have been written."""
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _between(lower: float, body: Any, upper: float) -> Any:
    if lower == upper:
        return EqualityExpression((body, upper))
    if lower == -np.inf:
        return InequalityExpression((body, upper), False)
    if upper == np.inf:
        return InequalityExpression((lower, body), False)
    return RangedExpression((lower, body, upper), (False, False))
