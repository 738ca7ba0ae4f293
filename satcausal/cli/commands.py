"""A function for each command. It returns why it stopped early, if it did."""

from __future__ import annotations

import os
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from satcausal.cli.terminal import Terminal
from satcausal.errors import InputError, OutOfTime
from satcausal.findings.answers import Answer, Graphs
from satcausal.names import quoted
from satcausal.options import DECLARED
from satcausal.report.exports import documents
from satcausal.report.output import FORMATS, Output
from satcausal.report.text import answers
from satcausal.report.text import findings as text
from satcausal.result import Interrupted, Result
from satcausal.runtime.clock import Clock, running
from satcausal.study import Study

_REPORT_FORMATS = (".json", ".html")
_VARIABLES_WITH_REASONS = 12
"""Past this, reasons for every feature take much longer than the answer, and a page has them only on request."""


def discover(arguments: Namespace, terminal: Terminal) -> str | None:
    with _opened(arguments, terminal, FORMATS) as (study, outputs):
        for_page = (
            any(output.format == ".html" for output in outputs)
            and len(study.variables) <= _VARIABLES_WITH_REASONS
        )
        result: Result = _even_if_interrupted(
            lambda: study.discover(reasons=getattr(arguments, "reasons", for_page))
        )
    _deliver(result, arguments, outputs, terminal)
    return result.stopped


def show(arguments: Namespace, terminal: Terminal) -> None:
    result = Result.load(arguments.result)
    _deliver(result, arguments, [Output(path, result.sources) for path in arguments.output], terminal)


def ask(arguments: Namespace, terminal: Terminal) -> str | None:
    return _answer(Study.ask, arguments, terminal)


def why(arguments: Namespace, terminal: Terminal) -> None:
    _answer(Study.why, arguments, terminal)


def graphs(arguments: Namespace, terminal: Terminal) -> str | None:
    with _opened(arguments, terminal) as (study, outputs):
        found: Graphs = _even_if_interrupted(lambda: study.graphs(arguments.limit))
    _emit(documents.graphs_document(found), answers.graphs_report(found), arguments, outputs, terminal)
    return found.stopped


def suggest(arguments: Namespace, terminal: Terminal) -> None:
    with _opened(arguments, terminal) as (study, outputs):
        ranked = study.suggest(arguments.candidates, goal=arguments.goal, samples=arguments.samples)
    _emit(
        documents.suggestions_document(ranked),
        answers.suggestions_report(ranked, arguments.goal),
        arguments,
        outputs,
        terminal,
    )


def effect(arguments: Namespace, terminal: Terminal) -> str | None:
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
    with _opened(arguments, terminal, _REPORT_FORMATS) as (study, outputs):
        outputs = [Output(output.path, [arguments.graph] if arguments.graph else []) for output in outputs]
        found = study.effect(*words[:count], graph=arguments.graph)
        # An effect that knowledge settles needs no data model. Its notes matter, but less than the answer.
        with suppress(OutOfTime, KeyboardInterrupt), running(clock):
            terminal.note(*study.notes)

    def write_page(output: Output) -> None:
        from satcausal.report.html.page import report_page

        if arguments.graph or "timeout" in arguments:  # A discovery would take the time over again.
            output.write(report_page(found))
        else:
            output.write_findings(study.discover(), [found])

    _emit(documents.effect_document(found), str(found), arguments, outputs, terminal, write_page)
    return found.stopped


def check(arguments: Namespace, terminal: Terminal) -> None:
    if arguments.graph is not None:
        _check_graph(arguments, terminal)
        return
    if "level" in arguments:
        raise InputError("--level is for the check of a graph", hint="give one with --graph")
    with _opened(arguments, terminal) as (study, outputs):
        read = study.check()
    terminal.note(*read.notes)
    document = {
        key: value
        for key, value in documents.findings_document(read).items()
        if key not in ("features", "links", "adjacencies", "pair_tests")
    }
    _emit(document, text.check_report(read), arguments, outputs, terminal)


def simulate(arguments: Namespace, terminal: Terminal) -> None:
    from satcausal.cli.simulated import run

    run(arguments, terminal)


def plugins(arguments: Namespace, terminal: Terminal) -> None:
    from satcausal.cli.catalogue import run

    run(arguments, terminal)


def _check_graph(arguments: Namespace, terminal: Terminal) -> None:
    level = {"level": arguments.level} if "level" in arguments else {}
    with _opened(arguments, terminal, _REPORT_FORMATS) as (study, outputs):
        outputs = [Output(output.path, [arguments.graph]) for output in outputs]
        found = study.check_graph(arguments.graph, **level)

    def write_page(output: Output) -> None:
        from satcausal.report.html.page import report_page

        output.write(report_page(found))

    _emit(documents.graph_check_document(found), str(found), arguments, outputs, terminal, write_page)


@contextmanager
def _opened(
    arguments: Namespace, terminal: Terminal, formats: Collection[str] = (".json",)
) -> Iterator[tuple[Study, list[Output]]]:
    """The study and its outputs. Notes are printed first, but under a timeout those on the data model come last."""
    options = {name: getattr(arguments, name) for name in DECLARED if name in arguments}
    for path in arguments.output:
        Output(path, formats=formats)  # A bad path should not wait for a large file to be read.
    study = Study(*arguments.files, progress=terminal.progress, **options)
    notes = study.notes_so_far if "timeout" in arguments else study.notes
    terminal.note(*notes)
    try:
        yield study, [Output(path, study.sources, formats) for path in arguments.output]
    finally:
        terminal.note(*study.notes_so_far)


def _even_if_interrupted(work: Callable[[], Any]) -> Any:
    try:
        return work()
    except Interrupted as interruption:
        return interruption.partial


def _answer(method: Callable[[Study, str], Answer], arguments: Namespace, terminal: Terminal) -> str | None:
    if os.path.isfile(arguments.statement):  # noqa: PTH113 (Path.is_file fails on long text)
        raise InputError(f"{arguments.statement} is a file", hint="the statement comes first, then the files")
    with _opened(arguments, terminal) as (study, outputs):
        answer = method(study, arguments.statement)
    _emit(documents.answer_document(answer), answers.answer_report(answer), arguments, outputs, terminal)
    return answer.stopped


def _emit(
    document: documents.Document,
    report: str,
    arguments: Namespace,
    outputs: Sequence[Output],
    terminal: Terminal,
    write_page: Callable[[Output], None] | None = None,
) -> None:
    terminal.clear()
    serialised = documents.serialised(document)
    try:
        for output in outputs:
            if write_page and output.format == ".html":
                write_page(output)
            else:
                output.write(serialised)
    finally:
        terminal.show(serialised if arguments.json else f"{report}\n")


def _deliver(result: Result, arguments: Namespace, outputs: Sequence[Output], terminal: Terminal) -> None:
    terminal.clear()
    terminal.note(*result.notes)
    try:
        for output in outputs:
            terminal.note(*output.write_findings(result))
            if output.format == ".npy" and result.series:  # The file has no room for names.
                terminal.note(
                    f"{output.path} has the series in this order: {', '.join(map(quoted, result.series))}."
                )
    finally:  # Files come first, in case the pipe is closed; and the result is printed even if one fails.
        if arguments.json:
            terminal.show(result.to_json())
        else:
            report = text.report(
                result, full=arguments.all, with_reasons=getattr(arguments, "reasons", False)
            )
            terminal.show(f"{report}\n")
