"""Opens a result that was saved as JSON, by this release or an earlier one."""

from __future__ import annotations

import json
import math
import re
from dataclasses import replace
from pathlib import Path

from msgspec import ValidationError, convert

from satcausal.errors import InputError
from satcausal.findings.features import Findings, HiddenCause
from satcausal.findings.grounds import Assumption, Grounds, Input, Phrase, Piece, Stated, without_folders
from satcausal.findings.schema import FORMAT, Document, findings_from
from satcausal.io.text import decode, read_bytes
from satcausal.wording import counted

_NAME = r'"(?:\\.|[^"\\])*"|[^\s,"{}]+'
_SET = re.compile(rf"(\{{(?:{_NAME})(?:, (?:{_NAME}))*\}})")
_LONG_SET = 152


def read_findings(path: Path) -> Findings:
    text = decode(read_bytes(path), str(path), None, [])
    try:
        document = convert(json.loads(text, parse_float=_number, parse_constant=_number), Document)
        if (saved_as := document.get("format")) is None:
            raise ValidationError("Object missing required field `format`")
        if saved_as != FORMAT:
            message = f"{path} has format {saved_as}, and this release reads format {FORMAT}"
            raise InputError(message, hint="upgrade satcausal")
        return replace(_upgraded(findings_from(document), document), sources=(path.resolve(),))
    except json.JSONDecodeError as error:
        raise InputError(f"{path} is not a saved result: it is not JSON (line {error.lineno})") from None
    except (RecursionError, ValidationError, ValueError) as error:
        raise InputError(f"{path} is not a saved result: {error}") from None


class NotFinite:
    """Stands for NaN or an infinity. No field has this type, so the schema refuses it and names its place."""


def _number(text: str) -> float | NotFinite:
    return number if math.isfinite(number := float(text)) else NotFinite()


def _upgraded(findings: Findings, document: Document) -> Findings:
    """With what earlier releases did not save."""
    if "method" not in document:
        findings = replace(findings, method="weigh" if findings.fit else "exact")
    if "acyclic" not in document:
        findings = replace(findings, acyclic="There are no feedback loops." in findings.assumptions)
    if "grounds" not in document:
        findings = replace(findings, grounds=_grounds_from_lines(findings))
    if not any("parents" in each for each in document.get("hidden_causes", ())):
        causes = (_with_parents(each, findings) for each in findings.hidden_causes)
        findings = replace(findings, hidden_causes=tuple(causes))
    return findings


def _with_parents(cause: HiddenCause, findings: Findings) -> HiddenCause:
    """They were among the children, with a settled edge to a sibling and no further link."""
    apart = (ends for each in findings.further_links if each.status == "absent" for ends in each.readings)
    edges = (findings.find("edge", *ends) for ends in apart if {*ends} <= {*cause.children})
    parents = dict.fromkeys(each.source for each in edges if each and each.status == "present")
    children = tuple(name for name in cause.children if name not in parents)
    return replace(cause, children=children, parents=tuple(parents))


def _grounds_from_lines(findings: Findings) -> Grounds:
    """The lines were "files: contents" and "file:line: statement"."""
    inputs = (line.partition(": ") for line in findings.inputs)
    implied = {f"the context {name} is exogenous" for name in findings.contexts} | {"assume stationary"}
    stated = (re.split(r"(?<=\d): ", line, maxsplit=1) for line in findings.knowledge if line not in implied)
    assumptions = map(Assumption.from_sentence, findings.assumptions)
    return Grounds(
        tuple(Input(without_folders(files), _with_sets(rest)) for files, _, rest in inputs),
        tuple(replace(each, details=tuple(map(_with_sets, map(str, each.details)))) for each in assumptions),
        tuple(Stated(text, *place) for *place, text in stated),
    )


def _with_sets(text: str) -> Phrase:
    pieces = (_set(piece) if at % 2 else piece for at, piece in enumerate(_SET.split(text)))
    return tuple(pieces) if _SET.search(text) else text


def _set(text: str) -> Piece:
    names = tuple(re.sub(r'\\(.)|"', r"\1", name) for name in re.findall(_NAME, text))
    return names if len(text) < _LONG_SET else counted(len(names), "variable")
