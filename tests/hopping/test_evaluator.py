"""The generator and the evaluator, against published vectors and plain loops."""

import json
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd
import pytest

import cellopt
from cellopt.heuristics.hopping.baselines import drawn_plan
from cellopt.models.hopping.gsm import HYPERFRAME, PERIOD, RNTABLE, channel_index, index_shares
from cellopt.models.hopping.indicators import bad_runs, categories
from cellopt.models.hopping.rules import hit_rates
from cellopt.models.hopping.simulation import channels_at
from tests.hopping.cases import small_instance


def drawn(instance, hsns=(0, 9), seed=1):
    return drawn_plan(instance.network, instance.given, hsns, np.random.default_rng(seed))


def test_the_generator_matches_every_vector(data):
    published = json.loads((data / "gsm-hopping" / "vectors.json").read_text())
    assert RNTABLE.tolist() == published["rntable"]
    assert len(published["vectors"]) == 768
    for vector in published["vectors"]:
        frames = vector["first_fn"] + np.arange(len(vector["mai"]))
        assert channel_index(vector["hsn"], vector["maio"], vector["n"], frames).tolist() == vector["mai"]


@pytest.mark.parametrize(("hsn", "frames"), [(0, HYPERFRAME), (37, PERIOD)])
def test_index_shares_are_those_of_a_whole_cycle(hsn, frames):
    counted = np.bincount(channel_index(hsn, 0, 7, np.arange(frames))) / frames
    assert index_shares(hsn == 0, 7) == pytest.approx(counted, rel=1e-12)


def test_the_objective_is_the_sum_over_frames_and_pairs_of_trxs():
    instance = small_instance(0)
    network, plan, relations = instance.network, drawn(instance), instance.network.interference
    value = {(c, n): pair for c, n, *pair in zip(relations.cell, relations.neighbour, relations.co, relations.adjacent)}

    def channel(trx, frame):
        cell = network.cell_of[trx]
        if plan.maio[trx] < 0:
            return plan.allocation.steady[trx]
        index = channel_index(plan.hsn[cell], plan.maio[trx], plan.allocation.length[cell], frame)
        return plan.allocation.lists[cell, index]

    suffered = np.zeros(8)
    for frame in range(60):
        at = [channel(trx, frame) for trx in range(8)]
        for i, j in permutations(range(8), 2):
            if abs(at[i] - at[j]) < 2:
                suffered[i] += value.get((network.cell_of[i], network.cell_of[j]), (0, 0))[abs(at[i] - at[j])] / 60
    verdict = instance.evaluate(plan)
    expected = [suffered.sum(), suffered.mean(), suffered.max(), suffered.std()]
    assert [verdict.objective, *(verdict.kpis[f"trx_{name}"] for name in ("mean", "max", "std"))] == pytest.approx(
        expected
    )
    assert small_instance(0, objective="worst").evaluate(plan).objective == pytest.approx(suffered.max())


def test_hop_synchronised_rates_are_the_mean_over_every_difference_of_frame_numbers():
    instance = small_instance(4)
    plan = drawn(instance, hsns=(9, 20))
    first, second = channels_at(instance.network, plan, np.arange(PERIOD)[None])[[1, 4]]
    spectra = (np.fft.rfft(first == f) * np.fft.rfft(second == f).conj() for f in (1, 3))
    by_difference = np.fft.irfft(sum(spectra)) / PERIOD
    rate = hit_rates(instance.network, plan, instance.settings, np.array([1]), np.array([4]), 0)
    assert by_difference.std() > 0
    assert rate == pytest.approx([by_difference.mean()], rel=1e-9)


@pytest.mark.parametrize(
    ("preset", "synchronisation", "method"),
    [("small", "hop", "random"), ("small", "async", "cyclic"), ("thesis2", "async", "random")],
)
def test_the_formula_agrees_with_sampling(preset, synchronisation, method):
    """The asynchronous formula takes a list's channels as equally likely.

    That is so for cyclic hopping. A random sequence favours some a little, which evens out over a large network.
    """
    samples = 100 if preset == "small" else 10
    instance = cellopt.read(
        "hopping", f"preset:{preset}", synchronisation=synchronisation, samples=samples, hsns="0-63"
    )
    result = cellopt.solve(instance, method, iterations=400, threads=1)
    sampled, error = result.kpis["horizon_total"], result.kpis["horizon_total_standard_error"]
    assert 0 < error < 0.03 * result.objective
    assert abs(sampled - result.objective) < 3 * error
    assert instance.evaluate(result.plan).kpis["horizon_total"] == sampled
    reseeded = replace(instance, settings=replace(instance.settings, sample_seed=1, samples=2))
    assert reseeded.evaluate(result.plan).kpis["horizon_total"] != sampled


def test_the_asynchronous_rates_are_those_of_the_thesis():
    instance = small_instance(5)
    rate = [
        hit_rates(instance.network, drawn(instance), instance.settings, np.array([1]), np.array([4]), d) for d in (0, 1)
    ]
    # The lists are 1 3 5 and 1 3 6.
    assert np.ravel(rate) == pytest.approx([2 / 9, 1 / 9])


def test_bad_frames_are_those_in_the_upper_half_of_the_range():
    interference = np.array([[0, 8, 5, 4, 7, 7, 7], [1, 2, 3, 0, 0, 0, 6]], dtype=float)
    assert categories(interference).tolist() == [[1, 4, 3, 2, 4, 4, 4], [1, 1, 2, 1, 1, 1, 3]]
    assert bad_runs(interference).tolist() == [[0, 1, 2, 0, 1, 2, 3], [0, 0, 0, 0, 0, 0, 1]]


