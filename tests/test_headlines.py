"""The results that the README, the citation and the manual state are those of the stored data."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import gmean

import adaw
from adaw._shared.resources import project

ROOT = project()


def read(path):
    return json.loads((ROOT / path).read_bytes())


def study(name):
    return adaw.open_study(ROOT / "data" / name)


def assert_stated(*phrases, page="README.md"):
    text = " ".join((ROOT / page).read_text("utf-8").replace("**", "").split())
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize("page", ["README.md", "CITATION.cff"])
def test_the_replication(page):
    cells = pd.DataFrame(read("figures/numbers/replication.json")["cells"])
    assert cells["mean"].to_numpy() == pytest.approx(study("paper").compare()["mean"], rel=1e-5)
    equivalent = cells.query("algorithm == 'adaw' and outcome == 'equivalent'")
    assert_stated(f"on {len(equivalent)} of 17 problems", page=page)


def test_the_loss_with_ten_objectives():
    later = pd.DataFrame(read("figures/numbers/today.json")["later"])
    ratios = later.set_index(["score", "rival", "setting"])["ratio"]
    ratio = ratios["Normalised IGD+", "RVEA-iGNG", "10 objectives"]
    assert_stated(f"typically {ratio - 1:.0%} worse")


def test_the_speed():
    found = read("data/benchmark.json")
    times = pd.DataFrame(found["pairs"]).pivot_table("seconds", "problem", "who", "median")
    assert_stated(
        f"AdaW takes {gmean(times['adaw'] / times['pygmo']):.2f} times",
        f"our MOEA/D {gmean(times['moead'] / times['pygmo']):.2f} times",
        found["environment"]["processor"],
    )


def test_the_share_of_the_published_hypervolume():
    published = {  # of the RE suite's fronts: the ideal point, the nadir point and the volume
        "RE21": ([1237.84142, 0.00276142375], [2886.36956, 0.04], 0.8885554),
        "RE34": ([1661.70782, 6.14280057, 0.0394], [1695.2002, 10.7453995, 0.264], 1.0505617),
        "RE37": ([0.00889341, 0.00488, -0.4315], [1.002, 1.09751726, 1.09380596], 0.9066133),
    }
    shares = []
    for name, (ideal, nadir, volume) in published.items():
        runs = study("plus-held-out").runs(name, "adaw").values()
        scaled = [(run.F - ideal) / np.subtract(nadir, ideal) for run in runs]
        shares.append(np.mean([adaw.hypervolume(F, [1.1] * len(ideal)) for F in scaled]) / volume)
    assert_stated(" | ".join(f"{share:.1%}" for share in shares), page="docs/problems.md")


@pytest.mark.parametrize("problem", ["WFG1", "WFG1-long"])
def test_what_rounding_does_to_wfg1(problem):
    medians = study("rounding").metrics.pivot_table("igd", "algorithm", "problem", "median")
    ratios = medians[problem] / medians[f"{problem}-rounded"]
    assert_stated(f"{ratios.min():.1f} to {ratios.max():.1f} times", page="docs/problems.md")
