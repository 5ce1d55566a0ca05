"""The problems, algorithms and indicators that a study lists. docs/studies.md has their keys."""

from dataclasses import dataclass, field
from hashlib import sha256
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from adaw._core.checks import Array, Fields
from adaw._shared.fingerprint import fingerprint
from adaw.algorithms.base import Algorithm
from adaw.indicators import Indicator
from adaw.problems import PROBLEMS, Problem
from adaw.study._lookup import (
    built_in_definition,
    driver,
    find_algorithm,
    find_indicator,
    find_problem,
    identity,
    noting_imports,
    parts_in,
)


@dataclass(frozen=True, eq=False)
class Entry:
    """What every entry has."""

    name: str
    use: Any
    folder: Path  # where its modules and relative paths are looked for
    parameters: Fields = field(default_factory=dict)
    evaluations: int | None = None
    population: int | None = None
    family: str | None = None  # in a grid, its name without the number of objectives

    @property
    def identity(self) -> str:
        """How a stored run names it."""
        return identity(self.use)

    @property
    def is_users(self) -> bool:
        """Whether it takes the user's own code or objects, and not just a name, to make this."""
        return ":" in self.identity and not self.identity.startswith(("adaw.", "pymoo:", "pymoo."))


@dataclass(frozen=True, eq=False)
class ProblemEntry(Entry):
    """A row of a study's tables."""

    reference: str = ""
    reference_options: Fields = field(default_factory=dict)

    def make(self) -> Problem:
        """The problem, made anew."""
        return find_problem(self.use, self.parameters, self.folder)

    def fingerprint(self) -> Fields:
        """That of its code, as this process has it."""
        objective = self.make().fun
        if self.is_users:
            with noting_imports():
                return fingerprint(self.use)
        if self.use in PROBLEMS:
            return fingerprint(objective, built_in_definition(self.use))
        if self.identity.startswith("adaw."):
            return fingerprint(self.use, objective)
        return {}

    def settings(self) -> Fields:
        """What a run stores of it: of a user's problem, all that shows without calling it."""
        problem = self.make()
        about = {"use": self.identity, "parameters": self.parameters, "n_obj": problem.n_obj}
        if not self.is_users:
            return about
        box = driver().box_of(problem)
        return about | {
            "bounds and integrality": sha256(box.tobytes()).hexdigest()[:12],
            "n_constraints": problem.n_constraints,
            "maximize": (problem.signs < 0).tolist(),
        }

    def read_reference(self) -> Any:
        """The set in the file that `reference` names, as a `Found`; None if it names no file."""
        if self.reference in ("", "pooled"):
            return None
        from adaw.extras.readers._runs import study_reference

        return study_reference(self.folder / self.reference, self.reference_options)


@dataclass(frozen=True, eq=False)
class AlgorithmEntry(Entry):
    """A column of a study's tables."""

    budget: float = 1.0
    batch_size: int = 1
    extra: bool = False
    problems: list[str] | None = None

    def make(self) -> Any:
        """One of ours, or a function of (problem, evaluations, population, seed)."""
        return find_algorithm(self.use, self.parameters, self.folder)

    def fingerprint(self) -> Fields:
        """That of its code, as this process has it."""
        algorithm = self.make()
        roots = list(parts_in(self.parameters).values())
        if ":" in self.identity or not isinstance(self.use, str):
            roots.append(self.use)
        if isinstance(algorithm, Algorithm):
            roots += [type(algorithm), "adaw.algorithms.adaw:evolve"]
        with noting_imports():
            return fingerprint(*(root for root in roots if not str(root).startswith("pymoo:")))


@dataclass(frozen=True, eq=False)
class IndicatorEntry(Entry):
    """A score of the user's own."""

    higher_is_better: bool = False

    def make(self) -> Indicator:
        """The indicator. It works on copies of the sets, and its answers are checked."""
        function = find_indicator(self.use, self.folder)

        def score(F: Array, reference: Array) -> float:
            value: Any = function(F.copy(), reference.copy())
            if not (isinstance(value, Real) and np.isfinite(float(value))):
                raise ValueError(
                    f"The indicator {self.name} must return a finite number, not {value!r:.60}."
                )
            return float(value)

        return Indicator(self.name, score, self.higher_is_better)  # type: ignore[arg-type]
