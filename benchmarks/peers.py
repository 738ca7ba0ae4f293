"""Other tools, run on our problems: causal-learn's PC and FCI, and the published ASP encodings."""

import contextlib
import io
import warnings
from collections import defaultdict
from itertools import permutations
from pathlib import Path

import networkx as nx

from satcausal.graphs.bits import members

TAIL, ARROW, CIRCLE = -1, 1, 2


def causal_learn(algorithm, frame, alpha):
    """The matrix of end marks: entry [i, j] is the mark at i on the edge between i and j."""
    from causallearn.search.ConstraintBased.FCI import fci
    from causallearn.search.ConstraintBased.PC import pc

    values = frame.to_numpy(dtype=float)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if algorithm == "PC":
            return pc(values, alpha, show_progress=False).G.graph
        return fci(values, alpha=alpha, show_progress=False)[0].graph


def adjacencies(marks, names):
    return {frozenset((names[i], names[j])) for i, j in permutations(range(len(names)), 2) if marks[i, j]}


def edge_claims(marks, names):
    """A direct cause for a tail and an arrowhead, and none where there is no edge or an arrowhead points back."""
    return {
        (names[i], names[j]): marks[i, j] == TAIL
        for i, j in permutations(range(len(names)), 2)
        if marks[i, j] in (0, ARROW) or (marks[i, j], marks[j, i]) == (TAIL, ARROW)
    }


def ancestral_claims(marks, names):
    """An ancestor where a directed path shows it, and not one where no path could be directed."""
    surely, possibly = nx.DiGraph(), nx.DiGraph()
    for graph in (surely, possibly):
        graph.add_nodes_from(names)
    for i, j in permutations(range(len(names)), 2):
        if marks[i, j] in (TAIL, CIRCLE):
            possibly.add_edge(names[i], names[j])
        if (marks[i, j], marks[j, i]) == (TAIL, ARROW):
            surely.add_edge(names[i], names[j])
    claims = {}
    for a, b in permutations(names, 2):
        if nx.has_path(surely, a, b) or not nx.has_path(possibly, a, b):
            claims[a, b] = nx.has_path(surely, a, b)
    return claims


class AspEncoding:
    """A published encoding in a local copy. It gets the part of the computation tree that the relations need."""

    def __init__(self, path, first_node):
        self.path, self.first_node = Path(path), first_node

    @classmethod
    def find(cls, folder, weighted):
        """By name, the encodings that are somewhere under the folder."""
        wanted = {"hej_cyclic.pl": 0, "new_wmaxsat.pl" if weighted else "new_sat.pl": 1}
        paths = {name: next(Path(folder).rglob(name), None) for name in wanted} if folder else {}
        return {name: cls(path, wanted[name]) for name, path in paths.items() if path}

    def backbone(self, size, facts):
        """The status of each (kind, from, to), by cautious and brave reasoning."""
        control = self._grounded(facts, ":- fail(X,Y,C,J,M,W).", ["--opt-mode=ignore", "--models=0"])
        brave, cautious = (self._consequences(control, mode) for mode in ("brave", "cautious"))
        features = [("edge", a, b) for a, b in permutations(range(size), 2)]
        features += [("conf", a, b) for _, a, b in features if a < b]
        return ["present" if f in cautious else "unknown" if f in brave else "absent" for f in features]

    def optimise(self, facts, on_cost):
        """Report each better cost, in tenths, and return once the last is proved optimal."""
        control = self._grounded(facts, "", ["--configuration=crafty"])
        control.solve(on_model=lambda model: on_cost(sum(model.cost)))

    def _consequences(self, control, mode):
        found = []
        control.configuration.solve.enum_mode = mode
        control.solve(on_model=lambda model: found.append(model.symbols(shown=True)))
        return {
            (atom.name, *(each.number - self.first_node for each in atom.arguments)) for atom in found[-1]
        }

    def _grounded(self, facts, extra, options):
        import clingo

        control = clingo.Control(["--warn=none", *options])
        control.load(str(self.path))
        control.add("\n".join([facts, extra, "#show edge/2. #show conf/2."]))
        control.ground([("base", [])])
        return control

    def facts(self, size, relations):
        return "\n".join(self._facts(size, relations))

    def _facts(self, size, relations):
        first, everything = self.first_node, (1 << size) - 1
        yield f"#const nrnodes={size}. node({first}..{size - 1 + first})."
        measured = defaultdict(int)
        for x, y, given, do, *_ in relations:
            measured[do] |= given | 1 << x | 1 << y
        steps = set()
        for x, y, given, do, independent, weight, *_ in relations:
            rest = everything & ~(given | 1 << x | 1 << y)
            name = "indep" if independent else "dep"
            yield f"{name}({x + first},{y + first},{given},{do},{rest},{round(10 * (weight or 1))})."
            steps.update(
                self._steps(given, do, rest, members(everything & ~measured[do]) + members(measured[do]))
            )
        yield from (f"{name}{arguments}." for name, arguments, _ in sorted(steps))
        for nodes in {nodes for *_, nodes in steps}:
            yield from (f"ismember({nodes},{node + first})." for node in members(nodes))

    def _steps(self, given, do, rest, order):
        """Intervene, then remove the nodes in one fixed order, unmeasured ones first, so that most steps are shared."""
        j = c = m = 0
        for node in members(do):
            yield "intervene", (0, j, node + self.first_node, j := j | 1 << node, 0), j
        for node in order:
            if given >> node & 1:
                yield "condition", (c, node + self.first_node, c := c | 1 << node, do, m), c
            elif rest >> node & 1:
                yield "marginalize", (c, do, m, node + self.first_node, m := m | 1 << node), m
