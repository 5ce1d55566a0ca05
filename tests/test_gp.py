"""adaw-gp and auto, on the awkward inputs and driver features that other files try on the rest."""

import subprocess
import sys
import warnings

import moocore
import numpy as np
import pytest
from helpers import BOUNDS, CHECKS, FRONT, Spy, same, zdt1, zdt1_rows
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist, pdist

import adaw
from adaw._core.geometry import unit
from adaw.algorithms.base import Task
from adaw.extras._log import Evaluated
from adaw.extras._surrogate import model as gp_model
from adaw.extras._surrogate import search as gp
from adaw.extras._surrogate.process import Process, misfit

pytestmark = pytest.mark.filterwarnings("error", "ignore:An evaluation failed")
GP = {"algorithm": "adaw-gp", "evaluations": 30, "seed": 1}


def solve(fun=zdt1, bounds=BOUNDS, **options):
    return adaw.minimize(fun, bounds, **GP | options)


def gaps(A, B):
    return np.square(A[:, None] - B)


def fitted(X, y):
    process = Process(X.shape[1])
    process.fit(gaps(X, X), y)
    process.condition(gaps(X, X), y)
    return lambda new, deviations=0: process.predict(gaps(new, X), deviations)


def test_the_gradient_of_the_misfit(rng):
    X, logs = rng.random((20, 3)), np.log([0.3, 1, 2, 0.01])
    data = gaps(X, X), np.sin(5 * X[:, 0]) + X[:, 1]
    expected = approx_fprime(logs, lambda at: misfit(at, *data)[0], 1e-6)
    assert misfit(logs, *data)[1] == pytest.approx(expected, rel=1e-3)


def test_a_process_follows_a_long_tail_and_knows_where_it_is_unsure(rng):
    X, new = rng.random((40, 2)), rng.uniform(0.1, 0.9, (50, 2))
    predict = fitted(X, np.exp(12 * X[:, 0]))
    assert predict(new) == pytest.approx(np.exp(12 * new[:, 0]), rel=0.1)
    predict, ends = fitted(X / 2, np.sin(9 * X[:, 0])), np.array([X[0] / 2, [1, 1]])
    near, far = predict(ends, 1) - predict(ends)
    assert 0 < near < far / 100


def test_a_process_finds_the_edge_of_a_penalty(rng):
    X, new = rng.random((50, 2)), rng.random((200, 2))
    predicted = fitted(X, 1e9 * np.maximum(X.sum(axis=1) - 1, 0))(new)
    assert (predicted[new.sum(axis=1) < 0.95] == 0).all()
    assert (predicted[new.sum(axis=1) > 1.05] > 0).all()


@pytest.mark.parametrize("m", [2, 3, 6])
def test_rays_measure_hypervolume(rng, m):
    U, rays = unit(rng.random((30, m))), unit(np.abs(rng.standard_normal((50_000, m))))
    exact = moocore.hypervolume(U, ref=[gp.CORNER] * m) / gp.CORNER**m
    whole = gp.volumes(np.zeros((1, m)), rays).sum()
    assert gp.volumes(U, rays).max(axis=0).sum() / whole == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_guard_forty_evaluations_reach_the_front(seed):
    """A bound, since a fit magnifies any rounding."""
    assert adaw.igd(solve(evaluations=40, seed=seed).F, FRONT) < 0.03


def test_the_first_sample_is_a_latin_hypercube():
    X = adaw.Optimizer([(0, 14)] * 6, **GP).ask(14)
    assert (np.sort(X.astype(int), axis=0) == np.arange(14)[:, None]).all()


@pytest.mark.parametrize("algorithm", ["adaw-gp", "auto"])
@pytest.mark.parametrize("options", [{}, {"workers": 4}, {"batch_size": 64}, {"population": 3}])
def test_a_budget_of_ten_is_exact(algorithm, options):
    spy = Spy()
    result = solve(spy, algorithm=algorithm, evaluations=10, **options)
    assert len(np.unique(spy.calls, axis=0)) == result.evaluations == 10 and result.finished
    assert 0 < result.population.size <= options.get("population", 10)


