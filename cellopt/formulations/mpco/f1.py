"""F1 of Chen and Yuan: a variable for each point that both cells of a pair cover."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from cellopt.backends.blocks import RowBlock
from cellopt.formulations.base import Assignment, Built, Size, formulation
from cellopt.formulations.mpco.levels import Levels, Shared
from cellopt.formulations.mpco.published import LevelModel, joined, levels_to_model, points_to_cover, terms_from
from cellopt.models.base import Bools, Ints
from cellopt.models.mpco import Network


def size(network: Network) -> Size:
    levels = levels_to_model(network)
    ladder, wanted = levels.ladder, points_to_cover(levels)
    marks, nonzeros = 0, len(ladder.power) + terms_from(ladder, levels.by_point(wanted)[1])
    for pair in levels.shared:
        by_i, by_h = _certain(levels, pair)
        marks += int((~(by_i & by_h)).sum())
        nonzeros += terms_from(ladder, np.append(pair.of_i[~by_i], pair.of_h[~by_h]))
    rows = int(wanted.sum()) + len(network.cells) + marks + len(network.pairs)
    return Size(len(ladder.power) + marks, rows, nonzeros + 2 * marks)


@formulation("f1", "the paper's first model, (1) to (7)", size=size)
def f1(network: Network) -> Built:
    """Rows (1) to (5). With preprocessing, s goes where both cells surely cover, and follows one if the other does."""
    levels = levels_to_model(network)
    model = LevelModel("f1", levels)
    m, at_least = model.m, model.at_least
    points = joined(
        (
            (n, pair.i, pair.h, pair.point, pair.of_i, pair.of_h, pair.theirs_alone, *_certain(levels, pair))
            for n, pair in enumerate(levels.shared)
        ),
        9,
    )
    surely_both = points[-2:].all(axis=0)
    lack = network.overlap - np.bincount(points[0, surely_both], minlength=len(network.pairs))
    pair, i, h, j, of_i, of_h, *flags = points[:, ~surely_both]
    alone, by_i, by_h = np.array(flags, dtype=bool)
    m.s = pyo.Var(list(zip(i.tolist(), h.tolist(), j.tolist())), domain=pyo.Binary)

    def for_points(kept: Bools, rule: Callable[[Any, Any], Any]) -> RowBlock:
        """`rule(covering, s)`, where `covering` counts the cells that cover the point and were not sure to."""
        open_i, open_h = np.where(by_i, -1, of_i)[kept], np.where(by_h, -1, of_h)[kept]
        return RowBlock(
            (i[kept], h[kept], j[kept]),
            rule=lambda m, i, h, j: rule(at_least(open_i) @ m.x + at_least(open_h) @ m.x, m.s[i, h, j]),
        )

    m.one_level = pyo.Constraint(m.CELLS, rule=lambda m, i: model.any_level(i) == 1)  # (2)
    m.both_of_two = for_points(~by_i & ~by_h & alone, lambda covering, s: covering == s + 1)  # (3)
    m.both = for_points(~by_i & ~by_h & ~alone, lambda covering, s: covering >= 2 * s)  # (4)
    m.other = for_points(by_i | by_h, lambda covering, s: covering == s)  # section 5
    shared = sparse.csr_array((np.ones(len(pair)), (pair, np.arange(len(pair)))), (len(lack), len(pair)))
    m.overlap = RowBlock(network.pairs[lack > 0], rule=lambda m, i, h: shared[lack > 0] @ m.s >= lack[lack > 0])  # (5)
    s = list(m.s.values())

    def marks(chosen: Ints) -> Assignment:
        return ((s[n], 1) for n in np.flatnonzero((chosen[i] >= of_i) & (chosen[h] >= of_h)).tolist())

    return model.built(marks)


def _certain(levels: Levels, pair: Shared) -> tuple[Bools, Bools]:
    """The shared points that preprocessing knows i to cover, and h."""
    certain, known = levels.ladder.is_lowest, levels.network.settings.preprocess
    return certain[pair.of_i] & known, certain[pair.of_h] & known
