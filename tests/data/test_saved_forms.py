"""However a table is saved, it reads back as the same table."""

import bz2
import csv
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hank_spouse as hs
from hank_spouse.data.tables import Table

TITLES = [
    "",
    "Löhne in €",
    "United States, dollars an hour, monthly, seasonally adjusted",
    "wage, person, date",
    "Wage by date; all persons",
    "Date:\t2024-05-01",
    'The "wage" of a person',
    "# exported 2024-05-01",
]
FOOTERS = ["", "Source: A survey, May 2020", "Note: a, b, c; d; e, f, g, h; i; j; k"]
ROWS = st.lists(
    st.tuples(
        st.integers(1950 * 12, 2020 * 12),
        st.none() | st.integers(-(10**9), 10**9).map(lambda cents: cents / 100),
        st.sampled_from(["men", "café", "<25", "25+", "a, b", "c; d", 'the "e"']),
    ),
    min_size=1,
    max_size=8,
)
LABELS = {"a, b": "a_b", "c; d": "c_d", 'the "e"': "the_e"}


@settings(max_examples=100)
@given(
    rows=ROWS,
    separator=st.sampled_from(",;\t| "),
    decimal=st.sampled_from(".,"),
    grouped=st.booleans(),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    titles=st.lists(st.sampled_from(TITLES), max_size=3),
    footer=st.sampled_from(FOOTERS),
    order=st.permutations(range(4)),
)
def test_table_reads_back_equal(
    tmp_path_factory,
    rows,
    separator,
    decimal,
    grouped,
    quoting,
    encoding,
    ending,
    titles,
    footer,
    order,
):
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    lines = [["person", "date", "wage", "kind"]]
    for k, (month, wage, kind) in enumerate(rows):
        number = "NA" if wage is None else f"{wage:{',' * grouped}.2f}".translate(marks)
        lines.append([10**17 + k, f"{month // 12}-{month % 12 + 1:02}-01", number, kind])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows([line[k] for k in order] for line in lines)
    path = tmp_path_factory.getbasetemp() / "saved.txt"
    path.write_bytes((ending.join([*titles, text.getvalue()]) + footer).encode(encoding))

    table = Table(path, ["person", "date", "wage"])
    months, wages, kinds = zip(*rows, strict=True)
    assert table.identifiers("person").tolist() == list(range(len(rows)))
    assert table.months("date").tolist() == list(months)
    np.testing.assert_array_equal(table.numbers("wage"), np.array(wages, float))
    assert list(table.labels("kind")) == [LABELS.get(kind, kind) for kind in kinds]


def saved(tmp_path, text, hints=("id", "x")):
    (tmp_path / "a.csv").write_text(text)
    return Table(tmp_path / "a.csv", hints)


def test_wide_table_with_semicolons_and_decimal_commas(tmp_path):
    header = ";".join(["id", "x", *(f"v{k}" for k in range(30))])
    rows = [";".join([str(k), *[f"{k},5"] * 31]) for k in range(3)]
    assert saved(tmp_path, "\n".join([header, *rows])).numbers("x").tolist() == [0.5, 1.5, 2.5]


@pytest.mark.parametrize(
    "text",
    [
        "id\tx\n1\t7\t0.5\n2\t8\t1.5\n",
        '"id" "x"\n"4" 7 0.5\n"9" 8 1.5\n',
        '"id","x"\n"4",7,0.5\n"9",8,1.5\n',
        '"","id","x"\n"1",7,0.5\n"2",8,1.5\n',
        "id,x\n1,7,0.5\n2,8,1.5\n",
        'id,"x\n"\n7,0.5\n8,1.5\n',
        "id,x\n7,0.5 p\n8,1.5(P)\n",
    ],
)
def test_row_names_broken_headings_and_flags_do_not_shift_a_value(tmp_path, text):
    table = saved(tmp_path, text)
    assert [table.numbers(name).tolist() for name in ("id", "x")] == [[7, 8], [0.5, 1.5]]


