"""SVG, and the self-contained HTML page. The templates escape everything, and the script writes only text."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from html import escape
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from satcausal.errors import printable
from satcausal.findings.effects import Effect
from satcausal.findings.features import ARROWS, Feature, Findings
from satcausal.names import quoted
from satcausal.report.content import phrases
from satcausal.report.content.advice import advise
from satcausal.report.content.caveats import Export
from satcausal.report.content.hidden_causes import node_names
from satcausal.report.content.highlights import grouped, highlights
from satcausal.report.content.lines import by_kind
from satcausal.report.content.methods import methods
from satcausal.report.content.readings import readings
from satcausal.report.html.sections import section_for
from satcausal.report.pictures import shapes
from satcausal.report.pictures.scene import Scene
from satcausal.report.pictures.slices import unrolled_scene

_LETTERS = {"present": "p", "absent": "a", "unknown": "u", "undecided": "."}


def svg_text(findings: Findings) -> Export[str]:
    return Export(svg_of(Scene(findings)))


def svg_of(scene: Scene) -> str:
    return _templates().get_template("graph.svg").render(scene=scene)


def html_text(findings: Findings, reports: Sequence[object] = ()) -> str:
    by_confidence = readings(findings)
    every = list(by_confidence.values())
    page = _templates().get_template("page.html")
    return page.render(
        title=f"{len(findings.variables)} variables",
        findings=findings,
        nodes=node_names(findings),
        reports=list(map(section_for, reports)),
        effects=[each for each in reports if isinstance(each, Effect)],
        scene=Scene(findings, every),
        slices=unrolled_scene(findings),
        data=_data(findings, every) | {"confidences": list(by_confidence)},
    )


def report_page(report: object) -> str:
    """A page for one report, with no result beside it."""
    section = section_for(report)
    return _templates().get_template("frame.html").render(title=section.title, reports=[section])


def notebook_frame(findings: Findings) -> str:
    """The page in a frame of its own, so that its styles and the notebook's do not meet."""
    page = escape(html_text(findings))
    return (
        f'<iframe sandbox="allow-scripts" srcdoc="{page}" style="width:100%;height:760px;border:0"></iframe>'
    )


def _data(findings: Findings, every: Sequence[Findings]) -> dict[str, Any]:
    """What the script needs. 500 variables have 870,000 features, so those that read alike share one state."""
    number = {name: at for at, name in enumerate(node_names(findings))}
    size, listed = len(findings.variables), list(map(by_kind, (findings, *every)))
    states: dict[tuple[Any, ...], int] = {}
    matrices = {kind: [-1] * size**2 for kind in listed[0]}
    for kind, matrix in matrices.items():
        for own, *restated in zip(*(each[kind] for each in listed), strict=True):
            statuses = "".join(_LETTERS[each.status] for each in restated)
            words = (", ".join(filter(None, phrases.figures(own))), _cell(own), _remark(own), *own.reasons)
            matrix[number[own.source] * size + number[own.target]] = states.setdefault(
                (statuses, *words), len(states)
            )
    tests = []
    for each in findings.pair_tests:
        correlation = "" if each.size is None else f"{each.size:.2f}"
        cells = (phrases.conditions(each, findings.contexts), phrases.p_value(each.p), correlation)
        tests.append(
            [number[each.a], number[each.b], *map(printable, (f"{each.data} ({each.test} test)", *cells))]
        )
    return {
        "variables": list(map(printable, findings.variables)),
        "written": [printable(quoted(name)) for name in findings.variables],
        "hidden": [
            {
                "name": printable(each.name),
                "children": [number[name] for name in each.children],
                "parents": [number[name] for name in each.parents],
                "figures": f"probability {phrases.chance(each.probability)}",
            }
            for each in findings.hidden_causes
        ],
        "arrows": {**ARROWS, "further_link": ARROWS["link"]},
        "features": matrices,
        "states": [list(map(printable, state)) for state in states],
        "tests": tests,
        "experiments": _experiments(findings, number),
    }


def _experiments(findings: Findings, number: Mapping[str, int]) -> list[dict[str, Any]]:
    """The rows of the grid of shifts. Data sets with the same targets each have their own."""
    rows, seen = defaultdict[tuple[Any, ...], list[Any]](list), Counter[tuple[Any, ...]]()
    for each in findings.shifts:
        key = each.soft, len(each.targets), tuple(number[name] for name in each.targets)
        figures = (round(value, 4) for value in (each.size, each.low, each.high))
        rows[*key, seen[key, each.variable]].append([number[each.variable], *figures, int(each.signed)])
        seen[key, each.variable] += 1
    return [
        {"targets": targets, "soft": soft, "shifts": shifts}
        for (soft, _, targets, _), shifts in sorted(rows.items())
    ]


def _cell(feature: Feature) -> str:
    if feature.lower is not None and feature.upper is not None:
        return "\u2013".join(dict.fromkeys(phrases.bounds(feature.lower, feature.upper))).replace("0.", ".")
    if feature.probability is not None:
        return phrases.chance(feature.probability).replace("0.", ".")
    return "" if feature.margin is None else f"{feature.margin:.0f}".replace("inf", "∞")


def _remark(feature: Feature) -> str:
    if feature.status == "absent" and feature.missable:
        return phrases.missable(feature.missable)
    return phrases.DOUBTS[feature.doubt] if feature.doubt else ""


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("satcausal.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"points": _points, "curve": _curve, "printable": printable, "px": "{:.1f}".format}
    environment.globals |= {each.__name__: each for each in (advise, grouped, highlights, methods)}
    environment.globals |= {"phrases": phrases, "sizes": shapes}
    return environment


def _points(points: Iterable[complex]) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def _curve(points: Sequence[complex]) -> str:
    return f"M{_points(points[:1])}C{_points(points[1:])}"
