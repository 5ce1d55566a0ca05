"""Studies, from a folder outside the checkout: the file, the store, failures and kills."""

import ast
import errno
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import pytest

import adaw
from adaw._commands.cli import main
from adaw._shared.resources import project
from adaw._shared.stored import same_platform
from adaw.study import _store as store
from adaw.study._jobs import plan
from adaw.study._running import compute
from adaw.study._spec import read_study
from adaw.study._store import is_same
from adaw.study._verify import verify

MINE = """
import os, pathlib, time
import numpy as np
import adaw

def sample(problem, evaluations, population, seed, extra=0, pause=0.0):
    time.sleep(pause)
    X = np.random.default_rng(seed).uniform(*problem.bounds.T, (evaluations + extra, problem.n_var))
    problem.evaluate(X)
    return X[:population]

def fragile(problem, evaluations, population, seed, how="raise"):
    flag = pathlib.Path(__file__).with_name("fail")
    if flag.exists() and flag.read_text() == str(seed):
        os._exit(3) if how == "crash" else 1 / 0
    return sample(problem, evaluations, population, seed)

def gains(x):
    return (x[0], 1 - x[0] - x[1]), [0.3 - x[0]]

profit = adaw.Problem(gains, [(0, 1)] * 2, n_obj=2, n_constraints=1, maximize=True)
"""
HEAD = "runs = 3\nevaluations = 200\npopulation = 10\n"
RUN = "import adaw, sys; adaw.run_study('study.toml', sys.argv[1], jobs=1, report=False)"


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Write a study file beside the module above, and run it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)

    def run(
        problems='"SCH1", "DTLZ2"', algorithms='"adaw", "rvea"', head=HEAD, out="out", **options
    ):
        (tmp_path / "study.toml").write_text(
            f"{head}problems = [{problems}]\nalgorithms = [{algorithms}]"
        )
        return adaw.run_study("study.toml", out, **{"jobs": 1, "report": False, **options})

    return run


def contents(folder):
    files = [p for p in folder.rglob("*") if p.is_file() and p.name != ".lock"]
    return {p.relative_to(folder): p.read_bytes() for p in files}


def test_the_number_of_workers_changes_no_byte(study):
    algorithms = '"adaw", "moead-awa", "mine:sample"'
    one, two = (study(algorithms=algorithms, out=f"out{n}", jobs=n) for n in (1, 2))
    assert contents(one.folder) == contents(two.folder)
    assert len(one.metrics) == 18 == one.metrics["seed"].nunique()


def test_a_stored_run_opens_with_numpy_alone_and_follows_from_its_seed(study):
    folder = study().folder
    with np.load(folder / "runs" / "DTLZ2" / "adaw.npz", allow_pickle=False) as stored:
        meta, F = json.loads(stored["meta"].item()), stored["F"][stored["F_run"] == 2]
    row = (
        pd.read_csv(folder / "metrics.csv")
        .query("problem == 'DTLZ2' and algorithm == 'adaw'")
        .iloc[1]
    )
    again = adaw.minimize("DTLZ2", evaluations=200, population=10, seed=row["seed"])
    assert np.array_equal(again.population.F, F) and meta["runs"][1]["seed"] == row["seed"]
    assert row["igd"] == pytest.approx(adaw.igd(F, adaw.get_problem("DTLZ2").front()))
    assert {"adaw", "numpy", "numba", "platform"} <= meta["runs"][1]["environment"].keys()


def test_only_the_main_thread_parses(study, monkeypatch):
    """Parsing on two threads can crash Python, and NumPy parses each array's header."""
    parse, threads = ast.parse, set()

    def watched(*arguments, **options):
        threads.add(threading.current_thread())
        return parse(*arguments, **options)

    folder = study().folder
    monkeypatch.setattr(ast, "parse", watched)
    assert all(finding.ok for finding in verify(folder, workers=2))
    assert threads == {threading.main_thread()}


