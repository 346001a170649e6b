# SPDX-License-Identifier: GPL-3.0-or-later
"""iq_imbalance, front_end, multipath_channel, random_channel and point_targets."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr, radar
from gnuradio.friqir.radar import RangeDoppler
from gnuradio.friqir.waveform import antenna_signals, modulate
from scipy import signal

from friqir_qa import reference
from friqir_qa.common import (
    assert_close,
    bursts_of,
    db,
    one_packet_a_burst,
    random_burst,
    small,
    until,
)
from friqir_qa.flowgraph import Sink, numbered, run, source, tag


def test_iq_imbalance_matches_numpy_and_keeps_tags(rng):
    x, settings = reference.gaussian(rng, 3000), (0.9 + 0.1j, 0.2j, [1, 0.3], [0.8, 0, -0.1])
    sink = run(source(x, [tag(77)]), friqir.iq_imbalance(*settings), Sink())
    assert_close(sink.items, reference.imbalance(x, *settings))
    assert list(sink.tags()) == [77]


@pytest.mark.parametrize(
    ("setter", "values", "expected"),
    [
        ("set_alpha", [2j], -2 + 2j),
        ("set_beta", [0.5], 1.5 + 0.5j),
        ("set_mismatch", [0.25, 0], 1.25 + 0.75j),
        ("set_taps", [[1, 2], [-1]], 3 - 1j),
    ],
)
def test_iq_imbalance_changes_while_it_runs(setter, values, expected):
    graph, block, probe = gr.top_block(), friqir.iq_imbalance(), blocks.probe_signal_c()
    graph.connect(source(np.full(100, 1 + 1j), repeat=True), block, probe)
    graph.start()
    try:
        until(lambda: probe.level() == 1 + 1j)
        getattr(block, setter)(*values)
        until(lambda: probe.level() != 1 + 1j)
        changed_at = probe.nitems_read(0)
        until(lambda: probe.nitems_read(0) >= changed_at + 2)  # past the start of a new filter
        assert probe.level() == pytest.approx(expected)
    finally:
        graph.stop()
        graph.wait()


def test_a_wrong_setting_leaves_the_old_one():
    block = friqir.iq_imbalance(1, 0.1)
    with pytest.raises(ValueError, match="beta is nan"):
        block.set_beta(np.nan)
    assert block.imbalance() == friqir.Imbalance(1, 0.1)


def test_multipath_channel_filters_and_adds_its_noise(rng):
    x, taps = reference.gaussian(rng, 50_000), [1, 0, 0.5j]
    received = run(source(x), friqir.multipath_channel(small(), taps, -13), Sink()).items
    assert db(np.var(received - signal.lfilter(taps, 1, x))) == pytest.approx(-13, abs=0.1)


def test_multipath_channel_follows_its_setters():
    wf = small()
    block = friqir.multipath_channel(wf, noise_db=0)
    block.set_noise_db(None)
    block.set_velocity(-1e-3 * wf.wavelength * wf.sample_rate)
    block.set_taps([2])
    received = run(source(np.ones(500, complex)), block, Sink()).items
    assert_close(received, 2 * np.exp(2j * np.pi * 1e-3 * np.arange(500)))


def test_random_channel_gives_each_burst_its_own_taps_and_doppler(rng):
    wf = small()
    bursts = reference.gaussian(rng, 3, wf.burst_len)
    received = run(source(bursts.ravel()), friqir.random_channel(wf, "nlos", seed=4), Sink())
    expected = np.zeros(4 * wf.burst_len, complex)
    for number, burst in enumerate(bursts):
        taps, velocity = friqir.channel.Ensemble(wf, "nlos", seed=4)[number]
        arriving = np.convolve(burst, taps)
        turns = -velocity / wf.wavelength / wf.sample_rate * np.arange(len(arriving))
        expected[number * wf.burst_len :][: len(arriving)] += arriving * np.exp(2j * np.pi * turns)
    assert_close(received.items, expected[: bursts.size])


def test_point_targets_keeps_gaps_tags_and_the_echos_tail(rng):
    wf = small()
    one, other = bursts_of(wf, one_packet_a_burst(wf, 2, rng))[0]
    stream = np.concatenate([one, np.zeros(500), other, other, np.zeros(50)])
    starts = {0: 0, 1: wf.burst_len + 500, 5: 2 * wf.burst_len + 500}
    tags = [*numbered(starts), tag(wf.burst_len + 9, "note"), tag(40, "note")]
    block = friqir.point_targets(wf, [(9 * wf.range_resolution, 0, -20)])
    sink = run(source(stream, tags), block, Sink())
    assert_close(sink.items, 0.1 * np.roll(stream, 9))
    assert sink.tags() == {offset: number for number, offset in starts.items()}
    assert sorted(sink.tags("note")) == [40, wf.burst_len + 9]


@pytest.mark.parametrize("period", [None, 0.01])
def test_targets_move_from_burst_to_burst(rng, period):
    wf = small(sample_rate=1e9, carrier_freq=1e6)
    samples, grids = bursts_of(wf, one_packet_a_burst(wf, 4, rng))
    velocity = 2 * wf.range_resolution / (period or wf.burst_time)
    block = friqir.point_targets(wf, [(5 * wf.range_resolution, velocity)], period=period)
    echoes = run(source(samples.ravel()), block, Sink()).items.reshape(4, -1)
    maps = [RangeDoppler(wf)(echo, grid) for echo, grid in zip(echoes, grids, strict=True)]
    assert [power.max(axis=0).argmax() for power in maps] == [5, 7, 9, 11]


@pytest.mark.parametrize(("delay", "tolerance_db"), [(12, -60), (12.4, -30)])
def test_gr_radars_simulator_gives_the_same_echo(rng, delay, tolerance_db):
    """It delays the whole burst as one band-limited signal, so symbol edges ring a little."""
    wf = small(rule="standard", guard=6, sample_rate=1e8, carrier_freq=24e9)
    _, grid = random_burst(wf, rng)
    samples, distance, velocity = modulate(wf, grid), delay * wf.range_resolution, 700

    # gr-radar counts an approach as positive, rounds the speed of light to 3e8 m/s, and takes the
    # echo's power from the radar equation.
    c = 3e8 / 299_792_458
    peer = radar.static_target_simulator_cc(
        [distance * c],
        [-velocity * c],
        [1],
        [0],
        [0],
        int(wf.sample_rate),
        wf.carrier_freq,
        0,
        False,
        False,
    )
    length = [tag(0, "packet_len", pmt.from_long(wf.burst_len))]
    theirs = run(source(samples, length), peer, Sink()).items
    power_db = db((wf.wavelength * c) ** 2 / (4 * np.pi) ** 3 / (distance * c) ** 4)
    phase_deg = 720 * velocity / wf.wavelength * delay / wf.sample_rate  # it shifts, then delays
    block = friqir.point_targets(wf, [(distance, velocity, power_db, phase_deg)])
    ours = run(source(samples), block, Sink()).items

    cells, peers_cells = (reference.demodulate(wf, echo) for echo in (ours, theirs))
    assert db(np.sum(np.abs(cells - peers_cells) ** 2) / np.sum(np.abs(cells) ** 2)) < tolerance_db
    build = RangeDoppler(wf)
    peak = build.axes.peak(build(theirs, grid))
    assert peak.range_m == pytest.approx(distance, abs=wf.range_resolution / 2)
    assert peak.velocity_mps == pytest.approx(velocity, abs=wf.velocity_resolution / 2)


@pytest.mark.parametrize("separate", [False, True])
def test_point_targets_gives_a_files_scene_to_an_array(rng, tmp_path, separate):
    wf, path, gap = small(subcarriers=128, cp_len=48, tx_antennas=2), tmp_path / "a.scene", 7
    path.write_text("friqir-scene 1\nwalker x_m=1 y_m=2 vy_mps=90 steps_per_minute=1e5")
    burst, period = modulate(wf, random_burst(wf, rng)[1]), wf.burst_len + gap
    sent = antenna_signals(wf, burst) * [[1], [0.5j if separate else 1]]
    block = friqir.point_targets(wf, path, True, None, True, 3, separate_inputs=separate)
    sinks, starts = [Sink() for _ in range(3)], numbered({0: 0, 1: period})
    inputs = [np.r_[row, np.zeros(gap), row] for row in sent[: 1 + separate]]
    chains = [(source(samples, starts), (block, i)) for i, samples in enumerate(inputs)]
    run(*chains[0], also=[*chains[1:], *(((block, i), sink) for i, sink in enumerate(sinks))])

    scene = friqir.channel.Scene(wf, path, carrier_phase=True, antennas=3)
    expected = np.zeros((3, 3 * period), complex)
    for start in 0, period:
        echo = scene.echo(sent, start / wf.sample_rate)
        expected[:, start : start + echo.shape[1]] += echo
    expected = expected[:, : period + wf.burst_len]
    if separate:
        expected = np.delete(expected, np.s_[wf.burst_len : period], axis=1)
        assert sinks[2].tags("sample_start") == {wf.burst_len: period}
    assert_close(np.array([sink.items for sink in sinks]), expected)


def test_front_end_gives_each_channel_what_the_array_call_does(rng):
    wf, x = friqir.Waveform.preset("usrp"), 0.1 * reference.gaussian(rng, 6000).reshape(2, -1)
    settings = wf, friqir.channel.Impairments(phase_noise_deg=2, noise_db=-40), "rx", 2, 5
    block, sinks = friqir.front_end(*settings), [Sink(), Sink()]
    block.set_max_noutput_items(701)
    also = (source(x[1]), (block, 1)), ((block, 1), sinks[1])
    run(source(x[0], [tag(77)]), block, sinks[0], also=also)
    expected = friqir.channel.FrontEnd(*settings).process(x)
    assert_close(np.array([sink.items for sink in sinks]), expected)
    assert list(sinks[1].tags()) == [77]


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
