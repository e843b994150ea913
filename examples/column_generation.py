"""Column generation for single-source facility location. Run: python examples/column_generation.py

A column is a cluster: a facility j with a set S of customers that fits its capacity, at the cost f_j + sum_S c_ij.

    minimise    sum_p cost_p z_p
    subject to  sum_{p: i in S_p} z_p >= 1   for each customer i   (dual u_i)
                sum_{p: j_p = j}  z_p <= 1   for each facility j   (dual v_j)

A cluster's reduced cost is f_j - v_j - sum_S (u_i - c_ij), so the best one for each facility solves a knapsack problem.
"""

import numpy as np
import pyomo.environ as pyo

import cellopt

EPSILON = 1e-6

network = cellopt.read("cflp", "preset:tiny", single_source=True)
customers, facilities = range(len(network.customers)), range(len(network.facilities))
d, s, f = network.demand, network.capacity, network.fixed_cost
c = np.full((len(customers), len(facilities)), np.inf)
c[network.link_customer, network.link_facility] = network.link_cost

# The master starts with no cluster. Until it has enough, a customer goes unserved, at more than any plan costs.
m = pyo.ConcreteModel("clusters")
m.z = pyo.VarList(domain=pyo.NonNegativeReals)
m.unserved = pyo.Var(customers, domain=pyo.NonNegativeReals)
m.served = pyo.Expression(customers, rule=lambda m, i: m.unserved[i])
m.opened = pyo.Expression(facilities, initialize=0)
m.cover = pyo.Constraint(customers, rule=lambda m, i: m.served[i] >= 1)
m.once = pyo.Constraint(facilities, rule=lambda m, j: m.opened[j] <= 1)
m.cost = pyo.Objective(expr=(f.sum() + network.link_cost.sum()) * pyo.quicksum(m.unserved.values()))


def add_cluster(j, members):
    z = m.z.add()
    m.cost.expr += (f[j] + c[members, j].sum()) * z
    m.opened[j].expr += z
    for i in members:
        m.served[i].expr += z


def knapsack(profit, capacity):
    """The greatest profit and its customers, by dynamic programming over the loads that can occur."""
    best = {0.0: (0.0, [])}
    for i in np.flatnonzero(profit > 0):
        for load, (gain, members) in list(best.items()):
            if load + d[i] <= capacity and gain + profit[i] > best.get(load + d[i], (0.0,))[0]:
                best[load + d[i]] = (gain + profit[i], [*members, i])
    return max(best.values())


lp = cellopt.relax(m)
print("columns      master  Lagrangian bound  iterations")
while True:
    u, v = np.array([lp.dual(m.cover[i]) for i in customers]), lp.dual(m.once)
    priced = [knapsack(u - c[:, j], s[j]) for j in facilities]
    reduced_cost = [f[j] - v[j] - gain for j, (gain, _) in enumerate(priced)]
    entering = [j for j in facilities if reduced_cost[j] < -EPSILON]
    lagrangian = lp.bound + sum(reduced_cost[j] for j in entering)
    print(f"{len(m.z):7} {lp.bound:11.3f} {lagrangian:17.3f} {lp.iterations:11}")
    if not entering:
        break
    for j in entering:
        add_cluster(j, priced[j][1])
    lp.resolve()

compact = cellopt.relax(network, "strong")
print(f"The clusters give the bound {lp.bound:.3f}, and the compact model gives {compact.bound:.3f}.")
