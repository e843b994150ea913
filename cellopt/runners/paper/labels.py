"""Names for instances and methods that show what tells them apart, and no more."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd


def pairs(values: Mapping[str, Any]) -> str:
    """Settings as `--set` takes them."""
    return " ".join(f"{key}={spelt(values[key])}" for key in sorted(values))


def spelt(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(spelt, value))
    return str(value).lower() if isinstance(value, bool) else str(value)


def differences(groups: Sequence[Hashable], details: Sequence[Mapping[str, Any]]) -> list[str]:
    """Of each item's details, those that are not the same throughout its group."""
    members = defaultdict(list)
    for group, detail in zip(groups, details):
        members[group].append(detail)
    varying = {
        group: {name for name in set().union(*each) if len({str(detail.get(name)) for detail in each}) > 1}
        for group, each in members.items()
    }
    return [
        pairs({name: detail[name] for name in varying[group] if detail.get(name) is not None})
        for group, detail in zip(groups, details)
    ]


def joined(*parts: Sequence[str]) -> list[str]:
    """For each item, those of its parts that are not empty."""
    return [" ".join(filter(None, words)) for words in zip(*parts)]


def labelled(runs: pd.DataFrame) -> pd.DataFrame:
    """The rows of a comparison, with the `case` and `configuration` that a study's runs have already."""
    if "case" in runs:
        return runs
    backend = runs["backend"].fillna("")
    several = backend.where(backend != "").nunique() > 1
    configuration = runs["method"] + ((" on " + backend).where(backend != "", "") if several else "")
    # Two instances of one name stay two rows.
    turn = runs.groupby([runs["instance"], configuration]).cumcount()
    case = runs["instance"] + (" (" + (turn + 1).astype(str) + ")").where(turn > 0, "")
    return runs.assign(case=case, configuration=configuration)
