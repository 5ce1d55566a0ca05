"""MOEA/D-AWA (Qi et al. 2014): late in the run, weights move from crowded to sparse regions."""

from dataclasses import dataclass

import numpy as np

from adaw._core.checks import Array, check_range, whole
from adaw._core.geometry import as_columns
from adaw._core.pareto import Solutions
from adaw._core.vicinity import add_sparse, remove_crowded
from adaw._core.weights import floored, inverted
from adaw.algorithms._own_parts import part
from adaw.algorithms.adaw import MOEAD, MOEADSearch
from adaw.algorithms.base import Search, Task
from adaw.parts import Part, share

ROUNDS = 5  # in a generation
TOURNAMENT = 10
UTILITY_PERIOD = 10  # generations
PROGRESS = 0.001  # the relative gain in g that restores a subproblem's full utility
DECAY = 0.95  # below it, utility is multiplied by DECAY + REWARD · gain
REWARD = 50
EXTREME = 1e-3  # a weight with one component below this aims at an end of the front
LARGEST = 1e100  # utilities are cut off here, so that they cannot overflow


def multiplying(F: Array, W: Array, z: Array) -> Array:
    """The form of the Tchebycheff function that MOEA/D-AWA uses: max (f − z)·w."""
    return ((F - z) * W).max(axis=-1)


@dataclass(frozen=True, kw_only=True)
class MOEADAWA(MOEAD):
    """MOEA/D-AWA (Qi et al. 2014). It takes these parameters, and those of `MOEAD`.

    Parameters
    ----------
    archive_size : float, default 1.5
        The external population's capacity, as a multiple of the population.
    adjust_after : float, default 0.8
        The share of the run before the external population exists.
    adjust_every : int, default 20
        The generations between adjustments.
    adjust_share : float, default 0.05
        The share of the weights that one adjustment moves.
    scalarise : callable
        ``scalarise(F, W, z)``, the function g. By default it multiplies by the weights, where
        MOEA/D's divides.
    """

    name = "moead-awa"
    label = "MOEA/D-AWA"

    archive_size: float = 1.5
    adjust_after: float = 0.8
    adjust_every: int = 20
    adjust_share: float = 0.05
    scalarise: Part = part(multiplying)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("archive_size", self.archive_size, 0.01, 100)
        check_range("adjust_after", self.adjust_after, 0, 1)
        check_range("adjust_share", self.adjust_share, 0, 0.5)
        whole("adjust_every", self.adjust_every, 1)

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return AWASearch(self, task, population)


class AWASearch(MOEADSearch):
    """A run of MOEA/D-AWA, which gives more turns to the subproblems that have lately gained."""

    accelerator = MOEADSearch.accelerator._replace(name="MOEA/D-AWA's generation")

    def __init__(self, settings: MOEADAWA, task: Task, population: Solutions) -> None:
        weights = inverted(floored(task.weights, settings.floor))
        super().__init__(settings, task._replace(weights=weights), population)
        self.round = max(1, self.size // ROUNDS)
        self.reset_utilities()
        self.allocate_turns()

    def scale(self, weights: Array) -> Array:
        """Its g multiplies by the weights."""
        return weights

    def g(self, F: Array, W: Array) -> Array:
        """A more violating solution can lie below z, and is then measured by its distance."""
        return self.parts.scalarise(np.abs(F - self.z), W, np.zeros(self.n_obj))

    def reset_utilities(self) -> None:
        """Give every subproblem full utility, and note its g."""
        self.utility = np.ones(self.size)
        self.g_before = self.g(self.population.F, self.weights)

    def update_utilities(self) -> None:
        """Lower the utility of the subproblems whose g has hardly fallen."""
        g = self.g(self.population.F, self.weights)
        before = self.g_before
        gain = np.divide(before - g, before, out=np.zeros_like(g), where=before > 0)
        with np.errstate(over="ignore"):  # a utility has no floor, and flips sign on a setback
            decayed = np.clip(self.utility * (DECAY + REWARD * gain), -LARGEST, LARGEST)
        self.utility = np.where(gain > PROGRESS, 1.0, decayed)
        self.g_before = g

    def tournaments(self) -> Array:
        """A winner by utility for each turn. A tie goes to the first drawn, so at random."""
        drawn = self.rng.integers(self.size, size=(self.size, TOURNAMENT))
        return drawn[np.arange(self.size), self.utility[drawn].argmax(axis=1)]

    def allocate_turns(self) -> None:
        """Each round opens with the extreme subproblems, and tournaments fill it."""
        order = self.tournaments()
        extremes = np.flatnonzero((self.weights < EXTREME).sum(axis=1) == 1)
        if len(extremes) >= self.round:  # a small population: leave half a round to the others
            extremes = self.rng.permutation(extremes)[: self.round // 2]
        rounds = order[: self.size // self.round * self.round].reshape(-1, self.round)
        rounds[:, : len(extremes)] = extremes
        self.order[:] = order

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Update the utilities, the external population and the weights, each when it is due."""
        if generation % UTILITY_PERIOD == 0:
            self.update_utilities()
        if generation >= share(self.settings.adjust_after, self.generations):
            last_round = children.take(np.arange(children.size)[-self.round :])
            archive = (self.archive or self.population).join(last_round).front()
            surplus = archive.size - share(self.settings.archive_size, self.size)
            self.archive = archive.take(self.survivors(archive.F, surplus))
            if generation % self.settings.adjust_every == 0:
                self.adjust_weights(self.archive)
        self.allocate_turns()

    def survivors(self, F: Array, count: int) -> Array:
        """Mask of the rows that are left after removing the `count` most crowded."""
        alive = np.ones(len(F), bool)
        if count > 0:
            remove_crowded(F, as_columns(F), alive, count, self.rng.random(len(F)))
        return alive

    def adjust_weights(self, archive: Solutions) -> None:
        """Delete the most crowded subproblems, and add as many for the sparsest of the archive."""
        everyone = self.population.join(archive)
        z = self.z
        # Each weight first takes the solution that serves it best.
        best = everyone.take(everyone.V.min() == everyone.V)
        values = (self.g(best.F, w[None].repeat(best.size, axis=0)) for w in self.weights)
        population = best.take(np.array([g.argmin() for g in values]))

        count = min(share(self.settings.adjust_share, self.size), archive.size)
        kept = self.survivors(population.F, count)
        everyone = population.take(kept).join(archive)
        taken = np.arange(everyone.size) < self.size - count
        tie_breaks = self.rng.random(everyone.size)
        add_sparse(everyone.F, as_columns(everyone.F), taken, count, tie_breaks)

        population = everyone.take(taken)
        added = inverted(population.F[self.size - count :] - z)
        self.assign(population, np.vstack([self.weights[kept], added]))
        self.reset_utilities()
