"""One search's course: the budget, the initial sample, generations and history."""

import math
import numbers
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from adaw._core.accelerator import NO_ORIGIN
from adaw._core.checks import Array, Fields, whole
from adaw._core.pareto import Solutions, gather
from adaw._core.source import edits
from adaw._core.weights import even_weights
from adaw.algorithms._own_parts import own_parts, ready_parts
from adaw.algorithms._protocol import checked_population, default_evaluations, default_population
from adaw.algorithms._stepping import Steps
from adaw.algorithms.adaw import AdaW
from adaw.algorithms.base import Algorithm, Plan, Search, Task, start_search
from adaw.extras._driver.results.record import Trials
from adaw.extras._driver.run.settings import Settings
from adaw.extras._driver.space.box import Space
from adaw.extras._log import Log
from adaw.extras._starting import matched
from adaw.problems._answers import Answer, Failure

TRIES = 100  # at a new design from the user's operator; a tenth as many once that has failed
History = bool | int | Iterable[int]  # the generations to keep: all, every k-th, or these


class Snapshot(NamedTuple):
    """A run at the end of a generation.

    Attributes
    ----------
    generation, evaluations : int
        How far it had come. The initial population is generation 1.
    population : Solutions
    weights : ndarray
    archive : Solutions or None
    """

    generation: int
    evaluations: int
    population: Solutions
    weights: Array
    archive: Solutions | None


class Proposal(NamedTuple):
    """A design that awaits its answer, and what the search wants to have back with it."""

    x: Array
    origin: tuple[Any, Any] = NO_ORIGIN, None  # for the compiled `offer`, and for the plain one


