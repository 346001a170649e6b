# SPDX-License-Identifier: GPL-3.0-or-later
"""Setting a radio up, for the command line and Companion alike."""

import math
from collections.abc import Iterable
from typing import Any

from .. import checks
from ..errors import InputError
from ..waveform import Waveform
from .frontends import STREAM_DELAY, Frontend, Setting, frontend_of
from .options import RadioOptions
from .tuning import set_carrier, set_rate, wait_for_lock, warn

_SHARED_PORT = "TX/RX"  # what UHD and SoapyHackRF call a port that is switched between the two
_GAIN_STEP = 1  # dB, by which a driver may round without a warning


class RadioSetup:
    """Sets a UHD or Soapy sink, source or both up, waits for their locks, and checks the result.

    Raises `InputError`, naming what the radio offers, for whatever it cannot do.

    All channels of a block are set alike. A sink's channels beyond the waveform's `tx_antennas`,
    which a B210 needs beside two receivers, get the lowest gain.

    Args:
        tx_gain, rx_gain: in dB. `None` leaves one as it is.
        timed: blocks that count samples to keep time, `burst_timer` and `burst_cutter`. Each is
            given the actual rate, and a timer is told to wait for a source of several channels.

    Attributes:
        sample_rate, carrier_freq, rx_freq: the actual ones.
    """

    def __init__(
        self,
        wf: Waveform,
        sink: Any = None,
        source: Any = None,
        options: RadioOptions | None = None,
        tx_gain: float | None = None,
        rx_gain: float | None = None,
        timed: Iterable[Any] = (),
    ) -> None:
        checks.instance("wf", wf, Waveform)
        chosen = checks.instance("options", options or RadioOptions(), RadioOptions)
        self._sides = {
            side: frontend_of(name, block)
            for side, name, block in (("tx", "sink", sink), ("rx", "source", source))
            if block is not None
        }
        if not (frontends := list(self._sides.values())):
            raise InputError("a radio's set-up needs a sink, a source or both")
        self._tx_antennas = wf.tx_antennas
        self._check_channels()

        # Each step may undo those after it: a subdevice has its own ports, a band its own gains.
        for frontend in frontends:
            _select_frontend(frontend, chosen)
            _select_references(frontend, chosen)
        self._select_antennas(chosen)
        self.sample_rate = set_rate(wf, frontends)
        self.carrier_freq, self.rx_freq = self._tune(wf, chosen)
        for frontend in frontends if chosen.bandwidth else ():
            _set_bandwidth(wf, frontend, chosen.bandwidth)
        self._set_gain("tx", tx_gain)
        self._set_gain("rx", rx_gain)
        for block in timed:
            block.set_sample_rate(self.sample_rate)
            if hasattr(block, "set_first_lead") and len(frontends[-1].channels) > 1:
                block.set_first_lead(STREAM_DELAY)

    def set_tx_gain(self, tx_gain: float | None) -> None:
        """For a slider: a gain that the radio lacks gives a warning, and the run goes on."""
        self._try_gain("tx", tx_gain)

    def set_rx_gain(self, rx_gain: float | None) -> None:
        """As `set_tx_gain`."""
        self._try_gain("rx", rx_gain)

    def _try_gain(self, side: str, gain: float | None) -> None:
        try:
            self._set_gain(side, gain)
        except InputError as refusal:
            warn(str(refusal))

    def _set_gain(self, side: str, gain: float | None) -> None:
        if gain is None or side not in self._sides:
            return
        frontend = self._sides[side]
        _set_number(f"{side}_gain", frontend.gain, gain, _GAIN_STEP)
        # A transmitter that sends zeros still leaks its carrier.
        for channel in frontend.channels[self._tx_antennas :] if side == "tx" else ():
            frontend.set_gain_of(channel, min(frontend.gain.offered(), default=0))

    def _check_channels(self) -> None:
        counts = {side: len(frontend.channels) for side, frontend in self._sides.items()}
        if (sending := counts.get("tx", self._tx_antennas)) < self._tx_antennas:
            allowed = f"at most the sink's number of channels, {sending}"
            raise checks.refusal("tx_antennas", self._tx_antennas, allowed)
        if sorted(counts.values()) == [1, 2] and "B210" in self._sides["rx"].hardware():
            raise InputError(
                "a B210 cannot stream two channels one way and one the other: give the sink and "
                "the source two each, with a Null Source or a Null Sink on the one that is not used"
            )

    def _tune(self, wf: Waveform, chosen: RadioOptions) -> tuple[float, float]:
        sides = self._sides
        if not chosen.rx_freq:
            carrier_freq = set_carrier(wf, list(sides.values()))
            return carrier_freq, carrier_freq
        if "rx" not in sides:
            raise checks.refusal("rx_freq", chosen.rx_freq, "left out, as there is no source")
        sent_at = set_carrier(wf, [sides["tx"]]) if "tx" in sides else None
        rx_freq = set_carrier(chosen.rx_waveform(wf), [sides["rx"]], "rx_freq")
        if sent_at is None:
            return rx_freq, rx_freq
        if not math.isclose(sides["tx"].frequency(), sent_at, rel_tol=1e-6):
            raise checks.refusal(
                "rx_freq", chosen.rx_freq, "left out: this radio has one oscillator"
            )
        if abs(rx_freq - sent_at) < wf.sample_rate:
            warn("rx_freq is within a sample rate of carrier_freq, so the radio will hear itself")
        return sent_at, rx_freq

    def _select_antennas(self, chosen: RadioOptions) -> None:
        antennas = {f"{side}_antenna": frontend.antenna for side, frontend in self._sides.items()}
        for name, antenna in antennas.items():
            _choose(name, antenna, getattr(chosen, name))
        if [antenna.get() for antenna in antennas.values()] != [_SHARED_PORT] * 2:
            return
        # Neither driver tells Python whether a radio is full duplex, but its ports do.
        if others := [port for port in antennas["rx_antenna"].offered() if port != _SHARED_PORT]:
            allowed = f"another port than the one that transmits: {', '.join(others)}"
            raise checks.refusal("rx_antenna", _SHARED_PORT, allowed)
        raise InputError(
            f"the radio is half duplex: its one port, {_SHARED_PORT}, cannot transmit and receive "
            "at once. Use it for one direction, and a second radio for the other"
        )


