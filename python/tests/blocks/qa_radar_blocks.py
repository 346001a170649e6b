# SPDX-License-Identifier: GPL-3.0-or-later
"""rdm_builder and radar_receiver."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr

from friqir_qa import reference
from friqir_qa.common import RULES, assert_close, bursts_of, one_packet_a_burst, small
from friqir_qa.flowgraph import Sink, numbered, post, run, source, tag


def maps_from(block, received, sent, width=64):
    return run(received, block, Sink(width, real=True), also=[(sent, (block, 1))])


@pytest.mark.parametrize("rule", RULES)
def test_both_blocks_match_the_definition(rng, rule):
    wf = small(rule=rule)
    sent = bursts_of(wf, one_packet_a_burst(wf, 3, rng))[1]
    samples = reference.gaussian(rng, 3 * wf.burst_len).astype(np.complex64)
    grids = friqir.waveform.demodulate(wf, samples)
    options = {"window": "hann", "range_padding": 2, "velocity_padding": 3, "remove_ridges": True}
    inputs = {friqir.radar_receiver: samples, friqir.rdm_builder: grids}
    fused, single = (
        maps_from(block(wf, **options), source(items), source(sent.reshape(-1, 64)), 128)
        for block, items in inputs.items()
    )
    pairs = zip(grids.reshape(sent.shape), sent, strict=True)
    expected = [reference.range_doppler(*pair, "hann", (3, 2), True) for pair in pairs]
    assert_close(fused.items, np.concatenate(expected))
    np.testing.assert_array_equal(fused.items, single.items)
    assert fused.tags() == {0: 0, 96: 1, 192: 2}


def test_a_transmitter_and_targets_give_a_map_for_each_burst(rng):
    wf = friqir.Waveform()
    sender, radar = friqir.transmitter(wf), friqir.radar_receiver(wf)
    post(sender, one_packet_a_burst(wf, 6, rng))
    scene = friqir.point_targets(wf, [(30, -300, -10)])
    sink = run(sender, scene, radar, Sink(512, real=True), also=[((sender, 1), (radar, 1))])
    peaks = [friqir.radar.MapAxes(wf).peak(power) for power in sink.items.reshape(6, 256, 512)]
    for index, peak in enumerate(peaks):
        assert peak.range_m == pytest.approx(30 - 300 * index * wf.burst_time, abs=0.075)
        assert peak.velocity_mps == pytest.approx(-300, abs=3.8)
        assert peak.power_db == pytest.approx(-10, abs=1)


def test_one_stock_source_can_feed_both_inputs(rng):
    wf = friqir.Waveform()
    grids = source(bursts_of(wf, one_packet_a_burst(wf, 5, rng))[1].reshape(-1, 512))
    radar, path = friqir.radar_receiver(wf), (friqir.ofdm_modulator(wf), friqir.point_targets(wf))
    run(grids, *path, radar, Sink(512, real=True), also=[(grids, (radar, 1))])
    assert radar.burst_count() == 5


@pytest.mark.parametrize("short_input", [0, 1])
def test_a_lost_or_cut_burst_does_not_shift_the_pairing(rng, short_input):
    wf = small()
    sources = []
    for index, bursts in enumerate(bursts_of(wf, one_packet_a_burst(wf, 5, rng))):
        pieces = dict(enumerate(bursts))
        if index == short_input:
            pieces[3] = pieces[3][:10]
            del pieces[1]
        starts = np.cumsum([0, *map(len, pieces.values())])
        tags = numbered(dict(zip(pieces, starts, strict=False)))
        sources.append(source(np.concatenate(list(pieces.values())), tags))
    radar = friqir.radar_receiver(wf)
    sink = maps_from(radar, *sources)
    assert list(sink.tags().values()) == [0, 2, 4]
    assert sink.items[16::32, 0] == pytest.approx([1, 1, 1])
    assert radar.spoiled_count() == (1 if short_input == 0 else 2)


def test_a_first_tag_that_comes_late_costs_one_burst_and_does_not_shift_the_pairing(rng):
    wf = small()
    sender, radar = friqir.transmitter(wf), friqir.rdm_builder(wf)
    post(sender, one_packet_a_burst(wf, 5, rng))
    path = blocks.delay(8, wf.burst_len + 9), friqir.ofdm_demodulator(wf)
    sink = run(sender, *path, radar, Sink(64, real=True), also=[((sender, 1), (radar, 1))])
    assert sink.items[16::32, 0][:4] == pytest.approx([0, 1, 1, 1])


def test_many_bursts_lost_in_a_row_do_not_stop_the_transmitter(rng):
    wf = friqir.Waveform()
    sender, radar = friqir.transmitter(wf), friqir.radar_receiver(wf)
    post(sender, one_packet_a_burst(wf, 32, rng))
    path = blocks.skiphead(8, 30 * wf.burst_len), radar, Sink(512, real=True)
    sink = run(sender, *path, also=[((sender, 1), (radar, 1))])
    assert list(sink.tags().values()) == [30, 31]
    assert sink.items[128::256, 0] == pytest.approx([1, 1])


@pytest.mark.parametrize("value", [np.nan, np.inf, 0])
def test_a_spoiled_burst_gives_a_map_of_zeros_and_is_counted(rng, value):
    wf = small()
    samples, grids = bursts_of(wf, one_packet_a_burst(wf, 3, rng))
    samples[1] = value
    radar = friqir.radar_receiver(wf)
    sink = maps_from(radar, source(samples.ravel()), source(grids.reshape(-1, 64)))
    assert sink.items.reshape(3, -1).max(axis=1) == pytest.approx([1, 0, 1])
    assert list(sink.tags("spoiled")) == [32]
    assert (radar.burst_count(), radar.spoiled_count()) == (2, 1)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize("block", [friqir.radar_receiver, friqir.rdm_builder])
def test_bursts_that_are_built_together_keep_their_order_tags_and_faults(rng, block, threads):
    wf, count = small(), 23
    sent = bursts_of(wf, one_packet_a_burst(wf, count, rng))[1]
    received = reference.gaussian(rng, count, wf.burst_len).astype(np.complex64)
    received[6] = np.nan
    if block is friqir.rdm_builder:
        received = friqir.waveform.demodulate(wf, received.ravel()).reshape(sent.shape)
    length = received.shape[1]
    tags = [tag(9 * length, "spoiled"), tag(10 * length + length // 2, "note", pmt.from_long(7))]
    radar = block(wf, threads=threads, range_cells=20)
    stream = source(received.reshape(-1, *received.shape[2:]), tags)
    sink = maps_from(radar, stream, source(sent.reshape(-1, 64)), 20)
    for index, power in enumerate(sink.items.reshape(count, 32, 20)):
        if index in (6, 9):
            assert not power.any()
        else:
            assert_close(power, friqir.radar.RangeDoppler(wf)(received[index], sent[index])[:, :20])
    assert sink.tags() == {32 * index: index for index in range(count)}
    assert (list(sink.tags("spoiled")), sink.tags("note")) == ([192, 288], {336: 7})


def test_a_stock_source_gets_a_buffer_of_whole_bursts_that_its_other_readers_share(rng):
    """GNU Radio's default would cut each of these bursts into 32 pieces."""
    wf, offered = friqir.Waveform(), []
    samples, grids = (np.concatenate(2 * [part[0]]) for part in bursts_of(wf, [b"x"]))

    class feeder(gr.sync_block):
        def work(self, input_items, output_items):
            offered.append(len(output_items[0]))
            output_items[0][:] = input_items[0]
            return len(output_items[0])

    radar, through = friqir.radar_receiver(wf), feeder("feeder", [np.complex64], [np.complex64])
    through.set_max_noutput_items(wf.burst_len)
    playing, late = source(samples), Sink()
    playing.set_min_output_buffer(0, 4 * wf.burst_len)
    others = [(source(grids), (radar, 1)), (through, blocks.delay(8, 7), late)]
    run(playing, through, radar, Sink(512, real=True), also=others)
    assert radar.burst_count() == 2
    assert max(offered) >= wf.burst_len
    np.testing.assert_array_equal(late.items[: len(samples)], np.pad(samples, (7, 0))[:-7])


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
