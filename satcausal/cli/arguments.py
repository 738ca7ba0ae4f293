"""The commands and their flags."""

from __future__ import annotations

import argparse
from argparse import SUPPRESS
from collections.abc import Callable
from pathlib import Path
from typing import Any

from satcausal import __version__
from satcausal.options import DECLARED, STUDY_SECTIONS, flag_for

_COMMANDS = {
    "init": ("a first knowledge file for a table", "init data.csv -o study.kb"),
    "edit": (
        "a workbench in the browser: your knowledge beside the picture",
        "edit data.csv",
        "edit study.kb --no-browser --port 8000",
    ),
    "discover": (
        "the status of every edge, confounder and ancestral relation",
        "discover study.kb -o result.html",
        "discover cells.csv prior.kb --log --view pag",
        "discover --oracle graph.csv --backend clingo --json",
    ),
    "ask": ("whether a statement holds always, never or sometimes", 'ask "smoking ~> cancer" study.kb'),
    "why": ("a minimal set of tests and knowledge that force an answer", 'why "not tar -> smoking" study.kb'),
    "graphs": ("the graphs that fit", "graphs study.kb --limit 5"),
    "effect": (
        "the size of an effect, and what to adjust for, in your graph or in all that fit",
        "effect smoking cancer study.kb",
        'effect gym fitness members.csv -k "tiers {age} < {gym} < {fitness}"',
        "effect members.csv --graph mine.dagitty",
    ),
    "check": (
        "what was read and what is wrong with it, or whether your own graph fits",
        "check cells.csv prior.kb",
        "check cells.csv --graph mine.dagitty",
    ),
    "diff": (
        "the claims that an edit gained, lost and reversed, and by which lines",
        "diff old.kb new.kb",
        "diff old.kb new.kb data.csv",
        "diff old.json new.json",
    ),
    "audit": ("a verdict on each statement, and the claims that rest on it", "audit study.kb"),
    "suggest": (
        "which experiment to run next, or which question to answer",
        "suggest study.kb",
        'suggest study.kb --questions --goal "effect(smoking, cancer)"',
        'suggest study.kb --goal "tar -> cancer" --candidate tar --candidate smoking,gene',
    ),
    "show": ("a saved result as text or a picture, without solving again", "show result.json -o result.svg"),
    "simulate": (
        "a random model, a design and data",
        "simulate --variables 8 --seed 1 > model.kb",
        "simulate --variables 5 --experiments 3 --rows 2000 -o study",
    ),
    "plugins": ("the installed backends, constraints, tests and evidence", "plugins --plugin my_rules.py"),
}
_OPERANDS = {
    "ask": "STATEMENT FILE... ",
    "why": "STATEMENT FILE... ",
    "effect": "CAUSE OUTCOME FILE... ",
    "init": "TABLE... ",
    "diff": "OLD NEW [FILE...] ",
    "show": "RESULT.json ",
    "simulate": "",
    "plugins": "",
}
_ANY_FORMAT = (
    "html, svg, png, pdf, dot, gml, csv, json, md, tex, txt (Tetrad), dagitty, lav (lavaan), npy (tigramite)"
)
_FORMATS = {
    "discover": _ANY_FORMAT,
    "show": _ANY_FORMAT,
    "effect": "json, html, svg, png, pdf, md, tex",
    "check": "json, or with --graph html, svg, png, pdf",
}
_EXIT_CODES = "exit codes: 0 done, 2 bad input, 3 contradiction, 4 time ran out, 130 interrupted"


