"""Oracle graphs from other tools."""

from itertools import combinations
from random import Random

import networkx as nx
import pytest
from brute import subsets
from support import random_graph

from satcausal import Dependent, Graph, InputError, Study
from satcausal.io.graphs.opening import open_graph
from satcausal.io.graphs.sketch import Sketch
from satcausal.knowledge.semantics import Semantics
from satcausal.options import Options


def read(oracle, **options):
    graph = open_graph(oracle, "oracle", Options(**options)).sketch.projected()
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


@pytest.mark.parametrize(
    ("text", "same_as"),
    [
        ('dag { graph [bb="0,0,1,1"] a -> b }', "a -> b"),
        ("dag { a -> {b -> c} }", "a -> b -> c \n a -> c"),
        ("dag G { {a {b}} -> c [beta=-.6, eps=1e-3] }", "a -> c <- b"),
        ('dag { "a" + "b" <- u -> c; u [l] }', "ab <-> c"),
        ("dag { a -> {u [u]} -> b }", "a -> b"),
        ("digraph { a -> {b -> c} }", "a -> b -> c \n a -> c"),
        ('digraph { "a":"p" -> b:n; "c:d" -> b }', 'a -> b <- "c:d"'),
        ("digraph { a -> {node [shape=box] b c} }", "b <- a -> c"),
        ('digraph { node [label="\\N"]; 1 -> 2; 3 [label="x\\N"]; 2 -> 3 }', "1 -> 2 -> x3"),
        ('digraph { 1 [label=<<b>a</b>>]; 2 [label="b\\nc"]; 1 -> 2 [label="<->"] }', 'a -> "b c"'),
        ("digraph { a, b -> c; edge [dir=both]; a -> b }", "a -> c <- b \n a <-> b"),
        ('digraph { a -> b [arrowhead=tee]; b -> a [style="invis,bold"] }', "a -> b"),
        ("digraph { a -> b [dir=both, arrowhead=none] }", "b -> a"),
        ('digraph { "% fat" -> 1; 1 [label="R&amp;D"] }', '"% fat" -> "R&D"'),
        ('digraph { U [label="Unobserved Confounders"]; U -> {a b} }', "a <-> b"),
        ('digraph { charset=latin1; U [observed="no"]; U -> {é b} }', "é <-> b"),
        ("Graph Nodes:\na;b;b c\nGraph Edges:\n1. a --> b c dd nl\n2. a --> b dd", 'b <- a -> "b c"'),
        ("Graph Nodes:\na b c\n\nGraph Edges:\n1. a --> b\n2. c --> b", "a -> b <- c"),
        (
            "Graph Nodes:\na;b\n\nGraph Edges:\n1. a --> c [a --> c]:0.9;\n2. a ... b\n3. b --> c",
            "a -> c <- b",
        ),
    ],
)
def test_each_format_means_what_its_own_parser_says(text, same_as):
    assert read(text) == read(same_as)


def test_a_dagitty_file_needs_no_braces(write):
    assert read(write("g.dagitty", "a <- u -> b\nu [latent]")) == read("a <-> b")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mag { a -> b }", "taken as direct causes"),
        ("Graph Nodes:\na;b\nGraph Edges:\n1. a --> c", '"c" is not listed'),
        ("from,to,strength\na,b,0", "whatever it has under strength"),
    ],
)
def test_what_is_not_used_is_noted(text, expected):
    assert expected in Study(oracle=text).notes[0]


def test_graphs_shaped_like_those_of_pgmpy():
    dag = nx.DiGraph([("u", "a"), ("u", "b")])
    dag.latents = {"u"}
    admg = nx.MultiDiGraph([("a", "b", {"type": "bidirected"}), ("b", "a", {"type": "bidirected"})])
    mag = nx.Graph([("a", "b", {"marks": {"a": ">", "b": ">"}})])
    assert read(dag) == read(admg) == read(mag) == read("a <-> b")
    pdag = nx.DiGraph([("a", "b"), ("b", "a")])
    pdag.undirected_edges = {("a", "b")}
    with pytest.raises(InputError, match="one definite graph"):
        read(pdag)


def test_a_graph_of_causal_learn():
    nodes = [pytest.importorskip("causallearn.graph.GraphNode").GraphNode(name) for name in "ab"]
    graph = pytest.importorskip("causallearn.graph.GeneralGraph").GeneralGraph(nodes)
    graph.add_directed_edge(*nodes)
    assert read(graph) == read("a -> b")


@pytest.mark.parametrize("observed", [1.0, True, None, float("nan")])
def test_a_node_is_observed_unless_it_says_otherwise(observed):
    graph = nx.DiGraph([("a", "b"), ("u", "a"), ("u", "b")])
    nx.set_node_attributes(graph, {"a": observed, "u": 0.0}, "observed")
    assert read(graph) == read("a -> b \n a <-> b")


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
        ("dag { IL-6 -> b }", "not dagitty"),
        ("digraph { a -> }", "not valid DOT"),
        ("Graph Nodes:\na;b\nGraph Edges:\n1. a o-> b", "one definite graph"),
        ("Graph Nodes:\na;b\n1. a --> b", "3: an edge is listed among the nodes"),
        ("digraph { x <-> y }", 'DOT has no "<->"'),
        ("digraph {\n a <- b; c -> d }", '2: DOT has no "<-"'),
        ("digraph { IL-6 -> b }", "put it in quotes"),
        ("digraph { 1a -> b }", "badly delimited number"),
        ("digraph { a -> b } digraph { c -> d }", "more after the end"),
        ("digraph { a -> b [dir=none] }", "one definite graph"),
        ("digraph { a -> b [dir=both, arrowtail=odot] }", "one definite graph"),
        ("digraph { 1 [label=a]; 2 [label=a] }", 'two nodes are called "a"'),
        ("pag { a @-> b }", "one definite graph"),
        (nx.DiGraph([("a", "b", {"status": "unknown"})]), "from a to b is unknown"),
        (nx.DiGraph([(1, "1")]), "two nodes"),
        (nx.Graph([("a", "b", {"marks": {"a": "o", "b": ">"}})]), "one definite graph"),
        ("x,y\n1,2", "not a graph"),
    ],
)
def test_refusals(oracle, expected, capfd):
    with pytest.raises(InputError, match=expected):
        read(oracle)
    assert capfd.readouterr() == ("", "")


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
