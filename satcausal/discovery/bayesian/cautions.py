"""The notes that warn against trusting a sampled result too far."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from satcausal.discovery.bayesian.graph_tests import GraphTests
from satcausal.discovery.bayesian.tally import IdentificationTally
from satcausal.models.interventions.shifts import Shifts
from satcausal.names import braced, quoted
from satcausal.wording import counted

_UNCONVERGED_WORTH_A_NOTE = 0.05


def on_progress(runs: int, planned: int, tally: IdentificationTally, is_finished: bool) -> Iterator[str]:
    if not is_finished:
        seen = f", and the solver saw {len(tally.draws)} of the sampled graphs" * bool(tally.draws)
        share = f" of at least {planned}" * (runs < planned)
        yield f"This is the best answer so far: it rests on {runs}{share} runs{seen}."
    elif 2 * sum(each.found.cut for each in tally.draws) > len(tally.draws):
        yield (
            "The solver ran out of effort on most of the sampled graphs, so some features that are called"
            " not identified may be so. More --effort would tell."
        )


def on_search(unconverged: int, identified: int) -> Iterator[str]:
    if unconverged > max(_UNCONVERGED_WORTH_A_NOTE * identified, 1):
        yield (
            f"Independent runs on the same rows disagree about {unconverged:,} features, which are left unknown."
            " More --effort or more knowledge may settle them."
        )


def on_unpinned(names: Sequence[str]) -> Iterator[str]:
    if names:
        yield (
            f"The data cannot pin down {braced(names)}, so only knowledge settles much about that. A latent variable"
            " needs four neighbours, two of them its effects, or three if measures() gives it two items."
        )


def on_responses(shifts: Shifts | None) -> Iterator[str]:
    if shifts and not shifts.is_linear:
        yield (
            "Many responses to the experiments have bends or thresholds. So a target is called a direct cause only of"
            " what it moved, and may still act through a variable that moved little."
        )


def on_fit(tests: GraphTests) -> Iterator[str]:
    if failed := tests.rejected:
        yield (
            f"The data reject independences of the best graph ({len(failed):,} of {len(tests.implied):,} tested), above"
            f" all {tests.statement(failed[0])}. Doubt the knowledge and the assumptions about those variables."
        )
    if misfits := tests.misfits:
        pair = " and ".join(quoted(tests.graph.variables[node]) for node in misfits[0])
        yield (
            f"No link is claimed for {counted(len(misfits), 'associated pair')}, such as {pair}. Robust tests put"
            " the association down to what the model leaves out: a shared curve, a product, or a few extreme rows."
        )
