"""Minimum interference frequency assignment (Touhami, section 3.2), with the rules of COST 259."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
from scipy import sparse

from cellopt.errors import InputError
from cellopt.models.base import Bools, Evaluation, Floats, Instance, Ints, Violation
from cellopt.models.noise import whole
from cellopt.models.ranges import parse_ranges
from cellopt.models.rules import Decision
from cellopt.models.settings import setting

BCCH, TCH = 0, 1
UNASSIGNED = -1
HIGHEST_CHANNEL = 100_000
RULES = ("co-cell separation", "co-site separation", "handover separation", "separation")


def parse_channels(raw: Any) -> tuple[int, ...]:
    return parse_ranges(raw, HIGHEST_CHANNEL)


def _parse_handover(raw: Any) -> tuple[int, ...]:
    gaps = tuple(int(word) for word in re.findall(r"[^\s,()\[\]]+", str(raw)))
    if len(gaps) not in (1, 4) or not all(0 <= gap <= HIGHEST_CHANNEL for gap in gaps):
        raise ValueError("expected one separation, or four: BCCH-BCCH, BCCH-TCH, TCH-BCCH, TCH-TCH")
    return gaps * (4 // len(gaps))


@dataclass(frozen=True)
class Settings:
    """A scenario file's own values take the place of these defaults."""

    channels: tuple[int, ...] | None = setting(None, "the spectrum, as 16-35,68-90", parse=parse_channels)
    blocked: tuple[int, ...] | None = setting(None, "channels that no cell may use", parse=parse_channels)
    bcch_channels: tuple[int, ...] | None = setting(None, "the band for BCCHs", parse=parse_channels)
    tch_channels: tuple[int, ...] | None = setting(None, "the band for TCHs", parse=parse_channels)
    co_cell_separation: int = setting(3, "between TRXs of a cell", minimum=0, maximum=HIGHEST_CHANNEL)
    co_site_separation: int = setting(2, "between cells of a site", minimum=0, maximum=HIGHEST_CHANNEL)
    handover_separation: tuple[int, ...] = setting(
        (2, 1, 2, 1), "BCCH to BCCH, BCCH to TCH, TCH to BCCH, TCH to TCH", parse=_parse_handover
    )
    threshold: float = setting(0.0, "drop interference values below this; 0 keeps all", minimum=0)
    max_interference: float | None = setting(None, "a value above this becomes a separation", minimum=0)
    fixed: str | None = setting(None, "a plan's file: its rows, or an .ass file's (channel, 0), stay fixed")
    rating: Literal["DA", "DT", "UA", "UT"] | None = setting(
        None, "a scenario's interference to read: DA, DT, UA or UT; none is DA, or else the only one"
    )
    atsa_sample: float | None = setting(
        None, "atsa: a fixed share of the TRXs to try in a step; none lets it grow", minimum=1e-6, maximum=1
    )
    atsa_growth: float = setting(0.01, "atsa: pi, the share of the TRXs by which that grows", minimum=0, maximum=1)
    atsa_p: float | None = setting(
        None, "atsa: a fixed share p of the channels to try; none draws it in each step", minimum=1e-6, maximum=1
    )
    atsa_least_p: float = setting(0.0, "atsa: the least p to draw; 0.25 in Table 3.5", minimum=0, maximum=1)


@dataclass(frozen=True, eq=False)
class Plan:
    """A channel for each TRX, cell after cell, with each cell's BCCH first.

    channel[trx]: its channel number, or -1.
    fixed[trx]: whether the plan's file marks it as fixed. It may be None.
    """

    channel: Ints
    fixed: Bools | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "channel", whole(self.channel, "channel"))


@dataclass(frozen=True, eq=False)
class Interference:
    """Directed relations between cells: what each pair of their TRXs pays on equal or adjacent channels."""

    cell: Ints
    neighbour: Ints
    co: Floats
    adjacent: Floats


