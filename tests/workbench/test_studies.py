"""The study for each version of the text is the one that `discover` would open."""

import os
import time

import pytest
from support import collider_frame

from satcausal import Study
from satcausal.workbench import studies
from satcausal.workbench.document import Document

COVARIANCE = "100\nx\ty\n1\n0.5\t1\n\n/knowledge\nforbiddirect\nx y\n"


@pytest.mark.parametrize(
    ("start", "options"),
    [
        ('data "d.csv"\n', {"blacklist": "arcs.csv"}),
        ('data "d.csv"\n', {"whitelist": "arcs.csv"}),
        ('data "covariance.txt"\n', {}),
        ("experiment {x, y} do {x}\n", {"oracle": "truth.kb"}),
    ],
)
def test_an_edit_keeps_what_other_files_say(write, start, options):
    write("d.csv", collider_frame(50).to_csv(index=False)), write("arcs.csv", "from,to\nx,z\n")
    write("covariance.txt", COVARIANCE), write("truth.kb", "x -> y\nexperiment {x, y} do {y}\n")
    document = Document(path := write("s.kb", edited := f"{start}assume acyclic\n"))
    opener = studies.Studies([], options)
    opener.open(document.as_file(start))
    assert opener.open(document.as_file(edited)).check() == Study(path, **options).check()


def test_a_file_that_is_written_while_it_is_read_is_read_again(write, monkeypatch):
    def overtaken(*inputs):
        study = Study(*inputs)
        included.write_text("variables {a, b, c}\n")
        os.utime(included, ns=(time.time_ns(),) * 2)  # The file system's own clock is coarse.
        return study

    included, opener = write("more.kb", "variables {a, b}\n"), studies.Studies([], {})
    file = Document(write("s.kb", "")).as_file('include "more.kb"\n')
    with monkeypatch.context() as patch:
        patch.setattr(studies, "Study", overtaken)
        opener.open(file)
    assert opener.sources_changed() and opener.open(file).variables == ("a", "b", "c")
    assert not opener.sources_changed()
