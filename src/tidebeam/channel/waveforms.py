"""VDES waveforms by their link ID. Every value is an assumption: second-hand, and not checked against ITU-R M.2092."""

from typing import Any, Literal

from pydantic import ValidationInfo, field_validator

from tidebeam.settings import Section, setting

SatelliteWaveform = Literal["satellite_25", "satellite_26", "satellite_27"]
TerrestrialWaveform = Literal["terrestrial_11", "terrestrial_19"]


class Waveform(Section):
    bandwidth_hz: float = setting(..., "bandwidth of the waveform; assumed", "Hz", ge=1, le=1e12)
    sinr_db: float = setting(..., "SINR that the waveform needs; assumed", "dB", ge=-60, le=90)
    net_rate: float = setting(..., "net rate of the waveform; assumed", "bit/s/Hz", gt=0, le=30)


class Waveforms(Section):
    satellite_25: Waveform = Waveform(bandwidth_hz=50e3, sinr_db=-12.8, net_rate=0.040)
    satellite_26: Waveform = Waveform(bandwidth_hz=50e3, sinr_db=-4.1, net_rate=0.316)
    satellite_27: Waveform = Waveform(bandwidth_hz=50e3, sinr_db=3.3, net_rate=0.95)
    terrestrial_11: Waveform = Waveform(bandwidth_hz=25e3, sinr_db=-0.1, net_rate=0.60)
    terrestrial_19: Waveform = Waveform(bandwidth_hz=100e3, sinr_db=9.1, net_rate=2.09)

    @field_validator("*", mode="before")
    @classmethod
    def _keep_other_values(cls, given: Any, info: ValidationInfo) -> Any:
        default = cls.model_fields[str(info.field_name)].default
        return default.model_dump() | given if isinstance(given, dict) else given
