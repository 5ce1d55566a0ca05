"""A set that was read, and how its objectives pair with another's."""

import math
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import moocore
import numpy as np

from adaw._core.checks import Array
from adaw.extras.readers._options import COLUMNS, Unclear


@dataclass(frozen=True, eq=False)
class Found:
    """One set, with what its file and folders say about it. What they leave open is None."""

    file: Path
    population: Array = field(repr=False)  # the objectives of every point, feasible or not
    V: Array | None = field(default=None, repr=False)  # their violations of the constraints
    X: Array | None = field(default=None, repr=False)  # their designs
    names: tuple[str, ...] = ()  # of the objectives, unless they are just numbered
    negated: bool = False  # whether the file holds maximised objectives with their signs changed
    algorithm: str | None = None
    problem: str | None = None
    n_var: int | None = None
    run: int | None = None
    evaluations: int | None = None
    chosen: bool = False  # whether the user has listed the objectives, and so put them in order

    @property
    def F(self) -> Array:
        """The objectives of the feasible points."""
        if self.V is None:
            return self.population
        return self.population[self.V == 0]

    @property
    def n_obj(self) -> int:
        """The number of objectives."""
        return self.population.shape[1]

    def minimised(self, signs: Array) -> "Found":
        """The same with every objective to be minimised. `signs` is -1 for a maximised one."""
        if self.negated:
            return self
        return replace(self, population=self.population * signs, negated=True)

    def ordered_as(self, other: "Found") -> "Found":
        """The same with its objectives in the other's order, if both name them."""
        if self.n_obj != other.n_obj:
            raise ValueError(
                f"{self.file} has {self.n_obj} objectives, but {other.file} has {other.n_obj}."
            )
        if not self.names or not other.names or self.names == other.names:
            return self
        if sorted(self.names) == sorted(set(other.names)):
            order = [self.names.index(name) for name in other.names]
            return replace(self, population=self.population[:, order], names=other.names)
        cause = f"{self.file} holds {list(self.names)}, but {other.file} holds {list(other.names)}"
        pairs = zip(self.names, other.names)
        if any(ours != theirs and ours in other.names for ours, theirs in pairs):
            raise ValueError(f"{cause}. Give them the same names.")
        if not self.chosen:
            advice = "Give them the same names, or list the first file's in the other's order with"
            raise Unclear(f"{cause}. {advice} ", COLUMNS, ".")
        return self


def check_front(reference: Array, name: str, advice: str) -> None:
    """Refuse a reference set that is no front as it stands, but is one with other signs."""
    sample = np.unique(reference, axis=0)
    sample = sample[:: math.ceil(len(sample) / 300)]
    if moocore.is_nondominated(sample).mean() > 0.8:
        return
    objectives = range(sample.shape[1])
    for turned in [*combinations(objectives, 1), *combinations(objectives, 2)]:
        is_turned = np.isin(objectives, turned)
        if moocore.is_nondominated(np.where(is_turned, -sample, sample)).mean() > 0.95:
            raise ValueError(
                f"{name} is no front, since its points dominate one another. It is one if some "
                f"objectives have the other direction. {advice}, or mend the file."
            )
