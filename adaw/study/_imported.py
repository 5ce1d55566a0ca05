"""The cells of a study's folder that other tools made, and the problem that each belongs to."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from adaw._core.checks import Fields
from adaw._shared.fingerprint import changed
from adaw._shared.stored import differences
from adaw.study._entries import ProblemEntry
from adaw.study._spec import Study
from adaw.study._stale import Change
from adaw.study._store import IMPORTED, Cell, cell_path, read_cell
from adaw.study.results import Results


def imported_cells(study: Study, folder: Path) -> Iterator[Cell]:
    """The imported cells of the study's problems."""
    for entry in study.problems:
        ours = [cell_path(folder, entry.name, each.name) for each in study.algorithms]
        for path in sorted(set(ours[0].parent.glob("*.npz")).difference(ours)):
            cell = read_cell(path)
            if cell.use == IMPORTED:
                yield cell


def origin(entry: ProblemEntry) -> Fields:
    """What an imported cell keeps as its `code`: the problem that it was imported for."""
    return {"settings": entry.settings(), "problem": entry.fingerprint()}


def changed_imports(study: Study, folder: Path) -> Iterator[Change]:
    """A change for each imported cell whose problem is not known to be today's."""
    entries = {entry.name: entry for entry in study.problems}
    for cell in imported_cells(study, folder):
        now = origin(entries[cell.problem])
        if cell.code == now:
            continue
        was = cell.code or now
        if cell.code is None:  # up to 1.2.0, only the manifest told
            with suppress(ValueError, KeyError):
                about = Results(folder)._about[cell.problem]
                was = now | {"settings": now["settings"] | {k: about[k] for k in ("use", "n_obj")}}
        cause = differences(was["settings"], now["settings"])
        cause = cause or changed(was["problem"], now["problem"])
        yield Change(cell.path(folder), cause, replace(cell, code=now))
