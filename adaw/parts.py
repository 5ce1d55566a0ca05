"""The parts of AdaW as the paper has them. Each is the default of the keyword of the same name.

Arrays in, arrays out: F holds objective vectors and W weight vectors, a row each, and z is the
reference point. Sections, equations and lines are those of arXiv:1709.02679. To change a part,
edit it here, or pass a function with the same positional arguments:

>>> import adaw
>>> variant = adaw.AdaW(update_due=lambda generation, generations: generation % 10 == 0)
>>> adaw.evolve("ZDT3", variant, evaluations=3000).F.shape
(100, 2)
"""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from adaw._core.accelerator import with_copy
from adaw._core.checks import AnyFunction, Array
from adaw._core.crowding import least_crowded, nearest_distances, niche_radius, unit_box
from adaw._core.variation import offspring

Part = AnyFunction
PERIOD = 0.05  # the share of a run between weight updates
FREEZE = 0.1  # the last share, which has none


def initialise(size: int, bounds: Array, rng: Generator) -> Array:
    """Line 1: the first designs, drawn uniformly from the box.

    Parameters
    ----------
    size : int
        N, how many.
    bounds : ndarray, shape (n, 2)
        Each variable's lowest and highest value.
    rng : numpy.random.Generator
        The source of all randomness.

    Returns
    -------
    ndarray, shape (size, n)
    """
    lower, upper = np.transpose(bounds)
    return np.minimum(lower + rng.random((size, len(bounds))) * (upper - lower), upper)


def scalarise(F: Array, W: Array, z: Array) -> Array:
    """The Tchebycheff function g of equation (3): max (f − z)/w over the objectives.

    Parameters
    ----------
    F : ndarray, shape (k, m)
        Objective vectors.
    W : ndarray, shape (k, m)
        The weight on which each is measured.
    z : ndarray, shape (m,)
        The reference point.

    Returns
    -------
    ndarray, shape (k,)
        Lower is better.
    """
    return ((F - z) * (1 / W)).max(axis=-1)


def vary(parents: Array, bounds: Array, rng: Generator, **operators: Any) -> Array:
    """Line 10: simulated binary crossover of two members of the pool, then polynomial mutation.

    Parameters
    ----------
    parents : ndarray, shape (k, n)
        Row 0 is the design whose turn it is. The other rows are its mating pool, shuffled.
    bounds : ndarray, shape (n, 2)
        Each variable's lowest and highest value.
    rng : numpy.random.Generator
        The source of all randomness.
    **operators
        AdaW's parameters `crossover_rate`, `mutation_index` and so on.

    Returns
    -------
    ndarray, shape (n,)
        One child.
    """
    return offspring(parents[1], parents[2], bounds, rng, **operators)


def maintain_archive(F: Array, capacity: int, rng: Generator) -> Array:
    """Section 3.2, line 19: remove the most crowded solution, again and again.

    Our reading: the normalisation and the radius are fixed at the start, the crowding degrees
    follow every removal, and ties fall at random.

    Parameters
    ----------
    F : ndarray, shape (k, m)
        The objective vectors of the set.
    capacity : int
        How many may stay.
    rng : numpy.random.Generator
        It breaks the ties.

    Returns
    -------
    ndarray
        The indices of the rows that stay.
    """
    F = np.asarray(F, float)
    size, m = F.shape
    tie_breaks = rng.random(len(F))
    kept = np.arange(size)
    if size <= capacity:
        return kept

    # d[p, q] is the distance between solutions p and q, with normalised objectives.
    squared = np.zeros((size, size))
    for f in unit_box(F, by=F).T:
        squared += np.square(f[:, None] - f)
    d = np.sqrt(squared)
    # The radius r of a niche is the median distance to the m-th nearest neighbour.
    r = np.median(np.sort(d)[:, min(m, size - 1)])
    # Equation (2): R(p, q) = d(p, q)/r within the niche, and 1 beyond it.
    R = np.divide(d, r, out=np.ones_like(d), where=d < r)
    np.fill_diagonal(R, 1)

    while len(kept) > capacity:
        # Equation (1): D(p) = 1 − ∏ R(p, q). The least product is the greatest crowding degree D,
        # and keeps the digits that the subtraction would lose.
        product = R[kept].prod(axis=0)  # R is symmetric: entry p runs over the q that are left
        most_crowded = np.lexsort((tie_breaks[kept], product[kept]))[0]
        kept = np.delete(kept, most_crowded)
    return kept


