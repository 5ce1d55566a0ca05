"""What a study's runs were made with: a table of the settings, and scores against each."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from adaw._core.checks import Fields
from adaw._core.variation import OPERATORS
from adaw._shared.files import csv_text, write_atomic
from adaw._shared.plots import panels, plain
from adaw._shared.stored import DIGESTS
from adaw.report._charts import line_styles, log_axis, with_legend
from adaw.report._latex import floats, latex_text
from adaw.report._tables import comment, markdown, markdown_text
from adaw.study._store import Key
from adaw.study.results import Results

WHEN_NONE = {"mutation_rate": "1/n", "neighbours": "max(2, N/10)", "replacements": "max(1, N/100)"}
REPLACED_BY = {"vary": OPERATORS, "update_due": ("period", "freeze")}  # a part of the user's own
CAPTION = "Settings, for n variables and a population of N. Shares of N are rounded down."
WIDTH = 50  # of a cell in LaTeX, in characters


def _values(settings: Fields, kind: str) -> Fields:
    """What a cell's settings say of its problem, or of its algorithm."""
    about = settings.get(kind, {})  # an imported cell says little
    values = {kind: about.get("use"), **about.get("parameters", {})}
    if kind == "problem":
        return values | {"n_obj": about.get("n_obj")}
    values |= {key: settings.get(key) for key in ("population", "evaluations")}
    if "crossover_rate" in values:  # it is one of ours
        values["batch_size"] = settings["batch_size"]
    unused = [key for part in REPLACED_BY.keys() & values for key in REPLACED_BY[part]]
    return {key: value for key, value in values.items() if key not in (*DIGESTS, *unused)}


def settings_table(results: Results) -> pd.DataFrame:
    """A row for each value of each setting, and where it applies."""
    cells: dict[Any, set[Key]] = defaultdict(set)
    for key, settings in results.settings.items():
        values = {"runs": results.n_runs, "seed": settings.get("seed")}
        values |= _values(settings, "algorithm")
        values |= {f"problem's {k}": value for k, value in _values(settings, "problem").items()}
        del values["algorithm"], values["problem's problem"]
        for name, value in values.items():
            if shown := WHEN_NONE.get(name) if value is None else str(value):
                cells[name, shown].add(key)
    rows = [(*setting, _where(results, keys)) for setting, keys in cells.items()]
    table = pd.DataFrame(rows, columns=["Setting", "Value", "For"]).set_index("Setting")
    return table.loc[table.index.unique()]


def _where(results: Results, keys: set[Key]) -> str:
    """Some cells in the fewest words: all, whole problems, grids or algorithms, or one by one."""
    chosen: list[Any] = []
    others: list[Any] = []
    for key in results.settings:
        problem, algorithm = key
        label = results.labels[algorithm]
        grid = re.sub(r"(?<=.)\[.*=.*", "[...]", label)
        side = chosen if key in keys else others
        side.append(["all", problem, grid, label, f"{label} on {problem}"])
    for way, names in enumerate(zip(*chosen)):
        if {other[way] for other in others}.isdisjoint(names):
            break
    return ", ".join(dict.fromkeys(names))


def write_settings(results: Results, folder: Path) -> None:
    """Write that table as settings-table.md, .tex and .csv."""
    table = settings_table(results).reset_index()
    rows = [list(table)]
    for cells in table.to_numpy():
        lines = zip_longest(*(textwrap.wrap(cell, WIDTH) for cell in cells), fillvalue="")
        rows += [list(map(latex_text, line)) for line in lines]
    sheet = table.map(csv_text).assign(source=results.source)
    files = {
        "md": f"{markdown(table.map(markdown_text))}\n{CAPTION}\n{comment(results.source)}",
        "tex": floats(rows, 0, CAPTION, f"{results.name}-settings", results.source),
        "csv": sheet.to_csv(index=False, lineterminator="\n"),
    }
    for ending, text in files.items():
        write_atomic(folder / f"settings-table.{ending}", text)


def grids(results: Results, indicator: str | None = None) -> Iterator[tuple[str, Figure]]:
    """For each parameter in which some entries differ, and in nothing else: scores against it."""
    indicator = indicator or results.indicators[0]
    for kind in ("algorithm", "problem"):
        found = {key: _values(settings, kind) for key, settings in results.settings.items()}
        for parameter in dict.fromkeys(name for values in found.values() for name in values):
            if parameter != kind and (lines := _lines(results, found, kind, parameter)):
                yield parameter, _against(results, lines, parameter, indicator)


def _lines(
    results: Results, found: dict[Key, Fields], kind: str, parameter: str
) -> dict[Key, Fields]:
    """For each panel and line, the cell that has each value of the parameter."""
    side = ["problem", "algorithm"].index(kind)
    groups: Any = defaultdict(dict)
    for key, values in found.items():
        if (value := values.get(parameter)) is not None:
            others = sorted((name, str(v)) for name, v in values.items() if name != parameter)
            if type(value) not in (int, float):
                value = str(value)
            groups[key[1 - side], *others].setdefault(value, key)
    lines = {}
    for cells in groups.values():
        if len(cells) > 1:
            names = zip(*((problem, results.labels[name]) for problem, name in cells.values()))
            panel, line = map(_shared_name, names)
            lines[panel, line] = cells
    return lines


def _shared_name(names: Sequence[str]) -> str:
    """Their common name, with a star for each word in which they differ: "adaw[period=*]"."""
    words = [re.split(r"([][ ,=]|-[MD])", name) for name in names]
    longest = max(map(len, words))
    alike = zip(*(each for each in words if len(each) == longest))
    return "".join(each[0] if len(set(each)) == 1 else "*" for each in alike)


def _against(results: Results, lines: dict[Key, Fields], parameter: str, indicator: str) -> Figure:
    scores = results.metrics.groupby(["problem", "algorithm"])[indicator]
    quartiles = scores.quantile([0.25, 0.5, 0.75]).unstack()
    titles = list(dict.fromkeys(panel for panel, _ in lines))
    axes = dict(zip(titles, panels(len(titles), 3, 1.8 if len(titles) > 1 else 2.8)))
    styles = line_styles(dict.fromkeys(line for _, line in lines), main="")
    legend = {}
    for (panel, line), cells in lines.items():
        ax = axes[panel]
        x: Any = list(cells)
        is_numeric = all(isinstance(value, Real) for value in x)
        if is_numeric:
            x.sort()
        low, median, high = quartiles.reindex([cells[value] for value in x]).to_numpy().T
        if not is_numeric:
            x = list(map(plain, x))
        spread = [median - low, high - median]
        legend[plain(line)] = ax.errorbar(x, median, spread, marker="o", ms=3, **styles[line])
        if is_numeric and x[-1] >= 10 * x[0] > 0:
            log_axis(ax.xaxis)
        ticks = {value for key in lines if key[0] == panel for value in lines[key]}
        if len(ticks) <= 5 and not any(isinstance(value, str) for value in ticks):
            ax.set_xticks(sorted(ticks))
        label = results.indicator(indicator).label
        ax.set(title=plain(panel), xlabel=plain(parameter), ylabel=plain(label))
    return with_legend(ax.figure, legend, "median and quartiles")
