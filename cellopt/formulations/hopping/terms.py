"""The terms of (4.2) and the prohibitions of (4.5), for the TRXs that are free to choose a sequence."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from cellopt.formulations.hopping.offered import offered_hsns
from cellopt.formulations.hopping.rates import Rates, rates_of
from cellopt.formulations.hopping.structure import CAUSED, SUFFERED, starts
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.hopping import Hopping, Plan

Pair = tuple[int, int]


class Choices:
    """The sequences that each hopping TRX may follow. A group is the hopping TRXs of one cell.

    sequences[trx]: a row (h, m) for each sequence, where m is the MAIO, and h is a position in `rates.joint.hsns`.
    offered[group], hsns[group]: the HSNs that the group may take, and those positions.
    h, maio: the values of the TRXs that have no choice.

    The TRXs of a cell can trade MAIOs to no effect, so only rising MAIOs are listed.
    """

    def __init__(self, instance: Hopping) -> None:
        self.rates = rates = rates_of(instance)
        groups, freedom = rates.groups, instance.freedom
        self.h, self.maio = np.zeros_like(groups.cell), np.zeros_like(groups.of_trx)
        if freedom:
            self.h, self.maio = rates.parameters(freedom.held)
        self.hsns: dict[int, list[int]] = {}
        self.sequences: dict[int, Ints] = {}
        self.offered = [np.flatnonzero(own) for own in offered_hsns(instance)[groups.cell]]
        for group in groups.hopping.tolist():
            offered = self.offered[group]
            if len(offered):
                self.hsns[group] = np.unique(rates.joint.stand_in[offered]).tolist()
                spare = groups.length[group] - len(groups.trxs(group))
                for rank, trx in enumerate(groups.trxs(group).tolist()):
                    maios = range(rank, rank + spare + 1)
                    self.sequences[trx] = np.array([(h, m) for h in self.hsns[group] for m in maios])

    def successive(self) -> list[Pair]:
        """Each free TRX with the next of its cell."""
        return [pair for group in self.hsns for pair in pairwise(self.rates.groups.trxs(group).tolist())]

    def counts(self) -> tuple[int, int, int]:
        """Of sequences; of pairs of sequences that can meet; and of TRXs that meet a free one, times its sequences."""
        groups, links = self.rates.groups, self.rates.links
        options = np.zeros(len(groups.of_trx), dtype=np.int64)
        options[list(self.sequences)] = [len(each) for each in self.sequences.values()]
        owner = np.repeat(np.arange(len(groups.cell)), np.diff(links.start))
        once = np.diff(owner * len(options) + links.other, prepend=-1) > 0
        own = np.bincount(groups.of_trx, options)[owner[once]]
        return int(options.sum()), int(own @ options[links.other[once]]) // 2, int(own.sum())

    def plan(self, chosen: dict[int, int]) -> Plan:
        """From each free TRX's row of `sequences`."""
        h, maio = self.h.copy(), self.maio.copy()
        for trx, row in chosen.items():
            h[self.rates.groups.of_trx[trx]], maio[trx] = self.sequences[trx][row]
        return self.rates.plan(self.rates.joint.hsns[h], maio)

    def rows(self, plan: Plan) -> dict[int, int]:
        """Each free TRX's row of `sequences`, once the MAIOs of each cell are sorted."""
        h, maio = self.rates.parameters(plan)
        chosen = {}
        for group in self.hsns:
            trxs = self.rates.groups.trxs(group)
            for trx, m in zip(trxs.tolist(), np.sort(maio[trxs])):
                chosen[trx] = int((self.sequences[trx] == (h[group], m)).all(axis=1).argmax())
        return chosen


@dataclass
class Sum:
    """constant + single[i][s] + pair[i, j][s, r], where TRX i takes sequence s and TRX j > i takes r."""

    constant: float = 0.0
    single: defaultdict[int, Any] = field(default_factory=lambda: defaultdict(float))
    pair: defaultdict[Pair, Any] = field(default_factory=lambda: defaultdict(float))

    def value(self, row: dict[int, int]) -> float:
        singles = sum(costs[row[i]] for i, costs in self.single.items())
        return self.constant + singles + sum(costs[row[i], row[j]] for (i, j), costs in self.pair.items())

    def highest(self) -> float:
        return self.constant + sum(costs.max() for costs in (*self.single.values(), *self.pair.values()))


@dataclass
class Terms:
    """The objective is the greatest of `sums`, or `floor` if that is greater.

    There is one sum for (4.2), or one for each TRX whose interference can change. `hopeless` means that two TRXs
    which are not free break (4.1).
    """

    sums: list[Sum]
    floor: float
    barred: dict[int, Bools]
    barred_pairs: dict[Pair, Bools]
    hopeless: bool


