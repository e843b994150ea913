"""A plan's effect on every pixel, kept up to date move by move.

A signal's rank is its level in millionths of a dB, times `TIES`, less its antenna's number. So ranks add
exactly, and no two are equal.
"""

from typing import NamedTuple

import numpy as np

from cellopt.kernels import kernel
from cellopt.models.app.settings import TOLERANCE
from cellopt.models.base import Floats, Ints

TIES = 2**20
INTERFERED, COVERED = 0, 1


class Links(NamedTuple):
    """Rows of (other end, gain as a rank, rank at full power), and the gain as a ratio. Owner k's start at first[k]."""

    first: Ints
    ends: Ints
    ratio: Floats


class Radio(NamedTuple):
    """`by_pixel` runs from the strongest link down. `rank` and `mw` are by antenna and level."""

    by_antenna: Links
    by_pixel: Links
    rank: Ints
    mw: Floats
    traffic: Floats
    weight: Floats
    leak: Floats
    covers_above: int
    interferes_above: int
    overflows_within: int
    tolerated: float


class Books(NamedTuple):
    """`limits` follows LIMITS, with NaN for none."""

    site_of: Ints
    antenna_cost: Floats
    site_cost: Floats
    trx_cost: float
    capacity: Floats
    limits: Floats
    all_traffic: float
    minimises_cost: bool


class State(NamedTuple):
    """top[pixel]: the best and second server or -1, then their ranks. margin[pixel]: mW tolerated, and mW heard.

    spill[j, i]: the traffic that could overflow from j to i; empty without separations.
    separated[d]: the pairs of active antennas that are d apart. `separation` also remembers inactive pairs.
    """

    level: Ints
    top: Ints
    margin: Floats
    totals: Floats
    direct: Floats
    spill: Floats
    separation: Ints
    separated: Ints
    offered: Floats
    site_use: Ints


@kernel
def set_level(radio: Radio, state: State, antenna: int, new: int) -> None:
    """Visits only the pixels that hear the antenna, and their other links only where it is first or second."""
    level, top, margin, separation, spill = state.level, state.top, state.margin, state.separation, state.spill
    old = level[antenna]
    if old == new:
        return
    level[antenna] = new
    spills = len(spill) > 0
    if spills and (old == 0 or new == 0):
        for other in range(len(level)):
            if level[other] and other != antenna:
                state.separated[separation[antenna, other]] += 1 if new else -1
    first, ends, ratio = radio.by_antenna
    heard_from, heard, heard_ratio = radio.by_pixel
    rank, mw, traffic, weight, leak, direct = (
        radio.rank,
        radio.mw,
        radio.traffic,
        radio.weight,
        radio.leak,
        state.direct,
    )
    cover, floor, within = radio.covers_above, radio.interferes_above, radio.overflows_within
    old_rank, new_rank, old_mw, new_mw = rank[antenna, old], rank[antenna, new], mw[antenna, old], mw[antenna, new]
    apart, interfered, covered = separation[antenna], 0.0, 0
    for link in range(first[antenna], first[antenna + 1]):
        n, was, now = ends[link, 0], old_rank + ends[link, 1], new_rank + ends[link, 1]
        server, was_low = top[n, 0], margin[n, 1] > margin[n, 0]
        if max(was, now) >= top[n, 3]:
            best, second, best_rank, second_rank = server, top[n, 1], top[n, 2], top[n, 3]
            if spills and second >= 0 and best_rank - second_rank < within:
                spill[best, second] -= traffic[n]
            if server == antenna and now > second_rank:
                best_rank = now
            elif now > was:
                if now > best_rank:
                    best, second, best_rank, second_rank = antenna, best, now, best_rank
                elif now > second_rank:
                    second, second_rank = antenna, now
            else:
                best, second, best_rank, second_rank = -1, -1, cover, cover
                for k in range(heard_from[n], heard_from[n + 1]):
                    if heard[k, 2] <= second_rank:
                        break
                    other = heard[k, 0]
                    signal = rank[other, level[other]] + heard[k, 1]
                    if signal > best_rank:
                        best, second, best_rank, second_rank = other, best, signal, best_rank
                    elif signal > second_rank:
                        second, second_rank = other, signal
            top[n, 0], top[n, 1], top[n, 2], top[n, 3] = best, second, best_rank, second_rank
            if spills and second >= 0 and best_rank - second_rank < within:
                spill[best, second] += traffic[n]
            if best != server:
                covered += (best >= 0) - (server >= 0)
                if server >= 0:
                    direct[server] -= traffic[n]
                if best >= 0:
                    direct[best] += traffic[n]
                tolerated = noise = 0.0
                if best >= 0 and weight[n] > 0:
                    for k in range(heard_from[n], heard_from[n + 1]):
                        other = heard[k, 0]
                        power = mw[other, level[other]] * heard_ratio[k]
                        if other == best:
                            tolerated = power * radio.tolerated
                        elif rank[other, level[other]] + heard[k, 1] > floor:
                            noise += power * leak[separation[best, other]]
                margin[n, 0], margin[n, 1] = tolerated, noise
                interfered += weight[n] * (int(noise > tolerated) - int(was_low))
                continue
        if server == antenna:
            margin[n, 0] = new_mw * ratio[link] * radio.tolerated
        elif server >= 0:
            margin[n, 1] += ((now > floor) * new_mw - (was > floor) * old_mw) * ratio[link] * leak[apart[server]]
        interfered += weight[n] * (int(margin[n, 1] > margin[n, 0]) - int(was_low))
    state.totals[INTERFERED] += interfered
    state.totals[COVERED] += covered


