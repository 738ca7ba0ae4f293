"""What the sampled reasoner is given, apart from knowledge."""

from __future__ import annotations

import math
from dataclasses import dataclass

from satcausal.statistics.sample import Table


@dataclass(frozen=True)
class Evidence:
    tables: tuple[Table, ...]
    """In an order that depends only on their contents."""
    contexts: tuple[str, ...]
    confidence: float
    effort: float
    seed: int

    @property
    def threshold(self) -> float:
        """The confidence as log odds."""
        return math.log(self.confidence / (1 - self.confidence))
