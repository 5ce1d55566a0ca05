"""From a study to the jobs that it stands for."""

import json
from collections.abc import Iterator
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import numpy as np

from adaw._core.checks import AnyFunction, Fields
from adaw._core.pareto import Solutions
from adaw._shared.older import present_use
from adaw._shared.stored import differences, digests_from, is_variant
from adaw.algorithms._protocol import (
    checked_population,
    default_evaluations,
    default_population,
    has_own_sample,
)
from adaw.algorithms.adaw import MOEAD, evolve
from adaw.algorithms.base import Algorithm, Plan, Search
from adaw.indicators import INDICATORS
from adaw.problems import Problem
from adaw.problems.base import Compiled
from adaw.study._entries import AlgorithmEntry, ProblemEntry
from adaw.study._lookup import driver, foreign, forget_edited
from adaw.study._spec import Study
from adaw.study._store import Cell, Key, cell_path, read_cell

PLANNED_HERE: set[str] = set()  # the commands that this process has given


class Job(NamedTuple):
    """One run. It carries all that a worker needs, so workers share no disk."""

    problem: ProblemEntry
    algorithm: AlgorithmEntry
    settings: Fields
    code: Fields  # the fingerprints of its problem and its algorithm
    defaults: Fields  # of the algorithm's parameters, if it is one of ours
    timed: bool = False  # whether the study asks for seconds
    command: str = ""  # tells the command that planned it from all others
    run: int = 0
    keep_designs: bool = True
    work: AnyFunction | None = None  # what to call on it, in place of `compute`

    @property
    def key(self) -> Key:
        """That of its cell."""
        return self.problem.name, self.algorithm.name

    @property
    def seed(self) -> int:
        """From the run's identity alone, so that order and workers make no difference."""
        text = json.dumps([self.settings["seed"], *self.key, self.run])
        return int(sha256(text.encode()).hexdigest()[:8], 16)

    @property
    def parameters(self) -> Fields:
        """Those of its algorithm, as a run stores them."""
        return self.settings["algorithm"]["parameters"]

    @property
    def revision(self) -> int:
        """That of its algorithm."""
        return self.parameters.get("revision", 1) if self.defaults else 1

    def changes(self, stored: Fields, *, any_revision: bool = False) -> str:
        """How a cell's stored settings differ from this job's; empty if its runs can be used."""
        parameters = self.defaults | stored["algorithm"].get("parameters", {})
        if self.defaults:
            parameters = digests_from(self.parameters, parameters)
        if any_revision and parameters.get("revision", 1) < self.revision:
            parameters["revision"] = self.revision
        algorithm = {"use": present_use(stored["algorithm"]["use"]), "parameters": parameters}
        return differences(stored | {"algorithm": algorithm}, self.settings)

    @property
    def takes_users_code(self) -> bool:
        """Whether its algorithm is the user's own, or a variant of one of ours."""
        return self.algorithm.is_users or is_variant(self.parameters)

    def doubts_algorithm(self, cell: Cell) -> bool:
        """Whether a user's algorithm made the cell's runs, and should still make them."""
        is_own = self.takes_users_code or is_variant(cell.parameters)
        return is_own and cell.revision == self.revision

    @property
    def stored_code(self) -> Fields | None:
        """Its fingerprints as a cell keeps them: not at all, if it runs only shipped code."""
        if any(self.code.values()):
            return self.code
        return None

    def edits_ours(self, side: str) -> bool:
        """Whether our own code was edited for its "problem", or for its "algorithm"."""
        return any(name.startswith("adaw.") for name in self.code[side])

    def fingerprints(self) -> Fields:
        """Those of its problem and its algorithm, as this process has them."""
        return {"problem": self.problem.fingerprint(), "algorithm": self.algorithm.fingerprint()}

    def path(self, folder: Path) -> Path:
        """Where a study's folder has its cell."""
        return cell_path(folder, *self.key)

    def stored(self, folder: Path) -> Cell:
        """Its cell, as a study's folder has it so far."""
        if self.path(folder).exists():
            return read_cell(self.path(folder))
        return Cell(*self.key, self.settings, code=self.stored_code)

    def solve(self, problem: Problem) -> tuple[Solutions, Fields, list[tuple[int, Solutions]]]:
        """Run its algorithm. The paper's need only `evolve`; all others load an extra.

        Returns the final population, counts of evaluations, and earlier populations with the
        evaluations spent by then. Every objective is minimised.
        """
        algorithm = self.algorithm.make()
        budget = self.settings["evaluations"]
        size = self.settings["population"]
        points = self.settings["trace"]
        if not isinstance(algorithm, Algorithm):
            return foreign().run_foreign(algorithm, problem, budget, size, self.seed, points)
        batch = self.settings["batch_size"]
        every = points and max(1, budget // size // points)
        if batch > 1 or self.problem.is_users or _needs_driver(problem, algorithm, budget):
            run = driver().StudyRun(problem, algorithm, budget, size, self.seed, every or [1])
            return run.make(batch)
        states = []

        def watch(search: Search, generation: int) -> None:
            if every and (generation in (1, search.generations) or generation % every == 0):
                population = Solutions(*map(np.copy, search.outcome()))
                states.append((min(generation * size, budget), population))

        final = evolve(
            problem, algorithm, evaluations=budget, population=size, seed=self.seed, watch=watch
        )
        return final, {"evaluations": budget, "failures": 0}, states

    def __str__(self) -> str:
        return f"{self.algorithm.name} on {self.problem.name}, run {self.run}"


def plan(study: Study) -> Iterator[Job]:
    """A job for each cell, with no run number yet. A bad entry raises here."""
    forget_edited(study.folder)
    command = uuid4().hex
    PLANNED_HERE.add(command)
    codes = {column: column.fingerprint() for column in study.algorithms}
    first = study.indicators[0]
    for row in study.problems:
        problem = row.make()
        of_problem = row.fingerprint()
        about = row.settings()
        if first in INDICATORS and about["n_obj"] > INDICATORS[first].most_objectives:
            raise ValueError(
                f"{row.name} has too many objectives for {first} to come first. "
                "Use hypervolume_estimate."
            )
        for column in study.algorithms:
            if column.problems is not None and row.name not in column.problems:
                continue
            algorithm = column.make()
            if isinstance(algorithm, Algorithm):
                parameters = algorithm.describe()
                del parameters["name"]
                defaults = algorithm.defaults()
            else:
                parameters = column.parameters
                defaults = {}
                algorithm = MOEAD()  # whose sizes it gets
            budget = column.evaluations or row.evaluations or study.evaluations
            budget = round(column.budget * (budget or default_evaluations(about["n_obj"])))
            size = column.population or row.population or study.population
            try:  # bad bounds and sizes are refused now, and not in every run
                size = size or _plan_of(algorithm, problem, budget).population
                if row.is_users or _needs_driver(problem, algorithm, budget):
                    driver().StudyRun(problem, algorithm, budget, size, seed=0, history=False)
                elif budget < checked_population(size, problem.n_var):
                    raise ValueError(
                        f"The budget of {budget} evaluations is below the population, {size}."
                    )
            except ValueError as error:
                raise ValueError(f"{column.name} on {row.name}: {error}") from None
            settings = {
                "problem": about,
                "algorithm": {"use": column.identity, "parameters": parameters},
                "evaluations": budget,
                "population": size,
                "batch_size": column.batch_size,
                "seed": study.seed,
                "trace": study.trace,
            }
            code = {"problem": of_problem, "algorithm": codes[column]}
            yield Job(row, column, settings, code, defaults, study.timed, command)


def _plan_of(algorithm: Algorithm, problem: Problem, budget: int) -> Plan:
    return algorithm.plan(budget, problem.n_var, default_population(problem.n_obj or 2))


def _needs_driver(problem: Problem, algorithm: Algorithm, budget: int) -> bool:
    """Whether a run needs more than `evolve` offers."""
    if not isinstance(problem.fun, Compiled):
        return True
    chosen = _plan_of(algorithm, problem, budget)
    return bool(chosen.sample) or has_own_sample(chosen.algorithm)
