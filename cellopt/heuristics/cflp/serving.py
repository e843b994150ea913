"""Given the open facilities, who serves whom: by greedy kernels, or by the best flow."""

from typing import NamedTuple

import numpy as np

from cellopt.engine.run import Run
from cellopt.formulations.cflp.core import plan_from
from cellopt.heuristics.cflp.flow import balanced_flow, graph_of, shares
from cellopt.kernels import kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.cflp import Network, Plan

SPLIT, SINGLE_SOURCE, BEST_SERVER = range(3)
_NOISE = 1e-9


class Arrays(NamedTuple):
    """A network for kernels. `weight` is the demand, raised a little so that stranding any customer counts."""

    rule: int
    first: Ints
    facility: Ints
    cost: Floats
    demand: Floats
    weight: Floats
    capacity: Floats
    fixed_cost: Floats
    location: Ints
    required: Bools


def arrays_of(network: Network) -> Arrays:
    return Arrays(
        BEST_SERVER if network.settings.best_server else SINGLE_SOURCE if network.unsplit else SPLIT,
        network.first_link,
        network.link_facility,
        np.array(network.link_cost, dtype=float),
        np.array(network.demand, dtype=float),
        network.demand + 0.01 * (network.demand.mean() or 1.0),
        np.array(network.capacity, dtype=float),
        np.array(network.fixed_cost, dtype=float),
        network.location_of,
        network.required,
    )


def offer_served(run: Run[Network], data: Arrays, opened: Bools, *, exactly: bool = True) -> None:
    """Offer a plan with these facilities open. Split demand gets its best flow if `exactly`, or if none is known."""
    share = np.zeros(len(data.cost))
    serve(data, opened, share, True)
    run.offer(Plan(opened.copy(), share))
    if data.rule == SPLIT and (exactly or run.plan is None) and not run.stopped:
        graph = graph_of(run.instance, opened, len(opened))
        flow = balanced_flow(graph, opened, lambda: run.stopped)
        run.offer(plan_from(run.instance, opened.copy(), shares(run.instance, graph, flow)))


@kernel
def serve(data: Arrays, opened: Bools, share: Floats, thorough: bool) -> tuple[float, float]:
    """Serve customers by falling regret. Returns the cost, and the demand that found no room.

    Only when `thorough` is `share` filled in, and a single-source answer improved by exchanges.
    """
    count, room = len(data.demand), data.capacity.copy()
    link_of, urgency = np.full(count, -1), np.zeros(count)
    cost, stranded = 0.0, 0.0
    for j in range(len(opened)):
        cost += data.fixed_cost[j] * opened[j]
    for i in range(count):
        urgency[i] = -np.inf
        for k in range(data.first[i], data.first[i + 1]):
            if opened[data.facility[k]]:
                if link_of[i] >= 0:
                    urgency[i] = (data.cost[link_of[i]] - data.cost[k]) / (data.weight[i] if data.rule == SPLIT else 1)
                    break
                link_of[i] = k
                if data.rule == BEST_SERVER:
                    break
    for i in np.arange(count) if data.rule == BEST_SERVER else np.argsort(urgency):
        if link_of[i] < 0:
            stranded += data.weight[i]
            continue
        left, need, roomiest = 1.0, data.demand[i], link_of[i]
        for k in range(link_of[i], link_of[i] if data.rule == BEST_SERVER else data.first[i + 1]):
            j = data.facility[k]
            if not opened[j]:
                continue
            if room[j] >= left * need - _NOISE:
                roomiest = k
                break
            if data.rule == SPLIT and room[j] > _NOISE:
                part = room[j] / need
                left, cost, room[j] = left - part, cost + part * data.cost[k], 0.0
                if thorough:
                    share[k] += part
            if room[j] > room[data.facility[roomiest]]:
                roomiest = k
        link_of[i] = roomiest
        room[data.facility[roomiest]] -= left * need
        cost += left * data.cost[roomiest]
        if thorough:
            share[roomiest] += left
    if thorough and data.rule == SINGLE_SOURCE and stranded == 0:
        cost += _exchange(data, opened, link_of, room)
        share[:] = 0.0
        for k in link_of:
            share[k] = 1.0
    for spare in room:
        stranded += -spare if spare < -_NOISE else 0.0
    return cost, stranded


@kernel
def _exchange(data: Arrays, opened: Bools, link_of: Ints, room: Floats) -> float:
    """Shift and swap customers while that lessens the overload, or else the cost. Returns the change in cost."""
    count, change = len(link_of), 0.0
    link_to = np.full(len(room), -1)
    for _ in range(20):
        moved = False
        for i in range(count):
            link_to[:] = -1
            for k in range(data.first[i], data.first[i + 1]):
                if opened[data.facility[k]]:
                    link_to[data.facility[k]] = k
            # Partners from `count` on are facilities, to which the customer shifts alone.
            for other in range(count + len(room)):
                here = data.facility[link_of[i]]
                there = data.facility[link_of[other]] if other < count else other - count
                if there == here or link_to[there] < 0:
                    continue
                delta = data.cost[link_to[there]] - data.cost[link_of[i]]
                flow = data.demand[i] - (data.demand[other] if other < count else 0.0)
                relief = min(room[here] + flow, 0.0) + min(room[there] - flow, 0.0)
                relief -= min(room[here], 0.0) + min(room[there], 0.0)
                if relief < -_NOISE or (relief <= _NOISE and delta >= 0):
                    continue
                back = -1
                if other < count:
                    for k in range(data.first[other], data.first[other + 1]):
                        if data.facility[k] == here:
                            back = k
                            break
                    if back < 0:
                        continue
                    delta += data.cost[back] - data.cost[link_of[other]]
                if relief > _NOISE or delta < -_NOISE:
                    link_of[i], change, moved = link_to[there], change + delta, True
                    room[here] += flow
                    room[there] -= flow
                    if back >= 0:
                        link_of[other] = back
        if not moved:
            break
    return change
