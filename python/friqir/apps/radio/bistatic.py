# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar that only receives, and senses with the bursts of another radio."""

from typing import Any

from gnuradio import gr

from ...blocks.bistatic_receiver import bistatic_receiver
from .link import Link
from .radar import Maps


class BistaticRadar(Maps):
    """Its bursts come from the link's listener, so none is decoded twice."""

    def connect(self, graph: gr.top_block, link: Link, sink: Any, source: Any) -> None:
        super().connect(graph, link, sink, source)
        listener, processor = link.listener, self.processor
        assert isinstance(listener, bistatic_receiver)
        for antenna in range(1, self._antennas):
            graph.connect((source, antenna), (listener, antenna))
        for port in range(self._antennas + 1):  # the second is the sent grid
            graph.connect((listener, port), (processor, port))
        self._gauges.counters["skipped"] = listener.skipped_count
        self._gauges.progress = lambda: processor.burst_count() + processor.spoiled_count()