def _choose(name: str, setting: Setting, wanted: str) -> None:
    if not wanted:
        return
    if not (offered := setting.offered()):
        raise checks.refusal(name, wanted, "left out, as this radio offers no choice")
    setting.set(checks.choice(name, wanted, offered))


def _set_number(name: str, setting: Setting, wanted: float, tolerance: float) -> None:
    """Drivers clip and round without a word."""
    # UHD adds a range up from its stages, which leaves an end such as 89.74999999999999.
    wanted = checks.real(name, wanted, *(round(end, 6) for end in setting.offered()))
    setting.set(wanted)
    if not abs((actual := setting.get()) - wanted) <= tolerance:
        warn(f"the radio took {name} {actual:g}, not {wanted:g}")


def _select_frontend(frontend: Frontend, chosen: RadioOptions) -> None:
    if chosen.subdev:
        offered = frontend.subdev.offered()
        allowed = f"one that the radio has, such as {' or '.join(offered)}"
        if not offered:
            allowed = "left out, as this radio offers no choice"
        elif offered[0] == "0:0":  # as UHD's bridge to SoapySDR numbers any radio's channels
            allowed = "in the device's arguments, as tx_map and rx_map, for type=soapy"
        try:
            frontend.subdev.set(chosen.subdev)
        except (RuntimeError, ValueError, LookupError):
            raise checks.refusal("subdev", chosen.subdev, allowed) from None
        # UHD completes a name such as A, and some drivers ignore one that they do not know.
        if not frontend.subdev.get().startswith(chosen.subdev.strip().partition(" ")[0]):
            raise checks.refusal("subdev", chosen.subdev, allowed)
    if chosen.channel or len(frontend.channels) > 1:
        frontend.select_channels(chosen.channel)


def _select_references(frontend: Frontend, chosen: RadioOptions) -> None:
    _choose("clock_source", frontend.clock_source, chosen.clock_source)
    _choose("time_source", frontend.time_source, chosen.time_source)
    # On its own crystal a B2xx reports no lock. Device arguments may have chosen the source too.
    if frontend.clock_source.get() not in ("", "internal"):
        wait_for_lock(frontend, "ref_locked")


def _set_bandwidth(wf: Waveform, frontend: Frontend, bandwidth: float) -> None:
    _set_number("bandwidth", frontend.bandwidth, bandwidth, 0.1 * bandwidth)
    occupied = wf.sample_rate * 2 * wf.highest_subcarrier / wf.subcarriers
    if bandwidth < occupied:
        warn(f"a bandwidth of {bandwidth:g} Hz cuts into the signal, which is {occupied:g} Hz wide")
