"""The benchmark files of Andrade, Pessoa and Stawiarski: keywords, each followed by a value or by rows."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.errors import InputError, unknown
from cellopt.instances.dataset import Dataset
from cellopt.instances.table import Table
from cellopt.instances.text import plain_name, read_text
from cellopt.models.base import Ints
from cellopt.models.pci import PCI_COUNT

_ONE_VALUE = (
    *("instance_name", "instance_group", "cp_solver_time", "min_allowed_pci", "max_allowed_pci", "module_k"),
    *("num_nodes", "num_inter_technology_neighbors"),
)
_WITH_ROWS = (
    *("num_top_neighbors", "num_regular_neighbors", "num_second_level_neighbors"),
    *("original_pcis", "feasible_solution", "inter_technology_neighbors"),
)


@dataclass
class _Section:
    line: int
    value: str
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.sections: dict[str, _Section] = {}
        section = None
        for line, text in enumerate(map(str.strip, read_text(path).split("\n")), 1):
            if text[:1].isalpha() and text.split()[0].lower() not in ("nan", "inf"):
                keyword, *value = text.split(maxsplit=1)
                if keyword in self.sections:
                    raise self.error(line, f"{keyword[:40]!r} is given twice")
                section = self.sections[keyword] = _Section(line, "".join(value))
            elif text and section is None:
                raise self.error(line, "expected a keyword of an Andrade file, such as instance_name")
            elif text and section:
                section.rows.append(text)
                section.lines.append(line)

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")

    def refuse_unread(self) -> None:
        for keyword, section in self.sections.items():
            if keyword not in (*_ONE_VALUE, *_WITH_ROWS):
                raise self.error(section.line, unknown("keyword", keyword[:40], (*_ONE_VALUE, *_WITH_ROWS)))
            if keyword in _ONE_VALUE and section.rows and keyword != "num_inter_technology_neighbors":
                raise self.error(section.lines[0], f"expected a keyword, since {keyword} has no rows")

    def section(self, keyword: str) -> _Section:
        if keyword not in self.sections:
            raise InputError(f"{self.path}: no {keyword}; it is cut short, or not a PCI file of Andrade et al.")
        return self.sections[keyword]

    def number(self, keyword: str, least: int = 0, most: int = 10**9) -> int:
        section = self.section(keyword)
        text = section.value[:40]
        if not text.isdecimal() or not least <= int(text) <= most:
            raise self.error(section.line, f"{keyword} {text!r} is not a whole number from {least} to {most}")
        return int(text)

    def table(self, keyword: str, count: int, columns: list[str]) -> Table:
        section = self.section(keyword)
        if len(section.rows) != count:
            raise self.error(section.line, f"{keyword} has {len(section.rows)} rows, and should have {count}")
        rows = [row.split() for row in section.rows]
        for line, row in zip(section.lines, rows):
            if len(row) != len(columns):
                raise self.error(line, f"expected {' and '.join(columns)}, not {' '.join(row)!r}")
        return Table(pd.DataFrame(rows, columns=columns, dtype=object), str(self.path), np.array(section.lines, int))

    def pairs(self, keyword: str) -> pd.DataFrame:
        table, last = self.table(keyword, self.number(keyword), ["cell", "neighbour"]), self.number("num_nodes", 1) - 1
        return pd.DataFrame({column: table.integers(column, maximum=last) for column in table.frame})

    def pcis(self, keyword: str) -> Ints:
        table = self.table(keyword, self.number("num_nodes", 1), ["pci"])
        return table.integers("pci", minimum=-1, maximum=PCI_COUNT - 1)


def read_andrade(path: Path) -> Dataset:
    """Top, regular and second-level neighbours differ; top ones differ mod k; regular ones pay 1 if equal mod k."""
    file = _File(path)
    lowest = file.number("min_allowed_pci", 0, PCI_COUNT - 1)
    highest, k = file.number("max_allowed_pci", lowest, PCI_COUNT - 1), file.number("module_k", 2, PCI_COUNT)
    top, regular = (file.pairs(f"num_{kind}_neighbors") for kind in ("top", "regular"))
    old = file.pcis("original_pcis")
    tables = {
        "cells": pd.DataFrame({"cell": np.arange(len(old)), "pci": np.where(old < 0, np.nan, old)}),
        "neighbours": pd.concat([top, regular]),
        "second_neighbours": file.pairs("num_second_level_neighbors"),
        "interference": regular.assign(weight=1.0),
        "separations": top.assign(modulus=k),
    }
    settings = {"pcis": f"{lowest}-{highest}", "collision": "hard", "confusion": "hard", "shuffles": True}
    file.refuse_unread()
    others = [section for keyword, section in file.sections.items() if "inter_technology" in keyword]
    has_others = any(section.rows or section.value not in ("", "0") for section in others)
    note = "the file's inter-technology neighbours are not modelled" if has_others else ""
    return Dataset(plain_name(path).stem, tables, settings | {"mod3": 0, f"mod{k}": 1}, str(path), note)


def read_solution(path: Path) -> Ints:
    """The feasible plan that comes with each file."""
    return _File(path).pcis("feasible_solution")


def is_andrade(path: Path) -> bool:
    return plain_name(path).suffix.lower() == ".txt" and read_text(path).lstrip().startswith("instance_name")
