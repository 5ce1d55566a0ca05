"""Checking a study's folder: its checksums, its scores, and a sample of its runs made again."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adaw._core.checks import Array
from adaw._shared.files import file_digest
from adaw._shared.fingerprint import changed
from adaw._shared.older import present_use
from adaw._shared.stored import same_platform
from adaw.indicators import INDICATORS
from adaw.study._jobs import Job, is_outdated, plan
from adaw.study._lookup import is_shipped
from adaw.study._running import compute
from adaw.study._spec import Entry, read_study
from adaw.study._stats import rank_sum
from adaw.study._store import IMPORTED, Cell, StoredRun, cell_path, is_same, read_cell
from adaw.study.results import MANIFEST, METRICS, Results, metrics_digest

# On another platform a cell is rerun, often enough for the test to reach LEVEL. It fails if its
# scores differ from the stored runs' both significantly and by more than a share of the median.
REPEATS = range(10, 70)
LEVEL = 0.001
TOLERANCE = 0.02
FAR = 10  # a lone stored run allows no test, and fails if it is this many times off every rerun


class Finding(NamedTuple):
    """Whether a check passed, and what it found."""

    ok: bool
    text: str


def verify(folder: Path, *, sample: int = 8, workers: int = 1) -> Iterator[Finding]:
    """What each check found. Later checks are left out if the files are damaged."""
    stored = Results(folder)
    faults = list(_file_faults(stored))
    yield from (Finding(False, fault) for fault in faults)
    if faults:
        return
    yield Finding(True, f"{len(stored.cells)} files match their checksums")
    try:
        count = stored.check_scores(workers)
    except ValueError as error:
        yield Finding(False, str(error))
        return
    yield Finding(True, f"{count:,} runs were scored again, and match {METRICS}")
    yield from _rerun_sample(stored, sample)


def _file_faults(stored: Results) -> Iterator[str]:
    study_file = stored.folder / "study.toml"
    wanted = {}
    study = read_study(study_file) if study_file.exists() else None
    if study and all(is_shipped(e.use, e.parameters) for e in study.problems + study.algorithms):
        with suppress(ImportError):  # without the study's extras, its files can still be checked
            wanted = {(job.problem.name, job.algorithm.name): job for job in plan(study)}
        if study.runs != stored.n_runs or wanted.keys() - stored.cells.keys():
            yield f"{stored.folder / MANIFEST} does not list the runs of {study_file}"
    if not (stored.folder / METRICS).exists():
        yield f"{stored.folder / METRICS} is missing"
        return
    if stored.manifest.get("metrics_sha256") not in (None, metrics_digest(stored.folder)):
        yield f"{stored.folder / METRICS} does not match its checksum in {MANIFEST}"
        return
    for key, about in stored.cells.items():
        path = cell_path(stored.folder, *key)
        try:
            cell = read_cell(path)
            stored.reference(cell.problem)
        except FileNotFoundError as error:
            yield f"{error.filename} is missing"
            continue
        except (OSError, ValueError) as error:
            yield str(error)
            continue
        if file_digest(path) != about["sha256"]:
            yield f"{path} does not match its checksum in {MANIFEST}"
        elif key in wanted and wanted[key].changes(cell.settings, any_revision=True):
            yield f"{path} was made under other settings than those of {study_file}"
        elif len(cell.runs) < stored.n_runs and not about.get("imported"):
            yield f"{path} holds {len(cell.runs)} of {stored.n_runs} runs"


def _rerun_sample(stored: Results, sample: int) -> Iterator[Finding]:
    """Rerun cells drawn with a fixed seed, taking the algorithms in turn."""
    rng = np.random.default_rng(0)
    queues: dict[str, list[tuple[str, str]]] = {}
    for i in rng.permutation(len(stored.cells)):
        key = list(stored.cells)[i]
        queues.setdefault(key[1], []).append(key)
    order = sorted((turn, key) for queue in queues.values() for turn, key in enumerate(queue))
    for _, key in order[:sample]:
        path = cell_path(stored.folder, *key)
        cell = read_cell(path)
        try:
            ok, how = _rerun(cell, int(rng.choice(list(cell.runs))), stored)
        except ImportError as error:
            ok = True
            how = f"not rerun. {error}"
        yield Finding(ok, f"{key[1]} on {key[0]}: {how}" + ("" if ok else f" ({path})"))


def _rerun(cell: Cell, run: int, stored: Results) -> Finding:
    if cell.settings["algorithm"]["use"] == IMPORTED:
        return Finding(True, "not rerun, since it is imported")
    problem, algorithm = (
        Entry(name, present_use(cell.settings[kind]["use"]), cell.settings[kind]["parameters"])
        for name, kind in ((cell.problem, "problem"), (cell.algorithm, "algorithm"))
    )
    if cell.code or not all(is_shipped(e.use, e.parameters) for e in (problem, algorithm)):
        return Finding(True, "not rerun, since it needs your own code")
    if is_outdated(cell):
        return Finding(True, f"not rerun, since it is of revision {cell.revision}")
    parameters = {key: value for key, value in algorithm.parameters.items() if key != "revision"}
    algorithm = replace(algorithm, parameters=parameters)
    job = Job(problem, algorithm, cell.settings, stored.folder, {}, run=run)
    again = compute(job)
    if is_same(cell, run, again):
        return _check_score(cell, run, again, stored)
    for edits in job.fingerprints().values():
        if edits:
            return Finding(False, f"run {run} differs, and {changed({}, edits)}")
    if same_platform(again.record["environment"], cell.runs[run].record["environment"]):
        return Finding(False, f"run {run} differs, although this is the recorded platform")
    return _compare_samples(cell, job, stored)


def _check_score(cell: Cell, run: int, again: StoredRun, stored: Results) -> Finding:
    """A run whose set was dropped has not been scored again so far."""
    reference = stored.reference(cell.problem)
    for name, indicator in stored.current_indicators().items():
        score = dict(stored.from_the_median(cell.problem, cell.algorithm, name)).get(run, np.nan)
        if np.isnan(score):
            continue
        if not np.isclose(indicator.score(again.scored, reference), score, 1e-9, 1e-15):
            return Finding(False, f"the {name} of run {run} is not that in {METRICS}")
    return Finding(True, f"run {run} was made again, bit for bit")


def _compare_samples(cell: Cell, job: Job, stored: Results) -> Finding:
    reference = stored.reference(cell.problem)
    name = "igd"
    indicator = INDICATORS[name]
    is_whole = all(run.F is not None for run in cell.runs.values())
    if not is_whole:
        name, indicator = next(iter(stored.current_indicators().items()))

    def scores(runs: Iterator[StoredRun]) -> Array:
        sets = (run.scored for run in runs)
        return np.array([indicator.score(F, reference) if len(F) else np.nan for F in sets])

    if is_whole:
        old = scores(iter(cell.runs.values()))
    else:
        old = np.array(stored.from_the_median(cell.problem, cell.algorithm, name))[:, 1]
    enough = (n for n in REPEATS if 2 / math.comb(n + len(old), n) < LEVEL)
    new = scores(compute(job._replace(run=n + 1)) for n in range(next(enough, REPEATS[0])))
    worst = 0 if indicator.higher_is_better else 1e100  # for a run with no feasible design
    old = np.nan_to_num(old, nan=worst) + 1e-100
    new = np.nan_to_num(new, nan=worst) + 1e-100
    p = rank_sum(new, old).p
    ratio = np.median(new) / np.median(old)
    is_far = new.min() > FAR * old.max() or old.min() > FAR * new.max()
    return Finding(
        not is_far and bool(p >= LEVEL or abs(ratio - 1) <= TOLERANCE),
        f"another platform, so checked statistically: {len(new)} reruns have {ratio:.3f} times the "
        f"median {indicator.label}, p = {p:.2g} (it fails at p < {LEVEL} and more than "
        f"{TOLERANCE:.0%} apart)",
    )
