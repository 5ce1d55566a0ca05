"""Small problems and spies that several test files use."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
from promise import BLOCK

import adaw
from adaw._core.pareto import Solutions
from adaw._shared.resources import project

BOUNDS = [(0, 1)] * 4
CHECKS = 3  # the stored designs that a resumed run evaluates again
FRONT = np.column_stack([np.linspace(0, 1, 200), 1 - np.linspace(0, 1, 200) ** 0.5])


def zdt1(x):
    g = 1 + 9 * (x[1:].sum() / (len(x) - 1))
    return x[0], g * (1 - np.sqrt(x[0] / g))


def zdt1_rows(X):
    return np.array([zdt1(x) for x in X])


class Spy:
    """A function that keeps its calls, and misbehaves on those numbered in `instead`."""

    def __init__(self, fun=zdt1, instead=None):
        self.fun, self.instead, self.calls = fun, instead or {}, []

    def __call__(self, x):
        self.calls.append(x.copy())
        if len(self.calls) not in self.instead:
            return self.fun(x)
        if isinstance(odd := self.instead[len(self.calls)], BaseException):
            raise odd
        return odd


def solve(fun=zdt1, bounds=BOUNDS, **options):
    return adaw.minimize(
        fun, bounds, **{"evaluations": 600, "population": 20, "seed": 1, **options}
    )


def same(a, b):
    pairs = zip([a.X, a.F, *a.population], [b.X, b.F, *b.population])
    return all(np.array_equal(*pair) for pair in pairs) and a.evaluations == b.evaluations


def solutions(F, V=None):
    F = np.array(F, float)
    return Solutions(F.copy(), F, np.zeros(len(F)) if V is None else np.array(V, float))


def run_examples(page):
    """Run a page's blocks of code here. One that starts with a file's name is that file."""
    shutil.copytree(project() / "data/paper/runs/DTLZ7", "data/paper/runs/DTLZ7")
    blocks = [block for _, block in BLOCK.findall(page.read_text("utf-8"))]
    assert blocks
    for i, block in enumerate(blocks):
        named = re.match(r"# (\w+\.\w+)\n", block)
        file = Path(named[1] if named else f"example{i}.py")
        file.write_text(block, "utf-8")
        if named:
            sys.modules.pop(file.stem, None)  # another page's module of that name
        else:
            runpy.run_path(str(file))
