"""What every run has, whichever loop makes it: its sizes, its search, its history and result."""

import math
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from adaw._core.checks import whole
from adaw._core.pareto import Solutions, gather
from adaw.algorithms import adaw as heart
from adaw.algorithms._protocol import (
    EvaluationError,
    checked_population,
    default_evaluations,
    default_population,
    has_own_sample,
)
from adaw.algorithms.base import Plan, Search
from adaw.extras._driver.results.result import Result, Snapshot, best_of
from adaw.extras._driver.run.settings import Setup
from adaw.problems import Problem

FEW_GENERATIONS = 10


class Course:
    """A run as far as it has come. A generation ends after every N evaluations, failed or not."""

    _earlier = 0  # the successes in its prior
    _untried = math.inf  # the designs that it could ask for

    def __init__(self, setup: Setup) -> None:
        self.algorithm, self._space, self._reader, self._settings, history = setup
        self._planner = self.algorithm or heart.AdaW()  # it may choose another algorithm
        self._population = self._settings["population"]
        self._evaluations = self._settings["evaluations"]
        self._spent = 0
        self._search: Any = None
        self._history: list[Snapshot] = []
        self._is_recorded = _read_history(history)

    def _plan(self, n_obj: int = 2) -> Plan:
        """It is made for the first budget, so that a longer run keeps it."""
        budget = self._settings["evaluations"] or default_evaluations(n_obj)
        return self._planner.plan(budget, len(self._space.lower), default_population(n_obj))

    def _fit(self, n_obj: int) -> None:
        """Set size and budget. Until the objectives are known, these are the defaults for two."""
        plan = self._plan(n_obj)
        budget = self._evaluations or default_evaluations(n_obj)
        size = self._population or plan.population
        if self._population is None and budget + self._earlier >= default_population(2):
            size = min(size, budget + self._earlier)
        self._size = checked_population(size, len(self._space.lower))
        self._first = plan.sample or self._size  # the size of the first sample
        if self.algorithm is not None:
            self.algorithm = plan.algorithm
            what = "the population less the prior" if self._earlier else "the population"
            advice = 'Raise evaluations, lower population, or use algorithm="auto".'
            self._require(budget, self._first - self._earlier, what, advice)
        self._require(budget, len(self._settings["x0"]), "the rows of x0", "Raise evaluations.")
        self.budget = int(min(budget, self._untried))

    def _require(self, budget: int, least: int, what: str, advice: str) -> None:
        if budget < min(least, self._untried):
            raise ValueError(
                f"The budget of {budget} evaluations is below {what}, {least}. {advice}"
            )

    def warn_if_short(self) -> None:
        """Say so if the default algorithm and population have too little budget."""
        is_default = self.algorithm == heart.AdaW() and self._population is None
        if is_default and self.budget < FEW_GENERATIONS * self._size and not self.exhaustive:
            warnings.warn(
                f"{self.budget} evaluations give AdaW's population of {self._size} fewer than "
                f"{FEW_GENERATIONS} generations, which is little better than a random search. "
                'algorithm="auto" suits the method to the budget.',
                stacklevel=6,
            )

    @property
    def exhaustive(self) -> bool:
        """Whether the budget covers every design that there is."""
        return self.budget == self._untried

    @property
    def done(self) -> bool:
        """Whether the budget is spent."""
        return self._spent == self.budget

    @property
    def _generation(self) -> int:
        """The number of finished generations."""
        if self.done:
            return math.ceil(self._spent / self._size)
        return self._spent // self._size

    def progress(self) -> tuple[int, int, int]:
        """The evaluations that the search has been given, the budget, and the generations."""
        return self._spent, self.budget, self._generation

    def _keep_history(self, generation: int) -> None:
        if self._is_recorded(generation, self.done):
            search = self._search
            state = (
                self._shown(search.outcome()),
                search.weights.copy(),
                self._shown(search.archive),
            )
            self._history.append(Snapshot(generation, self._spent, *state))

    def _shown(self, solutions: Solutions | None) -> Any:
        """A copy in the user's numbers and signs."""
        if solutions is None:
            return None
        X, F, V = solutions
        return Solutions(self._space.numbers(X.copy()), F * self._reader.signs, V.copy())

    def result(self, unused: Any = ()) -> Result:
        """The run so far, with any (x, f, violation) that no search has been given yet."""
        signs = self._reader.signs
        known = Solutions(
            np.empty((0, len(self._space.lower))), np.empty((0, len(signs))), np.empty(0)
        )
        if unused:
            known = gather(unused)
        population = known
        weights = None
        if search := self._search:
            population = search.outcome()
            weights = search.weights.copy()
            known = population.join(known)
            if not search.steady:  # what has not yet had its effect is not to be lost
                known = known.join(search.children())
        best = known.front(repeats=True)
        description = self._settings["algorithm"]
        if self.algorithm is None:
            population = best
        elif self.algorithm is not self._planner:
            choice = {"population": self._size, "chosen_by": description["name"]}
            description = self.algorithm.describe() | choice
        return Result(
            *best_of(self._shown(best)),
            population=self._shown(population),
            weights=weights,
            evaluations=self._spent,
            failures=0,
            finished=self.done,
            seed=self._settings["seed"],
            algorithm=description,
            maximize=signs < 0,
            history=tuple(self._history),
            variables=self._space.variables,
            n_constraints=self._reader.n_constraints,
        )


class Evolved(Course):
    """The paper's protocol on a built-in problem: `evolve` makes the run, and this looks on."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._fit(self._settings["n_obj"])

    def make(self, problem: Problem, report: Callable[[], None]) -> bool:
        """Whether `evolve` could. It has no other first sample, and no way past a failure in it."""

        def watch(search: Search, generation: int) -> None:
            self._search = search
            self._spent = min(generation * self._size, self.budget)
            self._keep_history(generation)
            report()

        if self._plan().sample or has_own_sample(self.algorithm):
            return False
        self.warn_if_short()
        try:
            heart.evolve(
                problem,
                self._planner,
                evaluations=self.budget,
                population=self._size,
                seed=self._settings["seed"],
                watch=watch,
            )
        except EvaluationError:
            if self._spent:
                raise
        return self.done


def _read_history(history: Any) -> Callable[[int, bool], bool]:
    """A test of (generation, whether it is the last) for being recorded."""
    if history is None or isinstance(history, bool):
        return lambda generation, last: bool(history)
    if isinstance(history, numbers.Real):
        every = whole("history", history, 1)
        return lambda generation, last: generation == 1 or generation % every == 0 or last
    chosen = {whole("A generation in history", generation, 1) for generation in history}
    return lambda generation, last: generation in chosen
