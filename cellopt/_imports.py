"""Importing Pyomo in a third of the time."""

import sys
import threading
from importlib import import_module


def import_pyomo_lightly() -> None:
    """Pyomo imports most of SciPy if it finds any of it loaded. Otherwise it waits until it needs SciPy itself."""
    # No other thread may find SciPy missing.
    if "scipy" in sys.modules and "pyomo" not in sys.modules and threading.active_count() == 1:
        scipy = sys.modules.pop("scipy")
        try:
            import_module("pyomo.common.dependencies")
        finally:
            sys.modules["scipy"] = scipy
