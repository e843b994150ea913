"""Tables as LaTeX that needs no package, and fits the page of an `article`.

Widths are estimated from above, for Computer Modern. A table that is too wide first gets a smaller font, then has its
long texts wrapped, then gives the columns that never change to a note, and last is split into panels. One that is too
long is split where a page may break.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby

from cellopt.runners.paper.columns import MISSING, Column

# All lengths are in points. The text of an article at 10 pt is 345 x 550, and larger at 11 and 12 pt.
_TEXT_WIDTH = 345.0
_BODY_HEIGHT = 430.0
_UNWRAPPED_HEADING = 42.0
_LONGEST_HEADING_WORD = 70.0
_NARROWEST_TEXT = 80
_KEYS_WIDTH = 140.0
_LONGEST_CELL = 500
_LONGEST_NOTED = 20
_LEADING = 1.3
_EMS = {
    **dict.fromkeys("abdghknopquvxy", 0.56),
    **dict.fromkeys("0123456789/$*{}", 0.5),
    **dict.fromkeys("cersz", 0.45),
    **dict.fromkeys("ftI()_", 0.39),
    **dict.fromkeys(" -j", 0.34),
    **dict.fromkeys("il.,:;!'[]", 0.28),
    **dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZw=+", 0.79),
    **dict.fromkeys("m%", 0.84),
}
_WIDEST_EM = 1.03
_ESCAPES = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "[": "{[}"}
_ESCAPES |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "*": "{*}"}
_ESCAPES |= {"†": r"\dag{}", "‡": r"\ddag{}"} | {character: "\\" + character for character in "&%$#_{}"}
_TRANSLATION = str.maketrans(_ESCAPES)


@dataclass(frozen=True)
class _Font:
    """`em` is a little above the size, as small fonts are drawn wider. `gap` stands on each side of a column."""

    size: int
    em: float
    gap: float

    def width(self, text: str) -> float:
        return self.em * _ems(text)


_FONTS = (_Font(10, 10.0, 5), _Font(9, 9.3, 4), _Font(8, 8.55, 3))


def escape(text: str) -> str:
    # TeX would join these pairs into one dash, quote or inverted mark.
    return re.sub(r"([-'])(?=\1)|[!?`](?=`)", r"\g<0>{}", text.translate(_TRANSLATION))


def typeset(columns: Sequence[Column], notes: Sequence[str] = ()) -> str:
    """One `tabular`, or several under each other, and then the notes."""
    layout = _fitted(columns)
    if len(layout.panels()) > 1 and (constant := [each for each in columns if _is_constant(each)]):
        layout = _fitted([each for each in columns if not _is_constant(each)])
        notes = [*notes, f"In every row: {', '.join(f'{each.heading} {each.cells[0]}' for each in constant)}."]
    if any(each.heading.startswith("sgm ") for each in columns):
        notes = [*notes, "sgm: shifted geometric mean."]
    font, pages = layout.font, list(layout.pages())
    parts = [layout.tabular(panel, rows) for panel in layout.panels() for rows in pages]
    opening = [
        r"\begingroup",
        rf"\fontsize{{{font.size}}}{{{font.size * _LEADING:.1f}}}\selectfont",
        rf"\setlength{{\tabcolsep}}{{{font.gap:g}pt}}",
        r"\renewcommand{\bfdefault}{b}% bold digits as wide as the others",
    ]
    closing = [r"\par\smallskip\footnotesize", *(rf"\noindent {escape(note)}\par" for note in notes)] if notes else []
    return "\n".join([*opening, "\n\\par\\medskip\n".join(parts), *closing, r"\endgroup"]) + "\n"


def _is_constant(column: Column) -> bool:
    alike = len(column.cells) > 1 and len(set(column.cells)) == 1
    return alike and len(column.cells[0]) <= _LONGEST_NOTED and not (column.key or column.group or column.marks)


def _fitted(columns: Sequence[Column]) -> "_Layout":
    smallest, everything = _FONTS[-1], range(len(columns))
    tries = [(font, _TEXT_WIDTH) for font in _FONTS] + [
        (smallest, most) for most in range(260, _NARROWEST_TEXT - 1, -20)
    ]
    for font, longest in tries:
        if (layout := _Layout(columns, font, longest)).width(everything) <= _TEXT_WIDTH:
            return layout
    longest = _KEYS_WIDTH / max(sum(each.key and not each.numeric for each in columns), 1)
    layouts = [_Layout(columns, font, max(longest, 50)) for font in _FONTS]
    roomier = (_Layout(columns, font, _KEYS_WIDTH) for font in _FONTS)
    layouts += [each for each in roomier if max(map(each.width, each.panels())) <= _TEXT_WIDTH]
    return min(layouts, key=lambda layout: (len(layout.panels()), sum(layout.lines()), -layout.font.size))


class _Layout:
    """The columns in one font, with no text wider than `longest`."""

    def __init__(self, columns: Sequence[Column], font: _Font, longest: float) -> None:
        self.columns, self.font = columns, font
        self.widths = [self._column_width(column, longest) for column in columns]

    def width(self, panel: Sequence[int]) -> float:
        return sum(self._group_width(group, members) + 2 * self.font.gap for group, members in self._groups(panel))

    def panels(self) -> list[list[int]]:
        """As few as fit, and of about one width. The columns of a group stay together where they can."""
        panels, most = self._packed(_TEXT_WIDTH), _TEXT_WIDTH
        while 1 < len(panels) == len(even := self._packed(most := most - 10)) and most > _TEXT_WIDTH / 2:
            panels = even
        return panels

    def lines(self) -> Iterator[int]:
        """How many each row takes."""
        for row in range(len(self.columns[0].cells)):
            filled = max(self.font.width(each.cells[row][:_LONGEST_CELL]) / width for each, width in self._sized())
            # Wrapped lines are not full.
            yield 1 if filled <= 1 else math.ceil(1.4 * filled)

    def pages(self) -> Iterator[range]:
        count, first, height = len(self.columns[0].cells), 0, 0.0
        for row, lines in enumerate(self.lines()):
            own = _LEADING * self.font.size * lines
            if height + own > _BODY_HEIGHT and row > first:
                yield range(first, row)
                first, height = row, 0.0
            height += own
        yield range(first, count)

    def tabular(self, panel: Sequence[int], rows: range) -> str:
        columns = [(self.columns[k], self.widths[k]) for k in panel]
        sides = "".join("r" if column.numeric else "l" for column, _ in columns)
        headings = [self._box(column.heading, width, side, "b") for (column, width), side in zip(columns, sides)]
        body = zip(*(self._cells(column, width, rows) for column, width in columns))
        lines = [
            rf"\noindent\begin{{tabular}}{{{sides}}}",
            r"\hline",
            *self._group_rows(panel),
            _row(headings),
            r"\hline",
        ]
        return "\n".join([*lines, *map(_row, body), r"\hline", r"\end{tabular}"])

    def _sized(self) -> Iterator[tuple[Column, float]]:
        return zip(self.columns, self.widths)

    def _column_width(self, column: Column, longest: float) -> float:
        width = self.font.width
        if column.numeric:
            # A minus is wider than the hyphen that stands for it.
            shown = (cell.replace("-", "+") + pad for cell, pad in zip(column.cells, column.padding()))
            cells = max(map(width, shown), default=0.0) + width("0") * bool(column.marks)
        else:
            cells = min(max(map(width, column.cells), default=0.0), longest)
        whole = width(column.heading)
        return max(cells, whole if whole <= _UNWRAPPED_HEADING else self._longest_word(column.heading), 1.0)

    def _longest_word(self, text: str) -> float:
        return min(max(map(self.font.width, text.split()), default=0.0), _LONGEST_HEADING_WORD)

    def _groups(self, panel: Sequence[int]) -> list[tuple[str, list[int]]]:
        return [(group, list(members)) for group, members in groupby(panel, lambda k: self.columns[k].group)]

    def _group_width(self, group: str, members: Sequence[int]) -> float:
        own = sum(self.widths[k] for k in members) + 2 * self.font.gap * (len(members) - 1)
        return max(own, self._longest_word(group))

    def _packed(self, most: float) -> list[list[int]]:
        keys = [k for k, column in enumerate(self.columns) if column.key]
        panels = [keys]
        for group, members in self._groups([k for k in range(len(self.columns)) if k not in keys]):
            whole = group and self.width(keys + members) <= _TEXT_WIDTH
            for unit in [members] if whole else [[k] for k in members]:
                if panels[-1] != keys and self.width(panels[-1] + unit) > most:
                    panels.append(keys)
                panels[-1] = panels[-1] + unit
        return panels

    def _group_rows(self, panel: Sequence[int]) -> list[str]:
        groups = self._groups(panel)
        if not any(group for group, _ in groups):
            return []
        names = [self._box(group, self._group_width(group, members), "c", "b") for group, members in groups]
        rules = [r"\hrulefill" if group else "" for group, _ in groups]
        spans = [rf"\multicolumn{{{len(members)}}}{{c}}" for _, members in groups]
        return [
            _row([f"{span}{{{text}}}" for span, text in zip(spans, texts)]) + skip
            for texts, skip in ((names, "[-1.9ex]"), (rules, "[-0.3ex]"))
        ]

    def _cells(self, column: Column, width: float, rows: range) -> Iterator[str]:
        padding = column.padding()
        for row in rows:
            cell = column.cells[row]
            if cell == MISSING:
                text = "--"
            elif column.numeric:
                text = escape(cell).replace("-", "$-$")
            else:
                text = self._box(
                    cell if len(cell) <= _LONGEST_CELL else cell[: _LONGEST_CELL - 3] + "...", width, "l", "t"
                )
            text = rf"\textbf{{{text}}}" if row in column.best else text
            if row in column.marks:
                text = rf"\textsuperscript{{{escape(column.marks[row])}}}{text}"
            yield text + (rf"\phantom{{{escape(padding[row])}}}" if padding[row] else "")

    def _box(self, text: str, width: float, side: str, anchor: str) -> str:
        """The text, wrapped if it is wider than `width`. A word that is too wide may break after any letter."""
        if self.font.width(text) <= width:
            return escape(text)
        words = (
            escape(word) if self.font.width(word) <= width else "".join(map(_breakable, word)) for word in text.split()
        )
        ragged = {"l": r"\raggedright", "c": r"\centering", "r": r"\raggedleft"}[side]
        return rf"\parbox[{anchor}]{{{width:.1f}pt}}{{{ragged}\strut {' '.join(words)}\strut}}"


def _breakable(letter: str) -> str:
    """TeX is to prefer a break after punctuation."""
    return escape(letter) + (r"\penalty900{}" if letter.isalnum() else r"\penalty0{}")


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


@lru_cache(maxsize=4096)
def _ems(text: str) -> float:
    return sum(_EMS.get(letter, _WIDEST_EM) for letter in text)
