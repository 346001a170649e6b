# SPDX-License-Identifier: GPL-3.0-or-later
"""What all blocks promise: any chunking, bad samples, gaps, restarts and the largest bursts."""

import gc
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir import Imbalance
from hypothesis import given, settings
from hypothesis import strategies as st

from friqir_qa.common import bursts_of, one_packet_a_burst, small, until
from friqir_qa.flowgraph import Inbox, Sink, in_chunks, post, receive, run, source, tag

WF = small(cp_len=48)
PACKETS = one_packet_a_burst(WF, 5, np.random.default_rng(0))


def everything(limits):
    """Runs every stream block, each held to the next limit on its chunks. Returns all results."""
    wf, graph, limits = WF, gr.top_block(), iter(limits)
    encoder, mapper = friqir.burst_encoder(wf), friqir.mapper(wf)
    antenna = friqir.iq_imbalance.of(Imbalance.paper_transmitter())
    front_end = friqir.iq_imbalance.of(Imbalance.paper_receiver())
    equalizer, decoder = friqir.lmmse_equalizer(wf), friqir.burst_decoder(wf)
    echoes, echo_grid = friqir.point_targets(wf, [(1, 300)]), friqir.ofdm_demodulator(wf)
    receiver, fused, builder = (
        friqir.receiver(wf),
        friqir.radar_receiver(wf),
        friqir.rdm_builder(wf),
    )
    sinks = Sink(), Sink(64, real=True), Sink(64, real=True)
    chains = [
        (encoder, mapper, friqir.ofdm_modulator(wf), antenna),
        (antenna, friqir.multipath_channel(wf, [1, 0.3j], -25, 30), front_end, receiver),
        (
            front_end,
            friqir.ofdm_demodulator(wf),
            friqir.channel_estimator(wf),
            friqir.cpe_sync(wf),
            equalizer,
            sinks[0],
        ),
        (antenna, echoes, fused, sinks[1]),
        (echoes, echo_grid, builder, sinks[2]),
    ]
    for chain in chains:
        graph.connect(*chain)
        for block in chain[:-1]:
            if limit := next(limits, None):
                block.set_max_noutput_items(limit)
    for port in 0, 1:
        graph.connect((equalizer, port), (decoder, port))
    for radar in fused, builder:
        graph.connect(mapper, (radar, 1))
    inboxes = Inbox(graph, receiver), Inbox(graph, decoder)
    post(encoder, PACKETS[:3])
    graph.run()
    assert [inbox.packets for inbox in inboxes] == [PACKETS[:3]] * 2
    return [(sink.items.tolist(), sink.tags()) for sink in sinks], [i.metadata for i in inboxes]


@settings(max_examples=8)
@given(st.lists(st.sampled_from([7, 31, 64, 673, 1000, 3583, 3585]), min_size=17, max_size=17))
def test_results_are_the_same_to_the_bit_under_any_chunking(limits):
    assert everything(limits) == everything([])


def test_even_one_item_at_a_time():
    bursts = bursts_of(WF, PACKETS[:2])[0].ravel()
    stream = source(np.append(np.zeros(9), bursts), [tag(9), tag(9 + WF.burst_len)])
    assert receive(stream, in_chunks(1), friqir.receiver(WF)).packets == PACKETS[:2]


def spoil(burst, how):
    middle = len(burst) // 2 + WF.cp_len + 5
    if how in ("nan", "inf", "huge"):
        burst[middle:][: 3 * WF.symbol_len] = {"nan": np.nan, "inf": np.inf, "huge": 3e38}[how]
    elif how == "nan in the preamble":
        burst[: WF.preamble_symbols * WF.symbol_len] = np.nan
    elif how == "silence":
        burst[:] = 0
    elif how == "clipping":
        burst[:] = np.clip(burst.real + 2.5, -1, 1) + 1j * np.clip(burst.imag + 2.5, -1, 1)
    return burst[:middle] if how == "cut off" else burst


@pytest.mark.parametrize(("chunk", "timing"), [(501, "known"), (10**6, "known"), (501, "blind")])
@pytest.mark.parametrize(
    "how", ["nan", "inf", "huge", "nan in the preamble", "silence", "clipping", "cut off"]
)
def test_bad_samples_spoil_their_burst_only(how, chunk, timing):
    bursts = list(bursts_of(WF, PACKETS)[0])
    bursts[2] = spoil(bursts[2], how)
    gaps = [np.full(size, np.nan) for size in (13, 0, 2 * WF.burst_len + 1, 0, 1)]
    pieces = [piece for pair in zip(gaps, bursts, strict=True) for piece in pair]
    starts = np.cumsum([len(piece) for piece in pieces])[::2]
    whole, stream = source(np.concatenate(pieces), [tag(at) for at in starts]), in_chunks(chunk)

    receiver, equalizer, decoder = (
        friqir.receiver(WF, timing),
        friqir.lmmse_equalizer(WF),
        friqir.burst_decoder(WF),
    )
    steps = friqir.ofdm_demodulator(WF), friqir.channel_estimator(WF), friqir.cpe_sync(WF)
    graph = gr.top_block()
    graph.connect(whole, stream, friqir.iq_imbalance(1, 0.1), receiver)
    graph.connect(stream, *steps, equalizer, decoder)
    graph.connect((equalizer, 1), (decoder, 1))
    fused, single = Inbox(graph, receiver), Inbox(graph, decoder)
    graph.run()

    assert fused.packets == single.packets == PACKETS[:2] + PACKETS[3:]
    assert [metadata["sample_start"] for metadata in fused.metadata] == [*np.delete(starts, 2)]
    assert (receiver.burst_count(), receiver.lost_count()) == (4, 1)


