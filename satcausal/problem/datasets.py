"""Makes data sets of the tables: drops what cannot be analysed, and pools conditions that have contexts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError, raise_all
from satcausal.model.names import natural_order
from satcausal.model.wording import some
from satcausal.problem.assembly import assemble
from satcausal.problem.columns import check_types, screen, stated_type
from satcausal.problem.dummies import are_named, find_dummies, joined
from satcausal.problem.roles import named_columns, on_flags, with_roles
from satcausal.problem.splitting import split
from satcausal.problem.variables import Measurements
from satcausal.readers.tables.covariance import restricted
from satcausal.readers.tables.table import Column, Table
from satcausal.runtime.options import Options
from satcausal.sources.opening import Sources


def measurements(sources: Sources, options: Options) -> Measurements:
    parts, errors, left_out = [], [], dict[str, str]()
    notes = list(on_flags(sources.data, options))
    for data, content in sources.data:
        try:
            names = named_columns(data, content, options)
            left_out |= {name: f"that column holds the {role} of the rows" for role, name in names.items()}
            parts += split(data, with_roles(content, names))
        except InputError as error:
            errors.append(error.at(data.source))
    if errors:  # Without the columns, every name in the knowledge would look wrong too.
        raise_all([*sources.errors, *errors])
    return _Pooling(options, sources, notes, left_out).run(parts)


class _Pooling:
    def __init__(
        self, options: Options, sources: Sources, notes: list[str], left_out: dict[str, str]
    ) -> None:
        self._options, self._sources, self._notes, self._left_out = options, sources, notes, left_out
        self._dummies: dict[str, tuple[str, ...]] = {}

    def run(self, parts: Sequence[Table | Dataset]) -> Measurements:
        parts = self._with_dummies_joined(parts)
        self._check_names(parts)
        parts = self._with_targets_chosen(parts)
        datasets = []
        groups: dict[tuple[tuple[str, ...], ...], list[Table]] = defaultdict(list)
        for part in parts:
            if isinstance(part, Dataset):
                datasets.append(self._covariance(part))
            else:
                table = self._screened(part)
                knocked_out = tuple(name for name in table.do if name in _held_values(table))
                groups[table.do, table.selected, knocked_out].append(table)
        for (_, _, knocked_out), tables in groups.items():
            pools = [tables] if any(table.contexts for table in tables) else [[table] for table in tables]
            datasets += [self._pooled(pool, knocked_out) for pool in pools]
        self._notes += [
            f"{data.name} has fewer than two usable columns, so it shows no relation."
            for data in datasets
            if len(data.columns) < 2
        ]
        datasets.sort(key=lambda data: data.name)
        return Measurements(tuple(datasets), self._left_out, tuple(self._notes), self._dummies)

    def _with_dummies_joined(self, parts: Sequence[Table | Dataset]) -> list[Table | Dataset]:
        for variable, dummies in find_dummies([part for part in parts if isinstance(part, Table)]).items():
            subject = f"The columns {some(dummies, 4)} are dummies of one variable"
            if are_named(variable, dummies, self._sources, self._options):
                self._notes.append(
                    f"{subject}. They are kept apart because you name them, so claims about them may be wrong, and"
                    f' the data may seem to dispute true knowledge. Write "{variable}" instead to join them.'
                )
                continue
            self._dummies[variable] = dummies
            self._notes.append(f'{subject}, and were joined into "{variable}".')
            hint = f'that dummy was joined into "{variable}"; --discrete with its name keeps it apart'
            self._left_out.update(dict.fromkeys(dummies, hint))
        return [joined(part, self._dummies) if isinstance(part, Table) else part for part in parts]

    def _with_targets_chosen(self, parts: Sequence[Table | Dataset]) -> list[Table | Dataset]:
        """Setting a variable cuts the paths through it. Without the variable, that would pass for missing edges."""
        kept = [part for part in parts if all(map(self._is_chosen, part.do))]
        dropped = [part for part in parts if not all(map(self._is_chosen, part.do))]
        targets = ", ".join(
            natural_order(name for part in dropped for name in part.do if not self._is_chosen(name))
        )
        if not kept:
            source = parts[0].source if isinstance(parts[0], Table) else None
            raise InputError(f"--columns leaves out {targets}, which was set", source, "add it to --columns")
        if dropped:
            files = ", ".join(natural_order(part.name for part in dropped))
            self._notes.append(
                f"{files}: NOT used, because --columns leaves out what was set there: {targets}."
            )
        for part in dropped:
            self._left_out.update(dict.fromkeys(part.columns, f"{part.name} was not used"))
        return kept

    def _is_chosen(self, name: str) -> bool:
        return self._options.columns is None or name in self._options.columns

    def _screened(self, table: Table) -> Table:
        table, left_out = screen(
            replace(table, notes=()), self._options, (*self._sources.declared, *table.do, *table.selected)
        )
        self._notes += table.notes
        for reason in dict.fromkeys(left_out.values()):
            self._leave_out(table.name, [name for name in left_out if left_out[name] == reason], reason)
        return table

    def _leave_out(self, file: str, names: Sequence[str], reason: str) -> None:
        self._left_out.update(dict.fromkeys(names, f"that column was left out: {reason}"))
        if names and all(map(self._is_chosen, names)):
            self._notes.append(f"{file}: left out as {reason}: {', '.join(natural_order(names))}.")

    def _covariance(self, data: Dataset) -> Dataset:
        if self._options.log:
            raise InputError(f"{data.name}: --log needs rows, not a covariance matrix")
        for name in data.columns:
            if stated_type(name, self._options) not in (None, "continuous"):
                raise InputError(f'{data.name}: "{name}" cannot be categories in a covariance matrix')
        self._leave_out(
            data.name, [name for name in data.columns if not self._is_chosen(name)], "not in --columns"
        )
        return restricted(data, list(filter(self._is_chosen, data.columns)))

    def _pooled(self, pool: Sequence[Table], knocked_out: tuple[str, ...]) -> Dataset:
        contexts = natural_order(name for table in pool for name in table.contexts)
        _require_baseline(contexts, pool)
        # A column that varies only between conditions would repeat the contexts.
        varying = {name for table in pool for name, column in table.columns.items() if not column.is_constant}
        constant = {name for table in pool for name in table.columns} - varying - set(knocked_out)
        tables = [
            replace(
                table,
                columns={name: column for name, column in table.columns.items() if name in varying}
                | {
                    name: Column(np.full(len(table.lines), float(name in table.contexts)))
                    for name in contexts
                },
            )
            for table in sorted(pool, key=lambda table: table.name)
        ]
        data, notes = assemble(tables, self._options.log)
        self._notes += notes
        self._leave_out(data.name, list(constant), "constant or empty")
        first, *others = map(_held_values, pool)
        held = {
            name: value
            for name, value in first.items()
            if all(other.get(name, "").casefold() == value.casefold() for other in others)
        }
        given = natural_order((*knocked_out, *held, *pool[0].selected))
        return replace(data, do=pool[0].do, given=given, contexts=contexts, held=held)

    def _check_names(self, parts: Sequence[Table | Dataset]) -> None:
        spellings: dict[str, dict[str, str]] = defaultdict(dict)
        for part in parts:
            for name in filter(self._is_chosen, part.columns):
                for other, file in spellings[name.casefold()].items():
                    if other != name and other not in part.columns:
                        raise InputError(
                            f'column "{name}" of {part.name} and column "{other}" of {file}'
                            " differ only by case",
                            hint="spell them alike in the headers if they are one variable, or rename one",
                        )
                spellings[name.casefold()][name] = part.name
        columns = {name for part in parts for name in part.columns}
        check_types(self._options, columns)
        selection = {name for part in parts if isinstance(part, Table) for name in part.selected}
        for part in (part for part in parts if isinstance(part, Table)):
            for name in selection.intersection(part.contexts):
                raise InputError(f'"{name}" cannot be both a context and what selected rows', part.source)
            for name in columns.intersection(part.contexts):
                raise InputError(
                    f'the context "{name}" has the name of a column', part.source, "choose another"
                )


def _held_values(table: Table) -> dict[str, str]:
    """Each column that has one value throughout, with that value."""
    constant = {name: column for name, column in table.columns.items() if column.is_constant}
    held = {
        name: column.as_words().trimmed().words[0] for name, column in constant.items() if not column.is_empty
    }
    return held | dict([table.where] if table.where else [])


def _require_baseline(contexts: Sequence[str], parts: Sequence[Table]) -> None:
    design = [[1, *(name in part.contexts for name in contexts)] for part in parts]
    if np.linalg.matrix_rank(np.array(design)) <= len(contexts):
        raise InputError(
            f"the effects of the contexts {', '.join(contexts)} cannot be told apart",
            next(part.source for part in parts if part.contexts),
            'add a baseline: data with no context and the same "do" and "selected"',
        )
