"""Order sheets, sample sheets and motifs from `.xlsx`."""

import pytest
from openpyxl import Workbook
from pools import random_sequences

from mgctools import InputError, read_records
from mgctools.design.motifs import resolve_motifs
from mgctools.reads.demux.samples import Sample, read_sheet
from mgctools.streams import workbooks

ONE, TWO = random_sequences(2, 40)
ORDER = [["Our order; part 1, of 2"], [], ["Name", "Sequence"], [7, ONE], ['a "b",\nc', TWO + " "]]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_the_worksheet_with_sequences_is_read(workbook, mgctools):
    path = workbook(notes=[["Fill in the next tab"]], hidden=[[TWO]], order=ORDER)
    for records in read_records(path), read_records(path.parent):
        assert records.sequences() == [ONE, TWO]
        assert [records.header(0), records.header(1)] == ["7", 'a "b", c']
    assert ONE.encode() in mgctools("filter", "--gc", "0-100", stdin=path.read_bytes()).stdout
    assert read_records(workbook(bare=[[ONE], [TWO]])).sequences() == [ONE, TWO]


def test_other_tables(workbook):
    path = workbook(samples=[["sample", "tag"], [1, "CAAG"], ["\u00e9t\u00e9", "gttc"]])
    assert read_sheet(path) == [Sample("1", "CAAG"), Sample("\u00e9t\u00e9", "GTTC")]
    assert resolve_motifs(str(workbook(motifs=[["enzyme"], ["EcoRI"]]))) == ["GAATTC"]


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        ({"a": ORDER, "b": ORDER}, r"several worksheets \(a, b\)"),
        ({"a": [*ORDER, ["c", "=B4&B5"]]}, "line 6: a formula"),
        ({"a": [*ORDER, [], ["c", "ACGT?"]]}, "line 7"),
    ],
)
def test_no_row_is_lost_in_silence(workbook, sheets, cause):
    with pytest.raises(InputError, match=cause):
        read_records(workbook(**sheets))


def test_a_damaged_or_huge_workbook(workbook, monkeypatch):
    path = workbook(order=ORDER)
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to over"):
        read_records(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        read_records(path)
