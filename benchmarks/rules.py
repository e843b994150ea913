"""What a user's rule costs the search, on real networks: python benchmarks/rules.py [PART]..."""

import argparse
from collections.abc import Iterator
from typing import Any

from parts import DATA, Rows, print_parts, solving_parser

import cellopt

SCARCE_CHANNELS = 3
MOST_CELLS = 4


def scarce(asked: argparse.Namespace) -> Rows:
    """siemens1, where each of three channels may serve at most four cells, beside blocking those channels."""
    network = cellopt.read("fap", DATA / "cost259" / "siemens1.scen")

    def at_most(cells: int) -> Any:
        def rule(net: Any, d: Any) -> Iterator[Any]:
            for channel in net.channels[:SCARCE_CHANNELS]:
                yield sum(d.uses[cell, channel] for cell in net.cells) <= cells

        return rule

    cellopt.solve(cellopt.constrain(network, at_most(MOST_CELLS)), time_limit=1)
    yield "Cells on each of the three channels", "Plan", "Bound"
    for cells in (0, MOST_CELLS):
        limited = cellopt.constrain(network, at_most(cells))
        result = cellopt.solve(limited, time_limit=asked.time_limit or 60, threads=asked.threads)
        yield f"at most {cells}", f"{result.objective:.3f}", f"{result.bound or 0:.3f}"


if __name__ == "__main__":
    PARTS = {"scarce": scarce}
    print_parts(PARTS, solving_parser(PARTS, __doc__, workers=False).parse_args())
