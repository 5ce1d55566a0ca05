"""The one reader of tables of trials: a `prior`, or a sheet of asked designs that is filled in.

A table is a frame or a file, with the columns of `Result.trials`. docs/optimising.md has the rules.
"""

import os
import re
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaw._core.checks import Array, Fields
from adaw.extras._driver.results.frames import numbered
from adaw.extras._driver.space.box import TABLE_COLUMNS, Space
from adaw.extras._driver.space.variables import Choice, loosely
from adaw.extras.readers import _cells as cells
from adaw.extras.readers._columns import may_rule_out
from adaw.extras.readers._runs import opened
from adaw.problems._answers import AnswerReader

NO_FAILURE = {"", "no", "n", "false", "0", "-"}  # what people write for none
NO_VARIABLE = re.compile(rf"{TABLE_COLUMNS.pattern}|index|unnamed: \d+|")
NUMERIC = re.compile(r"trial|seconds|violation|[fg]\d+")
LISTED = 10  # the most rows that a warning names


class Sheet:
    """A table, read for a space and for the outputs that the `reader` expects.

    Attributes
    ----------
    variables : list of str
        The headings that the space's variables should have.
    choices : dict
        The variables that are a `Choice`, by name.
    places : list of str
        What messages call each row.
    values : ndarray
        For each row its objectives, then its constraints; NaN where a cell is empty.
    failures : dict
        The cause of each row that failed.
    lacking : dict
        The first empty column of each row that is neither complete nor a failure.
    """

    def __init__(self, source: Any, what: str, space: Space, reader: AnswerReader) -> None:
        self.what = what
        self.variables = list(space.variables or numbered("x", len(space.lower)))
        self.choices = {
            name: variable
            for name, variable in (space.variables or {}).items()
            if isinstance(variable, Choice)
        }
        self._is_file = isinstance(source, str | os.PathLike)
        if self._is_file:
            self._take(self._read_file(Path(source).expanduser()), "line")
        else:
            self._take(source, "row")

        found = sum(bool(re.fullmatch(r"f\d+", name)) for name in self.columns)
        self.n_obj = reader.n_obj or max(found, 2)
        if found > self.n_obj:
            raise ValueError(f"{what} has {found} objectives, but the problem has {self.n_obj}.")
        if f"g{reader.n_constraints + 1}" in self.columns:
            raise ValueError(f"{what} has more than n_constraints={reader.n_constraints}.")
        n_var = len(self.variables)
        if not space.variables and f"x{n_var + 1}" in self.columns:
            raise ValueError(f"{what} has more than the problem's {n_var} variables.")

        constraints = numbered("g", reader.n_constraints)
        self._optional = ["violation", "seconds", "failure"]
        if "violation" in self.columns:  # some results know only the sum of their constraints
            self._optional += constraints
        self.outputs = numbered("f", self.n_obj) + constraints
        self.values = np.column_stack(list(map(self.numbers, self.outputs)))
        self.violation = self.numbers("violation")
        self.seconds = self.numbers("seconds")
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
        look = loosely(written)
        alike = [variable for variable in self.variables if loosely(variable) == look]
        if look and len(alike) == 1:
            return alike[0]
        return str(written).strip().lower()

    def _take(self, frame: pd.DataFrame, unit: str) -> None:
        """Keep the columns of a frame, less its blank rows."""
        if self._heading(frame.index.name) == "trial":
            frame = frame.reset_index()
        is_blank = frame.isna() | frame.isin([""])
        frame = frame[~is_blank.all(axis=1)]
        self.places = [f"{unit} {label}" for label in frame.index]
        self.columns: Fields = {}
        for written, column in frame.items():
            name = self._heading(written)
            if name and name in self.columns:
                raise ValueError(f"{self.what} has two columns called {name!r}.")
            self.columns[name] = column

    def _read_file(self, path: Path) -> pd.DataFrame:
        """Its table, by line number, with numbers in the columns that must hold them."""
        try:
            with opened(path) as unpacked:
                table, separator = cells.read_headed(unpacked.read_bytes(), ["f1", "f2"])
            numeric = [j for j, name in enumerate(table.names) if self._is_numeric(name)]
            texts = table.cells[:, numeric]
            is_empty = np.vectorize(loosely, [object])(texts) == ""
            table.cells[:, numeric] = np.where(is_empty, "0", texts)
            numbers = cells.to_numbers(table, numeric, separator, None)
        except ValueError as error:
            cause = str(error.args[0]).rstrip(".")  # the rest names options of `read_sets`
            raise ValueError(
                f"In {path}, {cause}. Mend the file, or read it with pandas and give the frame."
            ) from None
        frame = pd.DataFrame(table.cells.astype(object), table.lines)
        frame[numeric] = np.where(is_empty, np.nan, numbers)
        return frame.set_axis(table.names, axis=1)

    def _is_numeric(self, written: str) -> Any:
        name = self._heading(written)
        if name in self.variables:
            return name not in self.choices
        return NUMERIC.fullmatch(name)

    def _judge_rows(self) -> None:
        is_empty = np.isnan(self.values)
        is_empty[~np.isnan(self.violation), self.n_obj :] = False
        self.failures = {}
        self.lacking = {}
        for i, cell in enumerate(self.column("failure")):
            gaps = is_empty[i]
            if loosely(cell) not in NO_FAILURE:
                if not gaps.any():
                    raise self.error(i, f"it has values, and the failure {str(cell)!r}. Clear one")
                self.failures[i] = str(cell)
            elif gaps.any():
                self.lacking[i] = self.outputs[gaps.argmax()]

    def unknown(self, names: Iterable[str]) -> list[str]:
        """Those of these headings that are neither the space's nor any table of trials'."""
        return [
            name for name in names if name not in self.variables and not NO_VARIABLE.fullmatch(name)
        ]

    def error(self, row: int, cause: str) -> ValueError:
        """An error that names a row."""
        return ValueError(f"In {self.places[row]} of {self.what}, {cause}.")

    def warn(self, outcome: str, causes: dict[int, str]) -> None:
        """Say what becomes of some rows, and why."""
        if not causes:
            return
        rows = sorted(causes)
        listed = "; ".join(f"in {self.places[i]}, {causes[i]}" for i in rows[:LISTED])
        if len(rows) > LISTED:
            listed += "; .."
        warnings.warn(f"{len(rows)} rows of {self.what} {outcome}: {listed}.", stacklevel=6)

    def column(self, name: str) -> pd.Series:
        """A column as it was given. One that may be left out is then empty."""
        if name in self.columns:
            return self.columns[name]
        if name in self._optional:
            return pd.Series(np.nan, self.places)
        raise ValueError(f"{self.what} has no column {name!r}: {list(self.columns)}.")

    def numbers(self, name: str) -> Array:
        """A column of numbers, with NaN for an empty cell."""
        values = self.column(name).to_numpy(object, copy=True)
        is_unread = pd.isna(pd.to_numeric(values, errors="coerce"))
        for i in np.flatnonzero(is_unread).tolist():
            if loosely(values[i]):
                raise self.error(i, f"{name} = {values[i]!r} is not a number")
        values[is_unread] = np.nan
        return values.astype(float)

    def filled(self, name: str) -> Array:
        """A column of numbers that may have no empty cell."""
        values = self.numbers(name)
        is_empty = np.isnan(values)
        if is_empty.any():
            raise self.error(int(is_empty.argmax()), f"{name} is empty")
        return values

    def options(self, name: str, *, trusting: bool) -> list[list[int]]:
        """For each cell of a choice's column, the indices of the options that it may stand for.

        If `trusting`, a cell that is exactly an option stands for that one alone, unless it shows
        signs of having been through a file: it is empty, or its whole column is numbers.
        """
        column = self.column(name)
        trusting &= not pd.api.types.is_numeric_dtype(column)
        return [
            self.choices[name].matches(cell, trusting and not (self._is_file and cell == ""))
            for cell in column
        ]
