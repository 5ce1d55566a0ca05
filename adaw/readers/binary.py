"""NumPy's .npy files and MATLAB's .mat files, among them PlatEMO's results."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from adaw.checks import MAX_CELLS, Array, matrix, optional, unknown
from adaw.readers.options import Options

_USUAL = {"result", "f", "obj", "objs", "popobj", "fval", "pf", "front"}


def _set(name: str, value: Any, options: Options) -> Array:
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fiu" or value.ndim != 2:
        raise ValueError(f"{name} is not a 2-D matrix of real numbers.")
    return matrix(name, value[:, options.positions([""] * value.shape[1]) or slice(None)])


def read_npy(path: Path, options: Options) -> list[Array]:
    """One set from a 2-D array, or one for each first index of a 3-D array."""
    try:
        # Mapping never unpickles, and never allocates what a damaged header claims.
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception as error:
        raise ValueError(f"it is damaged, or not a .npy file of numbers: {error}") from None
    if array.ndim != 3 or array.size == 0:
        return [_set("the array", array, options)]
    return [_set(f"set {i}", F, options) for i, F in enumerate(array, 1)]


def _variable(listing: dict[str, Any], wanted: str | None) -> str:
    if wanted is None:
        names = [name for name in listing if name.lower() in _USUAL] or list(listing)
        if len(names) != 1:
            raise ValueError(f"choose one of its variables {list(listing)} with variable=.")
        wanted = names[0]
    if wanted not in listing:
        raise ValueError(unknown("variable", wanted, listing))
    if math.prod(listing[wanted][0]) > MAX_CELLS:
        raise ValueError(f"{wanted} holds more than the limit of {MAX_CELLS:,} numbers.")
    return wanted


def _solutions(value: Any) -> list[dict[str, Any]]:
    """The properties of PlatEMO's SOLUTION objects, or nothing if `value` is something else."""
    found = [getattr(item, "properties", None) for item in np.ravel(value)]
    return [p for p in found if isinstance(p, dict) and "obj" in p]


def read_mat(path: Path, options: Options) -> tuple[list[Array], int | None]:
    """The sets in a .mat file and, if PlatEMO recorded them, the evaluations spent."""
    matio = optional("matio", "matlab")

    def attempt(function: Any, **keywords: Any) -> Any:
        try:
            return function(str(path), **keywords)
        except Exception as error:  # mat-io passes on whatever its parsers raise
            raise ValueError(f"it is damaged, or not a MATLAB file: {error}") from None

    name = _variable(attempt(matio.whosmat), options.variable)
    value = attempt(matio.load_from_mat, variable_names=[name]).get(name)
    cells = isinstance(value, np.ndarray) and value.dtype == object and value.size > 0
    evaluations = None
    if cells and value.shape[1:] == (2,) and np.shape(value[0, 0]) == (1, 1):
        spent, value = value[-1]  # a row for each saved generation
        evaluations = int(matrix("the number of evaluations", spent)[0, 0])
    elif cells and not _solutions(value):
        parts = enumerate(value.ravel(order="F"), 1)
        return [_set(f"{name}{{{i}}}", F, options) for i, F in parts], None
    if solutions := _solutions(value):
        value = matrix("the final population", [np.ravel(s["obj"]) for s in solutions])
        if infeasible := sum(bool(np.any(s.get("con", 0) > 0)) for s in solutions):
            message = f"{path}: {infeasible} of its {len(value)} solutions violate a constraint."
            warnings.warn(message, stacklevel=2)
    return [_set(name, value, options)], evaluations
