"""How each kind of line looks, and what the legend says of it."""

from __future__ import annotations

from typing import NamedTuple

from satcausal.report.content.lines import Line, Meaning


class Pen(NamedTuple):
    colour: str
    width: float
    dashes: tuple[int, ...] = ()
    is_hollow: bool = False
    """Of arrowheads. Only a settled edge or a PAG has filled ones."""


# The colours are from the Okabe-Ito palette. Dashes and marks tell the kinds apart without them.
PENS: dict[Meaning, Pen] = {
    "cause": Pen("#0072B2", 2),
    "confounded cause": Pen("#0072B2", 2),
    "confounder": Pen("#D55E00", 2, (6, 4)),
    "related": Pen("#33373d", 1.5, is_hollow=True),
    "ancestor": Pen("#009E73", 1.6, (9, 3, 2, 3), is_hollow=True),
    "adjacent": Pen("#0072B2", 1.8),
    "possible": Pen("#a3aab4", 1, (2, 3), is_hollow=True),
    "rejected": Pen("#CC3377", 2, (3, 3)),
    "latent": Pen("#E8A878", 1, is_hollow=True),
}
LEGEND: dict[tuple[Meaning, str], str] = {
    ("latent", "-->"): "an edge of a hidden variable",
    ("cause", "-->"): "direct cause",
    ("confounded cause", "-->"): "direct cause, and a hidden common cause too",
    ("confounder", "<->"): "hidden common cause",
    ("related", "-->"): "a cause, which may be direct",
    ("related", "--o"): "the bare end is a cause; the circle may be one in turn",
    ("related", "---"): "each causes the other, perhaps indirectly",
    ("related", "o->"): "related; no direct cause runs against the arrow",
    ("related", "<->"): "related; neither causes the other directly",
    ("related", "o-o"): "related; the direction is open",
    ("ancestor", "-->"): "a cause, by some path",
    ("adjacent", "-->"): "a cause, perhaps indirect",
    ("adjacent", "--o"): "the bare end is a cause; the circle may be one in turn",
    ("adjacent", "---"): "each causes the other, perhaps indirectly",
    ("adjacent", "o->"): "adjacent; no cause runs against the arrow",
    ("adjacent", "<->"): "adjacent; neither causes the other",
    ("adjacent", "o-o"): "adjacent; the direction is open",
    ("possible", "---"): "may or may not be related",
    ("rejected", "---"): "dependent in the data, though the graph separates them",
}
LEGEND_UNDER_SELECTION: dict[tuple[Meaning, str], str] = {
    ("adjacent", "-->"): "the bare end causes the other, or the selection",
    ("adjacent", "--o"): "the bare end causes the other, or the selection; the circle may too",
    ("adjacent", "---"): "each causes the other, or both cause the selection",
}
LEGEND_OF_SIGNS = {
    "+": "raises what it acts on (a positive partial correlation)",
    "-": "lowers what it acts on (a negative partial correlation)",
}
_PALE = "#c3c8cf"
_LEAST_WIDTH = 0.45


def pen_for(line: Line, *, is_weak: bool = False) -> Pen:
    """A settled line thins out from a probability of 1 to one of 0.8, and a possible one from 1 to 0."""
    pen, probability = PENS[line.meaning], line.feature.support
    if is_weak and line.is_settled:
        pen = pen._replace(colour=_PALE)
    if probability is None or line.meaning == "latent":
        return pen
    if not line.is_settled:
        return pen._replace(width=round(pen.width * (0.7 + probability), 1))
    share = max(0, (probability - 0.8) / 0.2)
    return pen._replace(width=round(pen.width * (_LEAST_WIDTH + (1 - _LEAST_WIDTH) * share**2), 1))