def test_a_published_static_plan_keeps_its_value_under_baseband_hopping(data):
    instance = cellopt.read("hopping", data / "cost259" / "siemens1.scen", mode="baseband", frames=100)
    static = data / "cost259" / "siemens1.k-thin.ass"
    verdict = cellopt.check(instance, static)
    assert verdict.feasible and verdict.objective == pytest.approx(2.20012, abs=1e-5)
    result = cellopt.solve(instance, start=static, threads=1)
    assert (result.status, result.restricted_status, result.kpis["hopping_trxs"]) == ("feasible", "optimal", 930 - 506)
    assert result.objective == pytest.approx(verdict.objective)


def two_cells(**settings):
    cells = pd.DataFrame({"cell": ["a", "b"], "site": "s", "demand": [3, 2], "blocked": ["", "20"]})
    relations = pd.DataFrame({"cell": ["a"], "neighbour": ["b"], "co": [0.6], "adjacent": [0.1]})
    return cellopt.read("hopping", {"cells": cells, "relations": relations}, **{"channels": "1-30"} | settings)


def table(a="4 7 10", b="10 13", **changes):
    columns = {"cell": list("aaabb"), "trx": [0, 1, 2, 0, 1], "channel": [1, None, None, 25, None]}
    columns |= {"allocation": ["", a, a, "", b], "hsn": [None, 0, 0, None, 0], "maio": [None, 0, 1, None, 0]}
    return pd.DataFrame(columns | changes)


@pytest.mark.parametrize(
    ("plan", "settings", "rules"),
    [
        (table(), {}, set()),
        (table(a="4 6 10"), {}, {"co-cell separation"}),
        (table(a="3 7 10"), {}, {"co-cell separation"}),
        (table(a="4 7 24"), {}, {"co-site separation"}),
        (table(a="7 10"), {}, {"co-site separation"}),
        (table(b="10"), {}, {"co-site separation"}),
        (table(b="13 20"), {}, {"blocked channel"}),
        (table(b="13 31"), {}, {"blocked channel"}),
        (table(a="4", maio=[None, 0, 0, None, 0]), {}, {"list length", "MAIO"}),
        (table(maio=[None, 0, 3, None, 0]), {}, {"MAIO"}),
        (table(), {"hsns": "1-63"}, {"HSN"}),
        (table(), {"mode": "baseband"}, {"baseband"}),
        (table(), {"max_co": 0.1}, set()),
        (table(), {"max_co": 0.09}, {"prohibited pair"}),
        (table(), {"max_co": 0.09, "synchronisation": "async"}, {"prohibited pair"}),
        (table(b="11 14"), {"max_adjacent": 0.01}, {"prohibited pair"}),
        (
            table(
                channel=[1, None, None, None, 25], allocation=["", "4 7", "4 7", "13", ""], hsn=0, maio=[0, 0, 1, 0, 0]
            ),
            {},
            {"BCCH"},
        ),
        (table().iloc[:3], {}, {"demand"}),
        (table().iloc[:0], {}, {"demand"}),
        (table().iloc[:0], {"synchronisation": "hop"}, {"demand"}),
        (table(sequence=["", "4 10", "7 4", "", "10 13"]), {}, set()),
        (table(sequence=["", "4 10", "7 4", "", "13 10"]), {}, {"co-site separation"}),
        (table(sequence=["", "4 16", "7 4", "", "10 13"]), {}, {"sequence"}),
        (table(sequence=["", "4", "7", "", "10"]), {"synchronisation": "hop"}, {"synchronisation"}),
    ],
)
def test_each_rule_is_checked(plan, settings, rules):
    assert {violation.rule for violation in cellopt.check(two_cells(**settings), plan).violations} == rules


def test_a_given_allocation_binds(tmp_path):
    table().to_csv(tmp_path / "given.csv", index=False)
    instance = two_cells(allocation=tmp_path / "given.csv")
    assert cellopt.check(instance, table()).feasible
    assert [violation.cells for violation in cellopt.check(instance, table(b="13 16")).violations] == [("b",)]


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (table(hsn=[None, 1, 2, None, 0]), "row 3: the hopping TRXs of a cell must have the same"),
        (table(hsn=64), "row 1: hsn '64' is above 63"),
        (table(b="10 x"), "row 5: allocation: 'x' is not a whole number"),
        (table(channel=1), "row 2: a TRX has a channel or an allocation"),
        (table().drop(index=2), "cell a TRX 2 has neither"),
        (table(sequence=["", "4 7", "7", "", "10 13"]), "row 3: a sequence of 1 frames"),
        (table(sequence=["1", "4", "7", "", "10"]), "row 1: a TRX with a sequence needs an allocation"),
    ],
)
def test_a_malformed_plan_is_refused_with_its_row(plan, message):
    with pytest.raises(cellopt.InputError, match=message):
        cellopt.check(two_cells(), plan)


def test_whole_hits_are_the_chance_of_a_hit_in_either_of_two_frames():
    tables = {
        "cells": pd.DataFrame({"cell": ["a", "b"], "site": ["a", "b"], "demand": 2}),
        "relations": pd.DataFrame({"cell": ["a"], "neighbour": ["b"], "co": [1.0]}),
    }
    plan = pd.DataFrame({"cell": list("aabb"), "trx": [0, 1, 0, 1], "channel": [20, None, 25, None]})
    plan = plan.assign(allocation=["", "1 5 9 13"] * 2, hsn=[None, 1, None, 2], maio=[None, 0] * 2)
    kpis = cellopt.check(cellopt.read("hopping", tables, channels="1-25", synchronisation="async"), plan).kpis
    # Of the 16 pairs of channels that b can take in two frames, 7 hold a's. One of the four TRXs suffers.
    assert (kpis["trx_mean"], kpis["trx_mean_whole_hits"]) == pytest.approx((1 / 4 / 4, 7 / 16 / 4))
