"""A model's index sets, from its variables' indices or, where it has none, from their names."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from cellopt.backends.compile import Compiled, CompiledPyomo
from cellopt.backends.cost_tables import CostTables
from cellopt.backends.matrix import Vector

_NAME = re.compile(r"([^\[(]*)[\[(](.*)[\])]_?|(\D*?)[_#.,]?(\d.*)|([^_#.,]*)[_#.,](.*)")
_MOST_AXES = 4
Label = tuple[str, tuple[str, ...]]


@dataclass(frozen=True)
class Axis:
    """An index set. `member` is each column's position in it, or -1 for a column that it does not index."""

    name: str
    ids: pd.Index
    member: Vector


def pyomo_labels(variables: Sequence[Any]) -> list[Label]:
    """Each variable's family and index."""
    families = {id(each): each for each in (variable.parent_component() for variable in variables)}
    names = {
        key: None if getattr(each, "indexed_by_name", False) else each.local_name for key, each in families.items()
    }
    return [_label(names[id(variable.parent_component())], variable.index()) for variable in variables]


def _label(family: str | None, index: Any) -> Label:
    if family is None:
        # In a model from a file, the whole name is an id too.
        family, ids = parse_name(index)
        return family, (*ids, index)
    return (
        parse_name(family) if index is None else (family, tuple(map(str, index if type(index) is tuple else (index,))))
    )


def parse_name(name: str) -> Label:
    """`x[3,a]`, `x(3_a)`, `x_3_a` and `x3.a` are all x with the index (3, a)."""
    match = _NAME.fullmatch(name)
    if not match:
        return name, ()
    family, index = (group for group in match.groups() if group is not None)
    return family, tuple(word.strip("'\" ()") for word in re.split("," if "," in index else "[_#.]", index))


class Indices:
    def __init__(self, labels: Sequence[Label]) -> None:
        self._family = pd.Series([family for family, _ in labels], dtype=object)
        self._table = pd.DataFrame(dict(enumerate(zip_longest(*(index for _, index in labels)))), dtype=object)
        self._table = self._table.reindex(self._family.index)

    def axes(self, decision: Vector) -> list[Axis]:
        """The index sets of the largest families of decisions. A family whose ids lie within one shares it."""
        found: list[Axis] = []
        sizes = self._family[decision].value_counts()
        for family in sizes.index[sizes > 1][: 2 * _MOST_AXES]:
            columns = np.flatnonzero(decision & (self._family == family).to_numpy())
            for position, values in self._table.iloc[columns].items():
                ids = pd.Index(values.dropna().unique())
                if len(ids) < 2:
                    continue
                fitting = (axis for axis in found if (axis.member[columns] < 0).all() and ids.isin(axis.ids).all())
                axis = min(fitting, key=lambda axis: len(axis.ids), default=None)
                if axis is None:
                    found.append(
                        axis := Axis(f"{position + 1} of {family}", _in_order(ids), np.full(len(decision), -1))
                    )
                axis.member[columns] = axis.ids.get_indexer(values)
        # An index that tells every column apart groups nothing, so one of that kind is enough.
        grouping = [axis for axis in found if len(axis.ids) < (axis.member >= 0).sum()]
        return (grouping or found[:1])[:_MOST_AXES]

    def holding(self, ids: Iterable[Any]) -> tuple[Vector, int]:
        """The columns whose index holds one of these ids, and how many ids of their kind there are."""
        wanted = [tuple(map(str, each)) if isinstance(each, tuple) else (str(each),) for each in ids]
        held, counts = np.zeros(len(self._table), dtype=bool), [(0, 0)]
        for length in {len(each) for each in wanted}:
            for first in range(self._table.shape[1] - length + 1):
                values = pd.MultiIndex.from_frame(self._table.iloc[:, first : first + length])
                found = values.isin([each for each in wanted if len(each) == length])
                held |= found
                counts.append((values[found].nunique(), -values.dropna().nunique()))
        # Their kind is the smallest set that holds the most of them.
        return held, -max(counts)[1]


@dataclass(frozen=True)
class Labels:
    """The index sets of one compilation, worked out when a neighbourhood first asks."""

    compiled: Compiled
    model: Any
    decision: Vector

    @cached_property
    def indices(self) -> Indices:
        if isinstance(self.model, CostTables):
            labels = [(*parse_name(each.name), each.values) for each in self.model.variables]
            own = [(family, (*ids, str(value))) for family, ids, values in labels for value in values]
            return Indices((own + [("paid", ())] * len(self.decision))[: len(self.decision)])
        if isinstance(self.compiled, CompiledPyomo):
            return Indices(pyomo_labels(self.compiled.variables))
        names = [variable.name for variable in self.model.proto.variables]
        return Indices([parse_name(name) for name in names[: len(self.decision)]])

    @cached_property
    def axes(self) -> list[Axis]:
        return self.indices.axes(self.decision)


def _in_order(ids: pd.Index) -> pd.Index:
    """Numbers rise, so that a run of them is a span of time or space."""
    numbers = pd.to_numeric(ids, errors="coerce")
    return ids if numbers.isna().any() else ids[np.argsort(numbers)]
