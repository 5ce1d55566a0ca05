"""Indicators and statistics."""

import math

import moocore
import numpy as np
import pandas as pd
import pytest
from scipy import stats as scipy_stats

import adaw
from adaw.indicators import INDICATORS
from adaw.study import _stats as stats


def test_igd_by_hand_and_against_moocore(rng):
    assert adaw.igd([[0, 0]], [[3, 0], [0, 4]]) == 3.5
    for m in (2, 3, 10):
        F, reference = rng.random((40, m)), rng.random((300, m))
        assert adaw.igd(F, reference) == pytest.approx(moocore.igd(F, ref=reference), rel=1e-12)


def test_igd_plus_and_hypervolume_by_hand():
    assert adaw.igd_plus([[1, 1]], [[3, 0], [0, 4]]) == 1
    assert adaw.hypervolume([[1, 2], [2, 1], [9, 0]], [3, 3]) == 3
    assert INDICATORS["hypervolume"].score([[15, 1]], [[10, 2], [20, 0]]) == pytest.approx(0.36)


@pytest.mark.parametrize("indicator", [adaw.igd, adaw.igd_plus, adaw.hypervolume])
@pytest.mark.parametrize(
    ("F", "message"),
    [
        ([[0, 0], [np.nan, 1]], "NaN or an infinity in row 1"),
        ([[0, np.inf]], "NaN or an infinity"),
        (np.empty((0, 2)), "empty"),
        ([[0, 0, 0]], "objectives|shape"),
        ([[0, 0], [1]], "one length"),
    ],
)
def test_a_bad_set_is_an_error_on_either_side(indicator, F, message):
    with pytest.raises(ValueError, match=message):
        indicator(F, [[1, 1]])
    with pytest.raises(ValueError, match=message):
        indicator([[1, 1]], F)


def test_inputs_are_not_changed(rng):
    F, reference = rng.random((9, 3)), rng.random((9, 3))
    before = F.copy(), reference.copy()
    for indicator in INDICATORS.values():
        indicator.score(F, reference)
    assert np.array_equal([F, reference], before)


def test_direction_comes_from_ranks_when_medians_are_equal():
    a, b = np.repeat([0.0, 1], [14, 16]), np.repeat([1.0, 2], [16, 14])
    assert np.median(a) == np.median(b)
    table = stats.compare({("p", "a"): a, ("p", "b"): b}, "b")
    assert table["verdict"].tolist() == ["better", ""]
    assert table["effect"][0] == pytest.approx(1 - 16 * 16 / 2 / 900)
    table = stats.compare({("p", "a"): a, ("p", "b"): b}, "b", higher_is_better=True)
    assert table["verdict"][0] == "worse" and table["best"].tolist() == [False, True]


def test_identical_constant_samples_do_not_differ():
    assert stats.rank_sum([2] * 30, [2] * 30) == (1, 0.5)


def test_small_tied_samples_get_the_exact_p(rng):
    assert stats.rank_sum([1, 1, 1], [2, 2, 2]) == pytest.approx((0.1, 1))
    assert stats.rank_sum([1] * 14, [2] * 30).p == pytest.approx(2 / math.comb(44, 14), 1e-9, 0)
    every_split = scipy_stats.PermutationMethod(n_resamples=np.inf)
    for sizes in [(2, 9), (5, 5), (7, 4), (6, 3)]:
        a, b = rng.integers(4, size=sizes[0]), rng.integers(1, 5, size=sizes[1])
        expected = scipy_stats.mannwhitneyu(a, b, method=every_split).pvalue
        assert stats.rank_sum(a, b).p == pytest.approx(expected)


@pytest.mark.parametrize("size", [15, 30])
def test_larger_tied_samples_keep_the_normal_approximation(rng, size):
    a, b = rng.integers(4, size=15), rng.integers(1, 5, size=size)
    assert stats.rank_sum(a, b).p == scipy_stats.mannwhitneyu(a, b, method="asymptotic").pvalue


def test_holm_by_hand():
    adjusted = stats.holm(pd.Series([0.04, np.nan, 0.01, 0.03, 0.6])).tolist()
    assert adjusted == pytest.approx([0.09, np.nan, 0.04, 0.09, 0.6], nan_ok=True)


def test_the_bootstrap_interval_is_near_the_normal_one(rng):
    sample = rng.normal(5, 2, 400)
    half = 1.96 * sample.std() / 20
    expected = sample.mean() - half, sample.mean() + half
    assert stats.bootstrap_interval(sample) == pytest.approx(expected, abs=0.02)


def test_friedman_agrees_with_scipy_and_demsars_table(rng):
    scores = pd.DataFrame(np.round(rng.random((15, 4)) + np.arange(4) / 5, 1), columns=[*"abcd"])
    test = stats.friedman(scores)
    assert test.p == pytest.approx(scipy_stats.friedmanchisquare(*scores.T.to_numpy()).pvalue)
    assert test.critical_difference == pytest.approx(2.569 * (20 / 90) ** 0.5, rel=1e-3)
    assert test.ranks.index[0] == stats.friedman(-scores).ranks.index[-1]


def test_runs_without_a_feasible_design_rank_last():
    lucky, steady = np.array([0.1] + [np.nan] * 9), np.linspace(1, 2, 10)
    table = stats.compare({("p", "lucky"): lucky, ("p", "steady"): steady}, "steady")
    assert table["best"].tolist() == [False, True] and table["verdict"][0] == "worse"
    assert table[["runs", "infeasible", "mean"]].iloc[0].tolist() == [1, 9, 0.1]


@pytest.mark.parametrize(("problems", "p"), [(4, 0.125), (5, 0.0625), (6, 0.03125)])
def test_with_few_problems_friedmans_test_is_exact(problems, p):
    test = stats.friedman(pd.DataFrame({"a": [1.0] * problems, "b": [2.0] * problems}))
    assert test.p == pytest.approx(p) and (test.critical_difference < 1) == (p < 0.05)


def test_an_interval_holds_or_is_not_given(rng, monkeypatch):
    monkeypatch.setattr(stats, "RESAMPLES", 500)
    assert np.isnan(stats.bootstrap_interval(rng.random(14))).all()
    for draw, mean in [(rng.normal, 0), (rng.exponential, 1)]:
        ends = np.array([stats.bootstrap_interval(draw(size=15)) for _ in range(1000)])
        assert np.mean((ends[:, 0] <= mean) & (mean <= ends[:, 1])) > 0.93
    assert stats.bootstrap_interval(np.full(20, 2.0)).tolist() == [2, 2]


def test_infeasible_runs_rank_last_across_problems():
    scores = {"steady": [5, 6, 7], "flaky": [1, np.nan, np.nan], "never": [np.nan] * 3}
    samples = {(p, name): np.array(s, float) for p in "AB" for name, s in scores.items()}
    ranks = stats.standings(stats.compare(samples, "steady"))
    assert ranks.to_numpy().tolist() == [[1, 2, 3]] * 2
