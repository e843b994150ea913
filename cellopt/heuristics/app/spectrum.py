"""Fitting a plan into a stated spectrum. Its TRXs get channels, and it promises only the separations that they keep."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from cellopt.engine.run import Run
from cellopt.heuristics.fap.anneal import anneal
from cellopt.instances.app.pipeline import cell_table
from cellopt.instances.dataset import Dataset
from cellopt.instances.fap.tables import build_network
from cellopt.models import fap
from cellopt.models.app import Network, Plan
from cellopt.models.app.channels import CLEAR, channel_gaps
from cellopt.models.app.criteria import overflows, receive
from cellopt.models.app.matrices import interfered
from cellopt.models.app.plan import channel_table
from cellopt.models.base import Bools, Floats, Ints

# Shares of the time: for the channels of the first plan, and for the method, which leaves the rest for its plan's.
_FIRST_SHARE = 0.05
_METHOD_SHARE = 0.8
_MOST_SECONDS_A_TRX = 0.05
_SWEEPS = 2000
# The interference of a separated pair counts so many times, and so much again is added from the mean pair's.
_PROMISE_WEIGHT = 10.0
_ADJACENT_WEIGHT = 0.05
# Interference adds up, so a signal this far beyond the CIR target still does harm.
_HARM_MARGIN_DB = 3.0


def without_spectrum(run: Run[Network], method: str) -> Run[Network]:
    """Every method searches and proves as if any separations fitted, which is a relaxation."""
    network = run.instance
    if network.settings.channels is None:
        return run
    free = replace(network, settings=replace(network.settings, channels=None))
    first = run.start or network.reference
    if run.plan is None and first is not None and free.evaluate(first).feasible:
        _assign(run.share(_FIRST_SHARE), first)
    # The first plan may have lost separations, and the method should start from all of them.
    return run.share(_METHOD_SHARE).viewing(free, relaxes=True, start=first)


def fit_spectrum(run: Run[Network], ready: Run[Network]) -> None:
    if run.instance.settings.channels is None or ready.plan is None or run.closed:
        return
    run.board.kpis["objective_without_spectrum"] = ready.objective
    if not _assign(run.share(), ready.plan):
        run.note("no channels were found for the best plan: the spectrum may be too narrow for its TRXs and overflow")


def _assign(run: Run[Network], plan: Plan) -> bool:
    """Overflow is neither cut off nor opened up, so the TRXs and limits stay as they are."""
    network, separation = run.instance, run.instance.separation(plan)
    if not plan.on.any():
        return run.offer(plan).feasible
    run.announce("assigning channels")
    reception = receive(network, plan, separation)
    harm = interfered(network, plan, reception, network.traffic, network.settings.cir_target + _HARM_MARGIN_DB)
    source, target, amount = overflows(network, reception)
    overflowing = np.zeros(separation.shape, dtype=bool)
    overflowing[source[amount > 0], target[amount > 0]] = True
    overflowing |= overflowing.T
    binding = separation * overflowing
    # One channel apart is enough for overflow, where the budget for that can hold all these pairs.
    binding = np.minimum(binding, 1) if np.count_nonzero(binding) <= 2 * network.budgets[0] else binding
    cells = _frequency_problem(network, plan, harm, binding)
    stage = run.share(seconds=_MOST_SECONDS_A_TRX * len(cells.cell_of)).on(cells)
    # These sweeps are no steps of the method.
    stage.board.counts = Counter()
    if not cells.evident_conflict():
        anneal(stage if run.iterations is None else replace(stage, iterations=_SWEEPS))
    if stage.plan is None:
        return False
    channels = channel_table(len(plan.power), np.flatnonzero(plan.on)[cells.cell_of], stage.plan.channel)
    possible = np.minimum(channel_gaps(replace(plan, channels=channels)), CLEAR) * (~overflowing | (separation > 0))
    kept = _best_separations(network.budgets, possible * np.outer(plan.on, plan.on), separation, overflowing, harm)
    return run.offer(replace(Plan.separated(plan.power, kept), channels=channels)).feasible


def _frequency_problem(network: Network, plan: Plan, harm: Floats, binding: Ints) -> fap.Network:
    separation, names = network.separation(plan), np.array(network.antennas, dtype=object)
    share = harm / (harm.max() or 1.0)
    promised = (separation > 0) * _PROMISE_WEIGHT * (share + share.sum() / max(np.count_nonzero(share), 1))
    co, adjacent = share + promised, _ADJACENT_WEIGHT * (share + promised * (separation == CLEAR))
    # A stated separation would replace that of the site, which is no less.
    binding = binding * (network.site_of[:, None] != network.site_of)
    pair = np.nonzero(co + binding)
    relations = {"cell": names[pair[0]], "neighbour": names[pair[1]], "co": co[pair], "adjacent": adjacent[pair]}
    stated = pd.Series(binding[pair], dtype="Int64").mask(binding[pair] == 0)
    tables = {
        "cells": cell_table(network, Plan.separated(plan.power, separation)),
        "relations": pd.DataFrame(relations).assign(separation=stated),
    }
    return build_network(Dataset(network.name, tables), fap.Settings(channels=network.settings.channels))


def _best_separations(budgets: tuple[int, int], possible: Ints, own: Ints, overflowing: Bools, harm: Floats) -> Ints:
    """Within the budgets: first the plan's own separations, and then the most harmful of the other possible ones."""
    pairs = np.nonzero(np.triu(possible * (own + harm + harm.T > 0), 1))
    order = np.lexsort((-(harm + harm.T)[pairs], -own[pairs], ~overflowing[pairs] | (own[pairs] < CLEAR)))
    gap = np.zeros(len(order), dtype=np.int8)
    gap[order[possible[pairs][order] == CLEAR][: budgets[1]]] = CLEAR
    order = order[np.argsort(~overflowing[pairs][order], kind="stable")]
    gap[order[gap[order] == 0][: budgets[0]]] = 1
    kept = np.zeros_like(own)
    kept[pairs] = gap
    return kept
