"""Two ways to fill sheets: from listed relations, and from every test that a design allows."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from satcausal.graphs.bits import members, nodes_of
from satcausal.graphs.experiment import Experiment
from satcausal.graphs.graph import Graph
from satcausal.runtime.clock import tick
from satcausal.sat.relations.sheet import SHEET_WIDTH, Relation, Sheet


def pack(relations: Iterable[Relation], size: int) -> list[Sheet]:
    """Sheets that hold the given relations among `size` nodes."""
    lanes: dict[tuple[int, int, int, int, int], dict[int, Relation]] = {}
    origins: dict[str, int] = {}
    for count, relation in enumerate(relations):
        if not count % SHEET_WIDTH:
            tick()
        source, target = sorted(relation[:2])
        # A relation that is listed again takes a further lane, so that both count.
        repeat = origins.setdefault(relation.origin, len(origins))
        place = relation.given.bit_count(), relation.do, relation.given, source
        while target in (lane := lanes.setdefault((*place, repeat), {})):
            repeat -= 1 << 20
        lane[target] = relation
    ordered = [lanes[key] for key in sorted(lanes)]
    return [_fill(ordered[at : at + SHEET_WIDTH], size) for at in range(0, len(ordered), SHEET_WIDTH)]


def _fill(lanes: Sequence[dict[int, Relation]], size: int) -> Sheet:
    sheet = _Draft(size)
    blank = array("d", [math.nan]) * len(lanes)
    details: dict[str, dict[int, array[float]]] = {"weight": {}, "line": {}, "p": {}}
    origins = []
    for lane, relations in enumerate(lanes):
        tick()
        bit = 1 << lane
        for target, relation in relations.items():
            (sheet.independent if relation.independent else sheet.dependent)[target] |= bit
            for name, value in (
                ("weight", relation.weight),
                ("line", relation.line or None),
                ("p", relation.p),
            ):
                if value is not None:
                    if target not in details[name]:
                        details[name][target] = blank[:]
                    details[name][target][lane] = value
        origins.append(relation.origin)
        sheet.source[min(relation[:2])] |= bit
        for node in members(relation.given):
            sheet.given[node] |= bit
        sheet.add_lanes(1, relation.do)
    filled = sheet.finish(origins)
    filled.details = details
    return filled


def tabulate(
    truth: Graph,
    design: Sequence[Experiment],
    max_given: int | None,
    sigma: bool,
    origin: str,
) -> list[Sheet]:
    """Every relation that the experiments would show in `truth`, at a few bits each."""
    sheets = []
    for draft in _drafts(truth.layout.size, design, max_given):
        tick()
        sheet = draft.finish([origin])
        sheet.answer(draft.asked, truth, sigma)
        sheets.append(sheet)
    return sheets


class _Draft:
    """A sheet that is still taking lanes."""

    def __init__(self, size: int) -> None:
        self.width = 0
        self.source, self.given, self.asked = [0] * size, [0] * size, [0] * size
        self.dependent, self.independent = [0] * size, [0] * size
        self.lanes_by_do: dict[int, int] = {}

    def add_lanes(self, count: int, do: int) -> None:
        self.lanes_by_do[do] = self.lanes_by_do.get(do, 0) | (1 << count) - 1 << self.width
        self.width += count

    def finish(self, origins: Sequence[str]) -> Sheet:
        do = [0] * len(self.source)
        for nodes, lanes in self.lanes_by_do.items():
            for node in members(nodes):
                do[node] |= lanes
        return Sheet(
            self.width,
            self.source,
            self.given,
            do,
            self.dependent,
            self.independent,
            origins,
            self.lanes_by_do,
        )


def _drafts(size: int, design: Sequence[Experiment], max_given: int | None) -> Iterator[_Draft]:
    @cache
    def membership(items: int, chosen: int) -> tuple[int, ...]:
        """For each item, which of the subsets of the chosen size hold it. Follows Pascal's triangle."""
        if chosen in (0, items):
            return (int(chosen > 0),) * items
        without, with_last = math.comb(items - 1, chosen), math.comb(items - 1, chosen - 1)
        halves = zip(membership(items - 1, chosen), membership(items - 1, chosen - 1), strict=True)
        return *(low | high << without for low, high in halves), (1 << with_last) - 1 << without

    draft = _Draft(size)
    for chosen in range(max((experiment.largest_given(max_given) for experiment in design), default=-1) + 1):
        for experiment in design:
            if chosen > experiment.largest_given(max_given):
                continue
            nodes = members(experiment.measured)
            count, columns = math.comb(len(nodes) - 1, chosen), membership(len(nodes) - 1, chosen)
            lanes = (1 << count) - 1
            for position, source in enumerate(nodes[:-1]):
                if draft.width and draft.width + count > SHEET_WIDTH:
                    yield draft
                    draft = _Draft(size)
                at, given, asked = draft.width, draft.given, draft.asked
                draft.source[source] |= lanes << at
                for node, column in zip(nodes[:position], columns, strict=False):
                    given[node] |= column << at
                for node, column in zip(nodes[position + 1 :], columns[position:], strict=True):
                    given[node] |= column << at
                    asked[node] |= (lanes ^ column) << at
                for node in nodes_of(experiment.given):
                    given[node] |= lanes << at
                draft.add_lanes(count, experiment.do)
    if draft.width:
        yield draft
