# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter on a live link: its scheme, its queue and its pace."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.blocks._pacers import StreamPacer, TimerPacer

from friqir_qa.common import small, until
from friqir_qa.flowgraph import PDUS, Sink, pdu_of, post, receive

WF = small()
MODEM = friqir.Waveform.preset("modem")
LEAD, STEP = 7500, 1000  # samples


class Radio:
    """A sink whose stream starts anew when it has run dry, as real ones do. Times are samples."""

    def __init__(self):
        self.now = 5_000_000
        self.untaken = self.taken = self.runs_dry = self.underflows = 0

    def has_hardware_time(self, _):
        return True

    def get_hardware_time(self, _):
        return self.now / MODEM.sample_rate * 1e9

    def nitems_read(self, _):
        return self.taken

    def take(self):
        if self.untaken:
            self.underflows += 0 < self.runs_dry < self.now
            self.runs_dry = max(self.runs_dry, self.now) + self.untaken
            self.taken, self.untaken = self.taken + self.untaken, 0


def paced(rng, stall):
    """The radio after many steps, and how long each burst waited for the air after the stalls."""
    radio, waits = Radio(), []
    pacer = StreamPacer(MODEM, radio, LEAD / MODEM.sample_rate)
    for step in range(20_000):
        if pacer.is_due() and rng.random() < 0.1:
            waits.append(max(radio.runs_dry - radio.now, 0) + radio.untaken)
            pacer.add_burst()
            radio.untaken += MODEM.burst_len
        elif pacer.is_due():
            radio.untaken += pacer.take_silence()
        stalls = step < 10_000 and rng.random() < 0.02
        radio.now += stalls * (stall == "before the sink") * rng.integers(10**5)
        radio.take()
        radio.now += STEP + stalls * (stall == "after the sink") * rng.integers(10**5)
    return radio, waits[-100:]


@pytest.mark.parametrize(
    ("scheme", "bursts"),
    [
        ({"modulation": "64qam", "code_rate": "3/4"}, 1),
        ({"modulation": "8psk", "code_rate": "3/4"}, 4),
        ({"modulation": "64qam"}, 4),
        ("64qam", 4),
    ],
)
def test_a_scheme_changes_what_a_burst_holds_and_a_wrong_one_nothing(scheme, bursts, rng):
    sender = friqir.transmitter(WF)
    packets = [rng.bytes(friqir.link.Encoder(WF).capacity * 3 // 4) for _ in range(4)]
    sender.post(pmt.intern("scheme"), pmt.to_pmt(scheme))
    post(sender, packets)
    assert receive(sender, friqir.receiver(WF)).packets == packets
    assert sender.burst_count() == bursts


@pytest.mark.parametrize("stall", [None, "before the sink", "after the sink"])
def test_bursts_wait_for_the_lead_also_after_stalls_and_the_stream_is_unbroken(stall, rng):
    radio, waits = paced(rng, stall)
    assert LEAD / 2 < max(waits) <= LEAD + 1
    assert radio.underflows == 0 or stall


def test_a_clock_that_stands_still_holds_nothing_up():
    radio = Radio()
    pacer = StreamPacer(MODEM, radio)
    pacer.add_burst()
    assert not pacer.is_due()
    radio.untaken = MODEM.burst_len
    radio.take()
    time.sleep(0.11)
    assert pacer.is_due()


def test_a_timer_gets_the_bursts_of_its_lead_and_one_more():
    now = [0.0]
    timer = friqir.burst_timer(WF, lambda: now[0], period=1, lead=1.5)
    sender, graph = friqir.transmitter(WF, True, TimerPacer(WF, timer, 0, 1.5, 1)), gr.top_block()
    graph.connect(sender, timer, blocks.null_sink(8))
    graph.start()
    for now[0], made in (0, 3), (2, 4), (3, 5):
        until(lambda made=made: timer.burst_count() >= made)
        time.sleep(0.02)
        assert sender.burst_count() == made
    graph.stop()
    graph.wait()


def test_a_sink_gets_silence_after_the_last_burst_for_the_longest_driver_queue(rng):
    listener, sink, packets = friqir.receiver(MODEM), Sink(), [rng.bytes(1400), rng.bytes(1400)]
    sender = friqir.transmitter(MODEM, paced_by=listener, lead=0.005)
    post(sender, packets)
    assert receive(sender, listener, also=[(sender, sink)]).packets == packets
    assert list(sink.tags()) == [0, MODEM.burst_len]
    assert not np.any(sink.items[2 * MODEM.burst_len :])
    assert sender.nitems_written(0) > 19 * 2**17  # SoapyHackRF's 15 buffers and libhackrf's 4
    assert (sender.flushed_count(), sender.unsent_count()) == (2, 0)


def test_a_paced_transmitter_goes_on_after_a_lock_and_a_restart():
    graph, listener = gr.top_block(), friqir.receiver(MODEM)
    sender = friqir.transmitter(MODEM, paced_by=listener)
    graph.connect(sender, listener)
    steps = [graph.start], [graph.lock, graph.unlock], [graph.stop, graph.wait, graph.start]
    for count, calls in enumerate(steps, 1):
        for call in calls:
            call()
        post(sender, [b"still there"], end=False)
        until(lambda count=count: listener.packet_count() == count)
        written = sender.nitems_written(0)
        until(lambda written=written: listener.nitems_read(0) > written)
    graph.stop()
    graph.wait()
    assert sender.unsent_count() == 0  # silence is no burst


@pytest.mark.parametrize(("queue_time", "kept"), [(None, 50), (0.1, 12), (0, 2)])
def test_the_queue_holds_its_times_worth(queue_time, kept, rng):
    sender = friqir.transmitter(MODEM, queue_time=queue_time)
    post(sender, packets := [rng.bytes(1400) for _ in range(50)])
    assert receive(sender, friqir.receiver(MODEM)).packets == packets[:kept]
    assert sender.dropped_count() == 50 - kept


def test_gnu_radios_message_queue_is_bounded_too():
    sender, pdu = friqir.transmitter(WF), pdu_of(bytes(2**16))
    for _ in range(3000):
        sender.post(PDUS, pdu)
    assert sender.waiting_count() == pytest.approx(2**27 / 2**16, rel=0.01)
    assert sender.waiting_count() + sender.dropped_count() == 3000


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
