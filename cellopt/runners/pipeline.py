"""From one problem to another: antennas to frequencies, and upgrades to facility location."""

import logging
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cellopt.errors import InputError, Unsupported
from cellopt.formulations.upgrade.capacities import site_capacities
from cellopt.formulations.upgrade.milp import as_cflp
from cellopt.heuristics.app.separate import with_separations
from cellopt.instances.app.pipeline import frequency_tables
from cellopt.instances.cflp import pieces as cflp_pieces
from cellopt.instances.cflp import tables as cflp_tables
from cellopt.instances.dataset import Dataset
from cellopt.instances.fap.scenario import format_scenario
from cellopt.instances.fap.tables import build_network
from cellopt.instances.folder import check_folder_is_free, write_folder
from cellopt.instances.output import check_writable, write_text
from cellopt.models import app, cflp, fap, upgrade
from cellopt.models.app.matrices import ADJACENT_THRESHOLD_DB, CO_THRESHOLD_DB
from cellopt.models.base import Instance
from cellopt.models.ranges import format_ranges
from cellopt.models.settings import parse_settings
from cellopt.runners.files import as_plan

_SERVERS_WITHOUT_THE_RULE = 3


def to_cflp(
    instance: Instance[Any], out: str | os.PathLike[str] | None = None, *, servers: int | None = None, **settings: Any
) -> cflp.Network:
    """The `cflp` instance that `milp` solves for an instance of `upgrade`. `out` is a folder to write it to.

    A facility is an option, named `LOCATION/OPTION`, with the capacity that the instance's setting `capacity` gives it.
    A customer is all pixels with the same list of sites. Keywords are settings of `cflp`; `best_server` is true unless
    given. `check` and `start` take the table of a plan back to `upgrade`.

    servers: a list goes down to so many sites that always stand. By default 1, and 3 without the best-server rule.
    """
    if out is not None:
        check_folder_is_free(Path(out))
    settings = {"best_server": True, **settings}
    dataset = site_tables(instance, servers, settings)
    network = cflp_tables.build_network(dataset, parse_settings(cflp.Settings, settings))
    if out is not None:
        write_folder(Path(out), "cflp", dataset)
    return network


def site_tables(instance: Instance[Any], servers: int | None, settings: Mapping[str, Any]) -> Dataset:
    if not isinstance(instance, upgrade.Network):
        raise InputError("only an instance of upgrade can be turned into a facility location problem")
    if instance.added_rules:
        raise Unsupported("rules on upgrades do not carry over to cflp; convert the instance first, and constrain that")
    if servers is None:
        servers = 1 if parse_settings(cflp.Settings, settings).best_server else _SERVERS_WITHOUT_THE_RULE
    if not isinstance(servers, int) or not 1 <= servers <= len(instance.locations):
        raise InputError(f"servers must be a whole number from 1 to {len(instance.locations)}, not {servers!r}")
    dataset = cflp_pieces.to_tables(as_cflp(instance, site_capacities(instance), servers))
    return replace(dataset, settings=settings, note=f"Made from the upgrade instance {instance.name}.")


def to_fap(
    instance: Instance[Any],
    plan: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    co_threshold: float = CO_THRESHOLD_DB,
    adjacent_threshold: float = ADJACENT_THRESHOLD_DB,
    **settings: Any,
) -> fap.Network:
    """The `fap` instance that follows from a plan for `app1` or `app2`. `out` is a folder or a `.scen` file.

    The thresholds are in dB. Keywords are settings of `fap`; `channels` is the instance's, or else 1-124. A plan
    for `app1` gets its separations from the thesis's procedure, within the instance's two budgets.

    Each active antenna becomes a cell, with its TRXs as the demand. The two matrices are those of section 2.3.3.2: the
    share of a cell's traffic whose CIR against one neighbour is below the threshold. With the thesis's thresholds the
    adjacent-channel matrix is zero, and a warning says so; a threshold above `adjacent_protection` fills it.

    A frequency plan that keeps every separation need not exist. To drop them, convert the plan as `app1` with both
    budgets set to 0.
    """
    if not isinstance(instance, app.Network):
        raise InputError("only a plan for app1 or app2 can be turned into a frequency assignment problem")
    if not math.isfinite(co_threshold + adjacent_threshold):
        raise InputError("the co-channel and adjacent-channel thresholds must be finite numbers of dB")
    if out is not None:
        (check_writable if Path(out).suffix.lower() == ".scen" else check_folder_is_free)(Path(out))
    settings = {"channels": format_ranges(instance.settings.channels or range(1, 125)), **settings}
    parsed, plan = parse_settings(fap.Settings, settings), as_plan(instance, plan)
    if violations := instance.evaluate(plan).violations:
        logging.getLogger("cellopt").warning("the antenna plan is not feasible (%s)", violations[0])
    if not instance.separates:
        plan = with_separations(instance, plan)
    dataset = frequency_tables(instance, plan, settings, co_threshold, adjacent_threshold)
    network = build_network(dataset, parsed)
    if out is not None and Path(out).suffix.lower() == ".scen":
        write_text(Path(out), format_scenario(dataset, parsed))
    elif out is not None:
        write_folder(Path(out), "fap", dataset)
    return network
