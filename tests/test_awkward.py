"""Ordinary inputs that break other optimisers. Every test runs for every algorithm."""

import warnings

import naive
import numpy as np
import pytest
from helpers import BOUNDS, FRONT, Spy, solve, zdt1, zdt1_rows

import adaw

pytestmark = pytest.mark.filterwarnings("error")


def quality(results, front=FRONT):
    return np.median([adaw.igd(result.F, front) for result in results])


def test_a_front_of_one_point(algorithm):
    result = solve(lambda x: (x[0] ** 2, x[0] ** 2 + 1), [(-1, 1)], algorithm=algorithm)
    assert pytest.approx(np.tile([0, 1], (len(result.F), 1)), abs=1e-3) == result.F
    assert len(np.unique(result.F, axis=0)) == 1


@pytest.mark.parametrize(
    "fun", [lambda x: (x[0], 1 - x[0], 7), lambda x: (x[0], x[0], 1 - x[0])], ids=["flat", "twice"]
)
def test_degenerate_objectives_give_a_spread_front(algorithm, fun):
    result = solve(fun, [(0, 1)], algorithm=algorithm, population=105, evaluations=6300)
    assert np.isfinite(result.F).all()
    assert np.diff([0, *np.sort(result.X[:, 0]), 1]).max() < 0.2


@pytest.mark.parametrize("scale", [0, 1e-300, 1e-30, 1e30, 1e99])
def test_objectives_of_any_size(algorithm, scale):
    result = solve(lambda x: np.array([*zdt1(x), x[1]]) * scale / 20, algorithm=algorithm)
    assert result.evaluations == 600 and np.isfinite(result.F).all() and result.failures == 0


def test_a_fixed_variable_stays(algorithm):
    spy = Spy()
    solve(spy, [(0, 1), (0.5, 0.5)], algorithm=algorithm)
    assert {x[1] for x in spy.calls} == {0.5}


@pytest.mark.parametrize("pair", [(1, 0), (0, np.inf), (np.nan, 1), (None, 1)])
def test_bad_bounds_name_their_variable(algorithm, pair):
    with pytest.raises(ValueError, match=r"variable x\[1\]"):
        solve(bounds=[(0, 1), pair], algorithm=algorithm)


@pytest.mark.parametrize("call", [1, 10, 50])
@pytest.mark.parametrize("bad", [(np.nan, 0), (0, -np.inf), (np.inf, np.inf), np.nan, (1e308, 0)])
def test_one_failure_is_counted_and_warned_of_once(algorithm, call, bad):
    spy = Spy(instead={call: bad})
    with pytest.warns(UserWarning, match="evaluation failed") as caught:
        result = solve(spy, algorithm=algorithm)
    assert len(caught) == result.failures == 1 and len(spy.calls) == result.evaluations == 600
    assert np.array_equal(zdt1_rows(result.population.X), result.population.F)


def test_failures_over_a_fifth_of_the_box_cost_no_quality(algorithm):
    def holed(x):
        return (np.nan, -np.inf) if x[1] > 0.8 else zdt1(x)

    options = [{"algorithm": algorithm, "seed": seed, "evaluations": 4000} for seed in range(5)]
    with pytest.warns(UserWarning) as caught:
        results = [solve(holed, **option) for option in options]
    assert len(caught) == 5 and all(
        r.failures and r.population.X[:, 1].max() <= 0.8 for r in results
    )
    assert quality(results) < 1.25 * quality(solve(**option) for option in options)


def test_whole_generations_may_fail(algorithm):
    with pytest.warns(UserWarning):
        result = solve(Spy(instead=dict.fromkeys(range(100, 601), np.nan)), algorithm=algorithm)
    assert result.failures == 501 and len(result.F)


