"""The rules that a user added, as a table with a line for each term, so that a written instance keeps them."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cellopt.instances.dataset import Dataset
from cellopt.instances.table_files import TableFile
from cellopt.models.base import Instance, with_rules
from cellopt.models.rules import Key, Rules

RULE_TABLE = "added_rules"
_REQUIRED = ("row", "rule", "lower", "upper", "decision", "weight")
_LARGEST = np.finfo(float).max


def rule_table(rules: Rules) -> pd.DataFrame:
    """Row number `row` asks that the sum of weight x decision[id1, id2, ...] lie from `lower` to `upper`."""
    a = rules.a.tocoo()
    # A row with no term still needs a line.
    row = np.append(a.row, np.flatnonzero(np.diff(rules.a.indptr) == 0))
    ids = pd.DataFrame([{f"id{axis}": str(each) for axis, each in enumerate(own, 1)} for _, own in rules.keys])
    keys = pd.DataFrame({"decision": [name for name, _ in rules.keys]}).join(ids)
    terms = keys.iloc[a.col].assign(weight=a.data).reset_index(drop=True)
    limits = {"lower": rules.lower[row], "upper": rules.upper[row]}
    rows = pd.DataFrame({"row": row + 1, "rule": np.array(rules.names, dtype=object)[row], **limits})
    return rows.replace([-np.inf, np.inf], np.nan).join(terms).sort_values("row", kind="stable")


def with_rule_table(dataset: Dataset) -> Dataset:
    """With the table of rules, if the dataset's folder has one. Every problem takes it, whatever its own tables."""
    origin = Path(dataset.origin)
    file = (origin.parent if origin.name.lower() == "instance.toml" else origin) / f"{RULE_TABLE}.csv"
    if not (dataset.origin and os.path.isfile(file)):
        return dataset
    return replace(dataset, tables={**dataset.tables, RULE_TABLE: TableFile(file)})


def with_stored_rules(instance: Instance[Any], dataset: Dataset) -> Instance[Any]:
    if not dataset.has(RULE_TABLE):
        return instance
    decisions = instance.decisions()
    axes = [f"id{axis + 1}" for axis in range(max((len(each.axes) for each in decisions.values()), default=0))]
    table = dataset.table(RULE_TABLE, _REQUIRED, axes)
    row, _ = table.labels("row")
    first = np.unique(row, return_index=True)[1]
    lower, upper = (
        table.numbers(side, default=beyond, minimum=-_LARGEST, maximum=_LARGEST)
        for side, beyond in (("lower", -np.inf), ("upper", np.inf))
    )
    table.reject((lower != lower[first][row]) | (upper != upper[first][row]), "row", "has other limits in a line above")
    is_term = np.array(table.texts("decision"), dtype=object) != ""
    terms, keys = table.take(is_term), np.empty(is_term.sum(), dtype=object)
    family = terms.lookup("decision", list(decisions), "decision") if len(terms) else np.zeros(0, dtype=int)
    for number, (name, decision) in enumerate(decisions.items()):
        if not len(own := terms.take(family == number)):
            continue
        ids = []
        for column, axis, places in zip(axes, decision.axes, decision.places):
            if not own.has(column):
                raise own.error(0, f"the decision {name} needs the column {column}, for its {axis}")
            known = list(places)
            ids.append([known[k] for k in own.lookup(column, list(map(str, known)), axis)])
        found: list[Key] = [(name, each) for each in zip(*ids)]
        own.reject(np.array([decision.locate(each) is None for _, each in found]), "decision", "has no such ids")
        keys[family == number] = pd.Series(found, dtype=object).to_numpy()
    column, distinct = pd.factorize(keys)
    weight = terms.numbers("weight", minimum=-_LARGEST, maximum=_LARGEST)
    a = sparse.csr_array((weight, (row[is_term], column)), (len(first), len(distinct)))
    names = tuple(np.array(table.texts("rule"), dtype=object)[first])
    return with_rules(instance, Rules(tuple(distinct), a, lower[first], upper[first], names))
