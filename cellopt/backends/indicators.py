"""The variables of cost tables, and linear expressions in the indicators of their values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

from cellopt.errors import InputError


class Variable:
    """Takes one of `values`. `x[value]` is 1 where it takes that value, and 0 otherwise or if it has no such value."""

    def __init__(self, name: str, values: tuple[Any, ...], index: int) -> None:
        self.name, self.values, self.index = name, values, index
        self.place = {value: place for place, value in enumerate(values)}

    def __getitem__(self, value: Any) -> "Sum":
        return Sum({(self, self.place[value]): 1.0} if value in self.place else {})

    def __iter__(self) -> Iterator[Any]:
        # Python would otherwise count through __getitem__ for ever.
        raise TypeError(f"the variable {self.name} is no sequence; its values are in .values")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Variable):
            raise InputError(f"rows are about indicators: write {self.name}[{other!r}] for {self.name} == {other!r}")
        return self is other

    __hash__ = object.__hash__

    def __repr__(self) -> str:
        return self.name


@dataclass(frozen=True, eq=False)
class Sum:
    """`terms` has the weight of each (variable, place of a value)."""

    terms: dict[tuple[Variable, int], float]
    constant: float = 0.0
    # NumPy's numbers leave the arithmetic to this class.
    __array_ufunc__ = None

    @classmethod
    def of(cls, weighted: Any) -> "Sum":
        """The total of (weight, expression or number) pairs."""
        terms: dict[tuple[Variable, int], float] = {}
        constant = 0.0
        for weight, each in weighted:
            if not isinstance(weight, Real) or not isinstance(each, Sum | Real):
                raise InputError("a row of cost tables is linear in indicators, as in 2 * x[a] + y[b] <= 1")
            each = each if isinstance(each, Sum) else Sum({}, float(each))
            constant += float(weight) * each.constant
            for key, own in each.terms.items():
                terms[key] = terms.get(key, 0.0) + float(weight) * own
        return cls(terms, constant)

    def __add__(self, other: Any) -> "Sum":
        return Sum.of([(1, self), (1, other)])

    def __sub__(self, other: Any) -> "Sum":
        return Sum.of([(1, self), (-1, other)])

    def __rsub__(self, other: Any) -> "Sum":
        return Sum.of([(-1, self), (1, other)])

    def __mul__(self, weight: Any) -> "Sum":
        return Sum.of([(weight, self)])

    def __neg__(self) -> "Sum":
        return self * -1

    __radd__ = __add__
    __rmul__ = __mul__

    def __le__(self, other: Any) -> "Row":
        return Row(self - other, -math.inf, 0.0)

    def __ge__(self, other: Any) -> "Row":
        return Row(self - other, 0.0, math.inf)

    def __eq__(self, other: Any) -> "Row":  # type: ignore[override]
        return Row(self - other, 0.0, 0.0)


@dataclass(frozen=True, eq=False)
class Row:
    """lower <= body <= upper."""

    body: Sum
    lower: float
    upper: float

    def __bool__(self) -> bool:
        raise InputError("a row is neither true nor false; write a <= sum <= b as two rows")
