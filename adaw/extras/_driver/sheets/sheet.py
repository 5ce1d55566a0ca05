"""The one reader of tables of trials: a `prior`, or a sheet of asked designs that is filled in.

A table is a frame or a file, with the columns of `Result.trials`. docs/optimising.md has the rules.
"""

import os
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaw._core.checks import Array, Fields
from adaw._shared import older
from adaw.extras._driver.results.frames import design_frame, numbered
from adaw.extras._driver.space.box import TABLE_COLUMNS, Space
from adaw.extras._driver.space.variables import Choice, loosely
from adaw.extras.readers import _cells as cells
from adaw.extras.readers._columns import may_rule_out
from adaw.extras.readers._runs import opened
from adaw.problems._answers import Answer, AnswerReader, Failure, many_rows, usable

NO_FAILURE = {"", "no", "n", "false", "0", "-"}  # what people write for none
NO_VARIABLE = re.compile(rf"{TABLE_COLUMNS.pattern}|index|unnamed: \d+")
LISTED = 10  # the most rows that a warning names


class Sheet:
    """A table, read for a space and for the outputs that the `reader` expects.

    Attributes
    ----------
    variables : list of str
        The headings that the space's variables should have.
    places : list of str
        What messages call each row.
    values : ndarray
        For each row its objectives, then its constraints; NaN where a cell is empty.
    causes : list
        For each row its failure, or None.
    lacking : list
        For each row that is neither complete nor a failure, its first empty column; else None.
    """

    def __init__(self, source: Any, what: str, space: Space, reader: AnswerReader) -> None:
        self.what = what
        self.columns: Fields = {}
        self.kinds = space.variables or {}
        self.variables = list(self.kinds or numbered("x", len(space.lower)))
        self.is_file = isinstance(source, str | os.PathLike)
        if self.is_file:
            self._read_file(Path(source).expanduser())
        else:
            self._read_frame(source)

        found = sum(bool(re.fullmatch(r"f\d+", name)) for name in self.columns)
        self.n_obj = reader.n_obj or max(found, 2)
        if found > self.n_obj:
            raise ValueError(f"{what} has {found} objectives, but the problem has {self.n_obj}.")
        if f"g{reader.n_constraints + 1}" in self.columns:
            raise ValueError(f"{what} has more than n_constraints={reader.n_constraints}.")
        if not self.kinds and f"x{len(self.variables) + 1}" in self.columns:
            raise ValueError(f"{what} has more than the problem's {len(self.variables)} variables.")
        constraints = numbered("g", reader.n_constraints)
        if "violation" in self.columns:  # some results know only the sum of their constraints
            self.columns = dict.fromkeys(constraints, self._blank) | self.columns
        self.outputs = [*numbered("f", self.n_obj), *constraints]
        self.values = np.column_stack(list(map(self.numbers, self.outputs)))
        self.violation = self.numbers("violation", optional=True)
        self.seconds = self.numbers("seconds", optional=True)
        for name in self.unknown(self.columns):
            if may_rule_out(name, self.columns[name].dropna()):
                raise ValueError(
                    f"Column {name!r} of {what} may mark rows that do not count. Only `failure`, "
                    "and g1, g2 and so on, are read as that. Move its entries there, or drop it."
                )
        self._judge_rows()

    def _heading(self, written: Any) -> str:
        """A heading as we write it, whatever its case and the spaces around it."""
        if written in self.variables or TABLE_COLUMNS.fullmatch(str(written)):
            return written
        alike = [variable for variable in self.variables if loosely(variable) == loosely(written)]
        if len(alike) == 1 and loosely(written):
            return alike[0]
        return str(written).strip().lower()

    def _read_frame(self, frame: pd.DataFrame) -> None:
        if self._heading(frame.index.name) == "trial":
            frame = frame.reset_index()
        frame = frame[~(frame.isna() | frame.isin([""])).all(axis=1)]
        if not self.is_file:
            self.places = [f"row {label}" for label in frame.index]
        self._blank = pd.Series(np.nan, frame.index)
        for written, column in frame.items():
            name = self._heading(written)
            if name and name in self.columns:
                raise ValueError(f"{self.what} has two columns called {name!r}.")
            self.columns[name] = column

    def _read_file(self, path: Path) -> None:
        try:
            with opened(path) as unpacked:
                table, separator = cells.read_headed(unpacked.read_bytes(), ["f1", "f2"])
            frame = pd.DataFrame(table.cells.astype(object))
            numeric = [j for j, name in enumerate(table.names) if self._is_numeric(name)]
            empty = np.isin(np.vectorize(loosely, [object])(table.cells[:, numeric]), [""])
            table.cells[:, numeric] = np.where(empty, "0", table.cells[:, numeric])
            numbers = cells.to_numbers(table, numeric, separator, None)
        except ValueError as error:
            # Its advice names options of `read_sets`.
            advice = ". Mend the file, or read it with pandas and give the frame."
            cause = re.sub(r"\. (Give|Save|Mend) .*", advice, str(error))
            raise ValueError(f"In {path}, {cause}") from None
        frame[numeric] = np.where(empty, np.nan, numbers)
        self.places = [f"line {line}" for line in table.lines]
        self._read_frame(frame.set_axis(table.names, axis=1))
        self.places = [self.places[i] for i in self._blank.index]

    def _is_numeric(self, written: str) -> bool:
        name = self._heading(written)
        if name in self.variables:
            return not isinstance(self.kinds.get(name), Choice)
        return bool(re.fullmatch(r"trial|seconds|violation|[fg]\d+", name))

    def _judge_rows(self) -> None:
        empty = np.isnan(self.values)
        empty[~np.isnan(self.violation), self.n_obj :] = False
        self.causes: list[str | None] = []
        self.lacking: list[str | None] = []
        for i, cell in enumerate(self.columns.get("failure", self._blank)):
            cause = lacking = None
            if loosely(cell) not in NO_FAILURE:
                cause = str(cell)
                if not empty[i].any():
                    raise self.error(i, f"it has values, and the failure {cause!r}. Clear one")
            elif empty[i].any():
                lacking = self.outputs[empty[i].argmax()]
            self.causes.append(cause)
            self.lacking.append(lacking)

    def unknown(self, names: Iterable[str]) -> list[str]:
        """Those of these headings that are neither the space's nor any table of trials'."""
        return [n for n in names if n not in ("", *self.variables) and not NO_VARIABLE.fullmatch(n)]

    def error(self, row: int, cause: str) -> ValueError:
        """An error that names a row."""
        return ValueError(f"In {self.places[row]} of {self.what}, {cause}.")

    def warn(self, outcome: str, causes: dict[int, str]) -> None:
        """Say what becomes of some rows, and why."""
        if causes:
            named = [f"in {self.places[i]}, {causes[i]}" for i in sorted(causes)[:LISTED]]
            more = "; ..." if len(causes) > LISTED else "."
            message = f"{len(causes)} rows of {self.what} {outcome}: {'; '.join(named)}{more}"
            warnings.warn(message, stacklevel=4)

    def _column(self, name: str) -> pd.Series:
        if name not in self.columns:
            raise ValueError(f"{self.what} has no column {name!r}: {list(self.columns)}.")
        return self.columns[name]

    def numbers(self, name: str, *, optional: bool = False) -> Array:
        """A column of numbers, with NaN for an empty cell."""
        column = self.columns.get(name, self._blank) if optional else self._column(name)
        values = column.to_numpy(object, copy=True)
        unread = np.flatnonzero(pd.isna(pd.to_numeric(values, errors="coerce"))).tolist()
        for i in unread:
            if loosely(values[i]):
                raise self.error(i, f"{name} = {values[i]!r} is not a number")
        values[unread] = np.nan
        return values.astype(float)

    def filled(self, name: str) -> Array:
        """A column of numbers that may have no empty cell."""
        values = self.numbers(name)
        if np.isnan(values).any():
            raise self.error(int(np.isnan(values).argmax()), f"{name} is empty")
        return values

    def options(self, name: str, *, trusting: bool) -> list[list[int]]:
        """For each cell of a choice's column, the indices of the options that it may stand for.

        If `trusting`, a cell that is exactly an option stands for that one alone, unless it shows
        signs of having been through a file: it is empty, or its whole column is numbers.
        """
        column = self._column(name)
        choice: Any = self.kinds[name]
        trusting &= not pd.api.types.is_numeric_dtype(column)
        return [choice.matches(c, trusting and not (self.is_file and c == "")) for c in column]


