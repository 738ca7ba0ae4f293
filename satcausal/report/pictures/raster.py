"""PNG and PDF, through matplotlib from the `pictures` extra."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from satcausal.report.content.caveats import Export
from satcausal.report.pictures.pens import Pen
from satcausal.report.pictures.scene import Scene
from satcausal.report.pictures.shapes import CIRCLE_RADIUS, FONT_SIZE, SIGN_RADIUS, TAG_SIZE, Stroke

_POINTS_PER_INCH = 72
_MOST_PIXELS = 12_000
"""Along one side."""


def render(scene: Scene, image_format: str) -> Export[bytes]:
    figure = Figure(figsize=_xy(scene.size / _POINTS_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1))
    far = scene.origin + scene.size
    axes.set(xlim=(scene.origin.real, far.real), ylim=(far.imag, scene.origin.imag))
    axes.set_axis_off()
    for corner, size in scene.bands:
        axes.add_patch(Rectangle(_xy(corner), *_xy(size), fc="#f3f5f8"))
    for box in scene.boxes:
        fill, radius, pen = box.style
        shape = f"round,pad=0,rounding_size={radius}"
        axes.add_patch(FancyBboxPatch(_xy(box.corner), *_xy(box.size), shape, fc=fill, **_outline(pen)))
        axes.text(
            *_xy(box.label_centre),
            box.label,
            ha="center",
            va="center",
            fontsize=FONT_SIZE - 1,
            parse_math=False,
        )
        axes.text(
            *_xy(box.tag_centre),
            box.tags[0],
            ha="center",
            va="center",
            fontsize=TAG_SIZE - 1,
            color="#7a4b00",
            parse_math=False,
        )
    for drawn in scene.drawn:
        for stroke in drawn.strokes:
            _draw(axes, stroke)
    for stroke in scene.legend.strokes:
        _draw(axes, stroke, scene.legend_corner)
    for point, text in scene.legend.texts:
        axes.text(
            *_xy(scene.legend_corner + point),
            text,
            va="center",
            fontsize=FONT_SIZE - 3,
            color="#444",
            parse_math=False,
        )
    stream = io.BytesIO()
    scale = min(2, _MOST_PIXELS / max(_xy(scene.size)))
    with warnings.catch_warnings(record=True, action="always") as caught:
        figure.savefig(stream, format=image_format, dpi=scale * _POINTS_PER_INCH)
    lacks_letters = any("Glyph" in str(each.message) for each in caught)
    caveat = "has boxes for letters that matplotlib's font lacks. An .svg or .html file shows them."
    return Export(stream.getvalue(), [caveat] * lacks_letters)


def _draw(axes: Axes, stroke: Stroke, shift: complex = 0) -> None:
    def placed(points: Iterable[complex]) -> list[tuple[float, float]]:
        return [_xy(point + shift) for point in points]

    pen, curve = stroke.pen, placed(stroke.curve())
    path = Path(curve, [Path.MOVETO, *[Path.CURVE4] * (len(curve) - 1)])
    axes.add_patch(PathPatch(path, fill=False, **_outline(pen)))
    for head in stroke.arrowheads():
        fill, outline = ("white", 1.2) if pen.is_hollow else (pen.colour, 0)
        axes.add_patch(Polygon(placed(head), fc=fill, ec=pen.colour, linewidth=outline, joinstyle="round"))
    for centre in placed(stroke.circles()):
        axes.add_patch(Circle(centre, CIRCLE_RADIUS, fc="white", ec=pen.colour, linewidth=1.3))
    if stroke.sign:
        axes.add_patch(Circle(_xy(stroke.middle + shift), SIGN_RADIUS, fc="white", ec="#333", linewidth=1))
    if stroke.lags:
        backing = {"fc": "white", "ec": "none", "pad": 0}
        x, y = _xy(stroke.lags_centre + shift)
        axes.text(x, y, stroke.lags, ha="center", va="center", fontsize=TAG_SIZE + 1, bbox=backing)
    for bar in stroke.sign_bars():
        axes.add_patch(PathPatch(Path(placed(bar)), ec="#111", linewidth=1.6))


def _outline(pen: Pen) -> dict[str, Any]:
    dashes = (0, [length / pen.width for length in pen.dashes]) if pen.dashes else "-"
    return {"ec": pen.colour, "linewidth": pen.width, "linestyle": dashes}


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag
