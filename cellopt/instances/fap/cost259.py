"""The COST 259 formats: scenarios (`.scen`) and assignments (`.ass`)."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellopt.errors import InputError, unknown
from cellopt.instances.dataset import Dataset
from cellopt.instances.fap.braces import Span, read_sections
from cellopt.instances.fap.ratings import RATINGS, choose_rating
from cellopt.instances.table import Table
from cellopt.instances.text import plain_name
from cellopt.models.fap import UNASSIGNED, Network, Plan, Settings
from cellopt.models.settings import parse_settings

_SETTINGS = {
    "SPECTRUM": "channels",
    "GLOBALLY_BLOCKED_CHANNELS": "blocked",
    "CO_SITE_SEPARATION": "co_site_separation",
    "DEFAULT_CO_CELL_SEPARATION": "co_cell_separation",
    "HANDOVER_SEPARATION": "handover_separation",
    "MINIMAL_SIGNIFICANT_INTERFERENCE": "threshold",
    "MAXIMAL_TOLERABLE_INTERFERENCE": "max_interference",
}
_DESCRIPTIVE = ("SCENARIO_ID", "NAME", "ANNOTATION", "NETWORK_TYPE", "DEMAND_MODEL", "SITE_LOCATIONS")
_CELL_KEYS = ("LOC", "LBC", "CCS")
_MOST_VALUES = {"H": 1, "S": 1} | dict.fromkeys(RATINGS, 2)
_log = logging.getLogger("cellopt")


def read_scenario(path: Path, *, rating: str | None = None) -> Dataset:
    sections = read_sections(path, "SCENARIO", ("GENERAL_INFORMATION", "CELLS", "CELL_RELATIONS"))
    cells = _cells(sections["CELLS"])
    relations, remarks = _relations(sections["CELL_RELATIONS"], rating)
    settings = _general(sections["GENERAL_INFORMATION"]) | ({"rating": rating} if rating else {})
    tables = {"cells": cells, "relations": relations}
    return Dataset(plain_name(path).stem, tables, settings, str(path), remarks=tuple(remarks))


def read_assignment(path: Path) -> Table:
    """A table of cell, trx, channel and fixed. The channel is blank where the file has `-`."""
    rows, lines = [], []
    sections = read_sections(path, "ASSIGNMENT", ("CELLS",))
    _warn_of_unread(sections)
    for head, line, body in sections["CELLS"].blocks():
        entries = re.findall(r"\(\s*([^\s,()]+)\s*,\s*([^\s,()]+)\s*\)|([^\s;]+)", body)
        for trx, (channel, mark, other) in enumerate(entries):
            if len(head) != 1 or not (other == "-" or mark in ("0", "+", "-")):
                raise Span(path, "", line).error("expected CELL { (channel, +) (channel, 0) ...; }")
            unassigned = "-" in (other, channel, mark)
            rows.append((head[0], trx, "" if unassigned else channel, mark == "0" and not unassigned))
            lines.append(line)
    return _table(path, rows, lines, ["cell", "trx", "channel", "fixed"])


def _warn_of_unread(assignment: dict[str, Span]) -> None:
    general = assignment.get("GENERAL_INFORMATION")
    keys = re.findall(r"(?:^|;)\s*([^\s;(]+)", general.text.upper()) if general else []
    unread = [key[:60] for key in (*keys, *assignment.keys() & {"CELL_RELATIONS"}) if key not in _DESCRIPTIVE]
    if unread:
        _log.warning("%s: an assignment gives only channels; not read: %s", assignment["CELLS"].path, ", ".join(unread))


def assignment_writer(network: Network) -> Callable[[Plan], str]:
    for cell in network.cells:
        if re.search(r"[\s{};#|]", cell):
            raise InputError(f"the id {cell!r} cannot stand in an .ass file; write the plan as .csv")
    return partial(_format_assignment, network)


def _format_assignment(network: Network, plan: Plan) -> str:
    entries = [
        "-" if channel == UNASSIGNED else f"({channel}, {'+' if fixed == UNASSIGNED else 0})"
        for channel, fixed in zip(plan.channel.tolist(), network.fixed.tolist())
    ]
    lines = ["FORMAT {", "  TYPE ASSIGNMENT;", "  VERSION 1.0;", "}", "GENERAL_INFORMATION {"]
    lines += [f"  SCENARIO_ID {re.sub(r'[^A-Za-z0-9_.-]', '_', network.name)};"]
    lines += [f"  NAME |cellopt, cost {network.evaluate(plan).objective:.6f}|;", "}", "CELLS {"]
    for cell, first, end in zip(network.cells, network.first_trx, network.first_trx[1:]):
        lines.append(f"  {cell} {{ {' '.join(entries[first:end])}; }}")
    return "\n".join([*lines, "}", ""])


def _general(section: Span) -> dict[str, Any]:
    # A separation that the file does not state is none.
    settings: dict[str, Any] = {"co_site_separation": 0, "handover_separation": 0, "co_cell_separation": 1}
    seen = set()
    for statement in section.statements():
        key, value = statement.key_and_value()
        if key == "DEMAND_MODEL" and value.upper() != "ABSOLUTE":
            raise statement.error(f"DEMAND_MODEL must be ABSOLUTE (a count of TRXs), not {value}")
        if key in _DESCRIPTIVE:
            continue
        if key not in _SETTINGS:
            raise statement.error(unknown("key", key[:60], [*_SETTINGS, *_DESCRIPTIVE]))
        if key in seen:
            raise statement.error(f"{key} is given twice")
        seen.add(key)
        settings[_SETTINGS[key]] = "-".join(_pair(statement, value)) if key == "SPECTRUM" else value
        try:
            parse_settings(Settings, settings)
        except InputError as error:
            raise statement.error(f"{key} {value[:60]}: {str(error).partition(': ')[2]}") from None
    if "channels" not in settings:
        raise section.error("GENERAL_INFORMATION has no SPECTRUM")
    return settings


def _cells(section: Span) -> Table:
    rows, lines = [], []
    for head, line, body in section.blocks():
        statements = list(Span(section.path, body, line).statements())
        if len(head) != 1 or len(statements) < 3:
            raise Span(section.path, "", line).error("expected CELL { site; sector; demand; }")
        place, blocked, gap = ("", ""), "", ""
        for statement in statements[3:]:
            key, value = statement.key_and_value()
            if (key == "LOC" and place[0]) or (key == "CCS" and gap):
                raise statement.error(f"{key} is given twice")
            if key == "LOC":
                place = _pair(statement, value)
            elif key == "LBC":
                blocked += " " + value
            elif key == "CCS":
                if not (gap := value).isdecimal():
                    raise statement.error(f"CCS takes a co-cell separation, a whole number, not {value[:40]!r}")
            else:
                raise statement.error(unknown("key", key[:60], _CELL_KEYS))
        rows.append((head[0], statements[0].text, statements[2].text, *place, blocked, gap))
        lines.append(line)
    return _table(section.path, rows, lines, ["cell", "site", "demand", "x", "y", "blocked", "co_cell_separation"])


def _relations(section: Span, rating: str | None) -> tuple[Table, list[str]]:
    """The table under one rating of interference, and the remarks on that choice."""
    entries: list[Any] = []
    lines: list[Any] = []
    rated: defaultdict[str, set[int]] = defaultdict(set)
    for head, line, body in section.blocks():
        fields: dict[str, list[str]] = {}
        *statements, rest = body.split(";")
        if len(head) != 2 or rest.strip():
            raise Span(section.path, "", line).error("expected CELL CELL { KEY values; ... }")
        for word, *values in filter(None, map(str.split, statements)):
            key = word.upper()
            if key in fields or not 1 <= len(values) <= _MOST_VALUES.get(key, 0):
                raise Span(section.path, "", line).error(_relation_fault(word, repeated=key in fields))
            fields[key] = values
            rated[key].add(len(entries))
        entries.append((head, fields))
        lines.append(line)
    chosen, remarks = choose_rating(section.path, rated, rating)
    rows = [
        (*head, *fields.get("H", ["0"]), *fields.get("S", [""]), *[*fields.get(chosen, ()), "0", "0"][:2])
        for head, fields in entries
    ]
    columns = ["cell", "neighbour", "handover", "separation", "co", "adjacent"]
    return _table(section.path, rows, lines, columns), remarks


def _relation_fault(key: str, *, repeated: bool) -> str:
    if key.upper() not in _MOST_VALUES:
        return unknown("key", key[:60], ("H", "S", "DA")) + "; DT, UA or UT may stand for DA"
    if repeated:
        return f"{key} is given twice"
    return f"{key} takes {'one or two values' if key.upper() in RATINGS else 'one value'}"


def _pair(statement: Span, value: str) -> tuple[str, str]:
    found = re.fullmatch(r"\(\s*([^\s,]+)\s*,\s*([^\s,]+)\s*\)", value)
    if not found:
        raise statement.error(f"expected two numbers as (a, b), not {value[:40]!r}")
    return found[1], found[2]


def _table(path: Path, rows: list[Any], lines: list[int], columns: list[str]) -> Table:
    return Table(pd.DataFrame(rows, columns=columns, dtype=object), str(path), np.array(lines, dtype=int))
