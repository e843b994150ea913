"""The public calls that read and write instances and plans."""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cellopt.errors import InputError, unknown
from cellopt.instances.dataset import Dataset, Request
from cellopt.instances.folder import check_folder_is_free, holds_tables, read_folder, write_folder
from cellopt.instances.lone_sheet import SURVEY_TABLES, is_sheet, lone_sheet, read_folder_or_sheet
from cellopt.instances.output import check_writable, write_csv, write_text
from cellopt.instances.owner import remember_owner
from cellopt.instances.rule_table import with_rule_table, with_stored_rules
from cellopt.instances.stated import Stated
from cellopt.instances.table_files import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, TableFile, as_file
from cellopt.instances.text import missing_file, plain_name
from cellopt.models.base import Instance
from cellopt.models.settings import parse_settings
from cellopt.runners.registry import NoSettings, Problem, get_problem, instance_of, problem_of
from cellopt.runners.sheets import as_stated, completed, owner_in, starts_from_sectors

PathLike = str | os.PathLike[str]
_FORMATS = ("csv", "parquet")


def read(
    problem: str,
    source: PathLike | Mapping[str, pd.DataFrame] | Any,
    /,
    *,
    where: Mapping[str, Any] | Sequence[str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | Sequence[str] | None = None,
    header: Sequence[str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    traffic: PathLike | pd.DataFrame | None = None,
    **settings: Any,
) -> Instance[Any]:
    """Read an instance from a sheet of cells, a published file, a folder, a workbook, a TOML file, or DataFrames.

    One DataFrame is a sheet of cells, and several go by table name. `preset:NAME` generates an instance, and
    `preset:NAME@7` does so from seed 7. `mip` reads an MPS or LP file, or a Pyomo model.

    The named keywords are about the list of cells, as in a section of `instance.toml`: the rows to keep, our columns
    by the owner's names, the names of a file that has none, a workbook's sheet, and how a text file is written.
    `traffic` is a traffic map to go with a sheet. Other keywords are the problem's settings::

        cellopt.read("pci", "register.csv", where={"radio": "LTE"}, columns={"cell": ["area", "cell"]}, mod6=0.5)
    """
    wiring = get_problem(problem, methods=False)
    named = {"where": where, "columns": columns, "header": header, "sheet": sheet, "encoding": encoding}
    given: dict[str, Any] = {
        k: v for k, v in (named | {"decimal": decimal, "traffic": traffic}).items() if v is not None
    }
    # A user's problem may have a setting of one of these names.
    settings |= {each.name: given.pop(each.name) for each in dataclasses.fields(wiring.settings) if each.name in given}
    parse_settings(wiring.settings, settings)
    traffic, stated = given.pop("traffic", None), Stated(**given)
    if stated and isinstance(source, str) and source.startswith("preset:"):
        raise InputError(f"{source}: where, columns and header apply to your own tables, not to a preset")
    dataset = as_stated(wiring, read_dataset(wiring, source, settings, stated), stated, traffic)
    return build_instance(wiring, dataset, settings)


def generate(
    problem: str,
    preset: str,
    out: PathLike,
    *,
    seed: int = 0,
    sectors: PathLike | None = None,
    traffic: PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    format: str = "csv",
    **layout: Any,
) -> Instance[Any]:
    """Write a preset as a folder of tables, in the `format` csv or parquet, and return its instance.

    Further keywords, such as `where`, are those of `read`, and apply to `sectors`.
    """
    wiring, settings = get_problem(problem, methods=False), settings or {}
    if format not in _FORMATS:
        raise InputError(unknown("format", format, _FORMATS))
    check_folder_is_free(Path(out))
    files = {name: TableFile(Path(path)) for name, path in (("sectors", sectors), ("traffic", traffic)) if path}
    listed = Stated(**layout).applied(Dataset(preset, files), "sectors")
    tables = {name: listed.file(name) for name in files}
    dataset = _generated(wiring, preset.removeprefix("preset:"), seed, settings, tables)
    instance = build_instance(wiring, dataset, settings)
    stored = dataclasses.replace(dataset, settings={**dataset.settings, **settings})
    write_folder(Path(out), problem, stored, f".{format}")
    return instance


def read_plan(instance: Instance[Any], source: PathLike | pd.DataFrame) -> Any:
    """Read a plan from a table, or from a published format of the problem."""
    instance = instance_of(instance)
    return problem_of(instance, methods=False).read_plan(
        instance, source if isinstance(source, pd.DataFrame) else Path(source)
    )


def write_plan(instance: Instance[Any], plan: Any, path: PathLike) -> None:
    """Write a plan as CSV, or as Parquet or in the published format if the suffix names one."""
    instance = instance_of(instance)
    problem, target = problem_of(instance, methods=False), Path(path)
    check_plan_path(instance, target)
    if writer := problem.plan_formats.get(plain_name(target).suffix.lower()):
        write_text(target, writer(instance)(plan))
    else:
        write_csv(target, problem.plan_table(instance, plan))


def as_plan(instance: Instance[Any], plan: Any) -> Any:
    return read_plan(instance, plan) if isinstance(plan, str | os.PathLike | pd.DataFrame) else plan


def check_plan_path(instance: Instance[Any], path: Path) -> None:
    problem, suffix = problem_of(instance, methods=False), plain_name(path).suffix.lower()
    if suffix in problem.plan_formats:
        problem.plan_formats[suffix](instance)
    if suffix in WORKBOOK_SUFFIXES:
        raise InputError(f"{path}: plans are written as {' or '.join(['.csv', '.parquet', *problem.plan_formats])}")
    check_writable(path)


def build_instance(problem: Problem, dataset: Dataset, overrides: Mapping[str, Any]) -> Instance[Any]:
    dataset = with_rule_table(dataset)
    instance = with_stored_rules(_built(problem, dataset, overrides), dataset)
    if owner := owner_in(problem, dataset):
        remember_owner(instance, owner)
    return instance


def _built(problem: Problem, dataset: Dataset, overrides: Mapping[str, Any]) -> Instance[Any]:
    dataset = _with_files_located(dataset)
    try:
        settings = parse_settings(problem.settings, {**dataset.settings, **overrides})
    except InputError as error:
        raise InputError(f"{dataset.origin or dataset.name}: {error}") from None
    if dataset.source is None:
        assert problem.build
        whole = completed(problem, dataset, settings, overrides)
        return problem.build(whole, parse_settings(problem.settings, {**whole.settings, **overrides}))
    assert problem.read
    instance = problem.read(dataset.source, *([] if problem.settings is NoSettings else [settings]))
    if not isinstance(instance, Instance):
        raise InputError(f"the read of {problem.name} returns a {type(instance).__name__}, not an instance")
    if instance.name == problem.name and hasattr(instance, "__dict__"):
        vars(instance)["name"] = dataset.name
    return instance


def read_dataset(
    problem: Problem, source: PathLike | Mapping[str, Any], settings: Mapping[str, Any], stated: Stated | None = None
) -> Dataset:
    takes_sheets = starts_from_sectors(problem)
    if takes_sheets and isinstance(source, pd.DataFrame):
        return lone_sheet(as_file(source, "sectors"))
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and problem.read_object and not isinstance(source, Mapping):
        return problem.read_object(source)
    if not is_path and problem.read and not (problem.build and isinstance(source, Mapping)):
        return Dataset(problem.name, {}, source=source)
    if not (problem.read or problem.build):
        raise InputError(f"{problem.name} reads no files: give its class a class method read(cls, path)")
    if isinstance(source, Mapping):
        for name, frame in source.items():
            if name not in problem.tables and not (takes_sheets and "sectors" in source and name in SURVEY_TABLES):
                raise InputError(unknown(f"{problem.name} table", name, problem.tables))
            if not isinstance(frame, pd.DataFrame):
                raise InputError(f"the {name} table must be a DataFrame, not {type(frame).__name__}")
        return Dataset("tables", dict(source))
    if isinstance(source, str) and source.startswith("preset:"):
        name, _, seed = source.removeprefix("preset:").partition("@")
        if seed and not (seed.isdecimal() and len(seed) < 19):
            raise InputError(f"{source}: the seed after @ must be a whole number of at most 18 digits")
        return _generated(problem, name, int(seed or 0), settings, {})
    path = Path(source)
    if not os.path.exists(path):
        raise missing_file(path)
    if problem.read and not (problem.build and holds_tables(path)):
        return Dataset(plain_name(path).stem, {}, origin=str(path), source=path)
    if takes_sheets and holds_tables(path):
        return read_folder_or_sheet(path, problem.tables, bool(stated and stated.sheet))
    if takes_sheets and (stated or problem.read_file is None or is_sheet(path)):
        return lone_sheet(TableFile(path))
    if holds_tables(path) and not (path.is_dir() and problem.is_published(path)):
        return read_folder(path, problem.tables)
    if problem.read_file is None or plain_name(path).suffix.lower() in set(TABLE_SUFFIXES) - {".txt"}:
        tables = ", ".join(problem.tables)
        raise InputError(f"{path}: give the folder or workbook that holds the {problem.name} tables ({tables})")
    given = {key.strip().replace("-", "_") for key in settings}.intersection(problem.file_settings)
    parsed = parse_settings(problem.settings, settings) if given else None
    return problem.read_file(path, **{name: getattr(parsed, name) for name in given})


def _with_files_located(dataset: Dataset) -> Dataset:
    """A file that a setting in `instance.toml` names is looked for beside it first."""
    if not dataset.origin:
        return dataset
    home = Path(dataset.origin) if os.path.isdir(dataset.origin) else Path(dataset.origin).parent
    paths = {key: home / value for key, value in dataset.settings.items() if isinstance(value, str)}
    found = {key: str(path) for key, path in paths.items() if path.suffix and os.path.isfile(path)}
    return dataclasses.replace(dataset, settings={**dataset.settings, **found})


def _generated(
    problem: Problem, name: str, seed: int, settings: Mapping[str, Any], tables: Mapping[str, TableFile]
) -> Dataset:
    preset = problem.preset(name)
    for table in tables:
        if table not in preset.takes:
            able = ", ".join(each.name for each in problem.presets if table in each.takes) or "none"
            raise InputError(f"the preset {preset.name} takes no --{table}; of {problem.name}'s, these do: {able}")
    if seed < 0:
        raise InputError(f"the seed must be at least 0, not {seed}")
    dataset = preset.make(Request(seed, parse_settings(problem.settings, settings), **tables))
    return dataclasses.replace(dataset, name=f"{dataset.name}@{seed}") if seed else dataset
