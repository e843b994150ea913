"""What the problems share in stating an instance as tables again."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.models.base import Bools, Floats, Ints


def stated_settings(settings: Any, *, without: Sequence[str] = ()) -> dict[str, Any]:
    """Those that are not the defaults. `without` names the ones that the tables have taken in."""
    usual = type(settings)()
    names = [each.name for each in dataclasses.fields(settings) if each.name not in without]
    return {name: getattr(settings, name) for name in names if getattr(settings, name) != getattr(usual, name)}


def frame(**columns: Any) -> pd.DataFrame:
    """A table of these columns. One that is None is left out."""
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def named(ids: Sequence[str], positions: Ints) -> pd.Categorical:
    return pd.Categorical.from_codes(positions, pd.Index(ids, dtype=object))


def if_any(values: Floats) -> Floats | None:
    """A column that is blank wherever it is not finite, or None if that is everywhere."""
    known = np.isfinite(values)
    return np.where(known, values, np.nan) if known.any() else None


def counts(values: Ints, known: Bools) -> Any:
    """Whole numbers with blanks, or None if all are blank."""
    return pd.arrays.IntegerArray(values.astype(np.int64), ~known) if known.any() else None


def places(xy: Floats | None) -> dict[str, Floats | None]:
    return {} if xy is None else {"x": if_any(xy[:, 0]), "y": if_any(xy[:, 1])}


def beyond_tables(name: str, what: str) -> InputError:
    return InputError(f"{name} has {what}, which the tables cannot state")
