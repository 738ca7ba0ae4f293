"""Every graph on up to four variables at once, sharing no logic with the product.

A set of graphs is an integer with a bit for each graph. Separation follows Definition 1 of the paper: simple
paths, on which a collider needs a given descendant. The product follows Definition 2, which uses walks.
"""

from functools import cache, reduce
from itertools import combinations, pairwise, permutations, product
from operator import and_, or_

import numpy as np

from satcausal import Graph
from satcausal.knowledge import formula as f


def subsets(items):
    return [frozenset(some) for size in range(len(items) + 1) for some in combinations(items, size)]


class Universe:
    def __init__(self, names, sigma):
        self.names, self.sigma = tuple(names), sigma
        self.slots = [("edge", a, b) for a, b in permutations(names, 2)]
        self.slots += [("confounder", a, b) for a, b in combinations(names, 2)]
        self.count = 1 << len(self.slots)
        self.everything = (1 << self.count) - 1
        numbers = np.arange(self.count)
        self._having = {slot: self.pack(numbers >> bit & 1) for bit, slot in enumerate(self.slots)}
        self.connected, self.ancestor = cache(self._connected), cache(self._ancestor)

    def pack(self, flags):
        return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")

    def unpack(self, graphs):
        raw = np.frombuffer(graphs.to_bytes(self.count // 8 + 1, "little"), dtype=np.uint8)
        return np.unpackbits(raw, count=self.count, bitorder="little").astype(bool)

    def graph(self, number):
        chosen = [slot for bit, slot in enumerate(self.slots) if number >> bit & 1]
        return Graph(
            self.names, *([slot[1:] for slot in chosen if slot[0] == kind] for kind in ("edge", "confounder"))
        )

    def number(self, graph):
        chosen = [("edge", *pair) for pair in graph.directed] + [
            ("confounder", *sorted(pair)) for pair in graph.confounded
        ]
        return sum(1 << self.slots.index(slot) for slot in chosen)

    def contains(self, graphs, graph):
        return bool(graphs >> self.number(graph) & 1)

    def every(self, sets):
        return reduce(and_, sets, self.everything)

    def some(self, sets):
        return reduce(or_, sets, 0)

    def edge(self, a, b, do=()):
        return 0 if a == b or b in do else self._having["edge", a, b]

    def confounder(self, a, b, do=()):
        return 0 if a in do or b in do else self._having["confounder", *sorted((a, b))]

    def _simple_paths(self, a, b):
        others = [name for name in self.names if name not in (a, b)]
        return [(a, *middle, b) for size in range(len(others) + 1) for middle in permutations(others, size)]

    def _ancestor(self, a, b, do=frozenset()):
        return self.some(
            self.every(self.edge(*step, do) for step in pairwise(path)) for path in self._simple_paths(a, b)
        )

    def _biased(self, x, y, given, do):
        """The adjustment criterion as published: a forbidden node, or an open path that is not causal."""
        cut = frozenset([x])
        found = self._connected(x, y, given, do, causal=False)
        for node in set(self.names) - cut:
            on_causal_path = self.ancestor(x, node, cut)
            on_causal_path &= self.everything if node == y else self.ancestor(node, y, cut)
            forbids = self.some(self.ancestor(node, each, do | cut) for each in given)
            found |= on_causal_path if node in given | do else on_causal_path & forbids
        return found

    def _connected(self, x, y, given, do, causal=True):
        found = 0
        for path in self._simple_paths(x, y):
            for arrows in product(("->", "<-", "<->"), repeat=len(path) - 1):
                graphs = self.everything if causal or set(arrows) != {"->"} else 0
                for (a, b), arrow in zip(pairwise(path), arrows, strict=True):
                    graphs &= (
                        self.confounder(a, b, do)
                        if arrow == "<->"
                        else self.edge(*((a, b) if arrow == "->" else (b, a)), do)
                    )
                for at in range(1, len(path) - 1):
                    children = [path[at - 1]] * (arrows[at - 1] == "<-") + [path[at + 1]] * (
                        arrows[at] == "->"
                    )
                    graphs &= self._passes(path[at], children, given, do)
                found |= graphs
        return found

    def _passes(self, node, children_on_path, given, do):
        if not children_on_path:
            return (
                self.everything
                if node in given
                else self.some(self.ancestor(node, each, do) for each in given)
            )
        if node not in given:
            return self.everything
        return self.every(self.ancestor(child, node, do) for child in children_on_path) if self.sigma else 0

    def _walks(self, path):
        """Leg by leg, the graphs that have a walk of each exact length."""
        limit = path.max_length if path.max_length is not None else path.min_length + 4 * len(path.stops)
        by_length = {0: self.everything}
        for start, end in pairwise(path.stops):
            arrived, at = {}, {}
            for length in range(limit):
                at[start] = at.get(start, 0) | by_length.get(length, 0)
                at = {b: self.some(graphs & self.edge(a, b) for a, graphs in at.items()) for b in self.names}
                arrived[length + 1] = at[end]
                at = {name: graphs for name, graphs in at.items() if name not in path.avoiding}
            by_length = arrived
        return self.some(graphs for length, graphs in by_length.items() if length >= path.min_length)

    def satisfying(self, formula):
        parts = [self.satisfying(part) for part in getattr(formula, "parts", ())]
        match formula:
            case f.Edge(a, b):
                return self.edge(a, b)
            case f.Confounder(a, b):
                return self.confounder(a, b)
            case f.Path():
                return self._walks(formula)
            case f.LongLoop(length):
                cycles = (each for size in range(length + 1, 5) for each in permutations(self.names, size))
                return self.some(self.every(map(self.edge, each, each[1:] + each[:1])) for each in cycles)
            case f.Dependent(x, y, given, do):
                return self.connected(x, y, given, do)
            case f.Biased(x, y, given, do):
                return self._biased(x, y, given, do)
            case f.Adjacent(a, b):
                sets = subsets([name for name in self.names if name not in (a, b)])
                return self.every(self.connected(a, b, given, frozenset()) for given in sets)
            case f.Not():
                return self.everything ^ parts[0]
            case f.And():
                return self.every(parts)
            case f.Or():
                return self.some(parts)
            case f.Implies():
                return self.everything ^ parts[0] | parts[1]
            case f.Iff():
                return self.everything ^ parts[0] ^ parts[1]
        counts = sum((self.unpack(part).astype(int) for part in parts), np.zeros(self.count, dtype=int))
        compare = {"at most": np.less_equal, "at least": np.greater_equal, "exactly": np.equal}[
            formula.comparison
        ]
        return self.pack(compare(counts, formula.bound))

    def relations(self, truth, experiments):
        """The tests that a design allows, as the formulas that are true of `truth`."""
        for measured, do in experiments:
            for x, y in combinations(measured, 2):
                for given in subsets([name for name in measured if name not in (x, y)]):
                    atom = f.Dependent(x, y, given, do)
                    yield atom if self.contains(self.satisfying(atom), truth) else ~atom

    def fitting(self, formulas):
        return self.every(map(self.satisfying, formulas))

    def status(self, fitting, formula):
        having = fitting & self.satisfying(formula)
        return "present" if having == fitting else "unknown" if having else "absent"

    def costs(self, weighted, hard=()):
        """The cost of each graph, infinite where hard formulas rule it out."""
        costs = sum(weight * ~self.unpack(self.satisfying(formula)) for formula, weight in weighted)
        return np.where(self.unpack(self.fitting(hard)), costs, np.inf)

    def margin(self, costs, formula):
        having = self.unpack(self.satisfying(formula))
        return costs[~having].min(initial=np.inf) - costs[having].min(initial=np.inf)


@cache
def universe(size=4, sigma=False):
    return Universe("abcd"[:size], sigma)
