"""What statements mean, and what mistakes in them are told."""

from random import Random

import pytest
from support import random_formula, statuses

from satcausal import (
    Adjacent,
    And,
    Confounder,
    Contradiction,
    Dependent,
    Edge,
    InputError,
    Or,
    Path,
    Study,
    at_least,
    at_most,
    discover,
    exactly,
)
from satcausal.knowledge.language.compiler import Compiler
from satcausal.knowledge.semantics import Semantics
from satcausal.knowledge.tiers import Tiered
from satcausal.registry import Registry

NAMES = ("a", "b", "c", "gene_1", "gene_2")
AWKWARD = (
    "not",
    "AND",
    "weight",
    "Length",
    "of",
    "given",
    "all",
    "at",
    "data",
    "tiers",
    "independent",
    "adjacent",
    "to",
    "on",
    "do",
    "7",
    "1e3",
    "p44/42",
    "β cell",
    'say "x"',
    "a\\b",
    "x*",
    "#1",
    "“q”",
)
AB, BC, CA = Edge("a", "b"), Edge("b", "c"), Edge("c", "a")
REGISTRY = Registry()


def read(text, names=NAMES):
    return [
        statement.formula for statement in Compiler(Semantics(names), REGISTRY, {}).statements(text, "t.kb")
    ]


def message(text):
    with pytest.raises(InputError) as caught:
        read(text)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "formula"),
    [
        ("b <- a", AB),
        ("a -> b -> c", And(AB, BC)),
        ("a -- b", Or(AB, Edge("b", "a"), Confounder("a", "b"))),
        ("c <~ b <~ a", Path("a", "b", "c")),
        ("a ~> b ~> c length <= 3", Path("a", "b", "c", max_length=3)),
        (
            "a ~> b length > 1 length < 4 avoiding gene_*",
            Path("a", "b", min_length=2, max_length=3, avoiding=["gene_1", "gene_2"]),
        ),
        ("a ~> b length = 2", Path("a", "b", min_length=2, max_length=2)),
        ("a independent of b do a given {c}", ~Dependent("a", "b", ["c"], ["a"])),
        ("a dependent on b given {*}", Dependent("a", "b", ["c", "gene_1", "gene_2"])),
        ("a adjacent to b", Adjacent("a", "b")),
        ("not a -> b and b -> c or c -> a", (~AB & BC) | CA),
        ("a -> b or b -> c implies c -> a iff a -> b", (AB | BC).implies(CA).iff(AB)),
        ("a -> b implies b -> c implies c -> a", AB.implies(BC.implies(CA))),
        ("no {a} -> {a, b}", ~Or(AB)),
        ("all gene_* -> a", And(Edge("gene_1", "a"), Edge("gene_2", "a"))),
        ("at most 1 {a, b} -> {a, b}", at_most(1, [AB, Edge("b", "a")])),
        ("exactly 1 {a, b} <-> {a, b}", exactly(1, [Confounder("a", "b")])),
        ("at least 2 of (a -> b,\n b -> c, # why\n c -> a)", at_least(2, [AB, BC, CA])),
        ("tiers a < {b, c}", And(Tiered([*"abc"]), ~Path("b", "a"), ~Path("c", "a"))),
        ("tiers(a, b)", And(Tiered([*"ab"]), ~Path("b", "a"))),
        ("required_path(a, b, c)", Path("a", "b", "c")),
        ("not ancestor(a, b)", ~Path("a", "b")),
        (
            "NOT \u201ca\u201d \u2192 b AND \u2018b\u2019 \u2194 c Or c \u21dd a LENGTH \u2264 2",
            (~AB & Confounder("b", "c")) | Path("c", "a", max_length=2),
        ),
        ("a\u00a0\u2013>\tb", AB),
    ],
)
def test_meaning(text, formula):
    assert read(text) == [formula]


@pytest.mark.parametrize("names", [NAMES, AWKWARD])
def test_printing_and_parsing_gives_a_formula_back(names):
    random = Random(0)
    for _ in range(400):
        formula = random_formula(random, random.sample(names, 4), 3)
        assert read(str(formula), names) == [formula], str(formula)


def test_a_message_says_where_what_and_what_next(write, cli):
    write("prior.kb", "variables {Erk, Mek}\nnot Erk ~> Mekk\n")
    run = cli("check", "prior.kb")
    assert (run.code, run.out) == (2, "")
    assert (
        run.err
        == 'prior.kb:2:12: unknown variable "Mekk"\n    not Erk ~> Mekk\n               ^^^^ did you mean "Mek"?\n'
    )