AWKWARD = {
    "one point": lambda x: (x[0] ** 2, x[0] ** 2 + 1),
    "flat": lambda x: (x[0], 1 - x[0], 7),
    "all zero": lambda x: (0, 0),
    "tiny": lambda x: np.array(zdt1(x)) * 1e-300,
    "huge": lambda x: np.array(zdt1(x)) * 1e98,
    "stairs": lambda x: (round(3 * x[0]), round(3 - 3 * x[0] + x[1])),
    "long tail": lambda x: (x[0], 10 ** (90 - 180 * x[0])),
    "fifteen objectives": lambda x: np.cos(np.arange(15) + x[0] + 3 * x[1]),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_objectives(case):
    spy = Spy(AWKWARD[case])
    result = solve(spy, [(0, 1), (0, 1), (0.5, 0.5)], evaluations=19)
    assert len(np.unique(spy.calls, axis=0)) == 19 and {x[2] for x in spy.calls} == {0.5}
    assert result.failures == 0 and np.array_equal([spy.fun(x) for x in result.X], result.F)


def test_huge_bounds():
    result = solve(lambda x: (x[0] / 1e300, -x.sum() / 1e300), [(-1e300, 1e300)] * 2)
    assert np.ptp(result.F[:, 0]) > 1.5


def test_maximising_is_minimising_the_negative():
    flipped = solve(lambda x: np.multiply(zdt1(x), [1, -1]), maximize=[False, True], evaluations=16)
    assert np.array_equal(flipped.X, solve(evaluations=16).X)


@pytest.mark.parametrize("bad", [np.nan, (1e6, 1e6)], ids=["failure", "flat penalty"])
def test_a_bad_region_is_avoided_though_the_trend_points_into_it(bad):
    spy = Spy(lambda x: bad if x[1] < 0.4 else (x[0], 1 - x[0] + x[1]))
    result = solve(spy, [(0, 1)] * 2, evaluations=60)
    assert np.mean(np.array(spy.calls)[30:, 1] < 0.4) < 0.4
    assert len(result.F) > 12 and np.median(result.X[:, 1]) < 0.46


def test_most_of_the_first_sample_or_all_later_designs_may_fail():
    early = solve(Spy(instead=dict.fromkeys(range(13), np.nan)))
    late = solve(Spy(instead=dict.fromkeys(range(2, 31), np.nan)))
    assert (early.failures, late.failures) == (12, 29) and len(early.F) > len(late.F) == 1
    with pytest.raises(RuntimeError, match="All of the first 30"):
        solve(lambda x: np.nan)


@pytest.mark.parametrize("most", [20, 2], ids=["each g", "the largest"])
def test_a_small_feasible_region_is_found(most, monkeypatch):
    monkeypatch.setattr(gp_model, "MOST_CONSTRAINTS", most)
    result = solve(lambda x: (zdt1(x), (x[1:] - 0.7) ** 2 - 0.006), n_constraints=3, evaluations=50)
    assert result.feasible and len(result.F) > 3


def test_a_constraint_that_never_holds():
    with pytest.warns(UserWarning, match="No feasible design"):
        result = solve(lambda x: (zdt1(x), 1 + (x[1] - 0.3) ** 2), n_constraints=1)
    assert result.V.max() < 1.001


def test_the_violation_is_modelled_where_g_is_unknown(rng):
    X, model = rng.random((30, 2)), gp_model.Model(Task(np.zeros(2), np.ones(2), None, 1, None))
    model.learn(Evaluated(X, X, np.maximum(0.5 - X[:, 0], 0), np.full((30, 2), np.nan)))
    predicted = model.predict(np.array([[0.2, 0.5], [0.8, 0.5]]), optimism=1).V
    assert predicted == pytest.approx([0.3, 0], abs=0.01)


def test_named_variables_of_every_kind():
    space = {"n": adaw.Integer(1, 30), "rate": adaw.Real(1e-4, 1, log=True)}
    space |= {"gauge": adaw.Real(0, 1, step=0.25), "kind": adaw.Choice(["a", "b", "c", "d", "e"])}

    def fun(d):
        cost = (np.log10(d["rate"]) + 2) ** 2 + 4 * (d["gauge"] - 0.25) ** 2 + (d["kind"] != "b")
        return d["n"] / 30 + cost, 1 - d["n"] / 30 + cost

    result = solve(fun, space, evaluations=60)
    best = result.to_frame()
    assert not result.trials()[list(space)].duplicated().any() and len(best) > 5
    assert (best["kind"].mode()[0], best["gauge"].median()) == ("b", 0.25)


def test_options_have_no_order():
    model = gp_model.Model(Task(np.zeros(1), np.full(1, 4.0), None, 1, None, choices=(0,)))
    options = np.arange(5.0)[:, None]
    assert np.array_equal(model.gaps(options, options)[..., 0], 1 - np.eye(5))


def test_a_small_space_is_tried_once():
    spy = Spy(lambda x: (x.sum(), x[1] - x[0]))
    with pytest.warns(UserWarning, match="all 25 possible"):
        solve(spy, [(0, 4)] * 2, integrality=True)
    assert len(np.unique(spy.calls, axis=0)) == len(spy.calls) == 25


def test_noise_is_seen_through(rng):
    spy = Spy(lambda x: np.array([x[0], 1 - x[0]]) + (x[1] - 0.3) ** 2 * 4 + rng.normal(0, 0.05, 2))
    solve(spy, [(0, 1)] * 2, noisy=True, evaluations=50)
    assert np.median(np.abs(np.array(spy.calls)[25:, 1] - 0.3)) < 0.1


def test_pending_designs_are_not_crowded():
    def narrow(X):
        return np.square(X - [0.5, 0.53])

    optimizer = adaw.Optimizer([(0, 1)], **GP | {"evaluations": 99})
    X = optimizer.ask(10)
    optimizer.tell(X, narrow(X))
    for _ in range(3):
        X = optimizer.ask(5)
        optimizer.tell(X[-1:], narrow(X[-1:]))
    assert pdist(optimizer.pending).min() >= gp.APART


def test_a_new_round_spreads_its_designs_among_the_pending():
    optimizer = adaw.Optimizer(BOUNDS, **GP | {"evaluations": 99})
    for size in (20, 9):
        X = optimizer.ask(size)
        optimizer.tell(X, zdt1_rows(X))
    X = optimizer.ask(7)
    optimizer.tell(X[-1], zdt1(X[-1]))
    assert cdist(zdt1_rows(optimizer.ask(3)), zdt1_rows(X[:-1])).min() > 0.02


def test_asynchronous_workers_replay(tmp_path):
    spy = Spy()
    result = solve(spy, workers=4, asynchronous=True, checkpoint=tmp_path / "j")
    assert len(np.unique(spy.calls, axis=0)) == 30 and same(result, adaw.load(tmp_path / "j"))


def test_an_interrupted_run_resumes_as_if_whole_and_can_be_extended(tmp_path):
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(Spy(instead={18: KeyboardInterrupt()}), checkpoint=tmp_path / "j")
    spy = Spy()
    assert same(solve(spy, checkpoint=tmp_path / "j"), solve()) and len(spy.calls) == 13 + CHECKS
    longer = solve(spy, checkpoint=tmp_path / "j", evaluations=36)
    assert len(spy.calls) == 19 + 2 * CHECKS and len(longer.F) > len(caught.value.result.F)


def test_a_correction_reaches_the_model(tmp_path):
    with adaw.Optimizer(BOUNDS, checkpoint=tmp_path / "j", **GP) as optimizer:
        first = optimizer.ask(12)
        optimizer.tell(first, -zdt1_rows(first))
        X = optimizer.ask(2)
        optimizer.tell(first, zdt1_rows(first), correct=True)
        while len(X):
            optimizer.tell(X, zdt1_rows(X))
            X = optimizer.ask(4)
    result = optimizer.result()
    assert adaw.igd(result.F, FRONT) < 0.1 and same(result, adaw.load(tmp_path / "j"))


def test_a_large_prior_is_thinned_and_gives_a_head_start(rng, monkeypatch):
    sizes, condition = [], Process.condition
    monkeypatch.setattr(
        Process, "condition", lambda self, g, y: sizes.append(len(y)) or condition(self, g, y)
    )
    X = rng.random((3000, 4))
    result = solve(prior=(X, zdt1_rows(X)), evaluations=8)
    assert set(sizes) == {gp_model.REMEMBERED} and adaw.igd(result.F, FRONT) < 0.1


def test_adaw_plus_goes_on_alone(tmp_path, monkeypatch):
    rounds, learn = [], gp_model.Model.learn
    monkeypatch.setattr(
        gp_model.Model, "learn", lambda self, data: rounds.append(len(data.V)) or learn(self, data)
    )
    options = {"algorithm": adaw.AdaWGP(modelled=20), "population": 20, "batch_size": 3}
    solve(evaluations=20, checkpoint=tmp_path / "j", **options)
    result = solve(evaluations=2000, checkpoint=tmp_path / "j", history=25, **options)
    assert max(rounds) < 40 and adaw.igd(result.F, FRONT) < 0.025
    assert same(result, adaw.load(tmp_path / "j")) and result.history[-1].evaluations == 2000


def test_too_many_variables_are_refused():
    with pytest.raises(ValueError, match=r"up to 200 variables, not 201.*auto"):
        solve(bounds=[(0, 1)] * 201)


def test_importing_adaw_loads_no_optimiser():
    code = "import sys, adaw; sys.exit('scipy.optimize' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("evaluations", "n_var", "n_obj", "name", "population"),
    [
        (10, 4, 2, "adaw-gp", 100),
        (3000, 50, 3, "adaw-gp", 105),
        (10, 51, 2, "adaw-plus", 5),
        (200, 300, 2, "adaw-plus", 10),
        (4000, 4, 2, "adaw-plus", 80),
        (None, 4, 5, "adaw-plus", 126),
    ],
)
def test_what_auto_chooses(evaluations, n_var, n_obj, name, population):
    optimizer = adaw.Optimizer([(0, 1)] * n_var, algorithm="auto", evaluations=evaluations)
    optimizer.tell(optimizer.ask(), np.ones(n_obj))  # only now are the objectives known
    said = optimizer.result().algorithm
    assert (said["name"], said["population"], said["chosen_by"]) == (name, population, "auto")


