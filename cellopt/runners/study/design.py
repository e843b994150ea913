"""From a study file to its runs. Every name is checked and every instance read before any run starts."""

import itertools
import math
import pickle
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from cellopt.backends.solver import check_backend, check_options
from cellopt.errors import InputError, Unsupported, unknown
from cellopt.models.settings import parse_settings
from cellopt.runners.limits import Limits
from cellopt.runners.methods import bounding_method, only_bounds, solving_method
from cellopt.runners.registry import Problem, get_problem
from cellopt.runners.rules import load_rules
from cellopt.runners.solve import starting_heuristic
from cellopt.runners.study.code import Code, UsersCode, names_called
from cellopt.runners.study.file import LIMITS, Block, StudyFile
from cellopt.runners.study.shelf import RuleSet, Shelf, Shelved, Start, file_hash
from cellopt.runners.study.spec import Goal, Spec, digest
from cellopt.runners.users_code import load_plugin

# In a key this stands for the default limit, which follows the machine's memory and so must stay out of it.
_DEFAULT_NONZEROS = 5_000_000


@dataclass(frozen=True)
class Parcel:
    """All that a worker needs for a run. `instance` and `start` are pickled."""

    spec: Spec
    limits: Limits
    instance: bytes
    code: Code
    memory_gb: float | None
    start: bytes | None


@dataclass(frozen=True, eq=False)
class Planned:
    spec: Spec
    limits: Limits
    instance_file: Path
    code: Code
    memory_gb: float | None
    start: bytes | None
    shown_in: tuple[str, ...] = ()

    def parcel(self) -> Parcel:
        return Parcel(self.spec, self.limits, self.instance_file.read_bytes(), self.code, self.memory_gb, self.start)


def check_names(file: StudyFile) -> None:
    """List every wrong name and setting in one error."""
    for path in file.plugins:
        load_plugin(path)
    code = UsersCode(file.plugins)
    _raise_all([f"{block.where}: {fault}" for block in file.blocks for fault in _faults(file, block, code)])


def plan_runs(file: StudyFile, shelf: Shelf) -> list[Planned]:
    """Each distinct run once."""
    check_names(file)
    faults: list[str] = []
    # All files are run before any instance is read, since one that runs again makes its classes anew.
    rules, code = [_rule_set(file, block) for block in file.blocks], UsersCode(file.plugins)
    planned = (_runs(file, block, own, shelf, code, faults) for block, own in zip(file.blocks, rules))
    runs: dict[str, Planned] = {}
    for run in itertools.chain.from_iterable(planned):
        earlier = runs.get(run.spec.key, run)
        runs[run.spec.key] = replace(run, shown_in=tuple({*earlier.shown_in, *run.shown_in}))
    _raise_all(faults)
    return list(runs.values())


def _raise_all(faults: list[str]) -> None:
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))


def _faults(file: StudyFile, block: Block, code: UsersCode) -> list[str]:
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
    for backend in values["options"]:
        for options in block.option_sets(backend):
            attempt(check_options, {backend: options})
    for backend in values["options"].keys() - set(values.get("backends", ())):
        if not any(backend in other.values.get("backends", ()) for other in file.blocks):
            faults.append(f"there are options for {backend}, which is not among the backends")
    if chosen := values.get("neighbourhoods"):
        sharing = [other for other in file.blocks if other.values.get("neighbourhoods") == chosen]
        if not any(_frees_parts(name) for other in sharing for name in other.values["methods"]):
            faults.append("there are neighbourhoods, but neither lns nor auto is among the methods")
    for entry in values["instances"]:
        attempt(file.sources, entry)
    if problem := attempt(get_problem, values["problem"]):
        for entry in values["instances"]:
            if entry.startswith("preset:"):
                attempt(problem.preset, entry.removeprefix("preset:").partition("@")[0])
        for key, find in (("methods", solving_method), ("bounds", bounding_method)):
            for name in values.get(key, ()):
                attempt(find, problem, name)
        named = [*values["methods"], *values.get("bounds", ()), *values.get("neighbourhoods", ())]
        for name in (problem.name, values.get("start", ""), *named):
            if code.lacks(problem, name.removeprefix("lns:")):
                faults.append(f"{name} is your own; list its file under plugins")
        for name in values.get("neighbourhoods", ()) if problem.neighbourhoods else ():
            if name not in problem.neighbourhood_names:
                faults.append(unknown(f"{problem.name} neighbourhood", name, problem.neighbourhood_names))
        for settings, tuning in _variants(block):
            attempt(parse_settings, problem.settings, settings | tuning)
            faults += [f"{key} is in both settings and method_settings" for key in settings.keys() & tuning]
    return faults


