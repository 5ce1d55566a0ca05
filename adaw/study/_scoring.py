"""From stored runs to manifest.json and metrics.csv. Both can always be rebuilt."""

import io
import json
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from adaw._core.checks import AnyFunction, Array, Fields, matrix
from adaw._shared.files import csv_text, file_digest, read_npy, set_aside, write_atomic
from adaw._shared.progress import say
from adaw.indicators import INDICATORS, Indicator, check_front
from adaw.problems import PROBLEMS
from adaw.study import results
from adaw.study._imported import imported_cells
from adaw.study._jobs import Job, is_outdated
from adaw.study._lookup import find_indicator, find_problem, identity
from adaw.study._spec import Entry, Study
from adaw.study._store import cell_path, read_cell
from adaw.study.results import (
    BUILT_IN,
    COUNTS,
    ESTIMATE,
    MANIFEST,
    METHOD,
    METRICS,
    NAMES,
    POOLED,
    Known,
    Results,
    metrics_digest,
    read_metrics,
    reference_path,
)

OWN_FRONT = "the problem's own front"


def describe_problem(entry: Entry, study: Study, folder: Path) -> Fields:
    """A problem's part of the manifest. A reference set from outside is copied to the folder."""
    problem = find_problem(entry.use, entry.parameters, study.folder)
    about: Fields = {
        "use": identity(entry.use),
        "n_obj": problem.n_obj,
        "signs": problem.signs.tolist(),
    }
    about |= {"family": entry.family} if entry.family else {}
    path = reference_path(folder, entry.name)
    stored = _stored_about(folder, entry.name)
    # pymoo samples some fronts at random and downloads others, so its first answer stands.
    if (
        entry.reference is None
        and "pymoo" in about["use"]
        and path.exists()
        and stored == {**about, "reference": OWN_FRONT}
    ):
        return stored
    if entry.reference not in (None, "pooled"):
        from adaw.extras.readers._runs import study_reference

        found = study_reference(study.folder / str(entry.reference), entry.reference_options)
        points = matrix(f"The reference of {entry.name}", found.F, problem.n_obj)
        points = points * problem.signs if found.negated else points
        source = f"file {Path(str(entry.reference)).name}"
    elif entry.reference == "pooled" or not problem.has_front:
        return {**about, "reference": POOLED}
    elif about["use"] in PROBLEMS and study.fronts:
        _keep_reference(problem.front(), path, folder, is_ours=bool(stored))
        return {**about, "reference": BUILT_IN, "sha256": file_digest(path)}
    elif about["use"] in PROBLEMS:
        return {**about, "reference": BUILT_IN}
    else:
        points = problem.front()
        source = OWN_FRONT
    points = matrix(f"The reference of {entry.name}", points, problem.n_obj) * problem.signs
    if source != OWN_FRONT:
        check_front(points, f"The reference of {entry.name}", "Set the problem's `maximize`")
    _keep_reference(points, path, folder, is_ours=bool(stored))
    return {**about, "reference": source}


def _keep_reference(points: Array, path: Path, folder: Path, *, is_ours: bool) -> None:
    """Store a reference set. One that agrees with it to rounding stands."""
    with suppress(OSError, ValueError):
        stored = read_npy(path)
        rounding = 1e-12 * np.abs(points).max(axis=0)
        if stored.shape == points.shape and np.allclose(stored, points, 0, rounding):
            return
    if path.exists() and not is_ours:
        set_aside(path, folder)
    buffer = io.BytesIO()
    np.save(buffer, points)
    write_atomic(path, buffer.getvalue())


def claim(folder: Path) -> None:
    """Refuse a folder whose metrics.csv is no study's, and keep a copy of an edited one."""
    path = folder / METRICS
    stored = Results(folder) if (folder / MANIFEST).exists() else None
    if not path.exists():
        return
    if stored is None and not path.read_bytes().startswith(",".join([*NAMES, *COUNTS]).encode()):
        raise ValueError(f"{path} is not a study's, and was left as it is. Choose another --out.")
    if stored and stored.manifest.get("metrics_sha256") not in (None, metrics_digest(folder)):
        say(f"{path} was edited, and is made anew. It is kept in {set_aside(path, folder)}.")


def _stored_about(folder: Path, problem: str) -> Any:
    return Results(folder).manifest["problems"].get(problem) if (folder / MANIFEST).exists() else {}


def indicators_of(study: Study) -> dict[str, Indicator]:
    """The indicators by which a study scores its sets, ours and the user's, by name."""
    own = {
        e.name: Indicator(
            e.name,
            partial(_own_score, e.name, find_indicator(e.use, study.folder)),
            e.higher_is_better,
        )
        for e in study.own_indicators
    }
    known = INDICATORS | own
    return {name: known[name] for name in study.indicators if name in known}


def _own_score(name: str, function: AnyFunction, F: Array, reference: Array) -> float:
    value = function(F.copy(), reference.copy())
    if not (isinstance(value, Real) and np.isfinite(value)):  # type: ignore[call-overload]
        raise ValueError(f"The indicator {name} must return a finite number, not {value!r:.60}.")
    return float(value)


