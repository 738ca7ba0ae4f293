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
    is_double: bool = False
    """For what is assumed."""


# The colours are from the Okabe-Ito palette. Dashes and marks tell the kinds apart without them.
PENS: dict[Meaning, Pen] = {
    "cause": Pen("#0072B2", 2),
    "confounded cause": Pen("#0072B2", 2),
    "confounder": Pen("#D55E00", 2, (6, 4)),
    "related": Pen("#33373d", 1.4, is_hollow=True),
    "ancestor": Pen("#009E73", 1.6, (9, 3, 2, 3), is_hollow=True),
    "adjacent": Pen("#0072B2", 1.8),
    "possible": Pen("#a3aab4", 0.9, (2, 3)),
    "rejected": Pen("#CC3377", 2, (3, 3)),
    "latent": Pen("#E8A878", 1, is_hollow=True),
}
LEGEND: dict[tuple[Meaning, str], str] = {
    ("cause", "-->"): "direct cause",
    ("confounded cause", "-->"): "direct cause, and a hidden common cause too",
    ("related", "-->"): "cause, directly or not",
    ("related", "--o"): "cause, and the circled end may be one in turn",
    ("related", "---"): "each causes the other, directly or not",
    ("ancestor", "-->"): "cause, by some path",
    ("related", "o->"): "cause, unless something hidden explains the link",
    ("confounder", "<->"): "hidden common cause",
    ("related", "<->"): "related, though neither causes the other directly",
    ("related", "o-o"): "related, with the direction open",
    ("latent", "-->"): "edge of a hidden variable",
    ("adjacent", "-->"): "a cause, perhaps indirect",
    ("adjacent", "--o"): "the bare end is a cause; the circle may be one in turn",
    ("adjacent", "---"): "each causes the other, perhaps indirectly",
    ("adjacent", "o->"): "adjacent; no cause runs against the arrow",
    ("adjacent", "<->"): "adjacent; neither causes the other",
    ("adjacent", "o-o"): "adjacent; the direction is open",
    ("rejected", "---"): "dependent in the data, though the graph separates them",
    ("possible", "---"): "may or may not be related",
}
LEGEND_UNDER_SELECTION: dict[tuple[Meaning, str], str] = {
    ("adjacent", "-->"): "the bare end causes the other, or the selection",
    ("adjacent", "--o"): "the bare end causes the other, or the selection; the circle may too",
    ("adjacent", "---"): "each causes the other, or both cause the selection",
}
_PALE, _ASSUMED = "#c3c8cf", "#5b616b"
_LEAST_WIDTH = 0.45


def pen_for(line: Line, *, is_weak: bool = False) -> Pen:
    """A settled line thins out from a probability of 1 to one of 0.8, and a possible one from 1 to 0."""
    pen, probability = PENS[line.meaning], line.feature.support
    if line.feature.assumed:
        return pen._replace(colour=_ASSUMED, width=3.4, is_double=True)
    if line.meaning == "related" and line.mark[0] == "-":  # Blue is for every cause that is settled.
        pen = pen._replace(colour=PENS["cause"].colour, width=1.7)
    if is_weak and line.is_settled:
        pen = pen._replace(colour=_PALE)
    if probability is None or line.meaning == "latent":
        return pen
    if not line.is_settled:
        return pen._replace(width=round(pen.width * (0.7 + probability), 1))
    share = max(0, (probability - 0.8) / 0.2)
    return pen._replace(width=round(pen.width * (_LEAST_WIDTH + (1 - _LEAST_WIDTH) * share**2), 1))
