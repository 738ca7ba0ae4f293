"""All that a page can ask of the server. No request names a file, an option or a plugin."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

from msgspec import Struct

from satcausal.errors import InputError, printable
from satcausal.findings.features import Feature
from satcausal.report.content.hidden_causes import node_names
from satcausal.report.content.lines import Pairs
from satcausal.report.exports.papers import markdown
from satcausal.report.html.page import html_text
from satcausal.report.html.panels import Panels
from satcausal.report.output import VARIABLES_WITH_REASONS
from satcausal.report.text import effects
from satcausal.report.text.blocks import joined
from satcausal.result import Result
from satcausal.study import Study
from satcausal.workbench import tiers
from satcausal.workbench.analysis import Analysis, Run
from satcausal.workbench.picture import Picture, drawing
from satcausal.workbench.plot import plot_of
from satcausal.workbench.rendering import render
from satcausal.workbench.statements import Text
from satcausal.workbench.threads import in_thread


class Request(Struct, tag_field="kind", tag=str.lower, forbid_unknown_fields=True):
    id: int

    async def answer(self, analysis: Analysis) -> object:
        raise NotImplementedError


class Edit(Request):
    """The text is analysed, and saved unless the file no longer says `base`. With no base it is not saved."""

    text: str
    base: str | None

    async def answer(self, analysis: Analysis) -> object:
        analysis.follow(self.text)
        if self.base is not None:
            analysis.document.save(self.text, self.base)
        analysis.board.post(disk=(found := analysis.document.read()))
        return found


class Point(Request):
    """The text after a click or a drag. The editor puts it in, so that one history has typing and pointing."""

    text: str
    action: Literal["toggle", "say", "remove", "place", "label", "derive", "group", "join"]
    subject: str = ""
    names: tuple[str, ...] = ()
    place: float | None = None
    """Among the tiers, or of the line to remove."""

    async def answer(self, analysis: Analysis) -> object:
        variables = analysis.study.variables if analysis.study else ()
        return await in_thread(lambda: self._applied(Text(self.text), variables).content)

    def _applied(self, text: Text, variables: Sequence[str]) -> Text:
        match self.action:
            case "toggle":
                return text.toggled(self.subject)
            case "say":
                return text.saying(self.subject)
            case "remove":
                return text.without([each for each in text.sentences if each.source.line == self.place])
            case "place":
                return tiers.placed(text, _meant(self.names, variables), self.place, variables)
            case "label":
                return text.labelling(self.subject, "".join(self.names))
            case "derive":
                return text.deriving(self.subject, self.names)
            case "group":
                return text.grouping(self.subject, self.names)
            case "join":
                return text.joining(self.subject, self.names, variables)


class Choose(Request):
    """The panel of a variable or a pair, from the picture as it stands."""

    names: tuple[str, ...]

    async def answer(self, analysis: Analysis) -> object:
        return await in_thread(partial(self._parts, analysis.study, analysis.picture, analysis.text))

    def _parts(self, study: Study | None, picture: Picture | None, text: Text) -> dict[str, str]:
        names = _meant(self.names, study.variables if study else ())
        controls = _controls(names, study, picture.result if picture else None, text) if study else ""
        if not (study and picture and set(names) <= set(node_names(picture.result))):
            return {"panel": render("unseen.html", names=names), "controls": controls, "plot": ""}
        if len(names) == 1:
            return {"panel": picture.panels.variable(*names), "controls": controls, "plot": ""}
        a, b = names
        lead, *_ = _leading_claims(picture.panels, a, b) or [Feature("link", a, b, "unknown")]
        plot = plot_of(study.datasets, lead.source, lead.target, min(lead.lags, default=0))
        return {
            "panel": picture.panels.pair(a, b),
            "controls": controls,
            "plot": render("plot.html", plot=plot),
        }


class Explain(Request):
    """A pair's panel again, with the tests and statements that force its sentence."""

    names: tuple[str, str]

    async def answer(self, analysis: Analysis) -> object:
        return await analysis.answer(self._panel)

    def _panel(self, run: Run) -> str:
        panels, reasons = Panels(run.result), list[str]()
        a, b = _meant(self.names, run.study.variables)
        for claim in _leading_claims(panels, a, b):
            with suppress(InputError):  # There may be too many to search.
                reasons += map(str, run.study.why(str(claim)).reasons or ())
        return panels.pair(a, b, [*dict.fromkeys(reasons)])


