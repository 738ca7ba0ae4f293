"""The workbench in a real browser, by mouse and by keyboard."""

import os
import re
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import HOSTILE, ROOT, collider_frame

import satcausal
from benchmarks.workbench import serving
from satcausal.cli.catalogue import entries_of
from satcausal.names import braced
from satcausal.registry import Registry

expect = pytest.importorskip("playwright.sync_api").expect
WIDE, NARROW = {"width": 1440, "height": 900}, {"width": 390, "height": 800}
CHAIN = "age -> dose\ndose -> pulse\npulse -> weight"
PATIENCE = 90_000
"""The first run of a session may have to compile the kernel."""


@pytest.fixture
def page(browser):
    context, troubles = browser.new_context(viewport=WIDE, reduced_motion="reduce"), []
    context.set_default_timeout(PATIENCE)
    expect.set_options(timeout=PATIENCE)
    context.on("weberror", lambda error: troubles.append(error.error))
    context.on("dialog", lambda dialog: troubles.append(dialog))
    context.on(
        "request", lambda each: re.match(r"http://127\.0\.0\.1:|blob:", each.url) or troubles.append(each)
    )
    yield context.new_page()
    context.close()
    assert troubles == []


@pytest.fixture
def edit(page):
    with ExitStack() as servers:

        def edit(*files, **options):
            words = entries_of(Registry(options.get("plugins", ())), "constraint")
            page.goto(servers.enter_context(serving(*files, words=words, **options)).address)
            settled(page)

        yield edit


def settled(page, status="final"):
    page.wait_for_selector(f"body[data-status={status}]", state="attached")


