"""The cache of compiled kernels."""

import os
import subprocess
import sys

OUTER = "import cellopt\nfrom inner import STEP, step\n\n@cellopt.kernel\ndef twice(x):\n    return step(x) + STEP\n"
INNER = "import cellopt\nSTEP = 10\n\n@cellopt.kernel\ndef step(x):\n    return x + {}\n"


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
