"""What every algorithm has in common: frozen settings, and a search that they start.

An algorithm never evaluates or counts. It breeds a child; a loop evaluates it and offers it back,
and ends a generation every N evaluations.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from adaw import parts
from adaw._core.checks import Array, Fields, check_range, refuse_unknown
from adaw._core.identity import is_ours
from adaw._core.pareto import Solutions
from adaw._core.variation import OPERATORS, variation
from adaw.algorithms._description import described, plain_value
from adaw.algorithms._own_parts import PARTS, check_parts, part, ready_parts, refuse_unused
from adaw.algorithms._stepping import Stepping

FOR_PYMOO = "Inside pymoo, use adaw.extras.pymoo.AdaW(ref_dirs)."


class Task(NamedTuple):
    """All that an algorithm may know of a problem.

    Attributes
    ----------
    lower : ndarray, shape (n,)
        Each variable's lowest value.
    upper : ndarray, shape (n,)
        Each variable's highest value.
    weights : ndarray, shape (N, m)
        The initial weights.
    generations : int
        The length of the run, the initial population included.
    seed : numpy.random.SeedSequence
        The source of the search's random streams.
    choices : tuple of int
        The variables whose values have no order.
    round : callable
        ``round(x, rng, population)`` makes x a valid design, in place.
    noisy : bool
        Whether a design may be worth evaluating again.
    log : Log or None
        For an algorithm whose plan has a `sample`: ``log.evaluated()`` and ``log.pending``.
    """

    lower: Array
    upper: Array
    weights: Array
    generations: int
    seed: np.random.SeedSequence
    choices: tuple[int, ...] = ()
    round: Callable[..., None] = lambda *_: None
    noisy: bool = False
    log: Any = None


class Plan(NamedTuple):
    """How a run is to be made.

    Attributes
    ----------
    algorithm : Algorithm
        The one that runs.
    population : int
        Its size, unless the user gave one.
    sample : int or None
        If None, the search starts from a whole population, which the budget must cover. Otherwise
        it starts after that many evaluations if any succeeded, and learns from `Task.log`.
    """

    algorithm: "Algorithm"
    population: int
    sample: int | None = None


@dataclass(frozen=True, kw_only=True)
class Algorithm(ABC):
    """The settings of an algorithm. A subclass adds its own as fields, and defines `start`.

    Parameters
    ----------
    crossover_rate : float, default 1
        The probability of simulated binary crossover (SBX).
    crossover_index : float, default 20
        Its distribution index. The larger, the nearer children lie to their parents.
    mutation_rate : float, optional
        The probability that polynomial mutation changes a variable. By default 1/n.
    mutation_index : float, default 20
        Its distribution index.
    bounded_crossover : bool, default False
        Whether SBX's distribution ends at the bounds. Otherwise children are clipped.
    initialise : callable
        ``initialise(size, bounds, rng)``: the first designs, a row each.
    vary : callable
        ``vary(parents, bounds, rng)``: one child, in the place of SBX and mutation. Rows 1 and 2
        of `parents` are the mates.

    Attributes
    ----------
    name : str
        What files call it; by default, the name of the class.
    label : str
        What tables call it; by default, the name of the class.
    revision : int
        It is raised whenever the same seed comes to give another run.
    """

    name: ClassVar[str]
    label: ClassVar[str]
    revision: ClassVar[int] = 1

    crossover_rate: float = 1.0
    crossover_index: float = 20.0
    mutation_rate: float | None = None
    mutation_index: float = 20.0
    bounded_crossover: bool = False
    initialise: parts.Part = part(parts.initialise)
    vary: parts.Part = part(parts.vary, takes=OPERATORS)

    def __init_subclass__(cls) -> None:
        if "name" not in vars(cls):  # a variant never goes by its parent's name
            cls.name = cls.__name__
        if "label" not in vars(cls):
            cls.label = cls.name
        advice = "It belongs to the Search that `start` returns."
        refuse_unused(cls, ["breed", "offer", "end_generation", "update_weights"], advice)

    def __new__(cls, *arguments: Any, **parameters: Any) -> Self:
        """Refuse a misspelt parameter, and name the nearest."""
        known = [field.name for field in fields(cls)]
        if is_ours(cls) and (arguments or "ref_dirs" in parameters):
            raise TypeError(f"{cls.__name__} takes keywords only, and no ref_dirs. {FOR_PYMOO}")
        refuse_unknown(f"parameter of {cls.__name__}", parameters, known, TypeError)
        return super().__new__(cls)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            advice = f" {FOR_PYMOO}" if name in ("problem", "setup") else ""  # pymoo's first calls
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}.{advice}")

    def __post_init__(self) -> None:
        check_range("crossover_rate", self.crossover_rate, 0, 1)
        check_range("crossover_index", self.crossover_index, 0, 1e6)
        check_range("mutation_index", self.mutation_index, 0, 1e6)
        if self.mutation_rate is not None:
            check_range("mutation_rate", self.mutation_rate, 0, 1)
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is bool and not isinstance(value, bool | np.bool_):
                raise ValueError(f"{field.name} must be True or False, not {value!r}.")
        check_parts(self)

    @abstractmethod
    def start(self, task: Task, population: Solutions) -> "Search":
        """Begin a run from an evaluated population of one solution a weight."""

    def plan(self, evaluations: int, n_var: int, population: int) -> Plan:
        """The plan for this budget. `population` is the usual one for the number of objectives."""
        return Plan(self, population)

    def sample(self, size: int, n_var: int, rng: np.random.Generator) -> Iterator[Array]:
        """Endless points of the unit box, for a first sample of about that size.

        They serve `minimize`, unless the algorithm has an `initialise` of its own.
        """
        while True:
            yield rng.random(n_var)

    def operators(self) -> Fields:
        """The settings that all algorithms share."""
        return {key: getattr(self, key) for key in OPERATORS}

    def describe(self) -> Fields:
        """The name and every parameter, as plain values to store.

        A variant also has the names of its own parts, and a digest of its `code`.
        """
        return described(self)

    @classmethod
    def defaults(cls) -> Fields:
        """What a parameter is taken to have been in a file that was stored before it existed."""
        return {
            field.name: plain_value(field.default)
            for field in fields(cls)
            if field.default is not MISSING and not callable(field.default)
        }


class Search(Stepping, ABC):
    """The state of one run. A subclass overrides `breed`, `offer` or `end_generation`.

    Every objective is minimised here. A subclass may use these attributes.

    Attributes
    ----------
    settings : Algorithm
        The parameters.
    parts : namespace
        The settings' parts, ready to call, as in ``self.parts.scalarise(F, W, z)``.
    size : int
        N, the number of weights.
    n_obj : int
        m, the number of objectives.
    generations : int
        The length of the run. A checkpoint that is given more budget raises it.
    bounds : ndarray, shape (n, 2)
        Each variable's lowest and highest value.
    rng : numpy.random.Generator
        Draw from this, so that a seed repeats.
    stream : numpy.random.Generator
        The stream that the shipped `breed` and `offer` draw from.
    population : Solutions
        The present solutions, which a subclass sets.
    weights : ndarray, shape (N, m)
        The present weights, which a subclass sets.
    archive : Solutions or None
        What else it keeps, for a run's history.
    steady : bool
        Whether a child has its effect at once, or when its generation ends.
    """

    steady: ClassVar[bool]
    population: Solutions
    weights: Array
    archive: Solutions | None = None

    def __init_subclass__(cls) -> None:
        refuse_unused(cls, PARTS, "A part is a keyword of the settings.")

    def __init__(self, settings: Algorithm, task: Task, population: Solutions) -> None:
        self.settings: Any = settings
        self.parts = ready_parts(settings)
        self.size, self.n_obj = task.weights.shape
        self.generations = task.generations
        self.bounds = np.column_stack([task.lower, task.upper])
        # Three random streams, so that what one step draws cannot shift the others.
        each_child, each_generation, shuffling = task.seed.spawn(3)
        self.stream = np.random.Generator(np.random.SFC64(each_child))
        self.rng = np.random.default_rng(each_generation)
        self.shuffle = np.random.default_rng(shuffling).permutation
        self.variation = variation(self.bounds, self.stream, **settings.operators())
        super().__init__(self.size, len(self.bounds), self.n_obj)

    def breed(self, turn: int) -> tuple[Array, Any]:
        """Make a child.

        Parameters
        ----------
        turn : int
            Its place in the generation, from 0 to N − 1.

        Returns
        -------
        x : ndarray, shape (n,)
            The design. It is clipped to the bounds before it is evaluated.
        origin
            Anything that `offer` is to get back with it.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a breed method.")

    def offer(self, x: Array, f: Array, violation: float, origin: Any) -> None:
        """Take an evaluated child that did not fail.

        Parameters
        ----------
        x : ndarray
            Its design.
        f : ndarray
            Its objectives.
        violation : float
            The sum of its positive constraint values; 0 if it is feasible.
        origin
            What `breed` returned with it, or None for a design that was not bred.
        """

    @abstractmethod
    def end_generation(self, children: Solutions, generation: int) -> None:
        """Close a generation.

        Parameters
        ----------
        children : Solutions
            Its children that did not fail.
        generation : int
            Its number. The initial population is 1, so the first to close is 2.
        """

    def outcome(self) -> Solutions:
        """The population to report if the run ends now."""
        return self.population


def start_search(algorithm: Algorithm, task: Task, population: Solutions) -> Search:
    """Call ``algorithm.start``, and check that it gives a search."""
    search = algorithm.start(task, population)
    if not isinstance(search, Search):
        raise TypeError(f"{algorithm.name}'s start must return a Search, not {search!r}.")
    return search
