"""A generated city of 3 x 5 km, and 19 variants of its traffic after Gribling's appendices B and C.

The functions and ranges are those of Table B.2. The thesis's sites and traffic map are not public, so the city
is ours, and so are the places of the hotspots. This city carries more traffic, so the peaks are 1.5 times the
table's in variant 3, twice in 5 to 7 and four times in 13. As printed, 3, 5 and 13 would need no upgrade.
Variant 7 also has the rectangle of 11, so that one variant needs ten upgrades or more.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset, Request
from cellopt.instances.upgrade.candidates import factor_for_load, pixel_table, site_tables
from cellopt.models.base import Bools, Floats
from cellopt.models.radio import Grid, Shadowing, sectors_on_sites, site_layout

WIDTH, HEIGHT = 3000, 5000
_MICRO_SITES = 60
_GRID = Grid(WIDTH // 50, HEIGHT // 50, 50)
_FINE = Grid(WIDTH // 10, HEIGHT // 10, 10)
# West, east, south and north, as in Table B.3.
MICRO, LEFT_MICRO = (800, 2200, 1400, 2900), (800, 1500, 1400, 2900)
# A unit of the thesis's traffic map, for each 10 m pixel (Figure 5.8).
_MBPS_A_UNIT = 0.026
# The basic scenario's highest load in 5.5.1, and "slightly below the threshold" as in 5.4.
BUSY_LOAD, QUIET_LOAD = 0.814, 0.58

Change = Callable[[Floats, Floats], Floats]


def add_hotspot(x: float, y: float, peak: float, reach: float) -> Change:
    """Function 1 of appendix C."""

    def change(xy: Floats, traffic: Floats) -> Floats:
        squared = ((xy - (x, y)) ** 2).sum(axis=1)
        return traffic + _MBPS_A_UNIT * peak * np.exp(-squared / (100 * reach)) * (squared <= reach**2)

    return change


def scale_rectangle(edges: Sequence[float], scale: float) -> Change:
    """Function 2."""
    return lambda xy, traffic: np.where(_inside(xy, edges), scale * traffic, traffic)


def fill_rectangle(edges: Sequence[float], level: float) -> Change:
    """Function 3, the thesis's scale_rectangle2."""
    return lambda xy, traffic: np.where(_inside(xy, edges), _MBPS_A_UNIT * level, traffic)


def _inside(xy: Floats, edges: Sequence[float]) -> Bools:
    west, east, south, north = edges
    return (west <= xy[:, 0]) & (xy[:, 0] < east) & (south <= xy[:, 1]) & (xy[:, 1] < north)


_SOUTH_WEST, _NORTH, _NORTH_EAST = (700, 900), (1300, 3700), (2300, 3500)
_BUSIER, _LEFT_DOUBLED = scale_rectangle(MICRO, 1.5), scale_rectangle(LEFT_MICRO, 2)
_NINTH = (scale_rectangle(MICRO, 1.35), add_hotspot(1900, 1700, 0.4, 50))
VARIANTS: tuple[tuple[Change, ...], ...] = (
    (add_hotspot(*_NORTH, 1, 300),),
    (add_hotspot(1100, 2500, 0.75, 250),),
    (add_hotspot(1100, 2500, 1.5, 150), add_hotspot(1800, 1900, 0.75, 100)),
    (add_hotspot(2200, 900, 1, 300), add_hotspot(1800, 1900, 0.5, 100)),
    (add_hotspot(*_NORTH_EAST, 1, 150),),
    (add_hotspot(*_SOUTH_WEST, 1.5, 150),),
    (_LEFT_DOUBLED, add_hotspot(*_NORTH_EAST, 1, 150), add_hotspot(*_SOUTH_WEST, 1.5, 150)),
    (_BUSIER,),
    _NINTH,
    (*_NINTH, add_hotspot(1000, 1600, 1.5, 25), add_hotspot(1600, 2700, 1.5, 25)),
    (_LEFT_DOUBLED,),
    (
        _LEFT_DOUBLED,
        add_hotspot(1100, 2300, 1.5, 35),
        add_hotspot(1500, 2700, 1.5, 35),
        add_hotspot(2000, 2400, 2, 25),
        add_hotspot(1800, 1900, 0.7, 350),
    ),
    (fill_rectangle(MICRO, 0.3),),
    (_BUSIER, add_hotspot(2000, 2600, 1.5, 50)),
    (_BUSIER, add_hotspot(1300, 1700, 3.5, 50)),
    (_BUSIER, add_hotspot(1700, 2000, 2.5, 50)),
    (_BUSIER, add_hotspot(1200, 2100, 4.5, 50)),
    (_BUSIER, add_hotspot(2000, 2600, 1.5, 50), add_hotspot(1000, 1800, 1.5, 50)),
    (_BUSIER, add_hotspot(1600, 2300, 1.5, 50), add_hotspot(1000, 1800, 1.5, 50)),
)


def city(request: Request, *, name: str, highest: float, changes: Sequence[Change] = ()) -> Dataset:
    """The traffic is first scaled so that the existing network's busiest cell has the load `highest`."""
    return town(request.seed, _FIRST, highest).dataset(name, changes)


@dataclass(frozen=True)
class Layout:
    """Traffic is a bell around the centre, `spread` metres wide, on a `floor` of that share of its peak."""

    macro_sites: int
    crowding: float
    floor: float
    spread: float
    texture_db: float = 2.0
    settings: Mapping[str, float] = field(default_factory=dict)


_FIRST = Layout(36, 0.3, 0.3, 1000.0)


@dataclass(frozen=True)
class Town:
    """`traffic` is on the fine pixels."""

    seed: int
    settings: Mapping[str, Any]
    macro_xy: Floats
    micro_xy: Floats
    sites: dict[str, pd.DataFrame]
    traffic: Floats

    def demand(self, changes: Sequence[Change]) -> Floats:
        traffic, xy = self.traffic, _FINE.xy
        for change in changes:
            traffic = change(xy, traffic)
        return np.bincount(_GRID.pixel_of(xy), traffic).astype(float)

    def dataset(self, name: str, changes: Sequence[Change]) -> Dataset:
        tables = self.sites | {"pixels": pixel_table(_GRID.xy, self.demand(changes))}
        return Dataset(name, tables, self.settings, note=f"Generated by cellopt from seed {self.seed}.")


def town(seed: int, layout: Layout, highest: float) -> Town:
    west, east, south, north = MICRO
    places = site_layout(layout.macro_sites, WIDTH, HEIGHT, seed=seed, crowding=layout.crowding)
    macro = sectors_on_sites(places, seed=seed, height=30.0, tilt=7.0, power_dbm=46.0, prefix="macro")
    micro = site_layout(_MICRO_SITES, east - west, north - south, seed=seed + 1) + np.array([west, south])
    sites, xy = site_tables(macro, micro), _FINE.xy
    from_centre = ((xy - np.array([west + east, south + north]) / 2) ** 2).sum(axis=1)
    texture = 10 ** (Shadowing(seed, sigma_db=layout.texture_db, decorrelation=200.0).loss_db("traffic", xy) / 10)
    traffic = (layout.floor + np.exp(-from_centre / (2 * layout.spread**2))) * texture
    demand = np.bincount(_GRID.pixel_of(xy), traffic).astype(float)
    traffic *= factor_for_load(sites, _GRID.xy, demand, highest, seed, **layout.settings)
    return Town(seed, {"shadowing_seed": seed, **layout.settings}, places, micro, sites, traffic)
