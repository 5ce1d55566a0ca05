"""An entry of a study that lists several values stands for one entry with each."""

import json
import re
from collections.abc import Iterator
from itertools import product

from adaw._core.checks import Fields
from adaw.algorithms import ALGORITHMS

SIZES = {"n_obj": "M", "n_var": "D"}  # as the field abbreviates them


def expand(item: Fields) -> Iterator[tuple[Fields, Fields]]:
    """The entry with each combination of its lists' values, and that combination.

    The lists are n_obj, n_var, those in `grid`, and any parameters of a built-in algorithm. The
    parameters of the user's own code may be lists in their own right.
    """
    item = dict(item)
    parameters = item.get("parameters", {})
    grid = {key: item.pop(key) for key in SIZES if isinstance(item.get(key), list)}
    if str(item.get("use", item.get("name"))).lower() in ALGORITHMS:
        grid |= {key: value for key, value in parameters.items() if isinstance(value, list)}
    grid |= item.pop("grid", {})
    for key, values in grid.items():
        if not (isinstance(values, list) and values):
            raise ValueError(f"A grid needs a list of values for {key}, not {values!r}.")
    for values in product(*grid.values()):
        point = dict(zip(grid, values))
        yield item | {"parameters": parameters | point}, point


def point_name(name: str, point: Fields) -> str:
    """As in "MaF1-M5" and "adaw[period=0.1]"."""
    others = []
    for key, value in point.items():
        if key in SIZES:
            name += f"-{SIZES[key]}{value}"
        else:
            others.append(f"{key}={value}")
    if others:
        return f"{name}[{', '.join(others)}]"
    return name


def from_name(item: Fields) -> Fields:
    """An entry whose `use` is as in "adaw[period=0.1, freeze=0]", with those as its parameters."""
    use = item.get("use")
    match = isinstance(use, str) and re.fullmatch(r"([^[]+)\[(.*=.*)]", use.strip())
    if not match:
        return item
    point = {}
    for pair in match[2].split(","):
        key, _, text = map(str.strip, pair.partition("="))
        try:
            point[key] = json.loads(text.lower())
        except ValueError:
            point[key] = float(text) if re.fullmatch(r"\.\d+", text) else text.strip("'\"")
    return {
        "name": point_name(match[1], point),
        **item,
        "use": match[1],
        "parameters": point | item.get("parameters", {}),
    }