@pytest.mark.parametrize(("n_var", "name"), [(4, "adaw-gp"), (60, "adaw-plus")])
def test_auto_keeps_its_first_choice(n_var, name, tmp_path):
    options = {"bounds": [(0, 1)] * n_var, "algorithm": "auto", "checkpoint": tmp_path / "j"}
    first = solve(evaluations=12, **options)
    with adaw.Optimizer(checkpoint=tmp_path / "j", evaluations=9000) as optimizer:
        X = optimizer.ask(2)
        optimizer.tell(X, zdt1_rows(X))
    adaw.load(tmp_path / "j").save(tmp_path / "r")
    later = adaw.load(tmp_path / "r")
    assert later.algorithm == first.algorithm and (later.evaluations, later.finished) == (14, False)
    assert first.algorithm["name"] == name


def test_a_study_takes_both_at_a_small_budget(tmp_path):
    problems = ["SCH1", {"name": "ZDT1", "n_var": 60}]
    spec = {"problems": problems, "algorithms": ["auto", "adaw-gp"], "runs": 1, "evaluations": 12}
    results = adaw.run_study(spec, tmp_path, jobs=1, report=False)
    assert not results.failures and len(results.runs("ZDT1", "auto")[1].F) == 6


def test_few_generations_of_the_default_are_warned_of():
    with pytest.warns(UserWarning, match='fewer than 10 generations.*"auto"') as caught:
        adaw.minimize(zdt1, BOUNDS, evaluations=999)
        adaw.Optimizer(BOUNDS, 3, evaluations=1000)
    assert [warning.filename for warning in caught] == [__file__] * 2
    with pytest.raises(ValueError, match=r"below the population.*auto"):
        adaw.minimize(zdt1, BOUNDS, evaluations=50)
    with warnings.catch_warnings(action="error"):
        for options in ({"evaluations": 1000}, {"population": 50}, {"algorithm": "moead"}):
            adaw.Optimizer(BOUNDS, **{"evaluations": 200, **options})


