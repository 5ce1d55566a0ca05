"""The mating that NSGA-III and RVEA share: N children in pairs, then one selection."""

from typing import Any

import numpy as np

from adaw._core.accelerator import accelerator, say_once
from adaw._core.checks import Array
from adaw._core.mating import breed_in_pairs, offer_to_none, tournament
from adaw._core.pareto import Solutions
from adaw._core.variation import crossover, mutate
from adaw.algorithms.base import Algorithm, Search, Task


class GenerationalSearch(Search):
    """A search whose children wait until the generation ends.

    A subclass selects the next `parents` in `end_generation`, as a rule from `contenders`. It may
    use this attribute, and those of `Search`.

    Attributes
    ----------
    parents : Solutions
        The population, which may have any size.
    """

    steady = False
    accelerator = accelerator("mating in pairs", breed_in_pairs, offer_to_none)

    def __init__(self, settings: Algorithm, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.parents = population
        self.weights = task.weights
        self.sibling: Array | None = None
        self.own_vary: Any = None  # the default `vary` is AdaW's, which makes one child of a pair
        if self.has_own_vary:
            self.own_vary = self.parts.vary
            self.accelerator = None  # type: ignore[misc, assignment]
            say_once("`vary` was edited or replaced, so mating runs as plain Python, more slowly.")

    @property
    def population(self) -> Solutions:
        """The parents."""
        return self.parents

    @population.setter
    def population(self, parents: Solutions) -> None:
        self.parents = parents

    def mating_ranks(self) -> Array:
        """A number for each parent, fixed for a generation. The lower wins a tournament."""
        return self.parents.V

    def breed(self, turn: int) -> tuple[Array, Any]:
        """An even turn mates a pair, and the odd turn takes their second child."""
        X, rank = self._mates
        if self.own_vary:
            return self._varied(turn, X, rank), None
        if self.sibling is not None and turn % 2 == 1:
            child = self.sibling
            self.sibling = None
        else:
            a = tournament(rank, self.variation.rng)
            b = tournament(rank, self.variation.rng)
            child, self.sibling = np.empty((2, X.shape[1]))
            crossover(self.variation, X[a], X[b], child, self.sibling)
        mutate(self.variation, child)
        return child, None

    def _varied(self, turn: int, X: Array, rank: Array) -> Array:
        """The user's `vary` gets the design whose turn it is, the two mates, and the others."""
        a = tournament(rank, self.variation.rng)
        b = tournament(rank, self.variation.rng)
        others = self.shuffle(len(X))
        rows = np.concatenate([[turn % len(X), a, b], others[(others != a) & (others != b)]])
        return self.own_vary(X[rows], self.bounds, self.stream)

    def compiled_state(self) -> tuple[Array, Array]:
        """The parents' designs and mating ranks."""
        return self._mates

    @property
    def _mates(self) -> tuple[Array, Array]:
        X = self.parents.X
        rank = self.mating_ranks()
        if X.shape != (len(rank), len(self.bounds)) or not len(rank):
            raise ValueError(f"The parents have shape {X.shape}, and {len(rank)} mating ranks.")
        return X, rank

    def contenders(self, children: Solutions) -> Solutions:
        """Parents and children in random order, which settles every later tie at random.

        Those more violating than the best N are left out.

        Parameters
        ----------
        children : Solutions
            The generation's children, as `end_generation` gets them.
        """
        merged = self.parents.join(children)
        order = self.rng.permutation(merged.size)
        if merged.size > self.size and merged.V.any():
            order = order[merged.V[order] <= np.sort(merged.V)[self.size - 1]]
        return merged.take(order)
