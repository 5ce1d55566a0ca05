"""From a checkpoint back to a run: by replaying it through the seeded algorithm."""

from typing import Any

import numpy as np

from adaw._core.checks import Fields
from adaw._shared import older
from adaw._shared.files import PathLike
from adaw._shared.fingerprint import changed, fingerprint
from adaw._shared.repeats import differs, rounding
from adaw._shared.stored import EDITED, environment, is_variant, same_arithmetic
from adaw.algorithms._own_parts import own_parts
from adaw.extras._driver.checkpoints.journal import Journal, is_journal
from adaw.extras._driver.evaluating.evaluator import Evaluator
from adaw.extras._driver.results.record import Trials
from adaw.extras._driver.results.result import Result, read_result
from adaw.extras._driver.run.ledger import Ledger
from adaw.extras._driver.run.settings import Setup, resumed, stored_algorithm, stored_space
from adaw.extras._driver.space.box import Space
from adaw.problems._answers import AnswerReader, Failure

CALLS = 3  # of the objective, to see that it is unchanged
DEVIATIONS = 100  # of three noisy values. A fourth lies further about once in 10,000 times.


def open_ledger(
    setup: Setup,
    repeats: str,
    journal: Journal | None,
    evaluator: Evaluator | None = None,
    record: bool = True,
) -> Ledger:
    """A new run, or the one in the journal. `repeats` is the default for a new one."""
    code: Fields = {}
    if journal:
        algorithm = setup.algorithm
        code["algorithm"] = fingerprint(type(algorithm), *own_parts(algorithm).values())
        code["objective"] = evaluator and fingerprint(evaluator.fun)
    if not (journal and journal.settings):
        ledger = Ledger(setup.started(repeats), record)
        ledger.begin(journal, code)
        return ledger
    wanted = setup.settings
    settings, cause = resumed(journal.settings, wanted, setup.algorithm, bool(journal.environment))
    if not cause:
        setup = setup._replace(settings=settings)
        ledger, strangers = _replayed(journal, setup, wanted)
        cause = ledger.other_sizes(wanted)
        if strangers and not cause:
            cause = _changes_in_code(journal, setup, wanted, code["algorithm"], strangers)
    if cause:
        raise ValueError(
            f"The checkpoint {journal.path} comes from other settings ({cause}), and was left "
            "as it is. Restore the settings, or choose another file: "
            "prior=adaw.load(this one) brings its evaluations along."
        )
    if not ledger.is_done():
        journal.check_writable()
    if evaluator:
        _check_objective(journal, setup, ledger.trials(), evaluator, code["objective"])
    ledger.resume(journal, wanted["evaluations"] or 0)
    return ledger


def _changes_in_code(
    journal: Journal, setup: Setup, wanted: Fields, code: Fields, strangers: list[bytes]
) -> str:
    """Why a replay that bred other designs than the stored ones is refused; empty if it is not.

    It goes on only if the code is unchanged, and chance or rounding explains them.
    """
    was = journal.settings["algorithm"]
    now = wanted["algorithm"]
    if was["name"] != now["name"]:
        return f"name was {was['name']!r}"
    is_known = journal.code or not is_variant(was)
    if is_known and (edit := changed(journal.code.get("algorithm", {}), code)):
        return edit
    same_revision = was.get("revision") == now.get("revision")
    comparable = same_revision and same_arithmetic(journal.environment, environment())
    if is_variant(was, now) and comparable and _replayed(journal, setup, wanted)[1] == strangers:
        return EDITED
    return ""


def _check_objective(
    journal: Journal, setup: Setup, trials: Trials, evaluator: Evaluator, code: Fields
) -> None:
    """Refuse a checkpoint whose values the function no longer gives.

    It is called at most CALLS times, outside the budget and the record: on the first design and on
    the ends of the front or, once a value differs, on that design again, to tell noise.
    """
    has_failed = any(number >= 0 for number in trials.causes)
    trials = trials.take((trials.number >= 0) & ~np.isnan(trials.V))
    if not len(trials.V):
        return
    values = np.column_stack([trials.F, trials.V, trials.G])
    tolerance = rounding(values)
    if journal.code.get("objective") == code:
        # Three calls cannot tell noise that takes few values, such as a count's.
        is_coarse = [2 * len(np.unique(column)) <= len(column) for column in values.T]
        tolerance += np.where(is_coarse, np.ptp(values, axis=0), 0)
    front = trials.front_rows()
    ends = front[np.argsort(trials.F[front, 0])[[0, -1]]]
    waiting = list(dict.fromkeys([0, *ends]))
    repeats = []
    for _ in range(CALLS):
        row = waiting[0]
        answer = evaluator.aside(trials.X[row])
        repeats.append(np.column_stack([*setup.reader.columns([answer])]))
        if not differs(values[[row]], repeats[-1:], tolerance):
            repeats = []
            waiting.pop(0)
            if not waiting or setup.settings["repeats"] == "always":
                return
    is_flaky = has_failed and np.isnan(repeats).all()
    if repeats and not is_flaky and differs(values[[row]], repeats, tolerance, DEVIATIONS):
        was = _shown((trials.F[row], 0, trials.G[row]), setup.reader)
        raise ValueError(
            f"The function is not the one that made {journal.path}: at "
            f"{setup.space.where(trials.X[row])} it gave {was}, and "
            f"now gives {_shown(answer, setup.reader)}. The file was left as it is. Undo the edit, "
            "or choose another file. If they differ only by chance, try again. "
            "If the old values hold, give them to the new run as "
            "prior=adaw.load(this one)."
        )


def _shown(answer: Any, reader: AnswerReader) -> Any:
    if isinstance(answer, Failure):
        return f"a failure ({answer.cause})"
    return np.append(reader.signed(answer[0]), answer[2])


def _replayed(
    journal: Journal, setup: Setup, wanted: Fields, only_reading: bool = False
) -> tuple[Ledger, list[bytes]]:
    """The ledger, and the strangers: what the algorithm proposed in place of stored designs."""
    attempts = []
    for reading in older.readings(setup.settings, journal.settings, wanted):
        ledger = Ledger(setup._replace(settings=reading))
        attempts.append((ledger, ledger.replay(journal, only_reading)))
        if not attempts[-1][1]:
            break
    return min(attempts, key=lambda attempt: len(attempt[1]))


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
    reader = AnswerReader(None, settings["n_constraints"], settings["maximize"])
    setup = Setup(algorithm, Space(*stored_space(settings)), reader, settings)
    return _replayed(journal, setup, {}, only_reading=True)[0].result()
