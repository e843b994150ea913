"""Seeded networks, from tiny to the thesis's size, and networks on a user's own sectors."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from cellopt.errors import InputError
from cellopt.instances.app.reference import Operator, central_sites, with_reference
from cellopt.instances.dataset import Dataset, Preset, Request
from cellopt.instances.limits import check_gains
from cellopt.instances.radio import Traffic, read_sectors, read_traffic
from cellopt.models.app import Settings
from cellopt.models.base import Floats
from cellopt.models.radio import Grid, Propagation, Sectors, Shadowing, gain_db, sectors_on_sites, site_layout
from cellopt.models.radio.sectors import DEFAULT_TILT

# A link is left out if even at full power its signal is this far below the least that covers.
_AUDIBLE_DB = 20.0
SITE_COST = 10.0
ANTENNA_COST = 2.0
AROUND_LISTED_POWER_DB = (-6.0, -4.0, -2.0, 0.0, 2.0, 4.0)
_MARGIN_METRES = 500.0
SUBSCRIBERS_A_SECTOR = 500


@dataclass(frozen=True)
class Terrain:
    """`inset` is the share of each side that has no site. Traffic falls off from the centre over `spread` of a side."""

    inset: float = 0.0
    tilt: float = DEFAULT_TILT
    shadowing: Shadowing = field(default_factory=Shadowing)
    spread: float = 0.16
    roughness: float = 0.3


_PLAIN = Terrain()


@dataclass(frozen=True)
class Shape:
    """`busy` pixels carry traffic. The reference plan opens `open_sites`, at the power above the middle."""

    name: str
    antennas: int
    sites: int
    powers: tuple[float, ...]
    columns: int
    rows: int
    step: float
    busy: int
    subscribers: int
    open_sites: int
    crowding: float = 0.0
    terrain: Terrain = _PLAIN
    operator: Operator | None = None

    @property
    def summary(self) -> str:
        return (
            f"{self.antennas} antennas on {self.sites} sites, {len(self.powers)} powers, "
            f"{self.columns * self.rows:,} pixels, {self.subscribers:,} subscribers"
        ) + (", fitted to the thesis's reference plan" if self.operator else "")


def generate(shape: Shape, request: Request) -> Dataset:
    if request.sectors:
        return _on_listed_sectors(shape.step, request)
    if request.traffic:
        raise InputError("--traffic needs --sectors, which says where the antennas stand")
    grid, seed, terrain = Grid(shape.columns, shape.rows, shape.step), request.seed, shape.terrain
    _, width, _, height = grid.extent
    inset = terrain.inset * np.array([width, height])
    site_xy = inset + site_layout(
        shape.sites, width - 2 * inset[0], height - 2 * inset[1], seed=seed, crowding=shape.crowding
    )
    rng = np.random.default_rng(seed)
    per_site = shape.antennas // shape.sites + (rng.permutation(shape.sites) < shape.antennas % shape.sites)
    sectors = sectors_on_sites(site_xy, per_site, seed=seed, tilt=terrain.tilt)
    traffic, density = _town(grid, shape.busy, shape.subscribers, rng, terrain)
    powers = np.tile(shape.powers, (len(sectors), 1))
    # One pixel in seven is enough to place the sites.
    draw = density**shape.operator.focus * (np.arange(len(grid)) % 7 == 0) if shape.operator else traffic
    opened = np.isin(sectors.site_of, central_sites(site_xy, grid.xy, draw, shape.open_sites))
    reference = np.where(opened, shape.powers[len(shape.powers) // 2], np.nan)
    note = f"Generated from seed {seed}: {shape.summary}. No real network."
    dataset = Dataset(shape.name, _tables(sectors, powers, grid, traffic, request, terrain.shadowing), note=note)
    return with_reference(dataset, reference, request.settings, shape.operator)


def _on_listed_sectors(step: float, request: Request) -> Dataset:
    assert request.sectors
    path, sectors = request.sectors.path, read_sectors(request.sectors)
    demand = read_traffic(request.traffic, sectors) if request.traffic else None
    source = request.traffic.path.name if request.traffic else "a generator"
    note = f"Sectors from {path.name}, traffic from {source}. Gains are modelled, from seed {request.seed}."
    return replace(
        on_sectors(str(path), sectors, demand, step, request.seed, request.settings), name=path.stem, note=note
    )


def on_sectors(
    origin: str, sectors: Sectors, demand: Traffic | None, step: float, seed: int, settings: Settings
) -> Dataset:
    """The reference plan is the list itself: every sector on, at its listed power."""
    grid = Grid.around(sectors.xy, step, _MARGIN_METRES) if demand is None else Grid.around(demand.xy, step)
    check_gains(origin, len(sectors), len(grid))
    if demand is None:
        subscribers = SUBSCRIBERS_A_SECTOR * len(sectors)
        traffic = _town(grid, min(len(grid) // 2 + 1, subscribers), subscribers, np.random.default_rng(seed))[0]
    else:
        traffic = demand.on(grid)
    listed = np.round(sectors.power_dbm, 1)
    tables = _tables(
        sectors, listed[:, None] + AROUND_LISTED_POWER_DB, grid, traffic, Request(seed, settings), Shadowing()
    )
    return with_reference(Dataset(origin, tables), listed, settings)


def _town(
    grid: Grid, busy: int, subscribers: int, rng: np.random.Generator, terrain: Terrain = _PLAIN
) -> tuple[Floats, Floats]:
    """Whole subscribers on the `busy` densest pixels of a centre with a dozen districts, and every pixel's density."""
    west, east, south, north = grid.extent
    unit = (grid.xy - (west, south)) / (east - west, north - south)
    density = np.exp(-((unit - 0.5) ** 2).sum(axis=1) / (2 * terrain.spread**2))
    for centre, spread in zip(rng.normal(0.5, 0.18, (12, 2)), rng.uniform(0.02, 0.06, 12)):
        density += rng.uniform(0.2, 0.8) * np.exp(-((unit - centre) ** 2).sum(axis=1) / (2 * spread**2))
    density *= rng.lognormal(0, terrain.roughness, len(grid))
    chosen, traffic = np.argsort(-density)[:busy], np.zeros(len(grid))
    traffic[chosen] = 1 + rng.multinomial(subscribers - busy, density[chosen] / density[chosen].sum())
    return traffic, density