def _rounded_options(choice: Any, cell: Any) -> list[int]:
    """The index of the option that a number is a rounding of, if only one fits."""
    fits = []
    with suppress(ValueError):
        shown = float(loosely(cell))
        fits = [
            i
            for i, option in enumerate(choice.labels)
            if isinstance(option, float) and rounds_to(option, shown)
        ]
    return fits if len(fits) == 1 else []


def read_prior(prior: Any, space: Space, reader: AnswerReader) -> Fields | None:
    """Earlier evaluations as columns of plain values, from any form that `prior=` takes."""
    sheet = Sheet(_as_table(prior, space, reader), "prior", space, reader)
    X = np.zeros((len(sheet.places), len(sheet.variables)))
    faults = {}
    for j, name in enumerate(sheet.variables):
        if not isinstance(sheet.kinds.get(name), Choice):
            X[:, j] = sheet.filled(name) + 0.0
            continue
        for i, indices in enumerate(sheet.options(name, trusting=True)):
            if len(indices) == 1:
                X[i, j] = indices[0]
                continue
            shown = f"{name} = {sheet.columns[name].iloc[i]!r}"
            if indices:
                raise sheet.error(i, f"{shown} may stand for several options. Spell it as one")
            faults[i] = f"{shown} is none of its options"
    faults = space.faults(X) | faults
    _refuse_other_variables(sheet)
    sheet.warn("are no designs of this space, and are left out", faults)
    unmeasured = {i: f"{name} is empty" for i, name in enumerate(sheet.lacking) if name}
    sheet.warn("are not measured, and are left out", unmeasured)

    F, G = np.hsplit(sheet.values, [sheet.n_obj])
    V = np.where(np.isnan(sheet.violation), np.maximum(G, 0).sum(axis=1), sheet.violation)
    rows = [i for i in range(len(X)) if i not in faults and i not in unmeasured]
    unusable = [i for i in rows if not (sheet.causes[i] or usable([*F[i], V[i]]))]
    worst = np.nan_to_num(np.abs(sheet.values), nan=np.inf).argmax(axis=1)
    sheet.warn(
        "count as failures", {i: f"{sheet.outputs[worst[i]]} is not finite" for i in unusable}
    )
    if not rows:
        return None
    columns = {"X": X, "F": F, "G": G, "V": V, "seconds": sheet.seconds}
    # JSON has no NaN, and None compares equal to itself.
    plain = {key: np.where(np.isnan(v), None, v)[rows].tolist() for key, v in columns.items()}  # type: ignore[call-overload]
    return plain | {"causes": [sheet.causes[i] for i in rows]}


