"""The answers to questions, as plain text."""

from __future__ import annotations

import math
from collections.abc import Sequence

from satcausal.findings.advice import Question
from satcausal.findings.answers import Answer, Graphs, Suggestion
from satcausal.report.content import phrases
from satcausal.report.text.blocks import joined, section, wrapped
from satcausal.wording import counted


def answer_report(answer: Answer) -> str:
    is_sure = answer.margin is None or math.isinf(answer.margin)
    standing = "" if is_sure else f" ({phrases.standing(answer)})"
    headline = f"{answer.answer}: {answer.statement}{standing}"
    blocks = [[headline, *wrapped(_meaning(answer, is_sure))]]
    if answer.stopped:
        blocks.append(["Time ran out. This is the best answer so far."])
    if answer.reasons:
        title = "These force it, " + (
            "and none of them can be dropped" if answer.minimal else "though some may be needless"
        )
        blocks.append(
            section(title if is_sure else f"{title}. Those from data may be wrong", map(str, answer.reasons))
        )
    elif answer.reasons is not None:
        blocks.append(["That is so of any graph at all."])
    else:
        title = "A fitting graph" if answer.margin is None else "The best graph found"
        graphs = {"true": answer.witness, "false": answer.counterexample}
        blocks += [
            section(f"{title} in which it is {value}", [str(graph)])
            for value, graph in graphs.items()
            if graph
        ]
    return joined(blocks)


def _meaning(answer: Answer, is_sure: bool) -> str:
    if is_sure and answer.margin is not None:
        return "Hard knowledge decides it, whatever the weighted evidence says."
    if is_sure and not answer.proved:
        return "Graphs of both kinds passed the tests that could be checked. The rest might settle it."
    if is_sure:
        scope = {"always": "every graph that fits", "never": "no graph that fits"}.get(answer.answer)
        return f"It is true in {scope or 'some graphs that fit, and false in others'}."
    if answer.probability is None:
        return (
            "The answer is proved for these weights."
            if answer.proved
            else "It comes from search, and is not proved."
        )
    if answer.answer == "sometimes":
        return f"It is not settled. {phrases.DOUBTS[answer.doubt or 'rows']}"
    value = "true" if answer.answer == "always" else "false"
    return f"It is {value} in most of the likely graphs. That is no proof: a weak effect can go unseen."


def graphs_report(graphs: Graphs) -> str:
    costs = [f"(cost {cost:.10g}) " for cost in graphs.costs] if graphs.costs else [""] * len(graphs)
    lines = [
        f"{number}. {cost}{graph}" for number, (cost, graph) in enumerate(zip(costs, graphs, strict=True), 1)
    ]
    if graphs.stopped:
        closing = "The run stopped here; there may be more."
    elif not graphs.exhausted:
        closing = "More graphs fit; raise --limit to see them."
    else:
        closing = "The run met no others that fit nearly as well." if graphs.costs else "No other graph fits."
    return joined([lines, [closing]])


def questions_report(questions: Sequence[Question], goal: str | None) -> str:
    if not questions:
        return f"No question would settle more{f' of {goal}' if goal else ''}: it is settled, or it needs more data."
    blocks = [wrapped(f"What to answer next{f', for {goal}' if goal else ''}")]
    for number, question in enumerate(questions, 1):
        blocks.append(wrapped(f"{number}. {question.text}"))
        for each in question.answers:
            settles = f" (settles about {counted(each.settles, 'feature')})" if each.settles else ""
            blocks[-1] += [*wrapped(f"{each.text}{settles}", "   "), f"       {each.statement}"]
    closing = "Add the line under your answer to your knowledge. It is taken as certain, so skip what you do not know."
    if any(each.topic == "order" for each in questions):
        closing += " If you know only which came first, write: tiers {first} < {second}"
    return joined([*blocks, wrapped(closing)])


def suggestions_report(suggestions: Sequence[Suggestion], goal: str | None) -> str:
    if not suggestions[0].open:
        return "That is settled already." if goal else "Nothing is open, so no experiment is needed."
    if goal:
        lines = [f"Share of the fitting graphs tried in which each experiment would settle {goal}"]
        lines += [f"  {each.expected:4.0%}  {each.experiment}" for each in suggestions]
    else:
        lines = [
            f"Of {counted(suggestions[0].open, 'open feature')}, how many each experiment would settle",
            "   mean    range",
        ]
        lines += [
            f"  {each.expected:5.1f}  {f'{each.worst}-{each.best}':>7}  {each.experiment}"
            for each in suggestions
        ]
    return joined(
        [lines, ["These are estimates, over a sample of the graphs that fit and with error-free tests."]]
    )
