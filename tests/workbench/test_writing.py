"""The lines that pointing writes."""

from random import Random

import pytest
from support import HOSTILE

from satcausal import InputError, Study
from satcausal.workbench.statements import Text, key_for
from satcausal.workbench.tiers import placed, tiers_in

NAMES = ["a", "b", "c", "x1", "x2", "not", "p 4/2"]


@pytest.mark.parametrize(
    ("before", "statement", "after"),
    [
        ("", "a -> b", "a -> b\n"),
        ("# mine", "a -> b", "# mine\na -> b\n"),
        ("a -> b\nb -> c\n", "a -> b", "b -> c\n"),
        ("a→b   # by the trial\nb -> c", "a -> b", "# by the trial\nb -> c"),
        ("  a -> b   # why\n\nb -> c\n", "not a -> b", "  not a -> b   # why\n\nb -> c\n"),
        ("not not -> b\n", "not -> b", "not -> b\n"),
        ("NOT b <-> a\n", "a <-> b", "a <-> b\n"),
        ('exogenous({"a"})\n', "exogenous(a)", ""),
        ("exogenous(  # first\n  a  # second\n)  # third\n", "exogenous(a)", "# first\n# second\n# third\n"),
        ("a -> b weight 2\n", "a -> b", "a -> b weight 2\na -> b\n"),
        ("a -> \n", "b -> c", "a -> \nb -> c\n"),
        ('# 😀 é\n"#" -> b\n', '"#" -> b', "# 😀 é\n"),
    ],
)
def test_a_toggle_changes_its_own_statement_alone(before, statement, after):
    assert Text(before).toggled(statement).content == after


def test_a_key_tells_statements_apart_and_not_spellings():
    assert key_for("no {*} -> a") == key_for('NO * → "a"') != key_for("no {*} -> A")
    assert key_for("a -> b") != key_for("b -> a")
    with pytest.raises(InputError, match="stops too early"):
        key_for("a ->")


def test_forms_write_one_statement_for_each_subject_and_take_it_back():
    text = Text("# mine\n").deriving("c", ["a"]).labelling("a", 'The "A"').grouping(" g  1", ["x1"])
    text = text.deriving("c", ["a", "b"]).grouping("g 1", ["x1", "x2"]).labelling("b", "B")
    assert text.content.splitlines() == [
        "# mine",
        "derived(c, {a, b})",
        'label(a, "The \\"A\\"")',
        'latent {"g 1"}',
        'measures("g 1", {x1, x2})',
        'label(b, "B")',
    ]
    assert text.calls("measures") == {"g 1": ["x1", "x2"]}
    assert Study("variables {a, b, c, x1, x2}\n" + text.content).check().labels == {"a": 'The "A"', "b": "B"}
    assert (
        text.deriving("c", []).grouping("g 1", []).labelling("a", "").labelling("b", " ").content
        == "# mine\n"
    )


@pytest.mark.parametrize(
    ("before", "names", "place", "after"),
    [
        ("", ["a"], -0.5, "tiers {a} < {}\n"),
        ("tiers {a} < {}", ["b", "c"], 0.5, "tiers {a} < {b, c}"),
        ("tiers {a} < {}", ["b"], -0.5, "tiers {b} < {a}"),
        ("tiers a < b  # mine", ["c"], 0.5, "tiers {a} < {c} < {b}  # mine"),
        ("tiers {a, b} < {c} weight 2", ["a"], 1, "tiers {b} < {c, a} weight 2"),
        ("tiers {a} < {b} < {c}", ["b"], None, "tiers {a} < {c}"),
        ("tiers {a} < {b} < {c}", ["a"], 2.5, "tiers {b} < {c} < {a}"),
        ("tiers {a} < x*", ["x2"], 0, "tiers {a, x2} < {x1}"),
        ("tiers {a} < x*", ["b"], 0, "tiers {a, b} < {x*}"),
        ("tiers {a} < {}  # mine\nb -> c", ["a"], None, "# mine\nb -> c"),
        ("tiers {\n  a,  # old\n  b,\n} < {c}", ["b"], 1, "tiers {\n  a,  # old\n} < {c, b}"),
    ],
)
def test_moving_between_tiers(before, names, place, after):
    assert placed(Text(before), names, place, NAMES).content == after


@pytest.mark.parametrize("seed", range(6))
def test_any_moves_give_the_tiers_of_a_list_and_keep_every_comment(seed):
    random, names = Random(seed), [*NAMES, *HOSTILE]
    text = Text("# 1\ntiers {a,  # 2\n  b  # 3\n} < x* < {  # 4\n c,\n}  # 5\nassume acyclic  # 6\n")
    expected = [["a", "b"], ["x1", "x2"], ["c"]]
    for _ in range(25):
        moved = random.sample(names, random.choice([1, 1, 4, len(names)]))
        place = random.choice([None, *(each / 2 for each in range(-1, 2 * len(expected)))])
        text = placed(text, moved, place, names)
        ranks = {name: at for at, tier in enumerate(expected) for name in tier} | dict.fromkeys(moved, place)
        levels = sorted({*ranks.values()} - {None})
        expected = [[name for name in ranks if ranks[name] == level] for level in levels]
        assert text.is_well_formed and "assume acyclic  # 6" in text.content
        assert [*map(set, tiers_in(text, names))] == [*map(set, expected)]
        assert all(text.content.count(f"# {number}\n") == 1 for number in range(1, 7))


def test_a_long_tier_is_wrapped():
    names = [f"gene_{number}" for number in range(60)]
    text = placed(Text(""), names, -0.5, names)
    assert tiers_in(text, names) == [names]
    assert max(map(len, text.content.splitlines())) <= 110


@pytest.mark.parametrize("items", ["{x1, x2}", "x*", "{x1})\nmeasures(g, {x2}"])
def test_an_item_that_joins_a_hidden_variable_leaves_the_others_in_it(items):
    text = Text(f"latent {{g}}\nmeasures(g, {items})\n")
    assert text.calls("measures", NAMES) == {"g": ["x1", "x2"]}
    assert text.joining(" g", ["a", "x1"], NAMES).content == "latent {g}\nmeasures(g, {x1, x2, a})\n"
    assert text.joining("g", [], NAMES).content == text.content
