"""Time the table reader beside pandas, and the radio model: python benchmarks/tables.py [--rows N] [CASE...]"""

import argparse
import csv
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from parts import OUT, alone, peak_megabytes

from cellopt.instances.table_files import read_table
from cellopt.models.radio import Grid, Propagation, Shadowing, gain_db, sectors_on_sites, site_layout

REPEATS = 3
# What a case shows, its ids' patterns, and how its file is saved.
CASES: dict[str, tuple[str, str, str, dict[str, Any]]] = {
    "numeric": ("numeric ids", "{}", "{}", {}),
    "text": ("text ids", "cell-{:03}", "point-{:05}", {}),
    "quoted": ("text ids in quotes", "cell-{:03}", "point-{:05}", {"quoting": csv.QUOTE_NONNUMERIC}),
    "european": ("text ids, semicolons, decimal commas", "cell-{:03}", "point-{:05}", {"sep": ";", "decimal": ","}),
    "chinese": ("Chinese ids, GB18030", "小区{:03}", "位置{:05}", {"encoding": "gb18030"}),
    "parquet": ("text ids, Parquet", "cell-{:03}", "point-{:05}", {}),
}


def write(case: str, rows: int) -> Path:
    _, cell, point, style = CASES[case]
    rng = np.random.default_rng(0)
    cells, points = (np.array([form.format(k) for k in range(n)], object) for form, n in ((cell, 140), (point, 62_500)))
    table = {"cell": rng.choice(cells, rows), "point": rng.choice(points, rows), "power": rng.random(rows).round(7)}
    OUT.mkdir(parents=True, exist_ok=True)
    if case == "parquet":
        pd.DataFrame(table).to_parquet(path := OUT / "table.parquet")
    else:
        pd.DataFrame(table).to_csv(path := OUT / f"table-{case}.csv", index=False, **style)
    return path


def read(path: Path) -> None:
    table = read_table(path, ["cell", "point", "power"])
    table.labels("cell")
    table.labels("point")
    table.numbers("power", minimum=0)


def timed(path: Path, style: dict[str, Any]) -> tuple[float, float, float]:
    """Our CPU seconds, those of pandas, and our peak memory. The two take turns, and the best of each counts."""
    theirs = partial(pd.read_parquet, path) if path.suffix == ".parquet" else partial(pd.read_csv, path, **style)
    read(path)
    peak, seconds = peak_megabytes(), []
    for call in (partial(read, path), theirs) * REPEATS:
        started = time.process_time()
        call()
        seconds.append(time.process_time() - started)
    return min(seconds[::2]), min(seconds[1::2]), peak


def gains() -> tuple[float, float]:
    sectors = sectors_on_sites(site_layout(107, 30_900, 20_500, seed=0), [4] * 13 + [3] * 94, seed=0)
    started = time.process_time()
    gain_db(sectors, Grid(309, 205, 100), Propagation(shadowing=Shadowing()))
    return time.process_time() - started, peak_megabytes()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)} and gains; default: all")
    parser.add_argument("--rows", type=int, default=2_000_000)
    arguments = parser.parse_args()
    if wrong := set(arguments.cases) - {*CASES, "gains"}:
        parser.error(f"unknown case {min(wrong)}")
    print("| Case | File (MB) | cellopt (s) | pandas (s) | Ratio | Peak memory (MB) |\n|---|--:|--:|--:|--:|--:|")
    for case in arguments.cases or [*CASES, "gains"]:
        if case == "gains":
            seconds, peak = alone(gains)
            print(f"| 334 sectors x 63,345 pixels, with shadowing | | {seconds:.2f} | | | {peak:.0f} |", flush=True)
            continue
        path = alone(write, case, arguments.rows)
        ours, theirs, peak = alone(timed, path, CASES[case][3])
        figures = f"{path.stat().st_size / 1e6:.0f} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} | {peak:.0f}"
        print(f"| {arguments.rows:,} rows, {CASES[case][0]} | {figures} |", flush=True)
        path.unlink()


if __name__ == "__main__":
    main()
