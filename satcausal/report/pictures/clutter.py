"""How hard a layout is to read, so that the best of several can be kept."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

_STEPS = np.linspace(0, 1, 5)[:, None]
_BERNSTEIN = np.array([1, 3, 3, 1]) * _STEPS ** np.arange(4) * (1 - _STEPS) ** np.arange(3, -1, -1)
_MARK_WIDTH = 8
_LENGTH_PER_CROSSING = 300
_MOVE_PER_CROSSING = 20


def clutter(routes: Sequence[Sequence[complex]]) -> float:
    """Crossings, marks that touch, and a little for the length of the lines."""
    if not routes:
        return 0
    polylines = [polyline(route) for route in routes]
    starts = np.concatenate([points[:-1] for points in polylines])
    steps = np.concatenate([np.diff(points) for points in polylines])
    # Two segments cross when each has its ends on opposite sides of the other.
    offsets = starts - starts[:, None]
    turn = steps.conj()[:, None]
    straddles = (offsets * turn).imag * ((offsets + steps) * turn).imag < -1e-6
    tips = np.array([route[end] for route in routes for end in (0, -1)])
    touching = (abs(tips - tips[:, None]) < _MARK_WIDTH).sum() - len(tips)
    return float((straddles & straddles.T).sum() / 2 + touching + abs(steps).sum() / _LENGTH_PER_CROSSING)


def upheaval(before: Mapping[str, complex], after: Mapping[str, complex]) -> float:
    """How far the boxes move against each other, on the scale of `clutter`."""
    moves = [after[name] - before[name] for name in after if name in before]
    return float(np.std(moves)) / _MOVE_PER_CROSSING if moves else 0


def along(route: Sequence[complex], shares: Sequence[float]) -> NDArray[np.complex128]:
    """The points at these shares of a route's length, leaving out the marks."""
    points = polyline(route)[1:-1]
    distances = np.cumsum(abs(np.diff(points, prepend=points[0])))
    return np.asarray(np.interp(distances[-1] * np.asarray(shares), distances, points), complex)


def trace(route: Sequence[complex]) -> NDArray[np.complex128]:
    return along(route, np.linspace(0, 1, 40).tolist())


def polyline(route: Sequence[complex]) -> NDArray[np.complex128]:
    """Points along a route, from tip to tip."""
    controls = np.array(route[1:-1])
    curves = [_BERNSTEIN[1:] @ controls[at : at + 4] for at in range(0, len(controls) - 1, 3)]
    return np.concatenate([route[:2], *curves, route[-1:]])