def _tables(
    sectors: Sectors, powers: Floats, grid: Grid, traffic: Floats, request: Request, shadowing: Shadowing
) -> dict[str, pd.DataFrame]:
    antennas = {
        "antenna": sectors.cell,
        "site": sectors.site,
        "powers": [" ".join(f"{power:g}" for power in row) for row in powers],
        "cost": ANTENNA_COST,
        "x": sectors.xy[:, 0].round(1),
        "y": sectors.xy[:, 1].round(1),
        "azimuth": np.where(sectors.omnidirectional, np.nan, sectors.azimuth),
    }
    pixels = {"pixel": np.arange(len(grid)), "traffic": traffic, "x": grid.xy[:, 0], "y": grid.xy[:, 1]}
    return {
        "antennas": pd.DataFrame(antennas),
        "sites": pd.DataFrame({"site": sectors.sites, "cost": request.settings.site_cost or SITE_COST}),
        "pixels": pd.DataFrame(pixels),
        "gain": _gains(sectors, powers.max(axis=1), grid, replace(shadowing, seed=request.seed), request.settings),
    }


def _gains(sectors: Sectors, highest: Floats, grid: Grid, shadowing: Shadowing, settings: Settings) -> pd.DataFrame:
    gain = gain_db(sectors, grid, Propagation(shadowing=shadowing))
    antenna, pixel = np.nonzero(gain > (settings.min_signal - _AUDIBLE_DB - highest)[:, None])
    names = pd.Categorical.from_codes(antenna, sectors.cell)
    return pd.DataFrame({"antenna": names, "pixel": pixel, "gain_db": gain[antenna, pixel].astype(float).round(2)})


def _six_powers(lowest: float) -> tuple[float, ...]:
    return tuple(lowest + 2.0 * step for step in range(6))


_GREENFIELD = Shape("greenfield", 334, 107, _six_powers(33), 309, 205, 100.0, 13_743, 36_479, 30, 0.5, Terrain(0.075))
_UPGRADE = replace(_GREENFIELD, name="upgrade", busy=18_586, subscribers=124_942, open_sites=64)
SHAPES = (
    Shape("tiny", 9, 3, (34.0, 40.0), 15, 10, 300.0, 120, 3_600, 2),
    Shape("small", 30, 10, (32.0, 36.0, 40.0), 40, 30, 200.0, 700, 10_000, 6),
    _GREENFIELD,
    _UPGRADE,
)
# Fitted, on seed 0, to what Tables 2.6 and 2.10 say of the operator's own plans.
FITTED = (
    replace(
        _GREENFIELD,
        name="greenfield-fitted",
        powers=_six_powers(30),
        open_sites=34,
        crowding=0.46,
        terrain=Terrain(
            0.23, tilt=3.0, shadowing=Shadowing(sigma_db=13.0, site_correlation=0.1), spread=0.2, roughness=1.0
        ),
        operator=Operator(antennas=91, separations=637, focus=2.0),
    ),
    replace(
        _UPGRADE,
        name="upgrade-fitted",
        powers=_six_powers(38),
        open_sites=66,
        crowding=0.38,
        terrain=Terrain(
            0.07, tilt=1.0, shadowing=Shadowing(sigma_db=12.5, site_correlation=0.0), spread=0.25, roughness=0.03
        ),
        operator=Operator(antennas=183, separations=2061, focus=0.1),
    ),
)
PRESETS = [
    *(Preset(shape.name, shape.summary, partial(generate, shape), ("sectors", "traffic")) for shape in SHAPES),
    *(Preset(shape.name, shape.summary, partial(generate, shape)) for shape in FITTED),
]
