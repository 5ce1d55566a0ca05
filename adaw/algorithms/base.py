"""What every algorithm has in common: its settings, and the steps that the driver calls.

An algorithm never evaluates or counts. It breeds a child into a row of its `Brood`; the driver
fills in the row's objectives and offers it back, and ends a generation every N evaluations.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from adaw.checks import Array, unknown, within
from adaw.core.compiled import direct
from adaw.core.pareto import Solutions
from adaw.core.rng import stream
from adaw.core.variation import Variation

NO_TICKET = (-1, -1, -1)  # for a design that no subproblem bred


class Task(NamedTuple):
    """All that an algorithm may know of a problem."""

    lower: Array
    upper: Array
    weights: Array
    generations: int  # G, the initial population included
    seed: np.random.SeedSequence


class Brood(NamedTuple):
    """A generation's children, and two scratch rows. V is infinite where there is no child."""

    X: Array
    F: Array
    V: Array
    ticket: Array  # what `breed` wants `offer` to know of a child


class Steps(NamedTuple):
    """The two halves of an evaluation, for a driver that evaluates in Python."""

    breed: Callable[[int, int], None]  # (turn, row): write the generation's turn-th child to row
    offer: Callable[[int], None]  # (row): that row now has its objectives


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """Settings shared by all algorithms: SBX and polynomial mutation, as in the paper."""

    name: ClassVar[str]
    label: ClassVar[str]

    crossover_rate: float = 1.0
    crossover_index: float = 20.0
    mutation_rate: float | None = None  # for each variable; by default 1/n
    mutation_index: float = 20.0
    bounded_crossover: bool = False

    def __new__(cls, *_: Any, **parameters: Any) -> Self:
        known = [field.name for field in fields(cls)]
        for name in parameters.keys() - known:
            raise TypeError(unknown(f"parameter of {cls.__name__}", name, known))
        return super().__new__(cls)

    def __post_init__(self) -> None:
        within("crossover_rate", self.crossover_rate, 0, 1)
        within("crossover_index", self.crossover_index, 0, 1e6)
        within("mutation_index", self.mutation_index, 0, 1e6)
        if self.mutation_rate is not None:
            within("mutation_rate", self.mutation_rate, 0, 1)
        for name in (field.name for field in fields(self) if field.type is bool):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise ValueError(f"{name} must be True or False, not {getattr(self, name)!r}.")

    def describe(self) -> dict[str, Any]:
        """The name and every parameter, as plain values to store."""
        values = {k: v.item() if isinstance(v, np.generic) else v for k, v in asdict(self).items()}
        return {"name": self.name, **values}

    @abstractmethod
    def start(self, task: Task, population: Solutions) -> "Search":
        """Begin a run from an evaluated population of one solution a weight."""


class Search(ABC):
    """The state of one run."""

    steady: ClassVar[bool]  # whether a child has its effect at once, or when its generation ends
    weights: Array
    archive: Solutions | None = None

    def __init__(self, settings: Algorithm, task: Task, population: Solutions) -> None:
        (self.size, n), self.n_obj = population.X.shape, population.F.shape[1]
        self.generations = task.generations
        compiled, interpreted = task.seed.spawn(2)
        self.rng = np.random.default_rng(interpreted)
        self.variation = Variation(
            task.lower,
            task.upper,
            stream(compiled),
            float(settings.crossover_rate),
            float(settings.crossover_index),
            1 / n if settings.mutation_rate is None else float(settings.mutation_rate),
            float(settings.mutation_index),
            bool(settings.bounded_crossover),
        )
        self._entries: dict[Any, Callable[..., None]] = {}
        rows = self.size + 2
        self.brood = Brood(
            np.zeros((rows, n)),
            np.zeros((rows, self.n_obj)),
            np.full(rows, np.inf),
            np.full((rows, len(NO_TICKET)), -1, np.int64),
        )

    def bind(self, compiled: Any, *state: Any, ints: int) -> Callable[..., None]:
        """A compiled step with its `state` filled in, awaiting that many integers.

        The call skips numba's type dispatch, so the state's types must stay the same all run.
        """
        if compiled not in self._entries:
            self._entries[compiled] = direct(compiled, *state, *[0] * ints)
        return partial(self._entries[compiled], *state)

    @property
    @abstractmethod
    def population(self) -> Solutions:
        """The current population. Its arrays may change with the next offer."""

    @abstractmethod
    def steps(self) -> Steps:
        """The steps for one child at a time, valid until the generation ends."""

    @abstractmethod
    def sweep(self, objective: int, start: int, stop: int) -> None:
        """The same steps for rows start ... stop - 1, around the objective at that address."""

    @abstractmethod
    def end_generation(self, children: Solutions, generation: int) -> None:
        """Close a generation, given its children that did not fail. The first to close is 2."""

    def children(self) -> Solutions:
        """A copy of this generation's children so far, less those that failed."""
        return Solutions(*self.brood[:3]).take(np.isfinite(self.brood.V))

    def outcome(self) -> Solutions:
        """The population to report if the run ends now."""
        return self.population


def share(fraction: float, total: int) -> int:
    """⌈fraction · total⌉, safe from rounding: 5% of 300 is 15."""
    return math.ceil(round(fraction * total, 9))
