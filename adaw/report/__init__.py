"""What notebooks need beside their analysis: runs to read, pictures, and tables to publish."""

from adaw._shared.plots import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    plot_set,
    plot_sets,
    shared_limits,
    thinned,
)
from adaw.report._charts import convergence, distributions, mean_ranks, solution_sets
from adaw.report._page import Page, as_names
from adaw.report._settings import grids, write_settings
from adaw.report._tables import write_tables

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "Page",
    "as_names",
    "convergence",
    "distributions",
    "grids",
    "mean_ranks",
    "plot_set",
    "plot_sets",
    "shared_limits",
    "solution_sets",
    "thinned",
    "write_settings",
    "write_tables",
]
