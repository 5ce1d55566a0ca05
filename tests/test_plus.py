"""adaw-plus: its kernels against naive versions, and its promises on whole runs."""

import tracemalloc

import moocore
import numpy as np
import pytest

import adaw
from adaw._core.geometry import as_columns, unit
from adaw._core.pareto import Solutions
from adaw._core.weights import even_weights
from adaw.algorithms.base import Task
from adaw.extras._plus.mating import BORROW, DIFFERENTIAL, LEAP, SBX, STRIDE
from adaw.extras._plus.scale import measured, ruler
from adaw.extras._plus.search import DOUBT, SCOUTING, AdaWPlus
from adaw.extras._plus.selection import (
    CORNER,
    STORE,
    Store,
    along,
    choose,
    contribution,
    spread,
    squared_gaps,
)
from adaw.paper import problems
from adaw.paper.control import Selected

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BEST = np.array([0.23, 0.71, 0.38, 0.84])  # neither central nor on a bound
BOX = [(0, 1)] * 5


def shifted(x):
    g = 1 + np.abs(x[1:] - BEST).sum()
    return np.array([g * x[0], g * (1 - np.sqrt(x[0]))])


def run(fun=shifted, bounds=BOX, **options):
    options = {"algorithm": "adaw-plus", "evaluations": 1500, "population": 20, "seed": 1} | options
    return adaw.minimize(fun, bounds, **options)


def sphere(n, m):
    return unit(np.abs(np.random.default_rng(0).normal(size=(n, m))))


def started(size=10, generations=50, **switches):
    X = np.random.default_rng(0).random((size, 5))
    population = Solutions(X, np.array([shifted(x) for x in X]), np.zeros(size))
    seed = np.random.SeedSequence(0)
    task = Task(np.zeros(5), np.ones(5), even_weights(size, 2), generations, seed)
    return AdaWPlus(**switches).start(task, population)


def trusting():
    search = started()
    search.scout = search.scout._replace(doubt=0)
    search.assign(search.population)
    return search


def give(search, x, f, violation=0.0, origin=None):
    search.offer(x, f, violation, origin)


@pytest.mark.parametrize("decimals", [1, 12])  # one decimal gives ties and dominated points
def test_contribution_is_the_loss_of_hypervolume(decimals):
    F = sphere(30, 3).round(decimals)
    F, corner = F[F[:, 2].argsort()], [CORNER] * 3
    for i in range(len(F)):
        others = np.delete(F, i, axis=0)
        loss = adaw.hypervolume(F, corner) - adaw.hypervolume(others, corner)
        assert contribution(F[i], others, np.empty(32), np.empty(32)) == pytest.approx(loss)


@pytest.mark.parametrize(("p", "expected"), [([3, -4, 0], 25), ([3, -4, 0, 1], 10)])
def test_gaps_count_only_shortfalls_beyond_three_objectives(p, expected):
    out = np.empty(1)
    squared_gaps(np.zeros((len(p), 1)), np.array(p, float), out)
    assert out[0] == expected


def test_spread_takes_the_farthest_in_turn():
    F = sphere(60, 4)
    U, rows = measured(ruler(F), F), [F[:, 0].argmin()]
    while len(rows) < 15:
        rows.append(np.linalg.norm(U[:, None] - U[rows], axis=2).min(axis=1).argmax())
    assert spread(F, 15).tolist() == rows


def test_along_steps_evenly_and_repeats_no_row():
    assert along(as_columns(np.array([np.arange(9.0), np.zeros(9)])), 3).tolist() == [0, 4, 8]
    x = np.array([0, 0.01, 0.02, 0.03, 0.5, 1])
    assert len(set(along(np.column_stack([x, 1 - x]), 5))) == 5


