"""RVEA (Cheng et al. 2016): a solution for each reference vector, by angle and distance."""

from dataclasses import dataclass

import numpy as np

from adaw._core.checks import Array, check_range
from adaw._core.geometry import attach, unit
from adaw._core.pareto import Solutions
from adaw.algorithms.base import Algorithm, Search, Task
from adaw.algorithms.generational import GenerationalSearch
from adaw.parts import share


@dataclass(frozen=True, kw_only=True)
class RVEA(Algorithm):
    """RVEA (Cheng et al. 2016). A vector may stay empty, so the population can be smaller than N.

    It takes these parameters, and those of every `Algorithm`.

    Parameters
    ----------
    penalty_rate : float, default 2
        α: the angle penalty grows as the run's progress to this power.
    period : float, default 0.1
        The share of the run between adaptations of the vectors to the objectives' ranges.
    """

    name = "rvea"
    label = "RVEA"

    penalty_rate: float = 2.0
    period: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("penalty_rate", self.penalty_rate, 0, 100)
        check_range("period", self.period, 1e-9, 1)

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return RVEASearch(self, task, population)


class RVEASearch(GenerationalSearch):
    """A run of RVEA. Its `weights` are the reference vectors."""

    def __init__(self, settings: RVEA, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.initial = task.weights
        self.use(task.weights)

    def use(self, vectors: Array) -> None:
        """Continue with these reference vectors."""
        self.weights = vectors
        self.gamma = smallest_angles(vectors)

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Select a solution for each vector, and from time to time rescale the vectors."""
        merged = self.contenders(children)
        progress = (generation / self.generations) ** self.settings.penalty_rate
        self.parents = merged.take(select_by_apd(merged, self.weights, self.gamma, progress))
        if generation % share(self.settings.period, self.generations) == 0:
            span = np.ptp(self.parents.F, axis=0)
            if span.any():
                scaled = self.initial * np.where(span > 0, span, span.max())
                self.use(np.vstack([scaled, self.weights[self.size :]]))


def smallest_angles(vectors: Array) -> Array:
    """γ: the angle from each vector to the nearest other, kept above zero so that it can divide."""
    sine = attach(unit(vectors), vectors, same=True)[1]
    return np.arcsin(np.clip(sine, 1e-12, 1))


def select_by_apd(
    merged: Solutions, vectors: Array, gamma: Array, progress: float, z: Array | None = None
) -> Array:
    """For each occupied vector, the index of its solution of least angle-penalised distance.

    The vectors start at z, which by default is the solutions' own minimum.
    """
    if z is None:
        z = merged.F.min(axis=0)
    translated = merged.F - z
    vector, sine = attach(unit(translated), vectors)
    angle = np.arcsin(np.minimum(sine, 1))
    penalty = len(z) * progress * angle / gamma[vector]
    apd = (1 + penalty) * np.sqrt(np.square(translated).sum(axis=1))
    order = np.lexsort((apd, merged.V, vector))
    return order[np.diff(vector[order], prepend=-1) > 0]
