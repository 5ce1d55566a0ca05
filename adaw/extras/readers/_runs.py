"""Reading a file or a folder, whatever its format."""

import json
import lzma
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from adaw._core.checks import MAX_OBJECTIVES, Array, Fields, refuse_unknown
from adaw._shared.files import PathLike
from adaw.extras.readers import _layouts as layouts
from adaw.extras.readers._binary import read_mat, read_npy
from adaw.extras.readers._found import Found
from adaw.extras.readers._options import Columns, Options, Split, Unclear
from adaw.extras.readers._text import read_text

MAX_BYTES = 200_000_000  # of a file, packed or unpacked


@contextmanager
def opened(file: Path) -> Iterator[Path]:
    """The path of the file's content: its own, or that of an unpacked copy."""
    size = file.stat().st_size
    if not file.is_file():
        raise ValueError("it is not an ordinary file.")
    if size > MAX_BYTES:
        raise ValueError(f"it has {size:,} bytes, above the limit of {MAX_BYTES:,}.")
    if not (packer := layouts.PACKERS.get(file.suffix.lower())):
        yield file
        return
    with packer.open(file) as packed, TemporaryDirectory() as folder:
        try:
            content = packed.read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"it is damaged, or not a {file.suffix} file: {error}") from None
        if len(content) > MAX_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MAX_BYTES:,} bytes.")
        copy = Path(folder, file.stem)
        copy.write_bytes(content)
        del content
        yield copy


def _sets(file: Path, options: Options) -> list[Found]:
    with opened(file) as path:
        if path.suffix.lower() == ".mat":
            return read_mat(file, path, options)
        if path.suffix.lower() == ".npy":
            return read_npy(file, path, options)
        return read_text(file, path.read_bytes(), options, layouts.is_jmetal(file))


def _checked_sets(file: Path, options: Options) -> list[Found]:
    sets = _sets(file, options)
    told = layouts.describe(file)
    n_obj = sets[0].n_obj
    if any(one.n_obj != n_obj for one in sets):
        raise ValueError("its sets differ in their number of objectives.")
    if not 2 <= n_obj <= MAX_OBJECTIVES:
        raise ValueError(
            f"a set needs a row for each point and 2 to {MAX_OBJECTIVES} columns, not {n_obj}."
        )
    if (said := told.pop("n_obj", n_obj)) != n_obj and options.columns is None:
        raise ValueError(f"its name says {said} objectives, but it holds {n_obj}.")
    if options.split is False and len(sets) > 1:
        sets = [Found(file, np.vstack([one.F for one in sets]))]
    if len(sets) > 1:
        told["run"] = None
    elif designs := layouts.designs_file(file):
        with suppress(ValueError):  # not every design is a row of numbers
            (X,) = (one.population for one in _sets(designs, Options(header=False, split=False)))
            told["X"] = X if len(X) == len(sets[0].population) else None
    usual = sets[0].negated or layouts.is_jmetal(file)
    told["chosen"] = options.columns is not None
    told["negated"] = usual if options.negated is None else options.negated
    return [replace(one, **told) for one in sets]


def read_file(file: Path, options: Options) -> list[Found]:
    """The sets in one file. Every error names it."""
    try:
        sets = _checked_sets(file, options)
    except ValueError as error:
        raise Unclear(f"{file}: ", *error.args) from None
    total = sum(len(one.population) for one in sets)
    if infeasible := total - sum(len(one.F) for one in sets):
        cause = f"{infeasible} of its {total} points violate a constraint"
        warnings.warn(f"{file}: {cause}, and do not count.", stacklevel=2)
    return sets


def read_series(path: PathLike, options: Options) -> list[Found]:
    """The runs of one algorithm on one problem, with their objectives in one order."""
    files = layouts.result_files(Path(path).expanduser(), options.split)
    layouts.refuse_mixture(path, files)
    found = [one for file in files for one in read_file(file, options)]
    model = next((one for one in found if one.names), found[0])
    return [one.ordered_as(model) for one in found]


def read_reference(path: PathLike, options: Options) -> Found:
    """All the feasible points of a file or a folder, as one set."""
    found = read_series(path, options)
    if not len(points := np.vstack([one.F for one in found])):
        raise ValueError(f"{path} holds no feasible point.")
    return Found(Path(path), points, names=found[0].names, negated=found[0].negated)


def study_reference(path: Path, table: Fields) -> Found:
    """The same with a study's `reference_options`, which its errors spell as TOML does."""

    def as_toml(name: str, value: Any) -> str:
        return f"reference_options.{name}" + ("" if value is None else f" = {json.dumps(value)}")

    refuse_unknown("key of reference_options", table, [field.name for field in fields(Options)])
    try:
        return read_reference(path, Options(**table))
    except Unclear as error:
        raise ValueError(error.worded(as_toml)) from None


def find_runs(
    path: PathLike,
    *,
    columns: Columns | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    split: Split | None = None,
    variable: str | None = None,
    constraints: Columns | None = None,
) -> list[Found]:
    """Every set in a file or a folder tree, with its origin. The options are `read_sets`'s.

    Names come from PlatEMO's `<Alg>/<Alg>_<Problem>_M<m>_D<n>_<run>.mat` and from jMetal's
    `<Alg>/<Problem>/FUN<run>.tsv`.
    """
    options = Options(columns, decimal, header, split, variable, constraints=constraints)
    files = layouts.result_files(Path(path).expanduser(), split)
    return [one for file in files for one in read_file(file, options)]


def read_sets(
    path: PathLike,
    *,
    columns: Columns | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    split: Split | None = None,
    variable: str | None = None,
    constraints: Columns | None = None,
) -> list[Array]:
    """Read the sets in a file, or in a folder of runs.

    Failed and infeasible rows are left out with a warning, which can leave a set empty.
    An ambiguous file raises a ValueError that names the line and the option that settles it.

    Parameters
    ----------
    path : path
        Tables, moocore and jMetal text, .npy or .mat, also as .gz or .xz, up to 200 MB a file.
    columns : list, optional
        The objectives, by name or by number from 1.
    decimal : {".", ","}, optional
        The decimal mark.
    header : bool, optional
        Whether the first row is a heading rather than data.
    split : bool, column or list of columns, optional
        True starts a set after each blank or comment line, and False makes a file one set.
        Columns, by name or number, make a set for each of their values.
    variable : str, optional
        The variable to take from a .mat file.
    constraints : list, optional
        The columns that are at most 0 in a feasible row. An empty list says that none is.

    Returns
    -------
    list of ndarray
        A finite matrix for each set, with a row a point.
    """
    options = Options(columns, decimal, header, split, variable, constraints=constraints)
    return [one.F for one in read_series(path, options)]
