import base64
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures.messages import BadInput
from station.records import report_code
from station.records.entries import Correction
from tests.station.records.lanes import add, filling, key_in, sign


@pytest.fixture
def code(lane):
    with filling(lane.dir) as filler:
        filler.append(Correction(lane.failed, "京A12345", "typo", "supervisor"))
        return filler.journal.report_code(lane.failed)


def test_a_code_says_what_the_record_does(lane, code, cli):
    shown = cli("records", "show", lane.failed, "--data-dir", lane.dir, "--json").json["body"]
    identity = lane.dir / "identity.json"
    fields = cli("verify", "--code", f" {code}\r\n", "--identity", identity, "--json").json[
        "fields"
    ]
    hc = shown["result"]["modes"][1]["results"]["hc_ppm"]
    assert fields["2540.hc_ppm"] == f"{hc['value']}/80"
    assert (fields["plate"], fields["verdict"], fields["simulated"]) == ("京A12345", "fail", "yes")
    assert fields["report"] == shown["report_number"]
    assert code.isascii()
    assert "SIMULATED" in cli("verify", "--code", code, "--data-dir", lane.dir).out


@pytest.mark.parametrize(
    ("old", "new"), [("=fail", "=pass"), ("/80", "/800"), (",simulated=yes", ""), ("345", "346")]
)
def test_a_code_with_one_value_changed_fails(lane, code, cli, old, new):
    outcome = cli("verify", "--code", code.replace(old, new, 1), "--data-dir", lane.dir)
    assert (outcome.status, outcome.out[:7]) == (1, "FAILED:")


def test_a_code_fails_under_another_lanes_key(code, cli, tmp_path):
    add(tmp_path / "other")
    outcome = cli("verify", "--code", code, "--data-dir", tmp_path / "other", "--json")
    assert (outcome.status, json.loads(outcome.out)["fault"]) == (1, "other_key")


@pytest.mark.parametrize(
    "typed",
    [
        lambda code: f"]Q1{code}\t",
        lambda code: f"\x02{code}\x03\r",
        lambda code: code.swapcase(),
        lambda code: code.translate(str.maketrans(",./=", "\uff0c。、\uff1d")),
        lambda code: f"{code[:70]}\r\n  {code[70:]}",
    ],
    ids=["prefixed", "framed", "caps lock", "Chinese input method", "wrapped"],
)
def test_a_code_is_read_as_a_scanner_types_it(lane, code, cli, typed):
    def read(text):
        return cli("verify", "--code", text, "--data-dir", lane.dir, "--json").json

    assert read(typed(code)) == read(code)


def test_only_the_lane_can_say_that_a_code_is_newer(lane, code, cli):
    text, old = code.replace("IM1", "IM2", 1).split(",sig=")
    own = base64.urlsafe_b64encode(sign(key_in(lane.dir), "report", text.encode())).decode()
    for signature, headline in ((old, "FAILED"), (own.rstrip("="), "UPGRADE NEEDED")):
        outcome = cli("verify", "--code", f"{text},sig={signature}", "--data-dir", lane.dir)
        assert (outcome.status, outcome.out.split(":")[0]) == (1, headline)


def test_other_text_is_bad_input(lane, cli):
    assert "not a report's code" in cli("verify", "--code", "hi", "--data-dir", lane.dir).refusal


def test_no_single_character_can_change():
    with filling(None) as filler:
        seq = filler.inspect("clean", plate="A,verdict=pass").seq
        code, identity = filler.journal.report_code(seq), filler.journal.identity
    assert report_code.check(code, identity)["plate"] == "A,verdict=pass"

    def refuses(at, char):
        if char != code[at]:
            with pytest.raises(BadInput):
                report_code.check(code[:at] + char + code[at + 1 :], identity)

    for at in range(len(code)):
        refuses(at, chr(ord(code[at]) + 1))
    given(st.integers(0, len(code) - 1), st.characters(max_codepoint=127))(refuses)()
