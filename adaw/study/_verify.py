"""Checking a study's folder: its checksums, its scores, and a sample of its runs made again."""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from adaw._core.checks import Fields
from adaw._shared.files import file_digest
from adaw._shared.fingerprint import changed
from adaw._shared.stored import is_variant, same_platform
from adaw.algorithms import ALGORITHMS
from adaw.algorithms._own_parts import PARTS
from adaw.indicators import INDICATORS
from adaw.problems import PROBLEMS
from adaw.study._entries import AlgorithmEntry, Entry, ProblemEntry
from adaw.study._jobs import Job, plan
from adaw.study._running import compute
from adaw.study._spec import read_study
from adaw.study._stats import rank_sum
from adaw.study._store import IMPORTED, Cell, StoredRun, cell_path, is_same, read_cell
from adaw.study.results import MANIFEST, METRICS, REBUILD, TEXTS, Results, same_score

# What data/ runs beyond the built-in names.
EXPERIMENTS = (
    "adaw.paper.control:Selected",
    "adaw.paper.control:SelectedGas",
    "adaw.paper.peers:optuna_sampler",
    "adaw.paper.peers:ours",
    "adaw.paper.peers:random_search",
    "adaw.paper.platemo:PlatEMO",
    "adaw.paper.platemo:rounded_wfg1",
    "adaw.paper.problems:linked",
    "adaw.paper.problems:shifted",
    "adaw.paper.quirks:OldANSGA3",
    "adaw.paper.quirks:OldAWA",
    "adaw.paper.quirks:old_zdt3",
    "adaw.paper.readings:Changed",
    "adaw.paper.shifted:Shifted",
    "adaw.paper.shifted:ShiftedArchive",
)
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
        scored = check_scores(stored, workers)
    except ValueError as error:
        yield Finding(False, str(error))
        return
    yield Finding(True, f"{scored:,} runs were scored again, and match {METRICS}")
    yield from _rerun_sample(stored, sample)


def check_scores(stored: Results, workers: int = 1) -> int:
    """Score every stored set again, and refuse a metrics.csv that differs. Returns how many."""
    indicators = stored.current_indicators()
    ours = stored.score(workers, {}, indicators)
    try:
        theirs = stored._listed()
        if len(theirs) != len(ours):
            raise ValueError(f"it has {len(theirs)} rows for {len(ours)} runs")
        for name in ours:
            kind = str if name in TEXTS else float
            a, b = (frame[name].astype(kind).to_numpy() for frame in (theirs, ours))
            if name in stored.indicators:
                is_dropped = np.isnan(b) & ("metrics_sha256" in stored.manifest)
                agree = same_score(a, b) | is_dropped
            else:
                agree = (a == b) | (pd.isna(a) & pd.isna(b))
            if not agree.all():
                raise ValueError(f"{name} on line {agree.argmin() + 2} is not the stored run's")
    except (OSError, ValueError, KeyError) as error:
        path = stored.folder / METRICS
        raise ValueError(f"{path} is damaged or was edited: {error}. {REBUILD}") from None
    return int(ours[list(indicators)].notna().any(axis=1).sum())


def _is_shipped(entry: Entry) -> bool:
    """Whether a received folder may have this run. It never decides what else is called."""
    use = entry.use
    if not isinstance(use, str) or is_variant(entry.parameters) or PARTS & entry.parameters.keys():
        return False
    if use.startswith("pymoo:"):  # a name in one of pymoo's own lists
        return not any(isinstance(value, str | list | dict) for value in entry.parameters.values())
    return use in (*PROBLEMS, *ALGORITHMS, *EXPERIMENTS)


