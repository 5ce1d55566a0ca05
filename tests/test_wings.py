"""The package's three wings: the paper's part stands alone, is small, and reads plainly."""

import ast
import inspect
import json
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import nbformat
import pandas as pd
import papermill
import pytest

import adaw
from adaw._core.source import PACKAGE
from adaw.extras.suites import _engineering as engineering
from adaw.extras.suites import _maf as maf
from adaw.extras.suites import _minus as minus
from adaw.extras.suites import _wfg as wfg
from adaw.problems import classic, dtlz

# A part may import from itself, and from the rows above its own.
MODULE = ["_core", "parts problems", "algorithms indicators"]
COMPENDIUM = ["study", "report", "paper", "_commands", "__main__"]
LEVELS = {
    part: level
    for level, row in enumerate([*MODULE, "__init__", "_shared", "extras", *COMPENDIUM])
    for part in row.split()
}
FILES = {path.relative_to(PACKAGE): path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}
# These are there for other tools' files, and so need the readers as soon as they load.
FOR_THE_READERS = {Path("_commands/exchange.py"), Path("study/_importing.py")}
LISTS_OF_NAMES = {Path("algorithms/__init__.py"), Path("problems/__init__.py")}
PAPERS = ["moead", "a-nsga3", "rvea", "moead-awa", "adaw"]
SESSION = f"""
import json, sys
import adaw

def loaded():
    return [module.__file__ for name, module in sys.modules.items() if name[:4] == "adaw"]

for name in {PAPERS}:
    for problem in map(adaw.get_problem, ["ZDT3", "IDTLZ2"]):
        population = adaw.evolve(problem, name, evaluations=2100, seed=1)
assert adaw.igd(problem.evaluate(population.X), problem.front()) < 0.2
stages = dict(runs=loaded())

study = dict(problems=["ZDT3", "IDTLZ2"], algorithms={PAPERS}, runs=2, evaluations=420)
study |= dict(indicators=["igd", "igd_plus", "hypervolume"], designs=1, fronts=True)
assert len(adaw.run_study(study, "out", jobs=1, report=False).metrics) == 20
stages["study"] = loaded()

from adaw._commands import cli, reproduce
assert cli.main(["verify", "out", "--jobs", "1"]) == 0
stages["commands"] = loaded()
json.dump(stages, open("stages.json", "w"))
"""


def part_of(file):
    return file.parts[0].removesuffix(".py")


def in_module(file):
    return LEVELS[part_of(file)] <= LEVELS["__init__"]


