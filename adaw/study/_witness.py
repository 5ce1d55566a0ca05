"""Whether today's code would still make a cell's runs.

Its fingerprint shows any edit to the source. What the source does not show, such as a data file,
is left to witnesses: a user's problem evaluates a few stored designs again, and a user's algorithm
makes one seeded run again. These functions are sent to where the runs are made.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adaw._core.checks import Fields
from adaw._shared import older
from adaw._shared.fingerprint import changed
from adaw._shared.repeats import differs, rounding
from adaw._shared.stored import EDITED, environment, is_variant, same_arithmetic
from adaw.indicators import igd
from adaw.problems import Problem
from adaw.study._jobs import Job
from adaw.study._lookup import attribute, is_users
from adaw.study._running import compute, probe, values_at, witness_rows
from adaw.study._store import SECONDS, Cell, StoredRun, is_same

REPEATS = 6  # of designs that give other values, to measure the noise
DEVIATIONS = 20  # pure noise goes beyond so many less than once in 1,000 checks


class Testimony(NamedTuple):
    """What has changed, if anything, and the witnesses that today's code would leave."""

    change: str = ""
    witness: Fields | None = None


def known_edit(job: Job, cell: Cell) -> str:
    """An edit to the source since the cell's runs were made; empty if there is none."""
    if cell.code is not None:
        edits = (changed(cell.code.get(side, {}), now) for side, now in job.code.items())
        return "; ".join(filter(None, edits))
    # Only runs of shipped code, and those of 1.2.0 or earlier, have no fingerprint.
    ours = {name: "" for side in job.code.values() for name in side if name.startswith("adaw.")}
    if cell.runs and "edited" not in cell.settings["algorithm"]["parameters"] and ours:
        return changed({}, ours)
    if is_users(job.problem.use):
        uses = filter(is_users, [job.problem.use, job.algorithm.use])
        named = [attribute(use, job.folder) for use in uses]
        named = [each.fun if isinstance(each, Problem) else each for each in named]
        for digest in {run.record.get("source", "") for run in cell.runs.values()}:
            if older.shows_an_edit(digest, named, job.find_problem().fun):
                return "the problem was edited"
    return ""


def needs_witness(job: Job, cell: Cell) -> bool:
    """Whether a cell has runs that rest on a user's code, or on a front."""
    is_own = is_users(job.problem.use) or _has_users_algorithm(job, cell)
    return bool(cell.runs) and bool(is_own or job.settings["trace"])


def _has_users_algorithm(job: Job, cell: Cell) -> bool:
    stored = cell.settings["algorithm"]["parameters"]
    return (job.takes_users_code or is_variant(stored)) and cell.revision == job.revision


def testify(cell: Cell, job: Job) -> Testimony:
    """Hear the witnesses of a cell's problem, of its algorithm and of its trace."""
    job = job._replace(run=min(cell.runs))
    heard = [_of_trace(cell, job)]
    if is_users(job.problem.use):
        heard.append(_of_problem(cell, job))
    if _has_users_algorithm(job, cell):
        heard.append(_of_algorithm(cell, job))
    witness = {key: value for each in heard for key, value in (each.witness or {}).items()}
    return Testimony("; ".join(each.change for each in heard if each.change), witness)


def _of_problem(cell: Cell, job: Job) -> Testimony:
    runs = cell.runs.values()
    rows = [row for run in runs for row in run.record.get("designs", [])]
    for run in runs:
        if run.X is not None:
            rows += witness_rows(run.X, run.F, run.V)
            break
    rows = cell.witness.get("designs", rows)
    if not rows:
        return Testimony()
    X = np.array([x for x, _ in rows])
    stored = pd.DataFrame([values for _, values in rows]).to_numpy(float)  # some lack constraints
    tolerance = rounding(stored)
    repeats: list[Any] = []
    for _ in range(REPEATS):  # a factory may give another function each time
        repeats.append(values_at(job.find_problem(), X)[:, : stored.shape[1]])
        if not differs(stored, repeats[-1:], tolerance):
            return Testimony()
        if len(repeats) == 3 and not any(differs(r, repeats, tolerance) for r in repeats):
            break
    if not differs(stored, repeats, tolerance, DEVIATIONS):
        return Testimony()
    change = "the problem was edited: it gives other values for its stored designs"
    return Testimony(change, {"designs": list(zip(X.tolist(), repeats[0].tolist()))})


def _of_algorithm(cell: Cell, job: Job) -> Testimony:
    """On a built-in problem its first run is made again, and otherwise one on a cheap stand-in."""
    stored = cell.witness.get("probe") or cell.runs[job.run].record.get("probe")
    if stored:
        now = probe(job)
        is_changed = now != stored and now == probe(job) == probe(job)
    elif is_users(job.problem.use):
        return Testimony()
    else:
        is_changed = _makes_another_run(cell, job, compute(job))
    if is_changed and _must_repeat(cell.runs[job.run]):
        return Testimony(EDITED, {"probe": probe(job)})
    return Testimony()


def _makes_another_run(cell: Cell, job: Job, again: StoredRun) -> bool:
    """Whether the run is not the stored one, although the code agrees with itself."""
    if is_same(cell, job.run, again):
        return False
    return all(np.array_equal(again.F, compute(job).F) for _ in range(2))


def _must_repeat(run: StoredRun) -> bool:
    """Where sums are rounded otherwise, the same code may take another course."""
    return same_arithmetic(run.record["environment"], environment())


def _of_trace(cell: Cell, job: Job) -> Testimony:
    """A trace ends with the IGD of its run's set, unless the front is another now."""
    problem = job.find_problem()
    traced = [run for run in cell.runs.values() if run.F is not None and "trace" in run.record]
    for run in traced[:1]:
        if len(run.scored) and problem.has_front and "pymoo" not in run.record["environment"]:
            now = igd(run.scored, problem.front() * problem.signs)
            if not np.isclose(now, cell.witness.get("trace", run.record["trace"][-1][1]), 1e-9, 0):
                return Testimony("its traces were scored against another front", {"trace": now})
    return Testimony()


def remake(cell: Cell, job: Job) -> StoredRun:
    """A run whose set was dropped, or that is to be timed. Its checksum is its witness.

    Where that cannot testify, a dropped run gives way to a new one, with a record of its own.
    """
    was = cell.runs[job.run]
    again = compute(job)
    kept = is_same(cell, job.run, again)
    if kept is None:
        is_older = older.moved_repeats_otherwise(was.record["environment"])
        is_excused = cell.witness or (is_older and np.any(job.find_problem().integrality))
        if not is_excused and _must_repeat(was) and _makes_another_run(cell, job, again):
            raise ValueError("today's code makes another run from its seed")
        if was.F is None:
            return again
        kept = was
    if job.timed:
        return kept._replace(record={SECONDS: again.record[SECONDS]} | kept.record)
    return kept
