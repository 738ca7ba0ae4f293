"""Graphs and lists of edges as R, networkx and tigramite save them, and models for lavaan."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from satcausal import ExportWarning, InputError, Study, discover
from satcausal.io.graphs.opening import open_graph
from satcausal.options import Options


def read(graph, variables=(), **options):
    sketch = open_graph(graph, "graph", Options(**options), variables).sketch
    return set(sketch.nodes), sketch.latent, set(sketch.directed), set(map(frozenset, sketch.confounded))


@pytest.mark.parametrize(
    ("model", "same_as"),
    [
        ("y ~ a + b.z", "a -> y <- b.z \n a <-> b.z"),
        ("y ~ a + b \n a ~~ 0*b", "a -> y <- b"),
        ("y ~ a:b", "a -> y <- b \n a <-> b"),
        ("y + z ~ x + 0*1", "y <- x -> z \n y <-> z"),
        ("m ~ a*x; y ~ b*m + c(0, 0)*x ! none \n ab := a*b \n a > 0", "x -> m -> y"),
        (
            "y ~ start(0)*m +\n 0.5?x # y ~ z\n m ~\n (-1)*x\n + 1e+0*x\n m ~~ y",
            "x -> m -> y <- x \n m <-> y",
        ),
        (
            "f =~ NA*a + b \n g =~ c + equal('f=~b')*d \n f ~~ 1*f",
            "latent {f, g} \n a <- f -> b \n c <- g -> d \n f <-> g",
        ),
        ("f =~ a \n g =~ b \n h =~ f + g", "latent {f, g, h} \n a <- f <- h -> g -> b"),
        ("f <~ a + b \n y ~ f", "latent {f} \n a -> f <- b \n f -> y \n a <-> b"),
        ("y ~ a + b \n a ~~ a", "a -> y <- b"),
        ("y ~ x \n y | t1 + t2 \n y ~*~ y", "x -> y"),
        ("# Ann's\nmodel <- '\n y ~ x # it\n'\nfit <- sem(model, data = d, se = \"robust\")", "x -> y"),
        ('fit <- lavaan::sem("y ~ x", d)', "x -> y"),
    ],
)
def test_lavaan_syntax_has_the_paths_that_sem_fits(write, model, same_as):
    assert read(model) == read(write("model.txt", model)) == read(same_as)


def test_what_lavaan_adds_or_cannot_mean_is_named():
    notes = " ".join(Study(oracle="y ~ a*x + z \n twice := 2*a").notes)
    assert "lavaan adds x ~~ z" in notes and "not used: twice := 2*a" in notes


COLLIDER = "a -> b <- c \n variables {a, b, c, lone}"
NODES = "".join(
    f'node [ id {number} name "{name}" ]\n' for number, name in enumerate(["a", "b", "c", "lone"])
)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.txt", "[a][c][lone][b|a:c]\n"),
        ("g.txt", '[1] "[a][c][lone][b|a:c]"\n'),
        ("g.txt", "\n  Bayesian network\n\n  model:\n   [a][c]\n   [lone][b|a:c] \n  nodes:   4 \n"),
        ("g.R", 'library(bnlearn)\ndag <- model2network(paste0("[a][c]",\n  "[lone][b|a:c]"))'),
        ("g.csv", "Source,Target,Type,Weight\na,b,Directed,1\nc,b,Directed,2\nlone,,,\n"),
        ("g.csv", '"","from","to"\n"1","a","b"\n"2","c","b"\n"3","lone",""\n'),
        ("g.csv", "from\\to,a,b,c,lone\nlone,,,,\na,,1,,\nb,,,,\nc,,TRUE,,\n"),
        ("g.csv", "from,a,b,c,lone,\na,0,1,0,0,\nb,0,0,0,0,\nc,0,1,0,0,\nlone,0,0,0,0,\n"),
        ("g.csv", "effect;a;b;c;lone\na;0;0;0;0\nb;0,5;0;-1,5;0\nc;0;0;0;0\nlone;0;0;0;0\n"),
        (
            "g.gml",
            f'Creator "igraph"\nVersion 1\ngraph\n[\n directed 1\n{NODES} edge [ source 0 target 1 ]\n'
            'edge [ source 0 target 1 ] edge [ source 1 target 2 graphics [ sourceArrow "standard" ] ] ]',
        ),
    ],
)
def test_files_as_they_are_saved(write, name, text):
    assert read(write(name, text)) == read(COLLIDER)


def test_gml_from_networkx_keeps_names_and_marks(tmp_path):
    graph = nx.MultiDiGraph([("é & co", "b"), ("u", "b")])
    graph.add_edge("é & co", "b", kind="confounder")
    graph.add_node("u", observed="no")
    nx.write_gml(graph, tmp_path / "g.gml")
    assert (
        read(tmp_path / "g.gml") == read(graph) == read('latent {u} \n "é & co" -> b <- u \n b <-> "é & co"')
    )


def test_a_matrix_needs_to_be_told_its_direction(tmp_path):
    names = ["c", "a", "lone", "b"]
    frame = nx.to_pandas_adjacency(nx.DiGraph({"a": "b", "c": "b", "lone": ""}), names)
    frame.to_csv(tmp_path / "named.csv")
    frame.to_csv(tmp_path / "header.txt", sep=" ", index=False)
    np.savetxt(tmp_path / "bare.csv", frame.to_numpy(), delimiter=",")
    np.save(tmp_path / "bare.npy", frame.to_numpy(dtype=bool))
    for given in (frame, frame.to_numpy(), *tmp_path.iterdir()):
        assert read(given, names, matrix_rows="causes") == read(COLLIDER)
        assert read(given, names, matrix_rows="effects")[2] == {("b", "a"), ("b", "c")}
        with pytest.raises(InputError, match="--matrix-rows"):
            read(given, names)


def test_tigramites_array_and_table(write):
    array = np.full((3, 3, 3), "", "<U3")
    array[0, 0, 1], array[0, 1, 2], array[2, 1, 1] = "-->", "-->", "<->"
    array[1, 2, 0], array[2, 1, 0] = "+->", "<-+"
    table = (
        "Variable i,Variable j,Time lag of i,Link type i --- j,Link value\n"
        "rain,rain,1,-->,0.5\nrain,flow,2,-->,0.3\nflow,mud,0,+->,0.2\nmud,flow,1,<->,0.1\n"
    )
    drawn = "rain[-1] -> rain \n rain[-2] -> flow \n mud[-1] <-> flow \n flow[0] -> mud \n flow[0] <-> mud"
    expected = discover(oracle=drawn, lags=2).by_lag
    assert discover("variables {rain, flow, mud}", oracle=array, lags=2).by_lag == expected
    assert discover(oracle=write("graph.csv", table), lags=2).by_lag == expected
    with pytest.raises(InputError, match="try --lags 2"):
        read(array)


def test_an_array_follows_the_columns_of_the_data():
    z, a = np.random.default_rng(0).normal(size=(2, 200))
    study = Study(pd.DataFrame({"z": z, "a": 2 * z + a}), "latent {b}")
    assert study.effect("z", "a", graph=np.array([["", "-->"], ["<--", ""]])).strategy == "adjustment"


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        ("level: 1\n y ~ x\nlevel: 2\n y ~ z", '1: "level: 1" gives no single causal graph'),
        ('y ~ x\n efa("b")*f + efa("b")*g =~ x + y', '2: "efa" gives no single'),
        ("y ~ x\n y |~ z", 'the operator "|~" has no causal meaning'),
        ("y ~ x + log(z)", '"log(z)" is not lavaan syntax'),
        ("y ~ x +", '"" is not lavaan syntax'),
        ("one <- 'y ~ x'\ntwo <- 'x ~ y'", "has 2 models"),
        ("[a][b|c]", '"c" is a parent of "b"'),
        ("[a][b|a][c|b", "not one model string"),
        ("graph [ node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]", "one definite graph"),
        ("graph [ directed 1 edge [ source 0 target 1 ] ]", "cannot be read as GML"),
        ("Source,Target,Type\na,b,Undirected", "one definite graph"),
        (",a,b\na,0,1\nb,1,0", "an entry each way"),
        (",a,b\na,0,NA\nb,0,0", 'it has the cell "NA"'),
        (",a,b\na,0,1\nB,0,0", '"B" names a row or a column'),
        (np.array([[0, np.nan], [0, 0]]), "missing value"),
        (np.array([["", "o-o"], ["o-o", ""]]), "one definite graph"),
        (np.zeros((2, 2, 2)), "is no graph"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(graph, expected):
    with pytest.raises(InputError) as error:
        read(graph)
    assert expected in str(error.value)


def test_blacklists_and_whitelists_mean_what_they_do_in_bnlearn(write):
    blacklist = write("black.csv", '"","from","to"\n"1","a","b"\n"2","a","c"\n"3","a","a"\n"4","d","a"\n')
    whitelist = pd.DataFrame({"from": ["a", "c", "d"], "to": ["b", "d", "c"]})
    study = Study("variables {a, b, c, d}", blacklist=blacklist, whitelist=whitelist)
    same = "variables {a, b, c, d}\na -> b\nnot b -> a\nnot a -> c\nnot d -> a\nc -> d or d -> c"
    assert study.discover().features == discover(same).features
    assert study.ask("c -> d or d -> c").answer == "always"
    assert study.notes == ("The whitelist overrules the blacklist for a -> b.",)
    with pytest.raises(InputError, match=r'black.csv:5: unknown variable "d"'):
        Study("variables {a, b, c}", blacklist=blacklist)


def test_a_model_for_lavaan_reads_back_as_the_settled_graph(tmp_path):
    edges = 'latent {f} \n x -> f -> a \n f -> "2 b" \n z -> y <- x \n y -> w \n y <-> w \n x -> v'
    knowledge = f'variables {{a, "2 b", v, w, x, y, z, if}} \n {edges} \n not x <-> z'
    with pytest.warns(ExportWarning) as caught:
        discover(knowledge).save(tmp_path / "model.lav")
    assert any('"2 b" as X2.b, if as if.' in str(each.message) for each in caught)
    free = "\n v <-> w <-> f <-> v \n variables {a, X2.b, v, w, x, y, z, if.}"
    assert read(tmp_path / "model.lav") == read(edges.replace('"2 b"', "X2.b") + free)
