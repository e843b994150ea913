"""A city fitted to Gribling's section 5.4.1, with the hotspots of Table B.2 as printed, at places drawn by seed."""

from typing import NamedTuple

import numpy as np

from cellopt.instances.dataset import Dataset, Request
from cellopt.instances.upgrade import city
from cellopt.instances.upgrade.city import LEFT_MICRO, MICRO, Change, Layout, Town, fill_rectangle, scale_rectangle
from cellopt.instances.upgrade.tables import build_network
from cellopt.models.base import Floats
from cellopt.models.upgrade import Plan, Settings
from cellopt.models.upgrade.coupling import Coupling

# The thesis's cells carry a quarter of what ours do at the same load. It doubts its own unit of traffic (5.4.4).
LAYOUT = Layout(macro_sites=63, crowding=0.0, floor=0.3, spread=800.0, texture_db=4.0, settings={"efficiency": 0.147})
_MOST_DRAWS = 30
_LOAD_PRECISION = 1e-4


class Hotspot(NamedTuple):
    """It lies at the centre of so many neighbouring `sites`."""

    sites: int
    peak: float
    reach: float


_BUSIER, _LEFT_DOUBLED = scale_rectangle(MICRO, 1.5), scale_rectangle(LEFT_MICRO, 2)
_NINTH = (scale_rectangle(MICRO, 1.35), Hotspot(2, 0.4, 50))
TABLE_B2: tuple[tuple[Change | Hotspot, ...], ...] = (
    (Hotspot(1, 1, 300),),
    (Hotspot(1, 0.75, 250),),
    (Hotspot(1, 1, 150), Hotspot(3, 0.5, 100)),
    (Hotspot(1, 1, 300), Hotspot(3, 0.5, 100)),
    (Hotspot(3, 0.5, 150),),
    (Hotspot(2, 0.75, 150),),
    (Hotspot(3, 0.5, 150), Hotspot(2, 0.75, 150)),
    (_BUSIER,),
    _NINTH,
    (*_NINTH, Hotspot(2, 1.5, 25), Hotspot(2, 1.5, 25)),
    (_LEFT_DOUBLED,),
    (_LEFT_DOUBLED, Hotspot(2, 1.5, 35), Hotspot(2, 1.5, 35), Hotspot(2, 2, 25), Hotspot(2, 0.7, 350)),
    (fill_rectangle(MICRO, 0.075),),
    (_BUSIER, Hotspot(2, 1.5, 50)),
    (_BUSIER, Hotspot(2, 3.5, 50)),
    (_BUSIER, Hotspot(2, 2.5, 50)),
    (_BUSIER, Hotspot(2, 4.5, 50)),
    (_BUSIER, Hotspot(2, 1.5, 50), Hotspot(2, 1.5, 50)),
    (_BUSIER, Hotspot(2, 1.5, 50), Hotspot(2, 1.5, 50)),
)
# By section 6.1, the hotspots of later instances lie among the micro sites.
_LAST_AMONG_MACRO_SITES = 7


def basic(request: Request, *, name: str) -> Dataset:
    return city.town(request.seed, LAYOUT, city.BUSY_LOAD).dataset(name, ())


def variant(request: Request, *, name: str, number: int) -> Dataset:
    """As in section 6.1, a draw should overload the existing network, and not the one with every upgrade.

    The first such draw is kept. Where there is none, the very first is.
    """
    town, rng = city.town(request.seed, LAYOUT, city.QUIET_LOAD), np.random.default_rng([request.seed, number])
    draws = [[_placed(each, town, number, rng) for each in TABLE_B2[number - 1]] for _ in range(_MOST_DRAWS)]
    if draws[0] == draws[1]:
        return town.dataset(name, draws[0])
    network = build_network(town.dataset(name, ()), Settings(**town.settings))
    existing, upgraded = (network.coupling(Plan(at)) for at in (network.existing, network.first_option[1:] - 1))

    def suits(changes: list[Change]) -> bool:
        demand = town.demand(changes)
        return _is_overloaded(existing, demand) and not _is_overloaded(upgraded, demand)

    return town.dataset(name, next((each for each in draws if suits(each)), draws[0]))


def _is_overloaded(coupling: Coupling, demand: Floats) -> bool:
    """From an idle network the loads only rise, so the first one past the limit settles it."""
    coupling.traffic = demand[coupling.pixel].astype(float)
    load: Floats = np.zeros(coupling.count)
    while load.max() <= coupling.settings.load_limit:
        before, load = load, coupling.needed(load)
        if np.allclose(load, before, rtol=0, atol=_LOAD_PRECISION):
            return False
    return True


def _placed(change: Change | Hotspot, town: Town, number: int, rng: np.random.Generator) -> Change:
    if not isinstance(change, Hotspot):
        return change
    xy = town.macro_xy if number <= _LAST_AMONG_MACRO_SITES else town.micro_xy
    nearest = np.argsort(np.hypot(*(xy - rng.choice(xy)).T), kind="stable")[: change.sites]
    x, y = xy[nearest].mean(axis=0).round(-1)
    return city.add_hotspot(x, y, change.peak, change.reach)
