"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

from dataclasses import dataclass

import numpy as np

from adaw._core.checks import Array
from adaw._core.pareto import Solutions
from adaw.algorithms.base import Algorithm, Search, Task
from adaw.algorithms.generational import GenerationalSearch
from adaw.algorithms.nsga3 import fronts


@dataclass(frozen=True, kw_only=True)
class NSGA2(Algorithm):
    """NSGA-II, which ranks by front and then by crowding distance. It uses no weights."""

    name = "nsga2"
    label = "NSGA-II"

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return NSGA2Search(self, task, population)


class NSGA2Search(GenerationalSearch):
    """A run of NSGA-II."""

    def __init__(self, settings: Algorithm, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.parents = population.take(best_first(population, self.size))

    def mating_ranks(self) -> Array:
        """The parents are kept in order of merit."""
        return np.arange(self.parents.size, dtype=float)

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Keep the best N of parents and children."""
        merged = self.contenders(children)
        self.parents = merged.take(best_first(merged, self.size))


def best_first(solutions: Solutions, size: int) -> Array:
    """The indices of the best `size`: front by front, and in each the least crowded first."""
    ordered = [
        front[np.argsort(-crowding_distances(solutions.F[front]), kind="stable")]
        for front in fronts(solutions, size)
    ]
    return np.concatenate(ordered)[:size]


def crowding_distances(F: Array) -> Array:
    """The gap between each row's two neighbours, as a share of the range, summed over objectives.

    The two ends in each objective get infinity. A constant objective has no ends.
    """
    distances = np.zeros(len(F))
    for values in F.T:
        order = values.argsort(kind="stable")
        ascending = values[order]
        span = ascending[-1] - ascending[0]
        if span > 0:
            distances[order[1:-1]] += (ascending[2:] - ascending[:-2]) / span
            distances[order[0]] = distances[order[-1]] = np.inf
    return distances