class Run:
    """Hands out designs and takes back their answers, in coordinates and minimised objectives.

    Designs are sampled until N have succeeded; then the search starts. A generation ends after
    every N evaluations, failed or not, so batches of any size fit. Without an algorithm, a run
    only gathers what it is told.
    """

    def __init__(
        self,
        algorithm: Algorithm | None,
        space: Space,
        settings: Settings,
        prior: Trials | None,
        history: History,
    ) -> None:
        self.planner = algorithm or AdaW()
        self.algorithm = algorithm  # it becomes the one that the planner chooses
        self.space = space
        self._settings = settings
        self.population = settings["population"]
        self.evaluations = settings["evaluations"]
        self.x0 = space.coordinates(np.reshape(settings["x0"], (-1, len(space.lower))))
        sampling, self._search_seed = np.random.SeedSequence(settings["seed"]).spawn(2)
        self.rng = np.random.default_rng(sampling)

        self.asked = self.spent = 0
        self.outgrown: set[int] = set()  # earlier budgets
        self.search: Search | None = None
        self._steps: Steps | None = None
        self._stuck = self._warned = False  # of breeding only repeats
        self.history: list[Snapshot] = []
        self._is_recorded = _read_history(history)
        self.sample: list[tuple[Array, Any, float]] = []  # the successes before the search starts
        self.log = Log() if self._plan(2).sample else None

        n_obj = settings["n_obj"]
        if prior is not None:
            self._begin_with(prior)
            for x in space.coordinates(prior.X):
                space.remember(x)
        if self.sample:
            n_obj = len(self.sample[0][1])
        self._earlier = len(self.sample)
        # Starting designs go out as they are, so a repeat among them uses up no untried design.
        new = {hash(x.tobytes()) for x in self.x0} - space.tried
        self._untried = space.count - len(space.tried) + len(self.x0) - len(new)
        self._fit(n_obj)
        first = self._plan(2).algorithm
        self._points = first.sample(self._first, len(space.lower), self.rng)
        self._designs = None  # those of an `initialise` that is the user's, or was edited
        initialise = ready_parts(first).initialise
        if edits("line 1", {"initialise": initialise}):
            self._designs = self._initialised(initialise)
        self._start_if_ready()

    def _initialised(self, initialise: Callable[..., Array]) -> Iterator[Array]:
        """Its designs, endlessly: failures and repeats make more than N necessary."""
        bounds = np.column_stack([self.space.lower, self.space.upper])
        while True:
            yield from initialise(self.size, bounds, self.rng)

    def _begin_with(self, trials: Trials) -> None:
        """Take these evaluations as the first sample."""
        X, F, V = trials.successes()
        self.sample = list(zip(self.space.coordinates(X), F, V))
        if self.log is not None:
            answers = (None if np.isnan(a[1]) else a for a in zip(trials.F, trials.V, trials.G))
            self.log.rows = list(zip(self.space.coordinates(trials.X), answers))

    def _plan(self, n_obj: int) -> Plan:
        """It is made for the first budget, so that a longer run keeps it."""
        budget = self._settings["evaluations"] or default_evaluations(n_obj)
        return self.planner.plan(budget, len(self.space.lower), default_population(n_obj))

    def description(self) -> Fields:
        """The algorithm as a result states it: if it chose another, then that one."""
        given = self._settings["algorithm"]
        if self.algorithm is None or self.algorithm is self.planner:
            return given
        return {**self.algorithm.describe(), "population": self.size, "chosen_by": given["name"]}

    def _fit(self, n_obj: int | None) -> None:
        """Set size and budget. Until the objectives are known, these are the smallest defaults."""
        plan = self._plan(n_obj or 2)
        budget = self.evaluations or default_evaluations(n_obj or 2)
        size = self.population or plan.population
        if self.population is None and budget + self._earlier >= default_population(2):
            size = min(size, budget + self._earlier)
        self.size = checked_population(size, len(self.space.lower))
        self._first = plan.sample or self.size

        if self.algorithm is not None:
            self.algorithm = plan.algorithm
            what = "the population less the prior" if self._earlier else "the population"
            advice = 'Raise evaluations, lower population, or use algorithm="auto".'
            self._require(budget, self._first - self._earlier, what, advice)
        self._require(budget, len(self.x0), "the rows of x0", "Raise evaluations.")
        weights = self._settings["weights"]
        if n_obj and weights and len(weights[0]) != n_obj:
            raise ValueError(f"weights has {len(weights[0])} columns for {n_obj} objectives.")

        self.budget = int(min(budget, self._untried))
        beside_prior = min(self._unexplored(), self.budget // 2)
        self._wanted = max(self._first, self._earlier + beside_prior)

    def _require(self, budget: int, least: int, what: str, advice: str) -> None:
        if budget < min(least, self._untried):
            raise ValueError(
                f"The budget of {budget} evaluations is below {what}, {least}. {advice}"
            )

    def _unexplored(self) -> int:
        """Designs to sample beside earlier ones: up to N/2, by how much of the box those miss."""
        space = self.space
        if not (self._earlier and len(space.movable)):
            return 0
        spans = np.ptp([x for x, _, _ in self.sample[: self._earlier]], axis=0)[space.movable]
        covered = (spans / (space.upper - space.lower)[space.movable]).min()
        return int(self._first / 2 * (1 - covered))

    def extend(self, evaluations: int) -> None:
        """Raise the budget. From here on, schedules are those of the longer run."""
        self.outgrown.add(self.budget)
        self.evaluations = evaluations
        self.budget = int(min(evaluations, self._untried))
        if self.search is not None:
            self.population = self.size
            self.search.generations = math.ceil(self.budget / self.size)

    def restart(self, trials: Trials) -> None:
        """Forget the search, and begin anew from these evaluations."""
        self.search = None
        self._steps = None
        self._begin_with(trials)
        self._start_if_ready()

    def catch_up(self, search: Search, generation: int) -> None:
        """Note that `evolve` has brought the search to the end of this generation."""
        self.search = search
        self.asked = self.spent = min(generation * self.size, self.budget)
        self._keep_history(search, generation)

    @property
    def exhaustive(self) -> bool:
        """Whether the budget covers every design that there is."""
        return self.budget == self._untried

    @property
    def generation(self) -> int:
        """The number of finished generations."""
        if self.done:
            return math.ceil(self.spent / self.size)
        return self.spent // self.size

    @property
    def done(self) -> bool:
        """Whether the budget is spent."""
        return self.spent == self.budget

    @property
    def rest(self) -> range:
        """The rows of the brood that this generation has yet to fill."""
        start = self.spent % self.size
        return range(start, min(self.size, start + self.budget - self.spent))

    @property
    def _lacking(self) -> int:
        """The evaluations that the first sample still needs, if they all succeed."""
        if self.log is not None:
            return max(self._wanted - len(self.log.rows), int(not self.sample))
        if self.done:
            return self.size - len(self.sample)
        return self._wanted - len(self.sample)

    @property
    def independent(self) -> int:
        """How many designs can go out together, with the same result as one by one."""
        if self.search is None:
            return self._lacking
        if self.search.steady:
            return 1
        return len(self.rest)

    @property
    def steps(self) -> Steps:
        """The search's steps for this generation."""
        assert self.search is not None
        self._steps = self._steps or self.search.steps()
        return self._steps

    def propose(self, pending: Iterable[Proposal] = ()) -> Proposal:
        """The next design: a given one, a sampled one, or a child."""
        if self.log is not None:
            self.log.pending = [proposal.x for proposal in pending]
        search = self.search
        if self.asked < len(self.x0):
            proposal = Proposal(self.x0[self.asked].copy())
            self.space.round(proposal.x, self.rng, None)
            self.space.remember(proposal.x)
        elif search is None and self._designs:
            designs = self._designs
            proposal = Proposal(next(designs).copy())
            self._until_new(proposal.x, lambda _: np.copyto(proposal.x, next(designs)), None)
        elif search is None:
            proposal = Proposal(self.space.design(next(self._points)))
            self.space.round(proposal.x, self.rng, None)
            if self.space.memory:
                self.space.claim(proposal.x, self.rng)
            self._warn_of_sampling()
        else:
            turn = self.asked % self.size
            row = self.size  # a scratch row
            self.steps.breed(turn, row)
            self.settle(turn, row)
            origin = search.brood.origin[row].copy(), search.origins[row]
            proposal = Proposal(search.brood.X[row].copy(), origin)
        self.asked += 1
        return proposal

    def _warn_of_sampling(self) -> None:
        """Given designs beside a `vary` suggest an encoding, which a sample of the box breaks."""
        follows_given = self.asked == len(self.x0) and (self.asked or self._earlier)
        if follows_given and self.space.discrete and "vary" in own_parts(self.planner):
            warnings.warn(
                "Some first designs are sampled from the box, beside those that you gave. If "
                "your vary keeps to an encoding, give the algorithm an initialise too.",
                stacklevel=2,
            )

    def settle(self, turn: int, row: int) -> None:
        """Make the child in that row of the brood a design of the space, and an untried one.

        A repeat of ours is moved. One of the user's might then break their rules, and is bred anew.
        """
        search: Any = self.search
        space = self.space
        x = search.brood.X[row]

        def breed_again(attempt: int) -> None:
            self.steps.breed((turn + attempt // 10) % self.size, row)

        if search.breeds_its_own:
            self._until_new(x, breed_again, search.population.X)
        else:
            space.round(x, self.rng, search.population.X)
            if space.memory:
                space.claim(x, self.rng)

    def _until_new(self, x: Array, again: Callable[[int], None], population: Array | None) -> None:
        """Round x, and have the user's operator write it `again` for as long as it is a repeat."""
        space = self.space
        space.round(x, self.rng, population)
        for attempt in range(TRIES // 10 if self._stuck else TRIES):
            if space.is_new(x):
                break
            again(attempt)
            space.round(x, self.rng, population)
        self._stuck = not space.is_new(x)
        if self._stuck and not self._warned:
            self._warned = True
            warnings.warn(
                f"Your operator gave only repeats in {TRIES} tries, so a design is evaluated "
                "again. That may recur, without further warnings.",
                stacklevel=2,
            )
        space.remember(x)

    def accept(self, proposal: Proposal, answer: Answer) -> None:
        """Take the answer to a proposal, and end the generation if it was the last."""
        search = self.search
        row = self.spent % self.size
        if self.log is not None:
            self.log.rows.append((proposal.x, None if isinstance(answer, Failure) else answer))
        if isinstance(answer, Failure):
            pass
        elif search is None:
            if not self.sample:
                self._fit(len(answer[0]))
            self.sample.append((proposal.x, answer[0], answer[1]))
        else:
            X, F, V, origin = search.brood
            X[row] = proposal.x
            F[row] = answer[0]
            V[row] = answer[1]
            origin[row], search.origins[row] = proposal.origin
            self.steps.offer(row)
        self.spent += 1
        if search is None:
            self._start_if_ready()
        elif row + 1 == self.size or self.done:
            self.end_generation(search)

    def _start_if_ready(self) -> None:
        if self.algorithm is None or self._lacking > 0:
            return
        sample = gather(self.sample)
        m = sample.F.shape[1]
        weights = np.array(self._settings["weights"] or even_weights(self.size, m))
        if sample.size <= self.size:  # line 4 of Algorithm 1: solutions meet weights at random
            rows = self.rng.permutation(sample.size)
        else:  # new samples stay, or a converged prior would crowd out what lies beyond its bounds
            new = sample.size - self._earlier if sample.size == self._wanted else 0
            rows = matched(sample, weights, keep=new)
        task = Task(
            *self.space.search_box,
            weights=weights,
            generations=max(1, math.ceil(self.budget / self.size)),
            seed=self._search_seed,
            choices=tuple(self.space.choices),
            round=self.space.round,
            noisy=self._settings["repeats"] == "always",
            log=self.log,
        )
        self.search = start_search(self.algorithm, task, sample.take(rows))
        self.sample = []
        self._keep_history(self.search, 1)

    def end_generation(self, search: Search) -> None:
        """Give the search its generation's children, and clear the brood."""
        self._steps = None
        search.end_generation(search.children(), self.generation)
        search.brood.V.fill(np.inf)
        self._keep_history(search, self.generation)

    def _keep_history(self, search: Search, generation: int) -> None:
        if self._is_recorded(generation, self.done):
            population = Solutions(*(part.copy() for part in search.outcome()))
            weights = search.weights.copy()
            self.history.append(
                Snapshot(generation, self.spent, population, weights, search.archive)
            )


def _read_history(history: Any) -> Callable[[int, bool], bool]:
    """A test of (generation, whether it is the last) for being recorded."""
    if history is None or isinstance(history, bool):
        return lambda generation, last: bool(history)
    if isinstance(history, numbers.Real):
        every = whole("history", history, 1)
        return lambda generation, last: generation == 1 or generation % every == 0 or last
    chosen = {whole("A generation in history", generation, 1) for generation in history}
    return lambda generation, last: generation in chosen
