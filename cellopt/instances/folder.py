"""Instances stored as a folder of tables or a workbook, with an optional `instance.toml`."""

import json
import math
import os
import re
import tempfile
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from cellopt.errors import InputError, unknown
from cellopt.instances.dataset import Dataset
from cellopt.instances.header import warn_of_near_names
from cellopt.instances.output import write_csv, write_text
from cellopt.instances.spellings import fold
from cellopt.instances.stated import Stated
from cellopt.instances.table import Table
from cellopt.instances.table_files import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, TableFile
from cellopt.instances.text import decode, plain_name, read_bytes, warn_of_guess
from cellopt.instances.workbook import sheet_names

FORMAT_VERSION = 1
_MANIFEST = "instance.toml"
_ANY_CASE_MANIFEST = "".join(f"[{letter}{letter.upper()}]" for letter in _MANIFEST)
_MANIFEST_KEYS = {"format": int, "problem": str, "name": str, "note": str, "settings": dict, "tables": dict}
_TABLE_KEYS = {"file": str, "sheet": str, "encoding": str, "decimal": str, "columns": dict}
_TABLE_KEYS |= {"where": dict, "header": list}


def holds_tables(path: Path) -> bool:
    return os.path.isdir(path) or path.suffix.lower() == ".toml" or _named_as_workbook(path)


def read_toml(path: Path) -> dict[str, Any]:
    text, guess = decode(path, read_bytes(path))
    if guess:
        warn_of_guess(path, guess, text.splitlines())
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ""
        if "\xa0" in text:
            hint = "; the file holds a no-break space, which TOML does not take for a space"
        elif re.search(r"=\s*[\u2018\u201c\u201e]", text):
            hint = "; the file holds curly quotes, and TOML takes only straight ones"
        elif "\\" in str(error) or "hex" in str(error):
            hint = "; write a Windows path with / or in 'single quotes'"
        raise InputError(f"{path}: not valid TOML: {error}{hint}") from None


def check_keys(where: str, entries: object, kinds: Mapping[str, type]) -> None:
    """Refuse a TOML section with an unknown key, or a value of the wrong kind."""
    if not isinstance(entries, dict):
        raise InputError(f"{where}: expected a section with the keys {', '.join(kinds)}")
    for key, value in entries.items():
        if key not in kinds:
            raise InputError(f"{where}: {unknown('key', key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise InputError(f"{where}: {key} must be of type {kinds[key].__name__}, not {value!r}")


def read_folder(path: Path, table_names: Collection[str], if_stated: Collection[str] = ()) -> Dataset:
    """Find the problem's tables under `path`: a folder, a workbook, or a TOML file that points at them.

    The tables `if_stated` count only where the TOML file has a section for them.
    """
    if _named_as_workbook(path) and not path.is_dir():
        return Dataset(plain_name(path).stem, _sheets(path, table_names), origin=str(path))
    folder, manifest_path = (
        (path, min(path.glob(_ANY_CASE_MANIFEST), default=path / _MANIFEST)) if path.is_dir() else (path.parent, path)
    )
    manifest = _read_manifest(manifest_path) if os.path.exists(manifest_path) or not path.is_dir() else {}
    entries = manifest.get("tables", {})
    table_names = [*table_names, *(name for name in if_stated if name in entries)]
    for name, entry in entries.items():
        if name not in table_names:
            raise InputError(f"{manifest_path}, [tables.{name}]: {unknown('table', name, table_names)}")
        check_keys(f"{manifest_path}, [tables.{name}]", entry, _TABLE_KEYS)
    files = _table_files(folder)
    pointed = {name: locate(folder, entry["file"]) for name, entry in entries.items() if "file" in entry}
    unclaimed = [name for name in table_names if name not in pointed]
    tables = _discover(files, unclaimed)
    tables |= {name: TableFile(file) for name, file in pointed.items()}
    workbooks = list(filter(_named_as_workbook, files))
    for name, entry in entries.items():
        where = f"{manifest_path}, [tables.{name}]"
        if name not in tables and not ("sheet" in entry and len(workbooks) == 1):
            raise InputError(f"{where}: it names no file, and {folder} has no {name}.csv")
        tables[name] = _as_stated(where, tables.get(name) or TableFile(workbooks[0]), entry)
    name = folder.resolve().name if manifest_path.name.lower() == _MANIFEST else manifest_path.stem
    return Dataset(manifest.get("name", name), tables, manifest.get("settings", {}), str(path))


def write_folder(folder: Path, problem: str, dataset: Dataset, suffix: str = ".csv") -> None:
    """Write the tables and `instance.toml` into a new or empty folder. They appear once all are written."""
    lines = [f"format = {FORMAT_VERSION}", f"problem = {_toml(problem)}", f"name = {_toml(dataset.name)}"]
    lines += [f"note = {_toml(dataset.note)}"] if dataset.note else []
    lines += ["", "[settings]"]
    lines += [f"{key} = {_toml('none' if value is None else value)}" for key, value in dataset.settings.items()]
    check_folder_is_free(folder)
    try:
        # A folder that exists may be a mount point or someone's working folder, so it is filled, not replaced.
        home = folder if folder.exists() else folder.resolve().parent
        home.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".cellopt-", dir=home) as scratch:
            staged = Path(scratch) / "instance"
            staged.mkdir()
            for name, table in dataset.tables.items():
                write_csv(staged / f"{name}{suffix}", table.frame if isinstance(table, Table) else table)
            write_text(staged / _MANIFEST, "\n".join(lines) + "\n")
            if home == folder:
                for file in list(staged.iterdir()):
                    file.replace(folder / file.name)
            else:
                staged.replace(folder.resolve())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None


