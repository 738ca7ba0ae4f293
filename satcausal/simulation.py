"""Random models, designs and data, after section 6 of the paper."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, permutations
from random import Random
from typing import TYPE_CHECKING

from satcausal.errors import InputError
from satcausal.graphs.graph import Graph
from satcausal.io.data import Data
from satcausal.names import braced

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_COEFFICIENTS = 0.4, 0.9
_MAX_FEEDBACK = 0.9
_MAX_CELLS = 100_000_000


@dataclass(frozen=True)
class Simulation:
    """A true graph, and experiments as pairs of what is measured and what is set."""

    graph: Graph
    experiments: tuple[tuple[tuple[str, ...], tuple[str, ...]], ...]
    seed: int = 0

    @property
    def design(self) -> str:
        """The experiments as knowledge text, to go with `oracle=graph`."""
        lines = (
            f"experiment {braced(measured)}" + f" do {braced(do)}" * bool(do)
            for measured, do in self.experiments
        )
        return "".join(f"{line}\n" for line in lines)

    @property
    def truth(self) -> str:
        """The graph and the design as one text, for `--oracle`."""
        edges = str(self.graph).split(", ") if self.graph.edges else []
        header = f"# A simulated model (seed {self.seed}) and its design."
        return "\n".join([header, f"variables {braced(self.graph.variables)}", *edges, self.design])

    def data(self, rows: int) -> list[Data]:
        """A DataFrame for each experiment, from one linear Gaussian model at equilibrium."""
        import pandas as pd

        graph, size = self.graph, len(self.graph.variables)
        if not 0 < rows * size * len(self.experiments) <= _MAX_CELLS:
            raise InputError(f"--rows must be at least 1, and the data at most {_MAX_CELLS:,} numbers")
        import numpy as np

        random = np.random.default_rng(self.seed)
        effects, loadings = self._coefficients(random)
        tables = []
        for number, (measured, do) in enumerate(self.experiments, 1):
            free = np.array([name not in do for name in graph.variables])[:, None]
            noise = random.normal(size=(size, rows)) + free * loadings @ random.normal(
                size=(loadings.shape[1], rows)
            )
            values = np.linalg.solve(np.eye(size) - free * effects, noise).T
            frame = pd.DataFrame(values, columns=list(graph.variables))[list(measured)]
            tables.append(Data(frame, do=do, name=f"experiment_{number}"))
        return tables

    def _coefficients(self, random: np.random.Generator) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The effect of each variable on each other one, and of each hidden cause on its two."""
        import numpy as np

        graph, size = self.graph, len(self.graph.variables)

        def draw() -> float:
            return float(random.choice((-1, 1)) * random.uniform(*_COEFFICIENTS))

        effects, loadings = np.zeros((size, size)), np.zeros((size, len(graph.confounded)))
        for cause, effect in graph.directed:
            effects[graph.node(effect), graph.node(cause)] = draw()
        for hidden, pair in enumerate(graph.confounded):
            loadings[list(graph.pair(*pair)), hidden] = draw(), draw()
        # Bounding the feedback of the absolute values keeps the loops stable under every intervention.
        feedback = np.abs(np.linalg.eigvals(np.abs(effects))).max()
        on_loop = np.array(
            [[loop >> cause & 1 for cause in range(size)] for loop in graph.loops()], dtype=bool
        )
        effects[on_loop] *= _MAX_FEEDBACK / max(feedback, _MAX_FEEDBACK)
        return effects, loadings


def simulate(
    variables: int = 6,
    *,
    seed: int = 0,
    edge_probability: float = 0.2,
    confounder_probability: float | None = None,
    experiments: int = 10,
    acyclic: bool = False,
    sufficient: bool = False,
) -> Simulation:
    """Draw each edge independently, and in each experiment set, observe or hide each variable with equal odds.

    With `experiments=0`, everything is observed once, passively.
    """
    confounding = edge_probability if confounder_probability is None else confounder_probability
    if not (2 <= variables <= 1000 and 0 <= experiments <= 1000 and seed >= 0):
        raise InputError(
            "a simulation has 2 to 1000 variables, 0 to 1000 experiments and a seed of 0 or more"
        )
    if not (0 <= edge_probability <= 1 and 0 <= confounding <= 1):
        raise InputError("a probability must be between 0 and 1")
    random, names = Random(f"{variables} {seed}"), [f"x{number}" for number in range(1, variables + 1)]
    candidates = combinations(random.sample(names, variables), 2) if acyclic else permutations(names, 2)
    directed = [pair for pair in candidates if random.random() < edge_probability]
    confounded = [pair for pair in combinations(names, 2) if random.random() < confounding and not sufficient]
    design = []
    for _ in range(experiments):
        roles = {name: random.choice(("set", "observed", "hidden")) for name in names}
        measured = tuple(name for name in names if roles[name] != "hidden")
        design.append((measured, tuple(name for name in names if roles[name] == "set")))
    return Simulation(Graph(names, directed, confounded), tuple(design) or ((tuple(names), ()),), seed)
