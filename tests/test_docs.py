"""The manual's examples run: each page's `sh` and `python` blocks, in order, in one folder.

Time limits are cut short, and public data sets stand in the folder under their own names. Where a tutorial shows
what a Python block prints, it must print just that.
"""

import io
import re
import shlex
from contextlib import redirect_stdout

import pytest

from cellopt.runners.solve import Limits
from tests.conftest import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = r"^```(sh|python)\n(.*?)^```(?:\n\n```text\n(.*?)^```)?"
PUBLIC_FILE = r"\.scen\b|\.txt\b|CELLOPT_DATA"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path, monkeypatch):
    asked = Limits.seconds.fget

    def cut_to(seconds):
        monkeypatch.setattr(Limits, "seconds", property(lambda limits: min(asked(limits), seconds)))

    cut_to(3.0)
    for path in [ROOT / "examples", ROOT / "benchmarks", *DATA.glob("*/*")]:
        if not (tmp_path / path.name).exists():
            (tmp_path / path.name).symlink_to(path)
    names = {}
    for language, block, shown in re.findall(BLOCK, page.read_text(), re.S | re.M):
        if re.search(PUBLIC_FILE, block) and not DATA.is_dir():
            pytest.skip("the rest of the page needs the public data sets; set CELLOPT_DATA to their folder")
        if language == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(compile(block, page.name, "exec"), names)
            assert not shown or page.parent.name != "tutorials" or printed.getvalue() == shown
            continue
        for line in block.replace("\\\n", " ").replace("$CELLOPT_DATA", str(DATA)).splitlines():
            words = shlex.split(line, comments=True)
            if words[:1] == ["cellopt"]:
                outcome, expected = cli(*words[1:]), 1 if "exits 1" in line else 0
                if outcome.status == 1 != expected:
                    # On a slow machine, the cut itself can leave a command with no answer.
                    cut_to(60.0)
                    outcome = cli(*words[1:])
                    cut_to(3.0)
                assert outcome.status == expected, f"{line}\n{outcome.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