def _rule_set(file: StudyFile, block: Block) -> RuleSet | None:
    paths = file.rule_files(block)
    try:
        functions = [rule for path in paths for rule in load_rules(path)]
    except InputError as error:
        raise InputError(f"{block.where}: {error}") from None
    names = ",".join(sorted(path.name for path in paths))
    return RuleSet(names, digest(sorted(map(file_hash, paths))), functions) if paths else None


def _runs(
    file: StudyFile, block: Block, rules: RuleSet | None, shelf: Shelf, code: UsersCode, faults: list[str]
) -> Iterator[Planned]:
    values = block.values
    problem, shared, entry = get_problem(values["problem"]), _limits(values), values.get("start")
    first, shown_in = starting_heuristic(problem, entry), tuple(values.get("shown_in", ()))
    sources = [source for each in values["instances"] for source in file.sources(each)]
    for source, cut, (settings, tuning) in itertools.product(sources, block.pieces(), _variants(block)):
        try:
            instance = shelf.get(problem, source, settings, tuning, rules)
            instance = shelf.piece(instance, cut) if cut else instance
            start = shelf.start(instance, entry) if entry and not first else None
        except (InputError, Unsupported) as error:
            faults.append(f"{block.where}: {error}")
            continue
        start = Start(None, pickle.dumps(entry), binds=False) if first else start
        for goal, method, backend, seed in _attempts(problem, values):
            starts = start is not None and goal == "solve"
            chosen = shared.neighbourhoods if goal == "solve" and _frees_parts(method) else None
            called = names_called(problem, method, chosen, bool(rules)) | ({first.name} if first and starts else set())
            sent, code_hash = code.of_run(problem, called)
            for options in block.option_sets(backend):
                limits = replace(shared, backend=backend, seed=seed, options=options, neighbourhoods=chosen or None)
                spec = Spec(
                    problem=problem.name,
                    settings=settings,
                    method_settings=tuning,
                    goal=goal,
                    method=method,
                    plugin_hash=code_hash,
                    **_of_instance(instance, rules),
                    **_of_limits(limits),
                )
                plan = None
                if start and starts:
                    spec, plan = _with_start(spec, start, values["start"]), start.plan
                yield Planned(spec, limits, instance.file, sent, values.get("memory_gb"), plan, shown_in)


def _of_instance(instance: Shelved, rules: RuleSet | None) -> dict[str, Any]:
    named: dict[str, Any] = {"rules": rules.names, "rules_hash": rules.hash} if rules else {}
    named |= {"whole": instance.whole, "subset": instance.subset}
    return {"instance": instance.name, "instance_hash": instance.hash, "maximise": instance.maximises or None, **named}


def _of_limits(limits: Limits) -> dict[str, Any]:
    """The fields of a `Spec` that come from the limits."""
    given, own = vars(limits), {each.name for each in fields(Spec)}
    more = {name: given[name] for name in LIMITS if name not in own and given[name] != getattr(Limits, name)}
    nonzeros = _DEFAULT_NONZEROS if limits.max_nonzeros is None else int(limits.max_nonzeros)
    return {name: given[name] for name in own & set(given)} | {"max_nonzeros": nonzeros, "more_limits": more or None}


def _frees_parts(method: str) -> bool:
    return method.partition(":")[0] in ("lns", "auto")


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
    given = {name: values[name] for name in LIMITS if name in values}
    limits = Limits(**dict(given, threads=given.get("threads", 1)))
    seconds = float(limits.seconds) if math.isfinite(limits.seconds) else None
    reals: dict[str, Any] = {name: float(value) for name, value in given.items() if LIMITS[name] is float}
    return replace(replace(limits, **reals), time_limit=seconds)
