"""AdaW inside pymoo behaves as pymoo's own algorithms do."""

import copy
import pickle

import numpy as np
import pytest
from pymoo.constraints.eps import AdaptiveEpsilonConstraintHandling
from pymoo.core.population import Population
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pcx import PCX
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.nom import NoMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.sampling.lhs import LHS
from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.termination.max_gen import MaximumGenerationTermination
from test_encodings import invert, lengths, shuffled

import adaw
from adaw._core.weights import lattice
from adaw.algorithms.adaw import AdaWSearch
from adaw.extras.pymoo import AdaW

TWO, THREE = lattice(19, 2), lattice(5, 3)
DTLZ5 = get_problem("dtlz5", n_obj=3)
each_mating = pytest.mark.parametrize(
    "operators",
    [
        {},
        {"crossover": SBX()},
        {"crossover": PCX(), "scalarise": lambda F, W, z: ((F - z) / W).max(1)},
    ],
    ids=["ours", "pymoo's", "three parents and a part"],
)


def run(algorithm, problem=DTLZ5, termination=("n_gen", 20), seed=1, **options):
    return minimize(problem, algorithm, termination, seed=seed, **options)


class Ours(Problem):
    def __init__(self, name):
        self.problem = problem = adaw.get_problem(name)
        lower, upper = np.array(problem.bounds, float).T
        super().__init__(problem.n_var, problem.n_obj, xl=lower, xu=upper)

    def _evaluate(self, X, out, *_, **__):
        out["F"] = self.problem.evaluate(X)


class Tour(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=12, n_obj=2, xl=0, xu=11, vtype=int)

    def _evaluate(self, x, out, *_, **__):
        assert x.dtype.kind == "i"
        out["F"] = lengths(x)


@pytest.mark.parametrize("name", ["IDTLZ2", "DTLZ5", "DTLZ7"])
def test_its_igd_is_within_a_tenth_of_evolves(name):
    problem = Ours(name)
    front = problem.problem.front()
    result = run(AdaW(lattice(13, 3)), problem, ("n_eval", 30_000))
    ours = np.median([adaw.igd(adaw.evolve(name, seed=seed).F, front) for seed in range(5)])
    assert adaw.igd(result.pop.get("F"), front) == pytest.approx(ours, rel=0.1)
    assert type(result.algorithm.search) is AdaWSearch


@each_mating
def test_a_seed_repeats_and_history_changes_nothing(operators):
    algorithm = AdaW(THREE, **operators)
    plain, kept = run(algorithm), run(algorithm, save_history=True)
    assert np.array_equal(plain.X, kept.X) and not np.array_equal(run(algorithm, seed=2).F, plain.F)
    assert [state.evaluator.n_eval for state in kept.history] == list(range(21, 421, 21))
    assert not np.array_equal(kept.history[0].search.weights, kept.history[-1].search.weights)
    assert np.array_equal(DTLZ5.evaluate(plain.pop.get("X")), plain.algorithm.search.population.F)


@pytest.mark.parametrize("operators", [{}, {"crossover": SBX(), "n_offsprings": 8}])
@pytest.mark.parametrize("again", [copy.deepcopy, lambda a: pickle.loads(pickle.dumps(a))])
def test_ask_and_tell_with_a_copy_at_every_step(operators, again):
    algorithm = AdaW(THREE, **operators).setup(DTLZ5, termination=("n_gen", 20), seed=1)
    while algorithm.has_next():
        infills = algorithm.ask()
        algorithm = again(algorithm)
        algorithm.evaluator.eval(DTLZ5, infills)
        algorithm.tell(infills=infills)
    assert np.array_equal(algorithm.result().X, run(AdaW(THREE, **operators)).X)


