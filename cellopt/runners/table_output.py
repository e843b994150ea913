"""Result tables for the terminal, and as HTML, CSV, Markdown or LaTeX."""

import html
import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.output import check_writable, write_csv, write_text
from cellopt.runners.paper.columns import MISSING, Column, columns_of
from cellopt.runners.paper.latex import typeset


def check_table_path(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".md", ".tex"):
        raise InputError(f"{path}: a table is written as .csv, .md or .tex")
    check_writable(path)


def write_table(path: Path, table: pd.DataFrame, best: pd.DataFrame | None = None) -> None:
    """`best` is true for the cells that LaTeX sets in bold."""
    columns = _for_paper(table, best) if path.suffix.lower() == ".tex" else columns_of(table)
    write_columns(path, table, columns)


def write_columns(path: Path, table: pd.DataFrame, columns: Sequence[Column], notes: Sequence[str] = ()) -> None:
    """CSV takes the values of `table` in full, and the other formats take the text of `columns`."""
    check_table_path(path)
    if path.suffix.lower() == ".csv":
        write_csv(path, table)
    else:
        write_text(path, (as_markdown if path.suffix.lower() == ".md" else typeset)(columns, notes))


def aligned(table: pd.DataFrame) -> str:
    return as_text(columns_of(table))


def markdown(table: pd.DataFrame) -> str:
    return as_markdown(columns_of(table))


def latex(table: pd.DataFrame) -> str:
    return typeset(_for_paper(table, None))


def as_text(columns: Sequence[Column], notes: Sequence[str] = ()) -> str:
    """Plain columns that are never cut or wrapped, however narrow the terminal. A star follows the best."""
    grouped, blocks = any(column.group for column in columns), []
    for group, members in groupby(columns, lambda column: column.group):
        lines = ["  ".join(row) for row in zip(*(_text_lines(column, grouped) for column in members))]
        width = max(len(group), len(lines[0]))
        blocks.append([group.center(width)] * grouped + [line.rjust(width) for line in lines])
    return "\n".join([*("    ".join(row).rstrip() for row in zip(*blocks)), *notes])


def as_markdown(columns: Sequence[Column], notes: Sequence[str] = ()) -> str:
    def escape(text: str) -> str:
        text = re.sub(r"[\\`*\[\]|$~]|(?<![^\W_])_|_(?![^\W_])", lambda match: "\\" + match[0], text)
        return text.replace("&", "&amp;").replace("<", "&lt;")

    def lines(column: Column) -> list[str]:
        cells = (f"**{escape(cell)}**" if row in column.best else escape(cell) for row, cell in enumerate(column.cells))
        title = f"{column.group}: {column.heading}" if column.group else column.heading
        marked = (column.marks.get(row, "") + cell for row, cell in enumerate(cells))
        return [escape(title), "--:" if column.numeric else "---", *marked]

    table = "".join(f"| {' | '.join(row)} |\n" for row in zip(*map(lines, columns)))
    return table + "".join(f"\n{note}\n" for note in notes)


def as_html(columns: Sequence[Column], notes: Sequence[str] = ()) -> str:
    def lines(column: Column) -> list[str]:
        side = ' class="number"' if column.numeric else ""
        cells = [f"<th{side}>{html.escape(column.heading)}</th>"]
        for row, (cell, padding) in enumerate(zip(column.cells, column.padding())):
            text = f"<b>{html.escape(cell)}</b>" if row in column.best else html.escape(cell)
            mark = f"<sup>{column.marks[row]}</sup>" if row in column.marks else ""
            hidden = f'<span style="visibility:hidden">{html.escape(padding)}</span>' if padding else ""
            cells.append(f"<td{side}>{mark}{text}{hidden}</td>")
        return cells

    rows = ["".join(row) for row in zip(*map(lines, columns))]
    if any(column.group for column in columns):
        spans = ((group, len(list(members))) for group, members in groupby(columns, lambda column: column.group))
        cell = '<th colspan="{}" style="text-align:center">{}</th>'
        rows.insert(0, "".join(cell.format(count, html.escape(group)) for group, count in spans))
    body = "".join(f"<tr>{row}</tr>\n" for row in rows)
    return f"<table>\n{body}</table>" + "".join(f'<p class="muted">{html.escape(note)}</p>' for note in notes)


def _text_lines(column: Column, in_line: bool) -> list[str]:
    cells = list(column.cells)
    if in_line and column.numeric:
        signs = (column.marks.get(row, "*" if row in column.best else " ") for row in range(len(cells)))
        cells = [cell + " " * len(padding) + sign for cell, padding, sign in zip(cells, column.padding(), signs)]
    width = max(map(len, [column.heading, *cells]))
    return [(str.rjust if column.numeric else str.ljust)(cell, width) for cell in [column.heading, "-" * width, *cells]]


def _for_paper(table: pd.DataFrame, best: pd.DataFrame | None) -> list[Column]:
    """A paper has no room for a column in which no row has a value."""
    columns = columns_of(table, best, in_line=True)
    return [each for k, each in enumerate(columns) if not k or set(each.cells) != {MISSING}]
