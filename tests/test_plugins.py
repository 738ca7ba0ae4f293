"""Plugins from files and from Python."""

import pytest
from scipy.stats import pearsonr
from support import ROOT, collider_frame, statuses

from satcausal import Edge, InputError, Variable, discover, hookimpl

SINKS = ROOT / "examples/satcausal-sinks/satcausal_sinks.py"
BACKEND = """
from pysat.solvers import Minisat22
from satcausal import Backend, hookimpl

class Mine(Backend):
    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.sat = Minisat22()
    def add_clause(self, literals):
        self.sat.add_clause(literals)
    def solve(self, assumptions):
        return self.sat.get_model() if self.sat.solve(assumptions) else None

@hookimpl
def satcausal_backends():
    return {"mine": Mine}
"""


def plugin(**words):
    class Words:
        @hookimpl
        def satcausal_constraints(self):
            return words

    return Words()


def test_a_constraint_from_a_file_works_on_every_backend(cli, write, backend):
    write("k.kb", "variables {a, b, c}\nsink(c)")
    assert (
        cli("ask", "c ~> a", "k.kb", "--plugin", SINKS, "--backend", backend, "--json").json["answer"]
        == "never"
    )


def test_arguments_are_converted_by_annotation():
    seen = []

    def probe(variables, one: Variable, share: float, label: str, loose, *rest: int):
        seen.append((variables, one, share, label, loose, rest))
        return []

    discover('variables {a, 7}\nprobe(7, 2, "x y", {*}, 1, 2)', plugins=[plugin(probe=probe)])
    assert seen == [(("a", "7"), "7", 2.0, "x y", ("a", "7"), (1, 2))]


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        (lambda variables: 1 / 0, r"(?s:ZeroDivisionError.*see .*test_plugins.py:\d+)"),
        (lambda variables: None, "returned None"),
        (lambda variables: ["a -> b"], "takes formulas, not str"),
        (lambda variables: Edge("a", "nowhere"), 'unknown variable "nowhere"'),
    ],
)
def test_a_failing_constraint_is_reported_at_the_users_line(word, expected, write):
    with pytest.raises(InputError, match=f"k.kb:2:.*{expected}"):
        discover(write("k.kb", "variables {a, b}\nassume odd"), plugins=[plugin(odd=word)])


@pytest.mark.parametrize(
    "source",
    [
        "raise RuntimeError('boom')",
        "def (",
        "import sys; sys.exit(1)",
        "x = 1",
        "import satcausal\n@satcausal.hookimpl\ndef satcausal_constraint(): return {}",
        "import satcausal\n@satcausal.hookimpl\ndef satcausal_constraints(): return [len]",
        "import satcausal\n@satcausal.hookimpl\ndef satcausal_tests(extra): return {}",
    ],
)
def test_a_broken_plugin_is_named_and_the_rest_still_load(cli, write, source):
    run = cli("plugins", "--plugin", write("bad.py", source), "--plugin", SINKS)
    assert run.code == 0
    assert "plugin bad.py is broken" in run.err
    assert all(name in run.out for name in ("sink(outcome)", "max_parents(children, limit)", "clingo", "g2"))


def test_a_name_clash_is_an_error():
    with pytest.raises(InputError, match='both define the constraint "acyclic"'):
        discover("variables {a, b}", plugins=[plugin(acyclic=len)])


def test_a_strangers_backend_does_everything(write):
    options = {"plugins": [write("mine.py", BACKEND)], "exact": True}
    theirs, ours = (discover(collider_frame(), backend=name, **options) for name in ("mine", "pysat"))
    assert theirs.features == ours.features


def test_a_function_is_a_test():
    def marginal(x, y, given):
        return pearsonr(x, y).pvalue

    assert statuses(discover(collider_frame(), test=marginal, max_given=0)) == statuses(
        discover(collider_frame(), max_given=0)
    )


@pytest.mark.parametrize(
    ("test", "expected"), [(lambda x, y, given: 2, "from 0 to 1"), (lambda x: 0, "TypeError")]
)
def test_a_failing_test_is_named(test, expected):
    with pytest.raises(InputError, match=f'the test "<lambda>" failed.*{expected}'):
        discover(collider_frame(), test=test)
