"""The semidefinite bound on residues: minimum k-partition for each modulus, region by region.

Locked cells with one residue are merged into one node, and those nodes must all differ.
"""

import threading
from typing import Any

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from cellopt.backends.sdp import BoxSdp
from cellopt.bounds.pci.packing import above_floor
from cellopt.bounds.pci.regions import regions
from cellopt.bounds.semidefinite import MOST_NODES, Ascent, Partition
from cellopt.engine.run import Run
from cellopt.errors import InputError
from cellopt.formulations.pci.structure import run_mates
from cellopt.models.base import Ints
from cellopt.models.certificate import Certificate, joined
from cellopt.models.pci import SAME, Network
from cellopt.models.pci.layers import Layer, layers

# The time that a region should have, for each of its cells squared. Less leaves it unsolved, and more cuts more pairs.
_SECONDS_A_SQUARE = 1.2e-5
_SMALLEST, _LARGEST = 40, 800
_POST_EVERY_SECONDS = 0.5


def sdp(run: Run[Network]) -> None:
    """An iteration is a step of ADMM in every region. The regions are as large as there is time for."""
    network, free = run.instance, np.flatnonzero(~run.instance.locked)
    run.certify("sdp", network.floor, {})
    priced = [layer for layer in layers(network)[:-1] if layer.cost.nnz]
    if not priced or not len(free):
        return
    affordable = run.remaining * run.threads / (_SECONDS_A_SQUARE * len(free) * len(priced))
    size = int(np.clip(affordable, _SMALLEST, _LARGEST))
    run.announce("semidefinite bound")
    queue = _Regions(run, [(layer, cells) for layer in priced for cells in regions(layer, free, size)])
    with threadpool_limits(1, "blas"):
        run.together(*[queue.work] * run.threads)
    queue.post()


class _Regions:
    """Threads take the regions in turn, each for its share of the time that is left."""

    def __init__(self, run: Run[Network], waiting: list[tuple[Layer, Ints]]) -> None:
        self._run, self._waiting, self._lock = run, waiting, threading.Lock()
        self._squares, self._posted_at = sum(len(cells) ** 2 for _, cells in waiting), run.clock.now()
        self._proved: dict[int, tuple[float, dict[str, Any]]] = {}

    def work(self) -> None:
        run = self._run
        while not run.stopped:
            with self._lock:
                if not self._waiting:
                    return
                (layer, cells), number = self._waiting.pop(), len(self._waiting)
                fraction = min(1.0, run.threads * len(cells) ** 2 / self._squares)
                self._squares -= len(cells) ** 2
            self._bound(run.share(fraction if run.iterations is None else 1.0), number, layer, cells)

    def post(self) -> None:
        with self._lock:
            proved, self._posted_at = list(self._proved.values()), self._run.clock.now()
        bound = above_floor(self._run.instance, sum(own for own, _ in proved))
        self._run.certify("sdp", bound, joined([arrays for _, arrays in proved]))

    def _bound(self, run: Run[Network], number: int, layer: Layer, cells: Ints) -> None:
        ascent = Ascent(run, relaxation(run.instance, layer, cells))
        while not ascent.converged and run.progress(ascent.steps) < 1:
            ascent.advance(run)
            if ascent.infeasible:
                run.prove_infeasible()
            elif ascent.bound > 0:
                with self._lock:
                    where = {"modulus": np.array(layer.modulus), "cells": cells}
                    self._proved[number] = ascent.bound, where | ascent.arrays
                if run.clock.now() > self._posted_at + _POST_EVERY_SECONDS:
                    self.post()


def recompute_sdp(network: Network, certificate: Certificate) -> float:
    by_modulus = {layer.modulus: layer for layer in layers(network)[:-1]}
    taken, bound = {modulus: network.locked.copy() for modulus in by_modulus}, 0.0
    for part in certificate.parts():
        modulus, cells = int(part.whole("modulus", most=SAME)), part.subset("cells", len(network.cells), MOST_NODES)
        if modulus not in by_modulus:
            raise InputError(f"this instance has no pairs mod {modulus}")
        if taken[modulus][cells].any():
            raise InputError("a region has a cell that is locked, or is in another region")
        taken[modulus][cells] = True
        bound += max(relaxation(network, by_modulus[modulus], cells).recompute(part), 0)
    return above_floor(network, bound)


def relaxation(network: Network, layer: Layer, cells: Ints) -> Partition:
    """The matrix is 1 for two nodes with the same residue. With k residues, it less 1/k is positive semidefinite."""
    residues, locked = np.unique(network.pcis % layer.modulus), np.flatnonzero(network.locked)
    # A locked cell whose residue no free cell can take costs them nothing.
    locked = locked[np.isin(network.old[locked] % layer.modulus, residues)]
    held, anchor = np.unique(network.old[locked] % layer.modulus, return_inverse=True)
    count = len(cells) + len(held)
    members = (np.append(cells, locked), np.append(np.arange(len(cells)), len(cells) + anchor))
    merge = sparse.csr_array((np.ones(len(members[0])), members), (len(network.cells), count))
    cost = (merge.T @ layer.cost @ merge).toarray() / 2
    upper = 1.0 * ((merge.T @ (layer.hard + run_mates(network, layer.modulus)) @ merge).toarray() == 0)
    upper[len(cells) :, len(cells) :] = 0
    np.fill_diagonal(upper, 1)
    shift = np.full((1, count, count), (1 - 1e-12) / len(residues))
    program = BoxSdp(cost[None], np.eye(count)[None], upper[None], np.ones((1, 1)), shift)
    return Partition(program, np.ones(count, dtype=np.int64), len(residues))
