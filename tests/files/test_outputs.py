"""Ids stay text in every output, and outputs are written whole or not at all."""

import csv
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest

import cellopt
from cellopt.runners.registry import get_problem, shipped_problems
from cellopt.runners.table_output import latex, write_table
from tests.files.samples import SAMPLES, content

ODD_IDS = ("<script>$\\x$ a_b%", "=1+1", "\x1b[31m[bold]\u202e", '@"中", \'\n-2')
NAME = "=<script>$\\x$ a_b% \x1b[2J[/bold] -- *\nEnd"
UNSAFE = "[\x00-\x08\x0b-\x1f\u202e]"
each_problem = pytest.mark.parametrize("problem", shipped_problems())


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.text += text


def odd_instance(problem, folder):
    sample = SAMPLES[problem]
    manifest = sample.write(folder, ODD_IDS) / "instance.toml"
    escaped = "".join(f"\\u{ord(letter):04x}" for letter in NAME)
    manifest.write_text(f'name = "{escaped}"\n' + manifest.read_text())
    return sample.read(folder)


def formulas(path):
    with path.open(encoding="utf-8", newline="") as file:
        return [cell for row in csv.reader(file) for cell in row if re.match(r"[=@+]|-\D", cell)]


def result_for(instance, plan):
    known = dict.fromkeys(("backend", "bound", "gap", "size", "build_seconds", "nodes"))
    verdict = instance.evaluate(plan)
    known |= {"objective": verdict.objective, "kpis": verdict.kpis, "trace": pd.DataFrame(), "seconds": 1.0}
    known |= {"conflict": (), "notes": ODD_IDS, "interrupted": False, "crashed": False}
    return cellopt.Result(instance=instance, plan=plan, method="given", status="feasible", **known)


@each_problem
def test_odd_ids_stay_text_in_plans_pages_and_the_terminal(problem, cli, tmp_path):
    instance, plan = odd_instance(problem, tmp_path / "odd")
    for name in ("plan.csv", "plan.tsv.gz"):
        cellopt.write_plan(instance, plan, name)
        assert content(cellopt.read_plan(instance, name)) == content(plan)
    assert not formulas(tmp_path / "plan.csv")
    assert ODD_IDS[0] in (tmp_path / "plan.csv").read_text("utf-8")

    result_for(instance, plan).write_report("report.html")
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert "img" in page.tags and "script" not in page.tags
    assert ODD_IDS[0] in page.text and not re.search(UNSAFE, page.text)

    header, first, *_ = (tmp_path / "plan.csv").read_text("utf-8").split("\n")
    (tmp_path / "part.csv").write_text(f"{header}\n{first}\n", "utf-8")
    (tmp_path / "wrong.csv").write_text(f"{header}\n\x1b[1m{first}\n", "utf-8")
    outcomes = [cli("check", problem, "odd", name) for name in ("plan.csv", "part.csv", "wrong.csv")]
    assert (outcomes[0].status, outcomes[2].status) == (0, 2)
    assert r"\x1b[2J[/bold]" in outcomes[0].out
    assert not re.search(UNSAFE, "".join(outcome.out + outcome.err for outcome in outcomes))


@each_problem
def test_odd_ids_do_not_reach_model_files(problem, tmp_path):
    odd, _ = odd_instance(problem, tmp_path / "odd")
    plain, _ = SAMPLES[problem].read(SAMPLES[problem].write(tmp_path / "plain", tuple("abcd")))
    for method in (each.name for each in get_problem(problem).formulations if not each.native):
        for path in (tmp_path / "model.mps", tmp_path / "model.lp"):
            cellopt.export(replace(plain, name="plain"), method, path)
            expected = path.read_text("utf-8")
            cellopt.export(odd, method, path)
            if problem == "mip":
                # Its ids are its variables' names, so they do reach the file, as plain words.
                assert re.fullmatch(r"[\w\s()\[\]*^/\\.:<=>+'-]*", path.read_text("utf-8"), re.ASCII)
                assert cellopt.read("mip", path).a.nnz >= odd.a.nnz
            else:
                assert path.read_text("utf-8") == expected


