"""Profiles and convergence, from the judged runs of one problem."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cellopt.runners.paper.ranking import primal_gaps, signs
from cellopt.runners.pictures.canvas import MUTED_COLOUR, legend_below, literal, paper_figure
from cellopt.runners.pictures.convergence import focus

# Differences of time below this are noise.
_LEAST_SECONDS = 0.01
_LEAST_GAP = 1e-4
_MARKERS = "os^Dv"
Styles = Mapping[str, Mapping[str, Any]]
# Rows of seconds, objective and bound.
Trace = Sequence[Sequence[Any]]


def styles(names: Sequence[str]) -> Styles:
    """One look for each method, in every figure. Later lines are thinner, so that equal curves all show."""
    return {
        name: {
            "color": f"C{index % 10}",
            "marker": _MARKERS[(index + index // 10) % len(_MARKERS)],
            "markerfacecolor": "none",
            "linewidth": width,
        }
        for index, (name, width) in enumerate(zip(names, np.linspace(2.2, 1.0, len(names))))
    }


def competing(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs on those instances on which more than one method ran."""
    return runs[runs.groupby("case")["configuration"].transform("nunique") > 1]


def time_ratios(runs: pd.DataFrame) -> pd.Series:
    """Dolan and Moré's ratio: a run's time to a proof over the least for its instance and seed, or infinity."""
    seconds = runs["seconds"].clip(lower=_LEAST_SECONDS).where(runs["solved"])
    return (
        seconds / seconds.groupby([runs[name] for name in ("case", "seed") if name in runs]).transform("min")
    ).fillna(np.inf)


def profiles(runs: pd.DataFrame, style: Styles) -> Any:
    """The shares of runs by time to a proof, if any run has one, and by gap to the best plan."""
    figure, panels = paper_figure(2.8, columns=1 + bool(runs["solved"].any()))
    gaps = primal_gaps(runs).where(runs["objective"].notna() | runs["solved"], np.inf).clip(lower=_LEAST_GAP)
    lines = _profile(panels[-1], gaps, runs["configuration"], (_LEAST_GAP, 1.0), style)
    panels[-1].set(xscale="log", xlabel="gap to the best plan")
    panels[-1].xaxis.set_major_formatter(lambda gap, _: f"{100 * gap:g}%")
    if len(panels) > 1:
        ratios = time_ratios(runs)
        _profile(panels[0], ratios, runs["configuration"], (1.0, 2 * ratios[np.isfinite(ratios)].max()), style)
        panels[0].set_xscale("log", base=2)
        panels[0].xaxis.set_major_formatter("{x:g}")
        panels[0].set(xlabel="time to a proof, over the fastest's")
    panels[0].set(ylabel="share of runs")
    legend_below(figure, lines)
    return figure


def _profile(
    axes: Any, values: pd.Series, names: pd.Series, span: tuple[float, float], style: Styles
) -> dict[str, Any]:
    lines = {}
    for name, own in values.groupby(names, sort=False):
        steps = np.unique([*span, *own[np.isfinite(own)]])
        shares = np.searchsorted(np.sort(own), steps, side="right") / len(own)
        [lines[name]] = axes.step(steps, shares, where="post", markevery=1 + len(steps) // 12, **style[name])
    axes.set(ylim=(-0.03, 1.03))
    axes.yaxis.set_major_formatter("{x:.0%}")
    return lines


def convergence(runs: pd.DataFrame, traces: Mapping[Any, Trace], style: Styles) -> Any:
    """On one instance, each method's median run: its plan as a full line, and its bound dashed.

    `traces` is by the index of `runs`. There is no figure if no run has a plan or a bound.
    """
    figure, (axes,) = paper_figure(2.8)
    finals, lines, dashed = [], {}, False
    for name, own in runs.groupby("configuration", sort=False):
        median = (signs(own) * own["objective"]).sort_values(kind="stable").index[(len(own) - 1) // 2]
        trace = np.array(traces.get(median, ()), float).reshape(-1, 3)
        for column, line in ((2, "--"), (1, "-")):
            known = trace[~np.isnan(trace[:, column])]
            if len(known):
                times = np.maximum([*known[:, 0], own.loc[median, "seconds"]], _LEAST_SECONDS / 10)
                values = [*known[:, column], known[-1, column]]
                [lines[name]] = axes.step(times, values, line, where="post", markevery=[len(known)], **style[name])
                finals.append(values[-1])
                dashed |= column == 2
    if not finals:
        return None
    best = runs["best_objective"].iloc[0]
    if pd.notna(best):
        axes.axhline(best, color=MUTED_COLOUR, linewidth=0.8, zorder=0)
        focus(axes, best, finals)
    axes.set(xlabel="seconds", ylabel="objective", title=literal(runs["case"].iloc[0], 60), xscale="log")
    axes.xaxis.set_major_formatter("{x:g}")
    left, right = axes.get_xlim()
    axes.xaxis.set_minor_formatter("{x:g}" if right < 5 * left else "")
    legend_below(figure, lines | (bound_key() if dashed else {}))
    return figure


def bound_key() -> dict[str, Any]:
    from matplotlib.lines import Line2D

    return {"dashed: its bound": Line2D([], [], color="black", linestyle="--", linewidth=1)}


def method_figures(runs: pd.DataFrame, traces: Mapping[Any, Trace], most_cases: int) -> dict[str, Any]:
    """By name: the profiles, if methods compete, and the convergence on the first instances."""
    style, rivals = styles(list(runs["configuration"].unique())), competing(runs)
    figures = {"profiles": profiles(rivals, style)} if len(rivals) else {}
    for case in runs["case"].unique()[:most_cases]:
        if figure := convergence(runs[runs["case"] == case], traces, style):
            figures[f"convergence {case}"] = figure
    return figures
