"""How a problem is to be solved."""

from __future__ import annotations

from dataclasses import dataclass

from satcausal.backend import Backend


@dataclass(frozen=True)
class Setup:
    backend: type[Backend]
    solver: str | None = None
    by_paper: bool = False
    """Encode relations by the paper's Equations 1 to 7."""
