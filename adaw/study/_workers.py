"""Spreading jobs over local processes or a Dask cluster. Only the caller writes results."""

import pickle
import sys
from collections.abc import Iterator
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from uuid import uuid4

from joblib import delayed, effective_n_jobs

from adaw._core.checks import optional
from adaw._shared.processes import parallel
from adaw.study._jobs import Job
from adaw.study._running import Outcome, attempt

CRASHED = Outcome(None, "Its worker process died: a crash, or too little memory.")


def _numbered(number: int, job: Job) -> tuple[int, Outcome]:
    return number, attempt(job)


def on_processes(jobs: list[Job], workers: int, edition: str) -> Iterator[tuple[Job, Outcome]]:
    """Outcomes as they finish. A job that kills its worker fails alone."""
    waiting = dict(enumerate(jobs))
    suspects = 0
    while waiting:
        # After a crash, the jobs that may have been under way run one at a time.
        numbers = [min(waiting)] if suspects else list(waiting)
        calls = (delayed(_numbered)(n, jobs[n]) for n in numbers)
        try:
            for number, outcome in parallel(workers, edition)(calls):
                yield waiting.pop(number), outcome
        except BrokenProcessPool:
            if not suspects:
                suspects = 2 * effective_n_jobs(workers)
                continue
            yield waiting.pop(numbers[0]), CRASHED
        suspects = max(0, suspects - 1)


def on_cluster(jobs: list[Job], scheduler: str) -> Iterator[tuple[Job, Outcome]]:
    """The same on a Dask scheduler, which reruns the jobs of a worker that is lost."""
    if not jobs:
        return
    distributed = optional("distributed", "dask")
    cloudpickle = optional("cloudpickle", "dask")
    with distributed.Client(scheduler, set_as_default=False) as client:
        # The user's code is for the workers alone. The scheduler would import it if it were sent
        # by `client.upload_file`, or if it could see into a job.
        for file in _modules_in(jobs[0].folder):
            client.register_plugin(distributed.UploadFile(str(file)), name=f"adaw-{uuid4()}")
        batches = [jobs]
        while batches:
            batch = batches.pop()
            pickled = [cloudpickle.dumps(job) for job in batch]
            futures = dict(zip(client.map(_attempt_pickled, pickled, pure=False), batch))
            for future in distributed.as_completed(futures, loop=client.loop):
                job = futures.pop(future)
                try:
                    yield job, future.result()
                except distributed.KilledWorker:
                    if len(batch) == 1:
                        yield job, CRASHED
                    else:  # Dask blames every job that the worker held, so each is tried alone
                        batches.append([job])


def _attempt_pickled(job: bytes) -> Outcome:
    return attempt(pickle.loads(job))


def _modules_in(folder: Path) -> list[Path]:
    """The imported modules that lie beside the study file, each after those that it imports."""
    modules = [module for name, module in sys.modules.items() if not name.startswith("__")]
    files = [Path(getattr(module, "__dict__", {}).get("__file__") or "") for module in modules]
    return [file for file in files if file.suffix == ".py" and file.parent == folder]
