"""`station judge` on files as people save them, and on files that must not be judged."""

import csv
import io
import zipfile

import openpyxl
import pytest

from station.files.traces import write_trace
from tests.procedures.traces import changed, clocked, driving, revving, steady, timed

ASM = ("--procedure", "asm", "--reference-mass", 1480, "--json")
CHINESE = {
    **{"t_s": "时间(s)", "mode": "工况", "mode_t_s": "工况时间", "speed_kmh": "车速（km/h）"},
    **{"force_n": "扭力/N", "rpm": "转速(r/min)", "hc_ppm": "HC(×10⁻⁶)", "co_pct": "一氧化碳(%)"},
    **{"co2_pct": "CO₂", "o2_pct": "O2(%)", "no_ppm": "NO浓度", "ambient_c": "环境温度(℃)"},
    **{"humidity_pct": "相对湿度", "pressure_kpa": "大气压(kPa)"},
}


def table_of(samples):
    """Without the columns that hold nothing."""
    text = io.StringIO()
    write_trace(timed(samples), text)
    columns = zip(*csv.reader(io.StringIO(text.getvalue())), strict=True)
    return [list(row) for row in zip(*(c for c in columns if set(c[1:]) - {"", "0"}), strict=True)]


TABLE = table_of(steady(3, speed_kmh=10.5) + clocked("5025", steady(90, co_pct=0.125)))
HEADER, *BODY = TABLE


def text_of(table=TABLE, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in table)


def mapped(change):
    return [HEADER, *([change(cell) for cell in row] for row in BODY)]


def with_cell(row, name, cell, table=TABLE):
    table = [list(each) for each in table]
    table[row - 1][table[0].index(name)] = cell
    return table


def with_column(name, cell):
    at = HEADER.index(name)
    return [HEADER, *([*row[:at], cell, *row[at + 1 :]] for row in BODY)]


def without(*names, table=TABLE):
    return [
        [c for c, name in zip(row, table[0], strict=True) if name not in names] for row in table
    ]


def workbook(*tables, percent=None):
    book = openpyxl.Workbook()
    book.active.append(["Inspection of 12 March"])
    for table in tables:
        sheet = book.create_sheet()
        for row in table:
            sheet.append([float(cell) if cell[:1].isdigit() else cell or None for cell in row])
        for row in sheet.iter_rows(min_row=2) if percent else ():
            cell = row[table[0].index(percent)]
            cell.value, cell.number_format = cell.value / 100, "0.00%"
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


@pytest.fixture
def judge(cli, tmp_path):
    def call(content, *args):
        content = text_of(content) if isinstance(content, list) else content
        path = tmp_path / "trace"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return cli("judge", path, *(args or ASM))

    return call


