"""A paragraph for the methods section of a paper."""

from __future__ import annotations

import re

from satcausal.model.wording import counted, some
from satcausal.results.findings import Findings
from satcausal.writers.content.phrases import brief_input, chance, stated_knowledge, stopped_notice

_CITATION = (
    "Hyttinen A, Hoyer PO, Eberhardt F, Järvisalo M (2013). Discovering Cyclic Causal Models with Latent Variables:"
    " A General SAT-Based Procedure. UAI 2013."
)
_STATEMENTS_QUOTED = 8


def methods(findings: Findings) -> str:
    version = f" {findings.version}" if findings.version else ""
    sentences = [
        f"Causal structure among {counted(len(findings.variables), 'variable')} was inferred with satcausal{version},"
        " which builds on the method of Hyttinen et al. (2013).",
        f"The evidence was: {'. '.join(map(brief_input, findings.inputs))}." if findings.inputs else "",
        _procedure(findings),
        _hidden_causes(findings),
        f"The analysis rests on these assumptions. {' '.join(findings.assumptions)}"
        if findings.assumptions
        else "",
    ]
    if knowledge := [re.sub(r"^.*?:\d+: ", "", each) for each in stated_knowledge(findings)]:
        sentences.append(f"Background knowledge: {some(knowledge, _STATEMENTS_QUOTED, '; ')}.")
    if sampled_at := findings.settings.get("sampled_at"):
        sentences.append(f"The graphs were sampled with --confidence {sampled_at}.")
    if resamples := findings.settings.get("bootstrap"):
        sentences.append(f"Stability is over {counted(int(resamples), 'bootstrap resample')}.")
    if findings.fit and (seed := findings.settings.get("seed")) is not None:
        sentences.append(f"The random seed was {seed}.")
    return f"{' '.join(filter(None, [*sentences, stopped_notice(findings)]))}\n\n{_CITATION}"


def _hidden_causes(findings: Findings) -> str:
    causes = [
        f"{each.name}, of {len(each.children)} variables (probability {chance(each.probability)})"
        for each in findings.hidden_causes
    ]
    return (
        f"The model included {counted(len(causes), 'unmeasured common cause')}, inferred from the data:"
        f" {'; '.join(causes)}. Relations between variables that share one are reported beyond it."
    ) * bool(causes)


def _procedure(findings: Findings) -> str:
    if findings.method == "sample":
        return (
            "Graphs were scored by the conditional independences that they imply, and sampled by Markov chain Monte"
            " Carlo. A feature is reported as present or absent only if that has a probability above"
            f" {findings.settings.get('confidence')} and a solver found it to be identified by the independences of"
            " the sampled graphs and the background knowledge."
        )
    if (fit := findings.fit) is None:
        return "A feature is reported as present or absent only if every graph that fits the evidence agrees on it."
    proof = "proved by a solver" if fit.statuses_proved else "found by search, and are not proved"
    return (
        "Each independence test or belief was given a weight, and a graph costs the weight that it violates. A feature"
        " is reported as present or absent only if the best graph that disagrees costs over"
        f" {fit.threshold:g} more than the best graph. The statuses were {proof}."
    )
