"""The semidefinite bound, with a row for each cell rather than each TRX.

Let U[cell, channel] count a cell's TRXs on a channel, and A mark adjacent channels. Then N = U U' counts the
equal pairs of two cells, M = U A U' their adjacent pairs, and the objective is linear in both. Whenever
B = I + b A - t J is positive semidefinite, so is U B U' = N + b M - t d d', where d is the demand.
With b = 0 alone, this is the relaxation of minimum k-partition.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from cellopt.backends.sdp import BoxSdp
from cellopt.bounds.semidefinite import MOST_NODES, Ascent, Partition, affordable_nodes
from cellopt.engine.run import Run
from cellopt.formulations.fap.structure import allowed, cell_pairs
from cellopt.heuristics.fap.neighbourhoods import subnetwork
from cellopt.models.base import Floats, Ints
from cellopt.models.certificate import Certificate
from cellopt.models.fap import Network

# The values of b. The first program is three times cheaper, and the second sees adjacent channels.
PLAIN, WITH_ADJACENT = (0.0,), (0.0, 0.5, -0.5)


def sdp(run: Run[Network]) -> float:
    """An iteration is a step of ADMM. A network too large for the time is bounded by its densest part."""
    # Every interference value is at least 0, so that much is proved before the first step.
    run.certify("sdp", 0.0, {})
    cells = densest_part(run.instance, affordable_nodes(run.remaining))
    network = subnetwork(run.instance, cells)
    if not len(network.interference.cell) or run.stopped:
        return 0.0
    # The second program overtakes the first only after many steps, which a short run does not have.
    sees_adjacent = network.interference.adjacent.any() and affordable_nodes(run.remaining / 8) >= len(cells)
    ascent = Ascent(run, relaxation(network, WITH_ADJACENT if sees_adjacent else PLAIN))
    run.announce("semidefinite bound")
    with threadpool_limits(run.threads, "blas"):
        while not ascent.converged and run.progress(ascent.steps) < 1:
            ascent.advance(run)
            if ascent.infeasible:
                run.prove_infeasible()
            elif ascent.bound > 0:
                run.certify("sdp", ascent.bound, {"cells": cells} | ascent.arrays)
    return ascent.bound


def recompute_sdp(network: Network, certificate: Certificate) -> float:
    if not certificate.arrays:
        return 0.0
    part = subnetwork(network, certificate.subset("cells", len(network.cells), MOST_NODES))
    return relaxation(part, WITH_ADJACENT if "factor 1" in certificate.arrays else PLAIN).recompute(certificate)


def relaxation(network: Network, weights: tuple[float, ...]) -> Partition:
    count, d, pairs = len(network.cells), network.demand.astype(float), cell_pairs(network)

    def symmetric(values: Floats) -> Floats:
        matrix = np.zeros((count, count))
        matrix[pairs.first, pairs.second] = matrix[pairs.second, pairs.first] = values
        return matrix

    by_role = np.column_stack([np.minimum(d, 1), np.maximum(d - 1, 0)])
    trx_pairs = by_role[pairs.first, :, None] * by_role[pairs.second, None, :]
    separated = [symmetric((trx_pairs * (pairs.gap > distance)).sum(axis=(1, 2))) for distance in (0, 1)]
    cost = np.stack([symmetric(pairs.co), symmetric(pairs.adjacent)]) / 2
    # Every TRX shares a channel with itself, whatever its cell's separation says.
    lower = np.stack([np.diag(d), np.zeros((count, count))])
    upper = np.maximum(np.outer(d, d) - separated, lower)

    # With no channel at all there is no plan, and any bound holds.
    channels = network.channels[allowed(network).any(axis=0) | ~allowed(network).any()]
    identity, beside = np.eye(len(channels)), np.abs(channels[:, None] - channels) == 1
    # The largest t that keeps B semidefinite. A's eigenvalues are within (-2, 2), so I + b A has an inverse.
    t = [(1 - 1e-9) / np.linalg.solve(identity + b * beside, np.ones(len(channels))).sum() for b in weights]
    layers = slice(2 if any(weights) else 1)
    mix = np.column_stack([np.ones(len(weights)), weights])[:, layers]
    # A unit diagonal, which suits the solver.
    scale = np.sqrt(np.outer(np.maximum(d, 1), np.maximum(d, 1)))
    shift = np.multiply.outer(t, np.outer(d, d) / scale)
    program = BoxSdp(cost[layers] * scale, lower[layers] / scale, upper[layers] / scale, mix, shift)
    return Partition(program, network.demand, len(channels))


def densest_part(network: Network, most: int) -> Ints:
    """Peel off the cells with the least interference at stake, until `most` are left."""
    costs, kept = network.interference, network.demand > 0
    stake = (costs.co + costs.adjacent) * network.demand[costs.cell] * network.demand[costs.neighbour]
    while (count := int(kept.sum())) > most:
        inside = stake * (kept[costs.cell] & kept[costs.neighbour])
        degree = np.bincount(np.append(costs.cell, costs.neighbour), np.tile(inside, 2), len(kept))
        lightest = np.argsort(np.where(kept, degree, np.inf), kind="stable")
        kept[lightest[: min(count - most, count // 20 + 1)]] = False
    return np.flatnonzero(kept)
