"""A paragraph for the methods section of a paper, and its references."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from satcausal.findings.effects import Effect
from satcausal.findings.features import Findings
from satcausal.findings.grounds import EVIDENCE_FLAG, Assumption, Dispute, Grounds, Input, Lister, worded
from satcausal.models.heuristics import Heuristics
from satcausal.names import quoted
from satcausal.report.content.phrases import Namer, chance, first, labelled, listed
from satcausal.report.content.prose import in_words, names_listed
from satcausal.version import VERSION
from satcausal.wording import counted

_REFERENCES = {
    "Cinelli and Hazlett": (
        "Cinelli C, Hazlett C (2020). Making Sense of Sensitivity: Extending Omitted Variable Bias."
        " Journal of the Royal Statistical Society B 82."
    ),
    "Huggins and Miller": (
        "Huggins JH, Miller JW (2023). Reproducible Model Selection Using Bagged Posteriors. Bayesian Analysis 18."
    ),
    "Hyttinen et al.": (
        "Hyttinen A, Hoyer PO, Eberhardt F, Järvisalo M (2013). Discovering Cyclic Causal Models with Latent"
        " Variables: A General SAT-Based Procedure. UAI 2013."
    ),
}
_MOST_LISTED = 8
_BASES = {
    "knowledge": "background knowledge",
    "graph": "the given graph",
    "discovery": "the inferred structure",
}
_SAMPLING = (
    "Graphs were scored by the independences that they imply, and sampled by Markov chain Monte Carlo."
)
_SPREAD = Heuristics.resampling
_BAGGING = (
    "The posterior was averaged over resamples of the data (Huggins and Miller, 2023), each of which weighted a random"
    f" half of the rows by {1 + _SPREAD:g} and the rest by {1 - _SPREAD:g}. To offset the variance that this adds, the"
    f" likelihood was tempered by a power of {1 / (1 + _SPREAD**2):g}."
)
_BY_BOUNDS = (
    f"{_SAMPLING} {_BAGGING} A sampled graph settles a causal relation if a satisfiability solver finds it identified"
    " by that graph's independences and the background knowledge, and it passes a predictive check on the data. The"
    " posterior probabilities that it is settled as present, and not settled as absent, are its lower and upper"
    " probabilities. We report it as present if the lower, and as absent if one minus the upper, is at least {}."
)
_BY_VOTES = (
    f"{_SAMPLING} We report a causal relation as present or absent only if that conclusion has a probability above"
    " {} and a satisfiability solver confirmed that the sampled graphs and the background knowledge identify it."
)
_LEFT_UNSAID = re.compile(r"assume (acyclic|sufficient)$|label\s*\(")
"""The assumptions have the first two, and a label says nothing of the world."""


def methods(findings: Findings, effects: Sequence[Effect] = ()) -> str:
    """Blank lines part the paragraph and its references."""
    version, grounds = f" {findings.version}" if findings.version else "", findings.grounds
    called = labelled(findings)
    names = partial(names_listed, called=called)
    stated = (each.text for each in grounds.knowledge if not each.place.startswith(EVIDENCE_FLAG))
    return _with_references(
        f"We inferred the causal structure among {counted(len(findings.variables), 'variable')} with"
        f" satcausal{version}, which builds on the method of Hyttinen et al. (2013).",
        *_evidence(grounds, names),
        *_assumptions(grounds.assumptions, names),
        *_knowledge(stated, findings.disputed, findings.labels),
        _procedure(findings),
        *_comparison(findings),
        *_hidden_causes(findings),
        *_robustness(findings),
        *(sentence for effect in effects for sentence in _estimation(effect, called)),
        *_details(findings),
    )


def effect_methods(effect: Effect) -> str:
    """As `methods`, for an effect with no result beside it."""
    assumptions = (
        each for each in map(Assumption.from_sentence, effect.assumptions) if each.kind != "quoted"
    )
    statements = (re.split(r"(?<=\d): ", line, maxsplit=1)[-1] for line in effect.knowledge)
    return _with_references(
        f"We used satcausal {VERSION}, which builds on the method of Hyttinen et al. (2013), to decide from"
        f" {_BASES[effect.basis]} whether the effect of {quoted(effect.cause)} on {quoted(effect.outcome)} is"
        " identified.",
        *["We took that graph to have every edge, and each in its true direction."]
        * (effect.basis == "graph"),
        *_assumptions(assumptions, names_listed),
        *_knowledge(statements, effect.disputed, {}),
        *_estimation(effect, quoted),
    )


def _with_references(*sentences: str) -> str:
    text = " ".join(filter(None, sentences))
    return "\n\n".join([text, *(reference for authors, reference in _REFERENCES.items() if authors in text)])


def _evidence(grounds: Grounds, names: Lister) -> Iterator[str]:
    """A test or model that serves every input is named once."""
    used = {
        (each.treatment.kind, each.treatment.name) if each.treatment else ("", "") for each in grounds.inputs
    }
    kind, name = used.pop() if len(used) == 1 else ("", "")

    def source(each: Input) -> str:
        parts = [worded(each.contents, names)]
        if each.treatment:
            parts += each.treatment.remarks if kind in ("test", "model") else [each.treatment.clause(names)]
        contents = "; ".join(parts)
        return contents if each.name.startswith("<") else f"{each.name} ({contents})"  # Text has a <name>.

    if grounds.inputs:
        yield f"The evidence was {listed(first(grounds.inputs, _MOST_LISTED, source))}."
    if kind == "test":
        yield f"Conditional independence was assessed with the {name} test."
    if kind == "model" and Assumption("additivity", (name,)) not in grounds.assumptions:
        yield f"The data were modelled by {worded(name, names)}."


def _assumptions(assumptions: Iterable[Assumption], names: Lister) -> Iterator[str]:
    if clauses := [each.clause(names) for each in assumptions]:
        numbered = [f"({number}) {clause}" for number, clause in enumerate(clauses, 1)]
        yield f"We assumed that {listed(numbered, separator=';') if clauses[1:] else clauses[0]}."


def _knowledge(
    statements: Iterable[str], disputed: Sequence[Dispute], labels: Mapping[str, str]
) -> Iterator[str]:
    def clauses(texts: Sequence[str]) -> str:
        return listed(
            first(texts, _MOST_LISTED, lambda each: f"that {in_words(each, labels)}"), separator=";"
        )

    if stated := [each for each in statements if not _LEFT_UNSAID.match(each)]:
        yield f"From background knowledge we specified {clauses(stated)}."
    if disputed:
        yield f"Although the data dispute it, we maintained {clauses([each.statement.text for each in disputed])}."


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


def _robustness(findings: Findings) -> Iterator[str]:
    if any(each.robustness_value is not None for each in (*findings.links, *findings.adjacencies)):
        yield "Relations that are causal unless confounded have a robustness value (Cinelli and Hazlett, 2020)."


def _estimation(effect: Effect, called: Namer) -> Iterator[str]:
    subject = f"The total effect of {called(effect.cause)} on {called(effect.outcome)}"
    if effect.graph_fits is not None:
        verdict = "did not reject" if effect.graph_fits else "rejected"
        yield f"Tests of the independences that the given graph implies {verdict} it."
    if not effect.identified:
        yield f"{subject} was not identified."
    elif effect.estimator:
        yield f"{subject} was estimated by {effect.estimator}, and is given with a 95% interval."
    if effect.strategy == "adjustment" and effect.adjusted:
        yield f"Going by {_BASES[effect.basis]}, we adjusted for {names_listed(effect.adjusted, called)}."
    elif effect.identified:
        yield effect.explanation
    if (supposed := effect.if_unconfounded) and supposed.contrasts:
        adjusted = names_listed(supposed.adjusted, called) or "nothing"
        yield f"We give the estimate that holds if there is no unmeasured confounding, adjusted for {adjusted}."
        if supposed.unplaced:
            yield f"It supposes no effect of {names_listed(supposed.unplaced, called)} on {called(effect.cause)}."
    if model := (supposed or effect).model:
        yield f"Model: {model}"
    if effect.robustness_value is not None:
        yield "Its sensitivity to unmeasured confounding is given as a robustness value (Cinelli and Hazlett, 2020)."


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
