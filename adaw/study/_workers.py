"""Spreading jobs over local processes. Only the caller writes results."""

from concurrent.futures.process import BrokenProcessPool

from joblib import delayed

from adaw._shared.processes import parallel
from adaw.study._jobs import Job
from adaw.study._running import CRASHED, Outcome, Outcomes, attempt


def _numbered(number: int, job: Job) -> tuple[int, Outcome]:
    return number, attempt(job)


def on_processes(jobs: list[Job], workers: int, edition: str) -> Outcomes:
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
                suspects = 2 * workers
                continue
            yield waiting.pop(numbers[0]), CRASHED
        suspects = max(0, suspects - 1)
