"""The cheapest split service of a set of open facilities, kept up as they open and close.

It is a minimum-cost flow, mended by shortest paths between facilities. Each path raises a lower bound, so most bad
changes are given up after a few. One more facility is always open, with room for all at a very high cost.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cellopt.kernels import lean_kernel
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.cflp import Network

# The entries of `Flow.totals`.
VALUE = 0
HELD = 1
STRANDED = 2
_TOUCHED = 3
_NO_LINK = -1
_SMALLEST_DEMAND = 1e-9
_DEAR = 20.0
_PATHS_A_CALL = 200


class Graph(NamedTuple):
    """Customer i has the links from first[i] up to first[i + 1], cheapest first, and `original` names the network's.

    Facility j has those in at_facility[facility_start[j]:facility_start[j + 1]]. `unit` is a unit of demand's cost.
    """

    first: Ints
    customer: Ints
    facility: Ints
    unit: Floats
    original: Ints
    facility_start: Ints
    at_facility: Ints
    demand: Floats
    capacity: Floats
    fixed_cost: Floats
    dear: float
    noise: float


class Flow(NamedTuple):
    """Nodes are the facilities and a sink. `sent` goes from each to the sink, and `price` is a unit of its room's.

    A customer's open links are the first `open_count` of its share of `ordered`, where `place` finds a link.
    `totals` has the lower bound, the open capacity, and the customers with no open link. The rest is for the kernels.
    """

    opened: Bools
    carried: Floats
    sent: Floats
    price: Floats
    excess: Floats
    ordered: Ints
    place: Ints
    open_count: Ints
    totals: Floats
    kept: Floats
    touched: Ints
    is_touched: Bools
    distance: Floats
    came_by: Ints
    reached: Ints
    gain: Floats


def graph_of(network: Network, facilities_kept: Bools, links_a_customer: int) -> Graph:
    count, facilities = len(network.customers), len(network.facilities)
    demand = np.maximum(network.demand, _SMALLEST_DEMAND * (network.demand.mean() or 1.0))
    room = network.capacity[network.link_facility] * (1 + 1e-9)
    needed = network.demand[network.link_customer]
    fits = (room >= needed) if network.unsplit else (room > 0) | (needed == 0)
    links = np.flatnonzero(fits & facilities_kept[network.link_facility])
    links = links[np.lexsort((network.link_cost[links], network.link_customer[links]))]
    customer = network.link_customer[links]
    links = links[np.arange(len(links)) - np.searchsorted(customer, customer) < links_a_customer]
    customer, unit = network.link_customer[links], network.link_cost[links] / demand[network.link_customer[links]]
    dearest = np.zeros(count)
    np.maximum.at(dearest, customer, unit)
    dear = _DEAR * float(dearest @ demand / demand.sum() + network.fixed_cost.max() / demand.mean()) or 1.0

    order = np.argsort(customer := np.append(customer, np.arange(count)), kind="stable")
    facility = np.append(network.link_facility[links], np.full(count, facilities))[order]
    return Graph(
        first=np.searchsorted(customer[order], np.arange(count + 1)),
        customer=customer[order],
        facility=facility,
        unit=np.append(unit, dearest + dear)[order],
        original=np.append(links, np.full(count, _NO_LINK))[order],
        facility_start=np.append(0, np.cumsum(np.bincount(facility, minlength=facilities + 1))),
        at_facility=np.argsort(facility, kind="stable"),
        demand=demand,
        capacity=np.append(network.capacity + (demand - network.demand).sum(), 2 * demand.sum()),
        fixed_cost=np.append(network.fixed_cost, 0.0),
        dear=dear,
        noise=1e-11 * float(demand.mean()),
    )


def balanced_flow(graph: Graph, opened: Bools, stopped: Callable[[], bool]) -> Flow:
    flow = _nearest_flow(graph, opened)
    for _ in range(len(graph.unit)):
        if balance(graph, flow, np.inf, _PATHS_A_CALL) or stopped():
            break
    settle(flow, True)
    return flow


def shares(network: Network, graph: Graph, flow: Flow) -> Floats:
    """By the network's own links. What the facility of last resort carries is left out."""
    share = np.zeros(len(network.link_cost) + 1)
    share[graph.original] = flow.carried / graph.demand[graph.customer]
    return share[:-1]


