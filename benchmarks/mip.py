"""LNS on exported models, beside each solver alone, on one thread: python benchmarks/mip.py [--only A,B]

Each run is stored in benchmarks/out/mip/, so the script resumes.
"""

import argparse
import json
from concurrent.futures import ThreadPoolExecutor

from parts import DATA, OUT, Rows, chosen, command, print_parts, solving_parser

FOLDER = OUT / "mip"
# What `cellopt export` is given. All but the last are real or published instances.
MODELS = {
    "i300_1": ("cflp", DATA / "cflp-large" / "i300_1.plc", "--method", "strong", "--set", "single_source=true"),
    "Swisscom": ("fap", DATA / "cost259" / "Swisscom.scen", "--method", "clique"),
    "pci_135": ("pci", DATA / "pci-andrade" / "pci_049_n0135_full.txt", "--method", "residue"),
    "mpco": ("mpco", "preset:N2-10", "--method", "cumulative", "--set", "overlap=0"),
}
ROUTES = [("lns", "highs"), ("model", "highs"), ("model", "scip"), ("model", "cpsat")]


def exported(asked: argparse.Namespace) -> Rows:
    """The best solution's value after a minute, reading included."""
    seconds = asked.time_limit or 60
    FOLDER.mkdir(parents=True, exist_ok=True)

    def value(name: str, method: str, backend: str) -> str:
        stored = FOLDER / f"{name}-{method}-{backend}-{seconds:g}.json"
        if not stored.exists():
            limits = ("--time-limit", seconds, "--threads", asked.threads or 1, "--json", "--quiet")
            model = FOLDER / f"{name}.mps"
            run = command("solve", "mip", model, "--method", method, "--backend", backend, *limits, accept=(0, 1, 2))
            stored.write_text(run.printed if run.status < 2 else json.dumps({"refused": run.errors}))
        answer = json.loads(stored.read_text())
        if "refused" in answer:
            return "refused"
        return "none" if answer["objective"] is None else f"{answer['objective']:.7g}"

    yield "Model", *("`lns`" if method == "lns" else backend for method, backend in ROUTES)
    for name in chosen(asked, MODELS):
        if not (FOLDER / f"{name}.mps").exists():
            command("export", *MODELS[name], "--out", FOLDER / f"{name}.mps")
        with ThreadPoolExecutor(asked.workers or 2) as pool:
            yield name, *pool.map(lambda route, name=name: value(name, *route), ROUTES)


if __name__ == "__main__":
    PARTS = {"exported": exported}
    print_parts(PARTS, solving_parser(PARTS, __doc__).parse_args())
