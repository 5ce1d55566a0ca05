import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import BOUNDS, CHECKS, FRONT, Spy, same, solve, zdt1, zdt1_rows

import adaw


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "run.journal"


def interrupt(call, fun=zdt1, **options):
    with pytest.raises(KeyboardInterrupt):
        solve(Spy(fun, instead={call: KeyboardInterrupt()}), **options)


def test_a_killed_run_continues_to_the_same_result(algorithm, journal):
    def fatal(x):
        if len(doomed.calls) == 730:
            os.kill(os.getpid(), signal.SIGKILL)
        return zdt1(x)

    doomed, spy, options = Spy(fatal), Spy(), {"algorithm": algorithm, "evaluations": 2000}
    unbroken = solve(**options)
    run = multiprocessing.get_context("fork").Process(
        target=lambda: solve(doomed, checkpoint=journal, **options)
    )
    run.start()
    run.join()
    assert run.exitcode == -signal.SIGKILL
    assert same(solve(spy, checkpoint=journal, **options), unbroken)
    assert len(spy.calls) == 2000 - 729 + CHECKS
    assert same(solve(spy, checkpoint=journal, **options), unbroken)
    assert len(spy.calls) == 2000 - 729 + 2 * CHECKS


@pytest.mark.filterwarnings("ignore:An evaluation failed")
@pytest.mark.parametrize("call", [1, 5, 203])
def test_batches_integers_constraints_and_failures_resume(algorithm, call, journal):
    def fun(x):
        return np.nan if x[0] > 0.9 else ((x[0], x[0] - x[1:].sum()), 0.1 - x[0])

    options = {"algorithm": algorithm, "n_constraints": 1, "batch_size": 8, "maximize": [0, 1]}
    options |= {"bounds": [(0, 1), (0, 9), (0, 9)], "integrality": [False, True, True]}
    interrupt(call, fun, checkpoint=journal, **options)
    spy, stored = Spy(fun), adaw.load(journal).record.X.tolist()
    resumed, unbroken = solve(spy, checkpoint=journal, **options), solve(fun, **options)
    checks = sum(x.tolist() in stored for x in spy.calls)
    assert same(resumed, unbroken) and resumed.failures == unbroken.failures > 0
    assert len(spy.calls) - checks == 600 - (call - 1) and checks <= CHECKS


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
    assert same(solve(spy, checkpoint=journal), solve()) and len(spy.calls) == 600 - 98 + CHECKS
    assert len(journal.read_bytes().splitlines()) == 601


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed"),
        ({"evaluations": 500}, "evaluations"),
        ({"population": 10}, "population"),
        ({"bounds": [(0, 2)] * 4}, "bounds"),
        ({"algorithm": "moead"}, "name was 'adaw'"),
        ({"algorithm": adaw.AdaW(period=0.1)}, "period"),
        ({"maximize": True}, "maximize"),
        ({"x0": [[0, 0, 0, 0]]}, "x0"),
        ({"noisy": True}, "repeats"),
        ({"prior": ([[0, 0, 0, 0]], [[0, 1]])}, "prior"),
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


def test_a_larger_budget_and_other_workers_go_on(algorithm, journal):
    spy, options = Spy(), {"algorithm": algorithm, "checkpoint": journal}
    first = solve(spy, evaluations=210, **options)
    second = solve(spy, evaluations=1500, workers=3, **options)
    assert (
        len(np.unique(spy.calls, axis=0)) == len(spy.calls) - CHECKS == second.evaluations == 1500
    )
    assert second.trials()[:210].equals(first.trials())
    assert adaw.igd(second.F, FRONT) < adaw.igd(first.F, FRONT)
    assert same(second, adaw.load(journal)) and adaw.load(journal).trials().equals(second.trials())
    assert (
        same(second, solve(spy, evaluations=None, **options))
        and len(spy.calls) == 1500 + 2 * CHECKS
    )


def test_the_weights_adapt_again_in_an_extended_run(journal):
    first = solve(checkpoint=journal)
    assert not np.array_equal(first.weights, solve(checkpoint=journal, evaluations=1200).weights)


def test_load_reads_an_unfinished_checkpoint_and_a_variants(journal):
    variant = adaw.AdaW(update_due=lambda generation, generations: True)
    for path, algorithm in ((journal, "adaw"), (journal.with_name("variant"), variant)):
        interrupt(100, checkpoint=path, algorithm=algorithm)
        before, result = path.read_bytes(), adaw.load(path)
        assert result.evaluations == len(result.trials()) == 99 and not result.finished
        assert np.array_equal(zdt1_rows(result.X), result.F) and path.read_bytes() == before
    assert np.array_equal(result.X, result.front.X)
    with pytest.raises(ValueError, match=r"adaw\[update_due=lambda\]: give it as algorithm="):
        adaw.Optimizer(checkpoint=path)
    assert adaw.Optimizer(checkpoint=path, algorithm=variant).evaluations == 99


def test_an_optimizer_continues_minimize_from_the_file_alone_and_back(algorithm, journal):
    def fun(x):
        return (x[0], x[0] - x[1]), [0.1 - x[0]]

    options = {"algorithm": algorithm, "n_constraints": 1, "maximize": [False, True]}
    options |= {"bounds": [(0, 1)] * 120, "x0": np.full((1, 120), 0.5), "evaluations": 200}
    interrupt(50, fun, checkpoint=journal, **options)
    with adaw.Optimizer(checkpoint=journal) as optimizer:
        while optimizer.evaluations < 100:
            optimizer.tell(x := optimizer.ask()[0], *fun(x))
    assert same(solve(fun, checkpoint=journal, **options), solve(fun, **options))


def test_the_newcomer_is_refused_and_the_first_run_goes_on(journal):
    def intrude(result):
        if result.evaluations == 100:
            code = f"import adaw; adaw.Optimizer(checkpoint={str(journal)!r}).ask()"
            done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
            assert "Another run is using the checkpoint" in done.stderr
            with pytest.raises(RuntimeError, match="Another run is using"):
                solve(checkpoint=journal)
            assert adaw.load(journal).evaluations == 100

    assert same(solve(checkpoint=journal, callback=intrude), solve())


def test_an_unwritable_checkpoint_is_found_before_any_evaluation(journal, monkeypatch):
    interrupt(100, checkpoint=journal)
    spy, original = Spy(), Path.open

    def read_only(path, mode="r", *arguments, **options):
        if "+" in mode:
            raise PermissionError(13, "Permission denied", str(path))
        return original(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", read_only)
    for path in (journal, journal / "in a file"):
        with pytest.raises(OSError, match=r"run\.journal"):
            solve(spy, checkpoint=path)
    assert not spy.calls


def test_a_file_that_is_removed_during_the_run_is_noticed(journal):
    with pytest.raises(FileNotFoundError) as caught:
        solve(checkpoint=journal, callback=lambda r: r.evaluations == 100 and journal.unlink())
    assert len(caught.value.result.trials()) == 101


def test_a_write_that_comes_short_is_completed(journal, monkeypatch):
    write = os.write
    monkeypatch.setattr(os, "write", lambda descriptor, data: write(descriptor, data[:100]))
    assert same(solve(checkpoint=journal), adaw.load(journal))


def test_a_script_that_runs_and_extends_can_be_started_again(journal):
    spy = Spy()
    for budget in (100, 200, 100, 200):
        solve(spy, evaluations=budget, checkpoint=journal)
    assert len(spy.calls) == 200 + 3 * CHECKS
