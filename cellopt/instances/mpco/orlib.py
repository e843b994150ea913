"""OR-Library's set covering files, as networks by the reduction in Proposition 1."""

from pathlib import Path

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.text import plain_name, read_text


def read_set_covering(path: Path) -> Dataset:
    """A set is a cell, and an element a point. Each cell has a point of its own at power 0, so optima are equal."""
    words = [(line, word) for line, text in enumerate(read_text(path).splitlines(), 1) for word in text.split()]
    if _is_by_column([word for _, word in words]):
        raise InputError(f"{path}: it lists each column's rows, as the rail files do; only the scp layout is read")
    stream = iter(words)

    def take(what: str, least: int = 0, most: int = 10**15) -> int:
        line, word = next(stream, (None, ""))
        if line is None:
            raise InputError(f"{path}: the set covering file ends where {what} should follow")
        if not (word.isdecimal() and len(word) < 17 and least <= int(word) <= most):
            raise InputError(f"{path}, line {line}: expected {what} of a set covering file, not {word[:30]!r}")
        return int(word)

    rows, columns = take("the number of rows", 1), take("the number of columns", 1)
    costs = np.array([take("a cost") for _ in range(columns)])
    links = [(column, f"own{column}", 0) for column in range(1, columns + 1)]
    for row in range(1, rows + 1):
        members = {take(f"a column from 1 to {columns}", 1, columns) for _ in range(take("a row's length"))}
        links += [(column, f"row{row}", costs[column - 1]) for column in sorted(members)]
    if extra := next(stream, None):
        raise InputError(f"{path}, line {extra[0]}: the set covering file goes on after its {rows} rows")
    tables = {
        "power": pd.DataFrame(links, columns=["cell", "point", "power"]),
        "points": pd.DataFrame({"point": [f"row{row}" for row in range(1, rows + 1)]}),
    }
    return Dataset(plain_name(path).stem, tables, origin=str(path))


def _is_by_column(words: list[str]) -> bool:
    """Whether the file is a cost, a length and that many rows for each column, and does not also read as scp."""
    if len(words) < 2 or not all(word.isdecimal() and len(word) < 17 for word in words):
        return False
    numbers = list(map(int, words))

    def ends_with_file(place: int, lists: int, skipped: int) -> bool:
        while lists and place + skipped < len(numbers):
            place, lists = place + skipped + 1 + numbers[place + skipped], lists - 1
        return not lists and place == len(numbers)

    rows, columns = numbers[:2]
    return ends_with_file(2, columns, 1) and not ends_with_file(2 + columns, rows, 0)
