"""What a Dask cluster does with the user's code, and with a run that kills its worker."""

import importlib
import sys

import dask
import pytest
from distributed import LocalCluster

import adaw
from adaw.study._jobs import plan
from adaw.study._spec import read_study

MODULE = """
import os, time

def centre(problem, evaluations, population, seed, fatal=None):
    if seed == fatal:
        time.sleep(0.5)  # until other runs wait on this worker
        os._exit(3)
    return [problem.bounds.mean(axis=1)]
"""


@pytest.fixture
def cluster():
    """A scheduler in this process, and one worker that is given three runs at a time."""
    settings = {"allowed-failures": 0, "worker-saturation": 3.0}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}
    with (
        dask.config.set({f"distributed.scheduler.{key}": v for key, v in settings.items()}),
        LocalCluster(n_workers=1, threads_per_worker=1, **local) as started,
    ):
        yield started


def test_only_the_fatal_run_fails_and_the_scheduler_imports_nothing(cluster, tmp_path, monkeypatch):
    (tmp_path / "crashing.py").write_text(MODULE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("crashing")
    entry = {"use": module.centre}
    study = {"problems": ["SCH1"], "algorithms": [entry], "runs": 6, "evaluations": 200}
    (job,) = plan(read_study(study))
    entry["parameters"] = {"fatal": job._replace(run=2).seed}
    results = adaw.run_study(study, "out", scheduler=cluster.scheduler_address, report=False)
    assert [failure.split(":")[0] for failure in results.failures] == ["centre on SCH1, run 2"]
    assert results.metrics["run"].tolist() == [1, 3, 4, 5, 6]
    assert sys.modules["crashing"].centre is entry["use"]  # an import here would have reloaded it
