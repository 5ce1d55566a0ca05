"""AdaW's parts: on cases small enough to work by hand, against naive versions, and in runs."""

from itertools import pairwise

import naive
import numpy as np
import pytest
from helpers import solutions
from hypothesis import given
from hypothesis import strategies as st

import adaw
from adaw import parts
from adaw._core import crowding
from adaw._core.weights import even_weights
from adaw.algorithms import adaw as heart
from adaw.algorithms.base import Task

ORIGIN = np.zeros(2)


def line(*positions):
    return solutions([(t, 1 - t) for t in positions])


def test_crowding_degree_by_hand():
    # Second-nearest distances along the line are .2, .1, .2, .5 and .6, so the radius is .2.
    niches = crowding.find_niches(line(0, 0.1, 0.2, 0.4 + 1e-9, 1).F)
    degrees = [1 - crowding.room(niches, np.zeros(5), i) for i in range(5)]
    assert degrees == pytest.approx([0.5, 0.75, 0.5, 0, 0], abs=1e-6)


def test_archive_maintenance_by_hand(rng):
    children = solutions([(0.1, 0.9), (0.2, 0.8), (0.5, 0.9), (0, 1), (0.5, 0.5)])
    before = solutions([(0, 1), (0.6, 0.6), (1, 0)])
    # (.5, .9) is dominated, (0, 1) is a repeat, (.5, .5) evicts (.6, .6), and .1 is most crowded.
    after = heart.update_archive(before, children, 4, rng)
    assert sorted(after.F[:, 0]) == [0, 0.2, 0.5, 1]


def test_undeveloped_by_hand():
    # The archive's spacing is .25; only .5 and .75 lie further than that from 0, .2 and 1.1.
    mask = heart.needs_weight(line(0, 0.25, 0.5, 0.75, 1), line(0, 0.2, 1.1))
    assert mask.tolist() == [False, False, True, True, False]


def test_weight_generation_by_hand():
    W = parts.generate_weights(np.array([[3.0, 4.0, 8.0]]), np.array([2.0, 1.0, 4.0]))
    assert W.tolist() == [[0.125, 0.375, 0.5]]


def test_a_tie_in_g_goes_to_the_smaller_sum():
    def beats(q, violation, p, other, tie):
        F, V, W = np.array([p]), np.array([other]), np.ones((1, 2))
        return heart.outperforms(np.array(q), violation, F, V, W, ORIGIN, tie, parts.scalarise)

    q, p = [1.0, 0.2], [1.0, 0.7]
    assert beats(q, 0, p, 0, 1e-9) and not beats(p, 0, q, 0, 1e-9) and not beats(q, 0, p, 0, -1)
    assert beats([9.0, 9.0], 0, q, 0.1, 1e-9)  # feasibility comes first


def test_weight_addition_by_hand():
    W = np.array([[0.1, 0.9], [0.6, 0.4], [0.9, 0.1]])
    population = solutions([(0.1, 0.9), (0.9, 0.8), (0.9, 0.1)])
    # (.5, .5) has g = 1 on its own weight, against 1.8, and serves (.6, .4) better: 1.25 < 2.
    # (.6, .7) then loses to it on its own weight, 1.3 > 1.08.
    candidates = solutions([(0.5, 0.5), (0.6, 0.7)])
    proposed = parts.generate_weights(candidates.F, ORIGIN)
    grown, weights = heart.add_weights(population, W, candidates, proposed, ORIGIN, 2, 1e-9)
    assert grown.F.tolist() == [[0.1, 0.9], [0.5, 0.5], [0.9, 0.1], [0.5, 0.5]]
    assert weights.tolist() == [*W.tolist(), [0.5, 0.5]]


@pytest.mark.parametrize(
    ("size", "kept"),
    [(7, [0, 1, 3, 4, 5, 6, 7]), (6, [0, 1, 3, 5, 6, 7]), (5, [0, 3, 5, 6, 7]), (4, [0, 3, 6, 7])],
)
def test_weight_deletion_by_hand(size, kept, rng):
    # Three weights share .5, with g = 1, 1.25 and 1.67; two share .2, with g = 1 and 2.
    # The trio loses its worst; then two pairs tie, and g = 2 goes before 1.25; then crowded .15.
    population = line(0.5, 0.5, 0.5, 0.25, 0.25, 0.15, 0.01, 0.99)
    W = line(0.5, 0.4, 0.3, 0.25, 0.125, 0.15, 0.01, 0.99).F
    assert heart.kept_subproblems(population, W, ORIGIN, size, rng).tolist() == kept


