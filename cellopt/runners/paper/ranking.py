"""Which of several runs is best, and which cannot be right. A run whose `maximise` is true ranks the other way."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cellopt.engine.board import relative_gap
from cellopt.runners.paper.columns import texts

# Solvers prove bounds up to their own tolerances, which are of this order.
_TOLERANCE = 1e-6
_PLANS = ("objective", "best", "worst")
_BOUNDS = ("bound", "lp_bound", "root_bound")
GAPS_TO_BEST = dict(zip(("bound_gap", "lp_gap", "root_gap"), _BOUNDS))
_EFFORTS = ("seconds", "nodes")
_LEAST_IS_BEST = ("gap", "integral", "seconds", "nodes")
_MOST_IS_BEST = ("solved", "with_plan", "with_bound")


def signs(runs: pd.DataFrame) -> pd.Series:
    """1 for a run that minimises, and -1 for one that maximises: times an objective, less is better."""
    maximise = runs["maximise"].eq(True) if "maximise" in runs else False
    return pd.Series(np.where(maximise, -1.0, 1.0), index=runs.index)


def judged(runs: pd.DataFrame, same: Sequence[str]) -> pd.DataFrame:
    """The runs with `best_objective`, `flagged` and `solved`. Runs that agree in the columns `same` share a problem.

    A run is flagged if its bound passes another's checked plan, or it claims that there is no plan.
    """
    sign = signs(runs)
    least = (sign * runs["objective"]).groupby([runs[name] for name in same], dropna=False).transform("min")
    passes = sign * runs["bound"] > least + _TOLERANCE * least.abs().clip(lower=1e-3)
    flagged = passes | ((runs["status"] == "infeasible") & least.notna())
    solved = runs["status"].isin(["optimal", "infeasible"]) & ~flagged
    return runs.assign(best_objective=sign * least + 0.0, flagged=flagged, solved=solved)


def primal_gap(objective: float | None, best: float) -> float:
    """Berthold's gap: 0 for the best plan known, and 1 for no plan or one of the other sign."""
    if objective is None or objective != objective or objective * best < 0:
        return 1.0
    return 0.0 if objective == best else abs(objective - best) / max(abs(objective), abs(best))


def primal_gaps(runs: pd.DataFrame) -> pd.Series:
    """Of judged runs. A proof that there is no plan is the best answer there is."""
    gaps = pd.Series(map(primal_gap, runs["objective"], runs["best_objective"]), index=runs.index, dtype=float)
    return gaps.mask((runs["status"] == "infeasible") & runs["solved"], 0.0)


def gaps_to_best(runs: pd.DataFrame) -> pd.DataFrame:
    """Of judged runs: how far each kind of bound lies from the best plan of any run, as a share of that plan."""
    sign, gaps = signs(runs), pd.DataFrame(np.nan, runs.index, list(GAPS_TO_BEST))
    for name, column in GAPS_TO_BEST.items():
        if column in runs:
            ends = zip(sign * runs["best_objective"], sign * runs[column].astype(float).mask(runs["flagged"]))
            gaps[name] = [np.nan if np.isnan(plan + bound) else relative_gap(plan, bound) for plan, bound in ends]
    return gaps.astype(float)


def rests_on_proof(measure: str) -> bool:
    return measure in (*_BOUNDS, *_EFFORTS, *GAPS_TO_BEST, "gap")


def leaders(table: pd.DataFrame, measure: str, rivals: pd.Series, verdicts: pd.DataFrame | None = None) -> pd.Series:
    """Whether each row is the best among the rows with its value of `rivals`. Rows that print alike are equal.

    `verdicts` has each row's `flagged`, `solved` and `maximise`. Time and nodes then count only where a run is solved.
    """
    values, sign = table[measure].astype(float), signs(table if verdicts is None else verdicts)
    if measure in _BOUNDS:
        sign = -sign
    elif measure in _MOST_IS_BEST:
        sign, values = -sign.abs(), values.where(values > 0)
    elif measure.endswith(_LEAST_IS_BEST) and not measure.startswith(("kpi_", "restricted_")):
        sign = sign.abs()
    elif measure not in _PLANS:
        return pd.Series(False, index=table.index)
    if verdicts is not None and rests_on_proof(measure):
        values = values.where(verdicts["solved"] if measure in _EFFORTS else ~verdicts["flagged"])
    best = sign * (sign * values).groupby(rivals).transform("min")
    alike = np.array(texts(measure, list(values + 0.0))) == np.array(texts(measure, list(best + 0.0)))
    return values.notna() & alike & rivals.duplicated(keep=False)


def best_cells(table: pd.DataFrame, rivals: pd.Series, verdicts: pd.DataFrame | None = None) -> pd.DataFrame:
    """`leaders` of each column of numbers."""
    return pd.DataFrame({name: leaders(table, name, rivals, verdicts) for name in table.select_dtypes("number")})
