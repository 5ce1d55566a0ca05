"""The project as an artefact: its docs, pins, citation and data."""

import re
import tomllib

import pytest
import yaml
from helpers import run_examples
from packaging.requirements import Requirement

import adaw
from adaw._commands.reproduce import NOTEBOOKS, STUDIES
from adaw._core.checks import optional
from adaw._shared.resources import project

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
    assert {*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("notebooks/appendix/*.ipynb")} == {
        ROOT / "notebooks" / f"{name}.ipynb" for name in NOTEBOOKS
    }


def test_the_data_stays_small():
    def megabytes(folder):
        return sum(file.stat().st_size for file in (ROOT / folder).rglob("*")) / 1e6

    assert megabytes("data/paper") < 25 and megabytes("data") < 60


def test_a_missing_extra_gives_the_command():
    with pytest.raises(ImportError, match=r'pip install "\.\[dask\]"'):
        optional("not_installed.client", "dask")
