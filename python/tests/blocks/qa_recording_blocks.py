# SPDX-License-Identifier: GPL-3.0-or-later
import threading
import time
from fractions import Fraction

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.blocks._radio_time import time_to_pmt
from gnuradio.friqir.recording import Recording, write_recording, writer

from friqir_qa import reference
from friqir_qa.common import bursts_of, disk_that_holds, one_packet_a_burst, seconds_of, small
from friqir_qa.flowgraph import Sink, in_chunks, numbered, receive, run, source, tag

WF = small()
N = WF.burst_len


@pytest.fixture
def samples(rng):
    return reference.gaussian(rng, 5 * N).astype(np.complex64)


@pytest.fixture
def name(tmp_path):
    return tmp_path / "taken"


def files_beside(name):
    return {path.name: path.read_bytes() for path in name.parent.iterdir()}


def graph_of(*chain):
    graph = gr.top_block()
    graph.connect(*chain)
    return graph


@pytest.mark.parametrize("chunk", [97, 10**6])
def test_whole_tagged_bursts_are_annotated_and_played_again(name, samples, chunk):
    tags = [*numbered({4: 10, 9: N + 10}), tag(N + 50), tag(2 * N + 50), tag(4 * N + 1)]
    run(
        source(samples, [*tags, tag(3, "other")]), in_chunks(chunk), friqir.recording_sink(WF, name)
    )
    whole = {10: 4, N + 50: 10, 2 * N + 50: 11}
    theirs = sigmf.sigmffile.fromfile(str(name))
    theirs.validate()
    np.testing.assert_array_equal(theirs.read_samples(), samples)
    assert [note["core:sample_start"] for note in theirs.get_annotations()] == list(whole)

    player = friqir.recording_source(name)
    player.set_max_noutput_items(chunk)
    played = run(player, Sink())
    np.testing.assert_array_equal(played.items, samples)
    assert (played.tags(), played.tags("rx_freq")) == (whole, {0: WF.carrier_freq})


def test_samples_without_tags_get_no_annotations(name, samples):
    run(source(samples), friqir.recording_sink(WF, name))
    recording = Recording(name)
    assert (len(recording), recording.metadata.spans) == (len(samples), ())
    assert recording.metadata.waveform == WF


def test_a_receiver_gets_the_packets_of_a_recording(name, rng):
    packets = one_packet_a_burst(WF, 3, rng)
    with write_recording(name, WF) as recording:
        for burst in bursts_of(WF, packets)[0]:
            recording.add_silence(77)
            recording.add_burst(burst)
    assert receive(friqir.recording_source(name), friqir.receiver(WF)).packets == packets


def test_repeating_counts_on(name, samples):
    run(source(samples, numbered({5: 0, 7: N})), friqir.recording_sink(WF, name))
    head = blocks.head(gr.sizeof_gr_complex, 11 * N)
    played = run(friqir.recording_source(name, repeat=True), head, Sink())
    np.testing.assert_array_equal(played.items, np.tile(samples, 3)[: 11 * N])
    assert played.tags() == {0: 5, N: 7, 5 * N: 8, 6 * N: 10, 10 * N: 11}


def test_an_empty_recording_ends_even_if_repeated(name):
    name.with_suffix(".cu8").touch()
    assert run(friqir.recording_source(name.with_suffix(".cu8"), True), Sink()).items.size == 0


def test_a_recording_that_vanishes_ends_the_flowgraph(name):
    name.with_suffix(".cu8").write_bytes(bytes(8))
    player = friqir.recording_source(name.with_suffix(".cu8"), True)
    name.with_suffix(".cu8").unlink()
    run(player, Sink())
    assert "No such file" in player.error()


def test_making_a_sink_touches_nothing_and_checks_the_folder(name, samples):
    run(source(samples), friqir.recording_sink(WF, name))
    before = files_beside(name)
    friqir.recording_sink(WF, name)
    assert files_beside(name) == before
    for wrong, message in (name / "x", "no folder"), ("", "name is ''"), (3, "name is 3"):
        with pytest.raises(friqir.InputError, match=message):
            friqir.recording_sink(WF, wrong)


