"""Opens the user's inputs, follows their includes, and sorts what is in them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from satcausal.language.document import Sentence, text_of, tokens_of
from satcausal.loading.data import Data
from satcausal.model.errors import InputError
from satcausal.model.formula import Formula, Statement
from satcausal.readers.files import File, kind_of, open_file
from satcausal.readers.grid import Grid
from satcausal.readers.relations import NamedRelation, is_relations_table, read_relations
from satcausal.runtime.settings import Settings

if TYPE_CHECKING:
    from satcausal.language.document import Node

MAX_INCLUDE_DEPTH = 20


def as_file(given: object, label: str, encoding: str | None, notes: list[str]) -> File:
    """A path's content, or the string itself where it cannot be meant as a path."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"cannot read {label} from {type(given).__name__}")
    if isinstance(given, str) and not os.path.exists(given):  # noqa: PTH110 (Path.exists fails on long text)
        is_path = re.fullmatch(r"[^\n<>{}()]*\.[A-Za-z]\w{0,7}|[^\s<>{}()]+", given)
        if not is_path or re.match(r"(data|include)\s", given):
            return File(f"<{label}>", kind_of(given, ""), given)
    return open_file(Path(given), encoding, notes)


@dataclass
class Inputs:
    """Everything read so far, before the variables are known."""

    settings: Settings
    declared: list[str] = field(default_factory=list)
    data: list[Data] = field(default_factory=list)
    relations: list[NamedRelation] = field(default_factory=list)
    experiments: list[Sentence] = field(default_factory=list)
    claims: list[Sentence | Statement | File] = field(default_factory=list)
    """In the user's order. A file here is Tetrad knowledge."""
    paths: list[Path] = field(default_factory=list)
    """Every file that was read, so that none is written over."""
    notes: list[str] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)

    def add(self, given: object, label: str = "text") -> None:
        match given:
            case None:
                return
            case Formula():
                self.claims.append(Statement(given))
            case Statement():
                self.claims.append(given)
            case Data():
                self.data.append(given)
            case str() | os.PathLike():
                self._add_file(as_file(given, label, self.settings.encoding, self.notes), ())
            case _ if hasattr(given, "to_csv") and hasattr(given, "columns"):
                self._add_frame(given)
            case _ if hasattr(given, "edges"):
                raise InputError("a graph is not evidence by itself", hint="pass it as oracle=...")
            case Iterable() if not isinstance(given, bytes | dict) and not hasattr(given, "shape"):
                parts = list(given)
                is_numbered = sum(isinstance(part, str) for part in parts) > 1
                for number, part in enumerate(parts, 1):
                    self.add(part, f"{label} {number}" if is_numbered else label)
            case _:
                hint = "give paths, knowledge text, formulas, DataFrames or satcausal.Data"
                raise InputError(f"cannot use {type(given).__name__} as input", hint=hint)

    def _add_frame(self, frame: Any) -> None:
        header = [str(name) for name in frame.columns]
        if is_relations_table(Grid("", header, [], [])):
            self._add_file(File("<relations>", "table", frame.to_csv(index=False)), ())
        else:
            self.data.append(Data(frame, targets=self.settings.targets))

    def _add_file(self, file: File, including: tuple[Path, ...]) -> None:
        if file.path is not None:
            if file.path.resolve() in self.paths:
                if not including:
                    self.notes.append(f"{file.name} was given twice and is used once.")
                return
            self.paths.append(file.path.resolve())
        match file.kind:
            case "knowledge":
                self._add_knowledge(file, including)
            case "tetrad knowledge":
                self.claims.append(file)
            case "table":
                self._add_grid(file.grid(self.notes))
            case "covariance" | "parquet":
                self.data.append(Data(file, targets=self.settings.targets))
            case "result":
                raise InputError(f"{file.name} is a saved result", hint="open it with: satcausal show")
            case _:
                raise InputError(f"{file.name} is a graph", hint="pass it with --oracle")

    def _add_grid(self, grid: Grid) -> None:
        if is_relations_table(grid):
            self.relations += read_relations(grid, self.notes)
        elif grid.has("from", "to") and len(grid.header) <= 3:
            raise InputError(f"{grid.name} is a graph", hint="pass it with --oracle")
        else:
            self.data.append(Data(grid, targets=self.settings.targets))

    def _add_knowledge(self, file: File, including: tuple[Path, ...]) -> None:
        from satcausal.language.parser import parse

        document = parse(file.text, file.name)
        self.errors += document.errors
        for sentence in document.sentences:
            try:
                self._add_sentence(sentence, file, including)
            except InputError as error:
                self.errors.append(error.at(sentence.source))

    def _add_sentence(self, sentence: Sentence, file: File, including: tuple[Path, ...]) -> None:
        children = sentence.tree.children
        match sentence.tree.data:
            case "variables":
                self.declared += declared_names(children[0], sentence)
            case "include":
                self._include(
                    file.beside(text_of(children[0])), (*including, (file.path or Path()).resolve())
                )
            case "data":
                self.data.append(_data(sentence, file))
            case "experiment":
                self.experiments.append(sentence)
            case _:
                self.claims.append(sentence)

    def _include(self, path: Path, including: tuple[Path, ...]) -> None:
        file = open_file(path, self.settings.encoding, self.notes)
        if path.resolve() in including:
            loop = (*including[including.index(path.resolve()) :], path)
            raise InputError(f"the includes form a loop: {' includes '.join(each.name for each in loop)}")
        if len(including) > MAX_INCLUDE_DEPTH:
            raise InputError(f"includes may be nested at most {MAX_INCLUDE_DEPTH} deep")
        self._add_file(file, including)


def declared_names(node: Node, sentence: Sentence) -> list[str]:
    """The members of a set that introduces names, where a wildcard has nothing to match."""
    names: list[str] = []
    for token in tokens_of(node):
        if token.type == "WILDCARD":
            raise sentence.document.error(
                token, "a wildcard cannot introduce variables", "spell the names out"
            )
        if not text_of(token).strip():
            raise sentence.document.error(token, "a name cannot be empty")
        if text_of(token) in names:
            raise sentence.document.error(token, f'"{text_of(token)}" is listed twice')
        names.append(text_of(token))
    return names


def _data(sentence: Sentence, file: File) -> Data:
    path, *options = sentence.tree.children
    data = Data(file.beside(text_of(path)), source=sentence.source)
    for option in options:
        if getattr(data, option.data):
            raise InputError(f'"{option.data}" is given twice')
        words = tuple(text_of(token) for token in tokens_of(option))
        value = declared_names(option, sentence) if option.data == "context" else words
        change: dict[str, Any] = {option.data: words[0] if option.data == "targets" else value}
        data = replace(data, **change)
    return data
