# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs of `friqir radio`: those of the radio examples, without their windows."""

import weakref
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from ...blocks.radio_meters import radio_meters
from ...blocks.recording_sink import recording_sink
from ...display.levels import CLIPPING
from ...waveform import Waveform
from .bistatic import BistaticRadar
from .devices import open_radio
from .gauges import Gauges
from .link import Link
from .packets import PacketPath
from .radar import Maps, Radar
from .settings import RadioSettings


class RadioFlowgraph(gr.top_block):
    """A link and, as the settings ask, its packets, a radar and a recording. It runs once."""

    def __init__(self, wf: Waveform, settings: RadioSettings, say: Callable[[str], None]) -> None:
        gr.top_block.__init__(self, "friqir radio")
        self.handle_sigint = False
        self.wf, self.settings = wf, settings
        self._say, self._has_clipped = say, False
        self._gauges = gauges = Gauges()

        # Whatever can refuse its parameters is made before the radio is opened.
        graph = weakref.proxy(self)  # or the blocks would keep the radio open for good
        radio: dict[str, Any] = {
            "sink": (lambda: graph._sink) if settings.transmits else None,
            "source": lambda: graph._source,
            "hardware": settings.device,
        }
        link = Link(wf, settings, gauges, lambda: graph._sink.get_time_now().get_real_secs())
        self._packets = PacketPath(wf, settings, gauges) if settings.carries_packets else None
        self._radar: Maps | None = None
        self._cutter = recorder = None
        if settings.bistatic:
            self._radar = BistaticRadar(wf, settings, gauges)
        elif settings.mode == "radar":
            self._radar = Radar(wf, settings, gauges, radio)
            self._cutter = self._radar.cutter
        if settings.record is not None and self._cutter is None:
            heard, antennas = settings.options.rx_waveform(wf), settings.receivers
            recorder = recording_sink(heard, settings.record, **radio, antennas=antennas)

        self._sink, self._source = open_radio(wf, settings)
        link.connect(self, self._sink, self._source)
        self._meters: radio_meters | None = None
        if self._radar is not None:
            self._radar.connect(self, link, self._sink, self._source)
        # A radar's cutter looks for clipping itself.
        if self._source is not None and self._cutter is None:
            self._meters = radio_meters(wf)
            self.connect(self._source, self._meters)
        if recorder is not None:
            self._record_the_stream(recorder)
        if self._packets is not None:
            self._packets.connect(self, link.sender, link.listener)

    def counters(self) -> dict[str, Any]:
        counters = {name: count() for name, count in self._gauges.counters.items()}
        return counters | self.packet_counters() | (self._radar.findings() if self._radar else {})

    def packet_counters(self) -> dict[str, Any]:
        return self._packets.counters() if self._packets else {}

    def progress(self) -> int:
        """The bursts that --bursts limits."""
        return self._gauges.progress()

    def pulses(self) -> dict[str, int]:
        """For each part that has work, a count that keeps rising as long as it is alive."""
        counts = {part: count() for part, count in self._gauges.pulses.items()}
        return {part: count for part, count in counts.items() if count is not None}

    def failure(self) -> str:
        """Why the run cannot go on, if so."""
        return next(filter(None, (failure() for failure in self._gauges.failures)), "")

    def excess_delay(self) -> int | None:
        return self._cutter.excess_delay() if self._cutter else None

    def lacks_reflector(self) -> bool:
        return self._radar is not None and self._radar.processor.chain.angles.lacks_reflector

    def has_clipped(self) -> bool:
        return self._cutter.has_clipped() if self._cutter else self._has_clipped

    def look_for_clipping(self) -> None:
        """Says so the first time."""
        if self._meters and not self._has_clipped and self._meters.reading().levels.get("clipped"):
            self._has_clipped = True
            self._say(CLIPPING)

    def end(self, maps: int | None = None) -> None:
        """Files of arrays keep as many `maps` as were reported, or else all."""
        if self._packets is not None:
            self._packets.close()
        self.stop()
        self.wait()
        if self._radar is not None:
            self._radar.arrays.end(self._say, maps)

    def _record_the_stream(self, recorder: recording_sink) -> None:
        for antenna in range(self.settings.receivers):
            self.connect((self._source, antenna), (recorder, antenna))
        self._gauges.failures.append(recorder.error)
        # UHD's source tags overflows, and GNU Radio's Soapy source tells nobody.
        if hasattr(self._source, "get_time_now"):
            self._gauges.counters["overflows"] = recorder.overflow_count
        else:
            reason = "that takes a radio with a clock, and uhd-soapysdr"
            self._say(f"the recording will not mark overflows: {reason}")
