"""The rest of `minimize`, `Optimizer` and `Result`."""

import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import numba
import numpy as np
import pandas as pd
import pytest
from helpers import BOUNDS, FRONT, Spy, same, solve, zdt1, zdt1_rows
from pymoo.core.problem import ElementwiseProblem
from pymoo.problems import get_problem
from scipy.optimize import Bounds

import adaw


def drive(optimizer, k, evaluate=zdt1_rows):
    sizes = []
    while not optimizer.done:
        X = optimizer.ask(k)
        optimizer.tell(X, evaluate(X))
        sizes.append(len(X))
    return sizes


def test_every_way_of_evaluating_gives_the_same_bits(algorithm, tmp_path):
    problem, options = adaw.get_problem("DTLZ7"), {"evaluations": 950, "population": 21, "seed": 3}
    options["algorithm"] = algorithm
    compiled = adaw.minimize(problem, **options)
    for vectorized in (False, True):  # a built-in problem may repeat a design, like a noisy one
        own = adaw.Problem(problem.evaluate, problem.bounds, vectorized=vectorized)
        assert same(compiled, adaw.minimize(own, noisy=True, **options))
    assert same(compiled, adaw.minimize(problem, record=True, **options))
    assert same(compiled, adaw.minimize(problem, checkpoint=tmp_path / "j", **options))
    assert same(compiled, adaw.minimize(problem, history=True, callback=lambda _: None, **options))
    optimizer = adaw.Optimizer(problem.bounds, 3, noisy=True, **options)
    drive(optimizer, 1, problem.evaluate)
    assert same(compiled, optimizer.result())
    assert not same(compiled, adaw.minimize(problem, **{**options, "seed": 4}))


def test_a_batch_gives_the_same_bits_however_it_is_evaluated(algorithm):
    optimizer = adaw.Optimizer(BOUNDS, algorithm=algorithm, evaluations=600, population=20, seed=1)
    while not optimizer.done:
        for x in optimizer.ask(8)[::-1]:
            optimizer.tell(x, zdt1(x))
            optimizer.result()
    assert same(optimizer.result(), solve(algorithm=algorithm, workers=8))
    assert same(optimizer.result(), solve(algorithm=algorithm, batch_size=8))
    options = {"algorithm": algorithm, "vectorized": True, "workers": 3, "batch_size": 8}
    assert same(optimizer.result(), solve(zdt1_rows, **options))


def test_workers_run_at_once():
    barrier = threading.Barrier(8, timeout=30)

    def meeting(x):
        barrier.wait()
        return zdt1(x)

    assert solve(meeting, workers=8, evaluations=64).evaluations == 64


def test_workers_can_be_processes():
    result = solve(lambda x: (x[0], 1 - x[0]), workers=2, backend="processes", evaluations=60)
    assert same(result, solve(lambda x: (x[0], 1 - x[0]), batch_size=2, evaluations=60))


def test_an_error_on_one_worker_keeps_the_others_work():
    barrier = threading.Barrier(4, timeout=30)

    def fun(x):
        if barrier.wait() == 0:
            raise OSError("disk")
        return zdt1(x)

    with pytest.raises(OSError, match="disk") as caught:
        solve(fun, workers=4)
    assert caught.value.result.evaluations == 3


@pytest.mark.parametrize(("k", "sizes"), [(8, [8] * 13 + [1]), (50, [50, 50, 5]), (999, [105])])
def test_ask_gives_k_rows_until_the_budget_ends(algorithm, k, sizes):
    optimizer = adaw.Optimizer(BOUNDS, n_obj=2, algorithm=algorithm, evaluations=105, population=20)
    assert drive(optimizer, k) == sizes
    assert optimizer.ask(3).shape == (0, 4) and optimizer.result().evaluations == 105


