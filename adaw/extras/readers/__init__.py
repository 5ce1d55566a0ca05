"""Sets of objective vectors, from and to other tools' files. See docs/other-tools.md."""

from adaw.extras.readers._export import write_sets
from adaw.extras.readers._found import Found
from adaw.extras.readers._runs import find_runs, read_sets

__all__ = ["Found", "find_runs", "read_sets", "write_sets"]
