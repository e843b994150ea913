"""Generated models, to try the commands on."""

from functools import partial

import numpy as np
import pandas as pd

from cellopt.instances.dataset import Dataset, Preset, Request


def _assignment(name: str, jobs: int, machines: int, request: Request) -> Dataset:
    """Generalised assignment. A job costs less where it takes longer, which is what makes the problem hard."""
    rng = np.random.default_rng(request.seed)
    job, machine = np.divmod(np.arange(jobs * machines), machines)
    hours = rng.integers(5, 60, len(job))
    cost = 70 - hours + rng.integers(0, 15, len(job))
    names = [f"x[{i},{j}]" for i, j in zip(job.tolist(), machine.tolist())]
    once, load = np.array([f"once[{i}]" for i in range(jobs)]), np.array([f"load[{j}]" for j in range(machines)])
    capacity = np.ceil(0.85 * np.bincount(machine, hours) / machines)
    limits = {"lower": np.append(np.ones(jobs), np.full(machines, np.nan)), "upper": np.append(np.ones(jobs), capacity)}
    entries = {"row": np.append(once[job], load[machine]), "variable": names * 2}
    tables = {
        "variables": pd.DataFrame({"variable": names, "lower": 0, "upper": 1, "cost": cost, "integer": 1}),
        "rows": pd.DataFrame({"row": np.append(once, load), **limits}),
        "entries": pd.DataFrame(entries | {"coefficient": np.append(np.ones(len(job)), hours)}),
    }
    return Dataset(name, tables, note="Generated: a generalised assignment problem with random times and costs.")


PRESETS = [
    Preset(
        name,
        f"generalised assignment of {jobs} jobs to {machines} machines",
        partial(_assignment, name, jobs, machines),
    )
    for name, jobs, machines in (("tiny", 10, 3), ("small", 60, 6), ("medium", 400, 20))
]