def test_a_design_that_was_not_asked_for_is_offered():
    algorithm = AdaW(THREE).setup(DTLZ5, termination=("n_gen", 20), seed=1)
    algorithm.next()
    best = algorithm.evaluator.eval(DTLZ5, Population.new(X=np.full((1, DTLZ5.n_var), 0.5)))
    algorithm.tell(infills=best[0])
    assert best[0] in list(algorithm.pop)


@pytest.mark.parametrize(
    ("termination", "children", "batches"),
    [(("n_gen", 20), 21, 20), (("n_eval", 420), 21, 20), (("n_gen", 400), 1, 400)],
)
def test_the_schedule_follows_the_budget(termination, children, batches, capsys):
    due, calls = [], []
    algorithm = AdaW(THREE, n_offsprings=children, update_due=lambda *t: bool(due.append(t)))
    run(algorithm, termination=termination, callback=lambda a: calls.append(a.n_gen), verbose=True)
    assert due == [(t, 20) for t in range(2, 21)] and calls == list(range(1, batches + 1))
    assert "n_nds" in capsys.readouterr().out


def test_a_run_that_is_given_more_generations_adapts_again():
    algorithm = run(AdaW(THREE), termination=("n_gen", 10)).algorithm
    before = algorithm.search.weights
    algorithm.termination = MaximumGenerationTermination(40)
    algorithm.run()
    assert not np.array_equal(algorithm.search.weights, before)


def test_pymoos_wrapper_for_constraints_runs():
    assert len(run(AdaptiveEpsilonConstraintHandling(AdaW(TWO)), get_problem("tnk")).pop) == 20


@each_mating
def test_constraints(operators):
    result = run(AdaW(TWO, **operators), get_problem("tnk"), ("n_gen", 60))
    assert len(result.F) > 5 and (result.pop.get("G") <= 0).all()


@pytest.mark.parametrize(
    "encoding",
    [
        {
            "sampling": PermutationRandomSampling(),
            "crossover": OrderCrossover(),
            "mutation": InversionMutation(),
            "eliminate_duplicates": True,
        },
        {"initialise": shuffled, "vary": invert},
    ],
    ids=["pymoo's", "ours"],
)
def test_permutations(encoding):
    result = run(AdaW(TWO, **encoding), Tour(), ("n_gen", 40), save_history=True)
    assert (result.F.min(axis=0) < 0.8 * result.history[0].pop.get("F").min(axis=0)).all()


def test_bit_strings_with_a_repair():
    class Ones(Problem):
        def _evaluate(self, X, out, *_, **__):
            assert X.dtype == bool and X[:, 0].all()
            out["F"] = np.column_stack([X.sum(axis=1), (~X).sum(axis=1)])

    class FirstOn(Repair):
        def _do(self, problem, X, **_):
            return X | (np.arange(10) == 0)

    operators = BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()
    result = run(AdaW(TWO, *operators, repair=FirstOn()), Ones(10, 2), ("n_gen", 60))
    assert set(result.F[:, 0]) == set(range(1, 11))


def test_designs_that_are_no_numbers():
    class Words(ElementwiseProblem):
        def _evaluate(self, x, out, *_, **__):
            out["F"] = list(x).count("a"), list(x).count("b")

    class Letters(Sampling):
        def _do(self, problem, n, random_state, **_):
            return random_state.choice(list("abc"), (n, 6)).astype(object)

    result = run(AdaW(TWO, Letters(), TwoPointCrossover(), NoMutation()), Words(n_var=6, n_obj=2))
    assert "".join(result.X[0]) == "cccccc"


@pytest.mark.parametrize("sampling", [LHS(), np.full((3, 10), 0.4), np.linspace([0] * 10, 1, 50)])
def test_a_first_sample_of_any_size(sampling):
    assert len(run(AdaW(THREE, sampling)).pop) == 21


