"""What a run of a user's code leaves, so that a later change to that code shows by its effect."""

from contextlib import suppress
from hashlib import sha256
from typing import Any

import numpy as np

from adaw._core.checks import Array, Fields
from adaw._core.geometry import spans
from adaw._core.pareto import Solutions
from adaw.problems import Problem
from adaw.problems._answers import AnswerReader, Failure
from adaw.study._jobs import Job
from adaw.study._lookup import driver


def witnesses(job: Job, problem: Problem, population: Solutions) -> Fields:
    """What a cell's first run on a user's problem adds to its record."""
    rows = witness_rows(*population)
    if problem.n_constraints:  # a limit can move without changing a violation
        for x, values in rows:
            values += values_at(problem, np.array([x]))[0, len(values) :].tolist()
    if job.takes_users_code:
        with suppress(Exception):  # it suits only their own problem
            return {"designs": rows, "probe": probe(job)}
    return {"designs": rows}


def witness_rows(X: Array, F: Array, V: Array | None) -> list[Any]:
    """Two designs from within a population, each with its objectives and its violation."""
    values = np.column_stack([F, np.zeros(len(F)) if V is None else V])
    thirds = len(X) // 3, 2 * len(X) // 3
    return [[X[i].tolist(), values[i].tolist()] for i in thirds]


def values_at(problem: Problem, X: Array) -> Array:
    """For each design, its minimised objectives, its violation and its constraints."""
    reader = AnswerReader(problem.n_obj, problem.n_constraints, problem.maximize)
    values = np.full((len(X), len(reader.signs) + 1 + problem.n_constraints), np.nan)
    for i, answer in enumerate(reader.many(problem.evaluate(X), len(X))):
        if not isinstance(answer, Failure):
            values[i] = np.hstack(answer)
    return values


def probe(job: Job) -> str:
    """A digest of the job's run on a cheap problem with the same variables, and as many outputs."""
    problem = job.problem.make()
    *box, is_whole = driver().box_of(problem)
    optima = np.random.default_rng(0).random((len(problem.signs), problem.n_var))
    span = spans(np.array(box))

    def cheap(x: Array) -> Any:
        f = np.square((x - box[0]) / span - optima).mean(axis=1)
        if problem.n_constraints:
            return f, np.full(problem.n_constraints, 0.1 - f[0])  # they cut off an optimum
        return f

    stand_in = Problem(cheap, np.transpose(box), problem.n_obj, problem.n_constraints, is_whole)
    return sha256(job.solve(stand_in)[0].F.tobytes()).hexdigest()[:12]
