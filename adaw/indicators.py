"""Quality indicators for minimised objectives: arrays in, a number out.

Input is checked first, because the usual libraries score a set with a NaN row as perfect.
"""

import math
from collections.abc import Callable
from functools import partial
from multiprocessing.pool import ThreadPool
from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import ArrayLike

from adaw._core.checks import AnyFunction, Array, matrix, whole
from adaw._core.compiled import kernel
from adaw._core.geometry import normalised

CORNER = 1.1  # the reference point of a scaled hypervolume
MOST_OBJECTIVES = 5  # for hypervolume in a study
LONGEST = 600  # expected seconds, beyond which an exact hypervolume is refused
STANDARD_ERROR = 0.0025  # of an estimated hypervolume, as a share of it
DRAWS_A_BOX = 500  # at least, for up to 1,000 boxes
BATCH = 2000  # draws


def _checked(F: ArrayLike, other: ArrayLike, name: str) -> tuple[Array, Array]:
    ours, theirs = (list(getattr(each, "columns", [])) for each in (F, other))
    if {*ours} & {*theirs} and ours != theirs:  # two frames that name their objectives
        if {*ours} == {*theirs}:
            F = F[theirs]  # type: ignore[index, call-overload]
        elif any(a != b and a in theirs for a, b in zip(ours, theirs)):
            raise ValueError(f"The set has {ours}, but {name.lower()} has {theirs}.")
    points = matrix("The set", F)
    reference = matrix(name, other)
    if points.shape[1] != reference.shape[1]:
        raise ValueError(
            f"The set has {points.shape[1]} objectives, "
            f"but {name.lower()} has {reference.shape[1]}."
        )
    return points, reference


def igd(F: ArrayLike, reference: ArrayLike) -> float:
    """The mean distance from a reference point to its nearest row of F. Lower is better.

    Parameters
    ----------
    F : array_like, shape (k, m)
        The set, with every objective minimised.
    reference : array_like, shape (r, m)
        Points that stand for the front.

    Returns
    -------
    float

    Examples
    --------
    >>> igd([[0, 0]], [[3, 0], [0, 4]])
    3.5
    """
    from scipy.spatial import KDTree  # slow to import, and no run needs it

    points, targets = _checked(F, reference, "The reference set")
    return float(KDTree(points).query(targets)[0].mean())


def igd_plus(F: ArrayLike, reference: ArrayLike) -> float:
    """IGD counting only the objectives in which F is worse (Ishibuchi et al. 2015).

    Parameters
    ----------
    F : array_like, shape (k, m)
        The set, with every objective minimised.
    reference : array_like, shape (r, m)
        Points that stand for the front.

    Returns
    -------
    float
    """
    points, targets = _checked(F, reference, "The reference set")
    return float(moocore.igd_plus(points, ref=targets))


def hypervolume(F: ArrayLike, point: ArrayLike, *, patient: bool = False) -> float:
    """The exact volume that F dominates, up to `point`. Higher is better.

    Parameters
    ----------
    F : array_like, shape (k, m)
        The set, with every objective minimised.
    point : array_like, shape (m,)
        The reference point.
    patient : bool, default False
        Whether it may take hours. Time grows exponentially with the objectives.

    Returns
    -------
    float

    Examples
    --------
    >>> hypervolume([[1, 2], [2, 1]], [3, 3])
    3.0
    """
    points, corner = _contributing(F, point)
    seconds = _expected_seconds(*points.shape)
    if seconds > LONGEST and not patient:
        raise ValueError(
            f"The exact hypervolume of {len(points)} points in {len(corner)} objectives could take "
            "hours. Use adaw.hypervolume_estimate, or give patient=True."
        )
    if not len(points):
        return 0.0
    if seconds < 0.1:
        return float(moocore.hypervolume(points, ref=corner))
    with ThreadPool(1) as pool:  # moocore does not notice Ctrl-C, but a thread that waits does
        volume = pool.apply_async(moocore.hypervolume, [points], {"ref": corner})
        while not volume.ready():
            volume.wait(0.1)  # one long wait can miss a signal that comes just before it
        return float(volume.get())


