"""A study's folder. docs/reference/studies.md defines the format, which every later version must read.

Each file appears whole or not at all, and a run's record is written after its plan. So a run is either stored or
missing, whenever the command dies, and a reader needs no lock.
"""

import dataclasses
import json
import logging
import os
import re
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cellopt.errors import InputError
from cellopt.instances.output import replacing, write_text
from cellopt.runners.formatting import plain
from cellopt.runners.study.spec import Spec

STORE_FORMAT = 1
FAILURES = ("too_big", "unsupported", "error", "crashed", "out_of_memory")
# Its name in the scratch folder of the process that makes the run.
RUN_LOG = "run.log"
Record = dict[str, Any]
_MANIFEST, _LOCK = "study.json", ".lock"
_TABLE = {"name", "title", "measures", "rows", "runs"}
_FOLDERS = ("runs", "plans", "logs")
_log = logging.getLogger("cellopt")


@dataclass(frozen=True)
class Outcome:
    """What a worker sends back. `plan` is a CSV file's content, and `log` a text file's."""

    result: dict[str, Any]
    environment: dict[str, Any]
    plan: bytes | None = None
    log: bytes | None = None


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Hold the folder. SQLite's lock works on every platform, and ends with the process however that ends."""
        self.check()
        try:
            for name in _FOLDERS:
                (self.folder / name).mkdir(parents=True, exist_ok=True)
            lock = sqlite3.connect(self.folder / _LOCK, timeout=1, isolation_level=None)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"{self.folder}: cannot be written: {error}") from None
        with closing(lock):
            try:
                lock.execute("PRAGMA journal_mode = OFF")
                lock.execute("BEGIN EXCLUSIVE")
            except sqlite3.Error as error:
                cause = "another study is running in it" if "locked" in str(error) else f"cannot be locked: {error}"
                raise InputError(f"{self.folder}: {cause}") from None
            for half_written in [path for name in _FOLDERS for path in self.folder.glob(f"{name}/.cellopt-*")]:
                shutil.rmtree(half_written, ignore_errors=True)
            yield

    def check(self) -> None:
        """Refuse a folder of a newer format, and a file."""
        if os.path.exists(self.folder) and not self.folder.is_dir():
            raise InputError(f"{self.folder}: it exists and is not a folder")
        if os.path.exists(self.folder / _MANIFEST):
            self.manifest()

    def manifest(self) -> tuple[str, list[str]]:
        """The study's name, and the keys of its runs."""
        path = self.folder / _MANIFEST
        if not path.is_file():
            raise InputError(f"{self.folder}: it holds no study; give the --out folder of `cellopt study`")
        content = _read(path)
        keys = content.get("runs")
        if not isinstance(keys, list) or not all(re.fullmatch("[0-9a-f]+", str(key)) for key in keys):
            raise InputError(f"{path}: it is damaged, or not cellopt's; remove it, and run the study again")
        return str(content.get("name", "")), keys

    def tables(self) -> list[Record]:
        """The study's own tables, each with the keys of its runs."""
        tables = _read(self.folder / _MANIFEST).get("tables", [])
        if not isinstance(tables, list) or not all(isinstance(each, dict) and each.keys() >= _TABLE for each in tables):
            raise InputError(f"{self.folder / _MANIFEST}: its tables are damaged; run the study again")
        return tables

    def write_manifest(self, name: str, keys: Sequence[str], tables: Sequence[Record] = ()) -> None:
        content = {"format": STORE_FORMAT, "name": name, "runs": list(keys), **({"tables": tables} if tables else {})}
        write_text(self.folder / _MANIFEST, json.dumps(content, indent=1) + "\n")

    def load(self, keys: Sequence[str]) -> dict[str, Record]:
        """Those of the runs that are stored. A damaged one counts as missing."""
        records = {}
        for key in keys:
            path = self.folder / "runs" / f"{key}.json"
            if path.exists():
                record = _read(path)
                if _is_whole(record, key) and (not record.get("plan") or (self.folder / record["plan"]).is_file()):
                    records[key] = record
                else:
                    _log.warning("%s is damaged or has lost its plan, so the run counts as missing", path)
        return records

    def save(self, spec: Spec, outcome: Outcome) -> Record:
        plan = None
        if outcome.plan is not None:
            plan = f"plans/{spec.key}.csv"
            with replacing(self.folder / plan) as scratch:
                scratch.write_bytes(outcome.plan)
        log = f"logs/{spec.key}.log"
        with replacing(self.folder / log) as scratch:
            scratch.write_bytes(outcome.log or f"cellopt: {outcome.result.get('note')}\n".encode(errors="replace"))
        record = {"format": STORE_FORMAT, "key": spec.key, "spec": dataclasses.asdict(spec), "plan": plan, "log": log}
        record = plain(record | {"result": outcome.result, "environment": outcome.environment})
        write_text(self.folder / "runs" / f"{spec.key}.json", json.dumps(record, default=str) + "\n")
        return record


def _read(path: Path) -> dict[str, Any]:
    """The file's object, which is empty if the file is damaged."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError:
        return {}
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        return {}
    if content["format"] > STORE_FORMAT:
        raise InputError(f"{path}: format {content['format']} needs a newer cellopt; this one reads {STORE_FORMAT}")
    return content


def _is_whole(record: Record, key: str) -> bool:
    parts = all(isinstance(record.get(part), dict) for part in ("spec", "result", "environment"))
    return parts and record.get("key") == key and "status" in record["result"]
