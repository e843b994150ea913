"""Areas for large-neighbourhood search: a few antennas that overlap, with the rest held as they are."""

from dataclasses import replace

import numpy as np

from cellopt.engine.parts import Neighbourhoods, Part, grow
from cellopt.engine.run import Run
from cellopt.formulations.app.exact import native
from cellopt.heuristics.app.anneal import anneal
from cellopt.heuristics.app.search import first_plan
from cellopt.models.app import Network, Plan
from cellopt.models.app.criteria import receive
from cellopt.models.base import Floats, Ints


def restrict(network: Network, plan: Plan, antennas: Ints) -> Part:
    """The whole network with narrower choices. Formulations give rows only to the pixels that those can change.

    A freed antenna may go off, or to a level next to its own; one that is off, to its lowest, middle or highest.
    """
    level, levels = network.levels(plan), np.arange(network.allowed.shape[1])
    held = ~np.isin(np.arange(len(level)), antennas)
    highest = (~np.isnan(network.powers)).sum(axis=1)
    steps = (np.abs(levels - level[:, None]) <= 1) | (levels == 0)
    steps |= (level == 0)[:, None] & ((levels == highest[:, None]) | (levels == (highest[:, None] + 1) // 2))
    allowed = network.allowed & np.where(held[:, None], levels == level[:, None], steps)
    part = replace(network, allowed=allowed, held=held, held_separation=network.separation(plan))
    return Part(part, plan, lambda whole, share: share)


def anywhere(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    return _area(network, plan.on.astype(float), size, rng)


def interfered(network: Network, plan: Plan, size: int, rng: np.random.Generator) -> Ints:
    reception = receive(network, plan, network.separation(plan))
    low = reception.below(network.settings.cir_target)
    harm = np.bincount(reception.server[low], network.weight[low], len(plan.power)).astype(float)
    return _area(network, harm, size, rng)


def _area(network: Network, weight: Floats, size: int, rng: np.random.Generator) -> Ints:
    first = rng.choice(len(weight), p=weight / weight.sum() if weight.any() else None)
    return grow(network.overlap, int(first), size, rng)


def construct(run: Run[Network]) -> None:
    first_plan(run)
    while run.plan is None and not run.stopped and run.progress() < 0.3:
        anneal(run.share(0.2, seconds=0.02 * len(run.instance.antennas)))
        if run.iterations is not None or native.fits(run.instance, 200_000):
            return


NEIGHBOURHOODS = Neighbourhoods(
    count=lambda network: len(network.antennas),
    choices={"an area": anywhere, "an interfered area": interfered},
    restrict=restrict,
    construct=construct,
    formulation=native,
    first_size=2,
)
