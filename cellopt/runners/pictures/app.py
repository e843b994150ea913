"""Maps of best server and CIR, beside the reference plan's, and tables for reports."""

from typing import Any

import numpy as np
import pandas as pd

from cellopt.models.app import Network, Plan
from cellopt.models.app.criteria import Reception, criteria, load, receive
from cellopt.models.base import Floats
from cellopt.runners.pictures.canvas import PLAN_COLOUR, new_figure
from cellopt.runners.pictures.sectors import draw_directions

_CIR_COLOURS = ("#b2182b", "#f4a582", "#d1e5f0", "#4393c3")


def pictures(network: Network, plan: Plan) -> dict[str, Any]:
    plans = {"this plan": plan} | ({} if network.reference is None else {"reference plan": network.reference})
    heard = {title: receive(network, each, network.separation(each)) for title, each in plans.items()}
    if not np.isfinite(network.xy).all():
        return {"CIR of the covered pixels": _distribution(network, heard)}
    return {"Best server": _servers(network, plans, heard), "CIR": _quality(network, plans, heard)}


def details(network: Network, plan: Plan) -> dict[str, pd.DataFrame]:
    separation = network.separation(plan)
    reception = receive(network, plan, separation)
    loads, low = load(network, plan, separation, reception), reception.below(network.settings.cir_target)
    antennas = {
        "antenna": network.antennas,
        "power": plan.power,
        "trxs": loads.trxs,
        "offered": loads.offered,
        "blocked": loads.blocked,
        "below target": np.bincount(reception.server[low], network.traffic[low], len(plan.power)),
    }
    worst = pd.DataFrame(antennas)[plan.on].sort_values("below target", ascending=False, kind="stable")
    return {"Active antennas, the most interfered first": worst.round(2)} | _against_reference(network, plan)


def _against_reference(network: Network, plan: Plan) -> dict[str, pd.DataFrame]:
    if network.reference is None:
        return {}
    ours, theirs = criteria(network, plan), criteria(network, network.reference)
    names = ("traffic_below_target", "coverage", "traffic_coverage", "carried", "blocked", "excess", "cost")
    rows = [(name.replace("_", " "), ours[name], theirs[name]) for name in (*names, "antennas", "sites", "trxs")]
    return {"Beside the reference plan": pd.DataFrame(rows, columns=["criterion", "this plan", "reference"])}


def _servers(network: Network, plans: dict[str, Plan], heard: dict[str, Reception]) -> Any:
    figure, panels = _panels(network, plans)
    for axes, reception in zip(panels, heard.values()):
        colour = np.where(reception.covered, reception.server * 7 % 20, np.nan)
        _paint(axes, network.xy, colour, cmap="tab20", vmin=-0.5, vmax=19.5)
    return figure


def _quality(network: Network, plans: dict[str, Plan], heard: dict[str, Reception]) -> Any:
    from matplotlib.colors import ListedColormap

    figure, panels = _panels(network, plans)
    edges = sorted((network.settings.cir_low, network.settings.cir_target))
    edges.append(edges[-1] + 8)
    for axes, reception in zip(panels, heard.values()):
        band = np.where(reception.covered, 3 - np.sum([reception.below(edge) for edge in edges], axis=0), np.nan)
        painted = _paint(axes, network.xy, band, cmap=ListedColormap(_CIR_COLOURS), vmin=-0.5, vmax=3.5)
    bar = figure.colorbar(painted, ax=list(panels), ticks=[0.5, 1.5, 2.5], shrink=0.7)
    bar.set_ticklabels([f"{edge:g}" for edge in edges])
    bar.set_label("CIR (dB); white is not covered")
    return figure


def _panels(network: Network, plans: dict[str, Plan]) -> tuple[Any, Any]:
    width, height = np.ptp(network.xy, axis=0) + 1e-9
    figure, axes = new_figure(1 + 5 * len(plans), 0.9 + 4.5 * np.clip(height / width, 0.3, 1.3), columns=len(plans))
    panels = np.atleast_1d(axes)
    for panel, (title, plan) in zip(panels, plans.items()):
        panel.set(title=f"{title}: {plan.on.sum()} antennas", aspect="equal")
        draw_directions(panel, network.antenna_xy[plan.on], network.azimuth[plan.on])
    return figure, panels


def _paint(axes: Any, xy: Floats, values: Floats, **colours: Any) -> Any:
    """As an image where the pixels lie on a grid, and otherwise as dots."""
    (xs, column), (ys, row) = (np.unique(xy[:, axis], return_inverse=True) for axis in (0, 1))
    if min(len(xs), len(ys)) < 2 or len(xs) * len(ys) > 10 * len(xy):
        return axes.scatter(*xy.T, c=values, s=np.clip(40_000 / len(xy), 1, 80), marker="s", linewidths=0, **colours)
    image = np.full((len(ys), len(xs)), np.nan)
    image[row, column] = values
    return axes.pcolormesh(xs, ys, image, shading="nearest", **colours)


def _distribution(network: Network, heard: dict[str, Reception]) -> Any:
    figure, axes = new_figure()
    thresholds = np.linspace(-10, 40, 101)
    for title, reception in heard.items():
        axes.plot(thresholds, [network.traffic[reception.below(db)].sum() for db in thresholds], label=title)
    axes.axvline(network.settings.cir_target, color=PLAN_COLOUR, linestyle=":", label="target")
    axes.set(xlabel="CIR (dB)", ylabel="covered traffic below it")
    figure.legend(frameon=False, ncols=3, loc="outside upper right")
    return figure
