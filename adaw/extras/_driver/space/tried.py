"""The designs that a run has tried, so that it pays for none twice."""

import math
from collections import deque

from numpy.random import Generator

from adaw._core.checks import Array
from adaw.extras._driver.space.box import Space

# How many of the latest designs are never repeated, by which ones may be: none, only those of a
# space without integers (the paper's protocol), or any (for a noisy function).
MEMORY = {"never": 2_000_000, "reals": 100_000, "always": 0}
LONGEST_WALK = 1000  # steps in search of an untried design


class Tried:
    """The latest designs of a run, by the hashes of their coordinates."""

    def __init__(self, space: Space, repeats: str, rng: Generator) -> None:
        self._space = space
        self._rng = rng
        self._memory = MEMORY[repeats]
        if repeats == "reals" and not space.discrete:
            self._memory = 0
        self._keys: set[int] = set()
        self._by_age: deque[int] = deque()

    def __contains__(self, x: Array) -> bool:
        return hash(x.tobytes()) in self._keys

    @property
    def left(self) -> float:
        """The number of untried designs. It is finite only if all can be remembered."""
        if self._space.count > self._memory:
            return math.inf
        return self._space.count - len(self._keys)

    def claim(self, x: Array) -> None:
        """Remember x as tried. If it was already, first walk it to an untried design, in place."""
        if not self._memory:
            return
        keys = self._keys
        key = hash(x.tobytes())
        steps = 0
        # Where the designs can be counted, the walk goes on until it finds one of the last.
        while key in keys and self.left > 0:
            if steps > LONGEST_WALK and self.left == math.inf:
                break
            self._space.walk(x, steps, self._rng)
            steps += 1
            key = hash(x.tobytes())
        keys.add(key)
        self._by_age.append(key)
        if len(keys) > self._memory:
            keys.discard(self._by_age.popleft())

    def remember(self, x: Array) -> None:
        """Note x as tried."""
        if x not in self:
            self.claim(x)
