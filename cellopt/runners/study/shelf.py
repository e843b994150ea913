"""A study's instances: read once, hashed, and kept on disk until a run needs them."""

import hashlib
import os
import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.folder import holds_tables, locate
from cellopt.instances.table import Table
from cellopt.instances.table_files import TableFile
from cellopt.models.linear import Rule
from cellopt.runners.cutting.subset import subset
from cellopt.runners.files import build_instance, read_dataset, read_plan
from cellopt.runners.registry import Problem
from cellopt.runners.rules import constrain
from cellopt.runners.study.spec import digest


@dataclass(frozen=True)
class Shelved:
    """`file` holds the pickled instance, which travels with each run: a worker reads no input file."""

    name: str
    hash: str
    file: Path
    maximises: bool
    whole: str | None = None
    subset: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class RuleSet:
    """The functions of some rules files, and the files' names and hash."""

    names: str
    hash: str
    functions: Sequence[Rule]


@dataclass(frozen=True)
class Start:
    """A pickled plan, or a heuristic's name. It `binds` if it changes the instance, as by marking parts as fixed."""

    hash: str | None
    plan: bytes
    binds: bool


class Shelf:
    """Instances are kept in `folder`. A file that a setting names is looked for in `home`, the study file's folder."""

    def __init__(self, folder: Path, home: Path) -> None:
        self._folder = folder
        self._home = home
        self._kept: dict[str, Shelved] = {}

    def get(
        self,
        problem: Problem,
        source: str,
        settings: Mapping[str, Any],
        method_settings: Mapping[str, Any],
        rules: RuleSet | None = None,
    ) -> Shelved:
        key = digest([problem.name, source, settings, method_settings, rules and rules.hash])
        if key not in self._kept:
            files = self._named_files({**settings, **method_settings})
            dataset = read_dataset(problem, source, {name: files.get(name, settings[name]) for name in settings})
            instance = build_instance(problem, dataset, {**settings, **method_settings, **files})
            instance = constrain(instance, *rules.functions) if rules else instance
            hashed = instance_hash(source, dataset)
            if files:
                hashed = digest([hashed, {name: file_hash(Path(path)) for name, path in files.items()}])
            (self._folder / key).write_bytes(_pickled(instance))
            self._kept[key] = Shelved(instance.name, hashed, self._folder / key, instance.maximises)
        return self._kept[key]

    def piece(self, whole: Shelved, arguments: Mapping[str, Any]) -> Shelved:
        key = digest([whole.file.name, arguments])
        if key not in self._kept:
            part = subset(pickle.loads(whole.file.read_bytes()), **arguments)
            (self._folder / key).write_bytes(_pickled(part))
            hashed = digest([whole.hash, arguments])
            self._kept[key] = Shelved(part.name, hashed, self._folder / key, whole.maximises, whole.name, arguments)
        return self._kept[key]

    def start(self, shelved: Shelved, entry: str) -> Start:
        path = locate(self._home, entry.replace("{instance}", shelved.name))
        instance = pickle.loads(shelved.file.read_bytes())
        plan = read_plan(instance, path)
        return Start(file_hash(path), pickle.dumps(plan), instance.starting_from(plan) is not instance)

    def _named_files(self, settings: Mapping[str, Any]) -> dict[str, str]:
        paths = {name: locate(self._home, value) for name, value in settings.items() if isinstance(value, str)}
        return {name: str(path) for name, path in paths.items() if path.suffix and os.path.isfile(path)}


def instance_hash(source: str, dataset: Dataset) -> str:
    """A hash of the data, wherever it lies. It belongs to the stored format."""
    if dataset.source is not None and os.path.isdir(source):
        files = (path for path in Path(source).rglob("*") if path.is_file())
        return digest({path.relative_to(source).as_posix(): file_hash(path) for path in files})
    if dataset.source is not None:
        return file_hash(Path(source))
    if not source.startswith("preset:") and not holds_tables(Path(source)):
        return file_hash(Path(source))
    return digest([dict(dataset.settings), {name: _table_hash(table) for name, table in dataset.tables.items()}])


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _pickled(instance: Any) -> bytes:
    try:
        return pickle.dumps(instance, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"{instance.name} cannot be sent to a run's process, as pickle refuses it: {error}") from None


def _table_hash(table: TableFile | Table | pd.DataFrame) -> str:
    if isinstance(table, TableFile):
        stated = [table.sheet, table.encoding, dict(table.columns), table.decimal]
        # Stored studies have no entry for these two where they are not used.
        rows = [dict(table.where), list(table.header)] if table.where or table.header else []
        return digest([file_hash(table.path), *stated, *rows])
    hashed = hashlib.sha256()
    for name, column in (table.frame if isinstance(table, Table) else table).items():
        hashed.update(f"{name}\0".encode())
        if pd.api.types.is_numeric_dtype(column):
            # Single precision, since generators differ in their last bits from one processor to another.
            hashed.update(column.to_numpy("<f4", na_value=float("nan")).tobytes())
        else:
            codes, labels = pd.factorize(column)
            hashed.update(codes.astype("<i8").tobytes() + "\0".join(map(str, labels)).encode())
    return hashed.hexdigest()
