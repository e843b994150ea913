"""A model's active constraints in the compiler's order, listed without looking into its blocks of rows."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component_namer import index_repr

from cellopt.backends.blocks import Packed, packed_rows
from cellopt.backends.components import ORDER


@dataclass(frozen=True, eq=False)
class BlockRows:
    """A block as it was when the model was compiled."""

    component: Any
    packed: Packed

    def __len__(self) -> int:
        return len(self.packed.keys)

    def __getitem__(self, row: int) -> Any:
        return self.component[self.packed.keys[row]]

    @cached_property
    def row_of(self) -> dict[Any, int]:
        return {key: row for row, key in enumerate(self.packed.keys.tolist())}


class Sources(Sequence[Any]):
    """`groups` holds blocks, and lists of the ordinary constraints between them.

    Taking a block's constraint from this sequence turns the block into ordinary rows. Its other methods do not.
    """

    def __init__(self, model: Any) -> None:
        self.groups: list[BlockRows | list[Any]] = []
        ordinary: list[Any] = []
        # A Reference shows rows a second time.
        seen: set[int] = set()
        for component in model.component_objects(pyo.Constraint, active=True, sort=ORDER):
            if packed := packed_rows(component):
                self.groups += [ordinary, BlockRows(component, packed)]
                ordinary = []
            else:
                rows = {id(row): row for row in component.values(ORDER) if row.active and id(row) not in seen}
                ordinary += rows.values()
                seen.update(rows)
        self.groups.append(ordinary)
        self.starts = list(accumulate(map(len, self.groups), initial=0))

    def __len__(self) -> int:
        return self.starts[-1]

    def __getitem__(self, position: Any) -> Any:
        group, row = self._locate(position)
        return group[row]

    def name(self, position: int) -> str:
        group, row = self._locate(position)
        if isinstance(group, BlockRows):
            return group.component.name + index_repr(group.packed.keys[row])
        return group[row].name

    def position(self, row: Any) -> int | None:
        """Where a single constraint stands, if it was compiled."""
        if id(row) in self._ordinary:
            return self._ordinary[id(row)]
        start, block = self._blocks.get(id(row.parent_component()), (0, None))
        found = block.row_of.get(row.index()) if block else None
        return None if found is None else start + found

    def packed_positions(self, component: Any) -> dict[Any, int] | None:
        """Where each row of a block stands, by its key, if the block was compiled and is still packed."""
        start, block = self._blocks.get(id(component), (0, None))
        if block is None or not packed_rows(component):
            return None
        return {key: position for position, key in enumerate(block.packed.keys.tolist(), start)}

    @cached_property
    def _blocks(self) -> dict[int, tuple[int, BlockRows]]:
        placed = zip(self.starts, self.groups)
        return {id(group.component): (start, group) for start, group in placed if isinstance(group, BlockRows)}

    @cached_property
    def _ordinary(self) -> dict[int, int]:
        lists = ((start, group) for start, group in zip(self.starts, self.groups) if isinstance(group, list))
        return {id(row): position for start, group in lists for position, row in enumerate(group, start)}

    def _locate(self, position: int) -> tuple[BlockRows | list[Any], int]:
        position = range(len(self))[position]
        group = bisect_right(self.starts, position) - 1
        return self.groups[group], position - self.starts[group]
