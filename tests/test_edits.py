"""A reader's notes never count, and every real edit takes effect: in a copy of the package."""

import ast
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
import shipped
from hypothesis import given
from hypothesis import strategies as st

import adaw
from adaw import parts
from adaw._core import accelerator, source

pytestmark = pytest.mark.xdist_group("edits")  # they share one copy, and its compiled code

# Starting numba takes longer than these runs, so it is done once, in a process that then forks.
FORKS = """if True:
    import json, moocore, numba, os, sys, traceback
    numba.core.registry.cpu_target.target_context.refresh()
    for line in sys.stdin:
        if child := os.fork():
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
            continue
        sys.stdout, sys.stderr = (open(name, "w", buffering=1) for name in ("stdout", "stderr"))
        try:
            exec(json.loads(line), {"__name__": "__main__"})
        except BaseException as error:
            traceback.print_exc()
            os._exit(getattr(error, "code", 1))
        os._exit(0)"""
RUNS = """if True:
    import adaw, json
    small = {"evaluations": 420, "population": 21, "seed": 1}
    for _ in range(2):
        result = adaw.minimize("DTLZ5", algorithm=ALGORITHM, record=RECORD, **small)
    print(json.dumps([result.population.F.sum(), "edited" in result.algorithm]))"""


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    shutil.copytree(source.PACKAGE, folder / "adaw", ignore=shutil.ignore_patterns("_bundle"))
    return folder


@pytest.fixture(scope="module")
def interpreter(copy):
    """Runs code on the copy, each time in a process that has not yet imported any of it."""
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-c", FORKS], cwd=copy, env=variables, **pipes
    ) as parent:

        def run(code):
            print(json.dumps(code), file=parent.stdin, flush=True)
            status = int(parent.stdout.readline())
            said = ((copy / name).read_text() for name in ("stdout", "stderr"))
            return subprocess.CompletedProcess(code, status, *said)

        yield run


@pytest.fixture
def edited(copy, interpreter):
    """Change files of the copy, and run code there. The files are restored afterwards."""
    originals = {}

    def run(changes, algorithm="adaw", record=False, first=""):
        for name, change in changes.items():
            file = copy / "adaw" / name
            text = originals.setdefault(file, file.read_text("utf-8"))
            assert change(text) != text
            file.write_text(change(text), "utf-8")
        code = first + RUNS.replace("ALGORITHM", repr(algorithm)).replace("RECORD", repr(record))
        return interpreter(code)

    yield run
    for file, text in originals.items():
        file.write_text(text, "utf-8")


def unedited(algorithm="adaw"):
    return adaw.evolve("DTLZ5", algorithm, evaluations=420, population=21, seed=1).F.sum()


def annotated(text):
    """The same code laid out anew, with a note in each function and no other comment."""
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            node.body.insert(0, ast.Expr(ast.Constant("A reader's note.")))
    return "# Another.\n" + ast.unparse(tree)


def exiting(function):
    """A change that makes the function of that name exit with status 7."""

    def change(text):
        tree = ast.parse(text)
        for node in ast.walk(tree):
            if isinstance(node, ast.FunctionDef) and node.name == function:
                node.body.insert(0, ast.parse("raise SystemExit(7)").body[0])
        return ast.unparse(tree)

    return change


def test_the_record_is_of_the_present_code():
    assert shipped.present() == source.SHIPPED, "repeat the edit in its copy, and `make shipped`"


def test_comments_docstrings_and_layout_never_count(edited):
    done = edited(dict.fromkeys(["algorithms/adaw.py", "parts.py"], annotated))
    assert json.loads(done.stdout) == [unedited(), False]
    assert "plain Python" not in done.stderr


@pytest.mark.parametrize(
    ("file", "function", "algorithm"),
    [
        *(
            ("algorithms/adaw.py", name, "adaw")
            for name in ("evolve", "reproduce", "pool", "breed", "offer", "add_weights")
        ),
        ("algorithms/adaw.py", "outperforms", "moead"),
        ("algorithms/awa.py", "multiplying", "moead-awa"),
        ("algorithms/generational.py", "breed", "rvea"),
        ("parts.py", "scalarise", "moead"),
        *(("parts.py", "vary", name) for name in ("adaw", "nsga2", "rvea", "ar-moea")),
        ("parts.py", "generate_weights", "adaw-plus"),
        ("parts.py", "maintain_archive", "adaw"),
        ("_core/weights.py", "nearest_weights", "adaw"),
        ("_core/variation.py", "offspring", "adaw"),
    ],
)
def test_every_function_with_a_compiled_copy_can_be_edited(edited, file, function, algorithm):
    done = edited({file: exiting(function)}, algorithm)
    assert done.returncode == 7, done.stderr


