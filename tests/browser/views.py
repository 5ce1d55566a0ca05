"""What a view holds, and what a reader sees of it."""

import re
from io import BytesIO

import nbformat
import numpy as np
from book import PLOTLY, ROOT
from PIL import Image, ImageColor
from playwright.sync_api import expect

import adaw
from adaw.report import BLUE

RUN = "01-how-adaw-works"
PICKER = "03-solution-sets"
DESKTOP = 1366
PHONE = 360

# Plotly has no public way to ask for the points and ranges that it has drawn.
DRAWN = """plot => {
    const trace = plot._fullData.findLast(each => each.visible === true);
    const is_flat = trace.type === "scatter";
    const keys = is_flat ? ["x", "y"] : ["x", "y", "z"];
    const axes = is_flat ? plot._fullLayout : plot._fullLayout.scene;
    return [keys.map(key => [...trace[key]]), keys.map(key => axes[key + "axis"].range)];
}"""


def stored_view(name):
    """A notebook's cell with the view, and its Plotly figure."""
    for cell in nbformat.read(ROOT / "notebooks" / f"{name}.ipynb", 4).cells:
        for output in cell.get("outputs", []):
            if PLOTLY in output.get("data", {}):
                return cell, output.data[PLOTLY]
    raise LookupError(f"{name} has no view.")


def generations():
    _, figure = stored_view(RUN)
    return [frame["name"] for frame in figure["frames"]]


def any_of(names):
    """Matches a text that ends with one of these generations."""
    return re.compile(rf"\b({'|'.join(names)})$")


def solutions_seen(part):
    """A mask of the pixels that have the colour of solutions, in a screenshot of this part."""
    pixels = np.asarray(Image.open(BytesIO(part.screenshot())).convert("RGB"), int)
    return np.abs(pixels - ImageColor.getrgb(BLUE)).max(axis=2) < 25


def check_uncropped(scene):
    """The solutions are drawn, and keep clear of the scene's edges."""
    seen = solutions_seen(scene)
    assert seen.sum() > 200
    assert seen[8:-8, 8:-8].sum() == seen.sum()


def check_picked(plot, problem, algorithm):
    """The picker shows the median run's score, and every one of its solutions."""
    run, score = adaw.open_study(ROOT / "data" / "paper").median_run(problem, algorithm)
    expect(plot.locator(".legend")).to_contain_text(f"IGD {score:.4g}")
    expect(plot.locator(".legend")).to_contain_text(f"{len(run.F)} solutions")
    is_flat = run.F.shape[1] == 2
    expect(plot.locator(".scatterlayer .trace:last-child .point")).to_have_count(
        len(run.F) if is_flat else 0
    )
    expect(plot.locator("#scene canvas")).to_have_count(0 if is_flat else 1)

    points, (low, high) = map(np.transpose, plot.evaluate(DRAWN))
    assert np.allclose(points, run.F[:, -3:], atol=1e-6)
    assert (low <= points).all() and (points <= high).all()
    if not is_flat:
        check_uncropped(plot.locator("#scene canvas"))
