"""From bytes to rows of cells, and from cells to numbers."""

import codecs
import csv
import math
import re
from typing import NamedTuple

import numpy as np

from adaw.checks import Array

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
_TORN = re.compile(r"0\d")


class Row(NamedTuple):
    """A line that is neither empty nor a comment."""

    line: int
    text: str
    cells: list[str]
    above: tuple[str, ...]  # the comments and blank lines ("") since the previous row

    @property
    def filled(self) -> int:
        """The number of cells, without trailing empty ones."""
        return next((j for j in range(len(self.cells), 0, -1) if self.cells[j - 1]), 0)

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.line}: {cause}")


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is a number, or stands for one as NA, inf and 0.5x do."""
    return is_number(cell) or bool(_DAMAGED.fullmatch(cell))


def is_integer(cell: str) -> bool:
    return cell.lstrip("+-").isdecimal()


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    for start, encoding in [(1, "utf-16-le"), (0, "utf-16-be")]:
        if data[start : start + 8 : 2] == bytes(4):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode()
    except UnicodeDecodeError:  # a legacy code page, which changes names but no digit
        return data.decode("cp1252", errors="replace")


def _split(text: str, separator: str) -> list[str]:
    if separator == " ":
        cells = _WORD.findall(text)
    elif '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        cells = text.split(separator)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _separator(sample: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "q", text) for text in sample]
    for mark in ";|\t":
        between = re.compile(rf"[^,\s] *[{mark}]\s*[^,\s]")
        if 2 * sum(bool(between.search(text)) for text in bare) >= len(bare):
            return mark

    def merit(separator: str) -> tuple[int, int]:
        cells = [cell for text in sample for cell in _split(text, separator) if cell]
        return sum(map(is_number, cells)), -len(cells)

    return max(" ,", key=merit)


def read_rows(data: bytes) -> tuple[list[Row], str]:
    """The rows of a text file and their separator. A space stands for any run of blanks."""
    content = _decode(data).replace("\ufeff", "").replace("−", "-").rstrip("\x1a")
    if "\0" in content:
        raise ValueError("this is not text. Save the numbers as CSV, .npy or .mat.")
    lines: list[tuple[int, str, tuple[str, ...]]] = []
    above: list[str] = []
    for line, text in enumerate(re.split(r"\r\r\n|\r\n|\r|\n", content), 1):
        if len(text) > 100_000:
            raise ValueError(f"line {line}: it is longer than the limit of 100,000 characters.")
        if comment := _COMMENT.match(text.strip()):
            above.append(comment[1].strip() or "#")
        elif not text.strip() and "\t" not in text:
            above.append("")
        elif re.search(r'[^\s,;|"]', text):  # bare separators are a spreadsheet's empty row
            lines.append((line, text.partition(" # ")[0], tuple(above)))
            above = []
    sample = [text for _, text, _ in lines[-200:] if re.search(r"\d", text)]
    if not sample:
        raise ValueError("it holds no rows of numbers.")
    separator = _separator(sample)
    return [Row(n, text, _split(text, separator), gap) for n, text, gap in lines], separator


def commented_rows(row: Row, separator: str) -> list[Row]:
    """The comments above `row`, split like rows: NumPy writes its header as a comment."""
    pattern = r"\s*[,;]\s*|\s+"
    return [
        Row(row.line, text, cells, ())
        for text in row.above[-50:]
        for cells in (re.split(pattern, text), _split(text, separator))
        if text
    ]


def to_numbers(rows: list[Row], columns: list[int], separator: str, decimal: str | None) -> Array:
    """The chosen cells as finite floats, all read with one decimal mark."""
    mark = decimal
    if mark is None:
        cells = (row.cells[j] for row in rows for j in columns)
        fits = ([m for m in ".," if _NUMBER[m].fullmatch(cell)] for cell in cells)
        # Semicolons come from the locales in which 1.234 may be above a thousand.
        mark = next((m[0] for m in fits if len(m) == 1), None if separator == ";" else ".")
    number, plain = _NUMBER[mark or "."].fullmatch, _PLAIN[mark or "."]
    values = []
    for row in rows:
        for j in columns:
            cell = row.cells[j]
            if decimal is None and _EITHER.fullmatch(cell) and cell[-4] != mark:
                raise row.error(
                    f"the {cell[-4]!r} in {cell!r} may mark decimals or thousands. "
                    "Give the decimal mark: decimal='.' or decimal=','."
                )
            if decimal is None and separator == "," and j and _TORN.match(cell):
                raise row.error(
                    f"{cell!r} may be the end of a number that a comma cut in two. "
                    "Save with another separator, or give decimal='.' if it is whole."
                )
            value = float(cell.translate(plain)) if number(cell) else math.nan
            if not math.isfinite(value):
                cause = f"holds {cell[:40]!r}, not a finite number" if cell else "is empty"
                if is_number(cell) and not number(cell):
                    cause += f" with decimal={mark!r}"
                raise row.error(
                    f"column {j + 1} {cause}. Mend the row, or choose the objectives with columns=."
                )
            values.append(value)
    return np.reshape(values, (len(rows), len(columns)))
