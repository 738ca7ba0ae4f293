"""Follows the text: checks it, previews it, runs it and audits it. A new text cancels the work on the one before."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event, Lock
from typing import Any, Literal, TypeVar

from satcausal.errors import InputError, OutOfTime
from satcausal.names import quoted
from satcausal.report.content.phrases import stopped_notice
from satcausal.result import Result
from satcausal.runtime.clock import Cancelled
from satcausal.sat.relations.instance import Contradiction
from satcausal.study import Study
from satcausal.workbench import marks
from satcausal.workbench.board import Board
from satcausal.workbench.document import Document
from satcausal.workbench.picture import Picture
from satcausal.workbench.rendering import render
from satcausal.workbench.statements import Text, key_of
from satcausal.workbench.studies import Studies
from satcausal.workbench.threads import in_thread
from satcausal.workbench.tiers import tiers_in

Status = Literal["working", "provisional", "final", "incomplete", "error", "conflict", "failed"]
_Outcome = TypeVar("_Outcome")
_RUNS_KEPT, _QUESTIONS = 6, 8
_PATIENCE_SECONDS = 2


@dataclass(eq=False)
class Run:
    """The last few are kept, so that undo and redo are answered at once."""

    key: object
    study: Study
    result: Result
    questions: str | None = None
    audit: list[marks.Mark] | None = None


class Analysis:
    """It runs in the server's loop. What takes time runs in threads, which change nothing here."""

    def __init__(self, document: Document, others: Sequence[Path], keywords: Mapping[str, Any]) -> None:
        self.document, self.board = document, Board()
        self.text = Text("")
        self.study: Study | None = None
        """The latest that could be opened."""
        self.picture: Picture | None = None
        self._studies = Studies(others, {**keywords, "progress": self._report})
        self._loop = asyncio.get_running_loop()
        self._typed, self._key = "", object()
        self._work: asyncio.Task[None] | None = None
        self._final: asyncio.Future[Run] = self._loop.create_future()
        self._runs = deque[Run](maxlen=_RUNS_KEPT)
        self._shown: Result | None = None
        """The last result that a run ended with."""
        self._baseline: Result | None = None
        """The one that it was compared with, for what was gained and lost."""
        self._opening, self._solving = Lock(), Lock()
        """Studies of the same data may share a solver, so only one is asked at a time."""
        self._auditing: asyncio.Task[list[marks.Mark]] | None = None
        self._asking: set[asyncio.Task[Any]] = set()

    def follow(self, typed: str) -> None:
        """A change to the comments alone starts nothing, unless it moves a statement to another line."""
        self._typed, key = typed, object()
        with suppress(InputError):  # Opening the study will raise it again.
            self.text = text = Text(typed)
            if text.is_well_formed:
                key = [(each.wording, each.source.line, each.source.column) for each in text.sentences]
        self._post_controls()
        if key != self._key:
            self._key = key
            self._start()
        elif self.board.parts.get("text") is not None:
            self.board.post(text=typed)

    def follow_sources(self) -> None:
        if self._studies.sources_changed():
            self._forget()
            self._start()

    async def answer(self, ask: Callable[[Run], _Outcome]) -> _Outcome:
        """From the final run on the current text. It goes before the audit, and is cancelled by a new text."""
        run = await asyncio.shield(self._final)
        asking = asyncio.create_task(in_thread(partial(ask, run), self._solving))
        if self._auditing:
            self._auditing.cancel()
        self._asking.add(asking)
        try:
            return await asking
        finally:
            self._asking.discard(asking)

    async def redraw(self) -> None:
        """With a layout of its own, where edits have made the kept one untidy."""
        if old := self.picture:
            new = await in_thread(partial(Picture, old.result, None, self._baseline_for(old.result)))
            if self.picture is old:
                self.picture = new
                self.board.post(**new.parts)

    def stop(self) -> None:
        for each in (self._work, self._final, self._auditing, *self._asking):
            if each:
                each.cancel()

    def _forget(self) -> None:
        self._runs.clear()
        self._shown = None

    def _start(self) -> None:
        self.stop()
        if self._studies.sources_changed():
            self._forget()
        self._final = self._loop.create_future()
        self.board.post(text=None, stage="")
        self._work = asyncio.create_task(self._analyse())

    async def _analyse(self) -> None:
        try:
            run = next((each for each in self._runs if each.key == self._key), None) or await self._run()
            await self._show(run.result, run.study)
            self._baseline, self._shown = self._baseline_for(run.result), run.result
            if run in self._runs:
                self._runs.remove(run)
            self._runs.append(run)
            self._final.set_result(run)
        except Exception as error:
            self._fail(error)
            return
        if run.result.complete:
            await self._review(run)

    async def _run(self) -> Run:
        study, preview = await in_thread(partial(self._open, self._typed, self._shown), self._opening_turn())
        self._post("working", study)
        result = await (self._after_preview(study, preview) if preview else self._after_drafts(study))
        return Run(self._key, study, result)

    async def _after_preview(self, study: Study, preview: Result) -> Result:
        """The first drafts would claim less than the preview does, so the picture would flicker."""
        running = asyncio.create_task(in_thread(study.discover, self._solving))
        try:
            await self._show(preview, study)
            return await running
        finally:
            running.cancel()

    async def _after_drafts(self, study: Study) -> Result:
        results = study.results(cancel=(cancel := Event()))
        try:
            while (result := await in_thread(partial(_next, results), self._solving)).stopped == "draft":
                await self._show(result, study)
            return result
        finally:
            cancel.set()

    def _open(self, typed: str, earlier: Result | None) -> tuple[Study, Result | None]:
        study = self._studies.open(self.document.as_file(typed))
        with suppress(OutOfTime):  # The run will hand in what it can.
            if earlier:
                return study, study.preview(earlier)
            study.check()
        return study, None

    @contextmanager
    def _opening_turn(self) -> Iterator[None]:
        """Fast typing must not open many studies at once, and a plugin that hangs must not stop all later ones."""
        has_turn = self._opening.acquire(timeout=_PATIENCE_SECONDS)
        try:
            yield
        finally:
            if has_turn:
                self._opening.release()

    async def _show(self, result: Result, study: Study) -> None:
        # The first drafts have few lines, and their layout would be a poor one to keep.
        previous = self.picture.scene if self.picture and self._shown else None
        self.picture = await in_thread(partial(Picture, result, previous, self._baseline_for(result)))
        status: Status = (
            "final" if result.complete else "provisional" if result.stopped == "draft" else "incomplete"
        )
        self._post(status, study, **self.picture.parts)
        if status == "incomplete":
            self.board.post(trouble=render("trouble.html", status=status, notice=stopped_notice(result)))

    def _baseline_for(self, result: Result) -> Result | None:
        """An edit that only moves lines leaves the last changes in view."""
        if self._shown is None:
            return None
        earlier, later = (
            (side.variables, side.inputs, {each.text for each in side.grounds.knowledge})
            for side in (self._shown, result)
        )
        return self._baseline if earlier == later else self._shown

    async def _review(self, run: Run) -> None:
        """If it fails, the answer still stands."""
        study, name = run.study, str(self.document.path)
        try:
            if run.questions is None:
                asked = await in_thread(partial(study.questions, _QUESTIONS), self._solving)
                run.questions = render("questions.html", questions=asked)
            self.board.post(questions=run.questions, is_auditing=bool(run.result.knowledge))
            while run.audit is None:
                if self._asking:
                    await asyncio.wait(self._asking)
                    continue
                self._auditing = asyncio.create_task(
                    in_thread(lambda: [*marks.of_audit(study.audit(), name)], self._solving)
                )
                await asyncio.wait([self._auditing])
                run.audit = None if self._auditing.cancelled() else self._auditing.result()
            self.board.post(marks=[each._asdict() for each in run.audit], is_auditing=False)
        except Exception as error:
            notice = f"The answer stands, but the lines could not be audited: {marks.in_words(error)}"
            self.board.post(trouble=render("trouble.html", status="final", notice=notice), is_auditing=False)

    def _fail(self, error: Exception) -> None:
        self._key = object()  # The cause may lie in another file, so the same text gets another try.
        found = marks.of_failure(error, str(self.document.path))
        status: Status = "error" if isinstance(error, InputError) else "failed"
        status = "conflict" if isinstance(error, Contradiction) else status
        is_minimal = isinstance(error, Contradiction) and error.minimal
        trouble = render("trouble.html", status=status, marks=found, is_minimal=is_minimal)
        self._post(status, self.study, marks=[each._asdict() for each in found], trouble=trouble)

    def _post(self, status: Status, study: Study | None, **parts: object) -> None:
        """The page believes a status only while its editor has this `text`."""
        if study is not self.study:
            self.study = study
            self._post_controls()
        blank: dict[str, object] = {"marks": [], "trouble": "", "questions": None, "is_auditing": False}
        self.board.post(text=self._typed, status=status, **blank | parts)

    def _post_controls(self) -> None:
        names = self.study.variables if self.study else ()
        self.board.post(
            said=[" ".join(key_of(each)) for each in self.text.sentences],
            names=[(name, quoted(name)) for name in names],
            tiers=render("tiers.html", tiers=tiers_in(self.text, names), names=names),
        )

    def _report(self, stage: str, done: int, total: int) -> None:
        if stage != self.board.parts.get("stage"):
            with suppress(RuntimeError):  # The server has ended.
                self._loop.call_soon_threadsafe(partial(self.board.post, stage=stage))


def _next(results: Iterator[Result]) -> Result:
    """They end before the final one only if they were cancelled."""
    if (result := next(results, None)) is None:
        raise Cancelled
    return result