def test_a_level_is_four_fifths_range_and_one_fifth_rank():
    r = ruler(np.array([[0, 7], [0, 7], [1, 7], [2, 7], [10.0, 7]]))
    U = measured(r, np.array([[-5, 0], [0, 7], [0.5, 7], [1, 7], [2, 7], [10, 7], [30, 9.0]]))
    assert U[:, 0] == pytest.approx([-0.5, 0, 0.09, 0.18, 0.31, 1, 3])
    assert not U[:, 1].any()


@pytest.mark.parametrize("m", [2, 3, 5])
def test_choice_beats_an_even_spread_and_keeps_the_boundary(m):
    F = sphere(800, m)
    rows, even, corner = choose(F, 30), F[spread(F, 30)], [CORNER] * m
    assert len(set(rows)) == 30
    assert adaw.igd_plus(F[rows], F) < adaw.igd_plus(even, F)
    assert adaw.hypervolume(F[rows], corner) > adaw.hypervolume(even, corner)
    assert (np.ptp(F[rows], axis=0) >= np.ptp(even, axis=0)).all()


def test_a_child_replaces_the_two_best_suited_members_that_it_beats():
    search = started()
    s, f = search.state, search.archive.F.mean(axis=0)
    u = search.scaled(f[None])[0]
    g = (u / search.weights).max(axis=1) + s.augment * u.sum()
    expected = [i for i in g.argsort() if g[i] < s.g[i]][:2]
    give(search, np.zeros(5), f)
    assert np.flatnonzero((f == s.F).all(axis=1)).tolist() == sorted(expected) != []
    give(search, np.ones(5), f - 9, violation=1.0)
    assert not s.V.any() and not search.scout.violation.any()


def test_the_scout_learns_from_its_probes():
    search = trusting()
    scout = search.scout
    x, f = scout.x.copy(), scout.f.copy()
    step = np.eye(5) / 64
    give(search, x + step[0], f + np.array([1, -1]), origin=(LEAP, 0, -1))
    give(search, x + step[1], f + 1, origin=(STRIDE, 1, -1))
    assert (scout.x == x).all() and scout.stride[1] == -0.1
    give(search, x + step[2], f - 1, origin=(LEAP, 2, -1))
    assert (scout.x == x + step[2]).all() and scout.stride[2] == pytest.approx(1 / 64)
    assert np.sign(scout.harmony).tolist() == [-1, 0, 1, 0, 0]


def test_children_are_new_and_in_the_box_and_borrow_harmonious_values_only():
    search = trusting()
    search.scout.harmony[:] = [-1, 1, 1, 1, 0]
    origins = set()
    for turn in list(range(10)) * 20:
        x, (origin, *_) = search.breed(turn)
        origins.add(origin)
        assert ((x >= 0) & (x <= 1)).all() and (x != search.state.X[turn]).any()
        if origin == BORROW:
            assert (x == search.scout.x).tolist() == [False, True, True, True, False]
        if origin >= STRIDE:
            assert (x != search.scout.x).sum() == 1
    assert origins == set(range(5))


def test_empty_generations_pass_and_memory_is_bounded():
    search = started(generations=10_000)
    for generation in range(2, 200):
        x = np.random.default_rng(generation).random((10 * (generation > 20), 1))
        children = Solutions(x.repeat(5, axis=1), np.hstack([x, -x]), np.zeros(len(x)))
        search.end_generation(children, generation)
    assert sum(part.size for part in search.store.parts + search.pending) <= (STORE + 5) * 10


def test_it_converges_on_a_shifted_problem_far_better_than_adaw():
    x = np.linspace(0, 1, 500)
    front = np.column_stack([x, 1 - np.sqrt(x)])
    result = run()
    assert adaw.igd(result.F, front) < adaw.igd(run(algorithm="adaw").F, front)
    assert np.median(np.abs(result.X[:, 1:] - BEST)) < 1e-3


