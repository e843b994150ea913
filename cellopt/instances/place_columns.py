"""Places that a sheet does not hold as two plain columns: in one column, in six, or under the wrong unit."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.header import MissingColumn, header_advice, listed
from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fitting, squash
from cellopt.models.base import Floats

Columns = dict[str, tuple[int, ...]]
_METRES, _DEGREES = ("x", "y"), ("longitude", "latitude")
_NUMBER = r"([+-]?\d+(?:\.\d+)?)"
_POINT = rf"(?i)^(?:SRID=\d+;)?POINT ?Z? ?\( ?{_NUMBER} {_NUMBER}(?: \S+)? ?\)$"
_PAIR = rf"^[(\[]? ?{_NUMBER} ?[,;/ ] ?{_NUMBER} ?[)\]]?$"
# No projection has coordinates as large as these, so beyond them whole numbers are millionths of a degree.
_FARTHEST_METRES = (2.1e7, 1e7)


def with_places(
    sheet: Sheet, read: Mapping[str, tuple[int, ...]], stated: Collection[str], alone: bool
) -> tuple[Sheet, Columns, str]:
    """The sheet and its columns with both axes among them, and a sentence on anything that was guessed.

    x and y are taken for degrees only in a sheet that is `alone`.
    """
    found, guess = dict(read), ""
    if not (set(_METRES) <= found.keys() or set(_DEGREES) <= found.keys()):
        return _from_one_column(sheet, found)
    if (
        set(_METRES) <= found.keys()
        and not {*stated} & {*_METRES}
        and _look_like_degrees(_numbers(sheet, found, _METRES))
    ):
        if set(_DEGREES) <= found.keys():
            unused = {found.pop(axis)[0] for axis in _METRES}
            sheet = replace(sheet, names=["" if k in unused else name for k, name in enumerate(sheet.names)])
        elif alone:
            found["longitude"], found["latitude"] = found.pop("x"), found.pop("y")
            guess = "x and y are too small for metres, so they are read as longitude and latitude"
    if set(_METRES) <= found.keys():
        return sheet, found, guess
    for axis, stem in zip(_DEGREES, ("lon", "lat")):
        sheet = _with_minutes(sheet, found, axis, stem)
    degrees = _numbers(sheet, found, _DEGREES)
    placed = degrees[np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)]
    if len(placed) and (placed == placed.round()).all() and (np.abs(placed) > _FARTHEST_METRES).any(axis=1).all():
        for axis, values in zip(_DEGREES, degrees.T):
            sheet = _with_column(sheet, found, axis, sheet.names[found[axis][0]], pd.Series(values / 1e6))
        guess = "longitude and latitude are large whole numbers, so they are read as millionths of a degree"
    return sheet, found, guess


def _from_one_column(sheet: Sheet, found: Columns) -> tuple[Sheet, Columns, str]:
    """`POINT (longitude latitude)`, or a plain pair, which has the latitude first unless its name says otherwise."""
    for k in fitting("place", list(sheet.names)):
        codes, texts = sheet.labels(k)
        name, cells = sheet.names[k].strip(), pd.Series(texts, dtype=object)
        for form in (_POINT, _PAIR):
            pairs = cells.str.extract(form).astype(float).to_numpy()
            if not np.isfinite(pairs).any():
                continue
            axes = _DEGREES if np.nanmax(np.abs(pairs)) <= 180 else _METRES
            turned = form == _PAIR and axes == _DEGREES and not re.search("lo?ng?.*lat|经纬", squash(name))
            for axis, values in zip(axes, pairs.T[::-1] if turned else pairs.T):
                # What is no place stays as text, for the error to quote.
                column = np.where(np.isnan(values), cells, values.astype(object))[codes]
                sheet = _with_column(sheet, found, axis, name, pd.Series(column, dtype=object))
            order = " and then ".join(axes[::-1] if turned else axes)
            return sheet, found, f"the column {name!r} is read as {order}" * (form == _PAIR)
    advice = header_advice(sheet) or "; map yours with --column longitude=NAME --column latitude=NAME"
    needs = "it needs the columns x and y (metres), or longitude and latitude"
    raise MissingColumn(f"{sheet.body.origin}: {needs}, and has {listed(sheet.names)}{advice}")


def _with_minutes(sheet: Sheet, found: Columns, axis: str, stem: str) -> Sheet:
    """Degrees, minutes, seconds and the hemisphere, each in a column of its own, become one text."""
    parts = [
        next((k for k, name in enumerate(sheet.names) if re.fullmatch(rf"{stem}\w*?(?:{part})", squash(name))), None)
        for part in ("min(?:utes?)?", "sec(?:onds?)?", "dir(?:ection)?|hem(?:isphere)?|ns|ew")
    ]
    whole = _numbers(sheet, found, [axis])
    if parts[0] is None or (whole % 1 > 0).any():
        return sheet
    used = [found[axis][0], *(k for k in parts if k is not None)]
    columns = [
        pd.Series(np.array(texts, dtype=object)[codes], dtype=object) for codes, texts in map(sheet.labels, used)
    ]
    name = " + ".join(sheet.names[k].strip() for k in used)
    return _with_column(sheet, found, axis, name, columns[0].str.cat(columns[1:], sep=" ").str.strip(), used)


def _with_column(
    sheet: Sheet, found: Columns, axis: str, name: str, values: pd.Series, sources: Collection[int] = ()
) -> Sheet:
    """Add a column for this axis, and enter it in `found`. Its sources lose their names, so as not to count as left."""
    found[axis] = (len(sheet.names),)
    frame = sheet.body.frame.copy(deep=False)
    frame[len(sheet.names)] = values.set_axis(frame.index)
    taken = {k for (k, *_) in found.values()}
    names = [
        "" if k in sources or (each.strip() == name.strip() and k not in taken) else each
        for k, each in enumerate(sheet.names)
    ]
    units = [*sheet.units, ""] if sheet.units else ()
    return replace(sheet, names=[*names, name], units=units, body=replace(sheet.body, frame=frame))


def _numbers(sheet: Sheet, found: Columns, axes: Collection[str]) -> Floats:
    try:
        return np.column_stack([sheet.column(k := found[axis][0]).numbers_or_nan(sheet.names[k]) for axis in axes])
    except InputError:
        # The fault is reported when the column is read, under our name.
        return np.full((1, len(axes)), np.nan)


def _look_like_degrees(xy: Floats) -> bool:
    """In range, and finer than the centimetre to which anyone gives metres, or else fractions within 10 m."""
    xy = xy[np.isfinite(xy).all(axis=1)]
    if not len(xy) or (np.abs(xy) > (180, 90)).any():
        return False
    return bool((xy != xy.round(2)).any() or ((xy != xy.round()).any() and 0 < np.ptp(xy, axis=0).max() < 10))
