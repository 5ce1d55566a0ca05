"""The package's three wings: the module stands alone, is small, and reads plainly."""

import ast
import inspect
import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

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
PAPERS_RUNS = """if True:
    import sys, adaw
    for name in ("moead", "a-nsga3", "rvea", "moead-awa", "adaw"):
        for problem in map(adaw.get_problem, ["ZDT3", "IDTLZ2"]):
            population = adaw.evolve(problem, name, evaluations=2100, seed=1)
    print(*(module.__file__ for name, module in sys.modules.items() if name[:4] == "adaw"))
    assert adaw.igd(problem.evaluate(population.X), problem.front()) < 0.2"""


def part_of(file):
    return file.parts[0].removesuffix(".py")


def in_module(file):
    return LEVELS[part_of(file)] <= LEVELS["__init__"]


def imported_by(text):
    """The dotted names of all that a source imports from adaw, in any form and at any depth."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), "imports are absolute"
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            names = (start + alias.name for alias in node.names)
            yield from (name for name in names if name.partition(".")[0] == "adaw")


def wrong_imports(file, text):
    for name in imported_by(text):
        part = (name + ".").split(".")[1]
        level = LEVELS.get(part, LEVELS["paper"])  # the whole package can reach that far
        if not (part == part_of(file) or level < LEVELS[part_of(file)]):
            yield name


def size(text):
    return sum(isinstance(node, ast.stmt | ast.expr) for node in ast.walk(ast.parse(text)))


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


def test_the_module_runs_the_papers_algorithms_alone_and_is_small(tmp_path):
    others = [part for part, level in LEVELS.items() if level > LEVELS["__init__"]]
    others += [f"{part}.py" for part in others]
    shutil.copytree(PACKAGE, tmp_path / "adaw", ignore=shutil.ignore_patterns(*others))
    for folder in (tmp_path, PACKAGE.parent):
        output = subprocess.check_output([sys.executable, "-c", PAPERS_RUNS], cwd=folder, text=True)
        files = [Path(name) for name in re.split(r"(?<=\.py) ", output.strip())]
        assert all(in_module(file.relative_to(folder / "adaw")) for file in files)
        assert sum(size(file.read_text("utf-8")) for file in files) <= 21_500


def test_the_lists_of_names_are_whole():
    assert [kind.name for kind in adaw.ALGORITHMS.values()] == list(adaw.ALGORITHMS)
    suites = (dtlz, classic, engineering, wfg, maf, minus)
    assert list(adaw.PROBLEMS) == [name for suite in suites for name in suite.PROBLEMS]
    assert all(hasattr(adaw, name) and name in dir(adaw) for name in adaw.__all__)


def test_what_the_manual_does_not_show_is_private_by_name():
    pages = [*PACKAGE.parent.glob("docs/*.md"), *PACKAGE.parent.glob("docs/**/*.rst")]
    manual = "".join(page.read_text("utf-8") for page in pages).replace("/", ".")
    names = {".".join(file.with_suffix("").parts).removesuffix(".__init__") for file in FILES}
    public = [name for name in names if "._" not in f".{name}"]
    assert [name for name in public if f"adaw.{name}" not in manual] == [] and len(public) < 30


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
