"""Executed notebooks as a book that works offline, built by Sphinx."""

import io
import re
import shutil
import tempfile
from importlib.resources import files
from pathlib import Path
from typing import Any

import nbformat

from adaw._core.checks import optional
from adaw._core.version import __version__
from adaw._shared.files import write_atomic
from adaw._shared.resources import is_clone
from adaw.report._page import PLOTLY as MIME_TYPE

HERE = Path(__file__).parent
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")  # the file in a relative link
SCORE = re.compile(r"\d\.\d+E-\d+")  # a browser would break the line at its minus
OPTIONS = {
    "project": "adaw",
    "html_title": f"adaw {__version__}",
    "author": "the adaw contributors",
    "extensions": ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", __name__],
    "html_theme": "sphinx_book_theme",
    "html_theme_options": {
        "use_download_button": False,
        "use_fullscreen_button": False,
        "navbar_persistent": [],  # a second search box
    },
    "html_context": {"default_mode": "light"},
    "html_static_path": ["_static"],
    "html_css_files": ["book.css"],
    "html_show_copyright": False,
    "html_show_search_summary": False,  # it would fetch pages, which a browser forbids in a folder
    "html_copy_source": False,
    "html_use_index": False,
    "html_math_renderer": "mathml",
    "myst_enable_extensions": ["dollarmath"],
    "myst_heading_anchors": 3,
    "nb_code_prompt_show": "Show the code",
    "nb_code_prompt_hide": "Hide the code",
    "nb_execution_mode": "off",
    "nb_render_markdown_format": "myst",
    "autodoc_typehints": "none",
    "napoleon_use_ivar": True,
    "default_role": "literal",
}


def build_site(notebooks: Path, out: Path) -> Path:
    """Write a page for each notebook in a folder, and return the front page.

    A clone's notebooks come with its README, manual, reference and article.
    """
    sphinx = optional("sphinx.application", "site")
    optional("myst_nb", "site")
    found = sorted(notebooks.glob("*.ipynb"))
    if not found:
        raise ValueError(f"{notebooks} holds no notebook.")
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        shutil.copytree(HERE / "static", source / "_static")
        root = notebooks.resolve().parent
        if is_clone(root) and notebooks.resolve().name == "notebooks":
            _add_manual(root, source)
        elif not (notebooks / "index.ipynb").exists():
            pages = "\n".join(path.stem for path in found)
            write_atomic(source / "index.md", f"# Notebooks\n\n```{{toctree}}\n{pages}\n```\n")
        for path in found:
            _add_notebook(path, source)
        with optional("sphinx.util.docutils", "site").docutils_namespace():
            places = source, None, Path(scratch, "html"), Path(scratch, "doctrees")
            sphinx.Sphinx(*places, "html", dict(OPTIONS), status=io.StringIO()).build()
        shutil.copytree(Path(scratch, "html"), out, dirs_exist_ok=True)
    return out / "index.html"


def _add_manual(root: Path, source: Path) -> None:
    """The README is the front page. Each file that a page links to comes along."""
    for path in [root / "README.md", root / "data" / "README.md", *root.glob("docs/*.md")]:
        text = path.read_text("utf-8")
        for link in LINK.findall(text):
            target = (path.parent / link).resolve()
            if target.is_file() and target.suffix not in (".md", ".ipynb"):
                write_atomic(source / target.relative_to(root), target.read_bytes())
        text = re.sub(r"(\]\((?:\.\./)?)notebooks/", r"\1", text)  # they stand at the top
        write_atomic(source / path.relative_to(root), text)
    shutil.copy(root / "docs" / "book" / "reference.rst", source)
    front = (source / "README.md").rename(source / "index.md")
    contents = (root / "docs" / "book" / "contents.md").read_text("utf-8")
    write_atomic(front, f"{front.read_text('utf-8')}\n{contents}")


def _add_notebook(path: Path, source: Path) -> None:
    """A copy with a title, and with each picture to turn as HTML."""
    notebook = nbformat.read(path, as_version=4)
    texts = [cell for cell in notebook.cells if cell.cell_type == "markdown"]
    if not (texts and texts[0].source.startswith("# ")):
        notebook.cells.insert(0, nbformat.v4.new_markdown_cell(f"# {path.stem}"))
    for cell in texts:
        cell.source = cell.source.replace("](../docs/", "](docs/")
        for link in LINK.findall(cell.source):  # a picture beside the notebook
            if (path.parent / link).is_file() and ".." not in link and not link.endswith(".ipynb"):
                write_atomic(source / link.lstrip("/"), (path.parent / link).read_bytes())
    for output in (output for cell in notebook.cells for output in cell.get("outputs", [])):
        data = output.get("data", {})
        if "text/markdown" in data:
            data["text/markdown"] = SCORE.sub(
                r'<span class="score">\g<0></span>', data["text/markdown"]
            )
        if figure := data.pop(MIME_TYPE, None):
            script = "_static/plotly.min.js"
            data["text/html"] = optional("plotly.io", "site").to_html(
                figure, figure.get("config"), False, script, full_html=False, validate=False
            )
            write_atomic(
                source / script, (files("plotly") / "package_data/plotly.min.js").read_bytes()
            )
    write_atomic(source / path.name, nbformat.writes(notebook))


def setup(app: Any) -> None:
    """As a Sphinx extension, set formulas as MathML, which needs no script."""
    convert = optional("latex2mathml.converter", "site").convert
    skip = optional("docutils.nodes", "site").SkipNode

    def visit(writer: Any, node: Any) -> None:
        display = "block" if node.tagname == "math_block" else "inline"
        writer.body.append(convert(node.astext(), display=display))
        raise skip

    app.add_html_math_renderer("mathml", (visit, None), (visit, None))
