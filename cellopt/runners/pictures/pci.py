"""A PCI plan's pictures and audit tables: the network before and after, and the conflicts that remain."""

from typing import Any

import numpy as np
import pandas as pd

from cellopt.instances.pci.plans import changed_cells
from cellopt.models.base import Floats
from cellopt.models.pci import SAME, UNASSIGNED, Network, Plan, Term
from cellopt.runners.formatting import number
from cellopt.runners.pictures.canvas import BOUND_COLOUR, MUTED_COLOUR, PLAN_COLOUR, new_figure

_CLASH_COLOUR = "#b3122e"
_CLASS_COLOURS = np.array(["#1f6fb2", "#2e9e6b", "#7a5fb5", "#d4b02a", "#39b8c9", "#8c6d54"])
_MOST_LINES = 20_000


def pictures(network: Network, plan: Plan) -> dict[str, Any]:
    plans = {"plan": plan}
    if network.changed(plan).any():
        plans = {"live": Plan(network.old), "plan": plan}
    placed = np.isfinite(network.xy).all(axis=1).any()
    title = "The network" + (" before and after" if len(plans) > 1 else "")
    return {
        title if placed else f"{title} (no coordinates: neighbours are drawn close together)": _maps(network, plans),
        "Cost at each cell": _ranking(network, plans),
    }


def details(network: Network, plan: Plan) -> dict[str, pd.DataFrame]:
    table = pd.DataFrame({"cell": network.cells, "pci": plan.pci})
    broken = np.zeros(len(table))
    for term in network.terms:
        clashes = term.clashes(plan.pci)
        count = np.bincount(np.r_[term.cell[clashes], term.neighbour[clashes]], minlength=len(table))
        table[term.name] = table.get(term.name, 0) + count
        mendable = clashes[~(network.locked[term.cell[clashes]] & network.locked[term.neighbour[clashes]])]
        broken[np.r_[term.cell[mendable], term.neighbour[mendable]]] += term.hard
    table["cost"] = network.suffered(plan)
    worst = np.lexsort((-table["cost"], -broken))[:10]
    worst = worst[(broken + table["cost"].to_numpy())[worst] > 0]
    return {"Worst cells": table.iloc[worst], "Changed cells": changed_cells(network, plan)}


def _maps(network: Network, plans: dict[str, Plan]) -> Any:
    from matplotlib.lines import Line2D

    priced = [term for term in network.terms if term.modulus != SAME and term.factor]
    main = max(priced, key=lambda term: term.factor / term.modulus, default=None)
    xy = _places(network)
    figure, axes = new_figure(11 if len(plans) > 1 else 7.5, 6.2, columns=len(plans))
    # The view is on the cells that are free.
    shown = xy[np.isfinite(xy).all(axis=1) & (~network.locked | network.locked.all())]
    shown = shown if len(shown) else xy[np.isfinite(xy).all(axis=1)]
    margin = 0.06 * (np.ptp(shown, axis=0).max() or 1000)
    (west, south), (east, north) = shown.min(axis=0) - margin, shown.max(axis=0) + margin
    size = float(np.clip(4000 / len(shown), 0.5, 50))
    for each, (name, plan) in zip(np.atleast_1d(axes), plans.items()):
        colour = _CLASS_COLOURS[plan.pci % (main.modulus if main else 1) % len(_CLASS_COLOURS)]
        each.scatter(*xy.T, size, np.where(network.locked | (plan.pci == UNASSIGNED), MUTED_COLOUR, colour), zorder=3)
        counts = [_draw(each, xy, plan, [main], BOUND_COLOUR, f"mod {main.modulus}")] if main else []
        same = [term for term in network.terms if term.modulus == SAME]
        counts.append(_draw(each, xy, plan, same, _CLASH_COLOUR, "same PCI"))
        each.set(xlim=(west, east), ylim=(south, north), xticks=[], yticks=[], aspect="equal")
        each.set_title(f"{name}: cost {number(network.suffered(plan).sum() / 2)}; {', '.join(counts)}", fontsize=10)
        each.spines[:].set_visible(False)
    key = {"the same PCI": Line2D([], [], color=_CLASH_COLOUR)}
    if main:
        key[f"equal mod {main.modulus} (darker is heavier)"] = Line2D([], [], color=BOUND_COLOUR)
        key[f"a cell, coloured by PCI mod {main.modulus}"] = Line2D([], [], color=PLAN_COLOUR, marker="o", ls="")
    if network.locked.any():
        key["locked"] = Line2D([], [], color=MUTED_COLOUR, marker="o", ls="")
    figure.legend(key.values(), key, frameon=False, ncols=len(key), loc="outside lower center")
    return figure


