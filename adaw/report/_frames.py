"""A study's scores along its runs and along its grids, as frames that seaborn can draw."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from adaw.report._settings import values_of
from adaw.study.results import NAMES, Results


def traces(results: Results) -> pd.DataFrame:
    """The IGD of every run along the way, for a study with a `trace`.

    Parameters
    ----------
    results : Results
        The study.

    Returns
    -------
    DataFrame
        A row for each `problem`, `algorithm`, run and number of `evaluations`, with the `igd`.
        A cell's runs are interpolated to the evaluations of its first.
    """
    rows = []
    for key in results.cells:
        records = (run.record for run in results.runs(*key).values())
        found = [np.array(record["trace"], float).T for record in records if "trace" in record]
        for trace in found:
            spent = found[0][0]
            rows += [(*key, *point) for point in zip(spent, np.interp(spent, *trace))]
    return pd.DataFrame(rows, columns=[*NAMES, "evaluations", "igd"])


def grids(results: Results) -> Iterator[tuple[str, pd.DataFrame]]:
    """The scores against each parameter in which some entries differ, and in nothing else.

    Parameters
    ----------
    results : Results
        The study.

    Yields
    ------
    parameter : str
        Its name.
    frame : DataFrame
        Rows of `results.metrics`, with the parameter's `value`. The `problem` and the `algorithm`
        have a star for what varies, as in "adaw[period=*]".
    """
    lines: Any = defaultdict(lambda: defaultdict(dict))
    for key, settings in results.settings.items():
        for kind, partner in zip(NAMES, reversed(key)):
            values = values_of(settings, kind)
            for parameter, value in values.items():
                if parameter != kind and value is not None:
                    others = str(sorted((values | {parameter: ""}).items()))
                    if type(value) not in (int, float):
                        value = str(value)
                    lines[parameter][partner, others].setdefault(value, key)
    for parameter, found in lines.items():
        if frames := [_line(results, cells) for cells in found.values() if len(cells) > 1]:
            yield parameter, pd.concat(frames, ignore_index=True)


def _line(results: Results, cells: dict[Any, Any]) -> pd.DataFrame:
    frame = pd.concat(results._by_cell[key].assign(value=value) for value, key in cells.items())
    problems, algorithms = zip(*cells.values())
    labels = map(results.labels.__getitem__, algorithms)
    return frame.assign(problem=_shared_name(problems), algorithm=_shared_name(labels))


def _shared_name(names: Iterable[str]) -> str:
    """Their common name, with a star for each word in which they differ."""
    words = [re.split(r"([][ ,=]|-[MD])", name) for name in names]
    longest = max(map(len, words))
    alike = zip(*(each for each in words if len(each) == longest))
    return "".join(each[0] if len(set(each)) == 1 else "*" for each in alike)
