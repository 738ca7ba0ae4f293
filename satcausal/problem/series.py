"""What a problem about time series may be given, and its window."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from satcausal.dataset import MAX_VARIABLES, Dataset
from satcausal.errors import InputError
from satcausal.graphs.graph import Graph
from satcausal.graphs.window import Window
from satcausal.io.graphs.sketch import Sketch
from satcausal.io.sources import Sources
from satcausal.knowledge.formula import Confounder, Edge
from satcausal.knowledge.temporal import unrolled
from satcausal.names import braced, lag_of, lagged, quoted
from satcausal.options import Options


def refuse_what_needs_independent_rows(sources: Sources, options: Options) -> None:
    if options.lags is None:
        if options.time is not None or any(data.time is not None for data, _ in sources.data):
            raise InputError("--time orders time series, so it needs --lags", hint="try --lags 2")
    elif refused := next(_unfit(sources, options), None):
        raise InputError(f"{refused} cannot be used on time series (--lags)")


def window_for(series: tuple[str, ...], lags: int) -> Window:
    for name in series:
        if lag_of(name)[1] is not None:
            raise InputError(
                f'a series cannot be called "{name}", which is how a lag is written', hint="rename it"
            )
    if len(series) > (most := MAX_VARIABLES // (lags + 2)):
        raise InputError(
            f"with --lags {lags}, at most {most} series can be analysed, and there are {len(series)}"
            if most > 1
            else f"--lags can be at most {MAX_VARIABLES // 2 - 2}, and that only for two series",
            hint="lower --lags, or choose some with --columns",
        )
    return Window(series, lags + 2)


def series_in(sketch: Sketch, chosen: Sequence[str] | None) -> tuple[str, ...]:
    """Those that a graph with lags draws, but for the latent ones."""
    latent = {lag_of(name)[0] for name in sketch.latent}
    names = dict.fromkeys(lag_of(name)[0] for name in sketch.nodes)
    return tuple(name for name in names if name not in latent and (chosen is None or name in chosen))


def unrolled_graph(sketch: Sketch, window: Window, source: str, is_definite: bool) -> Graph:
    """A drawing as the window sees it, with its other series hidden. Unless definite, `x -> y` has every lag."""
    if sketch.selected:
        raise InputError(f"{source}: selection cannot be used on time series (--lags)")
    whole = Window(
        tuple(dict.fromkeys((*window.series, *(lag_of(name)[0] for name in sketch.nodes)))), window.slices
    )
    ends: dict[type, list[tuple[str, ...]]] = {Edge: [], Confounder: []}
    drawn = [*(Edge(*pair) for pair in sketch.directed), *(Confounder(*pair) for pair in sketch.confounded)]
    if not any(lag_of(name)[1] for name in sketch.nodes) and not is_definite:
        drawn += [Edge(name, name) for name in whole.series]
    for edge in drawn:
        a, b = vars(edge).values()
        (x, of_x), (y, of_y) = lag_of(a), lag_of(b)
        if is_definite and of_x is None and of_y is None:
            raise InputError(
                f"{source}: {edge} has no lag", hint=f"write {quoted(lagged(x, 0))} or {quoted(lagged(x, 1))}"
            )
        if (isinstance(edge, Edge) and (of_y or 0) > (of_x or 0)) or (
            x == y and a != b and (of_x or 0) == (of_y or 0)
        ):
            raise InputError(f"{source}: {edge} does not point forward in time")
        ends[type(edge)] += [tuple(vars(atom).values()) for atom in unrolled(edge, whole).atoms()]
    graph = whole.with_past(Graph(whole.variables, *ends.values()))  # type: ignore[arg-type]
    if whole == window:
        return graph
    hidden = set(whole.variables) - set(window.variables)
    return Sketch(dict.fromkeys(whole.variables), hidden, graph.directed, graph.confounded).projected()


def whole_graph(sketch: Sketch, window: Window, source: str) -> Graph:
    """A drawing that speaks of every series. An arrow with no lag has them all."""
    if lacking := set(window.series) - set(series_in(sketch, None)):
        raise InputError(
            f"{source} does not draw {braced(lacking)}", hint="add that, or leave it out with --columns"
        )
    return unrolled_graph(sketch, window, source, is_definite=False)


def _unfit(sources: Sources, options: Options) -> Iterator[str]:
    asked = {
        "--view pag": options.view == "pag",
        "an oracle function": callable(sources.oracle),
        "a relations table": sources.relations,
        '"experiment"': sources.experiments,
        "--counts": options.counts,
        "--weights": options.weights,
        "--targets": options.targets,
        "--soft-targets": options.soft_targets,
        str(options.calls_for_tests): options.calls_for_tests,
    }
    yield from (name for name, is_asked in asked.items() if is_asked)
    for data, content in sources.data:
        if isinstance(content, Dataset):
            yield f"the covariance matrix {content.name}"
        clauses = (
            name for name in vars(data) if name not in ("table", "name", "source", "where", "groups", "time")
        )
        yield from (f'"{name}"' for name in clauses if getattr(data, name))
