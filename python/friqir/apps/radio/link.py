# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's part of a radio's flowgraph: the transmitter and the receiver, on their radio."""

from collections.abc import Callable
from typing import Any

from gnuradio import blocks, gr

from ...blocks._pacers import StreamPacer, TimerPacer, lead_of
from ...blocks._receiver_block import ReceiverBlock
from ...blocks.antenna_splitter import antenna_splitter
from ...blocks.bistatic_receiver import bistatic_receiver
from ...blocks.burst_timer import burst_timer
from ...blocks.receiver import receiver
from ...blocks.transmitter import transmitter
from ...link import BurstFormat
from ...radio.device_args import has_reader_clock, known_tx_queue
from ...radio.frontends import STREAM_DELAY, channels_of
from ...waveform import Waveform
from .gauges import Gauges
from .settings import RadioSettings


class _ReaderPacer(StreamPacer):
    """For the virtual radio whose clock is its reader, and would run on until all buffers are full.

    It counts from what the receiver has read. That clock waits for samples, so it needs no reading.
    """

    def __init__(self, wf: Waveform, sink: Any, lead: float, unread: Callable[[], int]) -> None:
        super().__init__(wf, sink, lead / 2)  # the radio's own queue holds the other half
        self._clock, self._unread = None, unread

    def _ahead(self) -> int:
        return super()._ahead() + self._unread()


class Link:
    """Once connected it has a `sender`, a `timer` and a `listener`, or `None` for each."""

    def __init__(
        self, wf: Waveform, settings: RadioSettings, gauges: Gauges, clock: Callable[[], float]
    ) -> None:
        self._wf, self._settings, self._gauges = wf, settings, gauges
        BurstFormat(wf)  # which refuses a burst that holds no packet
        is_timed = settings.is_timed
        self.timer = (
            burst_timer(wf, clock, settings.period, settings.timer_lead) if is_timed else None
        )
        # Searching and decoding cost more than the maps, so a radar does it only for a listener.
        decodes = settings.receives and (not is_timed or settings.carries_packets)
        self.listener: ReceiverBlock | None = None
        if settings.bistatic:
            self.listener = bistatic_receiver(wf, settings.receivers, wf.receiver)
        elif decodes:
            self.listener = receiver(settings.options.rx_waveform(wf))
        self.sender: transmitter | None = None

    def connect(self, graph: gr.top_block, sink: Any, source: Any) -> None:
        if self.timer is not None:
            self._send_timed_bursts(graph, self.timer, sink)
        elif sink is not None:
            self._send_a_stream(graph, sink, source)
        if self.listener is not None:
            self._receive(graph, source, self.listener)
        if sink is not None and source is not None:
            self._close_spare_channels(graph, sink, source)

    def _close_spare_channels(self, graph: gr.top_block, sink: Any, source: Any) -> None:
        """A B210 streams as many channels one way as the other, used or not."""
        for channel in range(self._wf.tx_antennas, channels_of(sink)):
            graph.connect(blocks.null_source(gr.sizeof_gr_complex), (sink, channel))
        for channel in range(self._settings.receivers, channels_of(source)):
            graph.connect((source, channel), blocks.null_sink(gr.sizeof_gr_complex))
        if self.timer is not None and channels_of(source) > 1:
            self.timer.set_first_lead(STREAM_DELAY)

    def _feed(self, graph: gr.top_block, signal: Any, sink: Any) -> None:
        """Each of the sink's antennas gets its form of the signal."""
        if self._wf.tx_antennas > 1:
            graph.connect(signal, signal := antenna_splitter(self._wf))
        for channel in range(self._wf.tx_antennas):
            graph.connect((signal, channel), (sink, channel))

    def _transmitter(self, pacer: Any) -> transmitter:
        chosen = self._settings
        has_queue_above = chosen.arq or chosen.adapt
        queue_time = None if has_queue_above else chosen.queue_time
        self.sender = transmitter(self._wf, chosen.is_continuous, pacer, queue_time=queue_time)
        return self.sender

    def _send_timed_bursts(self, graph: gr.top_block, timer: burst_timer, sink: Any) -> None:
        chosen, gauges = self._settings, self._gauges
        pacer = TimerPacer(self._wf, timer, None, chosen.timer_lead, chosen.period)
        sender = self._transmitter(pacer if chosen.carries_packets else None)
        timer.set_sample_rate(sink.get_samp_rate())
        graph.connect(sender, timer)
        self._feed(graph, timer, sink)
        graph.msg_connect(sink, "async_msgs", timer, "async_msgs")

        def samples_sent_unless_idle() -> int | None:
            taken, stamped = sink.nitems_read(0), timer.nitems_written(0)
            under_way = timer.burst_count() < sender.burst_count() or taken < stamped
            return taken if sender.waiting_count() or under_way else None

        pulse = sender.burst_count if chosen.is_continuous else samples_sent_unless_idle
        gauges.pulses["transmitter"], gauges.progress = pulse, timer.sent_count
        gauges.counters |= {
            "sent": timer.sent_count,
            "late": timer.late_count,
            "underflows": timer.underflow_count,
        }

    def _send_a_stream(self, graph: gr.top_block, sink: Any, source: Any) -> None:
        wf, listener, gauges = self._wf, self.listener, self._gauges

        def unread() -> int:
            if not isinstance(listener, receiver):
                return 0
            return max(source.nitems_written(0) - listener.wanted_end(), 0)

        lead, device = lead_of(wf, self._settings.lead), self._settings.device
        if has_reader_clock(device):
            sender = self._transmitter(_ReaderPacer(wf, sink, lead, unread))
        else:
            sender = self._transmitter(StreamPacer(wf, sink, lead, known_tx_queue(device)))
        self._feed(graph, sender, sink)
        gauges.pulses["transmitter"] = lambda: sink.nitems_read(0)
        gauges.counters["sent"], gauges.progress = sender.burst_count, sender.flushed_count

    def _receive(self, graph: gr.top_block, source: Any, listener: ReceiverBlock) -> None:
        gauges, burst_len = self._gauges, self._wf.burst_len
        # The radio keeps delivering while a whole burst is being decoded.
        source.set_log_level("warn")  # or the next line is announced
        source.set_min_output_buffer(max(2 * burst_len, 2**21))
        if self._settings.mode == "link":  # a driver may wait until it has all that is asked for
            source.set_max_noutput_items(max(burst_len // 12, 2048))
        graph.connect(source, listener)
        gauges.pulses["receiver"] = lambda: listener.nitems_read(0)
        gauges.counters |= {
            "received": listener.burst_count,
            "spoiled": listener.spoiled_count,
            "lost": listener.lost_count,
        }
        gauges.progress = lambda: listener.burst_count() + listener.spoiled_count()
