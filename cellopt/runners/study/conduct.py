"""`study`: check the file, make the runs that the folder lacks, and store each as it ends."""

import logging
import sys
import tempfile
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from importlib.util import find_spec
from pathlib import Path

import pandas as pd

from cellopt.errors import InputError
from cellopt.runners.files import PathLike
from cellopt.runners.formatting import number, printable
from cellopt.runners.limits import available_cores
from cellopt.runners.study.design import Planned, plan_runs
from cellopt.runners.study.file import read_study_file
from cellopt.runners.study.frame import runs_frame
from cellopt.runners.study.process import end_idle_processes, perform
from cellopt.runners.study.shelf import Shelf
from cellopt.runners.study.store import FAILURES, Outcome, Record, Store

_log = logging.getLogger("cellopt")


def study(
    file: PathLike,
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    retry: bool = False,
    dry_run: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Make those runs of a study file that the folder `out` lacks, and return a row for each stored run.

    workers: so many runs at a time, on a local Dask cluster. By default they are made in sequence.
    scheduler: the address of a Dask scheduler to use instead.
    retry: make failed runs again.
    dry_run: check the file and count the runs, but make none. `attrs["forecast"]` says how long they can take.

    After Ctrl-C the table holds the runs so far, and `attrs["interrupted"]` is true.
    """
    if workers is not None and scheduler is not None:
        raise InputError("give either workers or a scheduler, not both")
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    if (workers or scheduler) and not find_spec("distributed"):
        _log.warning("Dask is not installed, so the runs are made here in sequence; the extra `cluster` has it")
        workers = scheduler = None

    def say(text: str) -> None:
        if progress:
            print(printable(text), file=sys.stderr, flush=True)

    design, store = read_study_file(Path(file)), Store(Path(out))
    store.check()
    with tempfile.TemporaryDirectory(prefix="cellopt-") as scratch:
        say(f"{design.name}: checking the file and reading its instances")
        runs = plan_runs(design, Shelf(Path(scratch), design.path.parent))
        keys = [run.spec.key for run in runs]
        with nullcontext() if dry_run else store.writing():
            records = store.load(keys)
            done = {key for key, record in records.items() if not (retry and record["result"]["status"] in FAILURES)}
            missing = [run for run in runs if run.spec.key not in done]
            if missing and scheduler is None and not dry_run:
                workers = _fitting_workers(missing, workers)
            outlook = forecast(len(runs), missing, None if scheduler else workers or 1)
            interrupted = False
            if not dry_run:
                say(outlook)
                shown = [[run.spec.key for run in runs if table["name"] in run.shown_in] for table in design.tables]
                store.write_manifest(
                    design.name, keys, [each | {"runs": own} for each, own in zip(design.tables, shown)]
                )
                interrupted = _make(missing, store, records, workers, scheduler, say)
    table = runs_frame([records[key] for key in keys if key in records], store.folder)
    table.attrs.update(interrupted=interrupted, forecast=outlook)
    return table


def forecast(total: int, missing: Sequence[Planned], workers: int | None) -> str:
    """How many runs there are, and how long their limits let them take. `workers` is None if it is not known."""
    limits = [run.spec.time_limit for run in missing if run.spec.time_limit]
    text = f"{total:,} run{'s' * (total != 1)}: {total - len(missing):,} stored, {len(missing):,} to make."
    if limits:
        text += f" Their time limits add up to {_duration(sum(limits))}"
        if workers and workers > 1:
            # Graham's bound for list scheduling.
            longest = (sum(limits) - max(limits)) / workers + max(limits)
            text += f", or at most {_duration(longest)} on {workers} workers"
        text += "." if workers else ", which the cluster's workers share."
    if len(limits) < len(missing):
        text += f" {len(missing) - len(limits):,} have only an iteration limit, so their time is not known."
    return text


def _duration(seconds: float) -> str:
    unit, length = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{number(round(seconds / length, 1))} {unit}"


def _fitting_workers(runs: Sequence[Planned], workers: int | None) -> int | None:
    threads, cores = max(run.spec.threads for run in runs), available_cores()
    if threads > cores:
        raise InputError(f"the study has runs of {threads} threads, and this machine has {cores} cores for them")
    if workers and workers * threads > cores:
        _log.warning("%d cores have room for only %d of the %d workers", cores, cores // threads, workers)
        return cores // threads
    return workers


def _make(
    runs: Sequence[Planned],
    store: Store,
    records: dict[str, Record],
    workers: int | None,
    scheduler: str | None,
    say: Callable[[str], None],
) -> bool:
    """Add the runs to the store and to `records`. Returns whether the user interrupted."""
    tracebacks: set[str] = set()
    try:
        with closing(_outcomes(runs, workers, scheduler)) as outcomes:
            for count, (run, outcome) in enumerate(outcomes, 1):
                records[run.spec.key] = store.save(run.spec, outcome)
                say(f"[{count}/{len(runs)}] {run.spec.label}: {_verdict(outcome)}")
                if (failure := outcome.result.get("traceback")) and failure not in tracebacks:
                    tracebacks.add(failure)
                    _log.warning("your function failed in %s\n%s", run.spec.label, failure)
    except KeyboardInterrupt:
        return True
    finally:
        end_idle_processes()
    return False


def _outcomes(
    runs: Sequence[Planned], workers: int | None, scheduler: str | None
) -> Generator[tuple[Planned, Outcome], None, None]:
    if not runs or not (workers or scheduler):
        yield from ((run, perform(run.parcel())) for run in runs)
        return
    from cellopt.runners.study.cluster import joined_client, local_client, run_on

    threads = max(run.spec.threads for run in runs)
    with joined_client(scheduler) if scheduler else local_client(workers or 1, threads) as client:
        yield from run_on(client, runs)


def _verdict(outcome: Outcome) -> str:
    result = outcome.result
    if result["status"] in FAILURES:
        return f"{result['status']}: {result['note']}"
    known = [f"{name} {number(result[name])}" for name in ("objective", "bound") if result[name] is not None]
    status = [] if known and result["status"] == "no_solution" else [result["status"]]
    return ", ".join([*status, *known, f"{result['seconds']:.1f} s"])
