"""Iterations, evaluations and accepted moves, from the method to a study's tables."""

import cellopt

PLUGIN = """
import cellopt

@cellopt.heuristic("cflp", "counting")
def counting(run):
    run.on_each_thread(lambda thread: [thread.count(1, 5, accepted=step % 2) for step in range(10 + 2 * run.seed)])
    run.on(run.instance).count(evaluations=1)
"""


def test_threads_and_stages_add_up_in_a_study(tmp_path):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "study.toml").write_text(
        'problem = "cflp"\ninstances = ["preset:tiny"]\nplugins = ["mine.py"]\nmethods = ["counting"]\nseeds = [0, 1]\n'
    )
    runs = cellopt.study(tmp_path / "study.toml", tmp_path / "out")
    assert runs[["iterations_done", "evaluations", "accepted"]].to_numpy().tolist() == [[10, 51, 5], [12, 61, 6]]
    assert cellopt.tabulate(runs, "iterations,evaluations").values.to_numpy().tolist() == [[11, 56]]


def test_a_search_reports_its_work_and_a_model_none():
    network = cellopt.read("fap", "preset:tiny")
    result = cellopt.solve(network, "atsa", iterations=50, threads=2, gap=0)
    assert result.iterations == result.to_dict()["iterations"] == 100
    assert 0 < result.accepted <= result.iterations <= result.evaluations
    assert cellopt.bound(cellopt.read("cflp", "preset:tiny"), "weak").iterations is None
