"""AR-MOEA (Tian, Cheng, Zhang, Cheng and Jin 2018), which selects by the indicator IGD-NS.

A member contributes if it is the nearest to some reference point. IGD-NS adds up the distances
from each reference point to its nearest member, and from each member that does not contribute to
its nearest reference point. Points are measured from z, in raw units.
"""

from dataclasses import dataclass

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel
from adaw._core.geometry import as_columns, farthest_first, squared_distances, two_least, unit
from adaw._core.pareto import Solutions
from adaw.algorithms.base import Algorithm, Search, Task
from adaw.algorithms.nsga3 import IdealPointSearch, leading_fronts

ARCHIVE_SIZE = 3  # times N
FLOOR = 1e-6  # the least coordinate of a point, and the least range that counts as one


@dataclass(frozen=True, kw_only=True)
class ARMOEA(Algorithm):
    """AR-MOEA, which replaces unused reference points by members of its archive."""

    name = "ar-moea"
    label = "AR-MOEA"

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return ARMOEASearch(self, task, population)


class ARMOEASearch(IdealPointSearch):
    """Its `weights` are the reference points."""

    archive: Solutions

    def __init__(self, settings: Algorithm, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.lattice = task.weights
        self.archive = population.front()
        self.update_ideal(self.archive)
        self.update_nadir(self.archive)
        self.adapt()
        self.rank_parents()

    def mating_ranks(self) -> Array:
        """See `rank_parents`."""
        return self.ranks

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Adapt the reference points, and select by IGD-NS within the last front."""
        self.archive = self.archive.join(children).front(settled=self.archive.size)
        self.update_ideal(self.archive)
        self.adapt()
        merged = self.contenders(children)
        safe, last = leading_fronts(merged, self.size)
        kept = survivors(*distances(merged.F[last] - self.z, self.weights), self.size - len(safe))
        self.parents = merged.take(np.concatenate([safe, last[kept]]))
        self.update_nadir(self.parents)
        self.rank_parents()

    def update_nadir(self, members: Solutions) -> None:
        """Take the worst values from the least violating of these."""
        worst = members.F[members.V.min() == members.V].max(axis=0)
        self.nadir = np.where(worst - self.z < FLOOR, self.z + 1, worst)

    def rank_parents(self) -> None:
        """The less violating first, and then those that IGD-NS would miss most."""
        fitness = fitnesses(*distances(self.parents.F - self.z, self.weights))
        self.ranks = np.lexsort((-fitness, self.parents.V)).argsort().astype(float)

    def adapt(self) -> None:
        """Trim the archive, and choose the reference points."""
        if self.archive.size == 1:
            self.weights = self.lattice
            return
        points = self.archive.F - self.z
        scaled = self.lattice * (self.nadir - self.z)
        squared, _ = distances(points, scaled)
        contributing = np.unique(squared.argmin(axis=1))
        valid = scaled[np.unique(squared[:, contributing].argmin(axis=0))]
        # The distance between two unit vectors grows with their angle.
        kept = farthest_first(unit(points), ARCHIVE_SIZE * self.size, contributing)
        self.archive = self.archive.take(kept)
        candidates = np.vstack([valid, points[kept]])
        chosen = farthest_first(unit(candidates), self.size, np.arange(len(valid)))
        self.weights = candidates[chosen]


def distances(points: Array, references: Array) -> tuple[Array, Array]:
    """Squared distances, a row for each reference point; and each point's least distance.

    A reference point first slides along its ray, to the foot of the point nearest that ray.
    """
    columns = as_columns(np.maximum(points, FLOOR))
    rays = unit(np.maximum(references, FLOOR))
    squared = _squared_from_feet(columns, rays)
    return squared, np.sqrt(squared.min(axis=0))


@kernel
def _squared_from_feet(columns: Array, rays: Array) -> Array:
    m, n = columns.shape
    squared = np.empty((len(rays), n))
    along = np.empty(n)
    across = np.empty(n)
    foot = np.empty(m)
    for r, ray in enumerate(rays):
        along[:] = 0.0
        across[:] = 0.0
        for k, value in enumerate(ray):
            column = columns[k]
            for j in range(n):
                along[j] += value * column[j]
        for k, value in enumerate(ray):
            column = columns[k]
            for j in range(n):
                across[j] += (column[j] - along[j] * value) ** 2
        reach = along[two_least(across)[0]]
        for k in range(m):
            foot[k] = reach * ray[k]
        squared_distances(columns, foot, squared[r])
    return squared


def fitnesses(squared: Array, least: Array) -> Array:
    """For each point, how much IGD-NS would grow without it, given their `distances`."""
    return _fitnesses(squared, least, _nearest_pairs(squared))


@kernel
def survivors(squared: Array, least: Array, size: int) -> Array:
    """Mask of the points left after removing the least fit, again and again. Spoils `squared`."""
    pairs = _nearest_pairs(squared)
    alive = np.ones(len(least), np.bool_)
    for _ in range(len(least) - size):
        fitness = _fitnesses(squared, least, pairs)
        for j in range(len(least)):
            if not alive[j]:
                fitness[j] = np.inf
        gone = two_least(fitness)[0]
        alive[gone] = False
        for r in range(len(squared)):
            squared[r, gone] = np.inf
            if pairs[r, 0] == gone or pairs[r, 1] == gone:
                pairs[r, 0], pairs[r, 1] = two_least(squared[r])
    return alive


@kernel
def _nearest_pairs(squared: Array) -> Array:
    """For each reference point, its nearest point and the runner-up."""
    pairs = np.empty((len(squared), 2), np.int64)
    for r in range(len(squared)):
        pairs[r, 0], pairs[r, 1] = two_least(squared[r])
    return pairs


@kernel
def _fitnesses(squared: Array, least: Array, pairs: Array) -> Array:
    n = len(least)
    fitness = np.empty(n)
    contributes = np.zeros(n, np.bool_)
    uncounted = np.empty((n, n), np.bool_)  # only the pairs' cells are used
    for r in range(len(pairs)):
        contributes[pairs[r, 0]] = uncounted[pairs[r, 0], pairs[r, 1]] = True
    for j in range(n):
        fitness[j] = 0.0 if contributes[j] else -least[j]
    for r in range(len(pairs)):
        nearest = pairs[r, 0]
        heir = pairs[r, 1]
        fitness[nearest] += np.sqrt(squared[r, heir]) - np.sqrt(squared[r, nearest])
        if uncounted[nearest, heir] and not contributes[heir]:
            fitness[nearest] -= least[heir]  # it would begin to contribute, and lose its own term
            uncounted[nearest, heir] = False
    return fitness
