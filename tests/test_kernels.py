"""The cache of compiled kernels."""

import os
import subprocess
import sys

import cellopt

OUTER = "import cellopt\nfrom inner import STEP, step\n\n@cellopt.kernel\ndef twice(x):\n    return step(x) + STEP\n"
INNER = "import cellopt\nSTEP = 10\n\n@cellopt.kernel\ndef step(x):\n    return x + {}\n"
PLUGIN = "import cellopt\nfrom inner import step\n\ncellopt.heuristic('mip', 'own')(lambda run: step(0))\n"


def test_a_cached_kernel_is_used_only_for_the_very_code_that_made_it(tmp_path):
    def call(prelude=""):
        code = f"{prelude}from outer import twice; print(twice(0), len(twice.stats.cache_hits))"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", "-c", code]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout.split()

    (tmp_path / "outer.py").write_text(OUTER)
    (tmp_path / "inner.py").write_text(INNER.format(1))
    assert [call(), call()] == [["11", "0"], ["11", "1"]]
    assert call("import cellopt._version as v; v.__version__ = '9'; ") == ["11", "0"]
    (tmp_path / "inner.py").write_text(INNER.format(2))
    assert call() == ["12", "0"]


def test_a_kernel_that_others_call_with_constants_is_compiled_once():
    @cellopt.kernel
    def add(x, y):
        return x + y

    @cellopt.kernel
    def total(x):
        return add(x, 1) + add(x, 20)

    assert total(100) == 221
    assert (len(add._twin.signatures), len(add.signatures)) == (1, 0)
    assert add(0.5, 1) == 1.5


def test_prepare_leaves_no_kernel_of_a_plugin_to_compile(tmp_path):
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (installed := tmp_path / "plugin-1.dist-info").mkdir()
    (installed / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (installed / "entry_points.txt").write_text("[cellopt.plugins]\nplugin = plugin\n")

    def run(*words):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.run([sys.executable, *words], cwd=tmp_path, env=environment, capture_output=True, text=True)

    assert run("-m", "cellopt", "prepare", "mip", "--workers", "1").stdout.startswith("prepared mip")
    assert run("-c", "from inner import step; print(step(0), len(step.stats.cache_hits))").stdout.split() == ["1", "1"]


def test_checking_a_plan_loads_no_solver_and_no_compiler():
    code = (
        "import sys, cellopt.runners.cli.checking, cellopt.runners.cli.printing; "
        "[cellopt.read(name, 'preset:tiny') for name in ('fap', 'pci', 'cflp', 'hopping')]; "
        "print([name for name in ('numba', 'pyomo', 'ortools', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
