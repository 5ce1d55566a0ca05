"""The problems, by name: the paper's 17 and their families here, and the rest in extras/suites."""

from collections.abc import Callable
from functools import partial
from importlib import import_module

from adaw._core.checks import strict_keywords, unknown
from adaw.problems import classic, dtlz
from adaw.problems.base import Problem

_SUITES = {
    "engineering": ["RE21", "RE34", "RE37"],
    "wfg": [f"WFG{i}" for i in range(1, 10)],
    "maf": [f"MaF{i}" for i in range(1, 16)],
    "minus": [f"Minus-DTLZ{i}" for i in range(1, 5)] + [f"Minus-WFG{i}" for i in range(1, 10)],
}


def _from_suite(suite: str, name: str, *sizes: int | None, **named: int | None) -> Problem:
    return import_module(f"adaw.extras.suites._{suite}").PROBLEMS[name](*sizes, **named)


PROBLEMS: dict[str, Callable[..., Problem]] = {
    **dtlz.PROBLEMS,
    **classic.PROBLEMS,
    **{name: partial(_from_suite, suite, name) for suite in _SUITES for name in _SUITES[suite]},
}


@strict_keywords
def get_problem(name: str, *, n_obj: int | None = None, n_var: int | None = None) -> Problem:
    """Make a built-in problem.

    Parameters
    ----------
    name : str
        A name in `adaw.PROBLEMS`, in any letter case.
    n_obj : int, optional
        The number of objectives. The DTLZ, WFG, MaF and minus problems scale in it.
    n_var : int, optional
        The number of variables. Most of those problems, and ZDT, scale in it.

    Returns
    -------
    Problem

    Examples
    --------
    >>> get_problem("dtlz7").front()[0].tolist()
    [0.0, 0.0, 6.0]
    """
    makers = {key.lower(): make for key, make in PROBLEMS.items()}
    if not isinstance(name, str) or name.lower() not in makers:
        raise ValueError(unknown("problem", name, PROBLEMS))
    problem = makers[name.lower()](n_obj, n_var)
    for key, asked, actual in (("n_obj", n_obj, problem.n_obj), ("n_var", n_var, problem.n_var)):
        if asked not in (None, actual):
            raise ValueError(f"{problem.name} has {key}={actual} and does not scale to {asked!r}.")
    return problem
