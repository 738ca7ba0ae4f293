"""The HTML page, in a real browser."""

import shutil
from dataclasses import replace
from itertools import pairwise

import pytest
from support import (
    HOSTILE,
    certain,
    collider_frame,
    fully_known,
    hostile_result,
    long_chain,
    sampled_like,
    through_hidden_causes,
    with_hidden_causes,
)

from satcausal import Graph, Study, discover
from satcausal.findings.features import HiddenCause, Shift


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    page, troubles = browser.new_page(offline=True), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("dialog", lambda dialog: troubles.append(dialog))
    page.on("request", lambda request: request.url.startswith("file:") or troubles.append(request))

    def show(result, **extras):
        result.save(tmp_path / "r.html", **extras)
        page.goto((tmp_path / "r.html").as_uri())
        return page

    yield show
    page.close()
    assert troubles == []


def test_a_line_shows_its_evidence(show):
    result = discover(collider_frame(), conflicts="weigh")
    page = show(result)
    page.locator(".line.cause").dispatch_event("click")
    margin = result.feature("edge", "z", "w").margin
    assert f"z -> w: present, margin {margin:g}" in page.inner_text("#details")
    assert "<1e-15" in page.inner_text("#details .tests")
    page.check("#show-numbers")
    assert page.inner_text('button[title="z -> w: present"]') == f"{margin:.0f}"


def test_reasons(show):
    page = show(Study(oracle="a -> b\nb -> c").discover(reasons=True))
    page.click('button[title="a -> c: absent"]')
    assert "a independent of c given {b}" in page.inner_text("#details")


def test_the_slider_changes_the_picture_the_findings_the_matrix_and_the_methods(show):
    known = fully_known(Graph("abc", [("a", "b"), ("b", "c")]))
    page = show(sampled_like(known, {"a -> b": 0.93, "b -> c": 0.87}))
    for position, causes, confidence in [(2, 1, 0.9), (0, 2, 0.8), (4, 0, 0.99)]:
        page.fill("#confidence", str(position))
        assert page.locator(".line.cause:not(.hidden)").count() == causes
        assert page.locator("#matrix .present").count() == causes
        assert page.locator("aside .row:visible", has_text=" directly").count() == causes
        assert f"at least {confidence}." in page.inner_text("#methods")
    page.click("#copy")
    assert "Hyttinen" in page.evaluate("getSelection().toString()")


def test_finding_a_variable_brings_it_into_view(show):
    names = [f"gene{number}" for number in range(60)]
    page = show(certain(Graph(names, pairwise(names))))
    for name in ("gene0", "gene59"):
        page.fill("#find", name.upper())
        frame, box = page.locator("#graph").bounding_box(), page.locator(".node.chosen").bounding_box()
        assert page.inner_text("#details h2") == name
        assert frame["y"] <= box["y"] < frame["y"] + frame["height"]
        assert frame["x"] <= box["x"] < frame["x"] + frame["width"]


def test_a_page_of_very_many_variables_leads_to_the_neighbours_of_any(show):
    def texts(selector):
        return page.locator(selector).all_inner_texts()

    page = show(long_chain(200))
    assert page.locator("#graph .node:visible").count() == len(texts("#matrix th[scope=row]")) == 40
    page.fill("#find", "x7")
    assert page.locator("#graph .node:visible").count() == 0
    assert texts("#neighbours :is(button, b)") == ["x6", "x7", "x8"]
    page.click("#neighbours button >> text=x8")
    assert sorted(texts("#matrix th[scope=row]")) == ["x7", "x8", "x9"]
    page.locator("#neighbours .line").first.click()
    assert "x7 -> x8: present" in page.inner_text("#details") and texts("#neighbours b") == ["x8"]
    page.keyboard.press("Escape")
    assert page.locator("#graph .node:visible").count() == 40


