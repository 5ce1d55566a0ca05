"""The estimate of hypervolume, against exact values on the sets that are hard for estimates."""

import json

import moocore
import numpy as np
import pytest

import adaw
from adaw._core.weights import lattice
from adaw.indicators import INDICATORS
from adaw.report import _tables as tables
from adaw.study._verify import verify


def inverted(m):
    """Unit boxes of 0.1, each stretched to 1.1 along one axis."""
    return 1 - np.eye(m), 0.1**m + m * 0.1 ** (m - 1)


def degenerate(m):
    line = np.linspace([0, 1], [1, 0], 200)
    F = np.column_stack([line, np.zeros((200, m - 2))])
    return F, moocore.hypervolume(line, ref=[1.1, 1.1]) * 1.1 ** (m - 2)


def nearly_one_box(n, share):
    """The estimate's worst case: n boxes coincide, and one more has that share to itself."""
    F = np.vstack([np.full((n, 2), 0.1), [[0.1 - share, 0.1]]])
    return F, 1 + share


def exactly(F):
    return F, adaw.hypervolume(F, [1.1] * F.shape[1])


CASES = {
    **{f"inverted-{m}": lambda m=m: inverted(m) for m in (10, 15, 40)},
    **{f"degenerate-{m}": lambda m=m: degenerate(m) for m in (3, 10, 40)},
    "inverted lattice": lambda: exactly(1 - lattice(2, 8)),
    "sparse": lambda: exactly(np.random.default_rng(0).random((8, 20))),
    "AdaW on MaF1": lambda: exactly(
        adaw.evolve(adaw.get_problem("MaF1", n_obj=15), population=15, seed=1).F
    ),
    **{
        f"one box, {share}": lambda share=share: nearly_one_box(220, share)
        for share in (0.012, 0.05)
    },
}


@pytest.mark.parametrize("case", CASES)
def test_it_is_within_one_percent(case):
    F, exact = CASES[case]()
    for seed in range(3):
        assert adaw.hypervolume_estimate(F, [1.1] * F.shape[1], seed=seed) == pytest.approx(
            exact, rel=0.01, abs=0
        )


@pytest.mark.parametrize("light", [{}, {"sets": 0}], ids=str)
def test_scores_by_the_former_method_are_marked_and_then_computed_again(
    tmp_path, light, monkeypatch
):
    study = {"problems": ["FON"], "algorithms": ["adaw"], "runs": 3, "evaluations": 300}
    study |= {"indicators": ["hypervolume_estimate"], **light}

    def run(out, **keys):
        return adaw.run_study(study | keys, tmp_path / out, jobs=1, report=False)

    with monkeypatch.context() as former:
        unreliable = INDICATORS["hypervolume_estimate"]._replace(score=lambda *_: 7.0)
        former.setitem(INDICATORS, "hypervolume_estimate", unreliable)
        manifest = run("old").manifest
    del manifest["hypervolume_estimate"]
    (tmp_path / "old" / "manifest.json").write_text(json.dumps(manifest))
    old = adaw.open_study(tmp_path / "old")
    assert "unreliable estimate of 1.1.0" in tables.to_markdown(old.compare())
    assert set(old.metrics["hypervolume_estimate"]) == {7} and all(f.ok for f in verify(old.folder))
    fresh = run("fresh", runs=4).metrics
    assert run("copy", runs=4, reuse=[str(old.folder)]).metrics.equals(fresh)
    assert run("old", runs=4).metrics.equals(fresh)
