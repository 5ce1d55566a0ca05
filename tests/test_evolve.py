"""`evolve` is Algorithm 1, is what runs, and gives the driver's bits."""

import inspect
import re
from functools import wraps

import numpy as np
import pytest
from helpers import BOUNDS, Spy, same, zdt1, zdt1_rows

import adaw
from adaw.algorithms import adaw as heart
from adaw.algorithms._protocol import EvaluationError
from adaw.problems.base import built_in

SMALL = {"evaluations": 850, "population": 21, "seed": 1}  # the last generation is cut short


def equal(a, b):
    return all(map(np.array_equal, a, b))


@pytest.fixture
def evolved(monkeypatch):
    """A list that grows whenever the driver hands a run to `evolve`."""
    calls = []
    spy = wraps(adaw.evolve)(lambda *a, **k: calls.append(1) or adaw.evolve(*a, **k))
    monkeypatch.setattr(heart, "evolve", spy)
    return calls


@pytest.mark.parametrize("name", ["ZDT3", "DTLZ7", "IDTLZ1-10"])
def test_the_two_loops_give_the_same_bits(algorithm, name, evolved):
    driven = adaw.minimize(name, algorithm=algorithm, record=True, history=9, **SMALL)
    assert not evolved and equal(adaw.evolve(name, algorithm, **SMALL), driven.population)
    followed = adaw.minimize(name, algorithm=algorithm, history=9, **SMALL)
    assert evolved and same(followed, driven) and len(followed.history) == 6
    for ours, theirs in zip(followed.history, driven.history, strict=True):
        assert ours[:2] == theirs[:2] and equal(ours.population, theirs.population)


@pytest.mark.parametrize(
    "problem",
    [
        adaw.Problem(zdt1_rows, BOUNDS, 2, vectorized=True),
        adaw.Problem(lambda x: (zdt1(x), 0.2 - x[0]), BOUNDS, n_constraints=1, maximize=[0, 1]),
    ],
)
def test_they_do_so_on_a_python_function_too(algorithm, problem):
    driven = adaw.minimize(problem, algorithm=algorithm, noisy=True, **SMALL)
    assert equal(adaw.evolve(problem, algorithm, **SMALL), driven.population)


@pytest.mark.parametrize(
    "service",
    [
        {"x0": [[0, 0]]},
        {"weights": np.random.default_rng(0).random((21, 2))},
        {"maximize": True},
        {"integrality": [True, False]},
        {"noisy": False},
        {"batch_size": 2},
        {"workers": 2},
        {"prior": ([[0, 0]], [[1, 1]])},
    ],
    ids=lambda service: next(iter(service)),
)
def test_a_service_brings_the_drivers_own_loop(service, evolved):
    assert adaw.minimize("FON", **SMALL, **service).evaluations == 850 and not evolved


def test_a_studys_trace_is_the_same_from_evolve_and_from_the_driver(monkeypatch, tmp_path):
    def records(out):
        study = {"problems": ["FON"], "algorithms": ["adaw", "rvea"], "runs": 2, "trace": 5}
        results = adaw.run_study(
            study | {"evaluations": 1050}, tmp_path / out, jobs=1, report=False
        )
        assert len(results.runs("FON", "adaw")[1].record["trace"]) == 7
        return results.metrics

    from_evolve = records("evolve")
    monkeypatch.setattr("adaw.study._jobs._needs_driver", lambda *_: True)
    assert records("driver").equals(from_evolve)


def test_the_defaults_are_the_papers_protocol():
    driven = adaw.minimize("IDTLZ2", evaluations=30_000, population=105, seed=1, record=True)
    assert equal(adaw.evolve("IDTLZ2", "adaw", seed=1), driven.population)


def test_the_budget_is_exact_and_each_generation_is_watched():
    spy, seen = Spy(), []
    adaw.evolve(adaw.Problem(spy, BOUNDS), watch=lambda _, t: seen.append(t), **SMALL)
    assert len(spy.calls) == 850 and seen == list(range(1, 42))


def test_every_line_of_algorithm_1_is_marked():
    marked = set()
    for lines in re.findall(
        r"[Ll]ines? ([\d, andto]+)", inspect.getsource(heart).split('"""', 2)[2]
    ):
        for first, last in re.findall(r"(\d+)(?: to (\d+))?", lines):
            marked.update(range(int(first), int(last or first) + 1))
    assert marked == set(range(1, 29))


def cliff(x, f):
    f[0] = x[0]
    f[1] = np.log(x[1] - 1e-4)


def test_a_failure_is_an_error_that_points_to_minimize():
    narrow, wide = (built_in("cliff", cliff, [(0, 1), (low, 1)], 2) for low in (0, -1))
    failing = adaw.Problem(Spy(instead={30: np.nan}), BOUNDS)
    for problem in (narrow, wide, failing):
        with pytest.raises(EvaluationError, match=r"At x = .* adaw.minimize with record=True"):
            adaw.evolve(problem, **SMALL)
    with pytest.warns(UserWarning, match="An evaluation failed"):
        assert adaw.minimize(narrow, record=True, **SMALL).failures
        assert adaw.minimize(wide, **SMALL).failures


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["DTLZ22"], {}, "Did you mean 'DTLZ2'"),
        (["FON", "adw"], {}, "Did you mean 'adaw'"),
        (["FON", "adaw-gp"], {}, "adaw-gp has its own first sample: use adaw.minimize"),
        ([zdt1], {}, "adaw.minimize takes a function"),
        ([adaw.Problem(zdt1, BOUNDS)], {}, "needs the problem's n_obj"),
        (
            [adaw.Problem(zdt1, BOUNDS, 2, integrality=True)],
            {},
            "for integers without an initialise",
        ),
        ([adaw.Problem(zdt1, {"a": (0, 1)}, 2)], {}, "named variables"),
        ([adaw.Problem(zdt1, [(1, 0)], 2)], {}, "are reversed"),
        (["FON"], {"evaluations": 99}, "must be at least 100"),
        (["FON"], {"population": 1}, "population must be at least 2"),
        (["FON"], {"watch": 3}, "watch must be a function"),
        (["FON"], {"seed": 0.5}, "seed must be a whole number"),
    ],
)
def test_bad_input_names_its_cause(arguments, options, message):
    with pytest.raises(ValueError, match=message):
        adaw.evolve(*arguments, **options)


@pytest.mark.parametrize("kind", [adaw.AdaW, adaw.MOEAD])
def test_the_floor_stands_for_each_zero_of_the_lattice(kind):
    weights = []
    options = {"evaluations": 105, "watch": lambda search, _: weights.append(search.weights)}
    adaw.evolve("DTLZ2", kind(), **options)
    adaw.evolve("DTLZ2", kind(floor=1e-3), **options)
    usual, raised = weights
    assert (usual == 1e-6).sum() == 42
    assert np.array_equal(raised, np.where(usual == 1e-6, 1e-3, usual))
    with pytest.raises(ValueError, match="floor must"):
        kind(floor=0)
