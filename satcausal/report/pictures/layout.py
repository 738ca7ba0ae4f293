"""Places boxes in layers, causes first, and routes lines around them, by Graphviz's `dot`.

Points and sizes are complex numbers, with y downwards. Graphviz gets numbers for names, and no text.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import partial
from itertools import pairwise, product
from random import Random
from typing import Any, NamedTuple

import networkx as nx

from satcausal.findings.features import Findings
from satcausal.report.content.lines import Line, further_ancestors
from satcausal.report.pictures.clutter import clutter, upheaval

_POINTS_PER_INCH = 72
_PAGE = 1200 + 900j
_WIDEST_GAP = 1.8
"""Between layers, in inches."""
_ROOM_FOR_AN_END = 12
_GROUPS_IN_A_ROW = 5
_MANY_LINES = 250
"""Past this, `dot` at its full effort takes long, and no effort makes the picture clear."""
_MOST_TRIES, _LINES_IN_ALL_TRIES = 12, 500


Route = tuple[complex, ...]
"""A tip, the control points of cubic curves, and the other tip. A mark fits before each tip."""
Track = tuple[str, str, int]
"""A pair in sorted order, and which of its lines: a loop has two. Its route starts at the first name."""


class Arrangement(NamedTuple):
    centres: dict[str, complex]
    sizes: dict[str, complex]
    routes: dict[Track, Route]
    size: complex
    is_sideways: bool

    @property
    def scale(self) -> float:
        """At which it fits a page."""
        return min(_PAGE.real / self.size.real, _PAGE.imag / self.size.imag)

    def span(self, names: Iterable[str]) -> tuple[float, float]:
        """Where some boxes begin and end along the flow."""
        corners = [self.centres[name] + side * self.sizes[name] / 2 for name in names for side in (-1, 1)]
        depths = [each.real if self.is_sideways else each.imag for each in corners]
        return min(depths), max(depths)


def layers(findings: Findings, lines: Sequence[Line]) -> dict[str, int]:
    """A layer for each variable. Tiers keep their order, a cause precedes its effects, and no line stays in a layer."""
    before = _precedence(findings, lines)
    graph = new_graph(phase=1)  # Stop once the layers are known.
    number = {name: at for at, name in enumerate(findings.variables)}
    graph.add_nodes_from(number.values())
    pull = {line.pair: _pull(line) for line in lines}
    for early, late in before.edges:
        graph.add_edge(number[early], number[late], weight=pull.get(frozenset((early, late)), 0))
    graph.layout("dot")
    ranks = {name: int(graph.get_node(at).attr["rank"]) for name, at in number.items()}
    # What is in no tier shares a layer with none. It stands before the first tier that it leads to.
    tier = {name: at for at, names in enumerate(findings.tiers) for name in names}

    def place(name: str) -> tuple[int, bool, int]:
        onward = (tier[each] for each in nx.descendants(before, name) if each in tier) if tier else ()
        return tier.get(name, min(onward, default=len(findings.tiers))), name in tier, ranks[name]

    places = {name: place(name) for name in ranks}
    order = sorted(set(places.values()))
    return {name: order.index(each) for name, each in places.items()}


def arrange(
    findings: Findings,
    tracks: Mapping[Track, Line],
    sizes: Mapping[str, complex],
    weak: Set[frozenset[str]],
    near: Mapping[str, complex],
) -> Arrangement:
    """The clearest of a few layouts. They run from the top down, unless left to right suits a page much better.

    A `weak` pair with no direction may share a layer, or a dense picture would need one for each variable.
    So may an open pair in a tier. A layout that leaves the boxes `near` their earlier centres is preferred.
    """
    lines = tracks.values()
    shaping = [line for line in lines if line.pair not in weak or line.mark != "o-o"]
    shaping = [line for line in shaping if line.is_settled or not findings.tiers]
    pulls = {track: 0 if line.pair in weak else _pull(line) for track, line in tracks.items()}
    layer = layers(findings, shaping)
    attempt = partial(_arrange, findings, pulls, layer)
    # Lines that fan out at a flat angle run into each other, so hubs and broad layers get more room.
    busiest = max(Counter(name for line in lines for name in line.pair).values(), default=0)
    gap = _WIDEST_GAP if len(lines) > _MANY_LINES else min(0.55 + 0.04 * busiest, 1)
    first = attempt(sizes, gap=gap, is_sideways=False)
    if len(lines) > _MANY_LINES:
        return first
    if first.scale < 1 and (sideways := attempt(sizes, gap=gap, is_sideways=True)).scale > 1.2 * first.scale:
        first = sideways
    spare = _PAGE / first.scale - first.size
    if first.scale < 1:
        steps = max(1, *layer.values())
        gap = min(
            gap + (spare.real if first.is_sideways else spare.imag) / steps / _POINTS_PER_INCH, _WIDEST_GAP
        )
    # The order in which `dot` meets the boxes decides which local optimum it finds.
    random, tries = Random(0), min(_MOST_TRIES, _LINES_IN_ALL_TRIES // (len(lines) + 1))
    orders = [sizes, *(dict(random.sample(list(sizes.items()), len(sizes))) for _ in range(tries))]
    attempts = [attempt(order, gap=gap, is_sideways=first.is_sideways) for order in orders]
    return min(attempts, key=lambda each: clutter([*each.routes.values()]) + upheaval(near, each.centres))


def _precedence(findings: Findings, lines: Sequence[Line]) -> nx.DiGraph:
    """Tiers, then each line's direction from the surest on, but for any that would close a loop."""
    before = nx.DiGraph()
    before.add_nodes_from(findings.variables)
    for earlier, later in pairwise(findings.tiers):
        before.add_edges_from(product(earlier, later))
    for line in sorted(
        lines, key=lambda line: (not line.is_settled, line.mark[0] != "-", line.mark[2] != ">")
    ):
        is_directed = line.mark not in ("o-o", "<->", "---") or line.source in findings.contexts
        if is_directed and not nx.has_path(before, line.target, line.source):
            before.add_edge(line.source, line.target)
    for each in further_ancestors(findings.features, lines):
        if not nx.has_path(before, each.target, each.source):
            before.add_edge(each.source, each.target)
    # Lines with no direction lead away from hubs, which keeps their trees flat.
    skeleton = nx.Graph((line.source, line.target) for line in lines)
    depth = dict.fromkeys(findings.variables, 0)
    for group in nx.connected_components(skeleton):
        hub = max(sorted(group), key=lambda name: (not before.in_degree(name), skeleton.degree(name)))
        depth |= nx.single_source_shortest_path_length(skeleton, hub)
    order = nx.lexicographical_topological_sort(before, lambda name: (depth[name], name))
    place = {name: at for at, name in enumerate(order)}
    before.add_edges_from([sorted(line.pair, key=place.__getitem__) for line in lines])
    return before