@pytest.mark.parametrize(("bad", "cause"), [(np.nan, "NaN"), (OSError("no licence"), "no licence")])
def test_a_run_gives_up_early_if_everything_fails(algorithm, bad, cause):
    spy = Spy(instead=dict.fromkeys(range(999), bad))
    with pytest.warns(UserWarning), pytest.raises(RuntimeError, match=f"first 100 .*{cause}"):
        solve(spy, algorithm=algorithm, on_error="skip")
    assert len(spy.calls) == 100


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("call", [1, 10, 50])
def test_an_exception_surfaces_with_the_work_so_far(algorithm, kind, call):
    spy = Spy(instead={call: kind()})
    with pytest.raises(kind) as caught:
        solve(spy, algorithm=algorithm)
    result = caught.value.result
    assert result.evaluations == call - 1 and not result.finished
    assert [zdt1(x) for x in result.X] == list(map(tuple, result.F))
    assert bool(len(result.X)) == (call > 1) and "stopped early" in repr(result)


def test_a_skipped_exception_is_a_failure(algorithm):
    with pytest.warns(UserWarning, match="mesh"):
        result = solve(Spy(instead={50: ValueError("mesh")}), algorithm=algorithm, on_error="skip")
    assert (result.failures, result.evaluations) == (1, 600)
    with pytest.raises(KeyboardInterrupt):
        solve(Spy(instead={50: KeyboardInterrupt()}), algorithm=algorithm, on_error="skip")


def test_wrong_shapes_are_named(algorithm):
    with pytest.raises(ValueError, match=r"shape \(2,\), but got shape \(3,\)"):
        solve(Spy(instead={50: (1.0, 2.0, 3.0)}), algorithm=algorithm, on_error="skip")
    with pytest.raises(ValueError, match=r"shape \(20, m\).*got shape \(2, 20\)"):
        solve(lambda X: zdt1_rows(X).T, algorithm=algorithm, vectorized=True)


@pytest.mark.parametrize("options", [{}, {"workers": 8}, {"batch_size": 64}])
@pytest.mark.parametrize("budget", [20, 21, 105])
def test_the_budget_is_exact(algorithm, budget, options):
    spy = Spy()
    result = solve(spy, algorithm=algorithm, evaluations=budget, **options)
    assert len(spy.calls) == result.evaluations == budget and result.finished


@pytest.mark.parametrize("population", [20, None])
def test_a_budget_below_the_population_is_refused_at_once(algorithm, population):
    spy = Spy()
    with pytest.raises(ValueError, match="below the population"):
        solve(spy, algorithm=algorithm, evaluations=19, population=population)
    assert not spy.calls


@pytest.mark.parametrize(("n", "m"), [(100, 3), (20, 3), (2, 2), (3, 5), (7, 2), (50, 15)])
def test_any_population(algorithm, n, m):
    problem = adaw.get_problem("DTLZ2", n_obj=m)
    result = adaw.minimize(problem, algorithm=algorithm, population=n, evaluations=50 * n, seed=1)
    assert 0 < result.population.size <= n and result.evaluations == 50 * n
    assert all(naive.nondominated(result.F, result.V, True))
    if m == 3:
        assert result.F.max(axis=0).min() > 0.8


def test_a_constraint_gives_a_feasible_front(algorithm):
    options = {"algorithm": algorithm, "n_constraints": 1, "evaluations": 4000}
    results = [solve(lambda x: (zdt1(x), [0.2 - x[0]]), seed=s, **options) for s in range(3)]
    assert all(r.feasible and r.population.X[:, 0].min() >= 0.2 for r in results)
    assert quality(results, FRONT[FRONT[:, 0] >= 0.2]) < 0.05


def test_a_small_feasible_region_is_found(algorithm):
    def fun(x):
        return zdt1(x), np.abs(x[1:] - 0.7) - 0.02

    assert solve(fun, algorithm=algorithm, n_constraints=3, evaluations=2000).feasible


def test_a_constraint_that_never_holds(algorithm):
    with pytest.warns(UserWarning, match="No feasible design"):
        spy = Spy(lambda x: (zdt1(x), 1 + abs(x[1] - 0.3)))
        result = solve(spy, algorithm=algorithm, n_constraints=1)
    assert not result.feasible and "INFEASIBLE" in repr(result)
    assert set(result.V) == {min(1 + abs(x[1] - 0.3) for x in spy.calls)}


