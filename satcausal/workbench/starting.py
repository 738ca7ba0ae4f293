"""Which file to edit, and its first lines if it is new."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from satcausal.errors import InputError
from satcausal.io.files import File, open_file
from satcausal.io.tables.relations import is_relations_table
from satcausal.knowledge.language.document import text_of
from satcausal.names import in_quotes
from satcausal.study import Study, init
from satcausal.workbench.document import Document
from satcausal.workbench.statements import Text

_HEADING = "# What is known apart from the data"
_OF_KNOWLEDGE = ("knowledge", "blacklist", "whitelist")


def opened(
    paths: Sequence[Path], output: Path | None, keywords: Mapping[str, Any]
) -> tuple[Document, list[Path]]:
    """The document, and the files that go with it. Tables alone get a new file, or the one that they got before."""
    if not paths:
        raise InputError(
            "there is nothing to edit", hint="name a table or a knowledge file, as in: edit data.csv"
        )
    encoding, has_evidence, files = keywords.get("encoding"), len(paths) > 1 or "oracle" in keywords, []
    for at, path in enumerate(paths):
        is_new = has_evidence and path.suffix.lower() == ".kb" and not path.exists()
        files += [] if is_new else [open_file(path, encoding)]
        if is_new or files[-1].kind == "knowledge":
            if output:
                raise InputError(f"{path} is edited in place", hint="-o names the new file for a table")
            return Document(path, encoding), [*paths[:at], *paths[at + 1 :]]
    document = Document(output or paths[0].with_suffix(".kb"), encoding)
    if document.path.exists():
        _require_reading(open_file(document.path, encoding), paths)
    else:
        _start(document, files, keywords)
    return document, []


def _start(document: Document, files: Sequence[File], keywords: Mapping[str, Any]) -> None:
    """With the `data` lines of `init`, and none of its prompts: the page asks what they would."""
    others = [file.name for file in files if not _has_rows(file, keywords.get("decimal"))]
    lines = []
    if tables := [Path(file.name) for file in files if file.name not in others]:
        try:
            starter = init(*tables, output=document.path, **{**keywords, **dict.fromkeys(_OF_KNOWLEDGE)})
            lines.append(starter.text.partition("\n\n")[0])
        except InputError:
            if not keywords.get("knowledge"):
                raise
            # Collinear columns need a `derived` line, which `init` does not take.
            Study(*files, **keywords)
            others = [file.name for file in files]
    for name in others:
        lines.append(f"include {in_quotes(Path(os.path.relpath(name, document.path.parent)).as_posix())}")
    document.save("\n".join([*lines, "", _HEADING, ""]), document.read())


def _has_rows(file: File, decimal: str | None) -> bool:
    is_relations = file.kind in ("table", "xlsx") and is_relations_table(file.grid(decimal).header)
    return not is_relations and file.kind != "tetrad knowledge"


def _require_reading(file: File, tables: Sequence[Path]) -> None:
    """A file of the same name may be about something else."""
    sentences = Text(file.text).sentences if file.kind == "knowledge" else []
    named = (each.tree.children[0] for each in sentences if each.tree.data in ("data", "include"))
    read = {file.beside(text_of(token)).resolve() for token in named}
    if missing := [path for path in tables if path.resolve() not in read]:
        hint = "edit that file itself, or name a new one with -o"
        raise InputError(f"{file.name} exists, and does not read {missing[0]}", hint=hint)
