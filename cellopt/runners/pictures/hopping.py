"""A hopping plan's pictures, after Figures 4.2, 4.3 and 4.6 of the thesis."""

from typing import Any

import numpy as np
import pandas as pd

from cellopt.models.base import Floats, Ints
from cellopt.models.hopping.gsm import CYCLIC
from cellopt.models.hopping.indicators import bad_runs
from cellopt.models.hopping.instance import Hopping
from cellopt.models.hopping.plan import Allocation, Plan, static_plan
from cellopt.models.hopping.simulation import observations
from cellopt.runners.pictures.canvas import BOUND_COLOUR, MUTED_COLOUR, PLAN_COLOUR, new_figure

_COLOURS = {"static": MUTED_COLOUR, "cyclic": BOUND_COLOUR, "random": "#8a5fb0", "optimised sequences": "#2e9468"}
# Each size of allocation is simulated for each kind of hopping, so a large network gets fewer.
_MOST_SIZES, _FEWEST_SIZES, _TRXS_IN_ALL = 6, 3, 6000


def pictures(instance: Hopping, plan: Plan) -> dict[str, Any]:
    from cellopt.heuristics.hopping.allocation import baseband, brief_run, grow, static_channels, within

    network, own = instance.network, _frames(instance, plan)
    static = plan.allocation.origin
    if static is None:
        static = static_channels(brief_run(instance), within(network, plan.allocation))
    if static is None:
        return {"Worst cumulative interference": _cumulative(own, _kinds(instance, plan.allocation, None))}

    count = np.clip(_TRXS_IN_ALL // len(network.cell_of), _FEWEST_SIZES, _MOST_SIZES)
    asked = instance.settings.growth
    sizes = np.linspace(0, max(asked, _MOST_SIZES - 1), count).round().astype(int)
    sizes[np.abs(sizes - asked).argmin()] = asked
    allocation, by_size, spare = baseband(network, static), {}, []
    for size, passes in zip(sizes.tolist(), np.diff(sizes, prepend=0).tolist()):
        allocation = grow(network, allocation, passes)
        by_size[size] = _kinds(instance, allocation, static)
        spare.append(_spare(instance, allocation))
    return {
        "Worst cumulative interference": _cumulative(own, by_size[asked]),
        "Interference against the size of the allocation": _by_size(
            spare, list(by_size.values()), _spare(instance, plan.allocation), own
        ),
    }


def details(instance: Hopping, plan: Plan) -> dict[str, pd.DataFrame]:
    """The mean is exact. The other columns cover the horizon, in the first draw of the clocks."""
    network, frames = instance.network, _frames(instance, plan)
    runs = bad_runs(frames)
    table = pd.DataFrame(
        {
            "cell": np.array(network.cells, dtype=object)[network.cell_of],
            "trx": network.number_of,
            "mean": instance.suffered(plan),
            "max": frames.max(axis=1),
            "std": frames.std(axis=1).round(12),
            "bad_frames": (runs > 0).sum(axis=1),
            "longest_bad_run": runs.max(axis=1),
        }
    )
    return {"Interference by TRX, worst first": table.sort_values("mean", ascending=False, kind="stable")}


def _frames(instance: Hopping, plan: Plan) -> Floats:
    return next(observations(instance.network, plan, instance.settings))[0]


def _spare(instance: Hopping, allocation: Allocation) -> float:
    spare = (allocation.length - allocation.hoppers(instance.network))[allocation.length > 0]
    return float(spare.mean()) if len(spare) else 0.0


def _kinds(instance: Hopping, allocation: Allocation, static: Ints | None) -> dict[str, Floats]:
    """interference[trx, frame] for each kind of hopping on one allocation."""
    from cellopt.heuristics.hopping.baselines import drawn_plan, random_hsns
    from cellopt.heuristics.hopping.sequences import build_sequences

    network, rng = instance.network, np.random.default_rng(0)
    plans = {} if static is None else {"static": static_plan(network, static)}
    plans["cyclic"] = drawn_plan(network, allocation, (CYCLIC,), rng)
    plans["random"] = drawn_plan(network, allocation, random_hsns(instance), rng)
    if static is not None and instance.settings.synchronisation == "full":
        plans["optimised sequences"] = build_sequences(network, allocation, static, instance.settings.horizon)[0]
    return {kind: _frames(instance, plan) for kind, plan in plans.items()}


def _cumulative(own: Floats, kinds: dict[str, Floats]) -> Any:
    figure, axes = new_figure(8, 4)
    frame = np.arange(1, own.shape[1] + 1)
    for kind, frames in kinds.items():
        axes.plot(frame, frames.cumsum(axis=1).max(axis=0), color=_COLOURS[kind], label=kind)
    axes.plot(frame, own.cumsum(axis=1).max(axis=0), color=PLAN_COLOUR, linewidth=2.5, label="this plan")
    axes.set(xlabel="frame", ylabel="cumulative interference of the worst TRX", ylim=(0, None))
    figure.legend(frameon=False, ncols=4, loc="outside upper right")
    return figure


def _by_size(spare: list[float], kinds: list[dict[str, Floats]], own_spare: float, own: Floats) -> Any:
    figure, panels = new_figure(8, 3.8, columns=2)
    summaries: dict[str, Any] = {"mean TRX": np.mean, "worst TRX": np.max}
    for axes, (title, summary) in zip(panels, summaries.items()):
        for kind in kinds[0]:
            values = [summary(each[kind].mean(axis=1)) for each in kinds]
            axes.plot(spare, values, marker="o", markersize=3, color=_COLOURS[kind], label=kind)
        axes.plot(own_spare, summary(own.mean(axis=1)), "*", markersize=13, color=PLAN_COLOUR, label="this plan")
        axes.set(title=title, xlabel="mean channels in a list beyond its TRXs", ylim=(0, None))
    panels[0].set_ylabel("interference a frame")
    figure.legend(*panels[0].get_legend_handles_labels(), frameon=False, ncols=5, loc="outside upper center")
    return figure
