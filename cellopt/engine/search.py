"""The one search driver. A problem gives it a `Walk`, and it decides how long to cool, and from which plan.

It works in rounds that grow, so there is a good plan at any moment. A round begins with full coolings. It ends by
breeding: short, mild coolings of plans from a pool that the threads share. Each gets time as it has been paying.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cellopt.engine.pool import Pool
from cellopt.engine.run import Run
from cellopt.models.base import Floats

_GROWTH = 6
_ENDLESS_SECONDS = 1e8
_FIRST_BREEDING_SHARE = 0.25
_LEAST_BREEDING_SHARE = 0.03
_MOST_BREEDING_SHARE = 0.8
_BREEDING_SHARE_AT_LENGTH = 0.35
# A child takes a share of its round's breeding that is drawn from between these.
_SHORTEST_CHILD = 0.005
_LONGEST_CHILD = 0.1
_CHILD_HEATS = (1.0, 0.7, 0.4)
_COMBINING_CHANCE = 0.6
_OFFER_EVERY_SECONDS = 0.5
_OFFERING_SHARE = 0.02


class Walk:
    """One thread's moves. A subclass defines `begin`, `advance` and `best`.

    A step is the least that `advance` can do, such as a move or a sweep. These attributes count steps:

    iteration: one of the iterations that a run counts.
    batch: the most for one call, which should return within some hundredths of a second.
    shortest: a cooling that is just long enough to give a plan.
    longest: one that is so long that two of them do better than a longer one.
    """

    iteration = 1
    batch = 100
    shortest = 40
    longest = math.inf

    @property
    def settled(self) -> bool:
        """Whether the present cooling has nothing more to gain."""
        return False

    def begin(self, plan: Any, heat: float) -> None:
        """Start a cooling from a plan, or afresh if that is None. `heat` is the share of a full one that lies ahead."""

    def advance(self, steps: int, progress: float) -> None:
        """Take so many steps. `progress` runs from 0 to 1 over a cooling."""
        raise NotImplementedError

    def best(self) -> Any:
        """The best plan since `begin`, or None."""

    def finish(self) -> Any:
        """The same at the end of a cooling, where it may take more care."""
        return self.best()

    def combine(self, first: Any, second: Any) -> Any:
        """A plan that takes after both. It need not be feasible."""
        return first

    def traits(self, plan: Any) -> Floats | None:
        """Numbers that are near each other for plans that are alike. With them, the pool is kept diverse."""
        return None


def search(run: Run[Any], new_walk: Callable[[Run[Any]], Walk]) -> None:
    """Search on every thread until the run stops. `new_walk` is called once for each, with the thread's own run."""
    # With no deadline, the rounds are planned as for a very distant one.
    pool, run = Pool(), run.share(seconds=_ENDLESS_SECONDS) if run.iterations is None else run
    run.on_each_thread(lambda thread: _Rounds(thread, new_walk(thread), pool).work())


def cool(run: Run[Any], walk: Walk, length: float = math.inf) -> int:
    """Take a walk through one cooling: of `length` steps, or hurried to fit the run. Returns the steps taken."""
    length = min(length, math.inf if run.iterations is None else run.iterations * walk.iteration)
    timer, done, offer_at = replace(run.share(), iterations=None), 0, run.clock.now() + _OFFER_EVERY_SECONDS
    while not (run.stopped or walk.settled):
        if (progress := max(done / length, timer.progress() if run.iterations is None else 0.0)) >= 1:
            break
        # Calls are short at first, while the pace is unknown, and at the end, where the temperature matters most.
        steps = int(min(1 + done * min(0.05, (1.02 - progress) / 4), walk.batch, math.ceil(min(length - done, 1e18))))
        walk.advance(steps, progress)
        done += steps
        if (now := run.clock.now()) > offer_at and run.iterations is None:
            if (plan := walk.best()) is not None:
                run.offer(plan)
            offer_at = now + max(_OFFER_EVERY_SECONDS, (run.clock.now() - now) / _OFFERING_SHARE)
    run.count(iterations=round(done / walk.iteration))
    return done


class _Rounds:
    """One thread's work. Its budget is in seconds, or in iterations where the run limits those."""

    def __init__(self, run: Run[Any], walk: Walk, pool: Pool) -> None:
        self.run, self.walk, self.pool, self.rng = run, walk, pool, np.random.default_rng([run.seed, 1])
        self.steps, self.best_fresh = 0, math.inf

    @property
    def left(self) -> float:
        if self.run.stopped:
            return 0.0
        return (
            self.run.remaining
            if self.run.iterations is None
            else self.run.iterations - self.steps / self.walk.iteration
        )

    def work(self) -> None:
        whole = self.left
        self._keep(self.run.plan)
        self.best_fresh = self._cooling(None, 1.0, whole, self.walk.shortest)
        least = max(whole - self.left, 1e-4)
        rounds = max(int(math.log(max(self.left, least) / least, _GROWTH)), 1)
        breeding = _FIRST_BREEDING_SHARE if rounds > 1 else _LEAST_BREEDING_SHARE
        for later in reversed(range(rounds)):
            # The rounds are planned back from the deadline, so that the longest ends there.
            budget, before = self.left * (_GROWTH - 1) / (_GROWTH ** (later + 1) - 1), self.best_fresh
            after = self.left - budget
            coolings = self._afresh(budget * (1 - breeding), least)
            self._breed(self.left - after, least)
            by_length, by_breeding = before - self.best_fresh, self.best_fresh - self.pool.best
            if self.best_fresh < math.inf and by_length + by_breeding > 0:
                share = by_breeding / (by_length + by_breeding)
                breeding = min(max(share, _LEAST_BREEDING_SHARE), _MOST_BREEDING_SHARE)
            # Once coolings grow no longer, more time only buys more of the same.
            breeding = max(breeding, _BREEDING_SHARE_AT_LENGTH * (coolings > 1))

    def _afresh(self, budget: float, least: float) -> int:
        end, coolings = self.left - budget, 0
        while self.left > 0 and self.left - end > (least if coolings else 0):
            self.best_fresh = min(self.best_fresh, self._cooling(None, 1.0, self.left - end, self.walk.longest))
            coolings += 1
        return coolings

    def _breed(self, budget: float, least: float) -> None:
        end = self.left - budget
        self._keep(self.run.plan)
        while (rest := self.left - end) > 0 and self.left > 0:
            if not self.pool:
                self._afresh(rest, least)
                return
            self.pool.spread = rest / budget
            plan, other = self.pool.parents(self.rng)
            if other is not None and self.rng.random() < _COMBINING_CHANCE:
                plan = self.walk.combine(plan, other)
            share = _SHORTEST_CHILD * (_LONGEST_CHILD / _SHORTEST_CHILD) ** self.rng.random()
            self._cooling(plan, self.rng.choice(_CHILD_HEATS), min(max(share * budget, least), rest), self.walk.longest)

    def _cooling(self, plan: Any, heat: float, budget: float, length: float) -> float:
        if self.run.stopped:
            return math.inf
        self.walk.begin(plan, float(heat))
        stage = self.run.share(seconds=budget)
        if self.run.iterations is not None:
            stage, length = self.run, min(length, max(budget * self.walk.iteration, 1))
        self.steps += max(cool(stage, self.walk, length), 1)
        return self._keep(self.walk.finish())

    def _keep(self, plan: Any) -> float:
        if plan is None or not (verdict := self.run.offer(plan)).feasible:
            return math.inf
        cost = self.run.board.sign * verdict.objective
        self.pool.add(plan, cost, self.walk.traits(plan))
        return cost
