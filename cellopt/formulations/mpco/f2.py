"""F2 of Chen and Yuan: each level of a cell sets the least level of its partner."""

import numpy as np
import pyomo.environ as pyo

from cellopt.backends.blocks import RowBlock
from cellopt.formulations.base import Built, Size, formulation
from cellopt.formulations.mpco.levels import Levels, Shared
from cellopt.formulations.mpco.published import LevelModel, joined, levels_to_model, points_to_cover, terms_from
from cellopt.models.base import Ints
from cellopt.models.mpco import Network


def size(network: Network) -> Size:
    levels = levels_to_model(network)
    ladder, wanted = levels.ladder, points_to_cover(levels)
    rows = int(wanted.sum()) + len(network.cells) + len(network.pairs)
    nonzeros = len(ladder.power) + terms_from(ladder, levels.by_point(wanted)[1])
    for pair in levels.shared:
        level, partner = partner_levels(levels, pair)
        rows += len(level)
        nonzeros += int((level - ladder.first[pair.i]).sum()) + terms_from(ladder, partner[partner >= 0])
    return Size(len(ladder.power), rows, nonzeros)


@formulation("f2", "the paper's second model, (1) and (8)", size=size)
def f2(network: Network) -> Built:
    """Rows (1) and (8), and two that the paper leaves to preprocessing: `some_level` and `whole_overlap`."""
    levels = levels_to_model(network)
    model, first = LevelModel("f2", levels), levels.ladder.first
    m, at_least, below = model.m, model.at_least, model.below
    i, h, level, L = joined(((pair.i, pair.h, *partner_levels(levels, pair)) for pair in levels.shared), 4)
    m.partner = RowBlock(  # (8)
        (i, h, level - first[i]), rule=lambda m, i, h, k: below(first[i] + k) @ m.x <= at_least(L) @ m.x
    )
    # Two levels at once never pay, except to meet a user's rule.
    most = 1 if network.added_rules else None
    m.some_level = pyo.Constraint(m.CELLS, rule=lambda m, i: (1, model.any_level(i), most))

    i, h, least = joined(((pair.i, pair.h, pair.needed_of_h()[-1:]) for pair in levels.shared), 3)
    raised = least > first[h]
    m.whole_overlap = RowBlock((i[raised], h[raised]), rule=lambda m, i, h: at_least(least[raised]) @ m.x >= 1)
    return model.built()


def partner_levels(levels: Levels, pair: Shared) -> tuple[Ints, Ints]:
    """The levels of i that have a row (8), and for each L: what h needs while i is below it, or -1 if none will do."""
    first = levels.ladder.first
    level, covered = np.unique(pair.of_i, return_index=True)
    for_overlap = np.append(-1, pair.needed_of_h())[covered]
    for_coverage = np.maximum.accumulate(np.where(pair.theirs_alone, pair.of_h, first[pair.h])[::-1])[::-1][covered]
    partner = np.where(for_overlap < 0, -1, np.maximum(for_overlap, for_coverage))
    wanted = level > first[pair.i]
    if levels.network.settings.preprocess:
        wanted &= partner != first[pair.h]
    return level[wanted], partner[wanted]
