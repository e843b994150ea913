"""A cell-level relaxation, made exact by cutting off each overloaded plan that it proposes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.upgrade.cuts import Cut, Separator
from cellopt.formulations.upgrade.decisions import decisions
from cellopt.formulations.upgrade.outlook import Outlook
from cellopt.models.upgrade import Network, Plan

_MILLIONTHS = 1_000_000


def size(network: Network) -> Size:
    """Pixels merge, and most cells need no row, so this is generous."""
    classes = 3 * len(network.pixels)
    return Size(len(network.options) + classes, len(network.cells) + classes, len(network.options) + 8 * classes)


@formulation("exact", "cell-level model with optimistic rates; overloaded plans are cut off until none is", size=size)
def exact(network: Network) -> Built:
    outlook = Outlook(network)
    built, separator = with_cell_loads(choice_model(outlook), outlook), Separator(outlook)

    def refine(plan: Plan) -> bool:
        cuts = separator.cuts(plan)
        for cut in cuts:
            add_cut(built.model, cut)
        return bool(cuts)

    return replace(built, refine=refine)


def choice_model(outlook: Outlook) -> Built:
    """y[o] says that option o stands: exactly one at each location (7.2), and none that is proved impossible."""
    network = outlook.network
    first, possible = network.first_option.tolist(), (outlook.possible & (not outlook.conflict)).tolist()
    m = pyo.ConcreteModel("upgrade")
    m.O, m.L = pyo.RangeSet(0, len(network.options) - 1), pyo.RangeSet(0, len(network.locations) - 1)
    m.y = pyo.Var(m.O, domain=pyo.Binary, bounds=lambda m, o: (0, int(possible[o])))
    m.cost = pyo.Objective(expr=pyo.quicksum(cost * m.y[o] for o, cost in enumerate(network.cost.tolist())))
    m.one_option = pyo.Constraint(m.L, rule=lambda m, at: sum(m.y[o] for o in range(first[at], first[at + 1])) == 1)
    m.cuts = pyo.ConstraintList()

    def decode(value: Value) -> Plan:
        return Plan(np.flatnonzero([value(y) > 0.5 for y in m.y.values()]))

    stands = decisions(network, lambda o: m.y[o])
    return Built(m, decode, lambda plan: ((m.y[o], 1) for o in plan.option.tolist()), decisions=stands)


def add_cut(m: Any, cut: Cut) -> None:
    # A cut that no option can meet keeps one term, as Pyomo takes no row without a variable.
    options = np.flatnonzero(cut.weight).tolist()
    weight = cut.weight.tolist()
    if options:
        m.cuts.add(pyo.quicksum(weight[o] * m.y[o] for o in options) >= cut.need)
    else:
        m.cuts.add(m.y[0] >= 2)


def with_cell_loads(built: Built, outlook: Outlook) -> Built:
    """A cell that stands serves a pixel unless a stronger option stands, and its optimistic load is limited.

    x[k] says that a cell serves a class of its pixels: all those with the same stronger options. Assignment
    probabilities have no best server, and leave the work to the cuts.
    """
    network, m = outlook.network, built.model
    classes: list[tuple[int, list[int]]] = []
    loads: dict[int, list[tuple[int, int]]] = {}
    for cell, pixel, need in () if network.settings.assignment_db else outlook.reach():
        if need.sum() > outlook.highest_load:
            rivals = outlook.rivals(cell, pixel)
            _, example, member = np.unique(np.packbits(rivals, axis=1), axis=0, return_index=True, return_inverse=True)
            weights = np.floor(np.minimum(np.bincount(member.ravel(), need), 2) * _MILLIONTHS).astype(int).tolist()
            loads[cell] = list(enumerate(weights, len(classes)))
            classes += [(int(network.option_of[cell]), np.flatnonzero(row).tolist()) for row in rivals[example]]
    limit = int(np.ceil(outlook.highest_load * _MILLIONTHS)) + 1
    m.x = pyo.Var(range(len(classes)), domain=pyo.UnitInterval)
    m.best_server = pyo.Constraint(
        range(len(classes)),
        rule=lambda m, k: m.x[k] + pyo.quicksum(m.y[o] for o in classes[k][1]) >= m.y[classes[k][0]],
    )
    m.cell_load = pyo.Constraint(
        list(loads),
        rule=lambda m, c: pyo.quicksum(w * m.x[k] for k, w in loads[c]) <= limit * m.y[int(network.option_of[c])],
    )

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        standing = set(plan.option.tolist())
        yield from ((m.y[o], 1) for o in standing)
        yield from ((m.x[k], o in standing and standing.isdisjoint(rivals)) for k, (o, rivals) in enumerate(classes))

    return replace(built, encode=encode, implied_integer=[m.x])
