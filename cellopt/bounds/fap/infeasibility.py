"""Proving that a network has no plan, and saying why."""

from dataclasses import replace

import numpy as np

from cellopt.engine.conflict import shrink
from cellopt.engine.run import Run
from cellopt.formulations.fap.structure import domains
from cellopt.heuristics.fap.dsatur import dsatur
from cellopt.heuristics.fap.feasibility import find_plan, satisfy
from cellopt.heuristics.fap.neighbourhoods import subnetwork
from cellopt.models.base import Violation
from cellopt.models.fap import RULES, UNASSIGNED, Network, Separations
from cellopt.models.ranges import format_ranges


def decide_feasibility(run: Run[Network]) -> None:
    if not find_plan(run):
        run.prove_infeasible()


def explain(run: Run[Network]) -> None:
    """Shrink the cells of an infeasible network, and then the separations among those that are left."""
    run.announce("infeasible; looking for a small conflict")
    whole = run.instance

    def conflicts(network: Network) -> bool:
        trial = run.on(network).share(0.1, seconds=5, threads=1)
        if trial.stopped or not network.demand.any():
            return False
        dsatur(trial)
        return trial.plan is None and satisfy(trial, network).status == "infeasible"

    cells = shrink(list(range(len(whole.cells))), lambda kept: conflicts(subnetwork(whole, np.array(kept))))
    if len(cells) == len(whole.cells) and not conflicts(whole):
        run.note("no small conflict was found in the time")
        return
    core = subnetwork(whole, np.array(cells))
    rules = shrink(list(range(len(core.separations.cell))), lambda kept: conflicts(_with_rules(core, kept)))
    run.prove_infeasible(_describe(_with_rules(core, rules)))


def _with_rules(network: Network, kept: list[int]) -> Network:
    rules = network.separations
    subset = Separations(rules.cell[kept], rules.neighbour[kept], rules.gap[kept], rules.rule[kept])
    return replace(network, separations=subset)


def _describe(core: Network) -> tuple[Violation, ...]:
    found, channels = [], domains(core)
    for cell, name in enumerate(core.cells):
        needs = [
            f"TRX {core.number_of[trx]} {'may use' if core.fixed[trx] == UNASSIGNED else 'is fixed to'} "
            + format_ranges(channels[trx])
            for trx in range(core.first_trx[cell], core.first_trx[cell + 1])
        ]
        found.append(Violation("demand", (name,), f"cell {name}: {'; '.join(needs)}"))
    rules = core.separations
    for a, b, gap, rule in zip(rules.cell, rules.neighbour, rules.gap, rules.rule):
        names = tuple(dict.fromkeys((core.cells[a], core.cells[b])))
        apart = f"{gap.max()}" if gap.min() == gap.max() else "{} {} {} {} (by role)".format(*gap.ravel())
        who = f"the TRXs of cell {names[0]}" if a == b else f"cells {names[0]} and {names[1]}"
        found.append(Violation(RULES[rule], names, f"{who} must be {apart} apart"))
    return tuple(found)
