"""A published file is read as what it is, with a note, or refused."""

import numpy as np
import pytest

import cellopt
from tests.cflp.test_files import read


def numbers(m, n, seed):
    rng = np.random.default_rng(seed)
    return rng.integers(40, 60, m), rng.integers(100, 200, m), rng.integers(1, 9, n), rng.integers(1, 30, (m, n))


def text_of(layout, capacity, opening, demand, unit, width=1000):
    whole, pairs = unit * demand, list(zip(capacity, opening))
    records = {
        "orlib": [*pairs, *(record for each, costs in zip(demand, whole.T) for record in ([each], costs))],
        "holmberg": [*pairs, demand, *whole],
        "avella": [demand, capacity, opening, *unit],
    }[layout]
    lines = [record[first : first + width] for record in records for first in range(0, len(record), width)]
    return "\n".join(" ".join(map(str, line)) for line in [unit.shape, *lines])


def holds(network, capacity, opening, demand, unit):
    cost = np.zeros(unit.shape)
    cost[network.link_facility, network.link_customer] = network.link_cost
    found = (network.capacity, network.fixed_cost, network.demand, cost)
    return all(map(np.array_equal, found, (capacity, opening, demand, unit * demand)))


@pytest.mark.parametrize("layout", ["orlib", "holmberg", "avella"])
def test_no_shape_is_misread(tmp_path, layout):
    asked = []
    for seed, (m, n, width) in enumerate(
        [(2, 2, 9), (3, 4, 9), (4, 4, 9), (4, 4, 2), (5, 10, 5), (7, 3, 4), (1, 5, 3)]
    ):
        data = numbers(m, n, seed)
        text = text_of(layout, *data, width)
        assert holds(read(tmp_path, text, layout=layout), *data)
        try:
            network = read(tmp_path, text)
        except cellopt.InputError as refusal:
            assert f"layout={layout}" in str(refusal)
            asked.append((m, n, width))
        else:
            assert holds(network, *data) and network.unsplit == (layout == "holmberg")
    assert set(asked) <= {(2, 2, 9), (3, 4, 9), (4, 4, 2)}


@pytest.mark.parametrize("space", [" ", "\n"])
def test_a_file_with_no_telling_line_breaks_needs_the_setting(tmp_path, space):
    data = numbers(3, 5, 0)
    text = space.join(text_of("avella", *data).split())
    with pytest.raises(cellopt.InputError, match="--set layout=NAME"):
        read(tmp_path, text)
    (tmp_path / "flat.plc").write_text(text)
    assert holds(cellopt.read("cflp", tmp_path / "flat.plc"), *data)


def test_costs_by_customer_after_all_demands_are_not_taken_for_holmbergs(tmp_path):
    with pytest.raises(cellopt.InputError, match="fit no known layout"):
        read(tmp_path, "2 4\n10 5\n10 7\n1 2 3 4\n1 2\n3 4\n5 6\n7 8\n")


def test_capacity_settles_only_a_tie(tmp_path):
    assert read(tmp_path, "2 3\n9 5\n9 7\n4 5 6\n20 3 5\n30 4 6\n").settings.layout == "holmberg"
    assert read(tmp_path, "2 3\n9 5\n9 7\n4 50 60\n5 3 5\n6 4 6\n").settings.layout == "orlib"
    assert cellopt.solve(read(tmp_path, text_of("avella", *numbers(3, 5, 0)), capacity=1)).status == "infeasible"


def test_avellas_counts_may_come_in_either_order(tmp_path):
    data = numbers(3, 5, 0)
    assert holds(read(tmp_path, text_of("avella", *data).replace("3 5", "5 3", 1)), *data)


def test_the_result_says_what_was_assumed_and_no_more(tmp_path):
    text = text_of("holmberg", *numbers(3, 5, 0))
    layout, sourcing = cellopt.solve(read(tmp_path, text), "strong", threads=1).notes
    assert "layout=holmberg" in layout and "single_source=false" in sourcing
    assert read(tmp_path, text, layout="holmberg", single_source=True).caveats() == ()
    assert "suggest holmberg" in read(tmp_path, text, layout="avella").caveats()[0]
    assert "no effect" in cellopt.read("cflp", "preset:tiny", layout="orlib").caveats()[0]


@pytest.mark.parametrize(
    ("file", "layout"),
    [
        ("cflp-large/i300_1.plc", "avella"),
        ("cflp-large/yang_p1.txt", "holmberg"),
        ("holmberg/p41", "holmberg"),
        ("orlib/cap124.txt", "orlib"),
    ],
)
def test_published_files_are_told_by_their_line_breaks(data, file, layout):
    network = cellopt.read("cflp", data / file)
    assert network.settings.layout == layout and "going by its line breaks;" in network.caveats()[0]
    assert not network.evident_conflict()
