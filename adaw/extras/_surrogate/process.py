"""A small Gaussian process for one output, with a Matérn 5/2 kernel and a length for each variable.

It sees designs only through `gaps`: for each pair, the squared difference in each variable.
"""

from typing import NamedTuple

import numpy as np
import scipy  # it loads a submodule on first use, which keeps `import adaw` quick

from adaw._core.checks import Array
from adaw._core.compiled import kernel, step

LENGTHS = 0.01, 1000.0  # their bounds, where each variable spans 1
NOISES = 1e-10, 1.0  # the bounds of the noise's variance, as a share of the signal's
FIRST_NOISE = 1e-3
LENGTH_PRIOR = 1.5  # the deviation of a length's logarithm from that of √n
EFFORT = {"maxfun": 30, "ftol": 1e-2}  # of a fit, which goes on from the last one
FITTED = 120  # the most designs that a fit uses
SMALL = 1 / 30  # the share of an output's median size below which its logarithm turns linear
REACH = 10  # the farthest that a warped prediction lies beyond the data
LEAST_POSITIVE = 4  # the values of a penalty that must be above zero, to show its slope


class Warp(NamedTuple):
    """asinh((y − centre) / width): linear near the centre, and logarithmic far from it."""

    centre: float
    width: float

    def __call__(self, y: Array) -> Array:
        """The warped values."""
        return np.arcsinh((y - self.centre) / self.width)

    def inverse(self, z: Array) -> Array:
        """The values that warp to z."""
        return self.centre + self.width * np.sinh(z)

    def log_slope(self, y: Array) -> Array:
        """The logarithm of the warp's derivative, which makes likelihoods comparable."""
        return -np.log(np.hypot(y - self.centre, self.width))


def warps(y: Array) -> list[Warp]:
    """Three to choose from: as good as none, the logarithm of y, and that of y above its least."""
    least = y.min()
    span = np.ptp(y)
    plain = Warp(least, 100 * span or abs(least) or 1.0)
    if len(np.unique(y)) < 3:
        return [plain] * 3
    small = max(np.median(np.abs(y[y != 0])) * SMALL, span * 1e-100)
    typical = max(np.median(y[y > least] - least), span * 1e-100)
    return [plain, Warp(0.0, small), Warp(least - typical / 4, typical / 4)]


def matern(gaps: Array, lengths: Array) -> tuple[Array, Array]:
    """The correlations, and their derivatives by the squared distance."""
    r = np.sqrt(np.einsum("ijk,k->ij", gaps, 5 / lengths**2))
    decay = np.exp(-r)
    return (1 + r + r * r / 3) * decay, -5 / 6 * (1 + r) * decay


# These stand in for LAPACK, whose threads made a run seven times slower and changed its rounding.
# For the same reason the fit is by TNC, and not by L-BFGS-B.


@step
def _add(target: Array, factor: float, source: Array) -> None:
    for j in range(len(target)):
        target[j] += factor * source[j]


@kernel
def _whitener(K: Array) -> Array:
    """The inverse of K's Cholesky factor, by elimination. K is overwritten."""
    W = np.eye(len(K))
    for i in range(len(K)):
        for below in range(i + 1, len(K)):
            factor = -K[i, below] / K[i, i]
            _add(K[below, below:], factor, K[i, below:])
            _add(W[below, : i + 1], factor, W[i, : i + 1])
        for j in range(i + 1):
            W[i, j] /= np.sqrt(K[i, i])
    return W


@kernel
def _product(triangle: Array, B: Array) -> Array:
    out = np.zeros(B.shape)
    for i in range(len(B)):
        for j in range(len(B)):
            if triangle[i, j] != 0:
                _add(out[i], triangle[i, j], B[j])
    return out


def solved(K: Array, z: Array) -> tuple[Array, Array]:
    """W, such that WᵀW is the inverse of K, and K⁻¹z."""
    W = _whitener(np.array(K, order="C"))
    return W, np.einsum("ij,i->j", W, np.einsum("ij,j->i", W, z))


def misfit(logs: Array, gaps: Array, z: Array) -> tuple[float, Array]:
    """The negative log posterior of the lengths and the noise, given as logs, and its gradient.

    The signal's variance takes its most likely value, so it needs no search.
    """
    lengths = np.exp(logs[:-1])
    noise = np.exp(logs[-1])
    count = len(z)
    K, slopes = matern(gaps, lengths)
    W, alpha = solved(K + noise * np.eye(count), z)
    inverse = _product(W.T.copy(), W)
    variance = z @ alpha / count
    pull = inverse - np.outer(alpha, alpha) / variance
    unusual = (logs[:-1] - np.log(len(lengths)) / 2) / LENGTH_PRIOR
    value = count / 2 * np.log(variance) - np.log(np.diag(W)).sum()
    value += unusual @ unusual / 2

    by_length = unusual / LENGTH_PRIOR
    by_length -= np.einsum("ij,ijk->k", pull * slopes, gaps) / lengths**2
    by_noise = noise * np.trace(pull) / 2
    return value, np.append(by_length, by_noise)


