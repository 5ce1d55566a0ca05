"""Ask and tell, for designs that are evaluated elsewhere."""

import secrets
import warnings
from collections.abc import Iterable
from hashlib import sha256
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaw.algorithms import get_algorithm
from adaw.algorithms.base import Algorithm
from adaw.checks import Array, matrix, strict_keywords, whole
from adaw.core.pareto import Solutions
from adaw.driver.answers import Answer, AnswerReader, Failure
from adaw.driver.journal import Journal, stored_settings
from adaw.driver.result import Result
from adaw.driver.run import Proposal, Run, gather
from adaw.driver.space import Space
from adaw.files import PathLike


class Optimizer:
    """A run that you drive: `ask` for designs, evaluate them, and `tell` the results.

    The arguments are those of `minimize`. Designs may be told in any order and in any grouping.
    A row of NaN reports a failure.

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
        bounds: Any,
        n_obj: int | None = None,
        *,
        algorithm: str | Algorithm = "adaw",
        evaluations: int | None = None,
        population: int | None = None,
        seed: int | None = None,
        n_constraints: int = 0,
        integrality: Any = None,
        maximize: Any = None,
        weights: ArrayLike | None = None,
        x0: ArrayLike | None = None,
        history: bool | int | Iterable[int] = False,
        checkpoint: PathLike | None = None,
    ) -> None:
        if seed is None:
            stored = None if checkpoint is None else stored_settings(checkpoint)
            seed = secrets.randbits(32) if stored is None else stored["seed"]
        self.seed = whole("seed", seed, 0)
        if n_obj is None and weights is not None:
            n_obj = matrix("weights", weights).shape[1]
        self._reader = AnswerReader(n_obj, n_constraints, maximize)
        self._run = Run(
            get_algorithm(algorithm),
            Space(bounds, integrality),
            n_obj=self._reader.n_obj,
            evaluations=evaluations,
            population=population,
            weights=weights,
            x0=x0,
            seed=self.seed,
            history=history,
        )
        self._out: dict[int, Proposal] = {}  # by number: asked, and not yet told
        self._told: dict[int, tuple[Proposal, Answer]] = {}  # told, and not yet passed on
        self._again: list[int] = []  # out when the checkpoint ended, so to be asked again
        self._journal: Journal | None = None
        if checkpoint is not None:
            self._resume(Journal(checkpoint, self._settings()))

    @property
    def done(self) -> bool:
        """Whether the whole budget has been asked for and told."""
        return self._run.done

    @property
    def evaluations(self) -> int:
        """The number of designs told so far."""
        return self._run.spent + len(self._told)

    @property
    def pending(self) -> Array:
        """The designs that have been asked for and not yet told."""
        return self._designs(self._out)

    def ask(self, k: int = 1) -> Array:
        """k designs, a row each; fewer where the budget ends.

        After resuming from a checkpoint, the designs that were left unfinished come first.
        """
        before, numbers = self._run.asked, self._issue(whole("k", k, 1))
        if self._journal is not None and self._run.asked > before:
            self._journal.append({"asked": self._run.asked})  # so that a later process can tell
        return self._designs(numbers)

    def tell(self, X: ArrayLike, F: Any, G: Any = None) -> None:
        """Report objectives F, and constraints G if there are any, for designs from `ask`.

        Input that is refused changes nothing, so it can be corrected and told again.
        """
        if np.size(X) == 0:
            if self._out and self._run.asked == self._run.budget:
                raise ValueError(
                    f"X is empty, but {len(self._out)} designs still await their results: "
                    "tell those in `pending`, with NaN for any that were lost."
                )
            return
        if G is not None and not self._reader.n_constraints:
            raise ValueError("G was given, but the Optimizer has n_constraints=0.")
        numbers = self._identify(matrix("X", X, len(self._run.space.lower)))
        answers = self._reader.many(F if G is None else (F, G), len(numbers))
        for number, answer in zip(numbers, answers):
            self._record(number, answer)

    def result(self) -> Result:
        """The run so far. Asking for it has no effect on the rest of the run."""
        result = self._result()
        if result.population.size and not result.feasible:
            warnings.warn(
                "No feasible design was found. The result holds the least violating ones.",
                stacklevel=2,
            )
        if self._run.exhaustive and self.done:
            warnings.warn(
                f"The run ended with all {result.evaluations} possible designs evaluated.",
                stacklevel=2,
            )
        return result

    def __repr__(self) -> str:
        run = self._run
        return f"<Optimizer: {run.algorithm.label}, {self.evaluations:,} of {run.budget:,} told>"

    def _designs(self, numbers: Iterable[int]) -> Array:
        return np.array([self._out[i].x for i in numbers]).reshape(-1, len(self._run.space.lower))

    def _identify(self, X: Array) -> list[int]:
        waiting: dict[bytes, list[int]] = {}
        for number, proposal in self._out.items():
            waiting.setdefault((proposal.x + 0.0).tobytes(), []).append(number)
        numbers = []
        for i, x in enumerate(X + 0.0):
            if not waiting.get(x.tobytes()):
                raise ValueError(
                    f"Row {i} of X does not await a result. Tell each design once, exactly as "
                    "ask returned it; designs of your own go in x0."
                )
            numbers.append(waiting[x.tobytes()].pop(0))
        return numbers

    def _issue(self, k: int) -> list[int]:
        """The numbers of the next k designs."""
        if again := [number for number in self._again if number in self._out]:
            self._again = again[k:]
            return again[:k]
        self._pass_on()
        numbers = list(range(self._run.asked, min(self._run.asked + k, self._run.budget)))
        for number in numbers:
            self._out[number] = self._run.propose()
        return numbers

    def _record(self, number: int, answer: Answer) -> None:
        proposal = self._out[number]
        if self._journal is not None:
            record = {"n": number, "asked": self._run.asked, "x": proposal.x.tolist()}
            if isinstance(answer, Failure):
                record["failed"] = answer.cause
            else:
                record |= {"f": (answer[0] * self._reader.signs).tolist(), "v": answer[1]}
            self._journal.append(record)
        self._told[number] = self._out.pop(number), answer
        if not self._out:
            self._pass_on()

    def _pass_on(self) -> None:
        """Give the answers to the search in the order asked, whichever arrived first."""
        for number in sorted(self._told):
            self._run.accept(*self._told.pop(number))

    def _settings(self) -> dict[str, Any]:
        """All that decides the course of the run."""
        run, space = self._run, self._run.space
        arrays = {"weights": run.weights, "x0": run.x0, "integrality": space.integer}
        arrays["bounds"] = np.column_stack([space.lower, space.upper])
        return {
            "algorithm": run.algorithm.describe(),
            "seed": self.seed,
            "evaluations": run.budget,
            "population": run.size,
            "n_obj": self._reader.n_obj,
            "n_constraints": self._reader.n_constraints,
            "maximize": np.array(self._reader.maximize, bool).tolist(),
            **{name: _brief(array) for name, array in arrays.items()},
        }

    def _resume(self, journal: Journal) -> None:
        """Replay the journal through the seeded algorithm, then write on to it."""
        for record in journal.records():
            if record["asked"] > self._run.asked:
                self._issue(record["asked"] - self._run.asked)
            if (number := record.get("n")) not in self._out:
                continue  # only an ask, or a record that two runs raced to write
            # The stored design is the one evaluated, even where another platform rounds otherwise.
            self._out[number] = self._out[number]._replace(x=np.array(record["x"]))
            self._run.space.remember(self._out[number].x)
            if "failed" in record:
                self._record(number, Failure(record["failed"]))
                continue
            if self._reader.n_obj is None:
                self._reader.learn(len(record["f"]))
            self._record(number, ((record["f"] * self._reader.signs).tolist(), record["v"]))
        self._journal, self._again = journal, list(self._out)

    def _result(self) -> Result:
        run, search, signs = self._run, self._run.search, self._reader.signs
        told = [(p.x, *a) for p, a in self._told.values() if not isinstance(a, Failure)]
        empty = Solutions(self._designs([]), np.empty((0, len(signs))), np.empty(0))
        loose = gather(run.sample + told) if run.sample or told else empty
        population = loose if search is None else search.outcome()
        if search is not None:  # what has not yet had its effect is not to be lost
            loose = population.join(loose if search.steady else loose.join(search.children()))
        best = (loose.join(gather(run.everything)) if run.everything else loose).front(repeats=True)
        best = best.take(np.unique(best.X, axis=0, return_index=True)[1]) if best.size else best

        def signed(solutions: Any) -> Any:
            return solutions and Solutions(solutions.X.copy(), solutions.F * signs, +solutions.V)

        X, F, V = signed(best)
        order = np.lexsort(F.T[::-1]) if len(F) else slice(0)
        return Result(
            X[order],
            F[order],
            V[order],
            population=signed(population),
            weights=None if search is None else search.weights.copy(),
            evaluations=self.evaluations,
            failures=run.failures + len(self._told) - len(told),
            finished=self.done,
            seed=self.seed,
            algorithm=run.algorithm.describe(),
            maximize=signs < 0,
            history=tuple(
                s._replace(population=signed(s.population), archive=signed(s.archive))
                for s in run.history
            ),
        )


def _brief(array: Array | None) -> Any:
    """A small array as a list, and a large one as a digest."""
    if array is None or array.size <= 200:
        return None if array is None else array.tolist()
    return "sha256:" + sha256(array.astype("<f8").tobytes()).hexdigest()
