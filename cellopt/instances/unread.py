"""Saying what was read from a sheet, and warning of a column left unread that would change the answer."""

import logging
import re
import shlex
from collections.abc import Collection, Mapping

import pandas as pd

from cellopt.instances.header import warn_of_near_names
from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fitting, fold, rank, squash

# In the order in which they count.
CARRIERS = ("earfcn", "nr_arfcn", "uarfcn", "arfcn", "frequency", "frequency_mhz")
GENERATIONS = {
    "NR": r"(?<![a-z])(?:nr|5g|n?sa)(?![a-z])",
    "LTE": r"lte|4g|e-?utra|^[ft]dd$|^l\d{2,4}$",
    "UMTS": r"umts|wcdma|3g|hspa|utra|^u\d{2,4}$",
    "GSM": r"gsm|2g|dcs|geran|^g\d{2,4}$",
}
# What an unread column's name may hold, by the column of ours that it would be.
_TELLING = {
    "frequency": r"arfcn|freq|fr[eé][qc]uen|carrier|band(?!w|breite)|channel(?!b)|kanal|layer$|频[点段率]"
    r"|portador|porteuse|pasmo|частот|диапазон|周波数|주파수",
    "weight": r"weight|gewicht|poids|handover|^ho(?:att|succ|count|s?$)|attempt|count$|samples|traffic|权重",
    "pci": r"pci(?!mod)|phy.*cell",
    "azimuth": r"az[iy]m|bearing",
    "height": r"height|altitude",
    "tilt": r"tilt|elev.*ang|ang.*elev|inclina|neigung|наклон",
    "power_dbm": r"power|pwr|eirp|功率",
    "trxs": r"trx",
    "locked": r"^(?:is)?(?:lock|frozen|fixed)",
}
_STAND_INS = {"pci": ("pci_group",), "tilt": ("mechanical_tilt", "electrical_tilt"), "power_dbm": ("erp_dbw",)}
_SHOWN = 12


def say_what_was_read(sheet: Sheet, read: Mapping[str, tuple[int, ...]], always: bool, in_memory: bool) -> None:
    """One line. Unless `always`, a table that holds just our columns, under our names, needs none.

    Of a table `in_memory`, which may be a generated one, only a column read under another name is news.
    """
    theirs = {ours: " + ".join(sheet.names[k].strip() for k in places) for ours, places in read.items()}
    left = [sheet.names[k].strip()[:40] for k in _left(sheet, read)]
    if ((always or left) and not in_memory) or any(fold(name) != ours for ours, name in theirs.items()):
        used = ", ".join(name if fold(name) == ours else f"{name} as {ours}" for ours, name in theirs.items())
        rest = f"; left {_some(left, 2 * _SHOWN)}" if left else ""
        logging.getLogger("cellopt").info("%s: read %s%s", sheet.body.origin, used, rest)


def warn_of_unread(sheet: Sheet, read: Mapping[str, tuple[int, ...]], absent: Collection[str], prefix: str) -> None:
    """`absent` are our optional columns that were not found. `prefix` names the table in a flag."""
    left = _left(sheet, read)
    carriers = [k for ours in CARRIERS for k in read.get(ours, ())]
    for k in list(left):
        name = sheet.names[k].strip()
        for ours, words in _TELLING.items():
            open_to_it = ours in absent and not any(each in read for each in _STAND_INS.get(ours, ()))
            if ours == "frequency":
                open_to_it = (open_to_it or "frequency" in read) and rank("operator", name) is None
            if open_to_it and re.search(words, squash(name)) and _tells_apart(sheet, k, carriers, ours):
                flag = shlex.quote(f"{prefix}{ours}={name}")
                what = "carrier" if ours == "frequency" else ours
                _warn(sheet, name, f"if it is the {what}, map it with --column {flag}, or columns in instance.toml")
                left.remove(k)
                break
        else:
            if squash(name) == "weight" and prefix and _tells_apart(sheet, k, [], "weight"):
                advice = f"map it to one of {', '.join(absent)} with --column {prefix}NAME={name}"
                _warn(sheet, name, "this table has no weights" + (f"; to use it, {advice}" if absent else ""))
    absent = [ours for ours in absent if not (ours in CARRIERS and carriers)]
    warn_of_near_names(sheet.place, "column", [sheet.names[k] for k in left], absent)


def mixtures(sheet: Sheet) -> list[str]:
    """A sentence for each column that shows several technologies, operators or states of service."""
    sentences = []
    for kind, plural in (("technology", "technologies"), ("operator", "operators"), ("status", "states")):
        for k in fitting(kind, list(sheet.names)):
            codes, texts = sheet.labels(k)
            counts = pd.Series(codes).value_counts()
            found = {texts[code]: count for code, count in counts.items() if texts[code]}
            kinds = {generation(text) or text.casefold() if kind == "technology" else text.casefold() for text in found}
            if len(kinds) > 1:
                name = sheet.names[k].strip()
                shares = _some([f"{text[:40]!r} in {count:,}" for text, count in found.items()], _SHOWN)
                flag = shlex.quote(f"{name}={next(iter(found))}")
                sentences.append(
                    f"the column {name!r} shows {len(kinds)} {plural} ({shares} of the rows), and they are planned "
                    f"as one network; choose one with --where {flag}, or where in instance.toml"
                )
                break
    return sentences


def generation(technology: str) -> str:
    """NR, LTE, UMTS, GSM or nothing."""
    return next((name for name, words in GENERATIONS.items() if re.search(words, technology.lower())), "")


def _left(sheet: Sheet, read: Mapping[str, tuple[int, ...]]) -> list[int]:
    used = {k for places in read.values() for k in places}
    return [k for k, name in enumerate(sheet.names) if k not in used and name.strip()]


def _tells_apart(sheet: Sheet, position: int, carriers: list[int], ours: str) -> bool:
    """A carrier matters only if it parts cells that the carriers which were read do not. Others, unless blank."""
    codes, texts = sheet.labels(position)
    if ours != "frequency":
        return any(texts)
    if not carriers:
        return len(texts) > 1 or (any(texts) and "arfcn" in squash(sheet.names[position]))
    groups = pd.DataFrame({k: sheet.labels(k)[0] for k in carriers})
    return len(groups.assign(own=codes).drop_duplicates()) > len(groups.drop_duplicates())


def _warn(sheet: Sheet, name: str, advice: str) -> None:
    logging.getLogger("cellopt").warning("%s: the column %r is not read; %s", sheet.body.origin, name, advice)


def _some(texts: list[str], most: int) -> str:
    return ", ".join(texts[:most]) + (f" and {len(texts) - most:,} more" if len(texts) > most else "")