def test_a_failed_constraint_is_a_failure(algorithm):
    spy = Spy(lambda x: (zdt1(x), [-1.0]), instead={50: ((-9.0, -9.0), [np.nan])})
    with pytest.warns(UserWarning, match="failed"):
        result = solve(spy, algorithm=algorithm, n_constraints=1)
    assert result.failures == 1 and result.F.min() >= 0


@pytest.mark.parametrize("options", [{}, {"batch_size": 8}])
@pytest.mark.parametrize("bounds", [[(0, 10)] * 3, [(0, 1)] * 12, [(-0.5, 40.5), (0, 39)]])
def test_integer_designs_are_whole_and_never_repeated(algorithm, bounds, options):
    spy = Spy(lambda x: (x.sum(), ((x - 4) ** 2).sum()))
    solve(spy, bounds, algorithm=algorithm, integrality=True, evaluations=1000, **options)
    X = np.array(spy.calls)
    assert len(np.unique(X, axis=0)) == 1000 and not (X % 1).any()
    assert (np.array(bounds)[:, 0] <= X).all() and (np.array(bounds)[:, 1] >= X).all()


def test_mixed_variables(algorithm):
    def fun(x):
        return x[0] + (x[1] - 7) ** 2, 1 - x[0] + (x[1] - 7) ** 2

    result = solve(fun, [(0, 1), (0, 50)], algorithm=algorithm, integrality=[False, True])
    assert np.median(result.X[:, 1]) == 7 and (result.X[:, 0] % 1).any()


@pytest.mark.parametrize("whole", [(0, 1), (2, 2)])
def test_mixed_designs_stay_new_when_the_integers_run_out(algorithm, whole):
    spy = Spy(lambda x: (x.sum(), x.sum() + 1))  # every child heads for one corner
    solve(spy, [(0, 1), whole], algorithm=algorithm, integrality=[False, True])
    assert len(np.unique(spy.calls, axis=0)) == 600


@pytest.mark.parametrize("top", [2, 7])
def test_a_space_smaller_than_the_budget_is_tried_once(algorithm, top):
    spy = Spy(lambda x: (x.sum(), x[1] - x[0]))
    with pytest.warns(UserWarning, match="possible designs"):
        result = solve(spy, [(0, top)] * 2, algorithm=algorithm, integrality=True)
    assert len({*map(tuple, spy.calls)}) == len(spy.calls) == result.evaluations == (top + 1) ** 2


def test_the_function_and_we_share_no_arrays(algorithm):
    buffer = np.empty(2)

    def careless(x):
        buffer[:] = zdt1(x)
        x[:] = np.nan
        return buffer

    for options in ({}, {"batch_size": 7}):
        a, b = (solve(fun, algorithm=algorithm, **options) for fun in (careless, zdt1))
        assert np.array_equal(a.population.X, b.population.X) and np.array_equal(a.F, b.F)


def test_misspellings_get_the_nearest_name(algorithm):
    with pytest.raises(TypeError, match="Did you mean 'evaluations'"):
        adaw.minimize(zdt1, BOUNDS, algorithm=algorithm, evaluatons=5)
    with pytest.raises(TypeError, match="Did you mean 'population'"):
        adaw.Optimizer(BOUNDS, algorithm=algorithm, populaton=5)
    with pytest.raises(TypeError, match="Did you mean 'mutation_rate'"):
        adaw.ALGORITHMS[algorithm](mutation_rat=0.1)
    with pytest.raises(ValueError, match=f"Did you mean '{algorithm}'"):
        solve(algorithm=algorithm + "_")
    with pytest.raises(ValueError, match="Did you mean 'skip'"), warnings.catch_warnings():
        solve(algorithm=algorithm, on_error="skipp")
