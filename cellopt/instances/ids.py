"""Which of a sheet's columns name its cells."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping

import pandas as pd

from cellopt.instances.sheet import Sheet
from cellopt.instances.spellings import fitting, fold, rank, squash
from cellopt.instances.unread import CARRIERS

# A register's cell number is unique only within these.
_NETWORK = ("mcc", "net|mnc", "area|lac|tac")
_PLAIN_IDS = ("name", "userlabel", "label", "id")
_ID_WORD = r"(?:id|name|code|key|ref|label|(?:^|_)(?:no|nr|num|number|nom)|nummer|naam|nombre|编号|名称|标识)$"
# With a larger share of distinct values than this, a repeat is more likely a slip than a local numbering.
_NEARLY_UNIQUE = 0.8


def choose_id(
    sheet: Sheet, key: str, read: Mapping[str, tuple[int, ...]], *, by_site: bool = False, known: Collection[str] = ()
) -> tuple[int, ...]:
    """The best-named column that names each row once; else one joined with its site or network; else any that does.

    Where there is none, it is the best-named column, whose fault is then reported, or nothing. `by_site` lets the
    site's name serve. `known` holds the ids that a plan must use, and then the column that has most of them is chosen.
    """
    named = fitting(key, list(sheet.names))
    choices = list(_choices(sheet, named, read, by_site))
    if known:
        matches = (int(sheet.joined(choice, exact=False).isin(known).sum()) for choice in choices)
        best = max(zip(matches, choices), key=lambda each: each[0], default=(0, ()))
        return best[1] if best[0] else tuple(named[:1])
    chosen = next((choice for choice in choices if _names_each_row(sheet, choice)), tuple(named[:1]))
    if named and chosen != (named[0],):
        _warn_of_slip(sheet, named[0], chosen)
    return chosen


def _choices(
    sheet: Sheet, named: list[int], read: Mapping[str, tuple[int, ...]], by_site: bool
) -> Iterator[tuple[int, ...]]:
    names = list(sheet.names)
    sites = fitting("site", names)
    yield from ((k,) for k in named)
    yield from ((k,) for word in _PLAIN_IDS for k, name in enumerate(names) if squash(name) == word)
    network = [k for words in _NETWORK for k, name in enumerate(names) if re.fullmatch(words, squash(name))]
    if network and squash(names[network[0]]) == "mcc" and len(sheet.labels(network[0])[1]) == 1:
        network = network[1:]
    carriers = [k for ours in CARRIERS for k in fitting(ours, names)][:1]
    for k in named:
        yield from ((site, k) for site in sites)
        yield from [(*network, k), (*fitting("technology", names)[:1], *network, k)] * bool(network)
    for k in named if carriers else ():
        yield from [(k, *carriers), *((site, k, *carriers) for site in sites)]
    taken = {k for places in read.values() for k in places} | {*named, *sites, *network, *carriers}
    others = [k for k, name in enumerate(names) if k not in taken and re.search(_ID_WORD, fold(name))]
    others = [k for k in others if rank("operator", names[k]) is None]
    yield from ((k,) for k in others)
    yield from ((site, k) for k in others for site in sites if not named)
    if not named:
        yield from ((k,) for k in sites if by_site)
        yield from ((k,) for k, name in enumerate(names) if k not in taken and name.strip() and _holds_codes(sheet, k))


def _holds_codes(sheet: Sheet, position: int) -> bool:
    """Single words with a letter and a digit in them, such as `AMF012A`."""
    texts = pd.Series(sheet.labels(position)[1], dtype=object)
    return len(texts) > 1 and bool(texts.str.fullmatch(r"(?=.*[^\W\d_])(?=.*\d)[\w-]+").all())


def _names_each_row(sheet: Sheet, choice: tuple[int, ...]) -> bool:
    columns = [sheet.labels(k) for k in choice]
    if any("" in texts for _, texts in columns):
        return False
    return not pd.DataFrame({k: codes for k, (codes, _) in enumerate(columns)}).duplicated().any()


def _warn_of_slip(sheet: Sheet, passed: int, chosen: tuple[int, ...]) -> None:
    codes, texts = sheet.labels(passed)
    if len(texts) < _NEARLY_UNIQUE * len(codes):
        return
    row = int((codes == texts.index("")).argmax() if "" in texts else pd.Series(codes).duplicated().argmax())
    fault = f"{texts[codes[row]]!r} is listed twice" if texts[codes[row]] else "is empty"
    cause = f"{sheet.names[passed]} {fault}, so the ids are {' + '.join(sheet.names[k] for k in chosen)}"
    logging.getLogger("cellopt").warning("%s", sheet.body.error(row, cause))