@kernel
def set_separation(radio: Radio, state: State, i: int, j: int, gap: int) -> None:
    level, top, margin, weight, old = state.level, state.top, state.margin, radio.weight, state.separation[i, j]
    state.separation[i, j] = state.separation[j, i] = gap
    if old == gap or level[i] == 0 or level[j] == 0:
        return
    state.separated[old] -= 1
    state.separated[gap] += 1
    first, ends, ratio = radio.by_antenna
    interfered = 0.0
    for server, other in ((i, j), (j, i)):
        change = (radio.leak[gap] - radio.leak[old]) * radio.mw[other, level[other]]
        least = radio.interferes_above - radio.rank[other, level[other]]
        for link in range(first[other], first[other + 1]):
            n = ends[link, 0]
            if top[n, 0] == server and ends[link, 1] > least:
                was_low = margin[n, 1] > margin[n, 0]
                margin[n, 1] += change * ratio[link]
                interfered += weight[n] * (int(margin[n, 1] > margin[n, 0]) - int(was_low))
    state.totals[INTERFERED] += interfered


@kernel
def measure(books: Books, state: State, miss: Floats) -> float:
    """Returns the objective. Fills `miss` with how far each limit is missed: as a share of the whole for the
    first five, and of the limit for the rest.
    """
    level, direct, offered, capacity, site_use = (
        state.level,
        state.direct,
        state.offered,
        books.capacity,
        state.site_use,
    )
    full, spill, separation, site_of = capacity[-1], state.spill, state.separation, books.site_of
    for antenna in range(len(level)):
        offered[antenna] = direct[antenna]
        site_use[site_of[antenna]] = 0
    for j in range(len(spill)):
        if direct[j] > full:
            share, lost = 1 - full / direct[j], 0.0
            for i in range(len(level)):
                amount = share * spill[j, i] * (separation[j, i] > 0)
                offered[i] += amount
                lost += amount
            offered[j] -= lost
    antennas = sites = trxs = 0
    cost = covered = carried = installed = 0.0
    for antenna in range(len(level)):
        if level[antenna]:
            needed = 1
            while needed < len(capacity) - 1 and offered[antenna] > capacity[needed]:
                needed += 1
            antennas, trxs, installed = antennas + 1, trxs + needed, installed + capacity[needed]
            covered, carried = covered + offered[antenna], carried + min(offered[antenna], full)
            cost += books.antenna_cost[antenna] + books.trx_cost * needed
            if site_use[site_of[antenna]] == 0:
                sites, cost = sites + 1, cost + books.site_cost[site_of[antenna]]
            site_use[site_of[antenna]] += 1
    limits, whole = books.limits, books.all_traffic
    miss[0] = limits[0] - state.totals[COVERED] / len(state.top)
    miss[1] = limits[1] - covered / whole if whole else 0.0
    miss[2] = limits[2] - carried / whole if whole else 0.0
    miss[3] = (covered - carried) / max(carried, TOLERANCE) - limits[3]
    miss[4] = (1 - carried / installed if installed else 0.0) - limits[4]
    miss[5], miss[6], miss[7], miss[8] = cost, antennas, sites, trxs
    miss[9], miss[10] = state.separated[1], state.separated[2]
    for rule in range(len(miss)):
        if rule >= 5:
            miss[rule] = (miss[rule] - limits[rule]) / max(limits[rule], 1.0)
        if np.isnan(miss[rule]) or miss[rule] <= TOLERANCE:
            miss[rule] = 0.0
    return cost if books.minimises_cost else state.totals[INTERFERED]