def _nearest_flow(graph: Graph, opened: Bools) -> Flow:
    """Each customer at its cheapest open facility, whatever the loads."""
    opened, links, nodes = np.append(opened, True), len(graph.unit), len(opened) + 2
    usable = opened[graph.facility]
    ordered, carried = np.lexsort((~usable, graph.customer)), np.zeros(links)
    carried[ordered[graph.first[:-1]]] = graph.demand
    open_count = np.bincount(graph.customer[usable], minlength=len(graph.demand))
    load = np.bincount(graph.facility, carried, nodes - 1)
    sent = np.minimum(load, graph.capacity)
    excess = np.append(load - sent, sent.sum() - load.sum())
    value, held = carried @ graph.unit + graph.fixed_cost @ opened, graph.capacity[:-1] @ opened[:-1]
    totals = np.array([value, held, np.sum(open_count == 1), 0.0])
    state = (opened, carried, sent, np.zeros(nodes), excess, ordered, np.argsort(ordered), open_count, totals)
    journal = (carried.copy(), np.zeros(links, dtype=int), np.zeros(links, dtype=bool))
    paths = (np.full(nodes, np.inf), np.zeros((nodes, 3), dtype=int), np.zeros(nodes, dtype=int))
    return Flow(*state, *journal, *paths, np.zeros(len(graph.demand)))


@lean_kernel
def switch(graph: Graph, flow: Flow, j: int) -> None:
    """Open or close a facility in the customers' lists alone."""
    opening = flow.opened[j] = not flow.opened[j]
    flow.totals[HELD] += graph.capacity[j] if opening else -graph.capacity[j]
    for k in graph.at_facility[graph.facility_start[j] : graph.facility_start[j + 1]]:
        i = graph.customer[k]
        fewer = flow.open_count[i] - (not opening)
        flow.open_count[i] = fewer + opening
        flow.totals[STRANDED] += (fewer == 1) * (-1 if opening else 1)
        border, here = graph.first[i] + fewer, flow.place[k]
        other = flow.ordered[border]
        flow.ordered[border], flow.ordered[here], flow.place[k], flow.place[other] = k, other, border, here


@lean_kernel
def open_facility(graph: Graph, flow: Flow, j: int) -> None:
    """Give it about the price at which those who want it just fill it."""
    links, low, high = graph.at_facility[graph.facility_start[j] : graph.facility_start[j + 1]], 0.0, 0.0
    for n, k in enumerate(links):
        best = _cheapest(graph, flow, graph.customer[k])
        flow.gain[n] = graph.unit[best] + flow.price[graph.facility[best]] - graph.unit[k]
        high = max(high, min(flow.gain[n], 2 * graph.dear))
    for attempt in range(9):
        price, wanted = (low + high) / 2 if attempt else 0.0, 0.0
        for n, k in enumerate(links):
            wanted += graph.demand[graph.customer[k]] * (flow.gain[n] > price)
        low, high = (price, high) if wanted > graph.capacity[j] else (low, price)
        if high == 0:
            break
    switch(graph, flow, j)
    flow.price[j] = high
    flow.totals[VALUE] += graph.fixed_cost[j] - high * graph.capacity[j]
    for n, k in enumerate(links):
        if flow.gain[n] > high:
            i = graph.customer[k]
            flow.totals[VALUE] -= graph.demand[i] * (flow.gain[n] - high)
            for other in flow.ordered[graph.first[i] : graph.first[i] + flow.open_count[i]]:
                if other != k and flow.carried[other] > 0:
                    _shift(graph, flow, other, k, flow.carried[other])
    _send(flow, j, graph.capacity[j] if high > 0 else flow.excess[j])


@lean_kernel
def close_facility(graph: Graph, flow: Flow, j: int) -> None:
    switch(graph, flow, j)
    _send(flow, j, -flow.sent[j])
    flow.totals[VALUE] += flow.price[j] * graph.capacity[j] - graph.fixed_cost[j]
    for k in graph.at_facility[graph.facility_start[j] : graph.facility_start[j + 1]]:
        if flow.carried[k] > 0:
            best = _cheapest(graph, flow, graph.customer[k])
            rise = graph.unit[best] + flow.price[graph.facility[best]] - graph.unit[k] - flow.price[j]
            flow.totals[VALUE] += flow.carried[k] * rise
            _shift(graph, flow, k, best, flow.carried[k])
    flow.excess[j] = flow.price[j] = 0.0


@lean_kernel
def balance(graph: Graph, flow: Flow, limit: float, most_paths: int) -> bool:
    """Whether the flow was mended within so many paths, before its bound passed `limit`. The bound is then exact."""
    source, excess = 0, flow.excess
    for _ in range(most_paths):
        if excess[source] <= graph.noise * len(excess):
            source = np.argmax(excess)  # type: ignore[assignment]
            if excess[source] <= graph.noise * len(excess):
                return flow.totals[VALUE] <= limit
        node = _nearest_lack(graph, flow, source, (limit - flow.totals[VALUE]) / excess[source])
        if node < 0:
            return False
        amount, end = min(excess[source], -excess[node]), node
        while node != source:
            node, leaving = flow.came_by[node, 0], flow.came_by[node, 1]
            if leaving != _NO_LINK:
                amount = min(amount, flow.carried[leaving])
            elif node < len(flow.sent):
                amount = min(amount, graph.capacity[node] - flow.sent[node])
        while end != source:
            node, leaving, entering = flow.came_by[end, 0], flow.came_by[end, 1], flow.came_by[end, 2]
            if leaving != _NO_LINK:
                _shift(graph, flow, leaving, entering, amount)
            else:
                _send(flow, min(node, end), amount if node < end else -amount)
            end = node
    return False


