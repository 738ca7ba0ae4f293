"""AnnData objects and files."""

import tracemalloc

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import problem_of

from satcausal import Data, InputError

pytestmark = pytest.mark.filterwarnings("ignore:The .* option is deprecated")
TARGETS = ["non-targeting", "g1", "g2", "g1+g2", "g7"]


@pytest.fixture(autouse=True)
def plain_strings():
    """Some releases of anndata cannot write the strings of pandas 3."""
    with pd.option_context("future.infer_string", False):
        yield


def screen(matrix):
    cells, genes = matrix.shape
    obs = {"gene": pd.Categorical(np.resize(TARGETS, cells)), "donor": np.arange(cells) % 7, "depth": 1.0}
    return anndata.AnnData(
        matrix,
        pd.DataFrame(obs, index=[f"cell{number}" for number in range(cells)]),
        pd.DataFrame(index=[f"g{number}" for number in range(genes)]),
    )


def contents(problem):
    return {data.do: (data.columns, data.values.tolist(), data.groups.tolist()) for data in problem.datasets}


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix, sparse.csc_matrix])
def test_objects_and_files_read_as_the_same_table(form, tmp_path):
    values = np.random.default_rng(0).exponential(size=(100, 9)).astype("float32").round(1)
    cells, path = screen(form(values)), tmp_path / "cells.h5ad"
    cells.write_h5ad(path)
    table = pd.DataFrame(values, cells.obs_names, cells.var_names).join(cells.obs)
    options = {"columns": ["g8", "g1", "g2"], "groups": "donor"}
    expected = contents(problem_of(table, targets="gene", **options))
    assert set(expected) == {(), ("g1",), ("g2",), ("g1", "g2")}
    for given in (cells, cells[:, 1:], path, anndata.read_h5ad(path, backed="r"), Data(path, targets="gene")):
        problem = problem_of(given, targets="gene", **options)
        assert contents(problem) == expected
        (note,) = problem.notes
        assert note.endswith("NOT used, because --columns leaves out what was set there: g7.")
    assert len(problem_of(path, targets="gene").variables) == 9


def test_a_wide_matrix_is_never_made_dense_and_the_advice_works(tmp_path):
    matrix, path = (
        sparse.random(2000, 20_000, 0.02, "csr", random_state=np.random.default_rng(0)),
        tmp_path / "wide.h5ad",
    )
    screen(matrix).write_h5ad(path)
    with pytest.raises(InputError, match=r"has 20,000 genes.*--columns g1,g2,g7"):
        problem_of(path, targets="gene")
    tracemalloc.start()
    problem = problem_of(path, targets="gene", columns=["g1", "g2", "g7"])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2000 * 20_000 * 8 / 10
    controls = next(data for data in problem.datasets if not data.do)
    assert controls.values.tolist() == matrix[::5][:, [1, 2, 7]].toarray().tolist()


def test_genes_may_go_by_symbols_beside_their_accession_numbers():
    cells = screen(np.random.default_rng(0).normal(size=(50, 8)))
    cells.var["symbol"], cells.var_names = cells.var_names, [f"ENSG{number}" for number in range(8)]
    problem = problem_of(cells, targets="gene")
    assert problem.targets == ("g1", "g2", "g7")
    assert problem.notes == ('table 1: genes go by the column "symbol" of var.',)


def test_mistakes_are_named(tmp_path):
    cells, path = screen(np.random.default_rng(0).normal(size=(50, 8))), tmp_path / "cells.h5ad"
    with pytest.raises(InputError, match=r'obs of table 1 has no column "genes".*did you mean "gene"'):
        problem_of(cells, targets="genes")
    with pytest.raises(InputError, match='--columns names "g77", which is no column'):
        problem_of(cells, targets="gene", columns=["g1", "g2", "g77"])
    cells.write_h5ad(path)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="cannot be read as AnnData"):
        problem_of(path)


def test_a_screen_of_the_whole_genome():
    cells = screen(sparse.eye(10_000, format="csr"))
    cells.obs["gene"] = ["NTC", *cells.var_names[1:]]
    problem = problem_of(cells, targets="gene", columns=["g1", "g2", "g3"])
    assert problem.targets == ("g1", "g2", "g3")
    assert "and 9,966 more." in problem.notes[0]


def noise(cells=60, genes=8):
    return np.random.default_rng(0).normal(size=(cells, genes))


def described(problem):
    return [
        (data.do, data.columns, data.discrete, data.ordinal, dict(data.categories), str(data.values.tolist()))
        for data in problem.datasets
    ]


def test_text_in_obs_means_the_same_once_saving_has_made_it_categories(tmp_path):
    cells, path = screen(noise()), tmp_path / "cells.h5ad"
    texts = {
        "gene": ["NA", "g1", "NTC", "g2", "na"],
        "dose": ["0.5", "10", "2", "NA"],
        "grade": ["low", "high", "medium"],
        "sex": ["f", "m", "F", "NA", "m", "f", "m"],
    }
    cells.obs = cells.obs.assign(**{key: np.resize(each, 60).astype(object) for key, each in texts.items()})
    options = {"targets": "gene", "columns": ["g1", "g2", "dose", "grade", "sex"]}
    expected = problem_of(cells.to_df().join(cells.obs), **options)
    in_memory = problem_of(cells, **options)
    cells.write_h5ad(path)
    assert cells.obs.dose.dtype == "category"
    for problem in (in_memory, problem_of(path, **options), problem_of(cells, **options)):
        assert described(problem) == described(expected)
        assert any("empty or NA in 24 rows" in note for note in problem.notes)
    controls = next(data for data in in_memory.datasets if not data.do)
    assert (controls.rows, controls.ordinal, controls.categories["sex"]) == (36, {"grade"}, ("F", "m"))


