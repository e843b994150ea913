"""Where toulbar2 helps fap and pci, on real networks in $CELLOPT_DATA and one thread.

python benchmarks/cost_tables.py [PART]... [--only K,pci-135] [--time-limit S]

Each run is stored in benchmarks/out/cost_tables/, so the script resumes.
"""

import argparse
import json
from typing import Any

from parts import DATA, OUT, Rows, chosen, print_parts, solving_parser

import cellopt

FOLDER = OUT / "cost_tables"
LARGE = ("K", "Swisscom", "pci-135", "pci-544")
# A number after a COST 259 network is the size of a tight piece of it.
SMALL = ("K-15", "K-25", "Swisscom-8", "siemens1-8", "siemens1-10", "pci-43", "pci-66", "pci-77")
OWN_MODEL = {"fap": "clique", "pci": "native"}


def network_of(name: str) -> Any:
    whole, _, size = name.partition("-")
    if whole == "pci":
        return cellopt.read("pci", next((DATA / "pci-andrade").glob(f"*_n{int(size):04}_full.txt")))
    network = cellopt.read("fap", DATA / "cost259" / f"{whole}.scen")
    return cellopt.subset(network, size=int(size), tight=True) if size else network


def measured(name: str, network: Any, method: str, seconds: float) -> dict[str, Any]:
    if not (stored := FOLDER / f"{name}-{method.replace(':', '-')}-{seconds:g}.json").exists():
        result = cellopt.solve(network, method, time_limit=seconds, threads=1)
        stored.write_text(
            json.dumps({key: getattr(result, key) for key in ("objective", "bound", "status", "seconds")})
        )
    return json.loads(stored.read_text())


def plans(asked: argparse.Namespace) -> Rows:
    """The best plan after 8 s."""
    yield "Network", "`auto`", "`lns` on a linear or CP-SAT model", "`lns:tables`", "toulbar2 alone"
    for name in chosen(asked, LARGE):
        network = network_of(name)
        methods = ("auto", f"lns:{OWN_MODEL[network.problem]}", "lns:tables", "tables")
        found = (measured(name, network, method, asked.time_limit or 8)["objective"] for method in methods)
        yield name, *("no plan" if value is None else f"{value:.4g}" for value in found)


def proofs(asked: argparse.Namespace) -> Rows:
    """The time to a proof, or the bound and the plan after 6 s."""
    yield "Network", "`auto`", "toulbar2 alone"
    for name in chosen(asked, SMALL):
        network = network_of(name)
        runs = (measured(name, network, method, asked.time_limit or 6) for method in ("auto", "tables"))
        yield name, *map(outcome, runs)


def outcome(run: dict[str, Any]) -> str:
    if run["status"] == "optimal":
        return f"{run['seconds']:.1f} s"
    return "no plan" if run["objective"] is None else f"{run['bound'] or 0:.3g} to {run['objective']:.3g}"


if __name__ == "__main__":
    PARTS = {"plans": plans, "proofs": proofs}
    FOLDER.mkdir(parents=True, exist_ok=True)
    print_parts(PARTS, solving_parser(PARTS, __doc__, workers=False).parse_args())