def check_folder_is_free(folder: Path) -> None:
    """Fail now if the folder is in use or cannot be made, not after its tables have been computed."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: it exists and is not an empty folder; choose another, or remove it")
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        tempfile.TemporaryDirectory(prefix=".cellopt-", dir=nearest).cleanup()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None


def _toml(value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return json.dumps(value, ensure_ascii=False, default=str).replace("\x7f", r"\u007f")


def _read_manifest(path: Path) -> dict[str, Any]:
    manifest = read_toml(path)
    version = manifest.get("format", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path}: format {version} needs a newer cellopt; this one reads {FORMAT_VERSION}")
    check_keys(str(path), manifest, _MANIFEST_KEYS)
    if version < 1:
        raise InputError(f"{path}: there is no format {version}; the first is 1")
    return manifest


def locate(folder: Path, file: str) -> Path:
    """A `file` may start with `${NAME}` or `${NAME:-default}`, a folder that the environment names."""
    variable = re.match(r"\$\{(\w+)(?::-([^}]*))?\}[/\\]*", file)
    if variable is None:
        return folder / file
    if not os.environ.get(variable[1]) and variable[2] is None:
        raise InputError(f"{folder}: the file {file!r} needs the environment variable {variable[1]}, which is not set")
    return Path(os.environ.get(variable[1]) or folder / variable[2]) / file[variable.end() :]


def _as_stated(where: str, found: TableFile, entry: Mapping[str, Any]) -> TableFile:
    try:
        return Stated(**{key: value for key, value in entry.items() if key != "file"}).of(found)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _sheets(workbook: Path, names: Collection[str]) -> dict[str, TableFile]:
    sheets = sheet_names(workbook)
    tables = {fold(sheet): TableFile(workbook, sheet) for sheet in sheets if fold(sheet) in names}
    unread = [sheet for sheet in sheets if fold(sheet) not in names]
    warn_of_near_names(str(workbook), "sheet", unread, [name for name in names if name not in tables])
    return tables


def _table_files(folder: Path) -> list[Path]:
    try:
        files = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    return [path for path in files if plain_name(path).suffix.lower() in TABLE_SUFFIXES]


def _named_as_workbook(file: Path) -> bool:
    return plain_name(file).suffix.lower() in WORKBOOK_SUFFIXES


def _stem(file: Path) -> str:
    return fold(plain_name(file).stem)


def _discover(files: list[Path], names: Collection[str]) -> dict[str, TableFile]:
    """The files that bear a table's name, or else the sheets of the only workbook."""
    tables: dict[str, TableFile] = {}
    for path in files:
        if (name := _stem(path)) in tables:
            raise InputError(f"{path.parent}: both {tables[name].path.name} and {path.name} hold {name!r}")
        if name in names:
            tables[name] = TableFile(path)
    workbooks = list(filter(_named_as_workbook, files))
    if len(workbooks) == 1 and all(table.path == workbooks[0] for table in tables.values()):
        return tables | _sheets(workbooks[0], names)
    for path in files:
        if _stem(path) not in names:
            absent = [name for name in names if name not in tables]
            warn_of_near_names(str(path), "table", [plain_name(path).stem], absent)
    return tables
