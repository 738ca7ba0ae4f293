"""Answers on standard output; messages and progress on standard error."""

from __future__ import annotations

import os
import sys
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from satcausal.errors import InputError, abridged, printable

_QUIET_SECONDS = 0.7
"""Work shorter than this shows no bar."""


class Terminal:
    def __init__(self) -> None:
        self._started, self._is_interactive = time.monotonic(), sys.stderr.isatty()
        stage = TextColumn("{task.description}", markup=False)
        columns = stage, BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
        self._bar = Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
        )
        self._task = self._bar.add_task("")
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
            if self._bar.tasks[0].description != stage:
                self._bar.remove_task(self._task)
                self._task = self._bar.add_task(stage, total=None)
            self._bar.update(self._task, completed=done, total=total or None)
            self._bar.start()

    def clear(self) -> None:
        self._bar.live.stop()
