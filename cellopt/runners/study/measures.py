"""What is measured of each run, against the other runs on its instance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cellopt.runners.paper.plots import Trace
from cellopt.runners.paper.ranking import judged, primal_gap, primal_gaps
from cellopt.runners.study.store import FAILURES, Record

CASE = ["problem", "case"]
# The same data under two names is one problem, and a proof on either holds for both.
SAME_PROBLEM = ["problem", "instance_hash", "settings", "rules_hash"]


def shifted_geometric_mean(values: pd.Series, shift: float) -> float:
    known = values.dropna().to_numpy(float)
    return float(shift * np.expm1(np.log1p(known / shift).mean())) if len(known) else np.nan


def primal_integral(trace: Trace, best: float, horizon: float) -> float:
    """The integral of the primal gap over the first `horizon` seconds."""
    area, since, gap = 0.0, 0.0, 1.0
    for at, objective, _ in trace:
        if at >= horizon:
            break
        area, since, gap = area + gap * (at - since), at, primal_gap(objective, best)
    return area + gap * (horizon - since)


def measured(runs: pd.DataFrame, records: Sequence[Record]) -> pd.DataFrame:
    """The runs with their measures."""
    runs = judged(runs, SAME_PROBLEM)
    longest = runs["seconds"].where(runs["goal"] == "solve").groupby([runs[name] for name in CASE]).transform("max")
    horizon = runs["time_limit"].fillna(longest).fillna(0.0)
    traces = [record["result"].get("trace") or [] for record in records]
    integral = pd.Series(map(primal_integral, traces, runs["best_objective"], horizon), index=runs.index)
    return runs.assign(
        failed=runs["status"].isin(FAILURES),
        charged_seconds=runs["seconds"].where(runs["solved"], horizon),
        primal_gap=primal_gaps(runs),
        primal_integral=integral.mask((runs["status"] == "infeasible") & runs["solved"], runs["seconds"]),
    )
