"""How a search gets its first designs: by sampling, or from those evaluated already."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from adaw._core.checks import Array
from adaw._core.geometry import farthest_first, normalised
from adaw._core.pareto import Solutions
from adaw.algorithms.nsga3 import leading_fronts
from adaw.parts import scalarise


def latin_hypercubes(size: int, n_var: int, rng: Generator) -> Iterator[Array]:
    """Points of the unit box. Each `size` in a row fall in different slices of every variable."""
    while True:
        slices = rng.permuted(np.tile(np.arange(size), (n_var, 1)), axis=1).T
        yield from (slices + rng.random((size, n_var))) / size


def matched(sample: Solutions, weights: Array, keep: int) -> Array:
    """A row for each weight. They are the last `keep`, at most half, and the best, well spread."""
    keep = int(np.clip(keep, 0, len(weights) // 2))
    safe, last = leading_fronts(sample.take(np.arange(sample.size - keep)), len(weights) - keep)
    spread = farthest_first(normalised(sample.F[last]), len(weights) - keep - len(safe))
    free = np.concatenate([safe, last[spread], np.arange(sample.size - keep, sample.size)])
    scaled = normalised(sample.F, by=sample.F[free])
    rows = []
    for weight in weights:
        best = scalarise(scaled[free], weight, np.zeros(len(weight))).argmin()
        rows.append(free[best])
        free = np.delete(free, best)
    return np.array(rows)
