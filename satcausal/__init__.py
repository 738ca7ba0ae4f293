"""Exact causal discovery with feedback loops, hidden confounders and overlapping experiments."""

from pathlib import Path as _Path
from typing import TYPE_CHECKING, Any

# A checkout made without symlinks has plain files where `encodings`, `plugins` and `grammar` should be.
if not (_Path(__file__).parent / "plugins").is_dir():
    __path__.append(str(_Path(__file__).parents[1]))

from satcausal.backend import Backend
from satcausal.dataset import Dataset
from satcausal.errors import ExportWarning, InputError, OutOfTime, SatcausalError
from satcausal.findings.answers import Suggestion
from satcausal.findings.features import Feature
from satcausal.graphs.graph import Graph
from satcausal.hooks import hookimpl
from satcausal.io.data import Data
from satcausal.knowledge.formula import (
    Adjacent,
    And,
    Confounder,
    Dependent,
    Edge,
    Formula,
    Or,
    Path,
    Statement,
    Variable,
    VariableSet,
    at_least,
    at_most,
    exactly,
    valid_adjustment,
)
from satcausal.result import Answer, Graphs, Interrupted, Result
from satcausal.sat.relations.instance import Contradiction
from satcausal.simulation import simulate
from satcausal.study import Study, discover, init
from satcausal.version import VERSION as _VERSION

if TYPE_CHECKING:
    from satcausal.independence import IndependenceTest

__version__ = _VERSION
__all__ = [
    "Adjacent",
    "And",
    "Answer",
    "Backend",
    "Confounder",
    "Contradiction",
    "Data",
    "Dataset",
    "Dependent",
    "Edge",
    "ExportWarning",
    "Feature",
    "Formula",
    "Graph",
    "Graphs",
    "IndependenceTest",
    "InputError",
    "Interrupted",
    "Or",
    "OutOfTime",
    "Path",
    "Result",
    "SatcausalError",
    "Statement",
    "Study",
    "Suggestion",
    "Variable",
    "VariableSet",
    "at_least",
    "at_most",
    "discover",
    "exactly",
    "hookimpl",
    "init",
    "simulate",
    "valid_adjustment",
]


def __getattr__(name: str) -> Any:
    if name != "IndependenceTest":
        raise AttributeError(f"module 'satcausal' has no attribute '{name}'")
    from satcausal.independence import IndependenceTest  # It brings numpy, which most runs can do without.

    return IndependenceTest
