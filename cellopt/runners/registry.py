"""The problems, and what each must supply. Generic code knows a problem only through `Problem`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from cellopt.engine.lns import Neighbourhoods
from cellopt.engine.run import Method, Run
from cellopt.errors import InputError, unknown
from cellopt.formulations.base import Formulation
from cellopt.instances.dataset import Dataset, Preset
from cellopt.models.base import Instance

# Each is a module of `runners.problems`, imported on first use.
PROBLEMS = [
    "fap",
    "pci",
    "mpco",
    "hopping",
    "cflp",
    "upgrade",
    "app1",
    "app2",
]


@dataclass(frozen=True)
class Problem:
    """A problem's layers, wired together.

    settings: a dataclass of `setting` fields.
    tables: the names of the tables that `build` may read.
    build: makes the instance from a dataset and parsed settings.
    read_file: reads a published format into a dataset.
    file_settings: the settings that `read_file` takes as keywords, where the user gives them.
    read_plan, plan_table: a plan from a file or DataFrame, and back.
    plan_formats: by suffix, a function from the instance to its plans' writer. It refuses what the format cannot hold.
    heuristics: they include `auto`. `lns` comes from `neighbourhoods`.
    bounds: procedures that only prove bounds. `best_bound` is what `cellopt bound` runs by default.
    best_certified_bound: what it runs when a certificate is wanted, if that is not the strongest LP.
    pictures: Matplotlib figures by title, from an instance and a plan.
    details: further tables by title, for reports and `check`.
    explain: finds a small conflict in an instance that is proved infeasible.
    break_ties: improves `Evaluation.tiebreak` once a formulation or `lns` has closed the gap.
    prepare: a first stage that all methods share. From a run and a method's name it makes the method's run, or
        None if there is nothing to go on with.
    pin: the instance with the choices of `prepare` made once and for all, so that runs can be compared.
    """

    name: str
    summary: str
    settings: type[Any]
    tables: Sequence[str]
    build: Callable[[Dataset, Any], Instance[Any]]
    presets: Sequence[Preset]
    read_plan: Callable[[Any, Path | pd.DataFrame], Any]
    plan_table: Callable[[Any, Any], pd.DataFrame]
    formulations: list[Formulation]
    heuristics: Sequence[Method]
    neighbourhoods: Neighbourhoods
    best_bound: Callable[[Run[Any]], object]
    pictures: Callable[[Any, Any], Mapping[str, Any]]
    bounds: Sequence[Method] = ()
    best_certified_bound: Callable[[Run[Any]], object] | None = None
    read_file: Callable[..., Dataset] | None = None
    file_settings: Sequence[str] = ()
    plan_formats: Mapping[str, Callable[[Any], Callable[[Any], str]]] = field(default_factory=dict)
    details: Callable[[Any, Any], Mapping[str, pd.DataFrame]] = lambda instance, plan: {}
    explain: Callable[[Run[Any]], object] | None = None
    break_ties: Callable[[Run[Any]], object] | None = None
    prepare: Callable[[Run[Any], str], Run[Any] | None] = lambda run, method: run
    pin: Callable[[Any], Instance[Any]] = lambda instance: instance

    def formulation(self, name: str) -> Formulation:
        named = {formulation.name: formulation for formulation in self.formulations}
        if name not in named:
            raise InputError(unknown(f"{self.name} formulation", name, named))
        return named[name]

    def preset(self, name: str) -> Preset:
        named = {preset.name.casefold(): preset for preset in self.presets}
        if name.casefold() not in named:
            raise InputError(unknown(f"{self.name} preset", name, [preset.name for preset in self.presets]))
        return named[name.casefold()]


def get_problem(name: str) -> Problem:
    if name not in PROBLEMS:
        raise InputError(unknown("problem", name, PROBLEMS))
    return import_module(f"cellopt.runners.problems.{name}").PROBLEM


def problem_of(instance: object) -> Problem:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance from cellopt.read, not {type(instance).__name__}")
    return get_problem(instance.problem)
