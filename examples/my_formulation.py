"""A formulation of your own. With it registered, it works wherever ours do:

cellopt compare fap preset:tiny --plugin examples/my_formulation.py --methods mifap1,quadratic
cellopt solve fap preset:medium --plugin examples/my_formulation.py --method lns:quadratic
"""

import pyomo.environ as pyo

import cellopt
from cellopt.fap import Plan, domains, trx_pairs


@cellopt.formulation("fap", "quadratic")
def quadratic(network):
    """interference as products of assignment variables"""
    channels, pairs = domains(network), trx_pairs(network)
    m = pyo.ConcreteModel()
    m.x = pyo.Var([(i, f) for i, own in enumerate(channels) for f in own], domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    for i, own in enumerate(channels):
        m.rows.add(sum(m.x[i, f] for f in own) == 1)

    # In the parts that LNS frees, the background is the interference with the cells that stay fixed.
    column = {f: k for k, f in enumerate(network.channels)}
    cost = sum(network.background[network.cell_of[i], column[f]] * m.x[i, f] for i, f in m.x)
    for i, j, co, adjacent, gap in zip(pairs.first, pairs.second, pairs.co, pairs.adjacent, pairs.gap):
        for f in channels[i]:
            for g in channels[j]:
                if abs(f - g) < gap:
                    m.rows.add(m.x[i, f] + m.x[j, g] <= 1)
                elif abs(f - g) <= 1:
                    cost += (co if f == g else adjacent) * m.x[i, f] * m.x[j, g]
    m.cost = pyo.Objective(expr=cost)

    def decode(value):
        return Plan([f for i, f in m.x if value(m.x[i, f]) > 0.5])

    def encode(plan):
        return [(m.x[i, f], 1) for i, f in enumerate(plan.channel)]

    # With this, the model takes a user's rules. It counts on the co-cell separation being at least 1.
    def uses(cell, f):
        return sum(m.x[i, f] for i, c in enumerate(network.cell_of) if network.cells[c] == cell and f in channels[i])

    return cellopt.Built(m, decode, encode, decisions={"uses": uses})
