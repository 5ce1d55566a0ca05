"""From a study to the jobs that it stands for, and the running of one job."""

import json
import time
import traceback
from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from adaw.algorithms import ALGORITHMS
from adaw.algorithms.adaw import MOEAD
from adaw.algorithms.base import Algorithm
from adaw.algorithms.description import heart_edits
from adaw.algorithms.protocol import default_evaluations, default_population
from adaw.checks import AnyFunction, Array, Fields
from adaw.core.geometry import spans
from adaw.core.pareto import Solutions
from adaw.extras.driver.evaluator import Evaluator
from adaw.extras.driver.ledger import Ledger
from adaw.extras.driver.loop import drive
from adaw.extras.driver.settings import describe_run
from adaw.extras.driver.space import Space
from adaw.extras.stored import differences, digests_from, environment, is_variant
from adaw.indicators import INDICATORS, igd
from adaw.problems import Problem
from adaw.problems.answers import AnswerReader, Failure
from adaw.study.clock import Clock
from adaw.study.foreign import run_foreign
from adaw.study.lookup import (
    algorithm_code,
    find_algorithm,
    find_problem,
    forget_edited,
    identity,
    is_users,
    parts_in,
    problem_code,
)
from adaw.study.spec import Entry, Study
from adaw.study.store import SECONDS, Cell, StoredRun, cell_path

_checked: set[Any] = set()  # the commands, and the cells of others, whose code this process has


class Job(NamedTuple):
    """One run. It carries all that a worker needs, so workers share no disk."""

    problem: Entry
    algorithm: Entry
    settings: Fields
    folder: Path
    code: Fields  # the fingerprints of its problem and its algorithm
    defaults: Fields | None = None  # of the algorithm's parameters
    run: int = 0
    keep_designs: bool = True
    work: AnyFunction | None = None  # what to call on it, in place of `compute`
    timed: bool = False  # whether the study asks for seconds
    command: str = ""  # tells the command that planned it from all others

    @property
    def seed(self) -> int:
        """From the run's identity alone, so that order and workers make no difference."""
        key = json.dumps([self.settings["seed"], self.problem.name, self.algorithm.name, self.run])
        return int(sha256(key.encode()).hexdigest()[:8], 16)

    @property
    def revision(self) -> int:
        """That of its algorithm."""
        return self.settings["algorithm"]["parameters"].get("revision", 1) if self.defaults else 1

    def changes(self, stored: Fields, *, any_revision: bool = False) -> str:
        """How a cell's stored settings differ from this job's; empty if its runs can be used."""
        about = stored["algorithm"]
        wanted = self.settings["algorithm"]["parameters"]
        parameters = {**(self.defaults or {}), **about.get("parameters", {})}
        if self.defaults:
            parameters = digests_from(wanted, parameters)
        if any_revision and parameters.get("revision", 1) < self.revision:
            parameters["revision"] = self.revision
        stored = {**stored, "algorithm": {**about, "parameters": parameters}}
        return differences(stored, self.settings)

    @property
    def takes_users_code(self) -> bool:
        """Whether its algorithm is the user's own, or a variant of one of ours."""
        return is_users(self.algorithm.use) or is_variant(self.settings["algorithm"]["parameters"])

    @property
    def stored_code(self) -> Fields | None:
        """Its fingerprints as a cell keeps them: not at all, if it runs only shipped code."""
        if any(self.code.values()):
            return self.code
        return None

    def path(self, folder: Path) -> Path:
        """Where a study's folder has its cell."""
        return cell_path(folder, self.problem.name, self.algorithm.name)

    def find_problem(self) -> Problem:
        """Its problem, made anew."""
        return find_problem(self.problem.use, self.problem.parameters, self.folder)

    def __str__(self) -> str:
        return f"{self.algorithm.name} on {self.problem.name}, run {self.run}"


class Outcome(NamedTuple):
    """A finished run, or why there is none."""

    stored: Any  # a StoredRun, or what the job's `work` returned; None if it failed
    cause: str = ""
    details: str = ""
    seconds: float = 0.0


def is_outdated(cell: Cell) -> bool:
    """Whether its runs are of an earlier revision of one of our algorithms."""
    use = cell.settings["algorithm"]["use"]
    kinds = (k for k in ALGORITHMS.values() if use in (k.name, identity(k)))
    return any(cell.revision < kind.revision for kind in kinds)


