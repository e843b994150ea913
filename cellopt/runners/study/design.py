"""From a study file to its runs. Every name is checked and every instance read before any run starts."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cellopt.backends.solver import check_backend, check_options
from cellopt.errors import InputError
from cellopt.formulations.base import MAX_NONZEROS
from cellopt.models.settings import parse_settings
from cellopt.runners.extending import is_users_own
from cellopt.runners.limits import Limits
from cellopt.runners.methods import bounding_method, only_bounds, solving_method
from cellopt.runners.registry import Problem, get_problem
from cellopt.runners.study.file import Block, StudyFile
from cellopt.runners.study.shelf import Shelf, Start, file_hash
from cellopt.runners.study.spec import Goal, Spec, digest
from cellopt.runners.users_code import load_plugin

Plugins = tuple[tuple[str, bytes], ...]


@dataclass(frozen=True)
class Parcel:
    """All that a worker needs for a run. `plugins` holds each file's name and content; `start` is pickled."""

    spec: Spec
    instance: bytes
    plugins: Plugins
    memory_gb: float | None
    start: bytes | None


@dataclass(frozen=True, eq=False)
class Planned:
    spec: Spec
    instance_file: Path
    plugins: Plugins
    memory_gb: float | None
    start: bytes | None

    def parcel(self) -> Parcel:
        return Parcel(self.spec, self.instance_file.read_bytes(), self.plugins, self.memory_gb, self.start)


def check_names(file: StudyFile) -> None:
    """List every wrong name and setting in one error."""
    for path in file.plugins:
        load_plugin(path)
    _raise_all([f"{block.where}: {fault}" for block in file.blocks for fault in _faults(file, block)])


def plan_runs(file: StudyFile, shelf: Shelf) -> list[Planned]:
    """Each distinct run once."""
    check_names(file)
    faults: list[str] = []
    runs = {run.spec.key: run for block in file.blocks for run in _runs(file, block, shelf, faults)}
    _raise_all(faults)
    return list(runs.values())


def _raise_all(faults: list[str]) -> None:
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))


def _faults(file: StudyFile, block: Block) -> list[str]:
    """What is wrong with a block's names and numbers, which takes no reading of instances to see."""
    faults, values = [], block.values

    def attempt(check: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return check(*arguments)
        except InputError as error:
            faults.append(str(error))

    attempt(_limits, values)
    for backend in (*values.get("backends", ()), *values["options"]):
        attempt(check_backend, backend)
    for backend, options in values["options"].items():
        attempt(check_options, {backend: options})
    for backend in values["options"].keys() - set(values.get("backends", ())):
        if not any(backend in other.values.get("backends", ()) for other in file.blocks):
            faults.append(f"there are options for {backend}, which is not among the backends")
    for entry in values["instances"]:
        attempt(file.sources, entry)
    if problem := attempt(get_problem, values["problem"]):
        for entry in values["instances"]:
            if entry.startswith("preset:"):
                attempt(problem.preset, entry.removeprefix("preset:").partition("@")[0])
        for key, find in (("methods", solving_method), ("bounds", bounding_method)):
            for name in values.get(key, ()):
                attempt(find, problem, name)
                if _from_plugin(problem, name) and not file.plugins:
                    faults.append(f"{name} is your own formulation; list its file under plugins")
        for settings, tuning in _variants(block):
            attempt(parse_settings, problem.settings, settings | tuning)
            faults += [f"{key} is in both settings and method_settings" for key in settings.keys() & tuning]
    return faults


def _runs(file: StudyFile, block: Block, shelf: Shelf, faults: list[str]) -> Iterator[Planned]:
    values = block.values
    problem, limits = get_problem(values["problem"]), _limits(values)
    plugins = tuple((path.name, path.read_bytes()) for path in file.plugins)
    plugin_hash = digest(sorted(map(file_hash, file.plugins)))
    sources = [source for entry in values["instances"] for source in file.sources(entry)]
    for source, (settings, tuning) in itertools.product(sources, _variants(block)):
        try:
            instance = shelf.get(problem, source, settings, tuning)
            start = shelf.start(instance, values["start"]) if values.get("start") else None
        except InputError as error:
            faults.append(f"{block.where}: {error}")
            continue
        for goal, method, backend, seed in _attempts(problem, values):
            spec = Spec(
                problem=problem.name,
                instance=instance.name,
                instance_hash=instance.hash,
                settings=settings,
                method_settings=tuning,
                goal=goal,
                method=method,
                backend=backend,
                options=values["options"].get(backend, {}),
                plugin_hash=plugin_hash if _from_plugin(problem, method) else None,
                seed=seed,
                time_limit=limits.time_limit,
                iterations=limits.iterations,
                gap=limits.gap,
                threads=limits.threads or 1,
                max_nonzeros=limits.nonzeros,
            )
            plan = None
            if start and goal == "solve":
                spec, plan = _with_start(spec, start, values["start"]), start.plan
            yield Planned(spec, instance.file, plugins, values.get("memory_gb"), plan)


def _with_start(spec: Spec, start: Start, entry: str) -> Spec:
    """For the report, a start makes another method. One that changes the instance makes another problem."""
    if start.binds:
        return replace(spec, start_hash=start.hash, settings={**spec.settings, "start": entry})
    return replace(spec, start_hash=start.hash, method_settings={**spec.method_settings, "start": entry})


def _attempts(problem: Problem, values: Mapping[str, Any]) -> Iterator[tuple[Goal, str, str | None, int]]:
    """A method that calls no back end, or only CP-SAT, runs once for all back ends. A bound runs once."""
    seeds = values.get("seeds", [0])
    native = [each.name for each in problem.formulations if each.native]
    for name in values["methods"]:
        backends = values.get("backends") if solving_method(problem, name).uses_backend else None
        if name.removeprefix("lns:") in native:
            backends = ["cpsat"]
        for backend, seed in itertools.product(backends or [None], seeds):
            yield "bound" if only_bounds(problem, name) else "solve", name, backend, seed
    for name in values.get("bounds", ()):
        yield "bound", name, None, seeds[0]


def _variants(block: Block) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    return itertools.product(block.combinations("settings"), block.combinations("method_settings"))


def _limits(values: Mapping[str, Any]) -> Limits:
    """With defaults filled in and one type for each number, so that `60` and `60.0` are the same run."""
    limits = Limits(
        time_limit=values.get("time_limit"),
        iterations=values.get("iterations"),
        gap=float(values.get("gap", Limits.gap)),
        threads=values.get("threads"),
        max_nonzeros=int(values.get("max_nonzeros", MAX_NONZEROS)),
    )
    return replace(limits, time_limit=float(limits.seconds) if math.isfinite(limits.seconds) else None)


def _from_plugin(problem: Problem, method: str) -> bool:
    return is_users_own(problem.name, method)
