"""The runs on record are also made without compiling."""

import os
import subprocess
import sys
from pathlib import Path

CASES = ["two objectives", "constraints and integers"]  # a built-in problem, and one in Python


def run(code, **variables):
    """Run code that can import `guard`, in a process where a warning is an error."""
    tests = Path(__file__).parent
    variables |= {"PYTHONPATH": os.pathsep.join(map(str, [tests, tests.parent]))}
    command = [sys.executable, "-W", "error", "-c", code]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_algorithm_and_problem_works_with_the_jit_disabled():
    code = f"""if True:
        import adaw, guard, numpy as np
        adaw.minimize("FON", algorithm="auto", evaluations=11, seed=1)  # it chooses adaw-gp
        for name in adaw.ALGORITHMS.keys() - {{"adaw-gp", "auto"}}:
            for case in {CASES}:
                assert guard.as_recorded(name, name, case), (name, case)
        for problem in map(adaw.get_problem, adaw.PROBLEMS):
            designs = np.linspace(*problem.bounds.T, 5)
            assert np.isfinite(problem.evaluate(designs)).all(), problem.name"""
    run(code, NUMBA_DISABLE_JIT="1")
