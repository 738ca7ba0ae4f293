"""The HTML page, in a real browser."""

import struct
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from support import (
    HOSTILE,
    certain,
    collider_frame,
    hostile_result,
    long_chain,
    sampled_like,
    through_hidden_causes,
    with_hidden_causes,
)

from satcausal import Feature, Graph, Result, Study, discover
from satcausal.findings.features import HiddenCause, Shift
from satcausal.findings.grounds import Dispute
from satcausal.report.html.page import figure_html, report_page, viewer_asset, viewer_html
from satcausal.report.html.panels import Panels
from satcausal.report.html.rendering import without_local_paths
from satcausal.report.pictures.reports import as_assumed
from satcausal.report.pictures.scene import Scene

NARROW = {"width": 390, "height": 800}


@pytest.fixture
def show(browser, tmp_path):
    page, troubles = browser.new_page(offline=True), []
    page.set_default_timeout(20_000)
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


def cell(page, words):
    return page.locator(f'#matrix button[aria-label^="{words}"]')


def rows(page):
    return page.locator("#panel .row span").all_inner_texts()


def test_a_line_shows_its_evidence(show):
    result = discover(collider_frame(), conflicts="weigh")
    page = show(result)
    page.locator(".line.cause").dispatch_event("click")
    margin = result.feature("edge", "z", "w").margin
    assert page.inner_text("#panel .lead") == "z causes w directly."
    assert page.inner_text(".claim >> nth=0").startswith(f"present\nz causes w directly\nmargin {margin:g}")
    assert "<1e-15" in page.inner_text("#details .tests")
    page.check("#show-numbers")
    assert cell(page, "z causes w directly: present").inner_text() == f"{margin:.0f}"


def test_reasons(show):
    page = show(Study(oracle="a -> b\nb -> c").discover(reasons=True))
    cell(page, "a causes c directly: absent").click()
    assert "a independent of c given {b}" in page.text_content("#details")


def test_a_page_cites_knowledge_robustness_and_disputes_and_no_folder(show, tmp_path):
    (folder := tmp_path / "Jo's data").mkdir()
    collider_frame().to_csv(folder / "d.csv", index=False)
    (folder / "s.kb").write_text('data "d.csv"\ntiers {x, y} < {z} < {w}\nexogenous(y)')
    result = discover(folder / "s.kb", conflicts="weigh")
    dispute = Dispute(result.grounds.knowledge[0], f"{folder / 'd.csv'} has t = 7.3")
    page = show(replace(result, disputed=(dispute,), notes=(f"{folder / 'd.csv'}: a note", dispute.note)))
    assert "s.kb:2: tiers {x, y} < {z} < {w}: d.csv has t = 7.3" in page.inner_text("#disputed")
    assert page.inner_text("body").count("d.csv has t = 7.3") == 1
    assert page.locator("#notes").bounding_box()["y"] > page.locator("#graph").bounding_box()["y"]
    cell(page, "z causes x directly: absent").click()
    assert f"Robustness value {result.feature('link', 'x', 'z').robustness_value:.0%}" in page.inner_text(
        "#panel"
    )
    assert "s.kb:2: tiers" in page.inner_text("#panel") and "exogenous" not in page.inner_text("#panel")
    assert tmp_path.name not in page.content()


@pytest.mark.parametrize(
    ("text", "shared"),
    [
        (r"C:\Users\Jo Li\a b.csv: 9 rows", "a b.csv: 9 rows"),
        (r"\\server\lab\a.kb:3: x -> y", "a.kb:3: x -> y"),
        ("/v1.2/a.csv, ~/b/b.csv (../c.dot) and /d/d.kb.", "a.csv, b.csv (c.dot) and d.kb."),
        ("from /home/Jo\n    Li/a.csv: 9 rows\nof x", "from a.csv: 9 rows\nof x"),
        ("jo/study-1/a.kb:3: x -> y, at 1/2.5", "a.kb:3: x -> y, at 1/2.5"),
        ('"/api/users.json" -> "kg/m.2", and 1 / 2.5 of mg/dl', None),
    ],
)
def test_folders_go_and_names_stay(text, shared):
    assert without_local_paths(text) == (shared or text)


def sampled_chain():
    known = certain(Graph("abc", ["ab", "bc"]))
    return sampled_like(known, {"a -> b": 0.93, "b -> c": 0.87})


def test_the_slider_changes_everything_but_where_the_boxes_are(show):
    page = show(sampled_chain())
    page.click('#graph [data-node="b"]')
    places = page.locator("#graph .node rect").evaluate_all("all => all.map((each) => each.outerHTML)")
    for position, causes, confidence in [(2, 1, 0.9), (0, 2, 0.8), (4, 0, 0.99)]:
        page.fill("#confidence", str(position))
        assert (
            page.locator("#graph .line.cause").count() == page.locator("#matrix .present").count() == causes
        )
        assert page.locator("#figure li", has_text="direct cause").count() == min(causes, 1)
        assert sum(" causes " in row for row in rows(page)) == causes
        assert f"at least {confidence}." in page.inner_text(".methods:visible")
        assert (
            page.locator("#graph .node rect").evaluate_all("all => all.map((each) => each.outerHTML)")
            == places
        )
    page.click("[data-copy]:visible")
    assert "Hyttinen" in page.evaluate("getSelection().toString()")
    page.fill("#confidence", "0")
    assert set(page.locator("[data-copy]").all_text_contents()) == {"Copy"}


