"""The cells of a study's folder that other tools made, and the problem that each belongs to."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from adaw._core.checks import Fields
from adaw._shared.fingerprint import changed
from adaw._shared.stored import differences
from adaw.study._jobs import problem_settings
from adaw.study._lookup import find_problem, problem_code
from adaw.study._spec import Entry, Study
from adaw.study._stale import Change
from adaw.study._store import IMPORTED, Cell, cell_path, read_cell
from adaw.study.results import Results


def imported_cells(study: Study, folder: Path) -> Iterator[tuple[Entry, Cell]]:
    """Each imported cell of one of the study's problems, with that problem's entry."""
    for entry in study.problems:
        ours = {cell_path(folder, entry.name, each.name) for each in study.algorithms}
        for path in sorted(set(cell_path(folder, entry.name, "any").parent.glob("*.npz")) - ours):
            cell = read_cell(path)
            if cell.settings["algorithm"]["use"] == IMPORTED:
                yield entry, cell


def origin(entry: Entry, study: Study) -> Fields:
    """What an imported cell keeps as its `code`: the problem that it was imported for."""
    problem = find_problem(entry.use, entry.parameters, study.folder)
    return {
        "settings": problem_settings(entry, problem),
        "problem": problem_code(entry.use, problem),
    }


def changed_imports(study: Study, folder: Path) -> Iterator[Change]:
    """A change for each imported cell whose problem is not known to be today's."""
    for entry, cell in imported_cells(study, folder):
        now = origin(entry, study)
        if cell.code == now:
            continue
        was = cell.code
        if was is None:  # up to 1.2.0, only the manifest told
            was = now
            with suppress(ValueError, KeyError):
                about = Results(folder).manifest["problems"][entry.name]
                was = now | {"settings": now["settings"] | {k: about[k] for k in ("use", "n_obj")}}
        cause = differences(was["settings"], now["settings"])
        cause = cause or changed(was["problem"], now["problem"])
        path = cell_path(folder, cell.problem, cell.algorithm)
        yield Change(path, cause, replace(cell, code=now))
