"""The options that settle what a file leaves open."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaw._core.checks import one_of, unknown, whole

Columns = Sequence[str | int] | np.ndarray
Split = bool | str | int | Columns
# How an error names an option and its value. The command line and studies spell them their own way.
KEYWORD = re.compile(
    r"(?<!\S)(columns|constraints|decimal|header|split|variable)=(\w+|'[^']*'|\[.*?\]|)"
)


@dataclass(frozen=True)
class Options:
    """The keywords of `read_sets`, and `Found.negated`. None leaves the choice to the file."""

    columns: Columns | None = None
    decimal: str | None = None
    header: bool | None = None
    split: Split | None = None
    variable: str | None = None
    negated: bool | None = None
    constraints: Columns | None = None

    def __post_init__(self) -> None:
        if self.columns is not None and (np.ndim(self.columns) != 1 or len(self.columns) < 2):
            raise ValueError(f"columns= must list two or more columns, not {self.columns!r}.")
        if self.constraints is not None and np.ndim(self.constraints) != 1:
            raise ValueError(f"constraints= must be a list of columns, not {self.constraints!r}.")
        if self.decimal is not None:
            one_of("decimal", self.decimal, [".", ","])
        for name, value in [("header", self.header), ("negated", self.negated)]:
            if not isinstance(value, bool | None):
                raise ValueError(f"{name} must be True, False or None, not {value!r}.")

    @property
    def keys(self) -> list[str | int]:
        """The columns that `split` names."""
        if isinstance(self.split, bool | None):
            return []
        return list(np.array(self.split, object, ndmin=1))


def positions(columns: Columns | None, names: list[str], option: str = "columns=") -> list[int]:
    """Where the requested columns are among `names`, which are in lower case or empty."""
    found = []
    for column in () if columns is None else columns:
        if not isinstance(column, str):
            found.append(whole(f"a column number in {option}", column, 1, len(names)) - 1)
        elif column and names.count(column.lower()) == 1:
            found.append(names.index(column.lower()))
        elif column and column.lower() in names:
            raise ValueError(f"several columns are called {column!r}. Give their numbers.")
        else:
            raise ValueError(f"for {option}, {unknown('column', column, filter(None, names))}")
    if len(set(found)) < len(found):
        raise ValueError(f"{option} repeats a column: {columns!r}.")
    return found
