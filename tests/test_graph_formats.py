"""Oracle graphs from other tools."""

from itertools import combinations
from random import Random

import networkx as nx
import pytest
from brute import subsets
from support import random_graph

from satcausal import Dependent, Graph, InputError
from satcausal.model.semantics import Semantics
from satcausal.readers.graphs.sketch import Sketch
from satcausal.sources.graphs import open_graph


def read(oracle):
    graph = open_graph(oracle, "oracle", None).sketch.projected()
    return set(graph.variables), set(graph.directed), set(map(frozenset, graph.confounded))


EXPECTED = {"a", "b", "c", "lone"}, {("a", "b"), ("c", "b")}, {frozenset("ac")}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.kb", "a -> b <- c\na <-> c\nvariables {a, b, c, lone}"),
        ("g.csv", "From,To,kind\na,b,\nc,b,edge\na,c,confounder\nlone,,\n"),
        (
            "g.txt",
            "Graph Nodes:\na;b,c;lone;(U)\n\nGraph Edges:\n1. a --> b dd nl\nb <-- c\n3. U --> a\n4. U --> c\n"
            "\nGraph Attributes:\nBIC: 3",
        ),
        (
            "g.txt",
            'dag { bb="0,0,1,1" a -> b <- c  u -> {a v} v -> c  u [latent] v [latent,pos="1,2"] "lone" }',
        ),
        (
            "g.dot",
            'digraph G { rankdir=LR; node [shape=box]; lone; {a c} -> b; subgraph s { edge [dir=both]; a -> "c" } }',
        ),
        (
            "g.gv",
            "// x\ndigraph { 1 [label=a]; 2 [label=b]; u [latent=true];"
            " 1 -> 2; 2 -> c [dir=back]; u -> 1; u -> c; lone }",
        ),
    ],
)
def test_formats(write, name, text):
    assert read(write(name, text)) == read(text) == EXPECTED


def test_networkx():
    graph = nx.MultiDiGraph([("a", "b"), ("c", "u"), ("u", "b")])
    graph.add_edge("a", "c", kind="confounder")
    graph.add_nodes_from(["lone", ("u", {"latent": True})])
    assert read(graph) == EXPECTED


@pytest.mark.parametrize("sigma", [False, True])
def test_projecting_latents_out_keeps_every_separation(sigma):
    for seed in range(40):
        graph = random_graph(Random(seed), list("abcduv"), 0.2, confounding=0.1)
        projected = Sketch(
            dict.fromkeys(graph.variables), set("uv"), graph.directed, graph.confounded
        ).projected()
        before, after = Semantics(graph.variables, sigma), Semantics(projected.variables, sigma)
        for x, y in combinations("abcd", 2):
            for atom in (
                Dependent(x, y, given, do) for given in subsets(set("abcd") - {x, y}) for do in ((), "a")
            ):
                assert before.holds(atom, graph) == after.holds(atom, projected)


@pytest.mark.parametrize(
    ("oracle", "expected"),
    [
        ("a -- b", "one definite graph"),
        ("graph { a -- b }", "one definite graph"),
        (nx.Graph([(1, 2)]), "one definite graph"),
        ("a -> b\nnot b -> a", "only lines such as"),
        ("variables {a, b}\na -> B", 'did you mean "b"'),
        ("from,to\na,a", "edge to itself"),
        ("dag { a -> }", "not dagitty"),
        ("digraph { a -> }", "not valid DOT"),
        ("Graph Nodes:\na;b\nGraph Edges:\n1. a --> c", "not listed"),
        ("x,y\n1,2", "not a graph"),
    ],
)
def test_refusals(oracle, expected):
    with pytest.raises(InputError, match=expected):
        read(oracle)


def test_real_files(shared):
    assert len(read(shared / "data/formats/sachs.2005.ground.truth.graph.txt")[1]) == 20
    assert (
        read(shared / "data/sachs/consensus_jci_cyclic.edges.csv")[1]
        < read(shared / "data/sachs/sachs-gt.dot")[1]
    )
    with pytest.raises(InputError, match=r"PAG1.txt:5: .*X1 o-> X13"):
        read(shared / "data/formats/PAG1.txt")


def test_a_graph_checks_its_names():
    with pytest.raises(InputError, match="unknown variable"):
        Graph("ab", [("a", "c")])
