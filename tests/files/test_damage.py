"""Damaged files give an instance that can be evaluated and searched, or our own input error.

`CELLOPT_DAMAGE_ROUNDS=300 NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR=/tmp/checked pytest tests/files/test_damage.py` tries
far more of them, and has the kernels check their indices.
"""

import os
import random
import re
from contextlib import contextmanager, suppress

import pytest

import cellopt
from cellopt.models.settings import describe_settings
from cellopt.runners.registry import get_problem, shipped_problems
from cellopt.runners.study.design import check_names
from cellopt.runners.study.file import read_study_file
from tests.fap.test_files import SCENARIO
from tests.files.samples import SAMPLES, as_csv
from tests.files.test_saved import as_workbook, is_numeric
from tests.mip.samples import LP, MPS

ROUNDS = int(os.environ.get("CELLOPT_DAMAGE_ROUNDS", 6))
NUMBERS = ["0", "0", "1", "2", "3", "-1", "0.5", "63", "64", "1007", "99999", "1e-300", "1e-9", "1e9", "1e15", "-1e15"]
WORDS = [*NUMBERS, "", "nan", "inf", "1e400", "9" * 5000, "²", "٣", "007", "NA", "1-100000", "5-2", "none", "true"]
WORDS += [
    "\0",
    '"',
    "'",
    "{",
    "}",
    ";",
    ",",
    "|",
    "#",
    "\n",
    "\\",
    "[",
    "[[1]]",
    "{a = 1}",
    '"\\u0000"',
    '"${X}"',
    '"idna"',
]
EXTREMES = ["", "0", "1e-300", "1e15"]
ANDRADE = """instance_name small
min_allowed_pci 0
max_allowed_pci 5
module_k 3
num_nodes 4
num_top_neighbors 1
0 1
num_regular_neighbors 2
1 2
2 3
num_second_level_neighbors 1
0 3
original_pcis
0
-1
2
2
feasible_solution
0
1
2
3
"""
PUBLISHED = {
    "COST 259": ("fap", SCENARIO),
    "COST 259 for hopping": ("hopping", SCENARIO),
    "Andrade": ("pci", ANDRADE),
    "OR-Library": ("cflp", "2 3\n10 7.5\n8 5.\n4\n1 2\n3\n2.5 1\n5\n3 3\n"),
    "Holmberg": ("cflp", "2 4\n10 7\n8 5\n4 3 5 2\n1 2 3 1\n2 1 3 2\n"),
    "MPS": ("mip", MPS),
    "LP": ("mip", LP),
    "set covering": ("mpco", "3 4\n1 2 3 2\n2\n1 2\n2\n2 3\n3\n1 3 4\n"),
}
STUDY = """format = 1
name = "Damaged"
problem = "fap"
time_limit = 5
threads = 1
seeds = [0, 1]
[[runs]]
instances = ["preset:tiny", "*.toml"]
methods = ["dsatur", "clique"]
backends = ["highs"]
gap = 0.01
memory_gb = 2
max_nonzeros = 1000
settings = { threshold = [0, 0.1] }
options.highs = { presolve = "off" }
"""


def damaged(data, rng):
    """One to three changes: mostly of a number, since such a file gets furthest."""
    for _ in range(rng.choice([1, 1, 2, 3])):
        kind = rng.random()
        pattern = rb"(?<![\w.])\d[\d.]*\b" if kind < 0.5 else rb"[\w.-]+|\W" if kind < 0.75 else rb"(?m)^.*\n"
        spans = [found.span() for found in re.finditer(pattern, data)] or [(0, 0)]
        start, end = rng.choice(spans)
        if kind < 0.75:
            new = rng.choice(NUMBERS if kind < 0.5 else WORDS).encode()
        elif kind < 0.9:
            new = rng.choice([b"", b"", data[slice(*rng.choice(spans))], data[start:end] * 2])
        else:
            start = rng.randrange(len(data) + 1)
            end, new = rng.choice([start + 1, len(data)]), rng.randbytes(rng.randrange(3))
        data = data[:start] + new + data[end:]
    return data


def damaging(path, rounds):
    """Each round leaves another damaged file at `path`."""
    clean, rng = path.read_bytes(), random.Random(path.name)
    for _ in range(rounds):
        path.write_bytes(data := damaged(clean, rng))
        yield data
    path.write_bytes(clean)


