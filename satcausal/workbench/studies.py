"""A study for each version of the text: the one that `discover` would open, with no needless reading."""

from __future__ import annotations

import time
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
"""When each was written, and its size."""
_UNKNOWN = (0, 0)


class _Opened(NamedTuple):
    study: Study
    evidence: list[str]
    stamps: _Stamps


class Studies:
    def __init__(self, others: Sequence[Path], keywords: Mapping[str, Any]) -> None:
        """`others` and `keywords` are from the command line. Nothing that the browser sends can change them."""
        self._others, self._keywords = others, keywords
        self._latest: _Opened | None = None
        self._watched: _Stamps = {}
        """Every file that any study has read, since the results of earlier ones are kept."""

    def open(self, file: File) -> Study:
        parsed, latest = parse(file.text, file.name), self._latest
        evidence = [each.wording for each in parsed.sentences if each.tree.data in _OF_EVIDENCE]
        # With a typo in its `data` line, every name in a text would look wrong too.
        if (
            latest
            and (parsed.errors or (evidence == latest.evidence and _has_rows(latest.study)))
            and _stamps(latest.stamps) == latest.stamps
        ):
            study = latest.study.with_knowledge([file, *self._others, self._keywords.get("knowledge")])
            stamps = latest.stamps
        else:
            started, study = time.time_ns(), Study(file, *self._others, **self._keywords)
            stamps = _stamps(set(study.sources) - {(file.path or Path()).resolve()})
            # A file that was written meanwhile may have been read as it was before.
            stamps |= {path: _UNKNOWN for path, (at, _) in stamps.items() if started < at <= time.time_ns()}
        self._latest, self._watched = _Opened(study, evidence, stamps), stamps | self._watched
        return study

    def sources_changed(self) -> bool:
        """Whether a table or an included file has, since it was read or this was last asked."""
        before = self._watched
        if (now := _stamps(before)) != before:
            self._watched = now
        return now != before


def _has_rows(study: Study) -> bool:
    """A covariance file may hold statements too, which `with_knowledge` would replace."""
    return all(data.values is not None for data in study.datasets)


def _stamps(paths: Iterable[Path]) -> _Stamps:
    stamps = dict.fromkeys(paths, _UNKNOWN)
    for path in stamps:
        with suppress(OSError):
            status = path.stat()
            stamps[path] = status.st_mtime_ns, status.st_size
    return stamps