def build_parser() -> argparse.ArgumentParser:
    style: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}
    parser = argparse.ArgumentParser(
        prog="satcausal",
        description="Exact causal discovery, with feedback loops, hidden confounders and overlapping experiments.",
        epilog=_examples(["discover data.csv", "discover --help"]),
        **style,
    )
    parser.add_argument("--version", action="version", version=f"satcausal {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, (summary, *examples) in _COMMANDS.items():
        usage = f"satcausal {name} {_OPERANDS.get(name, 'FILE... ')}[options]"
        command = subparsers.add_parser(
            name,
            help=summary,
            description=f"Gives {summary}.",
            usage=usage,
            prog=f"satcausal {name}",
            epilog=_examples(examples),
            **style,
        )
        _add_own_flags(name, command.add_argument)
        if name not in ("show", "simulate", "plugins"):
            text = "a knowledge file, a data or relations table, or a Tetrad knowledge or covariance file"
            command.add_argument("files", nargs="*", type=Path, default=[], metavar="FILE", help=text)
            for section in STUDY_SECTIONS:
                _add_options(section, command.add_argument_group(section).add_argument)
        if name not in ("show", "simulate"):
            _add_options("plugins", command.add_argument)
        if name not in ("init", "edit", "simulate", "plugins"):
            text = f"also write a file, by its extension: {_FORMATS.get(name, 'json')}"
            command.add_argument(
                "-o", "--output", action="append", type=Path, default=[], metavar="FILE", help=text
            )
        command.add_argument("--json", action="store_true", help="print JSON instead of text")
    return parser


def _examples(examples: list[str]) -> str:
    return "examples:\n" + "".join(f"  satcausal {example}\n" for example in examples) + f"\n{_EXIT_CODES}"


def _add_own_flags(name: str, flag: Callable[..., object]) -> None:
    if name in ("discover", "show"):
        flag("--all", action="store_true", help="list every finding and every unknown")
    if name in ("diff", "audit"):
        flag("--all", action="store_true", help="list every claim")
    if name in ("ask", "why"):
        flag("statement", metavar="STATEMENT", help="any claim of the knowledge language")
    elif name == "init":
        flag(
            "-o",
            "--output",
            dest="starter",
            type=Path,
            metavar="FILE",
            help="write it here, if no such file exists",
        )
    elif name == "edit":
        flag(
            "-o", "--output", dest="starter", type=Path, metavar="FILE", help="the knowledge file for a table"
        )
        flag("--port", type=int, metavar="N", help="listen here (default: a free port)")
        flag("--no-browser", dest="browser", action="store_false", help="only print the address")
        _add_options("discover", flag)
    elif name == "diff":
        flag("old", type=Path, metavar="OLD", help="a knowledge file, a table or a saved result")
        flag("new", type=Path, metavar="NEW", help="another. Any further files go with both")
    elif name == "discover":
        _add_options("discover", flag)
        flag(
            "--reasons",
            action=argparse.BooleanOptionalAction,
            default=SUPPRESS,
            help="find the reasons for each settled feature (default: for HTML, up to 12 variables)",
        )
    elif name == "effect":
        flag("cause", nargs="?", metavar="CAUSE", help="the variable that would be set")
        flag("outcome", nargs="?", metavar="OUTCOME", help="the variable that would respond")
        flag(
            "--graph",
            type=Path,
            metavar="GRAPH",
            help="take this graph as true; its exposure and outcome marks can stand for CAUSE and OUTCOME",
        )
    elif name == "check":
        flag("--graph", type=Path, metavar="GRAPH", help="test the independences that it implies")
        flag(
            "--level",
            type=float,
            default=SUPPRESS,
            metavar="P",
            help="the chance of rejecting a true graph (default 0.05)",
        )
    elif name == "graphs":
        flag("--limit", type=int, default=10, metavar="N", help="list at most this many (default 10)")
    elif name == "suggest":
        flag("--questions", action="store_true", help="rank questions for an expert, and not experiments")
        flag(
            "--limit",
            type=int,
            default=SUPPRESS,
            metavar="N",
            help="list at most this many questions (default 5)",
        )
        flag(
            "--goal", metavar="STATEMENT", help="rank by what settles this; for questions, also effect(a, b)"
        )
        flag(
            "--candidate",
            dest="candidates",
            action="append",
            metavar="TEXT",
            help="variables to set (a,b), an experiment statement, or a .kb file of them",
        )
        flag("--samples", type=int, metavar="N", help="how many fitting graphs to try as the truth")
    elif name == "show":
        flag("result", type=Path, metavar="RESULT.json")
    elif name == "simulate":
        flag("-n", "--variables", type=int, metavar="N", help="default 6")
        flag("--edge-probability", type=float, metavar="P", help="default 0.2")
        flag("--confounder-probability", type=float, metavar="P", help="default: the edge probability")
        flag("--experiments", type=int, metavar="N", help="default 10; 0 observes everything once")
        flag("--acyclic", action="store_true", help="no feedback loops")
        flag("--sufficient", action="store_true", help="no hidden common causes")
        flag("--seed", type=int, metavar="N", help="default 0")
        flag("--rows", type=int, metavar="N", help="rows for each experiment (default 1000)")
        flag(
            "-o",
            "--output",
            dest="folder",
            type=Path,
            metavar="FOLDER",
            help="write truth.kb, study.kb and the data here",
        )


def _add_options(section: str, flag: Callable[..., object]) -> None:
    for name, option in DECLARED.items():
        if option.section == section:
            placeholder = {"metavar": option.metavar} if option.metavar else {}
            flags, text = option.flags or [flag_for(name)], option.help.format(option.default)
            flag(*flags, dest=name, default=SUPPRESS, help=text, **placeholder, **option.kind.parsing)
