"""A comparison as Markdown, LaTeX and CSV. Names stay text in all three."""

import html
import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaw._shared.files import csv_text, write_atomic
from adaw.report._latex import floats, latex_text
from adaw.study._stats import friedman, standings, tally


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    escaped = re.sub(r"([\\`*_\[\]|~])", r"\\\1", html.escape(text, quote=False))
    return escaped.replace("$", "<span>&#36;</span>")  # or two of them would enclose a formula


def comment(source: str) -> str:
    """A last line for a Markdown file, which says unseen where its numbers come from."""
    return f"\n<!-- Source: {html.escape(source, quote=False)} -->\n"


def markdown(frame: pd.DataFrame, digits: int = 3, *, escape: bool = True) -> str:
    """Any frame as a Markdown table, with its index as the first columns."""

    def text(value: Any) -> str:
        if isinstance(value, bool | np.bool_):
            return "yes" if value else "no"
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:#.{digits}g}".rstrip(".")
        return markdown_text(str(value)) if escape else str(value)

    rows = [[*(name or "" for name in frame.index.names), *frame.columns]]
    for index, *values in frame.itertuples(name=None):
        rows.append([*(index if isinstance(index, tuple) else [index]), *values])
    lines = ["| " + " | ".join(map(text, row)) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]]) + "\n"


def _grid(
    table: pd.DataFrame,
    text: Callable[[str], str],
    bold: str,
    mark: Callable[[str], str],
    holm: bool,
) -> pd.DataFrame:
    """The cells of the table: mean (SD), marked, with any gap in its runs spelt out."""
    column = "verdict_holm" if holm else "verdict"
    signs = _has_signs(table)
    marks = (
        {"better": " +", "worse": " −", "same": " ≈"} if signs else {"better": "†", "worse": "†"}
    )
    underspent = table.attrs["underspent"]

    def cell(row: Any) -> str:
        if not row.expected:  # the study does not run it on this problem
            return ""
        entry = f"{row.mean:.3E}" if row.runs else "no result"
        entry += "" if np.isnan(row.sd) else f" ({row.sd:.1E})"
        notes = marks.get(getattr(row, column), "") + "‡" * bool(row.overspent)
        notes += "§" * ((row.problem, row.algorithm) in underspent)
        entry = (bold % entry if row.best else entry) + mark(notes)
        return entry + (f" ({row.runs} of {row.expected} runs)" * bool(row.runs < row.expected))

    names = table.drop_duplicates("algorithm")
    problems = table["problem"].unique()
    cells = np.reshape([cell(row) for row in table.itertuples()], (-1, len(names))).tolist()
    order = ["better", "worse", "same"] if signs else ["better", "same", "worse"]
    counts = tally(table, column)[order].astype(str).agg("/".join, axis=1)
    cells.append([counts.get(name, "") for name in names["algorithm"]])
    rows: Any = pd.Index([*map(text, problems), "Better/same/worse"], name="Problem")
    if signs:
        ranks = friedman(standings(table, higher_is_better=table.attrs["higher_is_better"])).ranks
        cells.append(
            [f"{ranks[a]:.2f}" if ranks.get(a, np.nan) > 0 else "" for a in names["algorithm"]]
        )
        heads = [(text(name), str(m)) for name, m in map(table.attrs["rows"].get, problems)]
        rows = pd.MultiIndex.from_tuples(
            [*heads, (text("+/−/≈"), ""), ("Mean rank", "")], names=["Problem", "M"]
        )
    return pd.DataFrame(cells, rows, [text(label) for label in names["label"]])


def _has_signs(table: pd.DataFrame) -> bool:
    return table.attrs.get("marks") == "signs"


def _caveats(table: pd.DataFrame, holm: bool) -> Iterator[str]:
    """What a reader could take amiss in the marks."""
    verdict = table["verdict_holm" if holm else "verdict"]
    is_baseline = table["algorithm"] == table.attrs["baseline"]
    runs = int((table["runs"] + table["infeasible"]).max())
    tests = table["p"].count()
    alpha = table.attrs["alpha"]
    if tests and 2 / math.comb(2 * runs, runs) * (tests if holm else 1) >= alpha:
        yield f"With {runs} runs no test can reach {alpha}, so the marks show nothing."
    baseline_best = table["problem"].isin(table["problem"][table["best"] & is_baseline])
    opposed = (table["best"] & (verdict == "worse")) | (baseline_best & (verdict == "better"))
    if opposed.any():
        yield (
            f"On {', '.join(table['problem'][opposed].unique())}, bold and a mark point opposite "
            "ways: bold follows the mean, which a few bad runs can lift, and the test follows the "
            "ranks of all runs."
        )
    if table["overspent"].any():
        yield f"‡ overspent its budget, by up to {table['overspent'].max()} evaluations."
    if underspent := table.attrs.get("underspent"):
        yield f"§ left up to {max(underspent.values())} evaluations of its budget unspent."
    revisions = table.assign(
        revision=[
            table.attrs["revisions"].get(key) for key in zip(table["problem"], table["algorithm"])
        ]
    )
    for (label, number), cells in revisions.dropna(subset="revision").groupby(
        ["label", "revision"]
    ):
        everywhere = len(cells) == table["problem"].nunique()
        yield f"{label} is revision {number:.0f}" + (
            "." if everywhere else f" on {', '.join(cells['problem'])}."
        )


