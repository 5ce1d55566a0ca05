"""Spreading jobs over a Dask cluster. Only the caller writes results."""

import pickle
import sys
from pathlib import Path
from uuid import uuid4

from adaw._core.checks import optional
from adaw.study._jobs import Job
from adaw.study._running import CRASHED, Outcome, Outcomes, attempt


def on_cluster(jobs: list[Job], scheduler: str) -> Outcomes:
    """Outcomes as they finish. The scheduler reruns the jobs of a worker that is lost."""
    if not jobs:
        return
    distributed = optional("distributed", "dask")
    cloudpickle = optional("cloudpickle", "dask")
    with distributed.Client(scheduler, set_as_default=False) as client:
        # The user's code is for the workers alone. The scheduler would import it if it were sent
        # by `client.upload_file`, or if it could see into a job.
        for file in _modules_in(jobs[0].problem.folder):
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
