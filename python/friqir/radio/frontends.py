# SPDX-License-Identifier: GPL-3.0-or-later
"""One interface to a direction of a radio, whether a UHD block or a Soapy block has it.

A block may stream several channels. All are set alike, and the first is read back.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from .. import checks
from ..errors import InputError
from .models import RADIOS, Radio

STREAM_DELAY = 0.1  # seconds after its start at which a UHD source of several channels streams

# Of what UHD tells about a radio, the entries that do not identify its owner.
_MODEL_KEYS = "mboard_id", "tx_subdev_name", "rx_subdev_name"
_COMMAND_LEAD = 0.1  # seconds


class Setting(NamedTuple):
    """`offered` gives the names that the radio knows, or a number's lowest and highest value."""

    get: Callable[[], Any]
    set: Callable[[Any], Any]
    offered: Callable[[], Any]


def check_channels(radio: str, wanted: int, offered: int) -> None:
    if wanted > offered:
        needs = f"array_spacing, antennas or tx_antennas asks for {wanted} channels"
        raise InputError(f"{needs}, and the radio has {offered}: {radio}")


def check_top_rate(radio: Radio, rate: float, channels: int) -> None:
    if channels > 1 and rate > (top := radio.top_rate(channels)):
        allowed = f"at most {top:.12g} for {channels} channels of a {radio.title}"
        raise checks.refusal("sample_rate", rate, allowed)


def channels_of(block: Any) -> int:
    """How many a radio's sink or source streams."""
    return max(block.input_signature().max_streams(), block.output_signature().max_streams())


class UhdFrontend:
    def __init__(self, block: Any) -> None:
        self.block, self.channels = block, range(channels_of(block))

        def setting(name: str, offered: Callable[[], Any], places: range = range(1)) -> Setting:
            get, put = getattr(block, f"get_{name}"), getattr(block, f"set_{name}")
            return Setting(partial(get, 0), lambda value: [put(value, i) for i in places], offered)

        def limits(get_range: Callable[[int], Any]) -> list[float]:
            with suppress(RuntimeError, ValueError):  # a range with no entries has no ends
                return [get_range(0).start(), get_range(0).stop()]
            return []

        self.subdev = setting("subdev_spec", lambda: block.get_subdev_spec(0).split())
        self.clock_source = setting("clock_source", lambda: block.get_clock_sources(0))
        self.time_source = setting("time_source", lambda: block.get_time_sources(0))
        each = self.channels
        self.antenna = setting("antenna", lambda: block.get_antennas(0), each)
        self.bandwidth = setting("bandwidth", lambda: limits(block.get_bandwidth_range), each)
        self.gain = setting("gain", lambda: limits(block.get_gain_range), each)

    def select_channels(self, first: int) -> None:
        """With 0, those that the block has."""
        from gnuradio import uhd

        boards = range(self.block.get_num_mboards())
        names = [name for board in boards for name in self.block.get_subdev_spec(board).split()]
        check_channels(self.hardware(), len(self.channels), len(names))
        last = len(names) - len(self.channels)
        checks.integer("channel", first, 0, last, why=f"for {' '.join(names)}")
        if first:
            channels = [first + channel for channel in self.channels]
            self.block.set_stream_args(uhd.stream_args(cpu_format="fc32", channels=channels))

    def set_gain_of(self, channel: int, gain: float) -> None:
        self.block.set_gain(gain, channel)

    def set_sample_rate(self, rate: float) -> None:
        self.block.set_samp_rate(rate)
        if len(self.channels) == 1 or "B210" not in self.hardware():
            return
        # A B210 learns of its second channel only as the streams start. It would then refuse the
        # rate, or change the master clock that the rate, the tuning and the time were read from.
        b210 = RADIOS["b210"]
        check_top_rate(b210, rate, 2)
        if self.block.get_clock_rate(0) > b210.top_rate(2) + 1:
            self.block.set_clock_rate(b210.automatic_clock(rate, 2), 0)
            self.block.set_samp_rate(rate)

    def sample_rate(self) -> float:
        return float(self.block.get_samp_rate())

    def tune(self, frequency: float) -> float:
        """With no LO offset. Returns the oscillator's frequency."""
        from gnuradio import uhd

        manual = uhd.tune_request.POLICY_MANUAL
        request = uhd.tune_request(frequency, dsp_freq=0, dsp_freq_policy=manual)
        if len(self.channels) == 1:
            return float(self.block.set_center_freq(request, 0).actual_rf_freq)
        # Where each channel has its own synthesiser, as on an X310, only tuning them at one instant
        # gives the same phase between them each time. A B210's share one.
        self.block.set_command_time(self.block.get_time_now() + uhd.time_spec(_COMMAND_LEAD))
        try:
            results = [self.block.set_center_freq(request, channel) for channel in self.channels]
        finally:
            self.block.clear_command_time()
        time.sleep(_COMMAND_LEAD)  # until then, lo_locked tells of the frequency before
        return float(results[0].actual_rf_freq)

    def frequency(self) -> float:
        return float(self.block.get_center_freq(0))

    def sensor(self, name: str) -> bool | None:
        """`None` if the radio has no such sensor."""
        if name in self.block.get_sensor_names(0):
            return all(self.block.get_sensor(name, i).to_bool() for i in self.channels)
        if name in self.block.get_mboard_sensor_names(0):
            return bool(self.block.get_mboard_sensor(name, 0).to_bool())
        return None

    def hardware(self) -> str:
        try:
            known = self.block.get_usrp_info(0)
        except (RuntimeError, LookupError):  # for a radio with no serial number
            return "UHD"
        return " ".join(known[key] for key in _MODEL_KEYS if key in known)


