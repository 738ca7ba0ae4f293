"""Makes data sets of the parts: drops what cannot be analysed, and pools conditions that have contexts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from satcausal.loading.conditions import Part
from satcausal.model.dataset import Dataset
from satcausal.model.errors import InputError, did_you_mean
from satcausal.model.names import natural_order
from satcausal.readers.columns import ColumnChoices, assemble, is_constant, is_empty, screen
from satcausal.readers.covariance import restricted
from satcausal.readers.table import Column, Table
from satcausal.runtime.settings import Settings


@dataclass(frozen=True)
class Recording:
    """A data set and its interventions, by name."""

    data: Dataset
    do: tuple[str, ...]
    held: tuple[str, ...]
    """Columns with one value in all rows: knock-outs, and those by which the rows were selected."""


@dataclass
class Recordings:
    settings: Settings
    notes: list[str]
    items: list[Recording] = field(default_factory=list)
    contexts: tuple[str, ...] = ()
    left_out: dict[str, str] = field(default_factory=dict)
    """Why each column that is no variable was left out."""

    @property
    def variables(self) -> set[str]:
        return {name for item in self.items for name in (*item.data.columns, *item.do)}

    def add_all(self, parts: Sequence[Part], declared: Sequence[str]) -> None:
        self._check_names(parts)
        parts = self._with_targets_chosen(parts)
        self.contexts = natural_order(name for part in parts for name in part.contexts)
        groups: dict[tuple[tuple[str, ...], ...], list[tuple[Table, Part]]] = defaultdict(list)
        for part in parts:
            if isinstance(part.content, Dataset):
                self._add_covariance(part.content, part.do)
            else:
                knocked_out = tuple(name for name in part.do if _is_held(part.content.columns[name]))
                table = self._screened(part.content, (*declared, *part.do))
                groups[part.do, knocked_out].append((table, part))
        for (do, knocked_out), members in groups.items():
            has_contexts = any(part.contexts for _, part in members)
            for pool in [members] if has_contexts else [[member] for member in members]:
                self._add_pool(pool, do, knocked_out)

    def _with_targets_chosen(self, parts: Sequence[Part]) -> list[Part]:
        """Setting a variable cuts the paths through it. Without the variable, that would pass for missing edges."""
        kept = [part for part in parts if all(map(self._is_chosen, part.do))]
        dropped = [part for part in parts if not all(map(self._is_chosen, part.do))]
        targets = ", ".join(
            natural_order(name for part in dropped for name in part.do if not self._is_chosen(name))
        )
        if not kept:
            raise InputError(
                f"--columns leaves out {targets}, which was set", parts[0].source, "add it to --columns"
            )
        if dropped:
            files = ", ".join(natural_order(part.content.name for part in dropped))
            self.notes.append(
                f"{files}: NOT used, because --columns leaves out what was set there: {targets}."
            )
        for part in dropped:
            self.left_out.update(dict.fromkeys(part.content.columns, f"{part.content.name} was not used"))
        return kept

    def _is_chosen(self, name: str) -> bool:
        return self.settings.columns is None or name in self.settings.columns

    def _choices(self) -> ColumnChoices:
        settings = self.settings
        return ColumnChoices(settings.columns, settings.discrete, settings.continuous, settings.log)

    def _screened(self, table: Table, keep: Sequence[str]) -> Table:
        table, left_out = screen(table, self._choices(), keep)
        for reason in dict.fromkeys(left_out.values()):
            self._leave_out(table.name, [name for name in left_out if left_out[name] == reason], reason)
        return table

    def _leave_out(self, file: str, names: Sequence[str], reason: str) -> None:
        self.left_out.update(dict.fromkeys(names, f"that column was left out: {reason}"))
        if names and all(map(self._is_chosen, names)):
            self.notes.append(f"{file}: left out as {reason}: {', '.join(natural_order(names))}.")

    def _add_covariance(self, data: Dataset, do: tuple[str, ...]) -> None:
        if self.settings.log:
            raise InputError(f"{data.name}: --log needs rows, not a covariance matrix")
        self._leave_out(
            data.name, [name for name in data.columns if not self._is_chosen(name)], "not in --columns"
        )
        self._add(Recording(restricted(data, list(filter(self._is_chosen, data.columns))), do, ()))

    def _add_pool(
        self, pool: Sequence[tuple[Table, Part]], do: tuple[str, ...], knocked_out: tuple[str, ...]
    ) -> None:
        contexts = natural_order(name for _, part in pool for name in part.contexts)
        _require_baseline(contexts, [part for _, part in pool])
        # A column that varies only between conditions would repeat the contexts.
        varying = {
            name for table, _ in pool for name, column in table.columns.items() if not is_constant(column)
        }
        constant = {name for table, _ in pool for name in table.columns} - varying - set(knocked_out)
        tables = [
            replace(
                table,
                columns={name: column for name, column in table.columns.items() if name in varying}
                | {name: np.full(len(table.lines), float(name in part.contexts)) for name in contexts},
            )
            for table, part in sorted(pool, key=lambda member: member[0].name)
        ]
        data = assemble(tables, self._choices(), self.notes)
        self._leave_out(data.name, list(constant), "constant or empty")
        selected = set.intersection(*map(_held_values, pool))
        self._add(Recording(data, do, natural_order((*knocked_out, *(name for name, _ in selected)))))

    def _add(self, recording: Recording) -> None:
        if len(recording.data.columns) < 2:
            self.notes.append(
                f"{recording.data.name} has fewer than two usable columns, so it shows nothing."
            )
        self.items.append(recording)

    def _check_names(self, parts: Sequence[Part]) -> None:
        spellings: dict[str, dict[str, str]] = defaultdict(dict)
        for part in parts:
            for name in filter(self._is_chosen, part.content.columns):
                for other, file in spellings[name.casefold()].items():
                    if other != name and other not in part.content.columns:
                        raise InputError(
                            f'column "{name}" of {part.content.name} and column "{other}" of {file}'
                            " differ only by case",
                            hint="spell them alike in the headers if they are one variable, or rename one",
                        )
                spellings[name.casefold()][name] = part.content.name
        columns = {name for part in parts for name in part.content.columns}
        for flag in ("discrete", "continuous"):
            for name in set(getattr(self.settings, flag)) - columns:
                raise InputError(
                    f'--{flag} names "{name}", which is no column', hint=did_you_mean(name, columns)
                )
        for part in parts:
            for name in columns.intersection(part.contexts):
                raise InputError(
                    f'the context "{name}" has the name of a column', part.source, "choose another"
                )


def _is_held(column: Column) -> bool:
    return is_constant(column) and not is_empty(column)


def _held_values(member: tuple[Table, Part]) -> set[tuple[str, str]]:
    """Each column that has one value throughout, with that value."""
    table, part = member
    held = {
        (name, max(table.labels(name)).casefold())
        for name, column in table.columns.items()
        if _is_held(column)
    }
    return held | {part.selected_by} if part.selected_by else held


def _require_baseline(contexts: Sequence[str], parts: Sequence[Part]) -> None:
    design = [[1, *(name in part.contexts for name in contexts)] for part in parts]
    if np.linalg.matrix_rank(np.array(design)) <= len(contexts):
        raise InputError(
            f"the effects of the contexts {', '.join(contexts)} cannot be told apart",
            next(part.source for part in parts if part.contexts),
            'add a baseline: data with no context and the same "do"',
        )
