"""The command `prepare`."""

import sys
import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from cellopt.runners import cli


def prepare(
    problems: Annotated[list[str] | None, Argument(metavar="[PROBLEM]...", help="All of them by default.")] = None,
    workers: Annotated[int | None, Option(min=1, help="Processes to compile in. All cores by default.")] = None,
) -> None:
    """Compile everything once, so that no later run waits for it."""
    import compileall
    from collections import Counter

    import cellopt
    from cellopt.runners.limits import available_cores
    from cellopt.runners.prepare import Rehearsal, rehearsals, rehearsing
    from cellopt.runners.registry import get_problem, problem_names

    listed = [rehearsals(get_problem(name)) for name in dict.fromkeys(problems or problem_names())]
    # Problems take turns, so that processes seldom wait for the same kernel.
    tasks = [task for _, task in sorted((k / len(own), task) for own in listed for k, task in enumerate(own))]
    left, failures = Counter(task.problem for task in tasks), []

    def done(task: Rehearsal, failure: str) -> None:
        left[task.problem] -= 1
        if failure:
            failures.append(task)
            print(f"error: {task.problem} {task.method}: {failure}", file=sys.stderr)
        elif sys.stderr.isatty():
            print(f"\r{len(tasks) - left.total()} of {len(tasks)} trial runs", end="\r", file=sys.stderr)

    with rehearsing(tasks, workers or available_cores(), done) as wait:
        compileall.compile_dir(Path(cellopt.__file__).parent, quiet=2)
        wait()
    if failures or left.total():
        raise Exit(1)
    print(f"prepared {', '.join(sorted(left)) or 'no kernels'} in {time.monotonic() - cli.STARTED:.0f} s")
