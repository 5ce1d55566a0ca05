import os
import shutil
import subprocess
import sys
from math import comb
from pathlib import Path

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import adaw
from adaw._core import crowding, geometry, rng, variation, weights
from adaw._core.compiled import NOTICE
from adaw._core.pareto import nondominated
from adaw._core.tiles import tiled


@st.composite
def point_sets(draw, most=90):
    """Scattered, on a coarse grid (so with ties and repeats), or in two far clusters."""
    n, m = draw(st.integers(2, most)), draw(st.integers(2, 11))
    points = np.random.default_rng(draw(st.integers(0, 999))).random((n, m))
    kind = draw(st.sampled_from(["scattered", "grid", "clusters"]))
    if kind == "clusters":
        points[::3] = 5 + points[::3] / 1000
    return np.round(points * 3) if kind == "grid" else points


def test_the_stream_is_numpys_sfc64():
    state = rng.stream(np.random.Generator(np.random.SFC64(7)))
    assert [rng.bits(state) for _ in range(50)] == np.random.SFC64(7).random_raw(50).tolist()
    shared, alone = (np.random.Generator(np.random.SFC64(8)) for _ in range(2))
    state = rng.stream(shared)
    in_turns = [[rng.uniform(state), shared.random()] for _ in range(25)]
    assert in_turns == alone.random((25, 2)).tolist()


@given(point_sets(), st.booleans(), st.booleans())
def test_nondominated_is_the_naive_filter(F, repeats, constrained):
    V = (np.arange(len(F)) % 3 + 1.0) * constrained
    assert nondominated(F, V, 0, repeats).tolist() == naive.nondominated(F, V, repeats)


@given(point_sets())
def test_an_archive_need_not_be_compared_with_itself(F):
    old, new = np.array_split(F, 2)
    old = old[naive.nondominated(old, [0] * len(old), False)]
    both, V = np.vstack([old, new]), np.zeros(len(old) + len(new))
    assert nondominated(both, V, len(old), False).tolist() == naive.nondominated(both, V, False)


@given(point_sets(), st.floats(0.1, 1))
def test_thinning_is_the_naive_removal(F, share):
    capacity, tie_breaks = max(1, int(share * len(F))), np.random.default_rng(0).random(len(F))
    kept = crowding.least_crowded(F, capacity, np.random.default_rng(0))
    assert kept.tolist() == naive.thin(F, capacity, tie_breaks)


def test_the_radius_is_exact_when_the_sample_misleads(rng):
    points = rng.random((160, 3))
    points[::10] = 0.5 + points[::10] / 1e4  # the sampled rows form one tight cluster
    exact = np.median(np.sort(cdist(points, points))[:, 3])
    assert crowding.niche_radius(points, 3)[0] == pytest.approx(exact, rel=1e-12)


def test_close_pairs_outgrow_their_first_buffer(rng):
    points = rng.random((120, 2))
    pairs, squared = crowding.close_pairs(points, tiled(points), 9.0)
    assert np.array_equal(pairs.T, np.triu_indices(120, 1))
    assert squared == pytest.approx(pdist(points) ** 2)


@given(point_sets(), st.integers(1, 5))
def test_order_statistics(points, k):
    k, values = min(k, len(points)), points[:, 0].copy()
    assert geometry.select(values.copy(), k - 1) == np.sort(values)[k - 1]
    expected = np.sort(cdist(points, points))[:, k - 1] ** 2
    assert crowding.kth_distances(points, tiled(points), k) == pytest.approx(expected)


@given(point_sets(most=40), st.integers(1, 12))
def test_neighbourhoods_are_the_naive_ones(points, size):
    size = min(size, len(points))
    expected = [naive.nearest(points, point, size) for point in points]
    assert weights.neighbourhoods(points, size).tolist() == expected


def test_points_attach_to_the_line_at_least_perpendicular_distance(rng):
    points, rays = rng.normal(size=(70, 4)), rng.random((9, 4))
    units = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    gaps = np.array([[np.linalg.norm(p - (p @ u) * u) for u in units] for p in points])
    closest, distance = geometry.attach(points, rays)
    assert closest.tolist() == gaps.argmin(axis=1).tolist()
    assert distance == pytest.approx(gaps.min(axis=1))


@pytest.mark.parametrize(("n", "m", "divisions"), [(100, 2, 99), (105, 3, 13), (220, 10, 3)])
def test_the_papers_sizes_are_single_lattices(n, m, divisions):
    W = weights.even_weights(n, m)
    assert len(np.unique(W, axis=0)) == n == comb(divisions + m - 1, m - 1)
    assert np.allclose(W * divisions, np.round(W * divisions), atol=1e-3)
    assert W.min() == 1e-6