def _expected_seconds(n: int, m: int) -> float:
    """A fit to moocore's times on spheres of 6 to 15 objectives, good to about a factor of five."""
    if n <= 12 or m <= 4:
        return 0.0
    return 2e-8 * (m / 6) ** 5 * math.comb(n + m // 2, m // 2)


def hypervolume_estimate(
    F: ArrayLike, point: ArrayLike, *, samples: int = 100_000, seed: int = 0
) -> float:
    """An estimate of `hypervolume` for any number of objectives, as a rule within 1%.

    The volume is a union of boxes, one for each point. After Karp and Luby (1983), a draw picks a
    box by its volume and a place within it, and counts as 1 over the number of boxes that hold
    that place. Their mean is the share of the boxes' total volume that the union has. The manual's
    page on studies gives the error in the worst case.

    Parameters
    ----------
    F : array_like, shape (k, m)
        The set, with every objective minimised.
    point : array_like, shape (m,)
        The reference point.
    samples : int, default 100,000
        The fewest draws. More follow until their spread shows a standard error of 0.25%.
    seed : int, default 0
        The same seed gives the same estimate.

    Returns
    -------
    float

    Examples
    --------
    >>> round(hypervolume_estimate([[1, 2], [2, 1]], [3, 3]), 1)
    3.0
    """
    points, corner = _contributing(F, point)
    # A box that overlaps many may have a small part of its own, which too few draws would miss.
    fewest = max(whole("samples", samples, 1), DRAWS_A_BOX * min(len(points), 1000))
    rng = np.random.default_rng(whole("seed", seed, 0))
    if not len(points):
        return 0.0
    sides = np.ascontiguousarray((corner - points).T)  # of each box, a column
    logarithms = np.log(sides).sum(axis=0)  # many small sides would underflow
    volumes = np.exp(logarithms - logarithms.max())

    drawn = total = squares = 0.0
    # The relative variance of a mean of draws is Σz²/(Σz)² − 1/n.
    while drawn < fewest or squares / total**2 - 1 / drawn > STANDARD_ERROR**2:
        boxes = rng.choice(len(points), BATCH, p=volumes / volumes.sum())
        places = sides[:, boxes] * rng.random((len(corner), BATCH))
        shares = 1 / _count_holders(sides, places)
        drawn += BATCH
        total += shares.sum()
        squares += np.square(shares).sum()
    return float(np.exp(logarithms.max()) * volumes.sum() * total / drawn)


@kernel
def _count_holders(sides: Array, places: Array) -> Array:
    """For each column of `places`, how many columns of `sides` are nowhere smaller."""
    m, n = sides.shape
    counts = np.zeros(places.shape[1])
    margins = np.empty(n)
    for i in range(len(counts)):
        margins[:] = np.inf
        for k in range(m):
            for j in range(n):
                margins[j] = min(margins[j], sides[k, j] - places[k, i])
        counts[i] = np.count_nonzero(margins >= 0)
    return counts


def _contributing(F: ArrayLike, point: ArrayLike) -> tuple[Array, Array]:
    points, corner = _checked(F, point, "The reference point")
    if len(corner) != 1:
        raise ValueError(f"The reference point must be one point, not {len(corner)}.")
    points = points[(points < corner).all(axis=1)]
    if points.shape[1] > MOST_OBJECTIVES and len(points):
        points = points[moocore.is_nondominated(points)]
    return points, corner[0]


def _in_unit_box(
    score: AnyFunction, F: ArrayLike, reference: ArrayLike, corner: float = 0
) -> float:
    """A score, with the reference set scaled to the unit box. A volume reaches up to `corner`."""
    points, targets = _checked(F, reference, "The reference set")
    against = [corner] * points.shape[1] if corner else normalised(targets)
    return score(normalised(points, by=targets), against)


class Indicator(NamedTuple):
    """A study's indicator: what tables call it, its function, and where it applies."""

    label: str
    score: Callable[[ArrayLike, ArrayLike], float]  # of a set, against a reference set
    higher_is_better: bool = False
    most_objectives: float = float("inf")


INDICATORS = {
    "igd": Indicator("IGD", igd),
    "igd_plus": Indicator("IGD+", igd_plus),
    "hypervolume": Indicator(
        "Hypervolume", partial(_in_unit_box, hypervolume, corner=CORNER), True, MOST_OBJECTIVES
    ),
    "igd_normalised": Indicator("Normalised IGD", partial(_in_unit_box, igd)),
    "igd_plus_normalised": Indicator("Normalised IGD+", partial(_in_unit_box, igd_plus)),
    "hypervolume_estimate": Indicator(
        "Estimated hypervolume", partial(_in_unit_box, hypervolume_estimate, corner=CORNER), True
    ),
}
