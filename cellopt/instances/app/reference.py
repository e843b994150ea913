"""A generated network's reference plan, by simple rules, and the limits that it sets."""

from dataclasses import dataclass, replace

import numpy as np

from cellopt.instances.app.plans import plan_table
from cellopt.instances.app.tables import read_network
from cellopt.instances.dataset import Dataset
from cellopt.models.app import LIMITS, Network, Plan, SeparatedNetwork, Settings
from cellopt.models.app.criteria import load, receive
from cellopt.models.app.matrices import CO_THRESHOLD_DB, interfered
from cellopt.models.base import Floats, Ints

# The thesis's green-field network has 7 separations an antenna. It does not say how many are of each kind.
_SEPARATIONS_AN_ANTENNA = (5, 2)
# In a small network those would separate every pair.
_MOST_SHARE_OF_PAIRS = (0.2, 0.1)
# A cell is taken to lie this far ahead of its antenna.
_AHEAD_METRES = 500.0


@dataclass(frozen=True)
class Operator:
    """A plan like the thesis's given ones, with its counts. Sites follow the traffic's density to the power `focus`."""

    antennas: int
    separations: int
    focus: float


def central_sites(site_xy: Floats, xy: Floats, traffic: Floats, count: int) -> Ints:
    """Sites opened one by one, each where it most shortens the traffic's way to its nearest open site."""
    busy = traffic > 0
    distance = np.hypot(*(site_xy[:, None, axis] - xy[busy, axis] for axis in (0, 1))).astype(np.float32)
    nearest, opened = np.full(busy.sum(), np.inf, dtype=np.float32), np.zeros(len(site_xy), dtype=bool)
    for _ in range(count):
        site = np.where(opened, np.inf, np.minimum(distance, nearest) @ traffic[busy]).argmin()
        nearest, opened[site] = np.minimum(nearest, distance[site]), True
    return np.flatnonzero(opened)


def with_reference(dataset: Dataset, power: Floats, settings: Settings, operator: Operator | None = None) -> Dataset:
    """Add the plan with these powers, and limits that it meets both with its separations and without."""
    separated = read_network(SeparatedNetwork, dataset, settings)
    if operator is None:
        plan = _separate_worst_pairs(separated, Plan(power))
    else:
        power = _busiest(separated, Plan(power), operator.antennas)
        plan = _separate_neighbours(separated, Plan(power), operator.separations)
    direct, overflowing = separated.limits_of(Plan(power)), separated.limits_of(plan)
    limits = {name: (min if name.startswith("min") else max)(direct[name], overflowing[name]) for name in LIMITS}
    return replace(dataset, tables={**dataset.tables, "reference": plan_table(separated, plan)}, settings=limits)


def _separate_worst_pairs(network: Network, plan: Plan) -> Plan:
    """The pairs that interfere on most traffic are separated by 2, and the next by 1."""
    reception = receive(network, plan, plan.separation())
    harm = interfered(network, plan, reception, network.traffic, CO_THRESHOLD_DB)
    pairs = np.argwhere(np.triu(harm + harm.T) > 0)
    pairs = pairs[np.argsort(-(harm + harm.T)[tuple(pairs.T)], kind="stable")]
    active = int(plan.on.sum())
    ones, twos = (
        min(each * active, int(share * active * (active - 1) / 2))
        for each, share in zip(_SEPARATIONS_AN_ANTENNA, _MOST_SHARE_OF_PAIRS)
    )
    return _separate_first(network, plan, pairs, ones, twos)


def _busiest(network: Network, plan: Plan, count: int) -> Floats:
    """The plan's powers, with only the antennas that serve most traffic left on."""
    separation = plan.separation()
    served = load(network, plan, separation, receive(network, plan, separation)).direct
    kept = np.argsort(np.where(plan.on, -served, np.inf), kind="stable")[:count]
    return np.where(np.isin(np.arange(len(served)), kept), plan.power, np.nan)


def _separate_neighbours(network: Network, plan: Plan, count: int) -> Plan:
    """An operator separates the cells that hand over to each other, which on a map are the nearest."""
    bearing, active = np.radians(network.azimuth), np.flatnonzero(plan.on)
    cell = network.antenna_xy + _AHEAD_METRES * np.column_stack([np.sin(bearing), np.cos(bearing)])
    pairs = active[np.column_stack(np.triu_indices(len(active), 1))]
    pairs = pairs[np.argsort(np.hypot(*(cell[pairs[:, 0]] - cell[pairs[:, 1]]).T).round(3), kind="stable")]
    twos = count * _SEPARATIONS_AN_ANTENNA[1] // sum(_SEPARATIONS_AN_ANTENNA)
    return _separate_first(network, plan, pairs, count - twos, twos)


def _separate_first(network: Network, plan: Plan, pairs: Ints, ones: int, twos: int) -> Plan:
    if network.settings.max_separations1 is not None:
        ones = network.settings.max_separations1
    if network.settings.max_separations2 is not None:
        twos = network.settings.max_separations2
    pairs = pairs[: ones + twos]
    return Plan(plan.power, np.column_stack([pairs, np.where(np.arange(len(pairs)) < twos, 2, 1)]))
