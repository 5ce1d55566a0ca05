"""How a loop reaches a search's `breed` and `offer`, or the compiled steps that stand for them.

Whoever writes or changes an algorithm needs nothing from this file.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from adaw._core.accelerator import NO_ORIGIN, Accelerator, Brood, stands_in
from adaw._core.checks import AnyFunction, Array, Fields
from adaw._core.compiled import bound
from adaw._core.identity import is_ours
from adaw._core.pareto import Solutions
from adaw._core.rng import stream
from adaw._core.source import edits
from adaw.algorithms._own_parts import checked_answer
from adaw.problems._answers import Failure


class Stepping:
    """The side of a `Search` that faces the loops. Children pass through the rows of `brood`."""

    accelerator: ClassVar[Accelerator | None] = None
    # A search brings these.
    bounds: Array
    breed: Any
    offer: Any
    parts: Any
    size: int
    stream: Any
    end_generation: Any
    variation: Any

    def __init__(self, size: int, n_var: int, n_obj: int) -> None:
        rows = size + 2
        self.brood = Brood(
            X=np.zeros((rows, n_var)),
            F=np.zeros((rows, n_obj)),
            V=np.full(rows, np.inf),
            origin=np.full((rows, len(NO_ORIGIN)), -1),
        )
        self._bound: Fields = {}  # compiled steps by name, and the state that they are bound to
        self._steps: Any = None  # `breed` and `offer` among them, until the generation closes

    def __getstate__(self) -> Fields:
        """What a copy or a pickle takes. Compiled steps are bound to this search's own arrays."""
        return vars(self) | {"_bound": {}, "_steps": None}

    def __setstate__(self, state: Fields) -> None:
        vars(self).update(state)  # compiled code draws from the generator's own memory
        self.variation = self.variation._replace(rng=stream(self.stream))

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

    def child(self, turn: int) -> tuple[Array, Any]:
        """A new design for that turn, and the origin that `place` is to get back with it."""
        if not self.accelerated:
            return self.checked(self.breed(turn))
        breed, _ = self._steps or self.bind()
        row = self.size  # a scratch row
        breed(turn, row)
        return self.brood.X[row].copy(), self.brood.origin[row].copy()

    def place(self, row: int, x: Array, f: Any, violation: float, origin: Any) -> None:
        """Offer an evaluated design as that child of the generation. It may have no origin."""
        X, F, V, origins = self.brood
        X[row] = x
        F[row] = f
        V[row] = violation
        if self.accelerated:
            origins[row] = NO_ORIGIN if origin is None else origin
            _, offer = self._steps or self.bind()
            offer(row)
        else:
            self.offer(X[row].copy(), F[row].copy(), float(violation), origin)

    def close_generation(self, generation: int) -> None:
        """Give `end_generation` the children that were placed, and clear the brood."""
        self.end_generation(self.children(), generation)
        self.brood.V.fill(np.inf)
        self._steps = None

    def bind(self) -> Any:
        """The compiled `breed` and `offer`, for the attributes that the search has now."""
        if self.accelerated:
            self._steps = self._ready(breed=2, offer=1)
        return self._steps

    def take_turns(self, rows: range, evaluate: AnyFunction, settle: Any = None) -> None:
        """Compiled steps for these children, one by one, without a copy of any design.

        `settle` may change a design in place. `evaluate` gives (f, violation, ...) or a `Failure`.
        """
        X, F, V, _ = self.brood
        breed, offer, offer_and_breed = self._ready(breed=2, offer=1, advance=1)
        last = rows[-1]
        breed(rows.start, rows.start)
        for row in rows:
            x = X[row]
            if settle:
                settle(x)
            answer = evaluate(x)
            if isinstance(answer, Failure):
                if row < last:
                    breed(row + 1, row + 1)
                continue
            F[row] = answer[0]
            V[row] = answer[1]
            if row < last:
                offer_and_breed(row)
            else:
                offer(row)

    def take_turns_at_once(self, evaluate: Callable[[Array], Solutions]) -> None:
        """Breed all N children, have `evaluate` take them together, and then offer them."""
        rows = range(self.size)
        if not self.accelerated:
            designs, origins = zip(*map(self.child, rows))
            for row, child in enumerate(zip(*evaluate(np.array(designs)), origins)):
                self.place(row, *child)
            return
        X, F, V, _ = self.brood
        breed, offer = self.bind()
        for row in rows:
            breed(row, row)
        _, F[: self.size], V[: self.size] = evaluate(X[: self.size])
        for row in rows:
            offer(row)

    def sweep(self, objective: int, start: int, stop: int) -> int | None:
        """Both steps for rows start ... stop - 1, around the compiled objective at that address.

        Returns the row at which it stopped, which is before `stop` if the objective failed.
        """
        return self._ready(sweep=3)[0](objective, start, stop)

    def _ready(self, **integers: int) -> list[AnyFunction]:
        """Steps of the accelerator, each with the number of integers that it takes.

        They are bound anew whenever the state is another object.
        """
        state = self.compiled_state()
        if state is not self._bound.get("state"):
            self._bound = {"state": state}
        steps = []
        for name, ints in integers.items():
            if name not in self._bound:
                step = getattr(self.accelerator, name)
                self._bound[name] = bound(step, state, self.variation, self.brood, ints=ints)
            steps.append(self._bound[name])
        return steps

    def checked(self, answer: Any) -> tuple[Array, Any]:
        """What `breed` returned, with the child checked and clipped to the bounds."""
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(f"breed must return (child, origin), but gave {answer!r:.80}.")
        return checked_answer("breed", answer[0], self.bounds), answer[1]

    def children(self) -> Solutions:
        """A copy of this generation's children so far, less those that failed."""
        X, F, V, _ = self.brood
        return Solutions(X, F, V).take(np.isfinite(V[:-2]))