def test_raw_is_read_with_the_obs_of_its_cells(tmp_path):
    whole, path = screen(sparse.csr_matrix(noise())), tmp_path / "cells.h5ad"
    cells = whole[:, :2].copy()
    cells.raw = whole
    cells.write_h5ad(path)

    def read(given):
        return described(problem_of(given, targets="gene"))

    assert read(cells.raw) == read(anndata.read_h5ad(path, backed="r").raw) == read(whole)
    assert read(cells[10:].raw) == read(whole[10:])
    with pytest.raises(InputError, match="slice first"):
        read(cells.raw[10:])


@pytest.mark.parametrize("times", [np.arange(60), pd.date_range("2021-01-01", periods=60).astype(str)])
def test_obs_may_hold_the_time(times, tmp_path):
    cells, path = screen(noise(120, 2)), tmp_path / "cells.h5ad"
    cells.obs = cells.obs.assign(day=np.tile(times, 2), donor=np.repeat(["p", "q"], 60))
    cells = cells[np.random.default_rng(0).permutation(120)].copy()
    options = {"lags": 1, "time": "day", "groups": "donor"}
    expected = described(problem_of(cells.to_df().join(cells.obs[["day", "donor"]]), **options))
    cells.write_h5ad(path)
    assert described(problem_of(cells, **options)) == described(problem_of(path, **options)) == expected


@pytest.mark.parametrize("index", ["symbol", "id"])
def test_columns_and_targets_may_spell_genes_differently(index):
    cells = screen(noise())
    symbols, ids = [f"GENE{number}" for number in range(8)], [f"ENSG{number:011}" for number in range(8)]
    var = pd.DataFrame({"symbol": symbols, "id": ids, "kind": "coding"})
    cells.var = var.set_index(index).rename_axis(None)
    for columns, targets in ((symbols, ids), (ids, symbols), (ids, [f"{name}g1" for name in symbols])):
        cells.obs["gene"] = np.resize(["NTC", targets[1], f"{targets[1]}+{targets[2]}", targets[7]], 60)
        problem = problem_of(cells, targets="gene", columns=columns[:3])
        assert {data.do for data in problem.datasets} == {(), (columns[1],), (columns[1], columns[2])}
        assert problem.notes[-1].endswith(f"leaves out what was set there: {columns[7]}.")


def test_a_symbol_of_two_genes_is_taken_for_neither():
    cells = screen(noise(genes=3))
    cells.var["symbol"], cells.obs["gene"] = ["TBCE", "TBCE", "KLF1"], ["NTC", "TBCE", "KLF1"] * 20
    problem = problem_of(cells, targets="gene", columns=["g0", "g1", "g2"])
    assert problem.targets == ("g2",)
    assert "is no column: TBCE." in problem.notes[-1]


@pytest.mark.parametrize("release", ["0.6", "0.7"])
@pytest.mark.parametrize("form", ["csr", "csc", "dense"])
def test_the_layouts_of_old_releases(release, form, tmp_path):
    cells, path, words = screen(noise()), tmp_path / "old.h5ad", h5py.string_dtype()
    codes, levels = cells.obs.gene.cat.codes.to_numpy(), list(cells.obs.gene.cat.categories)
    with h5py.File(path, "w") as store:
        if form == "dense":
            store["X"] = cells.X
        else:
            matrix = sparse.csr_matrix(cells.X).asformat(form)
            store.update({f"X/{key}": getattr(matrix, key) for key in ("data", "indices", "indptr")})
            store["X"].attrs.update(
                {"h5sparse_format": form, "h5sparse_shape": matrix.shape}
                if release == "0.6"
                else {"encoding-type": f"{form}_matrix", "encoding-version": "0.1.0", "shape": matrix.shape}
            )
        if release == "0.6":
            store["obs"] = np.rec.fromarrays([np.array(cells.obs_names, "S"), codes], names="index,gene")
            store["var"] = np.rec.fromarrays([np.array(cells.var_names, "S")], names="index")
            store["uns/gene_categories"] = np.array(levels, "S")
        else:
            for key, names, order in (("obs", cells.obs_names, ["gene"]), ("var", cells.var_names, [])):
                store[f"{key}/_index"] = np.array(names, words)
                store[key].attrs.update({"encoding-type": "dataframe", "encoding-version": "0.1.0"})
                store[key].attrs.update({"_index": "_index", "column-order": np.array(order, words)})
            store["obs/gene"], store["obs/__categories/gene"] = codes, np.array(levels, words)
            store["obs/gene"].attrs["categories"] = store["obs/__categories/gene"].ref
            store["obs/__categories/gene"].attrs["ordered"] = False
    assert described(problem_of(path, targets="gene")) == described(problem_of(cells, targets="gene"))
