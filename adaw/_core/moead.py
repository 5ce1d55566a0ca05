"""Compiled copies of `breed`, `offer` and `add_weights` in algorithms/adaw.py.

That file says what they mean. An edit there takes effect without one here.
"""

from typing import NamedTuple

import numpy as np

from adaw._core.accelerator import Brood, overwrite
from adaw._core.checks import Array
from adaw._core.compiled import kernel, step
from adaw._core.geometry import nearest
from adaw._core.rng import below, uniform
from adaw._core.variation import Variation, crossover, mutate

EVERYONE = -1  # the pool that is the whole population; pool i is the neighbourhood of weight i


class Subproblems(NamedTuple):
    """A solution for each weight, and the rules by which children replace them."""

    X: Array
    F: Array
    V: Array
    scale: Array  # g = max (f − z) · scale
    neighbours: Array
    order: Array  # the subproblem that has each turn
    z: Array  # the reference point, from the least violating solutions seen
    least: Array  # their violation, as an array of one
    beaten: Array  # scratch
    offset: float
    locality: float
    replacements: int
    tie: float  # negative for no tie rule
    parents_first: bool


@step
def _beats(
    q: Array, q_violation: float, p: Array, p_violation: float, z: Array, scale: Array, tie: float
) -> bool:
    """The copy of `outperforms`, for one pair of solutions."""
    if q_violation != p_violation:
        return q_violation < p_violation
    g_q = g_p = -np.inf
    for k in range(len(q)):
        g_q = max(g_q, (q[k] - z[k]) * scale[k])
        g_p = max(g_p, (p[k] - z[k]) * scale[k])
    if abs(g_q - g_p) > tie * abs(g_p) or tie < 0:
        return g_q < g_p
    q_sum = p_sum = 0.0
    for k in range(len(q)):
        q_sum += q[k]
        p_sum += p[k]
    return q_sum < p_sum


@step
def breed_from_pool(s: Subproblems, v: Variation, brood: Brood, turn: int, row: int) -> None:
    """The copy of `MOEADSearch.breed`. The origin is the pool and the two parents."""
    pool = EVERYONE
    size = len(s.F)
    if uniform(v.rng) < s.locality:
        pool = s.order[turn]
        size = s.neighbours.shape[1]
    a = below(v.rng, size)
    b = (a + 1 + below(v.rng, size - 1)) % size
    if pool != EVERYONE:
        a = s.neighbours[pool, a]
        b = s.neighbours[pool, b]
    crossover(v, s.X[a], s.X[b], brood.X[row], brood.X[-1])
    mutate(v, brood.X[row])
    origin = brood.origin[row]
    origin[0] = pool
    origin[1] = a
    origin[2] = b


@step
def offer_to_pool(s: Subproblems, v: Variation, brood: Brood, row: int) -> None:
    """The copy of `MOEADSearch.offer`."""
    f = brood.F[row]
    violation = brood.V[row]
    pool, a, b = brood.origin[row]
    if violation <= s.least[0]:
        for k in range(len(f)):
            if violation < s.least[0] or f[k] - s.offset < s.z[k]:
                s.z[k] = f[k] - s.offset
        s.least[0] = violation

    count = 0
    size = len(s.F) if pool == EVERYONE else s.neighbours.shape[1]
    for position in range(size):
        i = position if pool == EVERYONE else s.neighbours[pool, position]
        if _beats(f, violation, s.F[i], s.V[i], s.z, s.scale[i], s.tie):
            s.beaten[count] = i
            count += 1

    for _ in range(min(count, s.replacements)):
        pick = below(v.rng, count)
        if s.parents_first:
            for position in range(count):
                if s.beaten[position] == a or (s.beaten[position] == b and s.beaten[pick] != a):
                    pick = position
        i = s.beaten[pick]
        count -= 1
        s.beaten[pick] = s.beaten[count]
        overwrite(s.X[i], brood.X[row])
        overwrite(s.F[i], f)
        s.V[i] = violation


@kernel
def admit_promising(
    F: Array,
    V: Array,
    scale: Array,
    columns: Array,
    count: int,
    holder: Array,
    origin: Array,
    near: Array,
    z: Array,
    tie: float,
) -> int:
    """The loop of `add_weights`: try each row from `count` on, and return the new count.

    Subproblem i has weight origin[i], copied to columns[:, i], and solution holder[i].
    """
    weight = np.empty(len(z))
    for q in range(count, len(F)):
        for k in range(len(z)):
            weight[k] = columns[k, count] = columns[k, q]
        nearest(columns, count, weight, near)
        promising = True
        for i in near:
            promising &= _beats(F[q], V[q], F[holder[i]], V[holder[i]], z, scale[q], tie)
        if promising:
            for i in near:
                if _beats(F[q], V[q], F[holder[i]], V[holder[i]], z, scale[origin[i]], tie):
                    holder[i] = q
            holder[count] = origin[count] = q
            count += 1
    return count