def test_all_mistakes_are_reported_in_one_run():
    text = "a -> zz\nb ->\na -> b\n(a -> b\nyy <-> xx\nmax_parents(a)\n"
    places = [line.split(": ")[0] for line in message(text).splitlines()[::3]]
    assert places == ["t.kb:1:6", "t.kb:2:5", "t.kb:4:1", "t.kb:5:1", "t.kb:5:8", "t.kb:6:1"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a ->", "expected a variable"),
        ("a b", "an arrow such as"),
        ("asume acyclic", 'did you mean "assume"'),
        ("assume acylic", 'did you mean "acyclic"'),
        ("a indepndent of b", 'did you mean "independent"'),
        ('"a -> b', "quote is never closed"),
        ("a/b -> c", "in quotes"),
        ("a -> b)", 'unexpected ")"'),
        ("a -> a", "related to itself"),
        ("{a, b} -> c", "needs a quantifier"),
        ("not gene_* -> a", "needs a quantifier"),
        ("no prot_* -> a", "matches no variable"),
        ("no a -> a", "no pair"),
        ("a independent of b given a", "both tested and given"),
        ("a ~> b ~> c avoiding b", "pass through and avoid"),
        ("a ~> b <~ c", "one way"),
        ("a ~> b length <= 2.5", "whole number"),
        ("a ~> b length <= 5000", "between 0 and 200"),
        ("a -> b weight -1", "above 0"),
        ("a -> b weight 1e999", "too large"),
        ("tiers {a, b} < {b}", "two tiers"),
        ("max_parents(a, b)", '"limit" must be a whole number'),
        ("ancestor({a, b}, c)", '"cause" must be one variable'),
        ("__import__('os')", "unknown constraint"),
        pytest.param("not " * 5000 + "a -> b", "nested at most", id="deep"),
        pytest.param("no " + " ~> ".join("*" * 12), "combinations", id="wide"),
        pytest.param("a -> b\n" * 200_000, "at most 1,000,000 characters", id="long"),
        ("a --> b", "-> for a direct cause, or ~> for an ancestor"),
        ("a <-- b", "can mean two things"),
        ("soil N -> b", "with spaces or signs in quotes"),
        ("a -> soil N", "with spaces or signs in quotes"),
        ("rain (mm) -> b", "with spaces or signs in quotes"),
        ("a -> b;", "a line of its own"),
        ("a -> b, c", "all a -> {b, c}"),
    ],
)
def test_mistakes(text, expected):
    assert expected in message(text)


def test_fuzzing_gives_results_or_clean_errors():
    words = [
        "a",
        "b",
        "c",
        "*",
        "gene_*",
        "{",
        "}",
        "(",
        ")",
        ",",
        "->",
        "<-",
        "<->",
        "--",
        "~>",
        "<",
        "=",
        "<=",
        "not",
        "and",
        "or",
        "implies",
        "iff",
        "all",
        "no",
        "at",
        "most",
        "exactly",
        "of",
        "on",
        "independent",
        "dependent",
        "given",
        "do",
        "length",
        "avoiding",
        "weight",
        "tiers",
        "assume",
        "acyclic",
        "max_parents",
        "variables",
        "experiment",
        "2",
        "-1",
        "0.5",
        '"',
        "'",
        "#",
        "\\",
        "\n",
        "\x00",
        "→",
        '"a"',
    ]
    random, outcomes = Random(0), set()
    for _ in range(2500):
        tokens = str(random_formula(random, NAMES, 1)).split()
        for _ in range(random.randint(0, 3)):
            at = random.randrange(len(tokens) + 1)
            tokens[at : at + random.randrange(3)] = random.choices(words, k=random.randrange(3))
        try:
            read(random.choice((" ", " ", "")).join(tokens))
            outcomes.add("read")
        except InputError as error:
            outcomes.add("refused")
            assert str(error).startswith("t.kb:")
            assert not any(
                name in str(error) for name in ("NAME", "LPAR", "RBRACE", "$END", "WILDCARD", "__ANON")
            )
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_however_it_was_saved(write, encoding, newline):
    text = "variables {café, âge, b}\nassume acyclic\ncafé -> âge\nâge ~> b\n"
    clean = statuses(discover(text.replace("é", "e\u0301")))
    assert statuses(discover(write("k.kb", text.replace("\n", newline).encode(encoding)))) == clean
    assert clean["ancestor", "b", "café"] == "absent"


