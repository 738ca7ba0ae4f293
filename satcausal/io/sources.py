"""Opens the user's inputs, follows their includes, and sorts what is in them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

from satcausal.dataset import Dataset
from satcausal.errors import InputError, Source, raise_all
from satcausal.io.data import Data
from satcausal.io.files import File, as_file, open_file
from satcausal.io.graphs.bnlearn import read_arc_lists
from satcausal.io.graphs.opening import GraphSource, OracleFunction, open_graph, open_grid
from satcausal.io.tables.grid import Grid
from satcausal.io.tables.relations import NamedRelation, is_relations_table, read_relations
from satcausal.knowledge.formula import Formula, Statement
from satcausal.knowledge.language.document import Sentence, declared_names, text_of, tokens_of
from satcausal.names import lag_of, matching
from satcausal.notes import Note
from satcausal.options import Options

if TYPE_CHECKING:
    from satcausal.io.tables.table import Table

MAX_INCLUDE_DEPTH = 20
_ONE_NAME = ("targets", "soft_targets", "batch", "counts", "weights")
_ON_GRAPHS = 'give it to "effect" or "check" with --graph, or without data pass it with --oracle'


@dataclass
class Sources:
    """Everything that the inputs say, before the variables are known."""

    declared: list[str] = field(default_factory=list)
    latent: dict[str, Source] = field(default_factory=dict)
    """The variables that are declared to be unmeasured, and where."""
    data: list[tuple[Data, Table | Dataset]] = field(default_factory=list)
    """Each statement about data, with the table or covariance matrix that it is about."""
    relations: list[NamedRelation] = field(default_factory=list)
    oracle: GraphSource | OracleFunction | None = None
    experiments: list[Sentence] = field(default_factory=list)
    claims: list[Sentence | Statement | File] = field(default_factory=list)
    """In the user's order. A file here is Tetrad knowledge."""
    paths: list[Path] = field(default_factory=list)
    """Every file that was read, so that none is written over."""
    notes: list[Note | str] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
    """Statements that could not be read. They wait for the next stage, so that one run shows all mistakes."""

    def speak_of(self, name: str) -> bool:
        """Whether knowledge names a column, other than by a bare `*`."""
        if name in self.declared:
            return True
        for claim in self.claims:
            words = (
                map(text_of, claim.tokens)
                if isinstance(claim, Sentence)
                else re.findall(r"[\w.*]+", claim.text)
            )
            if any(word != "*" and matching(lag_of(word)[0], [name]) for word in words):
                return True
        return False


def open_sources(inputs: Iterable[object], options: Options, label: str = "text") -> Sources:
    """`label` names text that came from no file."""
    opener = _Opener(options)
    opener.add(inputs, label)
    opener.add(options.knowledge, "knowledge")
    opener.add_arc_lists()
    return opener.finish()


def with_other_claims(earlier: Sources, knowledge: object, options: Options) -> Sources:
    """The earlier evidence stays, unless the knowledge names its own. No table is read a second time."""
    opener = _Opener(replace(options, oracle=None), earlier.data)
    opener.add(knowledge, "knowledge")
    opener.add_arc_lists()
    found = opener.finish()
    if found.experiments and isinstance(earlier.oracle, GraphSource):
        found.experiments += earlier.oracle.experiments
    if not found.data and not found.relations:
        found = replace(found, data=earlier.data, relations=earlier.relations)
    return replace(
        found,
        oracle=earlier.oracle,
        declared=found.declared or earlier.declared,
        experiments=found.experiments or earlier.experiments,
        paths=list(dict.fromkeys([*earlier.paths, *found.paths])),
        notes=list(dict.fromkeys([*earlier.notes, *found.notes])),
    )


