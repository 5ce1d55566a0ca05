"""Tables and moocore's text format, as sets."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, groupby, islice, pairwise
from pathlib import Path

import numpy as np

from adaw._core.checks import Array
from adaw.extras.readers import _cells as cells
from adaw.extras.readers._cells import SAMPLE, Row, Table, is_integer, is_missing, is_number
from adaw.extras.readers._columns import (
    CONSTRAINT,
    KEYS,
    OBJECTIVE,
    VARIABLE,
    named,
    objective_columns,
    refuse_constraints,
    refuse_variables,
)
from adaw.extras.readers._found import Found
from adaw.extras.readers._header import split_header
from adaw.extras.readers._options import (
    COLUMNS,
    ONE_SET,
    SEVERAL_SETS,
    Option,
    Options,
    Unclear,
    positions,
)

_NEVER_POOLED = {"algorithm", "problem", "generation", "gen"}
# A table of trials has a column of each kind, under our name or under Optuna's.
_TRIAL = {"trial", "number"}
_OUTCOME = {"failure", "state"}
_SUMMARY = re.compile(
    r"(total|sum|mean|average|median|std|min|max|(ideal|nadir|utopia)( point)?):?", re.IGNORECASE
)
_TITLE = re.compile(r"(set|run)\W*\d+", re.IGNORECASE)
_SETTLE = " Give ", SEVERAL_SETS, " for several sets, or ", ONE_SET, " for one."


def _without_failures(rows: Iterator[Row], file: Path, options: Options) -> Iterator[Row]:
    """All rows but the trials that have an outcome in place of their objectives."""
    for header in islice(rows, SAMPLE):
        yield header
        names = [cell.lower() for cell in header.cells]
        if len(names) > 2 and not _OUTCOME.isdisjoint(names):
            break
    else:
        yield from rows
        return
    outcome = next(j for j, name in enumerate(names) if name in _OUTCOME)
    columns = positions(options.columns, names) or named(OBJECTIVE, names)
    failed = 0
    for row in rows:
        padded = row.cells + [""] * len(names)
        if columns and padded[outcome] and all(is_missing(padded[j]) for j in columns):
            failed += 1
        else:
            yield row
    if failed:
        warnings.warn(f"{file}: left out {failed} trials without objectives.", stacklevel=2)


def _by_keys(table: Table, keys: list[int], whole: bool) -> list[Array]:
    """The rows of each set, in the order in which the sets first appear."""
    groups = defaultdict(list)
    for i, row in enumerate(table.cells[:, keys]):
        groups[tuple(row)].append(i)
    for key, rows in groups.items():
        for j, cell in zip(keys, key):
            count = re.fullmatch(r"-?\d+([.,]0*|\.\d+e\+\d+)?", cell)
            if not cell or (whole and is_number(cell) and not count):
                name = table.names[j] or "set"
                cause = f"{cell!r} does not name a {name}."
                raise table.error(rows[0], cause, " Give ", ONE_SET, " for one.")
    return list(map(np.array, groups.values()))


def _gaps_split(table: Table, headed: bool, moocore: bool) -> bool:
    """Whether the blank and comment lines in a table separate sets."""
    sizes = [b - a for a, b in pairwise([0, *table.gaps, len(table.cells)])]
    titled = all(any(map(_TITLE.match, above)) for above in table.gaps.values())
    if titled or (moocore and max(sizes) > 1):
        return True
    if headed:
        may_be_sets = min(sizes) > 2 and (len(sizes) > 2 or sizes[0] == sizes[1])
    else:
        may_be_sets = max(sizes) > 1
    if moocore or may_be_sets:
        raise table.error(sizes[0], "the gap above may be stray, or start a new set.", *_SETTLE)
    return False


def _divides(column: list[str]) -> bool:
    """Whether a column's values may stand for sets: labels that recur, or fractions in blocks."""
    sizes = Counter(column)
    if len(sizes) < 2 or "" in sizes:
        return False
    if all(is_integer(cell) or not is_number(cell) for cell in sizes):
        return 2 * sum(size for size in sizes.values() if size > 1) > len(column)
    return min(sizes.values()) > 1 and len(list(groupby(column))) == len(sizes)


