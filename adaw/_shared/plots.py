"""Pictures of solution sets: arrays in, axes or a figure out."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib import font_manager
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from adaw._core.checks import Array, Fields, matrix
from adaw._core.geometry import normalised, spans

BLUE = "#0b5a9d"
ORANGE = "#d55e00"
GREEN = "#009e73"
GREY = "#cfcfcf"
VIEWS = [(45, 28), (-20, 24), (-45, 8)]  # azimuth and elevation. The first faces a front squarely.
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")  # mathematics would shrink the digits
REACH = 0.15  # how far shared axes go beyond a front, as a share of its range
PAGE_WIDTH = 6.5  # inches of text on a printed page. No figure is wider, so none needs shrinking.


def plain(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def missing_glyphs(text: str) -> str:
    """The characters that matplotlib's default font would draw as boxes."""
    known = font_manager.get_font(font_manager.findfont("DejaVu Sans")).get_charmap()
    return "".join(dict.fromkeys(char for char in text if ord(char) not in known))


def thinned(F: Array, count: int) -> Array:
    """Up to `count` rows that cover a set, each the farthest from those before it.

    It is plain NumPy, so that a picture compiles nothing.
    """
    columns = np.ascontiguousarray(normalised(F).T)
    gaps = np.full(len(F), np.inf)
    rows = [int(F[:, 0].argmin())]
    while len(rows) < min(count, len(F)):
        gaps = np.minimum(gaps, np.square(columns - columns[:, rows[-1:]]).sum(axis=0))
        rows.append(int(gaps.round(12).argmax()))  # so that ties fall alike on every platform
    return F[rows]


def plot_set(
    F: ArrayLike,
    ax: Any = None,
    *,
    reference: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    marked: Array | None = None,
    limits: Array | None = None,
    scale: bool = False,
    color: str = BLUE,
) -> Any:
    """A set over a grey reference front, with `marked` points in orange.

    Two objectives give a scatter, three a 3-D scatter, and more give parallel coordinates, each
    scaled to its range if `scale`. `limits` holds the lower and the upper ends of the axes.
    """
    points = matrix("The set", F)
    m = points.shape[1]
    front = None if reference is None else matrix("The reference set", reference, m)
    labels = [f"f{j + 1}".translate(SUBSCRIPTS) for j in range(m)]
    if names is not None:
        labels = list(map(plain, names))
    if ax is None:
        figure = plt.figure(figsize=(5.5, 4.5), layout="constrained")
        ax = figure.add_subplot(projection="3d" if m == 3 else None)
    if m > 3 or (m == 3 and ax.name != "3d"):
        _parallel(ax, [front, points, marked], labels, limits, scale, color)
        return ax
    flat: Fields = {"depthshade": False} if m == 3 else {}
    if front is not None:
        ax.scatter(*front.T, s=5, color=GREY, linewidths=0, rasterized=True, zorder=1, **flat)
    shown = points if limits is None else points[_inside(points, limits)]
    inches = ax.get_position().width * ax.figure.get_figwidth()
    area = min(15, 6 * inches)
    if front is not None and len(front) > 200:  # 100 markers along a curve must be smaller
        even = thinned(normalised(front), 100)
        spacing = np.median(KDTree(even).query(even, k=2)[0][:, 1])
        area = np.clip((spacing * inches * 60) ** 2, 5, area)
    ax.scatter(
        *shown.T,
        s=area,
        color=color,
        edgecolors="white",
        linewidths=0.2 * (area > 9),
        zorder=2,
        **flat,
    )
    if marked is not None:
        ax.scatter(*marked.T, s=70, color=ORANGE, marker="D", edgecolors="white", zorder=3, **flat)
    for j, axis in enumerate("xyz"[:m]):
        ax.set(**{f"{axis}label": labels[j]})
        ticks = MaxNLocator(3, steps=[1, 2, 4, 5, 10]) if m == 3 else MaxNLocator(5)
        getattr(ax, f"{axis}axis").set_major_locator(ticks)
        if limits is not None:
            ax.set(**{f"{axis}lim": limits[:, j]})
    if m == 3:
        _style_3d(ax, points if front is None else front, named=names is not None)
    return ax


def _inside(points: Array, limits: Array) -> Array:
    return ((points >= limits[0]) & (points <= limits[1])).all(axis=1)


