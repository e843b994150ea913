import json
import os
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from hypothesis import settings

from cellopt.runners import registry
from cellopt.runners.registry import get_problem, shipped_problems

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("CELLOPT_DATA", ROOT.parent / "shared" / "data")).resolve()


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets, which are not part of the project."""
    if not DATA.is_dir():
        pytest.skip("the public data sets are absent; set CELLOPT_DATA to their folder")
    return DATA


@pytest.fixture(autouse=True)
def forget_plugins():
    """What one test registers must not show in the next."""
    registers = ("formulations", "heuristics", "bounds", "choices", "users_own")
    ours = {name: get_problem(name) for name in shipped_problems()}
    fresh = {name: replace(each, **{key: copy(getattr(each, key)) for key in registers}) for name, each in ours.items()}
    yield
    registry._problems.clear()
    registry._problems.update(fresh)


@pytest.fixture(params=["highs", "scip", "cpsat"])
def backend(request):
    return request.param


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    import time

    from cellopt.runners.cli.app import run

    monkeypatch.chdir(tmp_path)

    def call(*words):
        monkeypatch.setattr("cellopt.runners.cli.STARTED", time.monotonic())
        return Outcome(run([str(word) for word in words]), *capsys.readouterr())

    return call
