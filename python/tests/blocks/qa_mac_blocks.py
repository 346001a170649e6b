# SPDX-License-Identifier: GPL-3.0-or-later
"""ARQ and rate adaptation in flowgraphs, where their messages go round in cycles."""

import math
import random
import threading

import pmt
import pytest
from gnuradio import blocks, friqir, gr, pdu
from gnuradio.friqir.blocks.runtime import Block
from gnuradio.friqir.mac.formats import Feedback

from friqir_qa.common import until
from friqir_qa.flowgraph import pdu_of

WF = friqir.Waveform.preset("modem", code="convolutional")
PACKETS = [bytes([i]) * (15 * i) for i in range(60)]
OPTIONS = {"arq": {}, "rate_adapter": {"timeout": 60}}  # a busy machine is no silent peer


class Lossy(Block):
    """Loses the first two PDUs, which only a timer can mend, and a fifth of the rest."""

    def __init__(self):
        super().__init__(listens=["pdus"], publishes=["pdus"])
        self._chance, self._count = random.Random(0), 0

    def on_pdus(self, message):
        self._count += 1
        if self._count > 2 and self._chance.random() > 0.2:
            self.publish("pdus", message)


class End:
    """The named blocks in a row, from the application down."""

    def __init__(self, graph, *names):
        self.layers = [getattr(friqir, name)(WF, **OPTIONS[name]) for name in names]
        self.top, self.bottom, self._store = self.layers[0], self.layers[-1], blocks.message_debug()
        graph.msg_connect(self.top, "app_out", self._store, "store")
        if len(names) == 2:
            graph.msg_connect(self.top, "link_out", self.bottom, "app_in")
            graph.msg_connect(self.bottom, "app_out", self.top, "link_in")

    def send(self, packets):
        for packet in packets:
            self.top.post(pmt.intern("app_in"), pdu_of(packet))

    @property
    def received(self):
        pdus = (self._store.get_message(i) for i in range(self._store.num_messages()))
        return [bytes(pmt.u8vector_elements(pmt.cdr(pdu))) for pdu in pdus]


def wired(*names):
    graph = gr.top_block()
    ends = End(graph, *names), End(graph, *names)
    for end, other in ends, ends[::-1]:
        graph.msg_connect(end.bottom, "link_out", other.bottom, "link_in")
    return graph, *ends


def stop(graph):
    graph.stop()
    graph.wait()


@pytest.mark.parametrize("names", [["arq"], ["rate_adapter"], ["arq", "rate_adapter"]], ids=str)
def test_packets_cross_both_ways_through_stops_and_locks_and_no_thread_is_left(names):
    graph, a, b = wired(*names)
    threads = set(threading.enumerate())
    for first in 0, 20, 40:
        a.send(PACKETS[first : first + 20])
        graph.start()
        b.send(PACKETS[first : first + 20])
        graph.lock()
        graph.unlock()
        until(lambda count=first + 20: len(a.received) == len(b.received) == count)
        stop(graph)
    assert a.received == b.received == PACKETS
    assert not [thread for thread in {*threading.enumerate()} - threads if thread.name == "alarm"]


def test_a_source_that_ends_loses_nothing_and_the_flowgraph_ends_and_runs_again():
    graph, a, b = wired("arq")
    a.top._linger = b.top._linger = 0.3
    source = blocks.vector_source_b(list(range(200)) * 500)
    cutter = blocks.stream_to_tagged_stream(1, 1, 1000, "length")
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    graph.connect(source, cutter, to_pdus)
    graph.msg_connect(to_pdus, "pdus", a.top, "app_in")
    for runs in 1, 2:
        source.rewind()
        graph.run()
        assert (a.top.acknowledged_count(), a.top.waiting_count()) == (100 * runs, 0)
        assert b.top.delivered_count() == 100 * runs