class SoapyFrontend:
    def __init__(self, block: Any) -> None:
        self.block, self.channels = block, range(channels_of(block))
        each = self.channels

        def of_channel(name: str, offered: Callable[[], Any]) -> Setting:
            get, put = getattr(block, f"get_{name}"), getattr(block, f"set_{name}")
            return Setting(partial(get, 0), lambda value: [put(i, value) for i in each], offered)

        def of_radio(name: str, offered: Callable[[], Any]) -> Setting:
            return Setting(getattr(block, f"get_{name}"), getattr(block, f"set_{name}"), offered)

        def limits(ranges: list[Any]) -> list[float]:
            ends = [end for part in ranges for end in (part.minimum(), part.maximum())]
            return [min(ends), max(ends)] if ends else []

        self.subdev = of_radio("frontend_mapping", lambda: block.get_frontend_mapping().split())
        self.clock_source = of_radio("clock_source", block.list_clock_sources)
        self.time_source = of_radio("time_source", block.list_time_sources)
        self.antenna = of_channel("antenna", lambda: block.list_antennas(0))
        self.bandwidth = of_channel("bandwidth", lambda: limits(block.get_bandwidth_range(0)))
        self.gain = of_channel("gain", lambda: limits([block.get_gain_range(0)]))

    def select_channels(self, first: int) -> None:
        why = "a Soapy block starts with the first, which subdev may choose"
        checks.integer("channel", first, 0, 0, why=why)

    def set_gain_of(self, channel: int, gain: float) -> None:
        self.block.set_gain(channel, gain)

    def set_sample_rate(self, rate: float) -> None:
        for channel in self.channels:
            self.block.set_sample_rate(channel, rate)

    def sample_rate(self) -> float:
        return float(self.block.get_sample_rate(0))

    def tune(self, frequency: float) -> float:
        for channel in self.channels:
            self.block.set_frequency(channel, frequency)
        return self.frequency()

    def frequency(self) -> float:
        return float(self.block.get_frequency(0))

    def sensor(self, name: str) -> bool | None:
        """`None` if the radio has no such sensor. False may be wrong.

        gr-soapy gives Python the value in the sensor's description, which some drivers fill with
        a reading and others with a constant.
        """
        for place in (0,), ():  # the channel's, then the radio's
            if name in self.block.list_sensors(*place):
                return str(self.block.read_sensor(*place, name)).lower() in ("true", "1")
        return None

    def hardware(self) -> str:
        return "SoapySDR"  # gr-soapy does not give Python the radio's name


Frontend = UhdFrontend | SoapyFrontend


def frontend_of(name: str, block: Any) -> Frontend:
    if hasattr(block, "set_samp_rate"):
        return UhdFrontend(block)
    if hasattr(block, "set_frontend_mapping"):
        return SoapyFrontend(block)
    raise checks.refusal(name, block, "a UHD or Soapy sink or source")


def read_back(block: Any) -> dict[str, Any]:
    """What a UHD or Soapy block says that it is set to. What it cannot tell is `None`."""
    frontend = frontend_of("block", block)
    state: dict[str, Any] = {
        "hardware": frontend.hardware(),
        "sample_rate": frontend.sample_rate(),
        "carrier_freq": frontend.frequency(),
    }
    for name in "gain", "antenna", "subdev", "bandwidth", "clock_source", "time_source":
        state[name] = None
        with suppress(RuntimeError, LookupError):  # as UHD answers for a missing property
            state[name] = getattr(frontend, name).get()
    for name in "lo_locked", "ref_locked":
        locked = frontend.sensor(name)
        state[name] = locked if locked or isinstance(frontend, UhdFrontend) else None
    return state