def _parallel(
    ax: Any, layers: list[Any], labels: list[str], limits: Array | None, scale: bool, color: str
) -> None:
    everything = np.vstack([layer for layer in layers if layer is not None])
    styles = [(GREY, 0.8, 1.0), (color, 0.5, 0.45), (ORANGE, 2.0, 1.0)]
    for layer, (shade, width, alpha) in zip(layers, styles):
        if layer is not None:
            values = normalised(layer, by=everything) if scale else layer
            if len(values) > 2000:
                values = thinned(values, 400)
            lines = np.dstack(np.broadcast_arrays(np.arange(len(labels)), values))
            ax.add_collection(
                LineCollection(
                    list(lines),
                    colors=shade,
                    linewidths=width,
                    alpha=alpha,
                    rasterized=shade == GREY,
                )
            )
    ax.autoscale()
    ax.set(xlim=(0, len(labels) - 1), ylabel="share of the range" if scale else "objective value")
    ax.set_xticks(range(len(labels)), labels)
    if limits is not None:
        ax.set_ylim(limits.min(), limits.max())


def _style_3d(ax: Any, points: Array, *, named: bool) -> None:
    """Face the front from outside, unless that shows it edge on."""

    def area(view: tuple[int, int]) -> float:
        a, e = np.radians(view)
        upward = [-np.sin(e) * np.cos(a), -np.sin(e) * np.sin(a), np.cos(e)]
        screen = [[-np.sin(a), np.cos(a), 0], upward]
        seen = normalised(points) @ np.transpose(screen)
        return float(np.linalg.det(np.cov(seen.T))) if len(points) > 2 else 0.0

    azimuth, elevation = max(VIEWS, key=lambda view: area(view) * (3 if view == VIEWS[0] else 1))
    if isinstance(engine := ax.figure.get_layout_engine(), ConstrainedLayoutEngine):
        engine.set(w_pad=0.22, h_pad=0.06)  # the layout does not see a 3-D axis's label
    ax.computed_zorder = False
    ax.zaxis.label.set_rotation(90 * named)
    ax.set_proj_type("ortho")
    ax.view_init(elevation, azimuth)
    ax.set_box_aspect((1, 1, 0.95), zoom=0.85 if named else 0.96)
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_pane_color((1, 1, 1, 0))
        longest = max(len(f"{tick:g}") for tick in axis.get_majorticklocs())
        room = 1.5 * max(0, longest - 2)  # or the axis would hide a long label's minus sign
        axis.set_tick_params(pad=room - (0 if named else 3))
        axis.labelpad = (3 if named else -6) + room * (1.5 if axis is ax.zaxis else 1)
        axis.set_rotate_label(named)


def shared_limits(sets: Sequence[Array], reference: Array) -> Array:
    """Axes that hold the front and the sets, but stretch only so far beyond the front."""
    everything = np.vstack([reference, *sets])
    span = spans(reference)
    reach = REACH * span
    if reference.shape[1] > 3:  # they share one axis
        span = span.max()
        reach = 0.5 * span
    too_far = everything > reference.max(axis=0) + reach
    high = np.where(too_far, -np.inf, everything).max(axis=0)
    return np.array([everything.min(axis=0) - 0.025 * span, high + 0.025 * span])


def plot_sets(
    sets: Mapping[str, Array | None],
    reference: Array,
    *,
    title: str = "",
    columns: int = 3,
    spare: Callable[[Any], None] | None = None,
) -> Figure:
    """A panel for each titled set, on shared axes. A note counts the points beyond them.

    If the last row has room left, `spare` may draw on the axes that take it.
    """
    m = reference.shape[1]
    if spare is None:
        columns = 2 if len(sets) == 4 else min(columns, len(sets))
    rows = -(-len(sets) // columns)
    limits = shared_limits([F for F in sets.values() if F is not None], reference)
    if m > 3:
        limits = np.array([limits.min(), limits.max()])  # all objectives share one axis
    width = PAGE_WIDTH / max(columns, 2)
    height = 0.3 + width * (0.82 if m == 3 else 0.62)
    figure = plt.figure(figsize=(width * columns, height * rows + 0.2), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    for i, (name, F) in enumerate(sets.items()):
        ax = figure.add_subplot(grid[i], projection="3d" if m == 3 else None)
        if F is None:
            ax.set_axis_off()
            name += "\nno run to show"
        else:
            beyond = np.count_nonzero(~_inside(F, limits))
            own_axis = m > 3 and beyond  # parallel coordinates show whole lines, on their own scale
            plot_set(F, ax, reference=reference, limits=None if own_axis else limits)
            if own_axis:
                name += "\non its own scale"
            elif beyond:
                name += f"\n{beyond} out of view"
        ax.set_title(plain(name), pad=3)
        if m == 2 and i % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
    if spare and len(sets) % columns:
        spare(figure.add_subfigure(grid[-1, len(sets) % columns :]).subplots())
    if title:
        figure.suptitle(plain(title), fontweight="bold")
    return figure
