"""NumPy's .npy files and MATLAB's .mat files, among them PlatEMO's results.

Each reader takes the `file` that the user knows, and the `path` of its unpacked content.
"""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from adaw._core.checks import MAX_CELLS, Array, Fields, matrix, one_of, optional
from adaw.extras.readers._found import Found
from adaw.extras.readers._options import Option, Options, Unclear, positions

_USUAL = {"result", "f", "obj", "objs", "popobj", "fval", "pf", "front"}
_POPULATIONS = ("SOLUTION", "INDIVIDUAL")  # PlatEMO's class, and its name before version 3


def _set(name: str, value: Any, options: Options) -> Array:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu" or value.ndim != 2:
        raise ValueError(f"{name} is not a 2-D matrix of real numbers.")
    if columns := positions(options.columns, [""] * value.shape[1]):
        value = value[:, columns]
    return matrix(name, value)


def read_npy(file: Path, path: Path, options: Options) -> list[Found]:
    """One set from a 2-D array, or one for each first index of a 3-D array."""
    try:
        # Mapping never unpickles, and never allocates what a damaged header claims.
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception as error:
        raise ValueError(f"it is damaged, or not a .npy file of numbers: {error}") from None
    if array.ndim != 3 or array.size == 0:
        return [Found(file, _set("the array", array, options))]
    return [Found(file, _set(f"set {i}", F, options)) for i, F in enumerate(array, 1)]


def _variable(listing: Fields, wanted: str | None) -> str:
    if wanted is None:
        # Beside a population or its metrics, PF is the problem's true front and no result.
        usual = _USUAL - {"pf"} if {"Population", "metric"} & listing.keys() else _USUAL
        names = [name for name in listing if name.lower() in usual]
        names = names or [name for name, (_, kind) in listing.items() if kind in _POPULATIONS]
        names = names or list(listing)
        if len(names) != 1:
            raise Unclear(
                f"choose one of its variables {list(listing)} with ", Option("variable"), "."
            )
        wanted = names[0]
    one_of("variable", wanted, listing)
    if math.prod(listing[wanted][0]) > MAX_CELLS:
        raise ValueError(f"{wanted} holds more than the limit of {MAX_CELLS:,} numbers.")
    return wanted


def _solutions(value: Any) -> list[Fields]:
    """The properties of PlatEMO's solutions, or nothing if `value` is something else."""
    found = [getattr(item, "properties", None) for item in np.ravel(value)]
    return [p for p in found if isinstance(p, dict) and "obj" in p]


def read_mat(file: Path, path: Path, options: Options) -> list[Found]:
    """The sets in a .mat file."""
    matio = optional("matio", "matlab")

    def attempt(function: Any, **keywords: Any) -> Any:
        try:
            return function(str(path), **keywords)
        except Exception as error:  # mat-io passes on whatever its parsers raise
            raise ValueError(f"it is damaged, or not a MATLAB file: {error}") from None

    name = _variable(attempt(matio.whosmat), options.variable)
    value = attempt(matio.load_from_mat, variable_names=[name]).get(name)
    is_cell_array = isinstance(value, np.ndarray) and value.dtype == object and value.size > 0
    evaluations = None
    if is_cell_array and value.shape[1:] == (2,) and np.shape(value[0, 0]) == (1, 1):
        spent, value = value[-1]  # a row for each saved generation
        evaluations = int(matrix("the number of evaluations", spent)[0, 0])
    elif is_cell_array and not _solutions(value):
        parts = enumerate(value.ravel(order="F"), 1)
        return [Found(file, _set(f"{name}{{{i}}}", F, options)) for i, F in parts]
    if not (solutions := _solutions(value)):
        return [Found(file, _set(name, value, options), evaluations=evaluations)]
    population = matrix("the final population", [np.ravel(s["obj"]) for s in solutions])
    F = _set(name, population, options)
    V = np.array([np.maximum(s.get("con", 0), 0).sum() for s in solutions], float)
    X = None
    with suppress(KeyError, ValueError):  # not every design is a row of numbers
        X = matrix("the designs", [np.ravel(s["dec"]) for s in solutions])
    return [Found(file, F, V, X, negated=True, evaluations=evaluations)]
