"""The commands."""

from __future__ import annotations

import logging
import os
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import TYPE_CHECKING, Any

from satcausal.cli import simulated
from satcausal.cli.terminal import Terminal
from satcausal.errors import InputError, OutOfTime, printable
from satcausal.findings.checks import GraphCheck
from satcausal.findings.effects import Effect
from satcausal.findings.grounds import other_notes
from satcausal.findings.schema import Document, document_of, findings_document
from satcausal.io.files import open_file
from satcausal.names import quoted
from satcausal.options import DECLARED, Options
from satcausal.registry import Registry
from satcausal.report.exports import documents
from satcausal.report.output import FORMATS, VARIABLES_WITH_REASONS, Output
from satcausal.report.text.findings import check_report, report
from satcausal.result import Graphs, Interrupted, Result
from satcausal.runtime.clock import Clock, running
from satcausal.runtime.graphviz import require_graphviz
from satcausal.study import Study, init

if TYPE_CHECKING:
    from satcausal.report.content.caveats import Export

_WITH_PICTURE = (".json", ".html", ".svg", ".png", ".pdf")
_FOR_PAPERS = (".md", ".tex")
_WORKBENCH_NEEDS = ("nicegui", "starlette", "uvicorn", "websockets")


class Commands:
    """A method for each. It returns why it stopped early, if it did."""

    def __init__(self, arguments: Namespace, terminal: Terminal) -> None:
        self._arguments, self._terminal, self._outputs = arguments, terminal, list[Output]()

    def discover(self) -> str | None:
        with self._opened(FORMATS) as study:
            has_page = any(output.format == ".html" for output in self._outputs)
            reasons = getattr(
                self._arguments, "reasons", has_page and len(study.variables) <= VARIABLES_WITH_REASONS
            )
            result: Result = _even_if_interrupted(lambda: study.discover(reasons=reasons))
        self._deliver(result)
        return result.stopped

    def init(self) -> None:
        arguments = self._arguments
        started = init(*arguments.files, output=arguments.starter, **self._options())
        done = f"Wrote {arguments.starter}. Say there what you know, and run: satcausal discover {arguments.starter}"
        self._emit(document_of(started), printable(done) if arguments.starter else started.text.rstrip())

    def edit(self) -> None:
        if not all(map(find_spec, _WORKBENCH_NEEDS)):
            raise InputError(
                "edit needs satcausal's `workbench` extra", hint='in a clone, run: pip install ".[workbench]"'
            )
        require_graphviz("edit")
        import webbrowser

        from satcausal.cli.catalogue import entries_of  # These bring lark and the server.
        from satcausal.workbench.server import Workbench
        from satcausal.workbench.starting import opened

        arguments, keywords = self._arguments, self._options()
        words = entries_of(Registry(Options.from_keywords(keywords).plugins), "constraint")
        document, others = opened(arguments.files, arguments.starter, keywords)
        workbench = Workbench(document, others, keywords, words, arguments.port)
        self._terminal.say(printable(f"Editing {document.path}, which is saved as you go. Ctrl-C stops."))
        self._emit({"address": workbench.address}, workbench.address)
        if arguments.browser:  # A browser in the terminal would not return.
            Thread(target=webbrowser.open, args=[workbench.address], daemon=True).start()
        logging.getLogger("satcausal").setLevel(logging.ERROR)  # On long runs, it would advise Ctrl-C.
        workbench.run()

    def diff(self) -> None:
        arguments = self._arguments
        paths = arguments.old, arguments.new
        self._check_outputs((".json",), paths)
        old, new = sides = [self._side(path) for path in paths]
        self._check_outputs((".json",), [path for side in sides for path in side.sources])
        if isinstance(old, Study) and isinstance(new, Study):
            found = old.diff(new)
        else:
            earlier, later = (each if isinstance(each, Result) else each.discover() for each in sides)
            found = earlier.diff(later)
        self._emit(found.document(), found.to_text(full=arguments.all))

    def audit(self) -> None:
        with self._opened() as study:
            found = study.audit()
        self._emit(document_of(found), found.to_text(full=self._arguments.all))

    def show(self) -> None:
        result = Result.load(self._arguments.result)
        self._check_outputs(FORMATS, result.sources)
        self._deliver(result)

    def ask(self) -> str | None:
        statement = self._arguments.statement
        if os.path.isfile(statement):  # noqa: PTH113 (Path.is_file fails on long text)
            raise InputError(f"{statement} is a file", hint="the statement comes first, then the files")
        with self._opened() as study:
            answer = study.why(statement) if self._arguments.command == "why" else study.ask(statement)
        self._emit(documents.answer_document(answer), str(answer))
        return answer.stopped

    why = ask

    def graphs(self) -> str | None:
        with self._opened() as study:
            found: Graphs = _even_if_interrupted(lambda: study.graphs(self._arguments.limit))
        self._emit(documents.graphs_document(found), str(found))
        return found.stopped

    def suggest(self) -> None:
        arguments = self._arguments
        if arguments.questions:
            if arguments.candidates or arguments.samples is not None:
                raise InputError(
                    "--candidate and --samples are for experiments", hint="leave out --questions"
                )
            with self._opened() as study:
                asked = study.questions(getattr(arguments, "limit", 5), arguments.goal)
            self._emit({"questions": asked}, str(asked))
            return
        if "limit" in arguments:
            raise InputError("--limit is for questions", hint="add --questions")
        with self._opened() as study:
            ranked = study.suggest(arguments.candidates, goal=arguments.goal, samples=arguments.samples)
        self._emit({"suggestions": ranked}, str(ranked))

    def effect(self) -> str | None:
        arguments = self._arguments
        # Flags may stand between the operands, and a graph's marks may stand for the first two.
        words = [*filter(None, (arguments.cause, arguments.outcome)), *map(str, arguments.files)]
        files = [word for word in words[:2] if "." in word and os.path.isfile(word)]  # noqa: PTH113 (it takes long text)
        count = 0 if arguments.graph and files == words[:2] else 2
        if count and (files or len(words) < 2):
            problem = f"{files[0]} is a file" if files else "an effect needs a cause and an outcome"
            raise InputError(problem, hint="the cause and the outcome come first, then the files")
        arguments.files = list(map(Path, words[count:]))
        if arguments.graph and not arguments.files and "knowledge" not in arguments:
            arguments.oracle = arguments.graph
        clock = Clock.start(getattr(arguments, "timeout", None))
        with self._opened((*_WITH_PICTURE, *_FOR_PAPERS)) as study:
            found = study.effect(*words[:count], graph=arguments.graph)
            # An effect that knowledge settles needs no data model. Its notes matter, but less than the answer.
            with suppress(OutOfTime, KeyboardInterrupt), running(clock):
                self._terminal.note(*study.notes)

        self._emit(documents.effect_document(found), str(found), partial(self._drawing, found, study))
        return found.stopped

    def check(self) -> None:
        level = {"level": self._arguments.level} if "level" in self._arguments else {}
        if self._arguments.graph is not None:
            with self._opened(_WITH_PICTURE) as study:
                found = study.check_graph(self._arguments.graph, **level)
            self._emit(
                documents.graph_check_document(found), str(found), partial(self._drawing, found, study)
            )
            return
        if level:
            raise InputError("--level is for the check of a graph", hint="give one with --graph")
        with self._opened() as study:
            read = study.check()
        self._terminal.note(*read.notes)
        empty = ("features", "links", "adjacencies", "pair_tests")
        self._emit(
            {key: each for key, each in findings_document(read).items() if key not in empty},
            check_report(read),
        )

    def simulate(self) -> None:
        simulated.run(self._arguments, self._terminal)

    def plugins(self) -> None:
        from satcausal.cli import catalogue  # It brings lark.

        catalogue.run(self._arguments, self._terminal)

    @contextmanager
    def _opened(self, formats: Collection[str] = (".json",)) -> Iterator[Study]:
        """Notes are printed first, but under a timeout those on the data model come last."""
        arguments, terminal = self._arguments, self._terminal
        self._check_outputs(formats, ())  # A bad path should not wait for a large file to be read.
        study = Study(*arguments.files, **self._options())
        terminal.note(*(study.notes_so_far if "timeout" in arguments else study.notes))
        try:
            self._check_outputs(formats, [*study.sources, *filter(None, [getattr(arguments, "graph", None)])])
            yield study
        finally:
            terminal.note(*study.notes_so_far)

    def _options(self) -> dict[str, Any]:
        given = {name: getattr(self._arguments, name) for name in DECLARED if name in self._arguments}
        return given | {"progress": self._terminal.progress}

    def _side(self, path: Path) -> Study | Result:
        """One of the two that `diff` compares."""
        if open_file(path, getattr(self._arguments, "encoding", None)).kind == "result":
            return Result.load(path)
        study = Study(path, *self._arguments.files, **self._options())
        self._terminal.note(*study.notes_so_far)
        return study

    def _check_outputs(self, formats: Collection[str], inputs: Collection[Path]) -> None:
        self._outputs = [Output(path, inputs, formats) for path in self._arguments.output]

    def _drawing(
        self, report: Effect | GraphCheck, study: Study, extension: str
    ) -> Export[str] | Export[bytes]:
        from satcausal.report.content.caveats import Export  # These bring networkx and numpy.
        from satcausal.report.exports.images import image
        from satcausal.report.exports.papers import effect_file
        from satcausal.report.html.page import html_text, report_page
        from satcausal.report.pictures.reports import scene_for

        if isinstance(report, Effect) and extension in _FOR_PAPERS:
            return effect_file(report, extension)
        basis = study.drawn(self._arguments.graph) if self._arguments.graph else None
        if extension != ".html":
            return image(scene_for(report, basis or study.discover()), extension)
        if basis or "timeout" in self._arguments:  # A discovery would take the time over again.
            return Export(report_page(report, basis))
        return Export(html_text(study.discover(), [report]))

    def _emit(
        self, document: Document, text: str, draw: Callable[[str], Export[str] | Export[bytes]] | None = None
    ) -> None:
        self._terminal.clear()
        serialised = documents.serialised(document)
        try:
            for output in self._outputs:
                content, caveats = (
                    draw(output.format) if draw and output.format != ".json" else (serialised, ())
                )
                output.write(content)
                self._terminal.note(*(f"{output.path} {caveat}" for caveat in caveats))
        finally:
            self._terminal.show(serialised if self._arguments.json else f"{text}\n")

    def _deliver(self, result: Result) -> None:
        arguments, terminal = self._arguments, self._terminal
        terminal.clear()
        try:
            for output in self._outputs:
                terminal.note(*output.write_findings(result))
                if output.format == ".npy" and result.series:  # The file has no room for names.
                    order = ", ".join(map(quoted, result.series))
                    terminal.note(f"{output.path} has the series in this order: {order}.")
        finally:  # Files come first, in case the pipe is closed; and the result is printed even if one fails.
            detail = {"full": arguments.all, "with_reasons": getattr(arguments, "reasons", False)}
            terminal.show(result.to_json() if arguments.json else f"{report(result, **detail)}\n")
            terminal.note(*(result.notes if arguments.json else other_notes(result.notes, result.disputed)))


def _even_if_interrupted(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except Interrupted as interruption:
        return interruption.partial
