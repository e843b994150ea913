"""The second stage of the lexicographic order: the fewest shuffles and changes at no higher objective."""

from dataclasses import dataclass

import numpy as np

from cellopt.formulations.base import Built, formulation
from cellopt.formulations.pci.native import NativeModel
from cellopt.models.base import Evaluation, Instance, Violation
from cellopt.models.pci import Network, Plan
from cellopt.models.pci.layers import shuffle_pcis
from cellopt.models.rules import Decision

_RESOLUTION = 2.0**40


@dataclass(frozen=True, eq=False, repr=False)
class Ties(Instance[Plan]):
    """The network's plans whose objective is at most `ceiling`, valued by their tiebreak."""

    name: str
    network: Network
    ceiling: float

    def evaluate(self, plan: Plan) -> Evaluation:
        verdict = self.network.evaluate(plan)
        shuffles, changes = verdict.tiebreak
        dearer = (Violation("ceiling", (), "the objective rises"),) * (verdict.objective > self.ceiling * (1 + 1e-12))
        return Evaluation(shuffles * (len(self.network.cells) + 1) + changes, verdict.violations + dearer)

    def decisions(self) -> dict[str, Decision]:
        return self.network.decisions()

    def describe(self) -> str:
        return self.network.describe()


@formulation("fewest changes", "the fewest changes among equally good plans", size=None, native=True)
def fewest_changes(ties: Ties) -> Built:
    network = ties.network
    native = NativeModel(network, keep_live=True)
    room = max(ties.ceiling * (1 + 1e-12) - network.floor, 0.0)
    # Rounding down loses no plan. The evaluator turns away any that it lets in.
    scale = 2.0 ** np.floor(np.log2(_RESOLUTION / (sum(weight for weight, _ in native.terms) or 1)))
    native.model.add(sum(int(weight * scale) * flag for weight, flag in native.terms) <= int(room * scale) + 1)
    taken = zip(*(axis.tolist() for axis in shuffle_pcis(network).nonzero()))
    shuffles = sum(native.has(i, pci) for i, pci in taken if not network.locked[i])
    native.model.minimize((len(network.cells) + 1) * shuffles + native.changes())
    return native.built()
