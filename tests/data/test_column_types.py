"""Columns have the types that their owners gave them, in whatever holds them."""

import datetime
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support import collider_frame, problem_of

from satcausal import Data, Dependent, Edge, Graph, InputError, Path, Study, discover

FRAME = collider_frame(60)
GRADES = ["c", "a", "b"]
"""In an order that neither the alphabet nor a known scale tells."""


def column(given, name="v", **options):
    """Its type, its categories, and its first four values."""
    data = problem_of(given, **options).datasets[0]
    place = data.columns.index(name)
    kinds = {"ordinal": data.ordinal, "unordered": data.labelled}
    kind = next(
        (key for key in kinds if name in kinds[key]), "binary" if data.discrete[place] else "quantity"
    )
    return (
        kind,
        data.categories.get(name),
        [None if np.isnan(each) else each for each in data.values[:4, place]],
    )


def having(*cells, dtype=None):
    return FRAME.assign(v=pd.Series(list(cells) * (60 // len(cells)), dtype=dtype))


def notes(*given, **options):
    return " ".join(problem_of(*given, **options).notes)


@pytest.fixture(params=["pandas", "parquet", "feather", "pyarrow"])
def held(request, write):
    """Puts a frame in one of the containers that keep its types."""

    def held(frame):
        if request.param == "pandas":
            return frame
        if request.param == "pyarrow":
            return pytest.importorskip("pyarrow").table(frame)
        getattr(frame, f"to_{request.param}")(path := write("table", b""))
        return path

    return held


def test_declared_categories(held):
    codes = having(8, 2, 10, None, 4, 5, 6, 7, 1, 3, dtype="Int64").astype({"v": "category"})
    assert column(held(codes)) == ("unordered", (*"12345678", "10"), [7, 1, 8, None])
    grades = having("a", "b", "c", None, dtype=pd.CategoricalDtype(["c", "unused", "a", "b"], ordered=True))
    assert column(held(grades)) == ("ordinal", ("c", "a", "b"), [1, 2, 0, None])
    marks = having(1, 2, 4, 9, dtype=pd.CategoricalDtype([1, 2, 4, 9], ordered=True))
    assert column(held(marks)) == ("ordinal", None, [1, 2, 4, 9])
    assert column(held(having("NA", "na", "EU", dtype="category")))[:2] == ("unordered", ("EU", "NA", "na"))


def test_other_declared_types(held):
    assert column(held(having(True, False, None, dtype="boolean"))) == ("binary", None, [1, 0, None, 1])
    waits = having("1min", "90s", None, "1h").astype({"v": "timedelta64[ns]"})
    assert column(held(waits)) == ("quantity", None, [60, 90, None, 3600])
    dated = FRAME.assign(v=pd.date_range("1970-01-02", periods=60, tz="UTC"))
    assert "left out as dates: v" in notes(held(dated))
    assert column(held(dated), continuous="v") == ("quantity", None, [1, 2, 3, 4])
    assert "index is no column" in notes(held(FRAME.set_index("x")))


def test_lists_in_a_targets_column(held):
    frame = having(["x", "y"], [], ["y"], None)
    for given in (held(frame), frame.to_csv(index=False)):
        found = {data.do: data.rows for data in problem_of(given, targets="v").datasets}
        assert found == {("x", "y"): 15, ("y",): 15, (): 30}


def test_integer_codes_that_cause_two_columns():
    random = np.random.default_rng(0)
    codes = random.integers(8, size=1000)
    shift = np.array([1, -1, -1, 1, 1, -1, -1, 1])[codes]
    frame = pd.DataFrame(
        {"g": pd.Categorical(codes), **{name: shift + random.normal(size=1000) for name in "ab"}}
    )
    result = discover(frame, conflicts="fail")
    assert [result.link(*pair) for pair in ("ga", "gb", "ab")] == ["present", "present", "absent"]


def test_polars(write):
    pl = pytest.importorskip("polars")
    frame = pl.DataFrame(FRAME.to_dict("list")).with_columns(
        v=pl.Series(["a", "b", "c", None] * 15, dtype=pl.Enum(GRADES)),
        kind=pl.Series(["1", "2", "3"] * 20, dtype=pl.Categorical),
        wait=pl.Series([datetime.timedelta(minutes=1), None, datetime.timedelta(0)] * 20),
        flag=pl.Series([True, None, False, False, True] * 12),
        set=pl.Series([["x"], ["x"]] * 30),
    )
    frame.write_parquet(path := write("table", b""))
    for given in (frame, frame.lazy(), path):
        assert column(given) == ("ordinal", tuple(GRADES), [1, 2, 0, None])
        assert column(given, "kind")[0] == "unordered"
        assert column(given, "wait")[2] == [60, None, 0, 60]
        assert column(given, "flag")[2] == [1, None, 0, 0]
        assert problem_of(given, targets="set").datasets[0].do == ("x",)


def test_arrays():
    array = FRAME.to_numpy()
    assert column(array, "2")[2] == FRAME.z[:4].tolist()
    assert column(FRAME.to_records(index=False), "z")[2] == FRAME.z[:4].tolist()
    assert column(np.ma.masked_equal(array, array[0, 0]), "0")[2][0] is None
    assert problem_of(Data(array, do=0), columns=[0, 1, 2]).datasets[0].do == ("0",)
    assert "transpose it" in notes(array.T)
    assert "has no name" in notes(FRAME.rename(columns={"x": ""}))
    for wrong, expected in ((array[0], "no table"), (array * 1j, "complex"), (FRAME.x, "not Series")):
        with pytest.raises(InputError, match=expected):
            Study(wrong)


def test_numbers_may_name_variables():
    study = Study(collider_frame().to_numpy(), ~Edge(1, 0), conflicts="fail")
    result = study.discover()
    assert (result.link(0, 1), result.link(2, 3), result.edge(1, 0)) == ("absent", "present", "absent")
    assert study.ask(Dependent(0, 1, given=[2]) & Path(2, 3)).answer == "always"
    assert discover(oracle=Graph(range(3), [(0, 1)])).link(0, 1) == "present"


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (("Often", "never", "Rarely"), {}, ("ordinal", ("never", "Rarely", "Often"), [2, 0, 1, 2])),
        (("high", "low", "medium"), {"continuous": "v"}, ("quantity", None, [2, 0, 1, 2])),
        (
            ("high", "low", "medium"),
            {"discrete": "v"},
            ("unordered", ("high", "low", "medium"), [0, 1, 2, 0]),
        ),
        (("a", "b", "c"), {"ordinal": {"v": GRADES}}, ("ordinal", tuple(GRADES), [1, 2, 0, 1])),
        (("a", "B", "c"), {"ordinal": "v*=c<a<b<d"}, ("ordinal", tuple(GRADES), [1, 2, 0, 1])),
        (("18-64", "<18", "65+"), {"ordinal": "v"}, ("ordinal", ("<18", "18-64", "65+"), [1, 0, 2, 1])),
        (range(10), {"ordinal": "v"}, ("ordinal", None, [0, 1, 2, 3])),
        (range(10), {"discrete": "v"}, ("unordered", None, [0, 1, 2, 3])),
        (range(3), {}, ("ordinal", None, [0, 1, 2, 0])),
        (("AA", "Aa", "aa"), {}, ("unordered", ("AA", "Aa", "aa"), [0, 1, 2, 0])),
        (("1.5%", "-3%", "-", "7%"), {}, ("quantity", None, [1.5, -3, None, 7])),
        (("$1,200.50", "-$3", "$4"), {}, ("quantity", None, [1200.5, -3, 4, 1200.5])),
        (("0:01:00.5", "1 days 00:00:01", "2:00"), {}, ("quantity", None, [60.5, 86401, 7200, 60.5])),
    ],
)
def test_types_in_text(cells, options, expected):
    assert column(having(*cells).to_csv(index=False), **options) == expected


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"continuous": "v"}, "have no order that can be told"),
        ({"ordinal": "v"}, '--ordinal "v=a<b<c"'),
        ({"ordinal": "v=a<b"}, 'table 1:3: column "v" has "c", which --ordinal does not list'),
        ({"ordinal": "V"}, 'did you mean "v"'),
        ({"ordinal": "x", "discrete": "x"}, 'both name "x"'),
    ],
)
def test_a_type_is_obeyed_or_refused(options, expected):
    with pytest.raises(InputError, match=expected):
        Study(having("a", "b", "c"), **options)


