"""A model's neighbourhoods as operators of the LNS loop."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from cellopt.backends.matrix import Vector
from cellopt.engine.fixing import picks
from cellopt.engine.fixing.picks import Guide
from cellopt.engine.fixing.search import ModelSearch
from cellopt.engine.operators import Choose, Operator
from cellopt.engine.run import Run
from cellopt.errors import InputError

MODEL_NEIGHBOURHOODS = ("connected", "connected-wide", "rins", "index", "random")
_FIRST_SIZE = 10
Pick = Callable[[Guide, Vector, int, np.random.Generator], Vector]


def model_operators(search: ModelSearch, by_ids: Mapping[str, Choose], names: tuple[str, ...]) -> list[Operator]:
    """One thread's operators. A name gives none where the model lacks what it needs, and `index` one for each set."""
    state = search.state
    assert state.x is not None
    structure = state.guide.structure
    used, count = max(int(structure.in_use(state.x).sum()), 1), int(structure.decision.sum())
    narrow = max(used, count // picks.ALTERNATIVES)

    def operator(name: str, pick: Pick, count: int) -> Operator:
        return Operator(name, partial(_attempt, search, pick), count, min(_FIRST_SIZE, count), quick=True)

    operators = [_by_ids(search, name, choose) for name, choose in by_ids.items() if name in names]
    own = set(names) - set(by_ids)
    if "connected" in own:
        operators.append(operator("connected", picks.connected, narrow))
    if "rins" in own and state.guide.lp is not None:
        operators.append(operator("rins", picks.rins, count))
    if "connected-wide" in own:
        operators.append(operator("connected-wide", partial(picks.connected, wide=True), used))
    for position, axis in enumerate(state.labels.axes if "index" in own else ()):
        first = max(2, _FIRST_SIZE * len(axis.ids) // used)
        attempt = partial(_along, search, position)
        operators.append(Operator(f"index {axis.name}", attempt, len(axis.ids), min(first, len(axis.ids)), quick=True))
    if "random" in own:
        operators.append(operator("random", picks.scattered, narrow))
    return operators


def _attempt(search: ModelSearch, pick: Pick, stage: Run[Any], size: int, rng: np.random.Generator) -> bool:
    state = search.current(stage)
    assert state.x is not None
    return search.improve(stage, state, state.x, pick(state.guide, state.x, size, rng))


def _along(search: ModelSearch, position: int, stage: Run[Any], size: int, rng: np.random.Generator) -> bool:
    # The columns change when `refine` adds to the model, so the set is looked up each time.
    state = search.current(stage)
    assert state.x is not None
    axes = state.labels.axes
    free = picks.along(axes[position % len(axes)], state.guide, state.x, size, rng)
    return search.improve(stage, state, state.x, free)


def _by_ids(search: ModelSearch, name: str, choose: Choose) -> Operator:
    def attempt(stage: Run[Any], size: int, rng: np.random.Generator) -> bool:
        state = search.current(stage)
        assert state.x is not None
        ids = list(choose(stage.instance, state.plan, size, rng))
        if not ids:
            return True
        held, operator.count = state.labels.indices.holding(ids)
        if not held.any():
            raise InputError(
                f"the neighbourhood {name} returned {ids[0]!r}, which is in the index of no variable of {search.name}"
            )
        # Until now the number of ids was a guess.
        operator.count = max(operator.count, 2)
        return search.improve(stage, state, state.x, held | ~state.guide.structure.decision)

    operator = Operator(name, attempt, count=3, size=2, quick=True)
    return operator
