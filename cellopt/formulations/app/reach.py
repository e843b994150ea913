"""A relaxation for large networks: antennas cover all that they can reach, and pixels choose their servers."""

from collections import defaultdict
from typing import Any

import numpy as np

from cellopt.formulations.app.resources import add_limits, open_sites
from cellopt.formulations.app.screen import screen
from cellopt.formulations.app.sheet import ONE, PyomoSheet, Terms, times
from cellopt.formulations.base import Built, Size, formulation
from cellopt.models.app import Network


def size(network: Network) -> Size:
    count = len(network.pixels) + 4 * len(network.antennas)
    return Size(count, count, network.reach.nnz + 4 * count)


@formulation("reach", "a bound from coverage and capacity alone, with no powers", size=size, role="relaxation")
def reach(network: Network) -> Built:
    """Pixels that the same antennas reach form one class. Only interference that no plan avoids is counted."""
    sheet, found, count = PyomoSheet("reach"), screen(network), len(network.antennas)
    on: list[Terms] = [[(1, sheet.declare(("on", i)))] if network.allowed[i, 1:].any() else [] for i in range(count)]
    for antenna in np.flatnonzero(~network.allowed[:, 0]).tolist():
        sheet.at_most("forced_on", times(-1, on[antenna]), -1)
    sites, cost = open_sites(network, sheet, on)

    by_pixel, classes = network.reach.T.tocsr(), defaultdict(list)
    for n in np.flatnonzero(np.diff(by_pixel.indptr)).tolist():
        servers = tuple(by_pixel.indices[by_pixel.indptr[n] : by_pixel.indptr[n + 1]].tolist())
        classes[() if found.covered[n] else servers, bool(found.doomed[n])].append(n)
    coverage, offered, interfered = Terms(), Terms(), Terms()
    for number, ((servers, doomed), pixels) in enumerate(classes.items()):
        key = sheet.declare(("covered", number), implied=True) if servers else ONE
        if servers:
            sheet.at_most("in_reach", [(1, key), *(term for i in servers for term in times(-1, on[i]))], 0)
        coverage.append((len(pixels), key))
        offered.append((float(network.traffic[pixels].sum()), key))
        interfered.append((float(network.weight[pixels].sum()) * doomed, key))

    trxs, carried, reached = Terms(), Terms(), network.reach @ network.traffic
    for antenna, last in enumerate(on):
        for d, added in enumerate(np.diff(np.minimum(network.capacity, reached[antenna])).tolist(), 1):
            if d > 1:
                key = sheet.declare(("trx", antenna, d))
                sheet.at_most("trxs_in_order", [(1, key), *times(-1, last)], 0)
                last = [(1, key)]
            trxs += last
            carried += times(added, last)
    cost += times(network.settings.trx_cost, trxs)
    limits = network.limits
    if "max_blocked" in limits:
        sheet.at_most("little_blocked", [*offered, *times(-1 - limits["max_blocked"] - 1e-6, carried)], 0)
    totals = {"min_coverage": coverage, "min_traffic": offered, "min_carried": carried, "budget": cost}
    totals |= {"max_antennas": [term for terms in on for term in terms], "max_sites": sites, "max_trx": trxs}
    # With no blocked traffic and no capacity to weigh, these two rows ask nothing.
    add_limits(network, sheet, totals | {"max_blocked": [], "max_excess": []})
    sheet.minimise(cost if network.settings.objective == "cost" else interfered)
    return Built(sheet.model, implied_integer=sheet.implied, decisions=_decisions(network, sheet, on))


def _decisions(network: Network, sheet: PyomoSheet, on: list[Terms]) -> dict[str, Any]:
    """The model knows no powers, so an antenna gets variables for them only once a rule asks."""
    place = {name: i for i, name in enumerate(network.antennas)}

    def at(name: str, dbm: float) -> Any:
        i = place[name]
        levels = (np.flatnonzero(network.allowed[i, 1:]) + 1).tolist()
        is_new = any(("at", i, level) not in sheet.variables for level in levels)
        shares: Terms = [(1, sheet.declare(("at", i, level))) for level in levels]
        for sign in (1, -1) if is_new else ():
            sheet.at_most("one_power", times(sign, [*shares, *times(-1, on[i])]), 0)
        return sheet.expression([share for share, level in zip(shares, levels) if network.powers[i, level] == dbm])

    return {"on": lambda name: sheet.expression(on[place[name]]), "at": at}
