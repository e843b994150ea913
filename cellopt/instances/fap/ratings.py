"""Which of a COST 259 scenario's interference ratings is the objective."""

from collections.abc import Mapping
from pathlib import Path

from cellopt.errors import InputError

RATINGS = {
    "DA": "downlink, by area",
    "DT": "downlink, by traffic",
    "UA": "uplink, by area",
    "UT": "uplink, by traffic",
}
# That of every published scenario and result.
USUAL = "DA"


def choose_rating(path: Path, rated: Mapping[str, set[int]], asked: str | None) -> tuple[str, list[str]]:
    """The rating to read, and what to remark on it. `rated` holds the relations that have each rating."""
    present = [name for name in RATINGS if rated.get(name)]
    listed = ", ".join(f"{name} ({RATINGS[name]})" for name in present)
    if asked is not None and asked not in present:
        raise InputError(f"{path}: no relation has the rating {asked}; the file has {listed or 'no interference'}")
    if asked is None and len(present) > 1 and USUAL not in present:
        raise InputError(f"{path}: it rates interference as {listed}; choose one, as with --set rating={present[0]}")
    chosen = asked or (present[0] if present else USUAL)
    others, remarks = [name for name in present if name != chosen], []
    if asked is None and (others or chosen != USUAL):
        remarks.append(f"interference is the file's rating {chosen} ({RATINGS[chosen]})")
        remarks[0] += f"; it also has {' and '.join(others)}, which the setting rating can choose" if others else ""
    if unrated := set().union(*(rated[name] for name in others)) - rated.get(chosen, set()):
        remarks.append(f"{len(unrated):,} of the relations have {' or '.join(others)} but no {chosen}, so cost nothing")
    return chosen, remarks
