"""What holds for many data sets is said once."""

from support import collider_frame

from satcausal import Study
from satcausal.notes import Note, summed_up


def test_notes_on_one_topic_are_said_once_for_many_subjects():
    gaps = [Note(name, f"{count} values are missing.", "gaps") for count, name in enumerate("abcde")]
    assert summed_up(["First.", *gaps, Note("b", "a column is empty.")]) == (
        "First.",
        "a: 0 values are missing. Much the same holds for 4 other data sets: b, c and 2 more.",
        "b: a column is empty.",
    )
    assert summed_up(gaps[:3]) == tuple(map(str, gaps[:3]))


def test_notes_with_no_topic_are_alike_only_if_their_texts_are():
    assert len(summed_up(Note(name, f"column {name} is empty.") for name in "abcd")) == 4
    assert summed_up(Note(name, "it is empty.") for name in "abcd") == (
        "a: it is empty. The same holds for 3 other data sets: b, c and 1 more.",
    )


def test_files_with_a_summary_row_on_different_lines_share_a_note(write):
    tables = (collider_frame(60 + n).to_csv(index=False) + "Total,1,2,3\n" for n in range(5))
    (note,) = Study(*(write(f"t{n}.csv", table) for n, table in enumerate(tables))).notes_so_far
    assert note.startswith("t0.csv: the summary row on line 62 was skipped. Much the same holds for 4 other")
