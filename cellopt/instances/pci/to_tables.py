"""A network as the tables that read back as it. Pairs that were derived, from reports or distances, are listed."""

from typing import Any

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset
from cellopt.instances.stating import beyond_tables, counts, frame, named, places
from cellopt.models.pci import SAME, UNASSIGNED, Network, Term
from cellopt.models.ranges import format_ranges

_LISTS = {"collision": "neighbours", "confusion": "second_neighbours"}


def to_tables(network: Network) -> Dataset:
    settings: dict[str, Any] = {"pcis": format_ranges(network.pcis.tolist()), "mod3": 0}
    empty = pd.DataFrame(columns=["cell", "neighbour"])
    tables, separations = {"cells": _cells(network), **dict.fromkeys(_LISTS.values(), empty)}, []
    for term in network.terms:
        if term.name in _LISTS:
            tables[_LISTS[term.name]] = _pairs(network, term, weight=None if (term.weight == 1).all() else term.weight)
            settings[term.name] = "hard" if term.hard else term.factor
        elif term.hard:
            separations.append(_pairs(network, term, modulus=pd.NA if term.modulus == SAME else term.modulus))
        else:
            pairs = _pairs(network, term, weight=term.weight)
            if not tables.setdefault("interference", pairs).equals(pairs):
                raise beyond_tables(network.name, "different pairs for different moduli")
            settings[f"mod{term.modulus}"] = term.factor
    if separations:
        tables["separations"] = pd.concat([each.astype({"modulus": "Int64"}) for each in separations])
    settings |= {"site_rule": network.site_rule} if network.sites else {}
    settings |= {"max_changes": network.max_changes} if network.max_changes is not None else {}
    return Dataset(network.name, tables, settings | ({"shuffles": True} if network.shuffles else {}))


def _cells(network: Network) -> pd.DataFrame:
    """A site is named after its first cell."""
    site = np.full(len(network.cells), "", dtype=object)
    for members in network.sites:
        site[members] = network.cells[members[0]]
    return frame(
        cell=network.cells,
        pci=counts(network.old, network.old != UNASSIGNED),
        locked=network.locked.astype(int) if network.locked.any() else None,
        site=site if network.sites else None,
        **places(network.xy),
    )


def _pairs(network: Network, term: Term, **further: Any) -> pd.DataFrame:
    return frame(cell=named(network.cells, term.cell), neighbour=named(network.cells, term.neighbour), **further)
