# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.waveform import layout_of, modulate

from friqir_qa import room
from friqir_qa.common import assert_close, disk_that_holds
from friqir_qa.flowgraph import run, source

WF = room.SLOW.replace(sample_rate=1e4)
CELL = WF.range_resolution
CHEST = room.chest(9 * CELL)
PATHS = [(room.at_rest(0), 0), (CHEST, -30)]


def fed(block, rng, count, period=WF.burst_time):
    """A flowgraph that gives it so many bursts, of which the third is spoiled."""
    cpis = [*room.bursts(WF, PATHS, np.arange(count) * period, rng)]
    heard = np.array([modulate(WF, cpi.received[0]) for cpi in cpis])
    heard[2, 99] = np.nan
    graph = gr.top_block()
    graph.connect(source(heard.ravel()), block)
    graph.connect(source(np.vstack([cpi.sent for cpi in cpis])), (block, 1))
    return graph


@pytest.mark.parametrize("ranges", [None, (8 * CELL, 10 * CELL)])
def test_the_processors_streams_reach_their_files(ranges, rng, tmp_path):
    radar = friqir.radar_processor(WF, ranges=ranges, velocity_padding=2, reference_cells=16)
    graph, kinds = fed(radar, rng, 4), ("map", "cube", "csi")
    sinks = [friqir.array_sink(WF, tmp_path / f"{kind}.npz", kind, ranges) for kind in kinds]
    for port, sink in enumerate(sinks):
        graph.connect((radar, port), sink)
    graph.run()
    assert [sink.spoiled_count() for sink in sinks] == [1] * 3

    power, cube, csi = (np.load(tmp_path / f"{kind}.npz") for kind in kinds)
    starts, cell = np.array([0, 1, 3]) * WF.burst_time, 1 if ranges else 9
    assert cube["time_s"] == pytest.approx(starts)
    assert (cube["range_m"][cell], cube["velocity_mps"][32]) == pytest.approx((9 * CELL, 0))
    assert_close(cube["cube"][:, 0, 32, cell], room.gain(WF, CHEST(starts + 0.128), -30), 0.02)
    assert_close(power["map"][..., 9], abs(cube["cube"][:, 0, :, cell]) ** 2)
    if ranges:
        assert csi["csi"].shape == (3, 1, 32, 3)
    else:
        expected = [[room.channel_of(WF, PATHS, t) * layout_of(WF).occupied] for t in starts]
        assert_close(csi["csi"], expected)


def test_a_restart_adds_to_the_file_and_a_full_disk_keeps_what_fitted(tmp_path):
    sink, maps = friqir.array_sink(WF, tmp_path / "a.npy", "map"), np.ones((2 * 32, 64))
    run(source(maps), sink)
    with disk_that_holds(30000):
        run(source(2 * maps), sink)
    assert np.load(tmp_path / "a.npy")[:, 0, 0].tolist() == [1, 1, 2]
    assert "cannot write" in sink.error()
    assert sink.spoiled_count() == 1


def test_the_meter_publishes_and_saves(rng, tmp_path):
    meter = friqir.breathing_meter(WF, 9 * CELL, name=tmp_path / "a.npz", period=0.5)
    graph, messages = fed(meter, rng, 30, 0.5), blocks.message_debug()
    graph.msg_connect(meter, "breathing", messages, "store")
    graph.run()
    first, last = (pmt.to_python(messages.get_message(i)) for i in (0, messages.num_messages() - 1))
    assert (first["breaths_per_minute"], last["time_s"]) == (None, 14.5)
    assert last["breaths_per_minute"] == pytest.approx(15, abs=0.1)
    table = np.load(tmp_path / "a.npz")
    assert len(table["time_s"]) == 29
    assert np.ptp(table["displacement_m"] - CHEST(table["time_s"])) < 1e-4


def test_the_spectrogram_that_is_shown_is_the_one_that_is_saved(rng, tmp_path):
    block = friqir.micro_doppler(WF, (9 * CELL, 9 * CELL), 0.2, name=tmp_path / "a.npz", history=2)
    fed(block, rng, 5).run()
    saved, shown = np.load(tmp_path / "a.npz"), block.recent()
    filled = shown.power.any(axis=1)
    assert 20 < filled.sum() < 45
    np.testing.assert_array_equal(shown.power[filled], saved["spectrogram"])
    assert shown.time_s[filled] == pytest.approx(saved["time_s"], abs=0.013)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
