"""The settled edges as a model for lavaan."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable

from satcausal.findings.features import Findings
from satcausal.io.graphs.lavaan import freed_by_default
from satcausal.report.content import caveats
from satcausal.report.content.caveats import Export
from satcausal.report.content.hidden_causes import node_names, with_hidden_nodes

_RESERVED = "if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA"


def lavaan_text(findings: Findings) -> Export[str]:
    """A covariance that `sem` would add is fixed at 0 if its confounder is ruled out, and else is said to be open."""
    names, latent = _names_in_r(node_names(findings)), (*findings.latent, *findings.hidden_names)
    edges = [each for each in with_hidden_nodes(findings).features if each.kind in ("edge", "confounder")]
    arrows, confounders = (
        [(each.source, each.target) for each in edges if (each.kind, each.status) == (kind, "present")]
        for kind in ("edge", "confounder")
    )
    loadings = [(a, b) for a, b in arrows if a in latent and b not in latent]
    regressions = [(b, a) for a, b in arrows if (a, b) not in loadings]
    sums: dict[str, list[str]] = defaultdict(list, {f"{names[name]} =~": [] for name in latent})
    for operator, pairs in (("=~", loadings), ("~", regressions), ("~~", confounders)):
        for a, b in pairs:
            sums[f"{names[a]} {operator}"].append(names[b])
    lines = [f"{left} {' + '.join(terms) or 0}" for left, terms in sums.items()]
    statuses = {frozenset((each.source, each.target)): each.status for each in edges if each.kind != "edge"}
    for a, b in freed_by_default(regressions, loadings, (), latent):
        if (status := statuses.get(frozenset((a, b)))) == "absent":
            lines.append(f"{names[a]} ~~ 0*{names[b]}")
        elif status != "present":
            lines.append(f"{names[a]} ~~ {names[b]}  # Not settled, and free by lavaan's default.")
    named = {*latent}.union(*arrows, *confounders)
    lines += [f"{plain} ~~ {plain}" for name, plain in names.items() if name not in named]
    lost = [
        *caveats.dropped_relations(findings, "State its direction, or add it to the model yourself."),
        *caveats.dropped_open(sum(each.status not in ("present", "absent") for each in edges)),
        *caveats.latent_nodes(findings),
        *caveats.unmarked_selection(findings),
        *caveats.dropped_lags(findings),
        *caveats.renamed(names),
    ]
    return Export("\n".join(["# Written by satcausal", *lines, ""]), lost)


def _names_in_r(names: Iterable[str]) -> dict[str, str]:
    """As by R's `make.names`, so that they match the columns that its `read.csv` gives."""
    valid = {name: re.sub(r"[^\w.]", ".", re.sub(r"^(?![^\W\d_]|\.(?!\d))", "X", name)) for name in names}
    found: dict[str, str] = {}
    for name, plain in valid.items():
        stem, number = re.sub(rf"^({_RESERVED})$", r"\1.", plain), 0
        plain = stem
        while plain in found.values() or (plain != name and plain in valid):
            plain = f"{stem}.{(number := number + 1)}"
        found[name] = plain
    return found
