"""Fits a picture into an earlier layout, so that nothing jumps when a little changes."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, pairwise

from satcausal.report.pictures.clutter import trace
from satcausal.report.pictures.layout import Arrangement, Route, Track, add_boxes, new_graph, route_of

_GAP, _CLEARANCE = 40, 4


def kept(
    old: Arrangement, tracks: Collection[Track], needed: Mapping[str, complex], tiers: Sequence[Sequence[str]]
) -> Arrangement | None:
    """Boxes stay, and so do lines that no box is in the way of. None if boxes would touch, or be in the wrong tier."""
    if needed.keys().isdisjoint(old.sizes):
        return None
    sizes = {name: _covering(size, old.sizes.get(name, 0)) for name, size in needed.items()}
    new = old._replace(centres=_centres(old, sizes), sizes=sizes)
    if not _is_orderly(new, tiers):
        return None
    changed = [name for name in sizes if sizes[name] != old.sizes.get(name)]

    def is_clear(track: Track, route: Route) -> bool:
        return all(name in sizes and name not in changed for name in track[:2]) and not any(
            _is_within(point - new.centres[name], sizes[name]) for name in changed for point in trace(route)
        )

    routes = {track: route for track, route in old.routes.items() if is_clear(track, route)}
    return new._replace(routes=routes | _routes(new, [track for track in tracks if track not in routes]))


def _centres(old: Arrangement, sizes: Mapping[str, complex]) -> dict[str, complex]:
    """New boxes are mostly hidden causes, so they make a layer before the rest."""
    along, across = (1, 1j) if old.is_sideways else (1j, 1)
    centres = {name: old.centres[name] for name in sizes if name in old.centres}
    start = old.span(centres)[0] - _GAP
    side = sum((each / across).real for each in centres.values()) / len(centres)
    for name in (name for name in sizes if name not in old.centres):
        depth, breadth = (sizes[name] / along).real, (sizes[name] / across).real
        centres[name] = (start - depth / 2) * along + (side + breadth / 2) * across
        side += breadth + _GAP
    return centres


def _is_orderly(layout: Arrangement, tiers: Sequence[Sequence[str]]) -> bool:
    centres, sizes = layout.centres, layout.sizes
    bands = [layout.span(tier) for tier in tiers]
    others = [layout.span([name]) for name in set(sizes).difference(*tiers)]
    return (
        all(earlier[1] < later[0] for earlier, later in pairwise(bands))
        and all(end < band[0] or band[1] < start for start, end in others for band in bands)
        and not any(
            _is_within(centres[a] - centres[b], sizes[a] + sizes[b]) for a, b in combinations(sizes, 2)
        )
    )


def _routes(layout: Arrangement, tracks: Sequence[Track]) -> dict[Track, Route]:
    if not tracks:
        return {}
    graph = new_graph(splines=True, notranslate=True, esep=f"+{_CLEARANCE}")
    number = add_boxes(graph, layout.sizes)
    for name, centre in layout.centres.items():
        graph.get_node(number[name]).attr["pos"] = f"{centre.real},{-centre.imag}"
    edges = [(number[a], number[b], str(which)) for a, b, which in tracks]
    for edge, (a, b, which) in zip(edges, tracks, strict=True):
        graph.add_edge(*edge, **_corners(layout.centres[b] - layout.centres[a]) if which else {})
    graph.layout("nop")  # It moves no box.
    return {track: route_of(graph.get_edge(*edge)) for track, edge in zip(tracks, edges, strict=True)}


def _corners(step: complex) -> dict[str, str]:
    """The second line of a loop runs between facing corners, or the two would coincide."""
    rows, columns = "sn" if step.imag > 0 else "ns", "ew" if step.real > 0 else "we"
    head = rows[1] + columns[0] if abs(step.imag) > abs(step.real) else rows[0] + columns[1]
    return {"tailport": rows[0] + columns[0], "headport": head}


def _covering(one: complex, other: complex) -> complex:
    return complex(max(one.real, other.real), max(one.imag, other.imag))


def _is_within(offset: complex, size: complex) -> bool:
    return abs(offset.real) < size.real / 2 + _CLEARANCE and abs(offset.imag) < size.imag / 2 + _CLEARANCE
