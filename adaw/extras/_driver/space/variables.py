"""Named variables: real, integer or one of some options.

A variable has three forms. The user's function gets its *value*. Arrays such as `result.X` hold its
*number*, which for a choice is the option's index. A search moves its *coordinate*: the logarithm
of a log-scaled number, or the count of steps of a stepped one.
"""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, asdict, dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from adaw._core.checks import MAX_BOUND, Array, Fields, check_range, in_order, matrix, whole
from adaw._core.identity import name_of
from adaw._core.source import PARSING
from adaw._shared import older

DIGITS = 12  # of a log-scaled number, so that it survives the way to its coordinate and back
SLACK = Decimal("1e-9")  # the share of a step by which the last may miss the upper bound
Plain = str | int | float | None  # an option that a file holds as it is
BLANK = {"nan", "-nan", "none", "null", "na", "n/a", "<na>", "#n/a", "#na"}  # to pandas


@dataclass(frozen=True)
class Real:
    """A variable that is a real number.

    Parameters
    ----------
    low : float
        Its lowest value.
    high : float
        Its highest value.
    log : bool, default False
        Whether to search it on a logarithmic scale.
    step : float, optional
        If given, its values are `low` plus whole numbers of steps.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        check_range("low", self.low, -MAX_BOUND, MAX_BOUND)
        check_range("high", self.high, self.low, MAX_BOUND)
        if self.log and (self.low <= 0 or self.step is not None):
            raise ValueError(f"A log scale needs a positive low, and takes no step: {self}.")
        if self.step is not None:
            check_range("step", self.step, (self.high - self.low) / 2**52 or 1e-300, MAX_BOUND)

    @property
    def count(self) -> float:
        """The number of values."""
        if self.step is None:
            return math.inf if self.high > self.low else 1
        return int((_decimal(self.high) - _decimal(self.low)) / _decimal(self.step) + SLACK) + 1

    @property
    def box(self) -> tuple[float, float, bool]:
        """The bounds of the coordinate, and whether it is whole."""
        if self.step is not None:
            return 0, self.count - 1, True
        return self.coordinate(self.low), self.coordinate(self.high), False

    def coordinate(self, number: float) -> float:
        """Where a search has this number."""
        if self.step is not None:
            steps = (number - self.low) / self.step
            if abs(steps - round(steps)) < 1e-6:
                return round(steps)
            return steps
        if not self.log:
            return number
        if number > 0:
            return math.log(number)
        return -MAX_BOUND

    def number(self, coordinate: float) -> float:
        """The inverse of `coordinate`."""
        if self.step is not None:  # in decimal, so that three steps of 0.1 are 0.3
            step = _decimal(self.step)
            number = _decimal(self.low) + int(coordinate) * step
            if abs(number - _decimal(self.high)) <= SLACK * step:
                return float(self.high)
            return float(number)
        if not self.log:
            return coordinate
        return min(max(float(f"{math.exp(coordinate):.{DIGITS}g}"), self.low), self.high)

    def value(self, number: float) -> Any:
        """What the user's function is given for this number."""
        return float(number)

    def number_of(self, value: Any) -> float:
        """The inverse of `value`."""
        return float(value)


@dataclass(frozen=True)
class Integer(Real):
    """A variable that is a whole number.

    Parameters
    ----------
    low : int
        Its lowest value.
    high : int
        Its highest value.
    log : bool, default False
        Whether to search it on a logarithmic scale.
    step : int, optional
        If given, its values are `low` plus whole numbers of steps.
    """

    def __post_init__(self) -> None:
        whole("low", self.low, -(2**52), 2**52)
        whole("high", self.high, -(2**52), 2**52)
        if self.step is not None:
            whole("step", self.step, 1)
        elif not self.log:
            object.__setattr__(self, "step", 1)
        super().__post_init__()

    @property
    def count(self) -> float:
        """The number of values."""
        return (self.high - self.low) // (self.step or 1) + 1

    def number(self, coordinate: float) -> float:
        """The whole number at a coordinate."""
        return round(super().number(coordinate))

    def value(self, number: float) -> Any:
        """The number as an `int`."""
        return int(number)


@dataclass(frozen=True)
class Choice:
    """A variable that is one of some options, which have no order.

    Parameters
    ----------
    options : sequence
        Any objects that differ, also as text.
    """

    options: Sequence[Any]

    def __post_init__(self) -> None:
        if isinstance(self.options, str | set | frozenset) or not np.iterable(self.options):
            raise ValueError(f"Choice needs a list of options, not {self.options!r}.")
        object.__setattr__(self, "options", tuple(self.options))
        if not self.options or len(set(map(str, self.labels))) < self.count:
            raise ValueError(f"Choice needs options that differ, also as text: {self.options}.")

    @cached_property
    def labels(self) -> list[Any]:
        """The options as plain data, for files."""

        def label(i: int, option: Any) -> Any:
            if isinstance(option, np.generic):
                option = option.item()
            if isinstance(option, Plain):
                return option
            if " at 0x" in repr(option):  # it would differ in the next process
                return f"{name_of(option)} {i}"
            return repr(option)

        return [label(i, option) for i, option in enumerate(self.options)]

    @property
    def count(self) -> float:
        """The number of options."""
        return len(self.options)

    @property
    def box(self) -> tuple[float, float, bool]:
        """The bounds of the index, which is whole."""
        return 0, self.count - 1, True

    def coordinate(self, number: float) -> float:
        """The index is its own coordinate."""
        return number

    number = coordinate

    def value(self, number: float) -> Any:
        """The option at this index."""
        return self.options[int(number)]

    def number_of(self, value: Any) -> float:
        """The index of an option, given as itself or as a spreadsheet returns it."""
        indices = self.matches(value, trusting=True)
        if len(indices) != 1:
            raise ValueError(f"it is {'several' if indices else 'none'} of {self.labels}")
        return indices[0]

    def matches(self, cell: Any, trusting: bool) -> list[int]:
        """The indices of the options that a cell may stand for, after a way through a file.

        If `trusting`, a cell that is exactly an option stands for that one alone.
        """
        if trusting:
            for i, (option, label) in enumerate(zip(self.options, self.labels)):
                if option is cell or str(label) == str(cell):
                    return [i]
        unknown = [i for i, option in enumerate(self.options) if isinstance(option, Label)]
        return sorted(self._by_look.get(loosely(cell), unknown))

    @cached_property
    def _by_look(self) -> dict[str, set[int]]:
        indices: dict[str, set[int]] = {}
        for i, forms in enumerate(zip(self.options, self.labels)):
            for form in forms:
                indices.setdefault(loosely(form), set()).add(i)
        return indices


