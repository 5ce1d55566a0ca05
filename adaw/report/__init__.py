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
from adaw.report._frames import grids, traces
from adaw.report._page import Page, as_names
from adaw.report._sets import solution_sets
from adaw.report._settings import write_settings
from adaw.report._tables import write_tables

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "Page",
    "as_names",
    "grids",
    "plot_set",
    "plot_sets",
    "shared_limits",
    "solution_sets",
    "thinned",
    "traces",
    "write_settings",
    "write_tables",
]
