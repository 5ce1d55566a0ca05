"""Figures of a study's results."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from itertools import cycle, product
from string import ascii_lowercase
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from adaw._core.checks import Fields
from adaw._shared.plots import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, panels, plain, plot_sets
from adaw.study.results import Results

# These are apart for the colour-blind.
LINES = BLUE, ORANGE, GREEN, "#b450a0", "#56b4e9", "#c9b400", "#7f7f7f"
STEPS = {100: [1], 20: [1, 3], 5: [1, 2, 5]}  # the ticks of a decade, by the axis's least range


def log_axis(axis: Any) -> None:
    """A logarithmic axis with ordinary numbers on it."""
    axis.axes.set(**{f"{axis.axis_name}scale": "log"})
    low, high = axis.get_view_interval()
    steps = next((STEPS[ratio] for ratio in STEPS if high > ratio * low), None)
    axis.set_major_locator(LogLocator(subs=steps) if steps else MaxNLocator(4))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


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
    indicator = results.indicators[0]
    label = results.indicator().label
    signs = results.signs(problem)
    sets = {}
    for letter, name in zip(cycle(ascii_lowercase), names):
        stored = results.runs(problem, name)
        scores = dict(results.from_the_median(problem, name, indicator))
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
        spare=partial(_every_run, results, problem, names, indicator, "every run"),
    )


def distributions(results: Results, indicator: str | None = None) -> Figure:
    """Every run's score as a dot over its cell's quartiles, with a panel a problem."""
    indicator = indicator or results.indicators[0]
    names = results.algorithms
    axes = panels(len(results.problems), 3, 0.65 + 0.15 * len(names), sharey=True)
    axes[0].figure.set_figwidth(PAGE_WIDTH)
    for problem, ax in zip(results.problems, axes):
        _every_run(results, problem, names, indicator, problem, ax)
    return ax.figure


def _every_run(
    results: Results, problem: str, names: list[str], indicator: str, title: str, ax: Any
) -> None:
    rows = results.metrics[results.metrics["algorithm"].isin(names)]
    rows = rows[rows["problem"] == problem].dropna(subset=indicator)
    if len(rows):
        sns.boxplot(
            rows,
            x=indicator,
            y="algorithm",
            order=names,
            ax=ax,
            color=GREY,
            showfliers=False,
            linewidth=0.7,
            width=0.7,
        )
        height = rows["algorithm"].map(names.index) + (rows["run"] * 0.618 % 1 - 0.5) / 2
        colors = np.where(rows["algorithm"] == results.baseline, ORANGE, BLUE)
        ax.scatter(rows[indicator], height, s=5, c=colors, linewidths=0, zorder=3)
        ax.locator_params(axis="x", nbins=3)
        if rows[indicator].max() > 4 * rows[indicator].min() > 0:
            log_axis(ax.xaxis)
    ax.set(title=plain(title), xlabel=results.indicator(indicator).label, ylabel="")
    ax.set_yticks(range(len(names)), [plain(results.labels[name]) for name in names])


def mean_ranks(ranks: pd.Series, critical_difference: float) -> Figure:
    """Draw mean ranks, with bars that overlap unless two differ significantly.

    Parameters
    ----------
    ranks : Series
        The mean rank of each algorithm, by its label.
    critical_difference : float
        The length of a bar, or NaN for none.

    Returns
    -------
    matplotlib.figure.Figure
    """
    figure, ax = plt.subplots(figsize=(6, 0.9 + 0.3 * len(ranks)))
    rows = range(len(ranks))
    half = np.nan_to_num(critical_difference / 2)
    ax.errorbar(ranks, rows, xerr=half, fmt="o", color=BLUE, ecolor=GREY, elinewidth=5)
    for row, rank in enumerate(ranks):
        ax.annotate(f"{rank:.2f}", (rank, row), (0, 5), textcoords="offset points", ha="center")
    ax.set_yticks(rows, map(plain, ranks.index))
    ax.set(xlabel="mean rank; 1 is best", ylim=(len(rows) - 0.5, -0.8))
    return figure


def convergence(results: Results, algorithms: Sequence[str] | None = None) -> Figure | None:
    """Draw the median IGD and its quartiles against evaluations, for the problems with a `trace`.

    By default it has the algorithms of the main table. The baseline is always there.
    Without a trace of any of them, there is no figure.
    """
    algorithms = algorithms or results.algorithms
    names = dict.fromkeys([*algorithms, results.baseline])
    traces = {
        key: [run.record["trace"] for run in results.runs(*key).values() if "trace" in run.record]
        for key in results.cells
        if key[1] in names
    }
    problems = list(dict.fromkeys(problem for (problem, _), found in traces.items() if found))
    if not any(traces[key] for key in traces if key[1] in algorithms):
        return None
    axes = panels(len(problems), 3, 1.8 if len(problems) > 1 else 2.8)
    legend = {}
    for problem, ax in zip(problems, axes):
        for name, style in line_styles(names, results.baseline).items():
            if found := [np.array(trace, float) for trace in traces.get((problem, name), [])]:
                spent = found[0][:, 0]
                aligned = [np.interp(spent, *trace.T) for trace in found]
                low, median, high = np.percentile(aligned, [25, 50, 75], axis=0)
                legend[plain(results.labels[name])] = ax.plot(spent / 1000, median, **style)[0]
                ax.fill_between(spent / 1000, low, high, color=style["color"], alpha=0.18, lw=0)
        ax.set(title=plain(problem), xlabel="evaluations (thousands)", ylabel="IGD")
        log_axis(ax.yaxis)
    return with_legend(ax.figure, legend)


def with_legend(figure: Figure, legend: Fields, title: str | None = None) -> Figure:
    """The figure, grown to hold a legend below it, in as many columns as its labels allow."""
    inches = 0.55 + 0.07 * max(map(len, legend))  # of a column
    columns = max(1, int(figure.get_figwidth() / inches))
    figure.set_figheight(figure.get_figheight() + 0.17 * ((len(legend) - 1) // columns))
    figure.legend(legend.values(), legend, title=title, loc="outside lower center", ncols=columns)
    return figure


def line_styles(names: Iterable[str], main: str) -> dict[str, Fields]:
    """Black for the main one, and for the others each colour solid, then dashed, then dotted."""
    others = cycle(product(("-", "--", ":"), LINES))
    styles: dict[str, Fields] = {}
    for name in names:
        if name == main:
            styles[name] = {"color": "black", "ls": "-", "lw": 1.5}
        else:
            dashes, color = next(others)
            styles[name] = {"color": color, "ls": dashes, "lw": 1.0}
    return styles
