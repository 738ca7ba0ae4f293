"""Results in the text formats of other tools: DOT, Tetrad and dagitty."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from satcausal.errors import printable
from satcausal.findings.features import Findings, PagEdge
from satcausal.report.content import caveats
from satcausal.report.content.caveats import Export
from satcausal.report.content.hidden_causes import node_names, with_hidden_nodes
from satcausal.report.content.lines import Line, Pairs, all_lines
from satcausal.report.pictures import targets
from satcausal.report.pictures.layout import layers
from satcausal.report.pictures.pens import pen_for
from satcausal.report.pictures.thinning import legible
from satcausal.wording import counted

_DOT_ENDS = {"-": "none", "o": "odot", "<": "normal", ">": "normal"}
_DOT_LATENT = " [latent=true, observed=no, shape=ellipse, style=dashed]"
_DOT_SELECTED = " [selected=true, peripheries=2]"
_NOT_IN_TETRAD = r"[\s;,()]|^\[(?=.*\]$)"
"""It cannot quote a name, and its brackets mean selection."""
_NOT_IN_DAGITTY = r"\\|^(?=(node|graph|constructor|toString|valueOf|hasOwnProperty|__proto__)$)"
"""It cannot escape a backslash. The words are its keywords, and properties of any JavaScript object."""
_FOR_ESTIMATES = "To estimate an effect, use a .gml file."


def dot_text(findings: Findings) -> Export[str]:
    """The lines of the picture. The graph has no name, since DoWhy takes only such a one as text."""
    beyond, nodes = with_hidden_nodes(findings), node_names(findings)
    every = all_lines(beyond)
    lines = legible(every, nodes)
    layer, pairs = layers(replace(beyond, variables=nodes), lines), Pairs(beyond)
    statements = [
        'node [shape=box, style=rounded, fontname="Helvetica"]',
        *(_in_quotes(name) + _DOT_SELECTED * (name in findings.selected_by) for name in findings.variables),
        *(_in_quotes(name) + _DOT_LATENT for name in (*findings.latent, *findings.hidden_names)),
    ]
    statements += _dot_targets(findings)
    # Graphviz takes a name that starts with % for one of its own, and draws a number.
    statements += [f"{name} [label={name}]" for name in map(_in_quotes, findings.variables) if name[1] == "%"]
    for line in lines:
        statements.append(_dot_edge(line, layer, pairs))
        if line.meaning == "confounded cause":
            confounder = pairs.edges(line.source, line.target)[-1]
            statements.append(_dot_edge(Line(*line[:2], "<->", "confounder", confounder), layer, pairs))
    lost = [*caveats.renamed({name: printable(name).replace("\\", "\\\\") for name in findings.variables})]
    lost += caveats.dropped_open(
        sum(not line.is_settled for line in every) - sum(not line.is_settled for line in lines),
        "possible link",
    )
    lost += [
        *caveats.latent_nodes(findings),
        *(caveats.dropped_beside_settled(findings) if findings.pag is None else ()),
    ]
    if others := sum(line.meaning not in ("cause", "latent") for line in lines):
        lost.append(
            f"has {counted(others, 'line')} for something other than a direct cause. Graphviz draws that rightly,"
            f" but DoWhy and networkx take every line for a cause. {_FOR_ESTIMATES}"
        )
    return Export("".join(["digraph {\n", *(f"  {each};\n" for each in statements), "}\n"]), lost)


def _dot_targets(findings: Findings) -> Iterator[str]:
    """A label would rename the node for some readers, so the look of the box tells."""
    for name, mark in targets.marks(findings).items():
        look = (
            f'style="rounded,filled", fillcolor="{targets.TINT}", penwidth={3 if name in findings.do else 1}'
        )
        yield f'{_in_quotes(name)} [intervention="{mark}", {look}]'
    key = ["Tinted, with a heavy border: set in an experiment."] * bool(findings.do)
    if key := key + ["Tinted, with a thin border: only pushed."] * bool(findings.soft):
        yield f'graph [fontname="Helvetica", label="{" ".join(key)}"]'


def _dot_edge(line: Line, layer: Mapping[str, int], pairs: Pairs) -> str:
    pen, source, target = pen_for(line), line.source, line.target
    if line.mark in ("o-o", "<->", "---") and layer[source] > layer[target]:
        source, target = target, source
    # A mere relation is not "present", so that no reader takes it for an edge.
    status = line.meaning if line.meaning in ("related", "ancestor") else line.feature.status
    attributes: dict[str, object] = {"status": status}
    attributes |= {key: getattr(line.feature, key) for key in ("probability", "lower", "upper")}
    attributes |= {
        "color": pen.colour,
        "penwidth": pen.width,
        "label": f"{line.sign} {line.lags}".strip() or None,
    }
    if line.meaning != "adjacent":
        still_open = [
            str(each) for each in pairs.edges(source, target) if each.status not in ("present", "absent")
        ]
        attributes["open"] = ", ".join(still_open) or None
    if line.mark != "-->":
        attributes |= {
            "dir": "both",
            "arrowtail": _DOT_ENDS[line.mark[0]],
            "arrowhead": _DOT_ENDS[line.mark[2]],
        }
    if pen.dashes:
        attributes["style"] = "dashed" if line.is_settled else "dotted"
    if (span := abs(layer[target] - layer[source])) > 1:
        attributes["minlen"] = span
    listed = ", ".join(f"{key}={_dot_value(value)}" for key, value in attributes.items() if value is not None)
    return f"{_in_quotes(source)} -> {_in_quotes(target)} [{listed}]"


def _dot_value(value: object) -> str:
    text = f"{value:.4f}".rstrip("0").rstrip(".") if isinstance(value, float) else str(value)
    return text if re.fullmatch(r"[a-z]+|[0-9.]+", text) else _in_quotes(text)


def tetrad_text(findings: Findings) -> Export[str]:
    (names, edges), lost = _settled_graph(findings, _NOT_IN_TETRAD)
    numbered = [f"{at}. {names[e.source]} {e.mark} {names[e.target]}" for at, e in enumerate(edges, 1)]
    latent = {*findings.latent, *findings.hidden_names}
    nodes = (f"({plain})" if name in latent else plain for name, plain in names.items())
    text = "\n".join(["Graph Nodes:", ";".join(nodes), "", "Graph Edges:", *numbered, ""])
    arrows = _arrows(edges)
    two_way = [(a, b) for a, b in arrows if (b, a) in arrows]
    halved = caveats.loop(two_way, "Tetrad reads it, but causal-learn drops its second edge.")
    return Export(text, [*lost, *halved, *caveats.unmarked_selection(findings)])


def dagitty_text(findings: Findings) -> Export[str]:
    (names, edges), lost = _settled_graph(findings, _NOT_IN_DAGITTY)
    flags = dict.fromkeys((*findings.latent, *findings.hidden_names), " [latent]")
    flags |= dict.fromkeys(findings.selected_by, " [selected]")
    lines = [f"  {_in_quotes(allowed)}{flags.get(name, '')}" for name, allowed in names.items()]
    for edge in edges:
        mark = {"-->": "->", "---": "--"}.get(edge.mark, edge.mark.replace("o", "@"))
        lines.append(f"  {_in_quotes(names[edge.source])} {mark} {_in_quotes(names[edge.target])}")
    text = "\n".join(["dag {" if findings.pag is None else "pag {", *lines, "}", ""])
    consequence = "dagitty's adjustment sets assume that there is none, and pgmpy refuses it."
    return Export(text, [*lost, *caveats.loop(_arrows(edges), consequence)])


def _settled_graph(findings: Findings, forbidden: str) -> Export[tuple[dict[str, str], list[PagEdge]]]:
    """The allowed name of each node, and the settled edges of the chosen view. A PAG has no latent nodes."""
    if findings.pag is None:
        marks = {"edge": "-->", "confounder": "<->"}
        every = with_hidden_nodes(findings).features
        features = (each for each in every if each.kind in marks and each.status != "absent")
        edges = [PagEdge(each.source, each.target, marks[each.kind], each.status) for each in features]
        nodes, remedy = node_names(findings), f"With --view pag it shows related pairs. {_FOR_ESTIMATES}"
        lost = [*caveats.dropped_relations(findings, remedy), *caveats.latent_nodes(findings)]
    else:
        nodes, edges, lost = (
            findings.variables,
            list(findings.pag),
            [*caveats.dropped_hidden_causes(findings)],
        )
    names, settled = _allowed_names(nodes, forbidden), [edge for edge in edges if edge.adjacent == "present"]
    lost += [*caveats.feedback_as_selection(findings), *caveats.dropped_lags(findings)]
    lost += [*caveats.dropped_open(len(edges) - len(settled)), *caveats.renamed(names)]
    return Export((names, settled), lost)


def _arrows(edges: Sequence[PagEdge]) -> list[tuple[str, str]]:
    return [(edge.source, edge.target) for edge in edges if edge.mark == "-->"]


def _allowed_names(names: Sequence[str], forbidden: str) -> dict[str, str]:
    """Each name with an underscore wherever the pattern matches, and more at its end to keep it distinct."""
    allowed: dict[str, str] = {}
    for name in names:
        plain = re.sub(forbidden, "_", printable(name))
        while plain in allowed.values() or (plain != name and plain in names):
            plain += "_"
        allowed[name] = plain
    return allowed


def _in_quotes(name: str) -> str:
    return '"' + re.sub(r'(["\\])', r"\\\1", printable(name)) + '"'
