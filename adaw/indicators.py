"""Quality indicators for minimised objectives: arrays in, a number out.

Input is checked first, because the usual libraries score a set with a NaN row as perfect.
"""

import moocore
from numpy.typing import ArrayLike

from adaw.checks import Array, matrix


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
