"""AdaW and WFG1 as PlatEMO reads them, for data/readings and data/rounding.

We did not choose these readings, so they test ours. docs/algorithms.md lists what is left out.
"""

from dataclasses import dataclass, replace
from math import ceil
from typing import Any

import numpy as np
from numpy.random import Generator

from adaw._core.checks import Array
from adaw._core.pareto import Solutions
from adaw.algorithms._own_parts import part
from adaw.algorithms.adaw import AdaW, AdaWSearch
from adaw.algorithms.base import Search, Task
from adaw.extras.suites._wfg import FAMILIES, flat_and_biased
from adaw.parts import Part, better_sharers, maintain_archive, scalarise
from adaw.problems import Problem


def delete_in_order(F: Array, W: Array, z: Array, size: int, rng: Generator) -> Array:
    """Section 3.5 without its tie rule: of equally shared solutions, the first in order loses."""
    sharers = better_sharers(F, scalarise(F, W, z))
    queue = np.lexsort((*F.T[::-1], -sharers))
    kept = np.sort(queue[min(len(F) - size, np.count_nonzero(sharers)) :])
    return kept[maintain_archive(F[kept], size, rng)]


@dataclass(frozen=True, kw_only=True)
class PlatEMO(AdaW):
    """AdaW with PlatEMO's readings, for problems without constraints."""

    offset: float = 0.0
    tie_tolerance: float = -1.0
    delete_weights: Part = part(delete_in_order)

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run, with T rounded up."""
        neighbours = self.neighbours or max(2, ceil(population.size / 10))
        return _PlatEMOSearch(replace(self, neighbours=neighbours), task, population)


class _PlatEMOSearch(AdaWSearch):
    accelerator = None  # type: ignore[assignment]

    def offer(self, x: Array, f: Array, violation: float, origin: Any) -> None:
        """The child replaces the first member whose g is no lower, in the order of mating."""
        centre, parents = origin or (None, [])
        self.z = np.minimum(self.z, f - self.settings.offset)
        X, F, _ = self.population
        pool = np.array([*parents, *self.shuffle(self.pool(centre)).tolist()])
        W = self.weights[pool]
        for i in pool[scalarise(f, W, self.z) <= scalarise(F[pool], W, self.z)][:1]:
            X[i] = x
            F[i] = f

    def end_generation(self, children: Solutions, generation: int) -> None:
        """The archive admits equal objective vectors."""
        front = self.archive.join(children).front(repeats=True)
        self.archive = front.take(self.parts.maintain_archive(front.F, self.capacity, self.rng))
        if self.parts.update_due(generation, self.generations):
            self.update_weights()


def _rounded(x: Array, f: Array) -> None:
    flat_and_biased(x, f, 1e4)


def rounded_wfg1() -> Problem:
    """WFG1 with three objectives, whose distances are rounded to four decimals before the bias."""
    return FAMILIES["WFG1"]._replace(formula=_rounded).make("WFG1-rounded")
