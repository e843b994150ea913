"""The speed figures of studies in docs/results.md: python benchmarks/studies.py [workers] [report]

workers    40 one-thread runs of 5 s, on one worker and then on two. It needs two idle cores.
report     `cellopt report` on 10,000 stored runs: copies of a real one, with their values scaled at random.

The runs' limits add up to 5 minutes. Each time is that of a whole command.
"""

import json
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
from parts import OUT, command, parser_for

import cellopt
from cellopt.runners.study.spec import Spec, digest
from cellopt.runners.study.store import Store

FOLDER = OUT / "studies"
METHODS = ("anneal", "atsa", "dsatur", "lns", "auto")
SEEDS = 20


def annealing(runs: int, seconds: float) -> Path:
    file = FOLDER / f"anneal-{runs}.toml"
    lines = ['problem = "fap"', 'instances = ["preset:medium"]', 'methods = ["anneal"]']
    file.write_text("\n".join([*lines, f"seeds = {list(range(runs))}", f"time_limit = {seconds}", ""]))
    return file


def workers(runs: int, seconds: float) -> None:
    file = annealing(runs, seconds)
    one, two = (command("study", file, "--out", FOLDER / f"workers-{n}", "--workers", n).seconds for n in (1, 2))
    times = f"{one:.0f} s on one worker, {two:.0f} s on two: a ratio of {two / one:.2f}"
    print(f"| {runs} runs of {seconds:g} s | {times} |", flush=True)


def report(model: Store, runs: int) -> None:
    (record,) = model.load(model.manifest()[1]).values()
    plan, result = (model.folder / record["plan"]).read_bytes(), record["result"]
    store, rng, keys = Store(FOLDER / "report"), np.random.default_rng(0), []
    with store.writing():
        for index in range(runs):
            instance, (method, seed) = index // (len(METHODS) * SEEDS), divmod(index % (len(METHODS) * SEEDS), SEEDS)
            spec = replace(Spec(**record["spec"]), method=METHODS[method], seed=seed)
            spec = replace(spec, instance=f"copy{instance}", instance_hash=digest(instance))
            scale = rng.uniform(1, 1.3)
            trace = [[at, objective and scale * objective, bound] for at, objective, bound in result["trace"]]
            scaled = result | {"objective": scale * result["objective"], "trace": trace}
            copy = record | {"key": spec.key, "spec": asdict(spec), "result": scaled, "plan": f"plans/{spec.key}.csv"}
            # Not through the store, which would wait for the disk at each file.
            (store.folder / copy["plan"]).write_bytes(plan)
            (store.folder / "runs" / f"{spec.key}.json").write_text(json.dumps(copy))
            keys.append(spec.key)
        store.write_manifest("copies of one run", keys)
    points, seconds = len(result["trace"]), command("report", store.folder).seconds
    print(f"| A report of {runs:,} runs, with traces of {points} points | {seconds:.1f} s |")


def main() -> None:
    parser = parser_for(("workers", "report"), __doc__)
    parser.add_argument("--runs", type=int, help="fewer than 40 or 10,000, for a trial")
    parser.add_argument("--time-limit", type=float, default=5, metavar="S", help="of each run")
    arguments = parser.parse_args()
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    # This run also compiles the kernels, which would otherwise fall on the first command.
    cellopt.study(annealing(1, arguments.time_limit), FOLDER / "model")
    print("| Case | Wall time |\n|---|---|", flush=True)
    if "workers" in arguments.parts:
        workers(arguments.runs or 40, arguments.time_limit)
    if "report" in arguments.parts:
        report(Store(FOLDER / "model"), arguments.runs or 10_000)


if __name__ == "__main__":
    main()
