"""RVEA-iGNG, AR-MOEA and NSGA-II: their kernels against naive versions, and their searches."""

import math
from dataclasses import dataclass, field

import numpy as np
import pytest
from helpers import solutions

import adaw
from adaw._core.geometry import as_columns, farthest_first, normalised, two_least, unit
from adaw._core.weights import even_weights
from adaw._shared.resources import project
from adaw.algorithms.base import Task
from adaw.extras._rivals import armoea, gas, nsga2, rvea_igng

# Mean IGD of other implementations, without the runs that lost a piece of DTLZ7's front.
THEIRS = {
    "rvea-igng": {"DTLZ2": 0.0542, "IDTLZ1": 0.0206, "DTLZ5": 0.0042, "DTLZ7": 0.0549},
    "ar-moea": {"DTLZ2": 0.0503, "IDTLZ1": 0.0210, "DTLZ5": 0.0047, "DTLZ7": 0.062},
    "nsga2": {"DTLZ2": 0.06585, "IDTLZ1": 0.0274},
}
LOST_A_PIECE = 0.3


def test_the_manual_gives_the_stored_comparison():
    scores = (
        adaw.open_study(project() / "data" / "rivals")
        .metrics.set_index(["algorithm", "problem"])
        .sort_index()["igd"]
    )
    rows, misses = [], []
    for name, means in THEIRS.items():
        for problem, theirs in means.items():
            ours = scores[name, problem]
            assert len(ours) == 30 and (problem == "DTLZ7" or ours.max() < LOST_A_PIECE)
            ours = ours[ours < LOST_A_PIECE]
            percent = 100 * (ours.mean() / theirs - 1)
            difference = f"{percent:+.0f}%".replace("-", "−") if round(percent) else "0%"
            rows.append(
                f"| {adaw.ALGORITHMS[name].label} | {problem} | {theirs:.4f} "
                f"| {ours.mean():.4f} ± {ours.std():.4f} | {difference} |"
            )
            if abs(percent) > 5:
                misses.append((name, problem))
    assert misses == [("nsga2", "IDTLZ1")]
    ar, igng = scores["ar-moea", "DTLZ7"], scores["rvea-igng", "DTLZ7"]
    phrases = [
        *rows,
        f"AR-MOEA in {(ar > LOST_A_PIECE).sum()} of our 30 runs",
        f"RVEA-iGNG in {(igng > LOST_A_PIECE).sum()} of our 30 runs",
        f"our means are {ar.mean():.3f} and {igng.mean():.3f}",
    ]
    manual = " ".join((project() / "docs" / "variants.md").read_text("utf-8").split())
    assert [phrase for phrase in phrases if phrase not in manual] == []


def test_two_least(rng):
    for values in rng.integers(0, 6, (200, 7)).astype(float):
        assert two_least(values) == tuple(values.argsort(kind="stable")[:2])


def test_spreading_goes_on_from_the_given_points(rng):
    points, chosen = rng.random((40, 3)), [7, 3, 20]
    found = farthest_first(points, 15, np.array(chosen))
    while len(chosen) < 15:
        gaps = [min(math.dist(p, points[i]) for i in chosen) for p in points]
        chosen.append(np.argmax(gaps))
    assert list(found) == chosen


def test_nsga2_orders_by_violation_then_front_then_crowding():
    F = np.array([[1, 30], [0, 40], [5, 50], [4, 0], [2, 10], [-1, -1]], float)
    assert nsga2.crowding_distances(F[[0, 1, 3, 4]]).tolist() == [1.25, np.inf, np.inf, 1.5]
    assert nsga2.best_first(solutions(F, [0, 0, 0, 0, 0, 1]), 6).tolist() == [1, 3, 4, 0, 2, 5]


def naive_distances(points, references):
    points, rows = np.maximum(points, 1e-6), []
    for ray in unit(np.maximum(references, 1e-6)):
        closest = min(points, key=lambda x: math.dist(x, (x @ ray) * ray))
        rows.append([math.dist(x, (closest @ ray) * ray) for x in points])
    return np.array(rows)


def igd_ns(d):
    idle = set(range(d.shape[1])) - set(d.argmin(axis=1))
    return d.min(axis=1).sum() + sum(d[:, j].min() for j in idle)


def naive_fitnesses(d):
    return [igd_ns(np.delete(d, j, axis=1)) - igd_ns(d) for j in range(d.shape[1])]


@pytest.mark.parametrize(("n", "references", "m"), [(30, 12, 2), (25, 40, 3), (30, 20, 8)])
def test_ar_moea_follows_the_definition_of_its_indicator(rng, n, references, m):
    points, references = rng.random((n, m)) - 0.05, rng.random((references, m)) - 0.05
    d, (squared, least) = naive_distances(points, references), armoea.distances(points, references)
    assert np.sqrt(squared) == pytest.approx(d)
    assert armoea.fitnesses(squared, least) == pytest.approx(naive_fitnesses(d))
    alive = list(range(n))
    while len(alive) > 1:
        del alive[np.argmin(naive_fitnesses(d[:, alive]))]
        assert armoea.survivors(squared.copy(), least, len(alive)).nonzero()[0].tolist() == alive


