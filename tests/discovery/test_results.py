"""Ever better results of one study, and cancelling them."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import pytest
from support import collider_frame, statuses

from satcausal import Result, Study
from satcausal.runtime.clock import current

AS_PC = "assume acyclic\nassume sufficient"


def study(**options):
    return Study(collider_frame(), AS_PC, jobs=1, **options)


@pytest.fixture(scope="module")
def whole():
    return study().discover()


def test_drafts_lead_up_to_the_result_of_discover(whole):
    *drafts, last = study().results()
    assert last == whole and last.complete
    assert [each.notes[0].split("rests on ")[1].split()[0] for each in drafts] == ["8", "24", "64"]
    assert {(each.complete, each.edge("z", "w")) for each in drafts} == {(False, "present")}


def test_a_draft_says_that_it_is_one(tmp_path):
    draft = next(study().results())
    assert draft.stopped == "draft"
    assert "Draft: this is the best answer so far" in str(draft) and "nterrupt" not in str(draft)
    (tmp_path / "draft.json").write_text(draft.to_json())
    assert Result.load(tmp_path / "draft.json").stopped == "draft"


@pytest.mark.parametrize(("knowledge", "status"), [("not z -> w", "absent"), ([], "present")])
def test_an_add_between_drafts_ends_them_and_is_kept(knowledge, status):
    growing, seen = study(), []
    for draft in growing.results():
        seen.append(draft)
        growing.add(knowledge)
    assert [each.edge("z", "w") for each in seen] == ["present"]
    assert growing.discover().edge("z", "w") == status


def test_exact_evidence_has_no_drafts():
    exact = Study(AS_PC, oracle="a -> c \n b -> c")
    assert list(exact.results()) == [exact.discover()]


@pytest.mark.parametrize("reports", [1, 4, 12, 40])
def test_a_cancelled_study_stops_at_once_and_can_go_on(whole, reports):
    cancel, stages = Event(), []

    def progress(stage, done, total):
        stages.append(stage)
        if len(stages) == reports:
            cancel.set()

    cancelled = study(progress=progress)
    assert not any(each.complete for each in cancelled.results(cancel=cancel))
    assert len(stages) == reports
    assert cancelled.discover() == whole


@pytest.mark.parametrize("backend", ["pysat", "clingo"])
@pytest.mark.parametrize("evidence", ["exact", "weigh"])
def test_a_cancelled_solver_can_go_on(backend, evidence):
    given = {"oracle": "a -> c \n b -> c \n c -> d"} if evidence == "exact" else {"conflicts": "weigh"}
    inputs, cancel = () if evidence == "exact" else (collider_frame(),), Event()

    def progress(stage, done, total):
        if done > 0 and stage != "Testing independence":
            cancel.set()

    cancelled = Study(*inputs, **given, backend=backend, jobs=1, progress=progress)
    assert list(cancelled.results(cancel=cancel)) == []
    assert statuses(cancelled.discover()) == statuses(Study(*inputs, **given, jobs=1).discover())


def test_cancelling_stops_workers_too():
    cancel = Event()
    results = Study(collider_frame(), jobs=2, progress=lambda stage, *_: "Sampling" in stage and cancel.set())
    assert list(results.results(cancel=cancel)) == []


def test_the_caller_is_not_on_the_clock_and_may_change_threads(whole):
    results = study(timeout=1e6).results()
    with ThreadPoolExecutor(1) as pool:
        assert not pool.submit(next, results).result().complete
    assert not next(results).complete and current().deadline is None
    assert list(results)[-1] == whole


def test_each_thread_has_its_own_clock(whole):
    both_running = Barrier(2, timeout=60)

    def last_result(is_cancelled):
        cancel, stages = Event(), []

        def progress(stage, done, total):
            stages.append(stage)
            if len(stages) == 3:
                if is_cancelled:
                    cancel.set()
                both_running.wait()

        return list(study(progress=progress).results(cancel=cancel))[-1:]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(last_result, (True, False))) == [[], [whole]]