def _arrange(
    findings: Findings,
    pulls: Mapping[Track, int],
    layer: Mapping[str, int],
    sizes: Mapping[str, complex],
    *,
    gap: float,
    is_sideways: bool,
) -> Arrangement:
    ends = [sorted(track[:2], key=layer.__getitem__) for track in pulls]
    sizes = dict(_roomy(sizes, ends, is_sideways))
    is_any_flat = any(layer[a] == layer[b] for a, b in ends)
    graph = new_graph(rankdir="LR" if is_sideways else "TB", nodesep=0.4 if is_any_flat else 0.3, ranksep=gap)
    if len(pulls) > _MANY_LINES:
        graph.graph_attr.update(mclimit=0.2, nslimit=1)
    number = add_boxes(graph, sizes)
    for at, (pull, (early, late)) in enumerate(zip(pulls.values(), ends, strict=True)):
        span = layer[late] - layer[early]
        graph.add_edge(number[early], number[late], str(at), minlen=span, weight=pull)
    if findings.tiers:  # An unseen spine holds apart the layers that no line joins.
        spine = [f"layer{at}" for at in sorted(set(layer.values()))]
        graph.add_nodes_from(spine, width=0, height=0)
        graph.add_edges_from(pairwise(spine))
        for node in spine:
            level = [number[name] for name in sizes if f"layer{layer[name]}" == node]
            graph.add_subgraph(name=f"at_{node}", rank="same").add_nodes_from([node, *level])
    elif _count_groups(sizes, ends) > _GROUPS_IN_A_ROW:
        graph.graph_attr.update(pack=14)
    graph.layout("dot")
    routes = {}
    for at, (track, (early, late)) in enumerate(zip(pulls, ends, strict=True)):
        points = route_of(graph.get_edge(number[early], number[late], str(at)))
        routes[track] = points if early == track[0] else points[::-1]
    centres = {name: _point(graph.get_node(at).attr["pos"]) for name, at in number.items()}
    left, bottom, right, top = map(float, graph.graph_attr["bb"].split(","))
    return Arrangement(centres, sizes, routes, complex(right - left, top - bottom), is_sideways)


def _count_groups(names: Iterable[str], ends: Sequence[Sequence[str]]) -> int:
    graph = nx.Graph(map(tuple, ends))
    graph.add_nodes_from(names)
    return int(nx.number_connected_components(graph))


def _roomy(
    sizes: Mapping[str, complex], ends: Sequence[Sequence[str]], is_sideways: bool
) -> Iterator[tuple[str, complex]]:
    """A busy box grows, so that each line's mark is its own."""
    leaving, entering = Counter(early for early, _ in ends), Counter(late for _, late in ends)
    for name, size in sizes.items():
        needed = _ROOM_FOR_AN_END * max(leaving[name], entering[name])
        if is_sideways:
            yield name, complex(size.real, max(size.imag, needed))
        else:
            yield name, complex(max(size.real, needed), size.imag)


def new_graph(**attributes: object) -> Any:
    from pygraphviz import AGraph  # Some platforms lack it.

    graph = AGraph(directed=True, strict=False, **attributes)
    graph.node_attr.update(label="", shape="box", fixedsize=True)
    graph.edge_attr.update(dir="both")
    return graph


def add_boxes(graph: Any, sizes: Mapping[str, complex]) -> dict[str, int]:
    """Returns the number of each."""
    for at, size in enumerate(sizes.values()):
        graph.add_node(at, width=size.real / _POINTS_PER_INCH, height=size.imag / _POINTS_PER_INCH)
    return {name: at for at, name in enumerate(sizes)}


def _pull(line: Line) -> int:
    """How much it matters that the line be short and straight."""
    return 3 if line.is_settled and line.meaning not in ("ancestor", "rejected", "latent") else 1


def route_of(edge: Any) -> Route:
    """Graphviz gives the two tips first, as `s,x,y e,x,y`."""
    start, end, *controls = edge.attr["pos"].split()
    return tuple(map(_point, (start, *controls, end)))


def _point(text: str) -> complex:
    x, y = text.split(",")[-2:]
    return complex(float(x), -float(y))