def test_odd_names_stay_text_in_tables(tmp_path):
    table = pd.DataFrame({"instance": [NAME, *ODD_IDS[:3], "!`a--b~^#&{"], "gap": 0.5})
    for suffix in (".csv", ".md", ".tex"):
        write_table(tmp_path / f"table{suffix}", table)
    assert not formulas(tmp_path / "table.csv")
    assert not re.search(f"{UNSAFE}|<|(?<!\\\\)[$[]", (tmp_path / "table.md").read_text("utf-8"))
    assert r"!{}`a-{}-b\textasciitilde{}\textasciicircum{}\#\&\{" in latex(table)
    if shutil.which("pdflatex"):
        source = r"\documentclass{article}\begin{document}\input{table}\end{document}"
        (tmp_path / "paper.tex").write_text(source)
        subprocess.run(["pdflatex", "-halt-on-error", "paper"], cwd=tmp_path, input=b"", check=True, timeout=60)


def test_a_warning_holds_no_terminal_codes(cli, tmp_path):
    (SAMPLES["fap"].write(tmp_path / "\x1b[2J") / "fixed.csv").rename(tmp_path / "\x1b[2J" / "fixedd.csv")
    outcome = cli("check", "fap", "\x1b[2J", "\x1b[2J/plans/plan.csv")
    assert outcome.err.startswith(r"warning: \x1b[2J")


def test_a_terminal_that_lacks_a_letter_shows_its_code(tmp_path, monkeypatch):
    SAMPLES["cflp"].write(tmp_path, ("中", "b", "c", "d"))
    monkeypatch.setenv("PYTHONIOENCODING", "cp1252")
    words = [sys.executable, "-m", "cellopt", "check", "cflp", tmp_path, tmp_path / "plans/plan.csv"]
    assert rb"\u4e2d" in subprocess.run(words, capture_output=True, check=True, timeout=120).stdout


def test_a_gzipped_assignment_reads_back(tmp_path):
    instance, plan = SAMPLES["fap"].read(SAMPLES["fap"].write(tmp_path))
    cellopt.write_plan(instance, plan, tmp_path / "plan.ass.gz")
    assert cellopt.read_plan(instance, tmp_path / "plan.ass.gz").channel.tolist() == plan.channel.tolist()


@pytest.mark.parametrize("place", ["file", "x" * 300])
@pytest.mark.parametrize(
    "line",
    [
        "solve fap net --out {}/plan.csv",
        "solve fap net --report {}/report.html",
        "bound fap net --out {}/proof.json",
        "compare fap net --out {}/table.md",
        "export fap net --method clique --out {}/model.mps",
        "generate fap tiny --out {}/folder",
        "study study.toml --out {}/folder",
        "to-fap app1 app app/plans/plan.csv --out {}/folder",
        "to-fap app1 app app/plans/plan.csv --out {}/net.scen",
        "demo --report {}/report.html",
    ],
)
def test_an_unwritable_output_fails_before_any_work(cli, tmp_path, monkeypatch, line, place):
    SAMPLES["fap"].write(tmp_path / "net")
    SAMPLES["app1"].write(tmp_path / "app")
    (tmp_path / "file").touch()
    (tmp_path / "study.toml").write_text('problem = "fap"\ninstances = ["net"]')
    for work in (
        "engine.run.Run.__init__",
        "formulations.base.Formulation.formulate",
        "runners.files._generated",
        "runners.pipeline.frequency_tables",
        "runners.study.conduct._make",
    ):
        monkeypatch.setattr(f"cellopt.{work}", lambda *_, **__: pytest.fail("the work began"))
    outcome = cli(*line.format(place).split())
    assert outcome.status == 2 and "cannot be written" in outcome.err


@contextmanager
def room_for(size):
    """The system fails each write past this size, as it does on a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", ["p.csv", "p.csv.gz", "p.ass", "r.html", "t.tex", "m.mps", "m.lp", "m.pbtxt", "new"])
def test_a_full_disk_leaves_the_earlier_file_whole(tmp_path, name):
    instance, plan = SAMPLES["fap"].read(SAMPLES["fap"].write(tmp_path / "net"))
    (folder := tmp_path / "out").mkdir()
    path = folder / name
    write = {
        "p": lambda: cellopt.write_plan(instance, plan, path),
        "r": lambda: result_for(instance, plan).write_report(path),
        "t": lambda: write_table(path, pd.DataFrame({"instance": ["a"]})),
        "m": lambda: cellopt.export(instance, "native" if name == "m.pbtxt" else "clique", path),
        "n": lambda: cellopt.generate("fap", "tiny", path),
    }[name[0]]
    if path.suffix:
        write()
    earlier = {file: file.read_bytes() for file in folder.iterdir()}
    with pytest.raises(cellopt.InputError, match="cannot be written: File too large"), room_for(30):
        write()
    assert {file: file.read_bytes() for file in folder.iterdir()} == earlier
