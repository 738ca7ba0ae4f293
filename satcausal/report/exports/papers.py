"""The methods and a table of the findings, as Markdown and LaTeX to put into a paper."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from satcausal.errors import printable
from satcausal.findings.effects import Effect
from satcausal.findings.features import Feature, Findings
from satcausal.report.content import phrases
from satcausal.report.content.caveats import Export
from satcausal.report.content.hidden_causes import with_hidden_nodes
from satcausal.report.content.highlights import Highlight, grouped, highlights, key
from satcausal.report.content.lines import likely_lines
from satcausal.report.content.methods import effect_methods, methods

_WIDEST = 24
_OPENING = "Written by satcausal, which may write over it."
_MARKDOWN = str.maketrans({each: f"\\{each}" for each in "\\`*_[]<>|&~$#@^"})
_LATEX = str.maketrans(
    {each: f"\\{each}" for each in "#$%&_{}"}
    | {each: f"{{{each}}}" for each in "[]*"}  # At the start of a row, they would belong to the \\ before it.
    | {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "`": r"\textasciigrave{}"}
)
_TYPOGRAPHY = {r"-(?=-)": "-{}", r"^-(?=\d)": "$-$", r'"(.*?)"': r"``\1''"}
"""Two hyphens are no dash, one before a number is a minus, and quotes open and close."""


class _Table(NamedTuple):
    titles: list[str]
    groups: dict[str, list[list[str]]]
    note: str


def markdown_file(findings: Findings) -> Export[str]:
    return Export(f"<!-- {_OPENING} -->\n\n{markdown(findings)}")


def latex_file(findings: Findings) -> Export[str]:
    return Export(f"% {_OPENING} It needs the packages array, booktabs and longtable.\n\n{latex(findings)}")


def effect_file(effect: Effect, extension: str) -> Export[str]:
    """The methods of an effect alone."""
    is_markdown = extension == ".md"
    opening = f"<!-- {_OPENING} -->" if is_markdown else f"% {_OPENING}"
    blocks = map(_as_markdown if is_markdown else _as_latex, effect_methods(effect).split("\n\n"))
    return Export("\n\n".join([opening, *blocks]) + "\n")


def markdown(findings: Findings, effects: Sequence[Effect] = (), *, with_table: bool = True) -> str:
    blocks = [*map(_as_markdown, methods(findings, effects).split("\n\n"))]
    if with_table:
        table = _table(findings)
        rows = [[*map(_as_markdown, table.titles)], ["---"] * len(table.titles)]
        for title, group in table.groups.items():
            rows.append([f"**{title}**", *[""] * (len(table.titles) - 1)])
            rows += ([*map(_as_markdown, row)] for row in group)
        grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        blocks = ["## Methods", *blocks, "## Findings", grid, _as_markdown(table.note)]
    return "\n\n".join(blocks) + "\n"


def latex(findings: Findings, effects: Sequence[Effect] = (), *, with_table: bool = True) -> str:
    blocks = [*map(_as_latex, methods(findings, effects).split("\n\n"))]
    if with_table:
        blocks = [r"\subsection*{Methods}", *blocks, "\n".join(_longtable(_table(findings)))]
    return "\n\n".join(blocks) + "\n"


def _longtable(table: _Table) -> Iterator[str]:
    def line(cells: Sequence[str]) -> str:
        return " & ".join(map(_as_latex, cells)) + r" \\"

    # Columns share the width of the page by their longest cells.
    rows = (row for group in table.groups.values() for row in group)
    shares = [min(max(map(len, column)), _WIDEST) + 6 for column in zip(table.titles, *rows, strict=True)]
    widths = (rf"\dimexpr{share / sum(shares):.3f}\linewidth-2\tabcolsep" for share in shares)
    columns = "".join(rf">{{\raggedright\arraybackslash}}p{{{width}}}" for width in widths)
    yield r"{\small\setlength{\tabcolsep}{3pt}\setlength{\LTcapwidth}{\linewidth}"
    yield rf"\begin{{longtable}}{{{columns}}}"
    yield rf"\caption{{Findings. {_as_latex(table.note)}}} \\"
    yield from (r"\toprule", line(table.titles), r"\midrule \endfirsthead")
    yield from (r"\toprule", line(table.titles), r"\midrule \endhead")
    for title, group in table.groups.items():
        yield rf"\addlinespace\multicolumn{{{len(shares)}}}{{l}}{{\textit{{{title}}}}} \\*"
        yield from map(line, group)
    yield from (r"\bottomrule", r"\end{longtable}}")


def _table(findings: Findings) -> _Table:
    """Every settled finding, in the groups of the report."""
    beyond, called = with_hidden_nodes(findings), phrases.labelled(findings)
    lines = likely_lines(beyond)
    groups = grouped([each for each in highlights(beyond, lines, called) if each.feature.status == "present"])
    hidden = [
        Highlight(
            phrases.HIDDEN_CAUSES,
            phrases.hidden_cause(each, lines, called, full=True),
            Feature("edge", each.name, each.name, "present", probability=each.probability),
        )
        for each in findings.hidden_causes
    ]
    found = [*hidden, *(each for group in groups.values() for each in group)]
    titles, *cells = phrases.table([each.feature for each in found], called)
    rows: dict[str, list[list[str]]] = {}
    for each, numbers in zip(found, cells, strict=True):
        rows.setdefault(each.title, []).append([each.statement, *numbers])
    notes = [
        *key(beyond, found[len(hidden) :]),
        "Other relations are absent or unsettled, or follow from these.",
    ]
    return _Table([title.capitalize() for title in ("finding", *titles)], rows, " ".join(notes))


def _as_markdown(text: str) -> str:
    return printable(text).translate(_MARKDOWN)


def _as_latex(text: str) -> str:
    text = printable(text).translate(_LATEX)
    for pattern, replacement in _TYPOGRAPHY.items():
        text = re.sub(pattern, replacement, text)
    return text