def test_the_unrolled_series_follows_the_slider_and_fits(show):
    by_lag = tuple(
        Feature("edge", "a", "b", "present", lower=lower, upper=1, lag=lag)
        for lag, lower in [(1, 1), (2, 0.93)]
    )
    summary = replace(by_lag[0], lag=None, lags=(1, 2))
    page = show(Result(("a", "b"), (summary,), by_lag=by_lag, method="sample", settings={"confidence": 0.9}))
    page.set_viewport_size(NARROW)
    for position, lines, note in [(2, 3, "lag 1,2"), (4, 1, "lag 1")]:
        page.fill("#confidence", str(position))
        assert page.locator("#slices svg:visible .line").count() == lines
        assert page.text_content("#graph .note") == note
        assert page.evaluate("document.documentElement.scrollWidth") == NARROW["width"]


def test_the_picture_is_saved_as_shown_and_with_its_key(show):
    def saved(button):
        with page.expect_download() as download:
            page.click(f"[data-save={button}]")
        return download.value.path()

    page = show(sampled_chain())
    page.fill("#confidence", "0")
    picture = ElementTree.parse(saved("svg")).getroot()
    assert len(picture.findall("*[@class='line cause']")) == 2
    assert "direct cause" in picture.find("*[@class='legend']").itertext()
    width, height = struct.unpack(">II", saved("png").read_bytes()[16:24])
    assert (width, height) == tuple(int(2 * float(each)) for each in picture.get("viewBox").split()[2:])
    page = show(discover("variables {a, b, c}\na -> b"))
    page.uncheck("#show-possible")
    assert saved("svg").read_text().count('class="line') == 1


def test_after_going_back_the_controls_and_the_grid_agree(show, tmp_path):
    page = show(certain(Graph("abc", ["ab"], ["bc"])))
    page.select_option("#kind", "confounder")
    (tmp_path / "other.html").write_text("<p>")
    page.goto((tmp_path / "other.html").as_uri())
    page.go_back()
    words = {"edge": "a causes b", "confounder": "b and c share"}[page.input_value("#kind")]
    assert page.get_attribute("#matrix .present >> nth=0", "aria-label").startswith(words)


def test_a_grid_is_one_stop_for_tab_and_its_numbers_fit_a_phone(show):
    page = show(sampled_like(certain(Graph("abcdefghijkl", ["ab"]))))
    page.set_viewport_size(NARROW)
    page.check("#show-numbers")
    assert page.locator("#matrix button").evaluate_all(
        "all => all.every((it) => it.scrollWidth <= it.clientWidth)"
    )
    assert page.evaluate("document.documentElement.scrollWidth") == NARROW["width"]
    for key in ("Tab", "ArrowDown", "ArrowLeft", "Enter"):  # The diagonal is passed over.
        page.keyboard.press(key)
    assert page.get_attribute(":focus", "aria-label").startswith("c causes a directly: absent")
    assert page.inner_text("#panel h2") == "a and c"
    page.keyboard.press("Tab")
    assert page.locator("#matrix :focus").count() == 0


def test_search_takes_words_labels_and_hidden_causes_and_marks_them_everywhere(show):
    names = ["body_mass_g", "bill_length", "bill_depth"]
    result = with_hidden_causes({"H1": names}, related=[names[:2]], others="e")
    page = show(replace(result, labels={"e": "Island of birth"}))
    for text, name in [("Body mass", "body_mass_g"), ("island", "e"), ("h1", "H1")]:
        page.fill("#find", text)
        assert page.get_attribute("#graph .marked", "data-node") == name
    page.fill("#find", "bill")
    assert page.locator("#matrix th[scope=row].marked").all_inner_texts() == ["bill_depth", "bill_length"]
    assert page.locator("aside [data-level] .row.marked:visible").count() == 1


def test_the_viewer_works_in_any_page_and_with_a_newer_figure(browser):
    first = Scene(certain(Graph("abc", ["ab"])))
    newer = certain(Graph("abc", ["ab", "bc"]))
    page = browser.new_page(offline=True)
    page.set_content(
        f'<style>{viewer_asset("view.css")}</style>{viewer_html(first)}<div id="details"><div id="panel"></div></div>'
        f"<script>{viewer_asset('view.js')} document.addEventListener('choose', (it) => heard = it.detail)</script>"
    )
    page.click('[data-node="c"]')
    page.evaluate(
        "(html) => view.show(html)", figure_html(Scene(newer, first, changes={frozenset("bc"): "gained"}))
    )
    assert page.get_attribute(".line.faded", "data-from") == "a"
    page.locator(".line.gained").dispatch_event("click")
    page.evaluate("(html) => view.showPanel(html)", Panels(newer).pair(*page.evaluate("heard"), ["a reason"]))
    assert page.inner_text(".lead") == "b causes c directly." and page.inner_text("#panel li") == "a reason"
    page.close()


