"""The project as an artefact: its docs, pins, citation, layering and notebooks."""

import re
import subprocess
import tomllib

import nbformat
import pytest
import yaml
from adaw._commands.workflows import NOTEBOOKS, STUDIES
from helpers import run_examples
from packaging.requirements import Requirement

import adaw
from adaw._core.checks import optional
from adaw._shared.resources import project
from adaw.report._notebooks import code_checksum

ROOT = project()
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), flags=re.MULTILINE)
            assert anchor in [text.strip("`").lower().replace(" ", "-") for text in headings]


def test_the_environments_agree():
    pins = dict(
        re.findall(r"^([\w-]+)==(\S+)$", (ROOT / "requirements.txt").read_text(), re.MULTILINE)
    )
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    pairs = (re.split("=+", entry) for entry in conda[2:] + pip["pip"][:-1])
    listed = {name.removesuffix("-base"): version for name, version in pairs}
    assert listed.pop("jupyterlab")
    assert listed == {name: pins[name] for name in listed}
    for needed in map(Requirement, PYPROJECT["project"]["dependencies"]):
        assert listed[needed.name] in needed.specifier


def test_the_version_is_the_same_everywhere():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == adaw.__version__
    assert f"Version {adaw.__version__}" in (ROOT / "README.md").read_text("utf-8")


def test_every_study_and_notebook_is_reproduced_and_ships():
    bundled = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert {p.parent.name for p in ROOT.glob("data/*/study.toml")} == set(STUDIES)
    assert {f"data/{name}/study.toml" for name in STUDIES} <= bundled.keys()
    assert {p.stem for p in ROOT.glob("notebooks/*.ipynb")} == set(NOTEBOOKS)


def as_committed(name):
    """A notebook as the pipeline wrote it, even if a reader has since saved it in Jupyter."""
    path = f"notebooks/{name}.ipynb"
    notebook = nbformat.read(ROOT / path, 4)
    if "version" not in notebook.metadata.get("language_info", {}):
        return notebook
    if not (ROOT / ".git").exists():
        pytest.skip(f"{path} was saved by Jupyter, and there is no git to ask for the original")
    return nbformat.reads(subprocess.check_output(["git", "show", f"HEAD:{path}"], cwd=ROOT), 4)


def test_there_is_one_order_of_reading():
    def linked(text):
        return re.findall(r"(\d\d-[\w-]+)\.ipynb\)", text)

    order = list(NOTEBOOKS)
    readme = (ROOT / "README.md").read_text("utf-8").partition("## Notebooks")[2]
    assert linked(readme.partition("\n## ")[0]) == order
    assert re.findall(r"(?m)^\d\d-.*", (ROOT / "docs/book/contents.md").read_text()) == order
    lasts = (as_committed(name).cells[-1].source.partition("Next:")[2] for name in order)
    assert [name for text in lasts for name in linked(text)] == order[1:]


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_notebooks_are_committed_executed_and_hold_no_path(name):
    notebook = as_committed(name)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert "parameters" in code[0].metadata["tags"] and 'out = ""' in code[0].source
    assert notebook.metadata["executed_code"] == code_checksum(notebook), "run `make reproduce`"
    assert not any("injected-parameters" in cell.metadata.get("tags", []) for cell in code)
    outputs = [
        o.get("text", "") + o.get("data", {}).get("text/plain", "") for c in code for o in c.outputs
    ]
    assert outputs and not re.search(r"(^|\s)/\w+/", "\n".join(outputs))


def test_the_data_stays_small():
    def megabytes(folder):
        return sum(file.stat().st_size for file in (ROOT / folder).rglob("*")) / 1e6

    assert megabytes("data/paper") < 25 and megabytes("data") < 45


def test_a_missing_extra_gives_the_command():
    with pytest.raises(ImportError, match=r'pip install "\.\[dask\]"'):
        optional("not_installed.client", "dask")