def test_asking_ahead_of_telling(algorithm):
    optimizer = adaw.Optimizer(
        BOUNDS, algorithm=algorithm, evaluations=3000, population=20, seed=1, n_constraints=1
    )
    slow = optimizer.ask(2)
    while len(X := optimizer.ask(3)):
        optimizer.tell(X, zdt1_rows(X), -X[:, 0])
    with pytest.raises(ValueError, match="2 designs still await"):
        optimizer.tell(X, [])
    assert np.array_equal(optimizer.pending, slow) and not optimizer.done
    optimizer.tell(slow, (zdt1_rows(slow), -slow[:, :1]))
    assert optimizer.done and adaw.igd(optimizer.result().F, FRONT) < 0.1


def test_a_refused_tell_changes_nothing():
    optimizer = adaw.Optimizer(BOUNDS, 2, seed=1)
    X = optimizer.ask(3)
    for designs, F, message in [
        (X, np.ones((2, 3)), r"\(3, 2\).*\(2, 3\)"),
        (X.round(2), np.ones((3, 2)), "Row 0 of X does not await"),
        (X[[0, 0]], np.ones((2, 2)), "Row 1 of X"),
    ]:
        with pytest.raises(ValueError, match=message):
            optimizer.tell(designs, F)
    assert optimizer.evaluations == 0
    optimizer.tell(X, zdt1_rows(X))
    assert optimizer.evaluations == 3


def test_maximising_is_minimising_the_negative(algorithm):
    flipped = solve(
        lambda x: np.multiply(zdt1(x), [1, -1]), maximize=[False, True], algorithm=algorithm
    )
    plain = solve(algorithm=algorithm)
    assert np.array_equal(flipped.X, plain.X) and np.array_equal(flipped.F, plain.F * [1, -1])
    assert flipped.compromise() == plain.compromise()


def test_a_constraint_that_always_holds_changes_nothing(algorithm):
    assert same(
        solve(lambda x: (zdt1(x), -1), n_constraints=1, algorithm=algorithm),
        solve(algorithm=algorithm),
    )


@pytest.mark.parametrize("rows", [3, 30])
def test_starting_designs_are_evaluated_first(algorithm, rows):
    spy, x0 = Spy(), np.outer(np.linspace(0, 1, rows), [1, 0, 0, 0])
    solve(spy, x0=x0, algorithm=algorithm)
    assert np.array_equal(spy.calls[:rows], x0) and len(spy.calls) == 600


def test_own_weights_steer_the_search():
    weights = np.linspace([4, 6], [6, 4], 40)
    ends = [[0, 0, 0, 0], [1, 0, 0, 0]]  # they put the reference point at the origin
    options = {"population": None, "weights": weights, "x0": ends, "evaluations": 8000}
    F = solve(algorithm="moead", **options).population.F
    assert F[:, 0] / F.sum(axis=1) == pytest.approx(weights[:, 0] / 10, abs=0.02)


def test_numba_functions_and_scipy_bounds():
    fun = numba.njit(lambda x: (x[0], 1 - x[0] + x[1]))
    assert same(solve(fun, Bounds([0, 0], [1, 1])), solve(fun.py_func, [(0, 1)] * 2))


@pytest.mark.parametrize(("m", "population"), [(2, 100), (3, 105), (5, 126), (10, 220), (15, 220)])
def test_the_default_population_follows_the_inferred_objectives(m, population):
    result = adaw.minimize(lambda x: x, [(0, 1)] * m, evaluations=500)
    assert result.population.F.shape == (population, m)
    assert same(result, adaw.minimize(lambda x: x, [(0, 1)] * m, evaluations=500, seed=result.seed))


