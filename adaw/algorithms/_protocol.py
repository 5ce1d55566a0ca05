"""The paper's protocol: its sizes and budgets, and what `evolve` makes of its arguments."""

import math
from typing import Any

import numpy as np

from adaw._core.checks import HUGE, MAX_CELLS, MAX_POPULATION, Array, flags, read_bounds, whole
from adaw._core.pareto import Solutions, gather
from adaw.algorithms import get_algorithm
from adaw.algorithms._own_parts import own_parts, ready_parts
from adaw.algorithms.base import Algorithm, Task
from adaw.problems import Problem, get_problem
from adaw.problems._answers import NOT_FINITE, Answer, AnswerReader, Failure
from adaw.problems.base import Compiled

_POPULATIONS = {2: 100, 3: 105, 4: 120, 5: 126, 6: 132, 7: 168, 8: 156, 9: 210}


def default_population(n_obj: int) -> int:
    """The paper's sizes for 2, 3 and 10 objectives, and full lattices between them."""
    return _POPULATIONS.get(n_obj, 220)


def default_evaluations(n_obj: int) -> int:
    """The paper's budgets for 2, 3 and 10 objectives, and 10,000 an objective between them."""
    return min(max(25_000, 10_000 * n_obj), 100_000)


def checked_population(size: Any, n_var: int) -> int:
    """The size of a population, if it is within the limits."""
    size = whole("population", size, 2, MAX_POPULATION)
    whole("population × variables", size * n_var, 1, MAX_CELLS)
    return size


def has_own_sample(algorithm: Algorithm) -> bool:
    """Whether its class overrides `sample`, which only the driver's loop calls."""
    return type(algorithm).sample is not Algorithm.sample


class EvaluationError(ValueError):
    """An evaluation failed in `evolve`, which has no way to go on."""

    def __init__(self, x: Array) -> None:
        super().__init__(
            f"At x = {np.array2string(x, threshold=12)}, {NOT_FINITE.cause}. To count that as a "
            "failed evaluation, use adaw.minimize with record=True."
        )


class Protocol:
    """The arguments of `evolve`, checked, and with the paper's defaults filled in.

    Attributes
    ----------
    algorithm : Algorithm
        The settings.
    parts : namespace
        Their parts, ready to call.
    bounds : ndarray, shape (n, 2)
        Each variable's lowest and highest value.
    size : int
        N, the number of weights.
    generations : int
        Gen_max. The initial population is generation 1.
    rng : numpy.random.Generator
        The stream for the initial population.
    """

    def __init__(
        self, problem: Any, algorithm: Any, evaluations: Any, population: Any, seed: Any, watch: Any
    ) -> None:
        self.watch = watch or (lambda *_: None)
        if not callable(self.watch):
            raise ValueError(f"watch must be a function of (search, generation), not {watch!r}.")
        self.problem = problem = _found_problem(problem)
        self.bounds = read_bounds(problem.bounds)
        self.reader = AnswerReader(problem.n_obj, problem.n_constraints, problem.maximize)
        if self.reader.n_obj is None and None in (evaluations, population):
            raise ValueError("evolve needs the problem's n_obj, or evaluations and population.")
        n_obj = self.reader.n_obj or 2

        if evaluations is None:
            evaluations = default_evaluations(n_obj)
        self.evaluations = whole("evaluations", evaluations, 1)
        usual = default_population(n_obj)
        plan = get_algorithm(algorithm).plan(self.evaluations, problem.n_var, usual)
        self.algorithm = plan.algorithm
        if plan.sample or has_own_sample(self.algorithm):
            raise ValueError(f"{self.algorithm.name} has its own first sample: use adaw.minimize.")
        self.parts = ready_parts(self.algorithm)
        self.integers = flags(
            "integrality", problem.integrality, problem.n_var, "variable"
        ).nonzero()[0]
        has_encoding = own_parts(self.algorithm).keys() >= {"initialise", "vary"}
        if problem.has_names or (self.integers.size and not has_encoding):
            raise ValueError(
                "For named variables, or for integers without an initialise and a vary of your "
                "own, use adaw.minimize."
            )
        if population is None:
            population = plan.population
        self.size = checked_population(population, problem.n_var)
        whole("evaluations, to cover the population,", self.evaluations, self.size)
        self.generations = math.ceil(self.evaluations / self.size)

        if seed is not None:
            seed = whole("seed", seed, 0)
        sampling, self._search_seed = np.random.SeedSequence(seed).spawn(2)
        self.rng = np.random.default_rng(sampling)
        self.address = None  # of the objective, if compiled code can call it as it is
        if isinstance(problem.fun, Compiled) and not (self.reader.flipped or self.integers.size):
            self.address = problem.fun.address

    def task(self, weights: Array) -> Task:
        """What the algorithm may know of the problem."""
        lower, upper = self.bounds.T.copy()
        return Task(lower, upper, weights, self.generations, self._search_seed)

    def turns(self, generation: int) -> int:
        """A generation's number of children: N, unless the budget ends before."""
        return min(self.size, self.evaluations - (generation - 1) * self.size)

    def evaluate(self, x: Array) -> tuple[Array, float]:
        """The objectives of a design, all to be minimised, and its violation."""
        if self.integers.size and (x[self.integers] % 1).any():
            raise ValueError(f"evolve rounds no integers, but initialise or vary gave x = {x}.")
        if self.problem.vectorized:
            return _usable(x, self.reader.many(self.problem.fun(x[None].copy()), 1)[0])
        return _usable(x, self.reader.one(self.problem.fun(x.copy())))

    def evaluate_all(self, X: Array) -> Solutions:
        """The same for each row of X."""
        if self.address:
            F = self.problem.fun(X)
            if np.abs(F).max() <= HUGE:
                return Solutions(X, F, np.zeros(len(X)))
        return gather([(x, *self.evaluate(x)) for x in X])

    def in_users_signs(self, solutions: Solutions) -> Solutions:
        """Solutions with any maximised objectives turned back."""
        return solutions._replace(F=solutions.F * self.reader.signs)


def _found_problem(problem: Any) -> Problem:
    if isinstance(problem, str):
        return get_problem(problem)
    if not isinstance(problem, Problem):
        raise ValueError(
            f"evolve needs a problem's name or an adaw.Problem, not {problem!r:.60}. "
            "adaw.minimize takes a function and its bounds, or a pymoo problem."
        )
    return problem


def _usable(x: Array, answer: Answer) -> tuple[Array, float]:
    if isinstance(answer, Failure):
        raise EvaluationError(x)
    return np.array(answer[0]), answer[1]
