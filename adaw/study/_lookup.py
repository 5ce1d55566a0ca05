"""From the `use` and `parameters` of a study's entry to the problem or algorithm itself."""

import importlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from adaw._core.checks import AnyFunction, Fields, unknown
from adaw._core.identity import is_ours, name_of
from adaw._core.source import source_now
from adaw._shared.fingerprint import is_users_module
from adaw.algorithms import ALGORITHMS, get_algorithm
from adaw.algorithms._own_parts import PARTS
from adaw.algorithms.base import Algorithm
from adaw.problems import Problem, get_problem

_loaded: dict[str, tuple[str, str]] = {}  # the modules that studies imported: file and source


def driver() -> Any:
    """The extra that runs what `evolve` cannot. It loads only if a study needs it."""
    return importlib.import_module("adaw.extras._driver.studies")


def foreign() -> Any:
    """The extra that runs algorithms that are not ours."""
    return importlib.import_module("adaw.extras._foreign")


def as_problem(thing: Any) -> Problem | None:
    """A `Problem` or a pymoo problem as a `Problem`; None for anything else."""
    if isinstance(thing, Problem):
        return thing
    return importlib.import_module("adaw.extras._driver.problems").as_problem(thing)


def find_problem(use: Any, parameters: Fields, folder: Path) -> Problem:
    """The problem that an entry names."""
    if isinstance(use, str) and ":" not in use:
        return _call(get_problem, use, **parameters)
    if isinstance(use, str) and use.startswith("pymoo:"):
        problem = as_problem(foreign().pymoo_problem(use.removeprefix("pymoo:"), parameters))
    else:
        found = attribute(use, folder)
        if "bounds" in parameters and callable(found):
            found = _call(Problem, found, **parameters)
        elif callable(found) and as_problem(found) is None:
            found = _call(found, **parameters)
        elif parameters:
            raise ValueError(f"{use} is a finished problem, so it takes no parameters.")
        problem = as_problem(found)
    if problem is None or problem.n_obj is None:
        raise ValueError(
            f"{use} must be an adaw.Problem with n_obj, a pymoo problem, a function that returns "
            "one, or an objective function with bounds and n_obj among its parameters."
        )
    return problem


def find_algorithm(use: Any, parameters: Fields, folder: Path) -> Any:
    """One of ours, or a function of (problem, evaluations, population, seed)."""
    if isinstance(use, str) and use.startswith("pymoo:"):
        use = foreign().pymoo_class(use.removeprefix("pymoo:"))
    found = attribute(use, folder)
    ancestors = found.__mro__ if isinstance(found, type) else ()
    if any(kind.__module__ == "pymoo.core.algorithm" for kind in ancestors):
        foreign().check_pymoo_parameters(found, parameters)
        return partial(foreign().run_pymoo, found, parameters)
    if Algorithm in ancestors or not callable(found):
        functions = {key: attribute(value, folder) for key, value in parts_in(parameters).items()}
        try:
            return get_algorithm(found, **parameters | functions)
        except TypeError as error:
            raise ValueError(error) from None
    _check_arguments(found, "problem", "evaluations", "population", "seed", **parameters)
    return partial(found, **parameters)


def find_indicator(use: Any, folder: Path) -> AnyFunction:
    """A function of (F, reference)."""
    found = attribute(use, folder)
    if not callable(found):
        raise ValueError(f"The indicator {use!r} must be a function of (F, reference).")
    _check_arguments(found, "F", "reference")
    return found


def parts_in(parameters: Fields) -> Fields:
    """The parameters that are parts of an algorithm: functions, or "module:function"."""
    return {
        key: value
        for key, value in parameters.items()
        if key in PARTS and (callable(value) or ":" in str(value))
    }


def identity(use: Any) -> str:
    """How a stored run names what made it."""
    if isinstance(use, str):
        return use
    kind: Any = use if hasattr(use, "__qualname__") else type(use)
    name = getattr(kind, "name", "")
    if is_ours(kind) and ALGORITHMS.get(name) is kind:
        return name
    if isinstance(use, partial):
        return f"object:{identity(use.func)}{use.args or ''}{use.keywords}"
    if not (callable(use) or isinstance(use, Algorithm)) and (problem := as_problem(use)):
        return f"object:{problem.name}"
    return f"{kind.__module__}:{kind.__qualname__}"


def built_in_definition(name: str) -> tuple[str, Any]:
    """What the list of problems says of one, as a root of a fingerprint."""
    usual: Any = get_problem(name)
    return f"adaw.problems.{name}", [name_of(getattr(usual.fun, "formula", "")), usual.bounds]


@contextmanager
def noting_imports(*also: str) -> Iterator[None]:
    """Note the user's modules that are imported meanwhile, for `forget_edited`."""
    before = set(sys.modules)
    yield
    for name in {*sys.modules.keys() - before, *also} - {"__main__", *_loaded}:
        names = getattr(sys.modules[name], "__dict__", {})
        if names.get("__file__") and is_users_module(names):
            _loaded[name] = names["__file__"], source_now(names["__file__"])


def forget_edited(folder: Path) -> None:
    """If a module that studies imported was saved since, or is another study's, drop them all.

    A command calls this first, and only then: its runs all see the same code.
    """
    for name, (file, source) in _loaded.items():
        beside = folder / f"{name}.py"
        if source_now(file) != source or (beside.exists() and str(beside) != file):
            while _loaded:
                sys.modules.pop(_loaded.popitem()[0], None)
            return


def _check_arguments(function: AnyFunction, *arguments: Any, **parameters: Any) -> None:
    signature = inspect.signature(function)
    try:
        signature.bind(*arguments, **parameters)
    except TypeError as error:
        name = getattr(function, "__name__", function)
        raise ValueError(f"{name}({', '.join(signature.parameters)}): {error}.") from None


def _call(function: AnyFunction, *arguments: Any, **parameters: Any) -> Any:
    _check_arguments(function, *arguments, **parameters)
    return function(*arguments, **parameters)


def attribute(use: Any, folder: Path) -> Any:
    """The object that "module:attribute" names, looking beside the study first."""
    if not isinstance(use, str) or ":" not in use:
        return use
    name, _, wanted = use.partition(":")
    if sys.path[:1] != [str(folder)] and not name.startswith(("adaw.", "pymoo.")):
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
    try:
        with noting_imports(name):
            module = importlib.import_module(name)
    except ImportError as error:
        raise ValueError(f"Cannot import {use}, beside the study or installed: {error}") from error
    if not hasattr(module, wanted):
        public = (key for key in vars(module) if not key.startswith("_"))
        raise ValueError(unknown(f"attribute of {name}", wanted, public))
    return getattr(module, wanted)
