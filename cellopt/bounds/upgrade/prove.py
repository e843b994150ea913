"""The cutting loop of `exact`, made fast: a local search finds most of the plans to cut off, the solver the rest."""

import math

import numpy as np

from cellopt.engine.exact import solve_built
from cellopt.engine.rng import below, new_state
from cellopt.engine.run import Run
from cellopt.formulations.base import Value, modelling
from cellopt.formulations.rules import add_rules
from cellopt.formulations.upgrade.cuts import Cut, Separator
from cellopt.formulations.upgrade.decisions import rules_as_cuts
from cellopt.formulations.upgrade.exact import add_cut, choice_model, exact
from cellopt.formulations.upgrade.outlook import Outlook
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.upgrade import Network, Plan

_CUTS_A_PLAN = 4
_FIRST_PLANS = 50
_WALK_STEPS = 400
_SOLVER_SECONDS_A_PLAN = 0.01


class Prover:
    """Keeps its cuts from one call of `work` to the next. The outlook has no conflict."""

    def __init__(self, outlook: Outlook) -> None:
        network = self.network = outlook.network
        self.outlook = outlook
        self.separator = Separator(self.outlook)
        with modelling():
            self.master = choice_model(self.outlook)
            if network.added_rules:
                add_rules(self.master.model, network, self.master.decisions, exact.name)
        self.master.formulation, self._decode = exact, self.master.decode
        self.master.decode = self._remember
        # A plan that fails the check is expected, and is cut off once the solver has returned.
        self.master.refine = lambda plan: False
        self.cheapest = network.cheapest(self.outlook.possible)
        self.level = float(network.cost[self.cheapest].sum())
        self.plans = 0
        self._proposed: list[Plan] = []
        self._waiting: list[Cut] = []
        # Options x cuts, as shares of each cut's need.
        self._shares, self._count = np.zeros((len(network.options), 256), dtype=np.float32), 0
        self._option: Ints = self.cheapest.copy()
        self._solve_at = 0
        self._steer_by(rules_as_cuts(network))

    def work(self, run: Run[Network]) -> None:
        """An iteration is one plan examined."""
        random, before = new_state(run.rng()), self.plans
        while run.progress(self.plans - before) < 1:
            if self.plans >= self._solve_at:
                # This solve only keeps the bound fresh, so it gets less time than the cuts have taken.
                self._solve(run, _SOLVER_SECONDS_A_PLAN * max(self.plans, _FIRST_PLANS))
            elif not self._walk(run, random):
                self._solve(run, math.inf)
            if run.board.crashed:
                return

    def _walk(self, run: Run[Network], random: Ints) -> bool:
        """Examine a plan that meets every cut and beats the best plan, as cheap a one as is easily found."""
        network = self.network
        dearest = np.maximum.reduceat(network.cost, network.first_option[:-1]).sum()
        most = min(run.objective * (1 - max(run.gap, 1e-9)), dearest)
        step = (dearest - network.cost[self.cheapest].sum()) / len(network.locations) / 4
        arrays = network.cost, network.location_of, self.outlook.possible, self.cheapest
        # The more cuts there are, the dearer a solve is, and the longer it pays to look.
        tries = 1 + self._count // 10
        while tries and not run.stopped:
            budget = min(self.level + 1e-9, most)
            if _satisfy(self._shares, self._count, *arrays, budget, self._option, random):
                run.announce(f"cutting off plans up to cost {budget:.4g}: {self._count:,} cuts")
                return self._examine(run, Plan(self._option.copy()))
            if budget >= most:
                tries -= 1
            else:
                self.level += max(step, 0.04 * self.level, 1e-6)
        return False

    def _solve(self, run: Run[Network], seconds: float) -> None:
        with modelling():
            for cut in self._waiting:
                add_cut(self.master.model, cut)
        run.board.cuts = (run.board.cuts or 0) + len(self._waiting)
        self._waiting, self._proposed = [], []
        solve_built(run.share(seconds=seconds), self.master)
        if not run.stopped:
            distinct = {plan.option.tobytes(): plan for plan in self._proposed}
            for plan in distinct.values():
                if self.network.cost[plan.option].sum() < run.objective:
                    self._examine(run, plan)
                    self._option = plan.option.copy()
        self.level = max(self.level, run.board.bound or 0.0)
        self.plans += 1
        self._solve_at = self.plans + max(_FIRST_PLANS, self.plans)

    def _examine(self, run: Run[Network], plan: Plan) -> bool:
        """Cut the plan off, or offer it. Returns whether that was progress."""
        self.plans += 1
        cuts, before = self.separator.cuts(plan)[:_CUTS_A_PLAN], run.objective
        if not cuts:
            run.offer(plan)
        self._steer_by(cuts)
        self._waiting += cuts
        return bool(cuts) or run.objective < before

    def _steer_by(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            if self._count == self._shares.shape[1]:
                self._shares = np.hstack([self._shares, np.zeros_like(self._shares)])
            self._shares[:, self._count] = cut.weight / cut.need
            self._count += 1

    def _remember(self, value: Value) -> Plan:
        assert self._decode
        self._proposed.append(self._decode(value))
        return self._proposed[-1]


@kernel(fastmath=True)
def _satisfy(
    shares: Floats,
    count: int,
    cost: Floats,
    location_of: Ints,
    possible: Bools,
    cheapest: Ints,
    budget: float,
    option: Ints,
    random: Ints,
) -> bool:
    """Change `option` until it meets all cuts within the budget. A cut weighs more for each step that it is broken."""
    met, weight = np.zeros(count, dtype=np.float32), np.ones(count, dtype=np.float32)
    changed_at, spent = np.full(len(option), -9), 0.0
    for standing in option:
        met += shares[standing, :count]
        spent += cost[standing]
    for step in range(_WALK_STEPS):
        broken = np.flatnonzero(met < 0.9995)
        if spent <= budget and not len(broken):
            return True
        cut = -1
        if spent <= budget:
            cut = broken[below(random, len(broken))]
            for each in broken:
                weight[each] += 1
        best, best_score = -1, -1e30
        for new in range(len(cost)):
            location = location_of[new]
            old = option[location]
            extra = cost[new] - cost[old]
            if cut < 0:
                wanted = new == cheapest[location] and extra < 0
            else:
                wanted = possible[new] and shares[new, cut] > shares[old, cut]
            if not wanted:
                continue
            gain, coming, going = np.float32(0), shares[new], shares[old]
            for k in range(count):
                gain += weight[k] * (min(met[k] + coming[k] - going[k], np.float32(1)) - min(met[k], np.float32(1)))
            score = float(gain) / max(abs(extra), 1e-3 * budget, 1e-9)
            if step - changed_at[location] <= 1 + below(random, 3):
                score = -1e20 * (1 + below(random, 100))
            if score > best_score:
                best, best_score = new, score
        if best < 0:
            return False
        location = location_of[best]
        met += shares[best, :count] - shares[option[location], :count]
        spent += cost[best] - cost[option[location]]
        option[location], changed_at[location] = best, step
    return False
