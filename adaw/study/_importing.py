"""Adding the results of other tools to a study's folder."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from adaw._core.checks import Array, unknown
from adaw._shared.files import set_aside
from adaw._shared.progress import say
from adaw.algorithms import ALGORITHMS
from adaw.algorithms._protocol import default_evaluations
from adaw.extras.readers import Found
from adaw.extras.readers import _layouts as layouts
from adaw.extras.readers._options import Options
from adaw.extras.readers._runs import read_file
from adaw.problems import Problem
from adaw.study._entries import ProblemEntry
from adaw.study._imported import changed_imports, origin
from adaw.study._lookup import forget_edited
from adaw.study._pipeline import locked
from adaw.study._settling import refusal
from adaw.study._spec import Study
from adaw.study._store import IMPORTED, Cell, Key, StoredRun, cell_path, read_cell

# How far a file's objectives may be from ours, as a part of each objective's largest value.
TOLERANCE = 1e-4
ROUNDED_TOLERANCE = 0.02
COSTLY_SAMPLE = 3  # the designs that the user's own function evaluates for each algorithm


def check_formula(found: Found, problem: Problem, most: int | None = None) -> None:
    """Evaluate the first `most` designs again, and refuse a set made by another formula."""
    if found.X is None:
        return
    if found.X.shape[1] != problem.n_var:
        counts = f"{found.X.shape[1]} variables, not the {problem.n_var} of {problem.name}"
        raise ValueError(
            f"{found.file} has {counts}. If those columns are not its designs, give --no-check."
        )
    X = found.X[:most]
    F = found.minimised(problem.signs).population
    answer = problem.evaluate(X)
    ours = (answer[0] if problem.n_constraints else answer) * problem.signs
    tolerance = ROUNDED_TOLERANCE if _is_rounded(X) or _is_rounded(F) else TOLERANCE
    allowed = tolerance * np.abs(F).max(axis=0) + np.finfo(np.float32).eps
    for i, j in np.argwhere(np.abs(ours - F[:most]) > allowed):
        theirs = F[i, j] * problem.signs[j]
        again = ours[i, j] * problem.signs[j]
        raise ValueError(
            f"{found.file} does not come from our {problem.name}: objective {j + 1} of its design "
            f"{i + 1} is {theirs:.6g}, and {again:.6g} here. The formula may differ, or the signs "
            "(see --negated). If the problem is noisy or the file coarse, give --no-check."
        )


def _is_rounded(values: Array) -> bool:
    """Whether the first rows were written with few digits."""
    return all(float(f"{value:.9g}") == value for value in values[:10].ravel())


class _Problems:
    """The study's problems, as other tools name them."""

    def __init__(self, study: Study) -> None:
        self.made = {entry: replace(entry.make(), name=entry.name) for entry in study.problems}

    def aliases(self, entry: ProblemEntry) -> set[str]:
        """Elsewhere, our DTLZ2-10 is DTLZ2 with ten objectives."""
        use = str(entry.use).rpartition(":")[2].lower()
        return {entry.name.lower(), use, use.removesuffix(f"-{self.made[entry].n_obj}")}

    def called(self, asked: str) -> list[ProblemEntry]:
        named = [entry for entry in self.made if asked.lower() in self.aliases(entry)]
        return sorted(named, key=lambda entry: entry.name.lower() != asked.lower())

    def find(self, file: Path, asked: str, n_obj: int | None, n_var: int | None) -> ProblemEntry:
        named = self.called(asked)
        if not named:
            raise ValueError(f"{file}: {unknown('problem', asked, (e.name for e in self.made))}")
        for entry in named:
            ours = self.made[entry]
            if n_obj in (None, ours.n_obj) and n_var in (None, ours.n_var):
                return entry
        ours = self.made[named[0]]
        raise ValueError(
            f"{file}: It has {n_obj} objectives and {n_var or 'unknown'} variables, "
            f"but the study's {ours.name} has {ours.n_obj} and {ours.n_var}."
        )


def _files(path: Path, options: Options) -> list[Path]:
    """The result files below a path. Those that no layout names must look like one series."""
    files = layouts.result_files(path, options.split)
    unnamed = [file for file in files if not layouts.describe(file)]
    layouts.refuse_mixture(path, unnamed, by_folder=True)
    return files


def _select(files: list[Path], field: str, wanted: set[str]) -> list[Path]:
    """Among the files of several problems or algorithms, those of the wanted one."""
    names = {file: layouts.describe(file).get(field) or "" for file in files}
    distinct = sorted(set(names.values()) - {""})
    if len(distinct) < 2:
        return files
    if chosen := [file for file in files if names[file].lower() in wanted]:
        return chosen
    raise ValueError(
        f"--{field} would merge {', '.join(distinct)}. Name one of them, or give only its files."
    )


