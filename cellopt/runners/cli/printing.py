"""Results on standard output."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from cellopt.models.base import Violation
from cellopt.runners.formatting import number, plain, printable
from cellopt.runners.result import Result, headline, kpi_rows
from cellopt.runners.table_output import aligned

_MOST_LINES = 20


def print_json(value: Any) -> None:
    print(json.dumps(plain(value), indent=2))


def print_rows(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        print(printable("  " + "  ".join(map(str.ljust, row, widths))).rstrip())


def print_rules(title: str, rules: Sequence[Violation]) -> None:
    if rules:
        print(title)
        for rule in rules[:_MOST_LINES]:
            print(printable(f"  {rule}"))
        if len(rules) > _MOST_LINES:
            print(f"  and {len(rules) - _MOST_LINES:,} more, which --json lists")


def print_result(result: Result) -> None:
    print(printable(f"{result.instance.name}: {result.instance.describe()}"))
    method = result.method + (f", with {result.backend}" if result.backend else "")
    print_rows([("method", method), *headline(result), *kpi_rows(result.kpis)])
    if result.neighbourhoods:
        print()
        rows = [
            (name, *(number(record[key]) for key in ("tries", "gains", "gained")), f"{record['seconds']:.2f}")
            for name, record in result.neighbourhoods.items()
        ]
        print_rows([("neighbourhood", "tries", "gains", "gained", "seconds"), *rows])
    print_rules("These rules cannot all hold:", result.conflict)
    for note in result.remarks:
        print(printable(f"note: {note}"))


def print_comparison(table: pd.DataFrame, instead: object = None) -> None:
    print(instead or aligned(table))
    for note in table["note"].dropna().unique():
        if note:
            print(printable(f"note: {note}"))
