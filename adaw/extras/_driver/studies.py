"""The driver as a study uses it: one run under the paper's protocol, with repeats."""

from typing import Any

import numpy as np

from adaw._core.checks import Array
from adaw._core.pareto import Solutions
from adaw.algorithms.base import Algorithm
from adaw.extras._driver.evaluating.evaluator import Evaluator
from adaw.extras._driver.evaluating.loop import drive
from adaw.extras._driver.run.ledger import Ledger
from adaw.extras._driver.run.settings import describe_run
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
        space = Space(problem.bounds, problem.integrality, repeats="reals")
        about = {key: getattr(problem, key) for key in ("n_obj", "n_constraints", "maximize")}
        settings = describe_run(
            space, algorithm, evaluations=budget, population=size, seed=seed, **about
        )
        self._problem = problem
        self._ledger = Ledger(algorithm, space, settings, history=history, record=False)

    def make(self, batch: int) -> tuple[Solutions, dict[str, int], list[tuple[int, Solutions]]]:
        """The final population, counts of evaluations, and earlier states; all minimised."""

        def minimised(solutions: Solutions) -> Solutions:
            return solutions._replace(F=solutions.F * self._problem.signs)

        evaluator = Evaluator(self._problem, 1, "threads", "raise", None)
        result = drive(self._ledger, evaluator, batch)
        counts = {"evaluations": result.evaluations, "failures": result.failures}
        states = [(state.evaluations, minimised(state.population)) for state in result.history]
        return minimised(result.population), counts, states