def saved(page, path, ending):
    """Waits until the file ends so."""
    for _ in range(PATIENCE // 50):
        if path.read_text().endswith(ending):
            break
        page.wait_for_timeout(50)
    assert path.read_text().endswith(ending)
    expect(page.locator("#saved")).to_have_text("Saved")


def type_at_end(page, text):
    page.locator(".cm-content").press("Control+End")
    page.keyboard.type(text)


def chip(page, name):
    return page.locator("#tiers").get_by_role("button", name=name, exact=True)


def node(page, name):
    return page.locator(f'#graph .node[data-node="{name}"]')


def download(page, words):
    page.click("#export")
    with page.expect_download() as event:
        page.locator("#exports button", has_text=words).click()
    return event.value.path().read_bytes()


def test_from_a_table_to_a_figure_by_mouse(edit, page, write):
    edit(write("d.csv", collider_frame(400).to_csv(index=False)), effort=0.1)
    path = Path("d.kb")
    chip(page, "x").drag_to(page.locator(".shelf.new"))
    saved(page, path, "tiers {x} < {}\n")
    chip(page, "z").click(modifiers=["Control"]), chip(page, "w").click(modifiers=["Control"])
    chip(page, "w").drag_to(page.locator(".shelf.new"))
    saved(page, path, "tiers {x} < {w, z}\n")
    settled(page)
    node(page, "y").drag_to(page.locator('.shelf[data-place="0"]'))
    saved(page, path, "tiers {x, y} < {w, z}\n")
    chip(page, "x").click()
    page.get_by_label("It was randomised").click()
    saved(page, path, "exogenous(x)\n")
    expect(page.get_by_label("It was randomised")).to_have_attribute("aria-pressed", "true")
    page.get_by_text("No feedback loops").click()
    saved(page, path, "exogenous(x)\nassume acyclic\n")
    settled(page)
    result = satcausal.discover(path, effort=0.1)

    node(page, "z").drag_to(node(page, "w"))
    expect(page.locator("#panel .lead")).to_have_text("z causes w directly.")
    expect(page.locator("#panel > details")).to_contain_text("independent of")
    assert page.locator("#plot .points circle").count() == 400 and result.edge("z", "w") == "present"
    expect(page.locator(".badge")).to_have_count(3)

    page.get_by_role("tab", name="Ask").click()
    page.select_option("[name=a]", "x"), page.select_option("[name=b]", "w")
    expect(page.locator("#answer .lead")).to_contain_text("yes x ~> w")
    page.get_by_role("tab", name="Effect").click()
    page.select_option("[name=cause]", "x"), page.select_option("[name=outcome]", "z")
    effect = satcausal.Study(path, effort=0.1).effect("x", "z")
    expect(page.locator("#effect .robustness")).to_contain_text(f"{effect.robustness_value:.1%}")

    assert download(page, "Methods").decode() == result.to_markdown(effects=[effect])
    assert b"The effect of x on z" in download(page, "A page")
    assert b'data-from="z" data-to="w"' in download(page, "SVG")
    assert download(page, "PNG").startswith(b"\x89PNG")
    assert download(page, "knowledge file") == path.read_bytes()
    assert download(page, "before your edits").endswith(b"apart from the data\n")
    assert sorted(Path().iterdir()) == [Path("d.csv"), path]

    page.get_by_role("tab", name="Findings").click()
    page.locator(".cm-content").fill('data "d.csv"\nnot z -- w\n')
    expect(page.locator("#disputes")).to_contain_text("d.kb:2: not z -- w")
    expect(page.locator(".remark-disputed")).to_be_visible()
    assert "dispute your" not in page.text_content("#notes")


def test_a_question_gains_claims_in_place_and_undo_loses_them(edit, page, write):
    edit(path := write("s.kb", start := "assume acyclic  # mine\nassume sufficient\n"), oracle=CHAIN)
    places = [each.bounding_box() for each in page.locator("#graph .node").all()]
    first = page.inner_text(".question:visible .lead")
    page.click(".question:visible [data-skip]")
    expect(page.locator(".question:visible .lead")).not_to_have_text(first)
    answer = page.locator(".question:visible [data-say]").first
    statement = answer.get_attribute("data-say")
    answer.click()
    saved(page, path, f"{start}{statement}\n")
    settled(page)
    assert page.locator("#graph .line.gained").count() == page.locator(".change.gained").count() > 0
    assert [each.bounding_box() for each in page.locator("#graph .node").all()] == [
        pytest.approx(each, abs=2) for each in places
    ]
    page.click("#undo")
    saved(page, path, start)
    settled(page)
    assert page.locator("#graph .line.lost").count() > 0 and "lost" in page.inner_text(".tally")


def test_by_keyboard_with_completion_errors_conflicts_and_one_history(edit, page, write):
    plugin = ROOT / "examples/satcausal-sinks/satcausal_sinks.py"
    edit(path := write("s.kb", "# mine\n"), oracle=CHAIN, plugins=[plugin])
    for typed, offered in (("sin", "sink"), ("(wei", "weight")):
        type_at_end(page, typed)
        expect(page.locator(".cm-tooltip-autocomplete [aria-selected] .cm-completionLabel")).to_have_text(
            offered
        )
        page.wait_for_timeout(150)  # The list ignores keys at first.
        page.keyboard.press("Enter")
    type_at_end(page, "\nagee ")
    page.keyboard.insert_text("-> dose")
    settled(page, "error")
    expect(page.locator(".kb-wrong")).to_have_text("agee")
    expect(page.locator(".remark")).to_contain_text('did you mean "age"?')
    assert page.inner_text(".kb-word") == "sink" and page.is_disabled("[data-export=md]")
    page.keyboard.press("Shift+Home")
    page.keyboard.type("weight -> pulse\n")
    settled(page, "conflict")
    expect(page.locator(".line-conflict")).to_have_count(2)
    typed = "# mine\nsink(weight)\nweight -> pulse\n"
    saved(page, path, typed)

    chip(page, "pulse").press("Enter")
    page.locator("#partner").press("w")
    page.get_by_label("No: weight causes pulse directly").press("Space")
    saved(page, path, pointed := "# mine\nsink(weight)\nnot weight -> pulse\n")
    settled(page)
    expect(page.locator(".badge-redundant")).to_have_count(1)
    page.keyboard.press("Control+z")
    saved(page, path, typed)
    page.keyboard.press("Control+Shift+z")
    saved(page, path, pointed)
    page.keyboard.press("Control+z")
    settled(page, "conflict")
    page.get_by_label("Remove line 2").press("Enter")
    saved(page, path, "# mine\nweight -> pulse\n")
    chip(page, "age").press("Enter")
    page.locator("#tier-of").press("f")
    saved(page, path, "tiers {age} < {}\n")
    page.keyboard.press("Escape")
    expect(page.locator("#details")).to_be_hidden()


def test_forms_on_a_narrow_screen(edit, page, write):
    page.set_viewport_size(NARROW)
    edit(path := write("s.kb", "variables {t1, t2, t3, total, a_very_long_name_of_a_column_indeed}\n"))
    node(page, "total").click()
    page.get_by_label("It was fixed beforehand").click()
    saved(page, path, "no {*} -> total\n")
    page.get_by_label("It was fixed beforehand").click()
    for summary, action, names, ending in [
        ("a formula", "derive", ["t1", "t2"], "}\nderived(total, {t1, t2})\n"),
        ("something hidden", "join", ["t1", "t2"], "latent {skill}\nmeasures(skill, {t1, t2, t3})\n"),
    ]:
        page.get_by_text(summary).click()
        form = page.locator(f"form[data-action={action}]")
        for name in names:
            form.get_by_label(name).check()
        if action == "join":
            form.get_by_placeholder("A name").fill("skill")
        form.get_by_text("Apply").click()
        saved(page, path, ending)
        settled(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= NARROW["width"]
        page.click("#close"), node(page, "t3").click()
        expect(page.locator("#panel h2")).to_have_text("t3")
    assert node(page, "skill").count() == 1


def test_nothing_stale_or_provisional_passes_for_final(edit, page, write):
    edit(write("d.csv", collider_frame(200).to_csv(index=False)), effort=0.1)
    page.evaluate(
        """() => { window.seen = [];
        new MutationObserver(() => seen.push([document.body.dataset.status,
          document.querySelector("[data-save][data-needs-answer]").disabled,
          document.querySelectorAll("#graph .tier").length])).observe(document.body, { attributes: true }); }"""
    )
    page.locator(".cm-content").press("Control+End")
    page.keyboard.insert_text("tiers {x, y} < {z, w}")
    settled(page)
    seen = list(dict.fromkeys(map(tuple, page.evaluate("seen"))))
    assert seen[seen.index(("working", True, 0)) :] == [
        ("working", True, 0),
        ("provisional", True, 2),
        ("final", False, 2),
    ]


def test_an_answer_that_crosses_an_edit_stays_dimmed(edit, page, write):
    held = []

    def route(page_side):
        server = page_side.connect_to_server()
        server.on_message(
            lambda each: held.append((page_side, each)) if "verdict" in each else page_side.send(each)
        )

    page.route_web_socket(re.compile("socket"), route)
    edit(write("s.kb", "variables {a, b}\na -> b\n"))
    page.get_by_role("tab", name="Ask").click()
    page.select_option("[name=a]", "a"), page.select_option("[name=b]", "b")
    while not held:
        page.wait_for_timeout(20)
    type_at_end(page, "?")
    settled(page, "error")
    held[0][0].send(held[0][1])
    expect(page.locator("#answer .lead")).to_contain_text("yes")
    assert page.get_attribute("#answer", "aria-busy") == "true"


def test_a_change_on_disk_is_loaded_or_asked_about(edit, page, write):
    sockets = []
    page.route_web_socket(
        re.compile("socket"), lambda route: sockets.append((route, route.connect_to_server()))
    )
    edit(path := write("s.kb", "age -> dose\n"), oracle=CHAIN)
    path.write_text("# theirs\n")
    expect(page.locator(".cm-content")).to_have_text("# theirs")
    for choice, outcome in (("#take-theirs", "# 2\n"), ("#keep-mine", "# 2\n#")):
        settled(page), expect(page.locator("#saved")).to_have_text("Saved")
        route, server = sockets[-1]
        theirs = "# 2\n" if choice == "#take-theirs" else "# 3\n"
        # The file changes while the edit is on its way.
        route.on_message(lambda message, to=server, text=theirs: (path.write_text(text), to.send(message)))
        type_at_end(page, "#")
        expect(page.locator("#clash")).to_be_visible()
        page.reload()
        expect(page.locator("#clash")).to_be_visible()
        assert path.read_text() == theirs and page.inner_text(".cm-content").endswith("#")
        page.click(choice)
        saved(page, path, outcome)
        expect(page.locator("#clash")).to_be_hidden()


def test_a_save_that_fails_says_so_and_keeps_the_text(edit, page, write, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    edit(path := write("s.kb", "variables {a, b}\n"))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        type_at_end(page, "# mine")
        page.reload()
        expect(page.locator("#unsaved")).to_contain_text("No space left")
        assert path.read_text() == "variables {a, b}\n"
    page.keyboard.press("Control+s")
    saved(page, path, "# mine")


def test_a_reload_a_closed_tab_and_a_killed_server_lose_no_text(page, write):
    path, command = (
        write("s.kb", "variables {a, b}\n"),
        [sys.executable, "-m", "satcausal", "edit", "s.kb", "--no-browser"],
    )
    with ExitStack() as servers:

        def start():
            server = subprocess.Popen(
                command, stdout=subprocess.PIPE, text=True, env=os.environ | {"PYTHONPATH": ROOT}
            )
            servers.enter_context(server), servers.callback(server.kill)
            address = server.stdout.readline().strip()
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}", address)
            return server, address

        def visit(address):
            tab = page.context.new_page()
            tab.goto(address), settled(tab)
            return tab

        server, address = start()
        type_at_end(tab := visit(address), "# one")
        tab.reload(), settled(tab)
        type_at_end(tab, " two")
        tab.close()
        saved(tab := visit(address), path, "# one two")
        other = visit(address)
        server.kill(), server.wait()
        settled(tab, "offline")
        type_at_end(tab, " three")
        expect(tab.locator("#saved")).to_have_text("Not saved")
        type_at_end(other, " older")
        type_at_end(tab, "!")
        tab.close()
        other.evaluate("dispatchEvent(new Event('focus'))")  # As each try to reconnect does, this saves.
        server, address = start()
        saved(visit(address), path, "}\n# one two three!")
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0


def test_names_and_cells_stay_text(edit, page, write):
    frame = collider_frame(200).set_axis(HOSTILE[:4], axis=1)
    frame[HOSTILE[0]] = np.where(frame[HOSTILE[0]] > 0, "<img src=x onerror=alert(1)>", "</text><b>")
    edit(write("d.csv", frame.to_csv(index=False)), effort=0.1)
    for _ in range(4):
        count = page.locator(".unplaced .chip").count()
        page.locator(".unplaced .chip").first.drag_to(page.locator(".shelf.new"))
        expect(page.locator(".unplaced .chip")).to_have_count(count - 1)
    settled(page)
    assert sorted(name for tier in satcausal.Study("d.kb").check().tiers for name in tier) == sorted(frame)
    chip(page, HOSTILE[0]).click()
    page.select_option("#partner", HOSTILE[1])
    expect(page.locator("#plot")).to_contain_text("</text>")
    page.keyboard.press("Escape")
    type_at_end(page, '"<img src=x>" -> b')
    expect(page.locator("#trouble")).to_contain_text("<img src=x>")
    assert page.locator("img[src]").count() == 0


def test_a_hidden_cause_that_was_found_can_be_named(edit, page, write):
    trait, *errors = np.random.default_rng(0).normal(size=(5, 500))
    frame = pd.DataFrame({f"t{number}": trait + error for number, error in enumerate(errors)})
    edit(write("d.csv", frame.to_csv(index=False)), effort=0.1)
    node(page, "H1").click()
    page.get_by_text("Give it a name").click()
    page.get_by_placeholder("A name").fill("verbal skill")
    page.keyboard.press("Enter")
    saved(page, Path("d.kb"), 'latent {"verbal skill"}\nmeasures("verbal skill", {t0, t1, t2, t3})\n')
    expect(node(page, "verbal skill")).to_be_visible()


def test_a_series(edit, page, write):
    x, noise = np.random.default_rng(0).normal(size=(2, 400))
    edit(
        write("d.csv", pd.DataFrame({"x": x, "y": np.roll(x, 1) + noise}).to_csv(index=False)),
        lags=1,
        effort=0.1,
    )
    node(page, "x").drag_to(node(page, "y"))
    page.get_by_label("No: Something hidden causes both").click()
    saved(page, Path("d.kb"), "not x <-> y\n")
    settled(page)
    expect(page.locator("#panel .lead")).to_contain_text("x causes y directly (lag 1)")
    expect(page.locator("#plot")).to_contain_text("x[-1]")
    assert page.locator("#slices .node").count() == 4


def test_a_screen(edit, page, write):
    random = np.random.default_rng(0)
    target = np.repeat(["", "a", "b"], 150)
    a = random.normal(size=450) - 3 * (target == "a")
    frame = pd.DataFrame({"a": a, "b": a + random.normal(size=450) - 3 * (target == "b"), "target": target})
    edit(write("d.csv", frame.to_csv(index=False)), soft_targets="target", effort=0.1)
    node(page, "a").drag_to(node(page, "b"))
    expect(page.locator("#plot .hint")).to_contain_text("experiments on a")
    assert (
        page.inner_text("#panel .lead").startswith("a causes b")
        and page.locator("#plot .points").count() == 3
    )


def test_a_hundred_variables_go_into_tiers_by_the_dozen(edit, page, write):
    names = [f"g{number}" for number in range(100)]
    edit(path := write("s.kb", f"variables {braced(names)}\n"), ancestors=False)
    chip(page, "g0").click(modifiers=["Shift"]), chip(page, "g11").click(modifiers=["Shift"])
    chip(page, "g3").drag_to(page.locator(".shelf.new"))
    saved(page, path, f"tiers {braced(names[:12])} < {{}}\n")
    expect(page.locator(".shelf.new")).to_be_in_viewport(ratio=1)
    page.fill("#find", "g77")
    expect(chip(page, "g77")).to_be_in_viewport()
    expect(page.locator("#panel h2")).to_have_text("g77")
    page.select_option("#tier-of", "0.5")
    saved(page, path, "< {g77}\n")
