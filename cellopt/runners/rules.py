"""The public calls that put a user's rules on an instance."""

import inspect
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from cellopt.errors import InputError
from cellopt.formulations.base import Built
from cellopt.instances.owner import owner_of, remember_owner
from cellopt.models.base import with_rules
from cellopt.models.linear import Decisions, Row, Rule, as_rules, rows_of
from cellopt.runners.registry import problem_of
from cellopt.runners.users_code import load_plugin, remember

InstanceT = TypeVar("InstanceT")
RuleT = TypeVar("RuleT", bound=Rule)


def rule(function: RuleT) -> RuleT:
    """Mark a function of a rules file, so that `--rules` and a study's `rules` apply it."""
    if not callable(function):
        raise InputError("write @cellopt.rule with no arguments; the rule takes its function's name")
    function.is_cellopt_rule = True  # type: ignore[attr-defined]
    return function


def constrain(instance: InstanceT, *rules: Rule) -> InstanceT:
    """A new instance, whose plans must also keep these rules.

    A rule is a function of the instance and `d`, the problem's decisions. It returns one linear inequality or
    equation, or yields several, and a violation carries its name::

        def few_sites(net, d):
            return sum(d.open[f] for f in net.facilities) <= 11
    """
    if isinstance(instance, Built):
        raise InputError("constrain takes an instance; constrain it first, and then call formulate")
    problem, given = problem_of(instance, methods=False), instance.decisions()  # type: ignore[attr-defined]
    if not given:
        raise InputError(f"{problem.name} has no decisions for rules to speak of; its class needs a method decisions()")
    listed = [each for entry in rules for each in (entry if isinstance(entry, list | tuple) else [entry])]
    decisions = Decisions(given)
    rows = [named for each in listed for named in _named_rows(each, instance, decisions)]
    ruled = with_rules(instance, as_rules(rows, instance.added_rules))  # type: ignore[attr-defined]
    if owner := owner_of(instance):
        remember_owner(ruled, owner)
    return ruled


def load_rules(path: Path) -> list[Rule]:
    """The functions of a file that are marked as rules."""
    marked = [each for each in vars(load_plugin(path)).values() if getattr(each, "is_cellopt_rule", None) is True]
    if not marked:
        raise InputError(f"{path}: no function in it is marked @cellopt.rule")
    return list(dict.fromkeys(marked))


def _named_rows(function: Any, instance: Any, decisions: Decisions) -> Iterator[tuple[str, Row]]:
    if not callable(function):
        raise InputError(f"a rule is a function of the instance and the decisions, not a {type(function).__name__}")
    remember(function)
    bare = inspect.unwrap(getattr(function, "func", function))
    name = getattr(bare, "__name__", type(bare).__name__).strip("<>")
    try:
        rows = list(rows_of(function, instance, decisions))
    except InputError as error:
        raise InputError(f"{_place(bare, error)}rule {name}: {error}") from None
    return ((name, row) for row in rows)


def _place(function: Any, error: Exception) -> str:
    if (code := getattr(function, "__code__", None)) is None:
        return ""
    lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == code.co_filename]
    return f"{Path(code.co_filename).name}, line {lines[-1] if lines else code.co_firstlineno}: "
