"""A growing neural gas: a graph whose nodes move to where its inputs lie, for RVEA-iGNG."""

from typing import NamedTuple

import numpy as np

from adaw._core.checks import Array
from adaw._core.compiled import kernel, step
from adaw._core.geometry import squared_distances, two_least

WINNER_STEP = 0.2  # the share of the way to an input that the nearest node moves
NEIGHBOUR_STEP = 0.006  # and that its neighbours move
GREATEST_AGE = 50  # of an edge
INSERT_EVERY = 50  # inputs
KEPT_AT_INSERTION = 0.5  # the share of a node's error that an insertion leaves
KEPT_AT_INPUT = 0.995  # and that an input leaves
NO_EDGE = -1


class Gas(NamedTuple):
    """A slot for each node that there may be. A free slot lies at infinity and has no edges."""

    columns: Array  # the positions, a coordinate a row
    ages: Array  # of the edge between each two slots
    errors: Array
    born: Array  # how many inputs had been fed by then
    idle: Array  # how often a node's sum of ages was found unchanged
    noted: Array  # that sum, when last looked at
    fed: Array  # one number: the inputs so far

    @classmethod
    def of(cls, positions: Array, slots: int) -> "Gas":
        """A gas of these nodes, without edges."""
        columns = np.full((positions.shape[1], slots), np.inf)
        columns[:, : len(positions)] = positions.T
        ages = np.full((slots, slots), NO_EDGE, np.int8)
        born, idle, noted = np.zeros((3, slots), np.int64)
        return cls(columns, ages, np.zeros(slots), born, idle, noted, np.zeros(1, np.int64))

    def nodes(self) -> Array:
        """The slots in use, the oldest first."""
        used = np.isfinite(self.columns[0]).nonzero()[0]
        return used[self.born[used].argsort(kind="stable")]

    def count_idle(self) -> None:
        """Count against each node whose edges have not aged since the last look."""
        sums = np.maximum(self.ages, 0).sum(axis=1)
        self.idle[sums == self.noted] += 1
        self.noted[:] = sums

    def drop_idlest(self, count: int) -> None:
        """Remove that many nodes, with their edges."""
        nodes = self.nodes()
        gone = nodes[np.argsort(-self.idle[nodes], kind="stable")[:count]]
        self.columns[:, gone] = np.inf
        self.ages[gone] = self.ages[:, gone] = NO_EDGE
        self.idle[:] = 0

    def expanded(self) -> Array:
        """The positions, with those on the boundary pushed outward, since a gas shuns its rim."""
        nodes = self.nodes()
        return np.maximum(_expanded(self.columns, self.ages, nodes).T[nodes], 0)


@kernel
def feed(gas: Gas, inputs: Array, most: int) -> None:
    """Learn from each input in turn, growing to at most `most` nodes."""
    columns = gas.columns
    ages = gas.ages
    errors = gas.errors
    squared = np.empty(len(ages))
    degrees = np.zeros(len(ages), np.int64)
    for i in range(len(ages)):
        for j in range(len(ages)):
            degrees[i] += ages[i, j] != NO_EDGE
    for x in inputs:
        squared_distances(columns, x, squared)
        winner, second = two_least(squared)
        errors[winner] += squared[winner]
        _move(columns, winner, x, WINNER_STEP)
        for j in range(len(ages)):
            if ages[winner, j] != NO_EDGE:
                _move(columns, j, x, NEIGHBOUR_STEP)
                age = ages[winner, j] + 1
                _set_edge(ages, degrees, winner, j, age if age <= GREATEST_AGE else NO_EDGE)
        _set_edge(ages, degrees, winner, second, 0)
        for j in range(len(ages)):
            columns[0, j] = columns[0, j] if degrees[j] else np.inf
        gas.fed[0] += 1
        if gas.fed[0] % INSERT_EVERY == 0 and np.count_nonzero(degrees) < most:
            _insert(gas, degrees)
        for j in range(len(ages)):
            errors[j] *= KEPT_AT_INPUT


@step
def _move(columns: Array, node: int, x: Array, share: float) -> None:
    for k in range(len(x)):
        columns[k, node] += share * (x[k] - columns[k, node])


@step
def _set_edge(ages: Array, degrees: Array, a: int, b: int, age: int) -> None:
    change = int(age != NO_EDGE) - int(ages[a, b] != NO_EDGE)
    degrees[a] += change
    degrees[b] += change
    ages[a, b] = ages[b, a] = age


@step
def _insert(gas: Gas, degrees: Array) -> None:
    """Put a node midway between the one of largest error and its neighbour of largest error."""
    ages = gas.ages
    errors = gas.errors
    new = -1
    worst = -1
    partner = -1
    for j in range(len(ages)):
        if degrees[j] == 0:
            new = j
        elif worst < 0 or _is_worse(gas, j, worst):
            worst = j
    for j in range(len(ages)):
        if ages[worst, j] != NO_EDGE and (partner < 0 or _is_worse(gas, j, partner)):
            partner = j
    for column in gas.columns:
        column[new] = (column[worst] + column[partner]) / 2
    _set_edge(ages, degrees, worst, partner, NO_EDGE)
    for end in (worst, partner):
        _set_edge(ages, degrees, end, new, 0)
        errors[end] *= KEPT_AT_INSERTION
    errors[new] = errors[worst]
    gas.born[new] = gas.fed[0]
    gas.idle[new] = 0
    gas.noted[new] = 0


@step
def _is_worse(gas: Gas, a: int, b: int) -> bool:
    """Whether node a has the larger error, or the same and is older."""
    return (gas.errors[a], gas.born[b]) > (gas.errors[b], gas.born[a])


@kernel
def _expanded(columns: Array, ages: Array, nodes: Array) -> Array:
    """Move each boundary node in turn away from its neighbours' mean, to twice the distance.

    A node is on the boundary if, in some coordinate, no neighbour is lower or none is higher.
    """
    moved = columns.copy()
    neighbours = np.empty(len(nodes), np.int64)
    for node in nodes:
        count = 0
        inside = True
        for other in nodes:
            neighbours[count] = other
            count += ages[node, other] != NO_EDGE
        for column in columns:
            lower = higher = False
            for other in neighbours[:count]:
                lower |= column[other] < column[node]
                higher |= column[other] > column[node]
            inside &= lower and higher
        if count and not inside:
            for column in moved:
                total = 0.0
                for other in neighbours[:count]:
                    total += column[other]
                column[node] = 2 * column[node] - total / count
    return moved
