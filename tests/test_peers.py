from itertools import pairwise

import naive
import numpy as np
import pytest
from helpers import solutions
from hypothesis import given
from hypothesis import strategies as st
from pymoo.algorithms.moo import nsga3 as their_nsga3
from pymoo.algorithms.moo.rvea import APDSurvival
from pymoo.core.population import Population
from pymoo.problems import get_problem
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting

import adaw
from adaw._core.geometry import as_columns, attach
from adaw._core.weights import even_weights, inverted
from adaw.algorithms import awa, nsga3, rvea
from adaw.algorithms.base import Task
from adaw.extras._foreign import run_foreign
from adaw.extras._rivals.rvea_star import truncate_by_angle
from adaw.study._lookup import find_algorithm

W = even_weights(28, 3)


def near_a_sphere(seed, n=56):
    rng = np.random.default_rng(seed)
    F = rng.dirichlet(np.ones(3), n) ** 0.5 * rng.uniform(1, 1.4, (n, 1))
    F[:3] = np.eye(3)
    return F * [1, 3, 10]


@given(st.integers(0, 999))
def test_nsga3_sorts_normalises_and_attaches_as_pymoo_does(seed):
    F = near_a_sphere(seed)
    fronts = NonDominatedSorting().do(F, n_stop_if_ranked=45)
    safe, last = nsga3.leading_fronts(solutions(F), 45)
    assert set(last) == set(fronts[-1])
    assert set(safe) == {i for front in fronts[:-1] for i in front}
    theirs = their_nsga3.HyperplaneNormalization(3)
    theirs.update(F, nds=fronts[0])
    assert nsga3.safe_intercepts(F) == pytest.approx(theirs.nadir_point)
    ray, distance, _ = their_nsga3.associate_to_niches(F, W, theirs.ideal_point, theirs.nadir_point)
    ours = attach(F / nsga3.safe_intercepts(F), W)
    assert ours[0].tolist() == ray.tolist()
    assert ours[1] == pytest.approx(distance, abs=1e-7)


def test_niching_admits_each_member_as_often_as_the_loop_and_pymoo_do(rng):
    ray, distance, rho = rng.integers(5, size=14), rng.random(14), np.array([0, 0, 1, 2, 0, 0])

    def chances(choose):
        return np.bincount(np.concatenate([choose() for _ in range(1500)]), minlength=14) / 1500

    ours = chances(lambda: nsga3.niching(ray, distance, rho, rng)[:6])
    assert ours == pytest.approx(
        chances(lambda: naive.niching(ray, distance, rho, 6, rng)), abs=0.06
    )
    theirs = chances(
        lambda: their_nsga3.niching(ray, 6, rho.copy(), ray, distance, random_state=rng)
    )
    assert ours == pytest.approx(theirs, abs=0.06)


def test_intercepts_fall_back_when_one_point_is_extreme_twice():
    assert nsga3.safe_intercepts(np.array([[2.0, 2, 0], [0, 0, 3], [1, 1, 1]])).tolist() == [
        2,
        2,
        3,
    ]


def test_a_crowded_reference_point_gets_a_simplex_and_unused_ones_go():
    points = even_weights(3, 2)  # (0, 1), (.5, .5), (1, 0): the spacing is .5
    adapted = nsga3.adapt_points(points, 3, np.array([[0.5, 0.5], [0.7, 0.3], [0.0, 1.0]]))
    assert np.array_equal(adapted[:3], points)
    assert adapted[3:].tolist() == [[0.75, 0.25]]


def test_with_ten_objectives_a_nsga3_is_nsga3():
    runs = (
        adaw.minimize("DTLZ2-10", algorithm=a, evaluations=2200, seed=1)
        for a in ("nsga3", "a-nsga3")
    )
    assert np.array_equal(*(run.population.F for run in runs))


