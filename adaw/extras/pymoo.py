"""AdaW as one of pymoo's algorithms. The search is ours; the loop and the individuals are pymoo's.

With pymoo's operators, the search sees only a serial number for each design, so any encoding works.
"""

import math
from dataclasses import fields
from inspect import signature
from typing import Any

import numpy as np

from adaw._core.checks import HUGE, Array, optional, read_bounds, refuse_unknown, whole
from adaw._core.pareto import Solutions
from adaw._core.variation import OPERATORS
from adaw.algorithms import adaw as heart
from adaw.algorithms._own_parts import ready_parts
from adaw.algorithms.base import Task
from adaw.extras._driver.run.settings import read_weights
from adaw.extras._starting import matched

optional("pymoo", "pymoo")

from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.core.algorithm import Algorithm
from pymoo.core.infill import InfillCriterion
from pymoo.core.population import Population
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from pymoo.util.display.multi import MultiObjectiveOutput

PARAMETERS = [field.name for field in fields(heart.AdaW)]
OPTIONS = [*signature(Algorithm).parameters, "repair", "n_offsprings", "pop_size"]
FIXED = ["ref_dirs", "pop_size", "mating", "selection", "survival", "decomposition"]
SERIAL_NUMBERS = np.array([[0, 2.0**53]])  # as bounds


