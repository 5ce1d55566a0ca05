"""MOEA/D (Li and Zhang 2009): lines 8 to 12 of Algorithm 1, which AdaW and MOEA/D-AWA share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adaw.algorithms.base import Algorithm, Brood, Search, Steps, Task
from adaw.checks import Array, whole, within
from adaw.core.compiled import call, step
from adaw.core.pareto import Solutions
from adaw.core.rng import below, uniform
from adaw.core.variation import Variation, crossover, mutate
from adaw.core.weights import neighbourhoods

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
def tchebycheff(f: Array, z: Array, scale: Array) -> float:
    g = -np.inf
    for k in range(len(f)):
        g = max(g, (f[k] - z[k]) * scale[k])
    return g


@step
def outperforms(
    q: Array, q_violation: float, p: Array, p_violation: float, z: Array, scale: Array, tie: float
) -> bool:
    """Whether q beats p on one weight: by violation, then g (3), then the objectives' sum (4)."""
    if q_violation != p_violation:
        return q_violation < p_violation
    g_q, g_p = tchebycheff(q, z, scale), tchebycheff(p, z, scale)
    if abs(g_q - g_p) > tie * abs(g_p) or tie < 0:
        return g_q < g_p
    q_sum = p_sum = 0.0
    for k in range(len(q)):
        q_sum, p_sum = q_sum + q[k], p_sum + p[k]
    return q_sum < p_sum


@step
def pool_size(s: Subproblems, pool: int) -> int:
    return len(s.F) if pool == EVERYONE else s.neighbours.shape[1]


@step
def member(s: Subproblems, pool: int, position: int) -> int:
    return position if pool == EVERYONE else s.neighbours[pool, position]


@step
def breed(s: Subproblems, v: Variation, brood: Brood, turn: int, row: int) -> None:
    """Lines 9 and 10: one child of two distinct parents from a mating pool."""
    pool = s.order[turn] if uniform(v.rng) < s.locality else EVERYONE
    size = pool_size(s, pool)
    first = below(v.rng, size)
    second = (first + 1 + below(v.rng, size - 1)) % size
    a, b = member(s, pool, first), member(s, pool, second)
    crossover(v, s.X[a], s.X[b], brood.X[row], brood.X[-1])
    mutate(v, brood.X[row])
    brood.ticket[row, 0], brood.ticket[row, 1], brood.ticket[row, 2] = pool, a, b


@step
def offer(s: Subproblems, rng: Array, brood: Brood, row: int) -> None:
    """Lines 11 and 12: update the reference point, then replace members of the child's pool.

    Walking a shuffled pool, whose first two members were the parents, is the same as finding all
    whom the child beats, and taking the parents first and the others at random.
    """
    x, f, violation = brood.X[row], brood.F[row], brood.V[row]
    if violation <= s.least[0]:
        for k in range(len(f)):
            if violation < s.least[0] or f[k] - s.offset < s.z[k]:
                s.z[k] = f[k] - s.offset
        s.least[0] = violation
    pool, a, b = brood.ticket[row, 0], brood.ticket[row, 1], brood.ticket[row, 2]
    count = 0
    for position in range(pool_size(s, pool)):
        i = member(s, pool, position)
        if outperforms(f, violation, s.F[i], s.V[i], s.z, s.scale[i], s.tie):
            s.beaten[count] = i
            count += 1
    for _ in range(min(count, s.replacements)):
        pick = below(rng, count)
        if s.parents_first:
            for position in range(count):
                if s.beaten[position] == a or (s.beaten[position] == b and s.beaten[pick] != a):
                    pick = position
        i, count = s.beaten[pick], count - 1
        s.beaten[pick] = s.beaten[count]
        overwrite(s.X[i], x)
        overwrite(s.F[i], f)
        s.V[i] = violation


@step
def overwrite(target: Array, source: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]


@step
def sweep(
    s: Subproblems, v: Variation, brood: Brood, objective: int, start: int, stop: int
) -> None:
    for row in range(start, stop):
        breed(s, v, brood, row, row)
        call(objective, brood.X[row], brood.F[row])
        brood.V[row] = 0.0
        offer(s, v.rng, brood, row)


@dataclass(frozen=True, kw_only=True)
class MOEAD(Algorithm):
    """MOEA/D with the dividing Tchebycheff function, g = max (f − z)/w, and fixed weights."""

    name = "moead"
    label = "MOEA/D"

    neighbours: int | None = None  # T; by default a tenth of the population
    replacements: int | None = None  # the most for one child; by default a hundredth
    locality: float = 0.9  # the probability of mating among neighbours
    offset: float = 0.0  # how far the reference point lies below the best values seen
    tie_tolerance: float = 1e-9  # g this close is a tie, won by the smaller sum; -1 for no ties
    parents_first: bool = True  # whether a child meets its parents before the rest of its pool

    def __post_init__(self) -> None:
        super().__post_init__()
        within("locality", self.locality, 0, 1)
        within("offset", self.offset, 0, 1e100)
        if self.neighbours is not None:
            whole("neighbours", self.neighbours, 2)
        if self.replacements is not None:
            whole("replacements", self.replacements, 1)
        within("tie_tolerance", self.tie_tolerance, -1, 1)

    def start(self, task: Task, population: Solutions) -> Search:
        return MOEADSearch(self, task, population)


class MOEADSearch(Search):
    steady = True

    def __init__(self, settings: MOEAD, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        n, least = self.size, population.V.min()
        self.weights = task.weights
        self.neighbours = min(n, int(settings.neighbours or max(2, n // 10)))
        self.state = Subproblems(
            *population,
            scale=self.scale(self.weights),
            neighbours=neighbourhoods(self.weights, self.neighbours),
            order=np.arange(n, dtype=np.int64),
            z=population.F[least == population.V].min(axis=0) - settings.offset,
            least=np.array([least]),
            beaten=np.empty(n, np.int64),
            offset=float(settings.offset),
            locality=float(settings.locality),
            replacements=int(settings.replacements or max(1, n // 100)),
            tie=float(settings.tie_tolerance),
            parents_first=bool(settings.parents_first),
        )

    def scale(self, weights: Array) -> Array:
        """What multiplies f − z in the scalarising function."""
        return 1 / weights

    def assign(self, population: Solutions, weights: Array) -> None:
        """Continue with these subproblems, and find their neighbours anew."""
        self.weights = weights
        self.state = self.state._replace(
            **population._asdict(),
            scale=self.scale(weights),
            neighbours=neighbourhoods(weights, self.neighbours),
        )

    @property
    def population(self) -> Solutions:
        return Solutions(*self.state[:3])

    def steps(self) -> Steps:
        s, v, brood = self.state, self.variation, self.brood
        return Steps(
            self.bind(breed, s, v, brood, ints=2), self.bind(offer, s, v.rng, brood, ints=1)
        )

    def sweep(self, objective: int, start: int, stop: int) -> None:
        self.bind(sweep, self.state, self.variation, self.brood, ints=3)(objective, start, stop)

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Nothing is left to do: each child has had its effect."""
