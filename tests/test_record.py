"""Every evaluation is kept, can be built on, and is not paid for twice."""

import io

import moocore
import numpy as np
import pandas as pd
import pytest
from helpers import BOUNDS, FRONT, Spy, same, solve, zdt1, zdt1_rows

import adaw
from adaw.extras._driver.results import record

quiet = pytest.mark.filterwarnings("ignore:An evaluation failed")


def rough(x):
    if x[1] > 0.9:
        raise OSError("no mesh")
    return (x[0], x[0] - x[1]), [0.2 - x[0], x[2] - 0.9]


ROUGH = {"n_constraints": 2, "maximize": [False, True], "on_error": "skip"}


def through_a_file(frame):
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)), float_precision="round_trip")


@quiet
@pytest.mark.parametrize("options", [{}, {"batch_size": 7}])
def test_the_trials_are_the_calls(algorithm, options, tmp_path):
    spy = Spy(rough, instead={1: np.nan})
    result = solve(spy, algorithm=algorithm, **ROUGH, **options)
    trials, X = result.trials(), np.array(spy.calls)
    assert " ".join(trials) == "trial x1 x2 x3 x4 f1 f2 g1 g2 failure seconds"
    assert trials["trial"].tolist() == list(range(600)) and (trials["seconds"] > 0).all()
    assert np.array_equal(trials.filter(like="x"), X)
    failed, good = trials[trials["failure"].notna()], trials[trials["failure"].isna()]
    assert len(failed) == result.failures and failed[["f1", "f2", "g1"]].isna().all(axis=None)
    assert "NaN" in failed["failure"].iloc[0] and failed["failure"][1:].str.contains("mesh").all()
    assert good["f2"].equals(good["x1"] - good["x2"]) and good["g1"].equals(0.2 - good["x1"])
    F = good.query("g1 <= 0 and g2 <= 0")[["f1", "f2"]].to_numpy()
    best = F[moocore.is_nondominated(F, maximise=[False, True])]
    assert {*map(tuple, result.front.F)} == {*map(tuple, best)}
    result.save(tmp_path / "r")
    loaded = adaw.load(tmp_path / "r")
    assert loaded.trials().equals(trials) and np.array_equal(loaded.front.X, result.front.X)


def test_the_front_holds_more_than_the_population():
    def fun(x):
        return x[0] + x[1:].sum(), 1 / (1 + x[0]) + x[1:].sum()

    result = adaw.minimize(fun, [(0, 40)] + [(0, 9)] * 4, integrality=True, seed=1)
    assert result.front.X.tolist() == [[i, 0, 0, 0, 0] for i in range(41)] and len(result.X) < 41


def test_a_built_in_problem_is_recorded_only_on_request():
    result = adaw.minimize("FON", evaluations=500, seed=1)
    with pytest.raises(ValueError, match="record=True"):
        result.trials()
    trials = adaw.minimize("FON", evaluations=500, seed=1, record=True).trials()
    F = adaw.get_problem("FON").evaluate(trials[["x1", "x2"]])
    assert len(trials) == 500 and np.array_equal(F, trials[["f1", "f2"]])


def test_an_early_result_keeps_its_own_trials_and_an_interrupted_one_has_all():
    seen = []
    with pytest.raises(KeyboardInterrupt) as caught:
        solve(Spy(instead={50: KeyboardInterrupt()}), callback=seen.append)
    assert [len(result.trials()) for result in [*seen, caught.value.result]] == [20, 40, 49]


def test_a_full_record_keeps_the_front_and_the_latest(monkeypatch):
    whole = solve()
    monkeypatch.setattr(record, "MAX_CELLS", 9 * 200)
    with pytest.warns(UserWarning, match="record is full") as caught:
        result = solve()
    assert len(caught) == 1 and len(result.trials()) <= 200 and same(result, whole)
    assert np.array_equal(result.front.F, whole.front.F) and result.trials()["trial"].max() == 599


@pytest.mark.parametrize("options", [{}, {"batch_size": 8}])
def test_no_design_is_evaluated_twice(algorithm, options):
    spy = Spy(lambda x: (x[0] + x[1], 1 - x[0] + x[1]))
    solve(spy, [(0, 1)] * 2, algorithm=algorithm, evaluations=2000, **options)
    assert len(np.unique(spy.calls, axis=0)) == len(spy.calls) == 2000


