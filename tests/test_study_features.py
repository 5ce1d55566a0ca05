"""Grids, the field's tables, more indicators, traces, light folders and revisions."""

import json
import shutil
import signal
import threading
from pathlib import Path

import numpy as np
import pytest

import adaw
from adaw import indicators
from adaw._commands.cli import main
from adaw._core.geometry import unit
from adaw.report import _tables as tables
from adaw.study._spec import read_study

SMALL = {"runs": 5, "evaluations": 200, "population": 10, "problems": ["SCH1"]}
DATA = Path(__file__).parent / "data"


@pytest.fixture
def run(tmp_path):
    def study(out="out", **keys):
        spec = {**SMALL, "algorithms": ["adaw", "rvea"], **keys}
        return adaw.run_study(spec, tmp_path / out, jobs=1, report=False)

    return study


def sample(problem, evaluations, population, seed, short=0):
    X = np.random.default_rng(seed).uniform(*problem.bounds.T, (evaluations - short, problem.n_var))
    problem.evaluate(X)
    return X[:population]


def test_lists_make_grids():
    problems = [{"use": "maf1", "n_obj": [3, 5]}, {"use": "DTLZ2", "n_var": [7, 9]}]
    algorithms = [
        {"use": "adaw", "parameters": {"period": [0.1, 0.2], "freeze": 0}, "problems": ["MaF1"]},
        {"use": sample, "parameters": {"kept": [1, 2]}, "grid": {"short": [3]}},
    ]
    study = read_study({"problems": problems, "algorithms": algorithms, "n_obj": 4})
    assert {p.name: p.parameters for p in study.problems} == {
        "MaF1-M3": {"n_obj": 3},
        "MaF1-M5": {"n_obj": 5},
        "DTLZ2-D7": {"n_obj": 4, "n_var": 7},
        "DTLZ2-D9": {"n_obj": 4, "n_var": 9},
    }
    assert {a.name: a.parameters for a in study.algorithms} == {
        "adaw[period=0.1]": {"period": 0.1, "freeze": 0},
        "adaw[period=0.2]": {"period": 0.2, "freeze": 0},
        "sample[short=3]": {"kept": [1, 2], "short": 3},
    }
    assert study.algorithms[0].problems == ["MaF1-M3", "MaF1-M5"]
    with pytest.raises(ValueError, match="a list of values for n_obj"):
        read_study({"problems": ["DTLZ2"], "algorithms": ["adaw"], "n_obj": []})


def test_the_table_has_m_signs_totals_and_ranks(run):
    algorithms = [{"use": sample, "parameters": {"short": 7}}, "adaw"]
    table = run(problems=["DTLZ1"], n_obj=[2, 3], algorithms=algorithms).compare()
    head, _, first, second, totals, ranks, _, caption = tables.to_markdown(table).splitlines()
    assert head == "| Problem | M | sample | AdaW |"
    assert first.startswith("| DTLZ1 | 2 |") and second.startswith("| DTLZ1 | 3 |")
    assert ") −§ | **" in first and "§ left up to 7 evaluations" in caption
    assert (totals, ranks) == ("| +/−/≈ |  | 0/2/0 |  |", "| Mean rank |  | 2.00 | 1.00 |")
    assert "no test can reach" not in caption


def test_a_caption_says_when_no_test_can_succeed_or_means_and_marks_disagree(run):
    assert "With 3 runs no test can reach 0.05" in tables.to_markdown(run(runs=3).compare())
    table = run().compare()
    table["verdict"] = ["", "worse"]
    for means, is_opposed in (([2, 1], True), ([1, 2], False)):
        caption = tables.to_markdown(table.assign(mean=means))
        assert ("on SCH1, the means and the test point opposite ways" in caption) == is_opposed


def test_latex_gets_only_what_pdflatex_can_set():
    assert tables.latex_text("σπΔ≥é") == r"$\sigma$$\pi$$\Delta$$\geq$é"
    with pytest.warns(UserWarning, match="pdflatex has no '算'"):
        assert "U+7B97" in tables.latex_text("算")


