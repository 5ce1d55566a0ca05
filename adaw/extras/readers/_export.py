"""Writing sets for other tools."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from adaw._core.checks import Array, matrix
from adaw._shared.files import PathLike, write_atomic
from adaw.extras.readers._layouts import PACKERS, unpacked


def write_sets(path: PathLike, sets: Iterable[ArrayLike]) -> None:
    """Write sets of objective vectors, so that `read_sets` returns the same bits.

    Parameters
    ----------
    path : path
        A .csv file gets the columns set, f1, ..., fm. Any other gets moocore's text format.
        A further .gz or .xz packs it.
    sets : iterable of array_like
        A matrix for each set, with a row a point.
    """
    suffix = unpacked(Path(path)).suffix.lower()
    if suffix in (".mat", ".npy", ".xlsx"):
        raise ValueError(f"{path} would hold text, not {suffix} data. End it in .csv or .dat.")
    checked: list[Array] = []
    for i, F in enumerate(sets, 1):
        checked.append(matrix(f"set {i}", F, checked[0].shape[1] if checked else None))
        if np.ndim(F) != 2 or checked[0].shape[1] < 2:
            raise ValueError(
                f"set {i} must be a matrix with two or more columns. For one set, pass [F]."
            )
    if not checked:
        raise ValueError("sets is empty.")
    names = [f"f{j + 1}" for j in range(checked[0].shape[1])]
    if suffix == ".csv":
        lines = [",".join(["set", *names])]
        for i, F in enumerate(checked, 1):
            lines += [",".join(map(repr, [i, *point])) for point in F.tolist()]
    else:
        lines = [" ".join(["#", *names])]
        for i, F in enumerate(checked, 1):
            lines += ["", f"# set {i}"]
            lines += [" ".join(map(repr, point)) for point in F.tolist()]
    content = "\n".join([*lines, ""]).encode()
    packer = PACKERS.get(Path(path).suffix.lower())
    write_atomic(path, packer.compress(content) if packer else content)
