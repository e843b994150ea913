"""The cuts of `upgrade` and `app`, given through `refine` as shipped and through `separate`.

--only takes instances and back ends: --only hotspot3,app1-15,highs
"""

import argparse
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import psutil
import pyomo.environ as pyo
from app import rung
from parts import Rows, chosen, print_parts, solving_parser

import cellopt
from cellopt.formulations.base import Built, Value

HOTSPOTS = ("hotspot1", "hotspot3", "hotspot9", "hotspot10")
RUNGS = ("app1-15", "app2-12")


def through_separate(built: Built) -> Built:
    """At each whole point, the rows that `refine` writes are taken out of the model again and yielded."""
    model, refine, decode = built.model, built.refine, built.decode
    assert refine and decode
    binaries = [each for each in model.component_data_objects(pyo.Var) if each.is_binary()]

    def separate(value: Value) -> Iterator[Any]:
        point = np.array([value(each) for each in binaries])
        if np.abs(point - point.round()).max() > 1e-6:
            return
        before = {rows.name: len(rows) for rows in model.component_objects(pyo.Constraint)}
        refine(decode(value))
        for rows in model.component_objects(pyo.Constraint):
            for number in range(before.get(rows.name, 0) + 1, len(rows) + 1):
                rows[number].deactivate()
                yield rows[number].expr

    return replace(built, refine=None, separate=separate)


def cpu_seconds() -> float:
    """Of this process and its solvers."""
    total = 0.0
    for process in (psutil.Process(), *psutil.Process().children()):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


def proofs(asked: argparse.Namespace) -> Rows:
    """CPU seconds from a built model to a proof, on one thread."""
    yield "Instance", "Back end", "`refine`", "`separate`"
    for backend in chosen(asked, ("highs", "scip")):
        # This starts the solver, and loads the kernels.
        cellopt.solve(cellopt.read("upgrade", "preset:tiny"), "exact", backend=backend, threads=1)
        for name in chosen(asked, (*HOTSPOTS, *RUNGS)):
            problem, _, antennas = name.partition("-")
            network = rung(problem, int(antennas)) if antennas else cellopt.read("upgrade", f"preset:{name}")
            cells = []
            for change in (replace, through_separate):
                built, began = change(cellopt.formulate(network, "cover" if antennas else "exact")), cpu_seconds()
                result = cellopt.solve(built, backend=backend, threads=1, time_limit=asked.time_limit or 120)
                cells.append(f"{'' if result.status == 'optimal' else 'over '}{cpu_seconds() - began:.1f}")
            yield name, backend, *cells


if __name__ == "__main__":
    print_parts({"proofs": proofs}, solving_parser(["proofs"], __doc__, workers=False).parse_args())
