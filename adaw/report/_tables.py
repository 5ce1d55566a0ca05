"""A comparison as Markdown, LaTeX and CSV. Names stay text in all three."""

import html
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adaw._shared.files import csv_text, write_atomic
from adaw.report._latex import floats, latex_text
from adaw.study._stats import standings

# Each verdict's mark, in the order in which the last row counts them.
SIGNS = {"better": " +", "worse": " −", "same": " ≈"}
DAGGERS = {"better": "†", "same": "", "worse": "†"}


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    escaped = re.sub(r"([\\`*_\[\]|~])", r"\\\1", html.escape(text, quote=False))
    return escaped.replace("$", "<span>&#36;</span>")  # or two of them would enclose a formula


class Style(NamedTuple):
    """How a format writes the cells of a table."""

    text: Callable[[str], str]
    bold: str
    minus: str  # in an exponent
    marks: dict[int, str]


MARKDOWN = Style(markdown_text, "**%s**", "-", {})
LATEX = Style(
    latex_text,
    r"\textbf{%s}",
    "--",
    str.maketrans({"†": r"$^\dagger$", "‡": r"$^\ddagger$", "−": "$-$", "≈": r"$\approx$"}),
)


def comment(source: str) -> str:
    """A last line for a Markdown file, which says unseen where its numbers come from."""
    return f"\n<!-- Source: {html.escape(source, quote=False)} -->\n"


def markdown(cells: pd.DataFrame) -> str:
    """A frame of escaped text as a Markdown table."""
    head, *body = (f"| {' | '.join(row)} |\n" for row in [cells.columns, *cells.to_numpy()])
    return head + "|" + "---|" * len(cells.columns) + "\n" + "".join(body)


def _grid(table: pd.DataFrame, style: Style, holm: bool) -> pd.DataFrame:
    """The cells of the table: mean (SD), marked, with any gap in its runs spelt out."""
    column = "verdict_holm" if holm else "verdict"
    marks = SIGNS if _has_signs(table) else DAGGERS

    def cell(row: Any) -> str:
        if not row.expected:  # the study does not run it on this problem
            return ""
        entry = f"{row.mean:.3E}" if row.runs else "no result"
        if not np.isnan(row.sd):
            entry += f" ({row.sd:.1E})"
        entry = entry.replace("E-", f"E{style.minus}")
        if row.best:
            entry = style.bold % entry
        notes = marks.get(getattr(row, column), "")
        if row.overspent:
            notes += "‡"
        if (row.problem, row.algorithm) in table.attrs["underspent"]:
            notes += "§"
        entry += notes.translate(style.marks)
        if row.runs < row.expected:
            entry += f" ({row.runs} of {row.expected} runs)"
        return entry

    def tally(verdicts: pd.Series) -> str:
        return "/".join(str(sum(verdicts == key)) for key in marks) if any(verdicts) else ""

    columns = table.groupby("algorithm", sort=False)
    problems = table["problem"].unique()
    cells = np.reshape(list(map(cell, table.itertuples())), (-1, len(columns))).tolist()
    cells.append(columns[column].agg(tally))
    if _has_signs(table):
        ranks = standings(table, table.attrs["higher_is_better"]).dropna().mean().dropna()
        cells.append(ranks.map("{:.2f}".format).reindex(cells[-1].index, fill_value=""))
        headings = ["Problem", "M"]
        heads: list[Any] = [(name, str(m)) for name, m in map(table.attrs["rows"].get, problems)]
        heads += [("+/−/≈", ""), ("Mean rank", "")]
    else:
        headings = ["Problem"]
        heads = [[name] for name in [*problems, "Better/same/worse"]]
    rows = [[*map(style.text, head), *row] for head, row in zip(heads, cells)]
    return pd.DataFrame(rows, columns=[*headings, *map(style.text, columns["label"].first())])


def _has_signs(table: pd.DataFrame) -> bool:
    return table.attrs["marks"] == "signs"


