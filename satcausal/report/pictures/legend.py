"""The key to a picture. It has only what the picture uses."""

from __future__ import annotations

from collections.abc import Sequence
from textwrap import wrap
from typing import NamedTuple

from satcausal.report.content.lines import Line, Meaning
from satcausal.report.pictures.pens import LEGEND, LEGEND_UNDER_SELECTION, pen_for
from satcausal.report.pictures.shapes import FONT_SIZE, Stroke, strokes, text_width

_MARGIN, _ROW, _SAMPLE_WIDTH = 20, 19, 54
_LEAST_WIDTH, _LETTER_WIDTH = 480, 5.6


class Entry(NamedTuple):
    meaning: Meaning
    strokes: tuple[Stroke, ...]
    text: str


def entries(lines: Sequence[Line], open_pairs: int, is_selected_pag: bool) -> list[Entry]:
    words = LEGEND | LEGEND_UNDER_SELECTION if is_selected_pag else LEGEND
    by_thickness = sorted(lines, key=lambda line: line.feature.support or 0)
    used = {
        (line.meaning, line.mark if line.is_settled else "---", bool(line.feature.assumed)): line
        for line in by_thickness
    }
    drawn = sum(not line.is_settled for line in lines)
    found = []
    for meaning, mark, is_assumed in ((*kind, each) for each in (False, True) for kind in LEGEND):
        if line := used.get((meaning, mark, is_assumed)):
            text = words[meaning, mark]
            if is_assumed:
                text = f"assumed{' in part or whole' * (meaning == 'confounded cause')}: {text}"
            elif not line.is_settled and drawn < open_pairs:
                text += f" ({drawn:,} of {open_pairs:,} such pairs drawn)"
            found.append(Entry(meaning, strokes(line, pen_for(line)), text))
    return sorted(found, key=lambda each: each.meaning == "possible")


class Legend:
    """Entries in as many columns as fit a width, and then a paragraph. Its corner is at 0."""

    def __init__(self, entries: Sequence[Entry], remarks: Sequence[str], width: float) -> None:
        self.entries, self.remarks = entries, " ".join(remarks)
        column = max((text_width(each.text, FONT_SIZE - 2) for each in entries), default=0) + _SAMPLE_WIDTH
        inner = max(column, max(width, _LEAST_WIDTH * bool(remarks)) - 2 * _MARGIN)
        rows = -(-len(entries) // int(inner // column))
        self.places = [
            complex(_MARGIN + at // rows * column, _ROW * (at % rows + 0.5)) for at in range(len(entries))
        ]
        paragraph = wrap(self.remarks, int(inner / _LETTER_WIDTH))
        self.paragraph = [
            (complex(_MARGIN, _ROW * (rows + 0.8 * (at + 1))), text) for at, text in enumerate(paragraph)
        ]
        self.size = complex(inner + 2 * _MARGIN, _ROW * (rows + 0.8 * (len(paragraph) + 1)))
