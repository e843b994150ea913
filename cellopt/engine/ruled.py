"""Searching under a user's rules with methods that know nothing of them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cellopt.engine.conflict import shrink
from cellopt.engine.parts import Neighbourhoods, Part
from cellopt.engine.run import Run
from cellopt.models.base import Ints, Violation, folded, rule_violation, ruling_of, with_rules, without_rules

Search = Callable[[Run[Any]], object]
_PENALTY_ROUNDS = 6
_PENALTY_GROWTH = 10.0


def relaxed(run: Run[Any]) -> Run[Any]:
    """The run without the user's rules. Its bounds count, and so do those of its plans that happen to keep them."""
    if not run.instance.added_rules:
        return run
    return run.viewing(without_rules(run.instance), relaxes=True, start=run.board.near_miss)


def evidently_conflicting(instance: Any) -> bool:
    """Whether some row cannot hold whatever the plan, or the rows leave something in the instance no choice at all."""
    if not (rules := instance.added_rules):
        return False
    lower, upper = ruling_of(instance).implied_limits()
    constant = np.diff(rules.a.indptr) == 0
    if (lower > upper).any() or (constant & ((rules.lower > 0) | (rules.upper < 0))).any():
        return True
    return bool(folded(instance).evident_conflict())


def within_domains(run: Run[Any]) -> Run[Any]:
    """The run with the rules folded into its instance. A start outside those domains cannot be repaired within them."""
    instance, near_miss = folded(run.instance), run.board.near_miss
    if near_miss is not None and not without_rules(instance).evaluate(near_miss).feasible:
        run.board.forget_near_miss()
    return replace(run, instance=instance)


def repair(run: Run[Any], lns: Search) -> None:
    """From the plan that comes nearest to keeping the user's rules, look for one that keeps them.

    LNS improves the plan while each broken rule costs a penalty, which grows from round to round.
    """
    plan, rules = run.board.near_miss, run.instance.added_rules
    if plan is None or not rules or rules.penalty is not None:
        return
    # At first, one decision too many costs as much as the whole plan.
    penalty = max(abs(without_rules(run.instance).evaluate(plan).objective), 1.0) / rules.units()
    for done in range(_PENALTY_ROUNDS):
        if run.plan is not None or run.stopped:
            return
        soft = with_rules(run.instance, replace(rules, penalty=penalty * _PENALTY_GROWTH**done))
        stage = run.share(0.5, seed=run.seed + done, neighbourhoods=None)
        # A penalty needs continuous variables, unless the model is CP-SAT's own.
        stage = replace(stage, backend=None) if run.backend == "cpsat" else stage
        stage = stage.viewing(soft, relaxes=True, until=lambda: run.plan is not None, start=plan)
        if stage.plan is None:
            return
        lns(stage)
        plan = stage.plan


def keeping_rules(own: Neighbourhoods, items: Callable[[Any], Mapping[Any, int]] | None) -> Neighbourhoods:
    """The same neighbourhoods, whose parts get the rules with the fixed decisions filled in, and one more."""

    def restrict(instance: Any, plan: Any, freed: Ints) -> Part:
        part, ruling = own.restrict(without_rules(instance), plan, freed), ruling_of(instance)
        decisions = part.instance.decisions()
        fixed = np.array([decisions[name].locate(ids) is None for name, ids in ruling.rules.keys], dtype=bool)
        return replace(part, instance=with_rules(part.instance, ruling.rules.given(fixed, ruling.values(plan))))

    def in_a_rule(instance: Any, plan: Any, size: int, rng: np.random.Generator) -> Ints:
        assert items
        places = items(instance)
        named = [places[each] for each in _in_the_way(instance, plan, rng) if places.get(each, -1) >= 0]
        chosen = list(dict.fromkeys(named))[: (size + 1) // 2]
        choose = list(own.choices.values())[rng.integers(len(own.choices))]
        around = choose(without_rules(instance), plan, max(size - len(chosen), 1), rng)
        return np.unique([*chosen, *around])

    choices = {**({"rules": in_a_rule} if items else {}), **own.choices}
    return replace(own, restrict=restrict, choices=choices)


def explain_by_rules(run: Run[Any], solve: Search) -> bool:
    """Name rows of the user's rules that cannot all hold. False if the instance has no plan even without them."""
    run.announce("infeasible; looking for the rules that conflict")
    whole, rules = run.board.instance, run.instance.added_rules
    run.prove_infeasible(tuple(rule_violation(rules, row) for row in range(len(rules))))

    own_conflict: list[Violation] = []

    def conflicts(rows: list[int]) -> bool:
        trial = run.on(with_rules(whole, rules.rows(rows))).share(0.2, seconds=5, threads=1)
        if evidently_conflicting(trial.instance):
            return True
        if not trial.stopped:
            solve(trial.viewing(folded(trial.instance), relaxes=True, until=lambda: trial.plan is not None))
        own_conflict[:] = trial.board.conflict
        return trial.board.infeasible

    if conflicts([]):
        run.board.conflict = tuple(own_conflict)
        return False
    run.prove_infeasible(tuple(rule_violation(rules, row) for row in shrink(list(range(len(rules))), conflicts)))
    return True


def _in_the_way(instance: Any, plan: Any, rng: np.random.Generator) -> list[Any]:
    """The ids of decisions that could ease a row, in random order. It is a broken row, or else one that is tight."""
    ruling = ruling_of(instance)
    rules, values = ruling.rules, ruling.values(plan)
    activity, excess = rules.a @ values, rules.excess(values, ruling.whole)
    room = np.minimum(rules.upper - activity, activity - rules.lower)
    row = rng.choice(np.flatnonzero(excess if excess.any() else room <= max(room.min(), 0)))
    span = slice(rules.a.indptr[row], rules.a.indptr[row + 1])
    columns, too_high = rules.a.indices[span], rules.upper[row] - activity[row] <= activity[row] - rules.lower[row]
    should_fall = (rules.a.data[span] > 0) == too_high
    can_move = np.where(should_fall, values[columns] > ruling.lower[columns], values[columns] < ruling.upper[columns])
    return [each for k in rng.permutation(columns[can_move]) for each in rules.keys[k][1]]
