"""The wheel, as a user gets it."""

import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

import cellopt
from tests.conftest import ROOT


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / "cellopt", source / "cellopt", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", "LICENSE", "CITATION.cff"):
        shutil.copy(ROOT / name, source)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as archive:
        yield archive


@pytest.mark.xdist_group("wheel")
def test_the_wheel_holds_the_whole_package_and_nothing_else(wheel):
    files = (path for path in (ROOT / "cellopt").rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    about = f"cellopt-{cellopt.__version__}.dist-info/"
    packed = {name for name in wheel.namelist() if not name.startswith(about)}
    assert packed == {path.relative_to(ROOT).as_posix() for path in files} and "cellopt/py.typed" in packed
    assert b"cellopt = cellopt.runners.cli:main" in wheel.read(f"{about}entry_points.txt")
    assert any(name.endswith("/CITATION.cff") for name in wheel.namelist())


@pytest.mark.skipif(os.name != "posix", reason="Windows gives every user a cache folder")
@pytest.mark.xdist_group("wheel")
def test_kernels_are_cached_with_no_writable_install_or_home(wheel, tmp_path):
    wheel.extractall(tmp_path / "site")
    # A file in a folder's place stops root too, as permissions do not.
    for package in (tmp_path / "site").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (tmp_path / "home").touch()
    (tmp_path / "temp").mkdir()
    places = {"HOME": tmp_path / "home", "TMPDIR": tmp_path / "temp", "PYTHONPATH": tmp_path / "site"}
    code = (
        "import numba, cellopt.runners.problems.fap.auto, sys; "
        "values = [v for name, m in list(sys.modules.items()) if 'cellopt' in name for v in vars(m).values()]; "
        "print(*{v.stats.cache_path for v in values if numba.extending.is_jitted(v)}, sep='\\n')"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=places, capture_output=True, text=True)
    (private,) = (tmp_path / "temp").iterdir()
    assert done.stderr == "" and {os.path.dirname(path) for path in done.stdout.splitlines()} == {str(private)}
    assert private.stat().st_mode & 0o777 == 0o700


def test_one_version_everywhere(cli):
    assert cli("--version").out == f"cellopt {cellopt.__version__}\n"
    assert re.search(r"^version: (.+)", (ROOT / "CITATION.cff").read_text(), re.M)[1] == cellopt.__version__
