import json
import re
import subprocess
import sys

import msgspec
import pypdfium2
import pytest
import zxingcpp
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from station.records.entries import Correction, SignOff
from station.records.inspection import Override, Site
from station.records.journal import Journal
from tests.web_ui.reports.cases import AT, CASES, PAPERS, report_of, speaking, store
from web_ui.report.pdf import MARGIN, render_pdf
from web_ui.report.typeset import broken, font, printable

WORDS = {
    "pass": ("Pass", "合格"),
    "fail": ("Fail", "不合格"),
    "invalid": ("Invalid", "无效"),
    "aborted": ("Aborted", "中止"),
    "unjudged": ("Not judged", "判定"),
}


@pytest.fixture(scope="module")
def journal():
    with Journal.open(None, simulated=False) as opened:
        yield opened


def pdf_of(journal, seq, language="en"):
    with speaking(language):
        return render_pdf(report_of(journal, seq))


def pages(pdf):
    return [page.get_textpage().get_text_bounded() for page in pypdfium2.PdfDocument(pdf)]


def squeezed(text):
    return "".join(text.split())


def code_in(pdf, dpi=150):
    page = pypdfium2.PdfDocument(pdf)[0].render(dpi / 72).to_pil()
    # A row of a QR code now and then reads as a one-dimensional barcode too.
    (found,) = zxingcpp.read_barcodes(page, formats=zxingcpp.BarcodeFormat.QRCode)
    return found.text


@pytest.mark.parametrize("case", CASES)
def test_the_front_page_has_the_verdict_and_the_signatures_in_either_language(journal, case):
    seq = store(journal, case)
    english, chinese = WORDS[journal.reader.record(seq).inspection.verdict]
    front, *back = pages(pdf_of(journal, seq, "zh"))
    assert len(back) <= 1
    assert chinese in front and "授权签字人" in front and "[U+" not in front
    with speaking("en"):
        assert report_of(journal, seq).outcome.verdict_word == english


def test_it_holds_every_field_of_a_report(journal):
    seq = store(journal, "fail")
    journal.append(SignOff(seq, "supervisor"), at=AT)
    text = squeezed("".join(pages(pdf_of(journal, seq))))
    for wanted in (
        f"Report number 11010801260504093000{seq:04}",
        *("示例检验站 Example station", "Station certificate CMA-000123", "GB 18285-2018, limit a"),
        *("Plate 京A12345", "Plate colour Blue", "VIN LSVAA4182E2123456", "Make 示例汽车"),
        *("Model EX-1600", "Build date 2015-03-01", "Registered 2015-04-01", "Engine E16-0042"),
        *("Reference mass (kg) 1480", "Gross mass (kg) 1850", "Displacement (L) 1.6"),
        *("Cylinders 4", "Fuel Petrol", "Front-wheel drive", "Gearbox Automatic"),
        *("Odometer (km) 123456", "Owner 示例运输有限公司", "20.0 °C", "72 %", "100.0 kPa"),
        *("MQW-50A · serial number A-77 · verified 2026-01-09", "CALID CAL0042", "CVN 1A2B3C4D"),
        *("Visual check ✔ Pass", "OBD check ✔ Pass", "180 90 ppm ✘ Too high", "10.0 kW", "8.0 kW"),
        *("Inspector operator", "supervisor · 2026-05-04 09:30", "hints", "Page 2 of 2"),
    ):
        assert squeezed(wanted) in text, wanted
    assert "imulated" not in text


def test_it_is_a4_with_its_one_font_embedded(journal):
    pdf = pdf_of(journal, store(journal, "fast-pass"), "zh")
    assert pypdfium2.PdfDocument(pdf)[0].get_size() == pytest.approx((595.28, 841.89), abs=0.01)
    fonts = subprocess.run(["pdffonts", "-"], input=pdf, capture_output=True, check=True)
    rows = fonts.stdout.decode().splitlines()[2:]
    assert rows and all(re.search(r"WenQuanYiMicroHei\S* +TrueType +\S+ +yes", row) for row in rows)


def test_a_simulated_report_says_so_across_every_page():
    with Journal.open(None, simulated=True) as journal:
        front, back = pages(pdf_of(journal, store(journal, "fail")))
    assert "SIMULATED" in front and "SIMULATED" in back and "not a valid report" in front


def test_the_qr_code_verifies_and_fails_with_one_value_changed(journal, cli, tmp_path):
    identity = tmp_path / "identity.json"
    identity.write_bytes(msgspec.json.encode(journal.identity))
    code = code_in(pdf_of(journal, store(journal, "fail")))
    checked = cli("verify", "--code", code, "--identity", identity, "--json")
    assert checked.status == 0 and "180/90" in json.dumps(checked.json)
    for right, wrong in (("180/90", "80/90"), ("verdict=fail", "verdict=pass")):
        assert right in code
        assert (
            cli("verify", "--code", code.replace(right, wrong), "--identity", identity).status == 1
        )


def test_a_corrected_plate_is_shown_with_its_history_and_is_the_one_in_the_code(journal):
    seq = store(journal, "fast-pass")
    journal.append(Correction(seq, "京A12346", "Typing mistake", "supervisor"), at=AT)
    pdf = pdf_of(journal, seq)
    assert squeezed("Plate 京A12346") in squeezed(pages(pdf)[0])
    assert "Plate corrected from 京A12345 to 京A12346 by supervisor" in pages(pdf)[0]
    assert "A12346" in code_in(pdf)


@pytest.mark.parametrize(
    "typed",
    ["<b>x</b><img src='/etc/passwd'/>&amp;", "%(name)s {{7*7}} \\) Tj (", "W" * 100, "龘" * 100],
    ids=["markup", "templates", "wide", "chinese"],
)
def test_whatever_was_typed_prints_as_typed_and_stays_on_the_paper(journal, typed):
    seq = store(
        journal,
        "fast-fail",
        site=Site(name=typed, certificate=typed),
        inspector=typed[:40],
        registration=replace(PAPERS, plate="京" * 12, make=typed, engine=typed, owner=typed),
        override=Override(supervisor="supervisor", reason=typed, proposed="idle"),
    )
    pdf = pdf_of(journal, seq)
    assert squeezed("".join(pages(pdf))).count(squeezed(typed)) >= 6
    for page in pypdfium2.PdfDocument(pdf):
        text = page.get_textpage()
        right = max(text.get_charbox(index)[2] for index in range(text.count_chars()))
        assert right <= page.get_width() - MARGIN + 1
    assert code_in(pdf) == journal.report_code(seq)


def test_a_character_that_the_font_lacks_is_shown_by_its_number():
    assert printable("刘䶮\u202e\x00 x\ny") == "刘[U+4DAE] x y"


def test_lines_break_at_spaces_and_never_before_chinese_punctuation():
    assert list(broken("one two three", 10, 40)) == ["one two", "three"]
    assert list(broken("一二三，四", 10, 30)) == ["一二", "三，四"]


@given(st.text(max_size=60), st.integers(20, 200))
def test_breaking_lines_loses_nothing_and_overflows_nothing(text, width):
    shown = printable(text)
    lines = list(broken(shown, 8, width))
    assert squeezed("".join(lines)) == squeezed(shown)
    assert all(font().stringWidth(line, 8) <= width for line in lines)


def test_the_web_server_never_loads_reportlab_nor_the_press_flask():
    def loaded(*modules):
        script = f"import sys, {', '.join(modules)}; print(*sys.modules)"
        return subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert "reportlab" not in loaded("web_ui.app", "web_ui.report.views")
    assert "flask" not in loaded("web_ui.report.press", "web_ui.report.pdf")
