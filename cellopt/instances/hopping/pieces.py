"""A piece of a hopping instance, and an instance as tables: those of `fap`, with the allocation."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np
from scipy import sparse

from cellopt.instances.dataset import Dataset
from cellopt.instances.fap import pieces as fap_pieces
from cellopt.instances.fap.to_tables import to_tables as fap_to_tables
from cellopt.instances.hopping.plans import plan_table
from cellopt.instances.pieces import among
from cellopt.instances.stating import beyond_tables, stated_settings
from cellopt.models import fap
from cellopt.models.hopping import Allocation, Hopping
from cellopt.models.hopping.plan import sequence_plan, static_plan
from cellopt.models.ranges import format_ranges


def ties(instance: Hopping) -> tuple[Sequence[str], sparse.csr_array]:
    return fap_pieces.ties(instance.network)


def piece(instance: Hopping, ids: Sequence[str]) -> Hopping:
    cells = among(instance.network.cells, ids)
    trxs, given = cells[instance.network.cell_of], instance.given
    if given:
        given = Allocation(given.steady[trxs], given.lists[cells], None if given.origin is None else given.origin[trxs])
    static = None if instance.static is None else instance.static[trxs]
    return replace(instance, network=fap_pieces.piece(instance.network, ids), given=given, static=static, draft=None)


def with_spectrum(part: Hopping, share: float) -> Hopping:
    """The channels of the user's allocation or static plan stay."""
    needed = part.given.channels if part.given else part.static
    network = fap_pieces.with_spectrum(part.network, share, needed)
    return replace(part, network=network, settings=replace(part.settings, channels=tuple(network.channels.tolist())))


def to_tables(instance: Hopping) -> Dataset:
    if instance.freedom:
        raise beyond_tables(instance.name, "HSNs and MAIOs that are held")
    dataset = fap_to_tables(instance.network)
    own = stated_settings(instance.settings, without=["allocation", *(each.name for each in fields(fap.Settings))])
    own |= {"hsns": format_ranges(own["hsns"])} if "hsns" in own else {}
    tables = dict(dataset.tables)
    if instance.given or instance.static is not None:
        static = np.asarray(instance.static)
        plan = sequence_plan(instance.given, None) if instance.given else static_plan(instance.network, static)
        tables["allocation"] = plan_table(instance, plan).drop(columns=["hsn", "maio"])
    return Dataset(instance.name, tables, {**dataset.settings, **own})
