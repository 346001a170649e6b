# SPDX-License-Identifier: GPL-3.0-or-later
"""Letting samples gather saves calls, and holds nothing up."""

import numpy as np
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.blocks.runtime import Block, stream_port

from friqir_qa.common import until
from friqir_qa.flowgraph import source

MODEM = friqir.Waveform.preset("modem")


@pytest.mark.parametrize("pause", [0, 5000, 31000])
def test_a_receiver_that_gets_only_what_it_wants_is_as_early_with_few_calls(pause, rng):
    sender = friqir.link.Transmitter(MODEM)
    bursts = [np.pad(sender.next_burst()[0], (pause, 0)) for _ in range(4)]
    samples = np.concatenate([*bursts, np.zeros(2 * MODEM.burst_len)])
    samples = samples + 1e-3 * rng.standard_normal(2 * len(samples)).view(complex)

    def arrivals(size_for):
        link, end, ends, calls = friqir.link.StreamReceiver(MODEM), 0, [], 0
        while end < len(samples):
            start, end, calls = end, end + size_for(link), calls + 1
            ends += [end for _ in link.push(samples[start:end])]
        return np.array(ends), calls

    (lazy, calls), (eager, _) = arrivals(lambda link: link.wanted), arrivals(lambda _: 100)
    assert len(lazy) == 4
    assert all(lazy <= eager)
    assert calls < 4 * len(samples) / MODEM.burst_len


class Greedy(Block):
    def __init__(self):
        super().__init__([stream_port(2**16)])
        self.seen = 0

    def work(self, batch):
        ((piece,),) = batch
        self.seen, piece.wanted = self.seen + len(piece.items), 10**9


def test_a_block_that_wants_more_still_gets_all_of_a_stream_that_stands_still():
    graph, greedy, joined = gr.top_block(), Greedy(), blocks.stream_mux(8, [100_000, 1])
    idle = friqir.transmitter(MODEM)
    graph.connect(source(np.zeros(1000, complex), repeat=True), joined, greedy)
    graph.connect(idle, (joined, 1))
    graph.start()
    until(lambda: greedy.seen == 100_000)
    graph.stop()
    graph.wait()
