"""`satcausal simulate`."""

from __future__ import annotations

from argparse import Namespace
from inspect import signature
from pathlib import Path
from typing import Any

from satcausal.cli.terminal import Terminal
from satcausal.errors import InputError
from satcausal.findings.schema import encoded
from satcausal.names import braced
from satcausal.report.exports.documents import serialised
from satcausal.report.output import Output
from satcausal.simulation import Simulation, simulate

_DEFAULT_ROWS = 1000


def run(arguments: Namespace, terminal: Terminal) -> None:
    options = {name: getattr(arguments, name) for name in signature(simulate).parameters}
    simulation = simulate(**{name: value for name, value in options.items() if value is not None})
    graph, folder = simulation.graph, arguments.folder
    if folder is not None:
        _write(_files(simulation, _DEFAULT_ROWS if arguments.rows is None else arguments.rows), folder)
        terminal.say(f"Next: satcausal discover {folder / 'study.kb'}")
        terminal.say(f"Or, with error-free tests: satcausal discover --oracle {folder / 'truth.kb'}")
    elif arguments.rows is not None:
        raise InputError("--rows makes data files", hint="name a folder for them with -o")
    if arguments.json:
        design = [{"measured": measured, "do": do} for measured, do in simulation.experiments]
        terminal.show(serialised({"variables": graph.variables, **encoded(graph), "experiments": design}))
    elif folder is None:
        terminal.show(simulation.truth)


def _files(simulation: Simulation, rows: int) -> dict[str, str]:
    files, lines = {"truth.kb": simulation.truth}, [f"variables {braced(simulation.graph.variables)}"]
    for data in simulation.data(rows):
        frame: Any = data.table
        if len(frame.columns) > 1:
            files[f"{data.name}.csv"] = frame.to_csv(index=False, float_format="%.5g", lineterminator="\n")
            lines.append(f'data "{data.name}.csv"' + f" do {braced(data.do)}" * bool(data.do))
    return files | {"study.kb": "\n".join([*lines, ""])}


def _write(files: dict[str, str], folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made ({error.strerror})") from None
    if taken := [name for name in files if (folder / name).exists()]:
        raise InputError(
            f"{folder / taken[0]} exists, and will not be written over", hint="choose another folder"
        )
    for name, content in files.items():
        Output(folder / name, formats=(".kb", ".csv")).write(content)
