"""The design space: its bounds, its integer variables, and the designs already tried."""

import math
from collections import OrderedDict
from hashlib import blake2b
from typing import Any

import numpy as np

from adaw.checks import MAX_VARIABLES, Array, flags, matrix, whole

MEMORY = 100_000  # integer designs remembered, so that memory does not grow with the budget


class Space:
    def __init__(self, bounds: Any, integrality: Any) -> None:
        self.lower, self.upper = _read_bounds(bounds)
        self.integer = flags("integrality", integrality, len(self.lower), "variable")
        self.lower = np.where(self.integer, np.ceil(self.lower), self.lower)
        self.upper = np.where(self.integer, np.floor(self.upper), self.upper)
        for j in np.flatnonzero(self.integer):
            if self.lower[j] > self.upper[j]:
                raise ValueError(f"Integer variable {_name(j)} has no whole value in its bounds.")
            if max(-self.lower[j], self.upper[j]) > 2**52:
                raise ValueError(f"Integer variable {_name(j)} has a bound beyond ±2**52.")
        self.discrete = bool(self.integer.any())
        free = self.upper > self.lower
        self.movable = np.flatnonzero(free)
        self.tried: OrderedDict[bytes, None] = OrderedDict()
        self.count = math.inf  # of designs, if all of them can be remembered
        if self.discrete and self.integer[free].all():
            count = math.prod((self.upper - self.lower + 1)[free].tolist())
            self.count = count if count <= MEMORY else math.inf

    def check(self, x0: Any) -> Array:
        """The user's starting designs, checked, and without repeats."""
        if x0 is None:
            return np.empty((0, len(self.lower)))
        X = matrix("x0", x0, len(self.lower)) + 0.0
        outside = (self.lower > X) | (self.upper < X)
        fractional = self.integer & (X % 1 != 0)
        for wrong, cause in ((fractional, "is not whole"), (outside, "is outside its bounds")):
            for i, j in np.argwhere(wrong):
                raise ValueError(f"In row {i} of x0, variable {_name(j)} = {X[i, j]:g} {cause}.")
        return X[np.sort(np.unique(X, axis=0, return_index=True)[1])]

    def sample(self, rng: np.random.Generator) -> Array:
        x = self.lower + rng.random(len(self.lower)) * (self.upper - self.lower + self.integer)
        return np.minimum(np.where(self.integer, np.floor(x), x), self.upper)

    def settle(self, x: Array, rng: np.random.Generator) -> Array:
        """x with whole integer variables, moved to an untried design if it has been tried.

        Rounding is random, in proportion to the fraction: to the nearest value, the small steps
        of mutation would nearly all be undone.
        """
        if not self.discrete:
            return x
        rounded = np.minimum(np.floor(x + rng.random(len(x))), self.upper)
        x, steps = np.where(self.integer & (x % 1 != 0), rounded, x) + 0.0, 0
        # Where the designs can be counted, the walk goes on until it finds one of the last.
        while _key(x) in self.tried and len(self.tried) < self.count:
            if steps > 1000 and self.count == math.inf:
                break
            j = self.movable[rng.integers(len(self.movable))]
            x[j], steps = self._nearby(j, x[j], 1 + steps // 4, rng), steps + 1
        self.remember(x)
        return x

    def _nearby(self, j: int, value: float, reach: float, rng: np.random.Generator) -> float:
        """A value within `reach` whole numbers, or hundredths of a real variable's range."""
        reach *= 1 if self.integer[j] else (self.upper[j] - self.lower[j]) / 100
        low, high = max(self.lower[j], value - reach), min(self.upper[j], value + reach)
        if self.integer[j]:
            return float(rng.integers(int(low), int(high) + 1))
        return min(rng.uniform(low, high), high)

    def remember(self, x: Array) -> None:
        if self.discrete:
            self.tried[_key(x)] = None
            if len(self.tried) > MEMORY:
                self.tried.popitem(last=False)


def _key(x: Array) -> bytes:
    return blake2b(x.tobytes(), digest_size=8).digest()


def _name(j: Any) -> str:
    return f"x[{j}]"


def _read_bounds(bounds: Any) -> tuple[Array, Array]:
    form = "bounds must be a (low, high) pair for each variable, or scipy.optimize.Bounds"
    try:
        if hasattr(bounds, "lb"):
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        box = np.array(bounds, float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{form}: {error}") from None
    if box.ndim != 2 or box.shape[1] != 2:
        raise ValueError(f"{form}, so of shape (variables, 2), not {box.shape}.")
    whole("The number of variables", len(box), 1, MAX_VARIABLES)
    unbounded, reversed_ = ~(np.abs(box) < 1e300).all(axis=1), box[:, 0] > box[:, 1]
    for wrong, cause in ((unbounded, "are not finite"), (reversed_, "are reversed")):
        for j in np.flatnonzero(wrong):
            raise ValueError(f"The bounds {box[j].tolist()} of variable {_name(j)} {cause}.")
    return box[:, 0].copy(), box[:, 1].copy()
