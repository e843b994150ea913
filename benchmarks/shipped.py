"""Runs a part of a study in benchmarks/studies/, for the scripts that print its tables.

The runs are stored in benchmarks/out/STUDY/, so a script resumes, and `cellopt report` reads the folder. A stored run
is not made again when the code changes: delete the folder to measure afresh.
"""

import argparse
import json
import tomllib
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from parts import OUT, ROOT

import cellopt
from cellopt.runners.limits import available_cores
from cellopt.runners.study.store import Store

Block = dict[str, Any]


def blocks_of(study: str, methods: Collection[str] = (), bounds: Collection[str] = ()) -> list[Block]:
    """The study's blocks that run any of these, narrowed to them."""
    shared = tomllib.loads((ROOT / "benchmarks" / "studies" / f"{study}.toml").read_text())
    blocks = []
    for own in shared.pop("runs", [{}]):
        block = {key: value for key, value in (shared | own).items() if key not in ("format", "name")}
        block["methods"] = [name for name in block.get("methods", ()) if name in methods]
        block["bounds"] = [name for name in block.get("bounds", ()) if name in bounds]
        if block["methods"] or block["bounds"]:
            blocks.append(block)
    return blocks


def runs_by_instance(
    blocks: Sequence[Block], sources: Sequence[str | Path], asked: argparse.Namespace, threads: int | None = None
) -> Iterator[pd.DataFrame]:
    """The blocks' runs on each source in turn, as soon as they are made, within the limits that were asked for.

    `threads` is the part's default; without it the workers share all cores.
    """
    workers = asked.workers or 1
    threads = asked.threads or threads or max(available_cores() // workers, 1)
    blocks = [{"threads": threads} | _limited(block, asked) for block in blocks]
    store, keys = Store(OUT / blocks[0]["problem"]), []
    store.folder.mkdir(parents=True, exist_ok=True)
    # As many instances at a time as there are workers, since an instance may have a single run.
    for first in range(0, len(sources), workers):
        batch = [str(source) for source in sources[first : first + workers]]
        file = store.folder / "asked.toml"
        file.write_text("".join(_as_toml(block | {"instances": batch}) for block in blocks))
        runs = cellopt.study(file, store.folder, workers=workers if workers > 1 else None, progress=True)
        keys += runs["key"].tolist()
        store.write_manifest(store.folder.name, keys)
        if runs.attrs["interrupted"]:
            raise SystemExit(130)
        yield from (own for _, own in runs.groupby("instance_hash", sort=False))


def run_of(runs: pd.DataFrame, method: str, **columns: object) -> Any:
    """The one run of this method that has these values. A value of None matches any."""
    wanted = {"method": method} | {name: value for name, value in columns.items() if value is not None}
    (run,) = runs[(runs[list(wanted)] == pd.Series(wanted)).all(axis=1)].itertuples()
    return run


def _limited(block: Block, asked: argparse.Namespace) -> Block:
    """A block with an iteration limit of its own keeps its limits."""
    if "iterations" in block:
        return block
    if iterations := getattr(asked, "iterations", None):
        return {key: value for key, value in block.items() if key != "time_limit"} | {"iterations": iterations}
    return block | {"time_limit": asked.time_limit} if asked.time_limit else block


def _as_toml(block: Block) -> str:
    def text(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{ {', '.join(f'{key} = {text(each)}' for key, each in value.items())} }}"
        return json.dumps(value, ensure_ascii=False)

    return "[[runs]]\n" + "".join(f"{key} = {text(value)}\n" for key, value in block.items())
