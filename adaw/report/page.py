"""What a notebook needs: its studies, a place for its figures, and ways to show things."""

import io
import re
import sys
from base64 import b64encode
from collections.abc import Iterable
from hashlib import sha256
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import display
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from adaw.checks import Fields
from adaw.files import write_atomic
from adaw.report.tables import markdown, markdown_text
from adaw.report.views import MIME_TYPE
from adaw.resources import is_clone, project
from adaw.study.results import MANIFEST, Results

STYLE = {
    "figure.constrained_layout.use": True,
    "font.size": 8,
    "axes.titlesize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "figure.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "pdf.fonttype": 42,
}


class Page:
    """A notebook's surroundings.

    `data` is the folder read: a study's, or one that holds studies. By default it is the nearest
    above the notebook, or else the project's. `out` is the folder that gets figures/; by default,
    and in place of a clone, whose figures only `adaw reproduce` writes, it is build/notebooks.
    `root` is both at once.
    """

    def __init__(self, root: str = "", *, data: str = "", out: str = "") -> None:
        above = [Path.cwd(), *Path.cwd().parents]
        found = (p for p in above if (p / MANIFEST).exists() or (p / "data" / "paper").is_dir())
        self.root = Path(data or root).expanduser() if data or root else next(found, project())
        nested = (self.root / "data").is_dir() and not (self.root / MANIFEST).exists()
        self.data = self.root / "data" if nested else self.root
        target = Path(out or root).expanduser().resolve()
        if not (out or root) or is_clone(target):
            target = next(filter(is_clone, [target, *above]), Path.cwd()) / "build" / "notebooks"
            if out or root:
                print(f"A clone's figures are left alone. These go to {target}.", file=sys.stderr)
        self.figures = target / "figures"
        self._opened: dict[str, Results] = {}
        mpl.style.use(["default", STYLE])

    def study(self, name: str = "paper", n_runs: int = 0) -> Results:
        """The study of that name in `data`, or `data` itself if that is a study.

        Unless `n_runs` is 0, it has only that many of each cell's runs.
        """
        folder = self.data if (self.data / MANIFEST).exists() else self.data / name
        self._opened[name] = Results(folder).first(n_runs)
        return self._opened[name]

    def show(
        self, figure: Figure, name: str | None = None, source: str = "", view: Fields | None = None
    ) -> None:
        """Show a figure. With a name, also save it as PNG and PDF under figures/.

        Their metadata has the `source`: by default, that of the studies opened so far. With a
        `view` from views.py, the figure is only for viewers that cannot show that.
        """
        source = source or "; ".join(results.source for results in self._opened.values())
        about = PngInfo()
        about.add_text("Description", source)
        png = io.BytesIO()
        # With 256 colours it looks the same, at a third of the size.
        image = rendered(figure, dpi=180).quantize(method=Image.Quantize.MAXCOVERAGE)
        image.save(png, format="png", optimize=True, pnginfo=about)
        if name:
            pdf = io.BytesIO()
            figure.set_layout_engine("none")
            figure.savefig(
                pdf, format="pdf", dpi=300, metadata={"CreationDate": None, "Subject": source}
            )
            write_atomic(self.figures / f"{name}.png", png.getvalue())
            write_atomic(self.figures / f"{name}.pdf", pdf.getvalue())
        plt.close(figure)
        data: Fields = {"image/png": b64encode(png.getvalue()).decode(), "text/plain": "<a figure>"}
        if view:
            data[MIME_TYPE] = view
        display.display(data, metadata={"image/png": {"width": image.width * 2 // 3}}, raw=True)

    def say(self, text: str) -> None:
        """Show Markdown: a sentence with computed numbers in it, or a table."""
        display.display(display.Markdown(text))

    def fold(self, summary: str, text: str) -> None:
        """Show Markdown that stays folded until the reader clicks on its summary."""
        self.say(f"<details><summary>{summary}</summary>\n\n{text}\n\n</details>")

    def table(self, frame: pd.DataFrame, digits: int = 3) -> None:
        """Show a frame."""
        self.say(markdown(frame, digits))


def source_of(what: str, *arrays: ArrayLike) -> str:
    """A source for a figure that no study gives: words, with a checksum of the numbers drawn."""
    data = b"".join(np.asarray(array, "<f8").tobytes() for array in arrays)
    return f"adaw, {what}, data checksum {sha256(data).hexdigest()[:16]}"


def as_names(given: str | Iterable[str]) -> list[str]:
    """A parameter that lists names. On papermill's command line, even a JSON list is one text."""
    if isinstance(given, str):
        return re.findall(r"[^\s,\[\]()\"']+(?:\[[^]]*])?", given)
    return list(given)


def listed(names: Iterable[str], empty: str = "none") -> str:
    """Names for a sentence in Markdown: "a, b and c"."""
    *most, last = list(map(markdown_text, names)) or [empty]
    return f"{', '.join(most)} and {last}" if most else last


def rendered(figure: Figure, dpi: int) -> Image.Image:
    """A figure as an image."""
    raw = io.BytesIO()
    figure.savefig(raw, format="tiff", dpi=dpi)
    return Image.open(raw).convert("RGB")