@pytest.mark.parametrize("timing", ["known", "blind"])
def test_a_stream_that_ends_within_a_burst_ends_the_flowgraph_and_counts_it(timing):
    receiver = friqir.receiver(WF, timing)
    inbox = receive(source(bursts_of(WF, PACKETS)[0].ravel()[:-1500]), receiver)
    assert (inbox.packets, receiver.spoiled_count()) == (PACKETS[:4], 1)


def test_other_tags_reach_the_same_part_of_the_burst():
    tags = [tag(WF.burst_len + offset, "note", pmt.from_long(offset)) for offset in (0, 1120)]
    stream = source(bursts_of(WF, PACKETS)[0].ravel(), tags)
    assert run(stream, friqir.ofdm_demodulator(WF), Sink(64)).tags("note") == {32: 0, 42: 1120}


def test_an_error_inside_a_block_costs_one_burst_and_hangs_nothing():
    class faulty(friqir.ofdm_demodulator):
        def process(self, burst):
            return 1 / (burst.number - 1) and super().process(burst)

    block = faulty(WF)
    sink = run(source(bursts_of(WF, PACKETS)[0].ravel()), block, Sink(64))
    assert (block.burst_count(), list(sink.tags("spoiled"))) == (4, [32])


def test_a_flowgraph_keeps_its_blocks_alive_and_no_longer():
    graph, sink = gr.top_block(), Sink(64)
    block = friqir.ofdm_demodulator(WF)
    alive = weakref.ref(block)
    graph.connect(source(np.ones(WF.burst_len, complex)), (block, 0), sink)
    del block
    gc.collect()
    assert alive() is not None
    graph.run()
    assert len(sink.items) == WF.symbols
    del graph
    while alive() is not None:  # the thread that waited for the graph may take a moment to end
        gc.collect()


def running_link(wf):
    graph, sender = gr.top_block(), friqir.transmitter(wf, continuous=True)
    receiver, radar, scene = (
        friqir.receiver(wf),
        friqir.radar_receiver(wf),
        friqir.point_targets(wf, [(1, 0)]),
    )
    maps = blocks.null_sink(4 * wf.subcarriers)
    graph.connect(sender, receiver)
    graph.connect(sender, scene, radar, maps)
    graph.connect((sender, 1), (radar, 1))
    return graph, sender, receiver, radar


def wait_for_more(count, *counters):
    targets = {block: block.burst_count() + count for block in counters}
    until(lambda: all(block.burst_count() >= target for block, target in targets.items()))


def test_blocks_survive_stop_and_restart():
    graph, sender, receiver, radar = running_link(friqir.Waveform())
    inbox = Inbox(graph, receiver)
    for packet in PACKETS:
        post(sender, [packet], end=False)
        graph.start()
        wait_for_more(4, receiver, radar)
        until(lambda packet=packet: packet in inbox.packets)
        graph.stop()
        graph.wait()
    assert inbox.packets == PACKETS


def test_blocks_survive_lock_and_unlock():
    graph, sender, receiver, radar = running_link(WF)
    inbox = Inbox(graph, receiver)
    graph.start()
    for _ in range(5):
        wait_for_more(3, receiver, radar)
        graph.lock()
        graph.unlock()
    post(sender, PACKETS)
    graph.wait()
    assert inbox.packets == PACKETS


@pytest.mark.parametrize(("subcarriers", "symbols"), [(65536, 256), (6, 4001)])
def test_the_largest_and_the_narrowest_bursts_get_through(subcarriers, symbols):
    wf = friqir.Waveform(subcarriers=subcarriers, symbols=symbols, cp_len=2, pilots=2)
    sender, radar = friqir.transmitter(wf), friqir.radar_receiver(wf)
    post(sender, [b"edge"])
    branches = [(sender, radar, blocks.null_sink(4 * subcarriers)), ((sender, 1), (radar, 1))]
    assert receive(sender, friqir.receiver(wf), also=branches).packets == [b"edge"]
    assert radar.burst_count() == 1


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
