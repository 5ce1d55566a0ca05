"""AdaW (Li and Yao): MOEA/D whose weights follow a well-spread archive.

Section, equation and line numbers are those of arXiv:1709.02679. `AdaWSearch` is Algorithm 1 less
the sweep in moead.py; the functions are the five parts of Section 3.
"""

from dataclasses import dataclass

import numpy as np

from adaw.algorithms.base import Search, Task, share
from adaw.algorithms.moead import MOEAD, MOEADSearch, outperforms
from adaw.checks import Array, within
from adaw.core.compiled import kernel
from adaw.core.crowding import kth_distances, niche_radius, thin, unit_box
from adaw.core.geometry import as_columns, nearest
from adaw.core.pareto import Solutions, nondominated
from adaw.core.tiles import tiled


@dataclass(frozen=True, kw_only=True)
class AdaW(MOEAD):
    """AdaW's settings. The defaults are the paper's.

    >>> AdaW(period=0.1, archive_size=3.0).period
    0.1
    """

    name = "adaw"
    label = "AdaW"

    offset: float = 1e-4
    archive_size: float = 2.0  # the archive's capacity, in populations
    period: float = 0.05  # the share of the run between weight updates
    freeze: float = 0.1  # the last share of the run, in which the weights stay as they are

    def __post_init__(self) -> None:
        super().__post_init__()
        within("archive_size", self.archive_size, 0.01, 100)
        within("period", self.period, 1e-9, 1)
        within("freeze", self.freeze, 0, 1)

    def start(self, task: Task, population: Solutions) -> Search:
        return AdaWSearch(self, task, population)


class AdaWSearch(MOEADSearch):
    archive: Solutions

    def __init__(self, settings: AdaW, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)  # lines 1 to 4
        self.settings = settings
        self.capacity = share(settings.archive_size, self.size)
        self.archive = population.front()  # line 5

    def end_generation(self, children: Solutions, generation: int) -> None:
        # The sweep never reads the archive, so lines 13 to 16 can wait until here.
        self.archive = maintain_archive(self.archive, children, self.capacity, self.rng)
        if update_due(generation, self.generations, self.settings.period, self.settings.freeze):
            self.update_weights()

    def update_weights(self) -> None:
        """Lines 22 to 24."""
        z, tie = self.state.z, self.state.tie
        candidates = self.archive.take(undeveloped(self.archive, self.population))
        proposed = generate_weights(candidates.F, z)
        population, weights = add_weights(
            self.population, self.weights, candidates, proposed, z, self.neighbours, tie
        )
        kept = delete_weights(population, weights, z, self.size, self.rng)
        self.assign(population.take(kept), weights[kept])


def maintain_archive(
    archive: Solutions, children: Solutions, capacity: int, rng: np.random.Generator
) -> Solutions:
    """Section 3.2, lines 13 to 20: admit the non-dominated, then remove the most crowded."""
    merged = archive.join(children)
    kept = nondominated(merged.F, merged.V, archive.size, False).nonzero()[0]
    if len(kept) > capacity:
        kept = kept[thin(merged.F.take(kept, 0), capacity, rng.random(len(kept)))]
    return merged.take(kept)


def undeveloped(archive: Solutions, population: Solutions) -> Array:
    """Section 3.3: mask of the archive members with no member of the population in their niche.

    The niche's radius is the median distance from an archive member to its nearest fellow. Both
    sets are normalised by the archive's range. More violating solutions develop no niche.
    """
    A = unit_box(archive.F, archive.F)
    P = unit_box(population.F[archive.V[0] >= population.V], archive.F)
    radius = niche_radius(A, 1)[0] if archive.size > 1 else 0.0
    return np.sqrt(kth_distances(A, tiled(P), 1)) > radius


def generate_weights(F: Array, z: Array) -> Array:
    """Section 3.4, equation (6): for each solution, the weight for which it is optimal."""
    gaps = np.maximum(F - z, 1e-100)  # zero only if the offset is, or is lost in rounding
    return gaps / gaps.sum(axis=1, keepdims=True)


def add_weights(
    population: Solutions,
    weights: Array,
    candidates: Solutions,
    proposed: Array,
    z: Array,
    neighbours: int,
    tie: float,
) -> tuple[Solutions, Array]:
    """Section 3.3: the population and weights, with the promising candidates and theirs."""
    everyone, weights = population.join(candidates), np.vstack([weights, proposed])
    holder, origin = np.arange(len(weights)), np.arange(len(weights))
    near = np.empty(neighbours, np.int64)
    count = _admit_promising(
        everyone, 1 / weights, as_columns(weights), population.size, holder, origin, near, z, tie
    )
    return everyone.take(holder[:count]), weights[origin[:count]]


@kernel
def _admit_promising(
    everyone: Solutions,
    scale: Array,
    columns: Array,
    count: int,
    holder: Array,
    origin: Array,
    near: Array,
    z: Array,
    tie: float,
) -> int:
    """Try each candidate in turn, and return the new number of subproblems.

    Subproblem i has weight origin[i], copied to columns[:, i], and solution holder[i].
    """
    F, V, weight = everyone.F, everyone.V, np.empty(len(z))
    for q in range(count, len(F)):
        for k in range(len(z)):
            weight[k] = columns[k, count] = columns[k, q]
        nearest(columns, count, weight, near)
        promising = True  # if, on its own weight, q outperforms all of its neighbours
        for i in near:
            promising &= outperforms(F[q], V[q], F[holder[i]], V[holder[i]], z, scale[q], tie)
        if promising:
            for i in near:  # it also takes over each neighbour that it serves better
                if outperforms(F[q], V[q], F[holder[i]], V[holder[i]], z, scale[origin[i]], tie):
                    holder[i] = q
            holder[count] = origin[count] = q
            count += 1
    return count


def delete_weights(
    population: Solutions, weights: Array, z: Array, size: int, rng: np.random.Generator
) -> Array:
    """Section 3.5: the indices of the `size` subproblems to keep.

    Weights that share a solution go first, equation (7), and then those of crowded solutions.
    Under constraints, the more violating solutions go before either.
    """
    g = ((population.F - z) / weights).max(axis=1)
    sharers = better_sharers(population.F, g)
    # The worst weight of the most shared solution is the one with the most better sharers.
    queue = np.lexsort((-g, -sharers, -population.V))
    dispensable = (sharers > 0) | (population.V.min() < population.V)
    kept = np.sort(queue[min(population.size - size, np.count_nonzero(dispensable)) :])
    return kept[thin(population.F[kept], size, rng.random(len(kept)))]


def better_sharers(solutions: Array, g: Array) -> Array:
    """For each weight, how many others have the same solution and a lower g."""
    order = np.lexsort((g, *solutions.T))
    position = np.arange(len(g))
    opens_group = np.append(True, np.diff(solutions[order], axis=0).any(axis=1))
    sharers = np.empty_like(position)
    sharers[order] = position - np.maximum.accumulate(position * opens_group)
    return sharers


def update_due(generation: int, generations: int, period: float, freeze: float) -> bool:
    """Section 3.6, line 21: every `period` of the run, except in its last share `freeze`."""
    return generation % share(period, generations) == 0 and generation < share(
        1 - freeze, generations
    )
