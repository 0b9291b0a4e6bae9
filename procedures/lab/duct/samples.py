"""The dry standard volume of a sample: GB/T 16157 clause 10."""

import math
from typing import Annotated

from msgspec import Meta

from procedures.lab.duct.gas import GaugePa, MeterCelsius, VapourPa, to_standard
from procedures.lab.inputs import Amount, Input, Positive, excess, need


class Sampled(Input, frozen=True, kw_only=True, tag_field="meter"):
    mass_g: Amount
    meter_c: MeterCelsius
    duration_min: Positive | None = None
    point: Annotated[int, Meta(ge=1)] | None = None  # where it was taken, if at one point


class Rotameter(Sampled, frozen=True, kw_only=True, tag="rotameter"):
    flow_l_min: Positive
    meter_pa: GaugePa


class DryGasMeter(Sampled, frozen=True, kw_only=True, tag="dry_gas_meter"):
    start_l: Amount
    end_l: Amount
    meter_pa: GaugePa
    meter_factor: Annotated[float, Meta(ge=0.5, le=2)]


class Syringe(Sampled, frozen=True, kw_only=True, tag="syringe"):
    volume_l: Positive
    saturation_pa: VapourPa


class Flask(Sampled, frozen=True, kw_only=True, tag="flask"):
    """Pressures are absolute. `meter_c` is the flask's temperature after sampling."""

    volume_l: Positive
    absorbent_l: Amount
    before_c: MeterCelsius
    before_pa: Amount
    before_saturation_pa: VapourPa
    after_pa: Annotated[float, Meta(ge=0, le=200_000)]
    after_saturation_pa: VapourPa


Sample = Rotameter | DryGasMeter | Syringe | Flask


def volume_l(sample: Sample, barometric_pa: float, dry_kg_kmol: float) -> float:
    match sample:
        case Rotameter():  # 10.1.1
            state = (barometric_pa + sample.meter_pa) / (dry_kg_kmol * (273 + sample.meter_c))
            duration_min = need(sample.duration_min, "duration_min", "a rotameter needs it")
            return 0.27 * sample.flow_l_min * math.sqrt(state) * duration_min
        case DryGasMeter():  # 10.2
            read_l = sample.meter_factor * excess(sample.end_l, sample.start_l, "end_l", "start_l")
            return read_l * to_standard(sample.meter_c, barometric_pa + sample.meter_pa)
        case Syringe():  # 10.3
            dry_pa = excess(barometric_pa, sample.saturation_pa, "barometric_pa", "saturation_pa")
            return sample.volume_l * to_standard(sample.meter_c, dry_pa)
        case Flask():  # 10.4
            free_l = excess(sample.volume_l, sample.absorbent_l, "volume_l", "absorbent_l")
            after = to_standard(sample.meter_c, sample.after_pa - sample.after_saturation_pa)
            before = to_standard(sample.before_c, sample.before_pa - sample.before_saturation_pa)
            return free_l * excess(after, before, "the gas at after_pa", "that at before_pa")
