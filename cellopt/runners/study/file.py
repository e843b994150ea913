"""The study file: its keys, and its blocks of runs."""

import glob
import itertools
import math
import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cellopt.errors import InputError, unknown
from cellopt.instances.folder import locate, read_toml
from cellopt.instances.limits import check_size
from cellopt.instances.text import missing_file
from cellopt.models.base import LARGEST
from cellopt.runners.limits import limit_fields
from cellopt.runners.paper.crosstab import checked_rows

FILE_FORMAT = 1
MOST_RUNS = 100_000
_NAMES = ("instances", "methods", "bounds", "backends")
# A study has lists of back ends and seeds, options by back end, and a place of its own for logs.
LIMITS = {each.name: each.metadata["kind"] for each in limit_fields(without=("backend", "seed", "options", "log"))}
_LISTS = (
    *_NAMES,
    "plugins",
    "rules",
    "shown_in",
    "measures",
    "rows",
    *(name for name, kind in LIMITS.items() if kind is str),
)
_NUMBERS = {name: (int, kind) for name, kind in (LIMITS | {"memory_gb": float}).items() if kind in (int, float)}
# These options of CP-SAT take a list as one value.
_LIST_OPTIONS = ("subsolvers", "extra_subsolvers", "ignore_subsolvers", "filter_subsolvers", "restart_algorithms")
_SECTIONS = ("settings", "method_settings", "options", "subset")
_SUBSET_KEYS = {"size": int, "seed": int, "tight": bool}
_BLOCK_KEYS = ("problem", *_NAMES, "seeds", "start", "rules", *LIMITS, "memory_gb", "shown_in", *_SECTIONS)
_STUDY_KEYS = ("format", "name", "plugins", "runs", "tables")
_TABLE_KEYS = ("name", "title", "measures", "rows")


@dataclass(frozen=True)
class Block:
    """One cross product. `where` names it in messages."""

    where: str
    values: Mapping[str, Any]

    @property
    def size(self) -> int:
        """The most runs that it makes, with a wildcard counted as one instance."""
        counts = {key: len(self.values.get(key, ())) for key in (*_NAMES, "seeds")}
        routes = sum(math.prod(map(len, self._option_axes(each).values())) for each in self.values.get("backends", ()))
        attempts = counts["methods"] * max(routes, 1) * max(counts["seeds"], 1) + counts["bounds"]
        axes = [axis for name in ("settings", "method_settings", "subset") for axis in self.values[name].values()]
        return counts["instances"] * attempts * math.prod(len(axis) for axis in axes if isinstance(axis, list))

    def combinations(self, section: str) -> list[dict[str, Any]]:
        """A setting that is given as a list takes each of its values in turn."""
        given = self.values.get(section, {})
        axes = {key.replace("-", "_"): value if isinstance(value, list) else [value] for key, value in given.items()}
        return _product(axes)

    def pieces(self) -> Sequence[dict[str, Any] | None]:
        """The arguments of `subset` for each piece, or just None for the whole instance."""
        asked: list[Any] = [{"seed": 0, "tight": False} | each for each in self.combinations("subset") if each]
        return asked or [None]

    def option_sets(self, backend: str | None) -> list[dict[str, Any]]:
        """The same for a back end's options."""
        return _product(self._option_axes(backend))

    def _option_axes(self, backend: str | None) -> dict[str, list[Any]]:
        def is_axis(name: str, value: Any) -> bool:
            return isinstance(value, list) and (name not in _LIST_OPTIONS or isinstance(value[0], list))

        given = self.values["options"].get(backend, {})
        return {name: value if is_axis(name, value) else [value] for name, value in given.items()}


@dataclass(frozen=True)
class StudyFile:
    path: Path
    name: str
    plugins: list[Path]
    blocks: list[Block]
    tables: list[dict[str, Any]]

    def rule_files(self, block: Block) -> list[Path]:
        return [locate(self.path.parent, name) for name in block.values.get("rules", ())]

    def sources(self, entry: str) -> list[str]:
        """The instances that an entry names. Paths start from the study file's folder, and may hold wildcards."""
        if entry.startswith("preset:"):
            return [entry]
        path = locate(self.path.parent, entry)
        if os.path.exists(path):
            return [str(path)]
        if matches := "\0" not in entry and sorted(glob.glob(str(path))):
            return matches
        raise InputError(f"no file matches {path}") if set(entry) & set("*?[") else missing_file(path)


