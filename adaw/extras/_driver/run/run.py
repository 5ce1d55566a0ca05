"""The driver's side of a search: the first sample, new designs, and their answers."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from adaw._core.checks import AnyFunction, Array
from adaw._core.pareto import gather
from adaw._core.source import edits
from adaw._core.weights import even_weights
from adaw.algorithms._own_parts import own_parts, ready_parts
from adaw.algorithms.base import Task, start_search
from adaw.extras._driver.results.record import Trials
from adaw.extras._driver.results.result import Result
from adaw.extras._driver.run.course import Course
from adaw.extras._driver.run.settings import Settings, Setup
from adaw.extras._driver.space.tried import Tried
from adaw.extras._log import Log
from adaw.extras._starting import matched
from adaw.problems._answers import Answer, Failure

TRIES = 100  # at a new design from the user's operator; a tenth as many once that has failed


class Proposal(NamedTuple):
    """A design that awaits its answer."""

    x: Array  # its coordinates
    design: Array  # its numbers
    origin: Any  # what the search wants to have back with it


class Run(Course):
    """Hands out designs and takes back their answers, with minimised objectives.

    Designs are sampled until N have succeeded; then the search starts.
    """

    def __init__(self, setup: Setup, prior: Trials) -> None:
        super().__init__(setup)
        space = self._space
        sampling, self._search_seed = np.random.SeedSequence(self._settings["seed"]).spawn(2)
        self._rng = np.random.default_rng(sampling)
        self._tried = Tried(space, self._settings["repeats"], self._rng)
        self._x0 = space.coordinates(np.reshape(self._settings["x0"], (-1, len(space.lower))))
        self.asked = 0
        self._outgrown: set[int] = set()  # earlier budgets
        self._stuck = self._warned = False  # of breeding only repeats
        plan = self._plan()
        self.log = Log(self._reader) if plan.sample else None

        self._begin_with(prior)
        self._earlier = len(self._sample)
        for x in space.coordinates(prior.X):
            self._tried.remember(x)
        # Starting designs go out as they are, so a repeat among them uses up no untried design.
        new = {x.tobytes() for x in self._x0 if x not in self._tried}
        self._untried = self._tried.left + len(self._x0) - len(new)
        self._fit(prior.F.shape[1] if self._sample else self._settings["n_obj"])

        self._points = plan.algorithm.sample(self._first, len(space.lower), self._rng)
        self._designs: Any = None  # those of an `initialise` that is the user's, or was edited
        initialise = ready_parts(plan.algorithm).initialise
        if edits("line 1", {"initialise": initialise}):
            self._designs = self._initialised(initialise)
        self._start_if_ready()

    def _initialised(self, initialise: Callable[..., Array]) -> Iterator[Array]:
        """Its designs, endlessly: failures and repeats make more than N necessary."""
        while True:
            yield from initialise(self._size, self._space.bounds, self._rng)

    def _begin_with(self, trials: Trials) -> None:
        """Take these evaluations as the first sample."""
        trials = trials._replace(X=self._space.coordinates(trials.X))
        self._sample = list(zip(*trials.successes()))  # the successes before the search starts
        if self.log:
            self.log.rows = list(zip(trials.X, zip(trials.F, trials.V, trials.G)))

    def _fit(self, n_obj: Any) -> None:
        super()._fit(n_obj or 2)
        weights = self._settings["weights"]
        if n_obj and weights and len(weights[0]) != n_obj:
            raise ValueError(f"weights has {len(weights[0])} columns for {n_obj} objectives.")
        beside_prior = min(self._unexplored(), self.budget // 2)
        self._wanted = max(self._first, self._earlier + beside_prior)

    def _unexplored(self) -> int:
        """Designs to sample beside earlier ones: up to N/2, by how much of the box those miss."""
        space = self._space
        if not (self._earlier and len(space.movable)):
            return 0
        spans = np.ptp(gather(self._sample[: self._earlier]).X, axis=0)[space.movable]
        covered = (spans / (space.upper - space.lower)[space.movable]).min()
        return int(self._first / 2 * (1 - covered))

    def other_sizes(self, wanted: Settings) -> str:
        """How the wanted population or budget rules this run out; empty if neither does."""
        if wanted["population"] not in (None, self._size, self._population):
            return f"population was {self._size}, now {wanted['population']}"
        # An earlier budget passes, so that a script that runs and extends can be started again.
        budget = wanted["evaluations"] or self.budget
        if budget < self.budget and budget not in self._outgrown:
            return f"evaluations was {self.budget}, now {budget}, and can only rise"
        return ""

    def extend(self, evaluations: int) -> None:
        """Raise the budget. From here on, schedules are those of the longer run."""
        self._outgrown.add(self.budget)
        self._evaluations = evaluations
        self.budget = int(min(evaluations, self._untried))
        if self._search:
            self._population = self._size
            self._search.generations = math.ceil(self.budget / self._size)

    def restart(self, trials: Trials) -> None:
        """Forget the search, and begin anew from these evaluations."""
        self._search = None
        self._begin_with(trials)
        self._start_if_ready()

    @property
    def _rest(self) -> range:
        """The turns that are left in this generation."""
        start = self._spent % self._size
        return range(start, min(self._size, start + self.budget - self._spent))

    @property
    def _lacking(self) -> int:
        """The evaluations that the first sample still needs, if they all succeed."""
        if self.log:
            return max(self._wanted - len(self.log.rows), int(not self._sample))
        if self.done:
            return self._size - len(self._sample)
        return self._wanted - len(self._sample)

    def has_tried_all(self) -> bool:
        """Whether the run has ended because no design is left."""
        return self.done and self.exhaustive and self._tried.left <= 0

    def independent(self) -> int:
        """How many designs can go out together, with the same result as one by one."""
        if not self._search:
            return self._lacking
        if self._search.steady:
            return 1
        return len(self._rest)

    def propose(self, pending: Iterable[Proposal] = ()) -> Proposal:
        """The next design: a given one, a sampled one, or a child.

        A repeat of ours is moved. One of the user's might then break their rules, and is bred anew.
        """
        if self.log:
            self.log.pending = [proposal.x for proposal in pending]
        search = self._search
        origin = None
        if self.asked < len(self._x0):
            x = self._x0[self.asked].copy()
            self._space.round(x, self._rng, None)
            self._tried.remember(x)
        elif search and search.breeds_its_own:
            x, origin = self._first_new(self._own_child)
        elif search:
            x, origin = search.child(self.asked % self._size)
            self._settle(x)
        elif self._designs:
            x, origin = self._first_new(lambda _: (next(self._designs), None))
        else:
            x = self._space.design(next(self._points))
            self._settle(x)
            self._warn_of_sampling()
        self.asked += 1
        return Proposal(x, self._space.numbers(x), origin)

    def _round(self, x: Array) -> None:
        self._space.round(x, self._rng, self._search and self._search.population.X)

    def _settle(self, x: Array) -> None:
        """Make x a design of the space, and an untried one."""
        self._round(x)
        self._tried.claim(x)

    def _warn_of_sampling(self) -> None:
        """Given designs beside a `vary` suggest an encoding, which a sample of the box breaks."""
        follows_given = self.asked == len(self._x0) and (self.asked or self._earlier)
        if follows_given and self._space.discrete and "vary" in own_parts(self._planner):
            warnings.warn(
                "Some first designs are sampled from the box, beside those that you gave. If "
                "your vary keeps to an encoding, give the algorithm an initialise too.",
                stacklevel=2,
            )

    def _own_child(self, repeats: int) -> Any:
        """After every ten repeats beyond the first, the next subproblem has a try."""
        turn = self.asked + max(repeats - 1, 0) // 10
        return self._search.child(turn % self._size)

    def _first_new(self, draw: AnyFunction) -> tuple[Array, Any]:
        """The first untried one of the user's designs, rounded, and its origin."""
        retries = TRIES // 10 if self._stuck else TRIES
        for repeats in range(1 + retries):
            x, origin = draw(repeats)
            self._round(x)
            self._stuck = x in self._tried
            if not self._stuck:
                self._tried.claim(x)
                return x, origin
        if not self._warned:
            self._warned = True
            warnings.warn(
                f"Your operator gave only repeats in {TRIES} tries, so a design is evaluated "
                "again. That may recur, without further warnings.",
                stacklevel=2,
            )
        return x, origin

    def restored(self, proposal: Proposal, design: Array) -> Proposal:
        """The proposal with the design that a checkpoint has in its place."""
        x = self._space.coordinates(design)
        self._tried.remember(x)
        return Proposal(x, design, proposal.origin)

    def accept(self, proposal: Proposal, answer: Answer) -> None:
        """Take the answer to a proposal, and end the generation if it was the last."""
        search = self._search
        x, _, origin = proposal
        row = self._spent % self._size
        if self.log:
            self.log.rows.append((x, answer))
        if isinstance(answer, Failure):
            pass
        elif search:
            search.place(row, x, answer[0], answer[1], origin)
        else:
            if not self._sample:
                self._fit(len(answer[0]))
            self._sample.append((x, answer[0], answer[1]))
        self._spent += 1
        if not search:
            self._start_if_ready()
        elif row + 1 == self._size or self.done:
            self._close_generation()

    def can_sweep(self) -> bool:
        """Whether the search makes all designs from now on, none is out, and it needs no log."""
        return bool(self._search) and not self.log and self._spent == self.asked >= len(self._x0)

    def sweep(self, answer_to: Callable[[Array], Answer]) -> None:
        """Finish the generation one design at a time, with the answers to their numbers."""
        search = self._search
        rest = self._rest
        if search.breeds_its_own or not search.accelerated:
            for _ in rest:
                proposal = self.propose()
                self.accept(proposal, answer_to(proposal.design))
            return
        space = self._space
        if space.discrete or space.variables:
            search.take_turns(rest, lambda x: answer_to(space.numbers(x)), self._settle)
        else:
            search.take_turns(rest, answer_to, self._tried.claim)
        self._spent += len(rest)
        self.asked = self._spent
        self._close_generation()

    def _start_if_ready(self) -> None:
        if self.algorithm is None or self._lacking > 0:
            return
        sample = gather(self._sample)
        m = sample.F.shape[1]
        weights = np.array(self._settings["weights"] or even_weights(self._size, m))
        if sample.size <= self._size:  # line 4 of Algorithm 1: solutions meet weights at random
            rows = self._rng.permutation(sample.size)
        else:  # new samples stay, or a converged prior would crowd out what lies beyond its bounds
            new = sample.size - self._earlier if sample.size == self._wanted else 0
            rows = matched(sample, weights, keep=new)
        task = Task(
            *self._space.search_box,
            weights=weights,
            generations=max(1, math.ceil(self.budget / self._size)),
            seed=self._search_seed,
            choices=tuple(self._space.choices),
            round=self._space.round,
            noisy=self._settings["repeats"] == "always",
            log=self.log,
        )
        self._search = start_search(self.algorithm, task, sample.take(rows))
        self._sample = []
        self._keep_history(1)

    def _close_generation(self) -> None:
        self._search.close_generation(self._generation)
        self._keep_history(self._generation)

    def result(self, unused: Any = ()) -> Result:
        """The same, with the first sample while there is no search."""
        return super().result([*self._sample, *unused])
