"""The figures that the README and the manual state are those of the stored data."""

import json

import numpy as np
import pytest
from adaw.paper.claims import check_claims
from adaw.paper.modern import distinct_cases, duel, mean_ranks
from adaw.paper.published import beside_published

import adaw
from adaw._shared.resources import project
from adaw.paper.benchmark import ratios
from adaw.paper.budget import PUBLISHED_FRONTS, published_share, shares
from adaw.report._charts import wide


def study(name):
    return adaw.open_study(project() / "data" / name)


def assert_stated(*phrases, page="README.md"):
    text = " ".join((project() / page).read_text("utf-8").replace("**", "").split())
    assert [phrase for phrase in phrases if phrase not in text] == []


def test_replication():
    table = beside_published(study("paper").compare()).set_index(["algorithm", "problem"])
    ours, peers, claims = (
        table.loc["adaw"],
        table.drop("adaw", level=0),
        check_claims(study("paper")),
    )
    misses = ours[~ours["replicates"]]
    platemo = study("readings").compare().query("algorithm == 'adaw-as-platemo'")
    platemo = beside_published(platemo.assign(algorithm="adaw"))
    leads = claims[claims["claim"].str.contains("AdaW leads|Only AdaW")]
    assert leads["holds"].tolist() == [True] * 6
    assert_stated(
        f"published score on {ours['replicates'].sum()} of 17 problems",
        f"AdaW replicates on {ours['replicates'].sum()} of 17 problems",
        f"in {peers['replicates'].sum()} of 68 cells",
        f"that is {ours['close'].sum()} and {peers['close'].sum()}",
        f"problems and fronts, AdaW replicates on {platemo['replicates'].sum()}.",
        f"{claims['holds'].sum()} of the paper's {len(claims)} claims",
        *(f"{name} ({ratio:.2f}" for name, ratio in misses["ratio"].items()),
    )


def test_speed():
    found = json.loads((project() / "data" / "benchmark.json").read_text())
    mean = ratios(found["pairs"])["geometric mean"]
    assert_stated(
        f"AdaW takes {mean['adaw / pygmo']:.2f} times",
        f"our MOEA/D {mean['moead / pygmo']:.2f} times",
        f"2,550 runs take {found['paper'][0]['seconds']:.0f} s",
        found["environment"]["processor"],
    )


def test_the_worst_case_stands_beside_the_mean():
    means = wide(distinct_cases(study("modern").compare("hypervolume")), "mean")
    plus, ours = (means[name] / means.max(axis=1) for name in ("adaw-plus", "AdaW"))
    means = wide(study("modern-ten").compare("hypervolume_estimate"), "mean")
    ten = means["adaw-plus"] / means.max(axis=1)
    assert_stated(
        f"keeps {plus.mean():.2f} of the best algorithm's hypervolume on average but "
        f"{plus.min():.2f} at worst (AdaW: {ours.mean():.2f} and {ours.min():.2f}), and with ten "
        f"objectives {ten.mean():.2f} and {ten.min():.2f}"
    )
    for rival in ("adaw-selected", "rvea-igng-selected"):
        assert set(duel(study, "adaw-plus", rival)["verdict"]) == {"not told apart"}


def test_the_modern_study():
    found = duel(study, "adaw", "rvea-igng")
    rows = found.xs("IGD+", level="score")
    short, long, five, ten = (f"{row.wins} to {row.losses}" for row in rows.itertuples())
    assert found["verdict"].tolist() == ["not told apart"] * 6 + ["worse"] * 2
    assert_stated(
        f"are {short} with three objectives ({long} with a longer run), {five} with five, and "
        f"{ten} with ten. A corrected sign test across the problems confirms only the last.",
        "it is not told apart with three objectives, loses on most problems with five, and is "
        "significantly behind with ten",
    )


def test_small_budgets():
    """Each figure of notebook 14's first finding stands beside its own method."""
    runs = shares(study("budget")).query("problem in @PUBLISHED_FRONTS and evaluations == 200")
    means = runs.groupby("method")["share"].mean()
    assert_stated(
        f"At 200: adaw-gp with {means['adaw-gp']:.3f}, then TPE with {means['TPE']:.3f}",
        page="notebooks/appendix/any-budget.ipynb",
    )


def test_the_share_of_the_published_hypervolume():
    found = []
    for name in PUBLISHED_FRONTS:
        runs = study("plus-held-out").runs(name, "adaw").values()
        found.append(np.mean([published_share(name, run.F) for run in runs]))
    assert np.all(np.array(found) >= [0.99, 0.95, 0.95])
    assert_stated(" | ".join(f"{share:.1%}" for share in found), page="docs/optimising.md")


def test_the_cost_of_batches():
    table = study("sensitivity").compare(algorithms=["batch-8", "batch-32", "batch-128"])
    medians = wide(table, "median")
    assert medians.div(medians["AdaW"], axis=0).to_numpy() == pytest.approx(1, abs=0.025)
    assert set(table["verdict_holm"]) == {"", "same"}
    assert_stated("by at most 2%", page="docs/optimising.md")


def test_mean_ranks_by_shape_count_their_cases():
    ranks = mean_ranks(distinct_cases(study("modern").compare()), by="shape")
    assert "Inverted (13)" in ranks.index and ranks.mean(axis=1).to_numpy() == pytest.approx(4)