def test_infeasible_solutions_lose_their_weights_first(rng):
    population = solutions(line(0.5, 0.5, 0.1, 0.9).F, V=[0, 0, 2, 1])
    W = line(0.5, 0.4, 0.1, 0.9).F
    assert heart.kept_subproblems(population, W, ORIGIN, 3, rng).tolist() == [0, 1, 3]


def test_schedule_by_hand():
    assert [t for t in range(2, 301) if parts.update_due(t, 300, 0.05, 0.1)] == [
        *range(15, 270, 15)
    ]
    assert [t for t in range(2, 251) if parts.update_due(t, 250, 0.05, 0.1)] == [
        *range(13, 225, 13)
    ]


@given(st.integers(0, 999), st.integers(2, 5))
def test_an_update_is_the_naive_update(seed, m):
    rng, z, n = np.random.default_rng(seed), np.full(m, -1e-4), 18
    archive = solutions(rng.dirichlet(np.ones(m), 2 * n))
    population = solutions((rng.dirichlet(np.ones(m), n) * 1.1)[rng.integers(n, size=n)])
    W, mask = rng.dirichlet(np.ones(m), n), heart.needs_weight(archive, population)
    assert mask.tolist() == naive.undeveloped(archive.F, population.F)

    candidates = archive.take(mask)
    proposed = parts.generate_weights(candidates.F, z)
    grown, weights = heart.add_weights(population, W, candidates, proposed, z, 3, 1e-9)
    F, W = naive.add_weights(population.F, W, candidates.F, z, 3)
    assert np.array_equal(grown.F, F)
    assert np.allclose(weights, W)

    unshared = np.array(naive.delete_shared(F, W, z, n))
    expected = unshared[naive.thin(F[unshared], n, np.random.default_rng(0).random(len(unshared)))]
    kept = heart.kept_subproblems(grown, weights, z, n, np.random.default_rng(0))
    assert kept.tolist() == expected.tolist()


@pytest.mark.parametrize("replacements", [1, 3])
def test_each_child_replaces_as_in_a_walk_through_its_pool(replacements, rng):
    n, W = 30, even_weights(30, 3)
    task = Task(np.zeros(3), np.ones(3), W, 10, np.random.SeedSequence(1))
    settings = adaw.AdaW(neighbours=6, replacements=replacements)
    search = settings.start(task, solutions(rng.random((n, 3))))
    z, local = search.z.copy(), 0
    for turn in range(600):
        x, (centre, (a, b)) = search.breed(turn % n)
        members = range(n) if centre is None else naive.nearest(W, W[turn % n], 6)
        assert a != b and a in members and b in members
        local += centre is not None
        before, f = search.population.F.copy(), rng.random(3) * (1 - turn / 700)
        z = np.minimum(z, f - 1e-4)
        beaten = [i for i in members if naive.outperforms(f, before[i], z, W[i])]
        search.offer(x, f, 0.0, (centre, (a, b)))
        replaced = set(np.flatnonzero((before != search.population.F).any(axis=1)))
        assert np.array_equal(search.z, z)
        assert replaced <= set(beaten) and len(replaced) == min(replacements, len(beaten))
        assert set([i for i in (a, b) if i in beaten][:replacements]) <= replaced
    assert local / 600 == pytest.approx(0.9, abs=0.04)


@given(
    st.sampled_from(["ZDT3", "DTLZ7", "VNT2", "IDTLZ1-10"]), st.integers(2, 40), st.integers(0, 99)
)
def test_invariants_hold_in_every_generation(name, n, seed):
    problem = adaw.get_problem(name)
    result = adaw.minimize(problem, population=n, evaluations=25 * n + 1, seed=seed, history=True)
    assert [s.generation for s in result.history] == list(range(1, 27))
    for _, _, population, weights, archive in result.history:
        assert weights.shape == (n, problem.n_obj) and weights.min() > 0
        assert np.allclose(weights.sum(axis=1), 1, atol=1e-4)
        assert population.size == n and archive.size <= 2 * n
        for X, F, _ in (population, archive):
            assert (problem.bounds[:, 0] <= X).all() and (problem.bounds[:, 1] >= X).all()
            assert np.array_equal(problem.evaluate(X), F)
    assert all(naive.nondominated(archive.F, archive.V, False))


def test_weights_move_only_on_schedule_and_adaw_without_updates_is_moead():
    history = adaw.minimize("IDTLZ2", evaluations=105 * 40, seed=1, history=True).history
    moved = [b.generation for a, b in pairwise(history) if (a.weights != b.weights).any()]
    assert moved == list(range(2, 36, 2))
    fixed, plain = (
        adaw.minimize("IDTLZ2", algorithm=settings, evaluations=3000, seed=1).population.X
        for settings in (adaw.AdaW(freeze=1), adaw.MOEAD(offset=1e-4))
    )
    assert np.array_equal(fixed, plain)