def test_a_restart_adds_to_the_recording_unless_that_was_moved(name, samples):
    feed = source(samples, [tag(7)])
    graph = graph_of(feed, friqir.recording_sink(WF, name))
    for _ in range(2):
        graph.run()
        feed.rewind()
    np.testing.assert_array_equal(Recording(name)[:], np.tile(samples, 2))
    assert Recording(name).metadata.bursts == ((7, 0), (5 * N + 7, 1))
    name.with_suffix(".sigmf-data").rename(name.with_name("kept"))
    graph.run()
    np.testing.assert_array_equal(Recording(name)[:], samples)


def test_an_unlock_and_a_stop_keep_all_that_was_written(name, samples, monkeypatch):
    written, wrote, add = [], threading.Event(), writer.RecordingWriter.add_samples

    def add_and_tell(self, items):
        add(self, items)
        written.append(items.flatten())
        wrote.set()

    monkeypatch.setattr(writer.RecordingWriter, "add_samples", add_and_tell)
    throttle = blocks.throttle(gr.sizeof_gr_complex, 1e6)
    graph = graph_of(source(samples, repeat=True), throttle, friqir.recording_sink(WF, name))
    graph.start()
    wrote.wait()
    graph.lock()
    graph.unlock()
    wrote.clear()
    wrote.wait()
    graph.stop()
    graph.wait()
    np.testing.assert_array_equal(Recording(name)[:], np.concatenate(written))
    assert files_beside(name).keys() == {"taken.sigmf-data", "taken.sigmf-meta"}


@pytest.mark.parametrize("earlier_runs", [0, 1])
def test_a_full_disk_ends_the_flowgraph_and_keeps_what_fitted(name, samples, earlier_runs):
    feed, sink = source(samples, [tag(0)]), friqir.recording_sink(WF, name)
    graph = graph_of(feed, in_chunks(1000), sink)
    for _ in range(earlier_runs):
        graph.run()
    feed.rewind()
    feed.set_repeat(True)
    with disk_that_holds(2**22 + 3):
        graph.run()
    assert "File too large" in sink.error()
    kept = Recording(name)
    assert 2**18 < len(kept) <= 2**19
    assert name.with_suffix(".sigmf-data").stat().st_size == 8 * len(kept)
    np.testing.assert_array_equal(kept[:], np.resize(samples, len(kept)))
    starts = range(0, len(kept) - N + 1, 5 * N)
    assert kept.metadata.bursts == tuple(zip(starts, range(len(starts)), strict=True))


@pytest.mark.parametrize("chunk", [97, 10**6])
def test_samples_that_a_radio_lost_are_marked(name, samples, chunk):
    late = {0: 0, 100: 0, 200: 7, 5000: 10**9 + 7, 6000: -(10**9), 7000: 5 - 10**9}
    times = {at: 10**9 + Fraction(at + by, 10**9) for at, by in late.items()}
    tags = [tag(at, "rx_time", time_to_pmt(when)) for at, when in times.items()]
    feed = source(samples, [*tags, tag(7001, "rx_time")])
    sink = run(feed, in_chunks(chunk), friqir.recording_sink(WF, name))
    sigmf.sigmffile.fromfile(str(name)).validate()
    lost = {capture.start: capture.lost for capture in Recording(name).metadata.captures}
    assert lost == {0: 0, 200: 7, 5000: 10**9 + 7, 7000: 10**9 + 12}
    assert sink.overflow_count() == 3


def stamp(at, seconds):
    return tag(at, "rx_time", time_to_pmt(Fraction(seconds)))