def _fitting(
    files: list[Path], problems: _Problems, algorithm: str | None, problem: str | None
) -> list[Path]:
    """The files that belong in the study, by their names. A warning lists the others."""
    asked_for = files
    if problem:
        aliases = {alias for each in problems.called(problem) for alias in problems.aliases(each)}
        asked_for = _select(asked_for, "problem", aliases | {problem.lower()})
    if algorithm:
        asked_for = _select(asked_for, "algorithm", {algorithm.lower()})
    kept = []
    misfits = []
    for file in asked_for:
        told = layouts.describe(file)
        try:
            if asked := problem or told.get("problem"):
                problems.find(file, asked, told.get("n_obj"), told.get("n_var"))
            kept.append(file)
        except ValueError as error:
            misfits.append(error)
    if not kept:
        raise misfits[0]
    left = Counter(map(layouts.series, sorted(set(files) - set(kept))))
    if left:
        lines = "".join(f"\n  {series}: {count} files" for series, count in left.items())
        warnings.warn(f"left out, as not asked for or not in the study:{lines}", stacklevel=2)
    return kept


def import_runs(
    study: Study,
    folder: Path,
    paths: Iterable[Path],
    options: Options,
    *,
    algorithm: str | None = None,
    problem: str | None = None,
    check: bool = True,
    replace_runs: bool = False,
) -> dict[Key, int]:
    """Store each set as a run, and count the new runs by problem and algorithm.

    The names come from the files' layout unless given. Importing the same files again adds
    nothing, and nothing is written unless every set that belongs in the study fits.
    """
    forget_edited(study.folder)
    problems = _Problems(study)
    files = [file for path in paths for file in _files(path, options)]
    sets: dict[Any, list[Found]] = defaultdict(list)  # by problem and algorithm
    models = {}  # for each problem, the set whose order of objectives holds
    taken = {entry.name.lower() for entry in study.algorithms}
    taken |= {ALGORITHMS[name].label.lower() for name in taken if name in ALGORITHMS}
    for file in _fitting(files, problems, algorithm, problem):
        for item in read_file(file, options):
            name = algorithm or item.algorithm
            asked = problem or item.problem
            if not name or not asked or not name.isprintable():
                raise ValueError(f"{file}: give its names, with --algorithm and --problem.")
            if name.lower() in taken:
                raise ValueError(f"The study runs {name!r} itself. Choose another --algorithm.")
            entry = problems.find(file, asked, item.n_obj, item.n_var)
            if item.names and entry not in models:
                reference = entry.read_reference()
                models[entry] = reference if reference and reference.names else item
            item = item.ordered_as(models.get(entry, item))
            ours = problems.made[entry]
            if check and not entry.is_users:
                check_formula(item, ours)
            elif check and not sets[entry, name]:
                check_formula(item, ours, COSTLY_SAMPLE)
            sets[entry, name].append(item.minimised(ours.signs))

    with locked(folder):
        if refused := [change for change in changed_imports(study, folder) if change.cause]:
            raise refusal(refused, folder)
        cells = []
        added = {}
        for (entry, name), items in sets.items():
            budget = entry.evaluations or study.evaluations or default_evaluations(items[0].n_obj)
            cell = _cell(folder, entry.name, name, budget)
            cell.code = origin(entry)
            outdated = _outdated(cell, items)
            if outdated and not replace_runs:
                raise ValueError(
                    f"{name} on {entry.name} has other runs from a file called "
                    f"{cell.runs[outdated[0]].record['file']}. If this one corrects them, give "
                    "--replace. If it holds further runs, give it another name."
                )
            added[entry.name, name] = _add(cell, items, outdated)
            cells.append((cell, outdated))
        for cell, outdated in cells:
            if outdated:
                aside = set_aside(cell.path(folder), folder)
                say(f"{len(outdated)} earlier runs are replaced, and kept in {aside}.")
            cell.write(folder)
    return added


def _outdated(cell: Cell, items: list[Found]) -> list[int]:
    """The runs from files with these names that they no longer hold, if they hold new ones."""
    given = {item.population.tobytes() for item in items}
    stored = {number: run.F.tobytes() for number, run in cell.runs.items()}
    names = {item.file.name for item in items}
    if given.issubset(stored.values()):
        return []
    return [n for n in stored if stored[n] not in given and cell.runs[n].record["file"] in names]


def _add(cell: Cell, items: list[Found], outdated: list[int]) -> int:
    """Add the sets that the cell lacks, in the place of the outdated runs, and count them."""
    runs = [run for number, run in cell.runs.items() if number not in outdated]
    before = len(runs)
    unmatched = list(range(before))
    for item in items:
        V = item.V if len(item.F) < len(item.population) else None
        if same := [i for i in unmatched if np.array_equal(runs[i].F, item.population)]:
            unmatched.remove(same[0])
            runs[same[0]] = runs[same[0]]._replace(V=V)
        else:
            record = {"seed": None, "evaluations": item.evaluations, "file": item.file.name}
            runs.append(StoredRun(item.population, None, V, record))
    cell.runs = dict(enumerate(runs, 1))
    for number, run in cell.runs.items():
        run.record["run"] = number
    return len(runs) - before


def _cell(folder: Path, problem: str, algorithm: str, budget: int) -> Cell:
    path = cell_path(folder, problem, algorithm)
    if not path.exists():
        return Cell(problem, algorithm, {"algorithm": {"use": IMPORTED}, "evaluations": budget})
    cell = read_cell(path)
    if cell.use != IMPORTED:
        raise ValueError(f"{path} holds computed runs. Choose another --algorithm.")
    return cell
