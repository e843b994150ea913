"""Bounds by counting, which take a moment at any size."""

import math

import numpy as np

from cellopt.formulations.app.screen import screen
from cellopt.models.app import Network

# Well above the evaluator's tolerance on a share.
_SLACK = 1e-6


def counting_bound(network: Network) -> float:
    """A lower bound on the objective. It is 0 where counting shows nothing."""
    return _least_cost(network) if network.settings.objective == "cost" else _least_interference(network)


def _least_cost(network: Network) -> float:
    """The cheapest antennas, sites and TRXs that are enough in number for the traffic to be carried."""
    limits, capacity = network.limits, network.capacity
    share = max(limits.get("min_carried", 0), limits.get("min_traffic", 0) / (1 + limits.get("max_blocked", math.inf)))
    carried = max(share - _SLACK, 0) * network.traffic.sum()
    antennas = max(math.ceil(carried / capacity[-1]), int((~network.allowed[:, 0]).sum()))
    trxs = max(math.ceil(carried / (capacity[1:] / np.arange(1, len(capacity))).max()), antennas)
    sites = math.ceil(antennas / np.bincount(network.site_of).max())
    cheapest = np.sort(network.antenna_cost)[:antennas].sum() + np.sort(network.site_cost)[:sites].sum()
    return float(cheapest + network.settings.trx_cost * trxs)


def _least_interference(network: Network) -> float:
    """The pixels that forced antennas spoil, where they are covered anyway or are needed to meet a limit."""
    if network.allowed[:, 0].all():
        return 0.0
    found, limits = screen(network), network.limits
    hopeful = (np.bincount(network.reach.indices, minlength=len(network.pixels)) > 0) & ~found.doomed
    if network.settings.objective == "area":
        share = limits.get("min_coverage", 0)
    else:
        share = max(limits.get("min_traffic", 0), limits.get("min_carried", 0))
    needed = (share - _SLACK) * network.weight.sum() - network.weight[hopeful].sum()
    return float(max(needed, network.weight[found.doomed & found.covered].sum()))