class Process:
    """`fit` chooses the warp, lengths and noise; `condition` takes the data to predict from.

    An output that is never negative and is zero more than once is taken for a penalty: the
    positive part of a smooth function, which at those zeros is known only to be below zero.
    """

    def __init__(self, n_var: int) -> None:
        self.first = np.log([*[np.sqrt(n_var) / 2] * n_var, FIRST_NOISE])
        self.fits = [self.first] * 3  # for each warp
        self.chosen = 0

    @staticmethod
    def exact(y: Array) -> Array:
        """Mask of the values that are not a penalty's zeros."""
        positive = y[y > 0]
        has_floor = y.min() == 0 and len(y) - len(positive) > 1
        if has_floor and len(positive) >= LEAST_POSITIVE and np.ptp(positive):
            return y > 0
        return np.ones(len(y), bool)

    def fit(self, gaps: Array, y: Array) -> None:
        """Choose the most likely warp, lengths and noise."""
        rows = np.flatnonzero(self.exact(y))
        options = warps(y[rows])
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), FITTED)).astype(int)]
        gaps = gaps[np.ix_(rows, rows)]
        y = y[rows]
        scores = []
        bounds = np.log([*[LENGTHS] * gaps.shape[2], NOISES])
        for i, warp in enumerate(options):
            z = warp(y)
            if not np.ptp(z):
                return
            data = gaps, (z - z.mean()) / z.std()
            start = self.fits[i]
            if misfit(self.first, *data)[0] < misfit(start, *data)[0]:
                start = self.first
            found = scipy.optimize.minimize(
                misfit, start, data, "TNC", jac=True, bounds=bounds, options=EFFORT
            )
            self.fits[i] = found.x
            scores.append(found.fun + len(y) * np.log(z.std()) - warp.log_slope(y).sum())
        self.chosen = int(np.argmin(scores))

    def condition(self, gaps: Array, y: Array) -> None:
        """Take the data to predict from."""
        exact = self.exact(y)
        logs = self.fits[self.chosen]
        self.warp = warps(y[exact])[self.chosen]
        self.lengths = np.exp(logs[:-1])
        z = self.warp(y)
        noise = np.full(len(y), np.exp(logs[-1]))
        reach = min(np.ptp(z), REACH)
        self.limits = [z.min() - reach, z.max() + reach]
        self.level = z[exact].mean()
        K = matern(gaps, self.lengths)[0]
        self._solve(K[np.ix_(exact, exact)], z[exact], noise[exact])
        if exact.all():
            return

        # A zero stands for what the other values predict, given that it is ≤ 0.
        zeros = ~exact
        self.limits[0] = z.min()
        mean, deviation = self._posterior(K[np.ix_(zeros, exact)])
        edge = ((z[zeros] - mean) / deviation).clip(-30, 30)
        log_below = scipy.special.log_ndtr(edge)
        shift = np.exp(-edge * edge / 2 - log_below) / np.sqrt(2 * np.pi)
        z[zeros] = np.minimum(mean - shift * deviation, z[zeros])
        noise[zeros] += deviation**2 / self.variance * (1 - shift * (edge + shift))
        self._solve(K, z, noise)

    def _solve(self, K: Array, z: Array, noise: Array) -> None:
        centred = z - self.level
        self.W, self.alpha = solved(K + np.diag(noise), centred)
        self.variance = max(centred @ self.alpha / len(z), 1e-200)

    def _posterior(self, K: Array) -> tuple[Array, Array]:
        explained = _product(self.W, K.T.copy())
        left = np.maximum(1 - np.square(explained).sum(axis=0), NOISES[0])
        mean = self.level + (K * self.alpha).sum(axis=1)
        return mean, np.sqrt(self.variance * left)

    def predict(self, gaps: Array, deviations: float) -> Array:
        """The mean plus that many standard deviations, given the gaps to the data."""
        mean, deviation = self._posterior(matern(gaps, self.lengths)[0])
        return self.warp.inverse((mean + deviations * deviation).clip(*self.limits))
