"""The options that settle what a file leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaw.checks import one_of, unknown, whole

Columns = Sequence[str | int] | np.ndarray


@dataclass(frozen=True)
class Options:
    """The keywords of `read_sets`. None leaves the choice to the file."""

    columns: Columns | None = None
    decimal: str | None = None
    header: bool | None = None
    split: bool | None = None
    variable: str | None = None

    def __post_init__(self) -> None:
        if self.columns is not None and (np.ndim(self.columns) != 1 or len(self.columns) < 2):
            raise ValueError(f"columns must list two or more columns, not {self.columns!r}.")
        if self.decimal is not None:
            one_of("decimal", self.decimal, [".", ","])
        for name, value in [("header", self.header), ("split", self.split)]:
            if not isinstance(value, bool | None):
                raise ValueError(f"{name} must be True, False or None, not {value!r}.")

    def positions(self, names: list[str]) -> list[int]:
        """Where the requested columns are among `names`, which are in lower case or empty."""
        found = []
        for column in () if self.columns is None else self.columns:
            if not isinstance(column, str):
                found.append(whole("a column number", column, 1, len(names)) - 1)
            elif column and names.count(column.lower()) == 1:
                found.append(names.index(column.lower()))
            elif column and column.lower() in names:
                raise ValueError(f"several columns are called {column!r}. Give their numbers.")
            else:
                raise ValueError(unknown("column", column, filter(None, names)))
        if len(set(found)) < len(found):
            raise ValueError(f"columns={self.columns!r} repeats a column.")
        return found
