import json
import pickle
from pathlib import Path

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem as theirs
from pymoo.problems.many.dtlz import InvertedDTLZ1

import adaw
from adaw.problems import GROUPS

CHECK_VALUES = json.loads((Path(__file__).parent / "data" / "problem-values.json").read_text())
PAPER = [name for group in GROUPS.values() for name in group]
POINTS = {"ZDT3": 9833, "DTLZ7": 10201, "VNT2": 8122, "IDTLZ1-10": 5005, "SCH2": 9999}


@pytest.mark.parametrize("name", adaw.PROBLEMS)
def test_check_values(name):
    X, F = map(np.array, zip(*CHECK_VALUES[name]))
    problem = adaw.get_problem(name.lower())
    assert problem.evaluate(X) == pytest.approx(F, rel=1e-12)
    assert problem.evaluate(X[0]) == pytest.approx(F[0], rel=1e-12)
    assert problem.bounds.shape == (X.shape[1], 2) and problem.n_obj == F.shape[1]


@pytest.mark.parametrize("m", [2, 3, 5, 10])
@pytest.mark.parametrize(
    ("ours", "name"),
    [
        *((f"DTLZ{i}", f"dtlz{i}") for i in (1, 2, 5, 7)),
        *[("CDTLZ2", "convex_dtlz2"), ("SDTLZ1", "sdtlz1")],
    ],
)
def test_scaled_families_agree_with_pymoo(ours, name, m, rng):
    X = rng.random((20, m + 6))
    expected = theirs(name, n_var=m + 6, n_obj=m).evaluate(X)
    assert adaw.get_problem(ours, n_obj=m, n_var=m + 6).evaluate(X) == pytest.approx(expected)


def test_idtlz1_agrees_with_pymoo(rng):
    X = rng.random((20, 14))
    expected = InvertedDTLZ1(n_var=14, n_obj=10).evaluate(X)
    assert adaw.get_problem("IDTLZ1-10").evaluate(X) == pytest.approx(expected)


def test_zdt3_agrees_with_pymoo(rng):
    X = rng.random((20, 30))
    assert adaw.get_problem("ZDT3").evaluate(X) == pytest.approx(theirs("zdt3").evaluate(X))


@pytest.mark.parametrize("name", PAPER)
def test_fronts_have_their_size_and_no_dominated_point(name):
    front = adaw.get_problem(name).front()
    assert len(front) == POINTS.get(name, 10_000)
    # Rounding may leave a point just behind another, but never behind in one objective by much.
    span = np.ptp(front, axis=0)
    for point in front[~moocore.is_nondominated(front, keep_weakly=True)]:
        assert ((point - front[(front <= point).all(axis=1)]) / span).max() < 1e-9


@pytest.mark.parametrize("m", [2, 3, 4, 7])
def test_scaled_fronts_lie_on_their_surfaces(m):
    def front(name):
        return adaw.get_problem(name, n_obj=m).front()

    assert front("DTLZ1").sum(axis=1) == pytest.approx(0.5)
    assert front("IDTLZ1").sum(axis=1) == pytest.approx((m - 1) / 2)
    assert np.linalg.norm(front("SDTLZ2") / 10.0 ** np.arange(m), axis=1) == pytest.approx(1)
    assert front("DTLZ2").max(axis=0).min() > 0.95
    assert [0] * (m - 1) + [2 * m] in front("DTLZ7").tolist()


def test_a_front_is_the_callers_own_copy():
    problem = adaw.get_problem("FON")
    problem.front()[:] = 9
    assert problem.front().max() < 1


def test_a_problem_survives_pickling():
    problem = pickle.loads(pickle.dumps(adaw.get_problem("SCH1")))
    assert problem.evaluate([3.0]).tolist() == [9, 1] and len(problem.front()) == 10_000


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: adaw.get_problem("DTZL7"), "Did you mean 'DTLZ7'"),
        (lambda: adaw.get_problem("FON", n_obj=3), "does not scale"),
        (lambda: adaw.get_problem("DTLZ2", n_obj=5, n_var=4), "n_var must be at least 5"),
        (lambda: adaw.get_problem("RE21").front(), "No reference front"),
        (lambda: adaw.get_problem("FON").evaluate([[1, 2, 3]]), r"\(rows, 2\), not \(1, 3\)"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
