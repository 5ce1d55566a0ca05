"""Bringing a study's folder up to date: compute what is missing, store it, and score it."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from filelock import FileLock, Timeout
from joblib import cpu_count

from adaw._core.checks import whole
from adaw._shared.files import set_aside, write_atomic
from adaw._shared.progress import progress_bar, say
from adaw._shared.resources import project
from adaw.algorithms._own_parts import assigned_parts
from adaw.study._imported import changed_imports
from adaw.study._jobs import Job, plan
from adaw.study._labels import algorithm_labels
from adaw.study._running import Outcome
from adaw.study._scoring import (
    claim,
    describe_problem,
    indicators_of,
    known_scores,
    outline,
    write_scores,
)
from adaw.study._spec import Study
from adaw.study._stale import Change, Runner, changes, settle
from adaw.study._store import SECONDS, Cell, read_cell, untimed
from adaw.study._witness import remake
from adaw.study._workers import on_cluster, on_processes
from adaw.study.results import POOLED, Known, Results

PATIENCE = 30  # a cell is rewritten once its unsaved runs took this many times as long as a write


def count_workers(jobs: int | None) -> int:
    """The number of processes; by default one a core."""
    return cpu_count() if jobs in (None, -1) else whole("jobs", jobs, 1)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder, waiting for any other command on it. A killed holder lets go."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        say(f"Waiting for another command to finish with {folder} ...")
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def update(
    study: Study,
    folder: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    recompute: bool = False,
    vouch: bool = False,
) -> Results:
    """Compute and score the study's missing runs. Failed runs are listed in `.failures`."""
    workers = count_workers(jobs)
    planned = list(plan(study))
    study = _with_sources(study)
    indicators_of(study)  # a bad one is refused before anything runs
    labels = algorithm_labels(study, planned, folder)
    run = _runner(planned, workers, scheduler)
    if recompute and vouch:
        raise ValueError("Give either recompute or vouch.")
    with locked(folder):
        claim(folder)
        for leftover in folder.glob("runs/*/*.npz.*.partial"):
            leftover.unlink()
        stored = [(job, job.path(folder)) for job in planned if job.path(folder).exists()]
        found = [*changes(stored, run), *changed_imports(study, folder)]
        settle(found, folder, recompute=recompute, vouch=vouch)  # before anything is written
        problems = {entry.name: describe_problem(entry, study, folder) for entry in study.problems}
        outlined = Results(folder, outline(study, problems, labels))
        known = known_scores([folder, *map(Path, study.reuse)], outlined)
        needs_set = partial(_needs_set, study, outlined, known)
        start = time.perf_counter()
        while True:
            missing = [
                each for job in planned for each in _missing(job, study, folder, needs_set, run)
            ]
            if missing:
                total = len(planned) * study.runs
                say(f"{study.name}: computing {len(missing):,} of {total:,} runs")
            # Dropped sets are made again first: if one differs, nothing is to be written.
            remade = list(run([job for job in missing if job.work]))
            lost = _lost(remade, folder)
            if not lost:
                break
            settle(lost, folder, recompute=recompute, vouch=False)
        failures = []
        if missing:
            _keep_replaced(remade, folder)
            outcomes = chain(remade, run([job for job in missing if not job.work]))
            bar = progress_bar(progress, iterable=outcomes, total=len(missing), unit=" runs")
            failures = _keep(iter(bar), folder, study.runs)
            say(f"{study.name}: computed in {time.perf_counter() - start:.0f} s")
        results = write_scores(study, outlined.manifest, planned, folder, workers, known)
    results.failures = failures
    over = results.metrics[results.metrics["evaluations"] > results.metrics["budget"]]
    for name, rows in over.groupby("algorithm", sort=False):
        most = (rows["evaluations"] - rows["budget"]).max()
        say(f"{study.name}: {name} overspent in {len(rows)} runs, by up to {most:.0f} evaluations")
    return results


def _runner(planned: list[Job], workers: int, scheduler: str | None) -> Runner:
    if scheduler:
        return partial(on_cluster, scheduler=scheduler)
    if workers > 1 and assigned_parts():
        say("A part of adaw.parts was replaced in this process, so all runs are made here.")
        workers = 1
    # Earlier workers serve only for shipped code.
    edition = next((job.command for job in planned if job.stored_code), "")
    return partial(on_processes, workers=workers, edition=edition)


def _with_sources(study: Study) -> Study:
    """The study with `reuse` as folders that exist."""
    sources = []
    for name in study.reuse:
        source = study.folder / name
        if name == "paper" and not (source / "runs").is_dir():
            source = project() / "data" / "paper"
            if not (source / "runs").is_dir():
                say("The paper's runs are not installed. They will be recomputed from their seeds.")
        elif not (source / "runs").is_dir():
            raise ValueError(f"reuse names {source}, which holds no stored runs.")
        sources.append(str(source))
    return replace(study, reuse=sources)


def _stored(job: Job, folder: Path) -> Cell:
    """The job's cell as stored so far."""
    path = job.path(folder)
    if path.exists():
        return read_cell(path)
    return Cell(job.problem.name, job.algorithm.name, job.settings, code=job.stored_code)