def test_a_failed_evaluation_never_enters():
    class Holed(Problem):
        def _evaluate(self, X, out, *_, **__):
            out["F"] = np.where(X < 0.3, np.nan, np.hstack([X, 1 - X]))

    result = run(AdaW(TWO), Holed(1, 2, xl=0, xu=1))
    assert 0.3 <= result.pop.get("X").min() < 0.32
    with pytest.raises(ValueError, match="No design of the first population"):
        run(AdaW(TWO), Holed(1, 2, xl=0, xu=0.2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: run(AdaW(THREE), termination=None), r'needs a budget.*\("n_gen", 300\)'),
        (lambda: run(AdaW(THREE), termination=("time", "00:00:01")), "needs a budget"),
        (lambda: run(AdaW(TWO)), "ref_dirs has 2 columns for 3 objectives"),
        (lambda: AdaW(-TWO), "Row 0 of ref_dirs must be non-negative"),
        (lambda: AdaW(TWO, pop_size=50), "ref_dirs has 20 rows"),
        (lambda: AdaW(TWO, perod=0.1), "Did you mean 'period'"),
        (lambda: AdaW(TWO, period=2), "period must"),
        (lambda: AdaW(TWO, crossover=SBX(), vary=invert), "vary would be ignored"),
        (lambda: AdaW(TWO, LHS(), initialise=shuffled), "initialise would be ignored"),
        (lambda: run(AdaW(TWO), Problem(3, 2)), "Without xl and xu"),
        (lambda: run(AdaW(THREE, undeveloped=lambda a, b: 1)), "undeveloped must return"),
        (lambda: run(adaw.AdaW()), r"use adaw.extras.pymoo.AdaW\(ref_dirs\)"),
        (lambda: adaw.AdaW().setup(DTLZ5), "use adaw.extras.pymoo.AdaW"),
        (lambda: adaw.AdaW(THREE), "use adaw.extras.pymoo.AdaW"),
        (lambda: adaw.AdaW(ref_dirs=THREE), "use adaw.extras.pymoo.AdaW"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises((ValueError, TypeError, AttributeError), match=message):
        call()


def with_callback(callback, **options):
    algorithm = AdaW(np.linspace([0, 1], [1, 0], 20), **options)

    def third(state):
        if state.n_gen == 3:
            callback(state)

    return minimize(get_problem("zdt1", n_var=5), algorithm, ("n_gen", 6), seed=1, callback=third)


@pytest.mark.parametrize("options", [{}, {"mutation": PM()}], ids=["ours", "pymoo's"])
def test_injected_designs_join_the_search(options):
    def inject(state):
        optimal = np.pad(np.linspace(0, 1, 20)[:, None], [(0, 0), (0, 4)])
        state.pop = Population.merge(state.pop, Population.new(X=optimal))

    result = with_callback(inject, **options)
    assert adaw.igd(result.F, result.problem.pareto_front()) < 0.05 and len(result.pop) == 20


@pytest.mark.parametrize("owner", [lambda state: state, lambda state: state.mating])
def test_a_new_operator_takes_effect(owner):
    plain = with_callback(id, mutation=PM())
    heated = with_callback(lambda s: setattr(owner(s), "mutation", PM(eta=1)), mutation=PM())
    assert not np.array_equal(plain.X, heated.X)


@pytest.mark.parametrize(
    "order",
    [
        lambda state: setattr(state.mating, "mutation", PM()),
        lambda state: setattr(state.mating, "selection", None),
        lambda state: setattr(state, "ref_dirs", np.eye(2)),
        lambda state: setattr(state, "period", 0.5),
        lambda state: setattr(state, "pop", state.pop[:1]),
        lambda state: state.pop.set("F", np.zeros((20, 2))),
        lambda state: state.pop.set("X", np.zeros((20, 5))),
        lambda state: minimize(state.problem, AdaW(np.eye(2)), ("n_gen", 2), period=0.5),
    ],
)
def test_an_order_that_would_be_ignored_is_refused(order):
    with pytest.raises((AttributeError, TypeError, ValueError), match=r"AdaW('s| would)"):
        with_callback(order)
