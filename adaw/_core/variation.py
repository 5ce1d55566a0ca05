"""Simulated binary crossover and polynomial mutation (Deb and Agrawal 1995; Deb 2001)."""

from math import copysign
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from adaw._core.checks import Array
from adaw._core.compiled import step
from adaw._core.rng import bits, stream, uniform
from adaw._core.tiles import first_bit

OPERATORS = (
    "crossover_rate",
    "crossover_index",
    "mutation_rate",
    "mutation_index",
    "bounded_crossover",
)


class Variation(NamedTuple):
    """The box, the operators' constants and their random stream."""

    lower: Array
    upper: Array
    rng: Array
    crossover_rate: float
    crossover_index: float
    mutation_rate: float
    mutation_index: float
    bounded: bool  # cut SBX's distribution at the box, instead of clipping its children


def variation(
    bounds: Array,
    rng: Generator,
    crossover_rate: float = 1.0,
    crossover_index: float = 20.0,
    mutation_rate: float | None = None,
    mutation_index: float = 20.0,
    bounded_crossover: bool = False,
) -> Variation:
    """The operators' settings, as compiled code takes them. `Algorithm` describes them."""
    lower, upper = np.array(bounds, float).T.copy()
    if mutation_rate is None:
        mutation_rate = 1 / len(lower)
    constants = map(float, (crossover_rate, crossover_index, mutation_rate, mutation_index))
    return Variation._make((lower, upper, stream(rng), *constants, bool(bounded_crossover)))


def offspring(a: Array, b: Array, bounds: Array, rng: Generator, **operators: Any) -> Array:
    """One child of a and b: crossed, then mutated."""
    v = variation(bounds, rng, **operators)
    child, sibling = np.empty((2, len(bounds)))
    if not len(a) == len(b) == len(bounds):
        raise ValueError(f"The parents have {len(a)} variables, but the bounds {len(bounds)}.")
    crossover(v, np.ascontiguousarray(a, float), np.ascontiguousarray(b, float), child, sibling)
    mutate(v, child)
    return child


@step
def spread_factor(u: float, index: float, room: float) -> float:
    """SBX's β at quantile u, its distribution cut off at β = room."""
    power = index + 1.0
    if room == np.inf:
        u *= 2.0
    else:
        u *= 2.0 - room**-power
    # u^(1/power) up to u = 1, and (2 − u)^(−1/power) beyond, without a branch to mispredict.
    return min(u, 2.0 - u) ** (copysign(1.0, 1.0 - u) / power)


@step
def crossover(v: Variation, a: Array, b: Array, child: Array, sibling: Array) -> None:
    """Write the two children (a + b)/2 ± β(a − b)/2, clipped to the box."""
    for j in range(len(a)):
        child[j] = a[j]
        sibling[j] = b[j]
    if uniform(v.rng) >= v.crossover_rate:
        return
    for block in range(0, len(a), 32):
        # One draw tosses 64 coins: whether to cross each of 32 variables, and the sign of its β.
        coins = np.int64(bits(v.rng))
        differ = 0
        for j in range(min(32, len(a) - block)):
            differ |= (a[block + j] != b[block + j]) << j
        crossed = coins & differ
        while crossed:
            bit = first_bit(crossed)
            crossed &= crossed - 1
            j = block + bit
            low = v.lower[j]
            high = v.upper[j]
            middle = 0.5 * (a[j] + b[j])
            half = 0.5 * (a[j] - b[j])
            room = np.inf
            if v.bounded:
                room = max(1.0, min(middle - low, high - middle) / abs(half))
            sign = 1 - 2 * (coins >> (32 + bit) & 1)
            shift = sign * half * spread_factor(uniform(v.rng), v.crossover_index, room)
            child[j] = min(max(middle + shift, low), high)
            sibling[j] = min(max(middle - shift, low), high)


@step
def perturbation(u: float, y: float, index: float) -> float:
    """Polynomial mutation's δ at quantile u, for a variable at the fraction y of its range."""
    power = index + 1.0
    if u <= 0.5:
        return (2.0 * u + (1.0 - 2.0 * u) * (1.0 - y) ** power) ** (1.0 / power) - 1.0
    return 1.0 - (2.0 * (1.0 - u) + (2.0 * u - 1.0) * y**power) ** (1.0 / power)


@step
def mutate(v: Variation, x: Array) -> None:
    """Mutate x in place. A variable with equal bounds stays as it is."""
    for j in range(len(x)):
        low = v.lower[j]
        high = v.upper[j]
        if uniform(v.rng) < v.mutation_rate and high > low:
            delta = perturbation(uniform(v.rng), (x[j] - low) / (high - low), v.mutation_index)
            x[j] = min(max(x[j] + (high - low) * delta, low), high)
