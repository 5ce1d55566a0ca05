"""The notebooks as users run them: by papermill, with parameters, on a folder of their own."""

import os
import re
import shlex
import subprocess
import sys

import pandas as pd
import pytest

import adaw
from adaw._shared.resources import project

ROOT = project()


def papermill(folder, command, **environment):
    """Run a command in a folder, and return the executed notebook as text."""
    notebook, target, *options = shlex.split(command, comments=True)
    arguments = [sys.executable, "-m", "papermill", ROOT / notebook, target, *options]
    done = subprocess.run(
        arguments, cwd=folder, env=os.environ | environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    return (folder / target).read_text("utf-8")


def test_the_readmes_commands_lead_from_nothing_to_a_table(tmp_path):
    text = (ROOT / "README.md").read_text("utf-8").replace("\\\n", "")
    experiment, *others = re.findall(r"(?m)^\S*papermill (.*)", text)
    papermill(tmp_path, experiment)
    cache = tmp_path / "compiled"
    _, table, referee = (papermill(tmp_path, each, NUMBA_CACHE_DIR=str(cache)) for each in others)
    assert list(cache.rglob("*.nbc")) == []

    figures = tmp_path / "mine" / "figures"
    sets = {file.stem for file in figures.glob("solution-sets/*.pdf")}
    assert sets == {"IDTLZ1", "ZDT3", "DTLZ7"}
    compared = adaw.open_study(tmp_path / "mine").compare()
    published = pd.read_csv(figures / "igd-table.csv")
    for column in ("mean", "p", "p_holm"):
        assert published[column].to_numpy() == pytest.approx(compared[column], nan_ok=True)
    assert "of 5 runs" in table and "- A peer is worse than AdaW in 58" in table

    refereed = tmp_path / "build" / "referee" / "figures" / "igd-plus-normalised-table.csv"
    verdicts = pd.read_csv(refereed)["verdict"].value_counts()
    assert verdicts[["worse", "same", "better"]].tolist() == [55, 7, 6]
    assert "Normalised IGD+, mean" in referee and "rank-sum test at 0.01" in referee


def test_a_variant_and_a_users_problem_reach_every_later_notebook(tmp_path):
    (tmp_path / "parabolas.py").write_text(
        "import adaw\n"
        "problem = adaw.Problem(lambda x: (x[0] ** 2, (x[0] - 2) ** 2), [(-5, 5)], n_obj=2)\n"
    )
    papermill(
        tmp_path,
        "notebooks/02-run-the-experiment.ipynb run.ipynb -p root mine -p n_runs 3 -p budget 0.1 "
        "-p problems parabolas:problem,ZDT3 -p algorithms adaw,adaw[period=0.1] -p jobs 1",
    )
    for name in ("03-solution-sets", "04-igd-table", "05-replication"):
        executed = papermill(tmp_path, f"notebooks/{name}.ipynb out.ipynb -p root mine")
        assert "adaw[period=0.1]" in executed
    assert "1 of the 85 published cells" in executed


def test_notebook_1_takes_another_problem(tmp_path):
    command = "notebooks/01-how-adaw-works.ipynb idea.ipynb -p problem_name SCH2"
    assert "SCH2, generation" in papermill(tmp_path, command)
