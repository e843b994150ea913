"""A user's sector list."""

import logging
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cellopt.instances.radio.carriers import carrier_mhz, carrier_numbers, worded_mhz
from cellopt.instances.radio.places import in_metres, local_crs, metres, projected, read_places
from cellopt.instances.table import Table
from cellopt.instances.table_files import Source
from cellopt.instances.units import DIPOLE_DBI
from cellopt.instances.unread import CARRIERS
from cellopt.models.base import Bools, Floats
from cellopt.models.radio import OMNI, THREE_SECTOR, Sectors
from cellopt.models.radio.antenna import ALL_ROUND
from cellopt.models.radio.sectors import DEFAULT_FREQUENCY_MHZ, DEFAULT_HEIGHT, DEFAULT_POWER_DBM, DEFAULT_TILT

_TILTS = ("tilt", "mechanical_tilt", "electrical_tilt")
_ANTENNA = ("azimuth", "height", *_TILTS, "power_dbm", "erp_dbw", "gain_dbi", "beamwidth", "vertical_beamwidth")
_COMPASS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_OMNI_WORDS = ("omni", "indoor", "nd", "全向")


def read_sectors(source: Source, *, frequency_mhz: float = DEFAULT_FREQUENCY_MHZ) -> Sectors:
    """Read a table with a row for each sector. Only `x` and `y`, or `longitude` and `latitude`, must be there.

    Sectors at one place form a site unless `site` says otherwise. An `azimuth` that is blank or reads "omni..."
    makes a sector omnidirectional; with no such column, a site's sectors are spread evenly. `frequency_mhz`
    serves where the table gives none. docs/sheets.md lists the other columns and their defaults.
    """
    table = read_sector_table(source)
    sectors = sectors_in(table, frequency_mhz)
    if defaults := assumed(table, sectors):
        logging.getLogger("cellopt").info("%s: assumed %s", table.origin, "; ".join(defaults))
    return sectors


def read_sector_table(source: Source, further: Sequence[str] = (), quiet: bool = False) -> Table:
    """The columns of a sector list, and those `further` ones that it has."""
    columns = ["cell", "site", *further, *CARRIERS, "technology", *_ANTENNA]
    return read_places(source, columns, "sectors", [*further, *CARRIERS, *_ANTENNA], quiet)


def cell_ids(table: Table) -> tuple[str, ...]:
    """The table's own ids, or else each sector's site and its number there."""
    if table.has("cell"):
        return table.ids("cell")
    site = pd.Series(_sites(table, _places(table)[0]), dtype=object)
    return tuple(site + "-" + (site.groupby(site).cumcount() + 1).astype(str).astype(object))


def assumed(table: Table, sectors: Sectors) -> list[str]:
    """A phrase for each default that stands in for a column or a blank."""

    def lacking(*columns: str) -> Bools:
        return np.all([np.ones(len(table), bool), *map(table.blanks, filter(table.has, columns))], axis=0)

    def some(rows: Bools, phrase: str) -> list[str]:
        return [phrase + f" for {rows.sum():,} of {len(rows):,} cells" * (not rows.all())] * bool(rows.any())

    unknown = lacking("frequency_mhz", *CARRIERS[:4]) & np.isnan(worded_mhz(table))
    spread = "a site's sectors point evenly round it, and a lone one is omnidirectional"
    return [
        *["ids made of the site and a number"] * (not table.has("cell")),
        *some(lacking("site"), "one site at each place"),
        *(some(lacking("azimuth"), "no direction") if table.has("azimuth") else [spread]),
        *["one carrier"] * (not any(map(table.has, CARRIERS))),
        *some(unknown, f"{sectors.frequency_mhz[unknown.argmax()]:g} MHz"),
        *some(lacking("height"), f"a height of {DEFAULT_HEIGHT:g} m"),
        *some(lacking(*_TILTS) & ~sectors.omnidirectional, f"a tilt of {DEFAULT_TILT:g} degrees"),
        *some(lacking("power_dbm", "erp_dbw"), f"{DEFAULT_POWER_DBM:g} dBm"),
        *some(lacking("beamwidth") & ~sectors.omnidirectional, f"a beam of {THREE_SECTOR.beamwidth:g} degrees"),
    ]


