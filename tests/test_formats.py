"""Files of every released format still open, whole. The fixtures are never regenerated."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import CHECKS, Spy

import adaw
from adaw._commands.cli import main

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
    assert len(spy.calls) == 40 - 18 + CHECKS
    assert result.population.X == pytest.approx(adaw.load(V1 / "result.npz").population.X)


def test_a_checkpoint_loads_reopens_and_extends(tmp_path):
    journal = shutil.copy(V1 / "run.journal", tmp_path)
    trials = adaw.load(journal).trials()
    assert len(trials) == 18 and trials["f2"].equals(trials["x1"] - trials["x2"])
    with adaw.Optimizer(checkpoint=journal) as optimizer:
        optimizer.tell(x := optimizer.ask()[0], fun(x))
    result = adaw.minimize(fun, [(0, 1)] * 2, checkpoint=journal, **OPTIONS | {"evaluations": 60})
    assert result.evaluations == 60 and result.trials()[:18].equals(trials)


def test_a_checkpoint_whose_defaults_were_stored_before_its_objectives_were_known(tmp_path):
    def three(x):
        return x[0], 1 - x[0], x[0] * x[0]

    journal = shutil.copy(V1 / "defaults.journal", tmp_path)
    assert adaw.load(journal).population.size == 105
    options = {"seed": 1, "callback": lambda result: result.evaluations > 400}
    resumed = adaw.minimize(three, [(0, 1)], checkpoint=journal, **options)
    unbroken = adaw.minimize(three, [(0, 1)], noisy=True, **options)
    assert resumed.population.X == pytest.approx(unbroken.population.X)


def test_a_checkpoint_that_holds_only_a_digest_of_its_bounds(tmp_path):
    journal = shutil.copy(V1 / "large.journal", tmp_path)
    trials = adaw.load(journal).trials()
    assert len(trials) == 4 and trials["violation"].equals((0.2 - trials["x2"]).clip(lower=0))
    spy = Spy(lambda x: ((x[0], 1 - x[0]), 0.2 - x[1]))
    assert adaw.minimize(spy, [(0, 1)] * 101, n_constraints=1, checkpoint=journal).finished
    assert len(spy.calls) == 4 + 1  # its one success is checked


def test_a_checkpoint_of_a_subclass_that_went_by_its_parents_name(tmp_path):
    class Mine(adaw.AdaW):
        pass

    class Other(adaw.AdaW):
        def start(self, task, population):
            return super().start(task._replace(seed=np.random.SeedSequence(0)), population)

    def resume(algorithm):
        journal = shutil.copy(V1 / "subclass.journal", tmp_path)
        return adaw.minimize(
            lambda x: (x[0], 1 - x[0]), [(0, 1)], algorithm=algorithm, checkpoint=journal
        )

    assert resume(Mine()).evaluations == 16
    with pytest.raises(ValueError, match="name was 'adaw'"):
        resume(Other())


@pytest.mark.parametrize("name", ["run.journal", "result.npz"])
def test_a_record_with_names_a_prior_a_failure_and_a_correction(name):
    result = adaw.load(V1.with_name("v2") / name)
    trials = result.trials().set_index("trial")
    assert trials.loc[-1, ["n", "rate", "kind"]].tolist() == [1, 1, "b"]
    assert trials["failure"].notna().tolist() == [False, False, True, False, False]
    assert result.front.F.tolist() == [[1, 1], [2, 0.5], [3, 0.25]] and not result.finished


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


def test_runs_with_the_fingerprint_of_their_code(tmp_path, capsys):
    folder = shutil.copytree(V1.with_name("v4"), tmp_path / "v4")
    stored = adaw.open_study(folder / "study-results").metrics
    assert adaw.run_study(folder / "study.toml", jobs=1, report=False).metrics.equals(stored)
    assert len(stored) == 2 and "computing" not in capsys.readouterr().err


def test_runs_that_name_our_classes_by_their_former_modules(tmp_path, capsys):
    folder = shutil.copytree(V1.with_name("v3") / "classes", tmp_path / "classes")
    stored = adaw.open_study(folder).metrics
    assert main(["verify", str(folder), "--sample", "3"]) == 0
    assert "not rerun" not in capsys.readouterr().out
    algorithms = [{"name": name, "use": kind} for name, kind in adaw.ALGORITHMS.items()]
    algorithms += [{"name": "by text", "use": "adaw.algorithms.plus:AdaWPlus"}]
    study = {"runs": 1, "evaluations": 20, "population": 5, "designs": 0, "problems": ["SCH1"]}
    results = adaw.run_study(study | {"algorithms": algorithms}, folder, jobs=1, report=False)
    assert results.metrics["checksum"].equals(stored["checksum"]) and len(stored) == 14
    assert "computing" not in capsys.readouterr().err
