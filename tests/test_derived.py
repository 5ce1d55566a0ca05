"""What is derived from stored runs is checked, and only our own files are touched."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import Spy, solve

import adaw
from adaw._commands.cli import main
from adaw._shared import stored
from adaw.report import _tables as tables
from adaw.report._page import as_names
from adaw.report._written import publish
from adaw.study import _verify as verify

FRONT = "0 0.98\n0.5 0.9\n0.9 0.5\n0.98 0\n"
OLD = Path(__file__).parent / "data" / "v1" / "study-results"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("front.txt").write_text(FRONT)


def run(out="out", **keys):
    study = {"runs": 3, "evaluations": 60, "population": 10, "algorithms": ["adaw"]}
    study["problems"] = [{"use": "FON", "reference": "front.txt"}]
    return adaw.run_study(study | keys, out, jobs=1, report=False)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def forge(folder):
    metrics = Path(folder, "metrics.csv")
    score = repr(float(adaw.open_study(folder).metrics["igd"][0]))
    metrics.write_text(metrics.read_text().replace(score, "0.001"))


@pytest.mark.parametrize("sets", [{}, {"sets": 0}], ids=str)
def test_an_edited_table_of_scores_is_refused_and_made_anew(sets):
    true = run(**sets).metrics
    forge("out")
    with pytest.raises(ValueError, match=r"metrics\.csv does not match"):
        adaw.open_study("out").compare()
    assert run(**sets).metrics.equals(true)
    assert "0.001" in Path("out/replaced/metrics.csv").read_text()


def test_so_is_one_of_an_earlier_release():
    forge(shutil.copytree(OLD, "old"))
    with pytest.raises(ValueError, match="igd on line 2 is not the stored run's"):
        adaw.open_study("old").compare()


def test_line_ends_are_no_edit():
    true = run().metrics
    metrics = Path("out/metrics.csv")
    metrics.write_bytes(metrics.read_bytes().replace(b"\n", b"\r\n"))
    assert adaw.open_study("out").metrics.equals(true)


def test_a_missing_or_another_file_of_runs_is_named():
    run()
    other = run("other", seed=1).folder / "runs/FON/adaw.npz"
    shutil.copy(other, "out/runs/FON")
    with pytest.raises(ValueError, match=r"adaw\.npz holds other runs"):
        adaw.open_study("out").compare()
    Path("out/runs/FON/adaw.npz").unlink()
    for read in (lambda r: r.compare(), lambda r: r.runs("FON", "adaw")):
        with pytest.raises(ValueError, match=r"adaw\.npz is missing"):
            read(adaw.open_study("out"))


def test_a_damaged_or_another_reference_set_is_named(capsys):
    run()
    np.save("out/references/FON.npy", np.eye(2))
    with pytest.raises(ValueError, match=r"FON\.npy is not the set behind"):
        adaw.open_study("out").reference("FON")
    Path("out/references/FON.npy").write_text("version https://git-lfs.github.com/spec/v1\n")
    assert main(["verify", "out"]) == 1 and "FON.npy is damaged" in capsys.readouterr().out
    with pytest.raises(ValueError, match="Did you mean 'FON'"):
        adaw.open_study("out").reference("fon")


def test_scores_follow_an_edit_to_a_built_in_front(monkeypatch):
    before = run(problems=["FON"]).metrics["igd"]
    front = adaw.Problem.front
    monkeypatch.setattr(adaw.Problem, "front", lambda self: front(self) / 2)
    after = run(problems=["FON"]).metrics["igd"]
    assert after.equals(run("new", problems=["FON"]).metrics["igd"]) and (after > before).all()


def test_another_machine_changes_no_file_and_no_checksum(monkeypatch):
    keys = {"sets": 0, "problems": [{"use": "adaw.paper.problems:linked"}]}
    source, before = run(**keys).source, contents("out")
    front = adaw.Problem.front
    monkeypatch.setattr(adaw.Problem, "front", lambda self: np.nextafter(front(self), 9))
    monkeypatch.setitem(stored.environment(), "processor", "another")
    run(**keys)
    assert contents("out") == before
    assert run("new", **keys).source == source != run("other", seed=1, **keys).source


@pytest.mark.parametrize("runs", [1, 2, 5])
def test_verify_elsewhere_passes_sound_code_and_fails_broken(monkeypatch, runs):
    def passes(shift):
        def elsewhere(job):
            run = compute(job._replace(run=job.run + 100))
            return run._replace(F=run.F + shift)

        monkeypatch.setattr(verify, "compute", elsewhere)
        return main(["verify", "out", "--jobs", "1"]) == 0

    run(runs=runs, evaluations=1000)
    compute = verify.compute
    assert not passes(0)  # on the recorded platform
    monkeypatch.setitem(stored.environment(), "arithmetic", "another")
    assert passes(0) and not passes(100)


@pytest.mark.parametrize("use", ["adaw._shared.files:write_atomic", "pymoo.util.remote:Remote"])
def test_verify_calls_only_what_is_shipped(use):
    run()
    entry = f'{{ use = "{use}", parameters = {{ path = "notes.txt", content = "replaced" }} }}'
    Path("out/study.toml").write_text(f'runs = 3\nalgorithms = ["adaw"]\nproblems = [{entry}]')
    assert main(["verify", "out"]) == 0 and not Path("notes.txt").exists()


def test_a_foreign_table_of_scores_is_left_alone():
    Path("out").mkdir()
    Path("out/metrics.csv").write_text("day,yield\n")
    with pytest.raises(ValueError, match="not a study's"):
        run()
    assert Path("out/metrics.csv").read_text() == "day,yield\n"


def test_a_report_deletes_and_replaces_only_what_it_wrote():
    out = Path("out")
    publish({"gone.pdf": b"1", "annotated.pdf": b"1", "edited.tex": b"1"}, out, "report")
    for name in ("annotated.pdf", "edited.tex", "mine.pdf"):
        (out / name).write_text("by hand")
    publish({"edited.tex": b"2"}, out, "report")
    by_hand = {path.as_posix() for path, text in contents(out).items() if text == b"by hand"}
    assert by_hand == {"out/annotated.pdf", "out/mine.pdf", "out/replaced/edited.tex"}
    assert not (out / "gone.pdf").exists()
    with pytest.raises(ValueError, match=r"mine\.pdf is not ours"):
        publish({"mine.pdf": b"2"}, out, "report")


def test_workers_end_with_a_killed_command():
    Path("slow.py").write_text(
        "import os, time\ndef wait(*_):\n    open(f'{os.getpid()}.pid', 'w')\n    time.sleep(60)\n"
    )
    Path("s.toml").write_text('runs = 2\nproblems = ["FON"]\nalgorithms = ["slow:wait"]')
    command = subprocess.Popen([sys.executable, "-m", "adaw", "run", "s.toml", "--jobs", "2"])
    while command.poll() is None and len(list(Path().glob("*.pid"))) < 2:
        time.sleep(0.05)
    workers = [psutil.Process(int(path.stem)) for path in Path().glob("*.pid")]
    command.kill()
    command.wait()
    left = [w for w in psutil.wait_procs(workers, 10)[1] if w.status() != psutil.STATUS_ZOMBIE]
    assert len(workers) == 2 and not left


@pytest.mark.parametrize("error", [OSError("no licence"), KeyboardInterrupt()], ids=repr)
def test_a_dear_run_without_a_checkpoint_is_saved(monkeypatch, error):
    with pytest.raises(type(error)):
        solve(Spy(instead={50: error}))
    assert os.listdir() == ["front.txt"]  # noqa: PTH208
    monkeypatch.setattr("adaw.extras._driver.run.rescue.WORTH_SAVING", 0)
    with pytest.raises(type(error)):
        solve(Spy(instead={50: error}))
    (saved,) = Path().glob("*.npz")
    assert saved.name in str(error.__notes__) and len(adaw.load(saved).trials()) == 49


def test_so_is_one_by_ask_and_tell(monkeypatch):
    monkeypatch.setattr("adaw.extras._driver.run.rescue.WORTH_SAVING", 0)
    with pytest.raises(ZeroDivisionError), adaw.Optimizer([(0, 1)] * 2, 2) as optimizer:
        optimizer.tell(X := optimizer.ask(5), X)
        raise ZeroDivisionError
    assert adaw.load(*Path().glob("*.npz")).evaluations == 5


@pytest.mark.parametrize(
    ("entry", "label"),
    [
        ("adaw", "AdaW"),
        ({"use": "adaw", "parameters": {"period": 0.05}}, "AdaW"),
        ({"use": "adaw", "parameters": {"period": 1.0}}, "adaw[period=1.0]"),
        ({"name": "AdaW", "use": "adaw", "parameters": {"freeze": 1}}, "AdaW[freeze=1]"),
        (adaw.MOEAD(locality=0.5), "moead[locality=0.5]"),
        ({"use": "adaw", "budget": 2}, "adaw[budget=2]"),
        ("adaw[period=0.1, parents_first=False]", "adaw[period=0.1, parents_first=False]"),
        ({"name": "Mine", "use": "adaw", "parameters": {"period": 1.0}}, "Mine"),
    ],
    ids=str,
)
def test_only_an_unchanged_algorithm_goes_by_its_published_name(entry, label):
    assert list(run(runs=1, algorithms=[entry]).labels.values()) == [label]


def test_a_variant_by_name_is_that_of_a_grid():
    names = as_names("adaw,adaw[period=0.1]")
    grid = {"use": "adaw", "parameters": {"period": [0.1]}}
    assert run(algorithms=names).metrics.equals(run("grid", algorithms=["adaw", grid]).metrics)


def test_two_columns_of_one_heading_are_refused_first():
    with pytest.raises(ValueError, match="would call both"):
        run(algorithms=["moead", {"name": "MOEA/D", "use": "rvea"}])
    assert not Path("out").exists()


def test_a_caption_counts_the_runs_that_there_are():
    results = run()
    assert "of 3 runs" in tables.to_markdown(results.first(50).compare())
    assert "of 2 runs" in tables.to_markdown(results.first(2.0).compare())
    with pytest.raises(ValueError, match="n_runs must be at least 0"):
        results.first(-1)
    with pytest.raises(ValueError, match="above the limit"):
        run(runs=10**9)


@pytest.fixture
def imported():
    def add(sets, *flags):
        adaw.write_sets("runs.csv", sets)
        names = ["--algorithm", "Theirs", "--problem", "P"]
        return main(["import", "s.toml", "runs.csv", *names, *flags])

    entry = '{ name = "P", use = "FON", reference = "front.txt" }'
    head = 'runs = 2\nevaluations = 40\npopulation = 10\nalgorithms = ["adaw"]'
    Path("s.toml").write_text(f"{head}\nproblems = [{entry}]")
    assert add([np.loadtxt("front.txt") + run for run in range(5)]) == 0
    return add


def test_a_caption_states_more_imported_runs(imported):
    table = adaw.run_study("s.toml", jobs=1, report=False).compare()
    assert "of 2 runs" in tables.to_markdown(table)
    assert "Theirs has 5 runs on P." in tables.to_markdown(table)


def test_a_corrected_file_replaces_its_runs_on_request(imported, capsys):
    front = np.loadtxt("front.txt")
    assert imported([front + run for run in range(6)]) == 0  # the file has grown
    assert imported([front, front + 0.5]) == 2 and "--replace" in capsys.readouterr().err
    assert imported([front, front + 0.5], "--replace") == 0
    runs = adaw.run_study("s.toml", jobs=1, report=False).runs("P", "Theirs")
    assert [run.F[0, 0] for run in runs.values()] == [0, 0.5]
    assert Path("s-results/replaced/runs/P/Theirs.npz").exists()


def test_imported_runs_do_not_stay_with_another_problem(imported):
    Path("s.toml").write_text(Path("s.toml").read_text().replace("FON", "SCH1"))
    with pytest.raises(ValueError, match=r"Theirs\.npz .*use was 'FON', now 'SCH1'"):
        adaw.run_study("s.toml", jobs=1, report=False)
    results = adaw.run_study("s.toml", jobs=1, report=False, recompute=True)
    assert json.dumps(results.algorithms) == '["adaw"]'
