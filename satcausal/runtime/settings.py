"""The options of a run. Each is a keyword argument in Python and a flag on the command line."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal

from satcausal.model.errors import InputError, did_you_mean

CHOICES = {
    "strategy": ("lazy", "paper"),
    "criterion": ("d", "sigma"),
    "view": ("edges", "pag"),
    "schedule": ("auto", "all", "fci"),
    "conflicts": ("weigh", "fail"),
    "decimal": (".", ","),
}
_LEAST_WHOLE = {"max_given": 0, "bootstrap": 0, "jobs": 1, "seed": 0}
_NOT_NEGATIVE = ("timeout", "threshold", "effort", "p_dependent", "p_independent")
_LISTS = ("columns", "discrete", "continuous", "missing", "plugins")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """docs/options.md describes each field."""

    oracle: object = None
    knowledge: object = None
    max_given: int | None = None
    criterion: Literal["d", "sigma"] = "d"
    schedule: Literal["auto", "all", "fci"] = "auto"

    columns: Sequence[str] | None = None
    discrete: Sequence[str] = ()
    continuous: Sequence[str] = ()
    log: bool = False
    targets: str | None = None
    missing: Sequence[str] = ()
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    test: object = None

    conflicts: Literal["weigh", "fail"] = "weigh"
    p_dependent: float = 0.001
    p_independent: float = 0.1
    threshold: float | None = None
    exact: bool = False
    effort: float = 1.0
    bootstrap: int = 0
    seed: int = 0

    ancestors: bool = True
    view: Literal["edges", "pag"] = "edges"

    backend: str = "pysat"
    solver: str | None = None
    strategy: Literal["lazy", "paper"] = "lazy"
    plugins: Sequence[object] = ()
    timeout: float | None = None
    jobs: int = 1
    scheduler: str | None = None
    progress: Callable[[str, int, int], None] | None = None

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> Settings:
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise TypeError(
                    f'unknown option "{name}"; {did_you_mean(name, known) or "see docs/options.md"}'
                )
        lists: dict[str, Any] = {
            name: _listed(options[name]) for name in _LISTS if options.get(name) is not None
        }
        lists["missing"] = list(map(str, lists.get("missing", ())))
        return cls(**options | lists)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            self._require(
                name, getattr(self, name) in choices, " or ".join(f'"{choice}"' for choice in choices)
            )
        for name, least in _LEAST_WHOLE.items():
            value = getattr(self, name)
            self._require(name, isinstance(value, int) and value >= least, f"a whole number, {least} or more")
        for name in _NOT_NEGATIVE:
            value = getattr(self, name)
            self._require(
                name, isinstance(value, int | float) and 0 <= value < math.inf, "a number, 0 or more"
            )
        if not self.p_dependent <= self.p_independent <= 1:
            raise InputError("the thresholds must satisfy 0 <= --p-dependent <= --p-independent <= 1")
        if self.strategy == "paper" and self.criterion == "sigma":
            raise InputError(
                "the paper's equations encode d-separation only", hint="use --strategy lazy with sigma"
            )

    def _require(self, name: str, is_valid: bool, wanted: str) -> None:
        value = getattr(self, name)
        if not is_valid and value is not getattr(Settings, name):
            raise InputError(f"--{name.replace('_', '-')} must be {wanted}, not {value!r}")


def _listed(value: object) -> list[object]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | dict) else [value]
