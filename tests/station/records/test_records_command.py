import shlex

import pytest

from procedures.programme import parse_programme
from station.records.entries import Correction, Event, SignOff
from tests.station.records.lanes import add, edit, filling, forge, sql, stock, to_pass


@pytest.fixture
def records(cli, lane):
    return lambda *args: cli("records", *args, "--data-dir", lane.dir)


def test_list_gives_the_inspections_newest_first(lane, records):
    rows = records("list", "--json").json
    assert [row["verdict"] for row in rows] == ["pass", "pass", "fail", "pass"]
    assert records("list", "--verdict", "FAIL", "--json").json == [rows[2]]
    assert records("list", rows[0]["plate"], "--json").json == [rows[0]]
    assert records("list", "--to", "2001-01-01", "--json").json == []
    assert len(records("list", "--all", "--json").json) == lane.last
    lines = records("list", "--limit", 3).out.splitlines()
    assert lines[3].split()[0] == str(lane.failed)
    assert lines[4:] == ["There are more: raise --limit.", "These records are simulated."]


def test_list_marks_an_entry_that_was_changed(lane, records):
    edit(lane.dir, lane.failed, to_pass)
    assert records("list").out.splitlines()[3].endswith("CHANGED")
    assert records("list", "--all").out.splitlines()[3].split() == [str(lane.failed), "CHANGED"]
    assert f"entry {lane.failed} was changed" in records("show", lane.failed).refusal


def test_show_takes_either_number_and_defaults_to_the_newest_inspection(lane, records):
    with filling(lane.dir) as filler:
        filler.append(Correction(lane.last, "京A12345", "typo", "supervisor"))
        event = filler.append(SignOff(lane.last, "supervisor")).seq
    shown = records("show", "--json").json
    assert (shown["seq"], shown["plate"], shown["verdict"]) == (lane.last, "京A12345", "pass")
    assert records("show", shown["body"]["report_number"], "--json").json == shown
    text = records("show").out
    for part in ("SIMULATED", "to 京A12345, by supervisor: typo", "Signed off", "PASS (fast_pass)"):
        assert part in text
    assert "sign_off" in records("show", event).out


@pytest.mark.parametrize("which", ["0", "9999", "9" * 5000, "abc", "²²²²", "\udc80"])
def test_an_unknown_number_is_bad_input(records, which):
    assert "No entry has" in records("show", which).refusal


def test_a_records_text_cannot_drive_the_terminal(lane, records):
    with filling(lane.dir) as filler:
        filler.inspect("clean", plate="\x1b[2J京", inspector="a\nVerdict pass\x07")
        event = filler.append(Event("\x1b]0;x", {"\x9b": "\x9b"})).seq
    for args in (["list"], ["list", "--all"], ["show"], ["show", event]):
        text = records(*args).out
        assert "\\x1b" in text
        assert all(line.isprintable() for line in text.splitlines())


def test_an_export_judges_to_the_stored_result_with_the_flags_that_it_names(
    lane, records, cli, tmp_path
):
    file = tmp_path / "a trace.csv"
    advice = records("export", lane.failed, "-o", file).out.splitlines()[1]
    stored = records("show", lane.failed, "--json").json["body"]["result"]
    assert cli(*shlex.split(advice)[1:], "--json").json == stored
    piped = records("export", lane.failed)
    assert piped.out == file.read_text() == records("export", lane.failed, "--json").json["csv"]
    assert "station judge FILE --programme gb18285-2018-a --procedure asm" in piped.err


@pytest.mark.parametrize("car", ["clean transient", "clean idle"])
def test_the_other_procedures_export_and_verify_too(lane, records, cli, tmp_path, car):
    add(lane.dir, car)
    flags = records("export", "-o", tmp_path / "trace.csv", "--json").json["judge_flags"]
    stored = records("show", "--json").json["body"]["result"]
    assert cli("judge", tmp_path / "trace.csv", *flags, "--json").json == stored
    assert cli("verify", lane.dir).status == 0


def test_a_programme_of_the_lanes_own_is_exported_with_the_trace(lane, records, cli, tmp_path):
    own = parse_programme(stock().programme.text + "\n# ours\n")
    with filling(lane.dir) as filler:
        filler.journal.keep_programme(own)
        filler.inspect("clean", programme_sha256=own.sha256)
    assert "--programme-file" in records("export").err
    file, rules = tmp_path / "trace.csv", tmp_path / "rules.toml"
    done = records("export", "-o", file, "--programme-file", rules, "--json").json
    assert rules.read_text() == own.text
    assert cli("judge", file, *done["judge_flags"], "--json").json["reason"] == "fast_pass"


def test_what_has_no_trace_is_refused(lane, records, cli, tmp_path):
    add(lane.dir, None)
    assert "ended before its tailpipe test" in records("export").refusal
    assert "not an inspection" in records("export", 1).refusal
    assert "data directory" in records("export", lane.last, "-o", lane.dir / "lane.key").refusal
    add(tmp_path / "new")
    assert "no inspection yet" in cli("records", "show", "--data-dir", tmp_path / "new").refusal


def test_a_damaged_index_leaves_no_half_of_a_json_list(lane, records):
    sql(lane.dir, "UPDATE inspections SET verdict = 'fine' WHERE seq = ?", lane.passed)
    assert "index of inspections was changed" in records("list", "--json").refusal


def test_a_record_forged_with_unknown_names_is_still_shown(lane, records):
    def invent(entry):
        result = entry["body"]["result"]
        result["not_checked"] = ["100% luck"]
        result["modes"][0]["results"]["soot"] = {"value": 1.5, "limit": 2}
        result["modes"][0]["details"]["mood"] = 3

    forge(lane.dir, lane.failed, invent)
    shown = " ".join(records("show", lane.failed).out.split())
    assert all(part in shown for part in ("soot 1.5 limit 2", "mood 3", "checked: 100% luck"))


@pytest.mark.parametrize("name", ["journal.db", "lane.key"])
def test_no_output_takes_the_place_of_a_lanes_file(lane, cli, tmp_path, name):
    add(tmp_path / "other", "clean")
    before = (lane.dir / name).read_bytes()
    export = ("records", "export")
    for command in (("doctor", "--bundle"), ("backup",), (*export, "-o"), (*export, "--journal")):
        for data_dir in (lane.dir, tmp_path / "other"):
            refusal = cli(*command, lane.dir / name, "--data-dir", data_dir).refusal
            assert "data directory" in refusal
    assert (lane.dir / name).read_bytes() == before
