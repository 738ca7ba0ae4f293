"""A paragraph for the methods section of a paper."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from satcausal.findings.effects import Effect
from satcausal.findings.features import Findings
from satcausal.findings.grounds import Assumption, Grounds, Input, worded
from satcausal.report.content.phrases import chance, first
from satcausal.report.content.prose import in_words, listed, names_listed
from satcausal.wording import counted

_CITATION = (
    "Hyttinen A, Hoyer PO, Eberhardt F, Järvisalo M (2013). Discovering Cyclic Causal Models with Latent Variables:"
    " A General SAT-Based Procedure. UAI 2013."
)
_MOST_LISTED = 8
_BASES = {
    "knowledge": "background knowledge",
    "graph": "the given graph",
    "discovery": "the inferred structure",
}
_SAMPLING = (
    "Graphs were scored by the independences that they imply, and sampled by Markov chain Monte Carlo."
)
_BY_BOUNDS = (
    f"{_SAMPLING} A sampled graph settles a causal relation if a satisfiability solver finds it identified by that"
    " graph's independences and the background knowledge, and it passes a predictive check on the data. The posterior"
    " probabilities that it is settled as present, and not settled as absent, are its lower and upper probabilities."
    " We report it as present if the lower, and as absent if one minus the upper, is at least {}."
)
_BY_VOTES = (
    f"{_SAMPLING} We report a causal relation as present or absent only if that conclusion has a probability above"
    " {} and a satisfiability solver confirmed that the sampled graphs and the background knowledge identify it."
)
_AMONG_THE_ASSUMPTIONS = ("assume acyclic", "assume sufficient")


def methods(findings: Findings, effects: Sequence[Effect] = ()) -> str:
    version = f" {findings.version}" if findings.version else ""
    sentences = [
        f"We inferred the causal structure among {counted(len(findings.variables), 'variable')} with"
        f" satcausal{version}, which builds on the method of Hyttinen et al. (2013).",
        *_evidence(findings.grounds),
        *_assumptions(findings.grounds),
        *_knowledge(findings.grounds),
        _procedure(findings),
        *_comparison(findings),
        *_hidden_causes(findings),
        *(sentence for effect in effects for sentence in _estimation(effect)),
        *_details(findings),
    ]
    return f"{' '.join(sentences)}\n\n{_CITATION}"


def _evidence(grounds: Grounds) -> Iterator[str]:
    """A test or model that serves every input is named once."""
    used = {
        (each.treatment.kind, each.treatment.name) if each.treatment else ("", "") for each in grounds.inputs
    }
    kind, name = used.pop() if len(used) == 1 else ("", "")

    def source(each: Input) -> str:
        parts = [worded(each.contents, names_listed)]
        if each.treatment:
            parts += (
                each.treatment.remarks if kind in ("test", "model") else [each.treatment.clause(names_listed)]
            )
        contents = "; ".join(parts)
        return contents if each.name.startswith("<") else f"{each.name} ({contents})"  # Text has a <name>.

    if grounds.inputs:
        yield f"The evidence was {listed(first(grounds.inputs, _MOST_LISTED, source))}."
    if kind == "test":
        yield f"Conditional independence was assessed with the {name} test."
    if kind == "model" and Assumption("additivity", (name,)) not in grounds.assumptions:
        yield f"The data were modelled by {worded(name, names_listed)}."


def _assumptions(grounds: Grounds) -> Iterator[str]:
    clauses = (each.clause(names_listed) for each in grounds.assumptions)
    if numbered := [f"({number}) {clause}" for number, clause in enumerate(clauses, 1)]:
        yield f"We assumed that {listed(numbered, separator=';')}."


def _knowledge(grounds: Grounds) -> Iterator[str]:
    statements = [each.text for each in grounds.knowledge if each.text not in _AMONG_THE_ASSUMPTIONS]
    if clauses := first(statements, _MOST_LISTED, lambda each: f"that {in_words(each)}"):
        yield f"From background knowledge we specified {listed(clauses, separator=';')}."


def _procedure(findings: Findings) -> str:
    rule = "We report a causal relation as present or absent only if"
    if findings.method == "sample":
        # An earlier release saved no bounds, and its claims followed another rule.
        is_earlier = any(each.identified is not None and each.lower is None for each in findings.features)
        return (_BY_VOTES if is_earlier else _BY_BOUNDS).format(findings.settings.get("confidence"))
    if (fit := findings.fit) is None:
        return f"{rule} a satisfiability solver proved that every graph which fits the evidence agrees on it."
    proof = "proved by a solver" if fit.statuses_proved else "found by local search, and are not proved"
    return (
        "Each independence test or belief was given a weight, and the cost of a graph is the total weight that it"
        f" violates. {rule} the best graph that disagrees costs over {fit.threshold:g} more than the best graph."
        f" These conclusions were {proof}."
    )


def _comparison(findings: Findings) -> Iterator[str]:
    if findings.drift is not None:
        yield (
            "Differences between the means of data sets of one batch also counted as evidence, allowing for chance"
            f" drift between them, which was estimated at {findings.drift:.2f} standard deviations."
        )


def _hidden_causes(findings: Findings) -> Iterator[str]:
    if causes := [
        f"{each.name} ({counted(len(each.children), 'indicator')}, probability {chance(each.probability)})"
        for each in findings.hidden_causes
    ]:
        yield (
            f"The data supported {counted(len(causes), 'latent variable')}, {listed(causes)}. Relations between the"
            " neighbours of a latent variable are reported conditional on it, and assume that it acts linearly."
        )


def _estimation(effect: Effect) -> Iterator[str]:
    subject = f"The total effect of {effect.cause} on {effect.outcome}"
    if not effect.identified:
        yield f"{subject} was not identified."
        return
    if effect.estimator:
        yield f"{subject} was estimated by {effect.estimator}, and is given with a 95% interval."
    if effect.strategy == "adjustment" and effect.adjusted:
        yield f"Going by {_BASES[effect.basis]}, we adjusted for {names_listed(effect.adjusted)}."
    else:
        yield effect.explanation


def _details(findings: Findings) -> Iterator[str]:
    if sampled_at := findings.settings.get("sampled_at"):
        yield f"The sampling itself was run for a probability threshold of {sampled_at}."
    is_assessed = any(each.stability is not None for each in findings.features)
    if is_assessed and (resamples := findings.settings.get("bootstrap")):
        yield f"The stability of each conclusion was assessed in {counted(int(resamples), 'bootstrap resample')}."
    if findings.fit and (seed := findings.settings.get("seed")) is not None:
        yield f"The random seed was {seed}."
    if findings.stopped:
        causes = {"timeout": "reached its time limit", "interrupt": "was interrupted", "draft": "was read"}
        yield f"The analysis {causes[findings.stopped]} before it finished."
