"""The paper's 17 problems and three engineering problems, by name."""

from collections.abc import Callable

from adaw.checks import strict_keywords, unknown
from adaw.problems import classic, dtlz, engineering
from adaw.problems.base import Problem, from_pymoo, is_pymoo_problem

PROBLEMS: dict[str, Callable[..., Problem]] = {
    **dtlz.PROBLEMS,
    **classic.PROBLEMS,
    **engineering.PROBLEMS,
}

# The paper's seven groups, in the order of its table.
GROUPS = {
    "Simplex-like": ("DTLZ1", "DTLZ2", "CDTLZ2"),
    "Inverted simplex-like": ("IDTLZ1", "IDTLZ2"),
    "Highly nonlinear": ("SCH1", "FON"),
    "Disconnected": ("ZDT3", "DTLZ7"),
    "Degenerate": ("DTLZ5", "VNT2"),
    "Badly scaled": ("SDTLZ1", "SDTLZ2", "SCH2"),
    "Many objectives": ("DTLZ2-10", "IDTLZ1-10", "DTLZ5-2-10"),
}


@strict_keywords
def get_problem(name: str, *, n_obj: int | None = None, n_var: int | None = None) -> Problem:
    """A built-in problem, in any letter case.

    The DTLZ families scale in `n_obj` and `n_var`, and ZDT3 in `n_var`.

    >>> get_problem("dtlz7").front()[0].tolist()
    [0.0, 0.0, 6.0]
    """
    if not isinstance(name, str) or name.upper() not in PROBLEMS:
        raise ValueError(unknown("problem", name, PROBLEMS))
    problem = PROBLEMS[name.upper()](n_obj, n_var)
    for key, asked, actual in (("n_obj", n_obj, problem.n_obj), ("n_var", n_var, problem.n_var)):
        if asked not in (None, actual):
            raise ValueError(f"{problem.name} has {key}={actual} and does not scale to {asked!r}.")
    return problem


def as_problem(candidate: object) -> Problem | None:
    """A name, a `Problem` or a pymoo problem as a `Problem`; None for anything else."""
    if isinstance(candidate, str):
        return get_problem(candidate)
    if is_pymoo_problem(candidate):
        return from_pymoo(candidate)
    return candidate if isinstance(candidate, Problem) else None