def _file_faults(stored: Results) -> Iterator[str]:
    study_file = stored.folder / "study.toml"
    wanted = {}
    study = read_study(study_file) if study_file.exists() else None
    if study and all(map(_is_shipped, [*study.problems, *study.algorithms])):
        with suppress(ImportError):  # without the study's extras, its files can still be checked
            wanted = {job.key: job for job in plan(study)}
        if study.runs != stored.n_runs or wanted.keys() - stored.cells.keys():
            yield f"{stored.folder / MANIFEST} does not list the runs of {study_file}"
    if not (stored.folder / METRICS).exists():
        yield f"{stored.folder / METRICS} is missing"
        return
    if stored._is_edited():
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
    keys = list(stored.cells)
    shuffled = [keys[i] for i in rng.permutation(len(keys))]
    turns: Fields = defaultdict(count)
    order = sorted((next(turns[key[1]]), key) for key in shuffled)
    for _, key in order[:sample]:
        path = cell_path(stored.folder, *key)
        cell = read_cell(path)
        try:
            ok, how = _rerun(cell, int(rng.choice(list(cell.runs))), stored)
        except ImportError as error:
            ok = True
            how = f"not rerun. {error}"
        if not ok:
            how += f" ({path})"
        yield Finding(ok, f"{cell.algorithm} on {cell.problem}: {how}")


def _rerun(cell: Cell, run: int, stored: Results) -> Finding:
    if cell.use == IMPORTED:
        return Finding(True, "not rerun, since it is imported")
    about = cell.settings["problem"]
    problem = ProblemEntry(cell.problem, about["use"], stored.folder, about["parameters"])
    parameters = {key: value for key, value in cell.parameters.items() if key != "revision"}
    algorithm = AlgorithmEntry(cell.algorithm, cell.use, stored.folder, parameters)
    if cell.code or not (_is_shipped(problem) and _is_shipped(algorithm)):
        return Finding(True, "not rerun, since it needs your own code")
    if cell.is_outdated:
        return Finding(True, f"not rerun, since it is of revision {cell.revision}")
    job = Job(problem, algorithm, cell.settings, code={}, defaults={}, run=run)
    again = compute(job)
    if is_same(cell, run, again):
        return _check_score(job, again, stored)
    for edits in job.fingerprints().values():
        if edits:
            return Finding(False, f"run {run} differs, and {changed({}, edits)}")
    if same_platform(again.record["environment"], cell.runs[run].record["environment"]):
        return Finding(False, f"run {run} differs, although this is the recorded platform")
    return _compare_samples(cell, job, stored)


def _check_score(job: Job, again: StoredRun, stored: Results) -> Finding:
    """A run whose set was dropped has not been scored again so far."""
    reference = stored.reference(job.problem.name)
    listed = stored._by_cell[job.key].set_index("run")
    for name, indicator in stored.current_indicators().items():
        score = listed[name].get(job.run, np.nan)
        if not (np.isnan(score) or same_score(indicator.score(again.scored, reference), score)):
            return Finding(False, f"the {name} of run {job.run} is not that in {METRICS}")
    return Finding(True, f"run {job.run} was made again, bit for bit")


def _compare_samples(cell: Cell, job: Job, stored: Results) -> Finding:
    def score(run: StoredRun) -> float:
        if run.can_be_scored:
            return indicator.score(run.scored, stored.reference(cell.problem))
        return np.nan

    if all(run.F is not None for run in cell.runs.values()):
        indicator = INDICATORS["igd"]
        before = list(map(score, cell.runs.values()))
    else:
        name, indicator = next(iter(stored.current_indicators().items()))
        before = stored._by_cell[job.key][name]
    enough = (n for n in REPEATS if 2 / math.comb(n + len(before), n) < LEVEL)
    reruns = [compute(job._replace(run=n + 1)) for n in range(next(enough, REPEATS[0]))]
    worst = 0 if indicator.higher_is_better else 1e100  # for a run with no feasible design
    old = np.nan_to_num(before, nan=worst) + 1e-100
    new = np.nan_to_num(list(map(score, reruns)), nan=worst) + 1e-100
    p = rank_sum(new, old).p
    ratio = np.median(new) / np.median(old)
    is_far = new.min() > FAR * old.max() or old.min() > FAR * new.max()
    return Finding(
        not is_far and bool(p >= LEVEL or abs(ratio - 1) <= TOLERANCE),
        f"another platform, so checked statistically: {len(new)} reruns have {ratio:.3f} times the "
        f"median {indicator.label}, p = {p:.2g} (it fails at p < {LEVEL} and more than "
        f"{TOLERANCE:.0%} apart)",
    )
