"""From stored runs to manifest.json and metrics.csv. Both can always be rebuilt."""

import io
import json
import math
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from adaw._core.checks import Array, Fields, matrix
from adaw._shared.files import csv_text, file_digest, read_npy, set_aside, write_atomic
from adaw._shared.progress import say
from adaw.problems import PROBLEMS
from adaw.study._entries import ProblemEntry
from adaw.study._imported import imported_cells
from adaw.study._jobs import Job
from adaw.study._spec import Study
from adaw.study._store import cell_path, read_cell
from adaw.study.results import (
    BUILT_IN,
    COUNTS,
    ESTIMATE,
    FORMAT,
    MANIFEST,
    METHOD,
    METRICS,
    NAMES,
    POOLED,
    VERSION,
    Known,
    Results,
    metrics_digest,
    reference_path,
    same_score,
)

OWN_FRONT = "the problem's own front"


def claim(folder: Path) -> Fields:
    """Refuse a folder whose metrics.csv is no study's, and keep a copy of an edited one.

    Returns what its manifest says of each problem.
    """
    path = folder / METRICS
    if (folder / MANIFEST).exists():
        stored = Results(folder)
        if path.exists() and stored._is_edited():
            say(f"{path} was edited, and is made anew. It is kept in {set_aside(path, folder)}.")
        return stored._about
    if path.exists() and not path.read_bytes().startswith(",".join(NAMES + COUNTS).encode()):
        raise ValueError(f"{path} is not a study's, and was left as it is. Choose another --out.")
    return {}


def outline(study: Study, folder: Path, labels: Fields, earlier: Fields) -> Results:
    """The results with no cells yet. A reference set from outside is copied to the folder."""
    manifest: Fields = {
        "format": FORMAT,
        "version": VERSION,
        "name": study.name,
        "runs": study.runs,
        "baseline": study.baseline,
        "indicators": study.indicators,
    }
    if study.own_indicators:
        manifest["own_indicators"] = {e.name: e.higher_is_better for e in study.own_indicators}
    if ESTIMATE in study.indicators:
        manifest[ESTIMATE] = METHOD
    if study.marks != "daggers":
        manifest["marks"] = study.marks
    problems = {p.name: _about(p, study, folder, earlier.get(p.name)) for p in study.problems}
    algorithms = {a.name: {"label": labels[a.name], "extra": a.extra} for a in study.algorithms}
    return Results(folder, manifest | {"problems": problems, "algorithms": algorithms, "cells": []})


def _about(entry: ProblemEntry, study: Study, folder: Path, earlier: Fields | None) -> Fields:
    """A problem's part of the manifest."""
    problem = entry.make()
    about: Fields = {
        "use": entry.identity,
        "n_obj": problem.n_obj,
        "signs": problem.signs.tolist(),
    }
    if entry.family:
        about["family"] = entry.family
    about["reference"] = OWN_FRONT
    path = reference_path(folder, entry.name)
    title = f"The reference of {entry.name}"

    def keep(points: Array) -> None:
        """Store the reference set. One that agrees with it to rounding stands."""
        with suppress(OSError, ValueError):
            stored = read_npy(path)
            rounding = 1e-12 * np.abs(points).max(axis=0)
            if stored.shape == points.shape and np.allclose(stored, points, 0, rounding):
                return
        if path.exists() and not earlier:
            set_aside(path, folder)
        buffer = io.BytesIO()
        np.save(buffer, points)
        write_atomic(path, buffer.getvalue())

    if found := entry.read_reference():
        from adaw.extras.readers._found import check_front

        points = matrix(title, found.F, problem.n_obj)
        if not found.negated:
            points *= problem.signs
        check_front(points, title, "Set the problem's `maximize`")
        keep(points)
        about["reference"] = f"file {Path(entry.reference).name}"
    elif not entry.reference and "pymoo" in entry.identity and path.exists() and about == earlier:
        pass  # pymoo samples some fronts at random and downloads others, so its first answer stands
    elif entry.reference or not problem.has_front:
        about["reference"] = POOLED
    elif entry.identity in PROBLEMS:
        about["reference"] = BUILT_IN
        if study.fronts:
            keep(problem.front())
            about["sha256"] = file_digest(path)
    else:
        keep(matrix(title, problem.front(), problem.n_obj) * problem.signs)
    return about


def known_scores(folders: list[Path], wanted: Results) -> Known:
    """The scores on file that today's code would give, by run and reference set.

    A set of each problem is scored again, so an edit to a front or to an indicator shows.
    """
    known: Known = {}
    for folder in folders:
        with suppress(OSError, ValueError, KeyError):
            stored = Results(folder)
            if stored.manifest["metrics_sha256"] != metrics_digest(folder):
                continue
            for problem, frame in stored._listed().groupby("problem"):
                if problem not in wanted.problems:
                    continue
                rows = frame.to_dict("records")
                # A pooled set has its digest in its name.
                owner = stored if wanted._is_pooled(problem) else wanted
                names = _unchanged(stored, rows, owner.reference(problem))
                for row in rows:
                    key = row["checksum"], row["reference"]
                    known[key] = {name: row[name] for name in names} | known.get(key, {})
    return known


def _unchanged(stored: Results, rows: list[Fields], reference: Array) -> list[str]:
    """The indicators that still give the first set among a problem's rows its score."""
    indicators = stored.current_indicators()
    read = cache(read_cell)
    for row in rows:
        path = cell_path(stored.folder, row["problem"], row["algorithm"])
        run = path.exists() and read(path).runs.get(row["run"])
        if run and run.can_be_scored:
            return [
                name
                for name, indicator in indicators.items()
                if np.isnan(row[name])
                or same_score(indicator.score(run.scored, reference), row[name])
            ]
    return list(indicators)


def write_scores(
    study: Study, outlined: Results, planned: list[Job], workers: int, known: Known, scorers: Fields
) -> Results:
    """Describe what the folder holds of the study, and score the runs not yet scored."""
    folder = outlined.folder
    manifest = outlined.manifest
    cells = manifest["cells"]
    for job in planned:
        cells.append(dict(zip(NAMES, job.key)))
        if job.revision > 1 and job.path(folder).exists():
            cells[-1]["revision"] = job.stored(folder).revision
        if job.edits_ours("problem"):
            outlined._about[job.problem.name]["edited"] = True
    for cell in imported_cells(study, folder):
        manifest["algorithms"].setdefault(cell.algorithm, {"label": cell.algorithm, "extra": False})
        cells.append({"problem": cell.problem, "algorithm": cell.algorithm, "imported": True})
    results = Results(folder, manifest)
    metrics = results.score(workers, known, scorers)
    metrics[NAMES] = metrics[NAMES].map(csv_text)
    write_atomic(folder / METRICS, metrics.to_csv(index=False, lineterminator="\n"))
    manifest["metrics_sha256"] = metrics_digest(folder)
    if study.sets < math.inf and not study.own_indicators:
        from adaw.study._light import drop_sets

        drop_sets(results, study.sets)
    for key, about in results.cells.items():
        about["sha256"] = file_digest(cell_path(folder, *key))
    write_atomic(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
    return Results(folder)
