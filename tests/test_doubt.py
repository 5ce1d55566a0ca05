"""Where a table can be read in two ways, it is refused, and an option settles it."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import solve, zdt1

import adaw
from adaw._commands.cli import main

U = np.linspace(1, 5, 40)
FRONT = pd.DataFrame({"cost": U, "mass": 50 / U})


@pytest.fixture
def score(tmp_path, monkeypatch, capsys):
    """IGD+ by `adaw score`, or its refusal."""

    def run(frame, *flags, reference=FRONT):
        frame.to_csv("run.csv", index=False)
        reference.to_csv("front.csv", index=False)
        status = main(["score", "run.csv", "--reference", "front.csv", *flags])
        printed = capsys.readouterr()
        return printed.err if status else pd.read_csv(io.StringIO(printed.out))["igd_plus"][0]

    monkeypatch.chdir(tmp_path)
    return run


def test_columns_under_other_names_are_paired_only_as_listed(score):
    run = pd.DataFrame({"Mass (kg)": 50 / U + 0.1, "Cost (EUR)": U})
    assert "--columns" in score(run)
    assert score(run, "--columns", "2,1") == pytest.approx(0.1)
    assert "out of order" in score(run.set_axis(["y2", "y1"], axis=1))


@pytest.mark.parametrize("name", ["constraint_violation", "CV total", "G", "c1", "ineq", "penalty"])
def test_a_column_that_may_be_a_constraint_is_not_passed_over(score, name):
    front = FRONT.set_axis(["f1", "f2"], axis=1)
    feasible = (front + np.array([0, 0.1])).assign(**{name: 0.0})
    run = pd.concat([feasible, front.assign(**{name: U})]).sort_values("f1")
    assert "--constraints none" in score(run)
    assert score(run, "--constraints", name) == score(feasible) == pytest.approx(0.1)
    assert score(run, "--constraints", "none", "--no-split") == 0


def test_nor_is_one_that_gives_a_verdict(score):
    front = FRONT.set_axis(["f1", "f2"], axis=1)
    assert score(front.assign(feasible=True)) == 0
    for verdicts in (U > 1, False):
        assert "may mark rows" in score(front.assign(feasible=verdicts))


@pytest.mark.parametrize("third", [{}, {"sag": np.cos(7 * U)}], ids=["two", "three"])
def test_a_reference_needs_its_directions(score, third):
    front = pd.DataFrame({"cost": U, "stiffness": np.sqrt(U), **third})
    run = front.assign(stiffness=front["stiffness"] - 0.01)
    listed = ["--columns", ",".join(front), "--reference-columns", ",".join(front)]
    assert "--maximize" in score(run, *listed, reference=front)
    assert score(run, *listed, "--maximize", "stiffness", reference=front) == pytest.approx(0.01)


def test_a_reference_with_some_dominated_points_is_read(score):
    assert score(FRONT, reference=pd.concat([FRONT, FRONT + 3])) == 0


def test_frames_are_paired_by_name():
    assert adaw.igd(FRONT[["mass", "cost"]], FRONT) == 0
    optimizer = adaw.Optimizer([(0, 1)] * 2, 2, seed=1)
    X = optimizer.ask(3)
    designs = pd.DataFrame({"x2": X[:, 1], "x1": X[:, 0]})
    optimizer.tell(designs, pd.DataFrame({"f2": 5 + X[:, 1], "f1": X[:, 0]}))
    assert np.array_equal(optimizer.result().trials()[["f1", "f2"]], X + np.array([0, 5]))


def test_a_rounded_option_is_read_if_only_one_fits():
    def tell(options):
        optimizer = adaw.Optimizer({"gauge": adaw.Choice(options), "t": (0, 1)}, 2, seed=1)
        optimizer.ask(9)
        optimizer.tell(optimizer.table().assign(f1=1.0, f2=2.0).astype({"gauge": float}).round(3))
        return optimizer.evaluations

    assert tell([0.1875, 0.3125]) == 9
    with pytest.raises(ValueError, match="was asked with gauge"):
        tell([0.18751, 0.18752])


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_prior_with_another_variable_is_refused(order):
    prior = pd.DataFrame({"height": [2.0], "grade": 2.0, "f1": 2.0, "f2": 0.25})
    with pytest.raises(ValueError, match=r"\['grade'\] are no variables"):
        adaw.Optimizer({"height": (1, 5)}, 2, prior=prior.iloc[:, order])


def test_a_prior_without_a_record_knows_its_constraints(tmp_path):
    def limited(x):
        return zdt1(x), [0.5 - x[0]]

    solve(limited, n_constraints=1, record=False).save(tmp_path / "limited.npz")
    assert solve(limited, n_constraints=1, prior=adaw.load(tmp_path / "limited.npz")).feasible
    with pytest.raises(ValueError, match="not known to have n_constraints=1"):
        solve(limited, n_constraints=1, prior=solve(record=False))


def test_a_long_read_shows_progress(tmp_path, monkeypatch, capsys):
    Path(tmp_path, "a.txt").write_text("1 2\n2 1\n")
    adaw.read_sets(tmp_path / "a.txt")
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("adaw._shared.progress.PATIENCE", 0)
    adaw.read_sets(tmp_path / "a.txt")
    assert "reading" in capsys.readouterr().err


@pytest.mark.parametrize(
    "columns",
    [
        {"f1": U, "f2": 5 / U, "f3 (kg)": np.cos(U)},
        {"cost": U, "mass": 5 / U, "width": np.cos(7 * U)},
        {"seed": np.arange(40) * 7, "f1": U, "f2": 5 / U},
    ],
    ids=lambda columns: ",".join(columns),
)
def test_more_tables_with_two_readings(tmp_path, columns):
    pd.DataFrame(columns).to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(ValueError, match=r"columns=|split="):
        adaw.read_sets(tmp_path / "t.csv")


def test_a_sheet_does_not_pass_over_a_verdict():
    optimizer = adaw.Optimizer([(0, 1)], 2, seed=1)
    optimizer.ask(2)
    with pytest.raises(ValueError, match="'failed' of the table may mark"):
        optimizer.tell(optimizer.table().assign(f1=1.0, f2=1.0, failed=["yes", None]))
