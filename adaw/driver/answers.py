"""Turning what a user's function returns into objectives to minimise and a total violation."""

import math
from typing import Any, NamedTuple

import numpy as np

from adaw.checks import MAX_OBJECTIVES, flags, whole
from adaw.problems.answers import many_rows, one_row, split_answer

HUGE = 1e100  # a value this large is a failure too: distances between such points would overflow


class Failure(NamedTuple):
    """An evaluation without a usable answer."""

    cause: str


Answer = tuple[list[float], float] | Failure  # objectives and violation
NOT_FINITE = Failure("a value was NaN, infinite or beyond ±1e100")


class AnswerReader:
    """Checks answers, and learns the number of objectives from the first good one."""

    def __init__(self, n_obj: int | None, n_constraints: int, maximize: Any) -> None:
        self.n_constraints = whole("n_constraints", n_constraints, 0)
        self.maximize = maximize
        self.n_obj: int | None = None
        self.signs, self.flipped = np.ones(0), False
        flags("maximize", maximize, np.size(maximize), "objective")
        if n_obj is not None or np.ndim(maximize) == 1:
            self.learn(len(maximize) if n_obj is None else n_obj)

    def learn(self, n_obj: int) -> None:
        self.n_obj = whole("The number of objectives", n_obj, 2, MAX_OBJECTIVES)
        self.signs = np.where(flags("maximize", self.maximize, self.n_obj, "objective"), -1.0, 1.0)
        self.flipped = bool((self.signs < 0).any())

    def one(self, answer: Any) -> Answer:
        """The answer for one design: objectives, or (objectives, g) under constraints."""
        violation = 0.0
        if self.n_constraints:
            answer, constraints = split_answer(answer, self.n_constraints)
            g = one_row(constraints, self.n_constraints, "constraints")
            if not math.hypot(*g) < HUGE:
                return NOT_FINITE
            violation = math.fsum(value for value in g if value > 0)
        f = one_row(answer, self.n_obj, "objectives")
        if not math.hypot(*f) < HUGE:
            return NOT_FINITE
        if self.n_obj is None:
            self.learn(len(f))
        return ((f * self.signs).tolist() if self.flipped else f), violation

    def many(self, answer: Any, rows: int) -> list[Answer]:
        """The answers for a batch: F, or (F, G) under constraints, with a row a design."""
        if not self.n_constraints:
            return [self.one(f) for f in many_rows(answer, rows, self.n_obj, "objectives")]
        F, G = split_answer(answer, self.n_constraints)
        F = many_rows(F, rows, self.n_obj, "objectives")
        G = many_rows(G, rows, self.n_constraints, "constraints")
        return [self.one(pair) for pair in zip(F, G)]