class Ask(Request):
    statement: str

    async def answer(self, analysis: Analysis) -> object:
        answer = await analysis.answer(lambda run: run.study.why(self.statement))
        headline, _, rest = str(answer).partition("\n")
        return render("answer.html", answer=answer, headline=headline, sections=[*_sections(rest)])


class Effect(Request):
    ends: tuple[str, str]

    async def answer(self, analysis: Analysis) -> object:
        effect = await analysis.answer(lambda run: run.study.effect(*self.ends))
        (title, sizes), sections = effects.headline(effect), [*_sections(joined(effects.details(effect)))]
        return render("effect.html", effect=effect, title=title, sizes=sizes, sections=sections)


class Export(Request):
    """The browser saves it, as it would any download."""

    format: Literal["html", "md"]
    effect: tuple[str, str] | None = None

    async def answer(self, analysis: Analysis) -> object:
        return await analysis.answer(self._content)

    def _content(self, run: Run) -> str:
        study, result = run.study, run.result
        reports = [study.effect(*self.effect)] if self.effect else []
        if self.format == "md":
            return markdown(result, reports)
        if result.complete and len(result.variables) <= VARIABLES_WITH_REASONS:
            result = study.discover(reasons=True)
        with drawing:
            return html_text(result, reports)


class Redraw(Request):
    async def answer(self, analysis: Analysis) -> object:
        await analysis.redraw()
        return None


AnyRequest = Edit | Point | Choose | Explain | Ask | Effect | Export | Redraw


class Section(NamedTuple):
    title: str
    lines: list[str]


def _controls(names: Sequence[str], study: Study, result: Result | None, text: Text) -> str:
    """A hidden cause in a result is only a label, so all that can be done with it is to declare it."""
    variables = study.variables
    for cause in result.hidden_causes if result else ():
        if [cause.name] == names:
            return render("hidden_controls.html", cause=cause, variables=variables)
    if not set(names) <= set(variables):
        return ""
    if len(names) == 2:
        return render("pair_controls.html", names=names)
    is_series, placed = any(data.past for data in study.datasets), tiers.tiers_in(text, variables)
    return render(
        "variable_controls.html",
        names=names,
        text=text,
        variables=variables,
        tiers=placed,
        is_series=is_series,
    )


def _meant(shown: Sequence[str], variables: Sequence[str]) -> list[str]:
    """The picture spells out the control characters in a name."""
    by_spelling = {printable(name): name for name in variables}
    return [by_spelling.get(name, name) for name in shown]


def _sections(report: str) -> Iterator[Section]:
    """A report's blocks, without the line breaks that were made for a terminal."""
    for block in filter(None, report.split("\n\n")):
        title, *lines = re.sub(r"\n {6}|\n(?! )", " ", block).split("\n")
        yield Section(title, [line.strip() for line in lines]) if lines else Section("", [title])


def _leading_claims(panels: Panels, a: str, b: str) -> list[Feature]:
    """Those that a pair's sentence rests on: the first that is present, and the denial that gives it a direction."""
    pairs = Pairs(panels.findings)
    causes = (pairs.present(*ends, "edge", "ancestor") for ends in ((a, b), (b, a)))
    if found := [each for each in (*causes, pairs.present(a, b, "confounder")) if each]:
        return found
    tie = pairs.present(a, b, "link", "adjacency")
    if tie and (ends := pairs.only_direction(a, b)):
        back = pairs.feature("edge" if tie.kind == "link" else "ancestor", *ends[::-1])
        return [replace(tie, source=ends[0], target=ends[1]), *filter(None, [back])]
    return [tie] if tie else [each for each in pairs.ties(a, b)[:1] if each.status == "absent"]