def _refuse_pooling(table: Table, unused: list[int], rows: Array) -> None:
    """Refuse to take the rows as one set if an unused column may divide them."""
    names = table.names
    trials = [table.cells[rows, j] for j in unused if names[j] in _TRIAL]
    if trials and _OUTCOME & set(names) and len(set(trials[0])) == len(rows):
        return  # one run's trials, whatever their parameters look like
    found = []
    for j in unused:
        may_recur = names[j] == "rank" or VARIABLE.fullmatch(names[j])
        if not may_recur and _divides(table.cells[rows, j].tolist()):
            found.append(names[j] or j + 1)
    if found:
        keys = [*(name for name in names if name in KEYS), *found]
        cause = f"the values of {found} recur, and may tell sets apart."
        advice = " Name the columns that do, as in ", Option("split", keys)
        raise Unclear(cause, *advice, ", or give ", ONE_SET, " for one set.")


def _sets(
    table: Table, unused: list[int], options: Options, headed: bool, moocore: bool
) -> list[Array]:
    """The rows of each set."""
    everything = np.arange(len(table.cells))
    if options.split is False:
        return [everything]
    chosen = positions(options.keys, table.names, Option("split"))
    for j in unused:
        column = table.cells[:, j]
        if table.names[j] not in _NEVER_POOLED or j in chosen:
            continue
        if i := int(np.argmax(column != column[0])):
            cause = f"the {table.names[j]} changes from {column[0]!r} to {column[i]!r}."
            advice = " Save each to its own file, or give ", ONE_SET, " to pool them."
            raise table.error(i, cause, *advice)
    if keys := chosen or [j for j in unused if table.names[j] in KEYS]:
        sets = _by_keys(table, keys, whole=not chosen)
        if not chosen and len(sets) == len(everything) > 2:
            key = table.names[keys[0]]
            by_key = " for one set, or ", Option("split", key), " for sets of one point."
            raise Unclear(f"each row has its own {key}. Give ", ONE_SET, *by_key)
    elif table.gaps and (options.split or _gaps_split(table, headed, moocore)):
        sets = np.split(everything, list(table.gaps))
    else:
        sets = [everything]
    if any(table.names) and not chosen:
        for rows in sets:
            _refuse_pooling(table, unused, rows)
    return sets


def read_text(file: Path, data: bytes, options: Options, jmetal: bool) -> list[Found]:
    """The sets in a text file. Errors name the line but leave the file to the caller."""
    comments: dict[int, str] = {}
    rows, separator = cells.read_rows(data, comments)
    rows = _without_failures(rows, file, options)
    first = list(islice(rows, SAMPLE))
    written, body = split_header(first, separator, options, jmetal)
    table = cells.tabulate(written, chain(body, rows))
    limits = positions(options.constraints, table.names, Option("constraints"))
    columns = positions(options.columns, table.names) or objective_columns(written, table, limits)
    if 0 not in columns and (lines := cells.like_rows(comments, separator, table)):
        raise ValueError(
            f"line {lines[0]}: it looks like a row, but starts as a comment does. "
            "Quote such a label, or put a space after the mark of a comment."
        )
    F = cells.to_numbers(table, columns, separator, options.decimal)
    for i, cell in enumerate(table.cells[:, 0]):
        if _SUMMARY.fullmatch(cell):
            raise table.error(i, f"{cell!r} is a summary, not a point. Put # before it.")

    others = ["" if j in columns else name for j, name in enumerate(table.names)]
    if options.constraints is None:
        limits = named(CONSTRAINT, others)
    unused = [j for j in range(len(others)) if j not in columns + limits]
    if options.constraints is None:
        refuse_constraints(table, unused)
    X = None
    V = cells.violations(table, limits)
    if variables := named(VARIABLE, others):
        with suppress(ValueError):  # not every design is a row of numbers
            X = cells.to_numbers(table, variables, separator, options.decimal)

    blanks = separator in " \t" and not {".csv", ".tsv"} & set(map(str.lower, file.suffixes))
    headed = jmetal or (any(written) and not blanks)
    moocore = blanks and len(body) == len(first) and not jmetal
    sets = _sets(table, unused, options, headed, moocore)

    names = _objective_names(table, columns, F[sets[0]], is_chosen=options.columns is not None)
    return [Found(file, F[s], V[s], None if X is None else X[s], names) for s in sets]


def _objective_names(
    table: Table, columns: list[int], F: Array, is_chosen: bool
) -> tuple[str, ...]:
    """Their names, unless those only number them. Columns that nobody chose are checked."""
    names = tuple(table.names[j].removeprefix("values_") for j in columns)
    numbered = named(OBJECTIVE, table.names)
    if len({name.rstrip("0123456789") for name in names}) > 1:
        if not is_chosen and len(numbered) < 2:
            refuse_variables(names, F)
        return names
    is_sorted = list(names) == sorted(names, key=lambda name: (len(name), name))
    if not (is_sorted or is_chosen or numbered):
        raise Unclear(f"{', '.join(names)} are out of order. List them with ", COLUMNS, ".")
    return ()
