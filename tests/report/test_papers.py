"""The methods and the table of findings, as Markdown and LaTeX."""

import shutil
import subprocess
from dataclasses import replace

import pytest
from support import HOSTILE, ROOT, hostile_result, long_chain, sampled_like

from satcausal import InputError, Result, discover
from satcausal.findings.grounds import Dispute, Stated

LABELS = ["[x] 50% of a_b & #1 {c}^~", "*a* | `b` <i>c</i> $d$ \\input{e} --- &amp; ![f](g)\nh"]


@pytest.fixture(scope="module")
def labelled():
    result = sampled_like(discover("assume acyclic\nnot z -> x", oracle="x -> z <- y\nz -> w"))
    return replace(result, labels=dict(zip("zw", LABELS, strict=True)))


def test_markdown_reads_back_as_the_text_that_was_meant(labelled):
    markdown_it = pytest.importorskip("markdown_it")
    parser = markdown_it.MarkdownIt("commonmark").enable(["table", "strikethrough"])
    for result, statement in (
        (labelled, f"{LABELS[0]} causes {LABELS[1]} directly".replace("\n", "\\n")),
        (hostile_result(), f'"{HOSTILE[0]}" causes "{HOSTILE[1]}" directly'),
    ):
        spans = [each.children for each in parser.parse(result.to_markdown()) if each.children]
        assert {part.type for span in spans for part in span} == {"text", "strong_open", "strong_close"}
        assert statement in ["".join(part.content for part in span) for span in spans]


def test_latex_has_no_command_of_the_user(labelled):
    text = labelled.to_latex()
    assert r"{[}x{]} 50\% of a\_b \& \#1 \{c\}\textasciicircum{}\textasciitilde{} causes" in text
    assert "\\input" not in text and "---" not in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles(labelled, tmp_path):
    saved = [
        Result.load(ROOT / f"tests/fixtures/{name}.json") for name in ("hidden-cause-e6628b9", "exact-0.1")
    ]
    results = [labelled, hostile_result(), long_chain(100), discover("variables {a, b}"), *saved]
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{array,booktabs,longtable}\begin{document}"
        + "".join(each.to_latex() for each in results)
        + r"\end{document}"
    )
    command = ["pdflatex", "-no-shell-escape", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout[-1000:]


def test_the_table_has_every_finding_and_the_methods_can_stand_alone():
    result = long_chain(100)
    assert result.to_markdown().count(" directly |") == result.to_latex().count(" directly &") == 99
    for alone in (result.to_markdown(table=False), result.to_latex(table=False)):
        assert alone.startswith("We inferred") and "causes" not in alone


def test_the_methods_use_labels_and_own_up_to_disputes():
    result = discover('label(b, "Body mass")\nnot b -> a', oracle="a -> b")
    text = replace(result, disputed=(Dispute(Stated("not b -> a"), ""),)).to_markdown(table=False)
    assert "we specified that Body mass is not a direct cause of a." in text and "label" not in text
    assert "Although the data dispute it, we maintained that Body mass is not" in text


@pytest.mark.parametrize("name", ["r.md", "r.tex"])
def test_only_an_earlier_result_is_written_over(name, cli, tmp_path):
    for _ in range(2):
        assert cli("show", ROOT / "tests/fixtures/series-e6628b9.json", "-o", tmp_path / name).code == 0
    assert "rain causes flow directly" in (tmp_path / name).read_text()
    (tmp_path / name).write_text("My thesis")
    with pytest.raises(InputError, match="is no earlier result"):
        long_chain(2).save(tmp_path / name)
    assert (tmp_path / name).read_text() == "My thesis"
