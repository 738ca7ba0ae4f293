"""Opens a result that was saved as JSON, by this release or an earlier one."""

from __future__ import annotations

import json
import math
import re
from dataclasses import replace
from pathlib import Path

from msgspec import ValidationError, convert

from satcausal.errors import InputError
from satcausal.findings.features import Findings
from satcausal.findings.grounds import Assumption, Grounds, Input, Stated, without_folders
from satcausal.findings.schema import FORMAT, Document, findings_from
from satcausal.io.text import decode, read_bytes
from satcausal.wording import counted

_LONG_LIST = re.compile(r'(?<= of )\{[^"{}]{150,}\}')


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
    return findings


def _grounds_from_lines(findings: Findings) -> Grounds:
    """The lines were "files: contents" and "file:line: statement"."""
    inputs = (line.partition(": ") for line in findings.inputs)
    implied = {f"the context {name} is exogenous" for name in findings.contexts} | {"assume stationary"}
    stated = (re.split(r"(?<=\d): ", line, maxsplit=1) for line in findings.knowledge if line not in implied)
    return Grounds(
        tuple(Input(without_folders(files), _LONG_LIST.sub(_count, rest)) for files, _, rest in inputs),
        tuple(map(Assumption.from_sentence, findings.assumptions)),
        tuple(Stated(text, *place) for *place, text in stated),
    )


def _count(names: re.Match[str]) -> str:
    return counted(names[0].count(",") + 1, "variable")
