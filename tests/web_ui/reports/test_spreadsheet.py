import csv
import io

import pytest
from msgspec.structs import replace

from procedures.results import ProcedureName, Verdict
from station.records.index import Summary
from tests.web_ui.reports.cases import AT
from web_ui.history.spreadsheet import as_text, csv_chunks

ROW = Summary(
    *(7, "110108012605040930000007", AT, "京A12345", "LSVAA4182E2123456"),
    *(ProcedureName.ASM, Verdict.FAIL, "over_limit", "operator", None, None),
)


def table(rows, language):
    data = "".join(csv_chunks(rows, language, simulated=False)).encode()
    assert data.startswith(b"\xef\xbb\xbf") and data.endswith(b"\r\n")
    return list(csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline="")))


def test_a_row_in_chinese():
    (row,) = table([ROW], "zh")
    assert (row["号牌号码"], row["检验结论"]) == ("京A12345", "不合格")
    assert row["检验时间"] == "2026-05-04 09:30:00"
    assert row["报告编号"] == "110108012605040930000007\t"


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "＝1", "＠A1"])
def test_no_cell_is_a_formula(name):
    (row,) = table([replace(ROW, inspector=name, signed_by=name)], "en")
    assert row["Inspector"] == row["Authorised signatory"] == f"'{name}"


def test_what_looks_like_a_number_or_a_date_stays_text():
    assert [as_text(text) for text in ("00123", "12E5", "1-2", "A1", "")] == [
        *("00123\t", "12E5\t", "1-2\t", "A1", "")
    ]


def test_quotes_and_commas_stay_in_their_cell_through_many_chunks():
    rows = table([replace(ROW, inspector='a,"b"')] * 500, "en")
    assert len(rows) == 500 and {row["Inspector"] for row in rows} == {'a,"b"'}
