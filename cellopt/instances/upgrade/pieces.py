"""A piece of a network, and a network as tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from cellopt.errors import InputError
from cellopt.instances.dataset import Dataset
from cellopt.instances.pieces import among, only, renumbered, tied
from cellopt.instances.stating import beyond_tables, frame, named, places, stated_settings
from cellopt.models.base import Floats, Ints
from cellopt.models.radio.sectors import DEFAULT_POWER_DBM
from cellopt.models.upgrade import Network, Plan
from cellopt.models.upgrade.reception import Reception

# The least gain that a table may state.
_LEAST_GAIN_DB = -250
# So many decimals give back each power exactly, since powers are held in single precision.
_DECIMALS = 8
# A candidate that is nowhere the strongest is still tied, this weakly, to the site that serves where it is heard best.
_WEAK_TIE = 0.01


def ties(network: Network) -> tuple[Sequence[str], sparse.csr_array]:
    """Today's best server of each pixel is tied to the next one, and to the strongest of all cells that may stand."""
    received, count, location = network.received, len(network.locations), network.location_of[network.option_of]
    every, today = np.arange(len(network.cells)), network.standing(Plan(network.existing))
    home, total = _home(network), sparse.csr_array((count, count))
    for cells in (today, every):
        best = received.strongest(cells)[0]
        for rival in (best, received.strongest(cells, besides=best)[0]):
            heard = (rival >= 0) & (home >= 0)
            total += tied(count, home[heard], location[cells[rival[heard]]], network.demand[heard])
    loudest = home[np.asarray(received.matrix().argmax(axis=1)).ravel()]
    weak = tied(count, location[loudest >= 0], loudest[loudest >= 0], _WEAK_TIE * network.demand.mean())
    return network.locations, total + weak


def piece(network: Network, ids: Sequence[str]) -> Network:
    """The locations keep all their options, and take the pixels that they serve best today."""
    locations = among(network.locations, ids)
    options = locations[network.location_of]
    cells = options[network.option_of]
    pixels = np.append(locations, locations.all())[_home(network)]
    if not pixels.any():
        raise InputError(f"none of these locations of {network.name} serves a pixel today; take more, or others")
    power = network.received.matrix()[np.flatnonzero(cells)][:, np.flatnonzero(pixels)]
    return replace(
        network,
        locations=only(network.locations, locations),
        existing=renumbered(options)[network.existing[locations]],
        options=only(network.options, options),
        location_of=renumbered(locations)[network.location_of[options]],
        cost=network.cost[options],
        kind=network.kind[options],
        allowed=network.allowed[options],
        cells=only(network.cells, cells),
        option_of=renumbered(options)[network.option_of[cells]],
        pixels=only(network.pixels, pixels),
        demand=network.demand[pixels],
        power=np.ascontiguousarray(power) if isinstance(power, np.ndarray) else Reception(power),
        location_xy=None if network.location_xy is None else network.location_xy[locations],
        pixel_xy=None if network.pixel_xy is None else network.pixel_xy[pixels],
    )


def tighten(part: Network, whole: Network, ease: float) -> Network:
    """Raise the traffic until today's network is as far past its load limit as in the whole."""
    headroom = _headroom(part), _headroom(whole)
    factor = max(headroom[0] / headroom[1], 1.0) if all(headroom) else 1.0
    return replace(part, demand=part.demand * (factor * (1 - ease) + ease))


def to_tables(network: Network) -> Dataset:
    """The gains are listed, however they were found. Each cell stands at the centre of its location."""
    if not network.allowed.all():
        raise beyond_tables(network.name, "options that are not allowed")
    links = sparse.coo_array(network.received.matrix())
    cell, pixel, level = links.row, links.col, 10 * np.log10(links.data.astype(float))
    sent = np.full(len(network.cells), DEFAULT_POWER_DBM)
    np.maximum.at(sent, cell, np.ceil(level))
    gain: Floats = np.maximum(level - sent[cell], _LEAST_GAIN_DB).round(_DECIMALS)
    location, names = network.location_of[network.option_of], np.array(network.options, dtype=object)
    existing = np.isin(np.arange(len(names)), network.existing).astype(int)
    tables = {
        "options": frame(
            location=named(network.locations, network.location_of), option=names, existing=existing, cost=network.cost
        ),
        "cells": frame(
            cell=network.cells,
            location=named(network.locations, location),
            option=names[network.option_of],
            power_dbm=sent,
            **places(None if network.location_xy is None else network.location_xy[location]),
        ),
        "pixels": frame(pixel=network.pixels, demand=network.demand, **places(network.pixel_xy)),
        "gain": frame(cell=named(network.cells, cell), pixel=named(network.pixels, pixel), gain_db=gain),
    }
    taken_in = ("traffic_scale", "losses_db", "environment", "shadowing_db", "shadowing_seed")
    settings = stated_settings(network.settings, without=taken_in)
    if weights := network.settings.sinr_weights:
        settings["sinr_weights"] = ",".join(f"{level!r}:{weight!r}" for level, weight in weights)
    return Dataset(network.name, tables, settings)


def _home(network: Network) -> Ints:
    """Each pixel's location: that of today's best server, or else of the strongest cell of all, or else -1."""
    home = np.full(len(network.pixels), -1)
    for cells in (np.arange(len(network.cells)), network.standing(Plan(network.existing))):
        best = network.received.strongest(cells)[0]
        home[best >= 0] = network.location_of[network.option_of[cells[best[best >= 0]]]]
    return home


def _headroom(network: Network) -> float:
    """The factor on all traffic at which today's busiest cell is at the limit; 0 if no cell serves anything today."""
    coupling = network.coupling(Plan(network.existing))
    return coupling.scaled_to(network.settings.load_limit)[0] if len(coupling.traffic) else 0.0
