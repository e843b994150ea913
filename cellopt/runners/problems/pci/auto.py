"""The default method, and the default bound."""

import math
from functools import partial

from cellopt.bounds.pci.decompose import decompose
from cellopt.bounds.pci.packing import clique_packing
from cellopt.bounds.pci.sdp import sdp
from cellopt.engine.exact import solve_exactly
from cellopt.engine.run import Run
from cellopt.formulations.base import Formulation
from cellopt.formulations.pci.linear import linear
from cellopt.formulations.pci.native import native
from cellopt.formulations.pci.residue import residue
from cellopt.heuristics.pci.anneal import search
from cellopt.heuristics.pci.tables import Tables
from cellopt.heuristics.pci.ties import SETTLING_SHARE, settle
from cellopt.models.pci import Network

# In non-zeros: the models that a solver may close. On larger ones, `sdp` gives the better bound.
_CLOSABLE = 15_000
_EFFORT = 10.0


def auto(run: Run[Network]) -> None:
    """A short search, then a long one with the bounds beside it, then the fewest changes."""
    tables, work = Tables(run.instance), run.share(1 - SETTLING_SHARE)
    search(work.share(0.1, seconds=2), tables, sweeps=3_000)
    if run.plan is None and not run.stopped:
        work.share().alongside(lambda part: search(part, tables), _decide, 0.5)
    if not work.stopped:
        prove = partial(_prove, fraction=1.0 if run.threads == 1 else 0.6)
        work.share(1.0 if run.iterations is None else 0.9).alongside(lambda part: search(part, tables), prove, 0.3)
    settle(run, tables)


def best_bound(run: Run[Network]) -> None:
    """A quick plan comes first: it prunes the solvers' trees, and ends the run once a bound meets it."""
    search(run.share(0.1, seconds=2), Tables(run.instance), sweeps=3_000)
    _prove(run.share(), 1.0)


def _prove(run: Run[Network], fraction: float) -> None:
    """A `fraction` below 1 leaves the thread time to search."""
    run = run.share(fraction)
    small = residue.fits(run.instance, _CLOSABLE)
    clique_packing(run.share(0.05))
    decompose(run.share(0.3 if small else 0.1))
    if not run.stopped:
        sdp(run.share(0.5 if small else 1.0))
    _solve_if_small(run, residue, _CLOSABLE, 0.6)
    # Time is left only if the residues are solved or small, and then the PCIs themselves may be within reach.
    _solve_if_small(run, _exact(run), 10 * _CLOSABLE, 1.0)


def _decide(run: Run[Network]) -> None:
    """With no plan in sight, look for one exactly, or for the proof that there is none."""
    clique_packing(run.share(0.1))
    _solve_if_small(run, residue, _CLOSABLE, 0.2)
    _solve_if_small(run, _exact(run), 1_000_000, 0.9)


def _exact(run: Run[Network]) -> Formulation:
    return native if run.backend in (None, "cpsat") else linear


def _solve_if_small(run: Run[Network], model: Formulation, nonzeros: int, fraction: float) -> None:
    if not run.stopped and model.fits(run.instance, min(nonzeros, run.max_nonzeros)):
        solve_exactly(run.share(fraction, seconds=math.inf if run.iterations is None else _EFFORT), model)
