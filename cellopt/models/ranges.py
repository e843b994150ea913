"""Sets of whole numbers written as ranges, such as 16-35,68-90."""

import re
from collections.abc import Iterable
from itertools import groupby, islice
from typing import Any


def parse_ranges(raw: Any, highest: int) -> tuple[int, ...]:
    """The numbers in ascending order, from text, a number or a collection. Raises ValueError."""
    return tuple(number for span in parse_spans(raw, highest) for number in span)


def parse_spans(raw: Any, highest: int) -> list[range]:
    """The same numbers as disjoint ranges, in time that does not depend on their widths."""
    if isinstance(raw, range):
        # Its members differ, so one of these is out of bounds if any is.
        raw = islice(raw, highest + 2)
    text = " ".join(map(str, raw)) if isinstance(raw, Iterable) and not isinstance(raw, str) else str(raw)
    stated = []
    for word in re.findall(r"[^ ,;\[\]]+", re.sub(r" ?(-|\u2013|\.\.) ?", "-", " ".join(text.split()))):
        ends = re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", word)
        if not ends or int(ends[1]) > int(ends[2] or ends[1]):
            raise ValueError(f"{word[:40]!r} is not a whole number or a rising range such as 16-35")
        if int(ends[2] or ends[1]) > highest:
            raise ValueError(f"{word!r} goes past {highest}")
        stated.append((int(ends[1]), int(ends[2] or ends[1]) + 1))
    spans, reached = [], 0
    for start, stop in sorted(stated):
        if stop > reached:
            spans.append(range(max(start, reached), stop))
            reached = stop
    return spans


def format_ranges(numbers: Iterable[int]) -> str:
    """Whole numbers as text such as `1-4,9`, which `parse_ranges` reads."""
    runs = ([number for _, number in run] for _, run in groupby(enumerate(sorted(numbers)), lambda p: p[1] - p[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