def test_normalised_igd_plus_ignores_units():
    F, front = np.array([[0.5, 1.0]]), np.array([[0.0, 1.0], [1.0, 0.0]])
    score = indicators.INDICATORS["igd_plus_normalised"].score
    assert score(F * [4, 900] - 7, front * [4, 900] - 7) == 0.75


def sphere(n, m):
    return unit(np.abs(np.random.default_rng(0).normal(size=(n, m))))


def test_the_estimate_is_seeded_and_near_the_exact_hypervolume():
    scale = 10.0 ** np.arange(7)
    F, corner = sphere(40, 7) * scale - 5, 1.1 * scale - 5
    a, b, c = (adaw.hypervolume_estimate(F, corner, seed=seed) for seed in (0, 0, 1))
    assert a == b != c and a == pytest.approx(adaw.hypervolume(F, corner), rel=0.01)
    assert adaw.hypervolume_estimate(F, F.min(axis=0)) == 0


def test_a_hopeless_hypervolume_is_refused_and_a_long_one_can_be_interrupted(ctrl_c, monkeypatch):
    with pytest.raises(ValueError, match="hypervolume_estimate"):
        adaw.hypervolume(sphere(220, 10), [1.1] * 10)
    released, ended = threading.Event(), threading.Event()

    def stuck(*_, **__):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        released.wait(30)
        ended.set()

    monkeypatch.setattr(indicators.moocore, "hypervolume", stuck)
    with pytest.raises(KeyboardInterrupt):
        adaw.hypervolume(sphere(220, 10), [1.1] * 10, patient=True)
    assert not ended.is_set()
    released.set()


def test_an_indicator_of_the_users_own(run, tmp_path):
    def extent(F, reference):
        return float(np.ptp(F[:, 0]))

    results = run(indicators=[{"use": extent, "higher_is_better": True}, "igd"])
    expected = [np.ptp(r.F[:, 0]) for r in results.runs("SCH1", "adaw").values()]
    assert adaw.open_study(tmp_path / "out").metrics["extent"][:5].tolist() == expected
    assert "extent, mean (SD) of 5 runs; higher" in tables.to_markdown(results.compare())
    assert main(["verify", str(tmp_path / "out")]) == 0
    assert (
        run(indicators=[{"use": lambda F, R: 7, "name": "extent"}]).metrics["extent"] == 7
    ).all()
    with pytest.raises(ValueError, match="bad must return a finite number"):
        run(indicators=[{"use": lambda F, R: F, "name": "bad"}])


def test_any_algorithm_has_a_trace(run):
    algorithms = ["adaw", "pymoo:NSGA2", sample]
    results = run(algorithms=algorithms, problems=["FON", "RE21"], trace=5, runs=2)
    for name in results.algorithms:
        trace = results.runs("FON", name)[1].record["trace"]
        assert len(trace) >= 5 and (trace[0][0], trace[-1][0]) == (10, 200)
        assert trace[-1][1] == results.metrics.query("algorithm == @name")["igd"].iloc[0]
    ends = adaw.report.traces(results).query("evaluations == 200")
    assert ends["igd"].tolist() == results.metrics.query("problem == 'FON'")["igd"].tolist()


def kept(results):
    return [n for n, stored in results.runs("SCH1", "adaw").items() if stored.F is not None]


def test_a_light_folder_keeps_scores_and_makes_sets_again_when_needed(run, tmp_path, capsys):
    whole, light = run("whole"), run(sets=1)
    median = whole.median_run("SCH1", "adaw")[0]
    assert light.metrics.equals(whole.metrics) and kept(light) == sorted({1, median.record["run"]})
    assert np.array_equal(light.median_run("SCH1", "adaw")[0].F, median.F)
    capsys.readouterr()
    assert run(sets=1).metrics.equals(whole.metrics) and "computing" not in capsys.readouterr().err
    both = {"indicators": ["igd", "hypervolume"]}
    assert run(sets=1, **both).metrics.equals(run("whole", **both).metrics)
    (tmp_path / "out" / "metrics.csv").unlink()
    assert run(sets=1).metrics.equals(whole.metrics)
    assert run("reusing", sets=0, reuse=[str(tmp_path / "out")]).metrics.equals(whole.metrics)
    assert kept(run()) == [1, 2, 3, 4, 5]


