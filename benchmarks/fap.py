"""The tables of docs/results.md, on the four real COST 259 networks in $CELLOPT_DATA/cost259.

python benchmarks/fap.py [PART]... [--only K,siemens1] [--time-limit S] [--seeds N]

`plans` and `bounds` run whole commands, and check each plan and certificate again from its file in benchmarks/out/fap/.
"""

import argparse
from statistics import median

from parts import DATA, OUT, Rows, chosen, command, print_parts, solving_parser

NETWORKS = ["K", "Swisscom", "siemens1", "siemens4"]
FILES = OUT / "fap"


def scenario(network: str) -> str:
    return str(DATA / "cost259" / f"{network}.scen")


def limits(asked: argparse.Namespace, seconds: float) -> list[object]:
    threads = ["--threads", asked.threads] if asked.threads else []
    return ["--time-limit", asked.time_limit or seconds, *threads, "--json", "--quiet"]


def plans(asked: argparse.Namespace) -> Rows:
    """`cellopt solve` with default settings (60 s each)."""
    yield "Network", "Plans", "Median", "Best bound", "Wall time (s)", "Peak memory (MB)"
    for network in chosen(asked, NETWORKS):
        runs = []
        for seed in range(asked.seeds):
            file = FILES / f"{network}-{asked.time_limit or 60:g}s-{seed}.ass"
            runs.append(command("solve", "fap", scenario(network), "--seed", seed, "--out", file, *limits(asked, 60)))
            checked = command("check", "fap", scenario(network), file, "--json")
            assert checked.answer["objective"] == runs[-1].answer["objective"]
        values, bound = [run.answer["objective"] for run in runs], max(run.answer["bound"] for run in runs)
        cost = f"{max(run.seconds for run in runs):.1f}", f"{max(run.megabytes for run in runs):.0f}"
        yield network, " / ".join(f"{value:.5g}" for value in values), f"{median(values):.5g}", f"{bound:.4g}", *cost


def bounds(asked: argparse.Namespace) -> Rows:
    """`cellopt bound --out` (300 s each), and `check --certificate`. --only also takes sdp, colgen and decompose."""
    yield "Network", "Method", "Bound", "From", "Wall time (s)", "Certificate (MB)", "Its check (s)"
    methods = [method for method in ("auto", "sdp", "colgen", "decompose") if method in asked.only] or ["auto"]
    for network in chosen(asked, NETWORKS):
        for method in methods:
            file = FILES / f"{network}-{method}.json"
            proved = command("bound", "fap", scenario(network), "--method", method, "--out", file, *limits(asked, 300))
            checked = command("check", "fap", scenario(network), "--certificate", file, "--json")
            found = f"{checked.answer['bound']:.5g}", f"`{checked.answer['method']}`", f"{proved.seconds:.0f}"
            yield network, f"`{method}`", *found, f"{file.stat().st_size / 1e6:.1f}", f"{checked.seconds:.1f}"


if __name__ == "__main__":
    parts = {part.__name__: part for part in (plans, bounds)}
    parser = solving_parser(parts, __doc__, workers=False)
    parser.add_argument("--seeds", type=int, default=1)
    FILES.mkdir(parents=True, exist_ok=True)
    print_parts(parts, parser.parse_args())
