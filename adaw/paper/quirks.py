"""Quirks of the peers' code of 2017, for data/quirks/study.toml.

They test why a cell misses the published value. None of them is used for our table.
"""

from dataclasses import dataclass

import numpy as np

from adaw._core.checks import Array
from adaw._core.pareto import Solutions
from adaw.algorithms.awa import MOEADAWA, TOURNAMENT, AWASearch
from adaw.algorithms.base import Search, Task
from adaw.algorithms.nsga3 import ANSGA3, ANSGA3Search, plane_intercepts
from adaw.problems import Problem
from adaw.problems.base import built_in
from adaw.problems.classic import zdt3_front


def _old_zdt3(x: Array, f: Array) -> None:
    g = 1 + 9 * x[1:].sum()
    f[0] = x[0]
    f[1] = g * (1 - np.sqrt(x[0] / g) - x[0] / g * np.sin(10 * np.pi * x[0]))


def old_zdt3() -> Problem:
    """ZDT3 with a sum for the mean in g: the same front, 29 times further away."""
    return built_in("ZDT3-old", _old_zdt3, [(0, 1)] * 30, 2, zdt3_front)


@dataclass(frozen=True, kw_only=True)
class OldAWA(MOEADAWA):
    """MOEA/D-AWA, with a switch for each quirk."""

    low_index_ties: bool = False  # a tied tournament goes to the lowest index
    stale: bool = False  # neighbourhoods and utilities are not rebuilt after an adjustment

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return _OldAWASearch(self, task, population)


class _OldAWASearch(AWASearch):
    settings: OldAWA

    def tournaments(self) -> Array:
        if not self.settings.low_index_ties:
            return super().tournaments()
        drawn = np.sort(self.rng.integers(self.size, size=(self.size, TOURNAMENT)), axis=1)
        return drawn[np.arange(self.size), self.utility[drawn].argmax(axis=1)]

    def adjust_weights(self, archive: Solutions) -> None:
        before = self.neighbourhood, self.utility, self.g_before
        super().adjust_weights(archive)
        if self.settings.stale:
            self.neighbourhood, self.utility, self.g_before = before


@dataclass(frozen=True, kw_only=True)
class OldANSGA3(ANSGA3):
    """A-NSGA-III, with a switch for each quirk."""

    low_index_ties: bool = False  # mating favours the older members, which come first
    negative_intercepts: bool = False  # they are used as they are, and mirror an objective

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return _OldANSGA3Search(self, task, population)


class _OldANSGA3Search(ANSGA3Search):
    settings: OldANSGA3

    def contenders(self, children: Solutions) -> Solutions:
        ordered = self.settings.low_index_ties
        return self.parents.join(children) if ordered else super().contenders(children)

    def select(self, merged: Solutions) -> Array:
        return np.sort(super().select(merged))

    def mating_ranks(self) -> Array:
        return np.arange(self.size) * float(self.settings.low_index_ties)

    def intercepts(self, translated: Array) -> Array:
        found = plane_intercepts(translated)
        usable = self.settings.negative_intercepts and np.isfinite(found).all()
        return found if usable else super().intercepts(translated)
