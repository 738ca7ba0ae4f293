"""A pair's sentence is read back as a claim, which must hold in every graph that the statuses allow."""

import re
from dataclasses import replace
from itertools import product
from random import Random
from typing import NamedTuple

import pytest
from support import ROOT, random_graph, through_hidden_causes, with_hidden_causes

from satcausal import Result, discover
from satcausal.findings.features import Feature, Findings, HiddenCause
from satcausal.report.content.hidden_causes import with_hidden_nodes
from satcausal.report.content.sentences import sentence

KEYS = [
    *((kind, *ends) for kind in ("edge", "ancestor") for ends in ("ab", "ba")),
    *((kind, *"ab") for kind in ("confounder", "link", "adjacency")),
]


class World(NamedTuple):
    edge: dict
    path: dict
    confounder: bool
    adjacent: bool
    hidden: bool
    """Whether something unmeasured leads to both."""

    @property
    def link(self):
        return any(self.edge.values()) or self.confounder

    @property
    def values(self):
        return [*self.edge.values(), *self.path.values(), self.confounder, self.link, self.adjacent]


def worlds():
    for ab, ba, to_b, to_a, confounder, adjacent, hidden in product((False, True), repeat=7):
        world = World({"a": ab, "b": ba}, {"a": to_b, "b": to_a}, confounder, adjacent, hidden)
        is_explained = world.link <= adjacent <= (to_a or to_b or hidden)
        if ab <= to_b and ba <= to_a and confounder <= hidden and is_explained:
            yield world


MEANINGS = {
    r"(.) causes ., or a hidden cause explains their link": lambda w, x: w.path[x] or w.hidden,
    r"(.) causes ., or . causes .": lambda w, _: any(w.path.values()),
    r"(.) causes . directly": lambda w, x: w.edge[x],
    r"(.) causes ., but only indirectly": lambda w, x: w.path[x] and not w.edge[x],
    r"(.) causes ., directly or not": lambda w, x: w.path[x],
    r"(.) and . share a hidden cause": lambda w, _: w.confounder,
    r"(.) and . are related(?:, and the direction is open)?": lambda w, _: w.adjacent,
    r"(.) and . have no direct link": lambda w, _: not w.link,
    r"(.) and . may or may not be linked": lambda w, _: True,
    r"(n)either causes the other directly": lambda w, _: not any(w.edge.values()),
    r"(n)either causes the other": lambda w, _: not any(w.path.values()),
    r"(.) does not cause . directly": lambda w, x: not w.edge[x],
    r"(.) does not cause .": lambda w, x: not w.path[x],
}


def claims(words):
    while words:
        found, meaning = next(
            (found, meaning) for form, meaning in MEANINGS.items() if (found := re.match(form, words))
        )
        yield meaning, found[1]
        words = re.sub("^, (and|but) ", "", words[found.end() :])


def findings_of(statuses, **fields):
    features = (Feature(*key, status) for key, status in zip(KEYS, statuses, strict=True) if status)
    return Findings(("a", "b"), tuple(features), **fields)


@pytest.mark.parametrize("unsettled", ["unknown", "undecided", None])
def test_no_sentence_says_more_than_the_statuses(unsettled):
    every = [(world, world.values) for world in worlds()]
    for statuses in product(("present", "absent", unsettled), repeat=len(KEYS)):
        wanted = [(at, each == "present") for at, each in enumerate(statuses) if each != unsettled]
        allowed = [world for world, values in every if all(values[at] == value for at, value in wanted)]
        for ends in ("ab", "ba"):
            words = sentence(findings_of(statuses), *ends)
            assert all(meaning(w, x) for meaning, x in claims(words) for w in allowed), (statuses, words)
            # Nor is a settled cause left unsaid, or one inferred from claims that are each only probable.
            assert ("a causes b directly" in words) == (statuses[0] == "present")
            assert ("share a hidden cause" in words) == (statuses[4] == "present")


def test_sentences_are_true_of_the_graph_that_gave_the_evidence():
    random = Random(1000)
    for _ in range(12):
        graph = random_graph(random, list("abcd"), density=0.25)
        result = discover("not b ~> a" if not reaches(graph, "b", "a") else "b ~> a", oracle=graph)
        hidden = any(
            reaches(graph, x, "a", itself=True) and reaches(graph, y, "b", itself=True)
            for pair in graph.confounded
            for x, y in (pair, pair[::-1])
        )
        world = World(
            {x: (x, y) in graph.directed for x, y in ("ab", "ba")},
            {x: reaches(graph, x, y) for x, y in ("ab", "ba")},
            ("a", "b") in graph.confounded,
            result.feature("adjacency", "a", "b").status == "present",
            hidden,
        )
        assert all(meaning(world, x) for meaning, x in claims(sentence(result, "a", "b"))), graph


def reaches(graph, source, target, itself=False):
    seen = {source}
    for _ in graph.variables:
        seen |= {b for a, b in graph.directed if a in seen}
    return target in seen and (itself or source != target)


def test_a_link_with_one_direction_left():
    statuses = ["unknown", "absent", "unknown", "absent", "unknown", "unknown", "present"]
    assert sentence(findings_of(statuses), "b", "a") == "a causes b, or a hidden cause explains their link"
    assert "or the selection of rows" in sentence(findings_of(statuses, selection=("s",)), "a", "b")
    assert sentence(findings_of(statuses), "a", "b", str.upper).startswith("A causes B")


def test_an_assumed_cause_is_called_so():
    findings = Findings(("a", "b c"), (Feature("edge", "a", "b c", "present", assumed=True),))
    assert sentence(findings, "a", "b c") == 'a causes "b c" directly (assumed)'


def test_hidden_variables_have_sentences():
    result = through_hidden_causes([HiddenCause("H1", ("c", "d", "e"), 0.97, ("a", "b"))], settled=["a"])
    for findings in (result, with_hidden_nodes(result)):
        assert sentence(findings, "H1", "a") == "a causes H1 directly"
        assert sentence(findings, "H1", "b") == "b causes H1, or a hidden cause explains their link"
        assert sentence(findings, "c", "d") == "c and d have no direct link beyond H1"
    sure = with_hidden_causes({"H1": "abc"})
    unsure = replace(sure, hidden_causes=(replace(sure.hidden_causes[0], probability=0.6),))
    assert sentence(unsure, "a", "H1") == "H1 causes a directly, if H1 exists"


def test_series_have_sentences_at_some_lag_and_at_each():
    result = Result.load(ROOT / "tests/fixtures/series-e6628b9.json")
    assert sentence(result, "flow", "rain") == "rain causes flow directly (lag 2)"
    assert sentence(result, "flow[-1]", "rain[-3]") == "rain[-3] causes flow[-1] directly"
    assert sentence(result, "flow[0]", "rain[-1]").startswith("rain[-1] and flow[0] have no direct link")
    assert sentence(result, "mud", "mud") == "mud[-1] causes mud[0] directly"
