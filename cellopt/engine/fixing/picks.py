"""The neighbourhoods of a model. Each returns the columns to leave free."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cellopt.backends.matrix import Vector
from cellopt.engine.fixing.indices import Axis
from cellopt.engine.fixing.linear import LinearModel
from cellopt.engine.fixing.native import NativeModel
from cellopt.engine.fixing.structure import Structure
from cellopt.engine.fixing.tables import TablesModel

# For each decision that is undone, so many that are not in use may take its place.
ALTERNATIVES = 6
_FEWEST_STEPS = 4
_MOST_STEPS = 30
_TINY = 1e-30


@dataclass(frozen=True)
class Guide:
    """A model, with what is known of each column's worth. `lp` is the relaxation's optimum, if that was found."""

    model: LinearModel | NativeModel | TablesModel
    price: Vector
    lp: Vector | None = None

    @property
    def structure(self) -> Structure:
        return self.model.structure

    @cached_property
    def rank(self) -> Vector:
        """How many columns have a better price. Equal prices share their mean."""
        price = self.price if self.lp is None else np.where(np.abs(self.lp) > 1e-6, -np.inf, self.price)
        ordered = np.sort(price)
        return (np.searchsorted(ordered, price, "left") + np.searchsorted(ordered, price, "right")) / 2

    def promise(self, x: Vector) -> Vector:
        """From 1 for a column in use, down towards 0 for one that no good solution is likely to use."""
        used = np.abs(x) > 1e-6
        return np.where(used, 1.0, 1 / (1 + self.rank / max(used.sum(), 1)) ** 2)

    def closeness(self, x: Vector, source: Vector, reach: int, rng: np.random.Generator) -> Vector:
        """Where random walks from `source` spend their time, once they have met `reach` decisions in use.

        A step goes from a column to one of its rows, and on to a column of that row, by its promise.
        """
        graph, promise = self.structure.graph, self.promise(x).astype(np.float32)
        taken = rng.exponential(size=graph.shape[0]).astype(np.float32)
        leaving, entering = taken @ graph + _TINY, taken / (graph @ promise + _TINY)
        walkers = (source / max(source.sum(), _TINY)).astype(np.float32)
        total, used = walkers.astype(float), self.structure.in_use(x)
        for step in range(_MOST_STEPS):
            walkers = promise * (((graph @ (walkers / leaving)) * entering) @ graph)
            total += walkers
            if step + 1 >= _FEWEST_STEPS and np.count_nonzero(total[used]) >= reach:
                break
        return total + _TINY * promise

    def undoing(self, x: Vector, undone: Vector, alternatives: float, rng: np.random.Generator) -> Vector:
        """Free `undone`, the columns that follow, and that many of the unused decisions that could now be taken."""
        structure = self.structure
        used = structure.in_use(x)
        free = undone | ~used
        open_to_us = self.model.movable(x, free) & structure.decision & ~used
        if open_to_us.sum() <= alternatives:
            return free
        score = self.closeness(x, undone.astype(float), 0, rng)
        return free & ~(open_to_us & ~best(score, open_to_us, int(alternatives), rng))


def best(score: Vector, among: Vector, count: int, rng: np.random.Generator, noise: float = 0.3) -> Vector:
    """A mask of the `count` highest scores, each blurred by a random factor."""
    candidates = np.flatnonzero(among)
    blurred = score[candidates] * rng.lognormal(sigma=noise, size=len(candidates))
    chosen = np.zeros(len(score), dtype=bool)
    chosen[candidates[np.argsort(-blurred, kind="stable")[:count]]] = True
    return chosen


def connected(guide: Guide, x: Vector, size: int, rng: np.random.Generator, *, wide: bool = False) -> Vector:
    """Decisions that share rows. If `wide`, any unused decision may replace them, and else only promising ones."""
    used = guide.structure.in_use(x)
    undone = best(_around_one(guide, x, used, size, rng), used, size, rng)
    return guide.undoing(x, undone, np.inf if wide else ALTERNATIVES * size, rng)


def scattered(guide: Guide, x: Vector, size: int, rng: np.random.Generator) -> Vector:
    undone = best(np.ones(len(x)), guide.structure.in_use(x), size, rng)
    return guide.undoing(x, undone, ALTERNATIVES * size, rng)


def rins(guide: Guide, x: Vector, size: int, rng: np.random.Generator) -> Vector:
    """Where the incumbent and the LP differ (Danna, Rothberg and Le Pape): a connected share of that, or more."""
    assert guide.lp is not None
    decision, used = guide.structure.decision, guide.structure.in_use(x)
    differs = decision & (np.abs(x - guide.lp) > 1e-6)
    near = _around_one(guide, x, differs, size, rng)
    undone = best(near * np.where(differs, 1, 1e-3), used, size, rng)
    return guide.undoing(x, undone, size, rng) | (differs & ~used)


def along(axis: Axis, guide: Guide, x: Vector, size: int, rng: np.random.Generator) -> Vector:
    """All decisions with some ids of an index set: a run of them, or any."""
    count = len(axis.ids)
    ids = (rng.integers(count) + np.arange(size)) % count if rng.random() < 0.5 else rng.permutation(count)[:size]
    return np.isin(axis.member, ids) | (axis.member < 0) & ~guide.structure.in_use(x) | ~guide.structure.decision


def _around_one(guide: Guide, x: Vector, among: Vector, size: int, rng: np.random.Generator) -> Vector:
    source = best(np.ones(len(x)), among if among.any() else guide.structure.decision, 1, rng)
    return guide.closeness(x, source.astype(float), size, rng)
