"""`subset`: a piece of an instance that is small enough to solve exactly."""

import copy
import dataclasses
import logging
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from cellopt.engine.run import Method
from cellopt.errors import InputError, Unsupported
from cellopt.instances.table import unknown_id
from cellopt.models.base import Instance, without_rules
from cellopt.runners.cutting.carrying import carried
from cellopt.runners.cutting.growing import as_matrix, grown
from cellopt.runners.cutting.searching import searched
from cellopt.runners.registry import Problem, problem_of

InstanceT = TypeVar("InstanceT")
# How far the scaling is taken back, in turn, until a plan is found: 0 is not at all, and 1 is altogether.
_EASES = (0.0, 0.03, 0.06, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0)
_log = logging.getLogger("cellopt")


def subset(
    instance: InstanceT,
    size: int | None = None,
    *,
    seed: int = 0,
    ids: Iterable[Any] | None = None,
    tight: bool = False,
) -> InstanceT:
    """A piece of an instance, with all the rules that hold within it.

    size: how many cells it has, or facilities, antennas or locations. They are connected, and for one seed each piece
        lies within the larger ones.
    seed: chooses where the piece lies.
    ids: in place of a size, the very ones to take.
    tight: scale the spectrum, capacities or budgets, so that the piece is as tight as the whole. If a quick search
        then finds no plan, they are scaled less.

    A rule from `constrain` that reaches outside the piece is cut to what it asks of the piece, with a warning::

        part = cellopt.subset(cellopt.read("fap", "siemens1.scen"), size=25, tight=True)
    """
    whole: Any = instance
    problem = problem_of(whole)
    if problem.ties is None or problem.piece is None:
        raise Unsupported(f"{problem.name} cannot be cut into pieces: it needs the hooks ties and piece")
    if (size is None) == (ids is None):
        raise InputError("give a piece either its size or its ids")
    plain = without_rules(whole)
    every, ties = problem.ties(plain)
    every = every.tolist() if hasattr(every, "tolist") else list(every)
    if ids is None:
        _check_counts(size, seed, len(every), whole.name)
        chosen = [every[k] for k in grown(as_matrix(every, ties), int(size or 0), int(seed))]
    else:
        chosen = _known(every, ids)
    cut = problem.piece(plain, chosen)
    if not isinstance(cut, Instance):
        raise InputError(f"the hook piece of {problem.name} returns a {type(cut).__name__}, not an instance")
    tightened, ease = _tightened(problem, cut, whole) if tight else (cut, None)
    part, remarks = carried(whole, cut, tightened, ease)
    if (conflict := part.evident_conflict()) and not plain.evident_conflict():
        remarks.append(f"the piece has no plan ({conflict[0]}); take a larger one, or another")
    for remark in remarks:
        _log.warning("%s", remark)
    name = f"{whole.name}-{len(chosen)}{'-tight' * tight}{f'@{seed}' if seed and ids is None else ''}"
    return _renamed(part, name)


def _check_counts(size: Any, seed: Any, most: int, name: str) -> None:
    if not isinstance(size, numbers.Integral) or isinstance(size, bool) or not 1 <= int(size) <= most:
        raise InputError(f"the size of a piece of {name} must be a whole number from 1 to {most:,}, not {size!r}")
    if not isinstance(seed, numbers.Integral) or int(seed) < 0:
        raise InputError(f"the seed must be a whole number from 0, not {seed!r}")


def _known(every: Sequence[Any], ids: Iterable[Any]) -> list[Any]:
    """The instance's own ids, in its order. The number 7 finds the id "7", and the other way round."""
    place = {str(each): k for k, each in enumerate(every)}
    asked = [ids] if isinstance(ids, str) else list(map(str, ids))
    if not asked:
        raise InputError("a piece needs at least one id")
    if strangers := [each for each in asked if each not in place]:
        raise InputError(unknown_id("id", strangers[0], list(place)))
    return [every[k] for k in np.unique([place[each] for each in asked])]


def _tightened(problem: Problem, cut: Instance[Any], whole: Instance[Any]) -> tuple[Instance[Any], float]:
    if problem.tighten is None:
        if not whole.added_rules:
            _log.warning("%s has no spectrum or budget to scale, so tight changes nothing", problem.name)
        return cut, 0.0
    plain = without_rules(whole)
    if problem.neighbourhoods is None:
        return problem.tighten(cut, plain, 0.0), 0.0
    search = Method("construct", "", problem.neighbourhoods.construct)
    for ease in _EASES:
        part = problem.tighten(cut, plain, ease)
        if searched(part, search) is not None:
            if ease:
                _log.warning(
                    "no plan was found for the piece as tight as the whole, so it is %.0f%% less scaled", 100 * ease
                )
            # The search has not seen the user's rules, so it says nothing of how far to scale those.
            return part, 0.0
    _log.warning("a quick search found no plan for the piece, scaled or not; it may have none")
    return problem.tighten(cut, plain, 0.0), 0.0


def _renamed(instance: Any, name: str) -> Any:
    if dataclasses.is_dataclass(instance) and Instance in type(instance).__mro__:
        return dataclasses.replace(instance, name=name)  # type: ignore[type-var]
    renamed = copy.copy(instance)
    if hasattr(renamed, "__dict__"):
        vars(renamed).update(name=name, _without_rules=None)
    return renamed
