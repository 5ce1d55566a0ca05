"""Whether today's code would still make a cell's runs.

Its fingerprint shows any edit to the source. What the source does not show, such as a data file,
is left to witnesses: a user's problem evaluates a few stored designs again, and a user's algorithm
makes one seeded run again. These functions are sent to where the runs are made.
"""

import numpy as np
import pandas as pd

from adaw._core.checks import Fields
from adaw._shared import older
from adaw._shared.repeats import differs, rounding
from adaw._shared.stored import EDITED, environment, same_arithmetic
from adaw.indicators import igd
from adaw.study._jobs import Job
from adaw.study._probes import probe, values_at, witness_rows
from adaw.study._running import compute
from adaw.study._store import SECONDS, Cell, StoredRun, is_same

REPEATS = 6  # of designs that give other values, to measure the noise
DEVIATIONS = 20  # pure noise goes beyond so many less than once in 1,000 checks


def testify(cell: Cell, job: Job) -> Fields:
    """Each change that a cell's witnesses show, with those that today's code would leave."""
    job = job._replace(run=min(cell.runs))
    heard = _of_trace(cell, job)
    if job.problem.is_users:
        heard |= _of_problem(cell, job)
    if job.doubts_algorithm(cell):
        heard |= _of_algorithm(cell, job)
    return heard


def _of_problem(cell: Cell, job: Job) -> Fields:
    runs = cell.runs.values()
    rows = [row for run in runs for row in run.record.get("designs", [])]
    for run in runs:
        if run.X is not None:
            rows += witness_rows(run.X, run.F, run.V)
            break
    rows = cell.witness.get("designs", rows)
    if not rows:
        return {}
    X = np.array([x for x, _ in rows])
    stored = pd.DataFrame([values for _, values in rows]).to_numpy(float)  # some lack constraints
    tolerance = rounding(stored)
    repeats = []
    for _ in range(REPEATS):  # a factory may give another function each time
        repeats.append(values_at(job.problem.make(), X)[:, : stored.shape[1]])
        if not differs(stored, repeats[-1:], tolerance):
            return {}
        if len(repeats) == 3 and not any(differs(r, repeats, tolerance) for r in repeats):
            break
    if not differs(stored, repeats, tolerance, DEVIATIONS):
        return {}
    change = "the problem was edited: it gives other values for its stored designs"
    return {change: {"designs": list(zip(X.tolist(), repeats[0].tolist()))}}


def _of_algorithm(cell: Cell, job: Job) -> Fields:
    """On a built-in problem its first run is made again, and otherwise one on a cheap stand-in."""
    stored = cell.witness.get("probe") or cell.runs[job.run].record.get("probe")
    if stored:
        now = probe(job)
        is_changed = now != stored and now == probe(job) == probe(job)
    elif job.problem.is_users:
        return {}
    else:
        is_changed = _makes_another_run(cell, job, compute(job))
    if is_changed and _must_repeat(cell.runs[job.run]):
        return {EDITED: {"probe": probe(job)}}
    return {}


def _makes_another_run(cell: Cell, job: Job, again: StoredRun) -> bool:
    """Whether the run is not the stored one, although the code agrees with itself."""
    if is_same(cell, job.run, again):
        return False
    return all(np.array_equal(again.F, compute(job).F) for _ in range(2))


def _must_repeat(run: StoredRun) -> bool:
    """Where sums are rounded otherwise, the same code may take another course."""
    return same_arithmetic(run.record["environment"], environment())


def _of_trace(cell: Cell, job: Job) -> Fields:
    """A trace ends with the IGD of its run's set, unless the front is another now."""
    problem = job.problem.make()
    runs = (run for run in cell.runs.values() if run.F is not None and "trace" in run.record)
    run = next(runs, None)
    if run and len(run.scored) and problem.has_front and "pymoo" not in run.record["environment"]:
        now = igd(run.scored, problem.front() * problem.signs)
        then = cell.witness.get("trace", run.record["trace"][-1][1])
        if not np.isclose(now, then, 1e-9, 0):
            return {"its traces were scored against another front": {"trace": now}}
    return {}


def remake(cell: Cell, job: Job) -> StoredRun:
    """A run whose set was dropped, or that is to be timed. Its checksum is its witness.

    Where that cannot testify, a dropped run gives way to a new one, with a record of its own.
    """
    was = cell.runs[job.run]
    again = compute(job)
    kept = is_same(cell, job.run, again)
    if kept is None:
        is_older = older.moved_repeats_otherwise(was.record["environment"])
        is_excused = cell.witness or (is_older and np.any(job.problem.make().integrality))
        if not is_excused and _must_repeat(was) and _makes_another_run(cell, job, again):
            raise ValueError("today's code makes another run from its seed")
        if was.F is None:
            return again
        kept = was
    if job.timed:
        return kept._replace(record={SECONDS: again.record[SECONDS]} | kept.record)
    return kept
