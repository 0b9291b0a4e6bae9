"""Limits of GB 17691-2005, as in field use. They are not checked against its text."""

from typing import Literal

from procedures.lab.inputs import Input, Positive
from procedures.lab.sheet import UNVERIFIED, Sheet

STANDARD = "GB 17691-2005"
Stage = Literal["III", "IV", "V"]

ESC_G_KWH = {
    "III": {"co": 2.1, "hc": 0.66, "nox": 5.0, "pm": 0.10},
    "IV": {"co": 1.5, "hc": 0.46, "nox": 3.5, "pm": 0.02},
    "V": {"co": 1.5, "hc": 0.46, "nox": 2.0, "pm": 0.02},
}
ETC_G_KWH = {
    "III": {"co": 5.45, "nmhc": 0.78, "nox": 5.0, "pm": 0.16},
    "IV": {"co": 4.0, "nmhc": 0.55, "nox": 3.5, "pm": 0.03},
    "V": {"co": 4.0, "nmhc": 0.55, "nox": 2.0, "pm": 0.03},
}
ELR_PER_M = {"III": 0.8, "IV": 0.5, "V": 0.5}


class Limits(Input, frozen=True, kw_only=True):
    """The limits that every engine method takes from its input."""

    co_g_kwh: Positive | None = None
    hc_g_kwh: Positive | None = None
    nox_g_kwh: Positive | None = None
    pm_g_kwh: Positive | None = None

    def given(self) -> dict[str, float]:
        return {
            key.removesuffix("_g_kwh"): limit
            for key in self.__struct_fields__
            if key.endswith("_g_kwh") and (limit := getattr(self, key)) is not None
        }


def in_force(sheet: Sheet, built_in: dict[str, float], own: Limits) -> dict[str, float]:
    if built_in.keys() - own.given().keys():
        sheet.note(UNVERIFIED)
    return built_in | own.given()
