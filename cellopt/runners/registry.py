"""The problems, and what each supplies. Generic code knows a problem only through `Problem`."""

from __future__ import annotations

import pkgutil
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from cellopt._imports import import_pyomo_lightly
from cellopt.backends.table import TAKING_TABLES, described
from cellopt.errors import InputError, unknown
from cellopt.formulations.base import Built, Formulation
from cellopt.instances import dict_plans
from cellopt.instances.dataset import Dataset, Preset
from cellopt.instances.owner import Sheets
from cellopt.models.base import Instance

if TYPE_CHECKING:
    from cellopt.engine.parts import Neighbourhoods
    from cellopt.engine.run import Method, Run

ENTRY_POINTS = "cellopt.plugins"
_SHIPPED = "cellopt.runners.problems"
_problems: dict[str, Problem] = {}
_loading = threading.RLock()
_installed_loaded = False


@dataclass(frozen=True)
class NoSettings:
    pass


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A problem's hooks, all optional, and the methods that are registered for it.

    Reading instances:
        settings: a dataclass of `setting` fields, which `--set` and the keywords of `read` fill in.
        read: takes a path and, if there are settings, those; returns the instance. The class's own `read` by default.
        tables, build: the names of the tables that `build(dataset, settings)` reads to make the instance.
        read_file: reads a published format into a `Dataset` for `build`.
        is_published: says whether a folder holds a published format, for `read_file`, and not tables.
        file_settings: the settings that `read_file` takes as keywords, where the user gives them.
        read_object: reads a source that is no path and no tables, such as a Pyomo model, into a `Dataset`.
        presets: generators of datasets.
        sheets: how a lone sheet of cells becomes the tables, and what a plan adds to that sheet.
    Writing and cutting instances:
        to_tables: from an instance, the `Dataset` that reads back as it, or just its DataFrames by name.
        ties: from an instance, the ids of its items and how closely they are tied: a matrix, or (id, id, weight)s.
        piece: from an instance and some of those ids, the instance of those items alone.
        tighten: from a piece, the whole and an `ease`, the piece scaled to be as tight as the whole. At an ease of 0
            it is scaled in full, and at 1 not at all.
    Plans:
        read_plan, plan_table: a plan from a file or DataFrame, and back. By default a plan is a dict.
        plan_formats: by suffix, a function from the instance to its plans' writer, which refuses what cannot be held.
        pictures, details: Matplotlib figures and DataFrames by title, from an instance and a plan.
    Solving:
        methods_module: a module that registers the methods, and gives the hooks below to `toolkit.add_hooks`. It is
            imported only to solve, so reading and checking start sooner.
        neighbourhoods: parts of an instance for `lns`. Without them, it fixes variables of the whole model.
        items: from an instance, the position of each id among the items that neighbourhoods free.
        repaired: by the name of an approximation, a method that solves it and repairs its plan. `solve` runs that.
        best_bound: what `bound` runs by default.
        best_certified_bound: what it runs when a certificate is wanted, if that is not the strongest LP.
        explain: finds a small conflict in an instance that is proved infeasible.
        break_ties: improves `Evaluation.tiebreak` once a formulation or `lns` has closed the gap.
        prepare: a first stage that all methods share. From a run and a method's name it makes the method's run, or
            None if there is nothing to go on with.
        finish: a last stage that all methods share. It is given the run, and the one that `prepare` made.
        pin: the instance with the choices of `prepare` made once and for all, so that runs can be compared.
    """

    name: str
    summary: str
    settings: type[Any] = NoSettings
    read: Callable[..., Any] | None = None
    tables: Sequence[str] = ()
    build: Callable[[Dataset, Any], Instance[Any]] | None = None
    read_file: Callable[..., Dataset] | None = None
    is_published: Callable[[Path], bool] = lambda folder: False
    file_settings: Sequence[str] = ()
    read_object: Callable[[Any], Dataset] | None = None
    presets: Sequence[Preset] = ()
    sheets: Sheets | None = None
    to_tables: Callable[[Any], Dataset | Mapping[str, pd.DataFrame]] | None = None
    ties: Callable[[Any], tuple[Sequence[Any], Any]] | None = None
    piece: Callable[[Any, Sequence[Any]], Any] | None = None
    tighten: Callable[[Any, Any, float], Any] | None = None
    read_plan: Callable[[Any, Path | pd.DataFrame], Any] = dict_plans.read_plan
    plan_table: Callable[[Any, Any], pd.DataFrame] = dict_plans.plan_table
    plan_formats: Mapping[str, Callable[[Any], Callable[[Any], str]]] = field(default_factory=dict)
    pictures: Callable[[Any, Any], Mapping[str, Any]] = lambda instance, plan: {}
    details: Callable[[Any, Any], Mapping[str, pd.DataFrame]] = lambda instance, plan: {}
    methods_module: str | None = None
    neighbourhoods: Neighbourhoods | None = None
    items: Callable[[Any], Mapping[Any, int]] | None = None
    repaired: Mapping[str, Callable[[Run[Any]], object]] = field(default_factory=dict)
    best_bound: Callable[[Run[Any]], object] | None = None
    best_certified_bound: Callable[[Run[Any]], object] | None = None
    explain: Callable[[Run[Any]], object] | None = None
    break_ties: Callable[[Run[Any]], object] | None = None
    prepare: Callable[[Run[Any], str], Run[Any] | None] = lambda run, method: run
    finish: Callable[[Run[Any], Run[Any]], object] = lambda run, ready: None
    pin: Callable[[Any], Instance[Any]] = lambda instance: instance

    formulations: list[Formulation] = field(default_factory=list)
    heuristics: list[Method] = field(default_factory=list)
    bounds: list[Method] = field(default_factory=list)
    # The user's neighbourhoods, which return ids.
    choices: dict[str, Callable[..., Any]] = field(default_factory=dict)
    # The names that came from outside cellopt.
    users_own: set[str] = field(default_factory=set)
    # The module that defines each of those, and each of the user's neighbourhoods.
    modules: dict[str, str] = field(default_factory=dict)

    @property
    def neighbourhood_names(self) -> list[str]:
        return [*(self.neighbourhoods.choices if self.neighbourhoods else ()), *self.choices]

    def formulation(self, name: str) -> Formulation:
        named = {formulation.name: formulation for formulation in self.formulations}
        if name not in named:
            raise InputError(unknown(f"{self.name} formulation", name, named))
        return named[name]

    def default_formulation(self, backend: str | None = None) -> Formulation | None:
        """The one that `auto` and `lns` take: that of the neighbourhoods, or else the first exact one.

        Where toulbar2 is absent, cost tables come last, and go to CP-SAT.
        """
        first = [self.neighbourhoods.formulation] if self.neighbourhoods else []
        planning = [each for each in (*first, *self.formulations) if each.role != "relaxation"]

        def stranded(each: Formulation) -> bool:
            return each.tables and not described(each.backend).installed

        def rank(each: Formulation) -> tuple[bool, ...]:
            refused = not each.tables if backend in TAKING_TABLES else each.native and backend not in (None, "cpsat")
            encoded = stranded(each) or (each.tables and backend not in (None, each.backend))
            return refused, each.role != "exact", encoded

        best = min(planning, key=rank, default=None)
        return replace(best, backend="cpsat") if best and stranded(best) else best

    def preset(self, name: str) -> Preset:
        named = {preset.name.casefold(): preset for preset in self.presets}
        if name.casefold() not in named:
            raise InputError(unknown(f"{self.name} preset", name, [preset.name for preset in self.presets]))
        return named[name.casefold()]


@cache
def shipped_problems() -> tuple[str, ...]:
    """Each is a module that registers its problem when it is first asked for."""
    return tuple(module.name for module in pkgutil.iter_modules(import_module(_SHIPPED).__path__))


def problem_names() -> list[str]:
    _load_installed()
    return list(dict.fromkeys([*shipped_problems(), *_problems]))


def add_problem(problem: Problem) -> None:
    _problems[problem.name] = problem


def add_hooks(name: str, **hooks: Any) -> None:
    """Give a registered problem more hooks: those that it loads with its methods."""
    add_problem(replace(_problems[name], **hooks))


def find_problem(name: str, *, methods: bool = True) -> Problem | None:
    """As far as it is registered, without loading installed plugins.

    Reading and checking need no `methods`, whose libraries take most of the time to start.
    """
    if name in shipped_problems():
        package = import_module(f"{_SHIPPED}.{name}")
        if methods and hasattr(package, "__path__"):
            import_pyomo_lightly()
            import_module(f"{package.__name__}.methods")
    if methods and name in _problems and (module := _problems[name].methods_module):
        import_pyomo_lightly()
        import_module(module)
    return _problems.get(name)


def get_problem(name: str, *, methods: bool = True) -> Problem:
    _load_installed()
    if (problem := find_problem(name, methods=methods)) is None:
        raise InputError(unknown("problem", name, problem_names()) + "; a problem of your own needs its --plugin")
    return problem


def instance_of(asked: Any) -> Any:
    """Where only the data matters, a model from `formulate` stands for its instance."""
    return asked.instance if isinstance(asked, Built) else asked


def problem_of(instance: object, *, methods: bool = True) -> Problem:
    if not isinstance(instance, Instance):
        kind = type(instance).__name__
        raise InputError(f"expected an instance from cellopt.read, or of a class marked @cellopt.problem, not {kind}")
    return get_problem(type(instance).problem, methods=methods)


def _load_installed() -> None:
    """Import the modules that installed packages name in the entry-point group."""
    global _installed_loaded
    with _loading:
        if _installed_loaded:
            return
        _installed_loaded = True
        from importlib.metadata import entry_points

        for entry in entry_points(group=ENTRY_POINTS):
            try:
                entry.load()
            except Exception as error:
                # One broken package must not stop work that does not need it.
                import logging

                logging.getLogger("cellopt").warning("the plugin %s did not load: %r", entry.value, error)