def plan(study: Study) -> Iterator[Job]:
    """A job for each cell, with no run number yet. A bad entry raises here."""
    forget_edited(study.folder)
    command = uuid4().hex
    algorithms = [find_algorithm(a.use, a.parameters, study.folder) for a in study.algorithms]
    codes = {
        a.name: algorithm_code(a.use, a.parameters, found)
        for a, found in zip(study.algorithms, algorithms)
    }
    _checked.add(command)
    stored = [_stored_parameters(a, found) for a, found in zip(study.algorithms, algorithms)]
    for p in study.problems:
        problem = find_problem(p.use, p.parameters, study.folder)
        m = problem.n_obj or 2
        of_problem = problem_code(p.use, problem)
        about = problem_settings(p, problem)
        if (
            study.indicators[0] in INDICATORS
            and m > INDICATORS[study.indicators[0]].most_objectives
        ):
            raise ValueError(
                f"{p.name} has too many objectives for {study.indicators[0]} to come first. "
                "Use hypervolume_estimate."
            )
        for a, found, (parameters, defaults) in zip(study.algorithms, algorithms, stored):
            if a.problems is not None and p.name not in a.problems:
                continue
            budget = a.evaluations or p.evaluations or study.evaluations or default_evaluations(m)
            budget = round(budget * a.budget)
            ours = found if isinstance(found, Algorithm) else MOEAD()
            try:  # let the driver refuse bad bounds and sizes now, and not in every run
                usual = ours.plan(budget, problem.n_var, default_population(m)).population
                size = a.population or p.population or study.population or usual
                _ledger(problem, ours, budget, size, seed=0)
            except ValueError as error:
                raise ValueError(f"{a.name} on {p.name}: {error}") from None
            settings = {
                "problem": about,
                "algorithm": {"use": identity(a.use), "parameters": parameters},
                "evaluations": budget,
                "population": size,
                "batch_size": a.batch_size,
                "seed": study.seed,
                "trace": study.trace,
            }
            code = {"problem": of_problem, "algorithm": codes[a.name]}
            yield Job(
                p, a, settings, study.folder, code, defaults, timed=study.timed, command=command
            )


def _stored_parameters(entry: Entry, algorithm: Any) -> tuple[Fields, Fields]:
    """The parameters to store with a run, and the defaults of any that an older run lacks."""
    if not isinstance(algorithm, Algorithm):
        return entry.parameters, {}
    described = {key: value for key, value in algorithm.describe().items() if key != "name"}
    return described, algorithm.defaults()


def problem_settings(entry: Entry, problem: Problem) -> Fields:
    """What a run stores of its problem: of a user's, all that can be seen without calling it."""
    about = {"use": identity(entry.use), "parameters": entry.parameters, "n_obj": problem.n_obj}
    if not is_users(entry.use):
        return about
    space = Space(problem.bounds, problem.integrality)
    box = np.array([space.lower, space.upper, space.integer], "<f8")
    return about | {
        "bounds and integrality": sha256(box.tobytes()).hexdigest()[:12],
        "n_constraints": problem.n_constraints,
        "maximize": (problem.signs < 0).tolist(),
    }


def _ledger(
    problem: Problem, algorithm: Algorithm, budget: int, size: int, seed: int, history: Any = False
) -> Ledger:
    """A run under the paper's protocol, in which a design may be evaluated again."""
    space = Space(problem.bounds, problem.integrality, repeats="reals")
    about = {key: getattr(problem, key) for key in ("n_obj", "n_constraints", "maximize")}
    settings = describe_run(
        space, algorithm, evaluations=budget, population=size, seed=seed, **about
    )
    return Ledger(algorithm, space, settings, history=history, record=False)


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


def fingerprints(job: Job) -> Fields:
    """Those of the job's problem and algorithm, as this process has them."""
    use = job.algorithm.use
    parameters = job.algorithm.parameters
    return {
        "problem": problem_code(job.problem.use, job.find_problem()),
        "algorithm": algorithm_code(use, parameters, find_algorithm(use, parameters, job.folder)),
    }


def _check_code(job: Job) -> None:
    """A worker imports the code for itself. Refuse to run other code than the command has."""
    key = job.command, job.problem.name, job.algorithm.name
    if job.command in _checked or key in _checked:
        return
    uses = [job.problem.use, job.algorithm.use, *parts_in(job.algorithm.parameters).values()]
    is_imported = all(isinstance(use, str) for use in uses)  # an object is sent along
    for side, ours in fingerprints(job).items():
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


def _run(job: Job, problem: Problem) -> tuple[Solutions, Fields, list[tuple[int, Solutions]]]:
    """The final population, counts of evaluations, and earlier states; all minimised."""
    algorithm = find_algorithm(job.algorithm.use, job.algorithm.parameters, job.folder)
    budget, size, points = (job.settings[key] for key in ("evaluations", "population", "trace"))
    if not isinstance(algorithm, Algorithm):
        return run_foreign(algorithm, problem, budget, size, job.seed, points)

    def minimised(solutions: Solutions) -> Solutions:
        return solutions._replace(F=solutions.F * problem.signs)

    history = max(1, budget // size // points) if points else [1]
    ledger = _ledger(problem, algorithm, budget, size, job.seed, history)
    evaluator = Evaluator(problem, 1, "threads", "raise", None)
    result = drive(ledger, evaluator, job.settings["batch_size"])
    counts = {"evaluations": result.evaluations, "failures": result.failures}
    states = [(state.evaluations, minimised(state.population)) for state in result.history]
    return minimised(result.population), counts, states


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
    space = Space(problem.bounds, problem.integrality)
    box = np.array([space.lower, space.upper])
    optima = np.random.default_rng(0).random((len(problem.signs), problem.n_var))
    span = spans(box)

    def cheap(x: Array) -> Any:
        f = np.square((x - space.lower) / span - optima).mean(axis=1)
        if problem.n_constraints:
            return f, np.full(problem.n_constraints, 0.1 - f[0])  # they cut off an optimum
        return f

    stand_in = Problem(cheap, box.T, problem.n_obj, problem.n_constraints, space.integer)
    return sha256(_run(job, stand_in)[0].F.tobytes()).hexdigest()[:12]


def _pymoo_version(job: Job) -> dict[str, str]:
    uses = (job.settings[part]["use"] for part in ("problem", "algorithm"))
    return {"pymoo": version("pymoo")} if any(use.startswith("pymoo") for use in uses) else {}
