"""Which columns of a table are objectives, designs and constraints."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from adaw._core.checks import Array
from adaw.extras.readers._cells import Table, is_integer, is_number, is_value
from adaw.extras.readers._options import COLUMNS, Option, Unclear

OBJECTIVE = re.compile(r"(?:f|obj|objective|values)[ _]?(\d+)|values_.+")
_NEARLY_OBJECTIVE = re.compile(r"(?:f|obj|objective)[ _]?\d+[\W_]")
VARIABLE = re.compile(r"(?:x|var|dec)[ _]?(\d+)")
CONSTRAINT = re.compile(r"(?:g|con)[ _]?\d+|cv|violation|system_attrs_constraints.*")
KEYS = {"set", "run", "seed"}  # their values tell sets apart
_LABEL = re.compile(r"|unnamed: \d+|#|id|index|no\.?|row|point|solution|rank|gen|generation")
_CHOOSE = " Choose the objectives with ", COLUMNS, ", by name or by number from 1."
_COMPARED = 300  # rows, to see whether some columns are a front
_LIMIT = re.compile(r"constr|violat|penalt|(?<![a-z])(cv|cons?|i?n?eq)(?![a-z])|^(g|c[ _]?\d+)$")
_VERDICT = re.compile(r"feas|valid$|fail|success|^(state|status|ok)$")


def _is_text(cells: list[str]) -> bool:
    """Whether a column holds labels, and not numbers that are damaged or carry a unit."""
    values = [is_value(cell.split()[0]) for cell in cells if cell]
    return not any(map(is_number, cells)) and 2 * sum(values) < len(values)


def _counts(cells: list[str], first: bool) -> bool:
    """Whether a column looks like the numbers of rows or of sets."""
    if len(cells) < 2 or not all(re.fullmatch(r"\d{1,9}(\.0*(e\+00)?)?", c) for c in cells):
        return False
    values = [float(cell) for cell in cells]
    steps = {b - a for a, b in pairwise(values)}
    rises_by_one = values[0] <= 1 and steps in ({1}, {0, 1})
    return rises_by_one and (first or len(cells) > 3)


def named(pattern: re.Pattern[str], names: list[str]) -> list[int]:
    """The columns whose names match, in the order of the numbers in those names, if any."""
    numbers = {}
    for j, name in enumerate(names):
        if match := pattern.fullmatch(name):
            numbers[j] = int(match[1]) if match.lastindex else 0
    return sorted(numbers, key=numbers.__getitem__)


def objective_columns(written: list[str], table: Table, constraints: list[int]) -> list[int]:
    """The columns f1 to fm if there are such, or else every column of measurements."""
    found = named(OBJECTIVE, table.names)
    if len(found) < 2:
        return _measurements(written, table, constraints)
    matches = filter(None, (OBJECTIVE.fullmatch(table.names[j]) for j in found))
    numbers = [int(match[1]) for match in matches if match[1]]
    if numbers and numbers not in ([*range(s, s + len(found))] for s in (0, 1)):
        listed = ", ".join(written[j] for j in found)
        raise Unclear(f"the objectives {listed} skip or repeat a number.", *_CHOOSE)
    for heading, name in zip(written, table.names):
        if _NEARLY_OBJECTIVE.match(name):
            raise Unclear(f"column {heading!r} may be an objective too.", *_CHOOSE)
    return found


def _measurements(written: list[str], table: Table, constraints: list[int]) -> list[int]:
    """The columns that are no labels, no indices and no constraints."""
    names = table.names
    kept = []
    for j, name in enumerate(names):
        cells = table.cells[:, j].tolist()
        is_label = _is_text(cells) if any(cells) else not name
        is_index = any(names) and _LABEL.fullmatch(name) and all(map(is_integer, cells))
        if name in KEYS or j in constraints or is_label or is_index:
            continue
        design = VARIABLE.fullmatch(name) and not re.fullmatch(r"X\d+", written[j])  # X1 is R's
        if design or CONSTRAINT.fullmatch(name) or re.search("constraint|violation|feasib", name):
            raise Unclear(f"column {written[j]!r} names a variable or a constraint.", *_CHOOSE)
        if any(names) and not name:
            raise Unclear(f"column {j + 1} has no name, unlike the others.", *_CHOOSE)
        kept.append(j)
    if len(kept) < 2:
        raise table.error(0, "a set needs two or more objectives, one in each column.")
    if len(kept) == 2:
        return kept
    integers = [j for j in kept if all(map(is_integer, table.cells[:, j]))]
    for j in kept:
        cells = table.cells[:, j].tolist()
        # An index that was filtered or sorted no longer counts, but it is still distinct.
        is_distinct = len(set(cells)) == len(cells) > 1
        is_index = integers == [j] == [0] and not names[0] and is_distinct
        if is_index or _counts(cells, j == 0):
            cause = f"column {j + 1} ({', '.join(cells[:3])}, ...) may be an objective"
            advice = *_CHOOSE, " If it numbers sets, add ", Option("split", j + 1), "."
            raise table.error(0, f"{cause}, or number the rows or the sets.", *advice)
    return kept


def refuse_variables(names: tuple[str, ...], F: Array) -> None:
    """Refuse a table whose first or last columns may be a front alone, as in `Result.to_frame`.

    In a front, whichever objectives are maximised, there is a direction in which no row beats
    another in every column.
    """
    rows = F[:_COMPARED]
    steps = (rows[:, None] - rows).reshape(-1, F.shape[1])
    for count in range(2, len(names)):
        for part in (slice(-count, None), slice(count)):
            directions = steps[steps[:, part].all(axis=1), part] > 0
            if len(np.unique(directions @ 2 ** np.arange(count))) < 2**count:
                others = [name for name in names if name not in names[part]]
                cause = f"{', '.join(names[part])} form a front by themselves"
                raise Unclear(f"{cause}, so {', '.join(others)} may be variables.", *_CHOOSE)


def may_rule_out(name: str, cells: Iterable[Any]) -> bool:
    """Whether a column of that name may mark some of its rows as infeasible or failed."""
    if _VERDICT.search(name):
        values = {str(cell).lower() for cell in cells}
        bad = {"true", "1", "yes"} if re.search("fail|infeas", name) else {"false", "0", "no"}
        return len(values) > 1 or bool(values & bad)
    if _LIMIT.search(name):
        return not all(re.fullmatch(r"-.*|[0.,]*(e\+00)?", str(cell)) for cell in cells)
    return False


def refuse_constraints(table: Table, unused: list[int]) -> None:
    """Refuse to pass over a column that may rule rows out."""
    for j in unused:
        name = table.names[j]
        if not may_rule_out(name, table.cells[:, j]):
            continue
        advice: Any = ["Remove any such rows, and give "]
        if not _VERDICT.search(name):
            limit = Option("constraints", [name])
            advice = "If it must be at most 0, give ", limit, ". If it means something else, give "
        cause = f"column {name!r} may mark rows that do not count. "
        raise Unclear(cause, *advice, Option("constraints", []), ".")
