"""Makes data sets of the tables: drops what cannot be analysed, and pools conditions that have contexts."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from satcausal.data.assembly import Pool, assemble
from satcausal.data.columns import TYPES, UNCHOSEN, require_columns, stated_type, with_types
from satcausal.data.constants import Constants, constant_columns
from satcausal.data.diagnostics import on_values
from satcausal.data.dummies import are_named, find_dummies, joined
from satcausal.data.roles import named_columns, on_flags, with_roles
from satcausal.data.screening.screen import screen
from satcausal.data.screening.serial import in_blocks
from satcausal.data.screening.subject import Subject
from satcausal.data.splitting import Part, Split, split, with_condition
from satcausal.data.times import with_own_dates
from satcausal.data.variables import Measurements
from satcausal.dataset import Dataset
from satcausal.errors import InputError, raise_all
from satcausal.io.sources import Sources
from satcausal.io.tables.table import Column, Table
from satcausal.names import natural_order
from satcausal.notes import Note
from satcausal.options import Options
from satcausal.wording import some

_FEW_ROWS = 20
"""So few may look like a counter or free text by chance."""
_NAMES_SHOWN = 30
_ON_UNMEASURED = " If that is a slip, correct it. If it marks the controls, name it with --missing."


def measurements(sources: Sources, options: Options) -> Measurements:
    covariances, errors, left_out = [], [], dict[str, str]()
    splits: dict[tuple[object, ...], Split] = {}  # Statements about one file share its table.
    notes = list[Note | str](on_flags(sources.data, options))
    # A code such as ">=90" names no column.
    coded = (name for code in options.missing if re.search(r"\w", name := code.rpartition("=")[0].strip()))
    require_columns("missing", coded, {name for _, content in sources.data for name in content.columns})
    for data, content in sources.data:
        try:
            names = named_columns(data, content, options)
            for role, columns in names.items():
                left_out |= dict.fromkeys(columns, f"that column holds the {role} of the rows")
            if isinstance(content, Table):
                key = (id(content) if data.where else id(data), *names.items())
                table, parts = splits.get(key) or (with_roles(content, names), [])
                splits[key] = Split(table, [*parts, *split(data, table)])
            elif names:
                raise InputError(
                    f"{content.name} is a covariance matrix, so it has no rows with {min(names)}"
                )
            else:
                covariances.append(with_condition(data, content))
        except InputError as error:
            errors.append(error.at(data.source))
    if errors:  # Without the columns, every name in the knowledge would look wrong too.
        raise_all([*sources.errors, *errors])
    pooling = _Pooling(options, sources, notes, left_out)
    return pooling.run([each.narrowed() for each in splits.values()], covariances)


class _Pooling:
    def __init__(
        self, options: Options, sources: Sources, notes: list[Note | str], left_out: dict[str, str]
    ) -> None:
        self._options, self._sources, self._notes, self._left_out = options, sources, notes, left_out
        self._dummies: dict[str, tuple[str, ...]] = {}

    def run(self, splits: Sequence[Split], covariances: Sequence[Dataset]) -> Measurements:
        splits = self._with_dummies_joined(splits)
        self._check_names(splits, covariances)
        unread = {name for table, _ in splits for name in table.unread}
        self._left_out.update(dict.fromkeys(unread, f"that column was left out: {UNCHOSEN}"))
        dropped = self._without_chosen_targets(splits, covariances)
        kept = (Split(table, [part for part in parts if part not in dropped]) for table, parts in splits)
        datasets = [self._covariance(data) for data in covariances if data not in dropped]
        subjects = self._typed([each.narrowed() for each in kept if each.parts])
        needs_independence = bool(self._options.calls_for_tests or self._sources.relations)
        screened, identities, batches = screen(subjects, self._options, needs_independence)
        datasets += self._datasets([self._usable(*each) for each in zip(subjects, screened, strict=True)])
        listed = [part for _, parts in splits for part in parts if part.is_listed]
        if listed and not any(part.targets for part in listed):
            self._notes.append("The column of targets names none, so no row counts as an experiment.")
        self._notes += [
            Note(data.name, "it has fewer than two usable columns, so it shows no relation.")
            for data in datasets
            if len(data.columns) < 2
        ]
        datasets.sort(key=lambda data: data.name)
        notes = tuple(self._notes)
        return Measurements(tuple(datasets), self._left_out, notes, self._dummies, identities, batches)

    def _with_dummies_joined(self, splits: Sequence[Split]) -> list[Split]:
        targets = {name for _, parts in splits for part in parts for name in part.targets}
        for variable, dummies in find_dummies([table for table, _ in splits], targets).items():
            subject = f"The columns {some(dummies, 4)} are dummies of one variable"
            if are_named(variable, dummies, self._sources, self._options):
                self._notes.append(
                    f"{subject}. They are kept apart because you name them, so claims about them may be wrong, and"
                    f' the data may seem to dispute true knowledge. Write "{variable}" instead to join them.'
                )
                continue
            self._dummies[variable] = dummies
            self._notes.append(
                f'{subject}, and were joined into "{variable}". --discrete with their names keeps them apart.'
            )
            hint = f'that dummy was joined into "{variable}"; --discrete with its name keeps it apart'
            self._left_out.update(dict.fromkeys(dummies, hint))
        return [Split(joined(table, self._dummies), parts) for table, parts in splits]

    def _without_chosen_targets(
        self, splits: Sequence[Split], covariances: Sequence[Dataset]
    ) -> set[Part | Dataset]:
        """Setting a variable cuts the paths through it. Without the variable, that would pass for missing edges."""
        contents = dict[Part | Dataset, Table | Dataset]({data: data for data in covariances})
        contents.update(_tables_of(splits).items())
        unchosen, unmeasured = dict[Part | Dataset, list[str]](), dict[Part | Dataset, list[str]]()
        for each, content in contents.items():
            unread = content.unread if isinstance(content, Table) else ()
            if names := [n for n in (*each.do, *each.soft) if n not in content.columns and n not in unread]:
                unmeasured[each] = names
            elif names := [name for name in (*each.do, *each.soft) if not self._is_chosen(name)]:
                unchosen[each] = names
        for dropped, reason, advice in (
            (unchosen, "--columns leaves out what was set there", ""),
            (unmeasured, "what was set there is no column", _ON_UNMEASURED),
        ):
            targets = some(natural_order(name for names in dropped.values() for name in names), _NAMES_SHOWN)
            if dropped and len(unchosen) + len(unmeasured) == len(contents):
                source = splits[0].parts[0].source if splits else None
                message = (
                    f"{targets} was set, but is no column"
                    if advice
                    else f"--columns leaves out {targets}, which was set"
                )
                raise InputError(message, source, "record it" if advice else "add it to --columns")
            if dropped:
                files = some(natural_order(each.name for each in dropped))
                self._notes.append(f"{files}: NOT used, because {reason}: {targets}.{advice}")
        for each in (*unchosen, *unmeasured):
            self._left_out.update(dict.fromkeys(contents[each].columns, f"{each.name} was not used"))
        return {*unchosen, *unmeasured}

    def _is_chosen(self, name: str) -> bool:
        return self._options.columns is None or name in self._options.columns

    def _usable(self, typed: Subject, screened: Subject) -> Split:
        """Says what each of the two steps left out."""
        name, reasons = screened.table.name, typed.left_out
        self._notes += [*screened.table.notes, *screened.notes]
        for reason in dict.fromkeys(reasons.values()):
            self._leave_out(name, [key for key in reasons if reasons[key] == reason], reason)
        for key in screened.left_out.keys() - reasons:
            advice = "--discrete or --continuous with its name keeps it"
            self._left_out[key] = f"that column was left out as {screened.left_out[key]}; {advice}"
        return Split(replace(screened.table, columns=screened.variables), screened.parts)

    def _typed(self, splits: Sequence[Split]) -> list[Subject]:
        """Largest first. A small table keeps a column that is usable in most rows of all the tables."""
        options, votes, subjects = self._options, Counter[str](), []

        def is_stated(name: str) -> bool:
            return stated_type(name, options) is not None

        def is_named(name: str) -> bool:
            return is_stated(name) or name in (options.columns or ()) or self._sources.speak_of(name)

        for each in sorted(splits, key=lambda each: -len(each.table.lines)):
            if options.lags and "time" not in each.table.roles:
                dated, notes = with_own_dates(each.table, [part.rows for part in each.parts], is_named)
                self._notes += notes
                each = Split(dated, each.parts)
            named = {name for part in each.parts for name in (*part.targets, *part.selected)}
            table, left_out = with_types(each, options, named.union(self._sources.declared))
            votes.update({name: len(table.lines) * (-1 if name in left_out else 1) for name in table.columns})
            table = replace(table, columns=each.table.columns | table.columns)
            subjects.append(Subject(table, each.parts, left_out, is_named, is_stated))
        return [
            replace(each, left_out={name: why for name, why in each.left_out.items() if votes[name] <= 0})
            if len(each.table.lines) < _FEW_ROWS
            else each
            for each in subjects
        ]

    def _leave_out(self, file: str, names: Sequence[str], reason: str) -> None:
        self._left_out.update(dict.fromkeys(names, f"that column was left out: {reason}"))
        if names and all(map(self._is_chosen, names)):
            text = f"left out as {reason}: {some(natural_order(names), _NAMES_SHOWN)}."
            self._notes.append(Note(file, text, reason))

    def _covariance(self, data: Dataset) -> Dataset:
        if self._options.log:
            raise InputError(f"{data.name}: --log needs rows, not a covariance matrix")
        for name in data.columns:
            if stated_type(name, self._options) not in (None, "continuous"):
                raise InputError(f'{data.name}: "{name}" cannot be categories in a covariance matrix')
        columns = natural_order(filter(self._is_chosen, data.columns))
        self._leave_out(data.name, [name for name in data.columns if name not in columns], UNCHOSEN)
        places = list(map(data.columns.index, columns))
        matrix = np.asarray(data.covariance)[np.ix_(places, places)]
        return replace(data, columns=columns, discrete=(False,) * len(columns), covariance=matrix)

    def _datasets(self, splits: Sequence[Split]) -> list[Dataset]:
        constants, tables = constant_columns(splits), _tables_of(splits)
        pools = _pools(constants)
        assembled = assemble([self._pool(pool, tables, constants) for pool in pools], self._options.log)
        datasets: dict[Part, Dataset] = {}
        for pool, (data, notes) in zip(pools, assembled, strict=True):
            self._notes += notes
            is_whole = all(len(part.rows) == len(tables[part].lines) for part in pool)
            is_one_group = data.groups is not None and data.rows > 1 and not data.groups.any()
            if is_whole and is_one_group and not self._options.lags:
                raise InputError(f"{data.name}: all its rows are in one group, which is a single draw")
            datasets |= dict.fromkeys(pool, _with_condition(in_blocks(data, pool), pool, constants))
        all_rows = sum(datasets[pool[0]].rows for pool in pools)
        for table, parts in splits:
            self._notes += on_values(table, [datasets[part] for part in parts], all_rows)
        return [datasets[pool[0]] for pool in pools]

    def _pool(self, parts: Sequence[Part], tables: Mapping[Part, Table], constants: Constants) -> Pool:
        contexts = natural_order(name for part in parts for name in part.contexts)
        if contexts:
            _require_baseline(contexts, parts)
        # A column that varies only between conditions would repeat the contexts.
        varying = set[str]().union(
            *(tables[part].columns.keys() - constants[part] - {*part.spent} for part in parts)
        )
        cut = []
        for part in parts:
            table, rows = tables[part], part.rows
            columns = {name: each.taking(rows) for name, each in table.columns.items() if name in varying}
            columns |= {name: Column(np.full(len(rows), float(name in part.contexts))) for name in contexts}
            roles = {role: column.taking(rows) for role, column in table.roles.items()}
            cut.append(Table(part.name, columns, table.lines[rows], roles=roles, grouped_by=table.grouped_by))
        constant = {name for part in parts for name in constants[part] if name not in part.spent}
        name = ", ".join(dict.fromkeys(part.name for part in parts))
        self._leave_out(
            name, list(constant - varying - {*_knocked_out(parts[0], constants)}), "constant or empty"
        )
        return Pool(cut, parts[0].do)

    def _check_names(self, splits: Sequence[Split], covariances: Sequence[Dataset]) -> None:
        spellings: dict[str, dict[str, str]] = defaultdict(dict)
        contents: list[Table | Dataset] = [*(table for table, _ in splits), *covariances]
        for content in contents:
            for name in filter(self._is_chosen, content.columns):
                for other, file in spellings[name.casefold()].items():
                    if other != name and other not in content.columns:
                        raise InputError(
                            f'column "{name}" of {content.name} and column "{other}" of {file}'
                            " differ only by case",
                            hint="spell them alike in the headers if they are one variable, or rename one",
                        )
                spellings[name.casefold()][name] = content.name
        columns = {name for content in contents for name in content.columns}
        for flag in TYPES:
            require_columns(flag, getattr(self._options, flag), columns)
        parts = [part for each in splits for part in each.parts]
        selection = {name for part in parts for name in part.selected}
        for part in parts:
            for name in selection.intersection(part.contexts):
                raise InputError(f'"{name}" cannot be both a context and what selected rows', part.source)
            for name in columns.intersection(part.contexts):
                raise InputError(
                    f'the context "{name}" has the name of a column', part.source, "choose another"
                )


def _tables_of(splits: Sequence[Split]) -> dict[Part, Table]:
    return {part: table for table, parts in splits for part in parts}


def _knocked_out(part: Part, constants: Constants) -> tuple[str, ...]:
    return tuple(name for name in part.do if constants[part].get(name) is not None)


def _pools(constants: Constants) -> list[list[Part]]:
    """Parts that differ only by their contexts are pooled. Every other is alone."""
    alike: dict[tuple[object, ...], list[Part]] = defaultdict(list)
    for part in constants:
        alike[part.do, part.soft, part.batch, part.selected, _knocked_out(part, constants)].append(part)
    pools = []
    for parts in alike.values():
        is_pooled = any(part.contexts for part in parts)
        pools += [sorted(parts, key=lambda part: part.name)] if is_pooled else [[part] for part in parts]
    return pools


def _with_condition(data: Dataset, pool: Sequence[Part], constants: Constants) -> Dataset:
    first, *others = (
        {name: value for name, value in constants[part].items() if value is not None}
        | dict([part.where] if part.where and part.where[0] not in data.columns else [])
        for part in pool
    )
    held = {
        name: value
        for name, value in first.items()
        if all(other.get(name, "").casefold() == value.casefold() for other in others)
    }
    return replace(
        data,
        table=", ".join(dict.fromkeys(part.table for part in pool)),
        do=pool[0].do,
        soft=pool[0].soft,
        batch=pool[0].batch,
        given=natural_order((*_knocked_out(pool[0], constants), *held, *pool[0].selected)),
        contexts=natural_order(name for part in pool for name in part.contexts),
        held=held,
    )


def _require_baseline(contexts: Sequence[str], parts: Sequence[Part]) -> None:
    design = [[1, *(name in part.contexts for name in contexts)] for part in parts]
    if np.linalg.matrix_rank(np.array(design)) <= len(contexts):
        raise InputError(
            f"the effects of the contexts {', '.join(contexts)} cannot be told apart",
            next(part.source for part in parts if part.contexts),
            'add a baseline: data with no context and the same "do", "soft", "batch" and "selected"',
        )
