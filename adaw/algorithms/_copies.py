"""How the compiled code in _core/moead.py is fitted to the plain code in adaw.py.

Nothing here decides what an algorithm does.
"""

from collections.abc import Callable
from operator import is_
from typing import Any

import numpy as np

from adaw import parts
from adaw._core.accelerator import accelerator, stands_in
from adaw._core.checks import AnyFunction, Array
from adaw._core.geometry import as_columns
from adaw._core.moead import Subproblems, admit_promising, breed_from_pool, offer_to_pool
from adaw._core.pareto import Solutions
from adaw.algorithms._protocol import EvaluationError, Protocol
from adaw.algorithms.base import Search


def reproduction(plain: Callable[..., Solutions]) -> Callable[..., Solutions]:
    """The copy of `reproduce`. It leaves a search without compiled steps to the `plain` one."""

    def copy(search: Search, run: Protocol, turns: int) -> Solutions:
        X, F, V, _ = search.brood
        if search.accelerated and run.address:
            stopped = search.sweep(run.address, 0, turns)
            if stopped not in (turns, None):
                raise EvaluationError(X[stopped])
        elif search.accelerated:
            search.take_turns(range(turns), run.evaluate)
        else:
            return plain(search, run, turns)
        children = Solutions(X[:turns].copy(), F[:turns].copy(), V[:turns].copy())
        V.fill(np.inf)
        return children

    return copy


def addition(plain: AnyFunction) -> AnyFunction:
    """The copy of `add_weights`. It leaves any other `scalarise` to the `plain` one."""

    def copy(
        population: Solutions,
        weights: Array,
        candidates: Solutions,
        proposed: Array,
        z: Array,
        neighbours: int,
        tie: float,
        scalarise: parts.Part = parts.scalarise,
    ) -> tuple[Solutions, Array]:
        if not stands_in("weight addition", {"scalarise": scalarise}):
            return plain(population, weights, candidates, proposed, z, neighbours, tie, scalarise)
        everyone = population.join(candidates)
        weights = np.vstack([weights, proposed])
        holder = np.arange(len(weights))
        origin = holder.copy()
        near = np.empty(neighbours, np.int64)
        arrays = everyone.F, everyone.V, 1 / weights, as_columns(weights)
        count = admit_promising(*arrays, population.size, holder, origin, near, z, float(tie))
        return everyone.take(holder[:count]), weights[origin[:count]]

    return copy


class DecompositionSearch(Search):
    """What `MOEADSearch` needs in order to have compiled steps."""

    accelerator = accelerator("MOEA/D's generation", breed_from_pool, offer_to_pool)

    neighbourhood: Array
    order: Array
    z: Array
    least: Array
    replacements: int
    _state: Subproblems
    _sources: tuple[Any, ...] = ()

    def scale(self, weights: Array) -> Array:
        """What multiplies f − z in the compiled scalarising function."""
        return 1 / weights

    def compiled_state(self) -> Subproblems:
        """The search as one tuple. It stays the same object for as long as the attributes do."""
        sources = (
            self.population,
            self.weights,
            self.neighbourhood,
            self.order,
            self.z,
            self.least,
            self.settings,
            self.replacements,
        )
        if self._sources and all(map(is_, sources, self._sources)):
            np.copyto(self._state.scale, self.scale(self.weights))  # they may change in place
        else:
            self._state = self._new_state()
            self._sources = sources
        return self._state

    def _new_state(self) -> Subproblems:
        X, F, V = self.population
        # Compiled code does not check its indices.
        rows = {len(X), len(V), len(self.neighbourhood), len(self.order), self.size}
        if len(rows) > 1 or not F.shape == self.weights.shape == (self.size, len(self.z)):
            raise ValueError(
                f"A search needs {self.size} solutions, weights and neighbourhoods, but has "
                f"objectives of shape {F.shape} and weights of shape {self.weights.shape}."
            )
        return Subproblems(
            *self.population,
            scale=self.scale(self.weights),
            neighbours=self.neighbourhood,
            order=self.order,
            z=self.z,
            least=self.least,
            beaten=np.empty(self.size, np.int64),
            offset=float(self.settings.offset),
            locality=float(self.settings.locality),
            replacements=self.replacements,
            tie=float(self.settings.tie_tolerance),
            parents_first=bool(self.settings.parents_first),
        )
