"""A network whose TCHs hop, and the evaluator of its plans."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from cellopt.errors import InputError
from cellopt.models import fap
from cellopt.models.base import Bools, Evaluation, Floats, Instance, Ints, Violation
from cellopt.models.fap import Network
from cellopt.models.hopping import rules
from cellopt.models.hopping.indicators import Deferred, indicators
from cellopt.models.hopping.plan import Allocation, Plan, static_plan
from cellopt.models.hopping.settings import Settings
from cellopt.models.hopping.simulation import mean_interference
from cellopt.models.rules import Decision

_LEVELS = {"full": "fully synchronised", "hop": "hop-synchronised", "async": "asynchronous"}


@dataclass(frozen=True, eq=False)
class Freedom:
    """A part of a plan to solve again: a cell may take the HSNs in hsns[cell]. One with none keeps to `held`."""

    held: Plan
    hsns: Bools


@dataclass(frozen=True, eq=False, repr=False)
class Hopping(Instance[Plan]):
    """A `fap` network that hops.

    network: that network, which has the arrays of cells, TRXs and channels.
    given: the user's allocation, which binds every plan.
    pinned: `given` is not the user's, but was built so that several runs share it.
    static[trx]: the channels of the user's static plan, to grow an allocation from, or None.
    draft: an allocation that a method made, and now finds HSNs and MAIOs for.
    """

    problem: ClassVar[str] = "hopping"
    name: str
    network: Network
    settings: Settings
    given: Allocation | None = None
    static: Ints | None = None
    draft: Allocation | None = None
    freedom: Freedom | None = None
    pinned: bool = False

    @property
    def allocation(self) -> Allocation:
        settled = self.given or self.draft
        assert settled is not None, "a run prepares an allocation before its method starts"
        return settled

    @property
    def cells(self) -> tuple[str, ...]:
        """The cells' ids."""
        return self.network.cells

    def decisions(self) -> dict[str, Decision]:
        """hsn[cell, hsn] is 1 if the cell hops by that HSN. Without hopping, or under explicit sequences, it is 0."""
        hsns = np.array(self.settings.hsns)
        free = np.asarray(self.freedom.hsns.any(axis=1)) if self.freedom else None

        def hsn(given: Plan | fap.Plan) -> Bools:
            plan = self._as_hopping(given)
            hops = (plan.allocation.hoppers(self.network) > 0) & (plan.sequence is None)
            return hops[:, None] & (plan.hsn[:, None] == hsns)

        axes = {"cell": self.cells, "hsn": hsns.tolist()}
        return {"hsn": Decision(axes, hsn, exists=None if free is None else lambda cell, _: bool(free[cell]))}

    def describe(self) -> str:
        return f"{self.network.describe()}, {self.settings.mode}, {_LEVELS[self.settings.synchronisation]}"

    def caveats(self) -> tuple[str, ...]:
        if self.restriction():
            scope = "other mobile allocations may do better; to ask about one alone, set allocation=PLAN"
        else:
            scope = "the instance asks for HSNs and MAIOs on the given mobile allocation, not for other kinds of plan"
        return (scope, *self.network.remarks)

    def restriction(self, start: Plan | fap.Plan | None = None) -> str | None:
        if self.given and not self.pinned:
            return None
        from_start = start is not None and not self._as_hopping(start).allocation.is_static
        return f"HSN and MAIO plans on the mobile allocation {'of the start' if from_start else 'that cellopt built'}"

    def starting_from(self, plan: Plan | fap.Plan) -> "Hopping":
        plan = self._as_hopping(plan)
        if plan.allocation.is_static:
            return replace(self, static=plan.allocation.steady)
        return replace(self, given=self.given or plan.allocation)

    def can_answer(self, start: Plan | fap.Plan) -> bool:
        start = self._as_hopping(start)
        return start.sequence is None and not start.allocation.is_static

    def evident_conflict(self) -> tuple[Violation, ...]:
        if self.given is None:
            return self.network.evident_conflict()
        return tuple(rules.wrong_allocation(self.network, self.given, self.settings))

    def suffered(self, plan: Plan) -> Floats:
        """Each TRX's interference in an average frame."""
        return mean_interference(self.network, plan, self.settings)

    def evaluate(self, plan: Plan | fap.Plan) -> Evaluation:
        plan = self._as_hopping(plan)
        network, settings, suffered = self.network, self.settings, self.suffered(plan)
        wrong_order = rules.wrong_parameters if plan.sequence is None else rules.wrong_sequences
        violations = (
            *rules.wrong_allocation(network, plan.allocation, settings),
            *(rules.other_allocation(network, plan.allocation, self.given) if self.given else ()),
            *wrong_order(network, plan, settings),
            *rules.prohibited_pairs(network, plan, settings),
        )
        objective = suffered.sum() if settings.objective == "total" else suffered.max()
        return Evaluation(
            float(objective), violations, Deferred(partial(indicators, network, plan, settings, suffered))
        )

    def _as_hopping(self, plan: Plan | fap.Plan) -> Plan:
        plan = static_plan(self.network, plan.channel) if isinstance(plan, fap.Plan) else plan
        if plan.allocation.steady.shape != self.network.cell_of.shape:
            counts = f"{len(plan.allocation.steady)} TRXs, but {self.name} has {len(self.network.cell_of)}"
            raise InputError(f"the plan has {counts}")
        return plan
