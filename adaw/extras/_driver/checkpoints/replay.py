"""From a checkpoint back to a run: by replaying it through the seeded algorithm."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from adaw._core.checks import AnyFunction, Array, Fields
from adaw._shared import older
from adaw._shared.files import PathLike
from adaw._shared.fingerprint import changed, fingerprint
from adaw._shared.repeats import differs, rounding
from adaw._shared.stored import EDITED, environment, is_variant, same_arithmetic
from adaw.algorithms._own_parts import own_parts
from adaw.algorithms.adaw import AdaW
from adaw.algorithms.base import Algorithm
from adaw.extras._driver.checkpoints.journal import Journal, is_journal
from adaw.extras._driver.evaluating.evaluator import Evaluator
from adaw.extras._driver.results.result import Result, read_result
from adaw.extras._driver.run.course import Run
from adaw.extras._driver.run.ledger import Ledger
from adaw.extras._driver.run.settings import (
    Settings,
    resumed,
    started,
    stored_algorithm,
    stored_space,
)
from adaw.extras._driver.space.box import Space
from adaw.problems._answers import Answer, Failure

FEW_GENERATIONS = 10
CALLS = 3  # of the objective, to see that it is unchanged
DEVIATIONS = 100  # of three noisy values. A fourth lies further about once in 10,000 times.


def open_ledger(
    algorithm: Algorithm,
    space: Space,
    wanted: Settings,
    repeats: str,
    journal: Journal | None,
    evaluator: Evaluator | None = None,
    **options: Any,
) -> Ledger:
    """A new run, or the one in the journal. `repeats` is the default for a new one."""

    def build(settings: Settings) -> Ledger:
        return Ledger(algorithm, space.untried(settings["repeats"]), settings, **options)

    if journal is None or journal.settings is None:
        ledger = build(started(wanted, repeats))
        _warn_if_short(ledger.run)
        if journal is not None:
            objective = fingerprint(evaluator.fun) if evaluator else None
            journal.begin(
                ledger.settings, {"algorithm": _code_of(algorithm), "objective": objective}
            )
        ledger.journal = journal
        return ledger
    settings, cause = resumed(journal.settings, wanted, algorithm, bool(journal.environment))
    if not cause:
        replay = partial(_replayed, journal, settings, build, wanted)
        ledger, strangers = replay()
        cause = _changes_seen_in_replay(ledger, wanted)
        cause = cause or _changes_in_code(journal, algorithm, strangers, replay)
    if cause:
        raise ValueError(
            f"The checkpoint {journal.path} comes from other settings ({cause}), and was left "
            "as it is. Restore the settings, or choose another file: "
            "prior=adaw.load(this one) brings its evaluations along."
        )
    ledger.journal = journal
    if not ledger.run.done:
        journal.check_writable()
    if evaluator is not None:
        _check_objective(ledger, evaluator)
    ledger.again = sorted(ledger.out, reverse=True)
    budget = wanted["evaluations"] or 0
    if budget > ledger.run.budget and not ledger.run.exhaustive:
        journal.check_writable()
        ledger.extend(budget)
    return ledger


def _warn_if_short(run: Run) -> None:
    default = run.algorithm == AdaW() and run.population is None
    if default and run.budget < FEW_GENERATIONS * run.size and not run.exhaustive:
        warnings.warn(
            f"{run.budget} evaluations give AdaW's population of {run.size} fewer than "
            f"{FEW_GENERATIONS} generations, which is little better than a random search. "
            'algorithm="auto" suits the method to the budget.',
            stacklevel=5,
        )


def _changes_seen_in_replay(ledger: Ledger, wanted: Settings) -> str:
    run = ledger.run
    if wanted["population"] not in (None, run.size, run.population):
        return f"population was {run.size}, now {wanted['population']}"
    # An earlier budget passes, so that a script that runs and then extends can be started again.
    budget = wanted["evaluations"] or run.budget
    if budget < run.budget and budget not in run.outgrown:
        return f"evaluations was {run.budget}, now {budget}, and can only rise"
    return ""


def _code_of(algorithm: Algorithm) -> Fields:
    return fingerprint(type(algorithm), *own_parts(algorithm).values())


def _changes_in_code(
    journal: Journal, algorithm: Algorithm, strangers: list[bytes], replay: AnyFunction
) -> str:
    """The replay is the algorithm's witness: if it breeds every design again, the run is the same.

    Otherwise it goes on only if the code is unchanged, and chance or rounding explains that.
    """
    was = journal.settings["algorithm"]
    now = algorithm.describe()
    if not strangers:
        return ""
    if was["name"] != now["name"]:
        return f"name was {was['name']!r}"
    code = _code_of(algorithm)
    is_known = bool(journal.code) or not is_variant(was)
    if is_known and (edit := changed(journal.code.get("algorithm", {}), code)):
        return edit
    same_revision = was.get("revision") == now.get("revision")
    comparable = same_revision and same_arithmetic(journal.environment, environment())
    if is_variant(was, now) and comparable and replay()[1] == strangers:
        return EDITED
    return ""


def _check_objective(ledger: Ledger, evaluator: Evaluator) -> None:
    """Refuse a checkpoint whose values the function no longer gives.

    It is called at most CALLS times, outside the budget and the record: on the first design and on
    the ends of the front or, once a value differs, on that design again, to tell noise.
    """
    assert ledger.record is not None and ledger.journal is not None
    trials = ledger.record.trials
    trials = trials.take((trials.number >= 0) & ~np.isnan(trials.V))
    if not len(trials.V):
        return
    values = np.column_stack([trials.F, trials.V, trials.G])
    tolerance = rounding(values)
    if ledger.journal.code.get("objective") == fingerprint(evaluator.fun):
        # Three calls cannot tell noise that takes few values, such as a count's.
        is_coarse = [2 * len(np.unique(column)) <= len(column) for column in values.T]
        tolerance = np.where(is_coarse, np.ptp(values, axis=0) + tolerance, tolerance)
    front = trials.front_rows()
    ends = front[np.argsort(trials.F[front, 0])[[0, -1]]]
    waiting = list(dict.fromkeys([0, *ends]))
    repeats: list[Array] = []
    for _ in range(CALLS):
        row = waiting[0]
        answer = evaluator.aside(ledger, ledger.space.coordinates(trials.X[row]))
        now = np.nan * values[[row]]
        if not isinstance(answer, Failure):
            now[0] = np.hstack(answer)
        repeats.append(now)
        if not differs(values[[row]], [now], tolerance):
            repeats = []
            waiting.pop(0)
            if not waiting or ledger.settings["repeats"] == "always":
                return
    is_flaky = ledger.failures and np.isnan(repeats).all()
    if repeats and not is_flaky and differs(values[[row]], repeats, tolerance, DEVIATIONS):
        signs = ledger.reader.signs
        was = ledger.entry((values[row, : len(signs)].tolist(), trials.V[row], [*trials.G[row]]))
        raise ValueError(
            f"The function is not the one that made {ledger.journal.path}: at "
            f"{ledger.where(ledger.space.coordinates(trials.X[row]))} it gave {_shown(was)}, and "
            f"now gives {_shown(ledger.entry(answer))}. The file was left as it is. Undo the edit, "
            "or choose another file. If they differ only by chance, try again. "
            "If the old values hold, give them to the new run as "
            "prior=adaw.load(this one)."
        )


def _shown(entry: Fields) -> str:
    if "failed" in entry:
        return f"a failure ({entry['failed']})"
    return str(np.array([*entry["f"], *entry.get("g", [])]))


def _replayed(
    journal: Journal, settings: Settings, build: Callable[[Settings], Ledger], wanted: Any
) -> tuple[Ledger, list[bytes]]:
    """The ledger, and the strangers: what the algorithm proposed in place of stored designs."""
    attempts = []
    for reading in older.readings(settings, journal.settings, wanted):
        ledger = build(reading)
        attempts.append((ledger, _replay(journal, ledger)))
        if not attempts[-1][1]:
            break
    return min(attempts, key=lambda attempt: len(attempt[1]))


def _replay(journal: Journal, ledger: Ledger) -> list[bytes]:
    strangers = []

    def restore(number: int, stored: list[float]) -> None:
        """The stored design is the one evaluated, even where another platform rounds otherwise."""
        if number in ledger.out:
            x = ledger.space.coordinates(np.array(stored))
            if not np.allclose(ledger.out[number].x, x, 1e-9, 0):
                strangers.append(ledger.out[number].x.tobytes())
            ledger.out[number] = ledger.out[number]._replace(x=x)
            ledger.space.remember(x)

    for entry in journal.entries():
        if entry.get("asked", 0) > ledger.run.asked:
            ledger.issue(entry["asked"] - ledger.run.asked)
        if "evaluations" in entry:
            ledger.extend(entry["evaluations"])
        elif "correct" in entry:
            ledger.correct({new["n"]: _answer(ledger, new) for new in entry["correct"]})
        elif "X" in entry:  # a call to `ask`
            for number, x in enumerate(entry["X"], start=entry["asked"] - len(entry["X"])):
                restore(number, x)
        elif entry.get("n") in ledger.out:  # unless two runs raced to write it
            restore(entry["n"], entry["x"])
            answer = _answer(ledger, entry), entry.get("seconds", np.nan)
            ledger.enter({entry["n"]: answer}, quietly=True)
    return strangers


def _answer(ledger: Ledger, entry: Fields) -> Answer:
    if "failed" in entry:
        return Failure(entry["failed"])
    reader = ledger.reader
    if reader.n_obj is None:
        reader.learn(len(entry["f"]))
    if reader.n_obj != len(entry["f"]):
        raise ValueError(f"The checkpoint has {len(entry['f'])} objectives, not {reader.n_obj}.")
    g = entry.get("g", [np.nan] * reader.n_constraints)  # version 1 kept the violation only
    return (entry["f"] * reader.signs).tolist(), entry["v"], g


def load(path: PathLike) -> Result:
    """Read a stored run.

    Parameters
    ----------
    path : path
        A file that `Result.save` wrote, or a checkpoint, finished or not.

    Returns
    -------
    Result
        A variant's checkpoint is read without the variant's code, so its X and F are its `front`.
    """
    if not is_journal(path):
        return read_result(path)
    journal = Journal(path, write=False)
    settings = older.present_settings(journal.settings or {})
    algorithm = stored_algorithm(settings)
    if older.lacks_arrays(settings):
        settings |= older.stand_in_arrays(journal.entries())
        algorithm = None

    def build(reading: Settings) -> Ledger:
        ledger = Ledger(algorithm, Space(*stored_space(reading), reading["repeats"]), reading)
        if log := ledger.run.log:  # a model serves only to breed, and the designs are stored
            entries = list(journal.entries())
            for entry in entries:
                log.notes |= entry.get("notes", {})
            log.only_reading = not older.lacks_notes(
                journal.environment, entries, ledger.run.algorithm
            )
        return ledger

    return _replayed(journal, settings, build, {})[0].result()
