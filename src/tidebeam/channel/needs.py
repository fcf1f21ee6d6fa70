"""What each ship of a tier needs of its link, from a rate or from a waveform."""

import math
from typing import NamedTuple

from tidebeam.channel.propagation import from_db, thermal_noise_w, watts
from tidebeam.channel.settings import NearShore, OffShore, Radio


class Need(NamedTuple):
    rate: float  # log₂(1 + the SINR needed), bit/s/Hz
    noise_w: float
    bandwidth_hz: float
    net_bit_rate: float | None  # that a waveform delivers, bit/s

    def share_heard(self, other: "Need") -> float:
        """The share of the other tier's power that falls in this one's band. Both are flat, about one centre."""
        return min(1.0, self.bandwidth_hz / other.bandwidth_hz)


def needs(scenario: Radio) -> tuple[Need, Need]:
    """Near-shore, then off-shore."""
    return _need(scenario, scenario.near_shore), _need(scenario, scenario.off_shore)


def _need(scenario: Radio, tier: NearShore | OffShore) -> Need:
    noise = scenario.noise
    rate, bandwidth, net_bit_rate = tier.rate, noise.bandwidth_hz, None
    if tier.waveform is not None:
        waveform = getattr(scenario.waveforms, tier.waveform)
        rate, bandwidth = math.log2(1 + from_db(waveform.sinr_db)), waveform.bandwidth_hz
        net_bit_rate = waveform.net_rate * bandwidth
    noise_w = thermal_noise_w(noise.temperature_k, bandwidth) if noise.model == "thermal" else watts(noise.power_dbm)
    return Need(rate, noise_w, bandwidth, net_bit_rate)