def test_ordinal_words_have_ranks(cli, write):
    frame = collider_frame().assign(z=lambda frame: pd.qcut(frame.z, 3, GRADES))
    assert Study(frame, test="rank", conflicts="fail", max_given=0).ask("x dependent on z").answer == "always"
    path = write("d.csv", frame.to_csv(index=False))
    assert "ordinal: {z}" in cli("check", path, "--ordinal", "z=c<a<b", "--test", "rank").out


def test_pooled_tables_share_one_order():
    def pooled(*orders):
        frames = [having(*order, dtype=pd.CategoricalDtype(list(order), ordered=True)) for order in orders]
        return [frames[0], Data(frames[1], context="drug")]

    assert column(pooled("ca", "ab"))[:2] == ("ordinal", tuple(GRADES))
    with pytest.raises(InputError, match="do not agree on one order"):
        column(pooled("cab", "abc"))


@pytest.mark.parametrize(
    ("words", "dtype", "options"),
    [
        (GRADES, pd.CategoricalDtype(GRADES, ordered=True), {}),
        (GRADES, None, {"ordinal": {"v": GRADES}}),
        (["low", "medium", "high"], None, {"continuous": "v"}),
        (["<5", "5-9", "10+"], None, {"ordinal": "v"}),
    ],
)
def test_an_order_outlasts_conditions_that_each_lack_a_category(words, dtype, options):
    low, middle, high = words
    frame = having(low, high, low, middle, dtype=dtype).assign(arm=["base", "base", "drug", "drug"] * 15)
    data = problem_of(Data(frame, contexts=("arm", "base")), **options).datasets[0]
    assert data.values[[0, 1, 30, 31], data.columns.index("v")].tolist() == [0, 2, 0, 1]


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_spss_and_stata(kind, write):
    pyreadstat = pytest.importorskip("pyreadstat")
    frame = having(1.0, 2.0, 3.0, 99.0 if kind == "sav" else "a", dtype=float if kind == "sav" else object)
    frame["age"] = [99.0, *range(59)]
    labels = {"v": {1: "c", 2: "a", 3: "b"}, "age": {99: "Refused"}}
    path = str(write("survey", b""))
    if kind == "sav":
        pyreadstat.write_sav(
            frame,
            path,
            variable_value_labels=labels,
            missing_ranges={"v": [99]},
            variable_measure={"v": "ordinal"},
        )
        assert column(path) == ("ordinal", tuple(GRADES), [0, 1, 2, None])
    else:
        pyreadstat.write_dta(frame, path, variable_value_labels=labels, missing_user_values={"v": ["a"]})
        assert column(path) == ("unordered", ("a", "b", "c"), [2, 0, 1, None])
    assert column(path, ordinal="v") == ("ordinal", tuple(GRADES), [0, 1, 2, None])
    assert column(path, continuous="v") == ("quantity", None, [1, 2, 3, None])
    assert '99 in column "age" is labelled "Refused"' in notes(path)
    assert column(path, "age", missing=99)[2] == [None, 0, 1, 2]
    assert [problem_of(Data(path, where=("v", value))).datasets[0].rows for value in ("a", 2)] == [15, 15]


