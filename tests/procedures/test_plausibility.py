from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from random import Random
from struct import pack

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from procedures.machine import Setup
from procedures.plausibility import FLAGS, EarlierVisit, Flag, fingerprints, flags, vins_differ
from procedures.results import ProcedureName, Verdict
from procedures.samples import Sample
from procedures.vehicle import Category, Fuel, Vehicle
from station.files.programmes import load_programme
from station.files.traces import read_trace

NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)
VIN = "LZZSM1A15KA000101"


def asm(seconds=40, seed=1):
    """Five seconds of idle, then 7.6 kW, which NO answers five seconds later."""
    chance = Random(seed)
    return [
        Sample(
            t_s=t_s,
            speed_kmh=25.0 * (t_s > 5),
            force_n=1100.0 * (t_s > 5),
            hc_ppm=20 + chance.randint(0, 2),
            co_pct=0.05,
            co2_pct=15 + chance.randint(0, 9) / 100,
            o2_pct=0.3 + chance.randint(0, 9) / 100,
            no_ppm=200.0 if t_s > 10 else 10.0,
        )
        for t_s in range(1, seconds + 1)
    ]


def raised(samples, procedure="asm", verdict="pass", vehicle=None, **facts):
    setup = Setup(procedure=ProcedureName(procedure), vehicle=vehicle or Vehicle())
    return flags(setup=setup, samples=samples, verdict=Verdict(verdict), at=NOW, **facts)


def test_an_honest_test_raises_none_and_every_flag_has_words():
    assert raised(asm(), entered_vin=VIN, obd_vin=VIN) == ()
    assert set(FLAGS) == set(Flag)


@pytest.mark.parametrize(("seconds", "expected"), [(14, ()), (15, (Flag.FROZEN,))])
def test_readings_may_stand_still_for_14_s(seconds, expected):
    samples = asm()
    samples[20 : 20 + seconds] = [replace(samples[20], hc_ppm=30)] * seconds
    assert raised(samples) == expected


def test_air_may_stand_still_for_longer():
    air = Sample(t_s=0, hc_ppm=8, co_pct=0, co2_pct=0.1, o2_pct=20.6)
    assert raised([air] * 20 + asm(), "idle") == ()


@pytest.mark.parametrize(
    ("vehicle", "co2_pct", "expected"),
    [
        (Vehicle(), 10.7, ()),
        (Vehicle(), 10.6, (Flag.THINNED,)),
        (Vehicle(fuel=Fuel.CNG), 8.2, ()),
        (Vehicle(fuel=Fuel.CNG), 8.1, (Flag.THINNED,)),
        (Vehicle(category=Category.MOTORCYCLE), 7, ()),
    ],
)
def test_a_sample_is_thinned_under_70_pct_of_its_fuels_carbon(vehicle, co2_pct, expected):
    assert raised([replace(s, co2_pct=co2_pct) for s in asm()], vehicle=vehicle) == expected


@pytest.mark.parametrize(("loaded_ppm", "expected"), [(26, ()), (25, (Flag.LOAD_MISMATCH,))])
def test_some_gas_must_answer_the_load_in_asm(loaded_ppm, expected):
    assert raised([replace(s, no_ppm=min(s.no_ppm, loaded_ppm)) for s in asm()]) == expected


def test_a_trace_without_its_lead_in_or_without_no_cannot_show_that():
    assert raised(asm()[12:]) == ()
    assert raised([replace(s, no_ppm=None) for s in asm()]) == ()


@pytest.mark.parametrize(
    ("cruise_o2_pct", "expected"), [(20.6, ()), (20.65, (Flag.LOAD_MISMATCH,))]
)
def test_an_engine_under_way_must_burn_more_than_at_idle(cruise_o2_pct, expected):
    samples = [
        replace(
            sample,
            speed_kmh=50.0 * (sample.t_s > 20),
            diluted_flow_std_lps=110,
            ambient_o2_pct=20.9,
            diluted_o2_pct=cruise_o2_pct if sample.t_s > 20 else 20.7,
        )
        for sample in asm()
    ]
    assert raised(samples, "transient") == expected


