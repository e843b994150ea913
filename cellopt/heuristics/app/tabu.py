"""The tabu search of section 2.4. Constants that the thesis leaves open are marked as ours."""

import math
from collections.abc import Iterator

import numpy as np

from cellopt.engine.run import Run
from cellopt.heuristics.app.procedures import Move, Procedures
from cellopt.heuristics.app.proposals import choices
from cellopt.heuristics.app.search import Search, first_plan
from cellopt.heuristics.app.separate import allocate
from cellopt.models.app import LIMITS, Network, Plan
from cellopt.models.base import Bools

_TENURE, _MAY_WORSEN_TO = 20, 1.1
# Ours: the iterations of each mode, those before a diversification, and the neighbours that intensification tries.
_STABILISE, _MANAGE, _PATIENCE, _INTENSIFY_SHARE = 20, 2, 400, 0.05
# Ours: the range of a weight, against the largest objective. Below it, missing a limit would always pay.
_LEAST_WEIGHT, _MOST_WEIGHT = 1.0, 2.0**12
_OFFER_EVERY_SECONDS = 2.0


def tabu(run: Run[Network]) -> None:
    """An iteration is one neighbourhood, in either mode. Each thread searches on its own."""
    run.announce("tabu")
    start = first_plan(run)
    run.on_each_thread(lambda thread: Tabu(thread, start).search())


