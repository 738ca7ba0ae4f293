"""Reads the cells of a column of targets."""

from __future__ import annotations

import re

from satcausal.io.tables.guides import CONTROL
from satcausal.io.tables.table import Table


class Labels:
    def __init__(self, table: Table) -> None:
        self._table, self.known = table, table.unread.union(table.columns)
        self._by_case: dict[str, list[str]] = {}
        for name in self.known:
            self._by_case.setdefault(name.casefold(), []).append(name)

    def targets(self, label: str) -> list[str]:
        """Empty for the controls. A name that is not `known` stays as it was written."""
        if label in self.known:
            return self._named(label)
        names = (name.strip(" '\"") for name in re.split("[;,+|]", label.strip("[]{}()")))
        return [target for name in names for target in self._named(name)]

    def _named(self, name: str) -> list[str]:
        if name in self._table.columns:
            return [name]
        if CONTROL.fullmatch(name):
            return []
        if len(alike := self._by_case.get(name.casefold(), [])) == 1:
            return alike
        # These marks also occur within names.
        if name not in self.known and len(pieces := re.split("[_/& ]+", name)) > 1:
            targets = [target for piece in pieces for target in self._named(piece)]
            if targets and self.known.issuperset(targets):
                return targets
        return [name]
