"""The one rule for stored runs: they are used only if what made them is unchanged."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from adaw._core.checks import Fields
from adaw._shared import older
from adaw._shared.fingerprint import changed
from adaw.problems import Problem
from adaw.study._jobs import Job
from adaw.study._lookup import attribute
from adaw.study._running import Runner
from adaw.study._store import Cell


class Change(NamedTuple):
    """Why a stored cell is not what today's study would make."""

    path: Path
    cause: str
    vouched: Cell | None = None  # the cell as it stands if the user vouches for it, and may


def changes(jobs: list[Job], folder: Path, run: Runner) -> Iterator[Change]:
    """A change for each stored cell that has one. Its cause is empty if it is only unmarked."""
    asked = []
    for job in jobs:
        if not job.path(folder).exists():
            continue
        cell = job.stored(folder)
        rests_on_more = job.problem.is_users or job.doubts_algorithm(cell) or job.settings["trace"]
        if cause := job.changes(cell.settings, any_revision=True):
            yield Change(job.path(folder), cause)
        elif cell.runs and rests_on_more:  # than its source shows
            from adaw.study._witness import testify

            asked.append(job._replace(work=partial(testify, cell)))
        else:
            yield from _judged(job, folder, cell, {})
    for job, outcome in run(asked):
        heard = outcome.stored
        if heard is None:
            heard = {f"they cannot be checked. {outcome.cause}": {}}
        yield from _judged(job, folder, job.stored(folder), heard)


def _judged(job: Job, folder: Path, cell: Cell, heard: Fields) -> Iterator[Change]:
    cause = "; ".join(heard) or _known_edit(job, cell)
    if cause or cell.code != job.stored_code:
        cell.code = job.stored_code
        for witness in heard.values():
            cell.witness |= witness
        yield Change(job.path(folder), cause, cell)


def _known_edit(job: Job, cell: Cell) -> str:
    """An edit to the source since the cell's runs were made; empty if there is none."""
    if cell.code is not None:
        edits = (changed(cell.code.get(side, {}), now) for side, now in job.code.items())
        return "; ".join(filter(None, edits))
    # Only runs of shipped code, and those of 1.2.0 or earlier, have no fingerprint.
    ours = {name: "" for side in job.code.values() for name in side if name.startswith("adaw.")}
    if cell.runs and "edited" not in cell.parameters and ours:
        return changed({}, ours)
    if job.problem.is_users:
        named = [attribute(e.use, e.folder) for e in (job.problem, job.algorithm) if e.is_users]
        named = [each.fun if isinstance(each, Problem) else each for each in named]
        for digest in {run.record.get("source", "") for run in cell.runs.values()}:
            if older.shows_an_edit(digest, named, job.problem.make().fun):
                return "the problem was edited"
    return ""
