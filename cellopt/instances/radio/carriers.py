"""Carrier numbers, and the downlink frequencies that they stand for."""

import logging
import re

import numpy as np
import pandas as pd

from cellopt.instances.table import Table
from cellopt.instances.unread import generation
from cellopt.models.base import Floats

NUMBERINGS = {"earfcn": "LTE", "nr_arfcn": "NR", "uarfcn": "UMTS", "arfcn": ""}
_LOWEST_MHZ = 400
_HIGHEST_MHZ = 7125
# The first and last number of each band, and the MHz of the first: 3GPP TS 36.101, table 5.7.3-1.
_LTE_BANDS = """
    0 599 2110  600 1199 1930  1200 1949 1805  1950 2399 2110  2400 2649 869  2650 2749 875  2750 3449 2620
    3450 3799 925  3800 4149 1844.9  4150 4749 2110  4750 4949 1475.9  5010 5179 729  5180 5279 746  5280 5379 758
    5730 5849 734  5850 5999 860  6000 6149 875  6150 6449 791  6450 6599 1495.9  6600 7399 3510  7500 7699 2180
    7700 8039 1525  8040 8689 1930  8690 9039 859  9040 9209 852  9210 9659 758  9660 9769 717  9770 9869 2350
    9870 9919 462.5  9920 10359 1452  36000 36199 1900  36200 36349 2010  36350 36949 1850  36950 37549 1930
    37550 37749 1910  37750 38249 2570  38250 38649 1880  38650 39649 2300  39650 41589 2496  41590 43589 3400
    43590 45589 3600  45590 46589 703  46590 46789 1447  46790 54539 5150  54540 55239 5855  55240 56739 3550
    56740 58239 3550  58240 59089 1432  59090 59139 1427  59140 60139 3300  60140 60254 2483.5  60255 60304 1670
    65536 66435 2110  66436 67335 2110  67336 67535 738  67536 67835 753  67836 68335 2570  68336 68585 1995
    68586 68935 617  68936 68985 461  68986 69035 460  69036 69465 1475  69466 70315 1432  70316 70365 1427
    70366 70545 728  70546 70595 420  70596 70645 422
"""
# TS 25.101, the general channels of bands I to XI and XIX.
_UMTS_BANDS = """
    10562 10838 2112.4  9662 9938 1932.4  1162 1513 1807.4  1537 1738 2112.4  4357 4458 871.4  2237 2563 2622.4
    2937 3088 927.4  9237 9387 1847.4  3112 3388 2112.4  3712 3787 1478.4  712 763 877.4
"""
# TS 45.005. The numbers from 512 are those of DCS 1800, which PCS 1900 uses again.
_GSM_BANDS = "0 124 935  955 1023 921.2  128 251 869.2  512 885 1805.2"
# First number, last number, MHz of the first, and MHz a step. NR's are the global raster of TS 38.104, from 400 MHz.
_RASTERS = {
    "NR": [
        (80_000, 599_999, 400.0, 0.005),
        (600_000, 2_016_666, 3000.0, 0.015),
        (2_016_667, 3_279_165, 24250.08, 0.06),
    ],
    **{
        system: [(*band, step) for band in np.array(bands.split(), dtype=float).reshape(-1, 3).tolist()]
        for system, bands, step in (("LTE", _LTE_BANDS, 0.1), ("UMTS", _UMTS_BANDS, 0.2), ("GSM", _GSM_BANDS, 0.2))
    },
}


def downlink_mhz(system: str, numbers: Floats) -> Floats:
    """The frequency of each carrier number of GSM, UMTS, LTE or NR. NaN where it is in no downlink band."""
    mhz = np.full(len(numbers), np.nan)
    for first, last, lowest, step in _RASTERS[system]:
        inside = (numbers >= first) & (numbers <= last) & (numbers == np.round(numbers))
        mhz[inside] = np.round(lowest + step * (numbers[inside] - first), 3)
    return mhz


def carrier_names(table: Table) -> np.ndarray:
    """Each row's carrier as text, or blank: its carrier number, else `frequency`, else `frequency_mhz`.

    A column that the user maps to `frequency` comes before them all.
    """
    if "frequency" in table.stated:
        return _first_filled(table, ["frequency"])
    return _first_filled(table, [*NUMBERINGS, "frequency" if table.has("frequency") else "frequency_mhz"])


def carrier_numbers(table: Table) -> np.ndarray:
    return _first_filled(table, list(NUMBERINGS))


def warn_of_blank_carriers(table: Table, names: np.ndarray) -> None:
    if 0 < (count := int((names == "").sum())) < len(table):
        cause = f"the carrier is blank for {count:,} of {len(table):,} cells; those cells meet only each other"
        logging.getLogger("cellopt").warning("%s", table.error(int((names == "").argmax()), cause))


def carrier_mhz(table: Table) -> Floats:
    """The frequency that each row's carrier number stands for, or NaN."""
    mhz = worded_mhz(table)
    technology = pd.Series(table.texts("technology"), dtype=object)
    system = technology.map({text: generation(text) for text in technology.unique()}).to_numpy()
    for column in filter(table.has, NUMBERINGS):
        numbers = table.numbers_or_nan(column)
        named = NUMBERINGS[column]
        if (numbers % 1 > 0).any() and np.nanmin(numbers) >= _LOWEST_MHZ and np.nanmax(numbers) <= _HIGHEST_MHZ:
            # A carrier number is whole. Some vendors keep the frequency itself under that name.
            mhz = np.where(np.isnan(mhz), numbers, mhz)
        # One column often holds the numbers of several generations. A bare ARFCN beside a PCI is not GSM's.
        gsm = not named and not table.has("pci") and not (numbers > _RASTERS["GSM"][1][1]).any()
        tries = [(each, system == each) for each in _RASTERS] + [(each, True) for each in (named, "GSM" * gsm) if each]
        for each, rows in [*tries, *((each, True) for each in (("NR",) if named else ("NR", "LTE", "UMTS")))]:
            mhz = np.where(np.isnan(mhz) & rows, downlink_mhz(each, numbers), mhz)
    for column in filter(table.has, NUMBERINGS):
        if (unknown := np.isnan(mhz) & ~table.blanks(column)).any():
            row = int(unknown.argmax())
            cause = f"{column} {table.texts(column)[row][:40]!r} is in no downlink band, so it gives no frequency"
            logging.getLogger("cellopt").warning("%s", table.error(row, cause))
    return mhz


def worded_mhz(table: Table) -> Floats:
    """Where `frequency` reads like `1815 MHz`. A bare number there is only a carrier's name."""
    if not table.has("frequency"):
        return np.full(len(table), np.nan)
    codes, texts = table.labels("frequency", allow_empty=True, exact=False)
    found = [re.fullmatch(r"(?i)([1-9]\d*(?:[.,]\d+)?) ?([MG])Hz", text) for text in texts]
    mhz = [float(each[1].replace(",", ".")) * (1000 if each[2] in "gG" else 1) if each else np.nan for each in found]
    return np.array(mhz, dtype=float)[codes]


def _first_filled(table: Table, columns: list[str]) -> np.ndarray:
    """Carriers are names, but `1800`, `1800.0` and `1800,00` are one."""
    names = np.full(len(table), "", dtype=object)
    for column in filter(table.has, columns):
        codes, texts = table.labels(column, allow_empty=True)
        plain = np.array([re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", text) for text in texts], dtype=object)
        names = np.where(names == "", plain[codes], names)
    return names