@pytest.mark.parametrize(
    ("labels", "kind"),
    [({}, "quantity"), ({9: "most"}, "quantity"), (dict(enumerate("abcdefgh")), "unordered")],
)
def test_spss_calls_any_small_numbers_nominal_so_that_needs_labels(labels, kind, tmp_path):
    write_sav, path = pytest.importorskip("pyreadstat").write_sav, tmp_path / "a.sav"
    frame = FRAME.assign(v=[*range(10)] * 6)
    write_sav(frame, path, variable_measure={"v": "nominal"}, variable_value_labels={"v": labels})
    assert column(path)[0] == kind


@pytest.mark.parametrize("writer", ["write_sav", "write_dta"])
@pytest.mark.parametrize("label", ["Refused", "DK", "Don't know", "Inapplicable"])
def test_a_label_blanks_the_code_of_its_own_column_only(writer, label, tmp_path):
    frame = FRAME.assign(v=[9, *range(20, 79)], years=[9, *range(20, 79)][::-1]).astype({"v": float})
    frame.loc[1, "years"] = 9
    getattr(pytest.importorskip("pyreadstat"), writer)(
        frame, path := tmp_path / "a", variable_value_labels={"v": {9: label}}
    )
    assert f'use --missing="{label}"' in notes(path)
    assert column(path, missing=label)[2] == [None, 20, 21, 22]
    assert column(path, "years", missing=label)[2] == [78, 9, 76, 75]


