import hashlib
import re

import pytest

from procedures.messages import BadInput
from procedures.programme import BUILTIN, DEFAULT, NewerFormat, parse_programme
from station.files.programmes import load_programme
from tests.procedures.traces import edited, judged, steady


def test_the_list_names_every_built_in_programme(cli):
    assert [each["id"] for each in cli("programme", "list", "--json").json] == list(BUILTIN)
    assert "limit a (default)" in cli("programme", "list").out


@pytest.mark.parametrize("name", BUILTIN)
def test_what_show_prints_is_the_whole_programme(cli, tmp_path, name):
    text = cli("programme", "show", name).out
    path = tmp_path / "shown.toml"
    path.write_text(text)
    assert load_programme(path) == load_programme(name) and "#include" not in text
    summary = cli("programme", "check", path, "--json").json
    assert (summary["id"], summary["sha256"]) == (name, hashlib.sha256(text.encode()).hexdigest())
    assert summary["unverified"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_province_edits_its_limits_in_notepad(cli, tmp_path, encoding):
    text = load_programme(DEFAULT).text.replace(
        "90, no_ppm = 700 }", "59, no_ppm = 700 } # 地方限值"
    )
    path = tmp_path / "province.toml"
    path.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    programme = load_programme(path)
    assert programme.text == text
    assert judged("asm", steady(95), programme).modes[0].verdict == "fail"
    assert "an id of its own" in cli("programme", "check", path).out


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            "hc_ppm = 80, no",
            'hc_ppm = "80", no',
            "asm.limits[0].modes.2540.hc_ppm: expected a number, got '80'",
        ),
        (
            "hc_ppm = 90",
            "hc_ppm = -90",
            "asm.limits[0].modes.5025.hc_ppm: expected a whole number >= 1",
        ),
        ("co_pct = 0.50", "co_pct = nan", "modes.5025.co_pct: expected a finite number"),
        ("co_pct = 0.50", "co_pct = 5000", "modes.5025.co_pct: expected a number <= 20"),
        ("hc_ppm = 90", "hc_pmm = 90", "asm.limits[0].modes.5025.hc_pmm: unknown key"),
        ("modes.5025", "modes.5205", "asm.limits[0].modes: '5205' is not one of 5025, 2540"),
        ("window_s = 10\n", "", "asm.window_s: this key is missing"),
        (
            '"last_window"',
            '"best"',
            "asm.decided_by: expected one of every_window, last_window, got 'best'",
        ),
        ("lpg = {", "coal = {", "fuels"),
        ("mode_s = 90", "mode_s = 19", "asm: first_window_from_s and window_s leave no window"),
        ("mode_s = 90", "mode_s = 9" + "0" * 30, "asm.mode_s: the number is too large"),
        ("co_pct = 0.50", "co_pct = 0,50", "line 9"),
        (
            "[0.95, 1.05]",
            "[1.05, 0.95]",
            "idle.limits[0].modes.high_idle: lambda must give its lower",
        ),
        ("[15, 15]", "[10, 15]", "transient.cycle: points has second 10 after second 11"),
        ("[143, 50], [155, 50]", "[143, 90], [155, 90]", "transient.cycle: distance_km is not"),
        ("[144, 154]", "[144, 196]", "flow.cruise_s goes on past"),
        ("up_to_kg = 850", "up_to_kg = 750", "transient.load: rows must rise"),
        (
            "[[asm.limits]]",
            '[[asm.limits]]\ngroup = "old"',
            "asm.limits[0].group: [groups] has no 'old'",
        ),
        (
            "[[transient.limits]]",
            "[[asm.limits]]\nmodes = {}\n[[transient.limits]]",
            "asm.limits[1]: never",
        ),
        ("[fuels]", "[groups]\nold = []\n[fuels]", "groups.old: expected a list of length >= 1"),
        (
            "[fuels]",
            "[groups]\nold = [{ built_from = 2005-01-01, built_before = 2000-01-01 }]\n[fuels]",
            "groups.old[0]: built_from must be earlier",
        ),
        ("format = 1", "format = 1\na = " + "[" * 2000 + "]" * 2000, "nested"),
        ("format = 1", "format = 1\n" + "a." * 100_000 + "a = 1", "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_a_mistake_is_named_with_its_key(cli, tmp_path, old, new, cause):
    path = tmp_path / "mine.toml"
    path.write_text(load_programme(DEFAULT).text.replace(old, new, 1))
    refusal = cli("programme", "check", path).refusal
    assert refusal.startswith(f"station: {path}: ") and cause in refusal


@pytest.mark.parametrize(
    ("name", "old", "new", "gaps"),
    [
        (DEFAULT, "", "", []),
        ("gb18285-2005", "", "", ["transient"]),
        (DEFAULT, "modes.2540", "# modes.2540", ["asm.limits[0].modes.2540"]),
        (DEFAULT, "{ co_pct = 0.6, hc_ppm = 80 }", "{}", ["idle.limits[0].modes.idle"]),
        (
            DEFAULT,
            "[[asm.limits]]",
            "[[asm.limits]]\nup_to_kg = 2000",
            ["the vehicles that fit no row of asm.limits"],
        ),
    ],
)
def test_check_tells_what_would_go_unjudged(cli, tmp_path, name, old, new, gaps):
    path = tmp_path / "mine.toml"
    path.write_text(load_programme(name).text.replace(old, new, 1))
    assert re.findall("No limits for (.*):", cli("programme", "check", path).out) == gaps


def test_a_newer_format_asks_for_an_upgrade():
    with pytest.raises(NewerFormat, match="upgrade needed"):
        parse_programme("format = 2\n[something_new]")


def test_the_proposed_procedure_must_have_rules():
    with pytest.raises(BadInput, match=r"no \[asm\] table"):
        edited(('procedure = "transient"', 'procedure = "asm"'), programme="motorcycle")


def test_a_file_that_is_absent_or_huge_is_refused(cli, tmp_path):
    path = tmp_path / "mine.toml"
    assert "No such file" in cli("programme", "show", path).refusal
    path.write_bytes(b"#" * (2**20 + 1))
    assert "limit of 1 MB" in cli("programme", "show", path).refusal
