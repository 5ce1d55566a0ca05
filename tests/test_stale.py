"""Stored runs are used again only if what made them is unchanged, and any other edit is free."""

import ast
import importlib
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import CHECKS, Spy, solve, zdt1

import adaw
from adaw._commands.cli import main
from adaw._core.source import PACKAGE
from adaw._shared import stored
from adaw._shared.fingerprint import fingerprint

FILES = {
    "mine.py": """
import time
import adaw, numpy as np
import helper
from helper import LIMIT

STARTED, calls = time.time(), []
SETTINGS = {"penalty": 0.0}
SETTINGS["bonus"] = 0.0
TABLE = np.array([0.0, 0.0])

class Simulator:
    def __init__(self, extra):
        self.extra, self.count = extra, 0
    def __call__(self, x):
        import late
        self.count += 1
        calls.append(time.time() - STARTED)  # a comment
        g = SETTINGS.get("penalty") + SETTINGS["bonus"] + TABLE.sum() + LIMIT + late.fee()
        return x[0], 1 - x[0] + x[1] + (x[0] > 2) * (g + helper.rare(x) + self.extra)

p = adaw.Problem(Simulator(0.0), [(0, 1)] * 2, n_obj=2, reference=np.linspace([0, 1], [1, 0], 50))
""",
    "helper.py": "LIMIT = 0.0\ndef rare(x):\n    return inner(x)\ndef inner(x):\n    return 0.0\n",
    "late.py": "def fee():\n    return 0.0\n",
    "s.toml": 'runs = 2\nevaluations = 60\npopulation = 10\nproblems = ["mine:p"]\n'
    'algorithms = ["adaw"]\n',
}
CELL = Path("s-results/runs/p/adaw.npz")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, text in FILES.items():
        Path(name).write_text(text)
        sys.modules.pop(name[:-3], None)


def edit(name, old, new):
    assert old in Path(name).read_text()
    Path(name).write_text(Path(name).read_text().replace(old, new))


def run(out="s-results", **options):
    return adaw.run_study("s.toml", out, **{"jobs": 1, "report": False} | options)


@pytest.mark.parametrize(
    ("file", "old", "new", "name"),
    [
        ("mine.py", "x[0] > 2", "x[0] > 3", "mine.Simulator"),
        ("mine.py", '"penalty": 0.0', '"penalty": 1.0', "mine.SETTINGS"),
        ("mine.py", '"bonus"] = 0.0', '"bonus"] = 1.0', "mine.SETTINGS"),
        ("mine.py", "[0.0, 0.0]", "[0.0, 1.0]", "mine.TABLE"),
        ("mine.py", "Simulator(0.0)", "Simulator(1.0)", "mine.p"),
        ("helper.py", "LIMIT = 0.0", "LIMIT = 1.0", "helper.LIMIT"),
        ("helper.py", "return 0.0", "return 1.0", "helper.inner"),
        ("late.py", "0.0", "1.0", "late.fee"),
    ],
)
def test_an_edit_that_no_witness_sees_is_refused(here, file, old, new, name):
    run()
    before = CELL.read_bytes()
    edit(file, old, new)
    with pytest.raises(ValueError, match=rf"(?s)adaw.npz .*{name}.*--recompute.*--vouch"):
        run()
    assert CELL.read_bytes() == before
    edit(file, Path(file).read_text(), FILES[file])
    assert len(run().metrics) == 2


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("mine.py", "a comment", "another\n"),
        ("mine.py", "import late", "'A docstring.'\n        import late"),
        ("mine.py", "class Sim", "def g(x): return x\ndef sum(): pass\nclass Sim"),
        ("mine.py", "p = ", "q = adaw.Problem(lambda x: x, [(0, 1)] * 2, n_obj=2)\np = "),
        ("mine.py", "p = ", "if __name__ == '__main__':\n    SETTINGS['a'] = 1\np = "),
        ("mine.py", "[1, 0], 50", "[1, 0], 99"),
        ("helper.py", "def rare", "OTHER = 1\ndef unused(): pass\ndef rare"),
    ],
)
def test_nobody_is_refused_for_an_edit_that_cannot_matter(here, capsys, file, old, new):
    run()
    capsys.readouterr()
    edit(file, old, new)
    assert len(run().metrics) == 2 and capsys.readouterr().err == ""


def test_the_two_ways_on(here, capsys):
    first = run().metrics
    before = CELL.read_bytes()
    edit("mine.py", "1 - x[0]", "2 - x[0]")
    assert run(vouch=True).metrics.equals(first) and run().metrics.equals(first)
    vouched = CELL.read_bytes()
    edit("mine.py", "2 - x[0]", "3 - x[0]")
    assert main(["run", "s.toml", "--jobs", "1"]) == 2
    assert run(recompute=True).metrics["igd"].equals(run("new").metrics["igd"])
    edit("s.toml", "60", "70")
    with pytest.raises(ValueError, match="evaluations was 60") as refusal:
        run(vouch=True)
    assert "--vouch" not in str(refusal.value)
    third = CELL.read_bytes()
    run(recompute=True)
    kept = {path.read_bytes() for path in Path("s-results/replaced").rglob("*.npz")}
    assert kept == {vouched, third} and before != vouched


