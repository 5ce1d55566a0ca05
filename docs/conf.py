"""The book: the README, the notebooks as they are stored, the manual and the API reference.

Its source folder is the project's root, so a relative link means the same here as on GitHub.
`make site` runs `sphinx-build -M html . build/book -c docs`.
"""

import html
import json
import re
import shutil
from importlib.resources import files
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import adaw
from adaw.algorithms.base import Algorithm

PLOTLY = "application/vnd.plotly.v1+json"
SCORE = re.compile(r"\d\.\d+E-\d+")

project = "adaw"
author = "the adaw contributors"
release = adaw.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "data/README.md",
    "docs/*.md",
    "docs/reference.rst",
    "notebooks/0*.ipynb",
    "notebooks/appendix/*.ipynb",
]
exclude_patterns = [".*", "build", "dist", "site"]  # not even searched

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # for tables
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"

default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_use_ivar = True

html_title = f"adaw {release}"
html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navbar_persistent": [],  # a second search box
}
html_context = {"default_mode": "light"}
html_static_path = ["_static", str(files("plotly") / "package_data" / "plotly.min.js")]
html_css_files = ["book.css"]
html_js_files = [("tables.js", {"defer": "defer"})]
html_math_renderer = "mathml"
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # it would fetch pages, which a browser forbids in a folder
html_use_index = False
html_domain_indices = False


def prepare_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Give the README the contents, and a notebook's outputs their form for the web."""
    if name == root_doc:
        source[0] += "\n```{eval-rst}\n.. include:: docs/index.rst\n```\n"
    elif name.startswith("notebooks/"):
        notebook = json.loads(source[0])
        for cell in notebook["cells"]:
            for output in cell.get("outputs", []):
                prepare_output(output.get("data", {}))
        source[0] = json.dumps(notebook)


def prepare_output(data: dict[str, Any]) -> None:
    """Keep a score from breaking at its minus, and leave a Plotly figure for views.js to draw."""
    if "text/markdown" in data:
        text = "".join(data["text/markdown"])
        data["text/markdown"] = SCORE.sub(r'<span class="score">\g<0></span>', text)
    if PLOTLY in data:
        figure = json.dumps(data.pop(PLOTLY)).replace("<", r"\u003c")
        about = html.escape("".join(data["text/plain"]))
        still = "".join(data["image/png"]).strip()
        data["text/html"] = (
            f'<div class="view" role="group" aria-label="{about}">'
            f'<img alt="{about}" src="data:image/png;base64,{still}">'
            f'<script type="application/json">{figure}</script>'
            "</div>"
        )


def describe_pictures(app: Sphinx, doctree: nodes.document) -> None:
    """A picture's description is the plain text of its output."""
    for output in doctree.findall(nodes.container):
        if output.get("nb_element") == "mime_bundle":
            forms = {form["mime_type"]: form for form in output.children}
            if "text/plain" in forms:
                for picture in output.findall(nodes.image):
                    picture["alt"] = forms["text/plain"].astext().strip()


def keywords_only(app: Sphinx, what: str, name: str, thing: Any, *_: Any) -> tuple[str, str] | None:
    """An algorithm's `__new__` takes `*arguments` only to refuse them."""
    if what == "class" and issubclass(thing, Algorithm):
        return "(**parameters)", ""
    return None


def load_plotly(app: Sphinx, name: str, template: str, context: dict[str, Any], _: Any) -> None:
    """It is 5 MB, so only a page with a view gets it."""
    if '<div class="view"' in context.get("body", ""):
        app.add_js_file("plotly.min.js", loading_method="defer")
        app.add_js_file("views.js", loading_method="defer")


def write_formula(writer: HTML5Translator, node: nodes.Element) -> None:
    """As MathML, which a browser sets with no script and no download."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def write_index(app: Sphinx, error: Exception | None) -> None:
    """Put the front page where a web server looks for it."""
    if error is None and app.builder.name == "html":
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    """Have Sphinx call the functions above."""
    app.connect("source-read", prepare_page)
    app.connect("doctree-read", describe_pictures)
    app.connect("autodoc-process-signature", keywords_only)
    app.connect("html-page-context", load_plotly)
    app.connect("build-finished", write_index)
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
