"""The article is the one that its words and the notebooks' files give today."""

import re

import typst

from adaw._shared.resources import project

DOCS = project() / "docs"


def test_the_pdf_is_not_stale():
    pdf, warnings = typst.compile_with_warnings(
        DOCS / "article.typ", root=project(), timestamp=0, ignore_system_fonts=True
    )
    assert warnings == []
    is_current = pdf == (DOCS / "article.pdf").read_bytes()
    assert is_current, "run `make reproduce`"
    assert 8 <= len(re.findall(rb"/Type ?/Page\b", pdf)) <= 12


def test_every_reference_is_cited():
    entries = re.findall(r"(?m)^@\w+\{(\w+),", (DOCS / "article.bib").read_text("utf-8"))
    cited = re.findall(r"@(\w+)", (DOCS / "article.typ").read_text("utf-8"))
    assert len(entries) > 20 and set(entries) <= set(cited)
