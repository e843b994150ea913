"""LP files in the dialect of CPLEX, which Gurobi, HiGHS, SCIP, Pyomo and PuLP write too."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.errors import CelloptError
from cellopt.instances.dataset import Dataset
from cellopt.instances.mip.mps_text import LineError, refusal
from cellopt.instances.mip.tables import as_limits
from cellopt.instances.table import Table
from cellopt.instances.text import plain_name

_NUMBER = r"(?>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
_LIMIT = rf"(?:[+-]\s*)?(?:{_NUMBER}|(?i:inf(?:inity)?)(?![^\s<>=]))"
_LETTER = r"[^\s+\-<>=:*^\[\]]"
_NAME = rf"(?![\d.]){_LETTER}++(?:\[[^\]\s]*+\]{_LETTER}*+)*+"
_LABEL = r"\s*+(?:([^\s:<>=]++)[ \t]*+:(?!:))?\s*+"
_SENSE = r"<=?|>=?|=[<>=]?"
_AMOUNT = rf"(?:{_NUMBER}(?:\s*+{_NAME}(?![ \t]*:))?|{_NAME})"
_SUM = rf"(?:[+\-\s]*+{_AMOUNT}(?:\s*+[+-][+\-\s]*+{_AMOUNT})*+)?+"
_TERM = re.compile(rf"([+\-\s]*+)(?=\S)({_NUMBER})?\s*+({_NAME})?")
_PRODUCT = re.compile(rf"([+\-\s]*+)({_NUMBER})?\s*+({_NAME})\s*+(?:\^\s*2|\*\s*({_NAME}))")
_BRACKET = re.compile(r"(?:[+-]\s*)?(?<![^\s:+-])\[(.*)\]\s*(/\s*2(?![\d.]))?", re.DOTALL)
# The limit ends the line, or else "x <= 2 y" would be read as two rows.
_ROW = re.compile(
    rf"{_LABEL}(?:({_LIMIT})\s*+({_SENSE}))?({_SUM})\s*+({_SENSE})\s*+({_LIMIT})(?=[ \t]*(?:$|[^\s:]+[ \t]*:))",
    re.MULTILINE,
)
_BOUND = re.compile(
    rf"\s*+(?:({_LIMIT})\s*+({_SENSE})\s*+)?({_NAME})(?:[ \t]*+({_SENSE})\s*+({_LIMIT})|[ \t]++((?i:free))\b)?"
)
_SECTIONS = {
    "max": r"max(?:imi[sz]e|imum)?",
    "min": r"min(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.t\.|st\.?|lazy\s+constraints|user\s+cuts",
    "bounds": r"bounds?",
    "general_constraints": r"general\s+constraints?|gencons",
    "integer": r"gen(?:erals?)?|integers?",
    "binary": r"bin(?:ary|aries)?",
    "semi_continuous_variables": r"semi-continuous|semis?",
    "SOS_constraints": r"sos[12]?",
    "piecewise_linear_objectives": r"pwl(?:obj)?",
    "end": r"end",
}
_KEYWORD = re.compile(
    rf"^[ \t]*(?:{'|'.join(f'(?P<{name}>{words})' for name, words in _SECTIONS.items())})(?=\s|\Z)",
    re.MULTILINE | re.IGNORECASE,
)


def read_lp(path: Path, text: str) -> Dataset:
    reader = _Reader(path, re.sub(r"\\[^\n]*", "", text))
    reader.read()
    return reader.dataset()


class _Reader:
    def __init__(self, path: Path, text: str) -> None:
        self.path, self.text, self.maximise = path, text, False
        # A term is a sign, a number and a name, each of which may be empty. The objective's come first.
        self.terms: list[tuple[str, str, str]] = []
        self.ends: list[int] = []
        self.rows: list[tuple[str | None, float, float, int]] = []
        self.products: list[tuple[str, str, float]] = []
        self.lower: dict[str, float] = {}
        self.upper: dict[str, float] = {}
        self.whole: dict[str, list[str]] = {"integer": [], "binary": []}

    def read(self) -> None:
        heads = [head for head in _KEYWORD.finditer(self.text) if self._is_keyword(head)]
        if not heads or heads[0].lastgroup not in ("min", "max") or self.text[: heads[0].start()].strip():
            raise self._error(0, "expected Minimize or Maximize, with which an LP file in CPLEX's dialect begins")
        if heads[-1].lastgroup != "end":
            raise self._error(len(self.text.rstrip()) - 1, "the file ends with no End, so it may be cut short")
        for head, end in zip(heads, [*(head.start() for head in heads[1:]), len(self.text)]):
            kind, start = str(head.lastgroup), head.end()
            words = self.text[start:end].split(None, 1)
            if kind in ("min", "max") and head is heads[0]:
                self.maximise = kind == "max"
                self._objective(start, end)
            elif kind == "rows":
                self._rows(start, end)
            elif kind == "bounds":
                self._bounds(start, end)
            elif kind in self.whole:
                if stray := re.compile(r"(?<!\S)[\d.+-]|[<>=]").search(self.text, start, end):
                    raise self._error(stray.start(), "expected the names of variables")
                self.whole[kind] += self.text[start:end].split()
            elif words and kind in ("min", "max", "end"):
                raise self._error(start, "there is more after End" if kind == "end" else "this is a second objective")
            elif words:
                what = kind.replace("semi_", "semi-").replace("piecewise_", "piecewise-").replace("_", " ")
                raise refusal(self.path, self._line(start), what, words[0].rstrip(":"))

    def dataset(self) -> Dataset:
        terms = pd.DataFrame(self.terms, columns=["sign", "number", "variable"], dtype=object)
        owner = np.searchsorted(self.ends, np.arange(len(terms)), side="right") - 1
        codes, signs = pd.factorize(terms["sign"])
        sign = np.array([(-1.0) ** each.count("-") for each in signs])[codes]
        terms = terms.assign(owner=owner, coefficient=sign * terms["number"].replace("", "1").astype(float))
        constant = (terms["variable"] == "").to_numpy()
        shift = np.bincount(owner[constant] + 1, terms["coefficient"][constant], len(self.ends))
        terms = terms[~constant].groupby(["owner", "variable"], sort=False, as_index=False)["coefficient"].sum()

        products = pd.DataFrame(self.products, columns=["first", "second", "coefficient"])
        mentioned = [
            terms["variable"],
            products["first"],
            products["second"],
            self.lower,
            self.upper,
            *self.whole.values(),
        ]
        names = pd.Index([name for each in mentioned for name in list(each)], dtype=object).unique()
        lower = pd.Series(self.lower, dtype=float).reindex(names, fill_value=0.0).to_numpy()
        upper = pd.Series(self.upper, dtype=float).reindex(names, fill_value=np.inf).to_numpy()
        binary, costs = names.isin(self.whole["binary"]), terms[terms["owner"] < 0].set_index("variable")["coefficient"]
        variables = {
            "variable": names,
            "lower": as_limits(np.where(binary, np.maximum(lower, 0), lower), -1),
            "upper": as_limits(np.where(binary, np.minimum(upper, 1), upper), 1),
            "cost": costs.reindex(names, fill_value=0.0).to_numpy(),
            "integer": binary | names.isin(self.whole["integer"]),
        }
        rows = pd.DataFrame(self.rows, columns=["row", "lower", "upper", "at"])
        breaks = np.cumsum([len(line) + 1 for line in self.text.split("\n")])
        lines = np.searchsorted(breaks, rows.pop("at").to_numpy(), side="right") + 1
        # The format lets a row go without a name, or share one.
        number = pd.Series(np.arange(1, len(rows) + 1)).astype(str)
        labels = rows["row"].astype(object).where(rows["row"].notna(), "R" + number)
        rows["row"] = labels.where(~labels.duplicated(), labels + "#" + number) if len(rows) else labels
        for side, sense in (("lower", -1), ("upper", 1)):
            rows[side] = as_limits(rows[side].to_numpy(dtype=float), sense) - shift[1:]
        entries = terms[terms["owner"] >= 0].reset_index(drop=True)
        row, origin = entries.pop("owner").to_numpy(), str(self.path)
        tables = {
            "variables": Table(pd.DataFrame(variables), origin),
            "rows": Table(rows, origin, lines),
            "entries": Table(entries.assign(row=rows["row"].to_numpy()[row]), origin, lines[row]),
            "products": Table(products, origin),
        }
        settings = {"maximise": self.maximise, "constant": float(shift[0])}
        return Dataset(plain_name(self.path).stem, tables, settings, origin)

    def _is_keyword(self, head: re.Match[str]) -> bool:
        """A variable or a row may be called bin or end. An operator beside the word gives that away."""
        before = self.text[max(head.start() - 80, 0) : head.start()].rstrip()
        after = self.text[head.end() : head.end() + 80].lstrip(" \t")
        if before.endswith(("+", "-", ":")) and head.lastgroup != "rows":
            return head.lastgroup in ("end", "bounds") and before.endswith(":")
        if head.lastgroup in ("min", "max", "rows"):
            return not after.startswith((":", "<", ">", "="))
        return not re.match(r"[:<>=+-]|(?i:free)\b", after)

    def _objective(self, start: int, end: int) -> None:
        if self.text[start:end].lstrip().lower().startswith("multi-objectives"):
            raise refusal(self.path, self._line(start), "several objectives")
        start = re.compile(_LABEL).match(self.text, start, end).end()  # type: ignore[union-attr]
        body = self.text[start:end]
        if bracket := _BRACKET.search(body):
            if _PRODUCT.sub("", bracket[1]).strip():
                raise self._error(start + bracket.start(), "between [ and ], expected terms such as 2 x * y or x ^ 2")
            factor = (-1 if bracket[0].startswith("-") else 1) / (2 if bracket[2] else 1)
            for sign, number, first, second in _PRODUCT.findall(bracket[1]):
                self.products.append((first, second or first, factor * (-1) ** sign.count("-") * float(number or 1)))
            body = body[: bracket.start()] + " " * len(bracket[0]) + body[bracket.end() :]
        read = re.compile(_SUM).match(body).end()  # type: ignore[union-attr]
        if body[read:].strip():
            raise self._unexpected(start + read, "+ or - and a term of the objective, or Subject To")
        self._add_terms(body)

    def _rows(self, start: int, end: int) -> None:
        while row := _ROW.match(self.text, start, end):
            name, left, left_sense, body, sense, right = row.groups()
            lower, upper = _limits(sense, right)
            if left is not None:
                if not any(way in left_sense and way in sense for way in "<>"):
                    raise self._error(row.start(4), "the two signs of a range must point the same way")
                lower, upper = (_value(left), upper) if "<" in sense else (lower, _value(left))
            self.rows.append((name, lower, upper, row.start(4)))
            self._add_terms(body)
            start = row.end()
        if self.text[start:end].strip():
            raise self._row_fault(start, end)

    def _row_fault(self, start: int, end: int) -> CelloptError:
        head = re.compile(rf"{_LABEL}(?:{_LIMIT}\s*+(?:{_SENSE}))?{_SUM}").match(self.text, start, end)
        assert head
        rest, line, name = self.text[head.end() : min(head.end() + 200, end)], self._line(start), head[1] or ""
        if re.match(r"\s*=\s*[01]\s*<?->", rest):
            return refusal(self.path, line, "indicator constraints", name)
        if re.match(r"[+\-\s]*\[|\s*[*^]", rest):
            return refusal(self.path, line, "quadratic rows", name)
        if re.match(r"\s*::", rest):
            return refusal(self.path, line, "SOS constraints", name)
        if sense := re.match(rf"\s*(?:{_SENSE})", rest):
            return self._unexpected(head.end() + sense.end(), "one number, as the row's right-hand side")
        return self._unexpected(head.end(), "+ or - and a term, or else <=, >= or =")

    def _bounds(self, start: int, end: int) -> None:
        while (bound := _BOUND.match(self.text, start, end)) and (bound[1] or bound[5] or bound[6]):
            left, left_sense, name, sense, right, free = bound.groups()
            mirrored = (left_sense or "").translate({ord("<"): ">", ord(">"): "<"})
            for each, limit in ((mirrored, left), (sense, right), *([(">", "-inf"), ("<", "inf")] if free else ())):
                if limit and "<" not in each:
                    self.lower[name] = _value(limit)
                if limit and ">" not in each:
                    self.upper[name] = _value(limit)
            start = bound.end()
        if self.text[start:end].strip():
            raise self._unexpected(start, "a bound such as 0 <= x <= 5, x >= -inf or x free")

    def _add_terms(self, body: str) -> None:
        self.terms += _TERM.findall(body)
        self.ends.append(len(self.terms))

    def _line(self, position: int) -> int:
        """The line of the first word from this position on."""
        word = re.compile(r"\S").search(self.text, position)
        return self.text.count("\n", 0, word.start() if word else position) + 1

    def _error(self, position: int, cause: str) -> LineError:
        return LineError(self.path, self._line(max(position, 0)), cause)

    def _unexpected(self, position: int, wanted: str) -> LineError:
        found = self.text[position:].lstrip().partition("\n")[0].strip()
        return self._error(position, f"expected {wanted}, not {found[:40]!r}")


def _value(limit: str) -> float:
    return float("".join(limit.split()))


def _limits(sense: str, limit: str) -> tuple[float, float]:
    return -np.inf if "<" in sense else _value(limit), np.inf if ">" in sense else _value(limit)