@pytest.mark.parametrize("verdict", ["invalid", "aborted"])
def test_readings_that_gave_no_verdict_are_not_flagged(verdict):
    thin = [Sample(t_s=t_s, co_pct=0, co2_pct=4) for t_s in range(30)]
    assert raised(thin, verdict=verdict, replayed=True) == ()
    assert raised(thin, replayed=True) == (Flag.FROZEN, Flag.REPLAYED, Flag.THINNED)


@pytest.mark.parametrize(
    ("entered", "reported", "differ"),
    [
        (VIN, VIN.lower(), False),
        (VIN, VIN[:-1] + "2", True),
        (VIN[-8:], VIN, False),  # old papers give the frame number alone
        ("", VIN, False),
        (VIN, None, False),
        (VIN, "0" * 17, False),
        (VIN, "KA000999", False),
    ],
)
def test_vins(entered, reported, differ):
    assert vins_differ(entered, reported) is differ


@pytest.mark.parametrize(
    ("verdict", "earlier", "flagged"),
    [
        ("pass", [("aborted", 1), ("invalid", 2), ("aborted", 24)], True),
        ("pass", [("aborted", 1), ("invalid", 2), ("aborted", 24.1)], False),
        ("pass", [("aborted", 1), ("fail", 2), ("aborted", 3)], False),
        ("fail", [("aborted", 1)] * 5, False),
    ],
)
def test_three_tests_broken_off_in_the_day_before_a_pass(verdict, earlier, flagged):
    visits = [EarlierVisit(NOW - timedelta(hours=ago), Verdict(was)) for was, ago in earlier]
    assert raised(asm(), verdict=verdict, earlier=visits) == (Flag.REPEATED_ABORTS,) * flagged


def test_a_fingerprint_is_the_documented_hash_for_ever():
    samples = [
        Sample(t_s=n, hc_ppm=n, co_pct=-0.0, co2_pct=15, o2_pct=0.25, no_ppm=None)
        for n in range(16)
    ]
    packed = b"".join(pack("<5d", n, 0, 15, 0.25, 0) for n in range(16))
    digest = blake2b(packed, digest_size=8).digest()
    assert fingerprints(samples) == (int.from_bytes(digest, "big", signed=True),)


@given(seed=st.integers(), cut=st.integers(0, 10), lead_s=st.integers(0, 10))
def test_a_replay_shares_a_print_wherever_it_lies_and_another_test_none(seed, cut, lead_s):
    original, other = asm(100, seed), asm(100, f"not {seed}")
    prints = set(fingerprints(original))
    assert len(prints) == 8
    assert prints & set(fingerprints(other[:lead_s] + original[cut:]))
    assert not prints & set(fingerprints(other))


def test_readings_too_dull_to_tell_apart_have_no_print():
    assert fingerprints([replace(s, co2_pct=15, o2_pct=0.3) for s in asm()]) == ()


readings = st.none() | st.floats(-1e6, 1e6)
any_sample = st.builds(
    Sample,
    t_s=st.just(1),
    **dict.fromkeys(
        ("speed_kmh", "force_n", "hc_ppm", "co_pct", "co2_pct", "no_ppm", "diluted_o2_pct"),
        readings,
    ),
    ambient_o2_pct=readings,
)


@given(st.lists(any_sample, max_size=4), st.sampled_from(ProcedureName))
def test_any_samples_can_be_looked_at(samples, procedure):
    assert set(raised(samples * 20, procedure)) <= set(Flag)
    assert all(-(2**63) <= one < 2**63 for one in fingerprints(samples * 20))


@pytest.mark.parametrize("name", ["asm-fast-pass", "asm-full-mode", "idle-1", "idle-2"])
def test_real_lanes_records_raise_none(real_records, name):
    setup = Setup(procedure=ProcedureName(name.split("-")[0]), vehicle=Vehicle())
    samples = read_trace(real_records / f"{name}.csv", load_programme("gb18285-2018-a"), setup)
    assert raised(samples, setup.procedure) == ()
    assert fingerprints(samples)
