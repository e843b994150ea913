"""Tables with a place in each row, in metres or in degrees."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.table import Table
from cellopt.instances.table_files import Source, read_table
from cellopt.models.base import Floats

PLACE = ("x", "y", "longitude", "latitude")
# At this distance from its centre, the projection stretches lengths by under 2%.
_FARTHEST_METRES = 2_000_000
# 52°09'21.5"N, N 52 09 21.5, 52N09'21" and 52.156N.
_SEXAGESIMAL = (
    r"(?i)^(?P<before>[NSEW+-])?\s*(?P<degrees>\d{1,3}(?:[.,]\d+)?)\s*(?:[°ºd:\s]\s*|(?P<inside>[NSEW])|$)"
    r"(?:(?P<minutes>[0-5]?\d(?:[.,]\d+)?)\s*(?:['\u2032\u2019:\s]\s*|(?=[NSEW]?$))"
    r"(?:(?P<seconds>(?:[0-5]?\d|60)(?:[.,]\d+)?)\s*(?:[\"\u2033\u201d]|''|\u2019\u2019)?)?)?\s*(?P<after>[NSEW])?$"
)


def read_places(
    source: Source, columns: Sequence[str], name: str, gaps: Collection[str] = (), quiet: bool = False
) -> Table:
    """Read the coordinates, and those of `columns` that the table has."""
    table = read_table(source, (), [*columns, *PLACE], name=name, gaps=gaps, quiet=quiet)
    if not len(table):
        raise InputError(f"{table.origin}: it has no rows")
    return in_decimal_degrees(table)


def in_decimal_degrees(table: Table) -> Table:
    """With numbers for the angles that are written with minutes, seconds or a hemisphere."""
    for axis, hemispheres in (("longitude", "EW"), ("latitude", "NS")):
        if not table.has(axis) or in_metres(table):
            continue
        worded = np.isnan(table.numbers_or_nan(axis)) & ~table.blanks(axis)
        if not worded.any():
            continue
        parts = pd.Series(table.texts(axis), dtype=object)[worded].str.extract(_SEXAGESIMAL)
        degrees, minutes, seconds = (
            parts[name].astype("string").str.replace(",", ".").astype(float)
            for name in ("degrees", "minutes", "seconds")
        )
        side = parts[["before", "inside", "after"]].astype("string").fillna("").sum(axis=1).str.upper()
        sign = side.map({"": 1, "+": 1, "-": -1, hemispheres[0]: 1, hemispheres[1]: -1}).astype(float)
        angles = (sign * (degrees + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600)).dropna()
        cells = table.frame[axis].to_numpy(dtype=object, copy=True)
        cells[angles.index] = angles.to_numpy()
        table = table.with_column(axis, pd.Series(cells, dtype=object))
    return table


def in_metres(table: Table) -> bool:
    return table.has("x") and table.has("y")


def in_degrees(table: Table) -> bool:
    return table.has("longitude") and table.has("latitude")


def metres(table: Table) -> Floats:
    xy = np.column_stack([table.numbers(axis, minimum=-1e8, maximum=1e8) for axis in "xy"])
    if np.abs(xy).max() <= 180 and 0 < np.ptp(xy, axis=0).max() < 10:
        raise InputError(
            f"{table.origin}: x and y span under 10 m, so they are not metres; "
            "if they are degrees, name the columns longitude and latitude, "
            "or add --column longitude=x --column latitude=y"
        )
    return xy


def local_crs(table: Table) -> str:
    """A projection centred on the table's places, so that distances hold and north is up."""
    longitude, latitude = (np.sort(degrees)[len(table) // 2] for degrees in _degrees(table))
    return f"+proj=aeqd +lon_0={longitude:.3f} +lat_0={latitude:.3f} +datum=WGS84 +units=m"


def projected(table: Table, crs: str) -> Floats:
    from pyproj import Proj

    # As lists, since pyproj takes an array of one element for a scalar.
    xy = np.column_stack(Proj(crs)(*(degrees.tolist() for degrees in _degrees(table))))
    far = ~(np.hypot(*xy.T) < _FARTHEST_METRES)
    if far.any():
        own = table.numbers("longitude")
        sign = "!=" if own[far.argmax()] == 0 else "<" if own[far.argmax()] > np.median(own) else ">"
        way_out = table.way_out("longitude", f"{sign}{own[far.argmax()]:.12g}").replace("; to", " To", 1)
        cause = "and its latitude lie over 2,000 km from the network; are they swapped or missing?"
        table.reject(far, "longitude", cause + way_out)
    return xy


def _degrees(table: Table) -> tuple[Floats, Floats]:
    return table.numbers("longitude", minimum=-180, maximum=360), table.numbers("latitude", minimum=-90, maximum=90)
