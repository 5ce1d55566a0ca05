"""From a study to the jobs that it stands for."""

import json
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

from adaw._core.checks import AnyFunction, Fields
from adaw._shared.older import present_use
from adaw._shared.stored import differences, digests_from, is_variant
from adaw.algorithms import ALGORITHMS
from adaw.algorithms._protocol import (
    checked_population,
    default_evaluations,
    default_population,
    has_own_sample,
)
from adaw.algorithms.adaw import MOEAD
from adaw.algorithms.base import Algorithm
from adaw.indicators import INDICATORS
from adaw.problems import Problem
from adaw.problems.base import Compiled
from adaw.study._lookup import (
    algorithm_code,
    driver,
    find_algorithm,
    find_problem,
    forget_edited,
    identity,
    is_users,
    problem_code,
)
from adaw.study._spec import Entry, Study
from adaw.study._store import Cell, cell_path

PLANNED_HERE: set[str] = set()  # the commands that this process has given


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
        use = present_use(about["use"])
        wanted = self.settings["algorithm"]["parameters"]
        parameters = {**(self.defaults or {}), **about.get("parameters", {})}
        if self.defaults:
            parameters = digests_from(wanted, parameters)
        if any_revision and parameters.get("revision", 1) < self.revision:
            parameters["revision"] = self.revision
        stored = {**stored, "algorithm": {**about, "use": use, "parameters": parameters}}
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

    def find_algorithm(self) -> Any:
        """Its algorithm."""
        return find_algorithm(self.algorithm.use, self.algorithm.parameters, self.folder)

    def fingerprints(self) -> Fields:
        """Those of its problem and its algorithm, as this process has them."""
        entry = self.algorithm
        return {
            "problem": problem_code(self.problem.use, self.find_problem()),
            "algorithm": algorithm_code(entry.use, entry.parameters, self.find_algorithm()),
        }

    def __str__(self) -> str:
        return f"{self.algorithm.name} on {self.problem.name}, run {self.run}"


def is_outdated(cell: Cell) -> bool:
    """Whether its runs are of an earlier revision of one of our algorithms."""
    use = present_use(cell.settings["algorithm"]["use"])
    return use in ALGORITHMS and cell.revision < ALGORITHMS[use].revision


def plan(study: Study) -> Iterator[Job]:
    """A job for each cell, with no run number yet. A bad entry raises here."""
    forget_edited(study.folder)
    command = uuid4().hex
    algorithms = [find_algorithm(a.use, a.parameters, study.folder) for a in study.algorithms]
    codes = {
        a.name: algorithm_code(a.use, a.parameters, found)
        for a, found in zip(study.algorithms, algorithms)
    }
    PLANNED_HERE.add(command)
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
            try:  # bad bounds and sizes are refused now, and not in every run
                usual = ours.plan(budget, problem.n_var, default_population(m)).population
                size = a.population or p.population or study.population or usual
                if needs_driver(p.use, problem, ours, budget):
                    driver().StudyRun(problem, ours, budget, size, seed=0, history=False)
                elif budget < checked_population(size, problem.n_var):
                    raise ValueError(
                        f"The budget of {budget} evaluations is below the population, {size}."
                    )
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
    box = driver().box_of(problem)
    return about | {
        "bounds and integrality": sha256(box.tobytes()).hexdigest()[:12],
        "n_constraints": problem.n_constraints,
        "maximize": (problem.signs < 0).tolist(),
    }


def needs_driver(use: Any, problem: Problem, algorithm: Algorithm, budget: int) -> bool:
    """Whether a run needs more than `evolve` offers."""
    if is_users(use) or not isinstance(problem.fun, Compiled):
        return True
    chosen = algorithm.plan(budget, problem.n_var, default_population(problem.n_obj or 2))
    return bool(chosen.sample) or has_own_sample(chosen.algorithm)