def _lost(remade: list[tuple[Job, Outcome]], folder: Path) -> list[Change]:
    """A change for each cell with a run that could not be made again."""
    causes = {}
    for job, outcome in remade:
        if outcome.stored is None:
            causes[job.path(folder)] = f"run {job.run} cannot be made again. {outcome.cause}"
    return [Change(path, cause) for path, cause in causes.items()]


def _keep_replaced(remade: list[tuple[Job, Outcome]], folder: Path) -> None:
    """Noisy code, or another platform, gives new runs in the place of dropped ones."""
    replaced = set()
    for job, outcome in remade:
        cell = _stored(job, folder)
        new = replace(cell, runs={job.run: outcome.stored})
        if new.checksum(job.run) != cell.checksum(job.run):
            replaced.add(job.path(folder))
    for path in sorted(replaced):
        aside = set_aside(path, folder)
        say(f"Some runs of {path} did not repeat, and are replaced. It is kept in {aside}.")


def _needs_set(study: Study, outlined: Results, known: Known, cell: Cell, number: int) -> bool:
    """Whether a run must be made again, because its dropped set or its time is now wanted."""
    if study.timed and SECONDS not in cell.runs[number].record:
        return True
    if cell.runs[number].F is not None:
        return False
    pooled = outlined.manifest["problems"][cell.problem]["reference"] == POOLED
    if study.sets is None or number <= study.sets or pooled:
        return True
    scores = known.get((cell.checksum(number)[:16], outlined.reference_name(cell.problem)), {})
    return not scores.keys() >= indicators_of(study).keys()


def _missing(
    job: Job, study: Study, folder: Path, needs_set: Callable[[Cell, int], bool], run: Runner
) -> list[Job]:
    """The cell's runs that are neither stored nor to be had from a folder in `reuse`."""
    cell = _stored(job, folder)
    wanted = set(range(1, study.runs + 1))

    def lacking() -> list[int]:
        return sorted(n for n in wanted if n not in cell.runs or needs_set(cell, n))

    if cell.revision < job.revision and lacking():  # two revisions are never mixed in a cell
        aside = job.path(folder / f"revision-{cell.revision}")
        write_atomic(aside, job.path(folder).read_bytes())
        job.path(folder).unlink()
        say(
            f"{job.path(folder)} is computed anew with revision {job.revision}. "
            f"The earlier runs are in {aside}."
        )
        cell = _stored(job, folder)
    elif cell.revision < job.revision:
        say(
            f"{cell.algorithm} on {cell.problem} holds runs of revision {cell.revision}. "
            f"Delete its file to compute revision {job.revision}."
        )
    for path in map(job.path, map(Path, study.reuse)):
        if wanted - cell.runs.keys() and path.exists():
            other = read_cell(path)
            # Times from elsewhere cannot be compared with ours.
            other.runs = {n: r._replace(record=untimed(r.record)) for n, r in other.runs.items()}
            objections = [change.cause for change in changes([(job, path)], run)]
            if objection := job.changes(other.settings) or "".join(objections):
                say(f"Not reusing {path}: {objection}")
            else:
                if not cell.runs:  # a checksum covers the settings as that release wrote them
                    cell.settings = other.settings
                usable = [n for n in wanted & other.runs.keys() if not needs_set(other, n)]
                if cell.settings != other.settings:
                    usable = [n for n in usable if other.runs[n].F is not None]
                cell.runs = {n: other.runs[n] for n in usable} | cell.runs
                cell.write(folder)

    jobs = []
    for n in lacking():
        if n in cell.runs:
            jobs.append(
                job._replace(run=n, work=partial(remake, replace(cell, runs={n: cell.runs[n]})))
            )
        else:
            jobs.append(
                job._replace(run=n, keep_designs=study.designs is None or n <= study.designs)
            )
    return jobs


def _keep(outcomes: Iterator[tuple[Job, Outcome]], folder: Path, runs: int) -> list[str]:
    """Store outcomes as they arrive, and return a line for each failure."""
    cells: dict[tuple[str, str], Cell] = {}  # those with unsaved runs
    failures: dict[str, str] = {}
    unsaved = writing = 0.0
    try:
        for job, outcome in outcomes:
            if outcome.stored is None:
                details = "" if outcome.cause in failures.values() else f"\n{outcome.details}"
                say(f"Failed: {job}: {outcome.cause}{details}")
                failures[str(job)] = outcome.cause
                continue
            key = job.problem.name, job.algorithm.name
            cells[key] = cell = cells.get(key) or _stored(job, folder)
            cell.runs[job.run] = outcome.stored
            unsaved = unsaved + outcome.seconds
            if unsaved >= PATIENCE * writing or job.run == runs:
                start = time.perf_counter()
                while cells:
                    cells.popitem()[1].write(folder)
                unsaved = 0.0
                writing = time.perf_counter() - start
    finally:
        for cell in cells.values():
            cell.write(folder)
    return [f"{job}: {cause}" for job, cause in sorted(failures.items())]
