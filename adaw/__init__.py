"""AdaW: multi-objective optimisation with weights that adapt to the Pareto front's shape."""

import lazy_loader

from adaw.algorithms.adaw import evolve as evolve  # before a program can assign to `parts`

# Each name in __init__.pyi loads on first use, so a run of the paper's algorithms loads no extra.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
