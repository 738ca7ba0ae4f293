"""The text of a result and of an answer."""

import math
import re
from dataclasses import replace
from random import Random

import pytest
from support import collider_frame, fully_known, random_graph, sampled_like, statuses, with_hidden_causes

from satcausal import Answer, Graph, Study, discover
from satcausal.report.content.lines import all_lines
from satcausal.report.content.methods import methods
from satcausal.report.content.prose import in_words
from satcausal.report.content.readings import readings
from satcausal.report.exports.documents import answer_document
from satcausal.report.text.answers import answer_report

CHAIN = Graph("abcd", [("a", "b"), ("b", "c"), ("c", "d")])


def test_findings_come_strongest_first_with_their_numbers():
    result = sampled_like(fully_known(CHAIN), {"a -> b": 0.93})
    strengths = {"a -> b": 0.4, "b -> c": 0.2, "c -> d": -0.6}
    features = tuple(replace(each, strength=strengths.get(str(each))) for each in result.features)
    assert str(replace(result, features=features)).splitlines()[:4] == [
        "Direct causes",
        "  c -> d  probability at least 0.99  strength -0.60",
        "  a -> b  probability at least 0.93  strength +0.40",  # The two are as surely related as the rest.
        "  b -> c  probability at least 0.99  strength +0.20",
    ]


def test_a_pair_that_no_set_separates_is_shown_though_its_link_is_open():
    result = discover(oracle="a -> b\nb -> c\na -> c")
    assert result.link("a", "b") == "unknown"
    learned, key, *_ = str(result).split("\n\n")
    assert "a adjacent to b" in learned
    assert key.startswith('"adjacent": no other variables explain')
    assert '"adjacent"' not in str(fully_known(CHAIN))


def test_it_stays_short_and_the_flag_lists_everything(cli, tmp_path):
    names = [f"x{number}" for number in range(50)]
    graph = Graph(names, [(names[(at - 1) // 2], names[at]) for at in range(1, 50)])
    exact = discover("assume acyclic", oracle=graph, max_given=1)
    sampled_like(exact).save(tmp_path / "r.json")
    short, full = (cli("show", tmp_path / "r.json", *flags).out for flags in ([], ["--all"]))
    assert max(len(text.splitlines()) for text in (short, str(exact))) < 50
    assert short.split("\n\n")[-1].startswith("What would settle most")
    assert "(12 of 49)" in short
    assert all(re.search(f"{a} -- {b} |{b} -- {a} ", full) for a, b in graph.directed)
    assert "x48 -> x23" in full
    assert "x48 -> x23" not in short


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
    assert "not settled a -- b probability between 0.55 and 1 It rests on a misfit" in short
    assert "b -- c" not in short and "b -- c probability between 0 and 1 Only knowledge" in full
    assert "0.97" not in short + full


def test_each_rule_is_described_for_its_own_results():
    result = sampled_like(fully_known(CHAIN))
    assert "lower and upper probabilities" in methods(result)
    earlier = without_bounds(result)
    assert "has a probability above 0.9" in methods(earlier)
    assert "a -> b  probability >0.99" in str(earlier)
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
