"""AdaW with one thing changed: a reading of the paper flipped, or a part switched off.

These serve data/sensitivity and data/parts, whose study files say what each change means. Changes
that are ordinary parameters of `AdaW` need no code here.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from adaw._core.checks import Array, one_of
from adaw._core.crowding import find_niches, nearest_distances, niche_radius, room
from adaw._core.pareto import Solutions
from adaw._core.weights import inverted, nearest_weights
from adaw.algorithms.adaw import (
    AdaW,
    AdaWSearch,
    add_weights,
    kept_subproblems,
    needs_weight,
    outperforms,
    update_archive,
)
from adaw.algorithms.base import Search, Task
from adaw.parts import generate_weights, maintain_archive, share

CHANGES = (
    "multiplying",
    "round-up",
    "archive-repeats",
    "static-crowding",
    "raw-niches",
    "add-together",
    "delete-any",
    "update-once",
    "random-trimming",
    "all-candidates",
    "all-promising",
    "no-test",
    "no-takeover",
    "random-weights",
    "crowding-only",
    "random-deletion",
)


@dataclass(frozen=True, kw_only=True)
class Changed(AdaW):
    """AdaW with the `change` of that name."""

    change: str

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("change", self.change, CHANGES)

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        settings = self
        n = population.size
        if self.change == "round-up":
            settings = replace(self, neighbours=max(2, ceil(n / 10)), replacements=ceil(n / 100))
        return _ChangedSearch(settings, task, population)


class _ChangedSearch(AdaWSearch):
    def __init__(self, settings: Changed, task: Task, population: Solutions) -> None:
        self.change = settings.change
        super().__init__(settings, task, population)
        if self.change == "multiplying":  # max (f − z)·w is max (f − z)/w' for the inverse w'
            self.assign(population, inverted(self.weights))

    def end_generation(self, children: Solutions, generation: int) -> None:
        self.archive = self.maintained(children)
        first_update = share(self.settings.period, self.generations)
        again = self.change == "update-once" and generation > first_update
        if self.parts.update_due(generation, self.generations) and not again:
            self.update_weights()

    def maintained(self, children: Solutions) -> Solutions:
        if self.change not in ("archive-repeats", "static-crowding", "random-trimming"):
            return update_archive(self.archive, children, self.capacity, self.rng)
        archive = self.archive.join(children).front(repeats=self.change == "archive-repeats")
        if self.change == "archive-repeats" or archive.size <= self.capacity:
            return archive.take(maintain_archive(archive.F, self.capacity, self.rng))
        tie_breaks = self.rng.random(archive.size)
        score = tie_breaks
        if self.change == "static-crowding":
            niches = find_niches(archive.F)
            removed = np.zeros(archive.size)
            score = np.array([room(niches, removed, i) for i in range(archive.size)])
        return archive.take(np.lexsort((tie_breaks, score))[-self.capacity :])

    def update_weights(self) -> None:
        candidates = self.candidates()
        proposed = generate_weights(candidates.F, self.z)
        if self.change == "random-weights":
            proposed = self.rng.dirichlet(np.ones(self.n_obj), candidates.size)
        population, weights = self.added(candidates, proposed)
        kept = self.kept(population, weights)
        self.assign(population.take(kept), weights[kept])

    def candidates(self) -> Solutions:
        archive = self.archive
        if self.change == "all-candidates" or archive.size == 1:
            return archive
        if self.change == "raw-niches":
            distance = nearest_distances(archive.F, self.population.F)
            return archive.take(distance > niche_radius(archive.F, 1)[0])
        return archive.take(needs_weight(archive, self.population))

    def added(self, candidates: Solutions, proposed: Array) -> tuple[Solutions, Array]:
        def add(rows: Array) -> tuple[Solutions, Array]:
            return add_weights(
                self.population,
                self.weights,
                candidates.take(rows),
                proposed[rows],
                self.z,
                self.neighbours,
                self.settings.tie_tolerance,
            )

        if self.change in ("no-test", "no-takeover"):
            return self.half_added(candidates, proposed)
        rows = np.arange(candidates.size)
        if self.change == "add-together":
            rows = rows[np.array([add(row)[0].size > self.size for row in rows[:, None]], bool)]
        elif self.change != "all-promising":
            return add(rows)
        joined = self.population.join(candidates.take(rows))
        return joined, np.vstack([self.weights, proposed[rows]])

    def half_added(self, candidates: Solutions, proposed: Array) -> tuple[Solutions, Array]:
        """`add_weights` without its test, or without its takeover."""
        weights = self.weights
        everyone = self.population.join(candidates)
        holders = np.arange(self.size)
        rule = self.z, self.settings.tie_tolerance, self.parts.scalarise
        for q, weight in enumerate(proposed, start=self.size):
            near = nearest_weights(weights, weight, self.neighbours)
            contest = everyone.F[q], everyone.V[q], *everyone.take(holders[near])[1:]
            if self.change == "no-test":
                holders[near[outperforms(*contest, weights[near], *rule)]] = q
            elif not outperforms(*contest, weight[None], *rule).all():
                continue
            holders = np.append(holders, q)
            weights = np.vstack([weights, weight])
        return everyone.take(holders), weights

    def kept(self, population: Solutions, weights: Array) -> Array:
        if self.change == "random-deletion":
            return np.sort(self.rng.permutation(population.size)[: self.size])
        if self.change == "crowding-only":
            return maintain_archive(population.F, self.size, self.rng)
        if self.change == "delete-any":  # random weights make the choice among sharers random
            weights = self.rng.random(weights.shape) * (population.F - self.z)
        return kept_subproblems(population, weights, self.z, self.size, self.rng)
