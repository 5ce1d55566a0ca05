"""How a loop reaches a search's `breed` and `offer`, or the compiled steps that stand for them.

Whoever writes or changes an algorithm needs nothing from this file.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from adaw._core.accelerator import NO_ORIGIN, Accelerator, Brood, stands_in
from adaw._core.checks import Array, Fields
from adaw._core.compiled import bound
from adaw._core.identity import is_ours
from adaw._core.pareto import Solutions
from adaw._core.source import edits
from adaw.algorithms._own_parts import checked_answer


class Steps(NamedTuple):
    """`breed` and `offer` as a loop calls them, on the rows of a search's brood."""

    breed: Callable[[int, int], None]  # (turn, row): write the generation's turn-th child to row
    offer: Callable[[int], None]  # (row): that row now has its objectives


class Stepping:
    """The side of a `Search` that faces the loops. Children pass through the rows of `brood`."""

    accelerator: ClassVar[Accelerator | None] = None
    # A search brings these.
    bounds: Array
    breed: Any
    offer: Any
    parts: Any
    settings: Any
    variation: Any

    def __init__(self, size: int, n_var: int, n_obj: int) -> None:
        rows = size + 2
        self.brood = Brood(
            X=np.zeros((rows, n_var)),
            F=np.zeros((rows, n_obj)),
            V=np.full(rows, np.inf),
            origin=np.full((rows, len(NO_ORIGIN)), -1),
        )
        self.origins: list[Any] = [None] * rows
        self._bound: Fields = {}

    @cached_property
    def accelerated(self) -> bool:
        """Whether the compiled steps stand in for `breed` and `offer`."""
        if self.accelerator is None:
            return False
        methods = {".breed": self.breed, ".offer": self.offer}
        return stands_in(self.accelerator.name, methods, self, self.parts)

    @cached_property
    def has_own_vary(self) -> bool:
        """Whether `vary` is the user's, or was edited."""
        return bool(edits("line 10", {"vary": self.parts.vary}))

    @cached_property
    def breeds_its_own(self) -> bool:
        """Whether children come from a user's `vary` or `breed`, whose rules we do not know."""
        return self.has_own_vary or not is_ours(self.breed)

    def compiled_state(self) -> Any:
        """What the accelerator's steps work on. It shares its arrays with the search."""
        raise NotImplementedError

    def steps(self) -> Steps:
        """The steps for one child at a time, valid until the generation ends."""
        if self.accelerated:
            return Steps(self._ready("breed", ints=2), self._ready("offer", ints=1))
        return Steps(self._breed_row, self._offer_row)

    def advance(self, steps: Steps) -> Callable[[int], None]:
        """One step that offers a row and breeds the next."""
        if self.accelerated:
            return self._ready("advance", ints=1)

        def in_turn(row: int) -> None:
            steps.offer(row)
            steps.breed(row + 1, row + 1)

        return in_turn

    def sweep(self, objective: int, start: int, stop: int) -> int | None:
        """Both steps for rows start ... stop - 1, around the compiled objective at that address.

        Returns the row at which it stopped, which is before `stop` if the objective failed.
        """
        return self._ready("sweep", ints=3)(objective, start, stop)

    def _ready(self, name: str, ints: int) -> Callable[..., None]:
        """A step of the accelerator. It is bound anew whenever the state is another object."""
        state = self.compiled_state()
        bound_to, ready = self._bound.get(name, (None, None))
        if bound_to is not state:
            step = getattr(self.accelerator, name)
            ready = bound(step, state, self.variation, self.brood, ints=ints)
            self._bound[name] = state, ready
        return ready

    def checked(self, answer: Any) -> tuple[Array, Any]:
        """What `breed` returned, with the child checked and clipped to the bounds."""
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(f"breed must return (child, origin), but gave {answer!r:.80}.")
        return checked_answer("breed", answer[0], self.bounds), answer[1]

    def _breed_row(self, turn: int, row: int) -> None:
        self.brood.X[row], self.origins[row] = self.checked(self.breed(turn))

    def _offer_row(self, row: int) -> None:
        X, F, V, _ = self.brood
        self.offer(X[row].copy(), F[row].copy(), float(V[row]), self.origins[row])

    def children(self) -> Solutions:
        """A copy of this generation's children so far, less those that failed."""
        X, F, V, _ = self.brood
        return Solutions(X, F, V).take(np.isfinite(V[:-2]))
