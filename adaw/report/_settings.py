"""What a study's runs were made with, as a table."""

import re
import textwrap
from collections import defaultdict
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from adaw._core.checks import Fields
from adaw._core.variation import OPERATORS
from adaw._shared.files import csv_text, write_atomic
from adaw._shared.stored import DIGESTS
from adaw.report._latex import floats, latex_text
from adaw.report._tables import comment, markdown, markdown_text
from adaw.study._store import Key
from adaw.study.results import Results

WHEN_NONE = {"mutation_rate": "1/n", "neighbours": "max(2, N/10)", "replacements": "max(1, N/100)"}
REPLACED_BY = {"vary": OPERATORS, "update_due": ("period", "freeze")}  # a part of the user's own
CAPTION = "Settings, for n variables and a population of N. Shares of N are rounded down."
WIDTH = 50  # of a cell in LaTeX, in characters


def values_of(settings: Fields, kind: str) -> Fields:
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
        values |= values_of(settings, "algorithm")
        values |= {f"problem's {k}": value for k, value in values_of(settings, "problem").items()}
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