@pytest.mark.parametrize("noise", [0, 1e-4, 0.05])
def test_neither_noise_nor_an_upgrade_excuses_other_data(here, monkeypatch, noise):
    term = f"float(open('price').read()) * (2 - x[0]) + np.random.normal(0, {noise})"
    edit("mine.py", "1 - x[0]", term)
    Path("price").write_text("1")
    run()
    monkeypatch.setitem(stored.environment(), "numpy", "99")
    monkeypatch.setitem(stored.environment(), "arithmetic", "another")
    np.random.seed(0)  # noqa: NPY002
    for _ in range(5):
        run()
    Path("price").write_text("10")
    with pytest.raises(ValueError, match="gives other values"):
        run()


def test_workers_run_the_code_of_their_command(here):
    run("first", jobs=2)
    edit("helper.py", "return 0.0", "return 1.0")
    edit("mine.py", "x[0] > 2", "x[0] > 0.5")
    assert run("second", jobs=2).metrics.equals(run("third").metrics)
    importlib.import_module("mine").SETTINGS = None
    importlib.import_module("helper").inner = lambda x: 7.0
    failures = run("patched", jobs=2).failures
    assert len(failures) == 2 and "give jobs=1" in failures[0]


def test_a_save_during_a_study_waits_for_the_next_command(here):
    fresh = run("fresh").metrics
    saving = "open('mine.py', 'w').write(TEXT.replace('1 - x', '6 - x'))"
    edit("late.py", "def fee():", f"TEXT = open('mine.py').read()\ndef fee():\n    {saving}")
    assert run().metrics["igd"].equals(fresh["igd"])
    with pytest.raises(ValueError, match="was edited"):
        run()


def test_a_trace_of_another_front_is_refused(here):
    edit("s.toml", "runs = 2", "runs = 2\ntrace = 3")
    run()
    edit("mine.py", "[0, 1], [1, 0]", "[0, 0.5], [0.5, 0]")
    with pytest.raises(ValueError, match="another front"):
        run()
    results = run(recompute=True)
    assert results.runs("p", "adaw")[1].record["trace"][-1][1] == results.metrics["igd"][0]


def in_a_cell(source, names):
    """Run source as a notebook does: its text is in `linecache`, and in no file."""
    import linecache

    name = f"<cell {len(linecache.cache)}>"
    linecache.cache[name] = len(source), None, source.splitlines(keepends=True), name
    for statement in ast.parse(source).body:
        exec(compile(ast.Module([statement], []), name, "exec"), names)
    return fingerprint(names["f"])


def test_in_a_notebook_values_count_and_state_does_not():
    names = {"__name__": "__main__"}
    cell = (
        "n = 0\nseen = []\nK = {'a': 1}\n"
        "def f(x):\n    global n\n    n += 1\n    seen.append(x)\n    return K['a'] * x\n"
    )
    first = in_a_cell(cell, names)
    names["f"](1)
    assert fingerprint(names["f"]) == first == in_a_cell("# again\n" + cell, names)
    assert in_a_cell("K['a'] = 2", names) != first


@pytest.mark.parametrize(
    "holder",
    ["Settings(k)", "SimpleNamespace(k=k, unused=k + 1)", "pd.DataFrame({'k': [k], 's': 'a'})"],
)
def test_settings_count_however_they_reach_the_objective(holder):
    cell = f"""import numpy as np, pandas as pd, time
from dataclasses import dataclass
from types import SimpleNamespace
@dataclass
class Settings:
    k: float
def model(x, settings, log):
    log.append(time.time() - STARTED)
    return np.sum(x * settings.k)
def f(x):
    return model(x, settings, LOG)
STARTED = time.time()
LOG = []
settings = {holder}
"""

    def after(k):
        names = {"__name__": "__main__", "k": k, "In": [cell]}
        in_a_cell(cell, names)
        names["LOG"].append(np.random.default_rng().random())
        return fingerprint(names["f"])

    assert after(0.7) == after(0.7) != after(0.45)


def test_what_a_module_reads_on_import_counts(here):
    Path("limit").write_text("0.0")
    edit("helper.py", "LIMIT = 0.0", "LIMIT = float(open('limit').read())")
    run()
    Path("limit").write_text("1.0")
    edit("helper.py", "def rare", "# saved, and so imported anew\ndef rare")
    with pytest.raises(ValueError, match=r"helper\.LIMIT was edited"):
        run()


def test_noise_that_takes_few_values_is_no_edit(tmp_path, rng):
    def error_rate(x):
        return x[0], rng.binomial(20, 0.4 - 0.3 * x[0]) / 20

    for _ in range(30):
        assert solve(error_rate, evaluations=100, checkpoint=tmp_path / "j").finished
    with pytest.raises(ValueError, match="is a checkpoint"):
        adaw.load(tmp_path / "j").save(tmp_path / "j")