@pytest.mark.parametrize("integrality", [False, True])
def test_a_noisy_function_is_called_again(integrality):
    spy = Spy(lambda x: (x[0] + x[1], 1 - x[0] + x[1]))
    solve(spy, [(0, 3)] * 2, noisy=True, integrality=integrality)
    assert len(np.unique(spy.calls, axis=0)) < len(spy.calls) == 600


def test_repeats_in_x0_are_warned_of_or_kept_in_line():
    x0, spy = np.array([[0.5] * 4, [0.5] * 4, [0.25] * 4]), Spy()
    with pytest.warns(UserWarning, match="1 rows of x0 repeat"):
        solve(spy, x0=x0)
    assert np.array_equal(spy.calls[:2], x0[1:])
    assert np.array_equal(adaw.Optimizer(BOUNDS, x0=x0).ask(3), x0)


def test_a_prior_costs_nothing_and_gives_a_head_start(algorithm):
    earlier, spy = solve(algorithm=algorithm, evaluations=2000, seed=2), Spy()
    result = solve(spy, algorithm=algorithm, evaluations=100, prior=earlier)
    trials = result.trials()
    assert len(spy.calls) == result.evaluations == 100 and len(trials) == 2100
    assert not trials.filter(like="x").duplicated().any()
    assert trials["trial"].tolist() == list(range(-2000, 100))
    assert adaw.hypervolume(result.front.F, [2, 2]) >= adaw.hypervolume(earlier.front.F, [2, 2])
    assert adaw.igd(result.F, FRONT) < adaw.igd(
        solve(algorithm=algorithm, evaluations=100).F, FRONT
    )


@quiet
def test_every_form_of_prior_is_the_same():
    earlier = solve(rough, evaluations=100, seed=2, **ROUGH)
    trials = earlier.trials()
    arrays = tuple(trials.filter(regex=rf"^{letter}\d").to_numpy() for letter in "xfg")
    forms = earlier, trials, through_a_file(trials), arrays
    results = [solve(rough, prior=form, **ROUGH) for form in forms]
    assert earlier.failures and all(same(result, results[0]) for result in results)
    assert results[2].trials()["failure"][:100].equals(trials["failure"])


def test_a_prior_from_narrower_bounds_does_not_confine_the_search(algorithm):
    earlier = solve(bounds=[(0, 0.2)] * 4, algorithm=algorithm)
    result = solve(prior=earlier, algorithm=algorithm)
    assert result.trials().filter(like="x")[600:607].max(axis=1).median() > 0.6  # sampled anew
    assert result.front.X[:, 0].max() > 0.3 and result.front.X[:, 0].min() < 0.05


def test_a_prior_is_stored_in_the_checkpoint_and_allows_a_small_budget(tmp_path):
    options = {"checkpoint": tmp_path / "j", "prior": solve(seed=2)}
    first = solve(evaluations=5, **options)
    assert same(first, solve(evaluations=5, **options))
    assert len(solve(evaluations=50, checkpoint=tmp_path / "j").trials()) == 650


def test_a_prior_uses_up_a_small_space():
    X, spy = [[i, 0] for i in range(5)], Spy(lambda x: (x[0], x[1] - x[0]))
    with pytest.warns(UserWarning, match="all 25 possible"):
        solve(spy, [(0, 4)] * 2, integrality=True, prior=(X, [spy.fun(x) for x in X]))
    assert len(spy.calls) == 20 and min(x[1] for x in spy.calls) == 1


def test_a_prior_outside_the_bounds_is_left_out():
    with pytest.warns(UserWarning, match=r"1 rows of prior .* x\[0\] = 2 is outside"):
        result = solve(prior=([[2, 0, 0, 0], [1, 0, 0, 0]], [[-9, -9], [1, 0]]))
    assert len(result.trials()) == 601 and result.front.F.min() >= 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": ([[0, 0, 0]], [[0, 1]])}, "shape"),
        ({"prior": (np.zeros((3, 4)), np.zeros((2, 2)))}, r"prior F of shape \(3, m\)"),
        ({"prior": ([[0] * 4], [[0, 1, 2]]), "n_obj": 2}, "3 objectives"),
        ({"prior": ([[0] * 4], [[0, 1]]), "n_constraints": 1}, r"\(X, F, G\)"),
        ({"prior": pd.DataFrame({"x1": [0], "f1": [0], "f2": [1]})}, "no column 'x2'"),
        ({"prior": "run.journal"}, "a result or a frame"),
    ],
)
def test_a_wrong_prior_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        solve(**options)


def filled(table):
    return table.assign(**dict(zip(["f1", "f2"], zdt1_rows(table.filter(like="x").to_numpy()).T)))


