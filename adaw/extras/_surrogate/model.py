"""adaw-gp's picture of a problem: a process for each objective and constraint, and for failure."""

import numpy as np

from adaw._core.checks import Array
from adaw._core.geometry import farthest_first, normalised, spans
from adaw._core.pareto import Solutions, nondominated
from adaw.algorithms.base import Task
from adaw.extras._log import Evaluated
from adaw.extras._surrogate.process import Process

REMEMBERED = 300  # the most designs that the processes are conditioned on
GROWTH = 1.25  # of the data, between fits
MOST_CONSTRAINTS = 20  # of more, only the largest value is modelled
CLIFF = 100  # a jump of this many times the ranges on both sides of it marks a flat penalty
LEDGE = 5  # the lesser jump
DIVERGED = 0.1  # the share of the values, beyond one, that may have diverged
ROUNDING = 1e-14  # a value this small beside the usual ones is taken for zero
FAILED = 1.0  # the value of the constraint that stands for failure
WORKED = -0.5  # and its value at a success
WARINESS = 0.3  # the standard deviations added to its mean


class Model:
    """The processes, and the designs that they are conditioned on."""

    def __init__(self, task: Task) -> None:
        self.lower = task.lower
        self.span = spans(np.array([task.lower, task.upper]))
        self.choices = list(task.choices)
        self.processes: dict[str, Process] = {}
        self.fitted = 0  # the number of evaluations at the last fit

    def gaps(self, A: Array, B: Array) -> Array:
        """For each row of A and each of B, the squared difference in each variable, at most 1."""
        gaps = np.square((A / self.span)[:, None] - B / self.span)
        gaps[..., self.choices] = gaps[..., self.choices] > 0  # options have no order
        return gaps

    def learn(self, data: Evaluated) -> None:
        """Condition on the data, and fit anew if they have grown enough."""
        due = len(data.V) >= GROWTH * self.fitted
        if due:
            self.fitted = len(data.V)
        rows = self.informative(data)
        self.X, F, V, G = (column[rows] for column in data)
        self.worked = ~np.isnan(V)
        self.n_obj = F.shape[1]
        outputs = {f"f{k}": f for k, f in enumerate(F[self.worked].T)}
        outputs |= constraints(G[self.worked], V[self.worked])
        if not self.worked.all():
            outputs["failure"] = np.where(self.worked, WORKED, FAILED)
        gaps = self.gaps(self.X, self.X)
        known = self.processes
        self.processes = {}
        among_worked = gaps[np.ix_(self.worked, self.worked)]
        for name, y in outputs.items():
            process = known.get(name) or Process(len(self.span))
            self.processes[name] = process
            sizes = np.abs(y)
            y = np.where(sizes < ROUNDING * np.quantile(sizes, 0.9), 0, y)
            own = gaps if name == "failure" else among_worked
            if due or name not in known:
                process.fit(own, y)
            process.condition(own, y)

    def informative(self, data: Evaluated) -> Array:
        """The rows to model. Of too many: a third from the front, the latest, and a wide spread."""
        rows = np.arange(len(data.V))
        third = REMEMBERED // 3
        if len(rows) <= REMEMBERED:
            return rows
        worked = rows[~np.isnan(data.V)]
        front = worked[nondominated(data.F[worked], data.V[worked], 0, False)]
        front = front[farthest_first(normalised(data.F[front]), third)]
        best = np.union1d(front, rows[-third:])
        others = np.setdiff1d(rows, best)
        points = (data.X[others] - self.lower) / self.span
        spread = farthest_first(points, REMEMBERED - len(best))
        return np.union1d(best, others[spread])

    def predict(self, X: Array, optimism: float) -> Solutions:
        """Objectives that many deviations below their means, and the violations to expect."""
        gaps = self.gaps(X, self.X)
        to_worked = gaps
        if not self.worked.all():
            to_worked = gaps[:, self.worked]
        columns = []
        for k, (name, process) in enumerate(self.processes.items()):
            if name == "failure":
                columns.append(process.predict(gaps, WARINESS))
            elif k < self.n_obj:
                columns.append(process.predict(to_worked, -optimism))
            else:  # a design at a constraint's mean would be infeasible every other time
                columns.append(process.predict(to_worked, 1 - optimism))
        F, G = np.hsplit(np.column_stack(columns), [self.n_obj])
        return Solutions(X, np.ascontiguousarray(F), np.maximum(G, 0).sum(axis=1))


def without_cliffs(data: Evaluated) -> Evaluated:
    """The data, with a failure wherever an objective is far above all its others.

    Those are a flat penalty, or a few values that have diverged. The front may have a long tail of
    its own, so only a dominated value counts as diverged after the lesser jump.
    """
    V = data.V.copy()
    worked = ~np.isnan(V)
    dominated = worked.copy()
    dominated[worked] = ~nondominated(data.F[worked], V[worked], 0, True)
    for f in data.F.T:
        ordered = np.sort(f[~np.isnan(V)])
        if len(ordered) <= 3:
            break
        above = ordered[1:]  # the value above each gap
        gaps = np.diff(ordered)
        spread = ordered[:-1] - ordered[0]  # of the values below it
        count = np.arange(len(gaps), 0, -1)  # of the values above it
        is_rare = count <= DIVERGED * len(ordered) + 1
        is_flat = gaps > CLIFF * (ordered[-1] - above)
        rules = (CLIFF, is_rare | is_flat, worked), (LEDGE, is_rare, dominated)
        for jump, kind, rows in rules:
            is_cliff = kind & (gaps > jump * spread) & (spread > 0)
            edge = above[is_cliff].min(initial=np.inf)
            V[rows & (f >= edge)] = np.nan
    return data._replace(V=V)


def constraints(G: Array, V: Array) -> dict[str, Array]:
    """The outputs that must not be positive: each g, or the violation if that is all there is."""
    if np.isnan(G).any() or (V.any() and not G.size):
        return {"violation": V}
    if G.shape[1] > MOST_CONSTRAINTS:
        return {"largest g": G.max(axis=1)}
    return {f"g{k}": g for k, g in enumerate(G.T) if g.max() > 0}