def test_decimal_commas_between_commas_are_not_taken_for_row_names(tmp_path):
    with pytest.raises(hs.InputError, match=r"line 2, has more cells.*decimal commas"):
        saved(tmp_path, "id,x\n1,0,5\n2,1,5\n3,2,5\n")


@pytest.mark.parametrize("last", ["Total,10", "Source: a, b, c", "Updated:,2024-01-01", "* a, b"])
def test_units_totals_and_notes_are_left_out_with_a_note(tmp_path, last):
    table = saved(tmp_path, f"id,x\nnumber,dollars\n1,1\n2,2\n3,3\n4,4\n{last}\n")
    assert table.numbers("x").tolist() == [1, 2, 3, 4]
    assert "left out 2 rows of text, from 2" in table.notes[0]


@pytest.mark.parametrize(
    "ids", [["1.2", "1.20"], ["123456789012345678", "123456789012345679"], ["A-1", "A1"]]
)
def test_identifiers_keep_every_character_beside_a_blank(tmp_path, ids):
    table = saved(tmp_path, f"id,x\n{ids[0]},1\n,2\n{ids[1]},3\n{ids[0]},4\n")
    assert table.identifiers("id").tolist() == [0, -1, 1, 0]


def test_long_identifiers_in_parquet_keep_their_digits_beside_a_blank(tmp_path):
    import pyarrow as pa
    from pyarrow import parquet

    parquet.write_table(pa.table({"id": [10**17, None, 10**17 + 1]}), tmp_path / "a")
    assert Table(tmp_path / "a", ["id"]).identifiers("id").tolist() == [0, 1]


@pytest.mark.parametrize("dtype", ["int64", "Int64"])
def test_whole_numbers_as_identifiers_rank_as_their_text_does(dtype):
    ids = pd.DataFrame({"id": [10, -3, 9, 10, 0], "x": 1.5}).astype({"id": dtype})
    for frame in (ids, ids.astype(str)):
        assert Table(frame, ["id"]).identifiers("id").tolist() == [3, 0, 2, 3, 1]


def test_dotted_identifiers_do_not_decide_the_decimal_mark(tmp_path):
    table = saved(tmp_path, "id;x;y\n1.2;1.500;0,5\n1.3;2.500;0,5\n")
    table.identifiers("id")
    assert table.numbers("x").tolist() == [1500, 2500]


def test_years_come_from_dates_and_from_statas_yearly_format(tmp_path):
    frame = pd.DataFrame({"year": pd.to_datetime(["2001", "2003"])})
    frame.to_stata(tmp_path / "a.dta", convert_dates={"year": "ty"})
    assert Table(tmp_path / "a.dta", ["year"]).numbers("year").tolist() == [2001, 2003]
    assert Table(frame, ["year"]).years("year").tolist() == [2001, 2003]


def test_archives_are_unpacked_unless_they_hold_several_tables(tmp_path):
    content = b"id,x\n1,2\n"
    (tmp_path / "a.bz2").write_bytes(bz2.compress(content))
    (tmp_path / "a.xz").write_bytes(lzma.compress(content))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name in ("README.txt", "__MACOSX/._a.csv", "folder/a.csv"):
            archive.writestr(name, content)
    for path in tmp_path.iterdir():
        assert Table(path, ["x"]).numbers("x") == [2]
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.csv", content)
    with pytest.raises(hs.InputError, match=r"holds 2 tables.*Unzip it first"):
        Table(tmp_path / "a.zip", ["x"])


def test_first_row_of_data_is_not_taken_for_a_header(tmp_path):
    with pytest.raises(hs.InputError, match="has no header"):
        saved(tmp_path, "2005-01-01,1.5\n2005-04-01,2.5\n")


def test_sheet_of_a_file_without_sheets_is_reported():
    with pytest.warns(hs.HankSpouseWarning, match="table.sheet = 'Real' is not used"):
        Table(pd.DataFrame({"x": [1]}), ["x"], sheet="Real")
