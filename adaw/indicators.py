"""Quality indicators for minimised objectives: arrays in, a number out.

Input is checked first, because the usual libraries score a set with a NaN row as perfect.
"""

from collections.abc import Callable
from typing import NamedTuple

import moocore
from numpy.typing import ArrayLike

from adaw.checks import Array, matrix
from adaw.core.geometry import normalised

CORNER = 1.1  # the reference point of a scaled hypervolume
MOST_OBJECTIVES = 5  # for hypervolume in a study


def _checked(F: ArrayLike, other: ArrayLike, name: str) -> tuple[Array, Array]:
    points, reference = matrix("The set", F), matrix(name, other)
    if points.shape[1] != reference.shape[1]:
        raise ValueError(
            f"The set has {points.shape[1]} objectives, "
            f"but {name.lower()} has {reference.shape[1]}."
        )
    return points, reference


def igd(F: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from a reference point to its nearest row of F. Lower is better.

    >>> igd([[0, 0]], [[3, 0], [0, 4]])
    3.5
    """
    from scipy.spatial import KDTree  # slow to import, and no run needs it

    points, targets = _checked(F, reference, "The reference set")
    return float(KDTree(points).query(targets)[0].mean())


def igd_plus(F: ArrayLike, reference: ArrayLike) -> float:
    """IGD counting only the objectives in which F is worse (Ishibuchi et al. 2015)."""
    points, targets = _checked(F, reference, "The reference set")
    return float(moocore.igd_plus(points, ref=targets))


def hypervolume(F: ArrayLike, point: ArrayLike) -> float:
    """The exact volume that F dominates, up to `point`. Higher is better.

    Time grows exponentially with the objectives; beyond about seven it is impractical.

    >>> hypervolume([[1, 2], [2, 1]], [3, 3])
    3.0
    """
    points, corner = _checked(F, point, "The reference point")
    if len(corner) != 1:
        raise ValueError(f"The reference point must be one point, not {len(corner)}.")
    return float(moocore.hypervolume(points, ref=corner[0]))


def scaled_hypervolume(F: ArrayLike, reference: ArrayLike) -> float:
    """Hypervolume up to 1.1, with objectives scaled so that the reference set spans 0 to 1."""
    points, targets = _checked(F, reference, "The reference set")
    return hypervolume(normalised(points, by=targets), [CORNER] * points.shape[1])


class Indicator(NamedTuple):
    label: str
    score: Callable[[ArrayLike, ArrayLike], float]  # of a set, against a reference set
    higher_is_better: bool = False
    most_objectives: float = float("inf")


INDICATORS = {
    "igd": Indicator("IGD", igd),
    "igd_plus": Indicator("IGD+", igd_plus),
    "hypervolume": Indicator("Hypervolume", scaled_hypervolume, True, MOST_OBJECTIVES),
}