@quiet
def test_a_table_comes_back_rounded_reordered_and_partly_filled(algorithm, tmp_path):
    options = {"algorithm": algorithm, "population": 4, "evaluations": 99, "seed": 1}
    optimizer = adaw.Optimizer(BOUNDS, 2, checkpoint=tmp_path / "j", **options)
    X = optimizer.ask(8)
    sheet = filled(optimizer.table()).round(2)
    sheet.loc[[1, 2], ["f1", "f2"]], sheet.loc[3, "f2"] = np.nan, np.nan
    sheet.loc[2, "failure"] = "it cracked"
    optimizer = adaw.Optimizer(checkpoint=tmp_path / "j")
    with pytest.warns(UserWarning, match="Trial 3 lacks a value"):
        optimizer.tell(through_a_file(sheet[::-1]))
    assert optimizer.table()["trial"].tolist() == [1, 3]
    sheet.loc[[1, 3], ["f1", "f2"]] = 0.5
    optimizer.tell(sheet)  # the rows told before are passed over
    optimizer.tell(sheet.round({"f1": 1}))
    trials = adaw.load(tmp_path / "j").trials()
    assert np.array_equal(trials.filter(like="x"), X) and trials["f1"].equals(sheet["f1"])
    assert trials["failure"][2] == "it cracked" and not len(optimizer.pending)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t.assign(trial=t["trial"].to_numpy()[::-1]), "Trial 2 was .* sorted apart"),
        (lambda t: t.assign(x2=1.0), "Trial 0 was"),
        (lambda t: t.assign(failure="ok"), "has values, and the failure 'ok'"),
        (lambda t: t.assign(trial=t["trial"] + 7), "row 0 .* trial 7 was not asked"),
        (lambda t: pd.concat([t, t[:1]]), "trial 0 .* twice"),
        (lambda t: t.drop(columns="trial"), "no column 'trial'"),
        (lambda t: t.assign(f1=["1", "2", "1,5"]), "f1 = '1,5' is not a number"),
    ],
)
def test_a_damaged_table_is_refused_whole(damage, message):
    optimizer = adaw.Optimizer(BOUNDS, 2, seed=1)
    optimizer.ask(3)
    with pytest.raises(ValueError, match=message):
        optimizer.tell(damage(filled(optimizer.table())))
    assert optimizer.evaluations == 0


@pytest.mark.parametrize("as_table", [True, False])
def test_a_wrong_value_can_be_corrected(algorithm, as_table, tmp_path):
    options = {"algorithm": algorithm, "population": 10, "evaluations": 200, "seed": 1}
    optimizer = adaw.Optimizer(BOUNDS, 2, checkpoint=tmp_path / "j", **options)
    x = optimizer.ask()[0]
    right = (filled(optimizer.table()),) if as_table else (x, zdt1(x))
    optimizer.tell(x, [-9, -9])
    while not optimizer.done:
        X = optimizer.ask(5)
        if optimizer.evaluations == 51:
            assert optimizer.result().front.F.tolist() == [[-9, -9]]
            with pytest.raises(ValueError, match="correct=True"):
                optimizer.tell(*right)
            optimizer.tell(*right, correct=True)
        optimizer.tell(X, zdt1_rows(X))
    result = optimizer.result()
    for X, F, _ in (result.population, (result.front.X, result.front.F, None)):
        assert np.array_equal(zdt1_rows(X), F)
    assert len(result.trials()) == 200 and same(result, adaw.load(tmp_path / "j"))


def test_huge_finite_bounds(algorithm):
    result = solve(
        lambda x: (x[0] / 1e300, -x.sum() / 1e300), [(-1e300, 1e300)] * 2, algorithm=algorithm
    )
    assert result.failures == 0 and np.ptp(result.F[:, 0]) > 1
    with pytest.raises(ValueError, match="beyond ±1e"):
        solve(bounds=[(0, 1e308)])


@quiet
@pytest.mark.parametrize("picture", ["plot_progress", "plot_pairs", "plot_variables"])
def test_the_pictures_show_the_front_among_the_other_trials(picture):
    result = solve(rough, **ROUGH)
    figure = getattr(result, picture)(["$cost", "gain"])
    figure.savefig(io.BytesIO(), format="png")
    drawn = {dots.get_label(): len(dots.get_offsets()) for dots in figure.axes[-1].collections}
    assert drawn["front"] == len(result.front.X)
    assert drawn["other trials"] + drawn["infeasible"] == 600 - result.failures
