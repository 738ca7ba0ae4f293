"""The memory of a chain. Records reach compiled functions as single pointers, which keeps calls cheap."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np

Record = Any
"""One item of an array of the types below."""
Array = Any

FORWARD, BACKWARD, CONFOUNDED = 1, 2, 4
"""The edges between `a` and `b`, as bits: `a -> b`, `a <- b` and `a <-> b`."""
MOST_EDITS = 6
BLOCK = 4
"""The columns that a Cholesky factor grows by at once."""
CHILDREN, SPOUSES, ANCESTORS, ADJACENT = TABLES = range(4)
"""The tables of a graph, each with a node set for each node."""
BY_COUNT, IS_EDGE, IS_ANCESTOR, IS_SUMMARY_PATH, IS_ROUTE, IS_LONG_LOOP = range(6)
IS_CONNECTED, IS_INSEPARABLE, IS_BIASED = range(6, 9)
"""The kinds of gate."""


def _record(
    words: int = 0, *, sets: str = "", reals: str = "", whole: str = "", **others: Any
) -> np.dtype[np.void]:
    """`words` is the width of node sets. Each of `others` is a type and a shape, or makes them from `words`."""
    fields: list[tuple[Any, ...]] = [(name, np.uint64, (words,)) for name in sets.split()]
    fields += [(name, np.float64) for name in reals.split()] + [(name, np.int64) for name in whole.split()]
    fields += [(name, *(layout(words) if callable(layout) else layout)) for name, layout in others.items()]
    return np.dtype(fields, align=True)


NODE = partial(
    _record,
    sets="parents children spouses ancestors old_ancestors footprint new_footprint watchers",
    reals="term new_term arrow_penalty discount",
    whole="rank first_column width",
)
"""A node in one view. Its `term` of the score can change only if a node of its `footprint` does.

`watchers` are the other nodes whose footprints hold it. `arrow_penalty` is what the prior charges for each parent,
less that parent's `discount`.
"""

VIEW = partial(
    _record,
    sets="columns scored do given past selecting old_selecting moved rescored discounted",
    reals="rows penalty width_penalty",
    whole="number size period sigma",
    nodes=lambda words: (NODE(words), (64 * words,)),
    hub_penalties=lambda words: (np.float64, (64 * words,)),
    up_to_rank=lambda words: (np.uint64, (64 * words + 1, words)),
)
"""The graph as one data set sees it, with the edges into `do` cut. The first view sets nothing.

`given` is in every conditioning set, and `selecting` is it with its ancestors. For time series, an edit is repeated
every `period` nodes, and the `past` comes first in the order. `scored` is `columns` less `given` and `past`.
"""

RULE = partial(
    _record,
    sets="fixed_parents fixed_spouses banned_ancestors needed_ancestors possible_parents",
    whole="most_parents",
)
"""What knowledge says of one node. An edge is fixed if it is required or forbidden."""

GATE = partial(
    _record,
    sets="given do hidden",
    reals="weight",
    whole="kind a b edge fewest most tally is_negated whole later_parts",
)
"""A part of a formula: an atom about `a` and `b`, or a count of the true ones among its own parts, which precede it.

`whole` is the count that it is a part of. If that is -1, it is a formula of its own, and scores `weight` if false.
A route has the stops from `a` to `b`, avoids `given`, and has from `fewest` to `most` arrows.
"""

STEP = partial(_record, sets="pending passed")

EDIT = _record(whole="a b flips")

CURSOR = _record(
    reals="misfit sparsity disbelief sourceless confounder_penalty depth_penalty highest_barrier",
    whole="edit_count step",
    seed=(np.uint64,),
    edits=(EDIT, (MOST_EDITS,)),
)
"""Where a chain stands. Its score is `misfit` to the data, plus the prior's `sparsity`, plus `disbelief`.

`sourceless` is the part of the misfit that is for shifts with no path to them.
"""

CACHED = _record(reals="value", key=(np.uint64,))

MEASURED = partial(
    _record, reals="freedom", whole="first_column width responses first_set_row end_of_set_rows"
)
"""A node among the data sets' means. Its first few columns are the `responses` that are scored."""

DATA_SET = partial(_record, sets="moved thin unseen pushing clear passable")
"""It has few values of the `thin` nodes and none of the `unseen`, which may have moved if `pushing` reaches them.

Its `clear` shifts need a path from a target through `passable` nodes, which moved or were not seen.
"""

BATCH = _record(reals="weight", whole="first end")
"""A range of data sets, and room for the sum of their weights."""

DOUBT = _record(reals="wobble step size penalty")
"""A prior for slopes: a `SlopePrior`, with its chance in nats."""


class Regressions(NamedTuple):
    """What regressions need."""

    correlations: Array
    """A matrix for each view."""
    cache: Array
    factors: Array
    """Cholesky factors, as many as there are nodes in all the views if there is room."""
    columns: Array
    """By factor and column: its place among the correlations."""
    owners: Array
    """Likewise: the node whose columns begin there, counted through all the views, or -1 past the last."""


class Gates(NamedTuple):
    """Beliefs, and the knowledge that `RULE` cannot hold."""

    gates: Array
    stops: Array
    """Those of all routes."""
    scratch: Array
    """A view to work in."""
    trail: Array
    """The steps of a search for a walk."""


class ProposalDistribution(NamedTuple):
    """What moves choose from."""

    pairs: Array
    """The promising ones are listed many times over."""
    counts: Array
    """How often each pair is listed, in either order."""
    knots: Array
    """The edges that the circuit speaks of, which may have to change together."""


class Between(NamedTuple):
    """The data sets' means, and the scatter about them."""

    nodes: Array
    sets: Array
    batches: Array
    ever_unseen: Array
    doubts: Array
    noise: Array
    """By node and data set, in residual variances. It is infinite where the mean need not follow the parents'."""
    gaps: Array
    """Likewise: the variance that a parent's missing values add."""
    moves: Array
    """By column and data set: the shifts, the same with 0 for those that may be noise, and rows to work in."""
    products: Array
    set_rows: Array
    """By column and row. A node's own are taken out of `products` when it is the response."""
    cache: Array
    scratch: Array
    chosen: Array


class State(NamedTuple):
    cursor: Array
    views: Array
    rules: Array
    regressions: Regressions
    circuit: Gates
    proposals: ProposalDistribution
    between: Between
