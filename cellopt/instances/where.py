"""`where`: the rows of a sheet that the user keeps."""

import operator
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from cellopt.errors import InputError
from cellopt.instances.header import MissingColumn, listed, position_of
from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fitting, fold
from cellopt.models.base import Bools

COMPARISON = r"(<=|>=|!=|==?|<|>)"
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def kept_rows(sheet: Sheet, where: Mapping[str, Any], ours: Mapping[str, tuple[int, ...]]) -> Bools:
    """A row is kept if, in each column named, it has one of the values listed and meets all the comparisons."""
    kept = np.ones(len(sheet.body), dtype=bool)
    for name, wanted in where.items():
        position = _position(sheet, name, ours)
        conditions = [_condition(name, each) for each in _as_list(wanted)]
        values = [value for sign, value in conditions if sign == "="]
        meets = _among(sheet, position, values) if values or not conditions else np.ones_like(kept)
        for sign, value in conditions:
            if sign == "!=":
                meets &= ~_among(sheet, position, [value])
            elif sign in _ORDER:
                meets &= _ORDER[sign](sheet.column(position).numbers_or_nan(sheet.names[position]), _number(value))
        if kept.any() and not (kept & meets).any():
            there = listed(sheet.take(kept).labels(position)[1])
            raise InputError(f"{sheet.body.origin}: no row is left where {describe({name: wanted})}; it has {there}")
        kept &= meets
    return kept


def describe(where: Mapping[str, Any]) -> str:
    phrases = []
    for name, wanted in where.items():
        conditions = [_condition(name, each) for each in _as_list(wanted)]
        values = " or ".join(value or "blank" for sign, value in conditions if sign == "=")
        phrases += [f"{name} = {values}"] * bool(values or not conditions)
        phrases += [f"{name} {sign} {value or 'blank'}" for sign, value in conditions if sign != "="]
    return " and ".join(phrases)


def _as_list(wanted: Any) -> list[Any]:
    return list(wanted) if isinstance(wanted, list | tuple | set | range | np.ndarray) else [wanted]


def _position(sheet: Sheet, name: str, ours: Mapping[str, tuple[int, ...]]) -> int:
    """A column goes by its own name, or else by ours."""
    own = position_of(sheet, name)
    found = [own] if own is not None else ours.get(fold(name)) or fitting(fold(name), list(sheet.names))[:1]
    if len(found) != 1:
        raise MissingColumn(f"{sheet.place}: where names {name!r}, and there is no such column: {listed(sheet.names)}")
    return found[0]


def _condition(name: str, wanted: Any) -> tuple[str, str]:
    if not isinstance(wanted, str | int | float | np.number):
        raise InputError(f'where {name}: expected a value, a comparison such as "> 0", or a list, not {wanted!r}')
    found = re.fullmatch(rf"(?s)\s*{COMPARISON}?(.*)", str(wanted))
    assert found
    sign, value = (found[1] or "=").replace("==", "="), found[2].strip()
    if sign in _ORDER and np.isnan(_number(value)):
        raise InputError(f"where {name} {sign} {value}: {value!r} is not a number with a decimal point")
    return sign, value


def _among(sheet: Sheet, position: int, values: list[str]) -> Bools:
    """Texts match in any case, and numbers however they are written: a network code 01 is 1."""
    codes, texts = sheet.labels(position)
    folded = {value.casefold() for value in values}
    among = np.array([text.casefold() in folded for text in texts], dtype=bool)[codes]
    if numbers := [number for number in map(_number, values) if abs(number) < 1e15]:
        with suppress(InputError):
            among |= np.isin(sheet.column(position).numbers_or_nan(sheet.names[position]), numbers)
    return among


def _number(text: str) -> float:
    return float(text) if re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", text) else np.nan
