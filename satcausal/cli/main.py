"""The entry point: runs a command and turns each way it can end into an exit code."""

from __future__ import annotations

import io
import sys
from argparse import Namespace
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

from satcausal.cli.arguments import build_parser
from satcausal.cli.commands import Commands
from satcausal.cli.terminal import Terminal
from satcausal.errors import BackendError, InputError, OutOfTime
from satcausal.report.exports.documents import contradiction_document, serialised
from satcausal.sat.relations.instance import Contradiction


class Exit(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    CONTRADICTION = 3
    TIMEOUT = 4
    INTERRUPT = 130
    CLOSED_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    terminal = Terminal()
    try:
        return _run(_parsed(argv, terminal), terminal)
    except BrokenPipeError:
        return Exit.CLOSED_PIPE
    except (InputError, BackendError) as error:
        terminal.say(error)
        return Exit.BAD_INPUT
    finally:
        terminal.clear()


def _parsed(argv: Sequence[str] | None, terminal: Terminal) -> Namespace:
    parser = build_parser()
    try:
        arguments, extra = parser.parse_known_args(argv)
    except SystemExit:
        terminal.show("")  # The help may be waiting to be written.
        raise
    # argparse takes only the first run of operands, but files may stand between flags.
    if extra and (not hasattr(arguments, "files") or any(word.startswith("-") for word in extra)):
        hint = """; for an intervention, use -k 'data "FILE" do {NAME}'""" if "--do" in extra else ""
        parser.error(f"unrecognized arguments: {' '.join(extra)}{hint}")
    if extra:
        arguments.files = [*arguments.files, *map(Path, extra)]
    return arguments


def _run(arguments: Namespace, terminal: Terminal) -> Exit:
    try:
        stopped = getattr(Commands(arguments, terminal), arguments.command)()
        return {None: Exit.DONE, "timeout": Exit.TIMEOUT, "interrupt": Exit.INTERRUPT}[stopped]
    except MemoryError:
        terminal.say("out of memory; make the problem smaller with --max-given or --columns")
        return Exit.BAD_INPUT
    except Contradiction as contradiction:
        terminal.say(contradiction)
        if getattr(arguments, "conflicts", None) == "fail":
            terminal.note(
                "Tests on samples err. Without --conflicts fail, they are weighed against each other."
            )
        if arguments.json:
            terminal.show(serialised(contradiction_document(contradiction)))
        return Exit.CONTRADICTION
    except (OutOfTime, KeyboardInterrupt) as stop:
        is_timeout = isinstance(stop, OutOfTime)
        terminal.say("time ran out before there was an answer" if is_timeout else "interrupted")
        if arguments.json:
            undecided = {"answer": "undecided"} if arguments.command in ("ask", "why") else {}
            terminal.show(serialised({"complete": False, **undecided}))
        return Exit.TIMEOUT if is_timeout else Exit.INTERRUPT
