"""Two ways to fill sheets: from listed relations, and from every test that a design allows."""

from __future__ import annotations

import math
from array import array
from collections import defaultdict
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
    origins: list[str] = []
    sheet = Sheet.blank(size, origins)
    details: dict[tuple[str, int], array[float]] = defaultdict(lambda: array("d", [math.nan]) * len(lanes))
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
                    details[name, target][lane] = value
        origins.append(relation.origin)
        sheet.source[min(relation[:2])] |= bit
        for node in members(relation.given):
            sheet.given[node] |= bit
        sheet.add_lanes(1, relation.do)
    sheet.details = dict(details)
    return sheet


def tabulate(
    truth: Graph,
    design: Sequence[Experiment],
    max_given: int | None,
    sigma: bool,
    origin: str,
) -> list[Sheet]:
    """Every relation that the experiments would show in `truth`, at a few bits each."""
    sheets = []
    for sheet in _all_tests(truth.layout.size, design, max_given, origin):
        tick()
        sheet.answer(sheet.dependent, truth, sigma)
        sheets.append(sheet)
    return sheets


def _all_tests(
    size: int, design: Sequence[Experiment], max_given: int | None, origin: str
) -> Iterator[Sheet]:
    """Each stands as a dependence."""

    @cache
    def membership(items: int, chosen: int) -> tuple[int, ...]:
        """For each item, which of the subsets of the chosen size hold it. Follows Pascal's triangle."""
        if chosen in (0, items):
            return (int(chosen > 0),) * items
        without, with_last = math.comb(items - 1, chosen), math.comb(items - 1, chosen - 1)
        halves = zip(membership(items - 1, chosen), membership(items - 1, chosen - 1), strict=True)
        return *(low | high << without for low, high in halves), (1 << with_last) - 1 << without

    sheet = Sheet.blank(size, [origin])
    for chosen in range(max((experiment.largest_given(max_given) for experiment in design), default=-1) + 1):
        for experiment in design:
            if chosen > experiment.largest_given(max_given):
                continue
            nodes = members(experiment.measured)
            count, columns = math.comb(len(nodes) - 1, chosen), membership(len(nodes) - 1, chosen)
            lanes = (1 << count) - 1
            for position, source in enumerate(nodes[:-1]):
                if sheet.width and sheet.width + count > SHEET_WIDTH:
                    yield sheet
                    sheet = Sheet.blank(size, [origin])
                at, given, asked = sheet.width, sheet.given, sheet.dependent
                sheet.source[source] |= lanes << at
                for node, column in zip(nodes[:position], columns, strict=False):
                    given[node] |= column << at
                for node, column in zip(nodes[position + 1 :], columns[position:], strict=True):
                    given[node] |= column << at
                    asked[node] |= (lanes ^ column) << at
                for node in nodes_of(experiment.given):
                    given[node] |= lanes << at
                sheet.add_lanes(count, experiment.do)
    if sheet.width:
        yield sheet
