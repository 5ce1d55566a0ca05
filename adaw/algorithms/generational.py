"""The mating that NSGA-III and RVEA share: N children in pairs, then one selection."""

import numpy as np

from adaw.algorithms.base import Algorithm, Brood, Search, Steps, Task
from adaw.checks import Array
from adaw.core.compiled import call, step
from adaw.core.pareto import Solutions
from adaw.core.rng import below
from adaw.core.variation import Variation, crossover, mutate


@step
def tournament(V: Array, rng: Array) -> int:
    """The less violating of two members. Without constraints, a uniform draw."""
    first, second = below(rng, len(V)), below(rng, len(V))
    return second if V[second] < V[first] else first


@step
def breed(parents: Solutions, v: Variation, brood: Brood, turn: int, row: int) -> None:
    """An even turn mates a pair. The second child waits in the last row for the odd turn."""
    child, sibling = brood.X[row], brood.X[-1]
    waiting = brood.ticket[-1, 0] == 1 and turn % 2 == 1
    if waiting:
        for j in range(len(child)):
            child[j] = sibling[j]
    else:
        a, b = tournament(parents.V, v.rng), tournament(parents.V, v.rng)
        crossover(v, parents.X[a], parents.X[b], child, sibling)
    brood.ticket[-1, 0] = not waiting
    mutate(v, child)


@step
def sweep(
    parents: Solutions, v: Variation, brood: Brood, objective: int, start: int, stop: int
) -> None:
    for row in range(start, stop):
        breed(parents, v, brood, row, row)
        call(objective, brood.X[row], brood.F[row])
        brood.V[row] = 0.0


class GenerationalSearch(Search):
    steady = False

    def __init__(self, settings: Algorithm, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.parents, self.weights = population, task.weights

    @property
    def population(self) -> Solutions:
        return self.parents

    def steps(self) -> Steps:
        breeder = self.bind(breed, self.parents, self.variation, self.brood, ints=2)
        return Steps(breeder, lambda row: None)  # children wait for the selection

    def sweep(self, objective: int, start: int, stop: int) -> None:
        self.bind(sweep, self.parents, self.variation, self.brood, ints=3)(objective, start, stop)

    def contenders(self, children: Solutions) -> Solutions:
        """Parents and children in random order, which settles every later tie at random.

        Those more violating than the best N are left out.
        """
        merged = self.parents.join(children)
        order = self.rng.permutation(merged.size)
        if merged.size > self.size and merged.V.any():
            order = order[merged.V[order] <= np.sort(merged.V)[self.size - 1]]
        return merged.take(order)
