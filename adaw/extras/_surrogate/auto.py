"""auto: a method and a population to suit the budget. docs/algorithms.md has the measurements."""

from dataclasses import dataclass

from adaw._core.pareto import Solutions
from adaw.algorithms.base import Plan, Search, Task
from adaw.extras._plus.search import AdaWPlus, Numeric
from adaw.extras._surrogate.search import AdaWGP

MODEL_EVALUATIONS = 3000  # the most for which adaw-gp is chosen
MODEL_VARIABLES = 50  # likewise
GENERATIONS = 50  # what adaw-plus should have, if need be with a smaller population
LEAST_POPULATION = 10


@dataclass(frozen=True, kw_only=True)
class Auto(Numeric):
    """Chooses adaw-gp or adaw-plus, and passes its settings on."""

    name = "auto"
    label = "auto"

    def plan(self, evaluations: int, n_var: int, population: int) -> Plan:
        """adaw-gp for a small budget and few variables, and otherwise adaw-plus."""
        if evaluations <= MODEL_EVALUATIONS and n_var <= MODEL_VARIABLES:
            return AdaWGP(**self.operators()).plan(evaluations, n_var, population)
        least = min(LEAST_POPULATION, max(2, evaluations // 2))
        size = min(max(evaluations // GENERATIONS, least), population)
        return Plan(AdaWPlus(**self.operators()), size)

    def start(self, task: Task, population: Solutions) -> Search:
        """Refuse: the algorithm in its plan is the one to start."""
        raise TypeError("auto has no search of its own: start the algorithm that its plan names.")
