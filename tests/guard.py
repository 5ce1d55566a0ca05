"""Short runs whose outcome is on record, so that any change to an algorithm shows.

Another processor may round a sine or a power otherwise. The runs are too short for that to grow,
so they are compared to nine digits, on every platform. `python tests/guard.py NAME` records an
algorithm that is new, or that has a new revision.

In adaw-gp it does grow: SciPy's fit turns the last digit into the fourth. So its record is made
with fixed steps in the place of that fit, and with rounded predictions. All else in it is guarded.
"""

import json
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

import adaw
from adaw.extras._surrogate.process import Process

RECORD = Path(__file__).parent / "data" / "guard.json"
MODELLED = 24  # the evaluations of a run on a model: its first sample, and four or five rounds


def _mixed(x):
    return (x[0] + x[2] / 9, 1 - x[0] * x[0] + x[1] + (9 - x[2]) / 20), [0.2 - x[0], 0.1 - x[1]]


PROBLEMS = {
    "two objectives": adaw.get_problem("ZDT3", n_var=4),
    "three objectives": adaw.get_problem("IDTLZ2", n_var=5),
    "ten objectives": adaw.get_problem("DTLZ2-10", n_var=12),
    "constraints and integers": adaw.Problem(
        _mixed, [(0, 1), (0, 1), (0, 9)], 2, n_constraints=2, integrality=[False, False, True]
    ),
}


def _descend(misfit, start, data, method, jac, bounds, options):
    for _ in range(options["maxfun"]):
        start = np.clip(start - options["ftol"] * misfit(start, *data)[1], *bounds.T)
    return SimpleNamespace(x=start, fun=misfit(start, *data)[0])


def _rounded(process, gaps, deviations, predict=Process.predict):
    return predict(process, gaps, deviations).round(4)


@patch("scipy.optimize.minimize", _descend)
@patch.object(Process, "predict", _rounded)
def outcome(algorithm, case, **options):
    """Sums over the final designs, objectives and weights, in which each row counts otherwise."""
    evaluations = MODELLED if algorithm in ("adaw-gp", "auto") else 28 * 40
    options |= {"population": 28, "evaluations": evaluations, "seed": 1}
    result = adaw.minimize(PROBLEMS[case], algorithm=algorithm, **options)
    tables = result.population.X, result.population.F, result.weights
    return [float((np.arange(1, len(rows) + 1) @ np.square(rows)).sum()) for rows in tables]


def as_recorded(algorithm, name, case):
    recorded = json.loads(RECORD.read_text())[name][case]
    return np.allclose(outcome(algorithm, case), recorded, rtol=1e-9, atol=0)


if __name__ == "__main__":
    record = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    record |= {name: {case: outcome(name, case) for case in PROBLEMS} for name in sys.argv[1:]}
    RECORD.write_text(json.dumps(record, indent=1) + "\n")