def test_two_layers():
    W = weights.even_weights(156, 8)
    assert np.count_nonzero(W.min(axis=1) >= 1 / 16) == 36


@given(st.integers(2, 150), st.integers(2, 15))
def test_any_population_has_distinct_weights_that_cover_every_objective(n, m):
    W = weights.even_weights(n, m)
    assert W.shape == (n, m)
    assert np.allclose(W.sum(axis=1), 1, atol=1e-4)
    assert pdist(W).min() > 0.005
    assert W.max(axis=0).min() >= (0.999 if n >= m else 1 / m)


@pytest.mark.parametrize("n", [20, 50, 67, 100])
def test_weights_off_the_lattice_leave_no_large_hole(n, rng):
    W = weights.even_weights(n, 3)
    assert cdist(rng.dirichlet([1, 1, 1], 3000), W).min(axis=1).max() < 1.2 * pdist(W).min()


def operators(n, *, bound=1e6, rate=0.0, bounded=False):
    box = np.full(n, -bound), np.full(n, bound)
    return variation.Variation(
        *box, rng.stream(np.random.Generator(np.random.SFC64(1))), 1.0, 20.0, rate, 20.0, bounded
    )


def test_sbx_draws_beta_from_its_distribution():
    n = 20_000
    a, b, child, sibling = np.ones(n), -np.ones(n), np.empty(n), np.empty(n)
    variation.crossover(operators(n), a, b, child, sibling)
    assert np.array_equal(child, -sibling)
    beta = child[child != 1]
    assert len(beta) / n == pytest.approx(0.5, abs=0.02)
    assert np.mean(beta < 0) == pytest.approx(0.5, abs=0.02)
    assert stats.kstest(abs(beta), lambda t: np.where(t < 1, t**21, 2 - t**-21.0) / 2).pvalue > 0.01


@pytest.mark.parametrize("bounded", [False, True])
def test_only_the_unbounded_form_of_sbx_lands_on_the_bounds(bounded):
    a, child = np.full(2000, 0.99), np.empty(2000)
    variation.crossover(operators(2000, bound=1.0, bounded=bounded), a, -a, child, a.copy())
    assert abs(child).max() <= 1
    assert (abs(child) == 1).any() != bounded


def test_mutation_follows_its_rate_and_distribution():
    x = np.zeros(40_000)
    variation.mutate(operators(len(x), bound=1.0, rate=0.25), x)
    delta = x[x != 0] / 2
    assert len(delta) / len(x) == pytest.approx(0.25, abs=0.01)
    assert stats.kstest(abs(delta), lambda t: 1 - (1 - t) ** 21).pvalue > 0.01
    assert variation.perturbation(0.0, 0.3, 20.0) == pytest.approx(-0.3)
    assert variation.perturbation(1.0, 0.3, 20.0) == pytest.approx(0.7)


def test_the_cache_serves_a_second_process_and_notices_an_edited_callee(tmp_path):
    """In a copy of the package, `mutate` calls `uniform` from another file, which we edit."""
    ignore = shutil.ignore_patterns("__pycache__", "bundle")
    shutil.copytree(Path(adaw.__file__).parent, tmp_path / "adaw", ignore=ignore)
    code = """if True:
        import numpy as np
        from adaw._core import variation
        x = np.zeros(9)
        v = variation.variation([(-1, 1)] * 9, np.random.default_rng(1), mutation_rate=0.9)
        variation.mutate(v, x)
        print(x.any())"""

    def run():
        variables = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        options = {"cwd": tmp_path, "env": variables, "capture_output": True, "text": True}
        done = subprocess.run([sys.executable, "-c", code], check=True, **options)
        return done.stdout.strip(), NOTICE in done.stderr

    assert run() == ("True", True)
    assert run() == ("True", False)
    source = tmp_path / "adaw" / "_core" / "rng.py"
    source.write_text(source.read_text().replace("2.0**-53", "0.0 + 0.95"))
    assert run() == ("False", True)


@pytest.mark.parametrize("kind", ["PCG64", "MT19937", "Philox", "SFC64"])
def test_every_kind_of_generator_crosses_every_variable_both_ways(kind):
    generator = np.random.Generator(getattr(np.random, kind)(1))
    parents, bounds = np.array([[0.0], [0.2], [0.8]]).repeat(8, axis=1), np.array([[0, 1.0]] * 8)
    children = np.array([adaw.parts.vary(parents, bounds, generator) for _ in range(1000)])
    assert (children > 0.5).mean(axis=0) == pytest.approx(0.25, abs=0.05)


def test_solutions_are_taken_by_lists_too():
    population = adaw.evolve("FON", evaluations=4, population=2, seed=1)
    for rows in ([1], (1,), [False, True]):
        assert np.array_equal(population.take(rows).X, population.X[1:])
    assert population.take([]).size == 0