def outline(study: Study, problems: Fields, labels: dict[str, str]) -> Fields:
    """The manifest, as far as it follows from the study."""
    algorithms = {a.name: {"label": labels[a.name], "extra": a.extra} for a in study.algorithms}
    own = {entry.name: entry.higher_is_better for entry in study.own_indicators}
    return {
        "format": results.FORMAT,
        "version": results.VERSION,
        "name": study.name,
        "runs": study.runs,
        "baseline": study.baseline,
        "indicators": study.indicators,
        **({"own_indicators": own} if own else {}),
        **({ESTIMATE: METHOD} if ESTIMATE in study.indicators else {}),
        **({"marks": study.marks} if study.marks != "daggers" else {}),
        "problems": problems,
        "algorithms": algorithms,
        "cells": [],
    }


def known_scores(folders: Iterable[Path], wanted: Results) -> Known:
    """The scores on file that today's code would give, by run and reference set.

    A set of each problem is scored again, so an edit to a front or to an indicator shows.
    """
    known: Known = {}
    for folder in folders:
        with suppress(OSError, ValueError, KeyError):
            stored = Results(folder)
            if stored.manifest["metrics_sha256"] != metrics_digest(folder):
                continue
            for problem, rows in read_metrics(folder / METRICS).groupby("problem"):
                if problem not in wanted.problems:
                    continue
                names = _unchanged(stored, wanted, rows)
                for row in rows.to_dict("records"):
                    key = row["checksum"], row["reference"]
                    known[key] = {name: row[name] for name in names} | known.get(key, {})
    return known


def _unchanged(stored: Results, wanted: Results, rows: pd.DataFrame) -> list[str]:
    """The indicators that still give the first set among a problem's rows its score."""
    problem = rows["problem"].iloc[0]
    indicators = stored.current_indicators()
    if wanted.manifest["problems"][problem]["reference"] == POOLED:  # its name has its digest
        reference = None
    else:
        reference = wanted.reference(problem)
    for algorithm, of_cell in rows.groupby("algorithm", sort=False):
        path = cell_path(stored.folder, problem, algorithm)
        if not path.exists():
            continue
        cell = read_cell(path)
        for row in of_cell.to_dict("records"):
            run = cell.runs.get(row["run"])
            if run and run.F is not None and len(run.scored):
                against = stored.reference(problem) if reference is None else reference
                return [
                    name
                    for name, indicator in indicators.items()
                    if np.isnan(row[name])
                    or np.isclose(indicator.score(run.scored, against), row[name], 1e-9, 1e-15)
                ]
    return list(indicators)


def write_scores(
    study: Study,
    manifest: Fields,
    planned: Iterable[Job],
    folder: Path,
    workers: int,
    known: Known,
) -> Results:
    """Describe what the folder holds of the study, and score the runs not yet scored."""
    cells: list[Fields] = []
    for job in planned:
        cells.append({"problem": job.problem.name, "algorithm": job.algorithm.name})
        path = job.path(folder)
        if job.revision > 1 and path.exists():
            cells[-1]["revision"] = read_cell(path).revision
        if any(name.startswith("adaw.") for name in job.code["problem"]):
            manifest["problems"][job.problem.name]["edited"] = True
    for _, cell in imported_cells(study, folder):
        manifest["algorithms"].setdefault(cell.algorithm, {"label": cell.algorithm, "extra": False})
        cells.append({"problem": cell.problem, "algorithm": cell.algorithm, "imported": True})
    manifest["cells"] = cells
    metrics = Results(folder, manifest).score(workers, known, indicators_of(study))
    metrics[NAMES] = metrics[NAMES].map(csv_text)
    write_atomic(folder / METRICS, metrics.to_csv(index=False, lineterminator="\n"))
    manifest["metrics_sha256"] = metrics_digest(folder)
    if study.sets is not None and not study.own_indicators:
        _drop_sets(Results(folder, manifest), study.sets)
    for entry in cells:
        entry["sha256"] = file_digest(cell_path(folder, entry["problem"], entry["algorithm"]))
    write_atomic(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")
    return Results(folder)


def _drop_sets(stored: Results, keep: int) -> None:
    """Keep the sets of the first runs and of the median one, and all that cannot be made again."""
    for (problem, algorithm), about in stored.cells.items():
        path = cell_path(stored.folder, problem, algorithm)
        pooled = stored.manifest["problems"][problem]["reference"] == POOLED
        if pooled or about.get("imported") or not path.exists():
            continue
        cell = read_cell(path)
        ranked = stored.from_the_median(problem, algorithm, stored.indicators[0])
        spare = [n for n, _ in ranked if cell.runs[n].F is not None][1:]
        if (spare := [n for n in spare if n > keep]) and not is_outdated(cell):
            for number in spare:
                cell.drop_set(number)
            cell.write(stored.folder)
