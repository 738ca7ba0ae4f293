"""Time series, beside tigramite's LPCMCI and PCMCI+. A claim is that one series directly causes another."""

import hashlib
import signal
import time
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

import satcausal
from benchmarks import series_calendars as calendars
from benchmarks import series_models as models
from benchmarks.harness import OUT, heading, row

ALPHA = 0.01
PEERS = "LPCMCI", "PCMCI+"
MODELS = {
    "8 series": (partial(models.linked, seen=8), 10, PEERS),
    "8, and 2 hidden": (partial(models.linked, seen=8, hidden=2), 10, PEERS),
    "14, and 4 hidden": (partial(models.linked, seen=14, hidden=4), 5, PEERS),
    "8, measured with noise": (partial(models.linked, seen=8, noise=1), 10, PEERS[1:]),
    "8, and a hidden cause of all": (models.driven, 10, PEERS[1:]),
    "5, in 200 units by 6 steps": (models.panel, 10, PEERS[1:]),
}
NULLS = {
    **{kind: partial(models.unlinked, kind=kind) for kind in ("random walks", "season", "trend")},
    "200 units by 6 steps": partial(models.panel, links=0),
}


def names_in(frame):
    return frame.columns.drop(["unit", "time"], errors="ignore")


def denials(result, frame, direct, ancestors):
    """For each claim that a cause or an ancestor is absent, whether it is wrong."""
    place, truths = list(names_in(frame)).index, {"edge": direct, "ancestor": ancestors}
    for each in result.features:
        if each.status == "absent" and each.kind in truths:
            yield truths[each.kind][place(each.source), place(each.target)]


def share(flags):
    return f"{sum(flags)} of {len(flags)}"


def ours(frame, lags, **options):
    """The claims as a matrix, and the result."""
    groups = "unit" if "unit" in frame else None
    result = satcausal.discover(frame, lags=lags, groups=groups, jobs=1, **options)
    names = names_in(frame)
    found = {
        (each.source, each.target)
        for each in result.features
        if each.kind == "edge" and each.status == "present"
    }
    return np.array([[(a, b) in found for b in names] for a in names]), result


def _peer(method, frame, lags):
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.lpcmci import LPCMCI
    from tigramite.pcmci import PCMCI

    values = frame[names_in(frame)].fillna(-1e30)
    units = values.groupby(frame["unit"] if "unit" in frame else np.zeros(len(frame)))
    by_unit = {number: np.array(rows, dtype=float) for number, (_, rows) in enumerate(units)}
    with warnings.catch_warnings(action="ignore"):
        data = DataFrame(by_unit, analysis_mode="multiple", missing_flag=-1e30)
        run = (
            LPCMCI(data, ParCorr()).run_lpcmci if method == "LPCMCI" else PCMCI(data, ParCorr()).run_pcmciplus
        )
        graph = run(tau_max=lags, pc_alpha=ALPHA)["graph"]
    return (graph == "-->").any(axis=2) & ~np.eye(len(graph), dtype=bool)


def _stop(*_):
    raise TimeoutError


def peer(method, frame, lags, limit):
    """Its claims, or None past the limit in CPU seconds. It is slow, so answers are kept."""
    key = hashlib.sha256(f"{method} {lags} {limit} {frame.to_csv()}".encode()).hexdigest()[:16]
    if not (path := OUT / "series" / f"{key}.npz").exists():
        found = []
        signal.signal(signal.SIGPROF, _stop)
        with suppress(TimeoutError):
            signal.setitimer(signal.ITIMER_PROF, limit)
            found.append(_peer(method, frame, lags))
        signal.setitimer(signal.ITIMER_PROF, 0)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, *found)
    return next(iter(np.load(path).values()), None)


def timed_ours(frame, lags, **options):
    started = time.process_time()
    return *ours(frame, lags, **options), time.process_time() - started


def tally(runs):
    """True direct causes / claims that are not even ancestors, of all claims."""
    done = [each for each in runs if each[0] is not None]
    right = sum((claims & direct).sum() for claims, direct, _ in done)
    wrong = sum((claims & ~ancestors).sum() for claims, _, ancestors in done)
    text = f"{right} / {wrong} of {sum(each[0].sum() for each in done)}" if done else "-"
    return text + f" ({len(runs) - len(done)} past the limit)" * (len(done) < len(runs))


def peers_on(cases, lags, options, methods=PEERS):
    """The runs of each of the peers. `--methods satcausal` leaves them all out."""
    for method in PEERS:
        chosen = cases if method in methods and method in (options.methods or PEERS) else ()
        yield [(peer(method, frame, lags, options.limit), *truth) for frame, *truth in chosen]


def series(options):
    heading(
        "True causes / not even ancestors", "models", "true", "satcausal", "LPCMCI", "PCMCI+", "wrong absent"
    )
    for name, (model, count, methods) in MODELS.items():
        cases = [model(options.first_seed + number) for number in range(options.instances or count)]
        lags, runs, wrong = 1 if "unit" in cases[0][0] else 2, [], []
        for frame, direct, ancestors in cases:
            claims, result = ours(frame, lags)
            runs.append((claims, direct, ancestors))
            wrong += denials(result, frame, direct, ancestors)
        others = map(tally, peers_on(cases, lags, options, methods))
        row(
            f"{len(cases)} of {name}",
            int(sum(case[1].sum() for case in cases)),
            tally(runs),
            *others,
            share(wrong),
        )


