"""A network from its tables: `antennas`, `pixels`, `gain`, and optionally `sites` and `reference`."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from cellopt.errors import InputError, unknown
from cellopt.instances.app.plans import COLUMNS, OPTIONAL, plan_from_table, read_plan
from cellopt.instances.dataset import Dataset
from cellopt.instances.table import Table
from cellopt.models.app import Network, Settings
from cellopt.models.app.settings import DECIMALS
from cellopt.models.base import Bools, Floats, Ints
from cellopt.models.settings import parse_settings

TABLES = ("antennas", "pixels", "gain", "sites", "reference")
MOST_ANTENNAS, MOST_POWERS, MOST_DB = 10_000, 64, 300


def build_network(kind: type[Network], dataset: Dataset, settings: Settings) -> Network:
    network = read_network(kind, dataset, settings)
    if dataset.has("reference"):
        network = replace(network, reference=plan_from_table(network, dataset.table("reference", COLUMNS, OPTIONAL)))
    if settings.as_good_as:
        network = _as_good_as(network, dataset, settings.as_good_as)
    if network.asks_for_nothing:
        logging.getLogger("cellopt").warning(
            "no limit asks for any service, so switching everything off is optimal; "
            "set min_coverage, min_traffic or min_carried, or as_good_as=PLAN"
        )
    return network


def read_network(kind: type[Network], dataset: Dataset, settings: Settings) -> Network:
    """The candidates and the area, with no reference plan."""
    antennas = dataset.table("antennas", ["antenna", "site", "powers"], ["cost", "force", "x", "y", "azimuth"])
    pixels = dataset.table("pixels", ["pixel", "traffic"], ["x", "y"])
    antenna_ids, pixel_ids = antennas.ids("antenna"), pixels.ids("pixel")
    if not 0 < len(antennas) <= MOST_ANTENNAS:
        raise InputError(f"{antennas.origin}: {len(antennas):,} antennas; there must be from 1 to {MOST_ANTENNAS:,}")
    if not pixel_ids:
        raise InputError(f"{pixels.origin}: there are no pixels")
    site_of, sites = antennas.labels("site")
    powers = _powers(antennas)
    first_link, link_pixel, link_gain = _links(dataset, antenna_ids, pixel_ids)
    return kind(
        name=dataset.name,
        settings=settings,
        antennas=antenna_ids,
        site_of=site_of,
        sites=sites,
        powers=powers,
        allowed=_allowed(antennas, antenna_ids, powers, settings),
        antenna_cost=antennas.numbers("cost", default=1.0, minimum=0),
        site_cost=_site_costs(dataset, sites, settings),
        antenna_xy=_places(antennas),
        azimuth=antennas.numbers("azimuth", default=np.nan),
        pixels=pixel_ids,
        traffic=pixels.numbers("traffic", minimum=0),
        xy=_places(pixels),
        first_link=first_link,
        link_pixel=link_pixel,
        link_gain=link_gain,
        remarks=dataset.remarks,
    )


def _as_good_as(network: Network, dataset: Dataset, source: str) -> Network:
    """The plan sets each limit, except those stated beside `as_good_as` or over it."""
    plan = network.reference if source == "reference" else read_plan(network, Path(source))
    if plan is None:
        raise InputError(f"{dataset.origin or dataset.name}: as_good_as=reference needs a table 'reference'")
    settings, stored = network.settings, parse_settings(Settings, dataset.settings)
    limits = {
        name: value
        for name, value in network.limits_of(plan).items()
        if getattr(settings, name) in (None, getattr(stored, name) if stored.as_good_as != source else None)
    }
    return replace(network, settings=replace(settings, **limits), reference=plan)


def _places(table: Table) -> Floats:
    return np.column_stack([table.numbers(axis, default=np.nan) for axis in "xy"])


def _powers(antennas: Table) -> Floats:
    rows, commas = [], antennas.has_decimal_commas(besides="powers")
    for row, text in enumerate(antennas.texts("powers")):
        words = [word for word in text.replace("\N{MINUS SIGN}", "-").split() if word.lower() != "off"]
        # On its own, 30,36 may as well be two powers.
        marks = ".," if len(words) > 1 or commas else "."
        if not all(re.fullmatch(rf"[+-]?(\d+([{marks}]\d*)?|\.\d+)([eE][+-]?\d+)?", word) for word in words):
            hint = '; for a decimal comma, state decimal = "," in instance.toml' if "," in text else ""
            raise antennas.error(row, f"powers {text[:80]!r} is not a list of dBm with spaces between{hint}")
        levels = np.array([float(word.replace(",", ".")) for word in words])
        if not 0 < len(levels) <= MOST_POWERS or not (np.abs(levels) <= MOST_DB).all():
            raise antennas.error(row, f"powers {text!r} must be 1 to {MOST_POWERS} levels within {MOST_DB} dBm of 0")
        rows.append(np.unique(np.round(levels, DECIMALS)))
    powers = np.full((len(rows), 1 + max(map(len, rows))), np.nan)
    for row, levels in enumerate(rows):
        powers[row, 1 : 1 + len(levels)] = levels
    return powers


def _allowed(antennas: Table, ids: tuple[str, ...], powers: Floats, settings: Settings) -> Bools:
    """The settings `on` and `off` override the column `force`."""
    force = np.array([text.lower() for text in antennas.texts("force")], dtype=object)
    antennas.reject(~np.isin(force, ["", "on", "off"]), "force", "is not on, off or empty")
    named: dict[str, str] = {}
    for state, text in (("on", settings.on), ("off", settings.off)):
        for name in filter(None, map(str.strip, (text or "").split(","))):
            if name not in ids:
                raise InputError(f"setting {state}: {unknown('antenna', name, ids)}")
            if named.setdefault(name, state) != state:
                raise InputError(f"the settings force {name} both on and off")
            force[ids.index(name)] = state
    allowed = ~np.isnan(powers) & (force != "off")[:, None]
    allowed[:, 0] = force != "on"
    return allowed


def _site_costs(dataset: Dataset, sites: tuple[str, ...], settings: Settings) -> Floats:
    table, cost = dataset.table_or_empty("sites", ["site", "cost"]), np.full(len(sites), settings.site_cost)
    site = table.lookup("site", sites, "site")
    table.reject_repeats("site", site=site)
    cost[site] = table.numbers("cost", default=settings.site_cost, minimum=0)
    return cost


def _links(dataset: Dataset, antennas: tuple[str, ...], pixels: tuple[str, ...]) -> tuple[Ints, Ints, Floats]:
    table = dataset.table("gain", ["antenna", "pixel", "gain_db"])
    if not len(table):
        raise InputError(f"{table.origin}: it has no rows, so no antenna reaches any pixel")
    link = table.lookup("antenna", antennas, "antenna") * len(pixels) + table.lookup("pixel", pixels, "pixel")
    order = np.argsort(link, kind="stable")
    ranked = link[order]
    if (np.diff(ranked) == 0).any():
        table.reject_repeats("pair of antenna and pixel", antenna=link // len(pixels), pixel=link % len(pixels))
    gain = np.round(table.numbers("gain_db", minimum=-1000, maximum=MOST_DB)[order], DECIMALS)
    first = np.searchsorted(ranked, np.arange(len(antennas) + 1) * len(pixels))
    return first, (ranked % len(pixels)).astype(np.int32), gain
