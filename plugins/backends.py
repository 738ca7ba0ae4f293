"""Offers the two built-in backends, without importing either solver."""

from satcausal.hooks import hookimpl


@hookimpl
def satcausal_backends() -> dict[str, str]:
    return {
        "pysat": "satcausal.plugins.pysat_backend:PysatBackend",
        "clingo": "satcausal.plugins.clingo_backend:ClingoBackend",
    }