def test_additions_compute_only_what_is_new(study, capsys):
    study()
    more = {"problems": '"FON", "SCH1", "DTLZ2"', "algorithms": '"nsga3", "adaw", "rvea"'}
    grown = study(**more, head=HEAD.replace("3", "4"))
    assert "computing 24 of 36 runs" in capsys.readouterr().err
    assert contents(grown.folder) == contents(
        study(**more, head=HEAD.replace("3", "4"), out="b").folder
    )
    capsys.readouterr()
    assert len(study().metrics) == 12 and "computing" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"head": HEAD.replace("200", "300")}, "evaluations was 200, now 300"),
        ({"head": HEAD + "seed = 1\n"}, "seed"),
        ({"algorithms": '{ use = "adaw", parameters = { period = 0.2 } }'}, "period"),
        ({"problems": '"FON", { use = "DTLZ2", n_var = 5 }'}, "n_var"),
    ],
)
def test_runs_under_other_settings_are_refused_and_left(study, change, named):
    folder = study().folder
    before = contents(folder)
    with pytest.raises(ValueError, match=f"other settings.*{named}"):
        study(**change)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"head": "rnus = 3\n"}, "'rnus'. Did you mean 'runs'"),
        ({"head": 'runs = "3"\n'}, "runs must be a whole number"),
        ({"head": 'indicators = ["idg"]\n'}, "Did you mean 'igd'"),
        ({"head": 'baseline = "rvae"\n'}, "Did you mean 'rvea'"),
        ({"head": "evaluations = 50\n"}, "below the population"),
        ({"head": 'reuse = ["nowhere"]\n'}, "no stored runs"),
        ({"head": 'indicators = ["hypervolume"]\n', "problems": '"DTLZ2-10"'}, "too many"),
        ({"head": "runs = \n"}, "study.toml.*line 1"),
        ({"problems": '"SCH1", "DTZL2"'}, "Did you mean 'DTLZ2'"),
        ({"problems": '{ use = "DTLZ2", n_ojb = 4 }'}, "Did you mean 'n_obj'"),
        ({"problems": '"mine:proft"'}, "Did you mean 'profit'"),
        ({"problems": '"pymoo:zdt99"'}, "zdt99"),
        ({"algorithms": '"adaw", "ADAW"'}, "Two algorithms"),
        ({"algorithms": '"yours:x"'}, "Cannot import yours:x"),
        ({"algorithms": '{ use = "adaw", parameters = { perod = 1 } }'}, "Did you mean 'period'"),
        ({"algorithms": '{ use = "mine:sample", parameters = { etxra = 1 } }'}, "etxra"),
        ({"algorithms": '{ use = "pymoo:NSGA2", parameters = { pop_sise = 1 } }'}, "'pop_size'"),
    ],
)
def test_mistakes_are_named_before_anything_runs(study, tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        study(**change)
    assert not (tmp_path / "out").exists()


def test_the_papers_runs_can_be_reused(study, capsys):
    results = study('"sch1"', '"adaw", "mine:sample"', head='runs = 2\nreuse = ["paper"]\n')
    assert "computing 2 of 4 runs" in capsys.readouterr().err
    paper = adaw.open_study(project() / "data" / "paper")
    assert np.array_equal(results.runs("SCH1", "adaw")[2].F, paper.runs("SCH1", "adaw")[2].F)


def test_foreign_algorithms_are_counted_and_overspending_is_reported(study, capsys):
    greedy = '{ name = "greedy", use = "mine:sample", parameters = { extra = 7 } }'
    results = study(
        '"pymoo:zdt1", "mine:profit"', f'"adaw", "pymoo:NSGA2", "pymoo:NSGA3", {greedy}'
    )
    spent = results.metrics.groupby("algorithm")["evaluations"].max().to_dict()
    assert spent == {"adaw": 200, "NSGA2": 200, "NSGA3": 200, "greedy": 207}
    assert "greedy overspent in 6 runs, by up to 7" in capsys.readouterr().err
    assert results.compare()["overspent"].tolist() == [0, 0, 0, 7] * 2
    names = results.metrics.groupby("problem")["reference"].first()
    assert names["zdt1"].startswith("the problem's own front") and names["profit"].startswith(
        "pooled"
    )
    pooled = -results.reference("profit")  # maximised, and feasible only
    assert pooled[:, 0].min() >= 0.3 and np.median(pooled.sum(axis=1)) > 0.97


def test_scores_follow_a_changed_reference_set(study, tmp_path):
    before = study('"RE21"', '"adaw"').metrics
    after = study('"RE21"', '"adaw", "nsga3"')
    assert (before["reference"] != after.metrics["reference"][:3]).all()
    F = after.runs("RE21", "adaw")[1].F
    assert after.metrics["igd"][0] == adaw.igd(F, after.reference("RE21"))
    (tmp_path / "front.csv").write_text("1500,0.02\n")
    given = study('{ use = "RE21", reference = "front.csv" }', '"adaw"').metrics
    assert given["igd"][0] == adaw.igd(F, [[1500, 0.02]]) and "front.csv" in given["reference"][0]


def test_a_study_can_be_a_dict_of_objects(tmp_path):
    def centre(problem, evaluations, population, seed):
        return [problem.bounds.mean(axis=1)]

    line = adaw.Problem(
        lambda x: (x[0], 1 - x[0]), [(0, 1)], 2, reference=[[0.5, 1.5]], name="line"
    )
    spec = {
        "problems": [line],
        "algorithms": [centre, adaw.AdaW(period=0.5)],
        "runs": 2,
        "evaluations": 200,
    }
    results = adaw.run_study(spec, tmp_path, jobs=2, report=False)
    assert results.metrics[["algorithm", "evaluations", "igd"]].iloc[0].tolist() == [
        "centre",
        1,
        1.0,
    ]
    assert not results.failures


@pytest.mark.parametrize("how", ["raise", "crash"])
def test_one_failing_run_leaves_the_others_and_is_made_up_later(study, tmp_path, capsys, how):
    algorithms = f'"adaw", {{ use = "mine:fragile", parameters = {{ how = "{how}" }} }}'
    whole = study(algorithms=algorithms, out="whole")
    (tmp_path / "fail").write_text(str(whole.metrics["seed"][4]))
    results = study(algorithms=algorithms, jobs=2 if how == "crash" else 1)
    assert len(results.metrics) == 11 and results.failures[0].startswith("fragile on SCH1, run 2")
    assert ("ZeroDivisionError" if how == "raise" else "died") in results.failures[0]
    assert results.compare()[["runs", "expected"]].iloc[1].tolist() == [2, 3]
    (tmp_path / "fail").unlink()
    assert contents(study(algorithms=algorithms).folder) == contents(whole.folder)
    assert "computing 1 of 12" in capsys.readouterr().err


def test_a_full_disk_damages_nothing(study, monkeypatch):
    whole, fsync, calls = study(out="whole"), os.fsync, iter(range(99))

    def full(descriptor):
        if next(calls) >= 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        fsync(descriptor)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", full)
        study()
    assert contents(study().folder) == contents(whole.folder)


def test_two_commands_on_one_folder(study, tmp_path):
    whole = study(
        algorithms='"adaw", { use = "mine:sample", parameters = { pause = 0.2 } }', out="whole"
    )
    commands = [subprocess.Popen([sys.executable, "-c", RUN, "out"]) for _ in range(2)]
    assert [command.wait() for command in commands] == [0, 0]
    assert contents(tmp_path / "out") == contents(whole.folder)


# Forking spares each victim the imports. Its timer counts CPU time, and ends it as a kill does.
KILLS = """if True:
    import os, random, signal, time, adaw
    from adaw.study import _pipeline as pipeline

    def run(out):
        adaw.run_study("study.toml", out, jobs=1, report=False)

    def start_timer(message):
        print(message, flush=True)
        signal.setitimer(signal.ITIMER_PROF, allowed)

    pipeline.PATIENCE = 0  # every run is written, so that kills fall within writes too
    run("warm")
    start = time.process_time()
    run("timed")
    whole = time.process_time() - start
    random.seed(1)
    kills = finished = 0
    while kills < 20:
        allowed = random.uniform(0.01, 0.3) * whole
        if (child := os.fork()) == 0:
            pipeline.say = start_timer
            run(f"out{finished}")
            os._exit(0)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGPROF)
        kills += status != 0
        finished += status == 0
    run(f"out{finished}")"""


def test_twenty_kills_end_in_the_same_results(study, tmp_path):
    whole = study('"SCH1", "FON"', '"mine:sample"', HEAD.replace("3", "15"), out="whole")
    done = subprocess.run([sys.executable, "-c", KILLS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    left = set(re.findall(r"computing (\d+) of 30", done.stdout))
    assert len(left) > 4  # the kills fell at several points, and work was kept
    for folder in tmp_path.glob("out*"):
        assert contents(folder) == contents(whole.folder)


def test_a_dask_cluster_gives_the_same_bytes_though_a_worker_dies(study, tmp_path):
    options = {"algorithms": '"adaw", { use = "mine:sample", parameters = { pause = 0.3 } }'}
    options["head"] = HEAD.replace("3", "8")
    whole, elsewhere = study(**options, out="whole"), tmp_path / "elsewhere"
    elsewhere.mkdir()  # the cluster cannot import mine.py from its own folder
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *local]
        return psutil.Popen(command, cwd=elsewhere, stderr=subprocess.DEVNULL)

    worker = ["worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
    cluster = [dask("scheduler", "--port", str(port)), dask(*worker), dask(*worker)]
    try:
        from distributed import Client

        with Client(address, timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
        with ThreadPoolExecutor(1) as pool:
            command = pool.submit(study, **options, scheduler=address)
            while not (list(tmp_path.glob("out/runs/*/sample.npz")) or command.done()):
                time.sleep(0.02)
            assert not command.done()
            cluster[1].kill()
            assert not command.result(120).failures
    finally:
        for process in cluster:
            if process.poll() is None:
                process.kill()
    assert contents(tmp_path / "out") == contents(whole.folder)


def test_importing_other_tools_results(study, tmp_path, capsys):
    study()
    theirs = tmp_path / "jmetal" / "SPEA2" / "SCH1"
    theirs.mkdir(parents=True)
    for run in range(4):
        (theirs / f"FUN{run}.tsv").write_text(f"1 {1 + run} \n0 4 \n")
    for new in (4, 0):
        assert main(["import", "study.toml", "jmetal", "--out", "out"]) == 0
        assert f"SPEA2 on SCH1: {new} new runs" in capsys.readouterr().out
    results = study()
    assert results.compare().query("algorithm == 'SPEA2'")["runs"].tolist() == [4, 0]
    assert results.runs("SCH1", "SPEA2")[4].F.tolist() == [[1, 4], [0, 4]]
    assert main(["import", "study.toml", "jmetal", "--out", "out", "--problem", "DTLZ2"]) == 2
    assert "has 2 objectives" in capsys.readouterr().err
    assert main(["verify", "out"]) == 0
    assert main(["export", "out", "SCH1", "SPEA2", "sets.csv"]) == 0
    assert len(adaw.read_sets("sets.csv")) == 4


def test_a_changed_problem_object_is_refused(tmp_path):
    def run(problem):
        spec = {"problems": [{"name": "P", "use": problem}], "algorithms": ["rvea"], "runs": 1}
        return adaw.run_study({**spec, "evaluations": 200}, tmp_path, jobs=1, report=False)

    problem = adaw.get_problem("DTLZ2")
    run(problem)
    assert main(["verify", str(tmp_path)]) == 0
    for other in (
        adaw.get_problem("IDTLZ2"),
        adaw.get_problem("DTLZ2", n_var=5),
        replace(problem, maximize=True),
    ):
        with pytest.raises(ValueError, match="other settings"):
            run(other)


def test_a_failing_simulator_does_not_ruin_a_foreign_run(tmp_path):
    problem = adaw.Problem(
        lambda x: np.nan if x[0] < 0.2 else (x[0], 1 - x[0] + x[1]), [(0, 1)] * 2, 2
    )
    spec = {"problems": [problem], "algorithms": ["pymoo:NSGA2"], "runs": 1, "population": 10}
    results = adaw.run_study({**spec, "evaluations": 300}, tmp_path, jobs=1, report=False)
    run = results.runs("problem", "NSGA2")[1]
    assert run.record["failures"] > 0 and len(run.F) == 10 and run.X[:, 0].min() >= 0.2


def test_exported_sets_import_with_the_same_scores(study):
    study('"mine:profit"', '"adaw"')
    assert main(["export", "out", "profit", "adaw", "sets.csv"]) == 0
    names = ["--algorithm", "back", "--problem", "profit"]
    assert main(["import", "study.toml", "sets.csv", "--out", "out", *names]) == 0
    scores = study('"mine:profit"', '"adaw"').metrics["igd"].tolist()
    assert scores[:3] == scores[3:]


def test_verify_imports_none_of_the_users_code(study, tmp_path):
    study(algorithms='"mine:sample"', out=".")
    (tmp_path / "mine.py").write_text("raise SystemExit(9)")
    assert main(["verify", "."]) == 0


def test_score(tmp_path, capsys):
    (tmp_path / "set.csv").write_text("cost;mass\n0,0;0,0\n")
    (tmp_path / "front.txt").write_text("3 0\n0 4\n")
    assert (
        main(["score", str(tmp_path / "set.csv"), "--reference", str(tmp_path / "front.txt")]) == 0
    )
    assert capsys.readouterr().out.splitlines()[1] == "1,1,3.5,0,1.21,file front.txt (2 points)"
    assert main(["score", str(tmp_path / "set.csv"), "--problem", "dtlz2"]) == 2
    assert "has 2 objectives" in capsys.readouterr().err


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def edit_a_value(path):
    arrays = dict(np.load(path))
    arrays["F"][0, 0] *= 0.999
    np.savez_compressed(path, **arrays)


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("runs/SCH1/rvea.npz", flip_a_byte),
        ("runs/SCH1/rvea.npz", edit_a_value),
        ("runs/SCH1/rvea.npz", lambda path: path.write_bytes(path.read_bytes()[:500])),
        ("runs/SCH1/rvea.npz", lambda path: path.unlink()),
        ("runs/SCH1/rvea.npz", lambda path: shutil.copy(path.with_name("adaw.npz"), path)),
        (
            "metrics.csv",
            lambda path: path.write_text(path.read_text().replace(",200,0.", ",200,1.", 1)),
        ),
    ],
)
def test_verify_names_a_damaged_or_edited_file(study, capsys, name, damage):
    path = study().folder / name
    assert main(["verify", "out"]) == 0 and "bit for bit" in capsys.readouterr().out
    damage(path)
    assert main(["verify", "out"]) == 1 and str(path) in capsys.readouterr().out


@pytest.mark.parametrize(
    ("platform", "shift", "passes", "how"),
    [
        ({"platform": "other"}, 1e-9, True, "statistically"),
        ({"platform": "other"}, 1, False, "statistically"),
        ({}, 1e-9, False, "recorded"),
        ({"adaw": "0.9"}, 1e-9, False, "recorded"),
    ],
)
def test_verify_is_statistical_only_on_another_platform(study, platform, shift, passes, how):
    options = {
        "problems": '"SCH1"',
        "algorithms": '"adaw"',
        "head": HEAD.replace("3", "12").replace("200", "900"),
    }
    folder = study(**options).folder
    cell = store.read_cell(folder / "runs" / "SCH1" / "adaw.npz")
    for run in cell.runs.values():
        run.F[:] += shift
        run.record["environment"] |= platform
    cell.write(folder)
    finding = list(verify(study(**options).folder))[-1]
    assert finding.ok == passes and how in finding.text


CHEAP = ("SCH1", "RE21", "DTLZ2", "shifted-ZDT3", "MaF1-M3", "ZDT4-D5", "WFG1-rounded", "MaF8-M10")
# Each of these algorithms is made again under a smaller budget.
SLOW = re.compile(r".*-100000|(adaw-gp|auto)-(200|1000)")
REPEATED = set()  # the checksums of the runs that came out as stored: studies share many


@pytest.mark.parametrize(
    "file", sorted(project().glob("data/*/study.toml")), ids=lambda p: p.parent.name
)
def test_the_stored_runs_are_complete_and_still_what_the_code_makes(file):
    stored, jobs = adaw.open_study(file.parent), list(plan(read_study(file)))
    assert len(stored.metrics) == len(jobs) * stored.n_runs
    cells = {}  # the first of each algorithm on a cheap problem
    for job in jobs:
        cell = store.read_cell(job.path(file.parent))
        assert not job.changes(cell.settings)
        outside = "pymoo" in str(job.algorithm.use) or "optuna" in str(job.algorithm.use)
        if job.problem.name in CHEAP and not (outside or SLOW.fullmatch(job.algorithm.name)):
            cells.setdefault(job.algorithm.name, (job, cell))
    assert cells
    elsewhere = []
    for job, cell in cells.values():
        if cell.checksum(1) in REPEATED:
            continue
        was, now = cell.runs[1].record, compute(job._replace(run=1))
        assert was["seed"] == now.record["seed"]
        if is_same(cell, 1, now):
            REPEATED.add(cell.checksum(1))
        else:
            assert not same_platform(was["environment"], now.record["environment"]), job
            elsewhere.append(job.algorithm.name)
    if elsewhere:
        pytest.skip(f"{elsewhere} have another platform's bits; test_guard.py runs everywhere")
