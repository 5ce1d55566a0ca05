"""Ask and tell, for designs that are evaluated elsewhere."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from adaw._core.checks import Array, strict_keywords, whole
from adaw._shared import older
from adaw._shared.files import PathLike
from adaw.algorithms.base import Algorithm
from adaw.extras._driver.checkpoints.journal import Journal
from adaw.extras._driver.checkpoints.replay import open_ledger
from adaw.extras._driver.evaluating.interruptions import Interruptions
from adaw.extras._driver.results.frames import trial_frame
from adaw.extras._driver.results.record import Record
from adaw.extras._driver.results.result import Result
from adaw.extras._driver.run.ledger import Answers
from adaw.extras._driver.run.rescue import rescuing
from adaw.extras._driver.run.settings import History, set_up, stored_algorithm, stored_space
from adaw.extras._driver.space.variables import warn_of_labels
from adaw.problems import Problem

if TYPE_CHECKING:
    import pandas as pd


class Optimizer:
    """A run that you drive: `ask` for designs, evaluate them, and `tell` the results.

    Designs may be told in any order and in any grouping. A row of NaN reports a failure.

    Parameters
    ----------
    bounds : array_like or dict
        A (low, high) pair for each variable, or a dict of named variables.
    n_obj : int, optional
        The number of objectives. By default it is learnt from the first answer.
    n_constraints : int, optional
        The number of constraints g <= 0 that you tell with each design.
    integrality : bool or array_like of bool, optional
        Which variables are integers.
    maximize : bool or array_like of bool, optional
        Which objectives are maximised.
    noisy : bool, optional
        Whether a design may be asked for again.
    algorithm : str or Algorithm
        A name in `adaw.ALGORITHMS`, or a configured object.
    evaluations : int, optional
        The exact budget.
    population : int, optional
        The number of weights.
    seed : int, optional
        The same seed and the same answers give the same run.
    weights : array_like, optional
        Your own initial weights, a row each.
    x0 : array_like, optional
        Designs to start with, a row each.
    prior : optional
        Earlier evaluations to start from, as for `minimize`.
    history : bool, int or iterable of int
        The generations to keep: all, every k-th, or these.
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
            stored = {}
            if bounds is None:
                stored = self._stored_settings()
                bounds, integrality = stored_space(stored)
                algorithm = algorithm or _own(stored)
                n_constraints = n_constraints or stored["n_constraints"]
                if maximize is None:
                    maximize = stored["maximize"]
                warn_of_labels(bounds)
            unknown: Any = None  # the function, and so its name
            problem = Problem(
                unknown, bounds, n_obj, n_constraints, integrality, maximize, name=unknown
            )
            setup = set_up(
                problem,
                algorithm or "adaw",
                evaluations,
                population,
                seed,
                history,
                weights,
                x0,
                prior,
                noisy,
            )
            for key in stored.keys() & {"weights", "x0"}:
                setup.settings[key] = setup.settings[key] or stored[key]
            self._ledger = open_ledger(setup, "never", self._journal)
        except BaseException:
            self.close()
            raise
        self.seed = self._ledger.seed()
        self._space = setup.space
        self._reader = setup.reader
        self._asked: dict[bytes, list[int]] = {}  # the trials that are out, by design
        self._note(self._ledger.pending())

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
        return self._ledger.is_done()

    @property
    def evaluations(self) -> int:
        """The number of designs told so far."""
        return self._ledger.progress()[0]

    @property
    def pending(self) -> Any:
        """The designs that have been asked for and not yet told."""
        return self._arguments(self._ledger.designs(self._ledger.pending()))

    def ask(self, k: int = 1) -> Any:
        """K designs, a row each, or a dict each for named variables; fewer where the budget ends.

        After resuming from a checkpoint, the designs that were left unfinished come first.
        """
        return self._arguments(self._note(self._ledger.ask(whole("k", k, 1))))

    def table(self) -> "pd.DataFrame":
        """The pending designs with their trial numbers, and empty columns to fill in and `tell`."""
        if self._reader.n_obj is None:
            raise ValueError("A table needs n_obj, the number of objectives.")
        numbers = self._ledger.pending()
        empty = Record(len(self._space.lower), self._reader, len(numbers))
        for number, design in zip(numbers, self._ledger.designs(numbers)):
            empty.add(number, design, self._reader.blank, np.nan)
        return trial_frame(empty.trials, self._space.variables, self._reader.signs)

    def tell(self, X: Any, F: Any = None, G: Any = None, *, correct: bool = False) -> None:
        """Report objectives F, and constraints G if there are any, for designs from `ask`.

        X alone is a frame or a file with a `trial` column, as from `table`. Its empty rows
        stay pending. With `correct`, values that were told before are replaced.
        Input that is refused changes nothing, so it can be corrected and told again.
        """
        ledger = self._ledger
        pending = ledger.pending()
        if F is None and (hasattr(X, "columns") or isinstance(X, str | os.PathLike)):
            from adaw.extras._driver.sheets.answers import read_answers  # pandas is slow to import

            answers = read_answers(X, self._space, self._reader, ledger, correct)
        else:
            answers = self._read_arrays(X, F, G, correct)
        corrections = {n: answers.pop(n)[0] for n in list(answers) if n not in pending}
        with Interruptions():
            if corrections:
                ledger.correct(corrections)
            if answers:
                ledger.write(answers)
                ledger.enter(answers)
        if len(self._asked) > 2 * len(pending):  # forget those that have been told
            self._asked.clear()
            self._note(pending)

    def result(self) -> Result:
        """The run so far. Asking for it has no effect on the rest of the run."""
        return self._ledger.final_result()

    def close(self) -> None:
        """Let go of the checkpoint, so that another process can use it. `with` does so too."""
        if self._journal is not None:
            self._journal.close()

    def __enter__(self) -> Self:
        self._leaving = ExitStack()
        self._leaving.callback(self.close)
        if not self._journal:
            self._leaving.enter_context(rescuing(self._ledger.result))
        return self

    def __exit__(self, *error: Any) -> None:
        self._leaving.__exit__(*error)

    def __repr__(self) -> str:
        return f"<Optimizer: {self._ledger}>"

    def _note(self, numbers: Iterable[int]) -> Array:
        designs = self._ledger.designs(numbers)
        for number, x in zip(numbers, designs):
            self._asked.setdefault(x.tobytes(), []).append(number)
        return designs

    def _arguments(self, X: Array) -> Any:
        if self._space.variables:
            return list(map(self._space.argument, X))
        return X

    def _read_arrays(self, X: Any, F: Any, G: Any, correct: bool) -> Answers:
        pending = self._ledger.pending()
        if np.size(X) == 0:
            told, budget, _ = self._ledger.progress()
            if pending and told + len(pending) == budget:
                raise ValueError(
                    f"X is empty, but {len(pending)} designs still await their results: "
                    "tell those in `pending`, with NaN for any that were lost."
                )
            return {}
        if G is not None and not self._reader.n_constraints:
            raise ValueError("G was given, but the Optimizer has n_constraints=0.")
        numbers: dict[int, None] = {}
        for i, x in enumerate(self._space.read("X", X)):
            found = [number for number in self._asked.get(x.tobytes(), []) if number in pending]
            if correct and not found:
                trials = self._ledger.trials()
                found = trials.number[(x == trials.X).all(axis=1)][::-1].tolist()
            number = next((number for number in found if number not in numbers), None)
            if number is None:
                raise ValueError(
                    f"Row {i} of X does not await a result. Tell each design once, exactly as "
                    "ask returned it, or use table(). Designs of your own go in x0 or prior, and "
                    "correct=True replaces a result."
                )
            numbers[number] = None
        given = F if G is None else (F, G)
        answers = self._reader.many(given, len(numbers))
        return {number: (answer, np.nan) for number, answer in zip(numbers, answers)}


def _own(stored: Any) -> Algorithm:
    if (algorithm := stored_algorithm(stored)) is None:
        raise ValueError(
            f"The checkpoint is of {stored['algorithm']['name']}: give it as algorithm=."
        )
    return algorithm
