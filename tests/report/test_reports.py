"""The text of a result and of an answer."""

import math
import re
from dataclasses import replace
from random import Random

import pytest
from support import (
    collider_frame,
    fully_known,
    long_chain,
    random_graph,
    sampled_like,
    statuses,
    with_hidden_causes,
)

from satcausal import Answer, Feature, Graph, Study, discover
from satcausal.findings.grounds import Dispute, Stated
from satcausal.findings.robustness import Covariate
from satcausal.report.content.lines import all_lines
from satcausal.report.content.methods import methods
from satcausal.report.content.prose import in_words
from satcausal.report.content.readings import readings
from satcausal.report.exports.documents import answer_document
from satcausal.report.text.answers import answer_report

CHAIN = Graph("abcd", [("a", "b"), ("b", "c"), ("c", "d")])


def discovered(graph):
    """A result that settles everything, as if the data had."""
    known = fully_known(graph)
    return changed(known, {str(each): {"assumed": None} for each in (*known.features, *known.links)})


def rows_by_title(result):
    blocks = (block.splitlines() for block in str(result).split("\n\n"))
    return {title: [re.split(" {2,}", row.strip()) for row in rows] for title, *rows in blocks}


def test_findings_come_strongest_first_with_their_numbers():
    result = sampled_like(discovered(CHAIN), {"a -> b": 0.93})
    sizes = {"a -> b": {"strength": 0.4}, "b -> c": {"association": 0.2}, "c -> d": {"strength": -0.6}}
    assert str(changed(result, sizes)).splitlines()[:5] == [
        "Direct causes",
        "                       probability    strength",
        "  c causes d directly  at least 0.99  -0.60",
        "  a causes b directly  at least 0.93  +0.40",  # The two are as surely related as the rest.
        "  b causes c directly  at least 0.99  0.20 (no sign)",
    ]


def test_the_report_is_in_the_order_of_what_a_user_asks():
    graph = "x -> z <- y\nz -> w\nw -> v\np -> q"
    result = discover("assume acyclic", "w -> v", oracle=graph)
    robust = {"robustness_value": 0.18, "strongest_covariate": Covariate("y", 0.02, 0.09)}
    dispute = Dispute(Stated("w -> v", "study.kb:2"), "w and v are independent")
    result = replace(changed(result, {"x -- z": robust, "x adjacent to z": robust}), disputed=(dispute,))
    groups = rows_by_title(result)
    assert list(groups.items())[:5] == [
        (
            "The data dispute your knowledge. It was kept, so what follows may be wrong",
            [["study.kb:2: w -> v"], ["w and v are independent"]],
        ),
        ("Direct causes", [["z causes w directly"]]),
        ("Assumed, not discovered", [["w causes v directly"]]),
        (
            "Causes, unless something hidden explains the link",
            [
                ["robustness", "strongest covariate"],
                ["x may cause z", "18%", "y (2%, 9%)"],
                ["y may cause z"],
            ],
        ),
        ("Related, with the direction open", [["p and q are related"]]),
    ]
    assert list(groups)[-1].startswith("What would settle")
    assert "Faithfulness:" in result.to_text(full=True) and "Faithfulness:" not in str(result)


def test_a_pair_that_no_set_separates_is_shown_though_its_link_is_open():
    result = discover(oracle="a -> b\nb -> c\na -> c")
    assert result.link("a", "b") == "unknown"
    learned, key, *_ = str(result).split("\n\n")
    assert "a and b are related" in learned
    assert "need not be linked directly" in key
    assert "need not be" not in str(fully_known(CHAIN))


def test_such_a_pair_is_no_candidate_cause_while_a_path_may_lead_back():
    result = discover("not b -> a", oracle="a -> b\nb -> c\na -> c")
    assert "a and b are related, but b does not cause a directly" in str(result)
    assert "may cause" not in str(result)


def test_only_the_longest_group_is_cut_and_only_among_very_many_findings():
    assert len(rows_by_title(long_chain(61))["Direct causes"]) == 1 + 60
    result = long_chain(500)
    confounders = [Feature("confounder", "x0", f"x{at}", "present") for at in range(2, 12)]
    groups = rows_by_title(replace(result, features=(*result.features, *confounders)))
    assert groups["Direct causes (50 of 499)"][1][0] == "x498 causes x499 directly"
    assert len(groups["Hidden common causes"]) == 10
    assert result.to_text(full=True).count(" directly ") == 499


