"""A notebook's surroundings: its studies, a place for its files, and the check of its findings."""

import io
import json
import re
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython import display
from matplotlib.figure import Figure
from PIL import Image
from PIL.PngImagePlugin import PngInfo

from adaw._core.checks import Fields
from adaw._shared.files import file_name, write_atomic
from adaw._shared.progress import say
from adaw._shared.resources import is_clone, project
from adaw.study.results import MANIFEST, Results

PLOTLY = "application/vnd.plotly.v1+json"
DPI = 160
SHOWN_DPI = 110  # a figure as wide as a page then fits a laptop's pane
STYLE = {
    "figure.constrained_layout.use": True,
    "font.size": 8,
    "axes.titlesize": 8,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "figure.titlesize": 9,
    "axes.formatter.min_exponent": 5,  # ordinary numbers on a logarithmic axis
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "pdf.fonttype": 42,
}


class Page:
    """Where a notebook reads and writes. Making one also sets the style of figures and frames.

    Parameters
    ----------
    root : str, optional
        One folder for both of the next.
    data : str, optional
        The folder to read: a study's, or one that holds studies. By default it is the nearest
        above the notebook, or else the project's.
    out : str, optional
        The folder that gets figures/. By default it is build/notebooks, and so it is in the place
        of a clone, whose figures only `adaw reproduce` writes.

    Attributes
    ----------
    data : Path
        The folder that is read.
    out : Path
        The folder that is written.
    figures : Path
        The folder figures/ in that.
    """

    def __init__(self, root: str = "", *, data: str = "", out: str = "") -> None:
        above = [Path.cwd(), *Path.cwd().parents]
        found = (p for p in above if (p / MANIFEST).exists() or (p / "data" / "paper").is_dir())
        self.data = Path(data or root or next(found, project())).expanduser().resolve()
        if (self.data / "data").is_dir() and not (self.data / MANIFEST).exists():
            self.data /= "data"
        self.out = Path(out or root).expanduser().resolve()
        if not (out or root) or is_clone(self.out):
            home = next(filter(is_clone, [self.out, *above]), Path.cwd())
            self.out = home / "build" / "notebooks"
            if out or root:
                say(f"A clone's figures are left alone. These go to {self.out}.")
        self.figures = self.out / "figures"
        self._opened: dict[str, Results] = {}
        mpl.style.use(["default", STYLE])
        pd.set_option("display.float_format", "{:.4g}".format)
        np.set_printoptions(legacy="1.25", precision=4)  # a number shows without its type
        pd.set_option("display.max_rows", 100)
        pd.set_option("display.max_colwidth", None)

    def study(self, name: str = "paper", n_runs: int = 0) -> Results:
        """Open the study of that name in `data`, or `data` itself if that is a study.

        Parameters
        ----------
        name : str, default "paper"
            The study's folder in `data`.
        n_runs : int, default 0
            Keep only that many of each cell's runs, or all for 0.

        Returns
        -------
        Results
        """
        self._opened[name] = Results(self.folder(name)).first(n_runs)
        return self._opened[name]

    def folder(self, name: str) -> Path:
        """Where a study is, or would be: in `data` if that holds studies, and else `data` itself.

        Parameters
        ----------
        name : str
            The study's name.

        Returns
        -------
        Path
        """
        holds_studies = (self.data / name).is_dir() or any(self.data.glob(f"*/{MANIFEST}"))
        if holds_studies and not (self.data / MANIFEST).exists():
            return self.data / name
        return self.data

    def stored(self, name: str) -> Path:
        """The path of a file or a study in `data`, or failing that among the project's own.

        Parameters
        ----------
        name : str
            Its name, such as "published-igd.csv".

        Returns
        -------
        Path
        """
        if (self.data / name).exists():
            return self.data / name
        return project() / "data" / name

    def show(
        self,
        figure: Figure,
        name: str | None = None,
        *,
        alt: str,
        source: str = "",
        view: Fields | None = None,
    ) -> None:
        """Show a figure, and close it.

        Parameters
        ----------
        figure : matplotlib.figure.Figure
            What to show.
        name : str, optional
            If given, it is also saved under figures/, as NAME.png and NAME.pdf.
        alt : str
            What it shows, for those who cannot see it.
        source : str, optional
            Where its numbers come from, for those files. By default, the studies opened so far.
        view : dict, optional
            A Plotly figure, for the viewers that can show one in its place.
        """
        sources = [source] if source else [results.source for results in self._opened.values()]
        source = "; ".join(sources) or "adaw, no stored study"
        if not source.startswith("adaw"):
            source = f"adaw, {source}"
        raw = io.BytesIO()
        figure.savefig(raw, format="tiff", dpi=DPI)
        image = Image.open(raw).convert("RGB")
        if name:
            folder, _, stem = name.partition("/")
            path = self.figures / file_name(folder)
            if stem:  # it may be a user's name for a problem
                path /= file_name(stem)
            pdf = io.BytesIO()
            figure.set_layout_engine("none")
            about = {"CreationDate": None, "Subject": source}
            figure.savefig(pdf, format="pdf", dpi=300, metadata=about)
            write_atomic(f"{path}.png", _png(image, source, 256))
            write_atomic(f"{path}.pdf", pdf.getvalue())
        plt.close(figure)
        png = _png(image, source, 128)  # GitHub previews a notebook only up to 2 MB
        data: Fields = {"image/png": b64encode(png).decode(), "text/plain": alt}
        if view:
            data[PLOTLY] = view
        shown = {"width": image.width * SHOWN_DPI // DPI, "alt": alt}
        display.display(data, metadata={"image/png": shown}, raw=True)

    def numbers(self, name: str, values: Mapping[str, Any]) -> None:
        """Write the numbers that the article quotes to figures/numbers/NAME.json.

        Parameters
        ----------
        name : str
            The file's name, without its suffix.
        values : mapping
            They may be nested in dicts, and may be frames, which become lists of rows.
        """
        text = json.dumps(_plain(values), indent=1, ensure_ascii=False)
        write_atomic(self.figures / "numbers" / f"{name}.json", text + "\n")

    def check(self, findings: Mapping[str, Callable[[], Any]]) -> None:
        """List the notebook's sentences that these runs do not bear out, and say where files went.

        Parameters
        ----------
        findings : mapping
            Each sentence, with a function that tests it. One that lacks its runs does not hold.
        """
        lapsed = [sentence for sentence, test in findings.items() if not _holds(test)]
        if lapsed:
            print("The words above describe the stored runs. With these runs and parameters,")
            print("the following do not hold, or cannot be tested:", *lapsed, sep="\n- ")
        elif findings:
            print("Every finding holds.")
        print(f"The figures and tables are in {self.figures}")


def _holds(test: Callable[[], Any]) -> bool:
    try:
        return bool(test())
    except (LookupError, ValueError, NameError, AttributeError, TypeError, ArithmeticError):
        return False


def _png(image: Image.Image, source: str, colours: int) -> bytes:
    # A round of k-means moves each colour to the mean of its pixels, so a pale band keeps its hue.
    one_round = image.width * image.height
    reduced = image.quantize(colours - 1, Image.Quantize.MAXCOVERAGE, kmeans=one_round)
    palette = reduced.getpalette() or []
    reduced.putpalette([*palette, 255, 255, 255])  # that mean may tint the paper
    is_white = np.asarray(image).min(axis=2) == 255
    reduced.paste(len(palette) // 3, mask=Image.fromarray(is_white))
    about = PngInfo()
    about.add_text("Description", source)
    png = io.BytesIO()
    reduced.save(png, "png", optimize=True, pnginfo=about)
    return png.getvalue()


def _plain(value: Any) -> Any:
    """A value as JSON can hold it, with no more digits than every platform agrees on."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping | pd.Series):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return None if pd.isna(value) else float(f"{value:.6g}")
    return value


def as_names(given: str | Iterable[str]) -> list[str]:
    """A notebook's parameter that lists names. On papermill's command line it is one text.

    Parameters
    ----------
    given : str or iterable of str
        Such as "adaw,adaw[period=0.1]".

    Returns
    -------
    list of str
    """
    if isinstance(given, str):
        return re.findall(r"[^\s,\[\]()\"']+(?:\[[^]]*])?", given)
    return list(given)
