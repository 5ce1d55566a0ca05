"""The notebooks: run by hand they change nothing tracked, and the one from scratch is AdaW."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from helpers import solutions
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from adaw import parts
from adaw._core.weights import even_weights
from adaw._shared.resources import project
from adaw.algorithms.adaw import add_weights
from adaw.report._page import Page, as_names

ROOT = project()


@pytest.fixture(scope="module")
def scratch():
    cells = nbformat.read(ROOT / "notebooks" / "08-from-scratch.ipynb", 4).cells
    code = "\n".join(c.source for c in cells if "algorithm" in c.metadata.get("tags", []))
    assert "import adaw" not in code
    exec(code, names := {})
    return SimpleNamespace(**names)


@given(st.integers(0, 999), st.integers(2, 5))
def test_the_parts_from_scratch_are_the_packages(scratch, seed, m):
    rng, z = np.random.default_rng(seed), np.full(m, -1e-4)
    archive, W = rng.dirichlet(np.ones(m), 40), rng.dirichlet(np.ones(m), 18)
    F = (1.1 * rng.dirichlet(np.ones(m), 18))[rng.integers(18, size=18)]

    def both(name, *arguments, random=False):
        ours, theirs = (
            getattr(module, name)(*arguments, *[np.random.default_rng(0)] * random)
            for module in (scratch, parts)
        )
        assert np.shape(ours) == np.shape(theirs) and np.allclose(ours, theirs, rtol=1e-12, atol=0)
        return ours

    both("scalarise", F, W, z)
    both("maintain_archive", archive, 25, random=True)
    candidates = archive[both("undeveloped", archive, F)]
    proposed = both("generate_weights", candidates, z)
    _, grown, weights = scratch.add_weights(F, F, W, candidates, candidates, z, 3)
    expected = add_weights(solutions(F), W, solutions(candidates), proposed, z, 3, 1e-9)
    assert np.array_equal(grown, expected[0].F) and np.allclose(weights, expected[1])
    both("delete_weights", grown, weights, z, 12, random=True)
    for generation in range(2, seed + 2, 7):
        both("update_due", generation, seed + 2)


def test_the_weights_and_the_variation_from_scratch_are_the_packages(scratch, rng):
    assert sorted(map(tuple, scratch.even_weights(13, 3))) == sorted(
        map(tuple, even_weights(105, 3))
    )
    parents, bounds = np.array([[0, 0], [0.1, 2.0], [0.6, 2.9]]), np.array([[0, 1], [1, 3.0]])
    ours, theirs = ([m.vary(parents, bounds, rng) for _ in range(4000)] for m in (scratch, parts))
    assert stats.ks_2samp(ours, theirs).pvalue.min() > 0.01


def test_a_page_never_writes_to_a_clones_figures(monkeypatch, tmp_path):
    for folder in (ROOT, ROOT / "notebooks"):
        monkeypatch.chdir(folder)
        for page in (Page(), Page(str(ROOT)), Page(out=str(ROOT)), Page(data=str(ROOT / "data"))):
            assert page.figures == ROOT / "build/notebooks/figures" and page.study().name == "paper"
    page = Page(data=str(ROOT / "data" / "quirks"), out=str(tmp_path))
    assert page.figures == tmp_path / "figures" and page.study().name == "quirks"
    assert Page(str(tmp_path)).figures == tmp_path / "figures"


def test_the_readmes_papermill_command_works(tmp_path):
    text = (ROOT / "README.md").read_text("utf-8").replace("\\\n", "")
    _, notebook, target, *options = shlex.split(re.search(r"^\S*papermill .*", text, re.M)[0])
    (tmp_path / target).parent.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "papermill", ROOT / notebook, target, *options]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    assert "published (30 runs)" in Path(tmp_path, target).read_text("utf-8")
    assert list(tmp_path.glob("build/**/solution-sets.pdf"))


def test_the_figures_fit_a_page():
    files = list(ROOT.glob("figures/**/*.pdf"))
    widths = [float(re.search(rb"/MediaBox \[ 0 0 (\S+)", f.read_bytes())[1]) for f in files]
    assert len(files) > 30 and max(widths) <= 6.5 * 72


@pytest.mark.parametrize(
    "given", ['["adaw", "a-nsga3"]', "adaw,a-nsga3", "adaw a-nsga3", "('adaw', 'a-nsga3')"]
)
def test_a_list_of_names_may_arrive_as_text(given):
    assert as_names(given) == as_names(("adaw", "a-nsga3")) == ["adaw", "a-nsga3"]
