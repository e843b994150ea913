"""Published files: OR-Library's, Holmberg's, and Avella and Boccia's. None names its layout, so evidence decides."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cellopt.errors import InputError
from cellopt.instances.cflp.layouts import COUNTS, Layout, layouts, word_count
from cellopt.instances.dataset import Dataset
from cellopt.instances.table import Table
from cellopt.instances.text import plain_name, read_text
from cellopt.models.base import Ints


@dataclass(frozen=True, eq=False)
class _File:
    """Its words, and the line of each."""

    path: Path
    words: NDArray[np.object_]
    lines: Ints

    def table(self, at: Ints, **columns: object) -> Table:
        return Table(pd.DataFrame(columns), str(self.path), self.lines[at])

    def totals(self, layout: Layout, capacity: float | None) -> tuple[float, float]:
        """The demand and the capacity in this reading. A word that is no number counts as endless."""
        demand, held = (
            np.nan_to_num(pd.to_numeric(self.words[at], errors="coerce").astype(float), nan=np.inf, posinf=np.inf)
            for at in (layout.demand, layout.capacity)
        )
        return float(demand.sum()), float(held.sum() if capacity is None else capacity * len(held))

    def habit(self, layout: Layout) -> str | None:
        """A mark of this layout's published files, if the file has it."""
        if layout.name == "avella" and plain_name(self.path).suffix.lower() == ".plc":
            return "its suffix"
        if layout.name == "holmberg" and np.char.endswith(self.words[layout.demand[0] :].astype(str), ".").all():
            return "the point after each demand and cost"
        return None


def read_published(
    path: Path, *, layout: str | None = None, single_source: bool | None = None, capacity: float | None = None
) -> Dataset:
    """The keywords are the user's settings. What they leave open is assumed, and the dataset's remarks say so."""
    file = _read_words(path)
    possible = _possible_layouts(file)
    if layout is None:
        chosen, evidence = _choose(file, possible, capacity)
        others = " or ".join(each.name for each in possible if each is not chosen)
        remarks = [f"the file was read in {chosen.owner} layout (layout={chosen.name}), going by {evidence}"]
        remarks[0] += f"; the setting layout also takes {others}" if others else ""
    else:
        chosen, remarks = _as_stated(file, possible, layout)
    if single_source is None:
        assumed = "single sourcing" if chosen.single_source else "split demand"
        other = f"single_source={'false lets demand split' if chosen.single_source else 'true forbids splitting'}"
        remarks.append(f"{assumed} was assumed, as is usual in {chosen.owner} layout; the setting {other}")
    settings = {"layout": chosen.name, "single_source": chosen.single_source}
    return Dataset(plain_name(path).stem, _tables(file, chosen), settings, str(path), remarks=tuple(remarks))


def _read_words(path: Path) -> _File:
    rows = [line.split() for line in read_text(path).replace("\0", " ").split("\n")]
    words = np.array([word for row in rows for word in row], dtype=object)
    return _File(path, words, np.repeat(np.arange(1, len(rows) + 1), [len(row) for row in rows]))


def _possible_layouts(file: _File) -> list[Layout]:
    path, words, lines = file.path, file.words, file.lines
    if len(words) < COUNTS or not all(word.isdecimal() and len(word) < 19 and int(word) for word in words[:COUNTS]):
        line = lines[0] if len(lines) else 1
        raise InputError(f"{path}, line {line}: expected the counts of facilities and customers")
    m, n = int(words[0]), int(words[1])
    if possible := layouts(m, n, len(words)):
        return possible
    expected = word_count(m, n)
    raise InputError(
        f"{path}, line {lines[min(expected, len(words) - 1)]}: {m} facilities and {n} customers take "
        f"{expected:,} numbers, and the file has {len(words):,}"
    )


def _choose(file: _File, possible: list[Layout], capacity: float | None) -> tuple[Layout, str]:
    """Line breaks decide. Capacity and habits only settle a tie, since an instance may truly be infeasible."""
    fitting = [each for each in possible if each.fits(file.lines)]
    if len(fitting) == 1:
        return fitting[0], "its line breaks"
    totals = {each: file.totals(each, capacity) for each in fitting or possible}
    roomy = [each for each, (demand, held) in totals.items() if np.inf > demand <= held]
    if fitting and len(roomy) == 1:
        return roomy[0], "its line breaks, and because only so can the facilities hold the demand"
    marked = [(each, habit) for each in roomy if (habit := file.habit(each))]
    if len(marked) == 1:
        return marked[0]
    readings = "; ".join(
        f"layout={each.name} ({each.owner}) gives a demand of {demand:g} and a capacity of {held:g}"
        for each, (demand, held) in totals.items()
    )
    cause = "fit more than one layout" if fitting else "fit no known layout"
    raise InputError(f"{file.path}: its line breaks {cause}, so say which it has, with --set layout=NAME: {readings}")


def _as_stated(file: _File, possible: list[Layout], name: str) -> tuple[Layout, list[str]]:
    chosen = next((each for each in possible if each.name == name), None)
    if chosen is None:
        raise InputError(f"{file.path}: its count of numbers does not fit layout={name}, only {possible[0].name}")
    fitting = [each.name for each in possible if each.fits(file.lines)]
    if fitting and name not in fitting:
        return chosen, [f"the file was read with layout={name}, but its line breaks suggest {' or '.join(fitting)}"]
    return chosen, []


def _tables(file: _File, layout: Layout) -> dict[str, Table]:
    words, (n, m), at = file.words, layout.cost.shape, layout.cost.ravel()
    customer, facility = np.divmod(np.arange(n * m), m)
    customers = file.table(layout.demand, customer=np.arange(n) + 1, demand=words[layout.demand])
    cost: np.ndarray = words[at]
    if layout.unit_costs:
        cost = file.table(at, cost=cost).numbers("cost", minimum=0) * customers.numbers("demand", minimum=0)[customer]
    return {
        "facilities": file.table(
            layout.capacity, facility=np.arange(m) + 1, capacity=words[layout.capacity], cost=words[layout.opening]
        ),
        "customers": customers,
        "links": file.table(at, customer=customer + 1, facility=facility + 1, cost=cost),
    }
