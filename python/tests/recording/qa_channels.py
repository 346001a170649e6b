# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of several channels, and collections."""

import json
from fractions import Fraction

import numpy as np
import pytest
import sigmf
from gnuradio.friqir import InputError, link
from gnuradio.friqir.apps.waveforms import open_radar
from gnuradio.friqir.radar import MapSpec, RangeDoppler
from gnuradio.friqir.recording import Recording, write_recording
from gnuradio.friqir.recording.live_pair import LivePair
from gnuradio.friqir.recording.radar_pair import RadarPair

from friqir_qa.common import small

WF = small()
RAMPS = (np.arange(30).reshape(3, 10) * (1 + 2j)).astype(np.complex64)


def record(name, samples, wf=WF):
    with write_recording(name, wf, channels=len(samples)) as writer:
        writer.add_samples(samples)
    return str(name)


def collection(folder, streams):
    path = folder / "all.sigmf-collection"
    path.write_text(json.dumps({"collection": {"core:version": "1.2.0", "core:streams": streams}}))
    return path


@pytest.mark.parametrize("live", [False, True])
def test_channels_are_written_as_the_library_reads_them(tmp_path, live):
    with write_recording(tmp_path / "x", WF, live, channels=3) as writer:
        writer.add_samples(RAMPS)
        writer.add_silence(2)
        writer.add_burst(np.ones((3, WF.burst_len)))
        with pytest.raises(InputError, match=r"must have shape \(3, 10\)"):
            writer.add_samples(RAMPS[0])
    expected = np.hstack([RAMPS, np.zeros((3, 2)), np.ones((3, WF.burst_len))])
    theirs = sigmf.fromfile(str(tmp_path / "x.sigmf-meta"))
    np.testing.assert_array_equal(theirs.read_samples().T, expected)
    ours = Recording(tmp_path / "x", "all")
    np.testing.assert_array_equal(ours[:], expected)
    np.testing.assert_array_equal(ours.select([2, 0])[3:8], RAMPS[[2, 0], 3:8])
    np.testing.assert_array_equal(ours.select(1)[:10], RAMPS[1])
    assert ours.metadata.bursts == ((12, 0),)


@pytest.mark.parametrize(
    "entry", [lambda name: {"name": name, "hash": ""}, lambda name: [name, ""]]
)
def test_a_collections_streams_are_its_channels(tmp_path, entry):
    record(tmp_path / "b", RAMPS[:2])
    record(tmp_path / "a", RAMPS[2:, :9])
    path = collection(tmp_path, [entry("b"), entry("a")])
    np.testing.assert_array_equal(Recording(path, "all")[:], RAMPS[:, :9])
    np.testing.assert_array_equal(Recording(path, 2)[4:], RAMPS[2, 4:9])


@pytest.mark.parametrize(
    ("streams", "words"),
    [
        ([], "core:streams is"),
        ([{"name": ".."}], "beside the metadata"),
        ([{"name": "missing"}], "missing.sigmf-meta"),
        ([{"name": "a"}, {"name": "slow"}], "streams 0 and 1 differ in core:sample_rate"),
    ],
)
def test_a_collection_that_is_no_array_is_refused(tmp_path, streams, words):
    record(tmp_path / "a", RAMPS[:1])
    record(tmp_path / "slow", RAMPS[:1], WF.replace(sample_rate=1e6))
    with pytest.raises(InputError, match=words):
        Recording(collection(tmp_path, streams), "all")


def test_alignment_keeps_the_phases_and_passes_over_a_dead_channel(tmp_path, rng):
    samples, _ = link.Transmitter(WF).next_burst()
    gains = np.array([0, 1, 1j, -0.5])
    heard = np.outer(gains, np.pad(samples, (777, 100)))
    heard += 1e-4 * rng.normal(size=heard.shape)
    names = record(tmp_path / "tx", samples[None]), record(tmp_path / "rx", heard)
    pair = RadarPair(MapSpec(WF), *open_radar(*names, None, None, True, print))
    assert pair.align()
    assert pair.offset == 777
    cube = RangeDoppler(WF, delay=pair.delay).cube(pair.cpi_at(0))
    np.testing.assert_allclose(cube.values[:, WF.symbols // 2, 0], gains, atol=2e-3)


def test_the_sent_channel_of_a_shared_file_is_no_antenna(tmp_path):
    name = record(tmp_path / "both", RAMPS)
    sent, received = open_radar(name, f"{name}.sigmf-meta", 1, None, True, print)
    assert (sent.channel, received.channel) == (1, (0, 2))


def test_a_live_pair_has_a_channel_for_each_antenna(tmp_path):
    heard = np.outer([1, 1j], np.arange(WF.burst_len))
    pair = LivePair(str(tmp_path / "x"), WF, print, antennas=2)
    for start in 0, 2 * WF.burst_len:
        pair.add(start / Fraction(WF.sample_rate), heard, heard[0])
    pair.close()
    np.testing.assert_array_equal(Recording(tmp_path / "x-rx", "all")[2 * WF.burst_len :], heard)
    np.testing.assert_array_equal(Recording(tmp_path / "x-tx")[2 * WF.burst_len :], heard[0])


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
