"""Workers that are slow, hang or die."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import CHECKS, Spy, same, solve, zdt1

import adaw

pytestmark = pytest.mark.filterwarnings("ignore:An evaluation failed")
MARKED = {"x0": [[0.5] * 4], "evaluations": 40}
KILLED = """
import os, sys, time
from helpers import Spy, solve, zdt1
def fun(x):
    time.sleep(x[0] / 200)
    return os._exit(9) if len(spy.calls) >= 300 else zdt1(x)
spy = Spy(fun)
solve(spy, workers=8, asynchronous=True, checkpoint=sys.argv[1])
"""


def test_one_slow_evaluation_holds_up_no_other(algorithm, tmp_path):
    others_done = threading.Event()

    def fun(x):
        if (x == 0.5).all():
            assert others_done.wait(30)
        elif len(spy.calls) == 300:
            others_done.set()
        return zdt1(x)

    spy, options = Spy(fun), {"algorithm": algorithm, "checkpoint": tmp_path / "j", "workers": 2}
    result = solve(spy, asynchronous=True, **MARKED | {"evaluations": 300}, **options)
    assert len(np.unique(spy.calls, axis=0)) == result.evaluations == 300
    assert same(result, adaw.load(tmp_path / "j"))


def test_an_asynchronous_run_resumes_after_a_kill(tmp_path):
    command = [sys.executable, "-c", KILLED, tmp_path / "j"]
    assert subprocess.run(command, cwd=Path(__file__).parent).returncode == 9
    spy, kept = Spy(), adaw.load(tmp_path / "j").evaluations
    result = solve(spy, workers=3, asynchronous=True, checkpoint=tmp_path / "j")
    assert 290 <= kept < 300 and len(spy.calls) == 600 - kept + CHECKS
    assert result.finished and not result.trials().filter(like="x").duplicated().any()


def test_stopping_keeps_the_evaluations_under_way():
    spy = Spy(lambda x: time.sleep(x[0] / 100) or zdt1(x))
    result = solve(spy, workers=4, asynchronous=True, callback=lambda result: True)
    assert len(spy.calls) == result.evaluations == len(result.trials()) < 40


@pytest.mark.parametrize("backend", ["threads", "processes"])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_hung_evaluation_is_one_failure(backend, workers, tmp_path):
    def fun(x):
        if (x == 0.5).all():
            (tmp_path / "pid").write_text(str(os.getpid()))
            time.sleep(600)
        return x[0], 1 - x[0]

    result = solve(fun, timeout=1, backend=backend, workers=workers, **MARKED)
    assert result.finished and result.trials()["failure"].dropna().to_dict() == {
        0: "it timed out after 1 s"
    }
    if backend == "processes":
        assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_worker_that_dies_is_one_failure_and_its_design_is_named(asynchronous):
    def fun(x):
        return os._exit(3) if (x == 0.5).all() else (x[0], 1 - x[0])

    options = {"workers": 2, "backend": "processes", "asynchronous": asynchronous, **MARKED}
    with pytest.warns(UserWarning, match=r"x = \[0.5 0.5 0.5 0.5\], the worker process died"):
        result = solve(fun, on_error="skip", **options)
    assert result.finished and result.failures == 1
    with pytest.raises(RuntimeError, match=r"x = \[0.5 0.5 0.5 0.5\], the worker process died"):
        solve(fun, **options)


def test_ctrl_c_spares_the_evaluation_on_a_process(ctrl_c):
    parent = os.getpid()

    def fun(x):
        for process in (os.getpid(), parent):  # as a terminal does
            os.kill(process, signal.SIGINT)
        time.sleep(0.5)
        return x[0], 1 - x[0]

    with pytest.raises(KeyboardInterrupt) as caught:
        solve(fun, backend="processes")
    assert caught.value.result.evaluations == 1
