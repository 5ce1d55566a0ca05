"""Copying runs from a folder that a study names in `reuse`."""

from pathlib import Path

from adaw._core.checks import AnyFunction
from adaw._shared.progress import say
from adaw.study._jobs import Job
from adaw.study._running import Runner
from adaw.study._stale import changes
from adaw.study._store import Cell, untimed


def copy_runs(
    job: Job, source: Path, cell: Cell, lacking: set[int], needs_set: AnyFunction, run: Runner
) -> bool:
    """Add the source's runs to a cell. Returns False if other settings or code made them."""
    other = job.stored(source)
    edit = "".join(change.cause for change in changes([job], source, run))
    if objection := job.changes(other.settings) or edit:
        say(f"Not reusing {job.path(source)}: {objection}")
        return False
    if not cell.runs:  # a checksum covers the settings as that release wrote them
        cell.settings = other.settings
    for n in lacking & other.runs.keys():
        # Times from elsewhere cannot be compared with ours.
        found = other.runs[n]._replace(record=untimed(other.runs[n].record))
        other.runs[n] = found
        if not needs_set(other, n) and (cell.settings == other.settings or found.F is not None):
            cell.runs[n] = found
    return True
