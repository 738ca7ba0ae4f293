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
        self._started = time.monotonic()
        self._is_interactive = sys.stderr.isatty()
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
        if not self._is_interactive or time.monotonic() - self._started < _QUIET_SECONDS:
            return
        bar = self._bar or self._start_bar()
        if not bar.tasks or bar.tasks[0].description != stage:
            for task in bar.task_ids:
                bar.remove_task(task)
            bar.add_task(stage, total=total or None)
        bar.update(bar.task_ids[0], completed=done, total=total or None)

    def clear(self) -> None:
        bar, self._bar = self._bar, None
        if bar is not None:
            bar.stop()

    def _start_bar(self) -> Progress:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
        )
        self._bar = Progress(
            *columns,
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=5,
        )
        self._bar.start()
        return self._bar
