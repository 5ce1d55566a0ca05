"""adaw-plus: this package's own variant of AdaW, for small budgets. It is not in the paper.

The weights follow an archive by AdaW's own update. Breeding is in mating.py, the measure of
objectives in scale.py, the final choice in selection.py, and replacement is here.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from adaw import parts
from adaw._core.accelerator import NO_ORIGIN, Brood, accelerator, overwrite
from adaw._core.checks import Array
from adaw._core.compiled import step
from adaw._core.geometry import as_columns
from adaw._core.pareto import Solutions, nondominated
from adaw._core.rng import below, uniform
from adaw._core.variation import Variation
from adaw._core.weights import neighbourhoods
from adaw.algorithms._own_parts import own_parts
from adaw.algorithms.adaw import AdaW, add_weights, kept_subproblems, needs_weight
from adaw.algorithms.base import Algorithm, Search, Task
from adaw.extras._plus.mating import BORROW, STRIDE_AT_FIRST, Scout, learn, mate, probe
from adaw.extras._plus.scale import Ruler, level, measured, ruler
from adaw.extras._plus.selection import Store, central, choose, select, spread
from adaw.parts import share

OFFSET = 0.1  # how far the reference point lies below the archive, as a share of its range
SCOUTING = 0.3  # the scout's share of the evaluations, until half of the variables conflict
DOUBT = 12  # the harmony that earns a variable trust, times the share of tried ones that conflict
EVEN = 0.5  # the share of matings that is dealt out evenly, whatever their success
MEMORY = 0.8  # the weight of past success against the latest
REVIEW = 0.016  # the share of the run between updates of the archive, the ranges and the odds
DELAY = 5  # the most generations between them
AUGMENT = 0.01  # the weight in g of the objectives' sum, which bounds trade-offs
OPENING = 0.2  # the share of the run in which an archive of many objectives keeps to its centre
MANY = 4  # objectives
LOCALITY = 0.9  # the probability of mating among neighbours, as in AdaW


class State(NamedTuple):
    """A solution for each weight, and all else that the compiled steps need."""

    X: Array
    F: Array
    V: Array
    g: Array  # each solution's value on its own weight
    scale: Array  # 1/w, an objective a row
    neighbours: Array
    ruler: Ruler
    odds: Array  # cumulative, of the ways to mate
    gains: Array  # for each way to mate, since the last review
    trials: Array
    values: Array  # scratch: a child's g on every weight
    scouting: float
    augment: float
    scout: Scout


@step
def breed(s: State, v: Variation, brood: Brood, turn: int, row: int) -> None:
    """A probe by the scout, or else a child of the member whose turn it is."""
    if uniform(v.rng) < s.scouting:
        probe(s.scout, v, brood.X[row], brood.origin[row])
        return
    way = 0
    draw = uniform(v.rng) * s.odds[-1]
    while way < BORROW and draw >= s.odds[way]:
        way += 1
    local = uniform(v.rng) < LOCALITY
    size = s.neighbours.shape[1] if local else len(s.X)
    a = below(v.rng, size)
    b = (a + 1 + below(v.rng, size - 1)) % size
    if local:
        a = s.neighbours[turn, a]
        b = s.neighbours[turn, b]
    if a == turn:
        a, b = b, a
    mate(way, s.scout, v, s.X[turn], s.X[a], s.X[b], brood.X[row], brood.X[-1])
    brood.origin[row, 0] = way


@step
def offer(s: State, v: Variation, brood: Brood, row: int) -> None:
    """Of all the members that the child beats, replace the two whose weights suit it best.

    Its way to mate earns the root of each improvement, so that one lucky child cannot swamp
    many steady ones.
    """
    if not learn(s.scout, v, brood, row):
        return
    f = brood.F[row]
    violation = brood.V[row]
    values = s.values
    way = brood.origin[row, 0]
    total = 0.0
    for k in range(len(f)):
        u = level(s.ruler, k, f[k]) + OFFSET
        total += u
        scale = s.scale[k]
        for i in range(len(values)):
            values[i] = max(values[i], u * scale[i]) if k else u * scale[i]
    extra = s.augment * total
    gain = 0.0
    for _ in range(2):
        best = -1
        least = np.inf
        for i in range(len(values)):
            g = values[i] + extra
            if (g < s.g[i] if violation == s.V[i] else violation < s.V[i]) and g < least:
                best = i
                least = g
        if best < 0:
            break
        gain += np.sqrt(min(s.g[best] - least, 1.0)) if violation == s.V[best] else 1.0
        overwrite(s.X[best], brood.X[row])
        overwrite(s.F[best], f)
        s.V[best] = violation
        s.g[best] = least
    if 0 <= way <= BORROW:
        s.gains[way] += gain
        s.trials[way] += 1


@dataclass(frozen=True, kw_only=True)
class Numeric(Algorithm):
    """An algorithm that makes designs by arithmetic of its own, and so takes no other encoding."""

    def __post_init__(self) -> None:
        if own := own_parts(self).keys() & {"initialise", "vary"}:
            raise ValueError(
                f"{self.name} cannot take {' or '.join(sorted(own))}: it moves and models each "
                "variable as a number, which would break your encoding. Use a published "
                "algorithm, such as adaw. For starting designs, minimize has x0."
            )
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class AdaWPlus(Numeric):
    """adaw-plus, our own variant of AdaW. Each switch turns off one change, to measure its worth.

    It takes these parameters, and those of every `Algorithm` but `initialise` and `vary`.

    Parameters
    ----------
    normalise : bool, default True
        Measure objectives against the archive, not in their own units.
    bounded_tradeoffs : bool, default True
        Disfavour a small gain at a large loss.
    scout : bool, default True
        Search one variable at a time, and lend the values that suit everyone.
    differential : bool, default True
        Also mate by differential evolution.
    adaptive_mating : bool, default True
        Favour the ways to mate that have lately gained most.
    final_selection : bool, default True
        Report a choice of the best designs seen, not the population.

    Examples
    --------
    >>> AdaWPlus(scout=False).describe()["scout"]
    False
    """

    name = "adaw-plus"
    label = "adaw-plus"
    revision = 2

    normalise: bool = True
    bounded_tradeoffs: bool = True
    scout: bool = True
    differential: bool = True
    adaptive_mating: bool = True
    final_selection: bool = True

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return PlusSearch(self, task, population)


class PlusSearch(Search):
    """A run of adaw-plus. Its compiled steps work on `state`."""

    steady = True
    accelerator = accelerator("adaw-plus's generation", breed, offer)
    archive: Solutions

    def __init__(self, settings: AdaWPlus, task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.archive = population.front()
        self.pending: list[Solutions] = []  # the children since the last review
        self.store = Store(population)
        self.final: dict[int, Solutions] = {}  # the final choice, under the generation that made it
        ways = np.array([True, settings.differential, settings.scout], bool)
        self.success = self.ways = ways / ways.sum()
        self.ruler = ruler(population.F)
        self.measure(population)
        weights = task.weights + OFFSET  # aimed at the archive's box, from below its corner
        self.reweigh(weights / weights.sum(axis=1, keepdims=True))
        first = self.scaled(self.archive.F).sum(axis=1).argmin()
        n = len(task.lower)
        X, F, V = self.archive.take([first])
        free = np.flatnonzero(task.upper > task.lower)
        free = free if len(free) else np.arange(n)
        stride = np.full(n, STRIDE_AT_FIRST)
        self.scout = Scout(X[0], F[0], V, free, stride, harmony=np.zeros(n), doubt=DOUBT // 2)
        self.scouting = SCOUTING if settings.scout else 0.0
        self.assign(population)

    def measure(self, population: Solutions) -> None:
        """Take the ruler from the archive, or with the population if the archive is too small.

        An objective without a range keeps its last one. At first that is infinite, so that it
        counts for nothing: any finite stand-in would depend on its unit.
        """
        F = self.archive.F
        if not self.settings.normalise:
            self.ruler = ruler(F.min(axis=0, keepdims=True), 1.0)
        else:
            F = F if len(F) > self.n_obj else np.vstack([F, population.F])
            self.ruler = ruler(F, self.ruler.span)

    def scaled(self, F: Array) -> Array:
        """The objectives as `offer` sees them, from the reference point."""
        return measured(self.ruler, F) + OFFSET

    def reweigh(self, weights: Array) -> None:
        """Continue with these weights."""
        self.weights = weights
        self.neighbours = neighbourhoods(weights, max(2, self.size // 5))

    def assign(self, population: Solutions) -> None:
        """Continue with these solutions, under the present weights, ranges and odds."""
        self.population = population
        U = self.scaled(population.F)
        augment = AUGMENT if self.settings.bounded_tradeoffs else 0.0
        even = EVEN if self.settings.adaptive_mating else 1.0
        self.state = State(
            *population,
            g=parts.scalarise(U, self.weights, np.zeros(self.n_obj)) + augment * sum(U.T),
            scale=as_columns(1 / self.weights),
            neighbours=self.neighbours,
            ruler=self.ruler,
            odds=np.cumsum(even * self.ways + (1 - even) * self.success),
            gains=np.zeros(len(self.ways)),
            trials=np.zeros(len(self.ways)),
            values=np.zeros(self.size),
            scouting=self.scouting,
            augment=augment,
            scout=self.scout,
        )

    def compiled_state(self) -> State:
        """What the compiled steps work on."""
        return self.state

    def breed(self, turn: int) -> tuple[Array, Any]:
        """Call the compiled step of that name."""
        row = self.size  # a scratch row
        breed(self.state, self.variation, self.brood, turn, row)
        return self.brood.X[row].copy(), self.brood.origin[row].copy()

    def offer(self, x: Array, f: Array, violation: float, origin: Any) -> None:
        """Call the compiled step of that name."""
        row = self.size
        for column, value in zip(self.brood, (x, f, violation, origin)):
            column[row] = NO_ORIGIN if value is None else value
        offer(self.state, self.variation, self.brood, row)

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Every few generations, review the archive, the ranges, the odds and the weights."""
        self.pending.append(children)
        self.final = {}
        last = generation == self.generations
        due = parts.update_due(generation, self.generations)
        wait = min(share(REVIEW, self.generations), DELAY, self.store.populations)
        if not (last or due or len(self.pending) >= wait):
            return
        self.update_archive(opening=generation <= OPENING * self.generations)
        self.measure(self.population)
        self.update_mating()
        if self.settings.scout:
            self.update_scout()
        self.assign(self.update_weights() if due else self.population)
        if last and self.settings.final_selection:
            self.final[generation] = select(choose, self.archive, self.population, self.store.parts)

    def update_mating(self) -> None:
        """Weigh the ways to mate by their gain per child."""
        rates = self.state.gains / np.maximum(self.state.trials, 1)
        if rates.any():
            self.success = MEMORY * self.success + (1 - MEMORY) * rates / rates.sum()

    def update_scout(self) -> None:
        """The more variables conflict, the less the scout is trusted and used.

        If borrowing pays badly, the scout's values suit its own place only, so it moves on to
        improve another member.
        """
        harmony = self.scout.harmony[self.scout.free]
        conflicting = int((harmony < 0).sum())
        tried = int((harmony != 0).sum())
        self.scout = self.scout._replace(doubt=DOUBT * conflicting // max(tried, 1))
        self.scouting = SCOUTING * min(1.0, 2 * (1 - conflicting / len(harmony)))
        if self.success[BORROW] < self.success.max() / 2:
            i = self.rng.integers(self.size)
            for own, part in zip(self.scout[:3], self.population):
                own[:] = part[i]

    def update_archive(self, opening: bool) -> None:
        """Admit and store the non-dominated children, then keep an even spread of the front.

        With many objectives, points far from the front resist dominance. They would stretch the
        ranges and draw the weights, so the search first converges on the centre. That rule must
        end: next to a penalty, the trade-offs of the true front look negligible too.
        """
        old = self.archive.size
        everyone = self.archive.join(*self.pending)
        admitted = np.flatnonzero(nondominated(everyone.F, everyone.V, old, False))
        self.pending = []
        self.store.add(everyone.take(admitted[admitted >= old]))
        kept = admitted[spread(everyone.F[admitted], share(AdaW.archive_size, self.size))]
        self.archive = everyone.take(kept)
        if opening and self.n_obj >= MANY and self.settings.bounded_tradeoffs:
            self.archive = central(self.archive)

    def update_weights(self) -> Solutions:
        """AdaW's update on scaled objectives. Returns the solutions of the new weights."""
        # An objective that is constant over the archive has no range, and would count in its units.
        varies = (np.ptp(self.archive.F, axis=0) > 0) | (self.archive.size == 1)
        archive, population = (s._replace(F=s.F * varies) for s in (self.archive, self.population))
        candidates = self.archive.take(needs_weight(archive, population))
        everyone = self.population.join(candidates)
        z = np.zeros(self.n_obj)
        rows = np.arange(everyone.size)  # they stand in for the designs
        proxies = Solutions(rows[:, None] * 1.0, self.scaled(everyone.F), everyone.V)
        old = proxies.take(rows[: self.size])
        new = proxies.take(rows[self.size :])
        holders, weights = add_weights(
            old,
            self.weights,
            new,
            parts.generate_weights(new.F, z),
            z,
            self.neighbours.shape[1],
            AdaW.tie_tolerance,
        )
        kept = kept_subproblems(holders, weights, z, self.size, self.rng)
        self.reweigh(weights[kept])
        return everyone.take(holders.X[kept, 0].astype(int))

    def outcome(self) -> Solutions:
        """The final choice, or before the end a quick one. The end can be put off."""
        if not self.settings.final_selection:
            return self.population
        children = self.children()
        if self.generations in self.final and not children.size:
            return self.final[self.generations]
        return select(spread, self.archive, self.population, [*self.pending, children])