def test_includes_are_relative_and_read_once(write):
    write("lab/common.kb", "a -> b")
    write("lab/more.kb", 'include "common.kb"\nb -> c')
    result = discover(
        write("main.kb", 'include "lab\\more.kb"\ninclude "lab/common.kb"\nvariables {a, b, c}')
    )
    assert result.knowledge == ("lab/common.kb:1: a -> b", "lab/more.kb:2: b -> c")


def test_bad_includes(write):
    write("a.kb", 'include "b.kb"')
    write("b.kb", '\ninclude "a.kb"\ninclude "gone.kb"')
    with pytest.raises(
        InputError, match=r"(?s)b.kb:2:1: .*a.kb includes b.kb includes a.kb.*b.kb:3:1: gone.kb: no such file"
    ):
        Study("a.kb")
    for depth in range(30):
        write(f"{depth}.kb", f'include "{depth + 1}.kb"')
    with pytest.raises(InputError, match="nested at most 20"):
        Study("0.kb")


def test_tiers_say_nothing_about_confounding_and_a_ban_nothing_about_the_reverse():
    result = discover("variables {a, b, c}\ntiers a < b\nnot a -> c")
    assert (result.ancestor("b", "a"), result.confounder("a", "b"), result.edge("c", "a")) == (
        "absent",
        "unknown",
        "unknown",
    )


def test_built_in_constraints(backend):
    study = Study("variables {a, b, c}\nexogenous(a)\nmax_parents(c, 1)\na -> c", backend=backend)
    assert study.ask("any {b, c} ~> a or a <-> b or b -> c").answer == "never"
    with pytest.raises(Contradiction, match="max_parents"):
        study.add("b -> c")


def test_python_formulas_are_checked_too():
    with pytest.raises(InputError, match='unknown variable "z"'):
        discover("variables {a, b}", Edge("a", "z"))
    with pytest.raises(TypeError, match="no truth value"):
        bool(AB)


class TestTetradKnowledge:
    def settled(self, write, text):
        result = discover("variables {a1, a2, b, c}", write("k.txt", text))
        edges = [each for each in result.features if each.kind == "edge"]
        return [
            {f"{each.source}>{each.target}" for each in edges if each.status == status}
            for status in ("absent", "present")
        ]

    def test_tiers_forbid_direct_edges_only(self, write):
        assert self.settled(write, "/knowledge\naddtemporal\n1 a1\n2 b\n") == [{"b>a1"}, set()]
        assert discover("variables {a1, b, c}", "k.txt").ancestor("b", "a1") == "unknown"

    def test_tier_flags_and_wildcards(self, write):
        absent, _ = self.settled(write, "addtemporal\n1*- a*\n2 b\n3 c // last\n")
        assert absent == {"a1>a2", "a2>a1", "a1>c", "a2>c", "b>a1", "b>a2", "c>a1", "c>a2", "c>b"}

    def test_sections_in_any_order(self, write):
        text = (
            "// lab\nrequiredgroup\na1 a2\nb\nforbiddirect\nc a*\nrequiredirect\nb c\nforbiddengroup\nb\na1\n"
        )
        assert self.settled(write, text) == [{"c>a1", "c>a2", "b>a1"}, {"a1>b", "a2>b", "b>c"}]

    def test_required_and_forbidden_is_a_contradiction(self, write):
        with pytest.raises(Contradiction, match=r"k.txt:2: forbiddirect b c\n  k.txt:4: requiredirect b c"):
            self.settled(write, "forbiddirect\nb c\nrequiredirect\nb c\n")

    @pytest.mark.parametrize(
        ("text", "expected"),
        [
            ("forbidirect\nb c", 'did you mean "forbiddirect"'),
            ("addtemporal\nb c", "starts with its number"),
            ("requiredirect\nb", "a cause and an effect"),
            ("requiredgroup\nb", "pairs of lines"),
            ("addtemporal\n1 b\n2 b", "in tiers 1 and 2"),
        ],
    )
    def test_mistakes(self, write, text, expected):
        with pytest.raises(InputError, match=expected):
            self.settled(write, f"/knowledge\n{text}")

    def test_abalones_unknown_names_are_reported(self, shared, cli):
        files = [
            shared / "data/abalone" / name
            for name in ("abalone.mixed.maximum.3.txt", "abalone.knowledge.txt")
        ]
        assert "NOT used: ShkW, ShlW, VisW, WhW, Len, Hei" in "".join(Study(*files).notes)
        run = cli("check", *files)
        assert run.code == 2
        assert 'abalone.knowledge.txt:5:4: "ShkW" is not among the variables' in run.err
