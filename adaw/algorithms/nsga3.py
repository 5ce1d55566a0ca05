"""NSGA-III (Deb and Jain 2014) and its adaptive form, A-NSGA-III (Jain and Deb 2014)."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from adaw._core.checks import Array
from adaw._core.geometry import as_columns, attach, closest_rays, extreme_points, unit
from adaw._core.pareto import Solutions, nondominated
from adaw._core.weights import divisions_within
from adaw.algorithms.base import Algorithm, Search, Task
from adaw.algorithms.generational import GenerationalSearch


@dataclass(frozen=True, kw_only=True)
class NSGA3(Algorithm):
    """NSGA-III (Deb and Jain 2014), with fixed reference points.

    Its parameters are those of every `Algorithm`.
    """

    name = "nsga3"
    label = "NSGA-III"

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return NSGA3Search(self, task, population)


@dataclass(frozen=True, kw_only=True)
class ANSGA3(Algorithm):
    """A-NSGA-III (Jain and Deb 2014), which adds reference points around the crowded ones.

    Its parameters are those of every `Algorithm`.
    """

    name = "a-nsga3"
    label = "A-NSGA-III"

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return ANSGA3Search(self, task, population)


class IdealPointSearch(GenerationalSearch):
    """A search that keeps z, the best values among the least violating solutions seen."""

    def __init__(self, settings: Algorithm, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.least = np.inf
        self.z = np.full(self.n_obj, np.inf)

    def update_ideal(self, seen: Solutions) -> None:
        """Lower z to these solutions, or begin it anew if they are less violating."""
        if seen.V.min() < self.least:
            self.least = seen.V.min()
            self.z = np.full(self.n_obj, np.inf)
        self.z = np.minimum(self.z, seen.F[self.least == seen.V].min(axis=0))


class NSGA3Search(IdealPointSearch):
    """A run of NSGA-III. Its `weights` are the reference points."""

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Select the next parents from these and their children."""
        merged = self.contenders(children)
        self.update_ideal(merged)
        self.parents = merged.take(self.select(merged))

    def select(self, merged: Solutions) -> Array:
        """The indices of the N survivors."""
        safe, last = leading_fronts(merged, self.size)
        members = np.concatenate([safe, last])
        translated = merged.F[members] - self.z
        ray, distance = attach(translated / self.intercepts(translated), self.weights)
        rho = np.bincount(ray[: len(safe)], minlength=len(self.weights))
        chosen = niching(ray[len(safe) :], distance[len(safe) :], rho, self.rng)
        return np.concatenate([safe, last[chosen[: self.size - len(safe)]]])

    def intercepts(self, translated: Array) -> Array:
        """What divides each objective, once it is measured from z."""
        return safe_intercepts(translated)


class ANSGA3Search(NSGA3Search):
    """A run of A-NSGA-III."""

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Select as NSGA-III does, and then adapt the reference points."""
        super().end_generation(children, generation)
        self.weights = adapt_points(self.weights, self.size, self.parents.F)


def fronts(solutions: Solutions, size: int) -> Iterator[Array]:
    """The indices of each front, best first, until at least `size` have been given."""
    waiting = np.arange(solutions.size)
    while solutions.size - len(waiting) < min(size, solutions.size):
        front = nondominated(solutions.F[waiting], solutions.V[waiting], settled=0, repeats=True)
        yield waiting[front]
        waiting = waiting[~front]


def leading_fronts(solutions: Solutions, size: int) -> tuple[Array, Array]:
    """Indices of the fronts that fit whole, and of the one that brings the count to `size`."""
    *whole, last = fronts(solutions, size)
    return np.concatenate([np.empty(0, np.int64), *whole]), last


def plane_intercepts(translated: Array) -> Array:
    """Where the plane through the extreme points cuts the axes; NaN if there is no such plane."""
    m = translated.shape[1]
    try:
        inverse = np.linalg.solve(translated[extreme_points(translated)], np.ones(m))
    except np.linalg.LinAlgError:
        inverse = np.zeros(m)
    usable = (np.abs(inverse) > 1e-100) & (np.abs(inverse) < 1e100)
    return 1 / np.where(usable, inverse, np.nan)


def safe_intercepts(translated: Array) -> Array:
    """The plane's intercepts if all are positive, so that they can divide; else the maxima."""
    found = plane_intercepts(translated)
    if np.all(found > 0):
        return found
    largest = translated.max(axis=0)
    return np.where(largest > 0, largest, 1.0)


def niching(ray: Array, distance: Array, rho: Array, rng: np.random.Generator) -> Array:
    """The order in which niching would admit the last front, given the counts ρ so far.

    Each ray has a queue: its nearest member first if ρ = 0, the rest at random. The member in
    place j enters when the ray's count is ρ + j, and rays of equal count go in random order.
    """
    n = len(ray)
    by_distance = np.lexsort((distance, ray))
    heads = by_distance[np.diff(ray[by_distance], prepend=-1) > 0]
    tie_breaks = rng.random(n)
    tie_breaks[heads[rho[ray[heads]] == 0]] = -1
    queued = np.lexsort((tie_breaks, ray))
    place = np.empty(n)
    place[queued] = np.arange(n) - np.searchsorted(ray[queued], ray[queued])
    return np.argsort(rho[ray] + place + rng.random(n), kind="stable")


def adapt_points(points: Array, size: int, F: Array) -> Array:
    """Surround each crowded reference point with a small simplex, then drop unused additions.

    The first `size` points are the originals and always stay. F is in raw objective units.
    """
    m = F.shape[1]
    columns = as_columns(F)
    simplex = (np.eye(m) - 1 / m) / max(1, divisions_within(size, m))
    known = set(_rounded(points))
    while True:
        rho = np.bincount(closest_rays(columns, unit(points), False), minlength=len(points))
        around = (points[rho >= 2, None] + simplex).reshape(-1, m)
        around = around[around.min(axis=1) >= 0]
        fresh = []
        for i, key in enumerate(_rounded(around)):
            if key not in known:
                known.add(key)
                fresh.append(i)
        if not fresh:
            return points[(rho > 0) | (np.arange(len(points)) < size)]
        points = np.vstack([points, around[fresh]])


def _rounded(points: Array) -> list[bytes]:
    """A key for each point, equal for points that agree to four decimals."""
    digits = np.rint(points * 1e4).astype(np.int16, order="C")
    return digits.view(f"V{2 * points.shape[1]}").ravel().tolist()
