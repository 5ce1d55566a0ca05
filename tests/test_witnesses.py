"""No stale result: a change is seen by its effect, however it reaches the code."""

import argparse
import collections
import shutil
import threading
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CHECKS, Spy, solve

import adaw
from adaw._shared import stored

OLD = Path(__file__).parent / "data" / "v2" / "variants"  # made by 463ba54, with `blend(0.5)`
BOUNDS = [(0, 1)] * 2


def line(x):
    return x[0], 1 - x[0] + x[1]


def own(fun=line, **options):
    return adaw.Problem(fun, BOUNDS, 2, name="own", **options)


def blend(share):
    def vary(parents, bounds, rng):
        return parents[0] + share * (parents[1] - parents[2]) + rng.normal(0, 0.01, len(bounds))

    return {"name": "mine", "use": adaw.AdaW(vary=vary)}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def run(tmp_path):
    def run(problem, algorithm="adaw", out="out", **keys):
        study = {"problems": [problem], "algorithms": [algorithm], "runs": 2}
        study |= {"evaluations": 200, "population": 10} | keys
        return adaw.run_study(study, tmp_path / out, jobs=1, report=False)

    return run


@pytest.mark.parametrize("problem", ["FON", own()], ids=["built-in", "own"])
@pytest.mark.parametrize("holder", ["namespace", "series", "fraction", "file"])
def test_a_value_that_a_part_reads_has_changed(run, problem, holder, tmp_path):
    args, series, box = argparse.Namespace(), pd.Series({"theta": 0.0}), {}
    read = {
        "namespace": lambda: args.theta,
        "series": lambda: series["theta"],
        "fraction": lambda: float(box["theta"]),
        "file": lambda: float((tmp_path / "theta").read_text()),
    }[holder]

    def with_theta(theta):
        args.theta = series["theta"] = theta
        box["theta"] = Fraction(theta)
        (tmp_path / "theta").write_text(str(theta))
        return adaw.AdaW(generate_weights=lambda F, z: F - z + read())

    folder = run(problem, with_theta(0.0)).folder
    before = contents(folder)
    with pytest.raises(ValueError, match="algorithm's code is another, or was edited"):
        run(problem, with_theta(5.0), runs=3)
    assert contents(folder) == before and len(run(problem, with_theta(0.0), runs=3).metrics) == 3


def random_search(problem, evaluations, population, seed, reach=[1.0]):  # noqa: B006
    return reach[0] * np.random.default_rng(seed).random((population, problem.n_var))


@pytest.mark.parametrize("problem", ["FON", own()], ids=["built-in", "own"])
def test_a_function_of_ones_own_has_changed(run, problem, monkeypatch):
    run(problem, random_search)
    monkeypatch.setattr(random_search, "__defaults__", ([0.5],))
    with pytest.raises(ValueError, match="was edited"):
        run(problem, random_search)


@pytest.mark.parametrize("keys", [{}, {"designs": 0}, {"sets": 0, "designs": 0}], ids=str)
@pytest.mark.parametrize("algorithm", ["adaw", "rvea", random_search])
@pytest.mark.parametrize(
    "edited",
    [
        lambda x: (line(x), [0.5 - x[0]]),
        lambda x: ((x[0], 1 - x[0] + 2 * x[1]), [-1]),  # the same at the optimum
        lambda x: ((x[0], 1001 - x[0] + x[1]), [-1]),
    ],
)
def test_a_problem_has_changed(run, keys, algorithm, edited):
    options = {"n_constraints": 1, "reference": [[0, 1], [1, 0]]}
    folder = run(own(lambda x: (line(x), [-1]), **options), algorithm, **keys).folder
    before = contents(folder)
    with pytest.raises(ValueError, match="the problem was edited"):
        run(own(edited, **options), algorithm, runs=4, **keys)
    assert contents(folder) == before


def test_a_dear_problem_pays_for_a_few_designs_only(run, capsys):
    spy = Spy(line)
    run(own(spy), blend(0.5))
    assert len(spy.calls) == 400
    capsys.readouterr()
    run(own(spy), blend(0.5))
    assert len(spy.calls) == 404 and capsys.readouterr().err == ""


def test_changed_runs_are_not_reused(run, capsys, tmp_path):
    run(own(), blend(0.5))
    reuse = {"reuse": [str(tmp_path / "out")]}
    capsys.readouterr()
    run(own(), blend(0.5), out="same", **reuse)
    assert capsys.readouterr().err == ""
    run(own(), blend(0.9), out="other", **reuse)
    assert "Not reusing" in capsys.readouterr().err


def test_a_noisy_problem_goes_on_and_loses_nothing(run, capsys, rng):
    noisy = own(lambda x: line(x) + rng.normal(0, 0.01, 2), reference=[[0, 1], [1, 0]])
    folder = run(noisy, runs=3, sets=0).folder
    first = (folder / "runs/own/adaw.npz").read_bytes()
    results = run(noisy, runs=4, sets=0, indicators=["igd", "igd_plus"])
    assert results.metrics["igd_plus"].notna().sum() == 4
    assert "did not repeat" in capsys.readouterr().err
    assert (folder / "replaced/runs/own/adaw.npz").read_bytes() == first


