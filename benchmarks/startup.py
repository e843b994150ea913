"""The wall time of short commands, of a first run and of `prepare`: python benchmarks/startup.py [PART]...

With --beside FOLDER, the same commands also run on the copy of cellopt in that folder.
"""

import argparse
import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from parts import OUT, ROOT, Rows, parser_for, print_parts

REPEATS = 5
CACHE = OUT / "kernels"
# It prints the kernels that the cache holds in no form.
UNCOMPILED = """
import gc, os, pathlib
from cellopt.runners.registry import get_problem, problem_names
from cellopt.kernels import _Kernel
[get_problem(name) for name in problem_names()]
held = {path.name.rsplit(".", 2)[0] for path in pathlib.Path(os.environ["NUMBA_CACHE_DIR"]).rglob("*.nbc")}
kernels = [each for each in gc.get_objects() if type(each) is _Kernel and "inline" not in each.targetoptions]
print(len(kernels), *sorted({f"{each.__module__}.{each.__name__}" for each in kernels} - held))
"""


def run(home: Path, cache: Path, *words: object) -> tuple[float, str]:
    """Python's seconds and output, with the cellopt of `home` and the kernels of `cache`."""
    environment = os.environ | {"PYTHONPATH": str(home), "NUMBA_CACHE_DIR": str(cache)}
    began = time.monotonic()
    done = subprocess.run([sys.executable, "-P", *map(str, words)], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.monotonic() - began, done.stdout


def homes(asked: argparse.Namespace) -> list[Path]:
    """Each with its bytecode, as after an install."""
    found = [ROOT, *filter(None, [asked.beside])]
    for home in found:
        compileall.compile_dir(home / "cellopt", quiet=2)
    return found


def row(title: str, seconds: list[float]) -> list[str]:
    return [title, *(f"{each:.2f}" for each in seconds), *(f"{seconds[0] / other:.2f}" for other in seconds[1:])]


def short(asked: argparse.Namespace) -> Rows:
    """Seconds with the kernels cached: the median of five runs, in which the copies take turns."""
    yield "Command", "Ours", *(("Beside", "Ratio") if asked.beside else ())
    plan, copies = OUT / "tiny.csv", homes(asked)
    OUT.mkdir(exist_ok=True)
    for home in copies:
        run(home, CACHE, "-m", "cellopt", "solve", "fap", "preset:tiny", "--out", plan)
    for words in (["solve", "fap", "preset:tiny"], ["check", "fap", "preset:tiny", plan]):
        rounds = [[run(home, CACHE, "-m", "cellopt", *words)[0] for home in copies] for _ in range(REPEATS)]
        yield row(f"`{' '.join(map(str, words[:3]))}`", list(map(statistics.median, zip(*rounds))))


def first(asked: argparse.Namespace) -> Rows:
    """The seconds that a run with no kernel cached takes more than the next one."""
    yield "Command", "Ours", *(("Beside", "Ratio") if asked.beside else ())
    words, extra = ["-m", "cellopt", "solve", "pci", "preset:small", "--time-limit", 4], []
    for home in homes(asked):
        with tempfile.TemporaryDirectory() as cache:
            extra.append(run(home, Path(cache), *words)[0] - run(home, Path(cache), *words)[0])
    yield row("`solve pci preset:small`", extra)


def prepare(asked: argparse.Namespace) -> Rows:
    """`cellopt prepare` on an empty cache, and the kernels that it misses."""
    yield "Seconds", "Kernels", "Not compiled"
    with tempfile.TemporaryDirectory() as scratch:
        cache = asked.keep or Path(scratch)
        seconds = run(ROOT, cache, "-m", "cellopt", "prepare")[0]
        count, *missed = run(ROOT, cache, "-c", UNCOMPILED)[1].split()
    yield f"{seconds:.0f}", count, ", ".join(missed) or "none"


if __name__ == "__main__":
    parts = {"short": short, "first": first, "prepare": prepare}
    parser = parser_for(parts, __doc__)
    parser.add_argument("--beside", type=lambda text: Path(text).resolve(), metavar="FOLDER")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="prepare: compile into this new folder")
    print_parts(parts, parser.parse_args())
