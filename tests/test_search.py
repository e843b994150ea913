"""The search driver, on a user's own problem and moves."""

from itertools import combinations, product

import numpy as np
import pytest

import cellopt
from cellopt.engine.pool import Pool


@pytest.fixture
def graph():
    """Cut the most weight, with exactly four of ten nodes on one side."""
    weights = dict(zip(combinations(range(10), 2), np.random.default_rng(0).integers(20, size=45).tolist()))

    @cellopt.problem("cut")
    class Graph:
        def evaluate(self, plan):
            cut = sum(weight for (i, j), weight in weights.items() if plan[i] != plan[j])
            return cellopt.Evaluation(-cut, violations=["unbalanced"] * abs(sum(plan.values()) - 4))

    return Graph()


def flip(plan, rng):
    for node in rng.choice(10, rng.integers(1, 3), replace=False).tolist():
        plan[node] = 1 - plan[node]
    return plan


def test_plain_moves_reach_the_enumerated_optimum_from_an_infeasible_start(graph):
    @cellopt.heuristic("cut", "flips")
    def flips(run):
        cellopt.anneal(run, lambda rng: dict.fromkeys(range(10), 0), flip)

    verdicts = (graph.evaluate(dict(enumerate(sides))) for sides in product((0, 1), repeat=10))
    results = [cellopt.solve(graph, "flips", iterations=5_000, threads=1) for _ in range(2)]
    assert results[0].objective == min(verdict.objective for verdict in verdicts if verdict.feasible)
    assert results[0].evaluations == results[0].iterations == 5_000 > results[0].accepted > 0
    assert results[0].accepted == results[1].accepted


def test_children_come_from_two_different_plans(graph):
    parents, sides = [], iter(combinations(range(10), 4))

    def combine(plan, other, rng):
        parents.append((plan, other))
        return plan

    @cellopt.heuristic("cut", "idle")
    def idle(run):
        cellopt.anneal(run, lambda rng: dict.fromkeys(range(10), 0) | dict.fromkeys(next(sides), 1), stay, combine)

    def stay(plan, rng):
        return plan

    cellopt.solve(graph, "idle", iterations=5_000, threads=1)
    assert parents and all(plan != other for plan, other in parents)


def test_full_coolings_grow_and_each_runs_to_its_end(graph):
    coolings = []

    class Counting(cellopt.Walk):
        def begin(self, plan, heat):
            coolings.append([])

        def advance(self, steps, progress):
            coolings[-1].append((steps, progress))

    cellopt.heuristic("cut", "counting")(lambda run: cellopt.search(run, lambda thread: Counting()))
    cellopt.solve(graph, "counting", iterations=100_000, threads=1)
    lengths = [sum(steps for steps, _ in cooling) for cooling in coolings]
    assert sum(lengths) == 100_000 and lengths[0] == Counting.shortest and max(lengths) > 50_000
    assert sum(lengths[: lengths.index(max(lengths))]) > 10_000
    assert all(cooling[-1][1] > 0.9 for cooling, length in zip(coolings, lengths) if length > 20)


def test_the_pool_keeps_only_the_better_of_two_alike_plans_until_time_runs_out():
    pool, unrelated = Pool(), np.eye(30)
    for place in range(30):
        pool.add(place, 10.0 + place, unrelated[place])
    size = len(pool)
    pool.add("better", 9.0, 1.01 * unrelated[0])
    pool.add("worse", 9.5, 1.02 * unrelated[0])
    assert (len(pool), pool.best) == (size, 9.0)
    pool.spread, rng = 0.0, np.random.default_rng(0)
    pool.add("worse", 9.5, 1.02 * unrelated[0])
    assert {pool.parents(rng)[0] for _ in range(200)} & {"better", "worse", 0} == {"better", "worse"}