def _caveats(table: pd.DataFrame, holm: bool) -> Iterator[str]:
    """What a reader could take amiss in the marks."""
    verdict = table["verdict_holm" if holm else "verdict"]
    baselines = table[table["algorithm"] == table.attrs["baseline"]].set_index("problem")
    runs = int((table["runs"] + table["infeasible"]).max())
    tests = table["p"].count()
    alpha = table.attrs["alpha"]
    if tests and 2 / math.comb(2 * runs, runs) * (tests if holm else 1) >= alpha:
        yield f"With {runs} runs no test can reach {alpha}, so the marks show nothing."
    lead = table["problem"].map(baselines["mean"]) - table["mean"]
    if table.attrs["higher_is_better"]:
        lead = -lead
    opposed = table[verdict.map({"better": 1, "worse": -1}) * lead < 0]
    if len(opposed):
        yield (
            f"For {', '.join(opposed['label'] + ' on ' + opposed['problem'])}, the means and the "
            "test point opposite ways: a few bad runs can move a mean, and the test follows the "
            "ranks of all runs."
        )
    if table["overspent"].any():
        yield f"‡ overspent its budget, by up to {table['overspent'].max()} evaluations."
    if underspent := table.attrs["underspent"]:
        yield f"§ left up to {max(underspent.values())} evaluations of its budget unspent."
    revised = defaultdict(list)
    for row in table.itertuples():
        if number := table.attrs["revisions"].get((row.problem, row.algorithm)):
            revised[row.label, number].append(row.problem)
    for (label, number), problems in sorted(revised.items()):
        where = "" if len(problems) == table["problem"].nunique() else f" on {', '.join(problems)}"
        yield f"{label} is revision {number}{where}."


def _caption(table: pd.DataFrame, holm: bool) -> Iterator[str]:
    """Its sentences."""
    about = table.attrs
    baseline = dict(zip(table["algorithm"], table["label"]))[about["baseline"]]
    usual = min(filter(None, table["expected"]), default=0)
    yield f"{about['label']}, mean (SD) of {usual} runs;"
    yield f"{'higher' if about['higher_is_better'] else 'lower'} is better, and the best is bold."
    test = f"the two-sided rank-sum test at {about['alpha']}"
    if holm:
        test += ", after Holm's correction"
    if _has_signs(table):
        yield f"+, − and ≈: better than, worse than and not told apart from {baseline}, by {test}."
    else:
        yield f"† differs from {baseline} by {test}."
        yield f"The last row counts each column's problems against {baseline}."
    yield from _caveats(table, holm)
    for (name, count), cells in table[table["expected"] > usual].groupby(["label", "expected"]):
        yield f"{name} has {count} runs on {', '.join(cells['problem'])}."
    ranked = len(standings(table).dropna())
    if _has_signs(table) and ranked < table["problem"].nunique():
        yield f"The mean rank is over the {ranked} problems that every column has."
    if about["edited"]:
        yield f"Edited, and not as shipped: {', '.join(about['edited'])}."
    if about["is_time"]:
        yield "Compiling is left out, and evaluations are included."
        return
    if (table["runs"] < table["expected"]).any():
        yield "A run that is not counted is missing, or found no feasible design and ranks last."
    if about["left_out"]:
        yield f"Left out, for their many objectives: {', '.join(about['left_out'])}."
    kinds = table["reference"].str.replace(r" \(\d+ points.*", "", regex=True)
    groups = table["problem"].groupby(kinds.to_numpy(), sort=False).unique()
    sources = [f"{kind} ({', '.join(names)})" for kind, names in groups.items()]
    yield f"Reference sets: {'; '.join(sources if len(groups) > 1 else groups.index)}."


def to_markdown(table: pd.DataFrame, *, holm: bool = False) -> str:
    """The table from `Results.compare`, followed by its caption."""
    caption = " ".join(_caption(table, holm))
    return f"{markdown(_grid(table, MARKDOWN, holm))}\n{markdown_text(caption)}\n"


def to_latex(table: pd.DataFrame, name: str, *, holm: bool = False) -> str:
    """The same for LaTeX, labelled tab:NAME."""
    grid = _grid(table, LATEX, holm)
    caption = " ".join(_caption(table, holm))
    rows = [grid.columns, *grid.to_numpy()]
    return floats(rows, 1 + _has_signs(table), caption, name, table.attrs["source"])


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
    write_atomic(folder / f"{name}.tex", to_latex(table, label, holm=holm))
    write_atomic(folder / f"{name}.csv", to_csv(table))
    return text