@dataclass(frozen=True, eq=False)
class Separations:
    """|f - g| >= gap[k, role in cell, role in neighbour]. `rule` indexes RULES. A cell may pair with itself."""

    cell: Ints
    neighbour: Ints
    gap: Ints
    rule: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Network(Instance[Plan]):
    """A GSM network. Cells and TRXs are numbered from 0, and TRXs run cell after cell. A role is 0 (BCCH) or 1 (TCH).

    cells[cell]: the ids.
    demand[cell]: its number of TRXs.
    xy[cell, 2]: its place, in the file's unit, or NaN.
    channels[channel]: the spectrum's channel numbers, in rising order. Every axis named channel follows this array.
    band[role, channel]: open to BCCHs, or to TCHs.
    blocked[cell, role, channel]: closed in this cell.
    fixed[trx]: the channel number that it must keep, or -1.
    background[cell, channel]: what a TRX pays for interference with cells outside the instance, as in a part of `lns`.
    interference, separations: the relations between cells. `trx_pairs` gives them for each pair of TRXs.
    sites, settings: each cell's site, or "", and the settings, from which the separations were derived.
    remarks: what was assumed in reading, for every result to repeat.
    """

    problem: ClassVar[str] = "fap"
    name: str
    cells: tuple[str, ...]
    demand: Ints
    xy: Floats
    channels: Ints
    band: Bools
    blocked: Bools
    fixed: Ints
    background: Floats
    interference: Interference
    separations: Separations
    remarks: tuple[str, ...] = ()
    sites: tuple[str, ...] = ()
    settings: Settings | None = None

    @cached_property
    def first_trx(self) -> Ints:
        """Cell c has the TRXs from first_trx[c] up to first_trx[c + 1]."""
        return np.concatenate([[0], np.cumsum(self.demand)])

    @cached_property
    def cell_of(self) -> Ints:
        """Each TRX's cell."""
        return np.repeat(np.arange(len(self.cells)), self.demand)

    @cached_property
    def number_of(self) -> Ints:
        """Each TRX's number within its cell."""
        return np.arange(len(self.cell_of)) - self.first_trx[self.cell_of]

    @cached_property
    def role_of(self) -> Ints:
        """Each TRX's role."""
        return np.minimum(self.number_of, TCH)

    def describe(self) -> str:
        return f"{len(self.cells):,} cells, {len(self.cell_of):,} TRXs, {len(self.channels)} channels"

    def caveats(self) -> tuple[str, ...]:
        fixed = int((self.fixed != UNASSIGNED).sum())
        return (f"{fixed:,} of the TRXs are fixed", *self.remarks) if fixed else self.remarks

    def restriction(self, start: Plan | None = None) -> str | None:
        if start is None or not (marked := int((self.starting_from(start).fixed != self.fixed).sum())):
            return None
        return (
            f"plans that keep the {marked:,} TRXs which the start marks as fixed (the setting fixed makes that a rule)"
        )

    def starting_from(self, plan: Plan) -> "Network":
        if plan.fixed is None or not plan.fixed.any():
            return self
        return replace(self, fixed=np.where(plan.fixed & (self.fixed == UNASSIGNED), plan.channel, self.fixed))

    def decisions(self) -> dict[str, Decision]:
        """uses[cell, channel] is 1 if some TRX of the cell is on the channel."""
        cell_of, channels, count = self.cell_of, self.channels, len(self.cells)

        def uses(plan: Plan) -> Bools:
            column = np.minimum(np.searchsorted(channels, plan.channel), len(channels) - 1)
            known, used = channels[column] == plan.channel, np.zeros((count, len(channels)), dtype=bool)
            used[cell_of[known], column[known]] = True
            return used

        return {"uses": Decision({"cell": self.cells, "channel": channels.tolist()}, uses)}

    def narrowed(self, name: str, places: tuple[Ints, ...], lower: Floats, upper: Floats) -> "Network":
        barred, needed = np.zeros((2, len(self.cells), len(self.channels)), dtype=bool)
        barred[places], needed[places] = upper < 1, lower > 0
        # A cell that needs as many channels as it has TRXs can use no other.
        barred |= (needed.sum(axis=1) >= self.demand)[:, None] & ~needed
        return replace(self, blocked=self.blocked | barred[:, None, :])

    def evaluate(self, plan: Plan) -> Evaluation:
        if plan.channel.shape != self.cell_of.shape:
            raise InputError(f"the plan has {plan.channel.size} channels, but {self.name} has {len(self.cell_of)} TRXs")
        co, adjacent, background = self.suffered(plan)
        suffered = co + adjacent + background
        kpis = {
            "co_channel": float(co.sum()),
            "adjacent_channel": float(adjacent.sum()),
            "worst_cell": self.cells[int(suffered.argmax())],
            "worst_cell_interference": float(suffered.max()),
            "cells_without_interference": int((suffered == 0).sum()),
            "channels_used": len(np.intersect1d(plan.channel, self.channels)),
        }
        violations = (*self._wrong_channels(plan), *self._broken_separations(plan))
        return Evaluation(float(suffered.sum()), violations, kpis)

    def suffered(self, plan: Plan) -> tuple[Floats, Floats, Floats]:
        """Each cell's co-channel, adjacent-channel and background interference."""
        assigned = plan.channel != UNASSIGNED
        channels, column = np.unique(plan.channel[assigned], return_inverse=True)
        use = np.zeros((len(self.cells), len(channels)))
        np.add.at(use, (self.cell_of[assigned], column), 1)
        beside = (np.abs(channels[:, None] - channels) == 1).astype(float)
        co, adjacent = self._matrices
        known = np.isin(channels, self.channels)
        outside = self.background[:, np.searchsorted(self.channels, channels[known])]
        return (
            (use * (co @ use)).sum(axis=1),
            (use * (adjacent @ (use @ sparse.csr_array(beside)))).sum(axis=1),
            (use[:, known] * outside).sum(axis=1),
        )

    def evident_conflict(self) -> tuple[Violation, ...]:
        """TRXs that have no channel at all."""
        usable = self.band[self.role_of] & ~self.blocked[self.cell_of, self.role_of]
        usable &= (self.fixed[:, None] == UNASSIGNED) | (self.fixed[:, None] == self.channels)
        return tuple(
            self.violation("no channel", [trx], f"may use no channel{self._fixed_to(trx)}")
            for trx in np.flatnonzero(~usable.any(axis=1)).tolist()
        )

    def _fixed_to(self, trx: int) -> str:
        return "" if self.fixed[trx] == UNASSIGNED else f": it is fixed to {self.fixed[trx]}, which is closed to it"

    @cached_property
    def _matrices(self) -> tuple[Any, Any]:
        relations, shape = self.interference, (len(self.cells),) * 2
        pairs = (relations.cell, relations.neighbour)
        return sparse.csr_array((relations.co, pairs), shape), sparse.csr_array((relations.adjacent, pairs), shape)

    @cached_property
    def separated_trxs(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Each pair of TRXs under a rule, once, with its strictest gap and that gap's rule."""
        rules = self.separations
        count = self.demand[rules.cell] * self.demand[rules.neighbour]
        k = np.repeat(np.arange(len(count)), count)
        i, j = np.divmod(np.arange(len(k)) - (np.cumsum(count) - count)[k], self.demand[rules.neighbour[k]])
        i, j = i + self.first_trx[rules.cell[k]], j + self.first_trx[rules.neighbour[k]]
        gap = rules.gap[k, self.role_of[i], self.role_of[j]]
        order = np.argsort(-gap, kind="stable")
        order = order[i[order] != j[order]]
        pair = np.minimum(i, j) * len(self.cell_of) + np.maximum(i, j)
        kept = order[np.unique(pair[order], return_index=True)[1]]
        return i[kept], j[kept], gap[kept], rules.rule[k[kept]]

    def _wrong_channels(self, plan: Plan) -> list[Violation]:
        channel = plan.channel
        assigned, known = channel != UNASSIGNED, np.isin(channel, self.channels)
        column = np.where(known, np.searchsorted(self.channels, channel), 0)
        moved = assigned & (self.fixed != UNASSIGNED) & (channel != self.fixed)
        faults = {
            ("demand", "has no channel"): ~assigned,
            ("spectrum", "uses {}, which is outside the spectrum or blocked everywhere"): assigned & ~known,
            ("band", "uses {}, which is outside its band"): known & ~self.band[self.role_of, column],
            ("blocked channel", "uses {}, which is blocked there"): known
            & self.blocked[self.cell_of, self.role_of, column],
            ("fixed channel", "uses {}, but is fixed to {}"): moved,
        }
        return [
            self.violation(rule, [trx], text.format(channel[trx], self.fixed[trx]))
            for (rule, text), wrong in faults.items()
            for trx in np.flatnonzero(wrong).tolist()
        ]

    def _broken_separations(self, plan: Plan) -> list[Violation]:
        i, j, gap, rule = self.separated_trxs
        f, g = plan.channel[i], plan.channel[j]
        broken = (f != UNASSIGNED) & (g != UNASSIGNED) & (np.abs(f - g) < gap)
        return [
            self.violation(RULES[rule[k]], [i[k], j[k]], f"use {f[k]} and {g[k]}, but must be {gap[k]} apart")
            for k in np.flatnonzero(broken)
        ]

    def violation(self, rule: str, trxs: list[int], text: str) -> Violation:
        cells = [self.cells[self.cell_of[trx]] for trx in trxs]
        who = " and ".join(f"cell {cell} TRX {self.number_of[trx]}" for cell, trx in zip(cells, trxs))
        return Violation(rule, tuple(dict.fromkeys(cells)), f"{who} {text}")
