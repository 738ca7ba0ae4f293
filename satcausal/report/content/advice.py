"""The closing advice: the questions that the planner left in a result, and what its doubts call for."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from satcausal.findings.advice import Question
from satcausal.findings.features import Doubt, Feature, Findings
from satcausal.report.content import phrases
from satcausal.report.content.lines import Line, Pairs
from satcausal.wording import counted

_BY_DOUBT: dict[Doubt, str] = {
    "rows": "Collect more rows",
    "search": "Raise --effort, since independent runs disagree",
    "misfit": "Look for the curves, interactions or extreme rows that the model does not fit",
}
_MORE = "Add only what you know. `satcausal suggest --questions` lists more"


class Advice(NamedTuple):
    title: str
    remedies: list[str]


def advise(findings: Findings, lines: Sequence[Line]) -> Advice:
    if any(each.status == "undecided" for each in findings.features):
        return Advice("More time would settle most: raise --timeout, or let the run finish.", [])
    pairs = Pairs(findings)
    measured = (line for line in lines if not line.is_at(findings.hidden_names))
    related = {
        line.pair: (line.source, line.target)
        for line in measured
        if line.is_settled and line.meaning != "ancestor"
    }
    scope = " between related variables"
    if not (still_open := _open_features(pairs, related.values())):
        scope, still_open = "", _open_features(pairs, pairs)
    if not still_open:
        return Advice(f"Nothing is left open{phrases.beyond(findings)}.", [])
    doubts = Counter(each.doubt for each in still_open if each.doubt in _BY_DOUBT)
    remedies = [
        *map(_asked, findings.questions),
        *(
            f"{_BY_DOUBT[doubt]}: that could settle up to {count}."
            for doubt, count in doubts.most_common()
            if doubt
        ),
        f"{_MORE}." if findings.by_lag else f"{_MORE}, and `suggest` ranks the experiments.",
    ]
    return Advice(
        f"What would settle most of the {counted(len(still_open), 'open feature')}{scope}", remedies
    )


def _open_features(pairs: Pairs, ends: Iterable[tuple[str, str]]) -> list[Feature]:
    features = (each for a, b in ends for each in (*pairs.edges(a, b), *pairs.ancestors(a, b)))
    return [each for each in features if each.status == "unknown"]


def _asked(question: Question) -> str:
    """With the line of one answer. No full stop follows, since a name may end in one."""
    first, second, *_ = question.answers
    if question.topic == "order":
        return f"{question.text} Say so, as in: {first.statement}"
    answer = second if question.topic == "experiment" else first
    return f"{question.text} If {'so' if answer.text == 'Yes' else 'not'}, add: {answer.statement}"
