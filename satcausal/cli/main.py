"""The entry point: runs a command and turns each way it can end into an exit code."""

from __future__ import annotations

import io
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path

from satcausal.cli import commands
from satcausal.cli.arguments import build_parser
from satcausal.cli.terminal import Terminal
from satcausal.model.errors import BackendError, InputError, OutOfTime
from satcausal.relations.instance import Contradiction
from satcausal.writers.exports.documents import contradiction_document, serialised


class Exit(IntEnum):
    DONE = 0
    BAD_INPUT = 2
    CONTRADICTION = 3
    TIMEOUT = 4
    INTERRUPT = 130
    CLOSED_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    arguments, extra = parser.parse_known_args(argv)
    # argparse takes only the first run of operands, but files may stand between flags.
    if extra and (not hasattr(arguments, "files") or any(word.startswith("-") for word in extra)):
        hint = """; for an intervention, use -k 'data "FILE" do {NAME}'""" if "--do" in extra else ""
        parser.error(f"unrecognized arguments: {' '.join(extra)}{hint}")
    if extra:
        arguments.files = [*arguments.files, *map(Path, extra)]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    terminal = Terminal()
    try:
        code = _run(arguments, terminal)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(
            os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno()
        )  # Or Python complains again as it exits.
        return Exit.CLOSED_PIPE
    finally:
        terminal.clear()
    return code


def _run(arguments: Namespace, terminal: Terminal) -> Exit:
    try:
        stopped = getattr(commands, arguments.command)(arguments, terminal)
        return {None: Exit.DONE, "timeout": Exit.TIMEOUT, "interrupt": Exit.INTERRUPT}[stopped]
    except (InputError, BackendError) as error:
        terminal.say(error)
        return Exit.BAD_INPUT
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
            print(serialised(contradiction_document(contradiction)), end="")
        return Exit.CONTRADICTION
    except (OutOfTime, KeyboardInterrupt) as stop:
        is_timeout = isinstance(stop, OutOfTime)
        terminal.say("time ran out before there was an answer" if is_timeout else "interrupted")
        if arguments.json:
            undecided = {"answer": "undecided"} if arguments.command in ("ask", "why") else {}
            print(serialised({"complete": False, **undecided}), end="")
        return Exit.TIMEOUT if is_timeout else Exit.INTERRUPT
