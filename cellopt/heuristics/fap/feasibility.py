"""The hard rules alone, on CP-SAT: a way to a first plan where constructions fail."""

import numpy as np

from cellopt.backends.compile import compile_model
from cellopt.backends.job import Update
from cellopt.engine.exact import job_for, run_job
from cellopt.engine.run import Run
from cellopt.formulations.fap.native import separated_channels
from cellopt.formulations.fap.structure import cell_pairs, domains, trx_pairs, twins
from cellopt.models.fap import Network, Plan


def find_plan(run: Run[Network]) -> bool:
    """Offer a plan if CP-SAT finds one. Returns False if it shows that there is none."""
    run.announce("looking for a plan, or a proof that there is none")
    answer = satisfy(run, run.instance)
    if answer.x is not None:
        run.offer(Plan(answer.x.astype(np.int64)))
    return answer.status != "infeasible"


def satisfy(run: Run[Network], network: Network) -> Update:
    pairs = trx_pairs(network, cell_pairs(network).separated())
    model, _ = separated_channels(domains(network), pairs, twins(network))
    return run_job(run, "cpsat", job_for(run, compile_model(model).model))
