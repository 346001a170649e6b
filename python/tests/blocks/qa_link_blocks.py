# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's single blocks, and transmitter and receiver."""

import numpy as np
import pmt
import pytest
import scipy.io
from gnuradio import blocks, channels, friqir, gr, pdu
from gnuradio.friqir import Imbalance

from friqir_qa import reference
from friqir_qa.common import (
    RULES,
    assert_close,
    bursts_of,
    one_packet_a_burst,
    outside_data,
    random_burst,
    small,
    until,
)
from friqir_qa.flowgraph import PDUS, Inbox, Sink, pdu_of, post, receive, run, source


def impaired(wf, taps, noise_db, velocity=0):
    return (
        friqir.iq_imbalance.of(Imbalance.paper_transmitter()),
        friqir.multipath_channel(wf, taps, noise_db, velocity),
        friqir.iq_imbalance.of(Imbalance.paper_receiver()),
    )


def test_the_estimator_tags_an_unchanged_grid(rng):
    wf = small()
    gains = np.where(np.arange(wf.symbols) % 2, 0.5j, 2)[:, None]
    grid = random_burst(wf, rng)[1] * gains + 0.01 * reference.gaussian(rng, 32, 64)
    sink = run(source(grid), friqir.channel_estimator(wf), Sink(64))
    assert_close(sink.items, grid)
    assert_close(sink.tags("channel_even")[0], np.full(64, 2), 0.03)
    assert_close(sink.tags("channel_odd")[0], np.full(64, 0.5j), 0.03)
    assert sink.tags("noise_variance")[0] == pytest.approx(1e-4, rel=0.2)


@pytest.mark.parametrize("rule", RULES)
def test_sync_and_equalizer_return_the_mappers_symbols(rng, rule):
    wf = small(rule=rule)
    data, sent = random_burst(wf, rng)
    grid = 3 * sent * np.exp(2j * np.pi * 0.03 * np.arange(wf.symbols))[:, None]
    sync, equalizer = friqir.cpe_sync(wf), friqir.lmmse_equalizer(wf)
    still, variance = Sink(64), Sink(real=True)
    branches = [(sync, still), ((equalizer, 1), variance)]
    sink = run(source(grid), friqir.channel_estimator(wf), sync, equalizer, Sink(), also=branches)
    assert_close(sink.items, data)
    assert_close(np.abs(np.diff(np.angle(still.items / sent)[::2], axis=0)) + 1, np.ones((15, 64)))
    assert still.tags("cfo_hz")[0] == pytest.approx(0.03 / wf.symbol_time)
    assert variance.items.shape == data.shape
    assert 0 < variance.items.max() < 1e-6


@pytest.mark.parametrize("block", [friqir.cpe_sync, friqir.lmmse_equalizer])
def test_without_an_estimator_bursts_are_counted_as_spoiled(rng, block):
    wf = small()
    block, sink = block(wf), Sink(64 if block is friqir.cpe_sync else None)
    run(source(random_burst(wf, rng)[1]), block, sink)
    assert (block.burst_count(), block.spoiled_count()) == (0, 1)
    assert list(sink.tags("spoiled")) == [0]


@pytest.mark.parametrize("rule", RULES)
def test_single_blocks_do_what_transmitter_and_receiver_do(rng, rule):
    wf = friqir.Waveform(rule=rule, symbols=40)
    packets, channel = [rng.bytes(size) for size in (5000, 1, 0, 300)], ([1, 0, 0.2j], -25, 5)
    fused, single = friqir.transmitter(wf), friqir.burst_encoder(wf)
    post(fused, packets)
    post(single, packets)
    equalizer, decoder = friqir.lmmse_equalizer(wf), friqir.burst_decoder(wf)

    expected = receive(fused, *impaired(wf, *channel), friqir.receiver(wf, "known"))
    inbox = receive(
        single,
        friqir.mapper(wf),
        friqir.ofdm_modulator(wf),
        *impaired(wf, *channel),
        friqir.ofdm_demodulator(wf),
        friqir.channel_estimator(wf),
        friqir.cpe_sync(wf),
        equalizer,
        decoder,
        also=[((equalizer, 1), (decoder, 1))],
    )
    assert inbox.packets == expected.packets == packets
    for ours, theirs in zip(inbox.metadata, expected.metadata, strict=True):
        assert {**ours, "sample_start": ours["sequence"] * wf.burst_len, "clipping": 0} == theirs


@pytest.mark.parametrize("rule", RULES)
def test_packets_cross_the_measured_60_ghz_channels_at_20_db(rng, rule):
    """With the paper's imbalance, except for standard OFDM, which it defeats in about half."""
    responses = scipy.io.loadmat(outside_data("channel_60ghz/CTF.mat"))["CTF_mat"].reshape(16, -1)
    wf = friqir.Waveform(rule=rule)
    crossed = 0
    for response in responses[:, 450:550]:
        taps = np.fft.ifft(np.fft.ifftshift(response))
        packets, sender = one_packet_a_burst(wf, 2, rng), friqir.transmitter(wf)
        post(sender, packets)
        chain = impaired(wf, taps / np.linalg.norm(taps), noise_db=-20)
        chain = chain[1:2] if rule == "standard" else chain
        crossed += receive(sender, *chain, friqir.receiver(wf)).packets == packets
    assert crossed == 16


