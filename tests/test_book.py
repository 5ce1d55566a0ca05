"""The article and the book: up to date, whole, and usable offline. browser.py tries a browser."""

import json
import re
from base64 import b64decode
from urllib.parse import unquote, urlsplit

import nbformat
import numpy as np
import pytest
from adaw._commands.workflows import NOTEBOOKS
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import adaw
from adaw._shared.resources import project
from adaw.report import _views as views
from adaw.report._notebooks import execute
from adaw.report._site import build_site

ROOT = project()


def test_the_article_is_that_of_the_stored_runs(tmp_path):
    def digest(pdf):
        return re.search(rb"inputs-\w{16}", pdf)[0]

    notebook = ROOT / "notebooks" / "appendix/article.ipynb"
    files = execute(notebook, tmp_path / notebook.name, data=ROOT / "data", out=tmp_path)
    stored = (ROOT / "docs" / "article.pdf").read_bytes()
    assert digest(stored) == digest(files["docs/article.pdf"]), "run `make reproduce`"
    pages = re.findall(rb"/Type ?/Page\b", (ROOT / "docs" / "article.pdf").read_bytes())
    assert 8 <= len(pages) <= 12


def test_the_book_has_no_dead_link_and_needs_no_network(tmp_path, capfd):
    build_site(ROOT / "notebooks", tmp_path)
    assert "WARNING" not in capfd.readouterr().err
    files = [file for file in tmp_path.rglob("*.html") if "_static" not in file.parts]
    pages = {file: BeautifulSoup(file.read_text("utf-8"), "html.parser") for file in files}
    ids = {file: {"", *(tag["id"] for tag in page(id=True))} for file, page in pages.items()}
    assert {file.stem for file in files} >= {*NOTEBOOKS, "index", "reference", "search", "studies"}
    for file, page in pages.items():
        for tag in page.select("[href], [src]"):
            link = urlsplit(tag.get("href", tag.get("src")))
            if link.scheme:
                assert tag.name == "a" or link.scheme == "data", (file, link)
                continue
            target = (file.parent / unquote(link.path)).resolve() if link.path else file
            assert target.is_file() and link.fragment in ids.get(target, [""]), (file, link)
    assert pages[tmp_path / "index.html"].select('a[href$="article.pdf"]')
    assert pages[tmp_path / "01-how-adaw-works.html"].select("math, .plotly-graph-div")
    assert pages[tmp_path / "04-igd-table.html"].select("details.hide .cell_input")
    assert set(adaw.__all__) - {name[5:] for name in ids[tmp_path / "reference.html"]} == {
        *("ALGORITHMS", "PROBLEMS", "__version__", "parts")
    }


def test_any_folder_of_notebooks_keeps_its_html_and_svg(tmp_path):
    svg = '<svg xmlns="http://www.w3.org/2000/svg"><circle r="17"/></svg>'
    outputs = [
        new_output("display_data", {kind: text})
        for kind, text in {"text/html": "<b>bold</b>", "image/svg+xml": svg}.items()
    ]
    nbformat.write(
        new_notebook(cells=[new_code_cell("1", outputs=outputs)]), tmp_path / "a b.ipynb"
    )
    nbformat.write(new_notebook(cells=[new_markdown_cell("# Two")]), tmp_path / "two.ipynb")
    index = build_site(tmp_path, tmp_path / "site")
    assert "a%20b.html" in index.read_text("utf-8")
    assert "<b>bold</b>" in index.with_name("a b.html").read_text("utf-8")
    assert [file.read_text() for file in index.parent.glob("_images/*.svg")] == [svg]


def columns(arguments, keys, trace):
    return np.column_stack(
        [np.frombuffer(b64decode(arguments[k][trace]["bdata"]), "<f4") for k in keys]
    )


def test_the_slider_shows_each_snapshot_and_what_an_update_changed():
    history = adaw.minimize("IDTLZ2", seed=1, history=[14, 15, 16]).history
    steps = views.run_view(history, adaw.get_problem("IDTLZ2").front())["layout"]["sliders"][0][
        "steps"
    ]
    shown = [step["args"][0] for step in steps]
    added, deleted = ([len(columns(each, "abc", trace)) for each in shown] for trace in (3, 4))
    assert added == deleted and added[0] == added[2] == 0 < added[1]
    assert np.allclose(columns(shown[1], "xyz", 0), history[1].archive.F)
    assert np.allclose(columns(shown[1], "xyz", 1), history[1].population.F)


@pytest.mark.parametrize("problem", ["ZDT3", "DTLZ5", "DTLZ2-10"])
def test_a_menu_shows_the_median_runs(problem):
    paper = adaw.open_study(ROOT / "data" / "paper")
    (button,) = views.sets_view(paper, [problem])["layout"]["updatemenus"][0]["buttons"]
    wanted = paper.median_run(problem, "adaw")[0].F[:, -3:]
    assert np.allclose(columns(button["args"][0], "xyz", 5)[:, : wanted.shape[1]], wanted)


def test_the_views_are_light_and_have_still_pictures():
    notebooks = (nbformat.read(path, 4) for path in ROOT.glob("notebooks/*.ipynb"))
    outputs = (out for nb in notebooks for cell in nb.cells for out in cell.get("outputs", []))
    found = [out.data for out in outputs if views.MIME_TYPE in out.get("data", {})]
    assert len(found) == 2 and all("image/png" in data for data in found)
    assert len(json.dumps(found, indent=1)) < 1.8e6
