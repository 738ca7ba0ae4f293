"""A study for each version of the text: the one that `discover` would open, with no needless reading."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from satcausal.io.files import File
from satcausal.knowledge.language.parser import parse
from satcausal.study import Study

_OF_EVIDENCE = ("data", "variables", "experiment", "include")
"""`Study.with_knowledge` would keep what such a line said, even if it were deleted."""

_Stamps = dict[Path, tuple[int, int]]


class _Opened(NamedTuple):
    study: Study
    evidence: list[str]
    stamps: _Stamps


class Studies:
    def __init__(self, others: Sequence[Path], keywords: Mapping[str, Any]) -> None:
        """`others` and `keywords` are from the command line. Nothing that the browser sends can change them."""
        self._others, self._keywords = others, keywords
        self._latest: _Opened | None = None

    def open(self, file: File) -> Study:
        parsed, latest = parse(file.text, file.name), self._latest
        evidence = [each.wording for each in parsed.sentences if each.tree.data in _OF_EVIDENCE]
        # With a typo in its `data` line, every name in a text would look wrong too.
        if latest and (evidence == latest.evidence or parsed.errors):
            study = latest.study.with_knowledge([file, *self._others, self._keywords.get("knowledge")])
        else:
            study, latest = Study(file, *self._others, **self._keywords), None
        stamps = _stamps(set(study.sources) - {(file.path or Path()).resolve()})
        self._latest = _Opened(study, evidence, stamps | (latest.stamps if latest else {}))
        return study

    def drop_if_outdated(self) -> bool:
        """Whether a table or an included file has changed since it was read."""
        if self._latest is None or _stamps(self._latest.stamps) == self._latest.stamps:
            return False
        self._latest = None
        return True


def _stamps(paths: Iterable[Path]) -> _Stamps:
    stamps = dict.fromkeys(paths, (0, 0))
    for path in stamps:
        with suppress(OSError):
            status = path.stat()
            stamps[path] = status.st_mtime_ns, status.st_size
    return stamps
