"""Plans that are dicts, as tables of two columns."""

import ast
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.table_files import read_table

_COLUMNS = ("key", "value")


def plan_table(instance: Any, plan: Any) -> pd.DataFrame:
    """Text that would read back as a number or a tuple stands in double quotes."""
    if not isinstance(plan, Mapping):
        raise InputError(
            f"a plan that is a {type(plan).__name__} and not a dict needs the hooks plan_table and read_plan"
        )
    return pd.DataFrame(
        [(_written(key), _written(value)) for key, value in plan.items()], columns=_COLUMNS, dtype=object
    )


def read_plan(instance: Any, source: Path | pd.DataFrame) -> dict[Any, Any]:
    table = read_table(source, _COLUMNS, name="plan")
    keys, texts = table.ids("key"), table.texts("value")
    values = [_parsed(text) for text in texts]
    missing = None
    # A file that was typed by hand has no quotes to tell the id "7" from the number 7.
    for reading in ([_parsed(key) for key in keys], keys):
        try:
            plan = dict(zip(reading, values))
            instance.evaluate(plan)
            return plan
        except (LookupError, TypeError) as error:
            missing = missing or error
    where = "the plan" if isinstance(source, pd.DataFrame) else source
    cause = f"it has no row for {missing}" if isinstance(missing, KeyError) else repr(missing)
    raise InputError(f"{where}: the plan cannot be evaluated: {cause}")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if type(value) in (tuple, list, set):
        return type(value)(map(_plain, value))
    return value


def _written(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, str):
        bare = value and value == value.strip() and value.isprintable() and _parsed(value) == value
        return value if bare else json.dumps(value, ensure_ascii=False)
    if type(value) in (int, float):
        return value
    if _parsed(repr(value)) != value:
        raise InputError(f"a table cannot hold {value!r}; give the problem the hooks plan_table and read_plan")
    return repr(value)


def _parsed(text: str) -> Any:
    """A spreadsheet saves True as TRUE."""
    try:
        return ast.literal_eval({"TRUE": "True", "FALSE": "False"}.get(text, text))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return text
