"""Making one run of a study. The paper's need only `evolve`; all others load an extra."""

import time
import traceback
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from adaw._core.checks import Array, Fields
from adaw._core.geometry import spans
from adaw._core.pareto import Solutions
from adaw._shared.stored import environment
from adaw.algorithms._description import heart_edits
from adaw.algorithms.adaw import evolve
from adaw.algorithms.base import Algorithm, Search
from adaw.indicators import igd
from adaw.problems import Problem
from adaw.problems._answers import AnswerReader, Failure
from adaw.study._clock import Clock
from adaw.study._jobs import PLANNED_HERE, Job, needs_driver
from adaw.study._lookup import driver, foreign, is_users, parts_in
from adaw.study._store import SECONDS, StoredRun

States = list[tuple[int, Solutions]]  # populations, each with the evaluations spent by then
_checked: set[tuple[str, str, str]] = set()  # the cells, by command, whose code this worker has


class Outcome(NamedTuple):
    """A finished run, or why there is none."""

    stored: Any  # a StoredRun, or what the job's `work` returned; None if it failed
    cause: str = ""
    details: str = ""
    seconds: float = 0.0


def attempt(job: Job) -> Outcome:
    """Run a job. Its failure is reported, not raised, so that the others finish."""
    start = time.perf_counter()
    try:
        _check_code(job)
        return Outcome((job.work or compute)(job), seconds=time.perf_counter() - start)
    except (Exception, SystemExit) as error:
        # Not `format_tb`: it parses with `ast`, which is unsafe on a cluster's threads.
        frames = traceback.extract_tb(error.__traceback__, limit=-3)
        details = "".join(f"  {f.filename}:{f.lineno}, in {f.name}: {f.line}\n" for f in frames)
        return Outcome(None, f"{type(error).__name__}: {error}", details)


def _check_code(job: Job) -> None:
    """A worker imports the code for itself. Refuse to run other code than the command has."""
    key = job.command, job.problem.name, job.algorithm.name
    if job.command in PLANNED_HERE or key in _checked:
        return
    uses = [job.problem.use, job.algorithm.use, *parts_in(job.algorithm.parameters).values()]
    is_imported = all(isinstance(use, str) for use in uses)  # an object is sent along
    for side, ours in job.fingerprints().items():
        for name in ours | job.code[side]:
            is_other = ours.get(name) != job.code[side].get(name)
            if is_other and (is_imported or name.startswith("adaw.")):
                raise RuntimeError(
                    f"The worker has another {name} than the command. If its file was saved "
                    "meanwhile, start again. If it was replaced by assignment, give jobs=1."
                )
    _checked.add(key)


def compute(job: Job) -> StoredRun:
    """Make the run. On a user's problem, a cell's first run also stores what witness.py needs."""
    problem = job.find_problem()
    heart_edits()  # a process parses our source once, which is no part of its first run's time
    with Clock() as clock:
        final, counts, states = _run(job, problem)
    record: Fields = {"run": job.run, "seed": job.seed, **counts}
    if job.timed:
        record[SECONDS] = round(clock.seconds, 6)
    if job.settings["trace"] and problem.has_front:
        front = problem.front() * problem.signs
        sets = [(spent, F[V == 0]) for spent, (_, F, V) in states]
        record["trace"] = [[spent, igd(F, front) if len(F) else None] for spent, F in sets]
    record["environment"] = {**environment(), **_pymoo_version(job)}
    if job.run == 1 and is_users(job.problem.use):
        # Early designs show an edit that makes no difference at the optimum.
        record["designs"] = witness_rows(*(states[0][1] if states else final))
        if problem.n_constraints:  # a limit can move without changing a violation
            for x, values in record["designs"]:
                values += values_at(problem, np.array([x]))[0, len(values) :].tolist()
        if job.takes_users_code:
            with suppress(Exception):  # it suits only their own problem
                record["probe"] = probe(job)
    X = final.X if job.keep_designs else None
    return StoredRun(final.F, X, final.V if final.V.any() else None, record)


def _run(job: Job, problem: Problem) -> tuple[Solutions, Fields, States]:
    """The final population, counts of evaluations, and earlier states; all minimised."""
    algorithm = job.find_algorithm()
    budget = job.settings["evaluations"]
    size = job.settings["population"]
    points = job.settings["trace"]
    if not isinstance(algorithm, Algorithm):
        return foreign().run_foreign(algorithm, problem, budget, size, job.seed, points)
    batch = job.settings["batch_size"]
    every = points and max(1, budget // size // points)
    if batch > 1 or needs_driver(job.problem.use, problem, algorithm, budget):
        return (
            driver().StudyRun(problem, algorithm, budget, size, job.seed, every or [1]).make(batch)
        )
    states = []

    def watch(search: Search, generation: int) -> None:
        if every and (generation in (1, search.generations) or generation % every == 0):
            population = Solutions(*map(np.copy, search.outcome()))
            states.append((min(generation * size, budget), population))

    sizes = {"evaluations": budget, "population": size}
    final = evolve(problem, algorithm, seed=job.seed, watch=watch, **sizes)
    return final, {"evaluations": budget, "failures": 0}, states


def witness_rows(X: Array, F: Array, V: Array | None) -> list[Any]:
    """Two designs from within a population, each with its objectives and its violation."""
    values = np.column_stack([F, np.zeros(len(F)) if V is None else V])
    return [[X[i].tolist(), values[i].tolist()] for i in (len(X) // 3, 2 * len(X) // 3)]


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
    problem = job.find_problem()
    *box, is_whole = driver().box_of(problem)
    optima = np.random.default_rng(0).random((len(problem.signs), problem.n_var))
    span = spans(np.array(box))

    def cheap(x: Array) -> Any:
        f = np.square((x - box[0]) / span - optima).mean(axis=1)
        if problem.n_constraints:
            return f, np.full(problem.n_constraints, 0.1 - f[0])  # they cut off an optimum
        return f

    stand_in = Problem(cheap, np.transpose(box), problem.n_obj, problem.n_constraints, is_whole)
    return sha256(_run(job, stand_in)[0].F.tobytes()).hexdigest()[:12]


def _pymoo_version(job: Job) -> dict[str, str]:
    uses = (job.settings[part]["use"] for part in ("problem", "algorithm"))
    return {"pymoo": version("pymoo")} if any(use.startswith("pymoo") for use in uses) else {}
