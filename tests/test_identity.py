"""Stored runs and checkpoints are used only if today's code would make them: witnesses tell."""

import importlib
import subprocess
import sys

import numpy as np
import pytest
from helpers import solve

import adaw
from adaw._commands.cli import main

VARIANT = """
from dataclasses import dataclass
from types import SimpleNamespace
import adaw
from adaw.algorithms.adaw import AdaWSearch

POWER, SETTINGS, calls = 1.0, {"shift": 0.0, "floor": 1e-9}, []
LIMITS = SimpleNamespace(floor=1e-8)

def helper(F, z):
    return (F - z) ** POWER + SETTINGS["shift"]

def part(F, W, z):  # a comment
    '''Its docstring.'''
    calls.append(1)
    W[W < SETTINGS["floor"]] = LIMITS.floor
    return (helper(F, z) / W).max(axis=1)

class MySearch(AdaWSearch):
    sigma, sizes = 0.25, [7]
    def end_generation(self, children, generation):
        self.sigma *= 0.9
        super().end_generation(children, generation + 0)

@dataclass(frozen=True, kw_only=True)
class Mine(adaw.AdaW):
    name = "mine"
    def start(self, task, population):
        return MySearch(self, task, population)
"""
EDITS = [
    (".max(axis=1)", ".sum(axis=1)"),
    ("(F - z) **", "(F + z) **"),
    ("= 1.0,", "= 2.0,"),
    ('"shift": 0.0', '"shift": 0.5'),
    ("generation + 0", "generation + 1"),
    ("1e-9", "0.3"),
]
IDLE_EDITS = [("1e-8", "1e-7"), ("0.25", "3.0"), ("[7]", "[8]")]  # they change no run
IDLE_EDITS += [('"mine"\n', '"mine"\n    added: int = 3\n')]
NO_EDITS = [
    ("Its doc", "A doc"),
    ("a comment", "another\n"),
]
STUDY = """
runs = 1
evaluations = 100
population = 10
problems = ["SCH1"]
algorithms = ["adaw", { use = "variant:Mine", parameters = { scalarise = "variant:part" } }]
"""


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Write the module with one change, and return its variant."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (tmp_path / "study.toml").write_text(STUDY)

    def write(old="", new=""):
        (tmp_path / "variant.py").write_text(VARIANT.replace(old, new))
        sys.modules.pop("variant", None)
        module = importlib.import_module("variant")
        return module.Mine(scalarise=module.part)

    return write


def study(out="out"):
    return adaw.run_study("study.toml", out, jobs=1, report=False)


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_an_edit_is_refused_by_checkpoints_and_studies(edit, old, new):
    solve(algorithm=edit(), checkpoint="j")
    assert list(study().labels) == ["adaw", "Mine[scalarise=part]"]
    with pytest.raises(ValueError, match="was edited"):
        solve(algorithm=edit(old, new), checkpoint="j")
    with pytest.raises(ValueError, match="was edited"):
        study()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("old", "new"), NO_EDITS)
def test_use_or_a_comment_is_no_edit(edit, capsys, old, new):
    variant = edit()
    for _ in range(2):
        solve(algorithm=variant, checkpoint="j")
    study()
    capsys.readouterr()
    assert solve(algorithm=edit(old, new), checkpoint="j").finished
    assert len(study().metrics) == 2 and capsys.readouterr().err == ""


@pytest.mark.parametrize(("old", "new"), IDLE_EDITS)
def test_an_edit_that_changes_no_design_is_refused_by_studies_only(edit, old, new):
    solve(algorithm=edit(), checkpoint="j")
    study()
    assert solve(algorithm=edit(old, new), checkpoint="j").finished  # the replay shows every design
    with pytest.raises(ValueError, match=r"variant\.[\w.]+ was edited"):
        study()


def test_another_process_finds_the_same_identity(edit):
    code = "import variant as v; print(v.Mine(scalarise=v.part).describe()['code'])"
    ours = edit().describe()["code"]
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ours


def test_a_variant_and_its_parent_share_no_checkpoint_and_no_runs(edit, tmp_path, capsys):
    class Unnamed(adaw.AdaW):
        pass

    solve(checkpoint="j")
    for variant in (Unnamed(), adaw.AdaW(update_due=lambda generation, generations: False)):
        with pytest.raises(ValueError, match="name was 'adaw'"):
            solve(algorithm=variant, checkpoint="j")
    edit()
    entry = '{ name = "adaw", use = "adaw", parameters = { scalarise = "variant:part" } }'
    text = f'runs = 1\nreuse = ["paper"]\nproblems = ["SCH1"]\nalgorithms = [{entry}]'
    (tmp_path / "study.toml").write_text(text)
    study(".")
    assert "Not reusing" in capsys.readouterr().err
    sys.modules.pop("variant")
    (tmp_path / "variant.py").write_text("raise SystemExit(9)")
    assert main(["verify", "."]) == 0


def test_a_users_compiled_formula_follows_its_constants(edit, tmp_path):
    (tmp_path / "constants.py").write_text("SLOPE = 1.0")
    (tmp_path / "formula.py").write_text(
        "from constants import SLOPE\nfrom adaw.problems.base import built_in\n"
        "def line(x, f):\n    f[0], f[1] = x[0], SLOPE * x[0]\n"
        "def slope():\n    return built_in('line', line, [(0, 1)], 2).evaluate([1.0])[1]\n"
    )
    formula = importlib.import_module("formula")
    assert formula.slope() == 1
    formula.SLOPE = np.float64(2)
    assert formula.slope() == 2
    (tmp_path / "constants.py").write_text("SLOPE = 3.0")
    command = [sys.executable, "-c", "import formula; print(formula.slope())"]
    assert subprocess.check_output(command, text=True).strip() == "3.0"
