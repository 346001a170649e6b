# SPDX-License-Identifier: GPL-3.0-or-later
"""What stock blocks do to tags and streams either does no harm, or is counted and said."""

import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, filter, friqir, gr
from gnuradio.friqir.recording import Recording

from friqir_qa.common import assert_close, bursts_of, one_packet_a_burst, small, until
from friqir_qa.flowgraph import (
    Inbox,
    Sink,
    in_chunks,
    numbered,
    post,
    receive,
    run,
    source,
    tag,
)

WF = small()
PACKETS = one_packet_a_burst(WF, 8, np.random.default_rng(0))
SAMPLES, GRIDS = bursts_of(WF, PACKETS)
STARTS = {number: number * WF.burst_len for number in range(8)}


def maps_of(*chain, grids=None, also=()):
    """The radar behind a chain of samples, and its output."""
    radar, sent = friqir.radar_receiver(WF), grids or source(GRIDS.reshape(-1, 64))
    return radar, run(*chain, radar, Sink(64, real=True), also=[(sent, (radar, 1)), *also])


def peaks(sink, cell=0):
    return sink.items[WF.symbols // 2 :: WF.symbols, cell]


@pytest.mark.parametrize("delay", [0, 12])
@pytest.mark.parametrize("tags", [numbered(STARTS), [tag(at) for at in STARTS.values()]])
def test_an_echo_added_with_stock_blocks_doubles_the_tags_and_loses_no_burst(tags, delay):
    direct, total = source(SAMPLES.ravel(), tags), blocks.add_cc()
    echo = direct, blocks.delay(8, delay), blocks.multiply_const_cc(0.5), (total, 1)
    radar, sink = maps_of(direct, total, also=[echo])
    assert (list(sink.tags().values()), radar.spoiled_count()) == (list(range(8)), 0)
    assert peaks(sink, delay) == pytest.approx([0.25 if delay else 2.25] * 8, rel=0.01)


def test_a_recording_marks_each_burst_once_behind_an_add(tmp_path):
    direct, total = source(SAMPLES.ravel(), numbered(STARTS)), blocks.add_cc()
    echo = direct, blocks.delay(8, 20), (total, 1)
    run(direct, total, friqir.recording_sink(WF, tmp_path / "take"), also=[echo])
    assert [start for start, _ in Recording(tmp_path / "take").metadata.bursts] == [
        *STARTS.values()
    ]


@pytest.mark.parametrize("chunk", [333, 10**6])
@pytest.mark.parametrize("kept", [[0, 1], [0, 1, 5, 6, 7], [0, 3, 7]])
def test_bursts_that_lost_their_tags_are_counted_and_said(kept, chunk, capfd):
    stream = source(SAMPLES.ravel(), numbered({n: STARTS[n] for n in kept}))
    radar, sink = maps_of(stream, in_chunks(chunk))
    assert list(sink.tags().values()) == kept
    assert peaks(sink) == pytest.approx([1] * len(kept))
    assert radar.spoiled_count() == 8 - len(kept)
    assert "no burst_start tag" in "".join(capfd.readouterr())


def test_a_pause_or_a_silent_end_is_no_lost_burst(rng):
    noise = 0.01 * rng.standard_normal(3 * WF.burst_len)
    stream = np.concatenate([*SAMPLES[:3], noise, *SAMPLES[3:]])
    starts = {n: at + len(noise) * (n >= 3) for n, at in STARTS.items()}
    padded = np.pad(SAMPLES.ravel(), (0, len(noise)))
    for items, places in (stream, starts), (padded, STARTS):
        radar, _ = maps_of(source(items, numbered(places)))
        assert (radar.burst_count(), radar.spoiled_count()) == (8, 0)


@pytest.mark.parametrize("port", [0, 1])
def test_tags_that_never_come_again_do_not_stall_the_transmitter(port):
    class forgetful(gr.sync_block):
        def work(self, input_items, output_items):
            for kept in self.get_tags_in_window(0, 0, len(input_items[0])):
                if pmt.to_uint64(kept.value) < 3:
                    self.add_item_tag(0, kept)
            output_items[0][:] = input_items[0]
            return len(output_items[0])

    items = [[np.complex64], [(np.complex64, 64)]][port]
    loser = forgetful("forgetful", items, items)
    loser.set_tag_propagation_policy(gr.TPP_DONT)
    sender, radar = friqir.transmitter(WF), friqir.radar_receiver(WF)
    post(sender, 25 * PACKETS)
    wires = [((sender, port), loser, (radar, port)), ((sender, 1 - port), (radar, 1 - port))]
    sink = run(radar, Sink(64, real=True), also=wires)
    assert (radar.burst_count(), radar.spoiled_count()) == [(3, 197), (200, 0)][port]
    assert peaks(sink) == pytest.approx([1] * radar.burst_count())


@pytest.mark.parametrize("through_targets", [False, True])
def test_the_last_burst_gets_through_a_filter_that_keeps_its_end(through_targets):
    wf = friqir.Waveform.preset("usrp", symbols=128)
    packets, sender = one_packet_a_burst(wf, 4, np.random.default_rng(1)), friqir.transmitter(wf)
    post(sender, packets)
    low_pass = filter.fft_filter_ccf(1, filter.firdes.low_pass(1, 1, 0.47, 0.012))
    scene = [friqir.point_targets(wf, [(0, 0)])] * through_targets
    assert receive(sender, low_pass, *scene, friqir.receiver(wf)).packets == packets


def test_a_radar_counts_the_last_burst_if_a_filter_cuts_it_off(capfd):
    delayed = filter.fft_filter_ccf(1, [0] * 5 + [1] + [0] * 9)
    radar, sink = maps_of(source(SAMPLES.ravel(), numbered(STARTS)), delayed)
    assert (radar.burst_count(), radar.spoiled_count()) == (7, 1)
    assert peaks(sink, 5) == pytest.approx([1] * 7, rel=0.05)
    assert "cut off" in "".join(capfd.readouterr())


def through_file_meta(path, size, detached, *chain, also=()):
    """Stores a chain's output in segments that end within bursts. Returns a source of it."""
    store = blocks.file_meta_sink(
        size,
        str(path),
        1e9,
        1,
        blocks.GR_FILE_BYTE,
        False,
        40_000 // size,
        pmt.make_dict(),
        detached,
    )
    run(*chain, store, also=also).close()
    return blocks.file_meta_source(str(path), False, detached, f"{path}.hdr" * detached)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_repeats_old_tags_which_neither_cut_nor_spoil_later_bursts(detached, tmp_path):
    samples = SAMPLES.copy()
    samples[2] = 0
    stream = source(samples.ravel(), [*numbered(STARTS), tag(STARTS[2], "spoiled")])
    radar, sink = maps_of(through_file_meta(tmp_path / "samples", 8, detached, stream))
    assert peaks(sink) == pytest.approx([1, 1, 0, 1, 1, 1, 1, 1])
    assert (list(sink.tags("spoiled")), radar.spoiled_count()) == ([2 * WF.symbols], 1)


def test_maps_keep_their_description_in_a_file_meta_file(tmp_path):
    scene, radar = friqir.point_targets(WF, [(3, 2000)]), friqir.radar_receiver(WF, "hann", 1, 3)
    sent = source(GRIDS.reshape(-1, 64)), (radar, 1)
    chain = source(SAMPLES.ravel()), scene, friqir.multipath_channel(WF, [1], -20), radar
    graph, store = gr.top_block(), blocks.message_debug()
    detector = friqir.cfar_detector(WF)
    graph.connect(through_file_meta(tmp_path / "maps", 256, False, *chain, also=[sent]), detector)
    graph.msg_connect(detector, "detections", store, "store")
    graph.run()
    found = [pmt.to_python(store.get_message(n))["detections"][0] for n in range(8)]
    assert [one["velocity_mps"] for one in found] == pytest.approx([2000] * 8, rel=0.02)


class Stuck(gr.basic_block):
    def general_work(self, input_items, output_items):
        time.sleep(0.01)
        return 0


@pytest.mark.parametrize("wf", [WF, friqir.Waveform()], ids=["small", "paper"])
@pytest.mark.parametrize("reader", [None, "radar_receiver", "receiver"])
def test_two_bursts_wait_for_a_sink_whatever_else_reads_the_transmitter(wf, reader):
    sender = friqir.transmitter(wf, continuous=True)
    graph, sink = gr.top_block(), Stuck("stuck", [np.complex64], [])
    graph.connect(sender, sink)
    if reader:
        graph.connect(sender, block := getattr(friqir, reader)(wf))
    if reader == "radar_receiver":
        graph.connect((sender, 1), (block, 1))
        graph.connect(block, blocks.null_sink(4 * wf.subcarriers))
    graph.start()
    until(lambda: sender.burst_count() >= 2)
    time.sleep(0.3)  # in which it must make no more
    graph.stop()
    graph.wait()
    assert sender.burst_count() == 2


def test_a_larger_minimum_buffer_lets_more_bursts_wait():
    graph, sender = gr.top_block(), friqir.transmitter(WF, continuous=True)
    sender.set_min_output_buffer(0, 9 * WF.burst_len)
    graph.connect(sender, sink := Stuck("stuck", [np.complex64], []))
    graph.start()
    until(lambda: sender.burst_count() >= 9)
    graph.stop()
    graph.wait()
    assert (sender.burst_count(), sink.nitems_read(0)) == (9, 0)


def test_a_packet_waits_behind_two_bursts_at_most():
    graph, sender, radar = gr.top_block(), friqir.transmitter(WF, True), friqir.radar_receiver(WF)
    pace, receiver = blocks.throttle(8, 30 * WF.burst_len), friqir.receiver(WF)
    graph.connect(sender, pace, receiver)
    graph.connect(pace, radar, blocks.null_sink(256))
    graph.connect((sender, 1), (radar, 1))
    inbox = Inbox(graph, receiver)
    graph.start()
    until(lambda: receiver.burst_count() > 2)
    post(sender, [b"now"])
    passed = pace.nitems_read(0) // WF.burst_len
    graph.wait()
    assert inbox.metadata[0]["sequence"] <= passed + 2


def test_a_reader_that_needs_many_bursts_at_once_gets_them():
    sender = friqir.transmitter(WF)
    post(sender, PACKETS)
    sink = run(sender, blocks.stream_to_vector(8, 4 * WF.burst_len), Sink(4 * WF.burst_len))
    assert_close(sink.items.ravel(), SAMPLES.ravel())


def test_a_lock_counts_and_names_what_it_drops_and_maps_go_on(capfd):
    graph, sender, radar = gr.top_block(), friqir.transmitter(WF, True), friqir.radar_receiver(WF)
    sink = Sink(64, real=True)
    graph.connect(sender, radar, blocks.throttle(256, 200 * WF.symbols), sink)
    graph.connect((sender, 1), (radar, 1))
    graph.start()
    for locks in range(1, 50):
        made = radar.burst_count()
        until(lambda made=made: radar.burst_count() > made + 30)
        until(lambda: sender.burst_count() > radar.burst_count() + radar.dropped_count())
        graph.lock()
        graph.unlock()
        # On a busy machine the radar may have caught up just before a lock.
        if locks >= 3 and radar.spoiled_count() + radar.dropped_count():
            break
    post(sender, [])
    graph.wait()
    counts = radar.burst_count(), radar.spoiled_count(), radar.dropped_count()
    assert sum(counts) <= sender.burst_count() <= sum(counts) + locks  # one may be made at each
    assert counts[1] + counts[2] > 0
    assert "dropped the bursts that were under way" in "".join(capfd.readouterr())


def test_a_transmitter_counts_the_bursts_that_a_lock_takes_from_it(capfd):
    graph, sender = gr.top_block(), friqir.transmitter(WF, continuous=True)
    graph.connect(sender, sink := Stuck("stuck", [np.complex64], []))
    graph.start()
    until(lambda: sender.nitems_written(0) == 2 * WF.burst_len)
    graph.lock()
    graph.unlock()
    assert (sender.unsent_count(), sink.nitems_read(0)) == (2, 0)
    graph.stop()
    graph.wait()
    assert "dropped the bursts that were under way" in "".join(capfd.readouterr())


def test_optional_outputs_can_be_connected_and_taken_away_under_lock():
    graph, sender, radar = gr.top_block(), friqir.transmitter(WF, True), friqir.radar_processor(WF)
    maps = blocks.null_sink(256)
    graph.connect(sender, blocks.null_sink(8))
    graph.start()
    steps = [(sender, radar), ((sender, 1), (radar, 1))], [(radar, maps)]
    for change, wires in *((graph.connect, step) for step in steps), (graph.disconnect, steps[1]):
        graph.lock()
        for wire in wires:
            change(*wire)
        graph.unlock()
        made = radar.burst_count()
        until(lambda made=made: radar.burst_count() > made + 5)
    graph.stop()
    graph.wait()
    assert radar.burst_count() > 15


@pytest.mark.parametrize("is_told", [False, True])
def test_a_block_passes_tags_on_unless_it_is_told_not_to(is_told):
    block = friqir.iq_imbalance()
    if is_told:
        block.set_tag_propagation_policy(gr.TPP_DONT)
    sink = run(source([1j, 1j], [tag(1, "note")]), block, Sink())
    assert sink.tags("note") == ({} if is_told else {1: True})


def test_a_subclass_can_have_a_message_port_of_its_own():
    block, heard, port = friqir.iq_imbalance(), [], pmt.intern("own")
    block.message_port_register_in(port)
    block.set_msg_handler(port, lambda message: heard.append(pmt.to_long(message)))
    block.post(port, pmt.from_long(7))
    run(source([1j]), block, Sink())
    assert heard == [7]


def test_a_lock_says_that_a_stream_with_no_tags_loses_its_framing(capfd):
    graph, demodulator = gr.top_block(), friqir.ofdm_demodulator(WF)
    graph.connect(source(SAMPLES.ravel(), repeat=True), demodulator, blocks.null_sink(512))
    graph.start()
    until(demodulator.burst_count)
    graph.lock()
    graph.unlock()
    graph.stop()
    graph.wait()
    assert "bursts are misplaced" in "".join(capfd.readouterr())


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