@contextmanager
def read_or_refused(data):
    try:
        with suppress(cellopt.InputError):
            yield
    except Exception as error:
        error.add_note(f"the input: {data!r:.1500}")
        raise


def search(instance):
    try:
        if instance.problem == "mip":
            # Damage may well leave a plain model unbounded, or beyond a solver's range.
            assert cellopt.formulate(instance, "model").model and cellopt.check(instance, {}).kpis
            return
        result = cellopt.solve(instance, "tabu" if instance.problem == "mpco" else "anneal", iterations=20, threads=1)
        checked = None if result.plan is None else cellopt.check(instance, result.plan_table())
    except cellopt.InputError as error:
        raise AssertionError("an instance that was accepted is refused later") from error
    assert not result.crashed and (checked is None or checked.objective == pytest.approx(result.objective))


@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
def test_damaged_tables_and_plans(sample, tmp_path):
    sample.write(tmp_path)
    for path in (sample.path(tmp_path, table) for table in sample.tables):
        for data in damaging(path, ROUNDS // 3):
            with read_or_refused(data):
                instance = cellopt.read(sample.problem, tmp_path)
                if path.stem != "plan":
                    search(instance)
                assert cellopt.check(instance, sample.path(tmp_path, "plan")).objective >= 0


@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
def test_extreme_columns(sample, tmp_path):
    sample.write(tmp_path)
    rng = random.Random(0)
    for table in sorted(sample.tables.keys() - {"plan"}):
        (header, *rows), path = sample.rows(table), sample.path(tmp_path, table)
        columns = [k for k, mark in enumerate(sample.marks(table).values()) if is_numeric(mark)]
        bodies = [[[*row[:k], value, *row[k + 1 :]] for row in rows] for k in columns for value in EXTREMES]
        for body in [[], *rng.sample(bodies, min(ROUNDS // 6, len(bodies)))]:
            path.write_bytes(data := as_csv([header, *body]))
            with read_or_refused(data):
                search(cellopt.read(sample.problem, tmp_path))
        path.write_bytes(as_csv([header, *rows]))


@pytest.mark.parametrize(("problem", "text"), PUBLISHED.values(), ids=PUBLISHED)
def test_damaged_published_files(problem, text, tmp_path):
    (path := tmp_path / "instance.txt").write_text(text)
    search(cellopt.read(problem, path))
    for data in damaging(path, 2 * ROUNDS):
        with read_or_refused(data):
            search(cellopt.read(problem, path))


@pytest.mark.parametrize("problem", ["fap", "hopping"])
def test_damaged_assignments(problem, tmp_path):
    cellopt.write_plan(*SAMPLES["fap"].read(SAMPLES["fap"].write(tmp_path)), path := tmp_path / "plan.ass")
    instance = cellopt.read(problem, tmp_path)
    for data in damaging(path, 2 * ROUNDS):
        with read_or_refused(data):
            assert cellopt.check(instance, path).objective >= 0


@pytest.mark.parametrize("problem", shipped_problems())
def test_odd_settings(problem, tmp_path):
    SAMPLES[problem].write(tmp_path)
    rng = random.Random(0)
    for name, _, _ in describe_settings(get_problem(problem).settings):
        for value in rng.sample(WORDS, min(ROUNDS // 6, len(WORDS))):
            with read_or_refused((name, value)):
                search(cellopt.read(problem, tmp_path, **{name: value}))


def test_damaged_manifests_workbooks_and_studies(tmp_path):
    sample = SAMPLES["fap"]
    with (sample.write(tmp_path) / "instance.toml").open("a") as file:
        file.write('[tables.cells]\nfile = "cells.csv"\nencoding = "utf-8"\ndecimal = "."\ncolumns = { x = "X" }\n')
    (tmp_path / "fixed.csv").write_bytes(as_workbook(sample.rows("fixed"), sample.marks("fixed")))
    for name in ("instance.toml", "fixed.csv"):
        for data in damaging(tmp_path / name, 3 * ROUNDS):
            with read_or_refused(data):
                assert cellopt.read("fap", tmp_path).describe()
    (path := tmp_path / "study.toml").write_text(STUDY)
    check_names(read_study_file(path))
    for data in damaging(path, 10 * ROUNDS):
        with read_or_refused(data):
            check_names(read_study_file(path))
