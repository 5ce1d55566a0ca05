"""AdaW: multi-objective optimisation with weights that adapt to the Pareto front's shape."""

from adaw._version import __version__
from adaw.algorithms import (
    ALGORITHMS,
    ANSGA3,
    MOEAD,
    MOEADAWA,
    NSGA3,
    RVEA,
    AdaW,
    AdaWPlus,
    RVEAStar,
)
from adaw.driver.minimize import minimize
from adaw.driver.optimizer import Optimizer
from adaw.driver.result import Result, load
from adaw.indicators import hypervolume, igd, igd_plus
from adaw.problems import PROBLEMS, Problem, get_problem
from adaw.readers import read_sets, write_sets

__all__ = [
    "ALGORITHMS",
    "ANSGA3",
    "MOEAD",
    "MOEADAWA",
    "NSGA3",
    "PROBLEMS",
    "RVEA",
    "AdaW",
    "AdaWPlus",
    "Optimizer",
    "Problem",
    "RVEAStar",
    "Result",
    "__version__",
    "get_problem",
    "hypervolume",
    "igd",
    "igd_plus",
    "load",
    "minimize",
    "read_sets",
    "write_sets",
]
