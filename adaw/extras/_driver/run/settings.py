"""All that decides the course of a run, as the plain data that heads its checkpoint."""

import secrets
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from adaw._core.checks import Fields, matrix, whole
from adaw._core.weights import FLOOR
from adaw._shared import older
from adaw._shared.stored import differences, digests_from
from adaw.algorithms import ALGORITHMS, get_algorithm
from adaw.algorithms.base import Algorithm
from adaw.extras._driver.space.box import Space
from adaw.extras._driver.space.variables import restored_variables, stored_variables
from adaw.problems import Problem
from adaw.problems._answers import AnswerReader, usable

# A checkpoint supplies these where the caller leaves them out.
OPEN = ("seed", "n_obj", "repeats", "prior", "problem")
REPEATS: dict[Any, str | None] = {None: None, True: "always", False: "never"}  # by `noisy`
# The keys are those in `set_up`. None stands for what is still open, or was not given.
Settings = Fields
History = bool | int | Iterable[int]  # the generations to keep: all, every k-th, or these


class Setup(NamedTuple):
    """What a run is made from. Without an algorithm, it only gathers what it is told."""

    algorithm: Any
    space: Space
    reader: AnswerReader
    settings: Settings
    history: History = False

    def started(self, repeats: str) -> "Setup":
        """The setup of a new run, with a seed, and with this rule unless it has one."""
        settings = self.settings.copy()
        settings["repeats"] = settings["repeats"] or repeats
        if settings["seed"] is None:
            settings["seed"] = secrets.randbits(32)
        return self._replace(settings=settings)


def set_up(
    problem: Problem,
    algorithm: Any,
    evaluations: Any,
    population: Any,
    seed: Any,
    history: History = False,
    weights: Any = None,
    x0: Any = None,
    prior: Any = None,
    noisy: Any = None,
) -> Setup:
    """The arguments of `minimize`, checked."""
    space = Space(problem.bounds, problem.integrality)
    algorithm = get_algorithm(algorithm)
    n_obj = problem.n_obj
    if weights is not None:
        weights = read_weights(weights, population)
        population = len(weights)
        n_obj = n_obj or len(weights[0])
    reader = AnswerReader(n_obj, problem.n_constraints, problem.maximize)
    if not isinstance(noisy, bool | np.bool_ | None):
        raise ValueError(f"noisy must be True or False, not {noisy!r}.")
    if prior is not None:
        from adaw.extras._driver.sheets.prior import read_prior  # pandas is slow to import

        prior = read_prior(prior, space, reader)
    settings = {
        "algorithm": algorithm.describe(),
        "seed": _whole_if_given("seed", seed, 0),
        "evaluations": _whole_if_given("evaluations", evaluations, 1),
        "population": _whole_if_given("population", population, 2),
        "n_obj": reader.n_obj,
        "n_constraints": reader.n_constraints,
        "maximize": np.array(problem.maximize, bool).tolist(),
        "weights": weights,
        "x0": _read_starts(x0, space),
        "integrality": space.integer.tolist(),
        "bounds": space.bounds.tolist(),
        "variables": stored_variables(space.variables),
        "repeats": REPEATS[noisy],
        "prior": prior,
        "problem": problem.name,
    }
    return Setup(algorithm, space, reader, settings, history)


def _whole_if_given(name: str, value: Any, low: int) -> int | None:
    if value is None:
        return None
    return whole(name, value, low)


def _read_starts(x0: Any, space: Space) -> list[list[float]]:
    if x0 is None:
        return []
    starts = space.read("x0", x0)
    if faults := space.faults(starts):
        raise ValueError(f"In row {min(faults)} of x0, {faults[min(faults)]}.")
    return starts.tolist()


def read_weights(weights: Any, population: int | None, name: str = "weights") -> list[list[float]]:
    """The argument of that name, checked, with rows that sum to 1."""
    rows = matrix(name, weights)
    if population not in (None, len(rows)):
        raise ValueError(f"{name} has {len(rows)} rows, but population is {population}.")
    wrong = (rows.min(axis=1) < 0) | (rows.max(axis=1) <= 0)
    if wrong.any():
        raise ValueError(f"Row {wrong.argmax()} of {name} must be non-negative and not all zero.")
    return np.maximum(rows / rows.sum(axis=1, keepdims=True), FLOOR).tolist()


def _same_prior(was: Any, now: Any, is_recent: bool) -> bool:
    """Whether two priors hold the same evaluations. Their timings do not count."""
    if not (was and now):
        return was == now
    before = _successes(was)
    after = _successes(now)
    if is_recent:
        return before == after and was["X"] == now["X"]
    return older.had_these_successes(was, before, after)


def _successes(prior: Fields) -> list[Any]:
    rows = zip(prior["X"], prior["F"], prior["V"], prior["causes"])
    return [
        (x, f, v) for x, f, v, cause in rows if not (cause or None in [*f, v]) and usable([*f, v])
    ]


def resumed(
    stored: Settings, wanted: Settings, algorithm: Algorithm, is_recent: bool
) -> tuple[Settings, str]:
    """The settings to replay a checkpoint with, and how they differ from the wanted ones.

    The budget and the population are known only after the replay, and are compared then.
    """
    now = dict(wanted)
    was = older.present_settings(stored)
    was |= older.given_arrays(was, now | {"x0": distinct(now["x0"])})
    for key in OPEN:
        if now[key] is None:
            now[key] = was[key]
        elif was[key] is None and key != "prior":
            was[key] = now[key]
    if isinstance(was["x0"], list) and distinct(was["x0"]) == distinct(now["x0"]):
        now["x0"] = was["x0"]
    if len({*np.ravel(was["maximize"]), *np.ravel(now["maximize"])}) == 1:
        now["maximize"] = was["maximize"]
    if not _same_prior(was["prior"], now["prior"], is_recent):
        return was, "it began with another prior"
    now["prior"] = was["prior"]
    if was["variables"] and now["variables"]:
        # They settle the bounds, and what follows a variable's arguments only describes it.
        now["bounds"] = was["bounds"]
        if [v[:3] for v in was["variables"]] == [v[:3] for v in now["variables"]]:
            now["variables"] = was["variables"]
    was["algorithm"] = digests_from(now["algorithm"], older.present_description(stored, algorithm))
    return was, differences(was, now | {key: was[key] for key in ("evaluations", "population")})


def distinct(rows: list[list[float]]) -> list[list[float]]:
    """The rows, each at its first place only."""
    return [list(row) for row in dict.fromkeys(map(tuple, rows))]


def stored_space(settings: Settings) -> tuple[Any, Any]:
    """The `bounds` and `integrality` that a checkpoint was made with."""
    variables = restored_variables(settings.get("variables"))
    if variables:
        return variables, None
    return settings["bounds"], settings["integrality"]


def stored_algorithm(settings: Settings) -> Algorithm | None:
    """A checkpoint's algorithm; None if that takes the user's code, which a file never imports."""
    parameters = {k: v for k, v in settings["algorithm"].items() if k not in ("name", "revision")}
    kind = ALGORITHMS.get(settings["algorithm"]["name"])
    if kind and parameters.keys() <= kind.defaults().keys():
        return kind(**parameters)
    return None
