"""AnnData objects and .h5ad files. Only the genes that are wanted are ever made dense."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, issparse

from satcausal.dataset import MAX_VARIABLES
from satcausal.errors import InputError, did_you_mean
from satcausal.io.data import Data, columns_with_roles, target_columns
from satcausal.io.files import File
from satcausal.io.tables.frames import table_from_frame
from satcausal.io.tables.guides import genes_of, with_targets
from satcausal.io.tables.table import Floats, Table
from satcausal.io.text import by_library, clean_name
from satcausal.names import matching, natural_order
from satcausal.options import Options
from satcausal.wording import some

_CELLS_AT_ONCE = 2**22
_GENES_PROPOSED = 20


def table_from_anndata(cells: Any, name: str, options: Options, uses: Sequence[Data]) -> Table:
    """`cells` is the object or its file. `uses` are the statements on it."""
    if isinstance(cells, File):
        return _from_file(cells, options, uses)
    whole = getattr(cells, "_adata", cells)  # `raw` has no obs, and its `to_adata` would copy the matrix.
    if whole.isbacked and whole.is_view:
        hint = "give the file with --columns, or copy the slice with to_memory()"
        raise InputError(f"{name} is a slice of an AnnData that is backed by a file", hint=hint)
    if cells is not whole and cells.X.shape[0] != len(whole.obs):
        raise InputError(f"{name} is a slice of raw, which has no obs", hint="slice first: adata[cells].raw")
    return _table(cells.X, whole.obs, cells.var, name, options, uses)


def _from_file(file: File, options: Options, uses: Sequence[Data]) -> Table:
    with by_library(file.name, file.kind, extra="anndata"), warnings.catch_warnings(action="ignore"):
        import h5py
        from anndata.io import read_elem, read_h5ad

        with h5py.File(file.path) as store:
            # anndata's backed mode loads every layer, but it alone reads the layouts before release 0.8.
            if "encoding-type" not in store.attrs:
                with closing((cells := read_h5ad(file.path, backed="r")).file):
                    return table_from_anndata(cells, file.name, options, uses)
            obs, var = read_elem(store["obs"]), read_elem(store["var"])
            return _table(store.get("X"), obs, var, file.name, options, uses)


def _table(
    matrix: Any, obs: pd.DataFrame, var: pd.DataFrame, name: str, options: Options, uses: Sequence[Data]
) -> Table:
    if matrix is None:
        raise InputError(f"{name} has no matrix X", hint="assign the layer to analyse to X")
    obs = obs.rename(columns=clean_name).reset_index(drop=True)
    conditions = (str(pair[0]) for data in uses for pair in (data.where, data.contexts) if pair)
    for key in (keys := dict.fromkeys((*target_columns(uses), *conditions))):
        if key not in obs:
            hint = did_you_mean(key, obs.columns) or f"it has {some(list(obs.columns), 20) or 'no columns'}"
            raise InputError(f'the obs of {name} has no column "{key}"', hint=hint)
    labels = [str(each) for key in keys for each in obs[key].value_counts().index]
    genes, aliases, notes = _gene_names(var, set(options.columns or labels))
    if options.columns is None and len(genes) > MAX_VARIABLES:
        proposed = list(dict.fromkeys(genes_of(labels, set(genes), aliases).values()))[:_GENES_PROPOSED]
        example = f"the targets with most cells: --columns {','.join(proposed)}"
        raise InputError(
            f"{name} has {len(genes):,} genes, and at most {MAX_VARIABLES} can be analysed",
            hint=f"choose some, such as {example}" if len(proposed) > 1 else "choose some with --columns",
        )
    named = {*keys, *(options.columns or ())}
    stated = (each for data in uses for each in (*data.do, *data.soft, *data.selected))
    for pattern in (*columns_with_roles(options, uses, ()), *stated):  # They are read if they are there.
        named.update(matching(pattern, (*genes, *obs.columns)))
    places = [
        place
        for place, gene in enumerate(genes)
        if (options.columns is None or gene in named) and gene not in keys
    ]
    frame = pd.DataFrame(
        _dense(matrix, (len(obs), len(genes)), places), columns=[genes[place] for place in places]
    )
    from_obs = [_as_written(obs[key]) for key in natural_order(named.intersection(obs).difference(frame))]
    table = table_from_frame(pd.concat([frame, *from_obs], axis=1), name, options.missing, None)
    table = replace(table, unread=frozenset(genes).difference(table.columns)).noting(*notes)
    return with_targets(table, target_columns(uses), aliases, is_screen=True)


def _as_written(column: pd.Series[Any]) -> pd.Series[Any]:
    """Saving turns text into categories, so those declare nothing unless they have an order."""
    is_text = (
        isinstance(column.dtype, pd.CategoricalDtype) and column.cat.categories.inferred_type == "string"
    )
    return column.astype(object) if is_text and not column.cat.ordered else column


def _gene_names(var: pd.DataFrame, named: set[str]) -> tuple[list[str], dict[str, str], list[str]]:
    """The names that the user goes by, the gene of each other name, and notes.

    The index may have accession numbers and a column of `var` the symbols, or the reverse.
    """
    texts = {key: column for key, column in var.items() if column.dtype.kind in "OU"}
    spellings = {key: list(map(clean_name, each)) for key, each in {None: var.index, **texts}.items()}
    key = None
    if named.isdisjoint(spellings[None]):
        key = max(spellings, key=lambda key: len(named.intersection(spellings[key])))
    pairs = {pair for names in spellings.values() for pair in zip(names, spellings[key], strict=True)}
    uses = Counter(alias for alias, _ in pairs)
    aliases = {alias: gene for alias, gene in pairs if uses[alias] == 1}
    return spellings[key], aliases, [f'genes go by the column "{key}" of var.'] * (key is not None)


def _dense(matrix: Any, shape: tuple[int, int], places: list[int]) -> Floats:
    """Those columns. A matrix on disk is read a little at a time."""
    if issparse(matrix):
        return np.asarray(matrix[:, places].toarray(), dtype=float)
    stored, values = getattr(matrix, "group", matrix), np.zeros((shape[0], len(places)))
    layout = str(getattr(matrix, "format", None) or getattr(stored, "attrs", {}).get("encoding-type"))
    if "csc" in layout:
        for column, place in enumerate(places):
            values[:, column] = _stretch(stored, place, place + 1, shape[0]).toarray()[0]
        return values
    for start in range(0, shape[0], step := max(_CELLS_AT_ONCE // max(shape[1], 1), 1)):
        stop = min(start + step, shape[0])
        if "csr" in layout:
            values[start:stop] = _stretch(stored, start, stop, shape[1])[:, places].toarray()
        else:
            values[start:stop] = matrix[start:stop][:, places]
    return values


def _stretch(stored: Any, start: int, stop: int, length: int) -> Any:
    """Some lines of a compressed matrix on disk. anndata's own slicing fails with some releases of scipy."""
    ends = stored["indptr"][start : stop + 1]
    parts = (stored[key][ends[0] : ends[-1]] for key in ("data", "indices"))
    return csr_array((*parts, ends - ends[0]), shape=(stop - start, length))
