"""Has an answer ready when time runs out. An early draft shows how long the last one will take to make."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from satcausal.discovery.reasoner import Reasoner
from satcausal.errors import OutOfTime
from satcausal.runtime.clock import Clock

Outcome = TypeVar("Outcome")

_GRACE_SECONDS = 1.0
_BEFORE_A_DRAFT = 0.25
"""The share of the time in which the full answer may come with no draft."""


def in_time(
    reasoner: Reasoner, clock: Clock, full: Callable[[], Outcome], draft: Callable[[], Outcome]
) -> Outcome:
    """The `full` answer, or else the latest `draft`. Raises `OutOfTime` if there was no time for either.

    `full` must go on from where it was stopped.
    """
    if (deadline := clock.deadline) is None or reasoner.method != "sample":
        return full()
    early = deadline - (1 - _BEFORE_A_DRAFT) * (deadline - time.time())
    with reasoner.at("draft"):
        reasoner.begin()  # Either answer needs this, and it cannot be taken up again once stopped.
    with suppress(OutOfTime), clock.until(early):
        return full()
    with reasoner.at("draft"):
        started = time.time()
        first = draft()
    last_call = deadline - (time.time() - started)
    if time.time() >= last_call:
        return first
    with suppress(OutOfTime), clock.until(last_call):
        return full()
    with suppress(OutOfTime), clock.until(deadline + _GRACE_SECONDS), reasoner.at("draft"):
        return draft()
    return first
