import zipfile

import numpy as np
import openpyxl
import pytest

from nsproc import formats
from nsproc.core.errors import NsprocError
from nsproc.formats.tables import workbook
from nsproc.formats.tables.writer import write_table

PICKS = [["FFID", "chan", "Time (ms)"], [1, 1, 1.234], [], [1, 2, "12,5"]]


def book(path, **sheets):
    made = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(path)
    return path


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy := path.with_stem("copy"), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return copy


def test_the_sheet_with_the_table_is_found_under_a_title_and_beside_notes(tmp_path):
    rows = [["Line 1"], [], *([None, *row] for row in PICKS)]
    picks = formats.read_picks(book(tmp_path / "a.xlsx", notes=[["windy"]], picks=rows)).rows
    assert picks.time == pytest.approx([0.001234, 0.0125])
    assert picks.row.tolist() == [4, 6]


def test_two_sheets_that_both_suit_are_not_chosen_between(tmp_path):
    path = book(tmp_path / "a.xlsx", east=PICKS, west=PICKS[:2])
    with pytest.raises(NsprocError, match=r"east, west.*--sheet"):
        formats.read_picks(path)
    with formats.table_options(sheet="West"):
        assert len(formats.read_picks(path).rows) == 1


def test_a_formula_gives_its_saved_value_and_is_refused_without_one(tmp_path):
    path = book(tmp_path / "a.xlsx", picks=[PICKS[0], [1, 1, "=2*4"]])
    with pytest.raises(NsprocError, match="C2: the formula has no saved value"):
        formats.read_picks(path)
    assert formats.read_picks(rewritten(path, b"</f>", b"</f><v>8</v>")).rows.time == pytest.approx([0.008])


def test_other_spreadsheets_and_damaged_or_huge_ones_are_named(tmp_path, monkeypatch):
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    sound = book(tmp_path / "a.xlsx", picks=PICKS)
    (tmp_path / "cut.xlsx").write_bytes(sound.read_bytes()[:900])
    rewritten(sound, b'<row r="4"', b'<row r="2000000000"')
    monkeypatch.setattr(workbook, "MAX_ROWS", 100)
    for name, words in {"a.xls": "old Excel", "a.ods": "OpenDoc", "cut.xlsx": "damaged", "copy.xlsx": "spans"}.items():
        with pytest.raises(NsprocError, match=words):
            formats.read_picks(tmp_path / name)
    monkeypatch.setattr(workbook, "WORKBOOK_BYTES", 1000)
    with pytest.raises(NsprocError, match="unpacks to over"):
        formats.read_picks(sound)


def test_text_like_a_formula_stays_text_out_and_back(tmp_path):
    names = ["=1+1", 'sand, "wet" #2']
    write_table(tmp_path / "a.xlsx", {"top": np.array([0, 2]), "base": np.array([2, 5]), "lithology": np.array(names)})
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx").active["C2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert formats.read_well(tmp_path / "a.xlsx").intervals.lithology.tolist() == names


def test_columns_are_named_with_their_units_for_any_table(write):
    with formats.table_options("Z (ft),-,station,x"):
        rows = formats.read_stations(write("a.txt", "Line 7\n100 peg 1 0\n200 peg 2 5\n")).rows
    assert (rows.elevation.tolist(), rows.x.tolist()) == ([30.48, 60.96], [0, 5])
    with formats.table_options("kind,station,static_ms"):
        assert formats.read_statics(write("b.txt", "S;1;-4,5\nR;1;-2,5\n")).sources.static == pytest.approx([-0.0045])
    with formats.table_options("vs,thickness"), pytest.raises(NsprocError, match="3 columns, and --columns names 2"):
        formats.read_model(write("c.txt", "1 2 3\n4 5 6\n"))


def test_another_code_page_is_read_on_request(tmp_path):
    (path := tmp_path / "a.csv").write_bytes("top,base,lithology\r\n0,2,глина\r\n".encode("cp1251"))
    with formats.table_options(encoding="cp1251"):
        assert formats.read_well(path).intervals.lithology.tolist() == ["глина"]
    with formats.table_options(encoding="runes"), pytest.raises(NsprocError, match="not known"):
        formats.read_well(path)
