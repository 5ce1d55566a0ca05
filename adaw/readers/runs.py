"""Reading a file or a folder, whatever its format."""

import stat
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from adaw.checks import MAX_OBJECTIVES, Array
from adaw.files import PathLike
from adaw.readers.binary import read_mat, read_npy
from adaw.readers.layouts import JMETAL, describe, result_files, series
from adaw.readers.options import Columns, Options
from adaw.readers.text import read_text

MAX_TEXT_BYTES = 20_000_000
MAX_BINARY_BYTES = 200_000_000


@dataclass(frozen=True, eq=False)
class Found:
    """One set, with what its file and folders say about it. What they leave open is None."""

    file: Path
    F: Array = field(repr=False)
    algorithm: str | None = None
    problem: str | None = None
    n_obj: int | None = None
    n_var: int | None = None
    run: int | None = None
    evaluations: int | None = None


def _check_size(file: Path) -> None:
    status = file.stat()
    limit = MAX_BINARY_BYTES if file.suffix.lower() in (".mat", ".npy") else MAX_TEXT_BYTES
    if not stat.S_ISREG(status.st_mode):
        raise ValueError(f"{file} is not an ordinary file.")
    if status.st_size > limit:
        raise ValueError(f"{file} has {status.st_size:,} bytes, above the limit of {limit:,}.")


def _read_file(file: Path, options: Options) -> list[Found]:
    suffix, told, evaluations = file.suffix.lower(), describe(file), None
    if suffix == ".mat":
        sets, evaluations = read_mat(file, options)
    elif suffix == ".npy":
        sets = read_npy(file, options)
    else:
        sets = read_text(file, options, jmetal=suffix == ".pf" or bool(JMETAL.match(file.name)))
    n_obj = sets[0].shape[1]
    if any(F.shape[1] != n_obj for F in sets):
        raise ValueError("its sets differ in their number of objectives.")
    if not 2 <= n_obj <= MAX_OBJECTIVES:
        raise ValueError(
            f"a set needs a row for each point and 2 to {MAX_OBJECTIVES} columns, not {n_obj}."
        )
    if options.columns is None and told.get("n_obj", n_obj) != n_obj:
        raise ValueError(f"its name says {told['n_obj']} objectives, but it holds {n_obj}.")
    if options.split is False:
        sets = [np.vstack(sets)]
    told |= {"n_obj": n_obj, "run": told.get("run") if len(sets) == 1 else None}
    return [Found(file, F, evaluations=evaluations, **told) for F in sets]


def _read_files(files: list[Path], options: Options) -> list[Found]:
    for file in files:
        _check_size(file)
    found = []
    for file in files:
        try:
            found += _read_file(file, options)
        except ValueError as error:
            joint = "," if str(error).startswith("line ") else ":"
            raise ValueError(f"{file}{joint} {error}") from None
    return found


def find_runs(
    path: PathLike,
    *,
    columns: Columns | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    split: bool | None = None,
    variable: str | None = None,
) -> list[Found]:
    """Every set in a file or a folder tree, with its origin. The options are `read_sets`'s.

    Names come from PlatEMO's `<Alg>/<Alg>_<Problem>_M<m>_D<n>_<run>.mat` and from jMetal's
    `<Alg>/<Problem>/FUN<run>.tsv`.
    """
    options = Options(columns, decimal, header, split, variable)
    return _read_files(result_files(Path(path).expanduser()), options)


def read_sets(
    path: PathLike,
    *,
    columns: Columns | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    split: bool | None = None,
    variable: str | None = None,
) -> list[Array]:
    """The sets in a file, or in a folder of runs, as finite matrices with a row for each point.

    Reads tables, moocore and jMetal text (up to 20 MB a file), and .npy and .mat (200 MB).
    An ambiguous file raises a ValueError that names the line and the option that settles it:

    columns: the objectives, by name or by number from 1.
    decimal: the decimal mark, "." or ",".
    header: whether the first row is a heading rather than data.
    split: True starts a set after each blank or comment line; False makes a file one set.
    variable: the variable to take from a .mat file.
    """
    options = Options(columns, decimal, header, split, variable)
    files = result_files(Path(path).expanduser())
    labels = list(dict.fromkeys(map(series, files)))
    if len(labels) > 1:
        listed = "; ".join(labels[:10]) + ("; ..." if len(labels) > 10 else "")
        raise ValueError(f"{path} mixes problems or algorithms: {listed}. Read one at a time.")
    first, *others = found = _read_files(files, options)
    if odd := next((run for run in others if run.n_obj != first.n_obj), None):
        raise ValueError(
            f"{path} mixes problems: {first.file.name} has {first.n_obj} objectives "
            f"and {odd.file.name} has {odd.n_obj}."
        )
    return [run.F for run in found]
