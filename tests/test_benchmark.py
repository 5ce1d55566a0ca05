"""The measuring code of the speed notebook, which the pipeline never calls."""

from types import SimpleNamespace

import matplotlib as mpl
import nbformat
import numpy as np
import pytest

import adaw
from adaw._shared.resources import project
from adaw.algorithms._protocol import default_evaluations, default_population


@pytest.fixture(scope="module")
def speed(tmp_path_factory):
    cells = nbformat.read(project() / "notebooks" / "appendix" / "speed.ipynb", 4).cells
    parameters, *code = [cell for cell in cells if cell.cell_type == "code"]
    names = {}
    exec(parameters.source, names)
    names["out"] = str(tmp_path_factory.mktemp("speed"))
    with mpl.rc_context(), np.printoptions():
        for cell in code:
            if "drawing" not in cell.metadata.get("tags", []):
                exec(cell.source, names)
    return SimpleNamespace(**names)


@pytest.mark.parametrize("name", ["ZDT3", "DTLZ2", "DTLZ2-10"])
def test_all_contenders_get_the_papers_problem_and_protocol(speed, rng, name):
    problem = adaw.get_problem(name)
    m = problem.n_obj
    x = rng.random(problem.n_var)
    in_python = speed.python_zdt3(x) if name == "ZDT3" else speed.python_dtlz2(m, x)
    assert in_python == pytest.approx(problem.evaluate([x])[0])
    assert speed.PROTOCOL[name] == (default_population(m), default_evaluations(m))


def test_the_profile_finds_each_part_that_is_stored(speed):
    measured = next(speed.profile())
    assert measured.keys() == speed.found["profile"][0].keys()
