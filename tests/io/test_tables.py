"""Files as people save them."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from support import collider_frame, problem_of, statuses

from satcausal import InputError, Study, discover

FRAME = collider_frame(60).rename(columns={"w": "wärme"})
CLEAN = FRAME.to_csv(index=False)
ORDER = ["wärme", "x", "y", "z"]


def read(given, **keywords):
    problem = problem_of(given, **keywords)
    data = problem.datasets[0]
    return pd.DataFrame(data.values, columns=list(data.columns)), " ".join(problem.notes)


def binary(method, **options):
    stream = io.BytesIO()
    getattr(FRAME, method)(stream, **options)
    return stream.getvalue()


def with_cell(text, column="y"):
    frame = FRAME.astype(object)
    frame.loc[5, column] = text
    return frame.to_csv(index=False)


VARIANTS = {
    "bom": lambda: CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": lambda: FRAME.to_csv(index=False, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "code page": lambda: CLEAN.encode("cp1252"),
    "old mac": lambda: CLEAN.replace("\n", "\r"),
    "decimal commas": lambda: FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": lambda: FRAME.to_csv(index=False, decimal=","),
    "spaces and decimal commas": lambda: FRAME.to_csv(index=False, sep=" ", decimal=","),
    "excel hint": lambda: "sep=|\n" + FRAME.to_csv(index=False, sep="|"),
    "title": lambda: "Trial 4, second batch\n\n" + CLEAN,
    "padded title": lambda: "Trial 4,,,\nexported,today,,\n,,,\n" + CLEAN,
    "a year for a title": lambda: "2021\n" + CLEAN,
    "markdown fence": lambda: f"```csv\n{CLEAN}```\n",
    "wide title": lambda: "Trial 4, lab 2, second batch\n" + CLEAN,
    "comments": lambda: "# a, b, c, d\n" + CLEAN + "# end\n",
    "footnote": lambda: CLEAN + "\nSource: our lab\n",
    "summary rows": lambda: pd.concat([FRAME, FRAME.agg(["mean", "std"]), FRAME.agg(["sum"])]).to_csv(),
    "total in a column of numbers": lambda: CLEAN + "Total:,1,2,3\n",
    "bare sums": lambda: CLEAN + FRAME.agg(["sum"]).round(4).to_csv(index=False, header=False),
    "blank rows": lambda: CLEAN.replace("\n", "\n\n,,,\n", 5),
    "trailing commas": lambda: CLEAN.replace("\n", ",,\n"),
    "stray spaces": lambda: CLEAN.replace(",", " , ").replace("\n", "\u00a0\n"),
    "aligned": lambda: FRAME.to_string(index=False),
    "write.csv": lambda: FRAME.to_csv(quoting=1),
    "write.table": lambda: FRAME.to_csv(sep=" ", index_label=False),
    "minus sign": lambda: CLEAN.replace("-", "\u2212"),
    "bracketed negatives": lambda: re.sub(r"-([\d.]+)", r"(\1)", CLEAN),
    "trailing minus": lambda: re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "full-width digits": lambda: CLEAN.replace("1", "\uff11"),
    "line break in a cell": lambda: FRAME.assign(remark=[f"seen\n{k}" for k in range(60)]).to_csv(
        index=False
    ),
    "feather": lambda: binary("to_feather"),
    "xlsx": lambda: binary("to_excel", index=False, startrow=2, startcol=1),
    "parquet": lambda: binary("to_parquet"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_reads_as_the_clean_file_does(variant, write):
    pd.testing.assert_frame_equal(read(write("d.csv", VARIANTS[variant]()))[0], FRAME[ORDER])


@pytest.mark.parametrize(
    "spelling", ["", " ", "NA", "n/a", "NaN", "null", "None", "?", "*", ".", "-", "#N/A"]
)
def test_missing_values(spelling, write):
    frame, notes = read(write("d.csv", with_cell(spelling)))
    assert frame.isna().sum().to_dict() == {"wärme": 0, "x": 0, "y": 1, "z": 0}
    assert "1 of 60 rows" in notes


def test_a_lone_missing_value_code_is_missing(write):
    assert np.isnan(read(write("d.csv", with_cell("-999")))[0].y[5])


def test_a_category_seen_once_is_pointed_out():
    frame, notes = read(FRAME.assign(arm=["Low", "\uff4cow ", "high"] * 19 + ["high", "high", "high."]))
    assert frame.arm.nunique() == 3
    assert 'only one row has "high." in column "arm"' in notes


def test_a_column_may_start_like_a_binary_format(write):
    assert "PAR1" in read(write("d.csv", CLEAN.replace("x", "PAR1").replace(",", "\t")))[0]


def test_a_name_that_is_only_given_is_pointed_out():
    assert "check their spelling: cc." in Study("x,y,given,independent\na,b,cc,true\na,c,,false").notes[0]


def test_thousands_separators(write):
    big = (FRAME * 1000 + 9000).round(1)
    for thousands, decimal in (",.", ".,", " ,"):
        text = big.map("{:,.1f}".format).to_csv(index=False, sep=";").translate({44: thousands, 46: decimal})
        pd.testing.assert_frame_equal(read(write("d.csv", text))[0], big[ORDER])
    write("d.csv", big.map("{:,.0f}".format).to_csv(index=False, sep=";"))
    with pytest.raises(InputError, match="--decimal"):
        read("d.csv")
    assert read("d.csv", decimal=".")[0].x[0] == round(big.x[0])


def test_another_code_page_is_flagged_and_can_be_named(write):
    path = write("d.csv", CLEAN.replace("wärme", "тепло").encode("cp1251"))
    assert "--encoding" in read(path)[1]
    assert "тепло" in read(path, encoding="cp1251")[0]


def test_constant_id_and_text_columns_are_left_out_with_a_note():
    extra = FRAME.assign(
        site="A", n=range(60), patient_id=np.arange(60) ** 2, remark=[f"seen {k}" for k in range(60)]
    )
    frame, notes = read(extra)
    assert list(frame) == ORDER
    assert all(
        part in notes
        for part in ("constant or empty: site", "ID or counter: n, patient_id", "free text: remark")
    )
    assert list(read(extra, columns=["n", "x"])[0]) == ["n", "x"]
    with pytest.raises(InputError, match="left out: constant"):
        Study(extra, "site -> x")


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (with_cell("high"), {}, 'd.csv:7: column "y" holds numbers, but here it has "high"'),
        (with_cell("inf"), {}, 'd.csv:7: column "y"'),
        (with_cell("1_0"), {}, 'd.csv:7: column "y"'),
        (with_cell("<0.01"), {}, 'd.csv:7: column "y"'),
        (CLEAN.replace("z", "x", 1), {}, 'd.csv:1: columns 1 and 3 are both called "x"'),
        (
            FRAME.assign(total=FRAME.x + FRAME.y).to_csv(index=False),
            {},
            'd.csv: the columns "total", "x", "y" are collinear',
        ),
        (CLEAN, {"log": True}, r'd.csv:\d+: column "wärme" has -.*no logarithm'),
        (CLEAN + "1,2\n", {}, "d.csv:62: this row has 2 cells"),
        (CLEAN.split("\n", 1)[1], {}, "first row holds numbers"),
        (CLEAN, {"columns": ["x", "Y"]}, 'did you mean "y"'),
        ("x,y\n", {}, "no rows"),
        ("", {}, "empty"),
        (bytes(range(256)), {}, "not (a )?text"),
        (CLEAN.encode() + b"\xff", {}, "d.csv:62: a byte here"),
        (b"PK\x03\x04junk", {}, "xlsx"),
        ("x,y,given,do,independent\na,b,,,maybe", {}, 'd.csv:2: column "independent" must be true or false'),
        ("x,y,given,do,independent\na,b,a,,true", {}, "d.csv:2: .*both tested and given"),
        ("x,y,given,do,independent,p\na,b,,,true,7", {}, "between 0 and 1"),
        ("x,y,given,do,independent,wieght\na,b,,,true,7", {}, 'did you mean "weight"'),
        (CLEAN.replace("\n", '\n"', 1), {}, "d.csv:2: a quote on this line is never closed"),
        (FRAME.corr().to_csv(), {}, "correlation matrix, not rows"),
        ("a,b,c\n0,1,0\n0,0,1\n0,0,0", {}, "adjacency matrix"),
        (b"\x1f\x8b\x08", {}, "compressed"),
        ('[{"x": 1}]', {}, "JSON cannot be read"),
        ("50\na b\n1\n* 1", {}, "d.csv:4: .*is missing"),
        ("50\na b\n1 .5\n.2 1", {}, "d.csv:4: .*two values"),
        ("50\na b\n1\n.2 1", {"discrete": "a"}, "cannot be categories"),
        ("from,to\na,b", {}, "pass it with --oracle"),
        ("50\na b\n1\n2 1", {}, "not positive definite"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals_name_the_cause(content, options, expected, write):
    with pytest.raises(InputError, match=expected):
        Study(write("d.csv", content), **options)


def test_names_that_differ_by_case_between_files(write):
    with pytest.raises(InputError, match=r'column "X" of b.csv and column "x" of a.csv'):
        Study(write("a.csv", CLEAN), write("b.csv", CLEAN.replace("x", "X")))


def test_a_covariance_file_gives_what_its_rows_give(write):
    frame = collider_frame()
    triangle = [" ".join(map(str, row[: size + 1])) for size, row in enumerate(frame.cov().to_numpy())]
    path = write("c.txt", "\n".join(["1000", "x y z w", *triangle]))
    assert discover(path, conflicts="weigh").features == discover(frame, conflicts="weigh").features
    with pytest.raises(InputError, match="needs rows"):
        discover(path, test="rank")


@pytest.mark.parametrize(
    "text",
    [
        '"50"\n"a b"\t"c"\n"2"\n".5"\t"1"',
        '// made today\n/Covariance\n50\n"a b" c\n2 .5\n.5 1',
        "50;\na b;c\n2;\n0,5;1",
        '"50",""\n"c","a b"\n"1",""\n"5e-1","2"',
    ],
)
def test_covariance_files_as_tetrad_reads_them(text, write):
    data = problem_of(write("c.txt", text)).datasets[0]
    assert (data.columns, data.rows, data.covariance.tolist()) == (("a b", "c"), 50, [[2, 0.5], [0.5, 1]])


def test_knowledge_may_follow_a_covariance_matrix(write):
    problem = problem_of(write("c.txt", "50\na b\n1\n.5 1\n\n/knowledge\nforbiddirect\na b\n"))
    assert [(str(each.formula), each.source.line) for each in problem.knowledge] == [
        ("all of (not a -> b)", 8)
    ]


@pytest.mark.parametrize("given", ["c;d", "c, d", "c d", "{c, d}", "['c', 'd']", 'c("c", "d")', ["c", "d"]])
def test_sets_in_a_relations_table(given):
    frame = pd.DataFrame({"x": ["a", "c"], "y": ["b", "d"], "given": [given, None], "independent": True})
    assert [row.given for row in problem_of(frame).relations] == [("c", "d"), ()]


@pytest.mark.parametrize("twin", ["\uff41", "\u0430", "\u00e1"])
def test_a_lookalike_letter_in_a_relations_table_is_pointed_out(twin):
    assert "form of a letter" in Study(f"x,y,given,independent\na,b,,true\n{twin},c,,false").notes[0]


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("names", [["возраст", "вес"], ["年齢", "体重"], ["一月", "二月"]])
def test_unmarked_utf16_may_start_with_any_letter(names, codec, tmp_path):
    frame = FRAME[["x", "y"]].set_axis(names, axis=1)
    (tmp_path / "t.csv").write_bytes(frame.to_csv(index=False).encode(codec))
    pd.testing.assert_frame_equal(read(tmp_path / "t.csv")[0], read(frame)[0])


@pytest.mark.parametrize("cell", ["inf", "1_0"])
def test_a_cell_that_only_python_reads_as_a_number_is_refused(cell):
    frame = collider_frame(300).astype({"y": object})
    frame.loc[7, "y"] = cell
    with pytest.raises(InputError, match=f'holds numbers, but here it has "{cell}"'):
        read(frame.to_csv(index=False))


@pytest.mark.parametrize("gap", ["", "NA", "n/a"])
@pytest.mark.parametrize(
    "style", [{}, {"quoting": 2}, {"sep": " ", "quoting": 1}, {"sep": ";", "decimal": ","}]
)
def test_long_tables_with_gaps_and_quotes_read_as_their_frames_do(gap, style):
    frame = collider_frame(300).assign(arm=["a b", "c", 'd"'] * 100)
    frame.loc[7, "y"] = frame.loc[9, ["x", "z", "w", "arm"]] = None
    pd.testing.assert_frame_equal(read(frame.to_csv(index=False, na_rep=gap, **style))[0], read(frame)[0])


def test_rows_that_look_like_a_time_series_are_pointed_out():
    walks = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)).cumsum(axis=0), columns=list("abc"))
    dated = walks.assign(day=pd.date_range("2020-01-01", periods=300))
    for frame in (walks, walks.assign(year=np.arange(300) / 4), dated.sample(frac=1, random_state=0)):
        assert "resemble their neighbours" in read(frame.to_csv(index=False))[1]
    grades = collider_frame().round().sort_values(["x", "y", "z", "w"])
    for frame in (
        collider_frame(),
        collider_frame().sort_values("z"),
        grades,
        walks.sample(frac=1, random_state=0),
    ):
        assert read(frame)[1] == ""


def test_one_is_not_counted_in_the_plural(write):
    with pytest.raises(InputError, match="has 1 cell but"):
        read(write("a.csv", CLEAN.replace("\n", "\n7\n", 3)))
    assert "values are missing in 1 of 60 rows" in read(with_cell(""))[1]


def test_a_relations_table_saved_with_semicolons(write):
    clean = write("a.csv", "x,y,given,do,independent,weight\na,b,c;d,,true,1.5\nb,c,,b,false,\n")
    saved = write(
        "b.csv", '\ufeffX;Y;Given;Do;Independent;Weight\r\na;b;"c; d";;TRUE;1,5\r\nb;c;;b;FALSE;\r\n'
    )
    assert discover(saved).features == discover(clean).features
    assert statuses(discover(clean))["ancestor", "b", "c"] == "present"


@pytest.mark.parametrize(
    ("folder", "data", "knowledge", "variables"),
    [
        ("abalone", "abalone.continuous.txt", "abalone.knowledge.txt", 8),
        ("airfoil-self-noise", "airfoil-self-noise.continuous.txt", "airfoil-self-noise.knowledge.txt", 6),
        ("auto-mpg", "auto-mpg.data.mixed.max.3.categories.txt", "auto-mpg.knowledge.txt", 8),
        ("cites", "cites.cov.txt", "cites.knowledge.txt", 7),
        ("sachs/tetrad", "sachs.2005.discrete.txt", "sachs.2005.knowledge.txt", 11),
    ],
)
def test_public_data_run_with_their_knowledge(shared, folder, data, knowledge, variables):
    files = [shared / "data" / folder / name for name in (data, knowledge)]
    result = discover(*files, max_given=1, effort=0.1, keep_rows=True)
    assert (result.complete, len(result.variables)) == (True, variables)
    assert any(np.isinf(feature.margin) for feature in result.features)


def test_a_last_row_is_kept_if_its_label_is_a_category():
    frame = FRAME.assign(dose=["min", "max"] * 30)
    assert len(read(frame.to_csv(index=False))[0]) == 60


def test_names_that_look_alike_are_pointed_out():
    notes = Study(FRAME.rename(columns={"x": "soil N"}), FRAME.rename(columns={"x": "soil_N"})).notes
    assert any('"soil N" and "soil_N" differ only by' in note for note in notes)


def test_a_missing_value_code_may_be_a_number():
    assert "1 of 60 rows" in Study(with_cell("-999"), missing=-999).notes[0]


def test_figures_beside_a_table_are_no_variable():
    frame = FRAME.assign(mean=pd.Series([0.3, 0.5, 0.1]))
    values, notes = read(frame.to_csv(index=False))
    assert (list(values), "left out as nearly empty: mean" in notes) == (ORDER, True)
    assert "mean" in read(frame, columns=["x", "mean"])[0]


def test_files_that_hold_no_table_are_named(write, tmp_path):
    with pytest.raises(InputError, match=r"failed\.xlsx: the file is empty"):
        problem_of(FRAME, write("failed.xlsx", ""))
    pytest.importorskip("pyreadstat").write_por(FRAME[["x", "y"]], tmp_path / "old.por")
    with pytest.raises(InputError, match="an SPSS portable file"):
        read(tmp_path / "old.por")


def test_an_arrow_stream_is_not_taken_for_text(tmp_path):
    pytest.importorskip("polars").DataFrame({"x": [1, 2]}).write_ipc_stream(tmp_path / "a.arrows")
    with pytest.raises(InputError, match="an Arrow stream"):
        read(tmp_path / "a.arrows")
