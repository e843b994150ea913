"""The cooling loop that both annealers share."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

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


def cool(run: Run[Hopping], search: Search, hot: float, cold: float) -> Found:
    """The best plan on the way. Temperatures are in units of a TRX's present mean interference."""
    random, is_total = new_state(run.rng()), run.instance.settings.objective == "total"
    prohibited, suffered = search.measure()
    best = Found(prohibited, suffered.sum() if is_total else suffered.max(), search.snapshot())
    emphasis, done = np.ones(len(suffered)), 0
    while (progress := run.progress(done)) < 1 and (best.objective or best.prohibited):
        temperature = suffered.mean() * hot * (cold / hot) ** progress
        for _ in range(_SWEEPS_A_MEASUREMENT if is_total else 1):
            search.sweep(temperature, emphasis, random)
            done += 1
            if run.stopped:
                break
        prohibited, suffered = search.measure()
        objective = suffered.sum() if is_total else suffered.max()
        if (prohibited, objective) < (best.prohibited, best.objective):
            best = Found(prohibited, objective, search.snapshot())
        if not is_total and objective:
            stress = (suffered / objective) ** _POWER
            emphasis = _MEMORY * emphasis + (1 - _MEMORY) * (stress / stress.mean() + _LEAST_EMPHASIS)
    return best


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