def test_a_file_crosses_a_noisy_lossy_link_at_the_scheme_that_its_snr_allows():
    graph = gr.top_block()
    a, b = (End(graph, "arq", "rate_adapter") for _ in range(2))
    reports = blocks.message_debug()
    for end, other in (b, a), (a, b):
        sender, receiver, lossy = friqir.transmitter(WF), friqir.receiver(WF, "known"), Lossy()
        noise_db = 20 * math.log10(WF.amplitude) - 13
        graph.connect(sender, friqir.multipath_channel(WF, noise_db=noise_db), receiver)
        graph.msg_connect(end.bottom, "link_out", sender, "pdus")
        graph.msg_connect(end.bottom, "scheme", sender, "scheme")
        graph.msg_connect(sender, "waiting", end.bottom, "waiting")
        graph.msg_connect(receiver, "pdus", lossy, "pdus")
        graph.msg_connect(lossy, "pdus", other.bottom, "link_in")
        graph.msg_connect(receiver, "reports", other.bottom, "reports")
    graph.msg_connect(receiver, "reports", reports, "store")
    a.send(PACKETS * 3)
    graph.start()
    until(lambda: a.top.acknowledged_count() == 3 * len(PACKETS))
    stop(graph)
    assert b.received == PACKETS * 3
    assert a.top.retransmitted_count() > 10
    assert a.bottom.peer_snr_db() == pytest.approx(13, abs=1)
    assert a.bottom.scheme() == ("16qam", "3/4")
    assert pmt.to_python(reports.get_message(reports.num_messages() - 1))["code_rate"] == "3/4"


def held_up_adapter(**options):
    """One that has been given 100 PDUs, and a store of what it sends."""
    graph, store = gr.top_block(), blocks.message_debug()
    adapter = friqir.rate_adapter(WF, **options)
    graph.msg_connect(adapter, "link_out", store, "store")
    graph.start()
    adapter.post(pmt.intern("waiting"), pmt.from_long(0))
    until(lambda: not adapter.nmsgs(pmt.intern("waiting")))
    for _ in range(100):
        adapter.post(pmt.intern("app_in"), pdu_of(bytes(1000)))
    return graph, adapter, store


def test_packets_wait_in_the_adapter_and_so_carry_its_latest_feedback():
    graph, adapter, store = held_up_adapter(timeout=60, queue_time=20 * WF.burst_time)
    kept = 20 * adapter.scheme().capacity(WF) // 1000 + 1
    until(lambda: (adapter.dropped_count(), adapter.waiting_count()) == (100 - kept, kept))
    adapter.post(pmt.intern("reports"), pmt.to_pmt({"snr_db": 13.0}))
    until(lambda: not adapter.nmsgs(pmt.intern("reports")))
    while adapter.waiting_count():
        adapter.post(pmt.intern("waiting"), pmt.from_long(0))
        until(lambda: not adapter.nmsgs(pmt.intern("waiting")))
    until(lambda: store.num_messages() >= kept)
    stop(graph)
    sent = [pmt.u8vector_elements(pmt.cdr(store.get_message(i))) for i in range(kept)]
    assert adapter.packet_count() == kept
    assert {Feedback.unpack(bytes(packet)).snr_db for packet in sent[2:]} == {13}


@pytest.mark.parametrize("ends", [False, True])
def test_a_transmitter_that_tells_no_more_gets_all_that_waits(ends):
    graph, adapter, store = held_up_adapter(timeout=0.003)
    if ends:
        adapter.post(pmt.intern("app_in"), pmt.PMT_EOF)
    until(lambda: store.num_messages() == 100)
    stop(graph)


@pytest.mark.parametrize("name", ["arq", "rate_adapter"])
def test_pdus_that_the_port_has_no_room_for_are_counted(name):
    block, large = getattr(friqir, name)(WF), pdu_of(bytes(2**20))
    for _ in range(140):
        block.post(pmt.intern("app_in"), large)
    assert (block.waiting_count(), block.dropped_count()) == (128, 12)


def test_what_is_not_for_them_is_counted():
    graph, a, _ = wired("arq", "rate_adapter")
    for layer in a.layers:
        layer.post(pmt.intern("app_in"), pmt.intern("no PDU"))
        layer.post(pmt.intern("link_in"), pdu_of(b"from a plain transmitter"))
    a.bottom.post(pmt.intern("reports"), pmt.from_long(3))
    graph.start()
    counts = [(1, 1), (2, 1)]
    until(lambda: [(layer.dropped_count(), layer.foreign_count()) for layer in a.layers] == counts)
    stop(graph)
    assert a.received == []


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
