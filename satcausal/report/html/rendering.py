"""The templates, which escape every text that they are given."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from satcausal.errors import printable
from satcausal.report.content import phrases
from satcausal.report.pictures import shapes

_FOLDERS = re.compile(
    r"""
    (?<![^\s(=]) (?:[A-Za-z]:|~|\.\.?|\\)? [\\/]  # A root, at the start of a word.
    (?:[^\\/:"]* [^\\/:"\s] [\\/])*?  # Folders. Their names may have spaces, and a report may wrap them.
    (?= (?:\n\ *)? [^\\/:"\s] [^\\/:"]*? \.\w+ (?:[\s:,;)]|\.?$) )  # A file follows.
    | (?<![^\s(=]) (?:[\w.-]+ [\\/])+ (?= [\w.-]+ \.[A-Za-z]\w* (?:[\s:,;)]|\.?$) )  # Or the path has no root.
    """,
    re.VERBOSE,
)


def render(template: str, **values: Any) -> str:
    return shared_environment().get_template(template).render(**values)


def without_local_paths(text: object) -> str:
    """A page is for sharing, and a folder's name may tell who made it, or of whom.

    >>> without_local_paths("/home/Jo Li/my data/a.csv and ../b.kb:3 are in mg/dl")
    'a.csv and b.kb:3 are in mg/dl'
    """
    return "\n".join(map(printable, _FOLDERS.sub("", str(text)).split("\n")))


@cache
def shared_environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("satcausal.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters |= {"points": _points, "curve": _curve, "px": "{:.1f}".format}
    environment.filters |= {"printable": printable, "shared": without_local_paths}
    environment.tests["startswith"] = str.startswith
    environment.globals |= {"phrases": phrases, "sizes": shapes}
    return environment


def _points(points: Iterable[complex]) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)


def _curve(points: Sequence[complex]) -> str:
    return f"M{_points(points[:1])}C{_points(points[1:])}"
