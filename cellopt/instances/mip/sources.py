"""A model file of either format, or a Pyomo model, as a dataset."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cellopt.backends.compile import compile_pyomo
from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.mip.lp import read_lp
from cellopt.instances.mip.mps import read_mps
from cellopt.instances.mip.tables import as_limits
from cellopt.instances.text import plain_name, read_text


def read_model_file(path: Path) -> Dataset:
    """The suffix tells the format, and failing that the text does."""
    text, suffix = read_text(path), plain_name(path).suffix.lower()
    if suffix == ".mps" or (suffix != ".lp" and re.search(r"^ROWS\s*$", text, re.MULTILINE | re.IGNORECASE)):
        return read_mps(path, text)
    if suffix == ".lp" or re.search(r"^\s*(min|max)", text, re.MULTILINE | re.IGNORECASE):
        return read_lp(path, text)
    raise InputError(f"{path}: this is neither an MPS file, with a ROWS section, nor an LP file, with an objective")


def read_pyomo(model: Any) -> Dataset:
    """A copy of the model as it stands now. A fixed variable gets its value as both bounds."""
    import pyomo.environ as pyo

    from cellopt.backends.components import domains_of

    if not hasattr(model, "component_objects"):
        raise InputError(f"mip reads an MPS or LP file, tables or a Pyomo model, not a {type(model).__name__}")
    compiled = compile_pyomo(model, any_sense=True)
    matrix, used = compiled.model, len(compiled.variables)
    idle = [each for each in model.component_data_objects(pyo.Var, active=True) if id(each) not in compiled.column]
    everything = [*compiled.variables, *idle]
    names, domains = np.array([variable.name for variable in everything], dtype=object), domains_of(everything)
    variables = {
        "variable": names,
        "lower": as_limits(np.where(domains.fixed, domains.value, domains.lower), -1),
        "upper": as_limits(np.where(domains.fixed, domains.value, domains.upper), 1),
        "cost": np.pad(compiled.sign * matrix.cost, (0, len(idle))),
        "integer": domains.integer,
    }
    # The compiler makes two rows of a range.
    limits = {"lower": matrix.row_lower.astype(float), "upper": matrix.row_upper.astype(float)}
    rows = pd.DataFrame({"row": [compiled.row_name(i) for i in range(matrix.a.shape[0])], **limits})
    first = np.flatnonzero(~rows["row"].duplicated())
    rows = rows.groupby("row", sort=False, as_index=False).agg({"lower": "max", "upper": "min"})
    rows = rows.assign(lower=as_limits(rows["lower"].to_numpy(), -1), upper=as_limits(rows["upper"].to_numpy(), 1))
    a, products = (
        matrix.a[first].tocoo(),
        sparse.coo_array((used, used)) if matrix.quadratic is None else matrix.quadratic,
    )
    tables = {
        "variables": pd.DataFrame(variables),
        "rows": rows,
        "entries": pd.DataFrame(
            {"row": rows["row"].to_numpy()[a.row], "variable": names[a.col], "coefficient": a.data}
        ),
        "products": pd.DataFrame(
            {"first": names[products.row], "second": names[products.col], "coefficient": compiled.sign * products.data}
        ),
    }
    settings = {"maximise": compiled.sign < 0, "constant": compiled.sign * matrix.offset + 0.0}
    return Dataset("model" if model.local_name == "unknown" else model.local_name, tables, settings)
