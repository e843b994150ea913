"""Shrinking a set of rules that cannot all hold, by deletion."""

from collections.abc import Callable
from typing import TypeVar

ItemT = TypeVar("ItemT")


def shrink(items: list[ItemT], conflicts: Callable[[list[ItemT]], bool]) -> list[ItemT]:
    """Drop halves, then quarters and so on, wherever `conflicts` proves that the rest still conflict.

    If `conflicts` always decides, no single item of the result can go. Where it gives up and says False, the
    result is larger, but still a conflict.
    """
    chunk = len(items)
    while chunk > 1:
        chunk, first = (chunk + 1) // 2, 0
        while first < len(items):
            rest = items[:first] + items[first + chunk :]
            if rest and conflicts(rest):
                items = rest
            else:
                first += chunk
    return items