Variables = dict[str, Real | Choice]


class Label(str):
    """What a file keeps of an option that is an object."""


def loosely(cell: Any) -> str:
    """What is left of a value when spreadsheets and pandas have been at it; empty for a blank."""
    text = unicodedata.normalize("NFC", str(cell)).replace("−", "-").casefold()
    text = re.sub(r" at 0x\w+|[\s\"']", "", text)
    if text in BLANK:
        return ""
    with suppress(ValueError):
        return f"{float(text.replace(',', '.')):.12g}"
    return text


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))


def read_variables(bounds: Any) -> Variables | None:
    """The variables of a dict of bounds, in which a pair stands for a `Real`; None for no dict."""
    if not isinstance(bounds, Mapping):
        return None
    variables: Variables = {}
    for name, given in bounds.items():
        if not isinstance(name, str) or not name:
            raise ValueError(f"A variable's name must be text, not {name!r}.")
        if isinstance(given, Real | Choice):
            variables[name] = given
            continue
        try:
            variables[name] = Real(*given)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"{name!r} must be an adaw.Real, Integer or Choice, or a (low, high) pair: {error}"
            ) from None
    return variables


def stored_variables(variables: Variables | None) -> list[list[Any]] | None:
    """As plain data: for each a name, a kind, its arguments, and which options are only labels."""
    if variables is None:
        return None
    stored = []
    for name, variable in variables.items():
        labelled = []
        if isinstance(variable, Choice):
            arguments = {"options": variable.labels}
            labelled = [
                i
                for i, option in enumerate(variable.options)
                if isinstance(option, Label) or not isinstance(option, Plain | np.generic)
            ]
        else:
            arguments = {key: np.asarray(value).item() for key, value in asdict(variable).items()}
        stored.append([name, type(variable).__name__, arguments, labelled])
    return stored


def restored_variables(stored: list[list[Any]] | None) -> Variables | None:
    """The inverse of `stored_variables`. An option that is no Python literal stays a `Label`."""
    if not stored:
        return None
    kinds = {kind.__name__: kind for kind in (Real, Integer, Choice)}
    variables = {}
    for name, kind, arguments, *labelled in stored:
        if kind == "Choice":
            options = list(arguments["options"])
            for i in labelled[0] if labelled else older.doubtful_options(options):
                options[i] = Label(options[i])
                if labelled:
                    with PARSING, suppress(ValueError, SyntaxError):
                        options[i] = ast.literal_eval(options[i])
            arguments = {"options": options}
        variables[name] = kinds[kind](**arguments)
    return variables


def warn_of_labels(bounds: Any) -> None:
    """Say so if variables from a file would give text in the place of some options."""
    for name, variable in (read_variables(bounds) or {}).items():
        if any(isinstance(option, Label) for option in getattr(variable, "options", [])):
            warnings.warn(
                f"The checkpoint has the options of {name!r} as text only, and ask gives that. "
                "To get the objects, give the Optimizer its variables too.",
                stacklevel=3,
            )


def as_argument(numbers: Array, variables: Variables) -> Fields:
    """A design as a dict of values, or the rows of a matrix as a dict of arrays."""
    if numbers.ndim == 1:
        return {name: v.value(number) for (name, v), number in zip(variables.items(), numbers)}
    columns = {}
    for (name, variable), column in zip(variables.items(), numbers.T):
        kind = object if isinstance(variable, Choice) else type(variable.value(0))
        columns[name] = np.fromiter(map(variable.value, column), kind, len(column))
    return columns


def design_rows(what: str, designs: Any, variables: Variables | None, n_var: int) -> Array:
    """Rows of numbers, from such rows or, for named variables, from dicts or a frame."""
    if variables is not None:
        if hasattr(designs, "columns"):
            designs = designs.to_dict("records")
        elif isinstance(designs, Mapping):
            designs = [designs]
        if np.iterable(designs) and all(isinstance(design, Mapping) for design in designs):
            designs = [_numbers(f"Row {i} of {what}", d, variables) for i, d in enumerate(designs)]
    return matrix(what, in_order(designs), n_var) + 0.0


def _numbers(where: str, design: Mapping[str, Any], variables: Variables) -> list[float]:
    numbers = []
    for name, variable in variables.items():
        if name not in design:
            raise ValueError(f"{where} has no {name!r}.")
        try:
            numbers.append(variable.number_of(design[name]))
        except (TypeError, ValueError) as error:
            raise ValueError(f"{where} has {name} = {design[name]!r}: {error}.") from None
    return numbers
