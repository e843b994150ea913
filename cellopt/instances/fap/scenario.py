"""The tables of a network, written as a COST 259 scenario."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.table import Table
from cellopt.models.fap import Settings, parse_channels


def format_scenario(dataset: Dataset, settings: Settings) -> str:
    """The text of a `.scen` file that reads back as the same network."""
    if settings.channels is None:
        raise InputError("a scenario needs the setting channels")
    if settings.bcch_channels or settings.tch_channels or settings.fixed or dataset.has("fixed"):
        raise InputError("a .scen file holds neither BCCH and TCH bands nor fixed channels; write a folder")
    cells = dataset.table("cells", ["cell", "demand"], ["site", "x", "y", "blocked", "co_cell_separation"])
    relations = dataset.table("relations", ["cell", "neighbour"], ["co", "adjacent", "handover", "separation"])
    sections = {
        "FORMAT": ["TYPE SCENARIO;", "VERSION 1.0;"],
        "GENERAL_INFORMATION": _general(dataset.name, settings, settings.channels),
        "CELLS": _cells(cells),
        "CELL_RELATIONS": _relations(relations),
    }
    return "".join(
        f"{name} {{\n" + "".join(f"  {line}\n" for line in lines) + "}\n" for name, lines in sections.items()
    )


def _general(name: str, settings: Settings, channels: tuple[int, ...]) -> Iterator[str]:
    yield f"SCENARIO_ID {re.sub(r'[^A-Za-z0-9_.-]', '_', name)};"
    yield f"SPECTRUM ({channels[0]}, {channels[-1]});"
    spectrum = set(range(channels[0], channels[-1] + 1))
    if blocked := sorted(spectrum - set(channels).difference(settings.blocked or ())):
        yield f"GLOBALLY_BLOCKED_CHANNELS {' '.join(map(str, blocked))};"
    yield f"CO_SITE_SEPARATION {settings.co_site_separation};"
    yield f"DEFAULT_CO_CELL_SEPARATION {settings.co_cell_separation};"
    yield f"HANDOVER_SEPARATION {' '.join(map(str, settings.handover_separation))};"
    if settings.threshold:
        yield f"MINIMAL_SIGNIFICANT_INTERFERENCE {_number(settings.threshold)};"
    if settings.max_interference is not None:
        yield f"MAXIMAL_TOLERABLE_INTERFERENCE {_number(settings.max_interference)};"
    yield "DEMAND_MODEL ABSOLUTE;"


def _cells(cells: Table) -> Iterator[str]:
    sectors: Counter[str] = Counter()
    places = zip(*(cells.numbers(axis, default=np.nan) for axis in "xy"))
    columns = (cells.texts("cell"), cells.texts("site"), cells.integers("demand"), places, cells.texts("blocked"))
    for cell, site, demand, (x, y), blocked, gap in zip(*columns, cells.integers("co_cell_separation", default=-1)):
        site = site or f"site_of_{cell}"
        sectors[site] += 1
        entries = [_word(site), str(sectors[site]), str(demand)]
        entries += [] if np.isnan(x + y) else [f"LOC ({_number(x)}, {_number(y)})"]
        entries += [f"LBC {' '.join(map(str, parse_channels(blocked)))}"] if blocked else []
        entries += [f"CCS {gap}"] if gap >= 0 else []
        yield f"{_word(cell)} {{ {'; '.join(entries)}; }}"


def _relations(relations: Table) -> Iterator[str]:
    amounts = (relations.amounts("handover"), *(relations.numbers(column, default=0) for column in ("co", "adjacent")))
    columns = (relations.texts("cell"), relations.texts("neighbour"), relations.integers("separation", default=-1))
    for cell, neighbour, separation, handover, co, adjacent in zip(*columns, *amounts):
        entries = ["H 1"] if handover else []
        entries += [f"S {separation}"] if separation >= 0 else []
        entries += [f"DA {_number(co)} {_number(adjacent)}"] if co or adjacent else []
        if entries:
            yield f"{cell} {neighbour} {{ {'; '.join(entries)}; }}"


def _word(name: str) -> str:
    if re.search(r"[\s{};#|]", name):
        raise InputError(f"the id {name!r} cannot stand in a .scen file; write a folder")
    return name


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="-")
