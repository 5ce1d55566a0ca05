"""The paper's table, and ours beside it."""

import numpy as np
import pandas as pd

from adaw.resources import project

TOLERANCE = 0.10


def published() -> pd.DataFrame:
    """Table 1 of arXiv:1709.02679, a row a cell: mean, sd, best and dagger."""
    return pd.read_csv(project() / "data" / "published-igd.csv")


def beside_published(ours: pd.DataFrame) -> pd.DataFrame:
    """Our mean for each problem and algorithm, with the published value, ratio and verdict.

    A cell replicates if our mean is within 10% of the published mean, or within one published
    standard deviation of it.
    """
    theirs = published().set_index(["problem", "algorithm"]).add_prefix("published_")
    table = ours.join(theirs, on=["problem", "algorithm"])
    allowed = np.maximum(TOLERANCE * table["published_mean"], table["published_sd"])
    return table.assign(
        ratio=table["mean"] / table["published_mean"],
        replicates=(table["mean"] - table["published_mean"]).abs() <= allowed,
    )
