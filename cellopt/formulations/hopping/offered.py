"""The HSNs that a model offers each cell, under a user's rules."""

import numpy as np

from cellopt.models.base import Bools, ruling_of
from cellopt.models.hopping import Hopping
from cellopt.models.hopping.gsm import HSNS

# A freed cell that is in a rule is offered this many more HSNs than it would be otherwise.
_FOR_THE_RULES = 2


def offered_hsns(instance: Hopping) -> Bools:
    """[cell, hsn]. A cell with none is not free."""
    freedom, hsns = instance.freedom, np.array(instance.settings.hsns)
    usable = np.tile(np.isin(np.arange(HSNS), hsns), (len(instance.network.cells), 1))
    offered = freedom.hsns if freedom else usable
    if not instance.added_rules or not instance.added_rules.keys:
        return offered
    ruling = ruling_of(instance)
    _, (cell, column) = ruling.families["hsn"]
    lower, upper = ruling.implied_limits()
    needed = np.zeros_like(usable)
    usable[cell, hsns[column]], needed[cell, hsns[column]] = upper > 0, lower > 0
    usable &= needed.sum(axis=1)[:, None] <= needed
    if freedom:
        offered = offered | _kindest(instance, usable & ~offered)
    # A cell with no usable HSN must stay free. The rules' own rows then leave the model no solution.
    return np.where((offered & usable).any(axis=1, keepdims=True), offered & usable, offered)


def _kindest(instance: Hopping, among: Bools) -> Bools:
    """For each cell in a rule, the HSNs with which it alone would miss the rules least."""
    assert instance.freedom
    ruling, hsns = ruling_of(instance), np.array(instance.settings.hsns)
    rules, values, (_, (cell, column)) = ruling.rules, ruling.values(instance.freedom.held), ruling.families["hsn"]
    a, activity, kindest = rules.a.tocsc(), rules.a @ values, np.zeros_like(among)
    # Ties fall alike for all the cells of a part, since cells do best on one HSN, and otherwise for another part.
    order = np.random.default_rng(cell.sum()).permutation(HSNS)
    for each in np.unique(cell):
        own = np.flatnonzero(cell == each)
        after = np.tile(activity - a[:, own] @ values[own], (HSNS, 1))
        after[hsns[column[own]]] += a[:, own].toarray().T
        miss = np.abs(after - np.clip(after, rules.lower, rules.upper)) @ (1 / rules.units())
        ranked = np.lexsort((order, miss))
        kindest[each, ranked[among[each, ranked]][:_FOR_THE_RULES]] = True
    return kindest
