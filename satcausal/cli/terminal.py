"""Answers on standard output; messages and progress on standard error."""

from __future__ import annotations

import os
import sys
import time
from typing import TYPE_CHECKING

from satcausal.errors import InputError, abridged, printable

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.7
"""Work shorter than this shows no bar."""


class Terminal:
    def __init__(self) -> None:
        self._started, self._is_interactive = time.monotonic(), sys.stderr.isatty()
        self._bar: Progress | None = None
        self._said: set[str] = set()

    def show(self, text: str) -> None:
        self.clear()
        try:
            print(text, end="", flush=True)
        except OSError as error:
            # Without this, Python fails again when it flushes at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                raise
            raise InputError(f"standard output cannot be written ({error.strerror})") from None

    def note(self, *notes: str) -> None:
        for note in map(abridged, notes):
            if note not in self._said:
                self._said.add(note)
                self.say(f"note: {printable(note)}")

    def say(self, message: object) -> None:
        self.clear()
        print(message, file=sys.stderr)

    def progress(self, stage: str, done: int, total: int) -> None:
        if self._is_interactive and time.monotonic() - self._started >= _QUIET_SECONDS:
            bar = self._bar = self._bar or _new_bar(stage)
            if bar.tasks[0].description != stage:
                bar.remove_task(bar.task_ids[0])
                bar.add_task(stage, total=None)
            bar.update(bar.task_ids[0], completed=done, total=total or None)
            bar.start()

    def clear(self) -> None:
        if self._bar:
            self._bar.live.stop()


def _new_bar(stage: str) -> Progress:
    from rich.console import Console  # Short runs start sooner without it.
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    label, console = TextColumn("{task.description}", markup=False), Console(stderr=True)
    columns = label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=5)
    bar.add_task(stage, total=None)
    return bar
