"""On every way out: what has returned is kept, what was cut off is pending, no process is left."""

import errno
import gc
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
from helpers import BOUNDS, Spy, solve, zdt1, zdt1_rows

import adaw
from adaw.extras._driver.checkpoints.journal import Journal

quiet = pytest.mark.filterwarnings("ignore:An evaluation failed")
WAYS = {
    "one by one": {},
    "a checkpoint": {"checkpoint": "j"},
    "a batch": {"vectorized": True, "batch_size": 500, "checkpoint": "j"},
    "threads": {"workers": 4, "checkpoint": "j"},
    "asynchronous": {"workers": 4, "asynchronous": True},
}


@pytest.fixture
def no_collections():
    """Python drops a KeyboardInterrupt that lands in a finaliser, or in Hypothesis's callback."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.usefixtures("no_collections")
@pytest.mark.parametrize("way", WAYS)
def test_ctrl_c_at_random_moments_loses_no_returned_answer(way, ctrl_c, tmp_path, monkeypatch):
    options = {"evaluations": 10**6, "noisy": True} | WAYS[way]
    solve(
        zdt1_rows if "vectorized" in options else zdt1,
        **options | {"evaluations": 600, "checkpoint": None},
    )
    for i, delay in enumerate(np.random.default_rng(1).uniform(0, 0.04, 25)):
        (tmp_path / str(i)).mkdir()
        monkeypatch.chdir(tmp_path / str(i))
        returned, timer = [], threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT])
        first = iter([timer.start])

        def fun(x, returned=returned, first=first):
            next(first, int)()
            f = zdt1_rows(x) if x.ndim == 2 else zdt1(x)
            returned += np.atleast_2d(x).tolist()  # Python takes no signal from here to the end
            return f

        with pytest.raises(KeyboardInterrupt) as caught:
            solve(fun, **options)
        result = caught.value.result
        assert sorted(result.record.X.tolist()) == sorted(returned)
        assert result.evaluations == len(returned)
        assert "checkpoint" not in options or adaw.load("j").evaluations == len(returned)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_within_tell_comes_after_all_of_it(ctrl_c, monkeypatch, tmp_path):
    optimizer = adaw.Optimizer(BOUNDS, 2, checkpoint=tmp_path / "j")
    X, append = optimizer.ask(50), Journal.append
    monkeypatch.setattr(Journal, "append", lambda *a: signal.raise_signal(2) or append(*a))
    with pytest.raises(KeyboardInterrupt):
        optimizer.tell(X, zdt1_rows(X))
    assert optimizer.evaluations == adaw.load(tmp_path / "j").evaluations == 50


@pytest.mark.parametrize("options", [{"workers": 8, "asynchronous": True}, {"workers": 8}, {}])
def test_a_full_disk_keeps_every_answer_in_the_result(options, monkeypatch, tmp_path):
    spy, append = Spy(), Journal.append

    def until_full(journal, *entries):
        if len(spy.calls) > 30:
            raise OSError(errno.ENOSPC, "No space left on device")
        append(journal, *entries)

    monkeypatch.setattr(Journal, "append", until_full)
    with pytest.raises(OSError, match="No space") as caught:
        solve(spy, checkpoint=tmp_path / "j", **options)
    assert len(caught.value.result.trials()) == len(spy.calls) > 30


@quiet
@pytest.mark.parametrize("failures", [100, 499, 500])
def test_giving_up_waits_for_the_whole_batch(failures):
    def fun(X):
        return np.where(np.arange(len(X))[:, None] < failures, np.nan, zdt1_rows(X))

    try:
        result = solve(fun, vectorized=True, batch_size=500, evaluations=500)
    except RuntimeError as error:
        result = error.result
        assert failures == 500
    assert (result.evaluations, result.failures) == (500, failures)


def test_an_error_in_the_search_or_in_one_call_loses_no_other_answer():
    def broken(generation, generations):
        raise ZeroDivisionError

    spy = Spy()
    with pytest.raises(ZeroDivisionError) as caught:
        solve(spy, algorithm=adaw.AdaW(update_due=broken), batch_size=50)
    assert caught.value.result.evaluations == len(caught.value.result.trials()) == len(spy.calls)

    def slow_but_one(x):
        if len(spy.calls) > 20 and not raised:
            raised.append(time.sleep(0.2))
            raise ZeroDivisionError
        time.sleep(0.4 if len(spy.calls) > 20 else 0)
        return zdt1(x)

    spy, raised = Spy(slow_but_one), []
    with pytest.raises(ZeroDivisionError) as caught:
        solve(spy, workers=4, asynchronous=True, callback=lambda _: time.sleep(0.05) or True)
    assert caught.value.result.evaluations == len(spy.calls) - len(raised)


@quiet
def test_an_overrun_is_a_failure_though_it_ends_while_the_driver_is_busy():
    spy = Spy(lambda x: time.sleep(0.7 * (x == 0.5).all()) or zdt1(x))
    pauses = iter([1.0])
    solve(workers=2, evaluations=60)  # compile first
    result = solve(
        spy,
        x0=[[0.5] * 4],
        evaluations=60,
        workers=2,
        asynchronous=True,
        timeout=0.5,
        callback=lambda _: time.sleep(next(pauses, 0)),
    )
    assert result.trials()["failure"].dropna().to_dict() == {0: "it timed out after 0.5 s"}


def test_a_worker_gets_the_function_once():
    state = {"calls": 0}

    def counting(x):
        state["calls"] += 1
        return state["calls"], x[0]

    trials = solve(counting, backend="processes", evaluations=30).trials()
    assert trials["f1"].tolist() == list(range(1, 31))


SCRIPT = """if True:
    import adaw, signal, subprocess, sys
    signal.signal(signal.SIGINT, signal.default_int_handler)
    HANDLER
    def fun(x):
        with open("calls", "a") as file:
            file.write("x")
        count = len(open("calls").read())
        subprocess.run(["sleep", "NAP" if 4 < count <= 4 + WORKERS else "0"], check=True)
        return x[0], 1 - x[0]
    adaw.minimize(fun, [(0, 1)], evaluations=12, population=12, checkpoint="j", workers=WORKERS,
                  on_error="skip", backend="BACKEND")"""


def signalled(folder, send, handler="", backend="threads", workers=2, nap=60):
    """The exit status of a run that gets a signal while its workers wait for programs."""
    code = SCRIPT.replace("HANDLER", handler).replace("BACKEND", backend)
    code = code.replace("WORKERS", str(workers)).replace("NAP", str(nap))
    run = psutil.Popen([sys.executable, "-c", code], cwd=folder, start_new_session=True)
    family = []
    try:
        deadline = time.monotonic() + 120
        while sum(_is_napping(child, nap) for child in family) < workers:
            assert run.poll() is None and time.monotonic() < deadline
            time.sleep(0.05)
            family = run.children(recursive=True)
        send(run)
        status = run.wait(30)
        deadline = time.monotonic() + 10
        while any(map(_lives, family)) and time.monotonic() < deadline:
            time.sleep(0.05)
        assert not any(map(_lives, family))
        return status
    finally:
        for process in filter(_lives, [run, *family]):
            process.kill()


def _is_napping(process, nap):
    with suppress(psutil.Error):
        return process.cmdline() == ["sleep", str(nap)]
    return False


def _lives(process):
    with suppress(psutil.Error):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("number", "handler", "backend", "workers", "status"),
    [
        (signal.SIGTERM, "signal.signal(15, lambda *_: sys.exit(143))", "threads", 2, 143),
        (signal.SIGTERM, "signal.signal(15, lambda *_: sys.exit(143))", "processes", 2, 143),
        (signal.SIGTERM, "", "threads", 2, -signal.SIGTERM),
        (signal.SIGTERM, "", "threads", 1, -signal.SIGTERM),
        (signal.SIGINT, "", "threads", 2, -signal.SIGINT),
    ],
)
def test_a_simulator_that_a_signal_kills_is_no_failure(
    number, handler, backend, workers, status, tmp_path
):
    ended = signalled(tmp_path, lambda run: os.killpg(run.pid, number), handler, backend, workers)
    result = adaw.load(tmp_path / "j")
    assert (ended, result.evaluations, result.failures) == (status, 4, 0)


@pytest.mark.parametrize("workers", [1, 2])
def test_it_is_tried_again_if_the_handler_lets_the_run_go_on(workers, tmp_path):
    handler = "signal.signal(15, lambda *_: None)"
    assert signalled(tmp_path, lambda run: os.killpg(run.pid, 15), handler, workers=workers) == 0
    result = adaw.load(tmp_path / "j")
    assert (result.evaluations, result.failures) == (12, 0)


def twice(run):
    for _ in range(2):
        os.killpg(run.pid, signal.SIGINT)
        time.sleep(0.5)


@pytest.mark.parametrize("send", [psutil.Popen.kill, psutil.Popen.terminate, twice])
def test_no_worker_and_no_program_of_theirs_is_left(send, tmp_path):
    assert signalled(tmp_path, send, backend="processes") < 0
    assert adaw.load(tmp_path / "j").evaluations == 4


def test_a_forked_child_has_the_handlers_of_before_the_run(tmp_path):
    code = """if True:
        import adaw, os, signal
        def fun(x):
            if not (child := os.fork()):
                os._exit(signal.getsignal(signal.SIGTERM) != signal.SIG_DFL)
            assert os.waitpid(child, 0)[1] == 0
            return x[0], 1 - x[0]
        adaw.minimize(fun, [(0, 1)], evaluations=4, population=4, checkpoint="j")"""
    assert subprocess.run([sys.executable, "-c", code], cwd=tmp_path).returncode == 0