def series_nulls(options):
    heading("Runs with a false cause", "no links", "runs", "satcausal", "a false link of any kind", "PCMCI+")
    for name, model in NULLS.items():
        cases = [model(options.first_seed + number) for number in range(options.instances or 20)]
        lags = 1 if "unit" in cases[0][0] else 2
        found = [ours(frame, lags) for frame, *_ in cases]
        links = sum(any(each.status == "present" for each in result.links) for _, result in found)
        _, others = peers_on(cases, lags, options, ["PCMCI+"])
        own, theirs = (sum(bool(np.any(claims)) for claims, *_ in runs) for runs in (found, others))
        row(name, len(cases), own, links, theirs if others else "-")


def calendar_outcome(kind, seed, link, dated=True):
    """Whether any claim is wrong, and whether x0 and x1 are found to be linked."""
    frame = calendars.drawn(kind, seed, link)
    result = ours(frame, 1, time="time")[1] if dated else ours(frame.drop(columns="time"), 1)[1]
    links = {(each.source, each.target) for each in result.links if each.status == "present"}
    is_misread = result.edge("x0", "x1") == "absent" or "present" in (
        result.edge("x1", "x0"),
        result.confounder("x0", "x1"),
    )
    is_wrong = links - {("x0", "x1")} or is_misread if link else links
    return bool(is_wrong or result.hidden_causes), ("x0", "x1") in links


def series_calendar(options):
    """`--methods dated` or `undated` leaves out the other."""
    heading(
        "Runs with a wrong claim", "series share", "dates", "runs", "with no link", "with one", "it is found"
    )
    seeds = range(options.first_seed, options.first_seed + (options.instances or 10))
    for kind in options.kinds or calendars.KINDS:
        for mode in options.methods or ("dated", "undated"):
            (null, _), (wrong, found) = (
                np.sum(
                    [calendar_outcome(kind, seed, link, mode == "dated") for seed in seeds], axis=0
                ).tolist()
                for link in (0, 1)
            )
            row(kind, mode, len(seeds), null, wrong, found)


def series_time(options):
    heading("CPU seconds with two lags", "series", "steps", "median", "longest")
    ours(models.linked(0, 3)[0], 1)  # It loads the kernel.
    for count in options.sizes or (8, 30):
        for steps in (1000, 10_000):
            frames = (
                models.linked(options.first_seed + each, count, 0, steps)[0]
                for each in range(options.instances or 3)
            )
            seconds = [timed_ours(frame, 2)[2] for frame in frames]
            row(count, steps, float(np.median(seconds)), max(seconds))


def public_cases(folder):
    paths = [
        *sorted(folder.glob("dream4/size10-*/timeseries.csv")),
        *sorted(folder.glob("it-monitoring/*/data.csv")),
    ]
    for path in (*paths, folder / "finance/data.csv", folder / "rivers/data.csv"):
        frame = pd.read_csv(path).rename(columns={"series": "unit", "step": "time"})
        names = names_in(frame)
        edges = set(
            pd.read_csv(path.with_name("truth.csv"))[["from", "to"]].itertuples(index=False, name=None)
        )
        arrows = np.array([[(a, b) in edges for b in names] for a in names])
        yield path.parent.relative_to(folder), (frame, *models.truth(arrows[None], len(names)))


def series_public(options):
    """Results are saved, to be read. satcausal gives its best answer so far after four times the peers' limit."""
    columns = "true", "satcausal", "its true links", "its wrong absent", "s", *PEERS
    heading("Public series", "data", "lags", *columns)
    for name, case in public_cases(options.shared / "data"):
        if options.kinds and name.parts[0] not in options.kinds:
            continue
        (frame, direct, ancestors), lags = case, 2 if "it-monitoring" in name.parts else 1
        time_column = "time" if "time" in frame else None
        claims, result, seconds = timed_ours(frame, lags, time=time_column, timeout=4 * options.limit)
        (OUT / "series").mkdir(parents=True, exist_ok=True)
        result.save(OUT / "series" / f"{name.name}.json")
        place = list(names_in(frame)).index
        # Among the children of a hidden cause, only the links beyond it count.
        by_pair = {frozenset(each.readings[0]): each for each in (*result.links, *result.further_links)}
        links = [tuple(map(place, pair)) for pair, each in by_pair.items() if each.status == "present"]
        row(
            name,
            lags,
            int(direct.sum()),
            tally([(claims, direct, ancestors)]),
            f"{sum((direct | direct.T)[pair] for pair in links)} of {len(links)}",
            share(list(denials(result, *case))),
            f"{seconds:.0f}" + ", stopped" * (not result.complete),
            *map(tally, peers_on([case], lags, options)),
        )
