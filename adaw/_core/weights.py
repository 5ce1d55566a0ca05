"""Weight vectors on the unit simplex, and their neighbourhoods."""

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel
from adaw._core.geometry import as_columns, nearest

FLOOR = 1e-6  # stands in for a zero component, which could not divide


def lattice(divisions: int, m: int) -> Array:
    """All vectors of m multiples of 1/divisions that sum to 1 (Das and Dennis 1998)."""
    bars = np.array(list(combinations(range(divisions + m - 1), m - 1)))
    return (np.diff(bars, prepend=-1, append=divisions + m - 1) - 1) / divisions


def divisions_within(n: int, m: int) -> int:
    """The divisions of the largest lattice with at most n members; 0 if there is none."""
    divisions = 0
    while comb(divisions + m, m - 1) <= n:
        divisions += 1
    return divisions


def _inner(weights: Array) -> Array:
    return weights / 2 + 1 / (2 * weights.shape[1])


def _least_energy(candidates: Array, n: int) -> Array:
    """The m corners, then one candidate at a time: the one least repelled by those taken."""
    m = candidates.shape[1]
    candidates = candidates[candidates.max(axis=1) < 1]
    if len(candidates) > 20 * n:
        candidates = np.random.default_rng(0).choice(candidates, 20 * n, replace=False)
    taken = list(np.eye(m))
    energy = np.zeros(len(candidates))
    for i in range(n):
        if i >= m:
            taken.append(candidates[energy.argmin()])
        squared = np.square(candidates - taken[i]).sum(axis=1)
        energy += 1 / np.square(np.maximum(squared, 1e-100))
    return np.array(taken)


@lru_cache(maxsize=8)
def _spread(n: int, m: int) -> Array:
    if n < m:  # too few for the corners: deal the objectives out among the weights
        dealt = np.arange(m) % n == np.arange(n)[:, None]
        return dealt / dealt.sum(axis=1, keepdims=True)
    divisions = divisions_within(n, m)
    weights = lattice(divisions, m)
    if divisions < m and (second := divisions_within(n - len(weights), m)):
        weights = np.vstack([weights, _inner(lattice(second, m))])
    if len(weights) == n:
        return weights
    finer = lattice(divisions + 1, m)
    if divisions + 1 < m:  # all of it lies on the boundary
        finer = np.vstack([finer, _inner(finer)])
    return _least_energy(finer, n)


def even_weights(n: int, m: int) -> Array:
    """N well-spread weights for m objectives, the same in every process.

    They are a lattice, or the two layers of Deb and Jain (2014), where one has exactly n members.
    Otherwise they are chosen from the next finer lattice. Zeros are raised to `FLOOR`.
    """
    return np.maximum(_spread(n, m), FLOOR)


def floored(weights: Array, floor: float) -> Array:
    """The weights with `floor` for each zero, and for each `FLOOR` that stands for one."""
    return np.where((weights == 0) | (weights == FLOOR), floor, weights)


def inverted(weights: Array) -> Array:
    """The weights that point the multiplying Tchebycheff function along the given directions."""
    inverse = 1 / np.maximum(weights, 1e-12)
    return inverse / inverse.sum(axis=-1, keepdims=True)


@kernel
def _fill_neighbourhoods(weights: Array, columns: Array, out: Array) -> None:
    for i in range(len(weights)):
        nearest(columns, len(weights), weights[i], out[i])


def neighbourhoods(weights: Array, size: int) -> Array:
    """For each weight, the indices of the `size` nearest weights, itself included."""
    weights = np.ascontiguousarray(weights, float)
    out = np.empty((len(weights), min(size, len(weights))), np.int64)
    _fill_neighbourhoods(weights, as_columns(weights), out)
    return out


def nearest_weights(weights: Array, weight: Array, size: int) -> Array:
    """The indices of the `size` rows of `weights` that are nearest to `weight`."""
    out = np.empty(size, np.int64)
    nearest(as_columns(weights), len(weights), weight, out)
    return out
