"""Stored runs as a table."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cellopt.runners.compare import COUNT_COLUMNS, RESTRICTED_COLUMNS
from cellopt.runners.paper.labels import pairs
from cellopt.runners.study.naming import cases, configurations
from cellopt.runners.study.store import Record

_COLUMNS = {
    **dict.fromkeys(("problem", "instance", "settings", "goal", "method", "backend", "method_settings"), "object"),
    "seed": "Int64",
    "status": "object",
    **dict.fromkeys(("objective", "bound", "gap", "lp_bound", "seconds", "build_seconds", "peak_gb"), "float"),
    **dict.fromkeys(("nodes", "columns", "rows", "nonzeros", "threads", "iterations"), "Int64"),
    "time_limit": "float",
    **dict.fromkeys(("options", "note", "host", "finished", "instance_hash", "key", "plan"), "object"),
    **dict.fromkeys(("rules", "rules_hash", "more_limits"), "object"),
    "compile_seconds": "float",
    "maximise": "bool",
    **RESTRICTED_COLUMNS,
    "root_bound": "float",
    "cuts": "Int64",
    "log": "object",
    "whole": "object",
    "size": "Int64",
    **COUNT_COLUMNS,
}


def runs_frame(records: Sequence[Record], folder: Path) -> pd.DataFrame:
    """A row for each run. After the fixed columns comes `kpi_NAME` for each indicator that is a number.

    `case` and `configuration` are the names that tables give to the instance under its settings, and to the method.
    """
    table = pd.DataFrame([_row(record, folder) for record in records], columns=list(_COLUMNS)).astype(_COLUMNS)
    specs = [record["spec"] for record in records]
    table = table.assign(case=cases(specs), configuration=configurations(specs))
    kpis = [(record["result"].get("kpis") or {}).items() for record in records]
    numbers = [{f"kpi_{name}": value for name, value in each if isinstance(value, int | float)} for each in kpis]
    return table.join(pd.DataFrame(numbers, index=table.index))


def _as_restricted(result: dict[str, Any]) -> dict[str, Any]:
    """Runs stored before there were restricted fields have such figures as their own, and say so only in the note."""
    proved = result.get("bound") is not None or result.get("status") == "infeasible"
    if not proved or "the mobile allocation that this run built" not in (result.get("note") or ""):
        return result
    moved = {f"restricted_{name}": result.get(name) for name in ("status", "bound", "gap", "lp_bound")}
    status = "no_solution" if result.get("objective") is None else "feasible"
    return result | moved | {"status": status, "bound": None, "gap": None, "lp_bound": None}


def _row(record: Record, folder: Path) -> dict[str, Any]:
    spec, result, environment = record["spec"], _as_restricted(record["result"]), record["environment"]
    return {
        **spec,
        **result,
        **{name: pairs(spec.get(name) or {}) for name in ("settings", "method_settings", "options", "more_limits")},
        **{name: spec.get(name) or "" for name in ("rules", "rules_hash")},
        "maximise": bool(spec.get("maximise")),
        "size": (spec.get("subset") or {}).get("size"),
        "gap": result.get("gap"),
        "backend": spec["backend"] or result.get("backend"),
        "host": environment.get("hardware", {}).get("host"),
        "finished": environment.get("finished"),
        "key": record["key"],
        "plan": record.get("plan") and str(folder / record["plan"]),
        "log": record.get("log") and str(folder / record["log"]),
    }
