"""The import, score and export commands, on other tools' folders."""

import csv
import io
import sys

import numpy as np
import pytest
from test_readers import cell, put, read

import adaw
from adaw._commands.cli import main
from adaw.study._store import read_cell

MINE = """
import adaw

calls = []

def gains(x):
    calls.append(x)
    return x[0], x[0] - x[1]

profit = adaw.Problem(gains, [(0, 1)] * 2, n_obj=2, maximize=[False, True])
"""
FRONT = "0,1\n0.25,0.5\n0.5,0.3\n"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    put(tmp_path, MINE, "earning.py")


@pytest.fixture
def command(capsys):
    def run(line, status=0):
        found, printed = main(line.split()), capsys.readouterr()
        assert found == status, printed.err
        return printed.out + printed.err

    return run


@pytest.fixture
def igds(command):
    def run(line):
        printed = command(f"score {line}").split("adaw: ")[0]
        return [row["igd"] and float(row["igd"]) for row in csv.DictReader(io.StringIO(printed))]

    return run


def study(folder, problems):
    head = 'runs = 1\nevaluations = 40\npopulation = 10\nalgorithms = ["rvea"]\n'
    put(folder, f"{head}problems = [{problems}]", "s.toml")


def stored(folder, problem, algorithm):
    return list(read_cell(folder / f"s-results/runs/{problem}/{algorithm}.npz").runs.values())


