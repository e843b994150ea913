"""A cutting-plane loop for facility location. Run: python examples/cutting_planes.py

The weak model ties a share x_ij to its facility only by the capacity row, sum_i d_i x_ij <= s_j y_j. The inequalities
x_ij <= y_j give a better bound, but there is one for every link. Few of them bind, so we add only those that the LP
point breaks.
"""

from dataclasses import replace

import pyomo.environ as pyo

import cellopt

EPSILON = 1e-6

network = cellopt.read("cflp", "preset:small")
built = cellopt.formulate(network, "weak")
m = built.model
# Link k joins a customer to facility j[k], and m.x[k] is its share.
j = network.link_facility


def broken_links(value):
    for k in m.K:
        if value(m.x[k]) > value(m.y[j[k]]) + EPSILON:
            yield m.x[k] <= m.y[j[k]]


# Given as `separate`, the function is all that it takes: cellopt runs the rounds.
result = cellopt.solve(replace(built, separate=broken_links), backend="scip", threads=1)

# The same rounds by hand, to watch the bound rise. Each LP starts from the basis of the one before.
m.cuts = pyo.ConstraintList()
lp = cellopt.relax(built)
print(" cuts       bound  iterations")
while True:
    print(f"{len(m.cuts):5} {lp.bound:11.3f} {lp.iterations:11}")
    cuts = list(broken_links(lp.value))
    if not cuts:
        break
    for cut in cuts:
        m.cuts.add(cut)
    lp.resolve()

binding = sum(abs(dual) > EPSILON for dual in lp.dual(m.cuts).values())
print(f"{len(m.cuts)} of the {len(m.K)} inequalities were needed, and {binding} of them have a price.")
print(f"Branch and cut: {result.objective:.3f} ({result.status}), with {result.cuts} cuts.")
