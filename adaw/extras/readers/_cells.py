"""From bytes to rows of cells, and from cells to numbers."""

import csv
import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import webencodings

from adaw._core.checks import MAX_CELLS, Array
from adaw._shared.progress import slowly
from adaw.extras.readers._options import COLUMNS, Option, Unclear

SAMPLE = 1000  # the rows from which a file's separator and header are told
MAX_LINE = 100_000  # characters

# A spreadsheet error such as #N/A starts a damaged row, not a comment.
_ERROR = r"#(?:N/A|NV\b|DIV/0!|[A-Z]+[!?])"
_COMMENT = re.compile(rf"(?!{_ERROR})(?:[#%]+|//|```|sep=)(.*)")
_MISSING = rf"(?i:[-+]?(?:nan|inf|infinity|∞)|n/?a|null|none)|{_ERROR}"
_DAMAGED = re.compile(rf"{_MISSING}|\W*\d[\W\d]*(?:[^\W\d]{{1,3}}[\W\d]*)?")
_WORD = re.compile(r'"[^"]*"(?![^ \t])|[^ \t]+')
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_MARKS = {".": ",", ",": "."}  # each decimal mark, and the thousands mark that goes with it
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
        rf"|[-+]?[1-9]\d{{0,2}}(?:[{group}'’ \xa0\u202f]\d{{3}})+(?:[{mark}]\d*)?"
    )
    for mark, group in _MARKS.items()
}
_PLAIN = {
    mark: str.maketrans(f"{mark}dD", ".ee", f"{group}'’ \xa0\u202f")
    for mark, group in _MARKS.items()
}
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is about one, or above a thousand
_POINT = Option("decimal", ".")
_COMMA = Option("decimal", ",")
_TORN = re.compile(r"0\d")
_LINE = re.compile(r"([^\r\n]*)(?:\r\r\n|\r\n|\r|\n|\Z)")
_OPEN_CELL = re.compile(r'[,;\t]"(?:[^"]|"")*\Z')


class Row(NamedTuple):
    """A line that is neither empty nor a comment."""

    line: int
    text: str
    cells: list[str]
    above: list[str]  # the comments and blank lines ("") since the previous row

    @property
    def filled(self) -> int:
        """The number of cells, without trailing empty ones."""
        count = len(self.cells)
        while count and not self.cells[count - 1]:
            count -= 1
        return count

    def error(self, cause: str, *advice: Any) -> Unclear:
        """An error that names this line."""
        return Unclear(f"line {self.line}: {cause}", *advice)


class Table(NamedTuple):
    """The rows below a header, kept compactly."""

    names: list[str]  # in lower case, and empty where there are none
    cells: Array  # of strings
    lines: Sequence[int]  # the line of each row
    gaps: dict[int, list[str]]  # the comments and blank lines above the rows that have any

    def error(self, row: int, cause: str, *advice: Any) -> Unclear:
        """An error that names that row's line."""
        return Unclear(f"line {self.lines[row]}: {cause}", *advice)


def tabulate(names: list[str], rows: Iterator[Row]) -> Table:
    """The rows as a table with a column for each name."""
    width = len(names)
    cells = []
    lines = array("q")
    gaps = {}
    rows = iter(slowly(rows, "reading", " rows"))
    while part := list(islice(rows, SAMPLE)):
        for row in part:
            if not row.filled <= width <= len(row.cells):
                raise row.error(f"it has {row.filled} cells, but the table has {width} columns.")
            if lines and row.above:
                gaps[len(lines)] = row.above
            lines.append(row.line)
        if len(lines) * width > MAX_CELLS:
            raise ValueError(f"it holds more than the limit of {MAX_CELLS:,} cells.")
        cells.append(np.array([row.cells[:width] for row in part], np.dtypes.StringDType()))
    return Table([name.lower() for name in names], np.vstack(cells), lines, gaps)


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or stands for one as NA, inf and 0.5x do."""
    return is_number(cell) or bool(_DAMAGED.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no finite value."""
    return not cell or bool(re.fullmatch(_MISSING, cell))


