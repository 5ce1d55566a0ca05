"""Statistics for comparing algorithms. Scores are never pooled over problems; ranks are."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from adaw._core.checks import Array
from adaw.study._store import Key
from adaw.study.results import ALPHA

RESAMPLES = 2000
SMALL_SAMPLE = 15  # with ties, the normal approximation needs this many scores a side
MOST_COUNTED = 1000  # scores in all, beyond which the exact count is too slow


class RankSum(NamedTuple):
    """What `rank_sum` returns."""

    p: float
    effect: float  # Vargha and Delaney's A: the chance that a is lower than b, ties counting half


def rank_sum(a: Array, b: Array) -> RankSum:
    """The two-sided Wilcoxon rank-sum test. Its direction is the effect's.

    With ties, it is exact if a sample is small, and otherwise corrected for them.
    """
    smaller, larger = sorted([a, b], key=len)
    scores = np.concatenate([smaller, larger])
    if np.ptp(scores) == 0:
        return RankSum(1.0, 0.5)
    statistic, p = stats.mannwhitneyu(a, b)
    if len(smaller) < SMALL_SAMPLE and len(set(scores)) < len(scores) <= MOST_COUNTED:
        p = _exact_p(scores, len(smaller))
    return RankSum(p, 1 - statistic / (len(a) * len(b)))


def _exact_p(scores: Array, size: int) -> float:
    """Twice the smaller tail of the first `size` scores' rank sum, among all choices of as many."""
    ranks = (2 * stats.rankdata(scores)).astype(int)  # doubled, since tied ranks are halves
    ways = np.zeros((size + 1, size * ranks.max() + 1))  # to choose k ranks whose sum is s
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    chances = ways[size] / ways[size].sum()
    seen = ranks[:size].sum()
    return min(1.0, 2 * chances[: seen + 1].sum(), 2 * chances[seen:].sum())


def holm(p: pd.Series) -> pd.Series:
    """p-values adjusted for their number by Holm's (1979) method. NaNs stay, and do not count."""
    ordered = p.sort_values()
    raised = ordered * (p.count() - np.arange(len(p)))
    return raised.cummax().clip(upper=1).sort_index()


def bootstrap_interval(values: Array) -> Array:
    """A 95% studentised interval for the mean, from a fixed seed. A small sample has none."""
    if len(values) < SMALL_SAMPLE:
        return np.full(2, np.nan)
    mean = values.mean()
    drawn = np.random.default_rng(0).choice(values, (RESAMPLES, len(values)))
    with np.errstate(all="ignore"):  # equal values have no spread
        t = np.nan_to_num((drawn.mean(axis=1) - mean) / drawn.std(axis=1))
        return mean - values.std() * np.quantile(t, [1 - ALPHA / 2, ALPHA / 2])


class Friedman(NamedTuple):
    """What `friedman` returns."""

    ranks: pd.Series  # the mean rank of each algorithm; 1 is best
    p: float
    critical_difference: float  # Nemenyi's: mean ranks further apart differ significantly
    problems: int


def friedman(scores: pd.DataFrame) -> Friedman:
    """Friedman's test on a problem × algorithm table. Problems with a gap are left out.

    With few problems the usual approximations claim too much, so the ranks are permuted.
    """
    ranks = scores.dropna().rank(axis=1)
    n, k = ranks.shape
    mean = ranks.mean().sort_values(kind="stable")
    if n < 2 or k < 2:
        return Friedman(mean, np.nan, np.nan, n)
    centred = ranks.to_numpy() - (k + 1) / 2
    if n < SMALL_SAMPLE:
        squares = _permuted(centred, lambda sums: np.square(sums).sum(axis=0))
        ranges = _permuted(centred, lambda sums: np.ptp(sums, axis=0)).null_distribution
        critical = (np.quantile(ranges, 1 - ALPHA, method="higher") + 0.25) / n
        return Friedman(mean, float(squares.pvalue), float(critical), n)
    spread = np.square(centred).sum()  # this form allows for ties, and for two algorithms
    statistic = (k - 1) * np.square(centred.sum(axis=0)).sum() / spread if spread else 0.0
    q = stats.studentized_range.ppf(1 - ALPHA, k, np.inf)
    critical = q * np.sqrt(k * (k + 1) / (12 * n))
    return Friedman(mean, float(stats.chi2.sf(statistic, k - 1)), float(critical), n)


def _permuted(ranks: Array, of_sums: Callable[[Array], Array]) -> Any:
    """A test of the rank sums, over all orders within each problem or a seeded sample of them."""
    return stats.permutation_test(
        ranks.T,
        lambda *columns, axis: of_sums(np.sum(columns, axis=-1)),
        permutation_type="samples",
        n_resamples=20_000,
        alternative="greater",
        rng=0,
    )


def standings(table: pd.DataFrame, higher_is_better: bool = False) -> pd.DataFrame:
    """From `compare`: each algorithm's rank on each problem, for `friedman`.

    As for the bold, fewer runs without a feasible design come first, and then the better mean.
    """
    tried = table["runs"] + table["infeasible"]
    by_mean = table["mean"].rank(ascending=not higher_is_better, pct=True).fillna(1)
    order = (table["infeasible"] / tried).rank(method="dense") + by_mean / 2
    grid = table.assign(order=order).pivot(index="problem", columns="algorithm", values="order")
    return grid[table["algorithm"].unique()].dropna(axis=1, how="all").rank(axis=1)


def compare(
    samples: dict[Key, Array], baseline: str, higher_is_better: bool = False
) -> pd.DataFrame:
    """A row for each (problem, algorithm) sample, tested against the baseline's on that problem.

    `low` and `high` bound the mean. `effect` is the chance that a run beats one of the baseline's.
    `verdict` is "better", "same" or "worse" than the baseline at 0.05, and `verdict_holm` the same
    after Holm's correction over the whole table. An empty sample gives NaNs and no verdict.

    A NaN score is a run without a feasible design. It ranks last in the test, is left out of the
    mean, and only the samples with the fewest such runs can be `best`.
    """
    sign = -1 if higher_is_better else 1
    rows = []
    for (problem, algorithm), scores in samples.items():
        sample = scores[~np.isnan(scores)]
        other = samples.get((problem, baseline), scores[:0])
        row = {
            "problem": problem,
            "algorithm": algorithm,
            "runs": len(sample),
            "infeasible": len(scores) - len(sample),
        }
        if len(sample):
            row |= {"mean": sample.mean(), "median": np.median(sample)}
            row["low"], row["high"] = bootstrap_interval(sample)
        if len(sample) > 1:
            row["sd"] = sample.std(ddof=1)
        if algorithm != baseline and len(scores) and len(other):
            theirs, ours = (np.nan_to_num(sign * s, nan=1e300) for s in (scores, other))
            row["p"], row["effect"] = rank_sum(theirs, ours)
        rows.append(row)
    numbers = ["runs", "infeasible", "mean", "sd", "median", "low", "high", "p", "effect"]
    table = pd.DataFrame(rows, columns=["problem", "algorithm", *numbers])
    fewest = table["infeasible"].where(table["runs"] > 0).groupby(table["problem"]).transform("min")
    signed = (sign * table["mean"]).where(table["infeasible"] == fewest)
    table["best"] = signed == signed.groupby(table["problem"]).transform("min")
    table["p_holm"] = holm(table["p"])
    for suffix in ("", "_holm"):
        p = table["p" + suffix]
        cases = [p.isna(), p >= ALPHA, table["effect"] > 0.5]
        table["verdict" + suffix] = np.select(cases, ["", "same", "better"], "worse")
    return table
