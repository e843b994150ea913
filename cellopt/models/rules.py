"""A user's rules: linear rows over a problem's decisions, as plain data."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[Any]
# A decision's name, and its ids.
Key = tuple[str, tuple[Any, ...]]
# Whole decisions are exact, so a row is off only by the error of adding it up. No big-M stretches this much.
SUM_NOISE = 1e-12
# Other decisions may come from a linear program.
_SOLVER_NOISE = 1e-6
_SHOWN_TERMS = 4


@dataclass(frozen=True, eq=False)
class Decision:
    """A family of numbers that every plan gives, such as "this cell uses that channel". Rules are linear in them.

    axes: the ids along each axis, by the axis's name, such as `{"cell": cells, "channel": channels}`.
    values: takes a plan, and returns an array with those axes. It may be a nested list, or a sparse array.
    lower, upper: no plan has a value outside these.
    whole: the values are whole numbers.
    exists: takes a position on each axis, and says whether that combination is a decision at all.
    """

    axes: Mapping[str, Sequence[Any]]
    values: Callable[[Any], Any]
    lower: float = 0.0
    upper: float = 1.0
    whole: bool = True
    exists: Callable[..., bool] | None = None

    @cached_property
    def places(self) -> list[dict[Any, int]]:
        """For each axis, the position of each id."""
        axes = (ids.tolist() if isinstance(ids, np.ndarray) else ids for ids in self.axes.values())
        return [{each: place for place, each in enumerate(ids)} for ids in axes]

    def locate(self, ids: tuple[Any, ...]) -> tuple[int, ...] | None:
        try:
            position = tuple(places[each] for places, each in zip(self.places, ids))
        except KeyError:
            return None
        return position if self.exists is None or self.exists(*position) else None


@dataclass(frozen=True, eq=False)
class Rules:
    """The rows lower <= a d <= upper. Column k is the decision `keys[k]`, and row i comes from the rule `names[i]`.

    With a `penalty` the rules are soft: a plan pays `penalty[i]` for each unit by which it misses row i.
    """

    keys: tuple[Key, ...]
    a: sparse.csr_array
    lower: Array
    upper: Array
    names: tuple[str, ...]
    penalty: Array | None = None

    def __len__(self) -> int:
        return len(self.names)

    def rows(self, kept: Any) -> "Rules":
        """These rows, and the decisions that they name."""
        kept = np.arange(len(self))[kept]
        a = self.a[kept]
        used = np.unique(a.indices)
        keys, names = tuple(self.keys[k] for k in used), tuple(self.names[i] for i in kept)
        penalty = None if self.penalty is None else self.penalty[kept]
        return Rules(keys, a[:, used], self.lower[kept], self.upper[kept], names, penalty)

    def given(self, fixed: Array, values: Array) -> "Rules":
        """The rules over the other decisions, once those that are `fixed` have their values."""
        spent, free = self.a @ np.where(fixed, values, 0.0), np.flatnonzero(~fixed)
        # What the whole rule forgives must not count against the part.
        forgiven = np.where(self.excess(values, np.zeros(len(values), dtype=bool)) == 0, self.a @ values, np.nan)
        lower, upper = np.fmin(self.lower, forgiven) - spent, np.fmax(self.upper, forgiven) - spent
        rest = replace(self, keys=tuple(self.keys[k] for k in free), a=self.a[:, free], lower=lower, upper=upper)
        return rest.rows(np.diff(rest.a.indptr) > 0)

    def excess(self, values: Array, whole: Array) -> Array:
        """How far each row is above its upper limit, or as a negative number below its lower one. 0 where it holds."""
        activity = self.a @ values
        tolerance = abs(self.a) @ (np.abs(values) * np.where(whole, SUM_NOISE, _SOLVER_NOISE))
        excess = activity - np.clip(activity, self.lower, self.upper)
        return np.where(np.abs(excess) <= tolerance, 0.0, excess)

    def units(self) -> Array:
        """The most that one decision adds to each row."""
        largest = np.zeros(len(self))
        np.maximum.at(largest, np.repeat(np.arange(len(self)), np.diff(self.a.indptr)), np.abs(self.a.data))
        return np.where(largest > 0, largest, 1.0)

    def terms(self, row: int) -> Iterator[tuple[Key, float]]:
        span = slice(self.a.indptr[row], self.a.indptr[row + 1])
        return zip((self.keys[k] for k in self.a.indices[span]), self.a.data[span].tolist())

    def text(self, row: int) -> str:
        """The row as a reader would write it, cut short if it is long."""
        terms = list(self.terms(row))
        words = [
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):g} '}"
            f"{name}[{', '.join(map(str, ids))}]"
            for (name, ids), weight in terms[:_SHOWN_TERMS]
        ]
        if len(terms) > _SHOWN_TERMS:
            words.append(f"+ {len(terms) - _SHOWN_TERMS:,} more terms")
        body, lower, upper = " ".join(words).removeprefix("+ ") or "0", self.lower[row], self.upper[row]
        if lower == upper:
            return f"{body} == {upper:.10g}"
        return f"{body} <= {upper:.10g}" if np.isfinite(upper) else f"{body} >= {lower:.10g}"


class Ruling:
    """Rules, with their decisions located in one instance."""

    def __init__(self, rules: Rules, decisions: Mapping[str, Decision]) -> None:
        self.rules, self.decisions = rules, decisions
        self.lower, self.upper, self.whole = (
            np.array([getattr(decisions[name], field) for name, _ in rules.keys], dtype=kind)
            for field, kind in (("lower", float), ("upper", float), ("whole", bool))
        )
        # For each family of decisions: its columns in the rules, and their positions along each of its axes.
        self.families: dict[str, tuple[Array, tuple[Array, ...]]] = {}
        for family in {name for name, _ in rules.keys}:
            columns = [k for k, (name, _) in enumerate(rules.keys) if name == family]
            positions = np.array([decisions[family].locate(rules.keys[k][1]) for k in columns], dtype=np.int64)
            self.families[family] = np.array(columns), tuple(positions.T)

    def values(self, plan: Any) -> Array:
        values = np.zeros(len(self.rules.keys))
        for name, (columns, positions) in self.families.items():
            array = self.decisions[name].values(plan)
            picked = (sparse.csr_array(array) if sparse.issparse(array) else np.asarray(array))[positions]
            values[columns] = picked.toarray() if isinstance(picked, sparse.sparray) else picked
        return values

    def excess(self, plan: Any) -> Array:
        return self.rules.excess(self.values(plan), self.whole)

    def implied_limits(self) -> tuple[Array, Array]:
        """For each decision, limits that every plan within the rules keeps. Each row is read on its own."""
        rules, lower, upper = self.rules, self.lower.copy(), self.upper.copy()
        if rules.penalty is not None:
            return lower, upper
        row, column = np.repeat(np.arange(len(rules)), np.diff(rules.a.indptr)), rules.a.indices
        for weight, limit in ((rules.a.data, rules.upper), (-rules.a.data, -rules.lower)):
            with np.errstate(invalid="ignore"):
                least = weight * np.where(weight > 0, self.lower[column], self.upper[column])
                others = np.where(
                    np.diff(rules.a.indptr)[row] == 1, 0, np.bincount(row, least, len(rules))[row] - least
                )
                reach = np.abs(limit) + np.bincount(row, np.abs(np.nan_to_num(least, neginf=0)), len(rules))
                noise = np.where(self.whole[column].all(), SUM_NOISE, _SOLVER_NOISE) * reach[row]
                # A real decision would settle on the edge of any slack, so alone in its row it gets none.
                noise[(np.diff(rules.a.indptr)[row] == 1) & ~self.whole[column]] = 0
                edge = (limit[row] - others + 2 * noise) / weight
            np.fmin.at(upper, column[weight > 0], edge[weight > 0])
            np.fmax.at(lower, column[weight < 0], edge[weight < 0])
        lower = np.where(~self.whole & np.isclose(lower, upper, rtol=SUM_NOISE, atol=0), upper, lower)
        return np.where(self.whole, np.ceil(lower), lower), np.where(self.whole, np.floor(upper), upper)


def one_hot(columns: Array, count: int, rows: Array | None = None, height: int | None = None) -> sparse.csr_array:
    """For `Decision.values`: a 1 in each row's column. A column outside 0 to count - 1 marks nothing."""
    rows = np.arange(len(columns)) if rows is None else rows
    known = (columns >= 0) & (columns < count)
    shape = (len(columns) if height is None else height, count)
    return sparse.csr_array((np.ones(known.sum(), dtype=bool), (rows[known], columns[known])), shape)
