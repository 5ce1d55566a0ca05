"""The figure of a study's solution sets on one problem."""

from collections.abc import Mapping
from functools import partial
from itertools import cycle
from string import ascii_lowercase
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from adaw._shared.plots import BLUE, GREY, ORANGE, plain, plot_sets
from adaw.study.results import Results


def solution_sets(
    results: Results, problem: str, runs: Mapping[str, int] | None = None, kind: str = "median"
) -> Figure:
    """Draw a run of each algorithm over the problem's reference set, in the user's signs.

    A panel that is left over shows the scores of all runs.

    Parameters
    ----------
    results : Results
        The study.
    problem : str
        One of its problems.
    runs : mapping, optional
        The number of the run to draw, by algorithm. By default, each one's median run.
    kind : str, default "median"
        What the title calls these runs.

    Returns
    -------
    matplotlib.figure.Figure
    """
    names = list(runs or results.algorithms)
    label = results.indicator().label
    signs = results.signs(problem)
    sets = {}
    for letter, name in zip(cycle(ascii_lowercase), names):
        stored = results.runs(problem, name)
        scores = dict(results.from_the_median(problem, name))
        numbers = [runs[name]] if runs else [n for n in scores if stored[n].F is not None]
        title = f"({letter}) {results.labels[name]}"
        F = None
        if numbers and len(stored[numbers[0]].scored):
            F = stored[numbers[0]].scored * signs
            title += ", " if len(title + label) < 24 and len(names) <= 8 else "\n"
            title += f"run {numbers[0]}: {label} {scores[numbers[0]]:#.4g}"
        sets[title] = F
    reference = results.reference(problem)
    return plot_sets(
        sets,
        reference * signs if len(reference) else signs[None],
        title=f"{problem}: the {kind} run of each algorithm",
        columns=2 if len(sets) <= 8 else 3,
        spare=partial(_every_run, results, problem, names),
    )


def _every_run(results: Results, problem: str, names: list[str], ax: Any) -> None:
    """Each run's score as a dot, over its cell's quartiles."""
    indicator = results.indicators[0]
    rows = results.metrics.query("problem == @problem and algorithm in @names")
    rows = rows.dropna(subset=indicator)
    if len(rows):
        looks = {"color": GREY, "showfliers": False, "linewidth": 0.7, "width": 0.7}
        sns.boxplot(rows, x=indicator, y="algorithm", order=names, ax=ax, **looks)
        height = rows["algorithm"].map(names.index) + (rows["run"] * 0.618 % 1 - 0.5) / 2
        colors = np.where(rows["algorithm"] == results.baseline, ORANGE, BLUE)
        ax.scatter(rows[indicator], height, s=5, c=colors, linewidths=0, zorder=3)
        ax.locator_params(axis="x", nbins=3)
        if rows[indicator].max() > 4 * rows[indicator].min() > 0:
            _log_scale(ax)
    ax.set(title="every run", xlabel=results.indicator().label, ylabel="")
    ax.set_yticks(range(len(names)), [plain(results.labels[name]) for name in names])


def _log_scale(ax: Any) -> None:
    """A logarithmic x axis with ordinary numbers on it."""
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=[1] if high > 100 * low else [1, 3]))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("")
