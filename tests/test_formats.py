"""Files of every released format still open, whole. The fixtures are never regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import Spy

import adaw
from adaw.cli import main

V1 = Path(__file__).parent / "data" / "v1"
OPTIONS = {"evaluations": 40, "population": 4, "seed": 1, "maximize": [False, True]}


def fun(x):
    return x[0], x[0] - x[1]


def test_a_result():
    result = adaw.load(V1 / "result.npz")
    assert (result.evaluations, result.seed, result.algorithm["name"]) == (40, 1, "adaw")
    assert result.maximize.tolist() == [False, True] and result.weights.shape == (4, 2)
    assert [s.generation for s in result.history] == [1, 10]
    for X, F, _ in [(result.X, result.F, None), result.population, result.history[1].archive]:
        assert len(X) and np.array_equal([fun(x) for x in X], F)


def test_a_checkpoint(tmp_path):
    journal, spy = shutil.copy(V1 / "run.journal", tmp_path), Spy(fun)
    result = adaw.minimize(spy, [(0, 1)] * 2, checkpoint=journal, **OPTIONS)
    assert len(spy.calls) == 40 - 18
    assert result.population.X == pytest.approx(adaw.load(V1 / "result.npz").population.X)


def test_a_study_file_and_its_runs(tmp_path, capsys):
    folder = shutil.copytree(V1 / "study-results", tmp_path / "results")
    stored = adaw.open_study(folder).metrics
    assert len(stored) == 16 and main(["verify", str(folder)]) == 0
    assert adaw.run_study(V1 / "study.toml", folder, report=False).metrics.equals(stored)
    assert "computing" not in capsys.readouterr().err


def test_a_newer_version_is_refused(tmp_path):
    meta = json.dumps({"format": "adaw-result", "version": 2})
    np.savez(tmp_path / "new.npz", meta=np.array(meta.encode()))
    with pytest.raises(ValueError, match="needs a newer adaw"):
        adaw.load(tmp_path / "new.npz")