def test_pymoo_problems_with_constraints_and_integers():
    problem = get_problem("tnk")
    result = adaw.minimize(problem, evaluations=1500, population=20, seed=1)
    F, G = problem.evaluate(result.X, return_values_of=["F", "G"])
    assert result.feasible and G.max() <= 0 and np.array_equal(F, result.F)

    class Whole(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["H"] = [x[0], x[1]], x.sum() - 30

    problem = Whole(n_var=2, n_obj=2, n_eq_constr=1, xl=0, xu=40, vtype=int)
    result = adaw.minimize(problem, evaluations=400, population=20, seed=1)
    assert set(result.X.sum(axis=1)) == {30}


def test_a_callback_sees_each_generation_and_can_stop():
    seen = []
    result = solve(callback=lambda r: seen.append(r.evaluations) or r.evaluations >= 80)
    assert seen == [20, 40, 60, 80] and result.evaluations == 80 and not result.finished


def test_progress(capsys):
    solve(progress=True)
    assert "600/600" in capsys.readouterr().err
    solve()
    assert "600" not in capsys.readouterr().err


def test_history_at_chosen_generations():
    assert [s.evaluations for s in solve(history=[1, 7]).history] == [20, 140]
    assert [s.generation for s in solve(history=12).history] == [1, 12, 24, 30]
    assert solve().history == ()


def test_memory_does_not_grow_with_the_budget(algorithm):
    def peak(evaluations):
        tracemalloc.start()
        adaw.minimize("DTLZ2", algorithm=algorithm, evaluations=evaluations, population=28, seed=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    adaw.minimize("DTLZ2", algorithm=algorithm, evaluations=4000, population=28, seed=1)  # compile
    assert peak(16_000) < 1.3 * peak(4000) + 25_000


@pytest.mark.parametrize("delay", np.linspace(0.001, 0.03, 12))
def test_ctrl_c_at_any_moment_leaves_a_sound_result(delay, ctrl_c):
    problem = adaw.get_problem("DTLZ2")
    adaw.minimize(problem, evaluations=2000)
    timer = threading.Timer(delay, signal.raise_signal, [signal.SIGINT])

    def start_once(result):
        return timer.start() if result.evaluations == 105 else None

    with pytest.raises(KeyboardInterrupt) as caught:
        adaw.minimize(
            problem, algorithm=adaw.AdaW(period=1e-9), evaluations=10**7, callback=start_once
        )
    population = caught.value.result.population
    assert population.size == 105 and np.array_equal(problem.evaluate(population.X), population.F)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"population": 10**6, "evaluations": 10**7}, "above the limit of 10,000"),
        ({"bounds": [(0, 1)] * 100_001}, "variables is 100,001, above"),
        ({"n_obj": 101}, "objectives is 101, above"),
        ({"fun": lambda x: x[0]}, "objectives must be at least 2"),
        ({"fun": lambda x: None}, "real numbers, but got None"),
        ({"fun": lambda x: (1j, 2)}, "real numbers"),
        ({"n_constraints": 1}, r"a pair \(objectives, constraints\)"),
        ({"evaluations": 100.5}, "whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"workers": 0}, "workers must be at least 1"),
        ({"x0": [[0, 0, 2, 0]]}, r"x\[2\] = 2 is outside"),
        ({"x0": [[0, 0.5, 0, 0]], "integrality": True}, "not whole"),
        ({"integrality": [True]}, "one entry for each variable"),
        ({"maximize": "yes"}, "True or False"),
        ({"weights": [[1, -1]] * 20}, "non-negative"),
        ({"bounds": (0, 1)}, r"\(low, high\) pair"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(ValueError, match=message):
        solve(**options)


def test_choosing_designs():
    F = [[0, 100], [0.2, 50], [0.4, 30], [0.45, 28], [1, 0]]
    optimizer = adaw.Optimizer([(0, 1)], population=5, evaluations=5)
    optimizer.tell(optimizer.ask(5), F)
    result = optimizer.result()
    assert result.F.tolist() == F
    assert (result.compromise(), result.compromise([1, 0]), result.compromise([2, 1])) == (2, 0, 1)
    assert result.representatives(3) == [0, 2, 4] and len(result.representatives(9)) == 5


@pytest.mark.parametrize("name", ["ZDT3", "VNT2", "DTLZ2-10"])
def test_frames_plots_and_files(name, tmp_path):
    result = adaw.minimize(name, evaluations=900, seed=1, history=2)
    m = result.F.shape[1]
    assert np.array_equal(result.to_frame().filter(regex=r"^f\d"), result.F)
    ax = result.plot(objectives=[r"$\cost$"] * m, highlight=result.compromise())
    ax.figure.savefig(tmp_path / "front.png")
    assert (ax.name == "3d") == (m == 3)
    result.save(tmp_path / "result")
    loaded = adaw.load(tmp_path / "result")
    assert same(loaded, result) and repr(loaded) == repr(result)
    assert np.array_equal(loaded.history[-1].archive.F, result.history[-1].archive.F)
    (tmp_path / "result").write_bytes((tmp_path / "result").read_bytes()[:-99])
    with pytest.raises(ValueError, match="damaged"):
        adaw.load(tmp_path / "result")


def test_importing_loads_nothing_heavy():
    code = "import adaw, sys; print({'matplotlib', 'pandas', 'papermill'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def columns(X):
    return np.array([X[:, 0], 1 - X[:, 0]])


def test_a_square_batch_cannot_hide_that_it_is_transposed():
    for options in ({"batch_size": 2}, {"workers": 4, "batch_size": 8}):
        with pytest.raises(ValueError, match=r"got shape \(2, 1\)"):
            solve(columns, vectorized=True, **options)
    optimizer = adaw.Optimizer(BOUNDS, 2)
    with pytest.raises(ValueError, match="may hold columns"):
        optimizer.tell(X := optimizer.ask(2), tuple(columns(X)))
    with pytest.raises(ValueError, match=r"\(3, 2\).*\(2, 3\)"):
        adaw.Problem(columns, BOUNDS, 2, vectorized=True).evaluate(np.zeros((3, 4)))


@pytest.mark.parametrize(
    ("bad", "n_constraints"),
    [
        (np.ma.array([0, -9], mask=[0, 1]), 0),
        (pd.Series([0, pd.NA], dtype="Float64"), 0),
        (([np.nan, np.nan], None), 1),
        ((np.nan, np.nan), 1),
        (np.nan, 1),
    ],
)
def test_other_ways_to_report_a_failure(bad, n_constraints):
    spy = Spy((lambda x: (zdt1(x), 0)) if n_constraints else zdt1, instead={50: bad})
    with pytest.warns(UserWarning, match="failed"):
        assert solve(spy, n_constraints=n_constraints).failures == 1


@pytest.mark.parametrize("lost", [np.nan, np.full((3, 2), np.nan)])
def test_lost_designs_need_no_constraints(lost):
    optimizer = adaw.Optimizer(BOUNDS, 2, n_constraints=2)
    with pytest.warns(UserWarning, match="failed"):
        optimizer.tell(optimizer.ask(3), lost)
    assert optimizer.result().failures == 3


def test_a_skipped_exception_does_not_fail_a_whole_vectorised_population():
    def fussy(X):
        assert X[:, 0].min() > 0.05
        return zdt1_rows(X)

    with pytest.warns(UserWarning, match="failed"):
        result = solve(fussy, vectorized=True, on_error="skip", population=100)
    assert result.finished and result.failures < 200


def test_only_true_stops_a_run():
    assert solve(callback=lambda r: r.F).finished and solve(callback=lambda r: 7).finished


def test_an_exhaustive_run_returns_the_exact_front():
    with pytest.warns(UserWarning, match="all 200 possible"):
        result = solve(lambda x: (x[0], 9 - x[0] + x[1]), [(0, 9), (0, 19)], integrality=True)
    assert result.X.tolist() == [[i, 0] for i in range(10)]


def test_ctrl_c_keeps_the_evaluations_under_way(ctrl_c):
    barrier = threading.Barrier(4, timeout=30)

    def slow(x):
        if barrier.wait() == 0:
            time.sleep(0.2)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        time.sleep(0.5)
        return zdt1(x)

    if not hasattr(signal, "pthread_kill"):
        pytest.skip("needs signals to threads")
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(slow, workers=4)
    assert caught.value.result.evaluations == 4
