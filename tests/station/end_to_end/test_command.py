"""`station test`, as a user calls it."""

import shlex
from datetime import UTC, datetime

import pytest

from station.records.inspection import Inspection
from station.records.journal import Journal
from station.records.reader import Reader


def test_it_prints_the_designs_json_and_repeats_for_a_seed(cli):
    first, again, other = (
        cli("test", "asm", "--sim", "clean", "--seed", seed, "--json").json for seed in (7, 7, 8)
    )
    assert first == again != other
    (mode,) = first["modes"]
    assert [first[key] for key in ("procedure", "programme", "verdict", "reason")] == [
        *("asm", "gb18285-2018-a", "pass", "fast_pass")
    ]
    assert (mode["name"], mode["verdict"], mode["window"]) == ("5025", "pass", [11, 20])
    limits = {gas: result["limit"] for gas, result in mode["results"].items()}
    assert limits == {"hc_ppm": 90, "co_pct": 0.5, "no_ppm": 700}


def test_its_text_says_that_it_is_simulated_and_names_a_fault_that_never_struck(cli):
    outcome = cli("test", "ASM", "--sim", "Gross", "--fault", "stall@300")
    assert outcome.status == 0
    assert outcome.out.startswith("FAIL (fast_fail)")
    assert "ended before stall@300" in outcome.out
    assert outcome.out.endswith("SIMULATED. Nothing was stored.\n")


def test_a_fault_that_trips_the_machinery_is_still_a_job_done(cli):
    result = cli("test", "asm", "--sim=clean", "--fault=estop@5", "--json").json
    assert (result["verdict"], result["reason"]) == ("aborted", "estop")


@pytest.mark.parametrize(
    ("car", "verdict", "reason"),
    [("lamp-on", "fail", "obd_lamp_on"), ("not-ready", "invalid", "obd_not_ready")],
)
def test_the_obd_check_can_end_it(cli, car, verdict, reason):
    result = cli("test", "asm", "--sim", car, "--json").json
    assert (result["verdict"], result["reason"], result["modes"]) == (verdict, reason, [])


def test_a_motorcycle_brings_its_lane_and_programme(cli):
    result = cli("test", "transient", "--sim=motorcycle", "--json").json
    assert (result["programme"], result["verdict"]) == ("motorcycle", "unjudged")
    results = result["modes"][0]["results"]
    assert set(results) == {"co_g_km", "hc_g_km", "nox_g_km", "co2_g_km"}
    assert all(each["value"] > 0 and each["limit"] is None for each in results.values())


@pytest.mark.parametrize(
    ("args", "named"),
    [
        ("asm", "--sim"),
        ("asm --sim tractor", "worn-catalyst"),
        ("smoke --sim clean", "transient"),
        ("asm --sim clean --fault flood@5", "probe-out"),
        ("asm --sim clean --fault stall", "stall@5"),
        ("asm --sim clean --fault stall@-1", "from 0"),
        ("asm --sim clean --fault stall@nan", "from 0"),
        ("asm --sim clean --seed many", "--seed"),
        ("asm --sim clean --reference-mass 9", "--reference-mass"),
        ("asm --sim clean --reference-mass inf", "--reference-mass"),
        ("asm --sim clean --reference-mass 5000", "3000"),
        ("asm --sim clean --fuel diesel", "diesel"),
        ("asm --sim clean --programme nowhere", "nowhere"),
        ("asm --sim all-wheel-drive", "all-wheel"),
        ("asm --sim motorcycle", "does not cover"),
        ("transient --sim clean --programme motorcycle", "does not cover"),
        ("transient --sim motorcycle --programme gb18285-2018-a", "does not cover"),
        ("asm --sim clean --lambda-range 0.9 1.1", "idle"),
    ],
)
def test_bad_input_is_one_line_and_touches_nothing(cli, tmp_path, args, named):
    assert named in cli("test", *args.split(), "--data-dir", tmp_path / "lane").refusal
    assert not (tmp_path / "lane").exists()


def test_the_makers_lambda_range_replaces_the_programmes(cli):
    result = cli("test", "idle", "--sim=clean", "--lambda-range", "1.1", "1.3", "--json").json
    assert result["verdict"] == "fail"
    assert result["modes"][0]["results"]["lambda"]["limit"] == [1.1, 1.3]


def test_a_real_lanes_directory_is_refused(cli, tmp_path):
    Journal.open(tmp_path, simulated=False).close()
    assert "real" in cli("test", "asm", "--sim=clean", "--data-dir", tmp_path).refusal


def test_stored_tests_verify_and_their_exports_give_the_live_results(cli, tmp_path):
    lane, trace, began = tmp_path / "lane", tmp_path / "trace.csv", datetime.now(UTC)
    for test in ("asm", "asm", "asm --fault=stall@5", "idle --fuel=lpg", "transient"):
        live = cli("test", *test.split(), "--sim=clean", "--data-dir", lane, "--json").json
        exported = cli("records", "export", "--data-dir", lane, "-o", trace)
        said = exported.out + exported.err
        judge = shlex.split(said[said.index("station judge") :].splitlines()[0])[1:]
        assert cli(*judge, "--json").json == live
    assert cli("verify", "--data-dir", lane).status == 0

    with Reader.open(lane) as reader:
        entries = reader.newest(Inspection, limit=9)[::-1]
        assert all(entry.simulated and entry.body.checks for entry in entries)
        assert [reader.flags(reader.record(entry.seq)) for entry in entries] == [()] * 5
    times = [began] + [at for entry in entries for at in (entry.body.started, entry.at)]
    assert times == sorted(times)
    assert entries[0].body.checks["leak"] == entries[-1].body.checks["leak"]
