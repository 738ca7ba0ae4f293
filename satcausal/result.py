"""What a study returns, and the ways to read, convert and store it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from satcausal.errors import ExportWarning, InputError, did_you_mean, printable
from satcausal.findings import answers
from satcausal.findings.checks import GraphCheck, Implication
from satcausal.findings.comparison import between_results
from satcausal.findings.effects import Contrast, Effect
from satcausal.findings.features import Feature, Findings, Kind, Status
from satcausal.findings.schema import findings_document
from satcausal.io.results import read_findings
from satcausal.report.exports.documents import effect_document, graph_check_document, serialised
from satcausal.report.knowledge import DiffReport
from satcausal.report.notebook import Displayed, frame
from satcausal.report.output import Output
from satcausal.report.text.answers import answer_report, graphs_report
from satcausal.report.text.checks import graph_check_report
from satcausal.report.text.effects import effect_report
from satcausal.report.text.findings import report
from satcausal.runtime.graphviz import has_graphviz

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Result(Findings, Displayed):
    """The status of every edge, confounder and ancestral relation. `print` it for a report."""

    def feature(self, kind: Kind, source: str, target: str, lag: int | None = None) -> Feature:
        """A dummy lacks what its joined variable lacks. What that has may be due to its other categories."""
        named = str(source), str(target)
        joined = {dummy: name for name, dummies in self.dummies.items() for dummy in dummies}
        source, target = (joined.get(name, name) for name in named)
        if (source, target) != named:
            for dummy in filter(joined.get, named):
                message = f'"{dummy}" was joined into "{joined[dummy]}": ask about that, or list the dummy in discrete'
                warnings.warn(printable(message), stacklevel=3)
            whole = self.feature(kind, source, target, lag) if source != target else None
            return whole if whole and whole.status != "present" else Feature(kind, *named, "unknown")
        for name in (source, target):
            if name not in self.variables:
                raise InputError(f'unknown variable "{name}"', hint=did_you_mean(name, self.variables))
        if lag is not None:
            among = (each for each in self.by_lag if each.kind == kind and each.lag == lag)
            if found := next((each for each in among if (source, target) in each.readings), None):
                return found
            hint = "lags count back from 0; for ancestors, use Study.ask" if self.by_lag else "run with lags"
            raise InputError(
                f'this run did not examine the {kind} from "{source}" to "{target}" at lag {lag}', hint=hint
            )
        if (feature := self.find(kind, source, target)) is None:
            own = "give a lag" if self.by_lag and kind != "ancestor" else "use Study.ask"
            hint = own if source == target else "run without ancestors=False"
            raise InputError(f'this run did not examine the {kind} from "{source}" to "{target}"', hint=hint)
        return feature

    def edge(self, cause: str, effect: str, lag: int | None = None) -> Status:
        """For time series: at some lag, unless one is given."""
        return self.feature("edge", cause, effect, lag).status

    def confounder(self, a: str, b: str, lag: int | None = None) -> Status:
        return self.feature("confounder", a, b, lag).status

    def ancestor(self, cause: str, effect: str) -> Status:
        return self.feature("ancestor", cause, effect).status

    def link(self, a: str, b: str, lag: int | None = None) -> Status:
        """Whether some edge joins the two. This can be present while each kind of edge is unknown."""
        return self.feature("link", a, b, lag).status

    def diff(self, other: Findings) -> DiffReport:
        """The claims that are gained, lost and reversed from this result to the other. `Study.diff` traces them."""
        return DiffReport(**vars(between_results(self, other)))

    def to_json(self) -> str:
        return serialised(findings_document(self))

    def to_text(self, *, full: bool = False) -> str:
        """The report that `print` gives. With `full` it leaves nothing out."""
        return report(self, full=full)

    def to_markdown(self, *, table: bool = True, effects: Sequence[Effect] = ()) -> str:
        """For a paper: the methods, with those of any `effects`, and a `table` of the findings."""
        from satcausal.report.exports.papers import markdown

        return markdown(self, effects, with_table=table)

    def to_latex(self, *, table: bool = True, effects: Sequence[Effect] = ()) -> str:
        """As `to_markdown`. The table needs the packages array, booktabs and longtable."""
        from satcausal.report.exports.papers import latex

        return latex(self, effects, with_table=table)

    def to_pandas(self, *, links: bool = False, probabilities: bool | None = None) -> pd.DataFrame:
        """A row for each feature. `links` adds rows for links and adjacencies.

        A sampled result has the columns of `probabilities` by default.
        """
        import pandas as pd

        from satcausal.report.exports.tables import table

        return pd.DataFrame(_exported("to_pandas", *table(self, links=links, probabilities=probabilities)))

    def to_adjacency(
        self, kind: Kind = "edge", *, values: str | None = None, lag: int | None = None
    ) -> pd.DataFrame:
        """A matrix with causes as rows: 1 is present, 0 is absent, and `pd.NA` is open.

        `values` names what else to fill it with: status, lower, upper, probability or strength.
        """
        from satcausal.report.exports.tables import matrix

        return matrix(self, kind, values, lag)

    def to_networkx(self, *, include_open: bool = False, links: bool = False) -> Any:
        """A `MultiDiGraph` of the present edges and confounders, keyed and labelled by `kind`.

        `links` adds the settled relations that no settled edge stands for.
        """
        from satcausal.report.exports.networks import network

        return _exported("to_networkx", *network(self, include_open=include_open, links=links))

    def to_digraph(self, *, include_open: bool = True) -> Any:
        """A `DiGraph` for DoWhy or pgmpy: each edge that is not ruled out, with a node for each confounder."""
        from satcausal.report.exports.networks import digraph

        return _exported("to_digraph", *digraph(self, include_open=include_open))

    def to_pag(self, *, include_open: bool = False) -> Any:
        """A networkx `Graph` of the adjacent pairs. An edge's `marks` gives each end's: tail, arrow or circle."""
        from satcausal.report.exports.networks import pag_network

        return pag_network(self, include_open=include_open)

    def to_tigramite(self, *, include_open: bool = False) -> Any:
        """For time series, tigramite's `graph`: marks by source, target and lag. `series` names the indices.

        With `include_open` it has all that is not ruled out, so an effect that it identifies is identified.
        """
        from satcausal.report.exports.arrays import tigramite_graph

        return _exported("to_tigramite", *tigramite_graph(self, include_open=include_open))

    def save(self, path: str | os.PathLike[str], *, reports: Iterable[Effect | GraphCheck] = ()) -> None:
        """Write a file, in the format that its extension names. A page can show effects and graph checks too."""
        for caveat in Output(Path(path), self.sources).write_findings(self, list(reports)):
            warnings.warn(printable(caveat), ExportWarning, stacklevel=2)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """Open a result that was saved as JSON."""
        return cls(**vars(read_findings(Path(path))))

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        present = sum(feature.status == "present" for feature in self.features)
        return (
            f"<Result: {len(self.variables)} variables, {present} of {len(self.features)} features present>"
        )

    def _repr_html_(self) -> str:
        if not has_graphviz():
            return super()._repr_html_()
        from satcausal.report.html.page import notebook_frame

        return notebook_frame(self)


@dataclass(frozen=True, repr=False)
class EffectReport(Effect, Displayed):
    """The effect of one variable on another. `print` it for a report."""

    def to_json(self) -> str:
        return serialised(effect_document(self))

    def methods(self) -> str:
        """A paragraph for the methods section of a paper, as plain text."""
        from satcausal.report.content.methods import effect_methods  # It brings lark.

        return effect_methods(self)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each contrast. An effect with no size has one row, with no estimate."""
        shared = ("cause", "outcome", "identified", "strategy", "probability")
        table = frame(Contrast, self.contrasts or [None], **{name: getattr(self, name) for name in shared})
        if supposed := self.if_unconfounded:  # In a column of its own, so that it passes for no estimate.
            table["if_unconfounded"], table["robustness_value"] = supposed.estimate, supposed.robustness_value
        return table

    def __str__(self) -> str:
        return effect_report(self)

    def __repr__(self) -> str:
        size = "identified" if self.estimate is None else f"{self.estimate:.3g}"
        return f"<Effect of {self.cause} on {self.outcome}: {size if self.identified else 'not identified'}>"


