"""Avoiding repeats neither slows a run down nor breaks a user's own children."""

from dataclasses import dataclass

import numpy as np
import pytest
from helpers import Spy, solve

import adaw
from adaw.algorithms.adaw import AdaWSearch
from adaw.extras._driver.space.box import Space

CITIES = 8


@pytest.mark.parametrize("high", [10**5, 10**7, 10**15])
def test_a_wide_integer_never_repeats_and_each_design_costs_about_the_same(high, monkeypatch):
    steps, nearby = [], Space._nearby
    monkeypatch.setattr(Space, "_nearby", lambda *a: steps.append(len(spy.calls)) or nearby(*a))
    spy = Spy(lambda x: (x[0], (x[0] - 50) ** 2))
    solve(spy, [(0, high)], integrality=True, evaluations=6000)
    assert len(np.unique(spy.calls)) == 6000
    early, late = np.histogram(steps, [1000, 2000, 5000, 6000])[0][[0, 2]]
    assert late < 1.5 * early and len(steps) < 30 * 6000


def lengths(x):
    return np.abs(np.diff(x)).sum(), np.abs(x - np.arange(CITIES)[::-1]).sum()


def invert(parents, bounds, rng):
    child = parents[0]
    i, j = np.sort(rng.choice(CITIES + 1, 2, replace=False))
    child[i:j] = child[i:j][::-1].copy()
    return child


class InvertingSearch(AdaWSearch):
    def breed(self, turn):
        return invert(self.population.X[[turn]], self.bounds, self.rng), None


@dataclass(frozen=True, kw_only=True)
class Inverting(adaw.AdaW):
    def start(self, task, population):
        return InvertingSearch(self, task, population)


@pytest.mark.filterwarnings("ignore:Your operator gave only repeats")
@pytest.mark.parametrize("variant", [adaw.AdaW(vary=invert), Inverting()], ids=["vary", "breed"])
@pytest.mark.parametrize("options", [{"integrality": True}, {}, {"batch_size": 4}], ids=str)
def test_a_users_own_child_is_bred_again_and_never_moved(variant, options, rng):
    spy, x0 = Spy(lengths), rng.permuted(np.tile(np.arange(CITIES), (20, 1)), axis=1)
    solve(spy, [(0, CITIES - 1)] * CITIES, x0=x0, algorithm=variant, **options)
    assert (np.sort(spy.calls) == np.arange(CITIES)).all()
    assert len(np.unique(spy.calls[:200], axis=0)) == 200


def test_if_only_repeats_come_one_is_allowed_and_that_is_said_once():
    spy, lazy = Spy(), adaw.AdaW(vary=lambda parents, bounds, rng: parents[0])
    with pytest.warns(UserWarning, match="gave only repeats") as said:
        result = solve(spy, algorithm=lazy, evaluations=60)
    assert result.finished and len(said) == 1 and len(np.unique(spy.calls, axis=0)) == 20


@pytest.mark.parametrize("options", [{"integrality": True}, {}], ids=str)
def test_the_two_paths_of_the_driver_breed_again_alike(options):
    def often_lazy(parents, bounds, rng):
        return parents[0] + (rng.random() < 0.3) * rng.normal(0, 9, 4)

    options = {"algorithm": adaw.AdaW(vary=often_lazy), "bounds": [(1, 99)] * 4, **options}
    fast, on_a_worker = (solve(timeout=timeout, **options) for timeout in (None, 600))
    assert np.array_equal(fast.record.X, on_a_worker.record.X)
