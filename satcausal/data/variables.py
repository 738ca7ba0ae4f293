"""Settles which variables a problem has."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from satcausal.dataset import MAX_VARIABLES, Dataset
from satcausal.errors import InputError, did_you_mean, raise_all
from satcausal.io.graphs.opening import GraphSource
from satcausal.io.sources import Sources
from satcausal.names import braced, lag_of, natural_order, quoted
from satcausal.notes import Note

_LOOKALIKES = str.maketrans("АВЕКМНОРСТХаеорсухΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEKMHOPCTXaeopcyxABEZHIKMNOPTXo")  # noqa: RUF001
"""Cyrillic and Greek letters that print like Latin ones."""


@dataclass(frozen=True)
class Identity:
    """Columns of which each follows from the others in every row."""

    table: str
    columns: tuple[str, ...]
    likeliest: str
    """The one with the most digits."""
    is_clear: bool
    """Whether the digits show that it was computed from the others."""
    is_linear: bool

    def ambiguity(self, may_be_stated: bool) -> InputError:
        listed = ", ".join(f'"{name}"' for name in self.columns)
        choices = [f"derived({quoted(name)}, {braced({*self.columns} - {name})})" for name in self.columns]
        example = " or ".join(choices) if len(choices) <= 3 else "derived(COLUMN, {ITS INPUTS})"
        return InputError(
            f"{self.table}: the columns {listed} are collinear{'' if self.is_linear else ' in logarithms'}:"
            " one follows from the others in every row",
            hint=f"say which was computed, with -k and {example}; or " * may_be_stated
            + "leave one out with --columns",
        )


@dataclass(frozen=True)
class Measurements:
    """What the tables hold. A data set's `given` still has every constant column, variable or not."""

    datasets: tuple[Dataset, ...] = ()
    left_out: Mapping[str, str] = field(default_factory=dict)
    """Why each column that is no variable was left out."""
    notes: tuple[Note | str, ...] = ()
    dummies: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The columns of each variable that was joined from dummies."""
    identities: tuple[Identity, ...] = ()
    batches: tuple[str, ...] = ()
    """The columns that name lanes, plates or donors."""

    @property
    def contexts(self) -> tuple[str, ...]:
        return natural_order(name for data in self.datasets for name in data.contexts)


def gather_variables(
    sources: Sources, measurements: Measurements, drawn: Sequence[str], chosen: Sequence[str] | None
) -> tuple[tuple[str, ...], list[str]]:
    """The variables, and notes on them. Declared ones, and those drawn in an oracle graph, keep their order.

    The rest are sorted, so that the order of files and columns cannot matter.
    """
    contexts, latent = measurements.contexts, sources.latent
    raise_all(list(_misdeclared(sources, measurements)))
    measured = {name for relation in sources.relations for name in relation.names()}
    measured |= {name for data in measurements.datasets for name in (*data.columns, *data.do)}
    measured |= {name for data, _ in sources.data for name in data.selected}
    known = (*sources.declared, *drawn, *natural_order(measured.difference(contexts)), *latent, *contexts)
    variables = tuple(dict.fromkeys(known))
    if chosen is not None:
        _require_known(chosen, (*known, *measurements.left_out))
        variables = tuple(name for name in variables if name in (*chosen, *latent, *contexts))
    if len(variables) > MAX_VARIABLES:
        message = f"there are {len(variables):,} variables, and at most {MAX_VARIABLES} can be analysed"
        raise InputError(message, hint="choose some with --columns")
    notes = list(_near_twins(variables))
    if (drawn or measured) and (bare := set(variables).difference(drawn or measured, latent)):
        fate = (
            "are not in the oracle graph, and are taken to have no edges" if drawn else "are in no data set"
        )
        notes.insert(0, f"These variables {fate}: {', '.join(natural_order(bare))}.")
    return variables, notes


def in_column_order(
    variables: Sequence[str], sources: Sources, measurements: Measurements
) -> tuple[str, ...]:
    """A joined variable stands where its first dummy did. Those that are no column come last."""
    joined = {dummy: name for name, dummies in measurements.dummies.items() for dummy in dummies}
    headers = (joined.get(name, name) for _, content in sources.data for name in content.columns)
    return tuple(name for name in dict.fromkeys((*headers, *variables)) if name in variables)


def _misdeclared(sources: Sources, measurements: Measurements) -> Iterator[InputError]:
    """The latent variables that something measures, or that the oracle graph lacks."""
    tables = (*measurements.datasets, *(content for _, content in sources.data))
    files = {name: table.name for table in tables for name in table.columns}
    files |= {name: row.source.file for row in sources.relations for name in row.names()}
    for name, source in sources.latent.items():
        if name in files:
            hint = f"give it another name or, if that is a rough measure of it, write noisy({quoted(name)})"
            yield InputError(f'"{name}" is declared latent, but {files[name]} measures it', source, hint)
        elif isinstance(graph := sources.oracle, GraphSource) and all(
            name not in (node, lag_of(node)[0]) for node in graph.sketch.nodes
        ):
            hint = "draw it there, with its edges"
            yield InputError(f'"{name}" is declared latent, but {graph.name} lacks it', source, hint)


def _near_twins(variables: Sequence[str]) -> Iterator[str]:
    spellings: dict[str, str] = {}
    for name in variables:
        if (other := spellings.setdefault(_look(name), name)) != name:
            yield (
                f'"{other}" and "{name}" differ only by case, punctuation or the form of a letter,'
                " and are taken as two variables."
            )


def _look(name: str) -> str:
    """What is left of a name without what the eye passes over."""
    plain = unicodedata.normalize("NFKD", name.translate(_LOOKALIKES)).casefold()
    return re.sub(r"[\s_.'\u2010-\u2015\u2019\u2212\u0300-\u036f-]", "", plain)


def _require_known(chosen: Sequence[str], columns: Collection[str]) -> None:
    for name in chosen:
        if name not in columns:
            hint = "in Python, pass a list of names" if "," in name else did_you_mean(name, columns)
            raise InputError(f'--columns names "{name}", which is no column', hint=hint)
