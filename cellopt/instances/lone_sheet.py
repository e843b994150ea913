"""A sector list that is a whole instance, or stands in a folder for a problem's own tables."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.folder import read_folder
from cellopt.instances.header import TITLE_ROWS
from cellopt.instances.spellings import fitting
from cellopt.instances.table_files import TABLE_SUFFIXES, WORKBOOK_SUFFIXES, TableFile
from cellopt.instances.text import plain_name, read_text

SURVEY_TABLES = ("sectors", "traffic")
_HEAD_CHARACTERS = 20_000


def lone_sheet(file: TableFile) -> Dataset:
    origin = "" if file.frame is not None else str(file.path)
    return Dataset(plain_name(file.path).stem, {"sectors": replace(file, alone=True)}, origin=origin)


def is_sheet(path: Path) -> bool:
    """Whether a file is a table, and not in a published format. A `.txt` file is one if its header names places."""
    suffix = plain_name(path).suffix.lower()
    if suffix not in (".txt", ".dat", ""):
        return suffix in TABLE_SUFFIXES
    try:
        lines = read_text(path)[:_HEAD_CHARACTERS].splitlines()[:TITLE_ROWS]
    except InputError:
        return False
    headers = [re.split(r'"?[,;\t|]"?', line.strip('"')) for line in lines if not line.startswith("#")]
    return any(
        all(fitting(axis, names) for axis in axes) for names in headers for axes in ("xy", ("longitude", "latitude"))
    )


def read_folder_or_sheet(path: Path, tables: Sequence[str], tab_is_stated: bool) -> Dataset:
    """As `read_folder`, for a problem that can start from a sector list. A workbook of no other tables is one."""
    dataset = read_folder(path, list(dict.fromkeys([*tables, "sectors"])), if_stated=["traffic"])
    is_workbook = plain_name(path).suffix.lower() in WORKBOOK_SUFFIXES and not path.is_dir()
    if is_workbook and (dataset.tables.keys() <= {"cells", "antennas"} or (tab_is_stated and len(dataset.tables) == 1)):
        return lone_sheet(dataset.file(next(iter(dataset.tables))) if dataset.tables else TableFile(path))
    if "sectors" not in tables and dataset.has(tables[0]):
        return replace(dataset, tables={name: each for name, each in dataset.tables.items() if name in tables})
    return dataset