def _draw(axes: Any, xy: Floats, plan: Plan, terms: list[Term], colour: str, kind: str) -> str:
    """Draw the heaviest clashes as lines, and say how many there are."""
    from matplotlib.collections import LineCollection

    count = 0
    for term in terms:
        clashes = term.clashes(plan.pci)
        count += len(clashes)
        if len(clashes) and term.weight.max() > 0:
            drawn = clashes[np.argsort(-term.weight[clashes], kind="stable")[:_MOST_LINES]]
            strength = np.sqrt(term.weight[drawn] / term.weight.max()) * np.clip(30 / np.sqrt(len(drawn)), 0.3, 0.9)
            ends = np.stack([xy[term.cell[drawn]], xy[term.neighbour[drawn]]], axis=1)
            axes.add_collection(LineCollection(list(ends), colors=colour, linewidths=0.8, alpha=strength))
    return f"{count:,} {kind}"


def _places(network: Network) -> Floats:
    """Coordinates with the cells of a mast spread on a small ring, or a layout of the graph where there are none."""
    placed = np.isfinite(network.xy).all(axis=1)
    if not placed.any():
        return _layout(network)
    masts = pd.DataFrame(np.nan_to_num(network.xy)).groupby([0, 1])
    rank, count = masts.cumcount().to_numpy(), masts[0].transform("size").to_numpy()
    shown = placed & ~network.locked if (placed & ~network.locked).any() else placed
    ring = (np.ptp(network.xy[shown], axis=0).max() or 1000) * min(0.03, 0.3 / np.sqrt(shown.sum())) * (count > 1)
    angle = 2 * np.pi * rank / count
    return network.xy + ring[:, None] * np.column_stack([np.sin(angle), np.cos(angle)])


def _layout(network: Network) -> Floats:
    """Pivot scaling of the distances in hops, with each axis evened out by rank."""
    from scipy import sparse
    from scipy.sparse.csgraph import dijkstra

    count, rng = len(network.cells), np.random.default_rng(0)
    pairs = np.concatenate([[term.cell, term.neighbour] for term in network.terms if term.name != "confusion"], axis=1)
    graph = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (count, count))
    hops = dijkstra(graph, directed=False, unweighted=True, indices=rng.permutation(count)[:40])
    hops = np.where(np.isinf(hops), hops[np.isfinite(hops)].max() + 1, hops) ** 2
    hops -= hops.mean(axis=0)
    directions = np.linalg.svd(hops - hops.mean(axis=1, keepdims=True), full_matrices=False)[2]
    xy = np.resize(directions[:2], (2, count)).T + rng.normal(0, 0.03 / np.sqrt(count), (count, 2))
    return xy.argsort(axis=0).argsort(axis=0).astype(float)


def _ranking(network: Network, plans: dict[str, Plan]) -> Any:
    figure, axes = new_figure(8, 3)
    free = ~network.locked | network.locked.all()
    for name, plan in plans.items():
        cost = np.sort(network.suffered(plan)[free])[::-1]
        axes.stairs(cost, fill=True, color=PLAN_COLOUR if name == "plan" else MUTED_COLOUR, alpha=0.8, label=name)
    axes.set(xlabel="free cells, worst first", ylabel="cost of the cell's pairs")
    figure.legend(frameon=False, ncols=2, loc="outside upper right")
    return figure