def sectors_in(table: Table, frequency_mhz: float = DEFAULT_FREQUENCY_MHZ) -> Sectors:
    xy, crs = _places(table)
    site = _sites(table, xy)
    # Each carrier of a site has its own sectors.
    by_site = pd.Series(site).groupby([site, carrier_numbers(table)])
    rank, size = by_site.cumcount().to_numpy(), by_site.transform("size").to_numpy()
    azimuth, omni = _azimuths(table) if table.has("azimuth") else (360.0 * rank / size, size == 1)
    beamwidth = table.numbers("beamwidth", default=THREE_SECTOR.beamwidth, minimum=1, maximum=ALL_ROUND)
    omni = omni | (beamwidth == ALL_ROUND)

    def by_kind(column: str, if_omni: float, if_panel: float, minimum: float, maximum: float) -> Floats:
        given = table.numbers(column, default=np.nan, minimum=minimum, maximum=maximum)
        return np.where(np.isnan(given), np.where(omni, if_omni, if_panel), given)

    gain = by_kind("gain_dbi", OMNI.gain_dbi, THREE_SECTOR.gain_dbi, -30, 60)
    mhz = table.numbers("frequency_mhz", default=np.nan, minimum=30, maximum=100_000)
    return Sectors(
        cell=cell_ids(table),
        site=tuple(site),
        xy=xy,
        azimuth=azimuth,
        height=table.numbers("height", default=DEFAULT_HEIGHT, minimum=0, maximum=1000),
        tilt=_tilts(table, np.where(omni, 0.0, DEFAULT_TILT)),
        frequency_mhz=np.where(np.isnan(mhz), np.nan_to_num(carrier_mhz(table), nan=frequency_mhz), mhz),
        power_dbm=_powers(table, gain),
        gain_dbi=gain,
        beamwidth=np.where(omni, ALL_ROUND, beamwidth),
        vertical_beamwidth=by_kind(
            "vertical_beamwidth", OMNI.vertical_beamwidth, THREE_SECTOR.vertical_beamwidth, 1, ALL_ROUND
        ),
        crs=crs,
    )


def _places(table: Table) -> tuple[Floats, str | None]:
    crs = None if in_metres(table) else local_crs(table)
    return (metres(table) if crs is None else projected(table, crs)), crs


def _tilts(table: Table, usual: Floats) -> Floats:
    """The total, or else the mechanical and the electrical tilt together."""
    total = table.numbers("tilt", default=np.nan, minimum=-90, maximum=90)
    if np.isnan(total).any():
        parts = np.array([table.numbers(column, default=np.nan, minimum=-90, maximum=90) for column in _TILTS[1:]])
        total = np.where(np.isnan(total) & ~np.isnan(parts).all(axis=0), np.nansum(parts, axis=0).clip(-90, 90), total)
    return np.where(np.isnan(total), usual, total)


def _sites(table: Table, xy: Floats) -> np.ndarray:
    """A sector with no site takes that of another at its place, or else a new one."""
    place = pd.factorize(xy[:, 0] + 1j * xy[:, 1])[0]
    made = np.array([f"S{code + 1}" for code in place], dtype=object)
    if not table.has("site"):
        return made
    codes, names = table.labels("site", allow_empty=True)
    own = np.array(names, dtype=object)[codes]
    if "" not in names:
        return own
    beside = pd.Series(own, dtype=object).mask(own == "").groupby(place).transform("first")
    return np.where(own != "", own, np.where(beside.isna(), "unnamed-" + made, beside.to_numpy(dtype=object)))


def _azimuths(table: Table) -> tuple[Floats, Bools]:
    codes, texts = table.labels("azimuth", allow_empty=True)
    worded = np.array([text.lower().startswith(_OMNI_WORDS) for text in texts])[codes]
    compass = np.array(list(map(_compass_degrees, texts)))[codes]
    cells = table.frame["azimuth"].astype(object).mask(worded, "").mask(np.isfinite(compass), compass)
    numeric = table.with_column("azimuth", cells)
    azimuth = numeric.numbers("azimuth", default=np.nan, minimum=-360, maximum=360)
    return np.nan_to_num(azimuth) % 360, np.isnan(azimuth)


def _compass_degrees(text: str) -> float:
    """Of `NE`, or of `NE (50°)`."""
    if found := re.fullmatch(r"[NESW]{1,3} ?\((\d{1,3}) ?°?\)", text):
        return float(found[1])
    return 360 * _COMPASS.index(text) / len(_COMPASS) if text in _COMPASS else np.nan


def _powers(table: Table, gain_dbi: Floats) -> Floats:
    power = table.numbers("power_dbm", default=np.nan, minimum=-100, maximum=100)
    from_erp = table.numbers("erp_dbw", default=np.nan, minimum=-100, maximum=100) + 30 + DIPOLE_DBI - gain_dbi
    return np.nan_to_num(np.where(np.isnan(power), from_erp, power), nan=DEFAULT_POWER_DBM)
