"""Where a table's data starts, and what its columns are called."""

import re
from statistics import mode

from adaw.extras.readers._cells import Row, commented_rows, is_integer, is_number, is_value
from adaw.extras.readers._columns import KEYS, OBJECTIVE
from adaw.extras.readers._options import Option, Options

_HEADED = Option("header", True)
_SETTLE = " Give ", _HEADED, " if it is not data, or ", Option("header", False), " if it is."


def _shape(row: Row) -> frozenset[int]:
    """Where a row has numbers."""
    return frozenset(j for j, cell in enumerate(row.cells) if is_number(cell))


def _counts_from(cells: list[str], *bases: int) -> bool:
    """Whether the cells count upwards from one of these numbers."""
    counts = ([str(base + j) for j in range(len(cells))] for base in bases)
    return bool(cells) and cells in counts


def _is_pandas_header(rows: list[Row], separator: str) -> bool:
    """Whether the first row is the 0,1,2 that pandas writes over unnamed columns."""
    top, *below = rows
    cells = top.cells[: top.filled]
    labelled = not is_value(cells[0])
    numbers = cells[labelled:]
    if not below or not _counts_from(numbers, 0, 1):
        return False
    if not cells[0] or (separator == " " and below[0].filled == len(cells) + 1):
        return True
    columns = zip(*(row.cells[labelled : len(cells)] for row in below))
    kinds = [set(map(is_integer, column)) for column in columns]
    integers = any(True in kind for kind in kinds)
    if {True, False} in kinds or (integers and (separator == " " or numbers[0] == "1")):
        return False  # among fractions, pandas would have written 1.0 for 1
    if len(numbers) > 2 and numbers[0] == "0" and not integers:
        return True
    raise top.error(f"{top.text[:60]!r} may be a point or number the columns.", *_SETTLE)


def _first_data_row(rows: list[Row], separator: str, header: bool | None, jmetal: bool) -> int:
    shapes = list(filter(None, map(_shape, rows[:-201:-1])))
    if not shapes:
        raise rows[-1].error(f"{rows[-1].text[:60]!r} is not a row of separate numbers.")
    if header is False:
        return 0
    shape = mode(shapes)
    start = next(i for i, row in enumerate(rows) if _shape(row) >= shape)
    # Rows of the same width that hold two numbers are data too, with a cell missing or damaged.
    width = len(rows[start].cells)
    while start > bool(header) and len(rows[start - 1].cells) == width:
        above = list(filter(is_number, rows[start - 1].cells))
        if len(above) < 2 or _counts_from(above, 0):
            break
        start -= 1
    if header:
        numbers = list(filter(is_number, rows[start].cells))
        is_heading = start == 0 or _counts_from(numbers, 0)
    elif jmetal and rows[start].cells[:2] == ["0", "1"] and shape == {0, 1}:
        is_heading = False  # the end of a ZDT front
    else:
        is_heading = _is_pandas_header(rows[start:], separator)
    return start + is_heading


def _names(row: Row, body: list[Row], width: int, separator: str) -> list[str]:
    """The row as column names; empty if it does not fit the data."""
    names = row.cells[: row.filled]
    if len(names) == width - 1 > 1:  # R, and a printed data frame, put no name over the row labels
        first = [r.cells[0] for r in body]
        numbered = all(re.fullmatch(r"[A-Za-z_]*\d+", name) for name in names)
        indexed = _counts_from(first, 0, 1) or (separator != "," and all(map(is_integer, first)))
        quoted = body[0].text.startswith('"') and not body[0].text.endswith('"')
        if quoted or (numbered and indexed) or not any(map(is_value, first)):
            return ["", *names]
    if width <= len(names) <= len(body[0].cells):
        return names
    return []


def _refuse_damaged_data(rows: list[Row], head: Row | None, first: Row, width: int) -> None:
    """Refuse rows above the `first` of the data that may be data themselves."""
    labels = sum(not is_value(cell) for cell in first.cells if cell)
    for row in rows:
        cells = list(filter(None, row.cells))
        values = sum(map(is_value, cells))
        is_preface = head and row.line < head.line and values < len(cells)
        is_numbering = row is head and values > 1 and _counts_from(cells[-values:], 0, 1)
        is_like_data = len(row.cells) == width or 2 * values + labels >= len(cells)
        if values and is_like_data and not (is_preface or is_numbering):
            cause = f"{row.text[:60]!r} may be a heading or a damaged row of data."
            advice = " Mend it, put # before it, or give ", _HEADED, " if it is the first row."
            raise row.error(cause, *advice)


def split_header(
    rows: list[Row], separator: str, options: Options, jmetal: bool
) -> tuple[list[str], list[Row]]:
    """The column names, empty where there are none, and the rows that are data."""
    start = _first_data_row(rows, separator, options.header, jmetal)
    top = rows[:start]
    body = rows[start:]
    if not body:
        raise top[-1].error("no data follows this header.")
    width = mode(row.filled for row in body)
    asked = set()
    if options.columns is not None:
        asked = {str(column).lower() for column in options.columns}

    def known(row: Row) -> int:
        """How many of its cells name objectives."""
        names = [cell.lower() for cell in row.cells if not is_value(cell)]
        return sum(name in asked or bool(OBJECTIVE.fullmatch(name)) for name in names)

    candidates = top
    if not top and options.header is not False:
        candidates = [row for row in commented_rows(body[0], separator) if known(row) > 1]
    fitting = [row for row in reversed(candidates) if _names(row, body, width, separator)]
    head = max(fitting, key=lambda r: known(r) + bool(KEYS & set(r.cells)), default=None)
    _refuse_damaged_data(top[bool(options.header) :], head, body[0], width)
    if head:
        return _names(head, body, width, separator), body
    if top:
        last = top[-1]
        if known(last) > 1 or (separator != " " and last.filled > 1):
            raise last.error(
                f"the header has {last.filled} names, but line {body[0].line} has {width} cells. "
                "Quote any number that holds the separator, or put # before a title."
            )
    return [""] * width, body
