"""Quality against budget: the scores of the study in data/budget, and the time its methods take."""

import json
import time
from functools import partial
from importlib.metadata import version

import pandas as pd
from numpy.typing import ArrayLike

from adaw._core.checks import Array
from adaw._shared.files import PathLike, write_atomic
from adaw._shared.stored import environment
from adaw.extras._foreign import run_foreign
from adaw.indicators import scaled_hypervolume
from adaw.paper.peers import optuna_sampler, ours
from adaw.problems import get_problem
from adaw.study.results import Results

# Of the RE suite's published fronts: the ideal and nadir points, and the scaled hypervolume.
PUBLISHED_FRONTS = {
    "RE21": ([1237.84142, 0.00276142375], [2886.36956, 0.04], 0.8885554),
    "RE34": ([1661.70782, 6.14280057, 0.0394], [1695.2002, 10.7453995, 0.264], 1.0505617),
    "RE37": ([0.00889341, 0.00488, -0.4315], [1.002, 1.09751726, 1.09380596], 0.9066133),
}
TIMED = {
    "adaw-gp": partial(ours, algorithm="adaw-gp"),
    "TPE": partial(optuna_sampler, sampler="TPESampler"),
    "GPSampler": partial(optuna_sampler, sampler="GPSampler"),
}
WARM_UP = 15  # evaluations of an untimed run, which pays for imports and compiling


def published_share(problem: str, F: Array) -> float:
    """The hypervolume of F, as a share of that of an RE problem's published front."""
    ideal, nadir, volume = PUBLISHED_FRONTS[problem]
    return scaled_hypervolume(F, [ideal, nadir]) / volume


def shares(study: Results) -> pd.DataFrame:
    """A row a run: problem, method, evaluations, run, and its share of the front's hypervolume.

    The front is the published one for an RE problem, and otherwise the true one.
    """
    rows = []
    front: ArrayLike
    for problem, algorithm in study.cells:
        if problem in PUBLISHED_FRONTS:
            *front, volume = PUBLISHED_FRONTS[problem]
        else:
            front = study.reference(problem)
            volume = scaled_hypervolume(front, front)
        method = algorithm.rpartition("-")[0]
        for number, run in study.runs(problem, algorithm).items():
            share = scaled_hypervolume(run.F, front) / volume
            rows.append((problem, method, run.record["evaluations"], number, share))
    return pd.DataFrame(rows, columns=["problem", "method", "evaluations", "run", "share"])


def measure_seconds(path: PathLike, evaluations: int = 100, seed: int = 1) -> None:
    """Time one run of adaw-gp and of both Optuna samplers on each RE problem, and store that.

    Set OMP_NUM_THREADS=1 first, since CPU time counts threads that only wait.
    """
    runs = []
    for method in TIMED.values():
        run_foreign(method, get_problem("RE34"), WARM_UP, WARM_UP, seed)
    for problem in PUBLISHED_FRONTS:
        for name, method in TIMED.items():
            began = time.process_time()
            final = run_foreign(method, get_problem(problem), evaluations, evaluations, seed)[0]
            seconds = round(time.process_time() - began, 2)
            share = round(published_share(problem, final.F), 4)
            runs.append({"problem": problem, "method": name, "seconds": seconds, "share": share})
    stored = {
        "format": "adaw-budget-seconds",
        "version": 1,
        "evaluations": evaluations,
        "seed": seed,
        "environment": environment() | {name: version(name) for name in ("optuna", "torch")},
        "runs": runs,
    }
    write_atomic(path, json.dumps(stored, indent=1) + "\n")