def is_integer(cell: str) -> bool:
    """Whether a cell is only digits, perhaps with a sign."""
    return cell.lstrip("+-").isdecimal()


def _split(text: str, separator: str) -> list[str]:
    if separator == " ":
        cells = _WORD.findall(text)
    elif '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _separator(sample: list[str]) -> str:
    def merit(separator: str) -> tuple[int, int]:
        cells = [cell for text in sample for cell in _split(text, separator) if cell]
        return sum(map(is_number, cells)), -len(cells)

    bare = [re.sub(r'"[^"]*"', "q", text) for text in sample]
    for mark in ";|\t":
        between = re.compile(rf"[^,\s] *[{mark}]\s*[^,\s]")
        separated = list(filter(between.search, bare))
        if 2 * len(separated) >= len(bare) and merit(mark)[0]:
            return mark
    return max(" ,", key=merit)


def _lines(data: bytes, comments: dict[int, str] | None) -> Iterator[Row]:
    """Each row, not yet split into its cells.

    `comments` gets each by its line. If it is None, no text counts as a comment.
    """
    content, _ = webencodings.decode(data, "utf-8")  # a legacy code page changes no digit
    content = content.replace("\ufeff", "").replace("−", "-").rstrip("\x1a")
    if "\0" in content:
        raise ValueError("this is not text. Save the numbers as CSV, .npy or .mat.")
    above: list[str] = []
    numbered = enumerate((match[1] for match in _LINE.finditer(content)), 1)
    for line, text in numbered:
        comment = comments is not None and _COMMENT.match(text.strip())
        while (
            len(text) <= MAX_LINE
            and not comment
            and text.count('"') % 2
            and _OPEN_CELL.search(text if comments is not None else f",{text}")
        ):
            if not (following := next(numbered, None)):
                raise ValueError(f"line {line}: a quotation mark is never closed.")
            text += f" {following[1]}"
        if len(text) > MAX_LINE:
            raise ValueError(f"line {line}: it is beyond the limit of {MAX_LINE:,} characters.")
        if comment and comments is not None:
            comments[line] = text.strip()
            above.append(comment[1].strip() or "#")
        elif not text.strip() and "\t" not in text:
            above.append("")
        elif re.search(r'[^\s,;|"]', text):  # bare separators are a spreadsheet's empty row
            if comments is not None:
                text = text.partition(" # ")[0]
            yield Row(line, text, [], above)
            above = []


def read_rows(data: bytes, comments: dict[int, str]) -> tuple[Iterator[Row], str]:
    """The rows of a text file and their separator. A space stands for any run of blanks.

    As the rows are read, `comments` gets the comments by their lines.
    """
    lines = _lines(data, comments)
    first = list(islice(lines, SAMPLE))
    sample = [row.text for row in first[-200:] if re.search(r"\d", row.text)]
    if not sample:
        raise ValueError("it holds no rows of numbers.")
    separator = _separator(sample)
    rows = (Row(n, text, _split(text, separator), gap) for n, text, _, gap in chain(first, lines))
    return rows, separator


def read_headed(data: bytes, keys: list[str]) -> tuple[Table, str]:
    """The table under the first row with all the `keys` as cells, which also shows the separator.

    Its text stays as it is: only a row with nothing beyond its first cell can be a comment.
    """
    lines = _lines(data, None)
    for row, separator in ((row, mark) for row in lines for mark in ",;\t| "):
        names = _split(row.text.lstrip("#%"), separator)
        if {*keys} <= {*map(str.lower, names)}:
            break
    else:
        raise ValueError(f"no row has the headings {keys}.")
    blanks = [""] * len(names)  # an editor may drop the empty cells at the end of a row
    rows = (row._replace(cells=_split(row.text, separator) + blanks) for row in lines)
    kept = [row for row in rows if row.filled > 1 or not _COMMENT.match(row.text)]
    if not kept:
        return Table(names, np.empty((0, len(names)), str), [], {}), separator
    return tabulate(names, iter(kept))._replace(names=names), separator


