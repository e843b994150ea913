"""A piece of a network, and a network as tables."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.app.plans import plan_table
from cellopt.instances.dataset import Dataset
from cellopt.instances.pieces import among, at_home, eased, only, renumbered, rivalry, rounded_up, together
from cellopt.instances.stating import beyond_tables, frame, if_any, named, places, stated_settings
from cellopt.models.app import Network, Plan
from cellopt.models.base import Ints

_log = logging.getLogger("cellopt")


def ties(network: Network) -> tuple[Sequence[str], sparse.csr_array]:
    count = len(network.antennas)
    rivals = sparse.csr_array((count, count))
    for plan in (None,) if network.reference is None else (None, network.reference):
        links = _by_pixel(network, plan)
        rivals += rivalry(count, network.link_pixel[links], network.link_antenna[links])
    return network.antennas, together(rivals, network.site_of)


def piece(network: Network, ids: Sequence[str]) -> Network:
    """The antennas take the pixels where one of them is the strongest: in the reference plan, or else at full power."""
    antennas, reference = among(network.antennas, ids), network.reference
    if reference is not None and not (reference.on[antennas].any() or antennas.all()):
        reference = None
    order = _by_pixel(network, reference)
    pixels = at_home(len(network.pixels), network.link_pixel[order], network.link_antenna[order], antennas)
    if not pixels.any():
        raise InputError(f"none of these antennas of {network.name} is the strongest anywhere; take more, or others")
    links = antennas[network.link_antenna] & pixels[network.link_pixel]
    sites, new = np.isin(np.arange(len(network.sites)), network.site_of[antennas]), renumbered(antennas)
    if reference is not None:
        pairs = reference.pairs[antennas[reference.pairs[:, :2]].all(axis=1)]
        reference = Plan(reference.power[antennas], np.column_stack([new[pairs[:, :2]], pairs[:, 2]]))
    part = replace(
        network,
        settings=replace(network.settings, on=None, off=None),
        antennas=only(network.antennas, antennas),
        site_of=renumbered(sites)[network.site_of[antennas]],
        sites=only(network.sites, sites),
        powers=network.powers[antennas],
        allowed=network.allowed[antennas],
        antenna_cost=network.antenna_cost[antennas],
        site_cost=network.site_cost[sites],
        antenna_xy=network.antenna_xy[antennas],
        azimuth=network.azimuth[antennas],
        pixels=only(network.pixels, pixels),
        traffic=network.traffic[pixels],
        xy=network.xy[pixels],
        first_link=np.searchsorted(new[network.link_antenna[links]], np.arange(antennas.sum() + 1)),
        link_pixel=renumbered(pixels)[network.link_pixel[links]].astype(np.int32),
        link_gain=network.link_gain[links],
        reference=reference,
    )
    loosened = _met_by_reference(part, network)
    if names := [name for name, limit in loosened.limits.items() if limit != part.limits[name]]:
        _log.warning("loosened to what the reference plan reaches on the piece: %s", ", ".join(names))
    return loosened


def tighten(part: Network, whole: Network, ease: float) -> Network:
    """Each budget keeps the piece's share of what it is spent on: antennas, sites, their cost, or their pairs."""
    antennas = len(part.antennas) / len(whole.antennas)
    pairs = part.overlap.nnz / max(whole.overlap.nnz, 1)
    shares = {"max_antennas": antennas, "max_trx": antennas, "max_sites": len(part.sites) / len(whole.sites)}
    shares |= {"max_separations1": pairs, "max_separations2": pairs}
    limits: dict[str, Any] = {
        name: rounded_up(limit * eased(share, ease))
        for name, share in shares.items()
        if (limit := getattr(part.settings, name)) is not None
    }
    if part.settings.budget is not None:
        limits["budget"] = part.settings.budget * eased(_full_cost(part) / (_full_cost(whole) or 1.0), ease)
    return _met_by_reference(replace(part, settings=replace(part.settings, **limits)), whole)


def to_tables(network: Network) -> Dataset:
    if network.held is not None:
        raise beyond_tables(network.name, "separations that are held")
    on, usable = np.asarray(network.allowed[:, 1:].any(axis=1)), network.allowed[:, 1:]
    # An antenna that must be off keeps all its powers.
    listed = np.where(on[:, None], usable, ~np.isnan(network.powers[:, 1:]))
    force = np.where(on, np.where(network.allowed[:, 0], "", "on"), "off")
    antennas = frame(
        antenna=network.antennas,
        site=named(network.sites, network.site_of),
        powers=[" ".join(f"{each:.12g}" for each in row[own]) for row, own in zip(network.powers[:, 1:], listed)],
        cost=network.antenna_cost,
        force=force if (force != "").any() else None,
        **places(network.antenna_xy),
        azimuth=if_any(network.azimuth),
    )
    antenna, pixel = named(network.antennas, network.link_antenna), named(network.pixels, network.link_pixel)
    tables = {
        "antennas": antennas,
        "sites": frame(site=network.sites, cost=network.site_cost),
        "pixels": frame(pixel=network.pixels, traffic=network.traffic, **places(network.xy)),
        "gain": frame(antenna=antenna, pixel=pixel, gain_db=network.link_gain),
    }
    if network.reference is not None:
        tables["reference"] = plan_table(network, network.reference)
    return Dataset(network.name, tables, stated_settings(network.settings, without=("as_good_as", "on", "off")))


def _met_by_reference(part: Network, whole: Network) -> Network:
    """Limits are on means over the whole area, so a plan that meets one can miss it on a piece. It gives way then."""
    if part.reference is None or whole.reference is None:
        return part
    missed_in_part, missed_in_whole = (
        {violation.rule for violation in network.evaluate(plan).violations}
        for network, plan in ((part, part.reference), (whole, whole.reference))
    )
    reached = part.limits_of(part.reference)
    limits = {name: reached[name] for name in (missed_in_part - missed_in_whole) & reached.keys()}
    return replace(part, settings=replace(part.settings, **limits))


def _by_pixel(network: Network, plan: Plan | None) -> Ints:
    """The links by pixel, and a pixel's from the strongest down, with those that the plan has on before the rest."""
    on = np.zeros(len(network.antennas), dtype=bool) if plan is None else plan.on
    power = network.highest_dbm if plan is None else np.where(on, plan.power, network.highest_dbm)
    signal = power[network.link_antenna] + network.link_gain
    return np.lexsort((-signal, ~on[network.link_antenna], network.link_pixel))


def _full_cost(network: Network) -> float:
    trxs = network.settings.trx_cost * len(network.antennas)
    return float(network.antenna_cost.sum() + network.site_cost.sum() + trxs)
