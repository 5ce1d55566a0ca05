"""What a notebook needs: its studies, a place for its figures, and ways to show things."""

import io
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import pandas as pd
from IPython import display
from matplotlib.figure import Figure
from PIL import Image

from adaw.files import write_atomic
from adaw.report.tables import markdown
from adaw.resources import project
from adaw.study.results import MANIFEST, Results

STYLE = {
    **{"figure.constrained_layout.use": True, "font.size": 9, "axes.titlesize": 9.5},
    **{"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False},
    **{"grid.color": "#e6e6e6", "grid.linewidth": 0.6, "pdf.fonttype": 42},
}


class Page:
    """A notebook's surroundings.

    `root` is a study's folder, or a folder with data/ and figures/. By default it is the nearest
    such folder above the notebook, so that JupyterLab and papermill find the same one.
    """

    def __init__(self, root: str = "") -> None:
        above = [Path.cwd(), *Path.cwd().parents]
        found = (p for p in above if (p / MANIFEST).exists() or (p / "data" / "paper").is_dir())
        self.root = Path(root) if root else next(found, project())
        self.figures = self.root / "figures"
        mpl.style.use(["default", STYLE])

    def study(self, name: str = "paper") -> Results:
        """The study in data/ of that name, or the root itself if that is a study."""
        return Results(self.root if (self.root / MANIFEST).exists() else self.root / "data" / name)

    def show(self, figure: Figure, name: str | None = None) -> None:
        """Show a figure. With a name, also save it as PNG and PDF under figures/."""
        png = io.BytesIO()
        image = rendered(figure, dpi=150)
        image.save(png, format="png")
        if name:
            pdf = io.BytesIO()
            figure.set_layout_engine("none")
            figure.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
            write_atomic(self.figures / f"{name}.png", png.getvalue())
            write_atomic(self.figures / f"{name}.pdf", pdf.getvalue())
        plt.close(figure)
        display.display(display.Image(png.getvalue(), width=image.width * 2 // 3))

    def say(self, text: str) -> None:
        """Show Markdown: a sentence with computed numbers in it, or a table."""
        display.display(display.Markdown(text))

    def table(self, frame: pd.DataFrame, digits: int = 3) -> None:
        self.say(markdown(frame, digits))


def rendered(figure: Figure, dpi: int) -> Image.Image:
    """The figure in 256 colours, which takes a third of the space."""
    raw = io.BytesIO()
    figure.savefig(raw, format="tiff", dpi=dpi)
    return Image.open(raw).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
