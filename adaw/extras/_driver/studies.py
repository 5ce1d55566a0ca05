"""All that a study needs of the driver: a problem, its box, and a run that allows repeats."""

from typing import Any

import numpy as np

from adaw._core.checks import Array
from adaw._core.pareto import Solutions
from adaw.algorithms.base import Algorithm
from adaw.extras._driver.evaluating.evaluator import Evaluator
from adaw.extras._driver.evaluating.loop import drive
from adaw.extras._driver.problems import as_problem as as_problem
from adaw.extras._driver.run.ledger import Ledger
from adaw.extras._driver.run.settings import set_up
from adaw.extras._driver.space.box import Space
from adaw.problems import Problem


def box_of(problem: Problem) -> Array:
    """Three rows: where a search has each variable's bounds, and whether it is whole."""
    space = Space(problem.bounds, problem.integrality)
    return np.array([space.lower, space.upper, space.integer], "<f8")


class StudyRun:
    """A run that is ready to be made. Bad bounds or sizes are refused at once."""

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        budget: int,
        size: int,
        seed: int,
        history: Any,
    ) -> None:
        setup = set_up(problem, algorithm, budget, size, seed, history).started("reals")
        self._signs = problem.signs
        self._ledger = Ledger(setup, record=False)
        self._evaluator = Evaluator(problem, setup)

    def make(self, batch: int) -> tuple[Solutions, dict[str, int], list[tuple[int, Solutions]]]:
        """The final population, counts of evaluations, and earlier states; all minimised."""

        def minimised(solutions: Solutions) -> Solutions:
            return solutions._replace(F=solutions.F * self._signs)

        result = drive(self._ledger, self._evaluator, batch)
        counts = {"evaluations": result.evaluations, "failures": result.failures}
        states = [(state.evaluations, minimised(state.population)) for state in result.history]
        return minimised(result.population), counts, states