@pytest.mark.parametrize(
    "fun",
    [
        shifted,
        lambda x: np.append(shifted(x), x[1]),
        lambda x: np.append(shifted(x), x[1:3]),
        lambda x: np.append(shifted(x), 7.0),
        lambda x: np.append(shifted(x), max(0.0, x[0] - 0.99)),  # zero in all of the first sample
        lambda x: np.array([x @ x, x @ x + 1]),
        lambda x: shifted(x) + np.array([0, 1e30 * (x[0] < 0.1)]),
    ],
)
def test_units_do_not_matter(fun):
    factors = 2.0 ** np.array([-70, 90, 11, -3])[: len(fun(np.ones(5)))]
    assert np.array_equal(run(fun).population.X, run(lambda x: fun(x) * factors).population.X)


def origins_bred(**switches):
    search = started(**switches)
    search.scout.harmony[:] = DOUBT
    return {search.breed(turn % 10)[1][0] for turn in range(200)}


def test_the_scout_and_differential_switches_remove_their_children():
    assert origins_bred() == {SBX, DIFFERENTIAL, BORROW, STRIDE, LEAP}
    assert origins_bred(scout=False) == {SBX, DIFFERENTIAL}
    assert origins_bred(differential=False) == {SBX, BORROW, STRIDE, LEAP}


@pytest.mark.parametrize("adaptive", [True, False])
def test_only_adaptive_mating_favours_the_way_that_gained(adaptive):
    search = started(adaptive_mating=adaptive)
    search.state.gains[DIFFERENTIAL] = search.state.trials[DIFFERENTIAL] = 1
    search.end_generation(search.children(), 2)
    odds = np.diff(search.state.odds, prepend=0)
    assert odds == pytest.approx([0.3, 0.4, 0.3] if adaptive else [1 / 3] * 3)


def test_without_normalising_units_matter():
    options = {"algorithm": AdaWPlus(normalise=False)}
    plain, scaled = run(**options), run(lambda x: shifted(x) * [1, 1024], **options)
    assert not np.array_equal(plain.population.X, scaled.population.X)


@pytest.mark.parametrize("bounded", [True, False])
def test_only_bounded_tradeoffs_prefer_a_child_that_is_level_in_its_worst_objective(bounded):
    search = started(bounded_tradeoffs=bounded)
    search.assign(Solutions(np.zeros((10, 5)), np.tile([0.5, 1e9], (10, 1)), np.zeros(10)))
    give(search, np.ones(5), np.array([0.1, 1e9]))
    assert search.population.X.any() == bounded


def test_the_final_selection_reports_other_designs_of_the_same_search():
    chosen, working = (run(algorithm=AdaWPlus(final_selection=on)) for on in (True, False))
    assert np.array_equal(chosen.weights, working.weights) and len(chosen.X) == 20
    assert adaw.hypervolume(chosen.F, [1.1, 1.1]) > adaw.hypervolume(working.F, [1.1, 1.1])


def test_compiled_and_python_objectives_give_the_same_bits_watched_or_not():
    problem = adaw.get_problem("DTLZ7")
    compiled = run(problem, None)
    watched = run(problem.evaluate, problem.bounds, history=True, noisy=True)
    assert np.array_equal(compiled.population.X, watched.population.X)
    assert {snapshot.population.size for snapshot in watched.history} == {20}


@pytest.mark.parametrize(("size", "m"), [(2, 2), (2, 3), (3, 15), (7, 3), (30, 15)])
def test_any_population_and_number_of_objectives(size, m):
    result = run(adaw.get_problem("DTLZ2", n_obj=m), None, population=size, evaluations=601)
    assert result.population.size == size and moocore.is_nondominated(result.F).all()


def test_a_constraint_and_a_fixed_variable():
    result = run(lambda x: (shifted(x), [0.2 - x[0]]), [*BOX[:4], (0.5, 0.5)], n_constraints=1)
    assert result.feasible and 0.2 <= result.X[:, 0].min() < 0.22
    assert (result.X[:, 4] == 0.5).all()


