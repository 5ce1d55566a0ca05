"""How adaw-plus measures objectives, so that neither their units nor penalties matter.

A value counts mostly as a share of a front's range, and partly by its rank in that front. A penalty
or a long tail can shrink the first part to nothing for all the other points, but not the second.
"""

from typing import NamedTuple

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel, step

RANK = 0.2  # the weight of a value's rank, against its share of the range
FARTHEST = 1e100  # levels are cut off here, so that nothing overflows


class Ruler(NamedTuple):
    """An objective a row. Levels are linear between the marks, and beyond them by the span."""

    marks: Array  # ascending
    levels: Array  # of the marks, from 0 to 1
    span: Array


def ruler(F: Array, no_span: Array | float = np.inf) -> Ruler:
    """The ruler of these points. `no_span` stands in for the range of a constant objective."""
    marks = np.sort(F.T.copy(), axis=1)
    heights = marks - marks[:, :1]
    span = np.where(heights[:, -1] > 0, heights[:, -1], no_span)
    ranks = np.array([row.searchsorted(row) for row in marks])  # how many values are lower
    shares = heights / span[:, None]
    return Ruler(marks, (1 - RANK) * shares + RANK * ranks / ranks[:, -1:].clip(min=1), span)


@step
def level(r: Ruler, k: int, value: float) -> float:
    """The level of a value of objective k."""
    marks = r.marks[k]
    levels = r.levels[k]
    i = max(int(np.searchsorted(marks, value)) - 1, 0)
    if value <= marks[0] or value > marks[-1]:
        return levels[i] + min(max((value - marks[i]) / r.span[k], -FARTHEST), FARTHEST)
    part = (value - marks[i]) / (marks[i + 1] - marks[i])
    return levels[i] + part * (levels[i + 1] - levels[i])


@kernel
def measured(r: Ruler, F: Array) -> Array:
    """The level of each objective of each row."""
    U = np.empty(F.shape)
    for i in range(len(F)):
        for k in range(F.shape[1]):
            U[i, k] = level(r, k, F[i, k])
    return U
