"""A sheet of asked designs that has been filled in, checked against the trials."""

import warnings
from contextlib import suppress
from decimal import Decimal
from typing import Any

import numpy as np

from adaw._core.checks import Array
from adaw.extras._driver.run.ledger import Answers, Ledger
from adaw.extras._driver.sheets.sheet import Sheet
from adaw.extras._driver.space.box import Space
from adaw.extras._driver.space.variables import loosely
from adaw.extras.readers import _cells as cells
from adaw.problems._answers import Answer, AnswerReader, Failure


def read_answers(
    source: Any, space: Space, reader: AnswerReader, ledger: Ledger, correct: bool
) -> Answers:
    """The new answers in a sheet, with their seconds, by trial. See `Optimizer.tell`."""
    sheet = Sheet(source, "the table", space, reader)
    trials = ledger.trials()
    told = {number: row for row, number in enumerate(trials.number.tolist())}
    designs = {}
    for i, number in enumerate(sheet.filled("trial").tolist()):
        if number in designs:
            raise sheet.error(i, f"trial {number:g} is in the table twice")
        if number in told:
            designs[int(number)] = trials.X[told[number]]
        elif number in ledger.pending():
            designs[int(number)] = ledger.designs([number])[0]
        else:
            raise sheet.error(i, f"trial {number:g} was not asked for")
    _check_designs(sheet, space, designs)
    _check_headings(sheet)

    answers = {}
    for i, number in enumerate(designs):
        is_empty = np.isnan(sheet.values[i])
        if i in sheet.failures:
            answer: Answer = Failure(sheet.failures[i])
        elif is_empty.all():
            continue
        elif is_empty.any():
            message = f"Trial {number} lacks a value for {sheet.lacking.get(i, 'g')}"
            warnings.warn(f"{message}, and is left as it was.", stacklevel=3)
            continue
        else:
            f, g = np.hsplit(sheet.values[i], [sheet.n_obj])
            answer = reader.one((f, g) if len(g) else f)
        if number in told:
            before = trials.take(told[number])
            if _agrees(answer, [*before.F, *before.G], exactly=correct):
                continue
            if not correct:
                raise ValueError(
                    f"Trial {number} was told before, with other values. To replace them, tell "
                    "it with correct=True."
                )
        answers[number] = answer, float(sheet.seconds[i])
    return answers


def _check_designs(sheet: Sheet, space: Space, designs: dict[int, Array]) -> None:
    """Refuse a row that shows another design than its trial's, in any column that is there."""
    for j, name in enumerate(sheet.variables):
        if name not in sheet.columns:
            continue
        written = sheet.column(name).tolist()
        choice = sheet.choices.get(name)
        shown: Any = sheet.options(name, trusting=False) if choice else sheet.filled(name)
        for i, (number, design) in enumerate(designs.items()):
            if choice:
                fits = design[j] in (shown[i] or _rounded_options(choice, written[i]))
            else:
                fits = rounds_to(design[j], shown[i])
            if not fits:
                value = space.argument(design)[name] if space.variables else float(design[j])
                raise ValueError(
                    f"Trial {number} was asked with {name} = {value!r}, but {sheet.places[i]} has "
                    f"{written[i]!r}. Were the rows sorted apart, or is the table another run's? "
                    "Designs of your own go in prior."
                )


def _check_headings(sheet: Sheet) -> None:
    """A variable's column may be left out, but may not stand under another heading."""
    missing = [name for name in sheet.variables if name not in sheet.columns]
    lacks_a_choice = sheet.choices.keys() & missing
    for other in sheet.unknown(sheet.columns):
        texts = map(str, sheet.column(other))
        if lacks_a_choice or (missing and any(map(cells.is_number, texts))):
            raise ValueError(
                f"The table has no column for {missing}, but one called {other!r}, so its rows "
                "cannot be checked against their trials. Restore the heading, or drop that column."
            )


def _agrees(answer: Answer, before: list[float], *, exactly: bool) -> bool:
    if isinstance(answer, Failure):
        return np.isnan(before[0])
    given = [*answer[0], *answer[2]]
    if exactly:
        return np.allclose(before, given, 1e-12, 0)
    return all(map(rounds_to, before, given))


def rounds_to(exact: float, shown: float) -> bool:
    """Whether `shown` can be `exact`, rounded to the digits that it has."""
    if not np.isfinite(shown):
        return False
    digits = Decimal(repr(float(shown))).normalize().as_tuple()
    last_place = 10.0 ** int(digits.exponent)
    if last_place > 1:  # its zeros may be exact, as in 100, or stand for the digits of 12345
        last_place = max(1, min(last_place, 0.01 * abs(exact)))
    slack = max(0.501 * last_place, 1e-7 * abs(exact))
    return abs(exact - shown) <= slack


def _rounded_options(choice: Any, cell: Any) -> list[int]:
    """The index of the option that a number is a rounding of, if only one fits."""
    with suppress(ValueError):  # it is no number, or several options fit, or none
        shown = float(loosely(cell))
        (fitting,) = (
            i
            for i, option in enumerate(choice.labels)
            if isinstance(option, float) and rounds_to(option, shown)
        )
        return [fitting]
    return []
