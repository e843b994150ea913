"""The indicators of section 4.4: how interference spreads over TRXs and over frames."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from cellopt.models.base import Floats, Ints
from cellopt.models.fap import UNASSIGNED, Network
from cellopt.models.hopping.plan import Plan
from cellopt.models.hopping.settings import Settings
from cellopt.models.hopping.simulation import mean_interference, observations


class Deferred(Mapping[str, Any]):
    """Values that are worked out when first read, which spares a search all but those of its last plan."""

    def __init__(self, compute: Callable[[], dict[str, Any]]) -> None:
        self._compute = compute

    @cached_property
    def _values(self) -> dict[str, Any]:
        return self._compute()

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


def categories(interference: Floats) -> Ints:
    """Section 4.4.1: the quarter, 1 to 4, of the range from 0 to the highest value that each value is in."""
    return np.maximum(np.ceil(4 * interference / (interference.max() or 1.0)), 1).astype(np.int64)


def bad_runs(interference: Floats) -> Ints:
    """For each TRX and frame, the run of consecutive frames in category 3 or 4 that ends there."""
    frame = np.arange(interference.shape[1])
    return frame - np.maximum.accumulate(np.where(categories(interference) >= 3, -1, frame), axis=1)


def indicators(network: Network, plan: Plan, settings: Settings, suffered: Floats) -> dict[str, Any]:
    worst, length = int(suffered.argmax()), plan.allocation.length
    kpis: dict[str, Any] = {
        "total": float(suffered.sum()),
        "trx_mean": float(suffered.mean()),
        "trx_max": float(suffered.max()),
        "trx_std": float(suffered.std()),
        "worst_trx": f"{network.cells[network.cell_of[worst]]}/{network.number_of[worst]}",
        "hopping_trxs": int(plan.allocation.hops(network).sum()),
        "mean_list_length": float(length[length > 0].mean()) if length.any() else None,
    }
    if settings.synchronisation == "async":
        kpis["trx_mean_whole_hits"] = float(mean_interference(network, plan, settings, whole_hits=True).mean())
    draws = [_over_frames(network, *seen) for seen in observations(network, plan, settings)]
    for name in draws[0]:
        values = np.array([draw[name] for draw in draws])
        kpis[name] = values.mean(axis=0).tolist()
        if len(draws) > 1:
            kpis[f"{name}_standard_error"] = (values.std(axis=0, ddof=1) / np.sqrt(len(draws))).tolist()
    return kpis


def _over_frames(network: Network, interference: Floats, channel: Ints) -> dict[str, Any]:
    runs = bad_runs(interference)
    i, j, gap, _ = network.separated_trxs
    too_close = [((np.abs(at[i] - at[j]) < gap) & (np.minimum(at[i], at[j]) != UNASSIGNED)).sum() for at in channel.T]
    return {
        "horizon_total": interference.sum(axis=0).mean(),
        "worst_cumulative": interference.sum(axis=1).max(),
        "worst_frame": interference.max(),
        "category_shares": np.bincount(categories(interference).ravel(), minlength=5)[1:] / interference.size,
        "bad_frames_per_trx": (runs > 0).sum(axis=1).mean(),
        "consecutive_bad_pairs": (runs > 1).sum(),
        "longest_bad_run": runs.max(),
        "close_pairs_per_frame": np.mean(too_close),
    }
