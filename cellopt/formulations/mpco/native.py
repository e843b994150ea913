"""The cumulative model in CP-SAT's own terms: implications and clauses."""

from itertools import pairwise

import numpy as np

from cellopt.formulations.base import Built, formulation
from cellopt.formulations.mpco.cumulative import SOLVER_OPTIONS, rows_to_model, size
from cellopt.formulations.mpco.decisions import with_power
from cellopt.models.mpco import Network


@formulation("native", "the cumulative model as implications and clauses", size=size, native=True)
def native(network: Network) -> Built:
    from ortools.sat.python import cp_model

    covering = rows_to_model(network)
    ladder, model = covering.ladder, cp_model.CpModel()
    at_least = [model.new_bool_var(f"y[{i},{k}]") for i, k in ladder.names]
    for level, is_lowest in enumerate(ladder.is_lowest.tolist()):
        if is_lowest:
            model.add_bool_or([at_least[level]])
        else:
            model.add_implication(at_least[level], at_least[level - 1])
    terms = covering.terms.tolist()
    for start, end in pairwise(covering.starts.tolist()):
        model.add_bool_or([at_least[level] for level in terms[start:end]])
    model.minimize(cp_model.LinearExpr.weighted_sum(at_least, ladder.rise.tolist()))
    built = Built(
        model,
        decode=lambda value: ladder.plan(ladder.highest_of(np.array([value(each) > 0.5 for each in at_least]))),
        encode=lambda plan: zip(at_least, ladder.reached(ladder.chosen(plan)).tolist()),
        options=SOLVER_OPTIONS,
    )
    return with_power(built, network, ladder, ladder.rise, at_least)