def test_finding_a_variable_brings_it_into_view(show):
    names = [f"gene{number}" for number in range(60)]
    page = show(certain(Graph(names, pairwise(names))))
    for name in ("gene0", "gene59"):
        page.fill("#find", name.upper())
        frame, box = page.locator("#graph").bounding_box(), page.locator(".node.marked").bounding_box()
        assert page.inner_text("#details h2") == name
        assert frame["y"] <= box["y"] < frame["y"] + frame["height"]
        assert frame["x"] <= box["x"] < frame["x"] + frame["width"]


def test_a_page_of_very_many_variables_leads_to_the_neighbours_of_any(show):
    def texts(selector):
        return page.locator(selector).all_inner_texts()

    page = show(long_chain(200))
    assert page.locator("#graph .node:visible").count() == len(texts("#matrix th[scope=row]")) == 40
    page.fill("#find", "x7")
    assert rows(page) == ["x6 causes x7 directly", "x7 causes x8 directly"]
    assert texts("#matrix th[scope=row]") == ["x6", "x7", "x8"]
    page.click("#panel .row >> nth=1")
    page.click("#panel .name >> text=x8")
    assert texts("#matrix th[scope=row]") == ["x7", "x8", "x9"]
    page.keyboard.press("Escape")
    assert len(texts("#matrix th[scope=row]")) == 40


def test_among_many_variables_a_pair_with_no_line_has_a_brief_panel(show):
    page = show(certain(Graph([f"x{number}" for number in range(40)])))
    cell(page, "x39 causes x38").click()
    assert "x38 causes x39 directly: absent" in page.inner_text("#panel")


def test_possible_links_can_be_hidden_and_the_switch_comes_only_with_them(show):
    page = show(discover("variables {a, b, c}\na -> b"))
    assert page.locator("#graph .line:visible").count() == 3
    page.uncheck("#show-possible")
    assert page.locator("#graph .line:visible").count() == 1
    assert show(discover(oracle="a -> b")).locator("#show-possible:visible, #confidence").count() == 0


def test_a_hidden_cause_is_one_node_that_explains_its_pairs(show):
    page = show(with_hidden_causes({HOSTILE[1]: "abcd"}, related=["ab"], others="e"))
    page.locator("#graph .node", has_text="hidden").click()
    assert rows(page) == [f'"{HOSTILE[1]}" causes {name} directly' for name in "abcd"]
    assert page.locator("#graph .node.faded").count() == 1
    page.fill("#find", "a")
    assert len(rows(page)) == 2 and rows(page)[1].startswith("a and b are related beyond")
    page.select_option("#kind", "further_link")
    page.click("#matrix .absent >> nth=0")
    assert "absent\na and c are related beyond" in page.inner_text(".claim >> nth=0")


def test_a_parent_leads_to_its_hidden_cause_and_the_grid_has_bounds(show):
    page = show(through_hidden_causes([HiddenCause("H1", ("c", "d"), 0.97, ("a", "b"))], "a"))
    page.fill("#find", "a")
    page.click("#panel .row >> text=a causes H1")
    page.click("#panel .name >> text=H1")
    assert len(rows(page)) == 4
    page.check("#show-numbers")
    assert cell(page, "b causes c directly: unknown").inner_text() == "0\u20131"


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
    assert f"{effect.estimate:+.2f}"[:4] in page.inner_text(".lead >> nth=0")
    assert "does not fit" in page.inner_text(".lead >> nth=1")
    assert "relate y and z" in page.text_content(".line.rejected")
    page.click('#graph [data-node="x"]')
    assert page.locator(".report .faded").count() == 0


def test_an_effect_in_a_given_graph_has_a_picture_and_a_methods_paragraph(browser):
    graph = Graph("xyzw", ["xz", "yz", "zw", "xw"])
    effect = Study(collider_frame(), conflicts="weigh").effect("z", "w", graph=graph)
    page = browser.new_page(offline=True)
    page.set_content(report_page(effect, as_assumed(graph)))
    assert page.locator("#graph .line.assumed").count() == 4
    tags = [page.text_content(f"[data-node={name}] text >> nth=1") for name in "zwx"]
    assert tags == ["exposure", "outcome", "adjusted for"]
    assert "we adjusted for x" in page.inner_text(".methods") and page.is_visible("[data-save=png]")
    page.close()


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
    first, second, _ = (text for text in page.locator("#panel li").all_inner_texts() if " moved " in text)
    assert first == f'setting "{name}" moved b by +1.50 standard deviations (1.25 to 1.75)'
    assert f'pushing b moved "{name}" by -0.10' in second
