"""An upgrade plan's pictures: the loads before and after, the problem zones, and what is built."""

from typing import Any

import numpy as np
import pandas as pd

from cellopt.models.base import Floats, Ints
from cellopt.models.memo import per_instance
from cellopt.models.upgrade import KINDS, Network, Plan
from cellopt.models.upgrade.network import Loads
from cellopt.runners.pictures.canvas import BOUND_COLOUR, MUTED_COLOUR, PLAN_COLOUR, new_figure

_MARKERS = ("*", "o", "^")
_MOST_ZONE_LABELS = 12


@per_instance
def _before(network: Network) -> tuple[Loads, Ints]:
    """The existing network's loads and problem zones."""
    return network.loads(Plan(network.existing)), network.problem_zones(Plan(network.existing))


def pictures(network: Network, plan: Plan) -> dict[str, Any]:
    after = network.loads(plan)
    figures = {"Cell loads before and after": _ranking(network, after)}
    if network.pixel_xy is None or network.location_xy is None:
        return figures
    title = "Load of each pixel's cell: the problem zones before, and the upgrades after"
    return {title: _maps(network, plan, after, network.pixel_xy / 1000, network.location_xy / 1000)} | figures


def details(network: Network, plan: Plan) -> dict[str, pd.DataFrame]:
    loads, (before, zone) = network.loads(plan), _before(network)
    cells = pd.DataFrame(
        {
            "cell": [network.cells[cell] for cell in loads.cells],
            "load": loads.load,
            "load_before": pd.Series(before.load, before.cells).reindex(loads.cells).to_numpy(),
            "traffic_mbps": loads.coupling.by_cell(loads.coupling.traffic),
        }
    )
    pixels = pd.DataFrame({"zone": zone + 1, "overload": before.overload})
    zones = pixels[pixels["zone"] > 0].groupby("zone")["overload"].agg(pixels="size", overload_mbps="sum")
    return {"Busiest cells": cells.nlargest(10, "load"), "Problem zones of the existing network": zones.reset_index()}


def _ranking(network: Network, after: Loads) -> Any:
    figure, axes = new_figure(8, 3)
    for label, loads, colour in (("before", _before(network)[0], MUTED_COLOUR), ("after", after, PLAN_COLOUR)):
        label += " (they diverge; at least)" if loads.diverge else ""
        axes.plot(np.arange(len(loads.load)) + 1, np.sort(loads.load)[::-1], ".-", color=colour, label=label)
    axes.axhline(network.settings.load_limit, color=BOUND_COLOUR, linestyle="--", label="limit")
    axes.set(xlabel="cells, busiest first", ylabel="load", ylim=(0, min(axes.get_ylim()[1], 3)))
    figure.legend(frameon=False, ncols=3, loc="outside upper right")
    return figure


def _maps(network: Network, plan: Plan, after: Loads, pixel_km: Floats, site_km: Floats) -> Any:
    from matplotlib.collections import PolyCollection
    from scipy.spatial import KDTree

    side = np.median(KDTree(pixel_km).query(pixel_km, k=2)[0][:, 1]) if len(pixel_km) > 1 else 0.1
    squares = pixel_km[:, None] + (side or 0.1) / 2 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    width, height = np.ptp(squares.reshape(-1, 2), axis=0)
    figure, panels = new_figure(9.5, float(np.clip(3.9 * height / width + 1.3, 3.5, 8)), columns=2)
    (before, zone), limit = _before(network), network.settings.load_limit
    stands = np.diff(network.first_cell)[network.existing] > 0
    for axes, title, loads in zip(panels, ("before", "after"), (before, after)):
        coupling = loads.coupling
        shade = (
            np.bincount(coupling.pixel, coupling.traffic * loads.load[coupling.cell], len(pixel_km)) / network.demand
        )
        # Blue turns to red at the limit.
        mesh = PolyCollection(list(squares), array=shade, cmap="RdBu_r", clim=(0, 2 * limit), antialiased=False)
        axes.add_collection(mesh)
        axes.scatter(*site_km[stands].T, 14, "black", marker="^", label="site" if loads is before else None)
        axes.set(title=title, xlabel="x (km)", aspect="equal", facecolor="#dfe3d6")
    panels[0].set(ylabel="y (km)")
    panels[0].scatter(*site_km[~stands].T, 4, "black", marker="o", label="candidate")

    panels[0].add_collection(PolyCollection(list(squares[zone >= 0]), facecolors="none", hatch="////", linewidths=0))
    for number in range(min(zone.max() + 1, _MOST_ZONE_LABELS)):
        members = pixel_km[zone == number]
        box = {"boxstyle": "circle", "facecolor": "white", "pad": 0.15}
        panels[0].annotate(
            str(number + 1), members[members.sum(1).argmax()], (4, 4), textcoords="offset points", bbox=box
        )
    for kind, (name, marker) in enumerate(zip(KINDS, _MARKERS)):
        built = (plan.option != network.existing) & (network.kind[plan.option] == kind)
        if built.any():
            size = 220 if marker == "*" else 60
            panels[1].scatter(*site_km[built].T, size, "gold", marker=marker, edgecolors="black", label=name, zorder=3)
    figure.colorbar(mesh, ax=panels, label="load", shrink=0.7, extend="max").ax.axhline(limit, color="black")
    figure.legend(frameon=False, ncols=5, loc="outside lower center")
    return figure
