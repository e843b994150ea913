"""The design criteria of sections 2.3.3 and 2.3.5: the definition of both problems."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from cellopt.models.app.plan import Plan
from cellopt.models.app.settings import DECIMALS, TOLERANCE, Settings
from cellopt.models.base import Bools, Floats, Ints


class Data(Protocol):
    """What the criteria read of a network."""

    separates: ClassVar[bool]

    @property
    def settings(self) -> Settings: ...
    @property
    def antennas(self) -> tuple[str, ...]: ...
    @property
    def pixels(self) -> tuple[str, ...]: ...
    @property
    def site_of(self) -> Ints: ...
    @property
    def site_cost(self) -> Floats: ...
    @property
    def antenna_cost(self) -> Floats: ...
    @property
    def traffic(self) -> Floats: ...
    @property
    def first_link(self) -> Ints: ...
    @property
    def link_pixel(self) -> Ints: ...
    @property
    def link_gain(self) -> Floats: ...
    @property
    def capacity(self) -> Floats: ...
    @property
    def leak(self) -> Floats: ...
    def separation(self, plan: Plan) -> Ints: ...


@dataclass(frozen=True, eq=False)
class Reception:
    """By pixel. A server is -1 where there is none; of equal signals, the antenna listed first serves.

    `cir` is a plain ratio: infinite where nothing interferes, and NaN where the pixel is not covered.
    """

    server: Ints
    signal_dbm: Floats
    second: Ints
    second_dbm: Floats
    cir: Floats

    @property
    def covered(self) -> Bools:
        return self.server >= 0

    def below(self, threshold_db: float) -> Bools:
        return self.cir * (1 + TOLERANCE) < 10 ** (threshold_db / 10)


@dataclass(frozen=True, eq=False)
class Loads:
    """By antenna. `direct` is the traffic of its own pixels, and `offered` that after overflow."""

    direct: Floats
    offered: Floats
    trxs: Ints
    capacity: Floats
    carried: Floats

    @property
    def blocked(self) -> Floats:
        return self.offered - self.carried


def signals(network: Data, plan: Plan) -> Iterator[tuple[int, Ints, Floats]]:
    """Each active antenna, the pixels that it reaches, and its signal there in dBm (2.3)."""
    for antenna in np.flatnonzero(plan.on).tolist():
        links = slice(network.first_link[antenna], network.first_link[antenna + 1])
        yield antenna, network.link_pixel[links], np.round(plan.power[antenna] + network.link_gain[links], DECIMALS)


def receive(network: Data, plan: Plan, separation: Ints) -> Reception:
    """Best and second server, and the CIR of (2.20), which with no separations is that of (2.2)."""
    settings, count = network.settings, len(network.pixels)
    server, second = np.full(count, -1), np.full(count, -1)
    best, next_best = np.full(count, settings.min_signal), np.full(count, settings.min_signal)
    received = list(signals(network, plan))
    for antenna, pixels, dbm in received:
        ahead = dbm > next_best[pixels]
        pixels, dbm = pixels[ahead], dbm[ahead]
        wins = dbm > best[pixels]
        second[pixels], next_best[pixels] = np.where(wins, server[pixels], antenna), np.minimum(dbm, best[pixels])
        server[pixels[wins]], best[pixels[wins]] = antenna, dbm[wins]

    interference = np.zeros(count)
    floor = -np.inf if settings.interference_floor is None else settings.interference_floor
    for antenna, pixels, dbm in received:
        leak = network.leak[separation[antenna]]
        leak[antenna] = 0
        interference[pixels] += (dbm > floor) * leak[server[pixels]] * 10 ** (dbm / 10)
    with np.errstate(divide="ignore"):
        cir = np.where(server >= 0, 10 ** (best / 10) / interference, np.nan)
    return Reception(server, best, second, next_best, cir)


def overflows(network: Data, reception: Reception) -> tuple[Ints, Ints, Floats]:
    """Best server, second server and amount: what each pixel would pass on if those two were separated."""
    direct = _direct(network, reception)
    excess = np.maximum(direct - network.capacity[-1], 0)
    blocked_share = np.divide(excess, direct, out=np.zeros(len(direct)), where=excess > 0)
    margin = np.round(reception.signal_dbm - reception.second_dbm, DECIMALS)
    near = (reception.second >= 0) & (margin <= network.settings.overflow_margin)
    source = reception.server[near]
    return source, reception.second[near], blocked_share[source] * network.traffic[near]


def load(network: Data, plan: Plan, separation: Ints, reception: Reception) -> Loads:
    """Traffic and TRXs. What overflows leaves its best server, so that it counts once."""
    direct, count = _direct(network, reception), len(network.antennas)
    source, target, amount = overflows(network, reception)
    amount = amount * (separation[source, target] > 0)
    offered = direct - np.bincount(source, amount, count) + np.bincount(target, amount, count)
    trxs = np.where(plan.on, 1 + np.searchsorted(network.capacity[1:-1], offered), 0)
    capacity = network.capacity[trxs]
    return Loads(direct, offered, trxs, capacity, np.minimum(offered, capacity))


def criteria(network: Data, plan: Plan) -> dict[str, Any]:
    """Every criterion by name. Those that a limit bounds are in that limit's own terms."""
    settings, traffic, separation = network.settings, network.traffic, network.separation(plan)
    reception = receive(network, plan, separation)
    loads, covered = load(network, plan, separation, reception), reception.covered
    sites = np.unique(network.site_of[plan.on])
    carried, capacity, trxs = float(loads.carried.sum()), float(loads.capacity.sum()), int(loads.trxs.sum())
    cost = float(network.site_cost[sites].sum() + network.antenna_cost[plan.on].sum() + settings.trx_cost * trxs)
    under_target, under_low = reception.below(settings.cir_target), reception.below(settings.cir_low)
    interfered = np.isfinite(reception.cir)
    cir_db = 10 * np.log10(reception.cir[interfered])
    found = {
        "coverage": float(covered.mean()),
        "traffic_coverage": _share(traffic[covered].sum(), traffic.sum(), empty=1.0),
        "carried": _share(carried, traffic.sum(), empty=1.0),
        "blocked": _share(loads.blocked.sum(), carried),
        "excess": _share(capacity - carried, capacity),
        "cost": cost,
        "antennas": int(plan.on.sum()),
        "sites": len(sites),
        "trxs": trxs,
        "carried_traffic": carried,
        "blocked_traffic": float(loads.blocked.sum()),
        "capacity": capacity,
        "revenue": settings.revenue * carried,
        "traffic_below_target": float(traffic[under_target].sum()),
        "traffic_below_low": float(traffic[under_low].sum()),
        "pixels_below_target": int(under_target.sum()),
        "pixels_below_low": int(under_low.sum()),
        "mean_cir_db": float(cir_db.mean()) if len(cir_db) else None,
        "weighted_cir_db": float(np.average(cir_db, weights=traffic[interfered]))
        if traffic[interfered].any()
        else None,
    }
    if network.separates:
        found |= {f"separations{gap}": int((separation == gap).sum()) // 2 for gap in (1, 2)}
        found["overflow_carried"] = carried - float(np.minimum(loads.direct, network.capacity[-1]).sum())
    return found


def _direct(network: Data, reception: Reception) -> Floats:
    covered = reception.covered
    return np.bincount(reception.server[covered], network.traffic[covered], len(network.antennas)).astype(float)


def _share(part: float, whole: float, empty: float = 0.0) -> float:
    return float(part / whole) if whole else empty
