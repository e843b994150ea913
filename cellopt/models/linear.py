"""What a rule's function computes with: decisions, their sums, and comparisons of those."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from cellopt.errors import InputError, unknown
from cellopt.models.rules import Decision, Key, Rules

Rule = Callable[[Any, Any], Any]


class Linear:
    """A constant plus weighted parts. It is a tree until it is compared, so that a long `sum` takes linear time."""

    __slots__ = ("constant", "parts")
    # NumPy's numbers leave the operation to this class.
    __array_priority__ = 100

    def __init__(self, parts: Sequence[tuple[float, "Linear | Key"]], constant: float = 0.0) -> None:
        self.parts, self.constant = parts, constant

    def flat(self) -> tuple[dict[Key, float], float]:
        weights: dict[Key, list[float]] = {}
        constants, pending = [], [(1.0, self)]
        while pending:
            factor, part = pending.pop()
            if isinstance(part, Linear):
                constants.append(factor * part.constant)
                pending += [(factor * weight, inner) for weight, inner in reversed(part.parts)]  # type: ignore[misc]
            else:
                weights.setdefault(part, []).append(factor)
        return {key: total for key, each in weights.items() if (total := _total(each))}, _total(constants)

    def __add__(self, other: Any) -> "Linear":
        if isinstance(other, np.ndarray):
            return NotImplemented
        return Linear([(1, self), (1, other)]) if isinstance(other, Linear) else Linear([(1, self)], _number(other))

    def __mul__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            _not_linear("it multiplies two decisions")
        return Linear([(_number(other), self)])

    def __truediv__(self, other: Any) -> "Linear":
        if isinstance(other, Linear):
            _not_linear("it divides by a decision")
        return self * (1 / _number(other))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Linear":
        return self * -1

    def __pos__(self) -> "Linear":
        return self

    def __sub__(self, other: Any) -> "Linear":
        return self + (-other if isinstance(other, Linear) else -_number(other))

    def __rsub__(self, other: Any) -> "Linear":
        return -self + other

    def __le__(self, other: Any) -> "Row":
        return Row(self - other, "<=")

    def __ge__(self, other: Any) -> "Row":
        return Row(self - other, ">=")

    def __eq__(self, other: Any) -> "Row":  # type: ignore[override]
        return Row(self - other, "==")

    def __bool__(self) -> NoReturn:
        _not_linear("it uses a decision as a condition, as `if`, `and`, `or`, `any` and `all` do")

    def _strict(self, other: Any) -> NoReturn:
        raise InputError("it compares with <, > or !=; use <=, >= or ==")

    def _other(self, *others: Any) -> NoReturn:
        _not_linear("decisions can only be added up, and multiplied by numbers")

    __lt__ = __gt__ = __ne__ = _strict
    __pow__ = __rpow__ = __abs__ = __mod__ = __floordiv__ = __rtruediv__ = __round__ = __float__ = __int__ = _other
    __and__ = __or__ = __xor__ = __invert__ = _other


@dataclass(frozen=True, eq=False)
class Row:
    """`body` compared with 0."""

    body: Linear
    sense: str

    def __bool__(self) -> NoReturn:
        _not_linear("it uses a comparison as a condition, as `if`, `max`, `min` and a <= x <= b do; yield each row")


class Decisions:
    """The `d` of a rule."""

    def __init__(self, decisions: Mapping[str, Decision]) -> None:
        self.__dict__.update({name: _Family(name, decision) for name, decision in decisions.items()})

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise InputError(unknown("decision", name, vars(self)))


class _Family:
    def __init__(self, name: str, decision: Decision) -> None:
        self._name, self._decision = name, decision
        self._ids = [list(places) for places in decision.places]
        # An id that was read as the text "7" is also found as the number 7, and the other way round.
        self._spelt = [{_spelling(each): each for each in ids} for ids in self._ids]

    def __getitem__(self, index: Any) -> Linear:
        axes = self._decision.axes
        given = index if isinstance(index, tuple) and len(axes) > 1 else (index,)
        if len(given) != len(axes):
            raise InputError(f"write d.{self._name}[{', '.join(axes)}], not d.{self._name}[{index!r}]")
        ids = tuple(self._id(axis, each) for axis, each in enumerate(given))
        if self._decision.locate(ids) is None:
            named = " and ".join(f"{axis} {each}" for axis, each in zip(axes, ids))
            raise InputError(f"there is no decision d.{self._name} for {named}")
        return Linear([(1.0, (self._name, ids))])

    def __iter__(self) -> NoReturn:
        raise InputError(f"loop over the instance's ids, and write d.{self._name}[{', '.join(self._decision.axes)}]")

    def _id(self, axis: int, given: Any) -> Any:
        places = self._decision.places[axis]
        if isinstance(given, Linear):
            _not_linear("it uses a decision as an id")
        if given.__hash__ and not isinstance(given, slice) and given in places:
            return self._ids[axis][places[given]]
        if _spelling(given) in self._spelt[axis]:
            return self._spelt[axis][_spelling(given)]
        raise InputError(unknown(list(self._decision.axes)[axis], str(given), self._spelt[axis]))


def rows_of(rule: Rule, instance: Any, decisions: Decisions) -> Iterator[Row]:
    """Call the rule's function. A comparison with no decision in it, as of an empty sum, is True or False."""
    answer = rule(instance, decisions)
    if answer is None:
        raise InputError("it returns nothing; return one comparison, or yield several")
    for row in answer if isinstance(answer, Iterable) and not isinstance(answer, str) else [answer]:
        if isinstance(row, Row):
            yield row
        elif not isinstance(row, bool | np.bool_):
            kind = "a sum with no limit" if isinstance(row, Linear) else f"a {type(row).__name__}"
            raise InputError(f"it gives {kind}; compare a sum of decisions with <=, >= or ==")
        elif not row:
            yield Row(Linear([], 1.0), "<=")


def as_rules(rows: Iterable[tuple[str, Row]], earlier: Rules | None) -> Rules:
    """Named rows as a matrix, below any earlier ones."""
    columns: dict[Key, int] = {}
    entries: list[tuple[int, int, float]] = []
    limits: list[tuple[float, float]] = []
    names: list[str] = []

    def add(name: str, terms: Iterable[tuple[Key, float]], lower: float, upper: float) -> None:
        entries.extend((len(names), columns.setdefault(key, len(columns)), weight) for key, weight in terms)
        limits.append((lower, upper))
        names.append(name)

    if earlier is not None:
        for i, name in enumerate(earlier.names):
            add(name, earlier.terms(i), earlier.lower[i], earlier.upper[i])
    for name, row in rows:
        weights, constant = row.body.flat()
        limit = 0.0 - constant
        add(name, weights.items(), -math.inf if row.sense == "<=" else limit, math.inf if row.sense == ">=" else limit)
    i, k, values = np.array(entries, dtype=float).reshape(-1, 3).T
    a = sparse.csr_array((values, (i.astype(int), k.astype(int))), (len(names), len(columns)))
    lower, upper = np.array(limits, dtype=float).reshape(-1, 2).T
    return Rules(tuple(columns), a, lower, upper, tuple(names))


def _total(terms: list[float]) -> float:
    """0.1 + 0.2 - 0.3 is 0, as its author meant."""
    total = math.fsum(terms)
    return 0.0 if abs(total) <= 1e-15 * max(map(abs, terms)) else total


def _spelling(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _number(value: Any) -> float:
    if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
        raise InputError(f"it combines a decision with {value!r}, which is not a finite number")
    return float(value)


def _not_linear(cause: str) -> NoReturn:
    raise InputError(f"it is not linear: {cause}")
