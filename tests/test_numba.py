"""The runs on record are also made without compiling, and without numba's internals."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from adaw._core import compiled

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


def test_adaw_compiles_without_numbas_internals(tmp_path):
    # numba needs its internals itself, so they fail only for callers in adaw.
    code = f"""if True:
        import sys
        import numba, pytest

        def hide(owner, name):
            real = getattr(owner, name)
            def hidden(*arguments, **keywords):
                ours = sys._getframe(1).f_globals["__name__"].startswith("adaw")
                if ours and (name != "njit" or keywords.keys() - {{"cache", "error_model"}}):
                    raise AttributeError(name)
                return real(*arguments, **keywords)
            setattr(owner, name, hidden)

        hide(numba, "njit")
        hide(numba.extending, "intrinsic")
        hide(numba.core.dispatcher.Dispatcher, "compile")
        del numba.core.cpu.CPUTargetOptions.__bases__[0].no_cfunc_wrapper
        with pytest.warns(UserWarning, match="slower with numba .*no_cfunc_wrapper"):
            import guard
        for case in {CASES}:
            assert guard.as_recorded("adaw", "adaw", case), case"""
    run(code, NUMBA_CACHE_DIR=str(tmp_path))


def test_the_installed_numba_has_the_internals():
    assert compiled.USES_INTERNALS


@pytest.mark.parametrize("owner", compiled.INTERNALS)
def test_a_missing_module_is_noticed(owner, monkeypatch):
    monkeypatch.delattr(numba.core, owner.partition(".")[0])
    with pytest.warns(UserWarning, match="adaw is slower with numba"):
        assert not compiled._has_internals()


def test_a_step_is_bound_even_if_compile_returns_no_entry_point():
    calls = []

    def step(*arguments):
        calls.append(arguments)

    step.compile = lambda types: None
    compiled.bound(step, 0.5, ints=1)(2)
    assert calls == [(0.5, 2)]
