"""RVEA* (Cheng et al. 2016), the form of RVEA for irregular fronts."""

from dataclasses import dataclass

import numpy as np

from adaw._core.checks import Array
from adaw._core.geometry import as_columns, closest_rays, unit
from adaw._core.pareto import Solutions
from adaw.algorithms.base import Search, Task
from adaw.algorithms.rvea import RVEA, RVEASearch


@dataclass(frozen=True, kw_only=True)
class RVEAStar(RVEA):
    """RVEA with N more vectors, each redrawn whenever it attracts no solution.

    Its parameters are those of `RVEA`.
    """

    name = "rvea-star"
    label = "RVEA*"

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return RVEAStarSearch(self, task, population)


class RVEAStarSearch(RVEASearch):
    """A run of RVEA*. The vectors after the first N are the extra ones."""

    def __init__(self, settings: RVEA, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.use(np.vstack([self.weights, self.rng.random(self.weights.shape)]))

    def contenders(self, children: Solutions) -> Solutions:
        """Only the non-dominated contend."""
        return super().contenders(children).front(repeats=True)

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Select as RVEA does, and then redraw the unused extra vectors."""
        super().end_generation(children, generation)
        translated = self.parents.F - self.parents.F.min(axis=0)
        extra = self.weights[self.size :].copy()
        unused = np.ones(self.size, bool)
        unused[closest_rays(as_columns(translated), unit(extra), False)] = False
        if translated.any():
            extra[unused] = self.rng.random(extra[unused].shape) * translated.max(axis=0)
        self.use(np.vstack([self.weights[: self.size], extra]))

    def outcome(self) -> Solutions:
        """The parents, cut down to N."""
        return self.parents.take(truncate_by_angle(self.parents.F, self.size))


def truncate_by_angle(F: Array, size: int) -> Array:
    """Indices left after deleting, one by one, the solution at the smallest angle to another."""
    alive = np.arange(len(F))
    directions = unit(F)
    if len(F) <= size:
        return alive
    # The chord between two directions grows with their angle, and keeps its digits near zero.
    chords = np.array([np.square(directions - d).sum(axis=1) for d in directions])
    np.fill_diagonal(chords, np.inf)
    closest = chords.min(axis=1)
    while len(alive) > size:
        tied = alive[closest[alive] == closest[alive].min()]
        gone = min(tied, key=lambda i: np.sort(chords[i]).tolist())
        alive = alive[alive != gone]
        affected = alive[chords[alive, gone] == closest[alive]]
        chords[:, gone] = np.inf
        closest[affected] = chords[affected].min(axis=1)
    return alive
