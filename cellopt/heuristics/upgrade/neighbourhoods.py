"""The parts that LNS frees: some locations may change, and all others keep their option."""

from dataclasses import replace

import numpy as np

from cellopt.engine.parts import Neighbourhoods, Part
from cellopt.engine.run import Run
from cellopt.formulations.upgrade.exact import exact
from cellopt.heuristics.upgrade.anneal import anneal, greedy
from cellopt.heuristics.upgrade.geography import geography
from cellopt.models.base import Floats, Ints
from cellopt.models.upgrade import Network, Plan


def around_an_upgrade(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    return np.argsort(_scattered_distances(network, plan, rng), kind="stable")[:size]


def upgrades_first(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    """Around an upgrade too, but reaching farther for other upgrades, so that two can give way to one."""
    km = _scattered_distances(network, plan, rng)
    return np.argsort(km * np.where(plan.option != network.existing, 0.25, 1), kind="stable")[:size]


def _scattered_distances(network: Network, plan: Plan, rng: np.random.Generator) -> Floats:
    places, upgraded = geography(network), np.flatnonzero(plan.option != network.existing)
    centre = rng.choice(upgraded if len(upgraded) else len(network.locations))
    scattered = places.km(places.home[centre]) * rng.lognormal(0, 0.6, len(network.locations))
    scattered[centre] = 0
    return scattered


def restrict(network: Network, plan: Plan, locations: Ints) -> Part:
    """Loads couple all cells, so the part keeps every cell that stands or may stand, and every pixel."""
    allowed = network.allowed & np.isin(network.location_of, locations)
    allowed[plan.option] = True
    return Part(replace(network, allowed=allowed), plan, lambda _, solved: solved)


def construct(run: Run[Network]) -> None:
    greedy(run)
    if run.plan is None:
        anneal(run.share(0.2, seconds=len(run.instance.options) / 10))


NEIGHBOURHOODS = Neighbourhoods(
    count=lambda network: len(network.locations),
    choices={"around an upgrade": around_an_upgrade, "upgrades first": upgrades_first},
    restrict=restrict,
    construct=construct,
    formulation=exact,
    first_size=8,
)
