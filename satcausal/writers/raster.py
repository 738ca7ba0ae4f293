"""PNG and PDF, through matplotlib from the `pictures` extra."""

from __future__ import annotations

import io
from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon

from satcausal.writers.scene import FONT_SIZE, Scene, Stroke

_POINTS_PER_INCH = 72


def render(scene: Scene, image_format: str) -> bytes:
    figure = Figure(figsize=_xy(scene.size / _POINTS_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1))
    far = scene.origin + scene.size
    axes.set(xlim=(scene.origin.real, far.real), ylim=(far.imag, scene.origin.imag))
    axes.set_axis_off()
    for stroke in scene.strokes:
        _draw(axes, stroke)
    for stroke, text in scene.legend:
        _draw(axes, stroke)
        axes.text(*_xy(stroke.points[-1] + 10), text, va="center", fontsize=FONT_SIZE - 2)
    for box in scene.boxes:
        shape, fill = (
            ("square,pad=0", "#e8eaed") if box.is_context else ("round,pad=0,rounding_size=12", "white")
        )
        axes.add_patch(FancyBboxPatch(_xy(box.corner), *_xy(box.size), shape, fc=fill, ec="#333", zorder=3))
        axes.text(
            *_xy(box.centre), box.label, ha="center", va="center", fontsize=FONT_SIZE - 1, parse_math=False
        )
    stream = io.BytesIO()
    figure.savefig(stream, format=image_format, dpi=2 * _POINTS_PER_INCH)
    return stream.getvalue()


def _draw(axes: Axes, stroke: Stroke) -> None:
    pen, layer = stroke.pen, 1 + stroke.pen.width / 10
    xs, ys = zip(*_path(stroke.points), strict=True)
    axes.plot(
        xs,
        ys,
        "--" if pen.dashed else "-",
        color=pen.colour,
        linewidth=pen.width,
        solid_capstyle="butt",
        zorder=layer,
    )
    for head in stroke.arrowheads():
        axes.add_patch(Polygon(_path(head), color=pen.colour, zorder=layer + 0.01))
    for centre in stroke.circles():
        axes.add_patch(
            Circle(_xy(centre), 4, fc="white", ec=pen.colour, linewidth=pen.width, zorder=layer + 0.01)
        )


def _xy(point: complex) -> tuple[float, float]:
    return point.real, point.imag


def _path(points: Iterable[complex]) -> list[tuple[float, float]]:
    return list(map(_xy, points))
