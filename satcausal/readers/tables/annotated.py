"""AnnData objects and .h5ad files. Only the genes that are wanted are ever made dense."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, issparse

from satcausal.model.dataset import MAX_VARIABLES
from satcausal.model.errors import InputError, did_you_mean
from satcausal.model.names import matching, natural_order
from satcausal.model.wording import some
from satcausal.readers.files import File
from satcausal.readers.tables.frames import table_from_frame
from satcausal.readers.tables.table import Floats, Table
from satcausal.readers.text import clean_name

_CELLS_AT_ONCE = 2**22
_GENES_PROPOSED = 20


class Wanted(NamedTuple):
    """What the options and the statements about a table name."""

    columns: Sequence[str] | None
    labels: Sequence[str]
    """The columns of `obs` that tell each cell's condition."""
    others: Sequence[str]
    """Names or wildcards, of genes or in `obs`, which are read if they are there."""


def table_from_h5ad(file: File, wanted: Wanted, missing: Collection[str]) -> Table:
    try:
        import h5py
        from anndata.io import read_elem
    except ImportError:
        hint = "install satcausal's `anndata` extra"
        raise InputError(f"{file.name}: AnnData needs the anndata package", hint=hint) from None
    try:
        # anndata's own backed mode would load every layer.
        with h5py.File(file.path) as store, warnings.catch_warnings(action="ignore"):
            obs, var = read_elem(store["obs"]), read_elem(store["var"])
            return table_from_annotated(store.get("X"), obs, var, file.name, wanted, missing)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{file.name}: cannot be read as AnnData ({error})") from None


def table_from_annotated(
    matrix: Any, obs: pd.DataFrame, var: pd.DataFrame, name: str, wanted: Wanted, missing: Collection[str]
) -> Table:
    if matrix is None:
        raise InputError(f"{name} has no matrix X", hint="assign the layer to analyse to X")
    obs = obs.rename(columns=clean_name).reset_index(drop=True)
    for label in wanted.labels:
        if label not in obs:
            hint = did_you_mean(label, obs.columns) or f"it has {some(list(obs.columns), 20) or 'no columns'}"
            raise InputError(f'the obs of {name} has no column "{label}"', hint=hint)
    labels = [str(each) for label in wanted.labels for each in obs[label].value_counts().index]
    genes, notes = _gene_names(var, {*labels, *(wanted.columns or ())}, name)
    notes += [
        f'{name}: the {count:,} cells with no "{label}" count as untouched. If it is unknown, remove them.'
        for label in wanted.labels
        if len(wanted.labels) == 1 and (count := int(obs[label].isna().sum()))
    ]
    if wanted.columns is None and len(genes) > MAX_VARIABLES:
        proposed = list(dict.fromkeys(filter(set(genes).__contains__, labels)))[:_GENES_PROPOSED]
        example = f"the targets with most cells: --columns {','.join(proposed)}"
        raise InputError(
            f"{name} has {len(genes):,} genes, and at most {MAX_VARIABLES} can be analysed",
            hint=f"choose some, such as {example}" if len(proposed) > 1 else "choose some with --columns",
        )
    named = {*wanted.labels, *(wanted.columns or ())}
    named.update(*(matching(pattern, (*genes, *obs.columns)) for pattern in wanted.others))
    places = [
        place
        for place, gene in enumerate(genes)
        if (wanted.columns is None or gene in named) and gene not in wanted.labels
    ]
    frame = pd.DataFrame(
        _dense(matrix, (len(obs), len(genes)), places), columns=[genes[place] for place in places]
    )
    frame = pd.concat([frame, obs[list(natural_order(named.intersection(obs).difference(frame)))]], axis=1)
    table = table_from_frame(frame, name, missing, None)
    return replace(table, unread=frozenset(genes).difference(table.columns)).noting(*notes)


def _gene_names(var: pd.DataFrame, named: set[str], file: str) -> tuple[list[str], list[str]]:
    """The index may have accession numbers, and a column of `var` the symbols by which genes are named."""
    texts = {key: column for key, column in var.items() if column.dtype.kind in "OU"}
    spellings = {key: list(map(clean_name, each)) for key, each in {None: var.index, **texts}.items()}
    if named.isdisjoint(spellings[None]):
        key = max(spellings, key=lambda key: len(named.intersection(spellings[key])))
        return spellings[key], [f'{file}: genes go by the column "{key}" of var.'] * (key is not None)
    return spellings[None], []


def _dense(matrix: Any, shape: tuple[int, int], places: list[int]) -> Floats:
    """Those columns. A matrix on disk is read a little at a time."""
    if issparse(matrix):
        return np.asarray(matrix[:, places].toarray(), dtype=float)
    stored, values = getattr(matrix, "group", matrix), np.zeros((shape[0], len(places)))
    layout = str(getattr(stored, "attrs", {}).get("encoding-type"))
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
