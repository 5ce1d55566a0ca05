import json
import pickle
from functools import cache
from pathlib import Path

import moocore
import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from pymoo.problems import get_problem as theirs
from pymoo.problems.many.dtlz import InvertedDTLZ1
from pymoo.problems.many.wfg import WFG
from scipy.spatial import KDTree

import adaw
from adaw.extras.suites import SHAPE_WITH_THREE_OBJECTIVES, SHAPES

DATA = Path(__file__).parent / "data"
CHECK_VALUES = json.loads((DATA / "problem-values.json").read_text())
# The output of PlatEMO's problem files (revision 68e9506), with three and five objectives.
MAF_VALUES = json.loads((DATA / "maf-values.json").read_text())
# Our own fronts' sizes and mean squares, with each number of objectives in `sizes_of`.
FRONT_SUMMARIES = json.loads((DATA / "front-summaries.json").read_text())
SUITES = [name for name in adaw.PROBLEMS if name not in CHECK_VALUES]
PAPER = adaw.open_study(Path(__file__).parents[1] / "data" / "paper").problems
POINTS = {"ZDT3": 9833, "DTLZ7": 10201, "VNT2": 8122, "IDTLZ1-10": 5005, "SCH2": 9999}


def sizes_of(name):
    return [2] if name.startswith("ZDT") else [3, 5]


@cache
def sized(name, m):
    """One problem for all tests, so that its front is made once."""
    return adaw.get_problem(name, n_obj=m)


def random_designs(problem, rng, count=20):
    return rng.uniform(*problem.bounds.T, (count, problem.n_var))


def dominates_some(F, others, margin):
    """Whether a row of F is better than one of `others`, by the margin in every objective."""
    ahead = F + margin * np.ptp(others, axis=0)
    return any((row <= others).all(axis=1).any() for row in ahead)


@pytest.mark.parametrize("name", CHECK_VALUES)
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


@pytest.mark.parametrize("name", [name for name in SUITES if name.startswith("MaF")])
def test_maf_agrees_with_platemo(name):
    assert {len(f) for _, f in MAF_VALUES[name]} == {3, 5}
    for x, f in MAF_VALUES[name]:
        assert sized(name, len(f)).evaluate(x) == pytest.approx(f, rel=1e-9)