def read_study_file(path: Path) -> StudyFile:
    top = read_toml(path)
    version = top.get("format", FILE_FORMAT)
    if version != FILE_FORMAT:
        raise InputError(f"{path}: this cellopt reads study files of format {FILE_FORMAT}, not {version!r}")
    shared = _checked(str(path), top, (*_STUDY_KEYS, *_BLOCK_KEYS))
    parts = top.get("runs", [{}])
    if not (isinstance(parts, list) and parts and all(isinstance(part, dict) for part in parts)):
        raise InputError(f"{path}: each block of runs starts with [[runs]]")
    blocks = []
    for number, part in enumerate(parts, 1):
        where = f"{path}, [[runs]] {number}" if "runs" in top else str(path)
        own = _checked(where, part, _BLOCK_KEYS)
        values = shared | own | {name: shared.get(name, {}) | own.get(name, {}) for name in _SECTIONS}
        for name in ("problem", "instances"):
            if not values.get(name):
                raise InputError(f"{where}: it names no {name}")
        if values["subset"] and "size" not in values["subset"]:
            raise InputError(f"{where}: subset needs a size, such as size = [10, 20]")
        values.setdefault("methods", [] if values.get("bounds") else ["auto"])
        if not values["methods"] and not values.get("bounds"):
            raise InputError(f"{where}: it names no methods and no bounds")
        blocks.append(Block(where, values))
    check_size(path, min(sum(block.size for block in blocks), LARGEST), MOST_RUNS, "runs", "split the study")
    plugins = [locate(path.parent, name) for name in shared.get("plugins", [])]
    return StudyFile(path, shared.get("name", path.stem), plugins, blocks, _tables(path, top.get("tables", []), blocks))


def _tables(path: Path, parts: Any, blocks: Sequence[Block]) -> list[dict[str, Any]]:
    if not (isinstance(parts, list) and all(isinstance(part, dict) for part in parts)):
        raise InputError(f"{path}: each table starts with [[tables]]")
    tables: dict[str, dict[str, Any]] = {}
    for number, part in enumerate(parts, 1):
        where = f"{path}, [[tables]] {number}"
        table = _checked(where, part, _TABLE_KEYS)
        name = table.get("name", "")
        if not re.fullmatch(r"[A-Za-z0-9][\w.-]{0,60}", name) or name in tables:
            raise InputError(f"{where}: it needs a name of its own, in letters, digits, points and hyphens")
        if not any(name in block.values.get("shown_in", ()) for block in blocks):
            raise InputError(f"{where}: no block of runs lists {name} under shown_in")
        try:
            tables[name] = {"title": name, "measures": [], **table, "rows": checked_rows(table.get("rows", "instance"))}
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    for block in blocks:
        for name in [name for name in block.values.get("shown_in", ()) if name not in tables][:1]:
            raise InputError(f"{block.where}: shown_in names an {unknown('table', name, tables)}")
    return list(tables.values())


def _product(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values)) for values in itertools.product(*axes.values())]


def _checked(where: str, entries: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in entries.items():
        if key not in keys:
            raise InputError(f"{where}: {unknown('key', key, keys)}")
        values[key] = [value] if key in _LISTS and isinstance(value, str) else value
        if expected := _fault(key, values[key]):
            raise InputError(f"{where}: {key} must be {expected}, not {value!r}")
    for key, value in values.get("subset", {}).items():
        if key not in _SUBSET_KEYS:
            raise InputError(f"{where}: {unknown('key of subset', key, list(_SUBSET_KEYS))}")
        if not _is_list_of(value if isinstance(value, list) else [value], _SUBSET_KEYS[key]):
            expected = "true or false" if key == "tight" else "a whole number"
            raise InputError(f"{where}: subset.{key} must be {expected}, or a list of such, not {value!r}")
    return values


def _fault(key: str, value: Any) -> str | None:
    """What the value should have been, if it is wrong."""
    if key in ("problem", "name", "title", "start") and not isinstance(value, str):
        return "text in quotes"
    if key in _LISTS and not _is_list_of(value, str):
        return "a list of names in quotes"
    if key == "seeds" and not (value and _is_list_of(value, int) and 0 <= min(value) <= max(value) < 2**31):
        return "a list of whole numbers from 0, below 2^31, such as [0, 1, 2]"
    if key in _NUMBERS and not (type(value) in _NUMBERS[key] and abs(value) <= sys.float_info.max):
        return "a number" if float in _NUMBERS[key] else "a whole number"
    if key == "memory_gb" and value <= 0:
        return "above 0"
    if key == "options" and not (isinstance(value, dict) and all(map(_is_section, value.values()))):
        return "a section for each back end, such as [options.highs]"
    if key in ("settings", "method_settings", "subset") and not _is_section(value):
        return "a section in which each setting has a value, or a list of values"
    return None


def _is_list_of(value: Any, kind: type) -> bool:
    return isinstance(value, list) and all(type(item) is kind for item in value)


def _is_section(value: Any) -> bool:
    return isinstance(value, dict) and all(map(_is_plain, value.values()))


def _is_plain(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and all(map(_is_plain, value))
    return isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value))
