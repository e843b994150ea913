"""A whole new problem: colour a graph so that each edge's ends are at least its distance apart, with the least span.

cellopt solve colouring examples/wheel.col --plugin examples/bandwidth_colouring.py
"""

import pyomo.environ as pyo

import cellopt


@cellopt.problem("colouring")
class Graph:
    """bandwidth colouring with the lowest highest colour"""

    def __init__(self, count, edges):
        self.vertices = range(1, count + 1)
        self.edges = [(u, v, distance) for u, v, distance in edges if u != v]

    @classmethod
    def read(cls, path):
        """DIMACS: `p edge N M`, then `e U V` or `e U V DISTANCE` for each edge."""
        lines = [line.split() for line in path.read_text().splitlines() if line.strip()]
        count = next(int(words[2]) for words in lines if words[0] == "p")
        return cls(count, [tuple(map(int, [*words, 1][1:4])) for words in lines if words[0] == "e"])

    def evaluate(self, plan):
        broken = [f"{u} and {v} are less than {d} apart" for u, v, d in self.edges if abs(plan[u] - plan[v]) < d]
        broken += [f"{v} has the colour {plan[v]}" for v in self.vertices if plan[v] < 1 or plan[v] % 1]
        return cellopt.Evaluation(max(plan[v] for v in self.vertices), violations=broken)


def first_fit(graph, order):
    plan, near = {}, {v: [] for v in graph.vertices}
    for u, v, d in graph.edges:
        near[u].append((v, d))
        near[v].append((u, d))
    for v in order:
        barred = {c for u, d in near[v] if u in plan for c in range(plan[u] - d + 1, plan[u] + d)}
        plan[v] = min(set(range(1, len(barred) + 2)) - barred)
    return plan


@cellopt.heuristic("colouring", "greedy")
def greedy(run):
    """first fit, in random orders"""
    while not run.stopped:
        run.offer(first_fit(run.instance, run.rng().permutation(run.instance.vertices).tolist()))


@cellopt.formulation("colouring", "assignment")
def assignment(graph):
    """x[v, c] gives vertex v the colour c"""
    colours = range(1, max(first_fit(graph, graph.vertices).values()) + 1)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(graph.vertices, colours, domain=pyo.Binary)
    m.span = pyo.Var(domain=pyo.PositiveIntegers, bounds=(1, len(colours)))
    m.cost = pyo.Objective(expr=m.span)
    m.one = pyo.Constraint(graph.vertices, rule=lambda m, v: sum(m.x[v, c] for c in colours) == 1)
    m.highest = pyo.Constraint(graph.vertices, rule=lambda m, v: sum(c * m.x[v, c] for c in colours) <= m.span)
    m.apart = pyo.ConstraintList()
    for u, v, d in graph.edges:
        for c in colours:
            m.apart.add(m.x[u, c] + sum(m.x[v, k] for k in colours if abs(k - c) < d) <= 1)

    def encode(plan):
        return [(m.span, max(plan.values())), *((m.x[v, c], 1) for v, c in plan.items() if c in colours)]

    return cellopt.Built(m, lambda value: {v: c for v, c in m.x if value(m.x[v, c]) > 0.5}, encode)