class Tabu:
    """`value` is G(S) = F(S) + Pi(S). In APP2, each evaluation first applies Procedure Separate."""

    def __init__(self, run: Run[Network], start: Plan) -> None:
        self.run, self.network, self.rng = run, run.instance, run.rng()
        self.current = Search(self.network, start)
        self.level, self.span = self.current.level, choices(self.network).span
        self.procedures = Procedures(self.current, self.span, self.rng)
        self.tabu_until = np.zeros(len(self.level), dtype=np.int64)
        # In a small network, 20 iterations would make every antenna tabu.
        self.tenure = min(_TENURE, len(self.level) // 8)
        self.iteration = self.improved_at = self.feasible_at = 0
        self.best, self.unoffered, self.offered_at = run.objective, list[Plan](), -math.inf
        self.scale = max(self.current.measure(), float(self.network.weight.sum())) or 1.0
        self.weights = np.full(len(LIMITS), self.scale)
        self.value = self._evaluate()

    def search(self) -> None:
        unmet = self.current.miss > 0
        while self.run.progress(self.iteration) < 1:
            unmet = self._stabilise(unmet)
            self.weights *= np.where(unmet, 2.0, 0.5)
            self.weights = self.weights.clip(self.scale * _LEAST_WEIGHT, self.scale * _MOST_WEIGHT)
            self._manage_constraints(unmet)
            if self.iteration - self.feasible_at > _PATIENCE:
                self._use_slack_resources()
                self._restart_counts()
            elif self.iteration - self.improved_at > _PATIENCE:
                self._exchange_sites()
                self._restart_counts()
            self.value = self._evaluate()
        self._offer()

    def _iterations(self, count: int) -> Iterator[None]:
        for _ in range(count):
            if self.run.progress(self.iteration) >= 1:
                return
            self.iteration += 1
            self.run.count(iterations=1)
            self.procedures.free = self.tabu_until < self.iteration
            yield
            if self.run.clock.now() > self.offered_at + _OFFER_EVERY_SECONDS:
                self._offer()

    def _stabilise(self, unmet_before: Bools) -> Bools:
        """The system stabilisation mode. Returns the limits that no plan in it met."""
        unmet = np.ones(len(LIMITS), dtype=bool)
        for _ in self._iterations(_STABILISE):
            moves = self.procedures.improve_objective() + self._repairs(unmet_before)
            moves = [moves[k] for k in self.rng.permutation(len(moves))]
            improved = self._try(sorted(moves, key=lambda move: move[1] > 0))
            if improved is not None:
                self._intensify(improved)
            unmet &= self.current.miss > 0
        return unmet

    def _manage_constraints(self, unmet: Bools) -> None:
        """The constraint management mode, which makes all its moves, better or not."""
        for _ in self._iterations(_MANAGE if unmet.any() else 0):
            for move in self._repairs(unmet):
                self._make(move)
            self.value = self._evaluate()

    def _repairs(self, unmet: Bools) -> list[Move]:
        degree = self.current.miss * unmet
        if not degree.any():
            return []
        return self.procedures.repair(LIMITS[self.rng.choice(len(degree), p=degree / degree.sum())])

    def _try(self, moves: list[Move]) -> int | None:
        """Make every move that improves, or else the best if it is not much worse. Returns an improved antenna."""
        improved, fallback, least = None, None, _MAY_WORSEN_TO * self.value
        for move in moves:
            value = self._value_after(move)
            if value < self.value:
                self._make(move)
                self.value, improved = value, move[0]
            elif value < least:
                fallback, least = move, value
        if improved is None and fallback is not None:
            self._make(fallback)
        self.value = self._evaluate()
        return improved

    def _intensify(self, antenna: int) -> None:
        """Try every level of a few antennas that overlap this one."""
        near = np.flatnonzero((self.procedures.overlap[antenna] > 0) & self.procedures.free)
        for other in self.rng.permutation(near)[: math.ceil(_INTENSIFY_SHARE * len(near))].tolist():
            levels = [level for level in np.flatnonzero(self.network.allowed[other]) if level != self.level[other]]
            tried = [(self._value_after((other, int(level))), int(level)) for level in levels if not self.run.stopped]
            if tried and min(tried)[0] < self.value:
                self._make((other, min(tried)[1]))
                self.value = min(tried)[0]
        self.value = self._evaluate()

    def _exchange_sites(self) -> None:
        """Diversification when the best plan stands still: open a random site, and close another."""
        site_of = self.network.site_of
        is_open = np.bincount(site_of, self.level) > 0
        for sites, opening in ((np.flatnonzero(~is_open), True), (np.flatnonzero(is_open), False)):
            for antenna in np.flatnonzero(site_of == self.rng.choice(sites)).tolist() if len(sites) else ():
                lowest, on = int(self.span[antenna, 0]), self._levels_on(antenna)
                self._make((antenna, on[self.rng.integers(len(on))] if opening and on else lowest))

    def _levels_on(self, antenna: int) -> list[int]:
        return (np.flatnonzero(self.network.allowed[antenna, 1:]) + 1).tolist()

    def _use_slack_resources(self) -> None:
        """Diversification when no plan is feasible: switch on what brings the limits nearer, within the counts."""
        counts = slice(LIMITS.index("max_antennas"), LIMITS.index("max_trx") + 1)
        self._evaluate()
        missed = self.current.miss.copy()
        for antenna in self.rng.permutation(np.flatnonzero((self.level == 0) & (self.span[:, 1] > 0))).tolist():
            if self.run.stopped:
                return
            move = antenna, self._levels_on(antenna)[0]
            self._value_after(move)
            if self.current.miss.sum() < missed.sum() and (self.current.miss[counts] <= missed[counts]).all():
                self._make(move)
                missed = self.current.miss.copy()

    def _restart_counts(self) -> None:
        self.improved_at = self.feasible_at = self.iteration
        self.weights = self.scale * 2 ** self.rng.uniform(0, 4, len(LIMITS))

    def _make(self, move: Move) -> None:
        self.current.set(*move)
        self.run.count(accepted=1)
        self.tabu_until[move[0]] = self.iteration + self.tenure

    def _value_after(self, move: Move) -> float:
        before = int(self.level[move[0]])
        self.current.set(*move)
        value = self._evaluate()
        self.current.set(move[0], before)
        return value

    def _evaluate(self) -> float:
        if any(self.network.budgets):
            self.current.separate(allocate(self.current))
        objective = self.current.measure()
        self.run.count(evaluations=1)
        if not self.current.miss.any():
            self.feasible_at = self.iteration
            if objective < self.best - 1e-9 * abs(objective):
                self.best, self.improved_at, self.unoffered = objective, self.iteration, [self.current.plan()]
        return objective + float(self.weights @ self.current.miss)

    def _offer(self) -> None:
        if self.unoffered:
            self.run.offer(self.unoffered.pop())
            self.offered_at = self.run.clock.now()
