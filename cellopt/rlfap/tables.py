"""Networks and plans as tables, and back."""

from pathlib import Path

import numpy as np
import pandas as pd

from cellopt import InputError
from cellopt.rlfap.network import HIGHEST_FREQUENCY, NONE, Constraints, Network, Plan, Settings
from cellopt.toolkit import Bools, Dataset, Ints, Table, check_size, format_ranges, parse_ranges, read_table

TABLES = ("links", "constraints", "costs")
MOST_FREQUENCIES = 5_000
MOST_CHOICES = 20_000_000


def build_network(dataset: Dataset, settings: Settings) -> Network:
    links = dataset.table("links", ["link"], ["frequencies", "present", "move_cost", "fixed"])
    if not len(links):
        raise InputError(f"{links.origin}: the table has no rows")
    ids, (frequencies, allowed) = links.ids("link"), _domains(links, settings)
    stated = ~np.isnan(links.numbers("present", default=np.nan))
    present = np.where(stated, links.integers("present", default=0, maximum=HIGHEST_FREQUENCY), NONE)
    fixed, move_cost = links.flags("fixed"), links.numbers("move_cost", default=0, minimum=0)
    links.reject(fixed & ~stated, "link", "is fixed, but has no present frequency")
    links.reject((move_cost > 0) & ~stated, "link", "has a move_cost, but no present frequency")

    costs = dataset.table_or_empty("costs", ["link", "frequency", "cost"])
    link, frequency = costs.lookup("link", ids, "link"), costs.integers("frequency")
    costs.reject_repeats("pair of link and frequency", link=link, frequency=frequency)
    in_use = np.isin(frequency, frequencies)
    costs.reject(~in_use & (settings.channels is None), "frequency", "is not one that any link may use")
    use_cost = np.zeros(allowed.shape)
    use_cost[link[in_use], np.searchsorted(frequencies, frequency[in_use])] = costs.numbers("cost", minimum=0)[in_use]
    return Network(
        name=dataset.name,
        links=ids,
        frequencies=frequencies,
        allowed=allowed,
        present=present,
        move_cost=np.where(fixed, np.inf, move_cost),
        use_cost=use_cost,
        constraints=_constraints(dataset, ids),
        reduce=settings.reduce,
        remarks=dataset.remarks,
    )


def _domains(links: Table, settings: Settings) -> tuple[Ints, Bools]:
    """All frequencies, and those of each link."""
    kind, texts = pd.factorize(np.array(links.texts("frequencies"), dtype=object))
    lists = []
    for number, text in enumerate(texts):
        try:
            own = parse_ranges(text, HIGHEST_FREQUENCY) if text else settings.channels
        except ValueError as error:
            raise links.error(int((kind == number).argmax()), f"frequencies: {error}") from None
        if own is None:
            cause = "the link has no list of frequencies; give the channels with a setting such as --set channels=1-29"
            raise links.error(int((kind == number).argmax()), cause)
        check_size(links.origin, len(own), MOST_FREQUENCIES, "frequencies")
        lists.append(np.array(own, dtype=np.int64))
    frequencies = np.array(settings.channels) if settings.channels else np.unique(np.concatenate(lists))
    if not len(frequencies):
        raise InputError(f"{links.origin}: no link has any frequency")
    check_size(links.origin, len(frequencies), MOST_FREQUENCIES, "frequencies")
    check_size(links.origin, len(links) * len(frequencies), MOST_CHOICES, "links x frequencies")
    return frequencies, np.array([np.isin(frequencies, own) for own in lists])[kind]


def _constraints(dataset: Dataset, ids: tuple[str, ...]) -> Constraints:
    table = dataset.table("constraints", ["link", "other", "distance"], ["exact", "cost"])
    first, second = table.lookup("link", ids, "link"), table.lookup("other", ids, "link")
    table.reject(first == second, "link", "is constrained against itself")
    distance, cost = table.integers("distance"), table.numbers("cost", default=np.inf, minimum=0)
    return Constraints(first.astype(np.int64), second.astype(np.int64), distance, table.flags("exact"), cost)


def to_tables(network: Network) -> Dataset:
    ids, rules, fixed = np.array(network.links, dtype=object), network.constraints, np.isinf(network.move_cost)
    domains, kind = np.unique(network.allowed, axis=0, return_inverse=True)
    # A blank list stands for all the channels, so a link that may use none names one outside them.
    outside = np.setdiff1d(np.arange(len(network.frequencies) + 1), network.frequencies)[:1]
    lists = [format_ranges((network.frequencies[own] if own.any() else outside).tolist()) for own in domains]
    links = pd.DataFrame({"link": ids, "frequencies": np.array(lists, dtype=object)[kind.ravel()]})
    if (network.present != NONE).any():
        links["present"] = pd.Series(network.present, dtype="Int64").mask(network.present == NONE)
        links["move_cost"], links["fixed"] = np.where(fixed, np.nan, network.move_cost), fixed.astype(int)
    constraints = {
        "link": ids[rules.first],
        "other": ids[rules.second],
        "distance": rules.distance,
        "exact": rules.exact.astype(int),
        "cost": np.where(np.isinf(rules.cost), np.nan, rules.cost),
    }
    tables = {"links": links, "constraints": pd.DataFrame(constraints)}
    if network.use_cost.any():
        link, place = np.nonzero(network.use_cost)
        costs = {"link": ids[link], "frequency": network.frequencies[place], "cost": network.use_cost[link, place]}
        tables["costs"] = pd.DataFrame(costs)
    settings = {"channels": format_ranges(network.frequencies.tolist()), "reduce": network.reduce}
    return Dataset(network.name, tables, settings)


def read_plan(network: Network, source: Path | pd.DataFrame) -> Plan:
    table = read_table(source, ["link", "frequency"], name="plan")
    link = table.lookup("link", network.links, "link")
    table.reject_repeats("link", link=link)
    frequency = np.full(len(network.links), NONE)
    frequency[link] = table.integers("frequency")
    return Plan(frequency)


def plan_table(network: Network, plan: Plan) -> pd.DataFrame:
    table = pd.DataFrame({"link": network.links, "frequency": plan.frequency})
    return table[plan.frequency != NONE].reset_index(drop=True)
