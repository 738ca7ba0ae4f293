"""How variable names are ordered and written."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase

from satcausal.wording import some

_PLAIN = re.compile(r"\w[\w.]*(\[(0|-[1-9][0-9]*)\])?")
_LAGGED = re.compile(r"(.+)\[(?:0|-([1-9][0-9]{0,8}))\]", re.DOTALL)


def lagged(series: str, lag: int) -> str:
    return f"{series}[{-lag}]"


def lag_of(name: str) -> tuple[str, int | None]:
    """The opposite of `lagged`. A plain name has no lag."""
    found = _LAGGED.fullmatch(name)
    return (found[1], int(found[2] or 0)) if found else (name, None)


def natural_order(names: Iterable[str]) -> tuple[str, ...]:
    """The distinct names in an order that no file decides, with x2 before x10."""

    def key(name: str) -> tuple[str, str]:
        return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold()), name

    return tuple(sorted(set(names), key=key))


def quoted(name: str) -> str:
    """A name as the knowledge language reads it."""
    return name if _PLAIN.fullmatch(name) else in_quotes(name)


def in_quotes(text: str) -> str:
    return '"' + re.sub(r'(["\\\u201c\u201d\u201e])', r"\\\1", text) + '"'


def braced(names: Iterable[str], shown: int | None = None) -> str:
    words = [quoted(name) for name in natural_order(names)]
    return "{" + some(words, shown or len(words)) + "}"


def matching(pattern: str, names: Iterable[str]) -> list[str]:
    """The names that a pattern matches whole. `*` stands for any text, and nothing else is special."""
    literal = re.sub(r"([?\[])", r"[\1]", pattern)
    return [name for name in names if fnmatchcase(name, literal)]
