# SPDX-License-Identifier: GPL-3.0-or-later
"""The radar's part of a radio's flowgraph: from the received stream to maps and tracks."""

from collections import deque
from typing import Any

from gnuradio import gr

from ...blocks.burst_cutter import burst_cutter
from ...blocks.csv_sink import csv_sink
from ...blocks.radar_processor import radar_processor
from ...blocks.radar_recorder import radar_recorder
from ...radar import RadarFrame
from ...radar.records import RECORDS
from ...waveform import Waveform
from .arrays import LiveArrays
from .gauges import Gauges
from .link import Link
from .movers import strongest_mover
from .settings import RadioSettings


class Maps:
    """The `radar_processor`, with its files and its counters."""

    def __init__(self, wf: Waveform, settings: RadioSettings, gauges: Gauges) -> None:
        self._gauges, files = gauges, settings.files
        self._antennas = antennas = settings.receivers
        kept = files.calibration or "", files.save_calibration or ""
        self.processor = radar_processor(wf, None, *kept, antennas, **vars(settings.radar))
        self._latest = deque[RadarFrame | None]([None], maxlen=1)
        self.processor.chain.add_stage("latest", self._latest.append)
        self.arrays = LiveArrays(self.processor.chain.spec, settings)
        self.processor.chain.add_stage("arrays", self.arrays)
        self.processor.chain.mapping.keeps_phase |= bool(settings.arrays.complex_map)
        gauges.failures.append(self.arrays.error)

        paths = {kind: getattr(files, kind) for kind in RECORDS}
        self._tables = {kind: csv_sink(to, kind) for kind, to in paths.items() if to is not None}
        gauges.failures += [table.error for table in self._tables.values()]

    def connect(self, graph: gr.top_block, link: Link, sink: Any, source: Any) -> None:
        processor = self.processor
        for kind, table in self._tables.items():
            graph.msg_connect(processor, kind, table, kind)
        self._gauges.counters |= {
            "maps": processor.burst_count,
            "maps_spoiled": processor.spoiled_count,
            "untracked": lambda: processor.chain.tracker.untracked,
        }

    def findings(self) -> dict[str, Any]:
        """The last map's detections, tracks and objects, and its strongest mover."""
        if (frame := self._latest[0]) is None:
            return dict.fromkeys([*RECORDS, "range_m", "velocity_mps", "power_db"])
        found = {kind: [*map(vars, getattr(frame, kind))] for kind in RECORDS}
        return found | vars(strongest_mover(frame)) | self.arrays.findings()


class Radar(Maps):
    """`radio` has the arguments by which a recorder asks the radio about itself."""

    def __init__(
        self, wf: Waveform, settings: RadioSettings, gauges: Gauges, radio: dict[str, Any]
    ) -> None:
        antennas = settings.receivers
        self.cutter = burst_cutter(wf, settings.max_delay, antennas=antennas)
        super().__init__(wf, settings, gauges)
        self._takers: list[radar_processor | radar_recorder] = [self.processor]
        if settings.record is not None:
            self._takers.append(
                recorder := radar_recorder(wf, settings.record, **radio, antennas=antennas)
            )
            gauges.failures.append(recorder.error)

    def connect(self, graph: gr.top_block, link: Link, sink: Any, source: Any) -> None:
        super().connect(graph, link, sink, source)
        cutter, takers, gauges = self.cutter, self._takers, self._gauges
        cutter.set_sample_rate(sink.get_samp_rate())
        for antenna in range(self._antennas):
            graph.connect((source, antenna), (cutter, antenna))
            for block in takers:  # whose second input is the sent grid
                graph.connect((cutter, antenna), (block, antenna + bool(antenna)))
        for block in takers:
            graph.connect((link.sender, 1), (block, 1))
        graph.msg_connect(link.timer, "schedule", cutter, "schedule")
        graph.msg_connect(cutter, "rx_time", link.timer, "rx_time")
        gauges.counters |= {
            "overflows": cutter.overflow_count,
            "slips": cutter.slip_count,
            "delay": cutter.delay,
            "exact_delay": cutter.exact_delay,
        }
        gauges.progress = lambda: min(one.burst_count() + one.spoiled_count() for one in takers)
        gauges.pulses["radar"] = mapped = gauges.progress
        # A slow radar holds the transmitter back until it has worked off what waits.
        sent = gauges.pulses["transmitter"]
        gauges.pulses["transmitter"] = lambda: (sent() or 0) + mapped()
