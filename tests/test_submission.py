"""What a submission needs: times, settings, grids, labelled tables, and their sources."""

import re
import shutil
import time
from pathlib import Path

import numba
import numpy as np
import pytest
from PIL import Image

import adaw
from adaw.extras.readers._options import Options
from adaw.report import _settings as settings
from adaw.report import _tables as tables
from adaw.report import grids
from adaw.report._page import Page
from adaw.study._importing import import_runs
from adaw.study._spec import read_study
from adaw.study._verify import verify

STUDY = {"problems": ["FON"], "algorithms": ["adaw", "rvea"], "runs": 3}
STUDY |= {"evaluations": 200, "population": 10}
TIMED = {"indicators": ["igd", "seconds"]}


@pytest.fixture
def run(tmp_path):
    return lambda out="out", **keys: adaw.run_study(
        STUDY | keys, tmp_path / out, jobs=1, report=False
    )


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize("light", [{}, {"sets": 0}], ids=str)
def test_times_are_in_no_checksum_and_can_be_added_later(run, light, capsys):
    plain = run("plain", **light)
    timed, later = run("timed", **TIMED, **light), run("later", **light)
    assert contents(later.folder) == contents(plain.folder) and "seconds" not in plain.metrics
    later = run("later", **TIMED, **light)
    for results in (timed, later):
        assert results.metrics.drop(columns="seconds").equals(plain.metrics)
        assert results.source == plain.source and (results.metrics["seconds"] > 0).all()
        assert all(finding.ok for finding in verify(results.folder))
    capsys.readouterr()
    before = contents(timed.folder)
    assert contents(run("timed", **TIMED, **light).folder) == before
    assert "computing" not in capsys.readouterr().err


def test_times_are_not_taken_from_another_folder(run):
    timed = run("timed", **TIMED)
    reuse = {"reuse": [str(timed.folder)]}
    assert contents(run("copy", **reuse).folder) == contents(run("plain").folder)
    assert not run("again", **reuse, **TIMED).metrics["seconds"].equals(timed.metrics["seconds"])


def test_the_clock_counts_work_and_not_compiling(run, monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "process_time", lambda: now[0])

    def compiled():
        return 1

    @numba.extending.overload(compiled)
    def while_compiling():
        now[0] += 1000
        return lambda: 1

    def works(problem, evaluations, population, seed):
        work = 2 * numba.njit(lambda: compiled())()
        now[0] += work
        return np.zeros((1, 2))

    results = run(algorithms=[works], **TIMED)
    assert results.metrics["seconds"].tolist() == [2, 2, 2] and now[0] > 1000
    caption = tables.to_markdown(results.compare("seconds"))
    assert "CPU seconds, mean" in caption and "Reference" not in caption


def test_an_indicator_of_ones_own_may_still_be_called_seconds(run):
    results = run(indicators=[{"name": "seconds", "use": lambda F, reference: 7}])
    assert set(results.metrics["seconds"]) == {7} and not results.timed


def test_version_3_opens(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "data" / "v3", tmp_path / "v3")
    before = adaw.open_study(folder / "study-results").metrics
    after = adaw.run_study(folder / "study.toml", jobs=1, report=False).metrics
    assert after.equals(before) and (before["seconds"] > 0).sum() == 2


def test_the_settings_say_where_each_value_applies(run):
    algorithms = ["adaw", {"name": "R_1", "use": "rvea", "population": 12}]
    results = run(problems=["FON", {"use": "SCH1", "evaluations": 300}], algorithms=algorithms)
    rows = settings.settings_table(results).reset_index().to_numpy().tolist()
    for row in (
        ["runs", "3", "all"],
        ["mutation_rate", "1/n", "all"],
        ["period", "0.05", "AdaW"],
        ["period", "0.1", "R_1"],
        ["population", "12", "R_1"],
        ["evaluations", "300", "SCH1"],
    ):
        assert row in rows


def test_settings_that_had_no_effect_are_left_out_and_imported_runs_pass(run, tmp_path):
    keys = {"algorithms": [adaw.NSGA2(vary=lambda parents, bounds, rng: parents[1]), "pymoo:NSGA2"]}
    adaw.write_sets(tmp_path / "theirs.dat", [[[0.1, 0.9], [0.9, 0.1]]] * 2)
    files = [tmp_path / "theirs.dat"]
    import_runs(
        read_study(STUDY | keys), tmp_path / "out", files, Options(), algorithm="T", problem="FON"
    )
    results = run(**keys, **TIMED)
    table = settings.settings_table(results)
    assert "crossover_rate" not in table.index and table.loc["batch_size", "For"] == "nsga2[...]"
    assert not dict(grids(results))
    assert results.compare("seconds").set_index("algorithm").loc["T", "verdict"] == ""


def test_a_grid_is_set_against_its_parameter(run):
    grid = {"period": [0.5, 0.1], "parents_first": [True, False]}
    problems = [{"use": "DTLZ2", "n_var": [4, 6, 9]}]
    results = run(algorithms=[{"use": "adaw", "parameters": grid}, "rvea"], problems=problems)
    frames = dict(grids(results))
    assert frames.keys() == {"period", "parents_first", "n_var"}
    assert frames["n_var"]["problem"].unique().tolist() == ["DTLZ2-D*"]
    names = frames["period"]["algorithm"].unique().tolist()
    assert names == [f"adaw[period=*, parents_first={first}]" for first in (True, False)]
    medians = results.metrics.groupby(["problem", "algorithm"])["igd"].median()["DTLZ2-D4"]
    line = frames["period"].groupby(["problem", "algorithm", "value"])["igd"].median()
    wanted = {p: medians[f"adaw[period={p}, parents_first=True]"] for p in (0.1, 0.5)}
    assert line["DTLZ2-D4", names[0]].to_dict() == wanted
    assert not dict(grids(run("plain", problems=["FON", "DTLZ2"])))


def test_a_long_table_goes_on_under_one_label(run):
    results = run(problems=[{"use": "DTLZ2", "n_var": list(range(3, 49))}], runs=1, name="a b}")
    latex = tables.to_latex(results.compare(), results.name)
    parts = latex.split(r"\begin{table}")[1:]
    assert [part.count("DTLZ2-D") for part in parts] == [24, 22]
    (label,) = re.findall(r"\\label{(tab:[\w-]+)}", latex)
    assert rf"\ref{{{label}}}, continued" in parts[1] and latex.count(r"\caption") == 1


def test_other_runs_have_another_source(run):
    results = run()
    assert results.source not in (results.first(2).source, run("b", seed=1).source)


def test_a_figure_of_no_study_has_the_source_given(tmp_path):
    figure = adaw.minimize("FON", evaluations=1000).plot().figure
    Page(out=str(tmp_path)).show(figure, "a", alt="A front", source="seed 1")
    assert Image.open(tmp_path / "figures" / "a.png").text == {"Description": "adaw, seed 1"}