def test_the_exponential():
    for x in np.linspace(-20, 20, 401):
        assert rvea_igng.exponential(x) == pytest.approx(math.exp(x), rel=1e-12, abs=0)


@pytest.mark.parametrize("m", [2, 3, 8])
def test_the_archive_is_trimmed_as_in_ibea(rng, m):
    F, alive = normalised(unit(rng.random((40, m)))), list(range(40))
    epsilon = (F[:, None] - F).max(axis=2)
    threats = np.exp(-epsilon / (0.05 * np.abs(epsilon).max(axis=0)))
    while len(alive) > 20:
        alive.remove(max(alive, key=lambda j: sum(threats[i, j] for i in alive if i != j)))
    assert rvea_igng.trim_by_epsilon(as_columns(F), 20).nonzero()[0].tolist() == alive


@dataclass(eq=False, repr=False)  # a repr would follow every path through the graph
class Node:
    w: np.ndarray
    error: float = 0.0
    idle: int = 0
    noted: int = 0
    edges: dict = field(default_factory=dict)


def join(a, b, age):
    a.edges[b] = b.edges[a] = age


def part(a, b):
    del a.edges[b], b.edges[a]


def naive_input(nodes, x, inserts, most):
    a, b = sorted(nodes, key=lambda node: math.dist(node.w, x))[:2]
    a.error += math.dist(a.w, x) ** 2
    a.w = a.w + 0.2 * (x - a.w)
    for other, age in a.edges.items():
        join(a, other, age + 1)
        other.w = other.w + 0.006 * (x - other.w)
    join(a, b, 0)
    for other in [other for other, age in a.edges.items() if age > 50]:
        part(a, other)
    nodes[:] = [node for node in nodes if node.edges]
    if inserts and len(nodes) < most:
        q = max(nodes, key=lambda node: node.error)
        r = max((node for node in nodes if node in q.edges), key=lambda node: node.error)
        q.error, r.error = q.error / 2, r.error / 2
        nodes.append(Node((q.w + r.w) / 2, q.error))
        part(q, r)
        join(q, nodes[-1], 0)
        join(r, nodes[-1], 0)
    for node in nodes:
        node.error *= 0.995


def naive_expanded(nodes):
    moved = {node: node.w for node in nodes}
    for node in nodes:
        around = np.array([other.w for other in node.edges])
        if not ((around < node.w).any(axis=0) & (around > node.w).any(axis=0)).all():
            moved[node] = 2 * node.w - np.mean([moved[other] for other in node.edges], axis=0)
    return np.maximum(list(moved.values()), 0)


@pytest.mark.parametrize("m", [2, 3, 6])
def test_the_gas_grows_ages_and_sheds_as_a_naive_graph_does(rng, m):
    first, fed, sheddings = rng.random((2, m)), 0, 0
    ours, nodes = gas.Gas.of(first, 15), [Node(w) for w in first]
    for turn in range(40):
        ours.count_idle()
        for node in nodes:
            node.idle += sum(node.edges.values()) == node.noted
            node.noted = sum(node.edges.values())
        if len(nodes) == 15 and turn % 2:
            sheddings += 1
            ours.drop_idlest(5)
            for node in sorted(nodes, key=lambda node: -node.idle)[:5]:
                nodes.remove(node)
                for other in list(node.edges):
                    part(node, other)
            for node in nodes:
                node.idle = 0
        inputs = rng.random((130, m)) / (1 + turn // 10)  # they withdraw, and leave nodes idle
        gas.feed(ours, inputs, 15)
        for x in inputs:
            fed += 1
            naive_input(nodes, x, fed % 50 == 0, 15)
        assert ours.expanded() == pytest.approx(naive_expanded(nodes))
    assert sheddings > 3


def on_a_line(rng, n):
    return solutions(rng.dirichlet([1, 1], n))


def started(name, population, generations=50):
    weights, seed = even_weights(population.size, 2), np.random.SeedSequence(1)
    task = Task(np.zeros(2), np.ones(2), weights, generations, seed)
    return adaw.ALGORITHMS[name]().start(task, population)


@pytest.mark.parametrize("name", THEIRS)
def test_generations_may_be_empty_and_start_at_one(name, rng):
    search = started(name, on_a_line(rng, 20))
    for generation, n in enumerate([0, 20, 0, 0, 1, 20], start=1):
        search.end_generation(on_a_line(rng, n), generation)
        assert 10 <= search.population.size == len(search.mating_ranks()) <= 20
    assert search.accelerated


@pytest.mark.parametrize("name", ["ar-moea", "nsga2"])
def test_the_less_violating_parent_wins_a_tournament(name, rng):
    search = started(name, solutions(rng.random((20, 2)), rng.integers(0, 4, 20)))
    assert (np.diff(search.parents.V[search.mating_ranks().argsort()]) >= 0).all()


def test_the_vectors_freeze_late_and_thaw_with_more_budget(rng):
    search, moved = started("rvea-igng", on_a_line(rng, 20), generations=200), {}
    for generation in range(2, 211):
        before = search.weights
        search.generations = 200 if generation <= 200 else 400
        search.end_generation(on_a_line(rng, 20), generation)
        moved[generation] = not np.array_equal(before, search.weights)
    still = [generation for generation in moved if not moved[generation]]
    assert still[0] > 181 and still == list(range(still[0], 201))
