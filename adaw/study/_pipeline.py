"""Bringing a study's folder up to date: compute what is missing, store it, and score it."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from joblib import cpu_count

from adaw._core.checks import AnyFunction, whole
from adaw._shared.files import write_atomic
from adaw._shared.progress import progress_bar, say
from adaw._shared.resources import project
from adaw.algorithms._own_parts import assigned_parts
from adaw.study._imported import changed_imports
from adaw.study._jobs import Job, plan
from adaw.study._labels import algorithm_labels
from adaw.study._running import Outcomes, Runner
from adaw.study._scoring import claim, known_scores, outline, write_scores
from adaw.study._spec import Study
from adaw.study._stale import changes
from adaw.study._store import SECONDS, Cell, Key
from adaw.study._workers import on_processes
from adaw.study.results import MANIFEST, METRICS, Known, Results

PATIENCE = 30  # a cell is rewritten once its unsaved runs took this many times as long as a write
# What a kill may leave of the files that are written here.
LEFTOVERS = [
    f"{name}.*.partial" for name in ("runs/*/*.npz", "references/*.npy", METRICS, MANIFEST)
]


def count_workers(jobs: int | None) -> int:
    """The number of processes; by default one a core."""
    if jobs in (None, -1):
        return cpu_count()
    return whole("jobs", jobs, 1)


def locked(folder: Path) -> Any:
    """Hold the folder for a `with`, once any other command has let go, as a killed one does."""
    lock = FileLock(folder / ".lock")
    try:
        return lock.acquire(timeout=0)
    except Timeout:
        say(f"Waiting for another command to finish with {folder} ...")
        return lock.acquire()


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
    sources = list(_sources(study))
    scorers = study.scorers()
    labels = algorithm_labels(study, planned, folder)
    run = _runner(planned, workers, scheduler)
    if recompute and vouch:
        raise ValueError("Give either recompute or vouch.")
    with locked(folder):
        earlier = claim(folder)
        for leftover in chain.from_iterable(map(folder.glob, LEFTOVERS)):
            leftover.unlink()
        if found := [*changes(planned, folder, run), *changed_imports(study, folder)]:
            from adaw.study._settling import settle

            settle(found, folder, recompute=recompute, vouch=vouch)  # before anything is written
        outlined = outline(study, folder, labels, earlier)
        known = known_scores([folder, *sources], outlined)
        needs_set = partial(_needs_set, study, outlined, known)
        start = time.perf_counter()
        while True:
            missing: list[Job] = []
            for job in planned:
                missing += _missing(job, study, folder, sources, needs_set, run)
            if missing:
                total = len(planned) * study.runs
                say(f"{study.name}: computing {len(missing):,} of {total:,} runs")
            # Dropped sets are made again first: if one differs, nothing is to be written.
            remade = list(run([job for job in missing if job.work]))
            if not remade:
                break
            from adaw.study._light import accept

            if accept(remade, folder, recompute):
                break
        failures = []
        if missing:
            outcomes = chain(remade, run([job for job in missing if not job.work]))
            bar = progress_bar(progress, iterable=outcomes, total=len(missing), unit=" runs")
            failures = _keep(bar, folder, study.runs)
            say(f"{study.name}: computed in {time.perf_counter() - start:.0f} s")
        results = write_scores(study, outlined, planned, workers, known, scorers)
    results.failures = failures
    excess = results.metrics["evaluations"] - results.metrics["budget"]
    for name, over in excess[excess > 0].groupby(results.metrics["algorithm"], sort=False):
        most = over.max()
        say(f"{study.name}: {name} overspent in {len(over)} runs, by up to {most:.0f} evaluations")
    return results


def _runner(planned: list[Job], workers: int, scheduler: str | None) -> Runner:
    if scheduler:
        from adaw.study._cluster import on_cluster

        return partial(on_cluster, scheduler=scheduler)
    if workers > 1 and assigned_parts():
        say("A part of adaw.parts was replaced in this process, so all runs are made here.")
        workers = 1
    # Earlier workers serve only for shipped code.
    edition = next((job.command for job in planned if job.stored_code), "")
    return partial(on_processes, workers=workers, edition=edition)


def _sources(study: Study) -> Iterator[Path]:
    """The folders that `reuse` names."""
    papers = project() / "data" / "paper"
    for name in study.reuse:
        source = study.folder / name
        if (source / "runs").is_dir():
            yield source
        elif name != "paper":
            raise ValueError(f"reuse names {source}, which holds no stored runs.")
        elif (papers / "runs").is_dir():
            yield papers
        else:
            say("The paper's runs are not installed. They will be recomputed from their seeds.")


def _needs_set(study: Study, outlined: Results, known: Known, cell: Cell, number: int) -> bool:
    """Whether a run must be made again, because its dropped set or its time is now wanted."""
    if study.timed and SECONDS not in cell.runs[number].record:
        return True
    if cell.runs[number].F is not None:
        return False
    if number <= study.sets or outlined._is_pooled(cell.problem):
        return True
    scores = known.get((cell.checksum(number)[:16], outlined.reference_name(cell.problem)), {})
    return not scores.keys() >= set(outlined._scored_by)


def _missing(
    job: Job, study: Study, folder: Path, sources: list[Path], needs_set: AnyFunction, run: Runner
) -> Iterator[Job]:
    """The cell's runs that are neither stored nor to be had from one of the sources."""
    cell = job.stored(folder)
    path = job.path(folder)
    wanted = range(1, study.runs + 1)
    if cell.revision < job.revision:  # two revisions are never mixed in a cell
        if any(n not in cell.runs or needs_set(cell, n) for n in wanted):
            aside = job.path(folder / f"revision-{cell.revision}")
            write_atomic(aside, path.read_bytes())
            path.unlink()
            say(
                f"{path} is computed anew with revision {job.revision}. "
                f"The earlier runs are in {aside}."
            )
            cell = job.stored(folder)
        else:
            say(
                f"{cell.algorithm} on {cell.problem} holds runs of revision {cell.revision}. "
                f"Delete its file to compute revision {job.revision}."
            )
    for source in sources:
        lacking = wanted - cell.runs.keys()
        if lacking and job.path(source).exists():
            from adaw.study._reuse import copy_runs

            if copy_runs(job, source, cell, lacking, needs_set, run):
                cell.write(folder)

    for n in wanted:
        if n not in cell.runs:
            yield job._replace(run=n, keep_designs=n <= study.designs)
        elif needs_set(cell, n):
            from adaw.study._witness import remake

            yield job._replace(run=n, work=partial(remake, replace(cell, runs={n: cell.runs[n]})))


def _keep(outcomes: Outcomes, folder: Path, runs: int) -> list[str]:
    """Store outcomes as they arrive, and return a line for each failure."""
    cells: dict[Key, Cell] = {}  # those with unsaved runs
    failures: dict[str, str] = {}
    unsaved = 0.0
    writing = 0.0
    try:
        for job, outcome in outcomes:
            if outcome.stored is None:
                details = "" if outcome.cause in failures.values() else f"\n{outcome.details}"
                say(f"Failed: {job}: {outcome.cause}{details}")
                failures[str(job)] = outcome.cause
                continue
            if job.key not in cells:
                cells[job.key] = job.stored(folder)
            cells[job.key].runs[job.run] = outcome.stored
            unsaved += outcome.seconds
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