def platemo(path, X, F, con=0.0, old=False):
    matio = pytest.importorskip("matio")  # it has no wheel for Python 3.14, or for Arm Linux
    from matio.utils.matclass import MatlabOpaque, MatlabOpaqueArray

    kind = "INDIVIDUAL" if old else "SOLUTION"
    rows = zip(X, F, np.broadcast_to(con, len(F)))
    fields = [dict(zip(["dec", "obj", "con"], map(np.atleast_2d, row))) for row in rows]
    final = MatlabOpaqueArray(cell([MatlabOpaque(f, kind) for f in fields]), kind)
    result = (
        {"Population": final, "PF": F / 2} if old else {"result": cell([np.ones((1, 1)), final])}
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    matio.save_to_mat(str(path), {**result, "metric": np.ones((1, 1))}, version="v7")


def points(rng, name, **sizes):
    problem = adaw.get_problem(name, **sizes)
    return (X := rng.random((5, problem.n_var))), problem.evaluate(X)


def test_platemo_1_gives_its_population_and_not_the_true_front(tmp_path, rng, command):
    X, F = points(rng, "DTLZ2")
    platemo(tmp_path / "Data/NSGAII/NSGAII_DTLZ2_M3_1.mat", X, F, old=True)
    matio = pytest.importorskip("matio")
    matio.save_to_mat("Data/Setting.mat", {"Setting": np.ones((1, 1)), "Environment": F})
    assert read("Data") == [F.tolist()]
    study(tmp_path, '"DTLZ2"')
    assert "NSGAII on DTLZ2: 1 new" in command("import s.toml Data")
    matio.save_to_mat("plain.mat", {"Population": X, "PF": F})
    assert "with --variable" in command("score plain.mat --problem DTLZ2", 2)


def test_another_formula_under_the_same_name_is_refused(tmp_path, rng, command):
    X, F = points(rng, "DTLZ2")
    platemo(tmp_path / "Data/A_SDTLZ2_M3_D12_1.mat", X, F * [1, 10, 100])
    platemo(tmp_path / "Data/A_SDTLZ2_M3_D12_2.mat", X, F * [1, 2, 4])
    study(tmp_path, '"SDTLZ2"')
    for line in ["import s.toml Data", "score Data --problem SDTLZ2"]:
        assert "_2.mat does not come from our SDTLZ2: objective 2" in command(line, 2)
        assert not (tmp_path / "s-results").exists()
    assert "2 new" in command("import s.toml Data --no-check")


@pytest.mark.parametrize(("digits", "error"), [("%.17g", 1.001), ("%.4f", 1.05)])
@pytest.mark.parametrize("layout", ["jmetal", "table"])
def test_designs_in_text_are_checked_too(rng, command, digits, error, layout):
    X, F = points(rng, "ZDT3", n_var=4)
    for factor, status in [(1, 0), (error, 2)]:
        np.savetxt("VAR.tsv", X, digits)
        np.savetxt("FUN.tsv", F * factor, digits)
        np.savetxt("table", np.hstack([X, F * factor]), digits, header="x1 x2 x3 x4 f1 f2")
        command(f"score {'table' if layout == 'table' else 'FUN.tsv'} --problem ZDT3", status)
    assert "has 4 variables, not the 1" in command("score table --problem SCH1", 2)
    command("score table --problem SCH1 --no-check")


def test_a_mixed_folder_is_never_merged(tmp_path, rng, command):
    for algorithm in "AB":
        for name, m in [("DTLZ2", 3), ("DTLZ2", 5), ("DTLZ2", 10), ("IDTLZ2", 3), ("DTLZ7", 3)]:
            X, F = points(rng, name, n_obj=m)
            platemo(tmp_path / f"Data/{algorithm}_{name}_M{m}_D{X.shape[1]}_1.mat", X, F)
    put(tmp_path, "never read", "Data/A_SOP_F1_M1_D30_1.mat")
    study(tmp_path, '"DTLZ2", "DTLZ2-10", { name = "Inverted", use = "IDTLZ2" }')
    printed = command("import s.toml Data --problem Inverted --algorithm B --no-check")
    assert printed.count("new runs") == printed.count("B on Inverted: 1 new") == 1
    assert "would merge A, B" in command("import s.toml Data --algorithm C", 2)
    assert "would merge DTLZ2, DTLZ7" in command("import s.toml Data --problem ZDT3", 2)
    assert "Unknown problem 'DTLZ7'" in command("import s.toml Data --problem DTLZ7", 2)
    printed = command("import s.toml Data")
    assert printed.count(": 1 new") == 5 and "A on DTLZ2-10: 1 new" in printed
    assert "A on DTLZ2 (M=5, D=14): 1 files" in printed and "B on DTLZ7" in printed


def test_plain_files_of_two_problems_are_not_merged(tmp_path, command):
    study(tmp_path, '"ZDT3"')
    for name in ["a/zdt3_run1", "a/zdt4_run1", "b/seed1/front", "b/seed2/front"]:
        put(tmp_path, "0.5,0.25\n", f"{name}.csv")
    assert "zdt4_run*" in command("import s.toml a --problem ZDT3 --algorithm A", 2)
    assert "2 new" in command("import s.toml b --problem ZDT3 --algorithm A")


def test_infeasible_members_are_stored_but_not_scored(tmp_path, rng, command, igds):
    X, F = points(rng, "DTLZ2")
    platemo(tmp_path / "Data/A_DTLZ2_M3_D12_1.mat", X, F, con=[0, -1, 2, 0, 0])
    platemo(tmp_path / "Data/A_DTLZ2_M3_D12_2.mat", X, F, con=1.0)
    expected = adaw.igd(F[[0, 1, 3, 4]], adaw.get_problem("DTLZ2").front())
    assert igds("Data --problem DTLZ2") == [pytest.approx(expected), ""]
    assert "no feasible" in command("score Data --reference Data/A_DTLZ2_M3_D12_2.mat", 2)
    study(tmp_path, '"DTLZ2"')
    command("import s.toml Data")
    row = adaw.run_study("s.toml", jobs=1, report=False).compare().iloc[1]
    assert row[["runs", "infeasible", "mean"]].tolist() == [1, 1, pytest.approx(expected)]


def test_jmetals_maximised_objectives_are_negated_once(tmp_path, command):
    study(tmp_path, '"earning:profit"')
    for run in range(2):
        put(tmp_path, "0.75 0.25\n0.5 0.125\n" * 2, f"A/profit/VAR.{run}.tsv")
        put(tmp_path, "0.75 -0.5\n0.5 -0.375\n" * 2, f"A/profit/FUN.{run}.tsv")
    put(tmp_path, "<html>1</html>", "A/profit/FUN.0_front.html")
    assert "2 new" in command("import s.toml A")
    assert len(sys.modules["earning"].calls) == 3
    assert stored(tmp_path, "profit", "A")[0].F[0].tolist() == [0.75, -0.5]
    assert "--negated" in command("import s.toml A --no-negated", 2)
    adaw.run_study("s.toml", jobs=1, report=False)
    for file, sign in [("FUN.tsv", -1), ("sets.csv", 1)]:
        command(f"export s-results profit A {file}")
        assert read(file, split=False)[0][0] == [0.75, sign * 0.5]


def test_an_observers_stages_are_not_runs(tmp_path, command):
    for stage in [0, 2, 10]:
        put(tmp_path, f"{stage}.5 1.5 \n", f"A/FUN.{stage}")
    assert "stages of one run" in (printed := command("score A --problem ZDT3", 2))
    assert "--no-split to read the last" in printed
    assert read("A", split=False) == [[[10.5, 1.5]]] and len(read("A", split=True)) == 3
    for stage in [0, 2, 10]:
        put(tmp_path, "0.5\n", f"A/VAR.{stage}")
    assert len(read("A")) == 3


def test_score_pairs_by_name_and_maximises(tmp_path, command):
    def igd_and_plus(line):
        return command(f"score {line} --reference front.csv").splitlines()[1].split(",")[2:4]

    put(tmp_path, "gain,cost\n10,1\n", "front.csv")
    put(tmp_path, "cost,gain\n4,6\n", "set.csv")
    put(tmp_path, "-6 4\n", "FUN.tsv")
    assert igd_and_plus("set.csv") == ["5", "3"]
    assert igd_and_plus("set.csv --maximize gain") == ["5", "5"]
    assert igd_and_plus("FUN.tsv --maximize 1") == ["5", "5"]
    assert igd_and_plus("set.csv --maximize gain,cost") == ["5", "4"]
    assert "needs --reference" in command("score set.csv --problem ZDT3 --maximize 1", 2)
    assert "--maximize" in command("score set.csv --reference front.csv --maximize mass", 2)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (FRONT, "--no-{}header"),
        ("1,234;2\n5;6\n", "--{}decimal ,"),
        ("x1,a,b\n0.5,1.5,2.5\n", "--{}columns"),
        ("job id,f1,f2\n" + "7,1.5,2\n7,1,2.5\n9,1.5,2\n9,1,2.5\n", "--{}split-by 'job id'"),
    ],
)
def test_errors_name_the_flag(tmp_path, command, text, flag):
    put(tmp_path, text, "odd.csv")
    put(tmp_path, "0.5,0.5\n", "set.csv")
    assert flag.format("") in command("score odd.csv --reference set.csv", 2)
    printed = command("score set.csv --reference odd.csv", 2)
    assert flag.format("reference-") in printed and "=" not in printed


