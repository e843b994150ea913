"""A user's traffic map."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cellopt.errors import InputError
from cellopt.instances.radio.places import in_degrees, in_metres, local_crs, metres, projected, read_places
from cellopt.instances.table_files import Source
from cellopt.models.base import Floats
from cellopt.models.radio import Grid, Sectors

_AMOUNTS = ("erlang", "erlangs", "demand", "mbps", "subscribers", "users", "population", "dwellings", "weight")
_FARTHEST_METRES = 100_000


@dataclass(frozen=True, eq=False)
class Traffic:
    """An `amount`, in the file's own unit, at each of the points `xy`."""

    xy: Floats
    amount: Floats

    def on(self, grid: Grid) -> Floats:
        """The amount in each pixel. What falls off the grid is left out, with a warning."""
        pixel = grid.pixel_of(self.xy)
        if lost := self.amount[pixel < 0].sum():
            share = 100 * lost / self.amount.sum()
            logging.getLogger("cellopt").warning("%.3g%% of the traffic lies outside the area and is left out", share)
        return np.bincount(pixel[pixel >= 0], self.amount[pixel >= 0], len(grid)).astype(float)


def read_traffic(
    source: Source, sectors: Sectors | None = None, *, further: Sequence[str] = (), quiet: bool = False
) -> Traffic:
    """Read places and their `traffic` (or `demand`, `population`, `dwellings`, ...), in the sectors' coordinates.

    `further` names other columns that the table's mapping may hold. A `quiet` reading says nothing.
    """
    table = read_places(source, [*further, "traffic"], "traffic", quiet=quiet)
    if not table.has("traffic"):
        raise InputError(f"{table.origin}: no column 'traffic', nor any of {', '.join(_AMOUNTS)}")
    if sectors is None:
        xy = metres(table) if in_metres(table) else projected(table, local_crs(table))
    elif sectors.crs is None and in_metres(table):
        xy = metres(table)
    elif sectors.crs is not None and in_degrees(table):
        xy = projected(table, sectors.crs)
    else:
        theirs = "x and y" if sectors.crs is None else "longitude and latitude"
        raise InputError(f"{table.origin}: the sectors are placed by {theirs}, so the traffic needs those columns too")
    if sectors is not None:
        gap = np.maximum(xy.min(axis=0) - sectors.xy.max(axis=0), sectors.xy.min(axis=0) - xy.max(axis=0)).max()
        if gap > _FARTHEST_METRES:
            raise InputError(
                f"{table.origin}: it lies {gap / 1000:,.0f} km from the sectors; is its projection theirs?"
            )
    amount = table.numbers("traffic", minimum=0)
    if not amount.any():
        raise InputError(f"{table.origin}: all its traffic is 0")
    return Traffic(xy, amount)
