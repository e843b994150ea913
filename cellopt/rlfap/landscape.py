"""What the searches share: an instance as the arrays that kernels take, and the scale of its costs."""

from dataclasses import dataclass

import numpy as np

from cellopt.rlfap.crossover import Graph, graph_of
from cellopt.rlfap.moves import Bands, Choices, bands_of, choices_of
from cellopt.rlfap.network import Network, Plan
from cellopt.rlfap.reduction import Reduction, reduced
from cellopt.rlfap.units import Units
from cellopt.toolkit import Floats, Ints, per_instance


@dataclass(frozen=True, eq=False)
class Landscape:
    """free: the units that have a choice.
    price: each constraint's cost. A hard one costs more than any feasible plan does.
    cheapest, dearest: the range of the soft costs.
    """

    reduction: Reduction
    bands: Bands
    choices: Choices
    graph: Graph
    free: Ints
    price: Floats
    cheapest: float
    dearest: float

    @property
    def units(self) -> Units:
        return self.reduction.units

    def values(self, plan: Plan | None, rng: np.random.Generator) -> Ints:
        """The plan's values, with random ones where it gives none that a unit may take."""
        drawn = rng.integers(self.units.count)
        if plan is None:
            return drawn
        return np.where(self.reduction.whole.values(plan) >= 0, self.reduction.values(plan), drawn)


@per_instance
def landscape_of(network: Network) -> Landscape | None:
    """None if some unit has no value at all."""
    reduction = reduced(network)
    units = reduction.units
    if not units.count.all():
        return None
    steps = np.where(units.exists, units.own - units.own.min(axis=1, keepdims=True), 0.0)
    soft = np.append(units.between.cost[np.isfinite(units.between.cost)], steps[steps > 0])
    cheapest, dearest = (soft.min(), soft.max()) if len(soft) else (1.0, 1.0)
    price = np.minimum(units.between.cost, units.ceiling)
    arrays = bands_of(network, units), choices_of(network, units), graph_of(units)
    return Landscape(reduction, *arrays, np.flatnonzero(units.count > 1), price, float(cheapest), float(dearest))
