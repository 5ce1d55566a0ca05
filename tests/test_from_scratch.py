"""Where a notebook writes an algorithm out in NumPy, it is the one that made the stored runs."""

from types import SimpleNamespace

import nbformat
import numpy as np
import pytest
from helpers import solutions
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import adaw
from adaw import parts
from adaw._core.weights import even_weights
from adaw._shared.resources import project
from adaw.algorithms.adaw import add_weights
from adaw.paper.shifted import Shifted


def written_out(name, **names):
    """What a notebook's cells with the tag "algorithm" define."""
    cells = nbformat.read(project() / "notebooks" / f"{name}.ipynb", 4).cells
    code = "\n".join(c.source for c in cells if "algorithm" in c.metadata.get("tags", []))
    assert "import adaw" not in code
    exec(code, names)
    return SimpleNamespace(**names)


@pytest.fixture(scope="module")
def scratch():
    return written_out("08-from-scratch")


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


@pytest.mark.parametrize("problem", ["ZDT3", "DTLZ2-10"])
def test_the_shifted_variant_on_the_page_is_the_stored_one(problem):
    page = written_out("07-does-it-hold-today", np=np, adaw=adaw, parts=parts)
    on_the_page, stored, unchanged = (
        adaw.evolve(problem, algorithm, population=20, evaluations=1000, seed=1).F
        for algorithm in (page.shifted, Shifted(), "adaw")
    )
    assert np.array_equal(on_the_page, stored)
    assert not np.array_equal(on_the_page, unchanged)