def terms_of(choices: Choices) -> Terms:
    """The objective and the prohibitions, by the rows of `choices.sequences`.

    sums: one for (4.2), or one for each TRX under `objective=worst`. Each has a `constant`, the costs `single[i][s]`
        and the costs `pair[i, j][s, r]`. The objective is the greatest sum, or `floor` if that is greater.
    barred, barred_pairs: the sequences and pairs of sequences that (4.1) forbids, indexed in the same way.
    """
    rates, worst = choices.rates, choices.rates.settings.objective == "worst"
    groups, links = rates.groups, rates.links
    free = np.isin(np.arange(len(groups.of_trx)), list(choices.sequences))
    sums: defaultdict[int, Sum] = defaultdict(Sum)
    barred: dict[int, Bools] = {}
    barred_pairs: dict[Pair, Bools] = {}

    for i, own in choices.sequences.items():
        group = groups.of_trx[i]
        mine = np.arange(links.start[group], links.start[group + 1])
        held = mine[~free[links.other[mine]]]
        count = _held_counts(choices, np.full(len(held), group), held, own[None, :, 0], own[None, :, 1])
        barred[i] = (count > links.limit[held, None]).sum(axis=0) > 0
        sums[i * worst].single[i] += links.weight[held, SUFFERED] @ count
        if worst:
            for k, row in zip(held, count):
                sums[int(links.other[k])].single[i] += links.weight[k, CAUSED] * row
        else:
            sums[0].single[i] += links.weight[held, CAUSED] @ count
        for k in mine[free[links.other[mine]] & (links.other[mine] > i)]:
            j = int(links.other[k])
            count = _pair_counts(rates, k, i, own, j, choices.sequences[j])
            barred_pairs[i, j] = barred_pairs.get((i, j), False) | (count > links.limit[k])
            sums[i * worst].pair[i, j] += links.weight[k, SUFFERED] * count
            sums[j * worst].pair[i, j] += links.weight[k, CAUSED] * count

    constant, hopeless = _among_held(choices, free)
    if not worst:
        sums[0].constant = float(constant.sum())
        return Terms([sums[0]], 0.0, barred, barred_pairs, hopeless)
    for trx, each in sums.items():
        each.constant = float(constant[trx])
    return Terms(list(sums.values()), float(constant.max()), barred, barred_pairs, hopeless)


def _pair_counts(rates: Rates, link: int, i: int, own: Ints, j: int, theirs: Ints) -> Floats:
    links, length = rates.links, rates.groups.length[rates.groups.of_trx[[i, j]]]
    a, b = links.hits[links.hit_start[link] : links.hit_start[link + 1]].T[:, :, None]
    rows = rates.joint.rows(length[0], a, own[:, 1], own[:, 0])
    columns = rates.joint.rows(length[1], b, theirs[:, 1], theirs[:, 0])
    return rates.joint.count[rows[:, :, None], columns[:, None, :]].sum(axis=0, dtype=float)


def _held_counts(choices: Choices, owner: Ints, link: Ints, h: Ints, maio: Ints) -> Floats:
    """count[link, s] when the link's owner takes (h, maio)[link, s], and its other TRX keeps its sequence."""
    groups, links, joint = choices.rates.groups, choices.rates.links, choices.rates.joint
    k, hit = _ranges(links.hit_start, link)
    h, maio = (np.broadcast_to(each, (len(link), each.shape[1]))[k] for each in (h, maio))
    j = links.other[link[k]]
    other = groups.of_trx[j]
    rows = joint.rows(groups.length[other], links.hits[hit, 1], choices.maio[j], choices.h[other])
    columns = joint.rows(groups.length[owner[k], None], links.hits[hit, :1], maio, h)
    return np.add.reduceat(joint.count[rows[:, None], columns].astype(float), starts(k, len(link))[:-1])


def _among_held(choices: Choices, free: Bools) -> tuple[Floats, bool]:
    """What each TRX suffers whatever the free ones do, and whether that breaks (4.1)."""
    groups, links = choices.rates.groups, choices.rates.links
    trx, link = _ranges(links.start, groups.of_trx)
    both_held = ~free[trx] & ~free[links.other[link]]
    trx, link = trx[both_held], link[both_held]
    owner = groups.of_trx[trx]
    count = _held_counts(choices, owner, link, choices.h[owner, None], choices.maio[trx, None])[:, 0]
    suffered = np.bincount(trx, count * links.weight[link, SUFFERED], len(free)).astype(float)
    return suffered, bool((count > links.limit[link]).any())


def _ranges(start: Ints, owners: Ints) -> tuple[Ints, Ints]:
    """The rows from start[owner] up to start[owner + 1] for each owner, and the owner's place beside each."""
    size = start[owners + 1] - start[owners]
    place = np.repeat(np.arange(len(owners)), size)
    return place, np.arange(len(place)) + (start[owners] - np.cumsum(size) + size)[place]