def test_the_flag_lists_every_unknown(cli, tmp_path):
    names = [f"x{number}" for number in range(12)]
    graph = Graph(names, [(names[(at - 1) // 2], names[at]) for at in range(1, 12)])
    sampled_like(discover("assume acyclic", oracle=graph, max_given=1)).save(tmp_path / "r.json")
    short, full = (cli("show", tmp_path / "r.json", *flags).out for flags in ([], ["--all"]))
    assert all(f"{a} and {b} are related" in short for a, b in graph.directed)
    assert "x11 -> x5" in full and "x11 -> x5" not in short


@pytest.mark.parametrize("seed", range(6))
def test_the_report_misses_nothing_by_skipping_unlikely_pairs(monkeypatch, seed):
    graph = random_graph(Random(seed), list("abcdefg"), 0.25, confounding=0.1)
    result = discover(oracle=graph) if seed else discover(collider_frame().head(30), effort=0.1)
    quick = str(result)
    monkeypatch.setattr("satcausal.report.text.findings.likely_lines", all_lines)
    assert quick == str(result)


def test_an_assumption_that_the_result_refutes_is_not_advised():
    result = discover("assume acyclic", oracle="a -> b\nb <-> c\nd -> c")
    assert result.confounder("b", "c") == "present"
    assert "assume sufficient" not in str(result)
    assert str(fully_known(CHAIN)).endswith("Nothing is left open.")


@pytest.mark.parametrize(
    ("answer", "headline"),
    [
        (Answer("a ~> b", "never", None, None, -4.0, probability=0.018), "never: a ~> b (probability 0.02)"),
        (Answer("a ~> b", "always", None, None, 9.0, probability=1.0), "always: a ~> b (probability >0.99)"),
        (
            Answer("a ~> b", "never", None, None, -math.inf, probability=0.0),
            "never: a ~> b",
        ),
        (
            Answer("a ~> b", "never", None, None, -4.0, probability=0.018, lower=0.0, upper=0.041),
            "never: a ~> b (probability at most 0.05)",
        ),
        (
            Answer("a ~> b", "sometimes", None, None, 4.0, probability=0.98, lower=0.899, upper=1.0),
            "sometimes: a ~> b (probability between 0.89 and 1)",
        ),
        (Answer("a ~> b", "never", None, None, -12.5), "never: a ~> b (margin -12.5)"),
        (Answer("a ~> b", "never", None, None), "never: a ~> b"),
    ],
)
def test_a_word_of_certainty_has_its_number_beside_it(answer, headline):
    assert answer_report(answer).splitlines()[0] == headline


def test_one_of_a_thing_is_singular(tmp_path):
    for options in ({}, {"strategy": "paper"}):
        result = discover(
            "not b -> a\nnot a <-> b weight 2" if not options else "not b -> a", oracle="a -> b", **options
        )
        result.save(tmp_path / "r.html")
        text = (
            f"{result}\n{result.to_text(full=True)}\n{(tmp_path / 'r.html').read_text().split('<script>')[0]}"
        )
        assert (
            re.findall(
                r"(?<![\d.,=])\b(?:1 (?:\w+ ){0,2}(?:tests|relations|causes|features|ancestors)|the 0)\b",
                text,
            )
            == []
        )


def changed(result, changes):
    def restated(features):
        return tuple(replace(each, **changes.get(str(each), {})) for each in features)

    return replace(
        result, **{key: restated(getattr(result, key)) for key in ("features", "links", "adjacencies")}
    )


def without_bounds(result):
    every = (*result.features, *result.links, *result.adjacencies)
    return changed(result, {str(each): {"lower": None, "upper": None} for each in every})


def test_what_is_unknown_has_a_range_and_its_reason_and_is_likely_only_by_its_lower_bound():
    result = sampled_like(discover("variables {a, b, c}"))
    likely = {"probability": 0.97, "margin": 3.5, "lower": 0.55, "doubt": "misfit"}
    result = changed(result, {"a -- b": likely, "b -- c": likely | {"lower": 0.0, "doubt": "design"}})
    short, full = (" ".join(result.to_text(full=each).split()) for each in (False, True))
    assert "a and b may be related between 0.55 and 1 It rests on a misfit" in short
    assert "b and c" not in short and "b -- c between 0 and 1 Only knowledge" in full
    assert "0.97" not in short + full


def test_each_rule_is_described_for_its_own_results():
    result = sampled_like(discovered(CHAIN))
    for fact in ("lower and upper probabilities", "by 1.5 and the rest by 0.5", "tempered by a power of 0.8"):
        assert fact in methods(result)
    assert "Huggins JH" in methods(result) and "Cinelli" not in methods(result)
    earlier = without_bounds(result)
    assert "has a probability above 0.9" in methods(earlier)
    assert "a causes b directly  >0.99" in str(earlier)
    assert '"lower"' in result.to_json() and '"lower"' not in earlier.to_json()


def test_an_answer_has_bounds_in_json_only_if_it_is_sampled():
    answer = Answer("a ~> b", "sometimes", None, None)
    assert "lower" not in answer_document(answer)
    assert answer_document(replace(answer, lower=0.0, upper=1.0)).items() >= {("lower", 0), ("upper", 1)}


@pytest.mark.parametrize("is_earlier", [False, True])
def test_another_confidence_needs_the_lower_bound(is_earlier):
    result = sampled_like(fully_known(CHAIN), {"a -> b": 0.93, "b -> c": 0.87, "c -> d": 0.87})
    result = changed(result, {"c -> d": {"lower": 0.3, "identified": False}})
    present = {
        confidence: [
            str(each) for each in reading.features if each.kind == "edge" and each.status == "present"
        ]
        for confidence, reading in readings(without_bounds(result) if is_earlier else result).items()
    }
    assert present == {
        0.8: ["a -> b", "b -> c"],
        0.85: ["a -> b", "b -> c"],
        0.9: ["a -> b"],
        0.95: [],
        0.99: [],
    }


def test_the_methods_paragraph_says_what_was_run():
    result = Study(collider_frame(), "not w -> x", conflicts="weigh", seed=5).discover()
    for fact in (
        f"satcausal {result.version}",
        "1,000 rows",
        "w is not a direct cause of x",
        "seed was 5",
        "Hyttinen",
        "(faithfulness)",
        "with the correlation test",
    ):
        assert fact in methods(result)
    assert not {*"<>{}"} & {*methods(result)}


def test_the_methods_paragraph_names_the_estimator_and_the_hidden_causes():
    effect = Study(collider_frame(), conflicts="weigh").effect("z", "w")
    text = methods(with_hidden_causes({"H1": "abc"}), [effect])
    assert "effect of z on w was estimated by least squares with robust errors" in text
    assert "H1 (3 indicators, probability 0.97)" in text and "acts linearly" in text


def test_the_methods_paragraph_lists_what_an_effect_was_adjusted_for():
    effect = Study(collider_frame()).effect("z", "w", graph="x -> z <- y\nx -> w <- y\nz -> w")
    assert "Going by the given graph, we adjusted for x and y." in methods(fully_known(CHAIN), [effect])


def test_an_effect_has_a_methods_paragraph_of_its_own(write):
    drawn = Study(collider_frame()).effect("z", "w", graph=write("mine.kb", "x -> z <- y\nx -> w\nz -> w"))
    for fact in (
        "from the given graph",
        "every edge",
        "did not reject it",
        "we adjusted for x",
        "Hyttinen A",
    ):
        assert fact in drawn.methods()
    knowledge = write("study.kb", "assume acyclic\nassume sufficient\ntiers {x, y} < z < w")
    known = Study(collider_frame(), knowledge).effect("z", "w").methods()
    for fact in ("from background knowledge", "no hidden common causes", "order is x and y, then z, then w"):
        assert fact in known
    assert ".kb" not in drawn.methods() + known


def test_the_methods_paragraph_lists_instruments_without_braces():
    graph = "x -> z <- y\nz -> w\nz <-> w"
    text = methods(fully_known(CHAIN), [Study(collider_frame()).effect("z", "w", graph=graph)])
    assert "x and y are instruments" in text and "{" not in text


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("a ~> b", "a affects b"),
        ("NOT a[-1]->b", "a[-1] is not a direct cause of b"),
        ('not "p44/42" <-> b', '"p44/42" shares no hidden cause with b'),
        ("no a -> {b, c}", "a is not a direct cause of b or c"),
        ("no {a, b} ~> {c, d}", "neither a nor b affects c or d"),
        ("no {*} -> {a, b}", "no variable is a direct cause of a or b"),
        ("exogenous({a, b, c})", "a, b and c are exogenous"),
        ("instrument(z, x, y, {a, b})", "z is an instrument for the effect of x on y, given a and b"),
        ("measures(t, {a, b})", "t is the only cause of a and b"),
        ("noisy({a, b})", "a and b are measured with error"),
        ("cannot_set({age, sex})", "no experiment can set age or sex"),
        ('tiers {a, "x, y"} < b < {c}', 'the causal order is a and "x, y", then b, then c'),
        *(
            (each, f"\u201c{each}\u201d holds")
            for each in (
                "a -> b weight 2",
                "a -> b or b -> a",
                "no a -> {*}",
                "no {a*} -> b",
                "a -> b -> c",
                "a ~> b length < 2",
                "no {} -> b",
                "exogenous(2)",
                "instrument(z, x, y, {*})",
                "tiers {a} < {*}",
                "forbiddirect a b",
                "",
            )
        ),
    ],
)
def test_knowledge_is_put_into_words_or_else_quoted(statement, words):
    assert in_words(statement) == words


@pytest.mark.parametrize("view", ["edges", "pag"])
def test_the_slider_leads_back_to_what_the_run_said(view):
    """A rerun at another confidence would sample anew, so the way back is what can be checked exactly."""
    run = discover(collider_frame(rows=60), view=view)
    strict = readings(run)[0.99]
    assert statuses(strict) != statuses(run)
    back = readings(strict)[0.9]
    assert statuses(back) == statuses(run)
    assert set(map(str, back.pag or ())) == set(map(str, run.pag or ()))
    assert "run for a probability threshold of 0.9" in methods(strict)
