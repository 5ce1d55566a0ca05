"""The methods of the budget study, as functions of (problem, evaluations, population, seed).

All return the same thing: the non-dominated of all the designs that they evaluated, thinned by one
rule to at most `population`. They are for problems without constraints.
"""

import warnings

import numpy as np

from adaw._core.checks import Array, optional
from adaw._core.pareto import Solutions
from adaw.extras._driver.minimize import minimize
from adaw.extras._foreign import CountedProblem
from adaw.extras._plus.selection import choose


def _best(X: Array, F: Array, most: int) -> Array:
    front = Solutions(X, F, np.zeros(len(X))).front()
    return front.X[choose(front.F, most)]


def ours(
    problem: CountedProblem,
    evaluations: int,
    population: int,
    seed: int,
    algorithm: str,
    size: int | None = None,
) -> Array:
    """One of this package's algorithms, with a population of that `size`, or its default."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*fewer than .* generations")
        # Counting one design at a time would take most of the run, so all are counted afterwards.
        record = minimize(
            problem._problem,
            algorithm=algorithm,
            evaluations=evaluations,
            population=size,
            seed=seed,
            record=True,
            progress=False,
        ).record
    assert record is not None
    return _best(record.X, problem.evaluate(record.X), population)


def random_search(problem: CountedProblem, evaluations: int, population: int, seed: int) -> Array:
    """Uniform samples of the box."""
    lower, upper = problem.bounds.T
    X = np.random.default_rng(seed).uniform(lower, upper, (evaluations, problem.n_var))
    return _best(X, problem.evaluate(X), population)


def optuna_sampler(
    problem: CountedProblem, evaluations: int, population: int, seed: int, sampler: str
) -> Array:
    """The sampler of that name in `optuna.samplers`, with its defaults."""
    optuna = optional("optuna", "optuna")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * problem.n_obj,
        sampler=getattr(optuna.samplers, sampler)(seed=seed),
    )
    X = np.empty((evaluations, problem.n_var))
    F = np.empty((evaluations, problem.n_obj))
    for i in range(evaluations):
        trial = study.ask()
        X[i] = [trial.suggest_float(f"x{j}", *pair) for j, pair in enumerate(problem.bounds)]
        F[i] = problem.evaluate(X[i])
        study.tell(trial, F[i].tolist())
    return _best(X, F, population)
