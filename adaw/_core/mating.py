"""The compiled copy of `breed` in algorithms/generational.py, and its tournament."""

from adaw._core.accelerator import Brood, overwrite
from adaw._core.checks import Array
from adaw._core.compiled import step
from adaw._core.rng import below
from adaw._core.variation import Variation, crossover, mutate


@step
def tournament(rank: Array, rng: Array) -> int:
    """Of two members drawn, the one of lower rank. Among equal ranks, a uniform draw."""
    first = below(rng, len(rank))
    second = below(rng, len(rank))
    if rank[second] < rank[first]:
        return second
    return first


@step
def breed_in_pairs(
    state: tuple[Array, Array], v: Variation, brood: Brood, turn: int, row: int
) -> None:
    """The copy of `GenerationalSearch.breed`. The sibling waits in the last row."""
    X, rank = state
    child = brood.X[row]
    sibling = brood.X[-1]
    waiting = brood.origin[-1, 0] == 1 and turn % 2 == 1
    if waiting:
        overwrite(child, sibling)
    else:
        a = tournament(rank, v.rng)
        b = tournament(rank, v.rng)
        crossover(v, X[a], X[b], child, sibling)
    brood.origin[-1, 0] = not waiting
    mutate(v, child)


@step
def offer_to_none(state: tuple[Array, Array], v: Variation, brood: Brood, row: int) -> None:
    """Do nothing: children wait for the selection."""
