"""The centre of the driver: trials are issued by number, and every answer enters the record.

`minimize` and `Optimizer` both work through a `Ledger`. Its checkpoint is the list of what it was
told, and replaying that list rebuilds it.
"""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from adaw._core.checks import Array, Fields
from adaw._core.pareto import Solutions, gather
from adaw.algorithms.base import Algorithm
from adaw.extras._driver.checkpoints.journal import Journal
from adaw.extras._driver.results.record import Record, Trials
from adaw.extras._driver.results.result import Result, best_of
from adaw.extras._driver.run.course import History, Proposal, Run
from adaw.extras._driver.run.settings import Settings
from adaw.extras._driver.space.box import Space
from adaw.problems._answers import NOT_FINITE, Answer, AnswerReader, Failure, usable

PATIENCE = 100  # a run gives up if this many evaluations fail before one succeeds
Answers = dict[int, tuple[Answer, float]]  # by trial, each with the seconds that it took


class Ledger:
    """The trials of one run: those that are out, and the record of those answered.

    Without an algorithm, it only gathers what it is told.
    """

    def __init__(
        self,
        algorithm: Algorithm | None,
        space: Space,
        settings: Settings,
        *,
        history: History = False,
        record: bool = True,
    ) -> None:
        self.settings = settings
        self.space = space
        self.reader = AnswerReader(
            settings["n_obj"], settings["n_constraints"], settings["maximize"]
        )
        prior = None
        if settings["prior"]:
            prior = self._prior(settings["prior"])
        self.run = Run(algorithm, space, settings, prior, history)
        self.record = None
        if record or prior or self.run.exhaustive:
            self.record = Record(len(space.lower), self.reader.n_constraints)
        self._earlier = 0
        if prior:
            self._earlier = len(prior.number)
            self.keep(prior)
        self.out: dict[int, Proposal] = {}  # by number: issued, and not yet answered
        self.again: list[int] = []  # out when the checkpoint ended, so to be issued again
        self._told: dict[int, tuple[Proposal, Answer]] = {}  # not yet passed to the search
        self.evaluations = 0  # the number of answers so far
        self.failures = 0
        self._warned = False
        self.journal: Journal | None = None

    def _prior(self, stored: dict[str, list[Any]]) -> Trials:
        X, F, G, V, seconds = (
            np.array(stored[key], float) for key in ("X", "F", "G", "V", "seconds")
        )
        self.reader.learn(F.shape[1])
        numbers = np.arange(-len(X), 0)
        causes = {}
        for i, cause in enumerate(stored["causes"]):
            if cause or not usable([*F[i], V[i]]):
                causes[i - len(X)] = cause or NOT_FINITE.cause
                F[i] = G[i] = V[i] = np.nan
        return Trials(numbers, X, F * self.reader.signs, G, V, seconds, causes)

    def designs(self, numbers: Iterable[int]) -> Array:
        """The coordinates of trials that are out."""
        return np.array([self.out[i].x for i in numbers]).reshape(-1, len(self.space.lower))

    def issue(self, k: int) -> list[int]:
        """The numbers of the next k trials; fewer where the budget ends."""
        numbers: list[int] = []
        while self.again and len(numbers) < k:
            if (number := self.again.pop()) in self.out:
                numbers.append(number)
        if numbers or self.run.asked == self.run.budget:
            return numbers
        self._pass_on()
        numbers = list(range(self.run.asked, min(self.run.asked + k, self.run.budget)))
        for number in numbers:
            self.out[number] = self.run.propose(self.out.values())
        return numbers

    def write(self, answers: Answers) -> None:
        """Put answers to trials that are out in the checkpoint, if there is one."""
        if self.journal is not None:
            if self.run.log and self.run.log.notes != self.journal.notes:
                self.journal.append({"notes": self.run.log.notes})
                self.journal.notes = dict(self.run.log.notes)
            X = self.space.numbers(self.designs(answers)).tolist()
            self.journal.append(
                *(
                    {"n": number, "asked": self.run.asked, "x": x, **self.entry(*answers[number])}
                    for number, x in zip(answers, X)
                )
            )

    def enter(self, answers: Answers, *, quietly: bool = False) -> None:
        """Take answers to trials that are out. All are in the record before anything can raise."""
        X = self.designs(answers)
        outcomes, seconds = zip(*answers.values())
        if self.record is not None:
            self.keep(self._as_trials(list(answers), self.space.numbers(X), outcomes, seconds))
        for number, answer in zip(answers, outcomes):
            self._told[number] = self.out.pop(number), answer
        failed = [pair for pair in zip(X, outcomes) if isinstance(pair[1], Failure)]
        self.evaluations += len(answers)
        self.failures += len(failed)
        if not self.out:
            self._pass_on()
        if failed and not quietly:
            self.report_failure(*failed[-1], new=len(failed))

    def _pass_on(self) -> None:
        """Give the answers to the search in the order asked, whichever arrived first."""
        for number in sorted(self._told):
            self.run.accept(*self._told.pop(number))

    def correct(self, answers: dict[int, Answer]) -> None:
        """Replace recorded answers. The search used the old ones, so it starts from the record."""
        assert self.record is not None
        if self.journal is not None:
            self.journal.append(
                {"correct": [{"n": n, **self.entry(a)} for n, a in answers.items()]}
            )
        self._pass_on()
        trials = self.record.trials
        old = trials.take(np.isin(trials.number, list(answers)))
        numbers = old.number.tolist()
        new = self._as_trials(numbers, old.X, [answers[n] for n in numbers], old.seconds)
        self.failures += sum((n in new.causes) - (n in old.causes) for n in numbers if n >= 0)
        self.record.replace(new)
        self.run.restart(self.record.trials)

    def extend(self, evaluations: int) -> None:
        """Raise the budget."""
        if self.journal is not None:
            self.journal.append({"evaluations": evaluations})
        self.run.extend(evaluations)

    def entry(self, answer: Answer, seconds: float = np.nan) -> Fields:
        """An answer as a checkpoint holds it."""
        entry: Fields
        if isinstance(answer, Failure):
            entry = {"failed": answer.cause}
        else:
            f, violation, g = answer
            entry = {"f": (f * self.reader.signs).tolist(), "v": violation}
            if g:
                entry["g"] = g
        if not np.isnan(seconds):
            entry["seconds"] = seconds
        return entry

    def _as_trials(
        self, numbers: list[int], X: Array, answers: Sequence[Answer], seconds: Any
    ) -> Trials:
        blank = [np.nan] * len(self.reader.signs), np.nan, [np.nan] * self.reader.n_constraints
        causes = {n: a.cause for n, a in zip(numbers, answers) if isinstance(a, Failure)}
        rows = [blank if isinstance(answer, Failure) else answer for answer in answers]
        F, V, G = map(np.array, zip(*rows))
        return Trials(np.array(numbers), X, F, G, V, np.array(seconds), causes)

    def keep(self, trials: Trials) -> None:
        """Add trials to the record."""
        assert self.record is not None
        self.record.add(trials, self._earlier + self.run.budget)

    def where(self, x: Array) -> str:
        """A design, for a message."""
        if self.space.variables:
            return f"x = {self.space.argument(x)}"
        return f"x = {np.array2string(x, threshold=12)}"

    def report_failure(self, x: Array, failure: Failure, new: int = 1) -> None:
        """Warn of a first failure, and give up if nothing works. `new` have just failed."""
        count = self.evaluations
        nothing_works = self.failures == count and not self._earlier
        if nothing_works and (count % PATIENCE < new or count == self.run.budget):
            raise RuntimeError(
                f"All of the first {count} evaluations failed. "
                f"Last: at {self.where(x)}, {failure.cause}."
            )
        if not self._warned:
            self._warned = True
            warnings.warn(
                f"An evaluation failed: at {self.where(x)}, {failure.cause}. Failed designs are "
                "left out of the search and counted in result.failures, without further warnings.",
                stacklevel=2,
            )

    def result(self) -> Result:
        """The run so far. Asking for it has no effect on the rest of the run."""
        run = self.run
        search = run.search
        population = known = self._unused()
        weights = None
        if search is not None:
            population = search.outcome()
            weights = search.weights.copy()
            known = population.join(known)
            if not search.steady:  # what has not yet had its effect is not to be lost
                known = known.join(search.children())
        best = known.front(repeats=True)
        if run.algorithm is None:
            population = best
        result = Result(
            *best_of(self._shown(best)),
            population=self._shown(population),
            weights=weights,
            evaluations=self.evaluations,
            failures=self.failures,
            finished=run.done,
            seed=self.settings["seed"],
            algorithm=run.description(),
            maximize=self.reader.signs < 0,
            history=tuple(
                s._replace(population=self._shown(s.population), archive=self._shown(s.archive))
                for s in run.history
            ),
            variables=self.space.variables,
            n_constraints=self.reader.n_constraints,
            record=self.record and self.record.trials,  # type: ignore[arg-type]
        )
        if run.exhaustive:
            return result.front
        return result

    def _unused(self) -> Solutions:
        """The successes that no search has been given yet."""
        told = [(p.x, a[0], a[1]) for p, a in self._told.values() if not isinstance(a, Failure)]
        if self.run.sample or told:
            return gather(self.run.sample + told)
        return Solutions(self.designs([]), np.empty((0, len(self.reader.signs))), np.empty(0))

    def _shown(self, solutions: Solutions | None) -> Any:
        """A copy in the user's numbers and signs."""
        if solutions is None:
            return None
        X, F, V = solutions
        return Solutions(self.space.numbers(X), F * self.reader.signs, V.copy())

    def final_result(self) -> Result:
        """The same, with a warning if it is not what the user is likely to expect."""
        result = self.result()
        if result.population.size and not result.feasible:
            warnings.warn(
                "No feasible design was found. The result holds the least violating ones.",
                stacklevel=3,
            )
        if self.run.done and len(self.space.tried) >= self.space.count and self.run.exhaustive:
            warnings.warn(
                f"The run ended with all {self.space.count:.0f} possible designs evaluated.",
                stacklevel=3,
            )
        return result
