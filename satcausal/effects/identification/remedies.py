"""Knowledge that would settle an effect which is not identified."""

from __future__ import annotations

from collections.abc import Iterator

from satcausal.effects.identification.adjustment import Target
from satcausal.effects.identification.estimands import Estimands
from satcausal.effects.identification.fitting import FittingGraphs
from satcausal.knowledge.formula import And, Confounder, Edge, Formula, Path
from satcausal.names import braced, quoted


def settling_knowledge(estimands: Estimands) -> tuple[str, ...]:
    """Statements that are true of a fitting graph, and make it valid to adjust for the direct causes of the cause.

    Uncertain evidence is weighed anew under new knowledge, so they rely on none of it. Where no graph has an
    unconfounded cause, the likeliest set is simply said to be valid.
    """
    graphs = estimands.graphs
    claims = next(_by_parents(estimands), {})
    # A rare draw may go against what the evidence establishes.
    if claims and not any(graphs.hold(~claim) for claim in claims.values()):
        return tuple(claims)
    best = estimands.likeliest()
    return (str(best.formula),) if best and not graphs.hold(~best.formula) else ()


def _by_parents(estimands: Estimands) -> Iterator[dict[str, Formula]]:
    graphs, cause, outcome = estimands.graphs, estimands.cause, estimands.outcome
    unconfounded = (~Confounder(name, cause) for name in graphs.widest.variables if name != cause)
    graphs.add_examples(premise := And(Path(cause, outcome), ~Path(cause, cause), *unconfounded))
    for example in filter(graphs.predicate(premise), graphs):
        for _, target in estimands.targets(cause, outcome):
            parents, design = example.neighbours()[1][target.cause], target.design
            earlier = (parents | design.given | design.do) & ~(1 << target.cause)
            if not parents & ~design.measured and not example.descendants()[target.cause] & earlier:
                yield _claims(target, earlier | graphs.known_unaffected(target.cause, target.choices), graphs)


def _claims(target: Target, earlier: int, graphs: FittingGraphs) -> dict[str, Formula]:
    """What is not yet sure of this: only the earlier nodes act on the cause, and it affects none of them."""
    empty, is_sure = graphs.semantics.empty, graphs.hold if graphs.is_exact else graphs.is_known
    cause, outcome = empty.variables[target.cause], empty.variables[target.outcome]
    others = empty.layout.nodes & ~(1 << target.cause)
    claims: dict[str, Formula] = {}

    def deny(atoms: dict[str, Formula], sweeping: str = "") -> None:
        if denials := {name: ~atom for name, atom in atoms.items() if not is_sure(~atom)}:
            whole = And(*denials.values())
            text = sweeping.format(cause=quoted(cause), names=braced(denials))
            claims[text if len(denials) > 1 else str(whole.parts[0])] = whole

    deny({outcome: Path(outcome, cause)})
    deny({name: Path(cause, name) for name in empty.names(earlier)}, "no {cause} ~> {names}")
    rest = empty.names(others & ~earlier & ~(1 << target.outcome))
    deny({name: Edge(name, cause) for name in rest}, "no {names} -> {cause}")
    deny({name: Confounder(cause, name) for name in empty.names(others)}, "no {{*}} <-> {cause}")
    valid = target.formula(earlier & target.choices, empty)
    for text in [*claims] if graphs.is_exact else ():
        if graphs.hold(And(*(claims[each] for each in claims if each != text)).implies(valid)):
            del claims[text]
    return claims
