"""The published formats: a CALMA folder of four files, and Montemanni's fixed-spectrum graphs."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from cellopt import InputError
from cellopt.rlfap.tables import MOST_CHOICES
from cellopt.toolkit import Dataset, Floats, Table, check_size, read_text

_CALMA_FILE = re.compile(r"(var|dom|ctr|cst)(\.txt)?(\.gz)?", re.IGNORECASE)
# What the classes 1 to 4 cost where `cst` is silent.
_USUAL_COSTS = (1000.0, 100.0, 10.0, 1.0)
# A fixed-spectrum weight of this or more stands for a hard constraint.
_HARD_WEIGHT = 1e8
_Lines = list[tuple[int, list[str]]]


def is_calma_folder(folder: Path) -> bool:
    return bool(_calma_files(folder))


def read_published(path: Path, *, channels: Sequence[int] | None = None) -> Dataset:
    if path.is_dir():
        return _read_calma(path)
    dataset = _read_graph(path, _lines(path))
    if channels is None:
        raise InputError(f"{path}: the file does not say how many channels there are; add --set channels=1-29 or such")
    return dataset


def _calma_files(folder: Path) -> dict[str, Path]:
    files: dict[str, Path] = {}
    for path in sorted(folder.glob("*")):
        if (named := _CALMA_FILE.fullmatch(path.name)) and files.setdefault(named[1].lower(), path) != path:
            raise InputError(f"{folder}: it has both {files[named[1].lower()].name} and {path.name}; keep one")
    return files


def _read_calma(folder: Path) -> Dataset:
    files = _calma_files(folder)
    if missing := [f"{name}.txt" for name in ("var", "dom", "ctr") if name not in files]:
        raise InputError(f"{folder}: a CALMA instance needs var.txt, dom.txt and ctr.txt; it lacks {missing[0]}")
    links = _table(files["var"], _lines(files["var"]), ["link", "domain"], ["present", "mobility"])
    rules = _table(files["ctr"], _lines(files["ctr"]), ["link", "other", "kind", "operator", "distance"], ["class"])
    domains, stated = _domains(files["dom"]), _stated_costs(files.get("cst"))
    lists = np.array(list(domains.values()), dtype=object)[links.lookup("domain", list(domains), "domain")]
    operator = np.array(rules.texts("operator"), dtype=object)
    rules.reject(~np.isin(operator, (">", "=")), "operator", "is neither > nor =")

    move_cost, assumed_b = _class_costs(links, "mobility", "b", stated)
    cost, assumed_a = _class_costs(rules, "class", "a", stated)
    fixed = np.isnan(move_cost) & (links.frame["present"] != "")
    remarks = []
    if assumed := [*assumed_a, *assumed_b]:
        remarks.append(f"the instance does not state these costs, so the usual ones were taken: {', '.join(assumed)}")
    if np.isnan(cost).all() and np.isnan(move_cost).all():
        remarks.append("every rule is hard, so any feasible plan costs 0; rlfap does not minimise the spectrum used")
    tables = {
        "links": replace(links, frame=links.frame.assign(frequencies=lists, move_cost=move_cost, fixed=fixed)),
        "constraints": replace(rules, frame=rules.frame.assign(exact=operator == "=", cost=cost)),
    }
    return Dataset(folder.resolve().name, tables, origin=str(folder), remarks=tuple(remarks))


def _domains(path: Path) -> dict[str, str]:
    """Each domain's frequencies, as text. A domain may run over several lines."""
    words = [(number, word) for number, line in _lines(path) for word in line]
    table = Table(pd.DataFrame({"number": [word for _, word in words]}), str(path), np.array([n for n, _ in words]))
    numbers, at = table.integers("number").tolist(), 0
    domains: dict[str, str] = {}
    while at < len(numbers):
        name, end = str(numbers[at]), at + 2 + sum(numbers[at + 1 : at + 2])
        if end > len(numbers) or (end < len(numbers) and words[end][0] == words[end - 1][0]):
            raise table.error(at, f"domain {name} does not have as many frequencies as it says")
        if name in domains or end == at + 2:
            raise table.error(at, f"domain {name} is {'listed twice' if name in domains else 'empty'}")
        domains[name], at = " ".join(map(str, numbers[at + 2 : end])), end
    return domains


