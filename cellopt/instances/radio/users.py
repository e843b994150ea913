"""Simulated users of a sector list, and the cells that each one hears."""

import numpy as np

from cellopt.instances.limits import check_size
from cellopt.instances.radio.traffic import Traffic
from cellopt.models.base import Floats, Ints
from cellopt.models.radio import Propagation, Sectors, nearby_gains

MOST_SIGNALS = 500_000_000


def place_users(sectors: Sectors, rng: np.random.Generator, traffic: Traffic | None, users: int) -> Floats:
    """So many users a sector stand around the sites, or where the traffic is."""
    spacing = _spacing(sectors)
    if traffic is None:
        xy = np.repeat(sectors.xy, users, axis=0)
        return xy + rng.normal(0, 0.5, xy.shape) * np.repeat(spacing, users)[:, None]
    xy = traffic.xy[rng.choice(len(traffic.xy), users * len(sectors), p=traffic.amount / traffic.amount.sum())]
    return xy + rng.normal(0, 0.05 * np.median(spacing), xy.shape)


def gains_in_reach(sectors: Sectors, users: Floats, propagation: Propagation) -> tuple[Ints, Ints, Floats]:
    """Sector, user and gain, for the pairs within about three sites of each other."""
    reach = 3 * float(np.quantile(_spacing(sectors), 0.75))
    signals = _signals(sectors, users, reach)
    advice = "give measured neighbours, or keep fewer rows with --where"
    check_size("the sector list", signals, MOST_SIGNALS, "signals to simulate", advice)
    # Only differences between levels are used, which Hata's range of frequencies and heights hardly affects.
    return nearby_gains(sectors, users, reach, propagation, warn=False)


def _signals(sectors: Sectors, users: Floats, reach: float) -> float:
    """About how many pairs of a sector and a user are in reach, from a sample of the users."""
    from scipy.spatial import KDTree

    heard = KDTree(sectors.xy).query_ball_point(users[:: 1 + len(users) // 1000], reach, return_length=True)
    return float(heard.mean() * len(users))


def _spacing(sectors: Sectors) -> Floats:
    """For each sector, the mean distance to the three nearest other masts; a kilometre for a lone mast."""
    from scipy.spatial import KDTree

    masts = np.unique(sectors.xy, axis=0)
    if len(masts) == 1:
        return np.full(len(sectors), 1000.0)
    distance, _ = KDTree(masts).query(sectors.xy, k=min(4, len(masts)))
    return np.clip(distance[:, 1:].mean(axis=1), 50, 10_000)
