"""The centre of the driver: trials are issued by number, and every answer enters the record.

`minimize` and `Optimizer` both work through a `Ledger`. Its checkpoint is the list of what it was
told, and replaying that list rebuilds it. Designs come and go in the user's numbers.
"""

import warnings
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from adaw._core.checks import Array, Fields
from adaw._shared import older
from adaw.algorithms._protocol import default_evaluations
from adaw.extras._driver.checkpoints.journal import Journal, answer_in, entry_of
from adaw.extras._driver.results.record import Record, Trials
from adaw.extras._driver.results.result import Result
from adaw.extras._driver.run.run import Proposal, Run
from adaw.extras._driver.run.settings import Setup
from adaw.problems._answers import NOT_FINITE, Answer, Failure, usable

PATIENCE = 100  # a run gives up if this many evaluations fail before one succeeds
Answers = dict[int, tuple[Answer, float]]  # by trial, each with the seconds that it took


class Ledger:
    """The trials of one run: those that are out, and the record of those answered."""

    def __init__(self, setup: Setup, record: bool = True) -> None:
        _, self._space, self._reader, self._settings, _ = setup
        if n_obj := self._settings["n_obj"]:  # it may come from a checkpoint
            self._reader.learn(n_obj)
        expected = self._settings["evaluations"] or default_evaluations(2)
        self._record = Record(len(self._space.lower), self._reader, expected)
        if prior := self._settings["prior"]:
            self._add_prior(prior)
        self._run = Run(setup, self.trials())
        self._is_recorded = record or prior or self._run.exhaustive
        self._out: dict[int, Proposal] = {}  # by number: issued, and not yet answered
        self._again: list[int] = []  # out when the checkpoint ended, so to be issued again
        self._told: dict[int, tuple[Proposal, Answer]] = {}  # not yet passed to the search
        self._evaluations = 0  # the number of answers so far
        self._failures = 0
        self._warned = False
        self._journal: Journal | None = None
        self._notes: Fields = {}  # the search's, as this process last wrote them

    def _add_prior(self, prior: Fields) -> None:
        X, F, G, V, seconds = (
            np.array(prior[key], float) for key in ("X", "F", "G", "V", "seconds")
        )
        self._reader.learn(F.shape[1])
        F *= self._reader.signs
        for i, cause in enumerate(prior["causes"]):
            answer: Answer = F[i], V[i], G[i]
            if cause or not usable([*F[i], V[i]]):
                answer = Failure(cause or NOT_FINITE.cause)
            self._record.add(i - len(X), X[i], answer, seconds[i])

    def __str__(self) -> str:
        return f"{self._run.algorithm.label}, {self._evaluations:,} of {self._run.budget:,} told"

    def seed(self) -> int:
        """The seed that repeats the run."""
        return self._settings["seed"]

    def is_done(self) -> bool:
        """Whether the budget is spent."""
        return self._run.done

    def progress(self) -> tuple[int, int, int]:
        """The answers so far, the budget, and the generations if anything has succeeded in them."""
        spent, budget, generations = self._run.progress()
        if spent <= self._failures:
            generations = 0
        return self._evaluations, budget, generations

    def pending(self) -> Collection[int]:
        """The numbers of the trials that are out."""
        return self._out.keys()

    def designs(self, numbers: Iterable[int]) -> Array:
        """The designs of trials that are out, a row each."""
        return np.reshape([self._out[i].design for i in numbers], (-1, len(self._space.lower)))

    def trials(self) -> Trials:
        """The record so far."""
        return self._record.trials

    def begin(self, journal: Journal | None, code: Fields) -> None:
        """Start a new run, with a checkpoint or without."""
        self._run.warn_if_short()
        self._journal = journal
        if journal:
            journal.begin(self._settings, code)

    def resume(self, journal: Journal, budget: int) -> None:
        """Go on after a replay of that checkpoint, to a larger budget if this is one."""
        self._journal = journal
        self._again = sorted(self._out, reverse=True)
        if budget > self._run.budget and not self._run.exhaustive:
            journal.check_writable()
            journal.append({"evaluations": budget})
            self._run.extend(budget)

    def other_sizes(self, wanted: Fields) -> str:
        """See `Run.other_sizes`."""
        return self._run.other_sizes(wanted)

    def independent(self) -> int:
        """See `Run.independent`."""
        return self._run.independent()

    def issue(self, k: int) -> list[int]:
        """The numbers of the next k trials; fewer where the budget ends."""
        run = self._run
        numbers: list[int] = []
        while self._again and len(numbers) < k:
            if (number := self._again.pop()) in self._out:
                numbers.append(number)
        if numbers or run.asked == run.budget:
            return numbers
        self._pass_on()
        numbers = list(range(run.asked, min(run.asked + k, run.budget)))
        for number in numbers:
            self._out[number] = run.propose(self._out.values())
        return numbers

    def ask(self, k: int) -> list[int]:
        """As `issue`, and the checkpoint notes new designs, so that a later process can be told."""
        before = self._run.asked
        numbers = self.issue(k)
        if self._journal and self._run.asked > before:
            self._journal.append({"asked": self._run.asked, "X": self.designs(numbers).tolist()})
        return numbers

    def write(self, answers: Answers) -> None:
        """Put answers to trials that are out in the checkpoint, if there is one."""
        if not self._journal:
            return
        log = self._run.log
        if log and log.notes != self._notes:
            self._journal.append({"notes": log.notes})
            self._notes = dict(log.notes)
        asked = self._run.asked
        self._journal.append(
            *(self._entry(n, asked, self._out[n].design, *answers[n]) for n in answers)
        )

    def _entry(self, n: int, asked: int, design: Array, answer: Answer, seconds: float) -> Fields:
        outcome = entry_of(answer, self._reader, seconds)
        return {"n": n, "asked": asked, "x": design.tolist(), **outcome}

    def enter(self, answers: Answers, quietly: bool = False) -> None:
        """Take answers to trials that are out. All are in the record before anything can raise."""
        failed = []
        for number, (answer, seconds) in answers.items():
            proposal = self._out.pop(number)
            self._told[number] = proposal, answer
            if self._is_recorded:
                self._record.add(number, proposal.design, answer, seconds)
            if isinstance(answer, Failure):
                failed.append((proposal.design, answer))
        self._evaluations += len(answers)
        self._failures += len(failed)
        if not self._out:
            self._pass_on()
        if failed and not quietly:
            self._report(*failed[-1], new=len(failed))

    def _pass_on(self) -> None:
        """Give the answers to the search in the order asked, whichever arrived first."""
        for number in sorted(self._told):
            self._run.accept(*self._told.pop(number))

    def sweep(self, evaluate: Callable[[Array], Answer]) -> bool:
        """If it can, finish the generation as `issue`, `write` and `enter` would, but quicker."""
        journal = self._journal
        record = self._is_recorded and self._record.add

        def answer_to(design: Array) -> Answer:
            began = perf_counter()
            answer = evaluate(design)
            seconds = perf_counter() - began
            number = self._evaluations
            self._evaluations = number + 1
            if record:
                record(number, design, answer, seconds)
            try:
                if journal:
                    journal.append(self._entry(number, number + 1, design, answer, seconds))
            finally:
                if isinstance(answer, Failure):
                    self._failures += 1
                    self._report(design, answer, new=1)
            return answer

        if is_ready := self._run.can_sweep():
            self._run.sweep(answer_to)
        return is_ready

    def correct(self, answers: dict[int, Answer]) -> None:
        """Replace recorded answers. The search used the old ones, so it starts from the record."""
        if self._journal:
            entries = [{"n": n, **entry_of(answers[n], self._reader)} for n in answers]
            self._journal.append({"correct": entries})
        self._pass_on()
        causes = self.trials().causes
        self._failures += sum(
            isinstance(answers[n], Failure) - (n in causes) for n in answers if n >= 0
        )
        self._record.replace(answers)
        self._run.restart(self.trials())

    def replay(self, journal: Journal, only_reading: bool) -> list[bytes]:
        """Be told what a checkpoint holds. Returns what was proposed in place of stored designs."""
        run = self._run
        entries: Any = journal.entries()
        if only_reading and run.log:  # a model serves only to breed, and the designs are stored
            entries = list(entries)
            for entry in entries:
                run.log.notes |= entry.get("notes", {})
            run.log.only_reading = not older.lacks_notes(
                journal.environment, entries, run.algorithm
            )
        strangers = []

        def restore(number: int, stored: list[float]) -> None:
            """The stored design is the one evaluated, even where this platform rounds otherwise."""
            proposal = self._out.get(number)
            if proposal and proposal.design.tolist() != stored:
                self._out[number] = run.restored(proposal, np.array(stored))
                if not np.allclose(proposal.x, self._out[number].x, 1e-9, 0):
                    strangers.append(proposal.x.tobytes())

        for entry in entries:
            if entry.get("asked", 0) > run.asked:
                self.issue(entry["asked"] - run.asked)
            if "evaluations" in entry:
                run.extend(entry["evaluations"])
            elif "correct" in entry:
                self.correct({new["n"]: answer_in(new, self._reader) for new in entry["correct"]})
            elif "X" in entry:  # a call to `ask`
                for number, x in enumerate(entry["X"], start=entry["asked"] - len(entry["X"])):
                    restore(number, x)
            elif entry.get("n") in self._out:  # unless two runs raced to write it
                restore(entry["n"], entry["x"])
                answer = answer_in(entry, self._reader), entry.get("seconds", np.nan)
                self.enter({entry["n"]: answer}, quietly=True)
        return strangers

    def _report(self, design: Array, failure: Failure, new: int) -> None:
        """Warn of a first failure, and give up if nothing works. `new` have just failed."""
        count = self._evaluations
        nothing_works = self._failures == count and not self._settings["prior"]
        if nothing_works and (count % PATIENCE < new or count == self._run.budget):
            raise RuntimeError(
                f"All of the first {count} evaluations failed. "
                f"Last: at {self._space.where(design)}, {failure.cause}."
            )
        if not self._warned:
            self._warned = True
            warnings.warn(
                f"An evaluation failed: at {self._space.where(design)}, {failure.cause}. Failed "
                "designs are left out of the search and counted in result.failures, without "
                "further warnings.",
                stacklevel=2,
            )

    def result(self) -> Result:
        """The run so far. Asking for it has no effect on the rest of the run."""
        told = [(p.x, a[0], a[1]) for p, a in self._told.values() if not isinstance(a, Failure)]
        result = replace(
            self._run.result(told),
            evaluations=self._evaluations,
            failures=self._failures,
            record=self.trials() if self._is_recorded else None,
        )
        if self._run.exhaustive:
            return result.front
        return result

    def final_result(self) -> Result:
        """The same, with a warning if it is not what the user is likely to expect."""
        result = self.result()
        if result.population.size and not result.feasible:
            warnings.warn(
                "No feasible design was found. The result holds the least violating ones.",
                stacklevel=3,
            )
        if self._run.has_tried_all():
            warnings.warn(
                f"The run ended with all {self._space.count:.0f} possible designs evaluated.",
                stacklevel=3,
            )
        return result
