"""Problems that test adaw-plus beyond the paper's, whose optima all lie at ½ or on a bound."""

from dataclasses import replace

import numpy as np

from adaw._core.checks import Array
from adaw.problems import Problem, get_problem
from adaw.problems.base import built_in

SHIFTABLE = (
    "ZDT3",
    "DTLZ1",
    "DTLZ2",
    "DTLZ5",
    "DTLZ7",
    "CDTLZ2",
    "IDTLZ1",
    "IDTLZ2",
    "SDTLZ1",
    "SDTLZ2",
    "DTLZ2-10",
    "IDTLZ1-10",
    "DTLZ5-2-10",
)


def shifted(problem: str, rotated: bool = False) -> Problem:
    """The problem with each distance variable's optimum moved to its own place in (0.1, 0.9).

    For ZDT3 and the paper's DTLZ families. The front stays the same. If `rotated`, the distance
    variables are also turned about their optimum, so that none can be optimised alone.
    """
    original = get_problem(problem)
    if original.name not in SHIFTABLE:
        raise ValueError(
            f"{original.name} cannot be shifted: the optima of the distance variables are known "
            f"only for {', '.join(SHIFTABLE)}."
        )
    first = (original.n_obj or 2) - 1
    optimum = 0.1 + 0.8 * (np.arange(1, original.n_var - first + 1) * (5**0.5 - 1) / 2 % 1)
    on_bound = original.name in ("ZDT3", "DTLZ7")
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(len(optimum),) * 2))[0]

    def fun(X: Array) -> Array:
        gap = X[:, first:] - optimum
        if rotated:
            gap = gap @ rotation
        return original.fun(np.hstack([X[:, :first], np.abs(gap) if on_bound else gap + 0.5]))

    return replace(original, fun=fun, name=f"{'rotated' if rotated else 'shifted'} {original.name}")


def _linked(x: Array, f: Array) -> None:
    g = 1.0
    for j in range(1, len(x)):
        g += (x[j] - 0.5 - 0.4 * np.sin(j + 2 * x[0])) ** 2
    f[0] = g * x[0]
    f[1] = g * (1 - np.sqrt(x[0]))


def linked() -> Problem:
    """Fifteen variables, whose best values all depend on the first. The front is f2 = 1 − √f1."""
    f1 = np.linspace(0, 1, 1000)
    front = np.column_stack([f1, 1 - np.sqrt(f1)])
    return built_in("linked", _linked, [(0, 1)] * 15, 2, lambda _fun: front)
