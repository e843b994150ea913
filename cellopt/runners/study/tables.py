"""The report's tables, from measured runs."""

from collections.abc import Sequence
from functools import partial

import pandas as pd

from cellopt.engine.board import relative_gap
from cellopt.models.ranges import format_ranges
from cellopt.runners.compare import COUNT_COLUMNS
from cellopt.runners.paper.labels import pairs
from cellopt.runners.paper.ranking import gaps_to_best, signs
from cellopt.runners.study.measures import CASE, SAME_PROBLEM, shifted_geometric_mean
from cellopt.runners.study.store import Record

SECONDS_SHIFT, NODES_SHIFT = 1.0, 100.0
_METHOD = ["problem", "configuration"]
_BOTH = [*CASE, "configuration"]


def study_tables(runs: pd.DataFrame, records: Sequence[Record]) -> dict[str, pd.DataFrame]:
    solving, bounding = runs[runs["goal"] == "solve"], runs[runs["goal"] == "bound"]
    tables = {
        "flags": _flags(runs),
        "best": _best(runs),
        "summary": _summary(solving),
        "lp_gaps": _lp_gaps(bounding),
        "bounds": _bounds(bounding),
        "restricted": _restricted(runs),
        "seeds": _seeds(solving),
        "effort": _effort(solving),
        "failures": runs.loc[runs["failed"], [*_BOTH, "seed", "status", "note"]].rename(columns={"note": "reason"}),
        "limits": _limits(records),
        "machines": _machines(records),
    }
    names = {"case": "instance", "configuration": "method"}
    digits = {"primal_integral": 3, "sgm_primal_integral": 3, "sgm_nodes": 1}
    return {name: table.round(digits).rename(columns=names).reset_index(drop=True) for name, table in tables.items()}


def _leaders(runs: pd.DataFrame, column: str, by: list[str]) -> pd.DataFrame:
    """The run of each group with the best objective or bound; of equals, the quickest."""
    rank = signs(runs) * runs[column] * (1 if column == "objective" else -1)
    ranked = runs.assign(rank=rank).dropna(subset=column).sort_values(["rank", "seconds"], kind="stable")
    return ranked.drop_duplicates(by)


def _flags(runs: pd.DataFrame) -> pd.DataFrame:
    plans = _leaders(runs, "objective", SAME_PROBLEM)[[*SAME_PROBLEM, "configuration", "key"]]
    plans = plans.rename(columns={"configuration": "plan_by", "key": "plan_key"})
    columns = [*_BOTH, "seed", "status", "bound", "best_objective", "plan_by", "key", "plan_key"]
    return runs[runs["flagged"]].merge(plans, on=SAME_PROBLEM)[columns]


def _best(runs: pd.DataFrame) -> pd.DataFrame:
    sound = runs[~runs["flagged"]]
    table = runs[[*CASE, "maximise"]].drop_duplicates(CASE)
    for column, source, credit in (("objective", runs, "plan_by"), ("bound", sound, "bound_by")):
        leaders = _leaders(source, column, CASE)[[*CASE, column, "configuration"]]
        table = table.merge(leaders.rename(columns={"configuration": credit}), on=CASE, how="left")
    table["gap"] = _gaps(table["objective"], table["bound"], signs(table))
    infeasible = set(sound.loc[sound["status"] == "infeasible", CASE].itertuples(index=False, name=None))
    table["infeasible"] = [case in infeasible for case in zip(table["problem"], table["case"])]
    return table[[*CASE, "objective", "bound", "gap", "plan_by", "bound_by", *["infeasible"] * bool(infeasible)]]


def _summary(runs: pd.DataFrame) -> pd.DataFrame:
    in_seconds = partial(shifted_geometric_mean, shift=SECONDS_SHIFT)
    table = runs.groupby(_METHOD, sort=False).agg(
        instances=("case", "nunique"),
        runs=("key", "size"),
        solved=("solved", "sum"),
        with_plan=("objective", "count"),
        failed=("failed", "sum"),
        sgm_seconds=("charged_seconds", in_seconds),
        mean_primal_gap=("primal_gap", "mean"),
        sgm_primal_integral=("primal_integral", in_seconds),
    )
    nodes = runs["nodes"].astype(float).groupby([runs[name] for name in _METHOD])
    return table.assign(sgm_nodes=nodes.agg(partial(shifted_geometric_mean, shift=NODES_SHIFT))).reset_index()


