"""Adding the results of other tools to a study's folder."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from adaw.checks import unknown
from adaw.driver.run import default_evaluations
from adaw.readers import Found
from adaw.study.lookup import find_problem
from adaw.study.pipeline import locked
from adaw.study.scoring import IMPORTED
from adaw.study.spec import Study
from adaw.study.store import Cell, StoredRun, cell_path, read_cell


def import_runs(
    study: Study,
    folder: Path,
    found: Iterable[Found],
    *,
    algorithm: str | None = None,
    problem: str | None = None,
) -> dict[tuple[str, str], int]:
    """Store each set as a run, and count the new runs by problem and algorithm.

    The names come from the files' layout unless given. Importing the same files again adds
    nothing, and nothing is written unless every set fits.
    """
    problems = {e.name: find_problem(e.use, e.parameters, study.folder) for e in study.problems}
    uses = {entry.name: str(entry.use).rpartition(":")[2] for entry in study.problems}
    cells: dict[tuple[str, str], Cell] = {}
    added: dict[tuple[str, str], int] = {}
    unmatched: dict[tuple[str, str], list[StoredRun]] = {}
    with locked(folder):
        for item in found:
            name, asked = algorithm or item.algorithm, problem or item.problem
            if not name or not asked or not name.isprintable():
                raise ValueError(f"{item.file}: give its names, with --algorithm and --problem.")
            if name.lower() in (entry.name.lower() for entry in study.algorithms):
                raise ValueError(f"The study runs {name!r} itself. Choose another --algorithm.")
            named = [p for p in problems if asked.lower() in (p.lower(), uses[p].lower())]
            if not named:
                raise ValueError(f"{item.file}: {unknown('problem', asked, problems)}")
            fitting = [
                p
                for p in sorted(named, key=lambda p: p.lower() != asked.lower())
                if problems[p].n_obj == item.n_obj and item.n_var in (None, problems[p].n_var)
            ]
            if not fitting:
                ours = problems[named[0]]
                raise ValueError(
                    f"{item.file} has {item.n_obj} objectives and {item.n_var or 'unknown'} "
                    f"variables, but the study's {named[0]} has {ours.n_obj} and {ours.n_var}."
                )
            key = fitting[0], name
            if key not in cells:
                entry = next(entry for entry in study.problems if entry.name == key[0])
                budget = (
                    entry.evaluations or study.evaluations or default_evaluations(item.F.shape[1])
                )
                cells[key] = _cell(folder, *key, budget)
                unmatched[key], added[key] = list(cells[key].runs.values()), 0
            F, earlier = item.F * problems[key[0]].signs, unmatched[key]
            if same := [i for i, run in enumerate(earlier) if np.array_equal(run.F, F)]:
                del earlier[same[0]]
                continue
            run = len(cells[key].runs) + 1
            record = {"run": run, "seed": None, "evaluations": item.evaluations}
            cells[key].runs[run] = StoredRun(F, None, None, {**record, "file": item.file.name})
            added[key] += 1
        for cell in cells.values():
            cell.write(folder)
    return added


def _cell(folder: Path, problem: str, algorithm: str, budget: int) -> Cell:
    path = cell_path(folder, problem, algorithm)
    if not path.exists():
        return Cell(problem, algorithm, {"algorithm": {"use": IMPORTED}, "evaluations": budget})
    cell = read_cell(path)
    if cell.settings["algorithm"]["use"] != IMPORTED:
        raise ValueError(f"{path} holds computed runs. Choose another --algorithm.")
    return cell
