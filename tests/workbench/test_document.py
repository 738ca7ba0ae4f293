"""The file that is edited."""

import os
from pathlib import Path

import pytest
from support import collider_frame

from satcausal import InputError, Study
from satcausal.workbench.document import Document
from satcausal.workbench.starting import opened


def test_saving_keeps_line_ends_the_mark_the_mode_and_a_link(write):
    real = write("real.kb", b"\xef\xbb\xbfa -> b\r\n")
    real.chmod(0o640)
    Path("link.kb").symlink_to(real)
    document = Document(Path("link.kb"))
    assert document.save("a -> b\n# é\n", base="a -> b\n")
    assert real.read_bytes() == b"\xef\xbb\xbfa -> b\r\n# \xc3\xa9\r\n"
    assert real.stat().st_mode & 0o777 == 0o640 and Path("link.kb").is_symlink()


@pytest.mark.parametrize("name", ["study.txt", "study.md", "study"])
def test_a_knowledge_file_is_saved_whatever_its_extension(write, name):
    document, _ = opened([path := write(name, start := "variables {a, b}\n")], None, {})
    assert document.save(f"{start}a -> b\n", start) and path.read_text() == f"{start}a -> b\n"


def test_a_change_on_disk_is_not_written_over(write):
    document = Document(path := write("s.kb", "a -> b"))
    base = document.read()
    path.write_text("b -> a")
    assert not document.save("a -> c", base)
    assert path.read_text() == document.read() == "b -> a"


def test_a_text_that_decoding_would_tidy_is_no_change_on_disk(write):
    document, typed = Document(write("s.kb", "")), "# e\u0301\u200b\n"
    assert document.save(typed, "") and document.save(f"{typed}a -> b", typed)
    assert document.as_file(typed).text == "# é\n"


def test_a_failed_write_leaves_the_file_whole_and_nothing_beside_it(write, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    document = Document(path := write("s.kb", "a -> b"))
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        document.save("b -> c", "a -> b")
    with pytest.raises(InputError, match="not a text file"):
        document.save("a -> b # this is \0", "a -> b")
    assert path.read_text() == document.read() == "a -> b" and [*Path().iterdir()] == [path]


def test_a_deleted_file_is_written_again(write):
    document = Document(path := write("s.kb", "a -> b"))
    base = document.read()
    path.unlink()
    assert document.read() == base and document.save("b -> c", base) and path.read_text() == "b -> c"


def test_a_table_gets_a_file_once(write):
    table = write("in/d.csv", collider_frame(50).to_csv(index=False))
    document, others = opened([table], None, {})
    assert (document.path, others) == (Path("in/d.kb"), [])
    assert document.read() == 'data "d.csv"\n\n# What is known apart from the data\n'
    document.save(mine := f"{document.read()}x -> z\n", document.read())
    assert opened([table], None, {})[0].read() == mine
    assert Study(opened([table], Path("other.kb"), {})[0].path).variables == ("w", "x", "y", "z")


def test_a_table_gets_a_file_whatever_knowledge_the_options_add(write):
    frame = collider_frame(50)
    table, arcs = write("d.csv", frame.to_csv(index=False)), write("arcs.csv", "from,to\nx,z\n")
    assert opened([table], None, {"blacklist": arcs})[0].read().startswith('data "d.csv"\n')
    table = write("sums.csv", frame.assign(s=frame.x + frame.y).to_csv(index=False))
    for options in ({}, {"knowledge": ["assume acyclic"]}):
        with pytest.raises(InputError, match="collinear"):
            opened([table], None, options)
    options = {"knowledge": ["derived(s, {x, y})"]}
    for _ in range(2):
        assert "s" in Study(opened([table], None, options)[0].path, **options).variables


def test_relations_and_tetrad_knowledge_are_included(write):
    relations = write("r.csv", "x,y,given,independent\na,b,,false\n")
    prior = write("prior.txt", "/knowledge\nforbiddirect\na b\n")
    for _ in range(2):
        document, others = opened([relations, prior], None, {})
        assert others == [] and Study(document.path).ask("a -> b").answer == "never"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "nothing to edit"),
        (["missing.kb"], "no such file"),
        (["s.kb", "-o", "t.kb"], "edited in place"),
        (["d.csv", "-o", "d.csv"], "d.csv exists, and does not read d.csv"),
        (["d.csv", "-o", "s.kb"], "s.kb exists, and does not read d.csv"),
        (["d.csv", "-o", "nowhere/s.kb"], "cannot be written"),
        (["s.kb", "--port", "70000"], "port 70000 cannot be used"),
    ],
)
def test_what_cannot_be_edited(write, cli, arguments, message):
    write("s.kb", "variables {a, b}"), write("d.csv", table := collider_frame(50).to_csv(index=False))
    run = cli("edit", "--no-browser", *arguments)
    assert run.code == 2 and message in run.err and Path("d.csv").read_text() == table