@pytest.fixture
def workbook(write):
    """Saves a frame as xlsx, after a change to its sheet."""

    def workbook(frame, change):
        frame.to_excel(stream := io.BytesIO(), index=False)
        book = openpyxl.load_workbook(stream)
        change(book.active)
        book.save(path := write("d.xlsx", b""))
        return path

    return workbook


def test_a_merged_cell_holds_for_each_of_its_rows(workbook):
    def merge(sheet):
        sheet["E22"] = "x"
        sheet.merge_cells("E22:E61")

    problem = problem_of(workbook(having(""), merge), targets="v")
    assert {data.do: data.rows for data in problem.datasets} == {(): 20, ("x",): 40}


@pytest.mark.parametrize("decimal", [None, ","])
def test_only_text_in_a_workbook_has_a_decimal_mark(workbook, decimal):
    path = workbook(having(1.234, "2,5", 1000, 0.5), lambda sheet: None)
    assert column(path, decimal=decimal)[2] == [1.234, 2.5, 1000, 0.5]


def test_durations_in_a_workbook(workbook):
    def time(sheet):
        for row in range(2, 62):
            sheet.cell(row, 5, datetime.timedelta(hours=10 * row))

    assert column(workbook(having(0), time))[2] == [72_000, 108_000, 144_000, 180_000]


def test_what_a_workbook_does_not_show_is_named(workbook):
    def hide(sheet):
        sheet.row_dimensions[5].hidden = True
        spare = sheet.parent.copy_worksheet(sheet)
        spare.append([1, 2, 3, 4])
        spare.sheet_state = "hidden"

    problem = problem_of(workbook(having("=A2*B2"), hide))
    assert problem.datasets[0].rows == 60
    assert "hidden or filtered rows were read too (5)" in problem.notes[0]
    assert "formulas in E2, E3, E4 and 57 more were never calculated" in problem.notes[2]


def test_each_of_a_run_of_hidden_columns_is_named_unless_it_is_empty(workbook):
    def hide(sheet):
        sheet.column_dimensions.group("B", "D", hidden=True)
        sheet.column_dimensions.group("F", "XFD", hidden=True)

    assert "columns were read too (B, C, D)." in notes(workbook(having(1.5, 2.5, 4.0), hide))


@pytest.mark.parametrize("kind", ["Int128", "UInt128"])
def test_polars_integers_that_numpy_lacks(kind):
    pl = pytest.importorskip("polars")
    numbers = pl.Series([5, 2**70, None, 7] * 15, dtype=getattr(pl, kind))
    assert column(pl.DataFrame(FRAME.to_dict("list")).with_columns(v=numbers))[2] == [5, 2**70, None, 7]


def test_codes_in_a_column_of_text_are_pointed_out():
    frame = FRAME.assign(v=["01234", "02139", "10001", "94110", "60601", "30301"] * 10)
    assert "text was read as numbers: v." in problem_of(frame).notes[0]
    assert column(frame, discrete=["v"])[0] == "unordered"


@pytest.mark.parametrize("style", ["TIME8", "DTIME11"])
def test_spss_durations_keep_their_days(style, tmp_path):
    seconds = [3600.0, 100_000.5, None, -90.0]
    write_sav = pytest.importorskip("pyreadstat").write_sav
    write_sav(FRAME.assign(v=seconds * 15), tmp_path / "a.sav", variable_format={"v": style})
    assert column(tmp_path / "a.sav") == ("quantity", None, seconds)


def test_values_mostly_below_a_limit_are_pointed_out():
    frame = FRAME.assign(v=["<0.5", "<0.5", "<0.5", "<0.5", "0.7", "1.2"] * 10)
    assert "mixes numbers with words" in problem_of(frame).notes[0]
    assert column(frame, ordinal=["v"])[:2] == ("ordinal", ("<0.5", "0.7", "1.2"))
