# SPDX-License-Identifier: GPL-3.0-or-later
"""A block lasts while a script or a flowgraph has it, and no longer."""

import gc
import weakref
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.blocks.runtime import BurstBlock, Result, sample_port

from friqir_qa.common import bursts_of, small, until
from friqir_qa.flowgraph import Sink, post, run, source

WF = small()


@pytest.fixture
def no_collector():
    gc.collect()
    gc.disable()
    yield
    gc.enable()


def test_a_hierarchy_that_nobody_keeps_keeps_its_block():
    class front_end(gr.hier_block2):
        def __init__(self):
            gr.hier_block2.__init__(self, "front end", *2 * [gr.io_signature(1, 1, 8)])
            self.connect(self, friqir.iq_imbalance(1, 0.5), self)

    graph, sink = gr.top_block(), Sink()
    graph.connect(source([1j, 1 + 0j]), front_end(), sink)
    gc.collect()
    graph.run()
    assert sink.items.tolist() == [0.5j, 1.5]


@pytest.mark.usefixtures("no_collector")
@pytest.mark.parametrize("name", ["receiver", "radar_processor", "radar_receiver"])
def test_a_finished_flowgraph_frees_its_blocks_and_buffers_with_no_collection(name):
    def mappings():
        return Path("/proc/self/maps").read_text().count("(deleted)")

    def point():
        graph, sender, block = (
            gr.top_block(),
            friqir.transmitter(WF, True),
            getattr(friqir, name)(WF),
        )
        graph.connect(sender, blocks.head(8, 2 * WF.burst_len), block)
        if name != "receiver":
            graph.connect((sender, 1), (block, 1))
            graph.connect(block, blocks.null_sink(256))
        graph.start()
        gr.top_block_wait_unlocked(graph.to_top_block())
        assert block.burst_count() == 2
        return weakref.ref(sender), weakref.ref(block)

    before = mappings()
    assert [alive() for alive in point()] == [None, None]
    assert mappings() == before


def test_a_block_that_is_swapped_out_under_lock_is_freed():
    graph, playing = gr.top_block(), source(bursts_of(WF, [b"x"])[0][0], repeat=True)
    old = friqir.receiver(WF)
    graph.connect(playing, old)
    graph.start()
    graph.lock()
    graph.disconnect(playing, old)
    old = weakref.ref(old)
    graph.connect(playing, blocks.null_sink(8))
    graph.unlock()
    until(lambda: old() is None)
    graph.stop()
    graph.wait()
    assert old() is None


def test_a_block_that_has_left_its_flowgraph_can_still_be_posted_to():
    """GNU Radio keeps a subscription to messages when it disconnects all."""
    graph, sender, strobe = (
        gr.top_block(),
        friqir.transmitter(WF),
        blocks.message_strobe(pmt.PMT_T, 9),
    )
    graph.msg_connect(strobe, "strobe", sender, "pdus")
    graph.connect(sender, blocks.null_sink(8))
    graph.start()
    graph.stop()
    graph.wait()
    del graph
    gc.collect()
    strobe.message_port_pub(pmt.intern("strobe"), pmt.PMT_F)
    assert sender.waiting_count() > 0


def test_items_that_a_block_keeps_outlast_the_flowgraph():
    kept = []

    class keeper(BurstBlock):
        def process(self, burst):
            kept.append(burst.items)
            return Result()

    run(source(np.full(WF.burst_len, 1j)), keeper([sample_port(WF)]))
    gc.collect()
    assert (kept[0] == 1j).all()


def test_an_error_outside_a_burst_ends_the_flowgraph_and_is_logged(capfd):
    class faulty(friqir.transmitter):
        def work(self, batch):
            raise KeyError("planted")

    sender = faulty(WF)
    post(sender, [b"x"], end=False)
    assert len(run(sender, Sink()).items) == 0
    assert "planted" in "".join(capfd.readouterr())


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
