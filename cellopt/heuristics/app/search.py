"""A network as flat arrays, and one thread's working plan."""

import math
from typing import NamedTuple

import numpy as np

from cellopt.engine.run import Run
from cellopt.heuristics.app.kernels import TIES, Books, Links, Radio, State, measure, set_level, set_separation
from cellopt.models.app import LIMITS, Network, Plan
from cellopt.models.app.settings import DECIMALS, TOLERANCE
from cellopt.models.base import Floats, Ints
from cellopt.models.memo import per_instance

_OFF_DBM, _NO_FLOOR_DBM = -1e5, -1e4


class Tables(NamedTuple):
    radio: Radio
    books: Books


class Search:
    """A plan that can be changed a move at a time. `miss` holds what `measure` last found, by limit."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self.network = network
        self.radio, self.books = tables(network)
        count, pixels = len(network.antennas), len(network.pixels)
        nobody = (-1, -1, self.radio.covers_above, self.radio.covers_above)
        self.state = State(
            level=np.zeros(count, dtype=np.int64),
            top=np.tile(np.array(nobody, dtype=np.int64), (pixels, 1)),
            margin=np.zeros((pixels, 2)),
            totals=np.zeros(2),
            direct=np.zeros(count),
            spill=np.zeros((count, count) if any(network.budgets) else (0, 0)),
            separation=np.zeros((count, count), dtype=np.int8),
            separated=np.zeros(3, dtype=np.int64),
            offered=np.zeros(count),
            site_use=np.zeros(len(network.sites), dtype=np.int64),
        )
        self.level, self.miss = self.state.level, np.zeros(len(LIMITS))
        if any(network.budgets):
            self.state.separation[:] = network.separation(plan)
        for antenna, level in enumerate(network.levels(plan).tolist()):
            self.set(antenna, level)

    def set(self, antenna: int, level: int) -> None:
        set_level(self.radio, self.state, antenna, level)

    def separate(self, separation: Ints) -> None:
        """Take on a whole matrix of separations, at the cost of those that differ."""
        for i, j in np.argwhere(separation != self.state.separation).tolist():
            set_separation(self.radio, self.state, i, j, int(separation[i, j]))

    def measure(self) -> float:
        return measure(self.books, self.state, self.miss)

    def plan(self) -> Plan:
        return self.network.plan(self.level, self.state.separation)


def first_plan(run: Run[Network]) -> Plan:
    """The best plan so far, the user's start, the reference plan, or else as little as may be on."""
    network = run.instance
    least = network.plan(network.allowed.argmax(axis=1))
    given = [plan for plan in (run.start, network.reference, least) if plan is not None]
    if run.plan is None:
        for plan in given:
            run.offer(network.plan(network.levels(plan), plan.separation()))
    return run.plan or given[0]


@per_instance
def tables(network: Network) -> Tables:
    books = Books(
        network.site_of.astype(np.int64),
        np.array(network.antenna_cost),
        np.array(network.site_cost),
        float(network.settings.trx_cost),
        network.capacity,
        np.array([network.limits.get(name, math.nan) for name in LIMITS], dtype=float),
        float(network.traffic.sum()),
        network.settings.objective == "cost",
    )
    return Tables(_radio(network), books)


def _radio(network: Network) -> Radio:
    """Links that can neither cover their pixel nor change the objective are left out."""
    settings, count = network.settings, len(network.antennas)
    dbm = np.nan_to_num(network.powers, nan=_OFF_DBM)
    rank, cover = _rank(dbm) - np.arange(count)[:, None], int(_rank(settings.min_signal))
    gain = _rank(network.link_gain)
    highest = np.where(network.allowed, rank, rank[:, :1]).max(axis=1)[network.link_antenna] + gain
    counts = network.traffic + network.weight + ("min_coverage" in network.limits) > 0
    useful = np.where(highest > cover, counts[network.link_pixel], network.weight[network.link_pixel] > 0)
    antenna, pixel, gain, highest = (a[useful] for a in (network.link_antenna, network.link_pixel, gain, highest))
    ratio = 10 ** (network.link_gain[useful] / 10)

    def links(owner: Ints, other: Ints, owners: int, order: Ints | slice) -> Links:
        first = np.concatenate([[0], np.cumsum(np.bincount(owner, minlength=owners))])
        return Links(first, np.column_stack([other[order], gain[order], highest[order]]), ratio[order])

    floor = _NO_FLOOR_DBM if settings.interference_floor is None else settings.interference_floor
    return Radio(
        by_antenna=links(antenna, pixel, count, slice(None)),
        by_pixel=links(pixel, antenna, len(network.pixels), np.lexsort((-highest, pixel))),
        rank=rank,
        mw=10 ** (dbm / 10),
        traffic=np.array(network.traffic),
        weight=np.array(network.weight),
        leak=network.leak,
        covers_above=cover,
        interferes_above=int(_rank(floor)),
        overflows_within=int(_rank(settings.overflow_margin)) + TIES // 2,
        tolerated=(1 + TOLERANCE) / 10 ** (settings.cir_target / 10),
    )


def _rank(db: Floats | float) -> Ints:
    return np.round(np.asarray(db) * 10**DECIMALS).astype(np.int64) * TIES
