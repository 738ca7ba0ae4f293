"""Offers the built-in sources of evidence, without importing numpy."""

from satcausal.hooks import hookimpl


@hookimpl
def satcausal_evidence() -> dict[str, str]:
    return {name: f"satcausal.plugins.non_gaussian:{name}" for name in ("skew", "lingam")}
