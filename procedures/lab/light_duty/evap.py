"""The type IV test, in a sealed enclosure: GB 18352.3 annexes F, FA and FB."""

from typing import Annotated

import numpy as np
from msgspec import Meta

from procedures.lab.inputs import (
    AirCelsius,
    AirKelvin,
    AirKpa,
    Amount,
    Input,
    Positive,
    Ppm,
    Series,
    array,
    excess,
    rising,
)
from procedures.lab.light_duty.limits import STANDARD
from procedures.lab.sheet import UNVERIFIED, Evaluation, Sheet
from procedures.messages import BadInput

LIMIT_G = 2.0
VEHICLE_M3 = 1.42
PROPANE_K = 17.6
# Annex FB, hour by hour.
DIURNAL_C = (
    *(20.0, 20.2, 20.5, 21.2, 23.1, 25.1, 27.2, 29.8, 31.8, 33.3, 34.4, 35.0),
    *(34.7, 33.8, 32.0, 30.0, 28.4, 26.9, 25.2, 24.0, 23.0, 22.0, 20.8, 20.2, 20.0),
)


class Reading(Input, frozen=True, kw_only=True):
    hc_ppmc: Ppm
    pressure_kpa: AirKpa
    temperature_k: AirKelvin


class Period(Input, frozen=True, kw_only=True):
    initial: Reading
    final: Reading
    out_g: Amount = 0.0  # HC that left and entered an enclosure of fixed volume
    in_g: Amount = 0.0


class HotSoak(Period, frozen=True, kw_only=True):
    duration_min: Positive
    sealed_after_engine_off_min: Amount | None = None
    sealed_after_drive_min: Amount | None = None
    lowest_k: AirKelvin | None = None
    highest_k: AirKelvin | None = None


class Profile(Series, frozen=True, kw_only=True):
    REQUIRED = ("t_min", "temperature_c")
    t_min: tuple[Amount, ...] = ()
    temperature_c: tuple[AirCelsius, ...] = ()


class Diurnal(Period, frozen=True, kw_only=True):
    duration_min: Positive
    soak_before_h: Amount | None = None
    profile: Profile | None = None


class Propane(Input, frozen=True, kw_only=True):
    injected_g: Positive
    initial: Reading
    mixed: Reading
    after_cycle: Reading | None = None
    out_g: Amount = 0.0
    in_g: Amount = 0.0


class Enclosure(Input, frozen=True, kw_only=True):
    volume_m3: Annotated[float, Meta(ge=1, le=1000)]
    vehicle_m3: Positive = VEHICLE_M3
    background: Period | None = None
    propane: Propane | None = None


class Evap(Input, frozen=True, kw_only=True):
    enclosure: Enclosure
    hot_soak: HotSoak
    diurnal: Diurnal
    limit_g: Positive | None = None


def mass_g(k: float, volume_m3: float, period: Period) -> float:
    """F.6.1 and FA.2.4."""
    initial, final = (
        reading.hc_ppmc * reading.pressure_kpa / reading.temperature_k
        for reading in (period.initial, period.final)
    )
    return k * volume_m3 * 1e-4 * (final - initial) + period.out_g - period.in_g


def evaluate(test: Evap) -> Evaluation:
    sheet, room = Sheet(STANDARD), test.enclosure
    net_m3 = excess(room.volume_m3, room.vehicle_m3, "enclosure.volume_m3", "vehicle_m3")
    sheet.value("net_volume_m3", net_m3, "F.6.1")
    total_g = 0.0
    for name, period, hydrogen in (
        ("hot_soak", test.hot_soak, 2.20),
        ("diurnal", test.diurnal, 2.33),
    ):
        k = sheet.value(f"{name}_constant", 1.2 * (12 + hydrogen), "F.6.1")
        lost_g = sheet.not_negative(f"The {name} mass", mass_g(k, net_m3, period))
        total_g += sheet.value(f"{name}_g", lost_g, "F.6.1")
    if test.limit_g is None:
        sheet.note(UNVERIFIED)
    sheet.result("hc_g", total_g, "F.6.2", test.limit_g or LIMIT_G)
    _check_hot_soak(sheet, test.hot_soak)
    _check_diurnal(sheet, test.diurnal)
    _check_enclosure(sheet, room)
    return sheet.finish()


def _check_hot_soak(sheet: Sheet, soak: HotSoak) -> None:
    sheet.rule("hot_soak_min", soak.duration_min, "F.5.5.6", 59.5, 60.5)
    seen_k = [soak.initial.temperature_k, soak.final.temperature_k]
    seen_k += [kelvin for kelvin in (soak.lowest_k, soak.highest_k) if kelvin is not None]
    sheet.rule("hot_soak_lowest_k", min(seen_k), "F.5.5.6", 296)
    sheet.rule("hot_soak_highest_k", max(seen_k), "F.5.5.6", None, 304)
    sheet.rule("sealed_after_engine_off_min", soak.sealed_after_engine_off_min, "F.5.5.5", None, 2)
    sheet.rule("sealed_after_drive_min", soak.sealed_after_drive_min, "F.5.5.5", None, 7)


def _check_diurnal(sheet: Sheet, diurnal: Diurnal) -> None:
    sheet.rule("soak_before_h", diurnal.soak_before_h, "F.5.6", 6, 36)
    sheet.rule("diurnal_min", diurnal.duration_min, "F.5.7.8", 1434, 1446)
    if (profile := diurnal.profile) is None:
        sheet.not_checked("profile")
        return
    profile.require("diurnal.profile", 2)
    times_min = rising(profile.t_min, "diurnal.profile.t_min")
    if times_min[-1] > diurnal.duration_min + 1:
        raise BadInput("diurnal.profile.t_min runs past diurnal.duration_min")
    errors_k = np.abs(
        array(profile.temperature_c) - np.interp(times_min / 60, range(25), DIURNAL_C)
    )
    gaps_min = np.diff([0, *times_min, diurnal.duration_min])
    # Loggers' clocks jitter, so a tenth is allowed on top of the minute.
    sheet.rule("profile_interval_min", float(gaps_min.max()), "F.5.7.1", None, 1.1)
    sheet.rule("profile_worst_error_k", float(errors_k.max()), "F.5.7.1", None, 2)
    sheet.rule("profile_mean_error_k", float(errors_k.mean()), "F.5.7.1", None, 1)


def _check_enclosure(sheet: Sheet, room: Enclosure) -> None:
    """FA.2.2 and FA.2.3, with no vehicle inside."""
    background_g = mass_g(PROPANE_K, room.volume_m3, room.background) if room.background else None
    sheet.rule("enclosure_background_g", background_g, "FA.2.2.9", None, 0.05)
    recovery_pct = retention_pct = None
    if gas := room.propane:
        found_g = mass_g(PROPANE_K, room.volume_m3, Period(initial=gas.initial, final=gas.mixed))
        recovery_pct = 100 * (sheet.value("propane_g", found_g, "FA.2.4") / gas.injected_g - 1)
        if gas.after_cycle:
            cycle = Period(initial=gas.mixed, final=gas.after_cycle, out_g=gas.out_g, in_g=gas.in_g)
            excess(found_g, 0, "the mass that enclosure.propane.mixed shows", "zero")
            retention_pct = 100 * mass_g(PROPANE_K, room.volume_m3, cycle) / found_g
    sheet.rule("propane_recovery_error_pct", recovery_pct, "FA.2.3.7", -2, 2)
    sheet.rule("propane_retention_error_pct", retention_pct, "FA.2.3.11", -3, 3)
