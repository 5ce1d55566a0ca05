"""RVEA-iGNG (Liu, Jin, Heiderich, Rodemann and Yu 2022): RVEA on the nodes of a neural gas."""

from dataclasses import dataclass

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel, step
from adaw._core.geometry import as_columns, attach, farthest_first, normalised, spans, two_least
from adaw._core.pareto import Solutions
from adaw.algorithms.base import Search, Task
from adaw.algorithms.nsga3 import IdealPointSearch
from adaw.algorithms.rvea import RVEA, select_by_apd, smallest_angles
from adaw.extras._rivals.gas import Gas, feed
from adaw.parts import share

ARCHIVE_SIZE = 2  # times N
MOST_NODES = 1.5  # times N
FIRST_PASSES = 50  # over the lattice vectors that the initial population occupies
FREEZE_AFTER = 0.9  # of the run
OUTLIER = 10  # times the mean distance from the best values
KAPPA = 0.05  # IBEA's scaling of its indicator


@dataclass(frozen=True, kw_only=True)
class RVEAiGNG(RVEA):
    """RVEA whose vectors are learnt from the solutions. The population can be smaller than N."""

    name = "rvea-igng"
    label = "RVEA-iGNG"

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return RVEAiGNGSearch(self, task, population)


class RVEAiGNGSearch(IdealPointSearch):
    """A run of RVEA-iGNG. Its `weights` are the nodes of the gas."""

    archive: Solutions

    def __init__(self, settings: RVEA, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.archive = population.front()
        self.scale = np.ones(self.n_obj)
        self.frozen = False
        self.gamma = smallest_angles(self.weights)
        self.most_nodes = share(MOST_NODES, self.size)
        self.update_ideal(population)
        occupied = np.unique(attach(population.F - population.F.min(axis=0), self.weights)[0])
        if len(occupied) == 1:
            occupied = self.rng.choice(self.size, 2, replace=False)
        self.gas = Gas.of(self.weights[occupied[:2]], self.most_nodes)
        feed(self.gas, np.tile(self.weights[occupied[2:]], (FIRST_PASSES, 1)), self.size)
        self.gas.count_idle()
        self.gas.idle[:] = 0

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Update the archive, train the gas, and select a solution for each node."""
        front = self.contenders(children).front(repeats=True)
        self.update_ideal(front)
        front = without_outliers(front, self.z)
        self.update_archive(front)
        pool = sorted_distinct(front.join(self.archive))
        scaled = (pool.F - self.z) / self.scale
        if generation % share(self.settings.period, self.generations) == 0:
            self.scale = spans(self.archive.F)
        totals = scaled.sum(axis=1, keepdims=True)
        if pool.size >= 3 and totals.all():
            self.adapt(
                scaled / totals, late=generation > int(FREEZE_AFTER * self.generations + 0.5)
            )
        progress = (generation / self.generations) ** self.settings.penalty_rate
        chosen = pool.take(select_by_apd(pool, self.weights, self.gamma, progress, self.z))
        if chosen.size > self.size:
            ends = np.union1d(chosen.F.argmin(axis=0), chosen.F.argmax(axis=0))
            chosen = chosen.take(farthest_first(chosen.F, self.size, ends))
        self.parents = chosen

    def update_archive(self, front: Solutions) -> None:
        """Admit the front, and trim by IBEA's rule."""
        self.archive = self.archive.join(front).front(settled=self.archive.size)
        if self.archive.size > ARCHIVE_SIZE * self.size:
            columns = as_columns(normalised(self.archive.F))
            kept = self.archive.take(trim_by_epsilon(columns, ARCHIVE_SIZE * self.size))
            self.archive = without_outliers(kept, kept.F.min(axis=0))

    def adapt(self, inputs: Array, *, late: bool) -> None:
        """Train the gas. Once full it sheds nodes, or, late in the run, the vectors freeze."""
        if self.frozen and late:  # a run that is given more budget is no longer late
            return
        self.gas.count_idle()
        full = len(self.gas.nodes()) == self.most_nodes
        self.frozen = full and late
        if self.frozen:
            self.weights = np.vstack([self.gas.expanded() * self.scale, self.archive.F - self.z])
        else:
            if full:
                self.gas.drop_idlest(self.most_nodes - self.size)
            feed(self.gas, inputs, self.most_nodes)
            self.weights = self.gas.expanded() * self.scale
        self.gamma = smallest_angles(self.weights)


def without_outliers(solutions: Solutions, origin: Array) -> Solutions:
    """The solutions, less those much farther from the origin than the mean."""
    distance = np.linalg.norm(solutions.F - origin, axis=1)
    return solutions.take(distance <= OUTLIER * distance.mean())


def sorted_distinct(solutions: Solutions) -> Solutions:
    """One solution for each objective vector, in order of the first objective, then the next."""
    order = np.lexsort(solutions.F.T[::-1])
    is_new = np.append(True, np.diff(solutions.F[order], axis=0).any(axis=1))
    return solutions.take(order[is_new])


@kernel
def trim_by_epsilon(columns: Array, size: int) -> Array:
    """IBEA's rule: mask of the points left after removing the most threatened, again and again.

    Point i threatens j by exp(−ε/(κc)). Here ε is how far i must move to dominate j, and c is the
    largest |ε| to j.
    """
    m, n = columns.shape
    threats = np.empty((n, n))
    largest = np.full(n, 1e-300)
    for i in range(n):
        epsilon = threats[i]
        epsilon[:] = -np.inf
        for k in range(m):
            value = columns[k, i]
            column = columns[k]
            for j in range(n):
                epsilon[j] = max(epsilon[j], value - column[j])
        for j in range(n):
            largest[j] = max(largest[j], abs(epsilon[j]))
    fitness = np.zeros(n)
    alive = np.ones(n, np.bool_)
    for i in range(n):
        for j in range(n):
            threats[i, j] = exponential(-threats[i, j] / (KAPPA * largest[j]))
        threats[i, i] = 0.0
        for j in range(n):
            fitness[j] -= threats[i, j]
    for _ in range(n - size):
        gone = two_least(fitness)[0]
        alive[gone] = False
        fitness[gone] = np.inf
        for j in range(n):
            fitness[j] += threats[gone, j]
    return alive


@step
def exponential(x: float) -> float:
    """exp(x) to 12 digits for |x| ≤ 20, as a Taylor series at x/256 to the power 256.

    Unlike the C library's, it vectorises, and gives the same bits on every processor.
    """
    power = 1.0
    for term in range(8, 0, -1):
        power = 1 + power * (x * (1 / (256 * term)))
    for _ in range(8):
        power *= power
    return power