def like_rows(comments: dict[int, str], separator: str, table: Table) -> list[int]:
    """The lines of the comments that may be rows, with a label such as #2 or %fill."""
    lines = []
    for line, text in comments.items():
        cells = _split(text, separator)
        labelled = re.match(r"[#%]+[^\s#%]", text) and len(cells) == len(table.names)
        if labelled and sum(map(is_number, cells[1:])) > 1:
            lines.append(line)
    return lines


def commented_rows(row: Row, separator: str) -> list[Row]:
    """The comments above `row`, split like rows: NumPy writes its header as a comment."""
    pattern = r"\s*[,;]\s*|\s+"
    return [
        Row(row.line, text, cells, [])
        for text in row.above[-50:]
        for cells in (re.split(pattern, text), _split(text, separator))
        if text
    ]


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """That of the first cell which is a number with only one of them."""
    for cell in cells:
        fits = [mark for mark in _MARKS if _NUMBER[mark].fullmatch(cell)]
        if len(fits) == 1:
            return fits[0]
    return None


def to_numbers(table: Table, columns: list[int], separator: str, decimal: str | None) -> Array:
    """The chosen cells as finite floats, all read with one decimal mark."""
    mark = decimal or _decimal_mark(row[j] for row in table.cells for j in columns)
    if separator != ";":  # semicolons come from the locales in which 1.234 may be above a thousand
        mark = mark or "."
    number = _NUMBER[mark or "."].fullmatch
    plain = _PLAIN[mark or "."]

    def value(i: int, j: int) -> float:
        cell = table.cells[i, j]
        if decimal is None and _EITHER.fullmatch(cell) and cell[-4] != mark:
            cause = f"the {cell[-4]!r} in {cell!r} may mark decimals or thousands."
            raise table.error(i, cause, " Give the decimal mark: ", _POINT, " or ", _COMMA, ".")
        if decimal is None and separator == "," and j and _TORN.match(cell):
            cause = f"{cell!r} may be the end of a number that a comma cut in two."
            advice = " Save with another separator, or give ", _POINT, " if it is whole."
            raise table.error(i, cause, *advice)
        if number(cell) and math.isfinite(found := float(cell.translate(plain))):
            return found
        cause = f"holds {cell[:40]!r}, not a finite number" if cell else "is empty"
        parts = [". Mend the row, or choose the objectives with ", COLUMNS, "."]
        if is_number(cell) and not number(cell):
            parts = [" with ", Option("decimal", mark), *parts]
        raise table.error(i, f"column {j + 1} {cause}", *parts)

    rows = slowly(range(len(table.cells)), "reading numbers", " rows")
    values = (value(i, j) for i in rows for j in columns)
    return np.fromiter(values, float).reshape(-1, len(columns))


def _items(cell: str) -> list[str]:
    """The cell, or the items of a list or tuple such as Optuna's constraints."""
    if not re.fullmatch(r"\[.*]|\(.*,( .*)?\)", cell):
        return [cell]
    return re.sub(r"np\.\w+|[][(),]", " ", cell).split()


def violations(table: Table, columns: list[int]) -> Array:
    """For each row, the sum of its constraints above 0. One that is missing counts as infinite."""
    V = np.zeros(len(table.cells))
    for j in columns:
        for i, cell in enumerate(table.cells[:, j]):
            for text in _items(cell):
                if is_number(text):
                    mark = _decimal_mark([text]) or "."
                    V[i] += max(0, float(text.translate(_PLAIN[mark])))
                elif not is_missing(text):
                    raise table.error(i, f"the constraint {table.names[j]} holds {cell[:40]!r}.")
                elif not text.lower().startswith("-inf"):
                    V[i] = math.inf
    return V