def test_verify_makes_dropped_sets_again_and_checks_their_scores(run, tmp_path, capsys):
    folder = run(sets=0).folder
    assert main(["verify", str(folder)]) == 0 and capsys.readouterr().out.count("bit for bit") == 2
    metrics = adaw.open_study(folder).metrics
    dropped = metrics["run"].isin({1, 2, 3, 4, 5} - {*kept(adaw.open_study(folder))})
    metrics.loc[dropped & (metrics["algorithm"] == "adaw"), "igd"] *= 1 + 1e-6
    metrics.to_csv(folder / "metrics.csv", index=False)
    assert main(["verify", str(folder)]) == 1 and "metrics.csv" in capsys.readouterr().out


def test_a_light_folder_of_version_2_opens(tmp_path):
    folder = shutil.copytree(DATA / "v2" / "study-results", tmp_path / "results")
    results = adaw.open_study(folder)
    assert len(results.metrics) == 3 and len(kept(results)) == 1
    assert main(["verify", str(folder)]) == 0


def test_two_revisions_are_never_mixed_in_a_cell(run, tmp_path, monkeypatch, capsys):
    run(runs=2)
    before = (tmp_path / "out/runs/SCH1/rvea.npz").read_bytes()
    monkeypatch.setattr(adaw.RVEA, "revision", 2)
    caption = tables.to_markdown(run(runs=2, problems=["SCH1", "FON"]).compare())
    assert "RVEA is revision 1 on SCH1. RVEA is revision 2 on FON." in caption
    assert main(["verify", str(tmp_path / "out")]) == 0
    capsys.readouterr()
    assert "RVEA is revision 2." in tables.to_markdown(run(runs=3).compare())
    assert "computing 4 of 6" in capsys.readouterr().err
    assert (tmp_path / "out/revision-1/runs/SCH1/rvea.npz").read_bytes() == before


def test_a_checkpoint_of_an_earlier_revision_goes_on(tmp_path, monkeypatch):
    options = {"algorithm": "rvea", "population": 10, "checkpoint": tmp_path / "j"}
    adaw.minimize("FON", evaluations=50, **options)
    monkeypatch.setattr(adaw.RVEA, "revision", 2)
    with pytest.warns(UserWarning, match="earlier revision"):
        assert adaw.minimize("FON", evaluations=90, **options).algorithm["revision"] == 2


def test_a_stored_pymoo_front_stands_when_it_cannot_be_had_again(run, tmp_path, monkeypatch):
    from pymoo.core.problem import Problem

    before = run(problems=["pymoo:zdt1"], runs=1).metrics
    monkeypatch.setattr(Problem, "pareto_front", lambda _: 1 / 0)
    assert run(problems=["pymoo:zdt1"], runs=1).metrics.equals(before)
    assert (
        "own front"
        in json.loads((tmp_path / "out/manifest.json").read_text())["problems"]["zdt1"]["reference"]
    )


def test_an_algorithm_is_left_blank_where_the_study_does_not_run_it(tmp_path):
    limited = {"use": "rvea", "problems": ["FON"], "extra": True}
    study = {"problems": ["SCH1", "FON"], "algorithms": ["adaw", limited], "runs": 3}
    results = adaw.run_study(study | {"evaluations": 200}, tmp_path, jobs=1, report=False)
    text = tables.to_markdown(results.compare(algorithms=results.extras))
    assert "| SCH1 | 2 |  |" in text and "of 3 runs;" in text
    assert "no result" not in text and "not counted" not in text


def test_pymoos_rvea_spends_its_whole_budget(tmp_path):
    study = {"problems": ["FON"], "algorithms": ["pymoo:RVEA"], "runs": 1, "population": 20}
    results = adaw.run_study(study | {"evaluations": 120}, tmp_path, jobs=1, report=False)
    assert results.metrics["evaluations"].tolist() == [120]
