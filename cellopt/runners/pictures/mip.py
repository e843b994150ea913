"""A plain model's pictures: where the objective comes from, and the plan on the matrix."""

import re
from typing import Any

import numpy as np
import pandas as pd

from cellopt.engine.fixing.indices import parse_name
from cellopt.models.mip import TOLERANCE, Model, Plan
from cellopt.runners.pictures.canvas import BOUND_COLOUR, MUTED_COLOUR, PLAN_COLOUR, literal, new_figure

_MOST_BARS = 20
_MOST_DOTS = 60_000
_MOST_FAMILIES = 40
# What Pyomo puts before the name of each row that it writes.
_PYOMO_ROW = re.compile(r"^[cr]_[elu]_")


def pictures(model: Model, plan: Plan) -> dict[str, Any]:
    figures = {"The plan on the matrix": _matrix(model, plan)}
    if (model.cost * model.values(plan)).any():
        figures["The largest terms of the objective"] = _terms(model, plan)
    return figures


def details(model: Model, plan: Plan) -> dict[str, pd.DataFrame]:
    """By family, which is a name without its index."""
    x = model.values(plan)
    variables = {"variables": 1, "integer": model.integer, "not zero": x != 0, "linear objective": model.cost * x}
    rows = {"rows": 1, "at a limit": _tight(model, plan)}
    return {"Variables": _by_family(model.variables, variables), "Rows": _by_family(model.rows, rows)}


def _by_family(names: pd.Index, columns: dict[str, Any]) -> pd.DataFrame:
    family = pd.Series([parse_name(_PYOMO_ROW.sub("", name))[0] or "(numbers)" for name in names], dtype=object)
    family = family.where(family.isin(family.value_counts().index[:_MOST_FAMILIES]), "(others)")
    return pd.DataFrame({"family": family, **columns}).groupby("family", sort=False, as_index=False).sum()


def _tight(model: Model, plan: Plan) -> Any:
    activity = model.a @ model.values(plan)
    return np.minimum(activity - model.row_lower, model.row_upper - activity) <= TOLERANCE


def _matrix(model: Model, plan: Plan) -> Any:
    figure, axes = new_figure(8, 5.5)
    entries, rng = model.a.tocoo(), np.random.default_rng(0)
    used, tight = (model.values(plan) != 0)[entries.col], _tight(model, plan)[entries.row]
    size = float(np.clip(300 / max(*model.a.shape, 1), 1.2, 8))
    kinds = (
        (~used, MUTED_COLOUR, "variable at 0"),
        (used & ~tight, PLAN_COLOUR, "in use, row has slack"),
        (used & tight, BOUND_COLOUR, "in use, row at its limit"),
    )
    for kind, colour, label in kinds:
        shown = rng.permutation(np.flatnonzero(kind))[:_MOST_DOTS]
        axes.plot(entries.col[shown], entries.row[shown], "s", color=colour, ms=size, mew=0, label=label)
    axes.set(xlabel="variable, in the model's order", ylabel="row")
    axes.invert_yaxis()
    axes.locator_params(integer=True)
    figure.legend(frameon=False, ncols=3, loc="outside upper right", markerscale=7 / size)
    return figure


def _terms(model: Model, plan: Plan) -> Any:
    terms = model.cost * model.values(plan)
    shown = np.argsort(-np.abs(terms), kind="stable")[: min(np.count_nonzero(terms), _MOST_BARS)]
    figure, axes = new_figure(8, 1.2 + 0.2 * len(shown))
    axes.barh(np.arange(len(shown)), terms[shown], color=PLAN_COLOUR)
    axes.set_yticks(np.arange(len(shown)), [literal(name, 40) for name in model.variables[shown]])
    axes.set(xlabel="coefficient times value")
    axes.invert_yaxis()
    return figure
