"""The book is whole, described and usable offline. The tests in browser/ try it in Chromium."""

import inspect
import pkgutil
import re
from base64 import b64decode
from dataclasses import fields
from io import BytesIO
from urllib.parse import unquote, urlsplit

import matplotlib.pyplot as plt
import numpy as np
import pytest
import seaborn as sns
from book import ROOT, build_book, pages_of
from bs4 import BeautifulSoup
from PIL import Image

import adaw
import adaw.report

pytestmark = pytest.mark.xdist_group("book")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build_book(tmp_path_factory.mktemp("book"))


@pytest.fixture(scope="module")
def site(built):
    return built[0]


@pytest.fixture(scope="module")
def pages(site):
    return {file: BeautifulSoup(file.read_text("utf-8"), "html.parser") for file in pages_of(site)}


@pytest.fixture(scope="module")
def reference(site, pages):
    """The description of each thing in the API reference, by its full name."""
    terms = pages[site / "docs" / "reference.html"].select("dl.py > dt[id]")
    return {term["id"]: term.find_next_sibling("dd") for term in terms}


def entries(description):
    """The text of each parameter and attribute, by its name."""
    names = description.select(":scope > .field-list > dd p > strong:first-child")
    return {name.text: name.parent.text for name in names}


def test_it_builds_without_a_warning(built):
    assert built[1].splitlines() == []


def test_it_has_every_notebook_and_page_and_the_article(site, pages):
    sources = [*ROOT.glob("notebooks/**/[!.]*.ipynb"), *ROOT.glob("docs/*.md")]
    sources = [path.relative_to(ROOT) for path in sources if ".ipynb_checkpoints" not in path.parts]
    front = pages[site / "index.html"]
    listed = {link["href"] for link in front.select(".bd-sidebar-primary a[href]")}
    assert {path.with_suffix(".html").as_posix() for path in sources} - listed == set()
    assert front.select('a[href$="article.pdf"]')
    assert pages[site / "notebooks" / "01-how-adaw-works.html"].select("math")


def test_it_has_no_dead_link_and_needs_no_network(pages):
    ids = {file: {"", *(tag["id"] for tag in page(id=True))} for file, page in pages.items()}
    faults = []
    for file, page in pages.items():
        for tag in page.select("[href], [src]"):
            link = urlsplit(tag.get("href", tag.get("src")))
            if link.scheme:
                is_sound = tag.name == "a" or link.scheme == "data"
            else:
                target = (file.parent / unquote(link.path)).resolve() if link.path else file
                is_sound = target.is_file() and link.fragment in ids.get(target, [""])
            if not is_sound:
                faults.append(f"{file.name}: {link.geturl()}")
    assert faults == []


def test_every_picture_has_a_description(pages):
    """Left alone, Sphinx gives a picture its file's name, and matplotlib its size."""
    found = [
        (file.name, picture.get("alt", ""))
        for file, page in pages.items()
        for picture in page.select("article img")
    ]
    assert len(found) > 30
    assert [(name, alt) for name, alt in found if len(alt.split()) < 3 or alt[0] == "<"] == []


def test_a_shown_picture_keeps_its_pale_bands_and_its_white(monkeypatch, tmp_path):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda data, **_: shown.append(data))
    page = adaw.report.Page(data=ROOT / "data", out=tmp_path)
    rows = adaw.report.traces(page.study("convergence")).query("problem == 'SDTLZ2'")
    figure, ax = plt.subplots()
    sns.lineplot(rows, x="evaluations", y="igd", hue="algorithm", errorbar=("pi", 50), ax=ax)
    page.show(figure, "bands", alt="Lines in pale bands")
    reduced = Image.open(BytesIO(b64decode(shown[0]["image/png"]))).convert("RGB")
    figure.savefig(whole := BytesIO(), format="png", dpi=reduced.width / figure.get_figwidth())
    pixels = np.asarray(Image.open(whole).convert("RGB"), int)
    error = np.abs(np.asarray(reduced) - pixels).max(axis=2)
    darkest = pixels.min(axis=2)
    assert error[darkest == 255].max() == 0
    assert error[(darkest > 190) & (darkest < 255)].mean() < 6


def test_the_reference_has_every_public_name(reference):
    public = [f"adaw.{name}" for name in adaw.__all__ if callable(getattr(adaw, name))]
    public += [f"adaw.report.{name}" for name in adaw.report.__all__]
    assert [name for name in public if name not in reference] == []


def test_no_entry_of_the_reference_is_for_several_names(reference):
    """Sphinx reads "X, F, V : ndarray" as one attribute V, of the type "X, F"."""
    shared = []
    for name in reference:
        text = inspect.getdoc(pkgutil.resolve_name(name)) or ""
        shared += [f"{name}: {names}" for names in re.findall(r"(?m)^\w+(?:, \w+)+(?= :|$)", text)]
    assert shared == []
    assert "violation" in entries(reference["adaw.Result"])["V"]


def test_an_algorithm_takes_keywords_and_each_has_an_entry(reference):
    description = reference["adaw.AdaW"]
    assert "adaw.AdaW(**parameters)" in description.find_previous_sibling("dt").text
    assert set(entries(description)) == {field.name for field in fields(adaw.AdaW)}
