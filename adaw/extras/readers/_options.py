"""The options that settle what a file leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from adaw._core.checks import AnyFunction, one_of, unknown, whole

Columns = Sequence[str | int] | np.ndarray
Split = bool | str | int | Columns


class Option(NamedTuple):
    """An option that an error names, perhaps with the value to give it."""

    name: str
    value: Any = None


COLUMNS = Option("columns")
SEVERAL_SETS = Option("split", True)
ONE_SET = Option("split", False)


class Unclear(ValueError):
    """An error in parts, which are words and `Option`s. Each caller spells those its own way."""

    def worded(self, spell: AnyFunction) -> str:
        """The message, with `spell(name, value)` for each option."""
        return "".join(
            spell(*part) if isinstance(part, Option) else str(part) for part in self.args
        )

    def __str__(self) -> str:
        return self.worded(lambda name, value: f"{name}={'' if value is None else repr(value)}")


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
            raise Unclear(COLUMNS, f" must list two or more columns, not {self.columns!r}.")
        if self.constraints is not None and np.ndim(self.constraints) != 1:
            raise Unclear(Option("constraints"), f" must be a list, not {self.constraints!r}.")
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


def positions(columns: Any, names: Sequence[str], option: Option | str = COLUMNS) -> list[int]:
    """Where the requested columns are among `names`, which are in lower case or empty."""
    if columns is None:
        return []
    try:
        found = [_position(column, names) for column in columns]
    except ValueError as error:
        raise Unclear("for ", option, f", {error}") from None
    if len(set(found)) < len(found):
        raise Unclear(option, f" repeats a column: {columns!r}.")
    return found


def _position(column: str | int, names: Sequence[str]) -> int:
    if not isinstance(column, str):
        return whole("a column number", column, 1, len(names)) - 1
    if not column or column.lower() not in names:
        raise ValueError(unknown("column", column, filter(None, names)))
    if names.count(column.lower()) > 1:
        raise ValueError(f"several columns are called {column!r}. Give their numbers.")
    return names.index(column.lower())