@pytest.mark.parametrize("chunk", [97, 10**6])
def test_captures_have_the_radios_date_and_each_retune(name, samples, chunk):
    tunings = {0: 76e9, 200: 76e9, 300: 78e9, 400: 79e9}
    tags = [tag(at, "rx_freq", pmt.from_double(hertz)) for at, hertz in tunings.items()]
    noon = int(np.datetime64("2031-05-06T12:00:00").astype(int))
    tags += [stamp(0, noon), stamp(400, noon + 61), tag(500, "rx_freq", pmt.intern("high"))]
    run(source(samples, tags), in_chunks(chunk), friqir.recording_sink(WF, name))
    theirs = sigmf.sigmffile.fromfile(str(name))
    theirs.validate()
    keys = "core:sample_start", "core:frequency", "core:datetime", "core:global_index"
    assert [tuple(map(capture.get, keys)) for capture in theirs.get_captures()] == [
        (0, 76e9, "2031-05-06T12:00:00.000000000Z", None),
        (300, 78e9, "2031-05-06T12:00:00.000000300Z", None),
        (400, 79e9, "2031-05-06T12:01:01.000000000Z", 61 * 10**9),
    ]


@pytest.mark.parametrize("tags", [[], [stamp(0, 5)]])
def test_without_a_date_from_the_radio_it_is_the_hosts(name, samples, tags):
    before = time.time() - 1e-3
    run(source(samples, tags), friqir.recording_sink(WF, name))
    (capture,) = Recording(name).metadata.captures
    assert before <= seconds_of(capture.datetime) <= time.time()


def test_a_rate_that_is_1_ppm_low_is_no_gap(name):
    rate, count = WF.sample_rate * (1 - 1e-6), 10**6
    tags = [tag(0, "rx_rate", pmt.from_double(rate)), stamp(0, 0), stamp(count, count / rate)]
    sink = run(source(np.zeros(count + 1, complex), tags), friqir.recording_sink(WF, name))
    assert sink.overflow_count() == 0


class Usrp:
    def __init__(self, side, gain):
        self.side, self.gain = side, gain

    def get_gain(self, channel):
        return self.gain

    def get_usrp_info(self, channel):
        return {"mboard_id": "B210", "mboard_serial": "31ABC", f"{self.side}_antenna": self.side}


def test_the_hardware_and_its_gains_are_read_back(name, samples):
    transmitter, receiver = Usrp("tx", 64.75), Usrp("rx", 40)
    sink = friqir.recording_sink(WF, name, transmitter, lambda: receiver, "two horns")
    run(source(samples), sink)
    receiver.gain = 30
    run(source(samples), sink)
    metadata = Recording(name).metadata
    assert metadata.hardware.startswith(
        "USRP B210; serial 31ABC; Tx antenna tx; Rx antenna rx; two horns; Tx gain 64.75 dB"
    )
    gains = [(one.start, one.tx_gain, one.rx_gain) for one in metadata.captures]
    assert gains == [(0, 64.75, 40), (len(samples), 64.75, 30)]
    with pytest.raises(friqir.InputError, match="source is 'uhd_usrp_source_0', and must be"):
        friqir.recording_sink(WF, name, source="uhd_usrp_source_0")


def test_a_run_with_no_samples_leaves_the_earlier_recording(name, samples):
    run(source(samples[:0]), friqir.recording_sink(WF, name))
    assert len(Recording(name)) == 0
    run(source(samples), friqir.recording_sink(WF, name))
    before = files_beside(name)
    run(source(samples[:0]), friqir.recording_sink(WF, name))
    assert files_beside(name) == before


def test_a_folder_that_vanishes_ends_the_flowgraph(name, samples):
    name.mkdir()
    sink = friqir.recording_sink(WF, name / "x")
    name.rmdir()
    run(source(samples, repeat=True), sink)
    assert "No such file" in sink.error()


def test_samples_go_on_when_the_metadata_is_full(name, samples, monkeypatch):
    monkeypatch.setattr(writer, "MAX_ANNOTATIONS", 3)
    run(source(samples, numbered({0: 0, 5: N, 6: 2 * N})), friqir.recording_sink(WF, name))
    assert (len(Recording(name)), Recording(name).metadata.bursts) == (5 * N, ((0, 0), (N, 5)))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
