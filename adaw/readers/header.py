"""Where a table's data starts, and what its columns are called."""

import re
from collections import Counter

from adaw.readers.cells import Row, commented_rows, is_integer, is_number, is_value
from adaw.readers.columns import KEYS, OBJECTIVE
from adaw.readers.options import Options

_SETTLE = "Give header=True if it is not data, or header=False if it is."


def _shape(row: Row) -> tuple[int, ...]:
    return tuple(j for j, cell in enumerate(row.cells) if is_number(cell))


def _is_pandas_header(rows: list[Row], separator: str) -> bool:
    """Whether the first row is the 0,1,2 that pandas writes over unnamed columns."""
    cells = rows[0].cells[: rows[0].filled]
    indexed = not cells[0]
    if len(rows) < 2 or cells[indexed:] != [str(j) for j in range(len(cells) - indexed)]:
        return False
    if indexed or (separator == " " and rows[1].filled == len(cells) + 1):
        return True
    kinds = [set(map(is_integer, cs)) for cs in zip(*(r.cells[: len(cells)] for r in rows[1:]))]
    integers = any(True in kind for kind in kinds)
    if {True, False} in kinds or (integers and separator == " "):
        return False  # among fractions, pandas would have written 1.0 for 1
    if len(cells) > 2 and not integers:
        return True
    raise rows[0].error(f"{rows[0].text!r} may be a point or pandas' column numbers. {_SETTLE}")


def _first_data_row(rows: list[Row], separator: str, header: bool | None, jmetal: bool) -> int:
    shapes = Counter(shape for shape in map(_shape, rows[:-201:-1]) if shape)
    if not shapes:
        raise rows[-1].error(f"{rows[-1].text[:60]!r} is not a row of separate numbers.")
    if header is False:
        return 0
    shape = shapes.most_common(1)[0][0]
    start = next(i for i, row in enumerate(rows) if set(_shape(row)) >= set(shape))
    if header:
        counts = [cell for cell in rows[start].cells if cell]
        return start + (start == 0 or counts == [str(j) for j in range(len(counts))])
    if jmetal and rows[start].cells[:2] == ["0", "1"] and shape == (0, 1):
        return start  # the end of a ZDT front
    return start + _is_pandas_header(rows[start:], separator)


def _names(row: Row, body: list[Row], width: int, separator: str) -> list[str] | None:
    """The row as column names, or None if it does not fit the data."""
    names = row.cells[: row.filled]
    if len(names) == width - 1 > 1:  # R, and a printed data frame, put no name over the row labels
        first = [r.cells[0] for r in body]
        numbered = all(re.fullmatch(r"[A-Za-z_]*\d+", name) for name in names)
        counted = first in ([str(i + start) for i in range(len(first))] for start in (0, 1))
        indexed = counted or (separator != "," and all(map(is_integer, first)))
        quoted = body[0].text.startswith('"') and not body[0].text.endswith('"')
        if quoted or (numbered and indexed) or not any(map(is_value, first)):
            return ["", *names]
    return names if width <= len(names) <= len(body[0].cells) else None


def split_header(
    rows: list[Row], separator: str, options: Options, jmetal: bool
) -> tuple[list[str], list[Row]]:
    """The column names, empty where there are none, and the data rows, all of that width."""
    start = _first_data_row(rows, separator, options.header, jmetal)
    top, body = rows[:start], rows[start:]
    if not body:
        raise top[-1].error("no data follows this header.")
    width = Counter(row.filled for row in body).most_common(1)[0][0]
    asked = {str(c).lower() for c in (() if options.columns is None else options.columns)}

    def known(row: Row) -> int:
        names = [cell.lower() for cell in row.cells if not is_value(cell)]
        return sum(name in asked or bool(OBJECTIVE.fullmatch(name)) for name in names)

    comments = commented_rows(body[0], separator) if options.header is not False else []
    candidates = top or [row for row in comments if known(row) > 1]
    fitting = [row for row in reversed(candidates) if _names(row, body, width, separator)]
    head = max(fitting, key=lambda r: known(r) + bool(KEYS & set(r.cells)), default=None)
    labels = sum(bool(cell) and not is_value(cell) for cell in body[0].cells)
    for row in top[bool(options.header) :]:
        cells = [cell for cell in row.cells if cell]
        values = sum(map(is_value, cells))
        preface = head is not None and row.line < head.line and values < len(cells)
        numbering = cells == [str(j) for j in range(len(cells))] and row is head
        if values >= max(1, len(cells) - values - labels) and not (preface or numbering):
            raise row.error(
                f"{row.text[:60]!r} may be a heading or a damaged row of data. "
                "Mend it, put # before it, or give header=True if it is the first row."
            )
    if head is None and top and (known(top[-1]) > 1 or (separator != " " and top[-1].filled > 1)):
        raise top[-1].error(
            f"the header has {top[-1].filled} names, but line {body[0].line} has {width} cells. "
            "Quote any number that holds the separator, or put # before a title."
        )
    names = (head and _names(head, body, width, separator)) or [""] * width
    for row in body:
        if not row.filled <= len(names) <= len(row.cells):
            raise row.error(f"it has {row.filled} cells, but the table has {len(names)} columns.")
    return names, body