def test_possible_links_can_be_hidden_and_the_switch_comes_only_with_them(show):
    page = show(discover("variables {a, b, c}\na -> b"))
    assert page.locator(".line:not(.hidden)").count() == 3
    page.uncheck("#show-possible")
    assert page.locator(".line:not(.hidden)").count() == 1
    assert show(discover(oracle="a -> b")).locator("#show-possible, #confidence").count() == 0


def test_a_hidden_cause_is_one_node_that_explains_its_pairs(show):
    page = show(with_hidden_causes({HOSTILE[1]: "abcd"}, related=["ab"], others="e"))
    page.locator(".line.latent").first.dispatch_event("click")
    assert page.locator("#details h2, #details .row").all_inner_texts() == [HOSTILE[1], *"abcd"]
    assert page.locator("#graph .node.faded").count() == 1
    page.click("#details .row >> nth=0")
    assert [text.split("\n")[0] for text in page.locator("#details .row").all_inner_texts()] == [
        f"{HOSTILE[1]} is a hidden cause of it",
        f"a -- b beyond {HOSTILE[1]}",
    ]
    page.select_option("#kind", "further_link")
    page.click("#matrix .absent >> nth=0")
    assert f"a -- c beyond {HOSTILE[1]}: absent" in page.inner_text("#details .feature >> nth=0")


def test_a_parent_leads_to_its_hidden_cause_and_the_grid_has_bounds(show):
    page = show(through_hidden_causes([HiddenCause("H1", ("c", "d"), 0.97, ("a", "b"))], "a"))
    page.fill("#find", "a")
    rows = [text.split("\n")[0] for text in page.locator("#details .row").all_inner_texts()]
    assert rows == ["It acts on H1, or shares a cause with it", "a ~> c", "a ~> d"]
    page.click("#details .row >> nth=0")
    assert page.locator("#details h2, #details .row").all_inner_texts() == ["H1", *"abcd"]
    page.check("#show-numbers")
    assert page.inner_text('button[title="b -> c: unknown"]') == "0\u20131"


def test_names_stay_text(show):
    page = show(hostile_result())
    page.locator("button.present").first.click()
    assert HOSTILE[1] in page.inner_text("#details")
    page.fill("#find", HOSTILE[1])
    assert page.inner_text("#details h2") == HOSTILE[1]
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)


def test_effects_and_graph_checks(show):
    study = Study(collider_frame(), conflicts="weigh")
    effect, check = study.effect("z", "w"), study.check_graph("x -> z\ny -> w\nz -> w")
    page = show(study.discover(), reports=[effect, check])
    assert f"{effect.estimate:+.2f}"[:4] in page.inner_text(".report >> nth=0")
    assert "does not fit" in page.inner_text(".report >> nth=1")
    assert "y -- z" in page.text_content(".line.rejected")
    page.click('#graph [data-node="0"]')
    assert page.locator(".report .faded").count() == 0


def test_the_grid_of_shifts_leads_to_the_pair(show):
    name = "<img src=x onerror=alert(1)>"
    shifts = (
        Shift((name,), False, name, -3, -3.2, -2.8),
        Shift((name,), False, "b", 1.5, 1.25, 1.75),
        Shift((name,), False, "c", 0.8, 0.4, 1.2, signed=False),
        Shift(("b",), True, name, -0.1, -0.3, 0.1),
        Shift(("b",), True, name, 0, -0.2, 0.2),
    )
    page = show(replace(certain(Graph([name, "b", "c"], [(name, "b")])), shifts=shifts, drift=0.1))
    assert page.locator("#shifts th[scope=row]").all_inner_texts() == [name, "b (pushed)", "b (pushed)"]
    assert page.locator("#shifts button").all_inner_texts() == ["▼", "▲", "◆", "", ""]
    page.click("#shifts .up")
    first, second, _ = page.locator("#details .shift").all_inner_texts()
    assert f"Setting {name} moved b by +1.50 standard deviations (95% interval +1.25 to +1.75)." in first
    assert f"Pushing b moved {name} by \u22120.10" in second
