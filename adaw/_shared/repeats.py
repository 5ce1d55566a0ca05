"""Whether a function still gives the values that were stored, allowing for rounding and noise."""

import warnings

import numpy as np

from adaw._core.checks import Array

TOLERANCE = 1e-6  # of a column's size: a batch may be rounded otherwise than a single design
SHARE_OF_SPREAD = 1e-3  # it is less where a large fixed part would hide a change
LEAST = 1e-9  # but no less than this, of the size


def rounding(values: Array) -> Array:
    """For each column of stored values, the largest difference that counts as none."""
    high = np.fmax.reduce(values)
    low = np.fmin.reduce(values)
    size = np.fmax(np.abs(high), np.abs(low))
    return np.clip(SHARE_OF_SPREAD * (high - low), LEAST * size, TOLERANCE * size)


def differs(stored: Array, repeats: list[Array], tolerance: Array, deviations: float = 0) -> bool:
    """Whether some stored value is too far from its repeats to be one of them.

    Parameters
    ----------
    stored : ndarray, shape (designs, values)
        NaN where a value is not known.
    repeats : list of ndarray
        The same, as the function gives them now. NaN is a failure.
    tolerance : ndarray, shape (values,)
        From `rounding`.
    deviations : float
        How many of the repeats' standard deviations a noisy value may be from their mean.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # of too few successes
        mean = np.nanmean(repeats, axis=0)
        noise = np.nan_to_num(np.nanstd(repeats, axis=0, ddof=1)).max(axis=0)
    is_close = np.abs(stored - mean) <= tolerance + deviations * noise
    return not (is_close | np.isnan(stored)).all()