@dataclass(frozen=True, repr=False)
class CheckReport(GraphCheck, Displayed):
    """Whether a graph fits the data. `print` it for a report."""

    def to_json(self) -> str:
        return serialised(graph_check_document(self))

    def to_pandas(self) -> pd.DataFrame:
        """A row for each independence that was tested."""
        return frame(Implication, self.implied)

    def __str__(self) -> str:
        return graph_check_report(self)

    def __repr__(self) -> str:
        return f"<Graph check: {len(self.failures)} of {len(self.implied)} implied independences rejected>"

    def __bool__(self) -> bool:
        raise TypeError("a graph check has no truth value of its own; use its .fits")


class Answer(Displayed, answers.Answer):
    """Whether a statement is true in the graphs that fit. `print` it for a report."""

    def to_pandas(self) -> pd.DataFrame:
        return frame(answers.Answer, [self])

    def __str__(self) -> str:
        return answer_report(self)


class Graphs(Displayed, answers.Graphs):
    """Some or all of the graphs that fit. `print` it for a list."""

    def to_pandas(self) -> pd.DataFrame:
        """A row for each graph, with its cost if it has one, and a column for each edge that any of them has."""
        from satcausal.report.exports.tables import edges_by_graph

        return edges_by_graph(self)

    def __str__(self) -> str:
        return graphs_report(self)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what had been established by then."""

    def __init__(self, partial: Result | Graphs) -> None:
        super().__init__()
        self.partial = partial


def _exported(method: str, content: Any, caveats: Iterable[str]) -> Any:
    for caveat in caveats:
        warnings.warn(printable(f"{method}() {caveat}"), ExportWarning, stacklevel=3)
    return content
