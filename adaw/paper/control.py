"""The controls for adaw-plus: published searches as they are, with its final selection."""

from dataclasses import dataclass

import numpy as np

from adaw._core.pareto import Solutions, nondominated
from adaw.algorithms.adaw import AdaW, AdaWSearch
from adaw.algorithms.base import Algorithm, Search, Task
from adaw.extras._plus.selection import Store, choose, select
from adaw.extras._rivals.rvea_igng import RVEAiGNG, RVEAiGNGSearch


@dataclass(frozen=True, kw_only=True)
class Selected(AdaW):
    """AdaW, reporting a choice of the best designs seen."""

    name = "adaw-selected"
    label = "AdaW with selection"

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return SelectedSearch(self, task, population)


@dataclass(frozen=True, kw_only=True)
class SelectedGas(RVEAiGNG):
    """RVEA-iGNG, reporting a choice of the best designs seen."""

    name = "rvea-igng-selected"
    label = "RVEA-iGNG with selection"

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return _SelectedGasSearch(self, task, population)


class _Selecting(Search):
    """Makes a search with an archive also store its good children, and choose N at the end."""

    archive: Solutions

    def __init__(self, settings: Algorithm, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.store = Store(population)
        self.generation = 1

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Store the children that the archive admits."""
        old = self.archive.size
        everyone = self.archive.join(children)
        self.store.add(children.take(nondominated(everyone.F, everyone.V, old, False)[old:]))
        self.generation = generation
        super().end_generation(children, generation)  # type: ignore[safe-super]

    def outcome(self) -> Solutions:
        """The final choice, or before the end the population."""
        if self.generation < self.generations:
            return self.population
        members = self.population.take(np.arange(self.size) % self.population.size)
        return select(choose, self.archive, members, self.store.parts)


class SelectedSearch(_Selecting, AdaWSearch):
    """A run of AdaW with the final selection."""


class _SelectedGasSearch(_Selecting, RVEAiGNGSearch):
    pass