def test_integer_variables():
    result = run(lambda x: shifted(x / 100), [(0, 100)] * 5, integrality=True)
    assert (np.median(result.X[:, 1:], axis=0) == (100 * BEST).round()).all()


def line(x, penalty1=0.0, penalty2=0.0):
    return x[0] + penalty1, 1 - x[0] + x[1] + penalty2


PENALISED = {  # a function, and the ends of the stretch of x[0] in which x[1] = 0 is the true front
    "step": (lambda x: (x[0], 1e6) if x[0] < 0.1 else line(x), 0.1, 1),
    "huge": (lambda x: line(x, 0, 1e99 * (x[0] < 0.1)), 0.1, 1),
    "both objectives": (lambda x: line(x, 1e9 * (x[0] > 0.8), 1e6 * (x[0] < 0.2)), 0.2, 0.8),
    "most of the box": (lambda x: (x[0], 1e6) if x[0] < 0.9 else line(x), 0.9, 1),
    "graded": (lambda x: line(x, 0, 1e6 * max(0, 0.5 - x[0])), 0.5, 1),
    "zero over a region": (lambda x: (x[0] + x[1], max(0, 0.6 / (x[0] + 1e-6) - 1)), 0.1, 0.6),
    "reciprocal": (lambda x: (x[0], 1 / (x[0] + 1e-6) + x[1]), 0.1, 1),
    "exponential": (lambda x: (x[0], np.exp(30 - 30 * x[0]) * (1 + x[1])), 0.3, 1),
}


@pytest.mark.parametrize("case", PENALISED)
def test_a_penalty_or_a_long_tail_does_not_hide_the_front(case):
    fun, low, high = PENALISED[case]
    X = run(fun, BOX[:2], population=50, evaluations=3000).X
    X = X[(low <= X[:, 0]) & (X[:, 0] <= high)]
    assert np.diff(np.sort([low, *X[:, 0], high])).max() < 0.15 * (high - low)
    assert np.median(X[:, 1]) < 0.01


@pytest.mark.parametrize(("scout", "seed"), [(True, 502), (False, 0), (False, 1), (False, 2)])
def test_points_that_resist_dominance_do_not_stall_it(scout, seed):
    """Each of these ends with an IGD above 1 if the archive does not begin at its centre."""
    problem = adaw.get_problem("DTLZ5-2-10")
    result = adaw.minimize(problem, algorithm=AdaWPlus(scout=scout), evaluations=25_000, seed=seed)
    assert adaw.igd(result.F, problem.front()) < 0.005


@pytest.mark.parametrize("case", PENALISED)
def test_nor_does_a_penalty_hide_a_front_of_many_objectives(case):
    fun, low, high = PENALISED[case]
    X = run(lambda x: np.tile(fun(x), 2), BOX[:2], population=50, evaluations=3000).X
    X = X[(low <= X[:, 0]) & (X[:, 0] <= high)]
    assert np.diff(np.sort([low, *X[:, 0], high])).max() < 0.15 * (high - low)
    assert np.median(X[:, 1]) < 0.01


def test_a_probe_without_trust_moves_neither_the_scout_nor_a_member():
    search = started()
    x, f = search.scout.x + np.eye(5)[1] / 64, search.scout.f - 9
    for _ in range(search.scout.doubt):
        assert (search.scout.f != f).all() and (f != search.population.F).all()
        give(search, x, f, origin=(LEAP, 1, -1))
    assert (search.scout.f == f).all() and (f == search.population.F).any()


def rotated_rastrigins(seed):
    """Two of them, each scaled to be 1 at the other's optimum."""
    rng = np.random.default_rng(seed)
    rotations, optima = np.linalg.qr(rng.normal(size=(2, 10, 10)))[0], rng.uniform(-3, 3, (2, 10))

    def fun(x):
        z = np.einsum("kij,kj->ki", rotations, x - optima)
        return (z * z + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)

    nadir = np.array([fun(optima[1])[0], fun(optima[0])[1]])
    return lambda x: fun(x) / nadir


