"""The two ends of a run's log. The solvers write what lies between."""

from pathlib import Path

from cellopt.backends.logs import write_log
from cellopt.runners.limits import Limits
from cellopt.runners.result import Result


def begin_run_log(limits: Limits) -> None:
    if limits.log is not None:
        write_log(Path(limits.log), "", afresh=True)


def end_run_log(limits: Limits, result: Result) -> None:
    """The run's progress and outcome, which a method that calls no solver has too."""
    if limits.log is None:
        return
    method = result.method + (f" with {result.backend}" if result.backend else "")
    figures = {"objective": result.objective, "bound": result.bound}
    known = "".join(f", {name} {value:.10g}" for name, value in figures.items() if value is not None)
    lines = [f"cellopt: the progress of {method} on {result.instance.name}, in the instance's own units"]
    if len(result.trace):
        lines.append(
            result.trace.round({"seconds": 3}).to_string(index=False, na_rep="-", float_format="{:.10g}".format)
        )
    lines += [f"cellopt: note: {note}" for note in result.remarks]
    lines.append(f"cellopt: {result.status}{known}, after {result.seconds:.2f} s")
    write_log(Path(limits.log), "\n".join(lines) + "\n\n")
