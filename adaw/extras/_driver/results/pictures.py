"""Pictures of a run's trials, to decide by: the front in blue, and the other trials in grey."""

from functools import partial
from itertools import combinations
from typing import Any

import matplotlib.pyplot as plt
import moocore
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from adaw._core.checks import Array
from adaw._core.geometry import normalised, spans
from adaw._shared.plots import BLUE, GREY, ORANGE, PAGE_WIDTH, plain
from adaw.extras._driver.results.frames import numbered
from adaw.extras._driver.results.record import Trials
from adaw.extras._driver.space.variables import Choice, Integer, Variables
from adaw.indicators import CORNER, MOST_OBJECTIVES

MOST_PANELS = 45
MOMENTS = 60  # at which the hypervolume is measured
MARGIN = 1.0  # an axis shows trials up to this many of the front's ranges beyond it


class Pictures:
    """The figures of one record."""

    def __init__(
        self, trials: Trials, signs: Array, variables: Variables | None, objectives: list[str]
    ) -> None:
        self.trials = trials.take(np.argsort(trials.number))
        self.front = self.trials.front_rows()
        if not len(self.front):
            raise ValueError("No evaluation has succeeded, so there is nothing to draw.")
        self.signs = signs
        self.named = variables or {}
        self.F = self.trials.F * signs
        self.objectives = list(map(plain, objectives))
        self.admissible = self.trials.V[self.front[0]] == self.trials.V  # as a rule, feasible

    def progress(self) -> Figure:
        """See `Result.plot_progress`."""
        count = self.trials.number + 1  # earlier trials stand left of 0
        with_volume = len(self.signs) <= MOST_OBJECTIVES
        axes = _panels(len(self.signs) + with_volume)
        if with_volume:
            early = np.geomspace(1, len(count), MOMENTS).round().astype(int)
            moments = np.union1d(early, np.linspace(1, len(count), MOMENTS, dtype=int))
            volumes = self._volumes(moments)
            axes[0].step(count[moments - 1], volumes / volumes[-1], where="post", color=BLUE)
            axes[0].set(xlabel="evaluations", ylabel="hypervolume / final", ylim=(0, 1.03))
        for j, ax in enumerate(axes[with_volume:]):
            self._scatter(ax, count, self.F[:, j])
            best = np.fmin.accumulate(np.where(self.admissible, self.trials.F[:, j], np.nan))
            ax.step(
                count, best * self.signs[j], where="post", color=ORANGE, lw=1, label="best so far"
            )
            ax.set(xlabel="evaluations", ylabel=self.objectives[j], ylim=self._limits(j))
        return self._finished(axes)

    def _volumes(self, moments: Array) -> Array:
        """The hypervolume of the first trials, with the final front scaled to the unit box."""
        scaled = normalised(self.trials.F, by=self.trials.F[self.front])
        best = scaled[:0]
        volumes = []
        for start, stop in zip([0, *moments], moments):
            best = np.vstack([best, scaled[start:stop][self.admissible[start:stop]]])
            volume = 0.0
            if len(best):
                best = best[moocore.is_nondominated(best)]
                volume = moocore.hypervolume(best, ref=CORNER)
            volumes.append(volume)
        return np.array(volumes)

    def pairs(self) -> Figure:
        """See `Result.plot_pairs`."""
        pairs = list(combinations(range(len(self.signs)), 2))
        axes = _panels(len(pairs), "pairs of objectives")
        for (i, j), ax in zip(pairs, axes):
            self._scatter(ax, self.F[:, i], self.F[:, j])
            ax.set(xlabel=self.objectives[i], xlim=self._limits(i))
            ax.set(ylabel=self.objectives[j], ylim=self._limits(j))
        return self._finished(axes)

    def variables(self, along: int) -> Figure:
        """See `Result.plot_variables`."""
        names = list(self.named or numbered("x", self.trials.X.shape[1]))
        axes = _panels(len(names), "variables")
        for name, values, ax in zip(names, self.trials.X.T, axes):
            self._scatter(ax, self.F[:, along], values)
            ax.set(xlabel=self.objectives[along], xlim=self._limits(along), ylabel=plain(name))
            variable = self.named.get(name)
            if isinstance(variable, Choice):
                ax.set_yticks(range(len(variable.labels)), map(plain, variable.labels))
                ax.set_ylim(-0.5, len(variable.labels) - 0.5)
            elif variable is not None and variable.log:
                ax.set_yscale("log")
            elif isinstance(variable, Integer):
                ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        return self._finished(axes)

    def _scatter(self, ax: Any, x: Array, y: Array) -> None:
        draw = partial(ax.scatter, s=7, color=GREY, linewidths=0, rasterized=True)
        draw(x[self.admissible], y[self.admissible], label="other trials")
        if (violating := ~self.admissible & ~np.isnan(self.trials.V)).any():
            draw(
                x[violating], y[violating], marker="x", linewidths=0.4, zorder=0, label="infeasible"
            )
        draw(x[self.front], y[self.front], s=9, color=BLUE, label="front")

    def _limits(self, j: int) -> tuple[float, float]:
        """One penalty of 1e6 is not to squeeze the front into a corner."""
        front = self.F[self.front, j]
        values = self.F[:, j]
        reach = MARGIN * (np.ptp(front) or np.inf)
        shown = values[(values >= front.min() - reach) & (values <= front.max() + reach)]
        pad = 0.05 * spans(shown)
        return shown.min() - pad, shown.max() + pad

    def _finished(self, axes: list[Any]) -> Figure:
        entries = axes[-1].get_legend_handles_labels()
        axes[0].figure.legend(
            *entries, loc="outside lower center", ncols=4, frameon=False, markerscale=2
        )
        return axes[0].figure


def _panels(count: int, what: str = "") -> list[Any]:
    """The axes of a new figure. Too many panels are refused if `what` they show is given."""
    if what and count > MOST_PANELS:
        raise ValueError(f"{count} {what} are too many for a figure: draw some from trials().")
    columns = 2 if count == 4 else min(3, count)
    rows = -(-count // columns)
    height = 3.7 if count == 1 else 2.2 * rows + 0.3
    figure = plt.figure(figsize=(PAGE_WIDTH, height), layout="constrained")
    return [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
