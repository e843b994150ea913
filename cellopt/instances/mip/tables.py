"""A model as tables of variables, rows, entries and products. Every source becomes these."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.table import Table
from cellopt.instances.table_files import read_table
from cellopt.models.base import Floats
from cellopt.models.mip import Model, Plan, Settings

TABLES = ("variables", "rows", "entries", "products")
# Solvers and their files take a number of this size for infinity.
INFINITY = 1e20


def build_model(dataset: Dataset, settings: Settings) -> Model:
    variables = dataset.table("variables", ["variable", "lower", "upper"], ["cost", "integer"])
    rows = dataset.table_or_empty("rows", ["row", "lower", "upper"])
    entries = dataset.table_or_empty("entries", ["row", "variable", "coefficient"])
    products = dataset.table_or_empty("products", ["first", "second", "coefficient"])
    if not len(variables):
        raise InputError(f"{dataset.origin or dataset.name}: the model has no variable")
    names, row_names = variables.ids("variable"), rows.ids("row")
    row, column = entries.lookup("row", row_names, "row"), entries.lookup("variable", names, "variable")
    entries.reject_repeats("entry", row=row, variable=column)
    a = sparse.csr_array((_numbers(entries, "coefficient"), (row, column)), (len(row_names), len(names)))
    factors = tuple(products.lookup(factor, names, "variable") for factor in ("first", "second"))
    quadratic = sparse.csr_array((_numbers(products, "coefficient"), factors), (len(names), len(names)))
    a.eliminate_zeros()
    quadratic.eliminate_zeros()
    return Model(
        dataset.name,
        settings,
        pd.Index(names, dtype=object),
        pd.Index(row_names, dtype=object),
        a,
        *_limits(rows),
        _numbers(variables, "cost", 0.0),
        quadratic.tocoo(),
        *_limits(variables),
        variables.flags("integer"),
        dataset.remarks,
    )


def as_limits(values: Floats, side: int) -> Floats:
    """Lower (-1) or upper (1) limits as the tables hold them: blank where there is none."""
    return np.where(side * values >= INFINITY, np.nan, values)


def read_plan(model: Model, source: Path | pd.DataFrame) -> Plan:
    """A variable that the table leaves out is 0, as in solvers' own solution files."""
    table = read_table(source, ["variable", "value"], name="plan")
    table.ids("variable")
    values = np.zeros(len(model.variables))
    values[table.lookup("variable", model.variables.tolist(), "variable")] = _numbers(table, "value")
    return Plan(model.variables, values)


def plan_table(model: Model, plan: Plan) -> pd.DataFrame:
    return pd.DataFrame({"variable": model.variables, "value": model.values(plan) + 0.0})


def _numbers(table: Table, column: str, default: float | None = None) -> Floats:
    return table.numbers(column, default=default, minimum=-INFINITY, maximum=INFINITY)


def _limits(table: Table) -> tuple[Floats, Floats]:
    lower, upper = (_numbers(table, side, np.nan) for side in ("lower", "upper"))
    return np.where(lower > -INFINITY, lower, -np.inf), np.where(upper < INFINITY, upper, np.inf)