@given(st.integers(0, 999), st.integers(1, 10))
def test_rvea_selects_as_pymoo_does(seed, generation):
    F = near_a_sphere(seed)
    theirs = APDSurvival(W)._do(
        get_problem("dtlz2"), Population.new(F=F), 28, n_gen=generation, n_max_gen=10
    )
    ours = rvea.select_by_apd(solutions(F), W, rvea.smallest_angles(W), (generation / 10) ** 2)
    assert np.array_equal(F[ours], theirs.get("F"))


@pytest.mark.parametrize(("ours", "theirs"), [("nsga3", "NSGA3"), ("rvea", "RVEA")])
def test_igd_is_distributed_like_pymoos(ours, theirs, tmp_path):
    """The two differ in their operators' details, so their medians may differ by a few percent."""
    problem, seeds = adaw.get_problem("DTLZ2"), range(7)
    options = {"algorithm": ours, "evaluations": 4200, "population": 28}
    foreign = find_algorithm(f"pymoo:{theirs}", {}, tmp_path)
    a = [adaw.minimize(problem, seed=seed, **options).population.F for seed in seeds]
    b = [run_foreign(foreign, problem, 4200, 28, seed)[0].F for seed in seeds]
    a, b = ([adaw.igd(F, problem.front()) for F in sets] for sets in (a, b))
    assert np.median(a) == pytest.approx(np.median(b), rel=0.03)


def test_rvea_star_truncates_by_angle_and_returns_no_dominated_solution():
    angles = np.radians([0, 30, 32, 40, 90])
    F = np.column_stack([np.cos(angles), np.sin(angles)]) * [[1], [5], [1], [2], [1]]
    assert truncate_by_angle(F, 4).tolist() == [0, 1, 3, 4]  # 32° is nearer its next one
    final = adaw.minimize("DTLZ7", algorithm="rvea-star", evaluations=6000, seed=1).population
    assert final.size <= 105 and all(naive.nondominated(final.F, final.V, True))


@given(st.integers(0, 999), st.integers(2, 5))
def test_vicinity_removal_and_addition_are_the_naive_ones(seed, m):
    rng = np.random.default_rng(seed)
    F, tie_breaks, present = rng.random((30, m)), rng.random(30), list(range(30))
    alive = np.ones(30, bool)
    awa.remove_crowded(F, as_columns(F), alive, 12, tie_breaks)
    for _ in range(12):
        present.remove(min(present, key=lambda i: (naive.vicinity(F, present, i), tie_breaks[i])))
    assert alive.nonzero()[0].tolist() == present
    awa.add_sparse(F, as_columns(F), alive, 5, tie_breaks)
    for _ in range(5):
        present.append(max({*range(30)} - {*present}, key=lambda i: naive.vicinity(F, present, i)))
    assert alive.nonzero()[0].tolist() == sorted(present)


def test_awa_adjusts_at_the_stated_generations():
    history = adaw.minimize("SCH1", algorithm="moead-awa", seed=1, history=True).history
    assert np.array_equal(history[0].weights, inverted(even_weights(100, 2)))
    moved = [b.generation for a, b in pairwise(history) if (a.weights != b.weights).any()]
    assert moved == [200, 220, 240]
    assert len({*map(tuple, history[-1].weights)} - {*map(tuple, history[0].weights)}) <= 15
    assert history[198].archive is None and history[-1].archive.size == 150


def test_awa_utilities_and_rounds():
    task = Task(np.zeros(2), np.ones(2), even_weights(20, 2), 99, np.random.SeedSequence(1))
    search = adaw.MOEADAWA().start(task, solutions(1 + even_weights(20, 2)))
    assert search.order.reshape(5, 4)[:, :2].tolist() == [[0, 19]] * 5
    search.g_before[5:7] = search.g(search.population.F, search.weights)[5:7] / [
        1 - 0.002,
        1 - 0.0005,
    ]
    search.update_utilities()
    assert search.utility[5:8] == pytest.approx([1, 0.975, 0.95])
