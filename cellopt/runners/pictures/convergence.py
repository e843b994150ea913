"""The best plan and the bound over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cellopt.runners.pictures.canvas import BOUND_COLOUR, PLAN_COLOUR, legend_below, paper_figure, plain_numbers

_ROUNDING = 1e-4


def convergence(trace: pd.DataFrame, seconds: float) -> Any:
    figure, (axes,) = paper_figure(2.6)
    lines, finals = {}, []
    for column, label, colour in (("objective", "best plan", PLAN_COLOUR), ("bound", "bound", BOUND_COLOUR)):
        known = trace.dropna(subset=column).drop_duplicates(column)
        if len(known):
            times, values = [*known["seconds"], seconds], [*known[column], known[column].iloc[-1]]
            marked = list(range(len(known)))
            [lines[label]] = axes.step(times, values, ".-", where="post", color=colour, label=label, markevery=marked)
            finals.append(values[-1])
    if "best plan" in lines:
        focus(axes, finals[0], finals)
    axes.set(xlabel="seconds", ylabel="objective", xlim=(0, None))
    plain_numbers(axes)
    if lines:
        legend_below(figure, lines)
    return figure


def focus(axes: Any, best: float, finals: Sequence[float]) -> None:
    """Keep to the values near the best plan and the final ones: a poor first plan or bound would flatten them."""
    low, high = axes.get_ylim()
    distances = np.abs(np.unique(np.concatenate([line.get_ydata() for line in axes.lines]).astype(float)) - best)
    apart = distances[distances > _ROUNDING * abs(best)]
    usual = min(2 * float(np.quantile(apart, 0.75)), abs(best)) if len(apart) else 0.0
    if reach := 1.1 * max(usual, *(abs(value - best) for value in finals)):
        axes.set_ylim(max(low, best - reach), min(high, best + reach))
