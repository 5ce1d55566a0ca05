import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import BOUNDS, Spy, same, solve, zdt1, zdt1_rows

import adaw

KILLED = """
import os, signal, sys
from helpers import Spy, solve, zdt1
def fun(x):
    if len(spy.calls) == 730:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    return zdt1(x)
spy = Spy(fun)
solve(spy, algorithm=sys.argv[1], evaluations=2000, checkpoint=sys.argv[2])
"""


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.journal"


def interrupt(call, fun=zdt1, **options):
    with pytest.raises(KeyboardInterrupt):
        solve(Spy(fun, instead={call: KeyboardInterrupt()}), **options)


def test_a_killed_run_continues_to_the_same_result(algorithm, journal):
    command = [sys.executable, "-c", KILLED, algorithm, journal]
    assert subprocess.run(command, cwd=Path(__file__).parent).returncode != 0
    spy, options = Spy(), {"algorithm": algorithm, "evaluations": 2000}
    assert same(solve(spy, checkpoint=journal, **options), solve(**options))
    assert len(spy.calls) == 2000 - 729
    assert same(solve(spy, checkpoint=journal, **options), solve(**options))
    assert len(spy.calls) == 2000 - 729


@pytest.mark.filterwarnings("ignore:An evaluation failed")
@pytest.mark.parametrize("call", [1, 5, 203])
def test_batches_integers_constraints_and_failures_resume(algorithm, call, journal):
    def fun(x):
        return np.nan if x[0] > 0.9 else ((x[0], x[0] - x[1:].sum()), 0.1 - x[0])

    options = {"algorithm": algorithm, "n_constraints": 1, "batch_size": 8, "maximize": [0, 1]}
    options |= {"bounds": [(0, 1), (0, 9), (0, 9)], "integrality": [False, True, True]}
    interrupt(call, fun, checkpoint=journal, **options)
    spy = Spy(fun)
    resumed, unbroken = solve(spy, checkpoint=journal, **options), solve(fun, **options)
    assert same(resumed, unbroken) and resumed.failures == unbroken.failures > 0
    assert len(spy.calls) == 600 - (call - 1)


def test_a_function_that_cannot_be_pickled(algorithm, journal):
    lock, options = threading.Lock(), {"algorithm": algorithm, "workers": 4}

    def guarded(x):
        with lock:
            return zdt1(x)

    solve(guarded, checkpoint=journal, callback=lambda r: r.evaluations > 99, **options)
    assert same(solve(guarded, checkpoint=journal, **options), solve(**options))


def test_ask_and_tell_resume_with_the_unfinished_designs(journal):
    def start():
        return adaw.Optimizer(BOUNDS, evaluations=200, population=20, checkpoint=journal)

    first = start()
    X = first.ask(30)
    first.tell(X[5:], zdt1_rows(X[5:]))
    second = start()
    assert second.seed == first.seed and second.evaluations == 25
    assert np.array_equal(second.ask(30), X[:5])
    second.tell(X[:5], zdt1_rows(X[:5]))
    with pytest.raises(RuntimeError, match="Another run is writing"):
        first.tell(X[:5], zdt1_rows(X[:5]))


@pytest.mark.parametrize("cut", [1, 2, 40])
def test_a_torn_last_record_is_dropped(journal, cut):
    interrupt(100, checkpoint=journal)
    journal.write_bytes(journal.read_bytes()[:-cut])
    spy = Spy()
    assert same(solve(spy, checkpoint=journal), solve()) and len(spy.calls) == 600 - 98
    assert len(journal.read_bytes().splitlines()) == 601


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"evaluations": 700}, "evaluations"),
        ({"population": 10}, "population"),
        ({"bounds": [(0, 2)] * 4}, "bounds"),
        ({"algorithm": "moead"}, "name was 'adaw'"),
        ({"algorithm": adaw.AdaW(period=0.1)}, "period"),
        ({"maximize": True}, "maximize"),
        ({"x0": [[0, 0, 0, 0]]}, "x0"),
        ({"workers": 2}, "batch_size"),
    ],
)
def test_other_settings_are_refused_and_the_file_left(journal, change, named):
    interrupt(100, checkpoint=journal)
    before = journal.read_bytes()
    with pytest.raises(ValueError, match=f"other settings.*{named}"):
        solve(checkpoint=journal, **change)
    assert journal.read_bytes() == before


def test_damaged_and_foreign_files_are_refused_and_left(journal):
    interrupt(100, checkpoint=journal)
    damaged = journal.read_bytes().replace(b'"n": 7,', b'"n": 8,')
    for content, message in ((damaged, "Line 9"), (b"my notes", "not an adaw checkpoint")):
        journal.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            solve(checkpoint=journal)
        assert journal.read_bytes() == content


def test_ask_then_restart_then_tell(tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))

    def restart():
        return adaw.Optimizer(BOUNDS, evaluations=64, population=20, seed=1, checkpoint="~/j")

    while not restart().done:
        X = restart().ask(8)
        restart().tell(X, zdt1_rows(X))
    assert same(restart().result(), solve(evaluations=64, batch_size=8))
    assert (tmp_path / "j").exists()