def undeveloped(archive_F: Array, population_F: Array) -> Array:
    """Section 3.3: find the archive members with no member of the population in their niche.

    The niche's radius is the median distance from an archive member to its nearest fellow.
    Our reading: both sets are normalised by the archive's range.

    Parameters
    ----------
    archive_F : ndarray, shape (k, m)
        The objective vectors of the archive.
    population_F : ndarray, shape (N, m)
        The objective vectors of the population.

    Returns
    -------
    ndarray of bool
        A mask over the archive.
    """
    archive_F = np.asarray(archive_F, float)
    archive = unit_box(archive_F, by=archive_F)
    population = unit_box(np.asarray(population_F, float), by=archive_F)
    radius = 0.0
    if len(archive) > 1:
        radius = niche_radius(archive, k=1)[0]
    return nearest_distances(archive, population) > radius


def generate_weights(F: Array, z: Array) -> Array:
    """Section 3.4, equation (6): for each solution, the weight for which it is optimal.

    Parameters
    ----------
    F : ndarray, shape (k, m)
        The objective vectors of the undeveloped solutions.
    z : ndarray, shape (m,)
        The reference point.

    Returns
    -------
    ndarray, shape (k, m)
        Weights whose rows sum to 1.
    """
    gaps = np.maximum(F - z, 1e-100)  # a weight must be able to divide
    return gaps / gaps.sum(axis=1, keepdims=True)


def delete_weights(
    F: Array, W: Array, z: Array, size: int, rng: Generator, *, scalarise: Part = scalarise
) -> Array:
    """Section 3.5, line 23: choose the subproblems to keep.

    First the solution that the most weights share loses the one that it serves worst, equation
    (7), again and again. Once none is shared, the most crowded solutions go, as in Section 3.2.

    Parameters
    ----------
    F : ndarray, shape (k, m)
        The objective vector of each subproblem's solution.
    W : ndarray, shape (k, m)
        Each subproblem's weight.
    z : ndarray, shape (m,)
        The reference point.
    size : int
        How many to keep.
    rng : numpy.random.Generator
        It breaks ties in crowding.
    scalarise : callable
        The function g.

    Returns
    -------
    ndarray, shape (size,)
        The indices of the subproblems that stay.
    """
    g = scalarise(F, W, z)
    # A weight's turn comes when only it and its better sharers are left, so one sort does the loop.
    sharers = better_sharers(F, g)
    queue = np.lexsort((-g, -sharers))  # the most sharers first, and of those the highest g
    deleted = min(len(F) - size, np.count_nonzero(sharers))
    kept = np.sort(queue[deleted:])
    return kept[maintain_archive(F[kept], size, rng)]


def better_sharers(F: Array, g: Array) -> Array:
    """For each weight, how many others have the same solution and a lower g."""
    order = np.lexsort((g, *F.T))  # equal solutions in a row, by g
    position = np.arange(len(g))
    opens_group = np.append(True, np.diff(F[order], axis=0).any(axis=1))
    group_start = np.maximum.accumulate(position * opens_group)
    sharers = np.empty_like(position)
    sharers[order] = position - group_start
    return sharers


def update_due(
    generation: int, generations: int, period: float = PERIOD, freeze: float = FREEZE
) -> bool:
    """Section 3.6, line 21: whether to update the weights now.

    Our reading: every 5% of the run, as the text says. Line 21 to the letter would update once.

    Parameters
    ----------
    generation : int
        The generation that has just ended. The initial population is number 1.
    generations : int
        The number of the last generation.
    period : float, default 0.05
        The share of the run between updates. A run passes that of its `AdaW`.
    freeze : float, default 0.1
        The last share of the run, which has no update. A run passes that of its `AdaW`.

    Returns
    -------
    bool
    """
    on_time = generation % share(period, generations) == 0
    return on_time and generation < share(1 - freeze, generations)


def share(fraction: float, total: int) -> int:
    """⌈fraction · total⌉, safe from rounding: 5% of 300 is 15."""
    return math.ceil(round(fraction * total, 9))


# For speed only: a compiled copy stands in for this function, until you edit it.
maintain_archive = with_copy(maintain_archive, least_crowded)