IN_CHINESE = [[CHINESE[name] for name in HEADER], *BODY]
UNITS = [{"speed_kmh": "km/h", "pressure_kpa": "kPa", "t_s": "s"}.get(name, "") for name in HEADER]
SAVED = {
    "bom": text_of().encode("utf-8-sig"),
    "utf-16": text_of(delimiter="\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": text_of(IN_CHINESE).encode("utf-16-be"),
    "gbk": text_of([["排放检测记录"], *IN_CHINESE])
    .replace("⁻⁶", "-6")
    .replace("₂", "2")
    .encode("gbk"),
    "windows-1252": ("Mesures d'été à 20 °\n" + text_of()).encode("cp1252"),
    "decimal commas": "sep=;\n" + text_of(delimiter=";").replace(".", ","),
    "quoted decimal commas": mapped(lambda cell: f'"{cell.replace(".", ",")}"'),
    "thousands": with_column("force_n", '"1,440"'),
    "german thousands": text_of(with_column("force_n", "1_440"), ";")
    .replace(".", ",")
    .replace("1_4", "1.4"),
    "full-width digits": mapped(lambda cell: cell.replace("5", "５")),
    "units in cells": with_column("co_pct", "0.125%"),
    "old mac": text_of(end="\r"),
    "doubled line ends": text_of(end="\r\r\n"),
    "shouting": [[f" {name.upper()} " for name in HEADER], *BODY],
    "reversed": [row[::-1] for row in TABLE],
    "titles and empty rows": [["Lane 3; bay, 2"], [], ["mode", "ASM"], HEADER, [""] * 9, *BODY, []],
    "a row of units": [HEADER, UNITS, *BODY],
    "two languages": [
        [f"{name} ({CHINESE[name][:2]})" if "speed" in name else name for name in HEADER],
        *BODY,
    ],
    "two headers": [IN_CHINESE[0], *TABLE],
    "pages and a foot": [HEADER, *BODY[:40], HEADER, *BODY[40:], ["Printed by lane 3"]],
    "unknown columns": [[*HEADER, "No.", "time", ""], *([*row, "7", "9:00", ""] for row in BODY)],
    "an unused column of dashes": with_column("o2_pct", "--"),
    "no unused column": without("o2_pct"),
    "modes by other names": mapped(lambda cell: cell.replace("5025", "ASM 5025")),
    "modes with a suffix": mapped(lambda cell: cell.replace("5025", "5025工况")),
    "a timed lead-in": table_of(
        clocked("加速", steady(3, speed_kmh=10.5)) + clocked("Mode 5025", steady(90, co_pct=0.125))
    ),
    "all is well": [[*HEADER, "event", "低流量"], *([*row, "OK", "正常"] for row in BODY)],
    "oil and coolant, unused": [[*HEADER, "油温", "水温"], *([*row, "90", "85"] for row in BODY)],
    "a note of two lines": [[*HEADER, "note"], *([*row, '"one\ntwo"'] for row in BODY)],
    "modes as floats": mapped(lambda cell: f"{cell}.0" if cell.isdigit() else cell),
    "no weather in the lead-in": with_cell(2, "pressure_kpa", "0"),
    "time from 0": [HEADER, *([str(n), *row[1:]] for n, row in enumerate(BODY))],
    "xlsx": workbook([["A title"], [], *IN_CHINESE]),
    "xlsx with percentages": workbook(TABLE, percent="co_pct"),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_file_saved_another_way_gives_the_same_result(judge, way):
    assert judge(SAVED[way]).json == {
        "procedure": "asm",
        "programme": "gb18285-2018-a",
        "verdict": "pass",
        "reason": "within_limits",
        "modes": [
            {
                "name": "5025",
                "verdict": "pass",
                "reason": "within_limits",
                "window": [81, 90],
                "results": {
                    "hc_ppm": {"value": 60, "limit": 90},
                    "co_pct": {"value": 0.12, "limit": 0.5},
                    "no_ppm": {"value": 500, "limit": 700},
                },
                "details": {"dilution_factor": 1, "humidity_factor": 1, "restarts": 0},
            }
        ],
        "not_checked": [],
    }


def unpacking_to(size):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(size))
    return data.getvalue()


REFUSED = {
    "missing the column no_ppm": without("no_ppm"),
    "is missing the column no_ppm": [[*row, "No."] for row in without("no_ppm")],
    "the column mode_t_s is missing": without("mode_t_s"),
    "row 31, column t_s: a gap in time": TABLE[:30] + TABLE[31:],
    "row 3, column t_s: time does not move on": TABLE[:2] + TABLE[1:],
    "row 30, column hc_ppm: 'high' is not a number": with_cell(30, "hc_ppm", "high"),
    "row 30, column hc_ppm: '6 0' is not": with_cell(30, "hc_ppm", "6 0"),
    "row 30, column hc_ppm: '0.06%' is not": with_cell(30, "hc_ppm", "0.06%"),
    "row 94, column co_pct: 'NaN' is not": with_cell(94, "co_pct", "NaN"),
    "row 2, column rpm: '1e999' is not": with_cell(2, "rpm", "1e999"),
    "row 30, column o2_pct: '?[2J' is not": with_cell(30, "o2_pct", "\x1b[2J"),
    "row 30, column t_s: '#REF!' is not": with_cell(30, "t_s", "#REF!"),
    "row 30, column no_ppm: the cell is empty": with_cell(30, "no_ppm", ""),
    "row 30, column no_ppm: -500 is outside": with_cell(30, "no_ppm", "-500"),
    "row 2, column co_pct: 1250 is outside -0.1 to 20 %": with_column("co_pct", "1250"),
    "row 2, column pressure_kpa: 1013 is outside": with_column("pressure_kpa", "1013"),
    "row 2, column ambient_c: 293 is outside": with_column("ambient_c", "293"),
    "column humidity_pct: 0.72 must be a fraction": with_column("humidity_pct", "0.72"),
    "row 2, column no_ppm: 0.11, its highest, must be in %": with_column("no_ppm", "0.11"),
    "row 2, column hc_ppm: 0.0002, its highest": with_column("hc_ppm", "0.0002"),
    "row 30: a quotation mark": with_cell(30, "pressure_kpa", '"100'),
    "row 31: a quotation mark": [["Lane 3; bay 2"], *with_cell(30, "mode", '"5025')],
    "not text in UTF-8": with_cell(30, "mode", "50\x0025"),
    "row 1, column co_pct: 'CO (ppm)' is the wrong unit": with_cell(1, "co_pct", "CO (ppm)"),
    "'speed_mph' is the wrong unit": with_cell(1, "speed_kmh", "speed_mph"),
    "row 2, column speed_kmh: 'mph'": with_cell(2, "speed_kmh", "mph", [HEADER, UNITS, *BODY]),
    "are both hc_ppm": with_cell(1, "o2_pct", "HC_PPM"),
    "row 30 has 15 cells": with_cell(30, "co_pct", "0,125"),
    "'1,440' may have a decimal or a thousands mark": with_cell(
        9, "co_pct", '"0,1"', with_column("force_n", '"1,440"')
    ),
    "row 30, column mode: '2450' is not a mode of asm": with_cell(30, "mode", "2450"),
    "row 30, column mode_t_s: 99 neither": with_cell(30, "mode_t_s", "99"),
    "column low_flow: 'maybe'": [[*HEADER, "low_flow"], *([*row, "maybe"] for row in BODY)],
    "column event: '=1+1'": [[*HEADER, "event"], *([*row, "=1+1"] for row in BODY)],
    "the file is empty": "\n\n",
    "no rows under the header": [HEADER],
    "found no header row": BODY,
    "not text": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\0\1",
    "an xls file": b"\xd0\xcf\x11\xe0" + bytes(100),
    "damaged": workbook(TABLE)[:2000],
    "more than one sheet": workbook(TABLE, TABLE),
    "unpacks to more than the limit of 30 MB": unpacking_to(31 * 2**20),
    "larger than the limit of 10 MB": bytes(10 * 2**20 + 1),
    "more than the limit of 50000 rows": text_of([HEADER]) + "1\n" * 50_001,
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_must_not_be_judged_is_refused_with_its_cause(judge, cause):
    assert cause in judge(REFUSED[cause]).refusal


def test_without_a_clock_the_procedure_finds_the_modes(judge):
    table = table_of(clocked("5025", steady(95, hc_ppm=10, co_pct=0.1, no_ppm=9)))
    assert judge(table[:21]).json["reason"] == "fast_pass"
    assert judge(without("mode", "mode_t_s", table=table)[:25]).json["reason"] == "incomplete"
    assert judge(without("mode", "mode_t_s", table=table)[:26]).json["reason"] == "fast_pass"


def test_optional_columns_are_used_or_reported(judge):
    assert judge(without("force_n", "rpm")).json["not_checked"] == ["force", "stall"]
    assert judge(TABLE, "--procedure", "ASM", "--json").json["not_checked"] == ["force"]
    assert judge(table_of(changed(steady(95), 9, low_flow=True))).json["reason"] == "low_flow"
    result = judge(table_of(changed(steady(95), 9, event="estop", hc_ppm=None))).json
    assert (result["verdict"], result["reason"]) == ("aborted", "estop")


@pytest.mark.parametrize("flicker", [(0, 0, 0), (0, 0, 0.5), (0.5, 0.5, 1)])
def test_a_very_clean_car_is_not_taken_for_a_wrong_unit(judge, flicker):
    samples = [sample for _ in range(9) for ppm in flicker for sample in steady(1, no_ppm=ppm)]
    assert judge(table_of(changed(samples, 1, no_ppm=0.5))).json["reason"] == "incomplete"


def test_air_is_not_taken_for_a_wrong_unit(judge):
    air = steady(30, hc_ppm=0.5, co_pct=0.01, co2_pct=0.04)
    assert judge(table_of(air)).json["reason"] == "dilution"


@pytest.mark.parametrize("name", ["IG195", "瞬态工况法", "1"])
def test_the_transient_tests_one_mode_may_have_any_name(judge, name):
    flags = ("--procedure", "transient", "--json")
    lead_in = clocked("idle", driving([0] * 40))
    result = judge(table_of(lead_in + clocked(name, driving())), *flags).json
    # 195 s of 10 L/s with 0.3 % of CO at 1.25 g/L, over 1.0146 km
    assert result["modes"][0]["results"]["co_g_km"]["value"] == 7.21
    two_names = clocked("first", driving([0] * 40)) + clocked(name, driving())
    assert "'first' is not a mode of transient" in judge(table_of(two_names), *flags).refusal


def test_idle_and_transient_need_no_flags(judge):
    idle = table_of(clocked("高怠速", revving(45, 2500)) + clocked("怠速", revving(45, 800)))
    assert judge(idle, "--procedure", "idle", "--json").json["verdict"] == "pass"
    assert "o2_pct" in judge(without("o2_pct", table=idle), "--procedure", "idle").refusal
    cycle = table_of(clocked("idle", driving([0] * 40)) + clocked("trace", driving()))
    flags = ("--procedure", "transient", "--json")
    assert judge(cycle, *flags).json["not_checked"] == ["force"]
    assert judge(cycle, *flags, "--programme", "motorcycle").json["verdict"] == "unjudged"
    checked = judge(cycle, *flags, "--reference-mass", 1480, "--base-inertia", 900).json
    assert checked["not_checked"] == [] and "work_demanded_kj" in checked["modes"][0]["details"]
    assert (
        "column mode, mode_t_s" in judge(without("mode", "mode_t_s", table=cycle), *flags).refusal
    )
    assert "row 99, column co_pct" in judge(with_cell(99, "co_pct", "", cycle), *flags).refusal


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--reference-mass 15", "--reference-mass: "),
        ("--reference-mass nan", "--reference-mass: "),
        ("--programme gb18285-2005 --built 2005-06", "give --reference-mass\n"),
        (
            "--programme gb18285-2005 --built 20010101 --reference-mass 1480",
            "--seats, --gross-mass",
        ),
        ("--built 01/02/2005", "--built"),
        ("--built 2005-02-30", "--built"),
        ("--fuel diesel", "diesel"),
        ("--programme motorcycle", "does not cover"),
        ("--programme gb18285", "gb18285-2018-a, gb18285-2018-b"),
    ],
)
def test_a_flag_that_is_wrong_or_missing_is_named(judge, flags, cause):
    assert cause in judge(TABLE, "--procedure", "asm", *flags.split()).refusal


