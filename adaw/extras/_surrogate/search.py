"""adaw-gp: adaw-plus on a model of the problem, for costly evaluations. It is not in the paper.

In each round, adaw-plus finds the front of an optimistic prediction (model.py), and the designs
on it that add most hypervolume are evaluated. Once evaluations are many, adaw-plus goes on alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from adaw._core.checks import Array, whole
from adaw._core.geometry import normalised, unit
from adaw._core.pareto import Solutions
from adaw._core.weights import even_weights
from adaw.algorithms.base import Plan, Search, Task
from adaw.extras._plus.search import AdaWPlus, Numeric
from adaw.extras._plus.selection import choose, spread
from adaw.extras._starting import latin_hypercubes, matched
from adaw.extras._surrogate.model import Model, without_cliffs

MOST_VARIABLES = 200
OPTIMISM = 0.0, 1.0, 2.0  # in standard deviations, for one round after another
BATCH = 3  # a round gives that many designs
BATCH_SHARE = 0.05  # or that share of those so far
INNER_SIZE = 50  # of adaw-plus on the model
INNER_GENERATIONS = 30  # likewise
SCATTERED = 200  # random designs in each round, to start from and to fall back on
CANDIDATES = 500  # the most that a round chooses among, and of the front or the pending it heeds
RAYS = 4096  # along which hypervolume is measured
CORNER = 1.1  # its reference point, where the front spans the unit box
RISKY = 0.1  # the worth of exploring where the model expects a failure or a violation
APART = 0.01  # the least distance from a pending design, where each variable spans 1


@dataclass(frozen=True, kw_only=True)
class AdaWGP(Numeric):
    """adaw-gp, our own search on a model. Its population is only the most designs that it reports.

    It takes this parameter, and those of every `Algorithm` but `initialise` and `vary`.

    Parameters
    ----------
    modelled : int, default 1000
        The evaluations after which adaw-plus goes on without the model.
    """

    name = "adaw-gp"
    label = "adaw-gp"

    modelled: int = 1000

    def __post_init__(self) -> None:
        super().__post_init__()
        whole("modelled", self.modelled, 1)

    def plan(self, evaluations: int, n_var: int, population: int) -> Plan:
        """Start after a small sample, and learn from every evaluation."""
        if n_var > MOST_VARIABLES:
            raise ValueError(
                f"{self.name} takes up to {MOST_VARIABLES} variables, not {n_var:,}. "
                'Use algorithm="auto".'
            )
        sample = max(10, 2 * n_var + 2)
        return Plan(self, population, min(sample, (evaluations + 1) // 2))

    def sample(self, size: int, n_var: int, rng: Generator) -> Iterator[Array]:
        """Latin hypercubes."""
        return latin_hypercubes(size, n_var, rng)

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return GPSearch(self, task, population)


class GPSearch(Search):
    """A run of adaw-gp."""

    steady = True

    def __init__(self, settings: AdaWGP, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.task = task
        self.log = task.log
        self.model = Model(task)
        self.population = population
        self.weights = task.weights
        self.rounds = 0
        self.bred = 0
        self.left = 0  # the designs left in this round
        self.seen = 0  # the evaluations that it knew
        self.plus: Search | None = None  # what goes on without the model
        self.skipped = 0  # the generations before that

    def breed(self, turn: int) -> tuple[Array, Any]:
        """The best candidate of this round, or of a new one if it is used up."""
        if self.plus is not None:
            return self.plus.breed(turn)
        if self.log.only_reading:
            return self.task.lower.copy(), None
        if self.left <= 0 and len(self.log.rows) > self.seen:
            self.begin_round()
        self.left -= 1
        self.bred += 1
        return self.pick(), None

    def begin_round(self) -> None:
        """Update the model, and find candidates and what each would add to the front."""
        data = without_cliffs(self.log.evaluated())
        self.model.learn(data)
        optimism = OPTIMISM[self.rounds % len(OPTIMISM)]
        self.rounds += 1
        self.seen = len(data.V)
        self.left = max(BATCH, int(BATCH_SHARE * self.bred))
        scattered = self.scatter()
        starts = self.model.predict(np.vstack([self.model.X, scattered]), optimism)
        self.candidates = thinned(self.model_front(starts, optimism))

        # What the model promises at designs already tried, or pending, is no gain.
        front = thinned(data.successes().front())
        promised = self.model.predict(np.vstack([front.X, self.pending]), optimism)
        promised.V[: front.size] = front.V
        if not self.task.noisy:
            promised = promised.join(front)
        taken = promised.take(self.candidates.V[0] >= promised.V)
        scale = taken.join(self.candidates).front().F
        rays = unit(np.abs(self.rng.standard_normal((RAYS, self.n_obj))))
        self.volumes = volumes(normalised(self.candidates.F, by=scale), rays)
        self.covered = volumes(normalised(taken.F, by=scale), rays).max(axis=0, initial=0)

        # The designs to pick from, each with its distance from those tried: 0 once it is used up.
        self.spare = np.vstack([self.candidates.X, scattered])
        self.distance = self.distances(self.spare, np.vstack([self.model.X, self.pending]))
        feasible = np.append(np.ones(self.candidates.size), starts.V[-SCATTERED:] == 0)
        self.appeal = np.where(feasible, 1, RISKY)

    @property
    def pending(self) -> Array:
        """The latest designs that await their answers."""
        return np.reshape(self.log.pending[-CANDIDATES:], (-1, len(self.bounds)))

    def scatter(self) -> Array:
        """Random designs."""
        lower = self.task.lower
        upper = self.task.upper
        X = lower + self.rng.random((SCATTERED, len(lower))) * (upper - lower)
        for x in X:
            self.task.round(x, self.rng, None)
        return X

    def model_front(self, starts: Solutions, optimism: float) -> Solutions:
        """The best designs that adaw-plus finds on the model."""
        weights = even_weights(INNER_SIZE, self.n_obj)
        seed = self.rng.integers(2**63)
        search = self.start_plus(starts, weights, INNER_GENERATIONS, seed, final_selection=False)
        found = []

        def predict(X: Array) -> Solutions:
            for x in X:
                self.task.round(x, self.rng, search.population.X)
            found.append(self.model.predict(X.copy(), optimism))
            return found[-1]

        for generation in range(2, INNER_GENERATIONS + 1):
            search.take_turns_at_once(predict)
            search.close_generation(generation)
        return starts.join(*found).front()

    def start_plus(
        self, known: Solutions, weights: Array, generations: int, seed: Any, **own: Any
    ) -> Search:
        """A run of adaw-plus from the best of the known solutions."""
        known = known.take(np.resize(np.arange(known.size), max(known.size, len(weights))))
        task = Task(
            self.task.lower, self.task.upper, weights, generations, np.random.SeedSequence(seed)
        )
        plus = AdaWPlus(**self.settings.operators(), **own)
        return plus.start(task, known.take(matched(known, weights, keep=0)))

    def distances(self, A: Array, B: Array) -> Array:
        """From each row of A to the nearest of B."""
        return np.sqrt(self.model.gaps(A, B).sum(axis=2).min(axis=1, initial=np.inf))

    def pick(self) -> Array:
        """The candidate that adds most hypervolume; if none does, the least explored design."""
        gains = np.maximum(self.volumes - self.covered, 0).sum(axis=1)
        gains[self.distance[: len(gains)] == 0] = 0
        pending = self.pending
        for row in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains)]:
            if self.distances(self.spare[[row]], pending)[0] >= APART:
                self.covered = np.maximum(self.covered, self.volumes[row])
                break
            self.distance[row] = 0
        else:
            row = np.argmax(self.appeal * self.distance)
        x = self.spare[row]
        if not self.distance[row]:
            x = self.scatter()[0]
        self.distance = np.minimum(self.distance, self.distances(self.spare, x[None]))
        return x

    def offer(self, x: Array, f: Array, violation: float, origin: Any) -> None:
        """Pass the child to adaw-plus, once that has taken over."""
        if self.plus is not None:  # the model learns from the log
            self.plus.offer(x, f, violation, origin)

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Hand over to adaw-plus when evaluations are many."""
        if self.plus is not None:
            self.plus.generations = self.generations - self.skipped
            self.plus.end_generation(children, generation - self.skipped)
            self.population = self.plus.population
            self.weights = self.plus.weights
        elif generation * self.size >= self.settings.modelled and generation < self.generations:
            known = self.log.evaluated().successes()
            self.skipped = generation - 1
            drawn = int(self.rng.integers(2**63))
            seed = self.log.notes.setdefault(f"seed at {len(self.log.rows)}", drawn)
            self.plus = self.start_plus(known, self.weights, self.generations - self.skipped, seed)

    def outcome(self) -> Solutions:
        """A choice from the front of all evaluations."""
        if self.plus is not None:
            return self.plus.outcome()
        front = self.log.evaluated().successes().front()
        return front.take(choose(front.F, self.size))


def thinned(front: Solutions) -> Solutions:
    """An even spread of a large front."""
    return front.take(spread(front.F, CANDIDATES))


def volumes(U: Array, rays: Array) -> Array:
    """For each point and each ray from the reference point, what it dominates around that ray.

    The largest along each ray sum to a multiple of the hypervolume, for any number of objectives.
    """
    reach = np.full((len(U), len(rays)), np.inf, np.float32)
    for room, slope in zip((CORNER - U).clip(0, 2 * CORNER).T, rays.T):
        np.minimum(reach, np.outer(room.astype("f"), (1 / slope).astype("f")), out=reach)
    return (reach / np.float32(np.sqrt(U.shape[1]))) ** U.shape[1]
