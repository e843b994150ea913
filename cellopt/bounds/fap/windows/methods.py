"""The methods `colgen` and `decompose`."""

import math

from threadpoolctl import threadpool_limits

from cellopt.bounds.fap.windows.stages import Stages
from cellopt.engine.run import Run
from cellopt.formulations.fap.windows import Windows
from cellopt.models.fap import Network

# The share of the time that each width of window has to show what it can do.
_TRIAL = 0.02


def colgen(run: Run[Network]) -> None:
    """One piece, which grows to the whole network if pricing allows. An iteration is a round of pricing."""
    Decomposition(run, "colgen", most_pieces=1).ascend(run)


def decompose(run: Run[Network]) -> None:
    """As many overlapping pieces as there is time for."""
    Decomposition(run, "decompose").ascend(run)


class Decomposition:
    """Narrow windows allow large pieces, and wide ones see adjacent channels. The better so far gets the time."""

    def __init__(self, run: Run[Network], method: str, most_pieces: float = math.inf) -> None:
        # Every interference value is at least 0, so that much is proved before the first step.
        run.certify(method, 0.0, {})
        network, costs = run.instance, run.instance.interference
        self.method, self._trial = method, _TRIAL * run.remaining
        self._dearest = (costs.co + costs.adjacent) @ (network.demand[costs.cell] * network.demand[costs.neighbour])
        widths = [Windows(network, 2)] if self._dearest else []
        if widths and widths[0].uniform:
            widths.insert(0, Windows(network, 1))
        self._rivals = [Stages(windows, most_pieces, run.rng()) for windows in widths]

    @property
    def bound(self) -> float:
        return max((stages.best for stages in self._rivals), default=0.0)

    def ascend(self, run: Run[Network]) -> None:
        """Go on from where the last call ended."""
        with threadpool_limits(1, "blas"):
            while (stages := self._next(run)) and (proved := stages.next(run, self.method)):
                bound, arrays = proved
                if bound > 2 * self._dearest:
                    run.prove_infeasible()
                else:
                    run.certify(self.method, bound, arrays)

    def _next(self, run: Run[Network]) -> Stages | None:
        rivals = [stages for stages in self._rivals if not stages.converged]
        if not rivals or run.progress(sum(stages.rounds_done for stages in self._rivals)) >= 1:
            return None
        if run.iterations is not None:
            return min(rivals, key=lambda stages: stages.rounds_done)
        behind = min(rivals, key=lambda stages: stages.spent)
        on_trial = behind.spent < self._trial or not self.bound
        return behind if on_trial else max(rivals, key=lambda stages: stages.best)