def test_another_platform_excuses_no_edit(run, monkeypatch, tmp_path):
    run("FON", blend(0.5))
    solve(line, BOUNDS, algorithm=blend(0.5)["use"], checkpoint=tmp_path / "j")
    monkeypatch.setitem(stored.environment(), "arithmetic", "another")
    assert len(run("FON", blend(0.5)).metrics) == 2
    with pytest.raises(ValueError, match=r"vary\.share was edited"):
        run("FON", blend(0.9))
    with pytest.raises(ValueError, match=r"vary\.share was edited"):
        solve(line, BOUNDS, algorithm=blend(0.9)["use"], checkpoint=tmp_path / "j")


def test_a_dropped_set_comes_back_only_with_its_checksum(run):
    cliff = threading.local()  # no fingerprint sees into it, and no stored design lies beyond

    def problem(at):
        cliff.at = at
        return own(lambda x: (x[0], 1 - x[0] + x[1] - 9 * (x[1] > cliff.at)), reference=[[0, 1]])

    light = {"runs": 6, "sets": 0}
    before = run(problem(2), **light)
    files = contents(before.folder)
    with pytest.raises(ValueError, match="cannot be made again"):
        run(problem(0.9), **light | {"runs": 8, "indicators": ["igd", "igd_plus"]})
    assert contents(before.folder) == files
    after = run(problem(2), indicators=["igd", "igd_plus"], **light).metrics
    assert after["checksum"].equals(before.metrics["checksum"]) and after["igd_plus"].notna().all()


@pytest.mark.filterwarnings("error")
def test_a_part_with_a_counter_resumes(tmp_path):
    count = collections.Counter()

    def vary(parents, bounds, rng):
        count[len(parents)] += 1
        return parents[0] + rng.normal(0, 0.1, 2)

    for budget in (100, 140):
        options = {"evaluations": budget, "checkpoint": tmp_path / "j"}
        assert solve(line, BOUNDS, algorithm=adaw.AdaW(vary=vary), **options).evaluations == budget


def test_a_part_that_is_random_by_itself_resumes(tmp_path, rng):
    variant = adaw.AdaW(vary=lambda parents, bounds, _: rng.random(2))
    solve(line, BOUNDS, algorithm=variant, checkpoint=tmp_path / "j")
    assert solve(line, BOUNDS, algorithm=variant, checkpoint=tmp_path / "j").finished


def test_the_variants_of_the_last_release_go_on(run, tmp_path):
    shutil.copytree(OLD, tmp_path, dirs_exist_ok=True)
    spy, options = (
        Spy(line),
        {"evaluations": 60, "population": 5, "checkpoint": tmp_path / "run.journal"},
    )
    solve(spy, BOUNDS, algorithm=blend(0.5)["use"], **options)
    assert len(spy.calls) == 30 + CHECKS
    before = adaw.open_study(tmp_path / "out").metrics["checksum"].tolist()
    assert run(own(), blend(0.5), runs=3).metrics["checksum"].tolist()[:2] == before
    with pytest.raises(ValueError, match="the problem was edited"):
        run(own(lambda x: (x[0], 5 - x[0])), blend(0.5))


def limited(limit):
    return own(lambda x: (line(x), [x[0] - limit]), n_constraints=1)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (limited(9), limited(8)),
        (own(lambda x: (1e7 + x[0], 1 - x[0])), own(lambda x: (1e7 + 5 * x[0], 1 - x[0]))),
    ],
    ids=["a limit that no stored design violates", "a change beside a large fixed part"],
)
def test_a_change_that_hardly_shows(run, before, after):
    run(before)
    assert len(run(before, runs=3).metrics) == 3
    with pytest.raises(ValueError, match="the problem was edited"):
        run(after, runs=4)


def test_the_stand_in_has_constraints_that_matter(run):
    def penalised(problem, evaluations, population, seed):
        X = np.random.default_rng(seed).random((evaluations, problem.n_var))
        F, G = problem.evaluate(X)
        return X[np.argsort((F + penalty * np.maximum(G, 0)).sum(axis=1))[:population]]

    penalty = 100
    run(limited(0.9), penalised)
    penalty = 0.4
    with pytest.raises(ValueError, match="was edited"):
        run(limited(0.9), penalised)


def test_an_older_dropped_run_on_integers_is_replaced_and_kept(run, monkeypatch, capsys, tmp_path):
    (tmp_path / "line.csv").write_text("0.5,1\n1,0.5\n")
    problem = adaw.Problem(lambda x: (x[0], 1e5 - x[0]), [(0, 1e5)], 2, integrality=True)
    problem = {"name": "wide", "use": problem, "reference": str(tmp_path / "line.csv")}
    with monkeypatch.context() as older:
        older.setitem(stored.environment(), "adaw", "1.1.0")
        older.setattr(
            "adaw.extras._driver.space.box.Space._nearby", lambda _, j, x, *__: abs(x - 7)
        )
        run(problem, sets=0, evaluations=400)
    assert (run(problem, evaluations=400).folder / "replaced").is_dir()
    assert "did not repeat, and are replaced" in capsys.readouterr().err