class _Opener:
    def __init__(self, options: Options, read: Sequence[tuple[Data, Table | Dataset]] = ()) -> None:
        """The tables that were `read` serve for any statement that is the same as theirs."""
        self._options, self._found, self._read = options, Sources(), read
        self._data: list[Data] = []
        self._bare: list[Data] = []
        """The tables that came with no statement, and so follow the flags."""

    def add(self, given: object, label: str) -> None:
        match given:
            case None:
                return
            case Formula():
                self._found.claims.append(Statement(given))
            case Statement():
                self._found.claims.append(given)
            case Data():
                self._data.append(given)
            case File():
                self._add_file(given, ())
            case str() | os.PathLike():
                self._add_file(as_file(given, label, self._options.encoding), ())
            case _ if hasattr(type(given), "obs_names"):
                self._add_table(given)
            case _ if any(hasattr(type(given), name) for name in ("columns", "shape")):
                self._add_frame(given)
            case _ if hasattr(given, "edges"):
                raise InputError(
                    "a graph is not evidence by itself",
                    hint="pass it as oracle=..., or to effect as graph=...",
                )
            case Iterable() if not isinstance(given, bytes | dict):
                parts = list(given)
                is_numbered = sum(isinstance(part, str) for part in parts) > 1
                for number, part in enumerate(parts, 1):
                    self.add(part, f"{label} {number}" if is_numbered else label)
            case _:
                hint = "give paths, knowledge text, formulas, data frames, arrays or satcausal.Data"
                raise InputError(f"cannot use {type(given).__name__} as input", hint=hint)

    def add_arc_lists(self) -> None:
        lists = {"blacklist": self._options.blacklist, "whitelist": self._options.whitelist}
        grids = (
            None if each is None else open_grid(each, name, self._options) for name, each in lists.items()
        )
        statements, notes = read_arc_lists(*grids)
        self._found.claims += statements
        self._found.notes += notes
        files = (each for each in lists.values() if isinstance(each, str | os.PathLike))
        self._found.paths += [Path(each).resolve() for each in files if os.path.isfile(each)]  # noqa: PTH113

    def finish(self) -> Sources:
        self._found.oracle = self._open_oracle()
        opened = self._open_data()
        columns = {name for data in self._bare for name in opened[data].columns}
        self._found.data = [(self._flagged(data, opened[data], columns), opened[data]) for data in self._data]
        return self._found

    def _flagged(self, data: Data, content: Table | Dataset, columns: set[str]) -> Data:
        """With both flags for targets, a table needs only one of their columns, if another table has the other."""
        flags = {data.targets, data.soft_targets}
        if data not in self._bare or not flags <= columns or flags.isdisjoint(content.columns):
            return data
        hard, soft = (name if name in content.columns else None for name in (data.targets, data.soft_targets))
        return replace(data, targets=hard, soft_targets=soft)

    def _open_oracle(self) -> GraphSource | OracleFunction | None:
        given = self._options.oracle
        if given is not None and self._data:
            hint = 'to use a graph with data, give it to "effect" or "check" with --graph'
            raise InputError("give either data or an oracle, not both", self._data[0].source, hint)
        if given is None or callable(given):
            return given
        graph = open_graph(given, "oracle", self._options, self._found.declared)
        self._found.experiments += graph.experiments
        self._found.paths += [graph.path.resolve()] if graph.path else []
        self._found.notes += graph.sketch.notes
        return graph

    def _open_data(self) -> dict[Data, Table | Dataset]:
        """Statements about one file share its content."""
        by_file: dict[Path | int, list[Data]] = {}
        for number, data in enumerate(self._data, 1):
            by_file.setdefault(path_of(data) or number, []).append(data)
        opened: dict[Data, Table | Dataset] = {}
        errors = []
        for key, uses in by_file.items():
            try:
                _refuse_second_use(uses)
                read = [(data, content) for data, content in self._read if path_of(data) == key]
                if [_clauses(data) for data, _ in read] == [*map(_clauses, uses)]:
                    content = read[0][1]
                else:
                    content = self._read_table(uses[0].table, uses[0].name or f"table {key}", uses)
                opened |= dict.fromkeys(uses, content)
            except InputError as error:
                errors.append(error.at(uses[0].source))
        if errors:  # Without the columns, every name in the knowledge would look wrong too.
            raise_all([*self._found.errors, *errors])
        return opened

    def _read_table(self, given: object, name: str, uses: Sequence[Data]) -> Table | Dataset:
        from satcausal.io.tables.covariance import knowledge_after  # These bring numpy.
        from satcausal.io.tables.opening import read_table

        if isinstance(given, str | os.PathLike):
            self._found.paths.append(Path(given).resolve())
            given = open_file(Path(given), self._options.encoding)
            self._found.notes += given.notes
        if isinstance(given, File) and given.kind == "covariance" and (text := knowledge_after(given.text)):
            self._found.claims.append(File(given.name, "tetrad knowledge", text))
        content = read_table(given, name, self._options, uses)
        self._found.notes += getattr(content, "notes", ())
        return content

    def _add_frame(self, given: object) -> None:
        from satcausal.io.tables.frames import as_frame, grid_from_frame  # It brings pandas.

        frame = as_frame(given)
        if is_relations_table(frame.columns):
            self._add_grid(grid_from_frame(frame, "<relations>"))
        else:
            self._add_table(frame)

    def _add_file(self, file: File, including: tuple[Path, ...]) -> None:
        if file.path is not None:
            if file.path.resolve() in self._found.paths:
                if not including:
                    self._found.notes.append(f"{file.name} was given twice and is used once.")
                return
            self._found.paths.append(file.path.resolve())
        self._found.notes += file.notes
        match file.kind:
            case "knowledge":
                self._add_knowledge(file, including)
            case "lavaan" if file.path is None:  # Typed text is likelier a statement with a slip in it.
                self._add_knowledge(file, including)
            case "tetrad knowledge":
                self._found.claims.append(file)
            case "table" | "xlsx":
                self._add_grid(file.grid(self._options.decimal))
            case "covariance" | "parquet" | "feather" | "SPSS" | "Stata" | "AnnData":
                self._add_table(file)
            case "result":
                raise InputError(f"{file.name} is a saved result", hint="open it with: satcausal show")
            case _:
                raise InputError(f"{file.name} is a graph", hint=_ON_GRAPHS)

    def _add_grid(self, grid: Grid) -> None:
        if is_relations_table(grid.header):
            relations, notes = read_relations(grid)
            self._found.relations += relations
            self._found.notes += notes
        elif grid.has("from", "to") and len(grid.header) <= 3:
            raise InputError(
                f"{grid.name} is a graph", hint=f"{_ON_GRAPHS}; or give --blacklist or --whitelist"
            )
        else:
            self._add_table(grid)

    def _add_table(self, table: object) -> None:
        self._bare.append(Data(table, targets=self._options.targets, soft_targets=self._options.soft_targets))
        self._data.append(self._bare[-1])

    def _add_knowledge(self, file: File, including: tuple[Path, ...]) -> None:
        from satcausal.knowledge.language.parser import parse  # It brings lark.

        document = parse(file.text, file.name)
        self._found.errors += document.errors
        for sentence in document.sentences:
            try:
                self._add_sentence(sentence, file, including)
            except InputError as error:
                self._found.errors.append(error.at(sentence.source))

    def _add_sentence(self, sentence: Sentence, file: File, including: tuple[Path, ...]) -> None:
        children = sentence.tree.children
        match sentence.tree.data:
            case "variables":
                self._found.declared += declared_names(children[0], sentence)
            case "latent":
                self._found.latent |= dict.fromkeys(declared_names(children[0], sentence), sentence.source)
            case "include":
                self._include(
                    file.beside(text_of(children[0])), (*including, (file.path or Path()).resolve())
                )
            case "data":
                self._data.append(_data(sentence, file))
            case "experiment":
                self._found.experiments.append(sentence)
            case _:
                self._found.claims.append(sentence)

    def _include(self, path: Path, including: tuple[Path, ...]) -> None:
        file = open_file(path, self._options.encoding)
        if path.resolve() in including:
            loop = (*including[including.index(path.resolve()) :], path)
            raise InputError(f"the includes form a loop: {' includes '.join(each.name for each in loop)}")
        if len(including) > MAX_INCLUDE_DEPTH:
            raise InputError(f"includes may be nested at most {MAX_INCLUDE_DEPTH} deep")
        self._add_file(file, including)


def path_of(data: Data) -> Path | None:
    if isinstance(data.table, File | Grid):
        return None if data.table.name.startswith("<") else Path(data.table.name).resolve()
    return Path(data.table).resolve() if isinstance(data.table, str | os.PathLike) else None


def _clauses(data: Data) -> dict[str, object]:
    return {key: value for key, value in vars(data).items() if key not in ("table", "source")}


def _refuse_second_use(uses: Sequence[Data]) -> None:
    """The same rows would count twice, or once as passive and once as experimental."""
    for earlier, data in combinations(uses, 2):
        if None in (data.where, earlier.where) or data.where == earlier.where:
            hint = 'give it either as a file or in one "data" statement'
            raise InputError(f"{getattr(data.table, 'name', data.table)} is used twice", data.source, hint)


def _data(sentence: Sentence, file: File) -> Data:
    clauses: dict[str, Any] = {}
    for word, clause in sentence.clauses().items():
        names = tuple(text_of(token) for token in tokens_of(clause))
        if word in ("context", "selected"):
            names = tuple(declared_names(clause, sentence))
        clauses[word] = names[0] if word in _ONE_NAME else names
    return Data(file.beside(text_of(sentence.tree.children[0])), source=sentence.source, **clauses)
