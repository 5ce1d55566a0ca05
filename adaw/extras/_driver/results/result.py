"""What a run returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from adaw._core.checks import Array, Fields, matrix, whole
from adaw._core.geometry import farthest_first, normalised
from adaw._core.pareto import Solutions
from adaw._core.version import __version__
from adaw._shared.files import PathLike, read_npz, write_npz
from adaw.extras._driver.checkpoints.journal import is_journal
from adaw.extras._driver.results.frames import design_frame, numbered, trial_frame
from adaw.extras._driver.results.record import Trials
from adaw.extras._driver.space.variables import (
    Variables,
    as_argument,
    restored_variables,
    stored_variables,
)

if TYPE_CHECKING:
    import pandas as pd

Names = Sequence[str] | None  # for the columns of a frame, or the axes of a figure
FORMAT = "adaw-result"
_SCALARS = ("evaluations", "failures", "finished", "seed", "algorithm")


class Snapshot(NamedTuple):
    """A run at the end of a generation.

    Attributes
    ----------
    generation : int
        Its number. The initial population is generation 1.
    evaluations : int
        How many had been made.
    population : Solutions
        A solution for each weight.
    weights : ndarray
        The weights, a row each.
    archive : Solutions or None
        None for an algorithm that keeps none.
    """

    generation: int
    evaluations: int
    population: Solutions
    weights: Array
    archive: Solutions | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of a run, with objectives in the user's signs.

    Attributes
    ----------
    X : ndarray
        The distinct non-dominated designs of the final population, ordered by the first objective.
        If none is feasible, they are the least violating ones. For named variables it holds
        numbers, a choice as its index; `design` gives the values.
    F : ndarray
        Their objectives.
    V : ndarray
        Their violations of the constraints; 0 where feasible.
    population : Solutions
        The whole final population, which the paper scores.
    weights : ndarray or None
        The final weights; None if the search never started.
    evaluations : int
        How many evaluations were made.
    failures : int
        How many of them failed.
    finished : bool
        False if the run stopped before its budget did.
    seed : int
        The seed that repeats the run.
    algorithm : dict
        Its name and parameters.
    maximize : ndarray of bool
        A flag for each objective.
    history : tuple of Snapshot
        The generations that were asked for.
    variables : dict or None
        The named variables.
    record : Trials or None
        Every evaluation; `trials` gives it as a frame.
    n_constraints : int or None
        None if it was stored by 1.2.0 or earlier.
    """

    X: Array
    F: Array
    V: Array
    population: Solutions
    weights: Array | None
    evaluations: int
    failures: int
    finished: bool
    seed: int
    algorithm: Fields
    maximize: Array
    history: tuple[Snapshot, ...]
    variables: Variables | None = None
    record: Trials | None = None
    n_constraints: int | None = None

    @cached_property
    def front(self) -> "Result":
        """The same result with the non-dominated of all evaluated designs as X, F and V.

        Without a record, those of the final population are all that is known.
        """
        if self.record is None:
            return self
        best = self._recorded().take(self.record.front_rows())
        X, F, V = best_of(Solutions(best.X, best.F * self._signs, best.V))
        return replace(self, X=X, F=F, V=V)

    def trials(self) -> "pd.DataFrame":
        """A row an evaluation: trial, the variables, f1, ..., g1, ..., failure and seconds."""
        return trial_frame(self._recorded(), self.variables, self._signs)

    def _recorded(self) -> Trials:
        if self.record is None:
            raise ValueError("This run kept no record of its evaluations. Run it with record=True.")
        if self.record.F.shape[1] != len(self.maximize):  # nothing has succeeded yet
            return self.record._replace(F=np.full((len(self.record.V), len(self.maximize)), np.nan))
        return self.record

    @property
    def _signs(self) -> Array:
        return np.where(self.maximize, -1.0, 1.0)

    def design(self, row: int) -> Any:
        """Row `row` of X as the function takes it: for named variables, a dict."""
        if self.variables:
            return as_argument(self.X[row], self.variables)
        return self.X[row].copy()

    @property
    def feasible(self) -> bool:
        """Whether there are designs, and they meet all constraints."""
        return len(self.V) > 0 and not self.V.any()

    def compromise(self, weights: ArrayLike | None = None) -> int:
        """The row of the design whose worst objective is best, each scaled by its range.

        A larger weight makes an objective count for more.
        """
        scaled = self._scaled()
        if weights is not None:
            importance = matrix("weights", weights, scaled.shape[1])
            if len(importance) != 1 or importance.min() < 0 or not importance.any():
                raise ValueError("weights must be one row of non-negative numbers, not all zero.")
            scaled = scaled * importance
        return int(np.lexsort((scaled.sum(axis=1), scaled.max(axis=1)))[0])

    def representatives(self, k: int) -> list[int]:
        """The rows of k designs that span the front: the compromise, then the farthest in turn."""
        return sorted(farthest_first(self._scaled(), whole("k", k, 1), self.compromise()).tolist())

    def _scaled(self) -> Array:
        if not len(self.F):
            raise ValueError("The result holds no design.")
        return normalised(self.F * self._signs)

    def to_frame(self, variables: Names = None, objectives: Names = None) -> "pd.DataFrame":
        """A row a design. Without names, the columns are x1, x2, ... and f1, f2, ..."""
        import pandas as pd

        if variables is not None:
            variables = _names("variables", variables, "x", self.X)
        F = pd.DataFrame(self.F, columns=_names("objectives", objectives, "f", self.F))
        frame = pd.concat([design_frame(self.X, self.variables, variables), F], axis=1)
        if self.V.any():
            frame["violation"] = self.V
        return frame

    def plot(
        self,
        ax: Any = None,
        *,
        objectives: Names = None,
        reference: ArrayLike | None = None,
        highlight: int | Sequence[int] | None = None,
    ) -> Any:
        """Draw the front, over a reference front if one is given, and return the axes.

        Two objectives give a scatter, three a 3-D scatter, and more give parallel coordinates.
        """
        from adaw._shared.plots import plot_set

        if objectives is not None:
            objectives = _names("objectives", objectives, "f", self.F)
        marked = None
        if highlight is not None:
            marked = self.F[np.atleast_1d(highlight)]
        return plot_set(
            self.F, ax, reference=reference, names=objectives, marked=marked, scale=True
        )

    def plot_progress(self, objectives: Names = None) -> Any:
        """A figure of the hypervolume, and of each objective's best value, against evaluations."""
        return self._picture(objectives).progress()

    def plot_pairs(self, objectives: Names = None) -> Any:
        """A figure of each pair of objectives: the front, with the other trials in grey."""
        return self._picture(objectives).pairs()

    def plot_variables(self, objectives: Names = None, *, along: int = 0) -> Any:
        """A figure of each variable against objective `along`, with the other trials in grey."""
        return self._picture(objectives).variables(whole("along", along, 0, len(self.maximize) - 1))

    def _picture(self, objectives: Names) -> Any:
        from adaw.extras._driver.results.pictures import Pictures

        names = _names("objectives", objectives, "f", self.F)
        return Pictures(self._recorded(), self._signs, self.variables, names)

    def save(self, path: PathLike) -> None:
        """Write everything to one file, in NumPy's .npz form. `adaw.load` reads it."""
        if Path(path).expanduser().is_file() and is_journal(path):
            raise ValueError(f"{path} is a checkpoint, and was left as it is. Choose another file.")
        arrays = {"X": self.X, "F": self.F, "V": self.V, "maximize": self.maximize}
        states: Fields = {
            "": self,
            **{f"history{i}_": s for i, s in enumerate(self.history)},
        }
        for prefix, state in states.items():
            if state.weights is not None:
                arrays[f"{prefix}weights"] = state.weights
            for group in ("population", "archive"):
                for part, array in zip("XFV", getattr(state, group, None) or ()):
                    arrays[f"{prefix}{group}_{part}"] = array
        meta = {name: getattr(self, name) for name in _SCALARS}
        if self.record is not None:
            arrays |= {
                f"trials_{key}": column for key, column in zip(Trials._fields, self.record[:-1])
            }
            numbers = set(self.record.number.tolist())
            meta["causes"] = [pair for pair in self.record.causes.items() if pair[0] in numbers]
        meta["n_constraints"] = self.n_constraints
        meta["variables"] = stored_variables(self.variables)
        history = [[s.generation, s.evaluations] for s in self.history]
        write_npz(path, FORMAT, {**meta, "adaw": __version__, "history": history}, arrays)

    def __repr__(self) -> str:
        notes = [f"{self.evaluations:,} evaluations"]
        if self.failures:
            notes.append(f"{self.failures:,} failed")
        if not self.finished:
            notes.append("stopped early")
        kind = "non-dominated" if self.feasible or not len(self.V) else "INFEASIBLE"
        lines = [
            f"Result of {self.algorithm['name']}, seed {self.seed}: {', '.join(notes)}",
            f"  {len(self.X)} {kind} designs of {self.X.shape[1]} variables",
        ]
        for j, column in enumerate(self.F.T if len(self.F) else [], start=1):
            goal = "max" if self.maximize[j - 1] else "min"
            lines.append(f"  f{j} ({goal}) from {column.min():.6g} to {column.max():.6g}")
        return "\n".join(lines)