def test_other_errors_name_the_flag(tmp_path, command):
    study(tmp_path, '"ZDT3"')
    put(tmp_path, "0.5,0.5\n", "set.csv")
    assert "--jobs must" in command("run s.toml --jobs 0", 2)
    assert "--n-obj must" in command("score set.csv --problem DTLZ2 --n-obj 1", 2)


def test_a_reference_has_its_own_options(tmp_path, igds):
    put(tmp_path, FRONT, "front.csv")
    put(tmp_path, "run_id,f1,f2\n" + "1,0.5,0.3\n2,0.25,0.5\n" * 2, "set.csv")
    front = read("front.csv", header=False)[0]
    expected = [adaw.igd([point], front) for point in front[:0:-1]]
    line = "set.csv --split-by run_id --reference front.csv --no-reference-header"
    assert igds(line) == pytest.approx(expected)


def test_a_study_gives_options_for_its_reference(tmp_path):
    def reference(file, options=""):
        entry = f'use = "earning:profit", reference = "{file}", reference_options = {{{options}}}'
        study(tmp_path, f"{{ {entry} }}")
        return adaw.run_study("s.toml", jobs=1, report=False).reference("profit").tolist()

    put(tmp_path, "0,1\n0.25,1.5\n0.5,1.7\n", "front.csv")
    with pytest.raises(ValueError, match=r"reference_options\.header = false"):
        reference("front.csv")
    with pytest.raises(ValueError, match="Did you mean 'header'"):
        reference("front.csv", "haeder = false")
    assert reference("front.csv", "header = false")[1] == [0.25, -1.5]
    put(tmp_path, FRONT, "wrong.csv")
    with pytest.raises(ValueError, match="is no front"):
        reference("wrong.csv", "header = false")
    put(tmp_path, "0.25 -0.5\n", "front.pf")
    assert reference("front.pf") == [[0.25, -0.5]]


def test_imports_follow_the_references_order(tmp_path, command):
    put(tmp_path, "cost,mass\n0.5,1.5\n", "front.csv")
    put(tmp_path, "mass,cost\n2.5,0.5\n", "a.csv")
    study(tmp_path, '{ use = "ZDT3", reference = "front.csv" }')
    command("import s.toml a.csv --algorithm A --problem ZDT3")
    assert stored(tmp_path, "ZDT3", "A")[0].F.tolist() == [[0.5, 2.5]]