def _refuse_other_variables(sheet: Sheet) -> None:
    """A table of trials has its variables before f1. If this one has not, any column may be one."""
    suspects = list(takewhile("f1".__ne__, sheet.columns))
    if not set(sheet.variables).issubset(suspects):
        suspects = list(sheet.columns)
    if others := sheet.unknown(suspects):
        raise ValueError(
            f"prior's columns {others} are no variables of this space. If the objectives depend on "
            "them, keep only the rows that hold for this run. Then drop those columns, as in "
            f"result.trials().drop(columns={others})."
        )


def _as_table(prior: Any, space: Space, reader: AnswerReader) -> Any:
    arrays = "(X, F, G)" if reader.n_constraints else "(X, F)"
    if hasattr(prior, "trials"):  # a result
        if prior.record:
            return prior.trials()
        count = prior.n_constraints
        if count is None:
            count = older.constraints_shown(prior.V, reader.n_constraints)
        if count != reader.n_constraints:
            raise ValueError(
                f"prior is not known to have n_constraints={reader.n_constraints}, so its designs "
                "may break them. Give its X as x0, to have them evaluated."
            )
        return prior.to_frame().assign(violation=prior.V)
    if isinstance(prior, tuple | list) and len(prior) == len(arrays.split()):
        frame = design_frame(space.read("prior's X", prior[0]), space.variables)
        for letter, given in zip("fg", prior[1:]):
            width = 1 if np.ndim(given) == 1 and len(frame) > 1 else None
            values = many_rows(given, len(frame), width, f"prior {letter.upper()}")
            # In arrays, as from a function, NaN marks a failure.
            frame[numbered(letter, values.shape[1])] = np.where(np.isnan(values), np.inf, values)
        return frame
    is_path = isinstance(prior, str | os.PathLike) and Path(prior).expanduser().exists()
    if not (is_path or isinstance(prior, pd.DataFrame)):
        raise ValueError(
            f"prior must be {arrays}, a result or a frame of trials, or the path of such a table, "
            f"not {prior!r:.60}."
        )
    return prior