def best_of(front: Solutions) -> Solutions:
    """A front as a result holds it: each design once, ordered by the objectives."""
    if not front.size:
        return front
    front = front.take(np.unique(front.X, axis=0, return_index=True)[1])
    return front.take(np.lexsort(front.F.T[::-1]))


def read_result(path: PathLike) -> Result:
    """The inverse of `Result.save`."""
    meta, arrays = read_npz(path, FORMAT)

    def group(name: str) -> Any:
        if f"{name}_X" not in arrays:
            return None
        return Solutions(*(arrays[f"{name}_{part}"] for part in "XFV"))

    def snapshot(prefix: str, generation: int, evaluations: int) -> Snapshot:
        state = group(f"{prefix}population"), arrays[f"{prefix}weights"], group(f"{prefix}archive")
        return Snapshot(generation, evaluations, *state)

    record = None
    if "causes" in meta:
        columns = [arrays[f"trials_{key}"] for key in Trials._fields[:-1]]
        record = Trials._make([*columns, dict(meta["causes"])])
    return Result(
        X=arrays["X"],
        F=arrays["F"],
        V=arrays["V"],
        maximize=arrays["maximize"],
        **{name: meta[name] for name in _SCALARS},
        population=group("population"),
        weights=arrays.get("weights"),
        history=tuple(snapshot(f"history{i}_", *at) for i, at in enumerate(meta["history"])),
        variables=restored_variables(meta.get("variables")),
        record=record,
        n_constraints=meta.get("n_constraints"),
    )


def _names(what: str, given: Names, letter: str, columns: Array) -> list[str]:
    count = columns.shape[1]
    if given is None:
        return numbered(letter, count)
    if isinstance(given, str) or len(given) != count:
        raise ValueError(f"{what} must be a list of {count} names, not {given!r}.")
    return list(given)
