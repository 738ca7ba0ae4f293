"""AnnData objects and files."""

import tracemalloc

import anndata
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
