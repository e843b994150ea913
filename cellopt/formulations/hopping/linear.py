"""(4.2) to (4.6), linearised by the reformulation-linearisation technique."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyomo.environ as pyo

from cellopt.formulations.base import Built, Size, Value, formulation
from cellopt.formulations.hopping.decisions import with_hsns
from cellopt.formulations.hopping.terms import Choices, Sum, terms_of
from cellopt.models.hopping import Hopping, Plan


def size(instance: Hopping) -> Size:
    sequences, pairs, meetings = Choices(instance).counts()
    in_sums = 2 * pairs + meetings if instance.settings.objective == "worst" else 0
    return Size(2 * sequences + pairs, 2 * sequences + meetings, 6 * sequences + 2 * pairs + meetings + in_sums)


@formulation("linear", "the thesis's HSN and MAIO model, (4.2) to (4.6), linearised", size=size)
def linear(instance: Hopping) -> Built:
    """x[c, h] and y[i, m] are the thesis's. z[i, s] is their product for s = (h, m), and w[i, j, s, r] is
    z[i, s] z[j, r]. A prohibited pair has no w, so that the rows which sum w imply (4.5).
    """
    choices = Choices(instance)
    terms, groups, hsns = terms_of(choices), choices.rates.groups, choices.rates.joint.hsns.tolist()
    S = {i: [(hsns[h], m) for h, m in rows.tolist()] for i, rows in choices.sequences.items()}
    cell = {i: int(groups.cell[groups.of_trx[i]]) for i in S}
    trxs = {int(groups.cell[group]): groups.trxs(group).tolist() for group in choices.hsns}
    H = {c: sorted({h for h, _ in S[members[0]]}) for c, members in trxs.items()}
    M = {i: sorted({m for _, m in S[i]}) for i in S}
    allowed = {pair: ~barred for pair, barred in terms.barred_pairs.items()}

    m = pyo.ConcreteModel("linear")
    m.x = pyo.Var([(c, h) for c in H for h in H[c]], domain=pyo.Binary)  # (4.6)
    m.y = pyo.Var([(i, maio) for i in M for maio in M[i]], domain=pyo.Binary)  # (4.6)
    m.z = pyo.Var([(i, s) for i in S for s in range(len(S[i]))], bounds=lambda m, i, s: (0, int(~terms.barred[i][s])))
    m.w = pyo.Var([(*pair, s, r) for pair in allowed for s, r in np.argwhere(allowed[pair]).tolist()], bounds=(0, 1))
    # Not fixed, so that the model has a column even when no TRX hops.
    m.one = pyo.Var(domain=pyo.Binary, bounds=(0, int(not terms.hopeless)))
    m.steady_trxs = pyo.Constraint(expr=m.one == 1)

    m.one_hsn = pyo.Constraint(list(H), rule=lambda m, c: sum(m.x[c, h] for h in H[c]) == 1)  # (4.3)
    m.one_maio = pyo.Constraint(list(M), rule=lambda m, i: sum(m.y[i, maio] for maio in M[i]) == 1)  # (4.4)

    def taking(i: int, part: int, value: int) -> Any:
        return sum(m.z[i, s] for s, sequence in enumerate(S[i]) if sequence[part] == value)

    m.hsn_of_cell = pyo.Constraint(
        [(i, h) for i in S for h in H[cell[i]]], rule=lambda m, i, h: taking(i, 0, h) == m.x[cell[i], h]
    )
    m.maio_of_trx = pyo.Constraint(list(m.y), rule=lambda m, i, maio: taking(i, 1, maio) == m.y[i, maio])
    m.rising_maios = pyo.Constraint(
        [(i, j, maio) for i, j in choices.successive() for maio in M[j]],
        rule=lambda m, i, j, k: sum(m.y[j, a] for a in M[j] if a <= k) <= sum(m.y[i, a] for a in M[i] if a < k),
    )
    m.first_factor = pyo.Constraint(
        [(i, j, s) for i, j in allowed for s in range(len(S[i]))],
        rule=lambda m, i, j, s: sum(m.w[i, j, s, r] for r in np.flatnonzero(allowed[i, j][s])) == m.z[i, s],
    )
    m.second_factor = pyo.Constraint(
        [(i, j, r) for i, j in allowed for r in range(len(S[j]))],
        rule=lambda m, i, j, r: sum(m.w[i, j, s, r] for s in np.flatnonzero(allowed[i, j][:, r])) == m.z[j, r],
    )

    def interference(total: Sum) -> Any:
        singles = (t * m.z[i, s] for i, T in total.single.items() for s, t in enumerate(T.tolist()) if t)
        pairs = (
            float(T[s, r]) * m.w[i, j, s, r]
            for (i, j), T in total.pair.items()
            for s, r in np.argwhere(allowed[i, j] & (T > 0)).tolist()
        )
        return total.constant * m.one + pyo.quicksum(singles) + pyo.quicksum(pairs)

    is_total = instance.settings.objective == "total"
    if is_total:
        m.interference = pyo.Objective(expr=interference(terms.sums[0]))  # (4.2)
    else:
        m.worst = pyo.Var(bounds=(terms.floor, None))
        m.each_trx = pyo.Constraint(range(len(terms.sums)), rule=lambda m, k: interference(terms.sums[k]) <= m.worst)
        m.interference = pyo.Objective(expr=m.worst)

    def decode(value: Value) -> Plan:
        def agreement(i: int) -> list[float]:
            return [value(m.x[cell[i], h]) + value(m.y[i, maio]) for h, maio in S[i]]

        return choices.plan({i: int(np.argmax(agreement(i))) for i in S})

    def encode(plan: Plan) -> Iterator[tuple[Any, float]]:
        row = choices.rows(plan)
        yield m.one, 1
        for i, s in row.items():
            yield from ((m.x[cell[i], S[i][s][0]], 1), (m.y[i, S[i][s][1]], 1), (m.z[i, s], 1))
        yield from ((m.w[i, j, row[i], row[j]], 1) for i, j in allowed if allowed[i, j][row[i], row[j]])
        if not is_total:
            yield m.worst, max([terms.floor, *(total.value(row) for total in terms.sums)])

    # HiGHS lowers `worst` by its whole tolerance, and its bound then stays that far below the optimum.
    options = {} if is_total else {"highs": {"mip_feasibility_tolerance": 1e-8}}
    built = Built(m, decode, encode, implied_integer=[m.z, m.w], options=options)
    return with_hsns(built, instance, choices, lambda group, h: m.x[int(groups.cell[group]), hsns[h]])