@pytest.mark.parametrize(
    "wild", [{5: [1e6, 1e6]}, {20: [1e6, np.nan]}, {5: [1e4, 1e4], 15: [1e30, 1e12]}, {5: [50, 50]}]
)
def test_a_diverged_value_does_not_spoil_the_model(wild):
    def true(x):
        return np.array([((x - 0.25) ** 2).sum(), ((x - 0.75) ** 2).sum()])

    def diverging(x):
        odd = np.array(wild.get(len(spy.calls), [np.nan] * 2))  # NaN leaves an objective as it is
        return np.where(np.isnan(odd), true(x), odd)

    def volume(X):
        return adaw.hypervolume([true(x) for x in X], [1.1, 1.1])

    spy = Spy(diverging)
    result = adaw.minimize(spy, BOUNDS, algorithm="auto", evaluations=60, seed=1)
    assert volume(result.front.X) > 0.95 * volume(np.linspace([0.25] * 4, [0.75] * 4, 500))


@pytest.mark.parametrize("evaluations", [30, 200])
def test_loading_a_checkpoint_does_no_modelling(evaluations, tmp_path, monkeypatch):
    options = {"algorithm": adaw.AdaWGP(modelled=40), "population": 20, "evaluations": evaluations}
    result = solve(checkpoint=tmp_path / "j", **options)
    monkeypatch.delattr(gp_model.Model, "learn")
    assert same(result, adaw.load(tmp_path / "j"))
