"""The commands, and the way from errors to exit statuses."""

import logging
import sys
from typing import Annotated

import typer

from cellopt._version import __version__
from cellopt.errors import BoundError, CelloptError, SolverCrash
from cellopt.runners.cli import checking, comparing, cutting, demo, inspecting, pipeline, preparing, solving, studying

app = typer.Typer(
    help="Plan cellular networks. Every answer is a checked plan, a valid bound and their gap.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.command()(demo.demo)
app.command("list")(inspecting.list_)
app.command()(solving.solve)
app.command()(solving.bound)
app.command()(checking.check)
app.command()(comparing.compare)
app.command()(studying.study)
app.command()(studying.report)
app.command()(inspecting.export)
app.command()(inspecting.generate)
app.command()(cutting.subset)
app.command("to-cflp")(pipeline.to_cflp)
app.command("to-fap")(pipeline.to_fap)
app.command()(preparing.prepare)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"cellopt {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


class _Message(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        from cellopt.runners.formatting import printable

        return "warning: " * (record.levelno >= logging.WARNING) + printable(record.getMessage())


def run(argv: list[str]) -> int:
    """Run a command line, and return its exit status."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Message())
    log = logging.getLogger("cellopt")
    level = log.level
    log.addHandler(handler)
    try:
        app(argv, prog_name="cellopt")
    except SystemExit as ending:
        return int(ending.code or 0)
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        return _fail("out of memory", 1)
    except CelloptError as error:
        return _fail(str(error), 1 if isinstance(error, BoundError | SolverCrash) else 2)
    except Exception as error:
        from cellopt.runners.users_code import plugin_error, users_traceback

        trace, located = users_traceback(error), plugin_error(error)
        if trace or located:
            print(*filter(None, [trace]), end="\n" if trace else "", file=sys.stderr)
            return _fail(str(located or "your function failed"), 2)
        raise
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
    return 0


def _fail(message: str, status: int) -> int:
    from cellopt.runners.formatting import printable

    print(f"error: {printable(message)}", file=sys.stderr)
    return status