OURS = """if True:
    import adaw, json, sys
    found = {}
    for problem, algorithm in [("SCH1", "adaw"), ("FON", "nsga2"), ("FON", "moead")]:
        study = dict(runs=1, evaluations=40, population=10, algorithms=[algorithm])
        study["problems"] = [dict(use=problem, reference="pooled")]
        try:
            labels = adaw.run_study(study, sys.argv[1] + algorithm, jobs=1, report=False).labels
            found[algorithm] = labels[algorithm]
        except ValueError:
            found[algorithm] = None
    print(json.dumps(list(found.values())))"""


def test_an_edit_to_our_own_code_refuses_the_cells_that_use_it(tmp_path, monkeypatch):
    def labels(folder, *changes):
        shutil.copytree(PACKAGE, "adaw", ignore=shutil.ignore_patterns("__py*"), dirs_exist_ok=True)
        for change in changes:
            edit(*change)
        return json.loads(subprocess.check_output([sys.executable, "-B", "-c", OURS, folder]))

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    assert labels("old") == ["AdaW", "NSGA-II", "MOEA/D"]
    method = "    def outcome(self):\n        return self.archive\n\n    def update_weights(self)"
    added = "adaw/algorithms/adaw.py", "    def update_weights(self)", method
    another = "adaw/problems/classic.py", '    "FON":', '    "NEW": sch1,\n    "FON":'
    assert labels("old", added, another) == [None, "NSGA-II", "MOEA/D"]
    assert labels("new", added) == ["AdaW (edited)", "NSGA-II", "MOEA/D"]
    wider = "adaw/problems/classic.py", "(-100, 100)", "(-200, 100)"
    kernel = "adaw/_core/mating.py", "def tournament(", "@step\ndef tournament("
    assert labels("old", wider, kernel) == [None, None, "MOEA/D"]


def test_profiling_is_no_edit():
    code = (
        "import adaw, cProfile; from adaw._shared.fingerprint import fingerprint; "
        "r = cProfile.Profile().runcall(adaw.minimize, 'DTLZ2', evaluations=3000); "
        "assert not fingerprint(adaw.AdaW) and 'edited' not in adaw.AdaW().describe()"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("name", "part", "algorithm"),
    [
        ("update_due", lambda generation, generations: False, "adaw"),
        ("vary", lambda parents, bounds, rng: (parents[1] + parents[2]) / 2, "nsga2"),
        ("initialise", lambda size, bounds, rng: rng.random((size, len(bounds))) / 2, "rvea"),
        ("scalarise", lambda F, W, z: (F * W).sum(axis=1), "moead"),
    ],
)
def test_a_part_that_is_assigned_takes_effect(monkeypatch, tmp_path, name, part, algorithm):
    def outcomes(chosen, out):
        small = {"evaluations": 400, "population": 20}
        entry = {"name": "a", "use": chosen}
        study = {"runs": 1, "problems": ["ZDT3"], "algorithms": [entry]} | small
        return [
            adaw.evolve("ZDT3", chosen, seed=1, **small).F.tolist(),
            solve(algorithm=chosen).F.tolist(),
            adaw.run_study(study, tmp_path / out, jobs=jobs, report=False).metrics["igd"][0],
        ]

    jobs = 1
    wanted = outcomes(adaw.ALGORITHMS[algorithm](**{name: part}), "keyword")
    monkeypatch.setattr(adaw.parts, name, part)
    jobs = 2
    assert outcomes(algorithm, "assigned") == wanted


@pytest.mark.parametrize("options", [{}, {"workers": 2}, {"noisy": True}], ids=str)
@pytest.mark.parametrize("noise", [0, 1e-4, 1e-2])
def test_a_checkpoint_refuses_another_function_and_takes_a_noisy_one(tmp_path, rng, noise, options):
    def resume(shift, evaluations):
        spy = Spy(lambda x: np.add(zdt1(x), [0, shift + rng.normal(0, noise)]))
        solve(spy, evaluations=evaluations, checkpoint=tmp_path / "j", **options)
        return len(spy.calls)

    resume(0, 200)
    assert all(1 <= resume(0, 200) <= CHECKS for _ in range(10))
    before = (tmp_path / "j").read_bytes()
    with pytest.raises(ValueError, match="not the one that made"):
        resume(9, 400)
    assert (tmp_path / "j").read_bytes() == before


@pytest.mark.parametrize(
    "edited",
    [
        lambda x: (zdt1(x), [x[0] - 8]),
        lambda x: ((x[0], zdt1(x)[1] + (x[0] < 0.05)), [x[0] - 9]),
        lambda x: np.nan,
    ],
    ids=["an idle limit", "one end of the front", "only failures"],
)
def test_a_checkpoint_notices_a_change_that_hardly_shows(tmp_path, edited):
    solve(lambda x: (zdt1(x), [x[0] - 9]), n_constraints=1, checkpoint=tmp_path / "j")
    with pytest.raises(ValueError, match="not the one that made"):
        solve(edited, n_constraints=1, checkpoint=tmp_path / "j")
