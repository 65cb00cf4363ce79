import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from host_tools.tables import format_csv, grids, read_table
from probe.errors import InputError

CLEAN = "clip,psnr,mos\ncafé,31.5,2.25\nlake,40,4.5\n"
KNOWN = ("clip", "psnr", "mos")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.csv"

    def read(content, known=KNOWN, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, known=known, **options)

    return read


SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "code page": CLEAN.encode("cp1252"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'clip,psnr,mos\ncafé,"31,5","2,250"\nlake,40,"4,5"\n',
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , ").replace("\n", " ,\r\n"),
    "capitals": CLEAN.replace("clip,psnr,mos", "Clip,PSNR,M.O.S."),
    "title": "Test 4, second run\n\n" + CLEAN,
    "details": "Exported,2026\nBy,lab,2\n" + CLEAN,
    "group names": "Details,Values,\n" + CLEAN,
    "units": CLEAN.replace("mos\n", "mos\n,dB,[1-5]\n"),
    "empty rows": CLEAN.replace("\n", "\n,,\n  \n"),
    "totals": CLEAN + "Total,71.5,6.75\nMean,35.75,3.375\n",
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "wide digits": CLEAN.replace("40", "\uff14\uff10"),
    "xlsx": workbook(
        notes=[["See the next sheet"]] * 5,
        data=[["Title"], [], [None, *KNOWN], [None, "café", 31.5, "2,25"], [None, "lake", 40, 4.5]],
    ),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_form_gives_the_clean_table(read, form):
    table = read(SAVED_AS[form])
    assert table.require("clip").labels() == ("café", "lake")
    assert table.require("psnr").numbers().tolist() == [31.5, 40]
    assert table.require("dmos", "mos").numbers().tolist() == [2.25, 4.5]


@pytest.mark.parametrize("text", ["% src hrc\n 1  2 3.5\n4 5 6\n", "1 2 3,5\n4 5 6\n", "1, 2, 3.5\n4, 5, 6\n"])
def test_numbers_without_a_header(read, text):
    columns = read(text).columns
    assert [(column.name, *column.numbers()) for column in columns] == [("", 1, 4), ("", 2, 5), ("", 3.5, 6)]


def test_a_header_of_numbers_with_an_empty_corner(read):
    assert [column.name for column in read(",1,2\na,3,4\nb,5,5\n").columns] == ["", "1", "2"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("clip,psnr,mos\n", "no rows below its header"),
        ("Title\n\n" + CLEAN.replace("40", "about 40"), r"row 5, column 2 \(psnr\): 'about 40' is not a number"),
        (CLEAN.replace("40", ""), r"row 3, column 2 \(psnr\): the cell is empty"),
        (CLEAN.replace("40", "inf"), "row 3, column 2.*not a number"),
        (CLEAN.replace("40", "1e999"), "row 3, column 2.*too large"),
        (CLEAN.replace("40", '"1,250"'), "row 3, column 2.*ambiguous"),
        ("clip;psnr\na;1,5\nb;1.250\n", "row 3, column 2.*ambiguous"),
        (CLEAN.replace("40", "40,5"), "row 3, column 4: more cells"),
        (CLEAN.replace("café", '"café'), "row 2, column 1: a quotation mark"),
        (CLEAN.replace("mos", "psnr"), "columns 2 and 3 are both named"),
        (CLEAN.replace("psnr", "vmaf"), "no column named 'psnr'; its columns are 'clip', 'vmaf', 'mos'"),
        (CLEAN.encode("cp850"), "row 2, column 1: not UTF-8.*--encoding"),
        (CLEAN.encode().replace(b"lake", b"l\xe2ke"), "row 3, column 1: not UTF-8.*--encoding"),
        (b"\xd0\xcf\x11\xe0 an old workbook", "save it as .xlsx"),
        (SAVED_AS["xlsx"][:300], "not a readable .xlsx"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_errors_name_the_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content).require("psnr").numbers()


def test_missing_values_where_allowed(read):
    values = read("clip,mos\na,\nb,N/A\nc,\N{MINUS SIGN}3\n").require("mos").numbers(allow_missing=True)
    np.testing.assert_array_equal(values, [np.nan, np.nan, -3])


def test_labels_ignore_case_and_a_needless_point(read):
    assert read("clip,mos\nA,1\na,1\n7.0,1\n7,1\n1.10,1\n").require("clip").labels() == ("A", "A", "7", "7", "1.10")


def test_limits(read, monkeypatch):
    monkeypatch.setattr(grids, "MAX_CELLS", 8)
    with pytest.raises(InputError, match="limit of 8 cells"):
        read(CLEAN)
    monkeypatch.setattr(grids, "MAX_UNPACKED_BYTES", 1000)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(1001))
    with pytest.raises(InputError, match="unpacks to more"):
        read(data.getvalue())


def test_written_text_is_never_a_formula():
    rows = [["=1+1", -2.5], ["@x", None], [" +a", float("nan")], ["-", np.float64(1.5)], ["a,b", True]]
    assert format_csv(["=h", "v"], rows) == "'=h,v\n'=1+1,-2.5\n'@x,\n' +a,\n'-,1.5\n\"a,b\",true\n"


names = st.text("ab'\"=+-@,;\t\n é", min_size=1).filter(lambda text: text == text.strip())


@given(st.lists(st.tuples(names, st.floats(allow_nan=False, allow_infinity=False)), min_size=1, max_size=5))
def test_what_is_written_is_read_back(read, rows):
    table = read(format_csv(["clip", "mos"], rows))
    assert list(zip(table.require("clip").texts(), table.require("mos").numbers(), strict=True)) == rows


@given(st.binary(max_size=60) | st.text('a1,;."\t\n -%', max_size=60))
def test_junk_gives_a_table_or_a_message(read, content):
    try:
        table = read(content)
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert {len(column.cells) for column in table.columns} == {len(table)}


@pytest.mark.parametrize("saved_as", ["cp1252", "utf-8", "utf-16"])
def test_a_named_code_page_is_for_text_that_is_not_unicode(read, saved_as):
    assert read(CLEAN.encode(saved_as), encoding="cp1252").require("clip").cells == ("café", "lake")


@pytest.mark.parametrize("text", ["1,1,#DIV/0!,20\n1,2,30,20\n", "1,1,25,20\n1,2,,20\n"])
def test_a_bad_cell_does_not_turn_a_row_into_the_header(read, text):
    assert len(read(text)) == 2


def test_numbers_beside_an_empty_corner_are_a_header(read):
    assert [column.name for column in read(",1,2,3\nlake,4,5,4\n").columns] == ["", "1", "2", "3"]


def test_labels_forgive_a_full_stop_and_full_width_letters(read):
    assert set(read("clip,mos\nAna,1\nana.,2\n\uff21na,3\n").require("clip").labels()) == {"Ana"}


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(("cp1252", name) for name in ("Duë Râtô-Siçlîbü", "Müller", "Señal pequeña", "Été à Québec", "Größe", "5 €")),
        *(("cp1250", name) for name in ("Łódź żółta", "Příliš žluťoučký", "Árvíztűrő Šťastný")),
        ("cp1254", "Gölü \u0131ş\u0131k"),
        ("cp1251", "Озеро ночью"),
        ("cp1253", "Λίμνη καλή"),
        ("cp932", "湖の風景 タイムスタンプ"),
        ("cp936", "湖边风景 提交时间"),
        ("cp949", "호수 풍경"),
        ("cp950", "湖邊風景 時間"),
    ],
)
def test_a_code_page_is_read_with_a_note(read, caplog, encoding, name):
    assert read(CLEAN.replace("café", name).encode(encoding)).require("clip").cells == (name, "lake")
    assert f"reading it as {encoding}, which gives {name!r}; if that is wrong, give --encoding" in caplog.text


def test_a_known_word_among_answers_is_not_a_header(read):
    table = read("Kuka,Järvi,Katu,Muuta\nAna,Good,Good,\nBo,Fair,Fair,clip\n")
    assert [column.name for column in table.columns] == ["Kuka", "Järvi", "Katu", "Muuta"]
