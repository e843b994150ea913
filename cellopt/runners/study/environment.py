"""The versions and hardware that a run was made with."""

import os
import platform
import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from cellopt._version import __version__

_PACKAGES = ("numpy", "scipy", "pandas", "numba", "pyomo", "highspy", "pyscipopt", "ortools")
_LICENSED = ("gurobipy", "cplex", "xpress")


def environment() -> dict[str, Any]:
    finished = datetime.now(UTC).isoformat(timespec="milliseconds")
    return {"finished": finished, "versions": _versions(), "hardware": _hardware()}


@cache
def _versions() -> dict[str, str]:
    versions = {"cellopt": __version__, "python": platform.python_version()}
    for package in (*_PACKAGES, *_LICENSED):
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


@cache
def _hardware() -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError):
        if named := re.search(r"^model name\s*: (.+)", Path("/proc/cpuinfo").read_text(), re.MULTILINE):
            processor = named[1]
    return {
        "host": platform.node(),
        "system": platform.platform(),
        "processor": processor,
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9, 1),
    }
