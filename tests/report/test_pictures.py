"""What a picture draws, and where."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, permutations
from random import Random
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from support import certain, fully_known, long_chain, random_graph, sampled_like

from satcausal import Feature, Graph, Result, discover
from satcausal.findings.checks import GraphCheck, Implication
from satcausal.findings.grounds import Dispute, Stated
from satcausal.report.exports.images import image
from satcausal.report.pictures.clutter import clutter, polyline
from satcausal.report.pictures.reports import as_assumed, scene_for
from satcausal.report.pictures.scene import Scene

NAMES = [f"variable {number}" if number % 3 else f"x{number}" for number in range(9)]


def drawn(result):
    return {str(each.line): each.line.meaning for each in Scene(result).drawn}


def depths(scene):
    """How far along the flow each box lies, whichever way that runs."""
    return {box.name: box.centre.real if scene.layout.is_sideways else box.centre.imag for box in scene.boxes}


def is_inside(points, box, padding=0):
    offsets = np.asarray(points) - box.centre
    return (abs(offsets.real) < box.size.real / 2 + padding) & (
        abs(offsets.imag) < box.size.imag / 2 + padding
    )


def in_bands(scene):
    areas = {
        band.title: SimpleNamespace(centre=band.corner + band.size / 2, size=band.size)
        for band in scene.bands
    }
    return {
        title: {box.name for box in scene.boxes if is_inside([box.centre], area)}
        for title, area in areas.items()
    }


def key(scene):
    return [each.text for each in scene.legend.entries]


def dense(random, names=NAMES):
    """Most pairs are related, each with a strength, and nothing else is known."""
    pairs = [pair for pair in combinations(names, 2) if random.random() < 0.8]
    links = (Feature("link", *pair, "present", association=random.random()) for pair in pairs)
    ancestors = (Feature("ancestor", *pair, "unknown") for pair in permutations(names, 2))
    return Result(tuple(names), tuple(ancestors), links=tuple(links))


@pytest.fixture(scope="module", params=range(10))
def drawing(request):
    random = Random(request.param)
    if request.param >= 8:
        return (result := dense(random)), Scene(result)
    graph = random_graph(random, NAMES, 0.16, acyclic=request.param % 2, confounding=0.08)
    view = "pag" if request.param % 4 == 3 else "edges"
    result = fully_known(graph) if request.param < 2 else discover(oracle=graph, view=view)
    return result, Scene(result)


def test_no_line_passes_behind_a_box_and_no_boxes_touch(drawing):
    assert_clear(drawing[1])


def assert_clear(scene):
    assert not any(is_inside([a.centre], b, 15) for a, b in combinations(scene.boxes, 2))
    for each in scene.drawn:
        corners = polyline(each.strokes[0].points)
        points = np.linspace(corners[:-1], corners[1:], 8).ravel()
        assert not any(
            is_inside(points, box, -1).any() for box in scene.boxes if box.name not in each.line.pair
        )
        ends = {box.name: box for box in scene.boxes}
        assert is_inside(corners[:1], ends[each.line.source], 3)
        assert is_inside(corners[-1:], ends[each.line.target], 3)


def test_a_pair_has_one_line_and_a_loop_two(drawing):
    result, scene = drawing
    for (a, b), count in Counter(each.line.pair for each in scene.drawn).items():
        assert count == 1 or (count == 2 and result.ancestor(a, b) == result.ancestor(b, a) == "present")


def test_causes_lie_before_their_effects(drawing):
    result, scene = drawing
    depth = depths(scene)
    for a, b in combinations(result.variables, 2):
        for cause, effect in ((a, b), (b, a)):
            if (result.ancestor(cause, effect), result.ancestor(effect, cause)) == ("present", "absent"):
                assert depth[cause] < depth[effect]


def test_tiers_are_kept_even_where_no_line_joins_them():
    graph = Graph("abcdef", [("a", "b"), ("e", "f")])
    scene = Scene(discover("tiers {e, f} < {c} < {a, d} < {b}", oracle=graph))
    depth = depths(scene)
    assert max(depth["e"], depth["f"]) < depth["c"] < min(depth["a"], depth["d"])
    assert max(depth["a"], depth["d"]) < depth["b"]
    assert in_bands(scene) == {"Tier 1": set("ef"), "Tier 2": {"c"}, "Tier 3": set("ad"), "Tier 4": {"b"}}


@pytest.mark.parametrize("seed", range(6))
def test_a_band_holds_its_tier_and_nothing_else(seed):
    random = Random(seed)
    graph = Graph(NAMES, [pair for pair in combinations(NAMES, 2) if random.random() < 0.25])
    chosen = sorted(random.sample(NAMES, 5), key=NAMES.index)
    tiers = (tuple(chosen[:2]), tuple(chosen[2:]))
    plain = Scene(certain(graph))
    for previous in (None, plain):
        scene = Scene(replace(certain(graph), tiers=tiers), previous)
        assert list(in_bands(scene).values()) == list(map(set, tiers))


def test_marks_say_what_is_known():
    assert drawn(discover("assume acyclic", oracle="a -> c\nb -> c\nc -> d\ne -> f")) == {
        "a o-> c": "related",
        "b o-> c": "related",
        "c --> d": "cause",
        "e o-o f": "related",
    }
    known = fully_known(Graph("abcd", [("a", "b"), ("b", "c"), ("c", "b")], [("a", "b"), ("c", "d")]))
    assert drawn(known) == {  # No set separates a from c, but they are known to share no edge.
        "a --> b": "confounded cause",
        "b --> c": "cause",
        "c --> b": "cause",
        "c <-> d": "confounder",
    }


def test_just_the_ancestors_that_are_needed():
    lines = drawn(discover("variables {a, b, c, d, e}\na -> b\nb ~> c\nc ~> d"))
    settled = {line: meaning for line, meaning in lines.items() if meaning != "possible"}
    assert settled == {"a --> b": "cause", "b --> c": "ancestor", "c --> d": "ancestor"}


def test_among_many_open_pairs_no_variable_is_left_alone_and_the_legend_counts_the_rest():
    scene = Scene(discover("variables {a, b, c, d, e, f, g, h}"))
    assert {name for each in scene.drawn for name in each.line.pair} == set("abcdefgh")
    assert f"({len(scene.drawn)} of 28 such pairs drawn)" in key(scene)[-1]


def test_a_likelier_line_is_thicker():
    result = sampled_like(certain(Graph("abc", [("a", "b"), ("b", "c")])), {"a -> b": 0.92})
    widths = {str(each.line): each.strokes[0].pen.width for each in Scene(result).drawn}
    assert widths["a --> b"] < widths["b --> c"]


def test_a_direct_cause_shows_its_sign():
    strengths = {"b": 0.4, "c": -0.4, "d": None}
    edges = tuple(Feature("edge", "a", name, "present", strength=each) for name, each in strengths.items())
    result = Result(tuple("abcd"), (*edges, Feature("confounder", "a", "c", "present")))
    scene = Scene(result)
    signed = {each.line.target: each for each in scene.drawn if each.line.is_settled}
    assert {name: each.note for name, each in signed.items()} == {"b": "+", "c": "\u2212", "d": ""}
    assert not any(is_inside([signed[name].spot], box, 6) for name in "bc" for box in scene.boxes)
    assert "partial correlation" in scene.legend.remarks


def test_what_is_assumed_looks_different_and_has_its_own_key():
    scene = Scene(discover("assume acyclic\na -> c", oracle="a -> c\nb -> c\nc -> d"))
    double = {str(each.line) for each in scene.drawn if each.strokes[0].pen.is_double}
    assert double == {"a --> c"}
    assert {"direct cause", "assumed: direct cause"} <= set(key(scene))
    assert key(Scene(discover("variables {a, b, c}\nassume acyclic\na ~> b\na -- b")))[0].startswith(
        "assumed: "
    )


def test_a_cause_unless_something_is_hidden_has_its_robustness_and_no_weaker_claim_looks_like_it():
    def scene(backward_path):
        features = (Feature("edge", "b", "a", "absent"), Feature("ancestor", "b", "a", backward_path))
        features += (Feature("edge", "a", "b", "unknown"),)
        adjacent = Feature("adjacency", "a", "b", "present", robustness_value=0.18)
        return Scene(Result(("a", "b"), features, adjacencies=(adjacent,)))

    assert key(scene("absent")) == ["cause, unless something hidden explains the link"]
    assert scene("absent").drawn[0].note == "18%" and "robustness value" in scene("absent").legend.remarks
    assert key(scene("unknown")) == ["related, with the direction open"]


def test_a_label_is_wrapped_and_the_name_stays_in_the_data(tmp_path):
    label = "Weight change <from> 1971 & 1982, in kg"
    discover(f'label(b, "{label}")', oracle="a -> b").save(tmp_path / "r.svg")
    rows = [
        each.text for each in ElementTree.parse(tmp_path / "r.svg").iterfind(".//*[@data-node='b']/{*}text")
    ]
    assert len(rows) > 1 and " ".join(rows) == label


@pytest.mark.parametrize("seed", range(6))
def test_after_edits_boxes_and_lines_stay_and_new_lines_go_around_boxes(seed):
    random = Random(seed)
    arrows = {pair for pair in combinations(NAMES, 2) if random.random() < 0.2}
    scene = Scene(certain(Graph(NAMES, arrows)))
    for names in (NAMES, NAMES, [*NAMES, "new"]):
        arrows ^= set(random.sample(list(permutations(names, 2)), 4))
        previous, scene = scene, Scene(certain(Graph(names, arrows)), scene)
        assert set(previous.boxes) <= set(scene.boxes)
        assert {each.line[:2] for each in scene.drawn} == arrows
        assert_clear(scene)
        routes = [each.strokes[0].points for each in scene.drawn]
        assert len({frozenset(route) for route in routes}) == len(routes)
    assert Scene(certain(Graph(names, arrows)), scene).drawn == scene.drawn


def test_lines_are_marked_as_gained_or_lost():
    before = Scene(certain(Graph("abcd", ["ab", "bc", "cd"])))
    changes = {frozenset("ac"): "gained", frozenset("bc"): "lost"}
    after = Scene(certain(Graph("abcd", ["ab", "ac", "cd"])), before, changes=changes)
    marks = {str(each.line): each.change for each in after.drawn}
    assert marks == {"a --> b": None, "a --> c": "gained", "b --> c": "gone", "c --> d": None}
    assert len(Scene(certain(Graph("abcd", ["ab", "ac", "cd"])), after).drawn) == 3


def test_the_key_counts_the_failures_that_a_check_leaves_out():
    failures = [Implication("", pair, "", 0, 0, True, 0.5) for pair in combinations("abcdefg", 2)]
    scene = scene_for(GraphCheck(Graph("abcdefg"), 0.05, tuple(failures)), as_assumed(Graph("abcdefg")))
    assert len(scene.drawn) == 15 and "15 of 21" in scene.legend.remarks


def test_a_dense_picture_plays_down_its_weakest_lines_but_keeps_them():
    result = dense(Random(0))
    scene = Scene(result)
    by_colour = {}
    for each in scene.drawn:
        by_colour.setdefault(each.strokes[0].pen.colour, []).append(each.line.feature.association)
    pale, dark = sorted(by_colour.values(), key=max)
    assert len(pale) + len(dark) == len(result.links)
    assert max(pale) < np.median(dark)
    assert len(set(depths(scene).values())) < len(NAMES) - 1


def test_conditions_that_act_on_much_become_letters():
    contexts, system = ("drug", "heat"), "abcdefg"
    arrows = [(context, name) for context in contexts for name in system if (context, name) != ("heat", "g")]
    result = replace(certain(Graph([*system, *contexts], [*arrows, ("a", "b")])), contexts=contexts)
    signed = tuple(
        replace(each, strength=-0.5 if each.source == "drug" else None) for each in result.features
    )
    scene = Scene(replace(result, features=signed))
    assert [str(each.line) for each in scene.drawn] == ["a --> b"]
    assert {box.name: box.tag for box in scene.boxes} == dict.fromkeys(system, "A\u2212 B") | {"g": "A\u2212"}
    assert scene.legend.remarks.split()[-4:] == ["A", "drug,", "B", "heat."]


def test_of_very_many_variables_those_of_the_strongest_findings_are_drawn():
    result = long_chain(200)
    scene = Scene(
        replace(result, tiers=(result.variables[:9], result.variables[9:180], result.variables[180:]))
    )
    assert tuple(box.name for box in scene.boxes) == result.variables[160:]
    assert len(scene.drawn) == 39
    assert "There are 160 more" in scene.legend.remarks


def test_clutter_counts_crossings():
    def straight(start, end):
        return list(np.linspace(start, end, 6))

    apart = clutter([straight(0, 100j), straight(50, 50 + 100j)])
    assert round(clutter([straight(0, 50 + 100j), straight(40, 110j)]) - apart) == 1


def test_drawing_prints_nothing_and_gives_the_same_file_again(tmp_path, capfd):
    result = discover(oracle=Graph("abc", []))
    result.save(tmp_path / "empty.png")
    result = discover(oracle="a -> b\nb -> c\na -> d\nd -> c")
    for name in ("one.svg", "two.svg"):
        result.save(tmp_path / name)
    assert (tmp_path / "one.svg").read_text() == (tmp_path / "two.svg").read_text()
    assert ElementTree.parse(tmp_path / "one.svg").getroot().tag.endswith("svg")
    assert capfd.readouterr() == ("", "")


def test_a_pag_under_selection_does_not_call_a_tail_a_cause():
    design = "experiment {a, b} selected {s}\na -> s\nb -> s"
    scene = Scene(discover(design, oracle="a -> s\nb -> s", view="pag"))
    assert [box.name for box in sorted(scene.boxes, key=lambda box: box.name)] == ["a", "b"]
    assert "both cause the selection" in key(scene)[0]


def test_a_picture_owns_up_to_a_dispute_and_to_a_stop():
    result = discover(oracle="a -> b")
    doubtful = replace(result, stopped="timeout", disputed=(Dispute(Stated("not a -- b", ""), "t = 9"),))
    said = [image(Scene(each), ".svg").content.decode() for each in (result, doubtful)]
    assert [("not finished" in each, "dispute" in each) for each in said] == [(False, False), (True, True)]


def test_a_measurement_model_draws_no_tiers():
    assert not discover("variables {a, b, c} \n latent {t} \n measures(t, {a, b, c}) \n exogenous(t)").tiers
