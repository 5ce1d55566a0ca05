"""Which columns of a table are objectives."""

import re
from itertools import pairwise

from adaw.readers.cells import Row, is_integer, is_number, is_value

OBJECTIVE = re.compile(r"(?:f|obj|objective)[ _]?(\d+)")
KEYS = {"set", "run", "seed"}  # their values tell sets apart
_LABEL = re.compile(r"|unnamed: \d+|#|id|index|no\.?|row|point|solution|rank|gen|generation")
_DESIGN = re.compile(r"(?:x|g|var|dec|con)[ _]?\d+|cv")
_CHOOSE = "Choose the objectives with columns=, by name or by number from 1."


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
    return values[0] <= 1 and steps in ({1}, {0, 1}) and (first or len(cells) > 3)


def objective_columns(written: list[str], body: list[Row]) -> list[int]:
    """The columns f1 to fm if there are such, or else every column of measurements."""
    names = [name.lower() for name in written]
    numbered = sorted((int(m[1]), j) for j, n in enumerate(names) if (m := OBJECTIVE.fullmatch(n)))
    if len(numbered) > 1:
        if [k for k, _ in numbered] not in ([*range(s, s + len(numbered))] for s in (0, 1)):
            listed = ", ".join(written[j] for _, j in numbered)
            raise ValueError(f"the objectives {listed} skip or repeat a number. {_CHOOSE}")
        return [j for _, j in numbered]
    kept: dict[int, list[str]] = {}
    for j, name in enumerate(names):
        cells = [row.cells[j] for row in body]
        if name in KEYS or (_is_text(cells) if any(cells) else not name):
            continue
        if any(names) and _LABEL.fullmatch(name) and all(map(is_integer, cells)):
            continue
        if _DESIGN.fullmatch(name) and not re.fullmatch(r"X\d+", written[j]):  # X1 is R's default
            raise ValueError(f"column {written[j]!r} names a variable or a constraint. {_CHOOSE}")
        if any(names) and not name:
            raise ValueError(f"column {j + 1} has no name, unlike the others. {_CHOOSE}")
        kept[j] = cells
    if len(kept) < 2:
        raise body[0].error("a set needs two or more objectives, one in each column.")
    integers = [j for j, cells in kept.items() if all(map(is_integer, cells))]
    for j, cells in kept.items():
        # An index that was filtered or sorted no longer counts, but it is still distinct.
        index = j == 0 and integers == [0] and not names[0] and len(set(cells)) == len(cells) > 1
        if len(kept) > 2 and (index or _counts(cells, j == 0)):
            raise body[0].error(
                f"column {j + 1} ({', '.join(cells[:3])}, ...) may be an objective, "
                f"or number the rows or the sets. {_CHOOSE}"
            )
    return list(kept)
