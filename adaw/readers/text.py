"""Tables and moocore's text format, as sets."""

import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from adaw.checks import Array
from adaw.readers.cells import Row, is_number, read_rows, to_numbers
from adaw.readers.columns import KEYS, objective_columns
from adaw.readers.header import split_header
from adaw.readers.options import Options

_NEVER_POOLED = {"algorithm", "problem", "generation", "gen"}
_SUMMARY = re.compile(r"(total|sum|mean|average|median|std|min|max):?", re.IGNORECASE)
_TITLE = re.compile(r"(set|run)\W*\d+", re.IGNORECASE)
_SETTLE = "Give split=True for several sets, or split=False for one."


def _by_keys(names: list[str], body: list[Row]) -> list[list[int]]:
    """The rows of each set, in the order in which the sets first appear."""
    keys = [j for j, name in enumerate(names) if name in KEYS]
    groups: dict[tuple[str, ...], list[int]] = {}
    for i, row in enumerate(body):
        for j in keys:
            cell = re.sub(r"[.,]0*$", "", row.cells[j])
            if not cell or (is_number(cell) and not re.fullmatch(r"-?\d+(\.\d+e\+\d+)?", cell)):
                raise row.error(f"{cell!r} does not name a {names[j]}. Give split=False for one.")
        groups.setdefault(tuple(row.cells[j] for j in keys), []).append(i)
    return list(groups.values())


def _gaps_split(body: list[Row], gaps: list[int], table: bool, moocore: bool) -> bool:
    """Whether the blank and comment lines before the rows `gaps` separate sets."""
    sizes = [b - a for a, b in pairwise([0, *gaps, len(body)])]
    if all(any(map(_TITLE.match, body[i].above)) for i in gaps) or (moocore and max(sizes) > 1):
        return True
    regular = min(sizes) > 2 and (len(sizes) > 2 or sizes[0] == sizes[1])
    if moocore or (regular if table else max(sizes) > 1):
        raise body[gaps[0]].error(f"the gap above may be stray, or start a new set. {_SETTLE}")
    return False


def read_text(path: Path, options: Options, jmetal: bool) -> list[Array]:
    """The sets in a text file. Errors name the line but leave the file to the caller."""
    rows, separator = read_rows(path.read_bytes())
    written, body = split_header(rows, separator, options, jmetal)
    names = [name.lower() for name in written]
    columns = options.positions(names) or objective_columns(written, body)
    F = to_numbers(body, columns, separator, options.decimal)
    for row in body:
        if _SUMMARY.fullmatch(row.cells[0]):
            raise row.error(f"{row.cells[0]!r} is a summary, not a point. Put # before it.")
    if options.split is False:
        return [F]
    names = ["" if j in columns else name for j, name in enumerate(names)]
    for j in (j for j, name in enumerate(names) if name in _NEVER_POOLED):
        if other := next((row for row in body if row.cells[j] != body[0].cells[j]), None):
            raise other.error(
                f"the {names[j]} changes from {body[0].cells[j]!r} to {other.cells[j]!r}. "
                "Save each to its own file, or give split=False to pool them."
            )
    if KEYS & set(names):
        return [F[group] for group in _by_keys(names, body)]
    gaps = [i for i, row in enumerate(body) if i and row.above]
    blanks = separator in " \t" and path.suffix.lower() not in (".csv", ".tsv")
    table = jmetal or (any(written) and not blanks)
    moocore = blanks and len(body) == len(rows) and not jmetal
    if gaps and (options.split or _gaps_split(body, gaps, table, moocore)):
        return np.split(F, gaps)
    return [F]