def test_the_receiver_finds_bursts_behind_a_stock_channel_model_and_reports_each(rng):
    wf = friqir.Waveform.preset("usrp", symbols=64)
    packets = one_packet_a_burst(wf, 3, rng)
    bursts = np.pad(bursts_of(wf, [*packets, bytes(1000)])[0], [(0, 0), (4321, 999)])
    bursts[1, 30_000:] = 0
    air = channels.channel_model(0.01, 2.7 / wf.subcarriers, 1 + 40e-6, [0.9, 0.4j])
    graph, receiver, reports = gr.top_block(), friqir.receiver(wf), blocks.message_debug()
    graph.connect(source(bursts.ravel()), air, receiver)
    graph.msg_connect(receiver, "reports", reports, "store")
    inbox = Inbox(graph, receiver)
    graph.run()

    assert inbox.packets == [packets[0], packets[2], bytes(1000)]
    seen = [pmt.to_python(reports.get_message(i)) for i in range(reports.num_messages())]
    assert [report["crc_ok"] for report in seen] == [True, False, True, True]
    assert (receiver.burst_count(), receiver.lost_count()) == (3, 1)
    assert seen[0]["clock_ppm"] == pytest.approx(40, abs=1.5)
    assert seen[0]["cfo_hz"] == pytest.approx(2.7 * 20e6 / 1024, abs=20)
    assert inbox.metadata[0]["snr_db"] == seen[0]["snr_db"] > 18


def test_a_preamble_too_small_to_find_needs_known_timing():
    wf = small(subcarriers=16, cp_len=4, symbols=200, preamble_symbols=2, pilots=2)
    assert receive(source(bursts_of(wf, [b"tiny"])[0][0]), friqir.receiver(wf)).packets == [b"tiny"]
    with pytest.raises(ValueError, match="timing is 'blind', and must be known or auto"):
        friqir.receiver(wf, "blind")


def test_the_transmitters_grid_is_what_its_samples_hold(rng):
    wf = small(amplitude=0.1)
    sender, grids = friqir.transmitter(wf), Sink(64)
    post(sender, one_packet_a_burst(wf, 3, rng))
    samples = run(sender, Sink(), also=[((sender, 1), grids)])
    assert_close(samples.items, reference.modulate(wf, grids.items))
    assert_close(np.abs(grids.items), np.full((96, 64), 0.1))
    assert samples.tags() == {n * wf.burst_len: n for n in range(3)}
    assert grids.tags() == {n * wf.symbols: n for n in range(3)}


def test_the_grid_port_does_not_make_samples_leave_in_small_pieces():
    class counter(gr.sync_block):
        calls = 0

        def work(self, input_items, output_items):
            self.calls += 1
            return len(input_items[0])

    sender, sink = friqir.transmitter(friqir.Waveform()), counter("counter", [np.complex64], [])
    sender.to_basic_block()._post(PDUS, pdu_of(b"one burst"))
    post(sender, [])
    run(sender, sink, also=[((sender, 1), blocks.null_sink(8 * 512))])
    assert 1 <= sink.calls < 10


def test_the_flowgraph_ends_with_its_source_of_pdus(rng):
    wf, payload = small(), rng.bytes(200 * 50)
    graph, sender, receiver = gr.top_block(), friqir.transmitter(wf), friqir.receiver(wf)
    to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    lengths = blocks.stream_to_tagged_stream(1, 1, 50, "length")
    graph.connect(blocks.vector_source_b(list(payload)), lengths, to_pdus)
    graph.msg_connect(to_pdus, "pdus", sender, "pdus")
    graph.connect(sender, receiver)
    inbox = Inbox(graph, receiver)
    graph.run()
    assert b"".join(inbox.packets) == payload


def test_a_continuous_transmitter_fills_the_time_between_packets():
    wf = small()
    graph, sender, receiver = gr.top_block(), friqir.transmitter(wf, True), friqir.receiver(wf)
    graph.connect(sender, receiver)
    inbox = Inbox(graph, receiver)
    graph.start()
    until(lambda: receiver.burst_count() >= 5)
    post(sender, [b"late"])
    graph.wait()
    assert inbox.packets == [b"late"]
    assert inbox.metadata[0]["sequence"] >= 5


def test_messages_that_are_no_pdus_are_counted_and_passed_over():
    wf = small()
    sender = friqir.transmitter(wf)
    for message in pmt.intern("text"), pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1])):
        sender.post(PDUS, message)
    post(sender, [b"good"])
    assert receive(sender, friqir.receiver(wf)).packets == [b"good"]
    assert sender.dropped_count() == 2


def test_the_queue_is_bounded():
    sender = friqir.transmitter(friqir.Waveform())
    post(sender, [b""] * (2**16 + 3))
    run(sender, blocks.null_sink(8))
    assert sender.dropped_count() == 3


def test_a_receiver_can_be_swapped_for_another_under_lock():
    wf, graph, store = small(), gr.top_block(), blocks.message_debug()
    sender, old, new = friqir.transmitter(wf, True), friqir.receiver(wf), friqir.receiver(wf)
    graph.connect(sender, old)
    graph.msg_connect(old, "pdus", store, "store")
    graph.start()
    graph.lock()
    graph.disconnect(sender, old)
    graph.msg_disconnect(old, "pdus", store, "store")
    graph.connect(sender, new)
    graph.unlock()
    until(new.burst_count)
    spoiled = new.spoiled_count()  # before stopping cuts another off
    graph.stop()
    graph.wait()
    assert spoiled <= 1


def test_a_receiver_can_join_a_stock_source_that_is_running():
    wf, graph = small(), gr.top_block()
    playing, late = source(bursts_of(wf, [b"x"])[0][0], repeat=True), friqir.receiver(wf)
    graph.connect(playing, blocks.null_sink(8))
    graph.start()
    graph.lock()
    graph.connect(playing, late)
    graph.unlock()
    until(lambda: late.burst_count() >= 100)
    graph.stop()
    graph.wait()
    assert late.burst_count() >= 100


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
