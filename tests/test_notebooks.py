"""The notebooks as they are committed. Those in tests/notebooks execute them."""

import ast
import json
import re
import subprocess

import nbformat
import pandas as pd
import pytest
import shipped

import adaw
from adaw._commands import reproduce
from adaw._commands.reproduce import NOTEBOOKS
from adaw._shared.resources import project
from adaw.report import Page, as_names
from adaw.report._notebooks import code_checksum, read_notebook

ROOT = project()
each_notebook = pytest.mark.parametrize("name", NOTEBOOKS)


def as_committed(name):
    """A notebook as the pipeline wrote it, even if a reader has since saved it in Jupyter."""
    path = f"notebooks/{name}.ipynb"
    notebook = nbformat.read(ROOT / path, 4)
    if "version" not in notebook.metadata.get("language_info", {}):
        return notebook
    if not (ROOT / ".git").exists():
        pytest.skip(f"{path} was saved by Jupyter, and there is no git to ask for the original")
    return nbformat.reads(subprocess.check_output(["git", "show", f"HEAD:{path}"], cwd=ROOT), 4)


def cells_of(name, kind):
    return [cell for cell in as_committed(name).cells if cell.cell_type == kind]


def nodes_of(cells, *kinds):
    trees = (ast.parse(cell.source) for cell in cells)
    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kinds)]


def tags(cell):
    return cell.metadata.get("tags", [])


@each_notebook
def test_it_is_committed_executed_and_holds_no_path(name):
    notebook = as_committed(name)
    code = cells_of(name, "code")
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert "parameters" in tags(code[0]) and 'out = ""' in code[0].source
    assert notebook.metadata["executed_code"] == code_checksum(notebook), "run `make reproduce`"
    assert not any("injected-parameters" in tags(cell) for cell in code)
    outputs = [
        o.get("text", "") + o.get("data", {}).get("text/plain", "") for c in code for o in c.outputs
    ]
    assert outputs and not re.search(r"(^|\s)/\w+/", "\n".join(outputs))
    assert len(nbformat.writes(notebook).encode()) < 2e6


@each_notebook
def test_its_last_cell_checks_every_bold_sentence(name):
    last = cells_of(name, "code")[-1]
    prose = "\n".join(cell.source for cell in cells_of(name, "markdown"))
    bold = {text.replace("\\*", "*") for text in re.findall(r"\*\*(.+?)\*\*", prose)}
    calls = [call for call in nodes_of([last], ast.Call) if ast.unparse(call.func) == "page.check"]
    checked = {key.value for call in calls for key in call.args[0].keys}
    assert bold == checked
    if bold:
        assert "Every finding holds." in last.outputs[-1].text


@each_notebook
def test_only_drawing_is_hidden(name):
    hidden = [cell for cell in cells_of(name, "code") if "hide-input" in tags(cell)]
    assert all("drawing" in tags(cell) for cell in hidden)
    assert not {node.id for node in nodes_of(hidden, ast.Name)} & {"stats", "Markdown"}


@each_notebook
def test_it_imports_only_what_the_reference_documents(name):
    reference = (ROOT / "docs" / "reference.rst").read_text("utf-8")
    documented = set(re.findall(r":: (adaw\S*)", reference))
    code = cells_of(name, "code")
    for node in nodes_of(code, ast.ImportFrom):
        if node.module.startswith("adaw") and node.module not in documented:
            assert {f"{node.module}.{alias.name}" for alias in node.names} <= documented
    used = {ast.unparse(node) for node in nodes_of(code, ast.Attribute)}
    assert [text for text in used if re.match(r"adaw\b.*\._(?!_)", text)] == []