def imported_by(tree):
    """The dotted names of all that some code imports from adaw, in any form and at any depth."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (start + alias.name for alias in node.names)
            yield from (name for name in names if name.partition(".")[0] == "adaw")


def wrong_imports(file, text):
    for name in imported_by(ast.parse(text)):
        part = (name + ".").split(".")[1]
        level = LEVELS.get(part, LEVELS["paper"])  # the whole package can reach that far
        if not (part == part_of(file) or level < LEVELS[part_of(file)]):
            yield name


def size(files):
    """Their syntax nodes, to which comments and line breaks add nothing."""
    nodes = (node for file in files for node in ast.walk(ast.parse(FILES[file])))
    return sum(isinstance(node, ast.stmt | ast.expr) for node in nodes)


def test_imports_point_one_way():
    faults = {file: list(wrong_imports(file, text)) for file, text in FILES.items()}
    assert {file: names for file, names in faults.items() if names} == {}


@pytest.mark.parametrize(
    "line",
    [
        "import adaw._commands.cli",
        "import adaw",
        "from adaw._commands import cli",
        "from adaw import minimize",
        "def later():\n    from adaw.extras._driver import run",
    ],
)
def test_a_wrong_import_is_noticed(line):
    assert list(wrong_imports(Path("_core/checks.py"), line))
    assert list(wrong_imports(Path("algorithms/adaw.py"), line))


def test_only_the_lists_of_names_lead_from_the_module_to_an_extra():
    def names_an_extra(text):
        words = (node.value for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Constant))
        return any(str(word).startswith("adaw.extras") for word in words)

    naming = {file for file in FILES if in_module(file) and names_an_extra(FILES[file])}
    # A problem has named variables only if the extra that names them is loaded already.
    assert naming - {Path("problems/base.py")} == LISTS_OF_NAMES


def test_the_compendium_imports_an_extra_only_when_it_needs_one():
    def imports_an_extra_at_once(text):
        top = (s for s in ast.parse(text).body if isinstance(s, ast.Import | ast.ImportFrom))
        return any(name.startswith("adaw.extras") for s in top for name in imported_by(s))

    files = [file for file in FILES if part_of(file) not in ("extras", "paper")]
    assert {file for file in files if imports_an_extra_at_once(FILES[file])} == FOR_THE_READERS


def test_the_papers_runs_and_study_load_little_and_no_extra(tmp_path):
    subprocess.run([sys.executable, "-c", SESSION], cwd=tmp_path, check=True)
    stages = json.loads((tmp_path / "stages.json").read_text())
    runs, study, commands = ([Path(f).relative_to(PACKAGE) for f in s] for s in stages.values())
    assert all(map(in_module, runs))
    assert size(study) <= 35_000
    assert [file for file in commands if part_of(file) == "extras"] == []


def test_notebooks_2_to_4_give_figures_and_the_table_without_the_extras(tmp_path, monkeypatch):
    shutil.copytree(PACKAGE, tmp_path / "adaw", ignore=shutil.ignore_patterns("extras"))
    (tmp_path / "data").symlink_to(PACKAGE.parent / "data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))

    def run(name, **parameters):
        notebook = nbformat.read(PACKAGE.parent / "notebooks" / f"{name}.ipynb", 4)
        notebook.cells.append(nbformat.v4.new_code_cell("import adaw; print(adaw.__path__[0])"))
        nbformat.write(notebook, "copy.ipynb")
        executed = papermill.execute_notebook("copy.ipynb", None, {"root": "mine"} | parameters)
        assert executed.cells[-1].outputs[0].text.strip() == str(tmp_path / "adaw")

    run("02-run-the-experiment", problems="ZDT3,IDTLZ1", n_runs=4, budget=0.02, jobs=1)
    run("03-solution-sets")
    run("04-igd-table")
    figures = tmp_path / "mine" / "figures"
    assert {path.stem for path in figures.glob("solution-sets/*.png")} == {"ZDT3", "IDTLZ1"}
    table = pd.read_csv(figures / "igd-table.csv")
    assert table["algorithm"].tolist() == PAPERS * 2
    assert (table["runs"] == 4).all() and (table["mean"] > 0).all()
    assert "| IDTLZ1 |" in (figures / "igd-table.md").read_text("utf-8")


def test_the_lists_of_names_are_whole():
    assert [kind.name for kind in adaw.ALGORITHMS.values()] == list(adaw.ALGORITHMS)
    suites = (dtlz, classic, engineering, wfg, maf, minus)
    assert list(adaw.PROBLEMS) == [name for suite in suites for name in suite.PROBLEMS]
    assert all(hasattr(adaw, name) and name in dir(adaw) for name in adaw.__all__)


def test_what_the_manual_does_not_show_is_private_by_name():
    docs = PACKAGE.parent / "docs"
    pages = {*docs.glob("*.md"), *docs.glob("*.rst")} - {docs / "changelog.md"}
    manual = "".join(page.read_text("utf-8") for page in pages).replace("/", ".")
    # Stored runs name the modules of adaw.paper.
    files = [file.with_suffix("") for file in FILES if part_of(file) != "paper"]
    modules = {".".join(["adaw", *file.parts]).removesuffix(".__init__") for file in files}
    names = {f"adaw.{name}" for name in adaw.__all__} - {"adaw.ALGORITHMS"}  # 1.2.0 showed it
    public = [name for name in modules | names if "._" not in name]
    assert [name for name in public if not re.search(rf"{re.escape(name)}\b", manual)] == []


def test_no_name_in_the_module_means_two_functions():
    names = Counter(
        node.name
        for file, text in FILES.items()
        for node in ast.parse(text).body
        if in_module(file) and isinstance(node, ast.FunctionDef) and node.name[0] != "_"
    )
    assert [name for name, count in names.items() if count > 1] == []


def test_one_assignment_a_line():
    def is_packed(node):
        target, value = node.targets[0], node.value
        if not (isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)):
            return False
        return {*map(ast.unparse, target.elts)} != {*map(ast.unparse, value.elts)}  # no swap

    trees = {file: ast.parse(text) for file, text in FILES.items()}
    nodes = ((file, node) for file, tree in trees.items() for node in ast.walk(tree))
    assert [f"{f}:{n.lineno}" for f, n in nodes if isinstance(n, ast.Assign) and is_packed(n)] == []


PUBLIC = [getattr(adaw, name) for name in adaw.__all__ if callable(getattr(adaw, name))]
PUBLIC += [getattr(adaw.parts, field) for field in sorted(adaw.algorithms._own_parts.PARTS)]


@pytest.mark.parametrize("thing", PUBLIC, ids=lambda thing: thing.__name__)
def test_a_public_docstring_has_every_parameter(thing):
    inherited = getattr(thing, "__mro__", [thing])[: 1 if thing is adaw.AdaW else None]
    sections = [re.split(r"\n *-{4,}\n", each.__doc__ or "", maxsplit=1)[1:] for each in inherited]
    listed = re.findall(r"\w+", str(sections).replace("\\n", " "))
    names = inspect.signature(thing.__init__ if inspect.isclass(thing) else thing).parameters
    assert [name for name in names if name not in [*listed, "self"]] == []
