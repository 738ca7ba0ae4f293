"""The manual's examples run, its links lead somewhere, and it leaves nothing public out."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from support import ROOT

import satcausal
from satcausal import hooks
from satcausal.registry import Registry

USER_PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
METHOD_PAGES = sorted(ROOT.glob("docs/method/*.md"))
BLOCK = re.compile(r"(?:<!-- (file|same as): (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
MANUAL = "\n".join(page.read_text() for page in USER_PAGES)


def run_console(block, cli):
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n|\n)*)", block, re.MULTILINE):
        program, *arguments = shlex.split(command)
        if program == "python":
            output = subprocess.run(
                [sys.executable, *arguments], capture_output=True, text=True, check=True
            ).stdout
        else:
            run = cli(*arguments)
            assert run.code == (3 if expected.startswith("contradiction") else 0), run.err
            output = run.out or run.err
        assert doctest.OutputChecker().check_output(expected, output, doctest.ELLIPSIS), output


@pytest.mark.parametrize(
    "page", USER_PAGES + METHOD_PAGES, ids=lambda page: page.relative_to(ROOT).as_posix()
)
def test_examples_and_links(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples/thyroid", tmp_path / "thyroid"))
    for instruction, name, language, block in BLOCK.findall(page.read_text()):
        if instruction == "same as":
            assert Path(name).read_text() == block
        elif instruction:
            Path(name).write_text(block)
        if language == "kb":
            assert satcausal.discover(block).complete
        elif language == "python":
            exec(block, {"__name__": "example"})
        elif language == "console":
            run_console(block, cli)
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.MULTILINE
            )
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_everything_public_is_documented(cli):
    flags = {
        flag
        for command in ("discover", "graphs", "suggest")
        for flag in re.findall(r"--[a-z-]+", cli(command, "--help").out)
    }
    offered = [
        name
        for offers in Registry().offers.values()
        for name, offer in offers.items()
        if offer.plugin.startswith("satcausal.")
    ]
    names = [
        *flags,
        *offered,
        *satcausal.__all__,
        *(name for name in vars(hooks) if name.startswith("satcausal_")),
    ]
    assert [name for name in names if name not in MANUAL] == []


@pytest.mark.parametrize(
    "module",
    [
        "satcausal.graphs.graph",
        "satcausal.graphs.connection",
        "satcausal.sat.relations.known",
        "satcausal.study",
    ],
)
def test_docstring_examples(module):
    failed, attempted = doctest.testmod(import_module(module))
    assert attempted > failed == 0
