"""Ask and tell, for designs that are evaluated elsewhere."""

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from adaw._core.checks import Array, strict_keywords, whole
from adaw._shared import older
from adaw._shared.files import PathLike
from adaw.algorithms import get_algorithm
from adaw.algorithms.base import Algorithm
from adaw.extras._driver.checkpoints.journal import Journal
from adaw.extras._driver.checkpoints.replay import open_ledger
from adaw.extras._driver.evaluating.interruptions import Interruptions
from adaw.extras._driver.results.frames import trial_frame
from adaw.extras._driver.results.record import Trials
from adaw.extras._driver.results.result import Result
from adaw.extras._driver.run.course import History
from adaw.extras._driver.run.ledger import Answers
from adaw.extras._driver.run.rescue import rescuing
from adaw.extras._driver.run.settings import describe_run, stored_algorithm, stored_space
from adaw.extras._driver.space.box import Space
from adaw.extras._driver.space.variables import warn_of_labels

if TYPE_CHECKING:
    import pandas as pd


class Optimizer:
    """A run that you drive: `ask` for designs, evaluate them, and `tell` the results.

    Designs may be told in any order and in any grouping. A row of NaN reports a failure.

    Parameters
    ----------
    bounds, n_obj, n_constraints, integrality, maximize, noisy
        The problem, as for `minimize`.
    algorithm, evaluations, population, seed, weights, x0, prior, history
        The run, as for `minimize`.
    checkpoint : path, optional
        A file that records the run. Given alone, it supplies the other arguments.

    Examples
    --------
    >>> optimizer = Optimizer([(0, 2)], n_obj=2, evaluations=200, population=10, seed=1)
    >>> while not optimizer.done:
    ...     X = optimizer.ask(8)
    ...     optimizer.tell(X, np.hstack([X**2, (X - 2) ** 2]))
    >>> optimizer.result().evaluations
    200
    """

    @strict_keywords
    def __init__(
        self,
        bounds: Any = None,
        n_obj: int | None = None,
        *,
        algorithm: str | Algorithm | None = None,
        evaluations: int | None = None,
        population: int | None = None,
        seed: int | None = None,
        n_constraints: int = 0,
        integrality: Any = None,
        maximize: Any = None,
        weights: ArrayLike | None = None,
        x0: Any = None,
        prior: Any = None,
        noisy: bool | None = None,
        history: History = False,
        checkpoint: PathLike | None = None,
    ) -> None:
        self._journal = None
        if checkpoint is not None:
            self._journal = Journal(checkpoint, shared=True)
        try:
            stored = None
            if bounds is None:
                stored = self._stored_settings()
                bounds, integrality = stored_space(stored)
                algorithm = algorithm or _own(stored)
                warn_of_labels(bounds)
            space = Space(bounds, integrality)
            chosen = get_algorithm(algorithm or "adaw")
            wanted: Any = describe_run(
                space,
                chosen,
                evaluations=evaluations,
                population=population,
                seed=seed,
                n_obj=n_obj,
                n_constraints=n_constraints,
                maximize=maximize,
                weights=weights,
                x0=x0,
                prior=prior,
                noisy=noisy,
            )
            for key in ("n_constraints", "maximize", "weights", "x0"):
                if stored and not wanted[key]:
                    wanted[key] = stored[key]
            self._ledger = open_ledger(
                chosen, space, wanted, "never", self._journal, history=history
            )
        except BaseException:
            self.close()
            raise
        self.seed: int = self._ledger.settings["seed"]
        self._asked: dict[bytes, list[int]] = {}  # the trials that are out, by design
        self._note(self._ledger.out)

    def _stored_settings(self) -> Any:
        stored = self._journal and self._journal.settings
        if not stored:
            raise ValueError("Optimizer needs bounds, or a checkpoint that exists.")
        if older.lacks_arrays(stored):
            raise ValueError(
                "This old checkpoint lacks its large arrays: give its arguments again."
            )
        return stored

    @property
    def done(self) -> bool:
        """Whether the whole budget has been asked for and told."""
        return self._ledger.run.done

    @property
    def evaluations(self) -> int:
        """The number of designs told so far."""
        return self._ledger.evaluations

    @property
    def pending(self) -> Any:
        """The designs that have been asked for and not yet told."""
        return self._designs(self._ledger.out)

    def ask(self, k: int = 1) -> Any:
        """K designs, a row each, or a dict each for named variables; fewer where the budget ends.

        After resuming from a checkpoint, the designs that were left unfinished come first.
        """
        ledger = self._ledger
        before = ledger.run.asked
        numbers = ledger.issue(whole("k", k, 1))
        if ledger.run.asked > before:
            designs = self._note(numbers)
            if ledger.journal is not None:  # so that a later process can be told
                ledger.journal.append({"asked": ledger.run.asked, "X": designs.tolist()})
        return self._designs(numbers)

    def table(self) -> "pd.DataFrame":
        """The pending designs with their trial numbers, and empty columns to fill in and `tell`."""
        ledger = self._ledger
        count = len(self._ledger.out)
        if ledger.reader.n_obj is None:
            raise ValueError("A table needs n_obj, the number of objectives.")
        F = np.full((count, ledger.reader.n_obj), np.nan)
        G = np.full((count, ledger.reader.n_constraints), np.nan)
        X = ledger.space.numbers(ledger.designs(ledger.out))
        blank = np.full(count, np.nan)
        trials = Trials(np.array(list(ledger.out), int), X, F, G, blank, blank, {})
        return trial_frame(trials, ledger.space.variables, ledger.reader.signs)

    def tell(self, X: Any, F: Any = None, G: Any = None, *, correct: bool = False) -> None:
        """Report objectives F, and constraints G if there are any, for designs from `ask`.

        X alone is a frame or a file with a `trial` column, as from `table`. Its empty rows
        stay pending. With `correct`, values that were told before are replaced.
        Input that is refused changes nothing, so it can be corrected and told again.
        """
        ledger = self._ledger
        if F is None and (hasattr(X, "columns") or isinstance(X, str | os.PathLike)):
            from adaw.extras._driver.sheets.sheet import read_answers  # pandas is slow to import

            answers = read_answers(X, ledger, correct)
        else:
            answers = self._read_arrays(X, F, G, correct)
        corrections = {n: answers.pop(n)[0] for n in list(answers) if n not in ledger.out}
        with Interruptions():
            if corrections:
                ledger.correct(corrections)
            if answers:
                ledger.write(answers)
                ledger.enter(answers)
        if len(self._asked) > 2 * len(ledger.out):  # forget those that have been told
            self._asked.clear()
            self._note(ledger.out)

    def result(self) -> Result:
        """The run so far. Asking for it has no effect on the rest of the run."""
        return self._ledger.final_result()

    def close(self) -> None:
        """Let go of the checkpoint, so that another process can use it. `with` does so too."""
        if self._journal is not None:
            self._journal.close()

    def __enter__(self) -> Self:
        self._rescuing = rescuing(self._ledger)
        self._rescuing.__enter__()
        return self

    def __exit__(self, *error: Any) -> None:
        self.close()
        self._rescuing.__exit__(*error)

    def __repr__(self) -> str:
        run = self._ledger.run
        label = run.algorithm and run.algorithm.label
        return f"<Optimizer: {label}, {self.evaluations:,} of {run.budget:,} told>"

    def _note(self, numbers: Iterable[int]) -> Array:
        designs = self._ledger.space.numbers(self._ledger.designs(numbers))
        for number, x in zip(numbers, designs):
            self._asked.setdefault(x.tobytes(), []).append(number)
        return designs

    def _awaiting(self, key: bytes) -> list[int]:
        return [number for number in self._asked.get(key, []) if number in self._ledger.out]

    def _designs(self, numbers: Iterable[int]) -> Any:
        space = self._ledger.space
        X = self._ledger.designs(numbers)
        if space.variables is None:
            return X
        return [space.argument(x) for x in X]

    @property
    def _trials(self) -> Trials:
        assert self._ledger.record is not None
        return self._ledger.record.trials

    def _read_arrays(self, X: Any, F: Any, G: Any, correct: bool) -> Answers:
        ledger = self._ledger
        if np.size(X) == 0:
            if ledger.out and ledger.run.asked == ledger.run.budget:
                raise ValueError(
                    f"X is empty, but {len(ledger.out)} designs still await their results: "
                    "tell those in `pending`, with NaN for any that were lost."
                )
            return {}
        if G is not None and not ledger.reader.n_constraints:
            raise ValueError("G was given, but the Optimizer has n_constraints=0.")
        numbers: dict[int, None] = {}
        for i, x in enumerate(ledger.space.read("X", X)):
            found = self._awaiting(x.tobytes())
            if correct and not found:
                found = self._trials.number[(x == self._trials.X).all(axis=1)][::-1].tolist()
            number = next((number for number in found if number not in numbers), None)
            if number is None:
                raise ValueError(
                    f"Row {i} of X does not await a result. Tell each design once, exactly as "
                    "ask returned it, or use table(). Designs of your own go in x0 or prior, and "
                    "correct=True replaces a result."
                )
            numbers[number] = None
        given = F if G is None else (F, G)
        answers = ledger.reader.many(given, len(numbers))
        return {number: (answer, np.nan) for number, answer in zip(numbers, answers)}


def _own(stored: Any) -> Algorithm:
    if (algorithm := stored_algorithm(stored)) is None:
        raise ValueError(
            f"The checkpoint is of {stored['algorithm']['name']}: give it as algorithm=."
        )
    return algorithm
