"""The arguments and options that commands share."""

import dataclasses
import inspect
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from cellopt.errors import InputError
from cellopt.runners.limits import Limits, limit_fields

Problem = Annotated[str, Argument(metavar="PROBLEM", help="A problem that `cellopt list` shows.")]
Source = Annotated[str, Argument(metavar="INSTANCE", help="A sheet, a file, a folder of tables, or preset:NAME.")]
Method = Annotated[str, Option(metavar="M", help="A method that `cellopt list PROBLEM` shows.")]
Start = Annotated[str | None, Option(metavar="PLAN", help="Start from this plan's file, or from this heuristic.")]
Seed = Annotated[int, Option(metavar="N", help="The random seed.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting of the problem.")]
Plugins = Annotated[list[Path] | None, Option("--plugin", metavar="FILE.py", help="Your own problems and methods.")]
Rules = Annotated[list[Path] | None, Option(metavar="FILE.py", help="Apply its functions marked @cellopt.rule.")]
Measures = Annotated[
    str | None, Option(metavar="A,B", help="Set instances as rows and methods as columns, with these measures.")
]
Figures = Annotated[Path | None, Option(metavar="FOLDER", help="Write the figures here, as PDF and SVG.")]
Annotate = Annotated[
    Path | None, Option(metavar="FILE", help="Write your own sheet here, with the plan in new columns: .csv or .xlsx.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Quiet = Annotated[bool, Option("--quiet", "-q", help="Show no progress.")]


@dataclass(frozen=True)
class Layout:
    """The flags that say how to read a sheet of cells."""

    where: Annotated[
        list[str] | None, Option(metavar="RULE", help="Keep a sheet's rows that meet it: radio=LTE, 'height>0'.")
    ] = None
    columns: Annotated[
        list[str] | None,
        Option("--column", metavar="OURS=YOURS", help="Name a sheet's column: pci=Code, or cell=area+cell."),
    ] = None
    header: Annotated[str | None, Option(metavar="A,B", help="The columns' names, if the sheet has no header.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet that lists the cells.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="The sheet's encoding, such as cp1250.")] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="The sheet's decimal mark: '.' or ','.")] = None

    def stated(self) -> dict[str, Any]:
        return {each.name: value for each in dataclasses.fields(Layout) if (value := getattr(self, each.name))}


@dataclass(frozen=True)
class Reading(Layout):
    """The flags of every command that reads an instance. Making one loads the plugins."""

    traffic: Annotated[Path | None, Option(metavar="TABLE", help="A traffic map to go with a sheet.")] = None
    settings: Settings = None
    plugins: Plugins = None
    rules: Rules = None

    def __post_init__(self) -> None:
        load_plugins(self.plugins)

    def read(self, problem: str, source: str) -> Any:
        from cellopt.runners.files import read
        from cellopt.runners.rules import constrain, load_rules

        rules = [rule for path in self.rules or () for rule in load_rules(path)]
        stated: dict[str, Any] = self.stated() | ({"traffic": self.traffic} if self.traffic else {})
        instance = read(problem, source, **pairs(self.settings) | stated)
        return constrain(instance, *rules) if rules else instance


def shared_flags(*, without: Sequence[str] = (), only: Sequence[str] = ()) -> Callable[[Any], Any]:
    """Spell out a command's parameters `reading`, `layout` and `limits` as flags. The keywords choose limits."""
    limits = [each for each in limit_fields(without) if not only or each.name in only]
    groups = {
        "reading": {each.name: (each.type, each.default) for each in dataclasses.fields(Reading)},
        "layout": {each.name: (each.type, each.default) for each in dataclasses.fields(Layout)},
        "limits": {each.name: _flag(each) for each in limits},
    }
    makers: dict[str, Callable[..., Any]] = {"reading": Reading, "layout": Layout, "limits": _limits}

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own, parameters = inspect.signature(command), []
        for name, each in own.parameters.items():
            flags = groups.get(name, {name: (each.annotation, each.default)}).items()
            parameters += [
                inspect.Parameter(flag, each.KEYWORD_ONLY, annotation=kind, default=default)
                for flag, (kind, default) in flags
            ]

        @wraps(command)
        def gathered(**given: Any) -> None:
            _keep_log_apart(given)
            logging.getLogger("cellopt").setLevel(logging.WARNING if given.get("quiet") else logging.INFO)
            for name in [name for name in groups if name in own.parameters]:
                given[name] = makers[name](**{flag: given.pop(flag) for flag in groups[name]})
            command(**given)

        gathered.__signature__ = own.replace(parameters=parameters)  # type: ignore[attr-defined]
        gathered.__annotations__ = {each.name: each.annotation for each in parameters}
        return gathered

    return decorate


def _keep_log_apart(given: dict[str, Any]) -> None:
    """The log is emptied before the run, and must not cost the user another file."""
    if given.get("log") is not None:
        named = ("source", "sources", "start", "out", "report", "annotate", "traffic", "plugins", "rules")
        values = [given.get(name) for name in named]
        files = [each for value in values if value for each in (value if isinstance(value, list) else [value])]
        if any(Path(each).resolve() == given["log"].resolve() for each in files):
            raise InputError(f"--log needs a file of its own, and {given['log']} is named twice")


def _flag(field: dataclasses.Field[Any]) -> tuple[Any, Any]:
    about, default = field.metadata, None if field.default is dataclasses.MISSING else field.default
    option = Option(*filter(None, [about["flag"]]), metavar=about["metavar"], help=about["help"])
    kind = about["kind"] | None
    return Annotated[kind, option], default


def _limits(**given: Any) -> Limits:
    parsers: dict[str, Callable[[Any], Any]] = {"options": solver_options, "neighbourhoods": names}
    return Limits(**{name: parsers[name](value) if name in parsers else value for name, value in given.items()})


def keywords(limits: Limits, without: Sequence[str]) -> dict[str, Any]:
    """The limits as a public call takes them."""
    return {each.name: getattr(limits, each.name) for each in limit_fields(without)}


def load_plugins(paths: list[Path] | None) -> None:
    for path in paths or ():
        from cellopt.runners.users_code import load_plugin

        load_plugin(path)


def pairs(texts: list[str] | None, flag: str = "--set") -> dict[str, str]:
    parsed = {}
    for text in texts or ():
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{flag} takes KEY=VALUE, not {text!r}")
        parsed[key.strip()] = value.strip()
    return parsed


def solver_options(texts: list[str] | None) -> dict[str, Any]:
    def typed(text: str) -> Any:
        for kind in (int, float):
            with suppress(ValueError):
                return kind(text)
        return {"true": True, "false": False}.get(text.lower(), text)

    options: dict[str, Any] = {}
    for key, value in pairs(texts, "--option").items():
        backend, _, name = key.rpartition(":")
        section = options.setdefault(backend, {}) if backend else options
        if not isinstance(section, dict) or isinstance(section.get(name), dict):
            raise InputError(f"--option has {backend or name} both as a back end and as an option")
        section[name] = typed(value)
    return options


def names(text: str | None) -> list[str] | None:
    return [name.strip() for name in text.split(",") if name.strip()] if text else None
