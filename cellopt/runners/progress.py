"""Live progress on standard error: time, best plan, bound and gap."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.text import Text

from cellopt.engine.run import Run
from cellopt.runners.formatting import number, percent

_LOG_EVERY_SECONDS = 5.0


@contextmanager
def progress_display(run: Run[Any], shown: bool) -> Iterator[Callable[[], None]]:
    """Yield a function that refreshes it: one live line on a terminal or in a notebook, else a line now and then."""
    console = Console(stderr=True)
    if not shown:
        yield lambda: None
    elif console.is_jupyter:
        # Rich would need ipywidgets for this.
        from IPython.display import Pretty, display

        line = display(Pretty(_line(run)), display_id=True)
        try:
            yield lambda: line.update(Pretty(_line(run)))
        finally:
            line.update({}, raw=True)
    elif console.is_terminal:
        with Live(console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
            yield lambda: live.update(Text(_line(run), no_wrap=True, overflow="ellipsis"), refresh=True)
    else:
        last = time.monotonic()

        def log() -> None:
            nonlocal last
            if time.monotonic() - last >= _LOG_EVERY_SECONDS:
                last = time.monotonic()
                console.print(Text(_line(run)), soft_wrap=True)

        yield log


def _line(run: Run[Any]) -> str:
    board = run.board
    limit = f"/{run.deadline - board.started:.0f}" if math.isfinite(run.deadline) else ""
    activity = "compiling kernels (first run only)" if run.clock.paused else board.activity
    kind = "restricted bound" if board.restriction else "bound"
    return (
        f"{run.clock.now() - board.started:5.1f}{limit} s  best {number(board.reported(board.objective)):<10} "
        f"{kind} {number(board.reported(board.bound)):<10} gap {percent(board.gap):<8} {activity}"
    )
