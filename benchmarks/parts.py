"""What the benchmark scripts share: folders, a command line that picks parts, tables, and measured processes."""

import argparse
import json
import logging
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).resolve().parents[1]
OUT = ROOT / "benchmarks" / "out"
# It is set for presets and commands too, which look for the public data by this name.
DATA = Path(os.environ.setdefault("CELLOPT_DATA", str(ROOT.parent / "shared" / "data"))).resolve()
Rows = Iterator[Sequence[str]]
Part = Callable[[argparse.Namespace], Rows]


def parser_for(parts: Collection[str], description: str | None) -> argparse.ArgumentParser:
    def known(name: str) -> str:
        if name not in parts:
            raise argparse.ArgumentTypeError(f"no such part: {name}")
        return name

    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", type=known, default=list(parts), metavar="PART", help=", ".join(parts))
    return parser


def solving_parser(parts: Collection[str], description: str | None, *, workers: bool = True) -> argparse.ArgumentParser:
    """With the flags of every script that solves."""
    parser = parser_for(parts, description)
    parser.add_argument("--only", type=lambda text: text.split(","), default=[], metavar="A,B", help="default: all")
    parser.add_argument("--time-limit", type=float, metavar="S", help="of each run, in place of the part's own")
    parser.add_argument("--threads", type=int, metavar="N", help="of each run")
    if workers:
        parser.add_argument("--workers", type=int, metavar="N", help="runs at a time")
    return parser


def print_parts(parts: Mapping[str, Part], asked: argparse.Namespace) -> None:
    """A table for each part that is asked for, under its docstring."""
    logging.getLogger("cellopt").setLevel(logging.ERROR)
    for name in asked.parts:
        print_table(parts[name](asked), parts[name].__doc__)


def chosen(asked: argparse.Namespace, names: Iterable[str]) -> list[str]:
    """Those of the names that --only lists, or all where it lists none of them."""
    names = list(names)
    return [name for name in names if name in asked.only] or names


def print_table(rows: Iterable[Sequence[str]], title: str | None = None) -> None:
    """Markdown, with the first row as the heading. Each row is printed as it comes."""
    print(f"\n{title}\n" if title else "")
    for line, row in enumerate(rows):
        print(f"| {' | '.join(row)} |" + ("" if line else "\n" + "|---" * len(row) + "|"), flush=True)


@dataclass(frozen=True)
class Finished:
    """`seconds` is wall time, and `megabytes` the peak memory of the command's processes together."""

    status: int
    printed: str
    errors: str
    seconds: float
    megabytes: float

    @property
    def answer(self) -> dict[str, Any]:
        """What --json printed."""
        return json.loads(self.printed)


def command(*words: object, accept: Collection[int] = (0,)) -> Finished:
    """Run `cellopt WORDS` in a fresh process. An exit status that is not accepted ends the script."""
    return python("-m", "cellopt", *words, accept=accept)


def python(*words: object, accept: Collection[int] = (0,)) -> Finished:
    """Likewise, `python WORDS`."""
    line, began, peak = [sys.executable, *map(str, words)], time.monotonic(), 0.0
    with tempfile.TemporaryFile("w+") as printed, tempfile.TemporaryFile("w+") as errors:
        process = subprocess.Popen(line, stdout=printed, stderr=errors)
        watched = psutil.Process(process.pid)
        while not (ending := os.wait4(process.pid, os.WNOHANG))[0]:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in (watched, *watched.children(True))) / 2**20)
            time.sleep(0.1)
        seconds, process.returncode = time.monotonic() - began, os.waitstatus_to_exitcode(ending[1])
        printed.seek(0)
        errors.seek(0)
        texts = printed.read(), errors.read()
    if process.returncode not in accept:
        raise SystemExit(f"{' '.join(line[1:])} ended with status {process.returncode}\n{''.join(texts)}")
    # The system's own figure misses no brief peak, but starts from that of the parent.
    if _megabytes(ending[2]) > peak_megabytes():
        peak = max(peak, _megabytes(ending[2]))
    return Finished(process.returncode, *texts, seconds, peak)


def alone(job: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a fresh process, so that the peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def peak_megabytes() -> float:
    """Of this process, so far."""
    return _megabytes(resource.getrusage(resource.RUSAGE_SELF))


def _megabytes(usage: resource.struct_rusage) -> float:
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
