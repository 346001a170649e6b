# SPDX-License-Identifier: GPL-3.0-or-later
"""One recording, from a receiver on its own clock, as the source of a radar's bursts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..bistatic import BistaticBurst, BistaticReceiver
from ..errors import SpoiledBurst
from ..radar import Cpi, MapSpec
from ..recording import Recording
from ..recording.captures import capture_at, instant_of
from ..recording.radar_pair import other_tunings_of
from ..recording.shared_clock import timeline_of
from .paired_bursts import SensedBurst
from .transfer import holds_symbols

_PIECE = 2**18


class BistaticRecording:
    """Each channel that `received` reads is an antenna. The first is decoded.

    Attributes:
        other_tunings: the frequencies whose bursts are left out, as in `RadarPair`.
    """

    delay, expected_bursts = 0.0, 0  # how many there are shows only in decoding

    def __init__(self, spec: MapSpec, received: Recording) -> None:
        self.spec, self.received = spec, received
        self.antennas = len(received.channel) if isinstance(received.channel, tuple) else 1
        self.other_tunings = sorted(other_tunings_of(received, spec.wf.carrier_freq))
        self.clock = timeline_of(received, spec.wf.sample_rate)
        self._receiver()  # which refuses a waveform that cannot be decoded

    def bursts(self) -> Iterator[SensedBurst]:
        """From the recording's start, with those that the sequence numbers show were missed."""
        expected = 0
        for burst in self._found():
            for _ in range(burst.number - expected):
                yield SensedBurst(SpoiledBurst("it was not found"), {})
            expected, report = burst.number + 1, burst.frame.report
            start = instant_of(self.received.metadata.captures, report["sample_start"])
            facts = {"sample_start": start, "replaced_symbols": burst.replaced_symbols}
            yield SensedBurst(self._cpi_of(burst), facts | {"link": report})

    def why_none(self) -> str:
        """For a recording in which no burst was found."""
        if holds_symbols(self.spec.wf, self._decoded_channel()):
            return (
                f"{self.received.name} has OFDM symbols of this size, but no preamble: "
                "check the waveform and the carrier"
            )
        return f"found no burst of this waveform in {self.received.name}"

    def totals(self) -> dict[str, Any]:
        """The keys of a pair's report. Each burst has its own offset here."""
        return dict.fromkeys(["offset_samples", "exact_offset_samples"])

    def _decoded_channel(self) -> Recording:
        channel = self.received.channel
        return self.received.select(channel[0] if isinstance(channel, tuple) else channel)

    def _receiver(self) -> BistaticReceiver:
        return BistaticReceiver(self.spec.wf, self.antennas, self.spec.wf.receiver)

    def _found(self) -> Iterator[BistaticBurst]:
        receiver = self._receiver()
        for start in range(0, len(self.received), _PIECE):
            yield from receiver.push(self.received[start : start + _PIECE])
        yield from receiver.finish()

    def _cpi_of(self, burst: BistaticBurst) -> Cpi | SpoiledBurst:
        wf, captures = self.spec.wf, self.received.metadata.captures
        start = burst.frame.report["sample_start"]
        tuning = capture_at(captures, start).frequency
        if tuning in self.other_tunings:
            return SpoiledBurst(f"{self.received.name} was tuned to another frequency")
        if burst.cpi is None and start + wf.burst_len > len(self.received) + wf.cp_len:
            return SpoiledBurst(f"{self.received.name} ends within it")
        if burst.cpi is None:
            return SpoiledBurst(burst.reason)
        carrier = tuning if tuning and tuning != captures[0].frequency else wf.carrier_freq
        return replace(burst.cpi, time_s=self.clock.seconds(start), carrier_freq=carrier)
