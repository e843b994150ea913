"""Profiles and convergence, from the judged runs of one problem."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cellopt.runners.paper.ranking import primal_gaps, signs
from cellopt.runners.pictures.canvas import MUTED_COLOUR, legend_below, literal, paper_figure, plain_numbers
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
    """The shares of runs by time to a proof, where methods compete for one, and by gap to the best plan."""
    proves = (runs["bound"].notna() | runs["solved"]).groupby(runs["configuration"]).transform("any")
    provers = competing(runs[proves])
    gaps = primal_gaps(runs).where(runs["objective"].notna() | runs["solved"], np.inf).clip(lower=_LEAST_GAP)
    by_time = bool(provers["solved"].any())
    # Where every run reaches the best plan, the curves of the gap are one flat line.
    by_gap = not by_time or bool((gaps > _LEAST_GAP).any())
    figure, panels = paper_figure(2.8, columns=by_time + by_gap)
    lines: dict[str, Any] = {}
    if by_gap:
        lines |= _profile(panels[-1], gaps, runs["configuration"], (_LEAST_GAP, 1.0), style)
        panels[-1].set(xscale="log", xlabel="gap to the best plan")
        panels[-1].xaxis.set_major_formatter(lambda gap, _: f"{100 * gap:g}%")
    if by_time:
        ratios = time_ratios(provers)
        span = (1.0, max(2.0, 1.3 * ratios[np.isfinite(ratios)].max()))
        lines |= _profile(panels[0], ratios, provers["configuration"], span, style)
        log_ticks(panels[0])
        panels[0].set(xlabel="time to a proof / fastest time")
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
    axes.set(xlabel="seconds", ylabel="objective")
    axes.set_title(literal(runs["case"].iloc[0], 60), fontsize="medium")
    log_ticks(axes)
    plain_numbers(axes)
    legend_below(figure, lines | (bound_key() if dashed else {}))
    return figure


def log_ticks(axes: Any) -> None:
    """A logarithmic horizontal axis with plain labels, of which even a short range has several."""
    from matplotlib.ticker import LogLocator, MaxNLocator

    axes.set_xscale("log")
    left, right = axes.get_xlim()
    steps = (1,) if right > 200 * left else (1, 2, 5)
    axes.xaxis.set_major_locator(LogLocator(subs=steps) if right > 8 * left else MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")


def bound_key() -> dict[str, Any]:
    from matplotlib.lines import Line2D

    return {"bound": Line2D([], [], color="black", linestyle="--", linewidth=1)}


def method_figures(runs: pd.DataFrame, traces: Mapping[Any, Trace], most_cases: int) -> dict[str, Any]:
    """By name: the profiles, if methods compete, and the convergence on the first instances."""
    style, rivals = styles(list(runs["configuration"].unique())), competing(runs)
    figures = {"profiles": profiles(rivals, style)} if len(rivals) else {}
    for case in runs["case"].unique()[:most_cases]:
        if figure := convergence(runs[runs["case"] == case], traces, style):
            figures[f"convergence {case}"] = figure
    return figures
