"""Which statements a claim relies on: its proof is tried again without them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from satcausal.discovery.inference import Inference, Proof
from satcausal.findings.features import Feature, Kind
from satcausal.graphs.bits import members
from satcausal.knowledge.formula import Adjacent, Confounder, Edge, Formula, Path, Statement, all_but, link
from satcausal.knowledge.temporal import unrolled
from satcausal.names import lagged
from satcausal.problem.problem import Problem
from satcausal.runtime.budget import Budget, Spent
from satcausal.runtime.clock import report
from satcausal.sat.engine.features import Features
from satcausal.sat.engine.setup import Setup
from satcausal.sat.engine.solver import Solver
from satcausal.sat.relations.instance import Instance

_BUILDERS: dict[Kind, Callable[[str, str], Formula]] = {
    "edge": Edge,
    "confounder": Confounder,
    "ancestor": Path,
    "link": link,
    "adjacency": Adjacent,
}
_STEPS_TO_DERIVE = 300
"""A statement that takes longer to derive from others is not called redundant."""


def numbered(claims: Iterable[Feature], problem: Problem, features: Features) -> dict[int, Feature]:
    """By their numbers among the features of an inference."""
    found = {}
    for claim in claims:
        target = claim.target if claim.lag is None else lagged(claim.target, 0)
        formula = _BUILDERS[claim.kind](claim.origin, target)
        number, _ = features.find(unrolled(formula, problem.window) if problem.window.past else formula)
        if number is not None:
            found[number] = claim
    return found


def indispensable(
    inference: Inference, claims: int, statements: Sequence[Statement], gone: Sequence[Statement]
) -> list[int]:
    """For each statement, the claims that lose their proof without it. Those that are `gone` cannot stand in."""
    resting = [0] * len(statements)
    for proof, own in _proofs_that_need(inference, claims, [*statements, *gone]):
        for place, statement in enumerate(statements):
            report("Finding what rests on each statement", place, len(statements))
            resting[place] |= own & ~proof.without([statement, *gone], own)
    return resting


def sufficient(
    inference: Inference, claims: int, suspects: Sequence[Statement]
) -> dict[int, list[Statement]]:
    """For each claim that needs any of the suspects, a minimal set of them that completes its proof."""
    found: dict[int, list[Statement]] = {}
    for proof, own in _proofs_that_need(inference, claims, suspects):
        for group, dropped in _dropping(proof, own, [], suspects):
            needed = all_but(suspects, dropped)
            found |= dict.fromkeys(members(group), needed)
    return found


def follows(statement: Statement, others: Iterable[Statement], problem: Problem, setup: Setup) -> bool:
    """Whether the hard ones among the others make it true by logic alone."""
    instance = Instance(problem.variables, knowledge=tuple(others), sigma=problem.semantics.sigma)
    try:
        with Solver(instance, replace(setup, by_paper=False)) as solver, Budget().of(_STEPS_TO_DERIVE):
            return solver.find(~statement.formula) is None
    except Spent:
        return False


def _proofs_that_need(
    inference: Inference, claims: int, statements: Sequence[Statement]
) -> Iterator[tuple[Proof, int]]:
    """Each claim comes once, with the first proof that fails when all the statements are dropped."""
    for proof in inference.proofs() if statements else ():
        if (own := claims & proof.claims) and (own := own & ~proof.without(statements, own)):
            yield proof, own
            claims &= ~own


def _dropping(
    proof: Proof, claims: int, dropped: list[Statement], suspects: Sequence[Statement]
) -> Iterator[tuple[int, list[Statement]]]:
    """Groups of claims, each with all that it can spare, by halves as in QuickXplain (Junker, 2004).

    The claims can spare `dropped`, but not all the suspects as well.
    """
    if len(suspects) == 1:
        yield claims, dropped
        return
    first, second = suspects[: len(suspects) // 2], suspects[len(suspects) // 2 :]
    if sparing := proof.without([*dropped, *second], claims):
        yield from _dropping(proof, sparing, [*dropped, *second], first)
    for group, spared in _dropping(proof, claims & ~sparing, dropped, second) if claims != sparing else ():
        if sparing_more := proof.without([*spared, *first], group):
            yield sparing_more, [*spared, *first]
        if sparing_more != group:
            yield from _dropping(proof, group & ~sparing_more, spared, first)
