"""A piece of a model, and a model as tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.instances.cut_rows import cut_limits, extremes
from cellopt.instances.dataset import Dataset
from cellopt.instances.mip.tables import as_limits
from cellopt.instances.pieces import among, tied
from cellopt.instances.stating import frame, named, stated_settings
from cellopt.models.mip import Model


def ties(model: Model) -> tuple[Sequence[str], sparse.csr_array]:
    """A row ties each of its variables to the next, the more weakly the longer it is."""
    entries, count = model.a.tocoo(), len(model.variables)
    same = entries.row[1:] == entries.row[:-1]
    weight = 1 / np.diff(model.a.indptr)[entries.row[1:][same]]
    products = tied(count, model.products.row, model.products.col)
    return model.variables.tolist(), tied(count, entries.col[:-1][same], entries.col[1:][same], weight) + products


def piece(model: Model, ids: Sequence[str], ease: float | None = None) -> Model:
    """Each row asks of these variables what it asks whatever values the others take."""
    kept = among(model.variables, ids)
    columns, bounds = np.flatnonzero(kept), (model.lower, model.upper)
    lower, upper = cut_limits(model.a, (model.row_lower, model.row_upper), kept, bounds, model.integer, ease)
    least, most = extremes(model.a, kept, bounds)
    own, outside = (abs(model.a) @ side.astype(float) > 0 for side in (kept, ~kept))
    rows = np.flatnonzero(~outside | (own & ((least < lower) | (most > upper))))
    return replace(
        model,
        variables=model.variables[kept],
        rows=model.rows[rows],
        a=model.a[rows][:, columns],
        row_lower=lower[rows],
        row_upper=upper[rows],
        cost=model.cost[kept],
        products=model.products.tocsr()[columns][:, columns].tocoo(),
        lower=model.lower[kept],
        upper=model.upper[kept],
        integer=model.integer[kept],
    )


def tighten(part: Model, whole: Model, ease: float) -> Model:
    return piece(whole, part.variables.tolist(), ease)


def to_tables(model: Model) -> Dataset:
    entries, products, variables = model.a.tocoo(), model.products, model.variables
    bounds = {"lower": as_limits(model.lower, -1), "upper": as_limits(model.upper, 1)}
    tables = {
        "variables": frame(variable=variables, **bounds, cost=model.cost, integer=model.integer.astype(int)),
        "rows": frame(row=model.rows, lower=as_limits(model.row_lower, -1), upper=as_limits(model.row_upper, 1)),
        "entries": frame(
            row=named(model.rows, entries.row), variable=named(variables, entries.col), coefficient=entries.data
        ),
    }
    if products.nnz:
        first, second = named(variables, products.row), named(variables, products.col)
        tables["products"] = frame(first=first, second=second, coefficient=products.data)
    return Dataset(model.name, tables, stated_settings(model.settings))
