"""AdaW (Li and Yao, arXiv:1709.02679): Algorithm 1, with its line numbers.

=========  =============================================================
Lines      Where
=========  =============================================================
1, 4       `evolve`
2, 3       `MOEADSearch.__init__`
5          `AdaWSearch.__init__`
6, 7       `evolve`, which also has lines 26 to 28
8, 17      `reproduce`
9, 10      `MOEADSearch.breed`
11, 12     `MOEADSearch.offer`
13 to 20   `update_archive`
21, 25     `AdaWSearch.end_generation`
22 to 24   `AdaWSearch.update_weights`
=========  =============================================================

Without the archive and the weight update it is MOEA/D (Li and Zhang 2009). `self.parts.NAME` is
the function NAME in adaw/parts.py, unless a keyword of `AdaW` has replaced it. Every edit to either
file takes effect. "Our reading" marks what the paper leaves open.

A solution has a design x, objectives f and a constraint violation, which is 0 if it is feasible.
Sets of them are `Solutions`, with the arrays X, F and V. The paper has no constraints; here, less
violation always wins. `self.rng` and `self.stream` are random numbers, the second for what happens
once a child. All that comes from `copies` is for speed, and can be passed over.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from adaw import parts
from adaw._core.accelerator import with_copy
from adaw._core.checks import Array, check_range, whole
from adaw._core.pareto import Solutions, gather, nondominated
from adaw._core.weights import FLOOR, even_weights, floored, nearest_weights, neighbourhoods
from adaw.algorithms import _copies as copies
from adaw.algorithms._own_parts import part
from adaw.algorithms._protocol import Protocol
from adaw.algorithms.base import Algorithm, Search, Task, start_search
from adaw.parts import Part, share
from adaw.problems import Problem


def evolve(
    problem: str | Problem,
    algorithm: str | Algorithm = "adaw",
    *,
    evaluations: int | None = None,
    population: int | None = None,
    seed: int | None = None,
    watch: Callable[[Search, int], Any] | None = None,
) -> Solutions:
    """Run Algorithm 1 under the paper's protocol. The paper's peers run in the same loop.

    For rounding, failures, workers, checkpoints or a record, use `adaw.minimize`.

    Parameters
    ----------
    problem : str or Problem
        A name in `adaw.PROBLEMS`, or a problem whose function never fails. Integer variables
        need an `initialise` and a `vary` that keep them whole.
    algorithm : str or Algorithm
        A name in `adaw.ALGORITHMS`, or settings such as ``adaw.AdaW(period=0.1)``.
    evaluations : int, optional
        The exact budget. By default, the paper's for the number of objectives.
    population : int, optional
        N, the number of weights. By default, the paper's.
    seed : int, optional
        The same seed gives the same run.
    watch : callable, optional
        It is called as ``watch(search, generation)`` after each generation, the first included.
        The search minimises every objective, and changes its arrays in place: copy what you keep.

    Returns
    -------
    Solutions
        The whole final population: designs `X`, objectives `F` and violations `V`, a row each.
        Some rows may be dominated.

    Examples
    --------
    >>> evolve("IDTLZ2", "adaw", seed=1).F.shape
    (105, 3)
    """
    run = Protocol(problem, algorithm, evaluations, population, seed, watch)

    # Line 1: N designs, and N evenly spread weights.
    first = run.evaluate_all(run.parts.initialise(run.size, run.bounds, run.rng))
    weights = even_weights(run.size, first.F.shape[1])
    # Line 4: row i of the population belongs to weight i, so a shuffle pairs them at random.
    first = first.take(run.rng.permutation(run.size))
    # Lines 2, 3 and 5: this calls `AdaW.start`, which makes an `AdaWSearch`.
    search = start_search(run.algorithm, run.task(weights), first)
    run.watch(search, 1)

    # Our reading: the first population is generation 1, and Gen_max is ⌈evaluations / N⌉.
    for generation in range(2, run.generations + 1):  # lines 6, 7, 26 and 27
        children = reproduce(search, run, run.turns(generation))  # lines 8 to 12
        search.end_generation(children, generation)  # lines 13 to 25
        run.watch(search, generation)
    return run.in_users_signs(search.outcome())  # line 28


def reproduce(search: Search, run: Protocol, turns: int) -> Solutions:
    """Breed, evaluate and offer a child for each of the first `turns` subproblems.

    That is all N, unless the budget ends. `checked` clips a child to the bounds.
    """
    children = []
    for turn in range(turns):  # lines 8 and 17
        x, origin = search.checked(search.breed(turn))  # lines 9 and 10
        f, violation = run.evaluate(x)
        children.append((x.copy(), f.copy(), violation))
        search.offer(x, f, violation, origin)  # lines 11 and 12
    return gather(children)


class MOEADSearch(copies.DecompositionSearch):
    """A run of MOEA/D. Row i of `population` is the solution of the subproblem with `weights[i]`.

    A subclass may use these attributes, and those of `Search`.

    Attributes
    ----------
    z : ndarray, shape (m,)
        The reference point.
    least : ndarray, shape (1,)
        The least violation seen. Only solutions that have it count towards z.
    neighbours : int
        T, the size of a neighbourhood.
    neighbourhood : ndarray, shape (N, T)
        For each weight, the indices of the nearest weights, itself included.
    replacements : int
        The most members that one child replaces.
    order : ndarray, shape (N,)
        The subproblem that has each turn. Only MOEA/D-AWA changes it.
    """

    steady = True  # a child has its effect before the next is bred

    def __init__(self, settings: "MOEAD", task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        neighbours = settings.neighbours or max(2, self.size // 10)
        self.neighbours = min(int(neighbours), self.size)
        self.replacements = int(settings.replacements or max(1, self.size // 100))
        self.order = np.arange(self.size)
        self.least = population.V.min(keepdims=True)
        best = population.F[population.V == self.least]
        self.z = best.min(axis=0) - settings.offset  # line 2
        self.assign(population, task.weights)  # line 3

    def assign(self, population: Solutions, weights: Array) -> None:
        """Continue with these N subproblems, and find the neighbours of each weight.

        Parameters
        ----------
        population : Solutions
            Each subproblem's solution.
        weights : ndarray, shape (N, m)
            Each subproblem's weight.
        """
        self.population = population
        self.weights = floored(weights, self.settings.floor)  # g divides by them
        self.neighbourhood = neighbourhoods(weights, self.neighbours)  # lines 3 and 24

    def pool(self, centre: int | None) -> Array:
        """The indices of the members that a child comes from, and may replace.

        Parameters
        ----------
        centre : int or None
            The subproblem whose neighbours they are. For None, they are everyone.
        """
        if centre is None:
            return np.arange(self.size)
        return self.neighbourhood[centre]

    def breed(self, turn: int) -> tuple[Array, Any]:
        """Lines 9 and 10: a child, and its origin, which is its pool's centre and its parents."""
        random = self.stream.random
        subproblem = self.order[turn]

        # Line 9: the mating pool is the neighbourhood, or now and then the whole population.
        centre = None
        if random() < self.settings.locality:
            centre = subproblem
        pool = self.pool(centre)

        # Line 10. Our reading: the parents are two distinct members of the pool.
        first = int(random() * len(pool))
        second = (first + 1 + int(random() * (len(pool) - 1))) % len(pool)
        parents = [int(pool[first]), int(pool[second])]
        # Only a `vary` of your own reads the first row and the others.
        others = self.shuffle(pool[(pool != parents[0]) & (pool != parents[1])])
        rows = np.concatenate([[subproblem], parents, others])
        child = self.parts.vary(self.population.X[rows], self.bounds, self.stream)
        return child, (centre, parents)

    def offer(self, x: Array, f: Array, violation: float, origin: Any) -> None:
        """Lines 11 and 12: let an evaluated child move z, and replace members of its pool."""
        settings = self.settings
        centre, parents = origin or (None, [])

        # Line 11: the reference point stays a little below the best values seen.
        if violation < self.least[0]:
            self.least[0] = violation
            self.z = f - settings.offset
        elif violation == self.least[0]:
            self.z = np.minimum(self.z, f - settings.offset)

        # Line 12: it replaces some of the members that it outperforms on their own weights.
        # Our reading: its parents first, and then others at random.
        X, F, V = self.population
        pool = self.pool(centre)
        W = self.weights[pool]
        tie = settings.tie_tolerance
        wins = outperforms(f, violation, F[pool], V[pool], W, self.z, tie, self.parts.scalarise)
        beaten = pool[wins].tolist()
        for _ in range(min(len(beaten), self.replacements)):
            pick = int(self.stream.random() * len(beaten))
            beaten_parents = [i for i in parents if i in beaten]
            if settings.parents_first and beaten_parents:
                pick = beaten.index(beaten_parents[0])
            i = beaten[pick]
            beaten[pick] = beaten[-1]  # take it off the list
            beaten.pop()
            X[i] = x
            F[i] = f
            V[i] = violation

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Do nothing: each child has had its effect."""


class AdaWSearch(MOEADSearch):
    """A run of AdaW: MOEA/D, whose weights follow an archive.

    A subclass may use these attributes, and those of `MOEADSearch`.

    Attributes
    ----------
    archive : Solutions
        A, the well-spread non-dominated solutions.
    capacity : int
        N_A, the most that it keeps.
    """

    archive: Solutions

    def __init__(self, settings: "AdaW", task: Task, population: Solutions) -> None:
        super().__init__(settings, task, population)
        self.capacity = share(settings.archive_size, self.size)
        self.archive = population.front()  # line 5

    def end_generation(self, children: Solutions, generation: int) -> None:
        """Lines 13 to 25: update the archive, and from time to time the weights."""
        # Nothing reads the archive during a generation, so lines 13 to 16 can wait until here.
        self.archive = update_archive(
            self.archive, children, self.capacity, self.rng, self.parts.maintain_archive
        )
        if self.parts.update_due(generation, self.generations):  # lines 21 and 25
            self.update_weights()

    def update_weights(self) -> None:
        """Lines 22 to 24: add weights where the archive shows a gap, and delete as many."""
        z = self.z
        g = self.parts.scalarise
        tie = self.settings.tie_tolerance

        # Line 22: find the undeveloped solutions, generate their weights, and add the promising.
        mask = needs_weight(self.archive, self.population, self.parts.undeveloped)
        candidates = self.archive.take(mask)
        proposed = self.weights[:0]
        if candidates.size:
            proposed = self.parts.generate_weights(candidates.F, z)
        population, weights = add_weights(
            self.population, self.weights, candidates, proposed, z, self.neighbours, tie, g
        )

        # Line 23: delete weights until N are left.
        kept = kept_subproblems(
            population, weights, z, self.size, self.rng, self.parts.delete_weights, g
        )
        self.assign(population.take(kept), weights[kept])  # line 24


def outperforms(
    f: Array, violation: float, F: Array, V: Array, W: Array, z: Array, tie: float, scalarise: Part
) -> Array:
    """Equations (3) and (4): which of some solutions one solution beats, on their weights.

    Our reading: equation (4) settles ties in line 12 too, and not only in Section 3.3.

    Parameters
    ----------
    f : ndarray, shape (m,)
        The one solution's objectives.
    violation : float
        Its violation.
    F : ndarray, shape (k, m)
        The others' objectives.
    V : ndarray, shape (k,)
        Their violations.
    W : ndarray, shape (k, m)
        The weight of each comparison.
    z : ndarray, shape (m,)
        The reference point.
    tie : float
        Two values of g are equal if they agree to this share. If it is negative, none are.
    scalarise : callable
        The function g.

    Returns
    -------
    ndarray of bool
        A mask over the others.
    """
    ours = scalarise(f[None].repeat(len(F), axis=0), W, z)
    theirs = scalarise(F, W, z)
    tied = (np.abs(ours - theirs) <= tie * np.abs(theirs)) & (tie >= 0)
    smaller_sum = sum(f) < sum(F.T)  # added in one order, so that equal solutions tie exactly
    better = np.where(tied, smaller_sum, ours < theirs)
    return np.where(violation == V, better, violation < V)


def update_archive(
    archive: Solutions,
    children: Solutions,
    capacity: int,
    rng: Generator,
    rule: Part = parts.maintain_archive,
) -> Solutions:
    """Lines 13 to 20: the archive with its new members, trimmed to its capacity by the `rule`."""
    # Lines 13 to 16: a child enters unless it is dominated, and evicts those that it dominates.
    # Our reading: a child that repeats a member's objectives stays out.
    merged = archive.join(children)
    is_front = nondominated(merged.F, merged.V, settled=archive.size, repeats=False)
    kept = is_front.nonzero()[0]
    if len(kept) > capacity:  # lines 18 and 20
        kept = kept[rule(merged.F.take(kept, axis=0), capacity, rng)]  # line 19
    return merged.take(kept)


def needs_weight(
    archive: Solutions, population: Solutions, rule: Part = parts.undeveloped
) -> Array:
    """Section 3.3: a mask of the archive members that the `rule` finds undeveloped."""
    peers = population.F[population.V <= archive.V[0]]  # a more violating one develops no niche
    if not len(peers):
        return np.ones(archive.size, bool)
    return rule(archive.F, peers)


def add_weights(
    population: Solutions,
    weights: Array,
    candidates: Solutions,
    proposed: Array,
    z: Array,
    neighbours: int,
    tie: float,
    scalarise: Part = parts.scalarise,
) -> tuple[Solutions, Array]:
    """Section 3.3: add the promising candidates to the population, with their weights.

    Our reading: candidates come in turn, and each sees the weights that were added before it.

    Parameters
    ----------
    population : Solutions
        The solutions of the subproblems so far.
    weights : ndarray, shape (N, m)
        Their weights.
    candidates : Solutions
        The undeveloped solutions.
    proposed : ndarray, shape (k, m)
        A weight for each candidate.
    z : ndarray, shape (m,)
        The reference point.
    neighbours : int
        T, the number of nearest weights that a candidate is compared with.
    tie : float
        As for `outperforms`.
    scalarise : callable
        The function g.

    Returns
    -------
    population : Solutions
        The solutions of the subproblems, with the new ones last.
    weights : ndarray
        Their weights.
    """
    everyone = population.join(candidates)
    holders = np.arange(population.size)  # for each weight, its solution's row in `everyone`
    for q, weight in enumerate(proposed, start=population.size):
        f = everyone.F[q]
        violation = everyone.V[q]
        near = nearest_weights(weights, weight, neighbours)
        _, F, V = everyone.take(holders[near])
        # It is promising if, on its own weight, it outperforms its neighbours' solutions.
        own = weight[None].repeat(neighbours, axis=0)
        if outperforms(f, violation, F, V, own, z, tie, scalarise).all():
            # It then also takes over each neighbouring weight that it serves better.
            won = outperforms(f, violation, F, V, weights[near], z, tie, scalarise)
            holders[near[won]] = q
            holders = np.append(holders, q)
            weights = np.vstack([weights, weight])
    return everyone.take(holders), weights


def kept_subproblems(
    population: Solutions,
    weights: Array,
    z: Array,
    size: int,
    rng: Generator,
    rule: Part = parts.delete_weights,
    scalarise: Part = parts.scalarise,
) -> Array:
    """Line 23: the indices of the `size` subproblems that the `rule` of Section 3.5 keeps."""
    _, F, V = population
    kept = np.arange(population.size)
    violators = np.count_nonzero(V > V.min())
    if violators:  # under constraints, they go first
        g = scalarise(F, weights, z)
        queue = np.lexsort((-g, -parts.better_sharers(F, g), -V))
        deleted = min(population.size - size, violators)
        kept = np.sort(queue[deleted:])
    return kept[rule(F[kept], weights[kept], z, size, rng)]


@dataclass(frozen=True, kw_only=True)
class MOEAD(Algorithm):
    """MOEA/D (Li and Zhang 2009), whose weights are fixed.

    It takes these parameters, and those of every `Algorithm`.

    Parameters
    ----------
    neighbours : int, optional
        T, the size of a neighbourhood. By default a tenth of the population, and at least 2.
    replacements : int, optional
        The most members that one child replaces. By default a hundredth, and at least 1.
    locality : float, default 0.9
        The probability that the mating pool is the neighbourhood, and not everyone.
    offset : float, default 0
        How far the reference point lies below the best values seen.
    floor : float, default 1e-6
        What a zero in a weight becomes, since g divides by it.
    tie_tolerance : float, default 1e-9
        Values of g that agree to this share are a tie, which the smaller sum of objectives wins.
        With -1 there are no ties.
    parents_first : bool, default True
        Whether a child replaces its parents before the rest of its pool.
    scalarise : callable
        ``scalarise(F, W, z)``, the function g, in the place of that in `adaw.parts`.
    """

    name = "moead"
    label = "MOEA/D"

    neighbours: int | None = None
    replacements: int | None = None
    locality: float = 0.9
    offset: float = 0.0
    floor: float = FLOOR
    tie_tolerance: float = 1e-9
    parents_first: bool = True
    scalarise: Part = part(parts.scalarise)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("locality", self.locality, 0, 1)
        check_range("offset", self.offset, 0, 1e100)
        check_range("floor", self.floor, 1e-100, 0.1)
        check_range("tie_tolerance", self.tie_tolerance, -1, 1)
        if self.neighbours is not None:
            whole("neighbours", self.neighbours, 2)
        if self.replacements is not None:
            whole("replacements", self.replacements, 1)

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return MOEADSearch(self, task, population)


@dataclass(frozen=True, kw_only=True)
class AdaW(MOEAD):
    """AdaW (Li and Yao), whose weights adapt to the front's shape. The defaults are the paper's.

    Parameters
    ----------
    archive_size : float, default 2
        N_A, the archive's capacity, as a multiple of the population.
    period : float, default 0.05
        The share of the run between weight updates.
    freeze : float, default 0.1
        The last share of the run, in which the weights stay as they are.
    offset : float, default 1e-4
        How far the reference point lies below the best values seen.
    neighbours : int, optional
        T, the size of a neighbourhood. By default a tenth of the population, and at least 2.
    replacements : int, optional
        The most members that one child replaces. By default a hundredth, and at least 1.
    locality : float, default 0.9
        The probability that the mating pool is the neighbourhood, and not everyone.
    floor : float, default 1e-6
        What a zero in a weight becomes, since g divides by it.
    tie_tolerance : float, default 1e-9
        Values of g that agree to this share are a tie, which equation (4) settles. With -1 there
        are no ties.
    parents_first : bool, default True
        Whether a child replaces its parents before the rest of its pool.
    crossover_rate : float, default 1
        The probability of simulated binary crossover.
    crossover_index : float, default 20
        The crossover's distribution index. The larger, the nearer children lie to their parents.
    mutation_rate : float, optional
        The probability that polynomial mutation changes a variable. By default 1/n.
    mutation_index : float, default 20
        The mutation's distribution index.
    bounded_crossover : bool, default False
        Whether the crossover's distribution ends at the bounds. Otherwise children are clipped.
    initialise : callable
        ``initialise(size, bounds, rng)``, the first designs. It and the next seven replace the
        functions of `adaw.parts`.
    scalarise : callable
        ``scalarise(F, W, z)``, the function g.
    vary : callable
        ``vary(parents, bounds, rng)``, which makes a child.
    maintain_archive : callable
        ``maintain_archive(F, capacity, rng)``, the rows that stay in the archive.
    undeveloped : callable
        ``undeveloped(archive_F, population_F)``, a mask of the members that need a weight.
    generate_weights : callable
        ``generate_weights(F, z)``, a weight for each of those.
    delete_weights : callable
        ``delete_weights(F, W, z, size, rng)``, the subproblems that stay.
    update_due : callable
        ``update_due(generation, generations)``, whether to update the weights now.

    Examples
    --------
    >>> evolve("DTLZ5", AdaW(period=0.1), evaluations=2100, seed=1).X.shape
    (105, 12)
    """

    name = "adaw"
    label = "AdaW"

    offset: float = 1e-4
    archive_size: float = 2.0
    period: float = parts.PERIOD
    freeze: float = parts.FREEZE
    maintain_archive: Part = part(parts.maintain_archive)
    undeveloped: Part = part(parts.undeveloped)
    generate_weights: Part = part(parts.generate_weights)
    delete_weights: Part = part(parts.delete_weights, takes=["scalarise"])
    update_due: Part = part(parts.update_due, takes=["period", "freeze"])

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range("archive_size", self.archive_size, 0.01, 100)
        check_range("period", self.period, 1e-9, 1)
        check_range("freeze", self.freeze, 0, 1)

    def start(self, task: Task, population: Solutions) -> Search:
        """Begin a run."""
        return AdaWSearch(self, task, population)


# For speed only: compiled copies stand in for these two, and for `breed` and `offer`, until you
# edit them or what they call.
reproduce = with_copy(reproduce, copies.reproduction(reproduce))
add_weights = with_copy(add_weights, copies.addition(add_weights))
