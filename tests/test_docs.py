"""The manual's examples run: each page's blocks, in order, in one folder.

A block whose first line is a comment that names a file is appended to that file. Other `sh` and `python` blocks are
run, and a `text` block right after Python is what that must print. Public data sets stand in the folder under their
own names.
"""

import importlib
import io
import re
import shlex
import sys
from contextlib import redirect_stdout

import pytest

from cellopt.runners.solve import Limits
from tests.conftest import DATA, ROOT

PAGES = [*ROOT.glob("*.md"), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = r"^```(\w+)\n(.*?)^```(?=\n\n```text\n(.*?)^```|)"
FILE_NAME = r"(?:#|c) (\w+\.(?:py|toml|col))\n"
PUBLIC_FILE = r"\.scen\b|\.txt\b|CELLOPT_DATA"
# A command needs only to get its first answer. Python examples print optima, and are small enough to end by themselves.
SHORT_SECONDS = 1.0
LONG_SECONDS = 20.0
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


@pytest.fixture
def cut_limits(monkeypatch):
    asked = Limits.seconds.fget
    return lambda most: monkeypatch.setattr(Limits, "seconds", property(lambda limits: min(asked(limits), most)))


@each_page
def test_examples_run(page, cli, cut_limits, tmp_path, monkeypatch):
    for path in [ROOT / "examples", ROOT / "benchmarks", *DATA.glob("*/*")]:
        if not (tmp_path / path.name).exists():
            (tmp_path / path.name).symlink_to(path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = {}
    for language, block, shown in re.findall(BLOCK, page.read_text(), re.S | re.M):
        if file := re.match(FILE_NAME, block):
            with open(file[1], "a") as saved:
                saved.write(block)
            importlib.invalidate_caches()
        elif language in ("python", "sh") and re.search(PUBLIC_FILE, block) and not DATA.is_dir():
            pytest.skip("the rest of the page needs the public data sets; set CELLOPT_DATA to their folder")
        elif language == "python":
            cut_limits(LONG_SECONDS if shown or "assert " in block else SHORT_SECONDS)
            with redirect_stdout(io.StringIO()) as printed:
                exec(compile(block, page.name, "exec"), names)
            assert not shown or printed.getvalue() == shown
        elif language == "sh":
            for line in block.replace("\\\n", " ").replace("$CELLOPT_DATA", str(DATA)).splitlines():
                run_command(line, cli, cut_limits)
    for module in tmp_path.glob("*.py"):
        sys.modules.pop(module.stem, None)


def run_command(line, cli, cut_limits):
    words = shlex.split(line, comments=True)
    if words[:1] == ["cellopt"]:
        cut_limits(SHORT_SECONDS)
        outcome, expected = cli(*words[1:]), 1 if "exits 1" in line else 0
        if outcome.status == 1 != expected:
            # On a slow machine, the cut itself can leave a command with no answer.
            cut_limits(LONG_SECONDS)
            outcome = cli(*words[1:])
        assert outcome.status == expected, f"{line}\n{outcome.err}"


@each_page
def test_links_lead_somewhere(page):
    """`make docs` checks the anchors in pages that are made from docstrings."""
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor and "\n::: " not in (text := path.read_text()):
            headings = (re.sub(r"[^\w -]", "", title.lower()) for title in re.findall(r"^#+ (.*)", text, re.M))
            assert anchor in [title.replace(" ", "-") for title in headings], f"{target}#{anchor}"
