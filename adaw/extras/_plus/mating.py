"""How adaw-plus breeds: a scout that varies one variable at a time, and three ways to mate.

In a population, each member must find for itself the values that suit the whole front. The scout
finds them once, by coordinate search, and learns on the way which variables set no objective
against another. Members can then borrow its values of those.

Where variables interact, a few leaps can agree by chance, and coordinate search would pull everyone
into the nearest valley. So a variable is only tested, by leaps, until its harmony meets the doubt.
"""

from typing import NamedTuple

from adaw._core.accelerator import Brood, overwrite
from adaw._core.checks import Array
from adaw._core.compiled import step
from adaw._core.rng import below, uniform
from adaw._core.variation import Variation, crossover, mutate

# How a child was made, the first number of its origin. The first three are the ways to mate.
SBX, DIFFERENTIAL, BORROW, STRIDE, LEAP = range(5)
STRIDE_AT_FIRST = 0.2  # as a share of a variable's range
LONGER = 1.5  # what multiplies a stride that won
BACK = -0.5  # and one that lost
JITTER = 0.5  # a step is its stride times 1 ± half of this
REFINING = 0.5  # the share of the probes that take a stride; the others leap
LONGEST_LEAP = 2.0  # a leap is up to this many ranges
SHORTEST_SCALE = 0.05  # and is scaled by this to 1, on a log scale
LEAST_FACTOR = 0.2  # of the difference in a differential step
FACTOR_RANGE = 0.6  # how much more it may be
FINEST = 1e-12  # the stride, as a share of a variable's range, at which refinement ends
ROAM = 0.15  # the probability that a conflicting variable leaps in a borrowing child
CONFLICT = 30  # the agreeing leaps that outweigh one leap that set objectives against each other


class Scout(NamedTuple):
    """A design under coordinate search, and what it has learnt of each variable."""

    x: Array
    f: Array
    violation: Array  # an array of one
    free: Array  # the variables whose bounds differ
    stride: Array  # each variable's next small step, as a signed share of its range
    harmony: Array  # positive where a variable moves all objectives the same way
    doubt: int  # a variable with less harmony is not trusted


@step
def move(v: Variation, x: Array, j: int, share: float) -> None:
    """Step variable j by that share of its range, in reverse if a bound blocks it."""
    low = v.lower[j]
    high = v.upper[j]
    if x[j] == (high if share > 0 else low):
        share = -share
    x[j] = min(max(x[j] + share * (high - low), low), high)


@step
def leap(v: Variation) -> float:
    """A step of any length, from a nudge to one that crosses the box."""
    return LONGEST_LEAP * (2 * uniform(v.rng) - 1) * SHORTEST_SCALE ** uniform(v.rng)


@step
def any_free(scout: Scout, v: Variation) -> int:
    """A variable that can move, drawn at random."""
    return scout.free[below(v.rng, len(scout.free))]


@step
def probe(scout: Scout, v: Variation, x: Array, origin: Array) -> None:
    """The scout with one variable changed: by its stride, to refine, or by a leap, to escape."""
    j = any_free(scout, v)
    if scout.harmony[j] <= 0:  # draw again: such a variable seldom leads to a dominating design
        j = any_free(scout, v)
    trusted = scout.harmony[j] >= scout.doubt
    refine = trusted and uniform(v.rng) < REFINING and abs(scout.stride[j]) > FINEST
    share = scout.stride[j] * (1 - JITTER / 2 + JITTER * uniform(v.rng)) if refine else leap(v)
    overwrite(x, scout.x)
    move(v, x, j, share)
    origin[0] = STRIDE if refine else LEAP
    origin[1] = j


@step
def learn(scout: Scout, v: Variation, brood: Brood, row: int) -> bool:
    """Learn from a probe, and follow a child that dominates. False for a probe without trust."""
    x = brood.X[row]
    f = brood.F[row]
    violation = brood.V[row]
    made = brood.origin[row, 0]
    j = brood.origin[row, 1]
    better = worse = False
    for k in range(len(f)):
        better |= f[k] < scout.f[k]
        worse |= f[k] > scout.f[k]
    level = violation == scout.violation[0]
    wins = (better and not worse) if level else violation < scout.violation[0]
    if made >= STRIDE:
        changes = 0  # more than one if the driver rounded the probe, or the scout has since moved
        for i in range(len(x)):
            changes += x[i] != scout.x[i]
        shift = x[j] - scout.x[j]
        if made == LEAP and changes == 1 and shift != 0 and level and (better or worse):
            scout.harmony[j] += -CONFLICT if better and worse else 1
        if scout.harmony[j] < scout.doubt:
            return False
        if wins and shift != 0:
            taken = shift / (v.upper[j] - v.lower[j])
            scout.stride[j] = LONGER * taken if made == STRIDE else taken
        elif made == STRIDE:
            scout.stride[j] *= BACK
    if wins:
        overwrite(scout.x, x)
        overwrite(scout.f, f)
        scout.violation[0] = violation
    return True


@step
def mate(
    way: int, scout: Scout, v: Variation, parent: Array, a: Array, b: Array, x: Array, spare: Array
) -> None:
    """Write a child of `parent` to x, with the help of two other members a and b.

    A step along a − b follows a Pareto set that runs askew to the axes, which SBX cannot.
    Borrowing takes the same step, but with the scout's values of the harmonious variables.
    The conflicting ones set the place on the front, and sometimes leap, to find a lost piece of it.
    """
    if way == SBX:
        crossover(v, parent, a, x, spare)
        mutate(v, x)
    else:
        factor = LEAST_FACTOR + FACTOR_RANGE * uniform(v.rng)
        for j in range(len(x)):
            x[j] = min(max(parent[j] + factor * (a[j] - b[j]), v.lower[j]), v.upper[j])
            if way == BORROW and scout.harmony[j] > scout.doubt:
                x[j] = scout.x[j]
            elif way == BORROW and scout.harmony[j] < 0 and uniform(v.rng) < ROAM:
                move(v, x, j, leap(v))
    repeat = True
    for j in range(len(x)):
        repeat &= x[j] == parent[j]
    if repeat:  # it would waste an evaluation
        j = any_free(scout, v)
        move(v, x, j, leap(v))