def _stated_costs(path: Path | None) -> dict[str, float]:
    """The lines such as `a1 = 1000` in the prose of `cst`."""
    costs: dict[str, float] = {}
    for number, line in enumerate(read_text(path).split("\n") if path else (), 1):
        for name, value in re.findall(r"\b([ab][1-4])\s*=\s*(\S*(?: \d{3}\b)*)", line.lower()):
            if not re.fullmatch(r"\d{1,15}(\.\d+)?", value := value.rstrip(",;.")):
                raise InputError(f"{path}, line {number}: {name} is {value[:40]!r}, which is not a cost")
            if costs.setdefault(name, float(value)) != float(value):
                raise InputError(f"{path}, line {number}: {name} is given twice, with different values")
    return costs


def _class_costs(table: Table, column: str, letter: str, stated: dict[str, float]) -> tuple[Floats, list[str]]:
    """Each row's cost, which is NaN if it is hard, and the costs that had to be assumed."""
    classes = table.integers(column, default=0, maximum=len(_USUAL_COSTS))
    usual = {f"{letter}{k}": cost for k, cost in enumerate(_USUAL_COSTS, 1)}
    assumed = [f"{name} = {usual[name]:g}" for name in usual if name not in stated and int(name[1]) in classes]
    return np.array([np.nan, *(stated.get(name, usual[name]) for name in usual)])[classes], assumed


def _read_graph(path: Path, lines: _Lines) -> Dataset:
    lines = [line for line in lines if line[1][0] != "c"]
    if not lines or lines[0][1][0] != "p":
        place = f"{path}, line {lines[0][0]}" if lines else path
        raise InputError(
            f"{place}: expected `p band LINKS CONSTRAINTS`; for CALMA's files or tables, give their folder"
        )
    head = _table(path, lines[:1], ["p", "band", "links", "constraints"])
    edges = _table(path, lines[1:], ["e", "link", "other", "distance", "weight"])
    edges.reject(edges.frame["e"].to_numpy() != "e", "e", "does not begin a constraint, as e does")
    count, promised = int(head.integers("links", minimum=1)[0]), int(head.integers("constraints")[0])
    check_size(path, count, MOST_CHOICES // 20, "links")
    if promised != len(edges):
        raise head.error(0, f"it promises {promised:,} constraints, but the file has {len(edges):,}")
    ends = {end: edges.integers(end, maximum=count - 1) for end in ("link", "other")}
    weight = edges.numbers("weight", minimum=0)
    tables = {
        "links": Table(pd.DataFrame({"link": np.arange(count)}), str(path)),
        "constraints": replace(
            edges, frame=edges.frame.assign(**ends, cost=np.where(weight >= _HARD_WEIGHT, np.nan, weight))
        ),
    }
    name = re.sub(r"(\.ctr)?(\.txt)?(\.gz)?$", "", path.name, count=1, flags=re.IGNORECASE)
    return Dataset(name, tables, origin=str(path))


def _lines(path: Path) -> _Lines:
    """The number and the words of each line that has any. Some published files end in a NUL and a line break."""
    text = read_text(path).rstrip("\0\x1a \t\n")
    return [(number, words) for number, line in enumerate(text.split("\n"), 1) if (words := line.split())]


def _table(path: Path, lines: _Lines, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    columns = [*required, *optional]
    for number, words in lines:
        if not len(required) <= len(words) <= len(columns):
            expected = " ".join([*required, *(f"[{name}]" for name in optional)])
            raise InputError(f"{path}, line {number}: expected `{expected}`, but the line has {len(words)} fields")
    rows = [words + [""] * (len(columns) - len(words)) for _, words in lines]
    return Table(pd.DataFrame(rows, columns=columns, dtype=object), str(path), np.array([n for n, _ in lines]))
