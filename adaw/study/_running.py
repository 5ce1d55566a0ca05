"""Making one run of a study, in whichever process is given the job."""

import time
import traceback
from collections.abc import Callable, Iterable
from importlib.metadata import version
from typing import Any, NamedTuple

from adaw._shared.stored import environment
from adaw.algorithms._description import heart_edits
from adaw.indicators import igd
from adaw.study._jobs import PLANNED_HERE, Job
from adaw.study._lookup import parts_in
from adaw.study._store import SECONDS, StoredRun

_checked: set[Any] = set()  # the cells, by command, whose code this worker has


class Outcome(NamedTuple):
    """A finished run, or why there is none."""

    stored: Any  # a StoredRun, or what the job's `work` returned; None if it failed
    cause: str = ""
    details: str = ""
    seconds: float = 0.0


Outcomes = Iterable[tuple[Job, Outcome]]
Runner = Callable[[list[Job]], Outcomes]  # on processes, or on a cluster
CRASHED = Outcome(None, "Its worker process died: a crash, or too little memory.")


def attempt(job: Job) -> Outcome:
    """Run a job. Its failure is reported, not raised, so that the others finish."""
    start = time.perf_counter()
    try:
        _check_code(job)
        return Outcome((job.work or compute)(job), seconds=time.perf_counter() - start)
    except (Exception, SystemExit) as error:
        # Not `format_tb`: it parses with `ast`, which is unsafe on a cluster's threads.
        frames = traceback.extract_tb(error.__traceback__, limit=-3)
        details = "".join(f"  {f.filename}:{f.lineno}, in {f.name}: {f.line}\n" for f in frames)
        return Outcome(None, f"{type(error).__name__}: {error}", details)


def _check_code(job: Job) -> None:
    """A worker imports the code for itself. Refuse to run other code than the command has."""
    key = job.command, job.key
    if job.command in PLANNED_HERE or key in _checked:
        return
    uses = [job.problem.use, job.algorithm.use, *parts_in(job.algorithm.parameters).values()]
    is_imported = all(isinstance(use, str) for use in uses)  # an object is sent along
    for side, ours in job.fingerprints().items():
        for name in ours | job.code[side]:
            is_other = ours.get(name) != job.code[side].get(name)
            if is_other and (is_imported or name.startswith("adaw.")):
                raise RuntimeError(
                    f"The worker has another {name} than the command. If its file was saved "
                    "meanwhile, start again. If it was replaced by assignment, give jobs=1."
                )
    _checked.add(key)


def compute(job: Job) -> StoredRun:
    """Make the run, with its record."""
    problem = job.problem.make()
    if job.timed:
        from adaw.study._clock import Clock

        heart_edits()  # a process parses our source once, which is no part of its first run's time
        with Clock() as clock:
            final, counts, states = job.solve(problem)
        counts[SECONDS] = round(clock.seconds, 6)
    else:
        final, counts, states = job.solve(problem)
    record = {"run": job.run, "seed": job.seed, **counts}
    if job.settings["trace"] and problem.has_front:
        front = problem.front() * problem.signs
        record["trace"] = []
        for spent, state in states:
            F = state.F[state.V == 0]
            record["trace"].append([spent, igd(F, front) if len(F) else None])
    record["environment"] = dict(environment())
    if job.problem.identity.startswith("pymoo") or job.algorithm.identity.startswith("pymoo"):
        record["environment"]["pymoo"] = version("pymoo")
    if job.run == 1 and job.problem.is_users:
        from adaw.study._probes import witnesses

        # Early designs show an edit that makes no difference at the optimum.
        record |= witnesses(job, problem, states[0][1] if states else final)
    X = final.X if job.keep_designs else None
    V = final.V if final.V.any() else None
    return StoredRun(final.F, X, V, record)