@pytest.mark.parametrize("name", [name for name in SUITES if not name.startswith("MaF")])
def test_the_other_suites_agree_with_pymoo(name, rng, monkeypatch):
    monkeypatch.setattr(WFG, "validate", lambda *_: None)  # it refuses fewer than four positions
    original, sign = name.removeprefix("Minus-").lower(), -1 if name.startswith("Minus") else 1
    for m in [2] if "ZDT" in name else [2, 3, 5, 10]:
        n_var = m + 5 if m == 5 and not name.startswith("Minus-DTLZ") else None
        ours = adaw.get_problem(name, n_obj=m, n_var=n_var)
        options = {} if "ZDT" in name else {"n_obj": m, "n_var": ours.n_var}
        peer = theirs(original, **options, **({"k": m - 1} if "WFG" in name else {}))
        assert np.array_equal(ours.bounds.T, peer.bounds())
        X = np.vstack([random_designs(ours, rng), ours.bounds.T])
        assert ours.evaluate(X) == pytest.approx(sign * peer.evaluate(X), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("m", [3, 4, 5, 6, 7, 10])
def test_maf9_penalises_its_forbidden_regions_and_nothing_else(m, rng):
    def on_circle(steps):
        return np.stack([np.sin(np.pi * steps / m), np.cos(np.pi * steps / m)], axis=-1)

    X, forbidden = rng.normal(0, 2, (5000, 2)), np.zeros(5000, bool)
    for first in range(m):
        for edges in range(1, int(np.ceil(m / 2)) - 1):
            run = on_circle(2 * np.arange(first, first + edges + 1))
            normals = on_circle(2 * np.array([first - 1, first + edges]) + 1)
            centre = np.linalg.solve(normals, [np.cos(np.pi / m)] * 2)
            forbidden |= Polygon(np.vstack([run, 2 * centre - run])).contains_points(X)
    distances = np.abs(np.cos(np.pi / m) - X @ on_circle(2 * np.arange(1, m + 1) + 1).T)
    assert forbidden.any() == (m >= 5)
    assert sized("MaF9", m).evaluate(X) == pytest.approx(distances + 2 * forbidden[:, None])


def optimal_designs(name, problem, rng):
    """Designs on the Pareto set, or for a disconnected front, on the surface that holds it."""
    name = {"MaF10": "WFG1", "MaF11": "WFG2", "MaF12": "WFG9"}.get(name, name)
    X, m, n = random_designs(problem, rng, 100), problem.n_obj, problem.n_var
    i = np.arange(1, n + 1)
    if name in ("MaF8", "MaF9"):
        angles = 2 * np.pi * np.arange(m) / m
        return rng.dirichlet([0.5] * m, 100) @ np.column_stack([np.sin(angles), np.cos(angles)])
    if name == "MaF13":
        X[:, 2:] = (2 * X[:, 1:2] * np.sin(2 * np.pi * X[:, :1] + i * np.pi / n))[:, 2:]
    elif name in ("MaF14", "MaF15"):
        y, link = np.zeros(n), i / n if name == "MaF14" else np.cos(np.pi * i / (2 * n))
        if name == "MaF14":  # Rosenbrock's blocks, of 14 and of 16 variables, are optimal at 1
            y[m + 9 : m + 37] = y[m + 53 : m + 85] = 1
        X[:, m - 1 :] = ((y + 10 * X[:, :1]) / (1 + link))[:, m - 1 :]
    elif "WFG" in name:
        X = optimal_wfg_fractions(name, X / (2 * i), m - 1) * 2 * i
    elif name in ("Minus-DTLZ1", "Minus-DTLZ3"):
        X[:, m - 1 :] = 0.5 + 0.450228096
    else:
        at_zero = name.startswith(("ZDT", "Minus")) or name in ("DTLZ6", "MaF7")
        X[:, m - 1 :] = 0 if at_zero else 0.5
    if name == "MaF7":  # its first objectives are its positions
        X[:, : m - 1] = rng.choice(sized("DTLZ7", m).front(), len(X))[:, : m - 1]
    if name.endswith(("DTLZ4", "MaF5")):
        X[:, : m - 1] **= 0.01
    return X


def optimal_wfg_fractions(name, Y, k):
    """Each distance gets the value that its transformations take to 0, or in a minus form to 1."""
    number, n = int(name[-1]), Y.shape[1]
    targets = np.full(n, 0.35)
    if name.startswith("Minus"):
        # A non-separable reduction is greatest where 0 and 1 alternate.
        targets[:: 2 if number in (2, 3, 6, 9) else 1] = 0.349 if number == 5 else 1
    for j in range(k, n) if number == 8 else reversed(range(k, n)):
        drivers = {8: Y[:, :j], 9: Y[:, j + 1 :]}.get(number, Y[:, :0])
        mean = drivers.mean(axis=1) if drivers.size else 0.5
        Y[:, j] = targets[j] ** (1 / np.interp(mean, [0, 0.5, 1], [0.02, 1, 50]))
    if number == 1:
        Y[:, :k] **= 50
    return Y


@pytest.mark.parametrize("name", [name for name in SUITES if name not in ("WFG1", "MaF10")])
def test_optimal_designs_lie_on_the_front(name, rng):
    """WFG1 is left out: rounding keeps its optimum off the front. The next test covers it."""
    for m in {2, *sizes_of(name)} - ({2} if name in ("MaF8", "MaF9", "MaF13") else set()):
        problem = sized(name, m)
        F, front = problem.evaluate(optimal_designs(name, problem, rng)), problem.front()
        assert not dominates_some(F, front, 1e-6)
        if name in (*SHAPES["Disconnected"], "Minus-WFG2"):  # only some of the surface is optimal
            F = F[[not dominates_some(-row[None], -front, 0) for row in F]]
            assert len(F) >= 3
        else:
            assert not dominates_some(-F, -front, 1e-6)
        span = np.ptp(front, axis=0)
        gaps, _ = KDTree(front / span).query(F / span)
        assert np.median(gaps) < {2: 1e-3, 3: 0.02, 5: 0.1}[m]


@pytest.mark.parametrize("m", [2, 3, 5])
def test_wfg1_has_the_front_of_its_minus_form_at_no_distance(m):
    assert sized("WFG1", m).front().max(axis=0) == pytest.approx(2 * np.arange(1, m + 1))
    assert adaw.igd(-1 - sized("Minus-WFG1", m).front(), sized("WFG1", m).front()) < 0.02


@pytest.mark.parametrize("name", SUITES)
def test_no_run_beats_a_front_and_no_point_of_it_is_dominated(name):
    for m in sizes_of(name):
        problem = sized(name, m)
        result = adaw.minimize(
            problem, algorithm="moead", evaluations=15_000, population=35, seed=1, progress=False
        )
        assert not dominates_some(result.F, problem.front(), 1e-6)
        assert moocore.is_nondominated(problem.front()).all()


@pytest.mark.parametrize("name", SUITES)
def test_fronts_stay_as_stored_studies_knew_them(name):
    for m, (size, mean_square) in zip(sizes_of(name), FRONT_SUMMARIES[name], strict=True):
        front = sized(name, m).front()
        assert len(front) == size and np.square(front).mean() == pytest.approx(mean_square)


@pytest.mark.parametrize("name", ["ZDT6", "DTLZ6", "WFG3", "MaF2", "MaF13", "MaF14", "Minus-WFG2"])
def test_a_front_does_not_depend_on_the_number_of_variables(name):
    usual = sized(name, sizes_of(name)[0])
    assert np.array_equal(adaw.get_problem(name, n_var=usual.n_var + 2).front(), usual.front())


def test_lattice_fronts_have_the_usual_sizes():
    assert [len(sized("MaF1", m).front()) for m in (3, 5, 10)] == [9870, 8855, 7007]


@pytest.mark.parametrize("name", ["MaF14", "MaF15"])
def test_the_fewest_variables_leave_no_block_empty(name, rng):
    problem = adaw.get_problem(name, n_var=12)
    assert np.isfinite(problem.evaluate(random_designs(problem, rng))).all()


def test_names_take_any_letter_case_and_keep_their_own():
    for name in adaw.PROBLEMS:
        assert {adaw.get_problem(given).name for given in (name.lower(), name.upper())} == {name}


def test_each_problem_of_the_table_has_one_shape():
    counts = {"MaF": 13, "WFG": 9, "Minus-DTLZ": 4}
    expected = [f"{suite}{i + 1}" for suite, count in counts.items() for i in range(count)]
    assert sorted(name for names in SHAPES.values() for name in names) == sorted(expected)
    assert set(SHAPE_WITH_THREE_OBJECTIVES) < set(SHAPES["Degenerate"])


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
    for name in SUITES:
        problem = adaw.get_problem(name)
        assert pickle.loads(pickle.dumps(problem)).fun == problem.fun


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: adaw.get_problem("DTZL7"), "Did you mean 'DTLZ7'"),
        (lambda: adaw.get_problem("FON", n_obj=3), "does not scale"),
        (lambda: adaw.get_problem("DTLZ2", n_obj=5, n_var=4), "n_var must be at least 5"),
        (lambda: adaw.get_problem("ZDT1", n_obj=3), "does not scale"),
        (lambda: adaw.get_problem("MaF8", n_var=3), "does not scale"),
        (lambda: adaw.get_problem("Minus-DTLZ2", n_var=20), "n_var=12 and does not scale"),
        (lambda: adaw.get_problem("MaF9", n_obj=2), "n_obj must be at least 3"),
        (lambda: adaw.get_problem("MaF13", n_var=4), "n_var must be at least 5"),
        (lambda: adaw.get_problem("MaF14", n_var=11), "n_var must be at least 12"),
        (lambda: adaw.get_problem("WFG2", n_var=11), "n_var can be 12 but not 11"),
        (lambda: adaw.get_problem("RE21").front(), "No reference front"),
        (lambda: adaw.get_problem("FON").evaluate([[1, 2, 3]]), r"\(rows, 2\), not \(1, 3\)"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
