"""The parts of the method for data that are judgement, not theory."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Heuristics:
    """Users get these defaults. Tests and benchmarks switch them, to compare with a definition or to measure one."""

    ranks: bool = True
    """Normal scores replace the values where they fit better."""
    curves: bool = True
    """A variable gets further columns where a test finds a non-linear relation."""
    resampling: float = 0.5
    """In a resample, half of the rows count for this much more than 1, and half for this much less."""
    hidden_causes: bool = True
    """Hidden causes of many variables are looked for."""
    shifts: bool = True
    """Data sets are compared by their means, small experiments are pooled, and drift is allowed for."""
    learning: bool = True
    """The prior follows how dense the graph seems to be, and how large its effects."""
    extra_runs: bool = True
    """More runs are made while the statuses might change with the seed."""
