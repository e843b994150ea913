"""What both annealers share: how they cool, and how they choose one HSN for all cells."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from cellopt.engine import search as driver
from cellopt.engine.rng import new_state
from cellopt.engine.run import Run
from cellopt.formulations.hopping.joint import Joint
from cellopt.models.base import Floats, Ints
from cellopt.models.hopping import Hopping, Plan
from cellopt.models.hopping.gsm import CYCLIC

_SWEEPS_A_MEASUREMENT = 4
# The worst TRX is lowered by weighing each TRX with a running mean of this power of its interference.
_POWER, _MEMORY, _LEAST_EMPHASIS = 6, 0.97, 0.05


class Search(Protocol):
    def sweep(self, temperature: float, emphasis: Floats, random: Ints) -> None:
        """Visit each hopping cell once, to lower the sum of each TRX's emphasis times its interference."""

    def measure(self) -> tuple[int, Floats]:
        """The count of prohibited pairs, and each TRX's interference."""

    def snapshot(self) -> Callable[[], Plan]:
        """The present plan. Most are soon beaten, so it is put together only on demand."""


@dataclass(frozen=True, order=True)
class Found:
    prohibited: int
    objective: float
    plan: Callable[[], Plan] = field(compare=False)


class _Cooling(driver.Walk):
    """A step is a sweep. Temperatures are in units of a TRX's present mean interference."""

    def __init__(self, run: Run[Hopping], search: Search, hot: float, cold: float) -> None:
        self.run, self.search, self.hot, self.cold, self.random = run, search, hot, cold, new_state(run.rng())
        self.is_total = run.instance.settings.objective == "total"
        self.batch = _SWEEPS_A_MEASUREMENT if self.is_total else 1
        prohibited, self.suffered = search.measure()
        self.found, self.emphasis = Found(prohibited, self._objective, search.snapshot()), np.ones(len(self.suffered))

    @property
    def _objective(self) -> float:
        return self.suffered.sum() if self.is_total else self.suffered.max()

    @property
    def settled(self) -> bool:
        return not (self.found.objective or self.found.prohibited)

    def advance(self, steps: int, progress: float) -> None:
        temperature = self.suffered.mean() * self.hot * (self.cold / self.hot) ** progress
        for _ in range(steps):
            self.search.sweep(temperature, self.emphasis, self.random)
            if self.run.stopped:
                break
        prohibited, self.suffered = self.search.measure()
        if (prohibited, objective := self._objective) < (self.found.prohibited, self.found.objective):
            self.found = Found(prohibited, objective, self.search.snapshot())
        if not self.is_total and objective:
            stress = (self.suffered / objective) ** _POWER
            self.emphasis = _MEMORY * self.emphasis + (1 - _MEMORY) * (stress / stress.mean() + _LEAST_EMPHASIS)


def cool(run: Run[Hopping], search: Search, hot: float, cold: float) -> Found:
    """The best plan of one cooling over the whole run."""
    driver.cool(run, walk := _Cooling(run, search, hot, cold))
    return walk.found


def cool_on_one_hsn(
    run: Run[Hopping], joint: Joint, search: Callable[[Joint], Search], hot: float, cold: float
) -> Found:
    """Cool with one HSN for all cells: cyclic or random, whichever does better in a short trial.

    Only cells with the same HSN can keep out of each other's way by their MAIOs. A search that is free to mix
    HSNs settles into patches, and pays at their borders.
    """
    places = [*np.flatnonzero(joint.hsns == CYCLIC), *np.flatnonzero(joint.hsns != CYCLIC)[:1]]
    tables = [joint.only(place) for place in places]
    if len(tables) == 1:
        return cool(run.share(), search(tables[0]), hot, cold)
    trials = [cool(run.share(0.06), search(table), hot, cold) for table in tables]
    return min(*trials, cool(run.share(), search(tables[trials.index(min(trials))]), hot, cold))
