import numpy as np
import pytest
from scipy import optimize, sparse

import cellopt
from cellopt.engine.rng import new_state
from cellopt.heuristics.cflp.flow import VALUE, balanced_flow, graph_of, shares
from cellopt.heuristics.cflp.opening import reopen


def transport_cost(network, opened):
    links = np.flatnonzero(opened[network.link_facility])
    customer, columns = network.link_customer[links], np.arange(len(links))
    served = sparse.csr_array((np.ones(len(links)), (customer, columns)))
    carried = sparse.csr_array(
        (network.demand[customer], (network.link_facility[links], columns)), (len(opened), len(links))
    )
    return optimize.linprog(network.link_cost[links], carried, network.capacity, served, np.ones(served.shape[0])).fun


def test_the_flow_stays_the_optimum_of_the_linear_program_as_facilities_change():
    network = cellopt.read("cflp", "preset:small", single_source=False, best_server=False)
    every, random, seen = np.ones(len(network.facilities), dtype=bool), new_state(np.random.default_rng(0)), set()
    graph = graph_of(network, every, len(every))
    flow, choices = balanced_flow(graph, every, bool), (network.location_of, network.required, 0 * graph.fixed_cost)
    for _ in range(25):
        reopen(graph, flow, *choices, random, 40, network.fixed_cost.mean() / 2, network.demand.sum())
        opened = flow.opened[:-1]
        seen.add(opened.tobytes())
        assert network.link_cost @ shares(network, graph, flow) == pytest.approx(transport_cost(network, opened))
        assert flow.totals[VALUE] == pytest.approx(transport_cost(network, opened) + network.fixed_cost @ opened)
    assert len(seen) > 10


@pytest.mark.parametrize(("file", "optimum"), [("orlib/cap124.txt", 946051.325), ("holmberg/p13", 8252)])
def test_anneal_reaches_published_optima(data, file, optimum):
    result = cellopt.solve(cellopt.read("cflp", data / file), "anneal", iterations=30_000, threads=1)
    assert result.objective == pytest.approx(optimum)