def test_it_keeps_up_with_adaw_on_rotated_multimodal_problems():
    def volume(algorithm, seed):
        options = {"algorithm": algorithm, "evaluations": 10_000, "population": 100, "seed": seed}
        return adaw.hypervolume(run(rotated_rastrigins(seed), [(-5, 5)] * 10, **options).F, [1, 1])

    plus, plain = (sum(volume(name, seed) for seed in range(10)) for name in ("adaw-plus", "adaw"))
    assert plus > 0.97 * plain


@pytest.mark.parametrize(("conflicting", "used", "doubt"), [(0, 1, 0), (4, 0.4, 9), (5, 0, 12)])
def test_scouting_stops_as_variables_conflict(conflicting, used, doubt):
    search = started()
    search.scout.harmony[:] = np.where(np.arange(5) < conflicting, -1, 1)
    search.end_generation(search.children(), 2)
    assert search.state.scouting == pytest.approx(used * SCOUTING)
    assert search.state.scout.doubt == doubt


def test_many_variables_take_little_more_memory_than_in_adaw(monkeypatch):
    monkeypatch.setattr("adaw.extras._plus.selection.MOST_VALUES", 2 * 20 * 3000)

    def peak(algorithm):
        tracemalloc.start()
        run(lambda x: (x[0], -x[0]), [(0, 1)] * 3000, algorithm=algorithm)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    run(), run(algorithm="adaw")  # loading compiled code takes memory too
    assert peak("adaw-plus") < 2 * peak("adaw")


@pytest.mark.parametrize(
    ("size", "n", "kept"), [(220, 30, 6600), (100, 30_000, 200), (1000, 9, 7000), (9000, 9, 9000)]
)
def test_the_store_shrinks_for_many_variables_or_a_large_population(size, n, kept):
    assert Store(Solutions(np.empty((size, n)), None, np.empty(size))).capacity == kept


@pytest.mark.parametrize("more", [0, 100])  # a little more budget may not add a generation
@pytest.mark.parametrize("first", [1, 2])
def test_a_finished_search_can_go_on(first, more):
    search, best = started(generations=first), np.array([-1.0, -1.0])
    search.end_generation(search.children(), first)
    search.generations += more
    search.brood.F[0], search.brood.V[0] = best, 0.0
    assert (search.outcome().F[0] == best).all()
    search.end_generation(search.children(), first + bool(more))
    search.brood.V.fill(np.inf)
    assert (search.outcome().F[0] == best).all()


def test_the_control_is_adaws_search_with_a_better_choice():
    plain, control = run(algorithm="adaw"), run(algorithm=Selected())
    assert np.array_equal(plain.weights, control.weights) and control.population.size == 20
    assert adaw.hypervolume(control.F, [1.1, 1.1]) > adaw.hypervolume(plain.F, [1.1, 1.1])


@pytest.mark.parametrize("rotated", [False, True])
@pytest.mark.parametrize("name", problems.SHIFTABLE)
def test_shifting_moves_the_optimum_and_keeps_its_objectives(name, rotated):
    original, moved = adaw.get_problem(name), problems.shifted(name, rotated)
    position, count = [0.3] * (original.n_obj - 1), original.n_var - original.n_obj + 1
    before = [0.0 if name in ("ZDT3", "DTLZ7") else 0.5] * count
    after = [0.1 + 0.8 * (j * (5**0.5 - 1) / 2 % 1) for j in range(1, count + 1)]
    assert moved.evaluate(position + after) == pytest.approx(original.evaluate(position + before))
    assert moved.evaluate(position + before).sum() != moved.evaluate(position + after).sum()


@pytest.mark.parametrize("name", ["SCH1", "SCH2", "FON", "VNT2"])
def test_other_problems_cannot_be_shifted(name):
    with pytest.raises(ValueError, match=f"{name} cannot be shifted"):
        problems.shifted(name)
