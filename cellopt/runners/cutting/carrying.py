"""The user's rules, carried from an instance to a piece of it."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from cellopt.instances.cut_rows import cut_limits, extremes
from cellopt.models.base import Bools, Instance, ruling_of, with_rules
from cellopt.models.rules import Rules


def carried(
    whole: Instance[Any], cut: Instance[Any], tightened: Instance[Any], ease: float | None
) -> tuple[Instance[Any], list[str]]:
    """`tightened` with the rules of the whole, and what to say of those that could not come as they were.

    A decision that `cut` lacks is outside, and is given whichever value suits a row best. One that only `tightened`
    lacks, such as the use of a channel that has gone, is 0. With an `ease`, budgets are scaled to the piece.
    """
    if not (rules := whole.added_rules):
        return tightened, []
    ruling, inside, left = ruling_of(whole), _located(rules, cut), _located(rules, tightened)
    bounds = ruling.lower, ruling.upper
    loose, (lower, upper) = (
        cut_limits(rules.a, (rules.lower, rules.upper), inside, bounds, ruling.whole, each) for each in (None, ease)
    )
    own, outside = (abs(rules.a) @ side.astype(float) > 0 for side in (inside, ~inside))
    least, most = extremes(rules.a, left, bounds)
    binding = (least < lower) | (most > upper)
    kept = np.where(outside, own & binding, True)
    rescaled = (lower != loose[0]) | (upper != loose[1])
    fates = {
        "left out, since they are about the rest of the network alone": outside & ~own,
        "left out, since they reach outside the piece and can be met there": outside & own & ~binding,
        "cut to what they ask of the piece, whatever is done outside it": outside & kept & ~rescaled,
        "cut to the piece, with their limits scaled to its share": outside & kept & rescaled,
    }
    names, rows = np.array(rules.names, dtype=object), Counter(rules.names)
    remarks = [
        f"rule {name}: {count:,} of its {rows[name]:,} rows {fate}"
        for fate, met in fates.items()
        for name, count in Counter(names[met]).items()
    ]
    keys = tuple(key for key, stays in zip(rules.keys, left) if stays)
    rest = replace(rules, keys=keys, a=rules.a[:, np.flatnonzero(left)], lower=lower, upper=upper)
    return with_rules(tightened, rest.rows(kept)), remarks


def _located(rules: Rules, instance: Instance[Any]) -> Bools:
    decisions = instance.decisions()
    return np.array([name in decisions and decisions[name].locate(ids) is not None for name, ids in rules.keys], bool)
