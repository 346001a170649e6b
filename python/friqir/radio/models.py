# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of some common radios, from the table that the virtual radio is built with."""

import configparser
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from types import MappingProxyType, UnionType
from typing import Any, NamedTuple, get_args

import numpy as np

from .. import checks


class Range(NamedTuple):
    low: float
    high: float
    step: float = 0.0


@dataclass(frozen=True)
class Curve:
    """A figure that depends on the carrier: straight between its points, and level beyond them."""

    points: tuple[tuple[float, float], ...]

    def __call__(self, carrier_freq: float) -> float:
        freqs, values = zip(*self.points, strict=True)
        return float(np.interp(checks.real("carrier_freq", carrier_freq, 0), freqs, values))


@dataclass(frozen=True, kw_only=True)
class Radio:
    """One radio's figures. One that no source gives is `None`, and `sources` cites the others."""

    name: str
    sources: Mapping[str, str] = field(repr=False, compare=False)
    title: str
    channels: int
    subdevices: tuple[str, ...] = ()
    full_duplex: bool
    timed_bursts: bool
    burst_gap_ticks: int | None = None
    packet_samples: int | None = None
    frequency_hz: Range
    rate_hz: Range
    rate_rule: str
    master_clock_hz: Range | None = None
    cic_decimation: int | None = None
    bandwidth_hz: Range
    tx_gain_db: Range
    rx_gain_db: Range
    tx_reference_gain_db: float
    rx_reference_gain_db: float
    tx_antennas: tuple[str, ...]
    rx_antennas: tuple[str, ...]
    clock_sources: tuple[str, ...] = ()
    time_sources: tuple[str, ...] = ()
    lock_sensors: bool
    internal_ref_locks: bool | None = None
    dc_removal: bool
    iq_balance: bool
    dac_bits: int
    adc_bits: int
    tx_power_dbm: Curve | None = None
    noise_figure_db: Curve | None = None
    rx_full_scale_dbm: float | None = None
    phase_noise_deg: Curve | None = None
    flicker_corner_hz: float | None = None
    loop_bandwidth_hz: float | None = None
    saturation_db: float | None = None
    tx_image_db: float | None = None
    rx_image_db: float | None = None
    tx_dc_db: float | None = None
    rx_dc_db: float | None = None
    delay_samples: float | None = None
    crystal_ppm: float | None = None

    def actual_rate(
        self, rate: float, master_clock_rate: float | None = None, channels: int = 1
    ) -> float:
        """The sample rate that the driver gives when asked for `rate`, to within 0.1 ppm.

        Raises `InputError` where the driver would refuse.
        """
        rate = checks.real("rate", rate, 1)
        channels = checks.integer("channels", channels, 1, self.channels)
        if self.master_clock_hz is None or self.cic_decimation is None:
            if master_clock_rate is not None:
                allowed = f"None, as the {self.name} has no such setting"
                raise checks.refusal("master_clock_rate", master_clock_rate, allowed)
            return min(max(rate, self.rate_hz.low), self.rate_hz.high)

        # The FPGA decimates by a CIC filter and up to two half-band filters.
        cic = range(1, self.cic_decimation + 1)
        decimations = sorted({stages * factor for stages in (1, 2, 4) for factor in cic})
        slowest, fastest, _ = self.master_clock_hz
        if self.rate_rule == "divided":
            clock = fastest if master_clock_rate is None else master_clock_rate
            if clock not in (slowest, fastest):
                raise checks.refusal("master_clock_rate", clock, f"{slowest:g} or {fastest:g}")
            return clock / min(decimations, key=lambda decimation: abs(decimation - clock / rate))

        if master_clock_rate is None:
            clock = self.automatic_clock(checks.real("rate", rate, 1, fastest / channels), channels)
        else:
            clock = checks.real("master_clock_rate", master_clock_rate, slowest, fastest / channels)
        return clock / min(decimations, key=lambda decimation: abs(clock / decimation - rate))

    def top_rate(self, channels: int = 1) -> float:
        """An AD9361's channels share one interface."""
        return self.rate_hz.high / (channels if self.rate_rule == "ad9361" else 1)

    def automatic_clock(self, rate: float, channels: int = 1) -> float:
        """The master clock that UHD gives an AD9361, for a rate up to `top_rate`."""
        multiple = 2 ** math.floor(math.log2(self.top_rate(channels) / round(rate)))
        return round(rate) * (1 if multiple == 2 else multiple)


def _parse(kind: Any, text: str) -> Any:
    """A value in the table, as the type that its figure has in `Radio`."""
    if isinstance(kind, UnionType):
        kind = get_args(kind)[0]
    if kind is bool:
        return {"yes": True, "no": False}[text]
    if kind is Range:
        return Range(*map(float, text.split()))
    if kind is Curve:
        points = (point.split(":") for point in text.split())
        return Curve(tuple((float(freq), float(value)) for freq, value in points))
    return tuple(text.split()) if kind == tuple[str, ...] else kind(text)


def _read_table() -> dict[str, Radio]:
    table = configparser.ConfigParser(delimiters=("=",), interpolation=None)
    table.read_string(Path(__file__).with_name("radios.ini").read_text(encoding="utf-8"))
    citations = {**table["sources"], "inferred": "inferred from that"}
    table.remove_section("sources")
    kinds = {figure.name: figure.type for figure in fields(Radio)}

    radios = {}
    for name in table.sections():
        figures, sources = {}, {}
        for figure, line in table[name].items():
            value, keys = line.split("|")
            figures[figure] = _parse(kinds[figure], value.strip())
            sources[figure] = "; ".join(citations[key] for key in keys.split())
        radios[name] = Radio(name=name, sources=MappingProxyType(sources), **figures)
    return radios


RADIOS: Mapping[str, Radio] = MappingProxyType(_read_table())
