"""What every result does in a notebook: it shows its report, and gives a DataFrame."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from html import escape
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")


class Displayed(ABC):
    """Its `str` is its report."""

    @abstractmethod
    def to_pandas(self) -> pd.DataFrame: ...

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return f'<pre style="white-space:pre-wrap">{escape(str(self))}</pre>'


class Listing(Displayed, list[Item]):
    """A list of dataclasses of one kind, with a report."""

    def __init__(
        self, kind: type[Item], items: Iterable[Item], report: Callable[[Sequence[Item]], str]
    ) -> None:
        super().__init__(items)
        self._kind, self._report = kind, report

    def to_pandas(self) -> pd.DataFrame:
        return frame(self._kind, self)

    def __str__(self) -> str:
        return self._report(self)


def frame(kind: type[Any], items: Sequence[object], **first: Any) -> pd.DataFrame:
    """A row for each item and a column for each field of its dataclass, after the columns `first`.

    An interval has a column for each end. An item that is None has empty cells.
    """
    import pandas as pd  # It is slow to import.

    columns = dict(first)
    for name in (each.name for each in fields(kind)):
        cells = [getattr(item, name, None) for item in items]
        if name.endswith("interval"):
            for at, end in enumerate(("low", "high")):
                columns[name.replace("interval", end)] = [cell and cell[at] for cell in cells]
        else:
            columns[name] = cells
    return pd.DataFrame(columns)
