"""Reads the labels of a screen: those of controls, and the ids of guides."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import filterfalse

import numpy as np

from satcausal.io.tables.numbers import MISSING
from satcausal.io.tables.table import Table
from satcausal.wording import counted, some

CONTROL = re.compile(
    r"|-|none|obs|observational|baseline|"
    # Guides are often numbered. WT1 and NT5 are genes, so a short word needs a mark before its number.
    r"((sg|si|sh)_?)?((nt|ctl|scr|wt)((_|_?(?-i:s?g))\d+)?|"
    r"(non?_?target(ing)?(_?(control|ctrl|guide))?|ntc|(neg(ative)?_?)?(controls?|ctrl)|scrambled?|wild_?type"
    r"|unperturbed|untreated|mock|safe_?(targeting|harbou?r)|intergenic|(no|(one_)?non_gene)_site)"
    r"(_?(s?g(rna)?|guide)?_?\d+)?)".replace("_", "[-_ .]"),
    re.IGNORECASE,
)
_NAME = re.compile(r"[^;,+|\s'\"\[\]{}()]+")
"""One of those that a cell lists."""
_PREFIX = re.compile(r"(?:(?:sg|si|sh|g)RNA|sg|si|sh)(?:[-_.]|(?=[A-Z]))")
_NUMBERED = re.compile(r"(.+?)([-_.#]?(?:sgRNA|gRNA|guide|sg|g)[-_]?\d+|[-_.#]\d+)")


def with_targets(
    table: Table, columns: Sequence[str], aliases: Mapping[str, str], *, is_screen: bool
) -> Table:
    """With the gene in place of each guide or alias in the columns of targets."""
    for column in filter(table.columns.__contains__, columns):
        if table.columns[column].words:
            table = _with_genes(table, column, aliases)
        labels = table.columns[column]
        # In a screen, or beside labelled controls, no label may mean that no guide was detected.
        is_doubtful = len(columns) == 1 and (is_screen or any(map(CONTROL.fullmatch, labels.words)))
        if is_doubtful and (count := int(np.isnan(labels.values).sum())):
            text = f'"{column}" is empty or NA in {counted(count, "row")}, taken for controls.'
            table = table.noting(f"{text} If their target is unknown, remove them.", topic="no target")
    return table


def _with_genes(table: Table, column: str, aliases: Mapping[str, str]) -> Table:
    labels, known = table.columns[column], table.unread.union(table.columns)
    genes = genes_of(labels.words, known, aliases)
    words = [
        genes.get(word) or _NAME.sub(lambda name: genes.get(name[0], name[0]), word) for word in labels.words
    ]
    pairs = zip(labels.words, words, strict=True)
    if read := [f"{old} as {new}" for old, new in pairs if old.casefold() != new.casefold()]:
        table = table.noting(f'the labels in "{column}" were read as genes: {some(read)}.')
    words = [word * (word in known or word.casefold() not in MISSING) for word in words]
    return replace(table, columns=table.columns | {column: labels.reworded(words)})


def genes_of(labels: Collection[str], known: Collection[str], aliases: Mapping[str, str]) -> dict[str, str]:
    """The gene that each name in the labels stands for, where only one fits."""
    spellings = defaultdict(set)
    for name, gene in (*aliases.items(), *zip(known, known, strict=True)):
        spellings[name.casefold()].add(gene)

    def fitting(name: str) -> set[str]:
        return {name} if name in known else spellings.get(name.casefold(), set())

    listed = (name for label in labels for name in ([label] if fitting(label) else _NAME.findall(label)))
    names = [name for name in listed if not CONTROL.fullmatch(name)]
    plain = {name: fitting(name) for name in names if fitting(name)}
    marked, unmarked = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
    for name in filterfalse(fitting, names):
        for stem, number, is_marked in _readings(name):
            if fitting(stem) and not fitting(number.lstrip("-_")):  # Or else it may list two genes.
                (marked if is_marked else unmarked)[name] |= fitting(stem)
    # NKX2-1 and Eif4g1 are genes. Such a name is a guide only among others, in a column that lists no gene.
    if plain or len(set().union(*marked.values(), *unmarked.values())) < 2:
        unmarked.clear()
    found = {name: min(genes) for name, genes in (unmarked | marked | plain).items() if len(genes) == 1}
    # Under its name, the cells with a guide for the gene CTRL would pass for controls.
    return {name: gene for name, gene in found.items() if not CONTROL.fullmatch(gene)}


def _readings(name: str) -> Iterator[tuple[str, str, bool]]:
    """Each way to part a guide's id into a gene and a number, and whether no gene is spelt like that."""
    if prefix := _PREFIX.match(name):
        name = name[prefix.end() :]
        yield name, "", True
    if parts := _NUMBERED.fullmatch(name):
        stem, number = parts.groups()
        is_marked = "g" in number and (stem.isupper() or not number[0].isalpha())
        yield stem, number, is_marked or bool(prefix)
