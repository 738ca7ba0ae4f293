"""Formulas about time series, and what a statement means in a window."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from satcausal.errors import InputError, did_you_mean
from satcausal.graphs.bits import members
from satcausal.graphs.window import Window
from satcausal.knowledge.formula import (
    Adjacent,
    And,
    Atom,
    Biased,
    Compound,
    Confounder,
    Count,
    Dependent,
    Edge,
    Formula,
    Or,
    Path,
)
from satcausal.names import lag_of, lagged, quoted


@dataclass(frozen=True)
class SeriesPath(Atom):
    """One series is an ancestor of another at some lag, which may reach beyond the window."""

    cause: str
    effect: str
    window: Window

    def __post_init__(self) -> None:
        pass

    def __str__(self) -> str:
        return f"{quoted(self.cause)} ~> {quoted(self.effect)}"


class Stationary(And):
    """No arrow points back in time, and every slice has the same edges. Older slices may have more confounders.

    The engine goes by its window. Its many parts are made only where it is taken as a formula like any other.
    """

    window: Window

    def __init__(self, window: Window) -> None:
        vars(self).update(window=window)

    @cached_property
    def parts(self) -> tuple[Formula, ...]:
        window = self.window

        def atom(edge: int) -> Atom:
            ends = (window.variables[node] for node in window.layout.ends(edge))
            return Edge(*ends) if edge < window.layout.square else Confounder(*ends)

        ties = (atom(a).implies(atom(b)) for a, b in window.ties(window.classes))
        return (*(~atom(edge) for edge in members(window.backward)), *ties)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Stationary) and self.window == other.window

    def __hash__(self) -> int:
        return hash(self.window)

    def __str__(self) -> str:
        return "stationary()"


def unrolled(formula: Formula, window: Window) -> Formula:
    """In the window's nodes. A relation that names no lag holds at some lag; in any other, `x` is `x[0]`."""
    if isinstance(formula, Count):
        return Count(formula.comparison, formula.bound, (unrolled(each, window) for each in formula.parts))
    if isinstance(formula, Stationary):
        return Stationary(window)
    if isinstance(formula, Compound) and formula.parts:
        return type(formula)(*(unrolled(each, window) for each in formula.parts))

    def node(name: str) -> str:
        series, lag = lag_of(name)
        if series not in window.series:
            raise InputError(f'unknown variable "{series}"', hint=did_you_mean(series, window.series))
        if (lag or 0) >= window.slices:
            raise InputError(
                f"{quoted(name)} lies too far back for --lags {window.lags}", hint="raise --lags"
            )
        return lagged(series, lag or 0)

    match formula:
        case Edge(a, b) | Confounder(a, b):
            kind = Edge if isinstance(formula, Edge) else Confounder
            (x, of_x), (y, of_y) = lag_of(node(a)), lag_of(node(b))
            gaps = [(of_x or 0) - (of_y or 0)]
            if (a, b) == (x, y):
                gaps = list(range(1 - window.slices if kind is Confounder and a != b else 0, window.slices))
            parts = [kind(lagged(x, max(gap, 0)), lagged(y, max(-gap, 0))) for gap in gaps if gap or x != y]
            return parts[0] if len(parts) == 1 else Or(*parts)
        case Path(stops) if all(lag_of(name)[1] is None for name in stops) and formula.is_plain():
            cause, effect = (lag_of(node(name))[0] for name in stops)
            return SeriesPath(cause, effect, window) if cause != effect else Path(node(cause), node(cause))
        case Path(stops, shortest, longest, avoiding):
            if any(lag_of(name)[1] is None for name in (*stops[:-1], *avoiding)):
                hint = "give each its lag, as in x[-2] ~> m[-1] ~> y"
                raise InputError(
                    "on time series, a path with stops, a length or avoiding needs lags", hint=hint
                )
            return Path(
                *map(node, stops), min_length=shortest, max_length=longest, avoiding=map(node, avoiding)
            )
        case SeriesPath(cause, effect):
            return SeriesPath(cause, effect, window)
        case Adjacent(a, b, given):
            return Adjacent(node(a), node(b), map(node, given))
        case Dependent(a, b, given, do) | Biased(a, b, given, do):
            return type(formula)(node(a), node(b), map(node, given), map(node, do))
    return formula
