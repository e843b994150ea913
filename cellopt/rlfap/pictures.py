"""A plan's pictures and tables: what it breaks, and how it uses the spectrum."""

from typing import Any

import numpy as np
import pandas as pd

from cellopt.rlfap.network import NONE, Network, Plan
from cellopt.toolkit import new_figure

_KEPT_COLOUR = "#1f6fb2"
_PAID_COLOUR = "#d1642b"
_MOST_CLASSES = 8
_LISTED = 15


def pictures(network: Network, plan: Plan) -> dict[str, Any]:
    figures = {"Each link's frequency": _assignment(network, plan), "Use of each frequency": _use(network, plan)}
    if np.isfinite(network.constraints.cost).any():
        figures["Soft constraints by their cost"] = _classes(network, plan)
    return figures


def details(network: Network, plan: Plan) -> dict[str, pd.DataFrame]:
    ids, f = np.array(network.links, dtype=object), plan.frequency
    rules, moved = network.constraints.take(network.broken(plan)), network.moved(plan)
    broken = {
        "link": ids[rules.first],
        "other": ids[rules.second],
        "apart": np.abs(f[rules.first] - f[rules.second]),
        "should_be": [f"{'exactly' if exact else 'more than'} {d}" for exact, d in zip(rules.exact, rules.distance)],
        "cost": rules.cost,
    }
    moves = {"link": ids[moved], "from": network.present[moved], "to": f[moved], "cost": network.move_cost[moved]}
    tables = {"Dearest broken constraints": pd.DataFrame(broken), "Dearest moves": pd.DataFrame(moves)}
    return {title: table.nlargest(_LISTED, "cost") for title, table in tables.items() if len(table)}


def _assignment(network: Network, plan: Plan) -> Any:
    from matplotlib.collections import LineCollection

    figure, axes = new_figure(8, 4.5)
    f, rules = plan.frequency, network.constraints.take(network.broken(plan))
    points, size = np.column_stack([np.arange(len(f)) + 1, f]), float(np.clip(2000 / len(f), 3, 30))
    moved = network.moved(plan)
    axes.scatter(*points[(f != NONE) & ~moved].T, size, _KEPT_COLOUR, linewidths=0, label="link")
    if moved.any():
        axes.scatter(*points[moved].T, 2 * size, "#222", marker="x", linewidths=0.8, label="moved link")
    if len(rules):
        weight = np.log1p(np.minimum(rules.cost, rules.cost[np.isfinite(rules.cost)].max(initial=1)))
        lines = np.stack([points[rules.first], points[rules.second]], axis=1)
        style = {"colors": _PAID_COLOUR, "linewidths": 0.3 + 1.5 * weight / (weight.max() or 1), "alpha": 0.7}
        axes.add_collection(LineCollection(list(lines), label="broken constraint (thicker is dearer)", **style))
    axes.set(xlabel="link, in the order of the instance", ylabel="frequency")
    axes.locator_params(integer=True)
    figure.legend(frameon=False, ncols=3, loc="outside upper right")
    return figure


def _use(network: Network, plan: Plan) -> Any:
    figure, axes = new_figure(8, 3)
    place, frequencies = network.place_of(plan.frequency), network.frequencies
    width = 0.8 * np.diff(frequencies).min() if len(frequencies) > 1 else 0.8
    axes.bar(frequencies, np.bincount(place[place != NONE], minlength=len(frequencies)), width, color=_KEPT_COLOUR)
    axes.set(xlabel="frequency", ylabel="links")
    axes.locator_params(integer=True)
    return figure


def _classes(network: Network, plan: Plan) -> Any:
    """Many different costs are grouped by their power of ten."""
    figure, axes = new_figure(8, 3)
    soft = np.isfinite(network.constraints.cost)
    cost, broken = network.constraints.cost[soft], network.broken(plan)[soft]
    grouped = len(np.unique(cost)) > _MOST_CLASSES
    if grouped:
        cost = np.where(cost > 0, 10 ** np.floor(np.log10(np.where(cost > 0, cost, 1))), 0)
    costs, kind = np.unique(cost, return_inverse=True)
    total, paid = np.bincount(kind), np.bincount(kind, broken).astype(int)
    bars = axes.barh(np.arange(len(costs)), 100 * paid / total, color=_PAID_COLOUR)
    axes.bar_label(bars, [f"{some:,} of {every:,}" for some, every in zip(paid, total)], padding=3)
    axes.set_yticks(np.arange(len(costs)), [f"{'from ' * grouped}{each:,.10g}" for each in costs])
    axes.set(xlabel="broken (%)", ylabel="cost", xlim=(0, max(120 * (paid / total).max(), 1)))
    return figure
