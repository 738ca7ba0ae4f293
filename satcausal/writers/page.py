"""SVG, and the self-contained HTML page. The templates escape everything."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from html import escape

from jinja2 import Environment, PackageLoader, StrictUndefined

from satcausal.model.errors import printable
from satcausal.model.findings import ARROWS, Findings
from satcausal.writers import phrases
from satcausal.writers.scene import FONT_SIZE, Scene

_OPEN_EDGES_SHOWN_AT_FIRST = 60


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("satcausal.writers"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"points": _points, "printable": printable, "px": lambda number: f"{number:.1f}"}
    environment.globals |= {"phrases": phrases, "arrows": ARROWS, "font_size": FONT_SIZE}
    return environment


def _points(points: Iterable[complex]) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def svg_text(findings: Findings) -> str:
    return _templates().get_template("graph.svg").render(scene=Scene(findings), findings=findings)


def html_text(findings: Findings) -> str:
    scene = Scene(findings)
    listed = (*findings.features, *findings.links)
    features = {
        (each.kind, *ends): (number, each) for number, each in enumerate(listed) for ends in each.readings
    }
    open_edges = sum(stroke.pen.name.startswith("open") for stroke in scene.strokes)
    return (
        _templates()
        .get_template("page.html")
        .render(
            findings=findings,
            scene=scene,
            features=features,
            listed=listed,
            kinds=dict.fromkeys(each.kind for each in listed),
            open_edges=open_edges,
            show_open=open_edges <= _OPEN_EDGES_SHOWN_AT_FIRST or open_edges == len(scene.strokes),
        )
    )


def notebook_frame(findings: Findings) -> str:
    """The page in a frame of its own, so that its styles and the notebook's do not meet."""
    page = escape(html_text(findings))
    return (
        f'<iframe sandbox="allow-scripts" srcdoc="{page}" style="width:100%;height:760px;border:0"></iframe>'
    )
