"""The hooks that a plugin may implement. Each returns a mapping from the names that users type.

A value may also be a string `"package.module:attribute"`, which is imported only when it is used.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from satcausal.backend import Backend
    from satcausal.dataset import Dataset
    from satcausal.independence import IndependenceTest, TestFunction
    from satcausal.knowledge.formula import Formula, Statement

hookspec = pluggy.HookspecMarker("satcausal")
hookimpl = pluggy.HookimplMarker("satcausal")


@hookspec
def satcausal_backends() -> Mapping[str, type[Backend] | str]:
    """Solvers, for `--backend NAME`."""
    raise NotImplementedError


@hookspec
def satcausal_constraints() -> Mapping[str, Callable[..., Formula | Iterable[Formula]] | str]:
    """Words of the knowledge language. Each is called with all the variables, then the user's arguments."""
    raise NotImplementedError


@hookspec
def satcausal_evidence() -> Mapping[str, Callable[[Sequence[Dataset]], Iterable[Statement]] | str]:
    """For `--evidence NAME`. Each is called with the data sets, and returns statements with weights."""
    raise NotImplementedError


@hookspec
def satcausal_tests() -> Mapping[str, type[IndependenceTest] | TestFunction | str]:
    """Tests of conditional independence, for `--test NAME`."""
    raise NotImplementedError
