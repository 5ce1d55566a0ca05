"""A comparison as Markdown, LaTeX and CSV. Names stay text in all three."""

import html
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaw.files import csv_text, write_atomic
from adaw.indicators import INDICATORS
from adaw.stats import ALPHA, tally

_LATEX = {
    **{char: "\\" + char for char in "&%$#_{}"},
    **{char: "{" + char + "}" for char in "[]*`"},  # special after a line break, or in ligatures
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"},
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_LATEX |= {chr(ord("α") + i): f"$\\{name}$" for i, name in enumerate(_GREEK.split())}


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text).replace("--", "-{}-")


def markdown_text(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|~])", r"\\\1", html.escape(text, quote=False))
    return escaped.replace("$", "<span>&#36;</span>")  # or two of them would enclose a formula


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
    marks: Mapping[str, str],
    holm: bool,
) -> pd.DataFrame:
    """The cells of the table: mean (SD), marked, with any gap in its runs spelt out."""
    column = "verdict_holm" if holm else "verdict"

    def cell(row: Any) -> str:
        entry = f"{row.mean:.3E}" if row.runs else "no result"
        entry += "" if np.isnan(row.sd) else f" ({row.sd:.1E})"
        entry = (bold % entry if row.best else entry) + marks.get(getattr(row, column), "")
        entry += marks["overspent"] * bool(row.overspent)
        return entry + (f" ({row.runs} of {row.expected} runs)" * bool(row.runs < row.expected))

    names = table.drop_duplicates("algorithm")
    cells = np.reshape([cell(row) for row in table.itertuples()], (-1, len(names)))
    rows = pd.Index([text(name) for name in table["problem"].unique()], name="Problem")
    grid = pd.DataFrame(cells, rows, [text(label) for label in names["label"]])
    counts = names["algorithm"].map(tally(table)[column]).fillna("")
    last = pd.Index(["Better/same/worse"], name="Problem")
    return pd.concat([grid, pd.DataFrame([counts.tolist()], last, grid.columns)])


def _caption(table: pd.DataFrame, holm: bool) -> str:
    """With † and ‡ for the marks."""
    indicator = INDICATORS[table.attrs["indicator"]]
    baseline = table.set_index("algorithm")["label"].to_dict()[table.attrs["baseline"]]
    sentences = [
        f"{indicator.label}, mean (SD) of {table['expected'].min()} runs; "
        f"{'higher' if indicator.higher_is_better else 'lower'} is better, and the best is bold.",
        f"† differs from {baseline} by the two-sided rank-sum test at {ALPHA}"
        + (", after Holm's correction." if holm else ".")
        + f" The last row counts each column's problems against {baseline}.",
    ]
    if table["overspent"].any():
        sentences.append(
            f"‡ overspent its budget, by up to {table['overspent'].max()} evaluations."
        )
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
    marks = {"better": "†", "worse": "†", "overspent": "‡"}
    grid = _grid(table, markdown_text, "**%s**", marks, holm)
    return f"{markdown(grid, escape=False)}\n{markdown_text(_caption(table, holm))}\n"


def to_latex(table: pd.DataFrame, *, holm: bool = False) -> str:
    r"""The same as a float to `\input`. It needs booktabs and graphicx, and shrinks to fit."""
    marks = {"better": r"$^\dagger$", "worse": r"$^\dagger$", "overspent": r"$^\ddagger$"}
    grid = _grid(table, latex_text, r"\textbf{%s}", marks, holm).reset_index(allow_duplicates=True)
    grid = grid.map(lambda cell: re.sub(r"(\d\.\d+E)-(\d\d)", r"\1--\2", cell))
    head, *body, foot = (" & ".join(row) + r" \\" for row in [grid.columns, *grid.to_numpy()])
    caption = latex_text(_caption(table, holm))
    caption = caption.replace("†", r"$\dagger$").replace("‡", r"$\ddagger$")
    lines = [
        *(r"% Needs \usepackage{booktabs,graphicx}", r"\begin{table}", r"\centering"),
        rf"\caption{{{caption}}}",
        r"\medskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{'l' * grid.shape[1]}}}",
        *(r"\toprule", head, r"\midrule", *body, r"\midrule", foot, r"\bottomrule"),
        *(r"\end{tabular}}", r"\end{table}"),
    ]
    return "\n".join(lines) + "\n"


def to_csv(table: pd.DataFrame) -> str:
    """The same with a row a cell, and every statistic."""
    text = {name: table[name].map(csv_text) for name in ("problem", "algorithm", "label")}
    return table.assign(**text).to_csv(index=False, lineterminator="\n", float_format="%.10g")


def write_tables(table: pd.DataFrame, folder: Path, name: str, *, holm: bool = False) -> None:
    """Write name.md, name.tex and name.csv, unless the indicator applies to no problem."""
    if table.empty:
        return
    write_atomic(folder / f"{name}.md", to_markdown(table, holm=holm))
    write_atomic(folder / f"{name}.tex", to_latex(table, holm=holm))
    write_atomic(folder / f"{name}.csv", to_csv(table))