@lean_kernel
def settle(flow: Flow, keep: bool) -> None:
    """Keep or undo what the links have carried since the last call."""
    for k in flow.touched[: int(flow.totals[_TOUCHED])]:
        flow.kept[k] = flow.carried[k] = flow.carried[k] if keep else flow.kept[k]
        flow.is_touched[k] = False
    flow.totals[_TOUCHED] = 0
    for node in range(len(flow.excess)):
        flow.excess[node] = 0.0


@lean_kernel
def _nearest_lack(graph: Graph, flow: Flow, source: int, farthest: float) -> int:
    """Dijkstra's search at reduced costs, which it then updates. The settled nodes stand first in `reached`."""
    distance, reached, price, sink = flow.distance, flow.reached, flow.price, len(flow.sent)
    distance[source], reached[0], settled, count, found, here = 0.0, source, 0, 1, -1, 0.0
    while settled < count:
        nearest = settled
        for n in range(settled + 1, count):
            nearest = n if distance[reached[n]] < distance[reached[nearest]] else nearest
        node, reached[nearest] = reached[nearest], reached[settled]
        reached[settled], here = node, distance[node]
        if here > farthest or flow.excess[node] < -graph.noise:
            found = node if here <= farthest else -1
            break
        settled += 1
        if node == sink:
            for j in range(sink):
                if flow.opened[j]:
                    count = _reach(flow, j, here + max(price[j], 0.0), sink, _NO_LINK, _NO_LINK, count)
            continue
        if graph.capacity[node] - flow.sent[node] > graph.noise:
            count = _reach(flow, sink, here, node, _NO_LINK, _NO_LINK, count)
        for row in range(np.uint64(graph.facility_start[node]), np.uint64(graph.facility_start[node + 1])):
            k = np.uint64(graph.at_facility[row])
            if flow.carried[k] > 0:
                i, paid = np.uint64(graph.customer[k]), graph.unit[k] + price[node]
                for at in range(np.uint64(graph.first[i]), np.uint64(graph.first[i] + flow.open_count[i])):
                    other = np.uint64(flow.ordered[at])
                    rival = np.uint64(graph.facility[other])
                    far = here + max(graph.unit[other] + price[rival] - paid, 0.0)
                    if far < distance[rival]:
                        count = _reach(flow, np.int64(rival), far, node, np.int64(k), np.int64(other), count)
    for n in range(settled if found >= 0 else 0):
        price[reached[n]] += here - distance[reached[n]]
        flow.totals[VALUE] += (here - distance[reached[n]]) * flow.excess[reached[n]]
    for n in range(count):
        distance[reached[n]] = np.inf
    shift = price[sink]
    if shift:
        for j in range(sink + 1):
            price[j] = max(price[j] - shift, 0.0)
    return found


@lean_kernel(forceinline=True)
def _reach(flow: Flow, node: int, far: float, before: int, leaving: int, entering: int, count: int) -> int:
    if far < flow.distance[node]:
        if flow.distance[node] == np.inf:
            flow.reached[count], count = node, count + 1
        flow.distance[node] = far
        flow.came_by[node, 0], flow.came_by[node, 1], flow.came_by[node, 2] = before, leaving, entering
    return count


@lean_kernel(forceinline=True)
def _cheapest(graph: Graph, flow: Flow, i: int) -> int:
    best, least = 0, np.inf
    for at in range(np.uint64(graph.first[i]), np.uint64(graph.first[i] + flow.open_count[i])):
        k = flow.ordered[at]
        paid = graph.unit[np.uint64(k)] + flow.price[np.uint64(graph.facility[np.uint64(k)])]
        best, least = (k, paid) if paid < least else (best, least)
    return best


@lean_kernel(forceinline=True)
def _shift(graph: Graph, flow: Flow, leaving: int, entering: int, amount: float) -> None:
    for k, change in ((leaving, -amount), (entering, amount)):
        flow.carried[k] += change
        flow.excess[graph.facility[k]] += change
        if not flow.is_touched[k]:
            flow.is_touched[k], flow.touched[int(flow.totals[_TOUCHED])] = True, k
            flow.totals[_TOUCHED] += 1


@lean_kernel(forceinline=True)
def _send(flow: Flow, j: int, amount: float) -> None:
    flow.sent[j] += amount
    flow.excess[j] -= amount
    flow.excess[-1] += amount
