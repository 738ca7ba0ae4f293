"""A graph as a file draws it, with latent variables still in."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations, product

from satcausal.errors import InputError, Source
from satcausal.graphs.graph import Graph

KINDS = {"edge": "->", "directed": "->", "confounder": "<->", "bidirected": "<->", "undirected": "--"}
EFFECT_ROLES = ("exposure", "outcome", "adjusted")
_FORWARD, _BACKWARD, _BOTH = ("->", "-->", "", "+->"), ("<-", "<--", "<-+"), ("<->", "+->", "<-+")
"""The marks with a plus are tigramite's, for an arrow with a confounder."""


@dataclass
class Sketch:
    nodes: dict[str, None] = field(default_factory=dict)
    """In order of appearance."""
    latent: set[str] = field(default_factory=set)
    directed: list[tuple[str, str]] = field(default_factory=list)
    confounded: list[tuple[str, str]] = field(default_factory=list)
    selected: set[str] = field(default_factory=set)
    """The variables whose values decide who is in the sample. They stay, latent or not."""
    notes: list[str] = field(default_factory=list)
    roles: set[tuple[str, str]] = field(default_factory=set)
    """Variables that are marked, each with one of `EFFECT_ROLES`."""

    def add_node(self, name: str, latent: bool = False, selected: bool = False) -> None:
        self.nodes[name] = None
        if selected:
            self.selected.add(name)
        if latent:
            self.latent.add(name)

    def add_edge(self, a: str, mark: str, b: str, source: Source) -> None:
        if mark not in (*_FORWARD, *_BACKWARD, *_BOTH):
            raise InputError(
                f'"{a} {mark} {b}" leaves the edge open, but an oracle must be one definite graph',
                source,
                "use only directed and bidirected edges",
            )
        if not a or not b:
            raise InputError("an edge needs a variable at each end", source)
        if a == b:
            raise InputError(
                f'"{a}" has an edge to itself', source, "remove it; it would not change any separation"
            )
        self.nodes.update(dict.fromkeys((a, b)))
        self.directed += [(a, b)] if mark in _FORWARD else [(b, a)] if mark in _BACKWARD else []
        self.confounded += [(a, b)] if mark in _BOTH else []

    def marked(self, role: str) -> list[str]:
        return [name for name in self.nodes if (name, role) in self.roles]

    def merged(self, variables: Mapping[str, Collection[str]]) -> Sketch:
        """With one node in place of each set of nodes."""
        new = {name: name for name in self.nodes} | {
            old: name for name in variables for old in variables[name]
        }
        directed, confounded = (
            [(new[a], new[b]) for a, b in pairs if new[a] != new[b]]
            for pairs in (self.directed, self.confounded)
        )
        nodes = dict.fromkeys(new[name] for name in self.nodes)
        roles = {(new[name], role) for name, role in self.roles}
        return replace(self, nodes=nodes, directed=directed, confounded=confounded, roles=roles)

    def keeping(self, names: Collection[str] | None) -> Sketch:
        """The same, with all but these variables latent. None keeps all."""
        return self if names is None else replace(self, latent=self.latent | self.nodes.keys() - names)

    def projected(self) -> Graph:
        """The latent projection: the graph over the observed variables that has the same separations."""
        latent = self.latent - self.selected
        observed = [name for name in self.nodes if name not in latent]
        hidden = [(cause, effect) for cause, effect in self.directed if cause in latent]
        # Each variable, with the latents that reach it through latents alone.
        origins = {name: {name} for name in observed}
        for found in origins.values():
            while further := {cause for cause, effect in hidden if effect in found} - found:
                found |= further
        arrows = product((arrow for arrow in self.directed if arrow[0] not in latent), observed)
        directed = [(a, b) for (a, child), b in arrows if child in origins[b] and a != b]
        links = {*self.confounded, *((b, a) for a, b in self.confounded), *((name, name) for name in latent)}
        pairs = combinations(observed, 2)
        confounded = [(a, b) for a, b in pairs if not links.isdisjoint(product(origins[a], origins[b]))]
        return Graph(observed, directed, confounded)