def test_the_text_shows_each_value_beside_its_limit(judge):
    text = " ".join(judge(TABLE, "--procedure", "asm", "--programme", "gb18285-2018-b").out.split())
    assert text.startswith("INVALID (incomplete)")
    assert "Seconds 81-90" in text and "HC 60 ppm limit 47 FAILS CO 0.12 % limit 0.35 NO" in text


@pytest.mark.parametrize(
    ("name", "flags", "reason", "reported"),
    [
        (
            "asm-full-mode",
            "asm --reference-mass 1020",
            "within_limits",
            [([73, 82], 11, 0.04, 170)],
        ),
        ("asm-fast-pass", "asm --reference-mass 1130", "fast_pass", [([11, 20], 28, 0.05, 197)]),
        ("idle-1", "idle", "within_limits", [([16, 45], 5, 0.02, 1.01), ([16, 45], 5, 0.02)]),
        ("idle-2", "idle", "within_limits", [([16, 45], 28, 0.03, 1.0), ([16, 45], 29, 0.02)]),
    ],
)
def test_real_records_give_what_their_lanes_reported(
    judge, real_records, name, flags, reason, reported
):
    table = list(csv.reader((real_records / f"{name}.csv").read_text().splitlines()))
    args = ("--json", "--procedure", *flags.split())
    result = judge(table, *args).json
    assert (result["verdict"], result["reason"]) == ("pass", reason)
    tolerances = {"hc_ppm": 1, "co_pct": 0.01, "no_ppm": 2, "lambda": 0.01}
    for mode, (window, *figures) in zip(result["modes"], reported, strict=True):
        assert mode["window"] == window
        for (key, measure), figure in zip(mode["results"].items(), figures, strict=True):
            assert measure["value"] == pytest.approx(figure, abs=tolerances[key])
    unclocked = judge(without("mode", "mode_t_s", table=table), *args).json
    # That file lacks its lead-in, so its own clock is 5 s ahead of one that the procedure runs.
    assert unclocked["reason"] == "fast_pass" if name == "asm-full-mode" else unclocked == result