def _caption(table: pd.DataFrame, holm: bool) -> str:
    label = table.attrs["label"]
    higher_is_better = table.attrs["higher_is_better"]
    baseline = table.set_index("algorithm")["label"].to_dict()[table.attrs["baseline"]]
    test = (
        f"the two-sided rank-sum test at {table.attrs['alpha']}"
        + ", after Holm's correction" * holm
    )
    usual = min(filter(None, table["expected"]), default=0)
    sentences = [
        f"{label}, mean (SD) of {usual} runs; "
        f"{'higher' if higher_is_better else 'lower'} is better, and the best is bold.",
        f"+, − and ≈: better than, worse than and not told apart from {baseline}, by {test}."
        if _has_signs(table)
        else f"† differs from {baseline} by {test}. "
        f"The last row counts each column's problems against {baseline}.",
        *_caveats(table, holm),
    ]
    for (name, count), cells in table[table["expected"] > usual].groupby(["label", "expected"]):
        sentences.append(f"{name} has {count} runs on {', '.join(cells['problem'])}.")
    ranked = len(standings(table).dropna())
    if _has_signs(table) and ranked < table["problem"].nunique():
        sentences.append(f"The mean rank is over the {ranked} problems that every column has.")
    if edited := table.attrs.get("edited"):
        sentences.append(f"Edited, and not as shipped: {', '.join(edited)}.")
    if table.attrs.get("is_time"):
        return " ".join([*sentences, "Compiling is left out, and evaluations are included."])
    if (table["runs"] < table["expected"]).any():
        sentences.append(
            "A run that is not counted is missing, or found no feasible design and ranks last."
        )
    if left_out := table.attrs["left_out"]:
        sentences.append(f"Left out, for their many objectives: {', '.join(left_out)}.")
    kinds = table.assign(kind=table["reference"].str.replace(r" \(\d+ points.*", "", regex=True))
    groups = kinds.groupby("kind", sort=False)["problem"].unique()
    sources = [
        f"{kind} ({', '.join(names)})" if len(groups) > 1 else kind
        for kind, names in groups.items()
    ]
    return " ".join([*sentences, f"Reference sets: {'; '.join(sources)}."])


def to_markdown(table: pd.DataFrame, *, holm: bool = False) -> str:
    """The table from `Results.compare`, followed by its caption."""
    grid = _grid(table, markdown_text, "**%s**", str, holm)
    return f"{markdown(grid, escape=False)}\n{markdown_text(_caption(table, holm))}\n"


def to_latex(table: pd.DataFrame, *, holm: bool = False, name: str = "") -> str:
    """The same for LaTeX, labelled tab:NAME. By default, NAME is as in "paper-igd"."""

    def mark(notes: str) -> str:
        return re.sub(r"\$(\\d?dagger)", r"$^\1", latex_text(notes))

    grid = _grid(table, latex_text, r"\textbf{%s}", mark, holm).reset_index(allow_duplicates=True)
    grid = grid.map(lambda cell: re.sub(r"(\d\.\d+E)-(\d\d)", r"\1--\2", cell))
    name = name or f"{table.attrs['study']}-{table.attrs['indicator']}"
    rows = [grid.columns, *grid.to_numpy()]
    return floats(rows, 1 + _has_signs(table), _caption(table, holm), name, table.attrs["source"])


def to_csv(table: pd.DataFrame) -> str:
    """The same with a row a cell, and every statistic."""
    text = {name: table[name].map(csv_text) for name in ("problem", "algorithm", "label")}
    table = table.assign(**text, source=table.attrs["source"])
    return table.to_csv(index=False, lineterminator="\n", float_format="%.10g")


def write_tables(table: pd.DataFrame, folder: Path, name: str, *, holm: bool = False) -> str:
    """Write a comparison as NAME.md, NAME.tex and NAME.csv, unless it is empty.

    Parameters
    ----------
    table : DataFrame
        From `Results.compare` or `Results.annotate`. Its `best` gives the bold, and its `verdict`
        the marks.
    folder : Path
        Where they go.
    name : str
        What they are called.
    holm : bool, default False
        Whether the marks are those of `verdict_holm`.

    Returns
    -------
    str
        The Markdown, with its caption.
    """
    if table.empty:
        return ""
    label = f"{table.attrs['study']}-{name.replace('-table', '')}"
    text = to_markdown(table, holm=holm)
    write_atomic(folder / f"{name}.md", text + comment(table.attrs["source"]))
    write_atomic(folder / f"{name}.tex", to_latex(table, holm=holm, name=label))
    write_atomic(folder / f"{name}.csv", to_csv(table))
    return text