def _seeds(runs: pd.DataFrame) -> pd.DataFrame:
    table = runs.groupby(_BOTH, sort=False).agg(
        runs=("key", "size"),
        with_plan=("objective", "count"),
        best=("objective", "min"),
        mean=("objective", "mean"),
        worst=("objective", "max"),
        deviation=("objective", "std"),
        mean_seconds=("seconds", "mean"),
        primal_integral=("primal_integral", "mean"),
        maximise=("maximise", "any"),
    )
    upward = table.pop("maximise")
    best, worst = table["best"].mask(upward, table["worst"]), table["worst"].mask(upward, table["best"])
    return table.assign(best=best, worst=worst).reset_index()


def _effort(runs: pd.DataFrame) -> pd.DataFrame:
    counted = runs[runs["iterations_done"].notna()].astype(dict.fromkeys(COUNT_COLUMNS, float))
    return counted.groupby(_BOTH, sort=False)[[*COUNT_COLUMNS, "seconds"]].mean().round(2).reset_index()


def _bounds(runs: pd.DataFrame) -> pd.DataFrame:
    table = runs.assign(**gaps_to_best(runs))
    return table[[*_BOTH, "bound", "best_objective", "bound_gap", "lp_gap", "columns", "rows", "seconds"]]


def _restricted(runs: pd.DataFrame) -> pd.DataFrame:
    """Each run may have narrowed the instance in its own way, so these are not set against other runs' plans."""
    columns = [*_BOTH, "seed", "objective", "restricted_bound", "restricted_gap", "restricted_status"]
    return runs.loc[runs["restricted_status"].notna(), columns]


def _lp_gaps(runs: pd.DataFrame) -> pd.DataFrame:
    """A run that proved nothing counts as a gap of 100%, wherever there is a plan to measure against."""
    table = _bounds(runs).assign(lp=runs["lp_bound"].notna())
    table["counted"] = table["bound_gap"].fillna(1.0).where(table["best_objective"].notna())
    summary = table.groupby(_METHOD, sort=False).agg(
        runs=("case", "size"),
        with_bound=("bound", "count"),
        lps_solved=("lp", "sum"),
        mean_lp_gap=("lp_gap", "mean"),
        mean_gap=("counted", "mean"),
        worst_gap=("counted", "max"),
        sgm_seconds=("seconds", partial(shifted_geometric_mean, shift=SECONDS_SHIFT)),
    )
    return summary.reset_index()


def _gaps(objectives: pd.Series, bounds: pd.Series, sign: pd.Series) -> pd.Series:
    gaps = [None if pd.isna(a) or pd.isna(b) else relative_gap(a, b) for a, b in zip(sign * objectives, sign * bounds)]
    return pd.Series(gaps, index=objectives.index, dtype=float)


def _limits(records: Sequence[Record]) -> pd.DataFrame:
    columns = ["time_limit", "iterations", "threads", "gap"]
    specs = pd.DataFrame([record["spec"] for record in records]).astype({"time_limit": float, "iterations": "Int64"})
    seeds = specs.groupby(columns, sort=False, dropna=False)["seed"]
    table = seeds.agg(seeds=lambda each: format_ranges(sorted(set(each))), runs="size").reset_index()
    return table.rename(columns={"gap": "gap_limit"})


def _machines(records: Sequence[Record]) -> pd.DataFrame:
    columns = ["processor", "cores", "memory_gb", "system", "versions"]
    known = [record["environment"] for record in records if record["environment"]]
    table = pd.DataFrame([each["hardware"] | {"versions": pairs(each["versions"])} for each in known], columns=columns)
    return table.groupby(columns, sort=False, dropna=False).size().reset_index(name="runs")
