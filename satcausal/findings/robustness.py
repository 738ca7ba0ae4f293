"""How strong a hidden confounder would have to be to explain an association away (Cinelli and Hazlett, 2020)."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Covariate:
    """A measured common cause, to set beside a robustness value. Shares are of the residual variance."""

    name: str
    of_cause: float
    of_outcome: float