class AdaW(GeneticAlgorithm):
    """AdaW, for `pymoo.optimize.minimize` or for ask and tell.

    Its schedule needs a budget, so the termination must be ``("n_gen", G)`` or ``("n_eval", E)``.

    Parameters
    ----------
    ref_dirs : array_like, shape (N, m)
        The initial weights. Their number is the size of the population.
    sampling : optional
        As in pymoo. By default, our `initialise`.
    crossover : optional
        pymoo's operator. Without this or `mutation`, our `vary` breeds. With only `mutation`, it is
        pymoo's SBX, with the index 20.
    mutation : optional
        pymoo's operator. With only `crossover`, it is polynomial mutation, with the index 20.
    eliminate_duplicates : default False
        As in pymoo.
    **keywords
        The parameters and parts of `adaw.AdaW`, and pymoo's `repair`, `seed`, `callback` and so
        on. pymoo evaluates `n_offsprings` children at once: by default N, and in the paper 1.

    Attributes
    ----------
    search : AdaWSearch
        The run, once it has begun. It has the present `weights`.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from pymoo.problems import get_problem
    >>> from pymoo.util.ref_dirs import get_reference_directions
    >>> ref_dirs = get_reference_directions("das-dennis", 3, n_partitions=13)
    >>> len(minimize(get_problem("dtlz7"), AdaW(ref_dirs), ("n_gen", 20), seed=1).pop)
    105
    """

    def __init__(
        self,
        ref_dirs: Any,
        sampling: Any = None,
        crossover: Any = None,
        mutation: Any = None,
        eliminate_duplicates: Any = False,
        **keywords: Any,
    ) -> None:
        refuse_unknown("parameter of AdaW", keywords, [*PARAMETERS, *OPTIONS], TypeError)
        ours = {key: keywords.pop(key) for key in PARAMETERS if key in keywords}
        self.settings = heart.AdaW(**ours)
        self.ref_dirs = np.array(read_weights(ref_dirs, keywords.pop("pop_size", None), "ref_dirs"))
        self.breeds_itself = crossover is None and mutation is None
        ignored = {"initialise"} if sampling is not None else set()
        if not self.breeds_itself:
            ignored |= {"vary", *OPERATORS}
        if clash := sorted(ignored & ours.keys()):
            raise ValueError(f"{clash[0]} would be ignored beside the pymoo operator for its job.")
        super().__init__(
            pop_size=whole("The number of ref_dirs", len(self.ref_dirs), 2),
            sampling=sampling,
            eliminate_duplicates=eliminate_duplicates,
            **{"output": MultiObjectiveOutput(), **keywords},
        )
        whole("n_offsprings", self.n_offsprings, 1)
        self.mating = _Mating(self.repair, self.eliminate_duplicates)
        if not self.breeds_itself:
            self.crossover = self.mating.crossover = crossover or SBX(prob=1.0, eta=20)
            self.mutation = self.mating.mutation = mutation or PM(prob=1.0, eta=20)
        self.mating.is_sealed = True
        self.search: Any = None
        self._members: dict[bytes, Any] = {}  # the individuals that the search may hold
        self._bred = self._offered = self._numbered = 0

    def __setattr__(self, name: str, value: Any) -> None:
        """Obey a new operator or parameter, or refuse it."""
        is_made = "_bred" in vars(self)
        if is_made and name in ("crossover", "mutation", "repair", "eliminate_duplicates"):
            setattr(self.mating, name, value)
        elif is_made and name in (*PARAMETERS, *FIXED):
            raise AttributeError(f"AdaW's {name} cannot be changed once it is made.")
        elif name == "settings" and vars(self).get("search"):
            raise AttributeError("AdaW's settings cannot be changed once it runs.")
        super().__setattr__(name, value)

    def _setup(self, problem: Any, **keywords: Any) -> None:
        for name in keywords.keys() & {*PARAMETERS, *FIXED, "sampling", "crossover", "mutation"}:
            raise TypeError(f"AdaW's {name} would be ignored here. Give it when you make AdaW.")
        if problem.n_obj != self.ref_dirs.shape[1]:
            columns = self.ref_dirs.shape[1]
            raise ValueError(f"ref_dirs has {columns} columns for {problem.n_obj} objectives.")
        self._generations()

    def _generations(self) -> int:
        """The length of the run, by the present termination, which a user may replace."""
        batches = getattr(self.termination, "n_max_gen", None) or math.inf
        budget = self.pop_size + (batches - 1) * self.n_offsprings
        budget = getattr(self.termination, "n_max_evals", None) or budget
        if not math.isfinite(budget):
            raise ValueError(
                'AdaW\'s schedule needs a budget. Give the termination as ("n_gen", 300) or '
                '("n_eval", 30000). A callback can still end the run early.'
            )
        return math.ceil(budget / self.pop_size)

    def _bounds(self) -> Array:
        limits = self.problem.xl, self.problem.xu
        if not all(isinstance(limit, np.ndarray) for limit in limits):
            raise ValueError("Without xl and xu, give AdaW sampling, crossover and mutation.")
        return read_bounds(np.column_stack(limits))

    def _initialize_infill(self) -> Population:
        if self.initialization.sampling is None:
            initialise = ready_parts(self.settings).initialise
            X = initialise(self.pop_size, self._bounds(), self.random_state)
            self.initialization.sampling = _typed(X, self.problem.vtype or float)
        return super()._initialize_infill()

    def _initialize_advance(self, infills: Any = None, **_: Any) -> None:
        first = self._read(infills)
        first = first.take(np.isfinite(first.V))
        if not first.size:
            raise ValueError("No design of the first population has finite objectives.")
        if first.size > self.pop_size:
            rows = matched(first, self.ref_dirs, keep=0)
        else:  # line 4
            rows = self.random_state.permutation(self.pop_size) % first.size
        bounds = self._bounds() if self.breeds_itself else SERIAL_NUMBERS
        seed = np.random.SeedSequence(self.random_state.integers(2**63))
        lower, upper = bounds.T.copy()
        task = Task(lower, upper, self.ref_dirs, self._generations(), seed)
        self.search = self.settings.start(task, first.take(rows))
        self._show_population()

    def _infill(self) -> Population:
        self._take_injected()
        return super()._infill()

    def _take_injected(self) -> None:
        """Offer the search any individual that a callback has added to `pop`, at no cost."""
        search = self.search
        known = set(map(id, self._shown))
        is_whole = known.issubset(map(id, self.pop))
        if not (is_whole and self._values() == self._shown_values):
            raise ValueError(
                "AdaW's pop has a member for each weight, so none can be removed or changed. "
                "To add designs, merge them into it."
            )
        added: Any = [each for each in self.pop if id(each) not in known]
        if not added:
            return
        added = Population(added)
        self.evaluator.eval(self.problem, added, algorithm=self)  # any that are not yet
        given = self._read(added)
        given = given.take(np.isfinite(given.V))
        for x, f, violation in zip(*given):
            search.offer(x, f, violation, None)
        search.archive = search.archive.join(given).front()
        self._show_population()

    def breed(self, count: int) -> Population:
        """Lines 9 and 10, for the next `count` turns. Each child carries its origin."""
        search = self.search
        search.bind()  # a callback may have changed it
        turns = np.arange(self._bred, self._bred + count) % search.size
        designs, origins = zip(*map(search.child, turns.tolist()))
        self._bred += count
        if self.breeds_itself:
            children = Population.new(X=_typed(np.array(designs), self.pop[0].X.dtype))
        else:
            children = self._mate(origins)
        for child, origin in zip(children, origins):
            child.set("adaw_origin", origin)
        return children

    def _mate(self, origins: Any) -> Population:
        """A child by pymoo's operators for each pair of parents that the search has chosen."""
        search = self.search
        wanted = self.mating.crossover.n_parents
        parents = []
        for origin in origins:
            if search.accelerated:
                centre, *mates = origin.tolist()
            else:
                centre, mates = origin or (None, [])
            if wanted > len(mates):
                pool = search.pool(None if centre == -1 else centre)
                others = [i for i in search.shuffle(pool) if i not in mates]
                mates = np.resize([*mates, *others], wanted)
            parents.append(mates[:wanted])
        context = {"random_state": self.random_state, "algorithm": self}
        crossed = self.mating.crossover(self.problem, self.pop[np.array(parents)], **context)
        # They come as every mating's first child, then every second.
        picks = self.random_state.integers(self.mating.crossover.n_offsprings, size=len(parents))
        children = crossed[picks * len(parents) + np.arange(len(parents))]
        return self.mating.mutation(self.problem, children, **context)

    def _advance(self, infills: Any = None, **_: Any) -> None:
        if infills is None:  # only duplicates were left
            return
        infills = Population(infills)  # it may be one individual
        if len(self.pop) != self.pop_size:  # between ask and tell
            self._take_injected()
        search = self.search
        search.generations = self._generations()
        search.bind()
        for child, x, f, violation in zip(infills, *self._read(infills)):
            generation, row = divmod(self._offered, search.size)
            if np.isfinite(violation):
                search.place(row, x, f, violation, child.get("adaw_origin"))  # lines 11 and 12
            self._offered += 1
            if row + 1 == search.size:
                search.close_generation(generation + 2)  # lines 13 to 25
        self._show_population()
        held = search.population.join(search.archive, search.children())
        self._members = {key: self._members[key] for key in _keys(held)}

    def _read(self, individuals: Population) -> Solutions:
        """Evaluated individuals as the search sees them. A failure has an infinite violation."""
        count = len(individuals)
        if self.breeds_itself:
            X = np.array(individuals.get("X"), float)
        else:
            X = np.arange(self._numbered, self._numbered + count, dtype=float)[:, None]
            self._numbered += count
        F = np.array(individuals.get("F"), float)
        if F.shape != (count, self.problem.n_obj):
            raise ValueError(f"The infills need {self.problem.n_obj} objectives each, in F.")
        V = np.zeros(count)
        if self.problem.has_constraints():
            V = individuals.get("CV")[:, 0]
        worked = (np.abs(F) <= HUGE).all(axis=1) & (V <= HUGE)
        solutions = Solutions(X, F, np.where(worked, V, np.inf))
        self._members.update(zip(_keys(solutions), individuals))
        return solutions

    def _show_population(self) -> None:
        self._shown = [self._members[key] for key in _keys(self.search.population)]
        self._shown_values = self._values()
        self.pop = Population(self._shown)

    def _values(self) -> list[bytes]:
        values = [[each.F for each in self._shown]]
        if isinstance(self._shown[0].X, np.ndarray) and self._shown[0].X.dtype != object:
            values.append([each.X for each in self._shown])
        return [b"".join(row.tobytes() for row in rows) for rows in values]


class _Mating(InfillCriterion):
    """pymoo repairs what this breeds, and asks for more in the place of duplicates."""

    is_sealed = False

    def __setattr__(self, name: str, value: Any) -> None:
        if self.is_sealed and name not in vars(self):
            raise AttributeError(
                f"AdaW would ignore a new {name}. It chooses the parents itself, and uses pymoo's "
                "crossover and mutation only if it is made with one of them."
            )
        super().__setattr__(name, value)

    def _do(self, problem: Any, pop: Any, count: int, algorithm: Any, **_: Any) -> Population:
        return algorithm.breed(count)


def _typed(X: Array, kind: Any) -> Array:
    """Our floats as whole numbers or bits, if the problem has those and nothing is lost."""
    typed = X.astype(kind)
    if np.array_equal(typed, X):
        return typed
    return X


def _keys(solutions: Solutions) -> list[bytes]:
    return [row.tobytes() for row in np.column_stack(solutions)]