def test_an_edit_changes_the_run_makes_a_variant_and_is_announced_once(edited):
    done = edited({"algorithms/adaw.py": lambda text: text.replace("random() <", "random() >")})
    total, is_variant = json.loads(done.stdout)
    assert is_variant and total != unedited()
    assert done.stderr.count("plain Python") == done.stderr.count("`breed` was edited") == 1


def test_an_edit_to_a_function_without_a_copy_costs_no_speed(edited):
    done = edited({"parts.py": lambda text: text.replace("== 0\n", "== 9\n")})
    assert json.loads(done.stdout) == [unedited(adaw.AdaW(freeze=1)), True]
    assert "plain Python" not in done.stderr


def test_the_driver_refuses_to_ignore_an_edit_to_the_loop(edited):
    done = edited({"algorithms/adaw.py": exiting("reproduce")}, record=True)
    assert done.returncode == 1 and "which would ignore that" in done.stderr


def test_an_annotation_on_a_local_name_is_no_edit(edited):
    typed = {"algorithms/adaw.py": lambda text: text.replace("centre = None", "centre: Any = None")}
    assert json.loads(edited(typed).stdout) == [unedited(), False]


@pytest.mark.parametrize("imported", ["<", ">"])
def test_the_code_that_counts_is_the_imported_one_not_the_file(edited, imported):
    other = "<>".replace(imported, "")
    rewrite = (
        "import adaw, pathlib; file = pathlib.Path(adaw.algorithms.adaw.__file__); "
        f"file.write_text(file.read_text().replace('random() {imported}', 'random() {other}'))\n"
    )
    change = {
        "algorithms/adaw.py": lambda text: "\n" + text.replace("random() <", f"random() {imported}")
    }
    total, is_variant = json.loads(edited(change, first=rewrite).stdout)
    assert (total != unedited()) == is_variant == (imported == ">")


@pytest.mark.parametrize("record", [False, True])
def test_an_edit_to_line_1_reaches_both_loops(edited, record):
    assert edited({"parts.py": exiting("initialise")}, record=record).returncode == 7


def test_a_part_of_ones_own_is_announced_too(caplog):
    accelerator.say_once.cache_clear()
    for _ in range(2):
        adaw.evolve("FON", adaw.MOEAD(vary=lambda parents, *_: parents[0]), evaluations=200)
    assert caplog.text.count("`vary` was edited or replaced") == 1


@given(st.integers(0, 999), st.integers(2, 10), st.integers(2, 90), st.sampled_from([1, 2, 9]))
def test_equations_1_and_2_as_written_give_the_bits_of_their_copy(seed, m, size, digits):
    F = np.random.default_rng(seed).dirichlet(np.ones(m), size).round(digits)  # few give ties
    ours, theirs = (
        function(F, 1 + seed % size, np.random.default_rng(seed))
        for function in (parts.maintain_archive.py_func, parts.maintain_archive)
    )
    assert ours.tolist() == theirs.tolist()


@pytest.mark.parametrize("name", ["ZDT3", "VNT2", "DTLZ2-10"])
def test_a_run_in_plain_code_alone_has_the_bits_of_a_compiled_one(name, monkeypatch):
    small = {"evaluations": 1500, "population": 30, "seed": 1}
    compiled = adaw.evolve(name, **small)
    heart = sys.modules["adaw.algorithms.adaw"]
    monkeypatch.setattr(heart, "reproduce", heart.reproduce.py_func)
    monkeypatch.setattr(heart, "add_weights", heart.add_weights.py_func)
    plain = adaw.evolve(name, adaw.AdaW(maintain_archive=parts.maintain_archive.py_func), **small)
    assert np.array_equal(plain.X, compiled.X)
