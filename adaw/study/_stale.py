"""The one rule for stored runs: they are used only if what made them is unchanged."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from adaw._shared.files import set_aside
from adaw._shared.progress import say
from adaw._shared.resources import is_clone
from adaw.study._jobs import Job
from adaw.study._running import Outcome
from adaw.study._store import Cell, read_cell
from adaw.study._witness import Testimony, known_edit, needs_witness, testify

Runner = Callable[[list[Job]], Iterator[tuple[Job, Outcome]]]  # on processes, or on a cluster
LISTED = 5  # the most cells that a refusal names


class Change(NamedTuple):
    """Why a stored cell is not what today's study would make."""

    path: Path
    cause: str
    vouched: Cell | None = None  # the cell as it stands if the user vouches for it, and may


def changes(cells: Iterable[tuple[Job, Path]], run: Runner) -> Iterator[Change]:
    """A change for each of these files that has one. Its cause is empty if it is only unmarked."""
    asked = {}
    jobs = []
    for job, path in cells:
        cell = read_cell(path)
        if cause := job.changes(cell.settings, any_revision=True):
            yield Change(path, cause)
        elif needs_witness(job, cell):
            jobs.append(job._replace(work=partial(testify, cell)))
            asked[str(job)] = path, cell
        else:
            yield from _judged(job, path, cell, Testimony())
    for job, outcome in run(jobs):
        said = outcome.stored or Testimony(f"they cannot be checked. {outcome.cause}")
        yield from _judged(job, *asked[str(job)], said)


def _judged(job: Job, path: Path, cell: Cell, said: Testimony) -> Iterator[Change]:
    cause = said.change or known_edit(job, cell)
    if cause or cell.code != job.stored_code:
        cell.code = job.stored_code
        cell.witness |= said.witness or {}
        yield Change(path, cause, cell)


def settle(found: Iterable[Change], folder: Path, *, recompute: bool, vouch: bool) -> None:
    """Refuse the changed cells, set them aside, or keep them as today's, as the user has asked."""
    found = sorted(found, key=lambda change: change.path)
    refused = [change for change in found if change.cause and not (vouch and change.vouched)]
    if refused and not recompute:
        raise refusal(refused, folder)
    for change in found:
        if change in refused:
            aside = set_aside(change.path, folder)
            change.path.unlink()
            say(f"{change.path} is set aside, as {aside}: {change.cause}.")
        elif change.vouched:
            change.vouched.write(folder)


def refusal(refused: list[Change], folder: Path) -> ValueError:
    """The error that names changed cells, and the ways on."""
    lines = [
        f"{path} holds runs made under other settings or code ({cause}), and was left as it is."
        for path, cause, _ in refused[:LISTED]
    ]
    if len(refused) > LISTED:
        lines.append(f"So were {len(refused) - LISTED} more files.")
    if is_clone(folder.resolve().parent.parent):
        lines.append("Undo the change. `adaw reproduce --fresh` runs with it, in build/fresh.")
        return ValueError("\n".join(lines))
    lines.append(
        "Undo the change, or give `adaw run` --recompute (in Python, recompute=True): such files "
        "then move to replaced/, and their runs are computed anew."
    )
    if all(change.vouched for change in refused):
        lines.append("If you know that the runs still hold, --vouch (vouch=True) keeps them.")
    return ValueError("\n".join(lines))
