"""The key under a picture. It has only what the picture uses, and its corner is at 0."""

from __future__ import annotations

from collections.abc import Sequence

from satcausal.report.content.lines import Line, Meaning
from satcausal.report.pictures.pens import LEGEND, LEGEND_OF_SIGNS, LEGEND_UNDER_SELECTION, PENS
from satcausal.report.pictures.shapes import FONT_SIZE, Stroke, strokes, text_width

_MARGIN, _ROW = 20, 19
_SAMPLE = (0, 10, 20, 26, 36, 46)


class Legend:
    def __init__(self, lines: Sequence[Line], remarks: Sequence[str], is_selected_pag: bool) -> None:
        used = {(line.meaning, line.mark if line.is_settled else "---") for line in lines}
        words = LEGEND | LEGEND_UNDER_SELECTION if is_selected_pag else LEGEND
        self.strokes: list[Stroke] = []
        self.texts: list[tuple[complex, str]] = []
        for meaning, mark in filter(used.__contains__, LEGEND):
            self._add_sample(words[meaning, mark], meaning, mark)
        for sign in sorted({line.sign for line in lines} - {""}):
            self._add_sample(LEGEND_OF_SIGNS[sign], "cause", "-->", sign)
        for remark in remarks:
            self.texts.append((self._next_row(), remark))
        right = max((at.real + text_width(text, FONT_SIZE - 2) for at, text in self.texts), default=0)
        self.size = complex(right + _MARGIN, self._next_row().imag)

    def _add_sample(self, text: str, meaning: Meaning, mark: str, sign: str = "") -> None:
        start = self._next_row()
        self.strokes += strokes(tuple(start + x for x in _SAMPLE), mark, meaning, PENS[meaning], sign)
        self.texts.append((start + _SAMPLE[-1] + 10, text))

    def _next_row(self) -> complex:
        return complex(_MARGIN, _ROW * (len(self.texts) + 0.5))
