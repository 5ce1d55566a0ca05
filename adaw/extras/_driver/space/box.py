"""The design space as a search sees it: a box of coordinates."""

import math
import re
from typing import Any

import numpy as np
from numpy.random import Generator

from adaw._core.checks import Array, flags, read_bounds
from adaw.extras._driver.space.variables import (
    Choice,
    Real,
    as_argument,
    design_rows,
    read_variables,
)

WIDE = 1000  # values of an integer, beyond which a walk that lasts strides ever farther
SHORT_WALK = 12
TABLE_COLUMNS = re.compile(r"trial|failure|seconds|violation|[fg]\d+")


class Space:
    """The variables of one run.

    A design has *coordinates*, which a search moves, and *numbers*, which the user's arrays hold.
    They differ only for named variables; see variables.py.
    """

    def __init__(self, bounds: Any, integrality: Any = None) -> None:
        self.variables = read_variables(bounds)
        kinds = list((self.variables or {}).values())
        if self.variables is not None:
            if integrality is not None:
                raise ValueError("With named variables, use adaw.Integer and not integrality.")
            if name := next(filter(TABLE_COLUMNS.fullmatch, self.variables), None):
                raise ValueError(f"A variable cannot be called {name!r}, a column of the trials.")
            bounds = [v.box[:2] for v in kinds]
            integrality = [v.box[2] for v in kinds]
        lower, upper = read_bounds(bounds, self.name).T
        self.integer = flags("integrality", integrality, len(lower), "variable")
        self.lower = np.where(self.integer, np.ceil(lower), lower) + 0.0
        self.upper = np.where(self.integer, np.floor(upper), upper) + 0.0
        for j in np.flatnonzero(self.integer):
            if self.lower[j] > self.upper[j]:
                raise ValueError(f"Integer {self.name(j)} has no whole value in its bounds.")
            if max(-self.lower[j], self.upper[j]) > 2**52:
                raise ValueError(f"Integer {self.name(j)} has a bound beyond ±2**52.")
        self.bounds = np.column_stack([self.lower, self.upper])
        self._width = self.upper - self.lower + self.integer
        self.discrete = bool(self.integer.any())
        self.movable = np.flatnonzero(self.upper > self.lower)
        self.choices = [j for j, v in enumerate(kinds) if isinstance(v, Choice) and v.count > 1]
        self.logarithmic = [(j, v) for j, v in enumerate(kinds) if isinstance(v, Real) and v.log]

        counts = np.where(self.integer, self.upper - self.lower + 1, np.inf)
        for i, variable in self.logarithmic:
            counts[i] = variable.count
        self.count = math.prod(counts[self.movable].tolist())  # of designs

    def name(self, j: Any) -> str:
        """Variable j, for a message."""
        if self.variables:
            return f"variable {list(self.variables)[j]!r}"
        return f"variable x[{j}]"

    def where(self, design: Array) -> str:
        """A design's numbers, for a message."""
        if self.variables:
            return f"x = {self.argument(design)}"
        return f"x = {np.array2string(design, threshold=12)}"

    @property
    def search_box(self) -> tuple[Array, Array]:
        """A choice has half a step more on each side, so that no change to it ends whole."""
        margin = np.zeros(len(self.lower))
        margin[self.choices] = 0.5
        return self.lower - margin, self.upper + margin

    def numbers(self, coordinates: Array) -> Array:
        """Designs as the user's arrays hold them. Without names, that is the same array."""
        return self._converted(coordinates, "number")

    def coordinates(self, numbers: Array) -> Array:
        """The inverse of `numbers`."""
        return self._converted(numbers, "coordinate")

    def _converted(self, designs: Array, method: str) -> Array:
        if self.variables is None:
            return designs
        converters = [getattr(variable, method) for variable in self.variables.values()]
        rows = designs.reshape(-1, len(converters)).tolist()
        converted = [[convert(cell) for convert, cell in zip(converters, row)] for row in rows]
        return np.array(converted, float).reshape(designs.shape) + 0.0

    def argument(self, numbers: Array) -> Any:
        """What the user's function is given for a design, or for a matrix of them: its own copy."""
        if self.variables is None:
            return numbers.copy()
        return as_argument(numbers, self.variables)

    def read(self, what: str, designs: Any) -> Array:
        """Rows of numbers, from the user's argument called `what`."""
        return design_rows(what, designs, self.variables, len(self.lower))

    def faults(self, numbers: Array) -> dict[int, str]:
        """For each row that is no design of this space, the reason."""
        X = self.coordinates(numbers)
        fractional = self.integer & (X % 1 != 0)
        for j, variable in self.logarithmic:
            fractional[:, j] = [variable.value(cell) != cell for cell in numbers[:, j]]
        outside = (self.lower > X) | (self.upper < X)
        causes = {"is outside its bounds": outside, "is not whole, or between steps": fractional}
        return {
            int(i): f"{self.name(j)} = {numbers[i, j]:g} {cause}"
            for cause, wrong in causes.items()
            for i, j in np.argwhere(wrong)
        }

    def design(self, point: Array) -> Array:
        """The design that a point of the unit box stands for."""
        x = self.lower + point * self._width
        return np.minimum(np.where(self.integer, np.floor(x), x), self.upper)

    def round(self, x: Array, rng: Generator, population: Array | None) -> None:
        """Make x a design of the space, in place.

        Rounding is random, in proportion to the fraction: to the nearest value, the small steps
        of mutation would nearly all be undone. A choice has no nearest value: where variation has
        touched it, it is taken from a random member or drawn anew, with equal chance.
        """
        for j in self.choices:
            if x[j] % 1 == 0:
                continue
            if population is not None and rng.random() < 0.5:
                x[j] = rng.choice(population[:, j])
            else:
                x[j] = self._nearby(j, 0, 0, rng)
        if self.discrete:
            rounded = np.minimum(np.floor(x + rng.random(len(x))), self.upper)
            x[:] = np.where(self.integer & (x % 1 != 0), rounded, x) + 0.0
        self._snap(x)

    def _snap(self, x: Array) -> None:
        for j, variable in self.logarithmic:
            x[j] = variable.coordinate(variable.number(x[j]))

    def walk(self, x: Array, steps: int, rng: Generator) -> None:
        """Change one variable of x, in place: the further, the more steps have gone before."""
        j = self.movable[rng.integers(len(self.movable))]
        reach = 1 + steps // 4
        if self.integer[j] and self._width[j] > WIDE:
            reach <<= min(max(steps - SHORT_WALK, 0), 60)
        x[j] = self._nearby(j, x[j], reach, rng)
        self._snap(x)

    def _nearby(self, j: int, value: float, reach: float, rng: Generator) -> float:
        """A value within `reach` whole numbers, or hundredths of a real variable's range."""
        if j in self.choices:
            reach = math.inf
        elif not self.integer[j]:
            reach = min(reach, 100) * ((self.upper[j] - self.lower[j]) / 100)
        low = max(self.lower[j], value - reach)
        high = min(self.upper[j], value + reach)
        if self.integer[j]:
            return float(rng.integers(int(low), int(high) + 1))
        return min(rng.uniform(low, high), high)