def read_answers(source: Any, ledger: Any, correct: bool) -> dict[int, tuple[Answer, float]]:
    """The new answers in a sheet, with their seconds, by trial. See `Optimizer.tell`."""
    sheet = Sheet(source, "the table", ledger.space, ledger.reader)
    trials = ledger.record.trials
    told = {number: row for row, number in enumerate(trials.number.tolist())}
    numbers = sheet.filled("trial").tolist()
    designs = {}
    for i, number in enumerate(numbers):
        if number in designs:
            raise sheet.error(i, f"trial {number:g} is in the table twice")
        if not (number in ledger.out or number in told):
            raise sheet.error(i, f"trial {number:g} was not asked for")
        if number in told:
            designs[number] = trials.X[told[number]]
        else:
            designs[number] = ledger.space.numbers(ledger.out[number].x)
    _check_designs(sheet, designs)

    answers = {}
    for i, number in enumerate(map(int, numbers)):
        f, g = np.hsplit(sheet.values[i], [sheet.n_obj])
        if cause := sheet.causes[i]:
            answer: Answer = Failure(cause)
        elif not np.isnan(sheet.values[i]).any():
            answer = ledger.reader.one((f, g) if len(g) else f)
        else:
            if not np.isnan(sheet.values[i]).all():
                message = f"Trial {number} lacks a value for {sheet.lacking[i] or 'g'}"
                warnings.warn(f"{message}, and is left as it was.", stacklevel=3)
            continue
        if number in told:
            before = [*trials.F[told[number]], *trials.G[told[number]]]
            if _agrees(answer, before, exactly=correct):
                continue
            if not correct:
                raise ValueError(
                    f"Trial {number} was told before, with other values. To replace them, tell "
                    "it with correct=True."
                )
        answers[number] = answer, float(sheet.seconds[i])
    return answers


def _check_designs(sheet: Sheet, designs: dict[float, Array]) -> None:
    """Refuse a row that shows another design than its trial's, in any column that is there."""
    present = [name for name in sheet.variables if name in sheet.columns]
    for name in present:
        asked = [x[sheet.variables.index(name)] for x in designs.values()]
        if isinstance(sheet.kinds.get(name), Choice):
            rounded = map(partial(_rounded_options, sheet.kinds[name]), sheet.columns[name])
            options = zip(asked, sheet.options(name, trusting=False), rounded)
            fits = [x in (exact or near) for x, exact, near in options]
        else:
            fits = list(map(rounds_to, asked, sheet.filled(name)))
        if not all(fits):
            i = fits.index(False)
            value = sheet.kinds[name].value(asked[i]) if sheet.kinds else float(asked[i])
            raise ValueError(
                f"Trial {list(designs)[i]:g} was asked with {name} = {value!r}, but "
                f"{sheet.places[i]} has {sheet.columns[name].tolist()[i]!r}. Were the rows sorted "
                "apart, or is the table another run's? Designs of your own go in prior."
            )
    missing = [name for name in sheet.variables if name not in present]
    has_choice = any(isinstance(sheet.kinds.get(name), Choice) for name in missing)
    for other in sheet.unknown(sheet.columns) if missing else []:
        if has_choice or any(cells.is_number(str(cell)) for cell in sheet.columns[other]):
            raise ValueError(
                f"The table has no column for {missing}, but one called {other!r}, so its rows "
                "cannot be checked against their trials. Restore the heading, or drop that column."
            )


def _agrees(answer: Answer, before: Sequence[float], *, exactly: bool) -> bool:
    if isinstance(answer, Failure) or np.isnan(before[0]):
        return isinstance(answer, Failure) and bool(np.isnan(before[0]))
    given = [*answer[0], *answer[2]]
    if exactly:
        return np.allclose(before, given, 1e-12, 0)
    return all(map(rounds_to, before, given))


def rounds_to(exact: float, shown: float) -> bool:
    """Whether `shown` can be `exact`, rounded to the digits that it has."""
    if not np.isfinite(shown):
        return False
    last_place = 10.0 ** int(Decimal(repr(float(shown))).normalize().as_tuple().exponent)
    if last_place > 1:  # its zeros may be exact, as in 100, or stand for the digits of 12345
        last_place = max(1, min(last_place, 0.01 * abs(exact)))
    return abs(exact - shown) <= max(0.501 * last_place, 1e-7 * abs(exact))
