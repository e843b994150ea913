"""A network of cells, the pairs of them that must not or should not share a PCI, and the evaluator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from cellopt.models.base import Bools, Evaluation, Floats, Instance, Ints, Violation
from cellopt.models.noise import whole
from cellopt.models.pci.settings import PCI_COUNT, SiteRule
from cellopt.models.ranges import format_ranges
from cellopt.models.rules import Decision, one_hot

UNASSIGNED = -1
# As a modulus, this asks for the very same PCI.
SAME = PCI_COUNT
NEIGHBOURLY = ("collision", "confusion")


@dataclass(frozen=True, eq=False)
class Plan:
    """A PCI for each cell.

    pci[cell]: its PCI, or -1.
    """

    pci: Ints

    def __post_init__(self) -> None:
        object.__setattr__(self, "pci", whole(self.pci, "PCI"))


@dataclass(frozen=True, eq=False)
class Term:
    """Ordered pairs of cells that clash when their PCIs are equal mod `modulus`.

    A clash costs `factor` times the pair's weight, or breaks a rule if the term is `hard`.
    """

    name: str
    modulus: int
    cell: Ints
    neighbour: Ints
    weight: Floats
    factor: float = 0.0
    hard: bool = False

    def clashes(self, pci: Ints) -> Ints:
        """The positions of the pairs that clash."""
        residue = np.where(pci == UNASSIGNED, UNASSIGNED, pci % self.modulus).astype(np.int16)
        equal = np.flatnonzero(residue[self.cell] == residue[self.neighbour])
        return equal[pci[self.cell[equal]] != UNASSIGNED]

    def only(self, kept: Bools) -> "Term":
        return replace(self, cell=self.cell[kept], neighbour=self.neighbour[kept], weight=self.weight[kept])


@dataclass(frozen=True, eq=False, repr=False)
class Network(Instance[Plan]):
    """An LTE or 5G network. Cells are numbered from 0.

    cells[cell]: the ids.
    pcis[pci]: the PCIs to plan with.
    old[cell]: the live PCI, or -1 for a new cell.
    locked[cell]: whether it must keep that PCI.
    xy[cell, 2]: metres, or NaN.
    terms: the pairs that can clash, each on one frequency. A term has the arrays `cell`, `neighbour` and `weight`. A
        pair whose PCIs are equal mod the term's `modulus` costs `factor` times its weight, or breaks a rule if `hard`.
    sites: the cells, in sector order, of each site and frequency that `site_rule` applies to.
    remarks: what was found in reading, for every result to repeat.
    columns: the user's own names for `cell` and `pci`, which a plan's file may use too.
    barred[cell, pci]: what the user's rules plainly forbid, once they are folded in. Otherwise it is None.
    """

    problem: ClassVar[str] = "pci"
    name: str
    cells: tuple[str, ...]
    pcis: Ints
    old: Ints
    locked: Bools
    xy: Floats
    terms: tuple[Term, ...]
    sites: tuple[Ints, ...] = ()
    site_rule: SiteRule = "none"
    max_changes: int | None = None
    shuffles: bool = False
    remarks: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    barred: Bools | None = None

    @cached_property
    def site_pairs(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Each two cells of a site, how many places the second stands after the first, and the site's size."""
        rows = [
            (first, second, step, len(site))
            for site in map(np.ndarray.tolist, self.sites)
            for place, first in enumerate(site)
            for step, second in enumerate(site[place + 1 :], 1)
        ]
        first, second, step, size = np.array(rows, dtype=np.int64).reshape(-1, 4).T
        return first, second, step, size

    @cached_property
    def blocks(self) -> tuple[Ints, ...]:
        """The sites that take a run of PCIs. Where locked cells have broken the run, the rest need only differ."""
        if self.site_rule not in ("consecutive", "ordered"):
            return ()
        first, second, _, _ = self.site_pairs
        broken = set(first[self._out_of_line(self.old) & self.locked[first] & self.locked[second]].tolist())
        return tuple(site for site in self.sites if broken.isdisjoint(site.tolist()) and not self.locked[site].all())

    @cached_property
    def floor(self) -> float:
        """What locked cells pay among themselves."""
        kept = np.where(self.locked, self.old, UNASSIGNED)
        return float(sum(term.factor * term.weight[term.clashes(kept)].sum() for term in self.terms))

    @cached_property
    def known_pcis(self) -> Ints:
        """Those to plan with, and the live ones."""
        return np.union1d(self.pcis, self.old[self.old != UNASSIGNED])

    def decisions(self) -> dict[str, Decision]:
        """has[cell, pci] is 1 if the cell has the PCI."""
        known = self.known_pcis

        def has(plan: Plan) -> Any:
            return one_hot(np.where(np.isin(plan.pci, known), np.searchsorted(known, plan.pci), -1), len(known))

        return {"has": Decision({"cell": self.cells, "pci": known.tolist()}, has)}

    def narrowed(self, name: str, places: tuple[Ints, ...], lower: Floats, upper: Floats) -> "Network":
        barred, needed = np.zeros((2, len(self.cells), PCI_COUNT), dtype=bool)
        at = places[0], self.known_pcis[places[1]]
        barred[at], needed[at] = upper < 1, lower > 0
        barred |= needed.sum(axis=1)[:, None] > needed
        return replace(self, barred=barred if self.barred is None else barred | self.barred)

    def changed(self, plan: Plan) -> Bools:
        return (self.old != UNASSIGNED) & (plan.pci != self.old)

    def shuffled(self, plan: Plan) -> Bools:
        """The cells that move onto the live PCI of a first or second neighbour."""
        taken = np.zeros(len(self.cells), dtype=bool)
        for term in self.terms:
            if term.name in NEIGHBOURLY:
                for own, other in ((term.cell, term.neighbour), (term.neighbour, term.cell)):
                    taken[own[plan.pci[own] == self.old[other]]] = True
        return taken & (plan.pci != self.old) & (plan.pci != UNASSIGNED)

    def suffered(self, plan: Plan) -> Floats:
        """What the pairs that each cell is in cost."""
        cost = np.zeros(len(self.cells))
        for term in self.terms:
            clashes = term.clashes(plan.pci)
            for end in (term.cell, term.neighbour):
                cost += np.bincount(end[clashes], term.factor * term.weight[clashes], len(cost))
        return cost

    def evaluate(self, plan: Plan) -> Evaluation:
        pci, objective = plan.pci, 0.0
        violations = list(self._cell_violations(plan))
        kpis: dict[str, Any] = {}
        excused = 0
        for term in self.terms:
            clashes = term.clashes(pci)
            weight = float(term.weight[clashes].sum())
            objective += term.factor * weight
            if term.name in NEIGHBOURLY:
                kpis[f"{term.name}s"] = len(clashes)
            elif not term.hard:
                kpis[f"{term.name}_conflicts"], kpis[f"{term.name}_weight"] = len(clashes), weight
            if term.hard:
                pairs = np.unique(np.sort([term.cell[clashes], term.neighbour[clashes]], axis=0), axis=1)
                both_locked = self.locked[pairs].all(axis=0)
                excused += int(both_locked.sum())
                violations += [self._clash(term, i, j, pci) for i, j in pairs.T[~both_locked].tolist()]

        first, second, _, _ = self.site_pairs
        broken = self._out_of_line(pci) & (pci[first] != UNASSIGNED) & (pci[second] != UNASSIGNED)
        both_locked = self.locked[first] & self.locked[second]
        excused += int((broken & both_locked).sum())
        broken &= ~both_locked & (self._in_block[first] | (pci[first] == pci[second]))
        violations += [self._site_violation(i, j, pci) for i, j in zip(first[broken], second[broken])]

        kpis["changes"] = int(self.changed(plan).sum())
        if self.shuffles:
            kpis["shuffles"] = int(self.shuffled(plan).sum())
        if self.locked.any():
            kpis["broken_between_locked"] = excused
        kpis["pcis_used"] = len(np.unique(pci[pci != UNASSIGNED]))
        return Evaluation(objective, tuple(violations), kpis, (kpis.get("shuffles", 0), kpis["changes"]))

    def evident_conflict(self) -> tuple[Violation, ...]:
        barred = np.flatnonzero(~self.locked & (self.old != UNASSIGNED) & ~np.isin(self.old, self.pcis))
        if self.max_changes is not None and len(barred) > self.max_changes:
            message = f"{len(barred)} cells must leave PCIs outside the range, and only {self.max_changes} may change"
            return (Violation("max_changes", self.names(barred), message),)
        runs = np.split(self.pcis, np.flatnonzero(np.diff(self.pcis) > 1) + 1)
        room = len(self.pcis) if self.site_rule == "distinct" else max(map(len, runs))
        for site in self.sites:
            if len(site) > room and not self.locked[site].any():
                message = f"the site of {self.cells[site[0]]} needs {len(site)} {self.site_rule} PCIs"
                return (Violation("site_rule", self.names(site), f"{message}, and the range has {room}"),)
        return () if self.barred is None else self._conflict_among(~self.barred)

    def _conflict_among(self, allowed: Bools) -> tuple[Violation, ...]:
        """A cell with no PCI left, or what the cells with only one left break among themselves."""
        pcis = np.arange(PCI_COUNT)
        allowed = allowed & np.where(self.locked[:, None], pcis == self.old[:, None], np.isin(pcis, self.pcis))
        if len(empty := np.flatnonzero(~allowed.any(axis=1))):
            return (Violation("barred", self.names(empty[:1]), f"{self.cells[empty[0]]} has no PCI left"),)
        leaving = np.flatnonzero((self.old != UNASSIGNED) & ~allowed[np.arange(len(self.cells)), self.old])
        if self.max_changes is not None and len(leaving) > self.max_changes:
            message = f"{len(leaving)} cells must change, and only {self.max_changes} may"
            return (Violation("max_changes", self.names(leaving), message),)
        settled = Plan(np.where(allowed.sum(axis=1) == 1, allowed.argmax(axis=1), UNASSIGNED))
        broken = replace(self, added_rules=None, max_changes=None).evaluate(settled).violations
        return tuple(each for each in broken if each.rule != "unassigned")

    def caveats(self) -> tuple[str, ...]:
        kept = Plan(np.where(self.locked, self.old, UNASSIGNED))
        if not self.locked.any() or not (count := self.evaluate(kept).kpis["broken_between_locked"]):
            return self.remarks
        return (*self.remarks, f"locked cells break a hard rule among themselves {count:,} times; no plan can mend it")

    def describe(self) -> str:
        locked = f" ({int(self.locked.sum()):,} locked)" if self.locked.any() else ""
        pairs = [f"{len(term.cell):,} {term.name}" for term in self.terms if term.hard or term.factor]
        return f"{len(self.cells):,} cells{locked}, {len(self.pcis):,} PCIs; pairs: {', '.join(pairs) or 'none'}"

    def names(self, cells: Any) -> tuple[str, ...]:
        return tuple(self.cells[cell] for cell in cells)

    @cached_property
    def _in_block(self) -> Bools:
        return np.isin(np.arange(len(self.cells)), np.concatenate([[], *self.blocks]))

    def _out_of_line(self, pci: Ints) -> Bools:
        """For each of `site_pairs`: the note's (6), its (5) for any size, or its fixed order."""
        first, second, step, size = self.site_pairs
        difference = pci[second] - pci[first]
        if self.site_rule == "ordered":
            return difference != step
        return (difference == 0) | ((self.site_rule == "consecutive") & (np.abs(difference) >= size))

    def _cell_violations(self, plan: Plan) -> Iterator[Violation]:
        pci, changed = plan.pci, self.changed(plan)
        for cell in np.flatnonzero(pci == UNASSIGNED):
            yield Violation("unassigned", self.names([cell]), f"{self.cells[cell]} has no PCI")
        for cell in np.flatnonzero(self.locked & changed & (pci != UNASSIGNED)):
            message = f"{self.cells[cell]} is locked to {self.old[cell]}, and has {pci[cell]}"
            yield Violation("locked", self.names([cell]), message)
        outside = np.flatnonzero(~self.locked & (pci != UNASSIGNED) & ~np.isin(pci, self.pcis))
        ranges = format_ranges(self.pcis.tolist()) if len(outside) else ""
        for cell in outside:
            yield Violation("range", self.names([cell]), f"{self.cells[cell]} has {pci[cell]}, outside {ranges}")
        if self.barred is not None:
            known = np.flatnonzero((pci >= 0) & (pci < PCI_COUNT))
            for cell in known[self.barred[known, pci[known]]]:
                yield Violation("barred", self.names([cell]), f"the rules bar {self.cells[cell]} from {pci[cell]}")
        if self.max_changes is not None and changed.sum() > self.max_changes:
            message = f"{changed.sum()} cells change, and at most {self.max_changes} may"
            yield Violation("max_changes", self.names(np.flatnonzero(changed)), message)

    def _clash(self, term: Term, i: int, j: int, pci: Ints) -> Violation:
        shared = f"both have {pci[i]}" if term.modulus == SAME else f"have {pci[i]} and {pci[j]}, equal mod "
        shared += "" if term.modulus == SAME else str(term.modulus)
        return Violation(term.name, self.names([i, j]), f"{self.cells[i]} and {self.cells[j]} {shared}")

    def _site_violation(self, i: int, j: int, pci: Ints) -> Violation:
        message = f"{self.cells[i]} and {self.cells[j]} have {pci[i]} and {pci[j]}"
        return Violation("site_rule", self.names([i, j]), f"{message}, but a site's PCIs must be {self.site_rule}")
