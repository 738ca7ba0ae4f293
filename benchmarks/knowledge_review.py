"""Whether `audit` tells false statements from true ones, whether `diff` shows noise, and how long each takes."""

import time
from collections import Counter, defaultdict
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import statsmodels.api as sm

from benchmarks.harness import heading, quantile, row
from benchmarks.models import Family
from satcausal import Study

FAMILIES = Family(12, 18, 2), Family(12, 18, 2, shape="varied"), Family(12, 25, 2, small_effects=True)
_STRONG = 5
"""The t-statistic above which a denied relation must be disputed."""


def _seeds(options, usual):
    return range(options.first_seed, options.first_seed + (options.instances or usual))


def true_statements(graph, random, count=20):
    """Of each kind that scientists write, in turn."""
    dag, names = nx.DiGraph(graph.directed), graph.variables
    dag.add_nodes_from(names)
    order, confounded = list(nx.topological_sort(dag)), set(map(frozenset, graph.confounded))
    linked = confounded | set(map(frozenset, graph.directed))
    roots = [
        name for name in names if not dag.in_degree(name) and not any(name in each for each in confounded)
    ]
    kinds = [
        [f"not {a} -- {b}" for a, b in combinations(names, 2) if {a, b} not in linked],
        [f"not {a} ~> {b}" for a, b in permutations(names, 2) if not nx.has_path(dag, a, b)],
        [f"{a} -> {b}" for a, b in graph.directed],
        [f"not {a} <-> {b}" for a, b in combinations(names, 2) if {a, b} not in confounded],
        [f"not {a} -> {b}" for a, b in permutations(names, 2) if not dag.has_edge(a, b)],
        [f"exogenous({name})" for name in roots][:2],
    ]
    shuffled = [random.permutation(kind).tolist() for kind in kinds]
    mixed = [kind[at] for at in range(count) for kind in shuffled if at < len(kind)]
    half = len(order) // 2
    return ["assume acyclic", f"tiers {{{', '.join(order[:half])}}} < {{{', '.join(order[half:])}}}", *mixed][
        :count
    ]


def _denials(model, random):
    """By kind, a false statement about an arrow, among the weaker half of those with a t-statistic above 5."""
    table, graph, found = model.data[0].table, model.graph, []
    for cause, effect in graph.directed:
        parents = [a for a, b in graph.directed if b == effect]
        t = abs(sm.OLS(table[effect], sm.add_constant(table[parents])).fit().tvalues[cause])
        found += [(t, cause, effect, ", ".join(name for name in parents if name != cause))] * int(t > _STRONG)
    _, a, b, given = sorted(found)[random.integers(len(found) // 2 + 1)]
    return {
        "not a -- b": f"not {a} -- {b}",
        "a independent of b": f"{a} independent of {b} given {{{given}}}",
    }


def audit(options):
    heading("Statements that are disputed", "models", "statements", "disputed", "of", "by discover unasked")
    for family in FAMILIES:
        counts = defaultdict(Counter)
        for seed in _seeds(options, 10):
            model, random = family.model(seed), np.random.default_rng(seed)
            true = true_statements(model.graph, random)
            study = Study(model.data, true, jobs=1)
            audited = study.audit().statements
            counts["true"].update(
                of=len(audited), disputed=sum(each.verdict == "disputed" for each in audited)
            )
            counts["true"].update(unasked=len(study.discover().disputed))
            for kind, false in _denials(model, random).items():
                planted = study.with_knowledge([*true[:2], false])
                *others, last = (each.verdict == "disputed" for each in planted.audit().statements)
                unasked = any(each.statement.text == false for each in planted.discover().disputed)
                counts[kind].update(of=1, disputed=last, unasked=unasked)
                counts["true, beside a false one"].update(of=len(others), disputed=sum(others))
        for kind, count in counts.items():
            row(family, kind, count["disputed"], count["of"], count.get("unasked", ""))


def diff_noise(options):
    """Two seeds for one study. The same seed, which a real `diff` has, leaves less."""
    heading("Changes between two seeds", "models", "claims", "changed", "shown by diff")
    for family in FAMILIES:
        counts = Counter()
        for seed in _seeds(options, 5):
            model = family.model(seed)
            knowledge = true_statements(model.graph, np.random.default_rng(seed), 5)
            old, new = (Study(model.data, knowledge, jobs=1, seed=each) for each in (0, 1))
            found = old.diff(new)
            shown = len(found.gained + found.lost + found.reversed)
            counts.update(claims=sum(each.status != "unknown" for each in old.discover().every_feature))
            counts.update(changed=shown + len(found.borderline), shown=shown)
        row(family, counts["claims"], counts["changed"], counts["shown"])


def review_time(options):
    heading("CPU time over that of discover, for 20 statements on 12 variables", "command", "median", "most")
    ratios = defaultdict(list)
    for seed in _seeds(options, 5):
        model = FAMILIES[0].model(seed)
        true = true_statements(model.graph, np.random.default_rng(seed))

        def study(knowledge=true, data=model.data):
            return Study(data, knowledge, jobs=1)

        commands = {
            "discover": lambda: study().discover(),
            "audit": lambda: study().audit(),
            "diff, of the last line": lambda true=true: study(true[:-1]).diff(study()),
            "diff, of all but the first": lambda true=true: study(true[:1]).diff(study()),
            "questions": lambda: study().questions(),
        }
        study().discover()  # It loads the kernel.
        seconds = {name: _cpu_seconds(command) for name, command in commands.items()}
        for name in list(commands)[1:]:
            ratios[name].append(seconds[name] / seconds["discover"])
    for name, each in ratios.items():
        row(name, quantile(each), max(each))


def _cpu_seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started
