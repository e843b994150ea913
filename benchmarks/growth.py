"""CPU time and memory at each problem's usual size, and at ten times it: python benchmarks/growth.py [PROBLEM]...

The usual instance is generated. The larger one is ten copies of it side by side, so it has ten times the cells and ten
times the pixels. Both are read from CSV files, in a fresh process with the kernels compiled. Memory is that process's
peak so far, without the solvers' own processes. `auto` holds its limit if it returns within 10% + 3 s of it.

`upgrade` predicts every cell's power at every pixel, so its copies have a hundred times the pairs. With `--gain-table`
each copy lists its own pairs instead, and they have ten times as many.
"""

import argparse
import logging
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from parts import Rows, alone, parser_for, peak_megabytes, print_table

import cellopt
from cellopt.instances.cflp.presets import scattered
from cellopt.instances.dataset import Dataset, Request
from cellopt.instances.folder import write_folder
from cellopt.instances.upgrade.tables import build_network
from cellopt.models.upgrade import Settings
from cellopt.runners.files import read_dataset
from cellopt.runners.registry import get_problem, shipped_problems

PRESETS = {"fap": "large", "pci": "reports", "mpco": "R2-10", "hopping": "thesis2", "upgrade": "city"}
PRESETS |= dict.fromkeys(("app1", "app2"), "greenfield")
IDS = {"cell", "neighbour", "site", "point", "cell_a", "cell_b", "pixel", "antenna", "location", "facility", "customer"}
ID_LISTS = {"separated_by_1", "separated_by_2"}
COUNTED_LIMITS = {"budget", "max_antennas", "max_sites", "max_trx", "max_separations1", "max_separations2"}
# It stands in each id until a copy's number takes its place.
MARK = "@"


def usual(problem: str, gain_table: bool) -> Dataset:
    if problem == "cflp":
        # The size of OR-Library's largest. Every pair is a link, so the copies have a hundred times as many.
        return scattered(Request(0, None), name="scattered", facilities=100, customers=1000)
    dataset = read_dataset(get_problem(problem), f"preset:{PRESETS[problem]}", {})
    return _with_gains(dataset) if gain_table and problem == "upgrade" else dataset


def _with_gains(dataset: Dataset) -> Dataset:
    network = build_network(dataset, Settings(**dataset.settings))
    sent = pd.DataFrame(dataset.tables["cells"]).set_index("cell")["power_dbm"][list(network.cells)].to_numpy()
    decibels = 10 * np.log10(network.power, dtype=float) - sent[:, None]
    pairs = pd.MultiIndex.from_product([network.cells, network.pixels], names=["cell", "pixel"]).to_frame(index=False)
    return replace(dataset, tables={**dataset.tables, "gain": pairs.assign(gain_db=decibels.ravel().round(2))})


def write_copies(problem: str, folders: Mapping[int, Path], gain_table: bool) -> None:
    dataset = usual(problem, gain_table)
    tables = {name: _marked(pd.DataFrame(table)) for name, table in dataset.tables.items()}
    east = pd.concat([table["x"] for table in tables.values() if "x" in table])
    width = 1.05 * (east.max() - east.min())
    for copies, folder in folders.items():
        settings = {key: copies * value if key in COUNTED_LIMITS else value for key, value in dataset.settings.items()}
        write_folder(folder, problem, replace(dataset, tables={}, settings=settings))
    for name, table in tables.items():
        unplaced = None if "x" in table else table.to_csv(index=False, header=False)
        for copies, folder in folders.items():
            with (folder / f"{name}.csv").open("w") as file:
                print(*table.columns, sep=",", file=file)
                for copy in range(copies):
                    rows = unplaced or table.assign(x=table["x"] + copy * width).to_csv(index=False, header=False)
                    file.write(rows.replace(MARK, f"t{copy}-"))


def _marked(table: pd.DataFrame) -> pd.DataFrame:
    ids = {name: table[name].astype("category").map(f"{MARK}{{}}".format) for name in IDS & set(table)}
    lists = {name: table[name].str.replace(r"(\S+)", rf"{MARK}\1", regex=True) for name in ID_LISTS & set(table)}
    return table.assign(**ids, **lists)


def measure(problem: str, folder: Path, seconds: float, threads: int | None) -> list[str]:
    logging.getLogger("cellopt").setLevel(logging.ERROR)
    small = "preset:R1-10" if problem == "mpco" else "preset:tiny"
    warm = cellopt.read(problem, small)
    if seconds:
        cellopt.solve(warm, time_limit=1, threads=1)
    try:
        instance, reading = _spent(lambda: cellopt.read(problem, folder))
    except cellopt.InputError as error:
        return ["", f"refused: {str(error).removeprefix(str(folder))}", "", "", "", "", ""]
    if not seconds:
        return [instance.describe(), reading, "", "", "", "", ""]
    result, solving = _spent(lambda: cellopt.solve(instance, time_limit=seconds, threads=threads))
    held = f"{result.seconds:.1f} s" + ("" if result.seconds <= 1.1 * seconds + 3 else ", OVER")
    evaluating = "" if result.plan is None else _spent(lambda: dict(instance.evaluate(result.plan).kpis))[1]
    reporting = _spent(lambda: result.write_report(folder / "report.html"))[1]
    return [instance.describe(), reading, solving, held, result.status, evaluating, reporting]


def _spent(job: Callable[[], Any]) -> tuple[Any, str]:
    began = time.process_time()
    answer = job()
    return answer, f"{time.process_time() - began:.2f} s, {peak_megabytes():,.0f} MB"


def rows(asked: argparse.Namespace) -> Rows:
    yield "Problem", "Copies", "Size", "Reading", "`auto`", "Its wall time", "Status", "Evaluating", "Report"
    for problem in asked.parts:
        with tempfile.TemporaryDirectory(prefix="cellopt-") as scratch:
            folders = {copies: Path(scratch) / str(copies) for copies in asked.copies}
            alone(write_copies, problem, folders, asked.gain_table)
            for copies, folder in folders.items():
                yield problem, str(copies), *alone(measure, problem, folder, asked.time_limit, asked.threads)


if __name__ == "__main__":
    parser = parser_for([name for name in shipped_problems() if name in (*PRESETS, "cflp")], __doc__)
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 10], metavar="N")
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="of auto after reading; 0 only reads")
    parser.add_argument("--threads", type=int, metavar="N")
    parser.add_argument("--gain-table", action="store_true", help="upgrade: list the gains, and predict none")
    print_table(rows(parser.parse_args()))