def test_there_is_one_order_of_reading():
    def linked(text):
        return re.findall(r"([\w-]+)\.ipynb\)", text)

    order = [name.removeprefix("appendix/") for name in NOTEBOOKS]
    readme = (ROOT / "README.md").read_text("utf-8").partition("## Notebooks")[2]
    assert linked(readme.partition("\n## ")[0]) == order
    contents = (ROOT / "docs" / "index.rst").read_text("utf-8")
    assert re.findall(r"notebooks/(\S+)", contents) == list(NOTEBOOKS)
    lasts = [as_committed(name).cells[-1].source for name in NOTEBOOKS]
    assert all(text.startswith("## Try this") for text in lasts)
    assert [name for text in lasts for name in linked(text.partition("Next:")[2])] == order[1:]


def test_the_pipeline_knows_the_notebooks_as_they_are_committed(monkeypatch):
    def committed(path):
        return as_committed(path.relative_to(ROOT / "notebooks").with_suffix("").as_posix())

    monkeypatch.setattr(shipped, "read_notebook", committed)
    assert json.loads(reproduce.RECORD.read_text()) == shipped.notebooks(), "run `make shipped`"


def test_the_pipeline_passes_the_papers_parameters_and_names_an_edit(monkeypatch, capsys):
    def saved_by_a_reader(path, **options):
        notebook = read_notebook(path, **options)
        notebook.cells[1].source = notebook.cells[1].source.replace("n_runs = 0", "n_runs = 10")
        return notebook

    monkeypatch.setattr(reproduce, "read_notebook", saved_by_a_reader)
    order = reproduce._order("04-igd-table", None, {})
    assert "n_runs = 10" in order.notebook.cells[1].source
    assert order.parameters["n_runs"] == 0
    assert "04-igd-table.ipynb was edited" in capsys.readouterr().err


@pytest.mark.parametrize("score", ["igd", "igd_plus_normalised", "hypervolume"])
def test_compare_gives_the_table_that_notebook_4_publishes(score):
    published = pd.read_csv(ROOT / "figures" / f"{score.replace('_', '-')}-table.csv")
    table = adaw.open_study(ROOT / "data" / "paper").compare(score)
    columns = ["problem", "algorithm", "runs", "mean", "sd", "median", "low", "high", "best"]
    columns += ["p", "p_holm", "effect", "verdict", "verdict_holm"]
    published = published.fillna({"verdict": "", "verdict_holm": ""})
    pd.testing.assert_frame_equal(table[columns], published[columns], check_dtype=False, rtol=1e-8)


def test_a_page_never_writes_to_a_clones_figures(monkeypatch, tmp_path):
    for folder in (ROOT, ROOT / "notebooks"):
        monkeypatch.chdir(folder)
        for page in (Page(), Page(str(ROOT)), Page(out=str(ROOT)), Page(data=str(ROOT / "data"))):
            assert page.figures == ROOT / "build/notebooks/figures" and page.study().name == "paper"
    page = Page(data=str(ROOT / "data" / "quirks"), out=str(tmp_path))
    assert page.figures == tmp_path / "figures" and page.study().name == "quirks"
    assert Page(str(tmp_path)).figures == tmp_path / "figures"


def test_a_page_lists_the_findings_that_do_not_hold(tmp_path, capsys):
    Page(str(tmp_path)).check({"True": lambda: 1, "False": lambda: 0, "Unrun": lambda: {}["x"]})
    assert re.findall(r"(?m)^- (.*)", capsys.readouterr().out) == ["False", "Unrun"]


def test_the_figures_fit_a_page():
    files = list(ROOT.glob("figures/**/*.pdf"))
    widths = [float(re.search(rb"/MediaBox \[ 0 0 (\S+)", f.read_bytes())[1]) for f in files]
    assert len(files) > 30 and max(widths) <= 6.5 * 72


@pytest.mark.parametrize(
    "given", ['["adaw", "a-nsga3"]', "adaw,a-nsga3", "adaw a-nsga3", "('adaw', 'a-nsga3')"]
)
def test_a_list_of_names_may_arrive_as_text(given):
    assert as_names(given) == as_names(("adaw", "a-nsga3")) == ["adaw", "a-nsga3"]
