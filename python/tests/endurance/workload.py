# SPDX-License-Identifier: GPL-3.0-or-later
"""A little of everything that the array layers do, so that every kernel is called."""

import tempfile

import numpy as np
from gnuradio.friqir import Imbalance, Target, _kernels, bistatic, channel, link, radar, radio
from gnuradio.friqir.waveform import demodulate, modulate

from friqir_qa import reference
from friqir_qa.common import bursts_of, small


def _link(wf, samples, rng):
    noise = 0.02 * reference.gaussian(rng, len(samples) + 600)
    _kernels.MultipathFilter(np.ones(2, np.complex64)).set_frequency(1e-4)
    heard = _kernels.MultipathFilter(np.array([1, 0.2j], np.complex64)).process(samples)
    heard = Imbalance(1, 0.05, [1, 0.1], [1]).apply(heard)
    fading = 0.7 * np.roll(heard, 3) * np.exp(1.5j * np.arange(len(heard)) / len(heard))
    link.StreamReceiver(wf, "joint").receive_at(0, heard + fading + noise[:-600])
    hit = np.where(np.arange(len(heard)) < wf.preamble_symbols * wf.symbol_len, 10, 1)
    link.StreamReceiver(wf, "joint").receive_at(0, heard + hit * noise[:-600])
    link.StreamReceiver(wf, "paper").receive_at(0, noise[:-600])  # a failure gets a second look
    for receiver in "paper", "joint":
        link.Receiver(wf, receiver).receive(heard)
        stream = link.StreamReceiver(wf, receiver)
        stream.push(np.pad(heard, 300) * np.exp(2e-3j * np.arange(len(noise))) + noise)
        stream.finish()
    bistatic.BistaticReceiver(wf).push(np.pad(heard, 300) + noise)


def _radar(wf, samples, grid, rng):
    targets = [Target(0, 0, 0), Target(9 * wf.range_resolution, 7 * wf.velocity_resolution, -10)]
    echo = channel.Scene(wf, targets).echo(samples, 0)[: wf.burst_len]
    echo = Imbalance(1, 0.05).apply(echo + 1e-3 * reference.gaussian(rng, len(echo)))
    radar.LeakageCanceller(wf)(echo, modulate(wf, grid, np.empty_like(samples)))
    received = radar.GhostCanceller(wf)(demodulate(wf, echo), grid)
    radar.RangeDoppler(wf, range_padding=2)(radar.ClutterRemover(wf)(received, grid), grid)
    power, tracker = radar.RangeDoppler(wf)(echo, grid), radar.Tracker(wf)
    for index, method in enumerate(["ordered-statistic", "cell-averaging"]):
        detections = radar.Detector(wf, method, reference_cells=16)(power)
        radar.ObjectTracker(wf).update(tracker.update(detections, index * wf.burst_time), 0)
    frame = radar.RadarProcessor(wf)(radar.Cpi(echo, grid), until="map")
    for ranges in None, (0, wf.max_range / 4):
        radar.PhaseTap(frame.spec, ranges, phase_reference=0).csi(frame)


def _scenes(wf):
    way = channel.Waypoints([(0, 0, 1), (1, 1, 1), (2, 0, 1)], repeat=True)
    with tempfile.NamedTemporaryFile("w") as file:
        print(channel.scene_text([channel.Walker(rcs=1, trajectory=way)]), file=file, flush=True)
        scene = channel.Scene(wf, file.name, antennas=2)
    scene.targets[0].at(1)
    faults = channel.Impairments(
        imbalance=Imbalance.paper_receiver(), phase_noise_deg=1, saturation_db=0, bits=8
    )
    heard = channel.FrontEnd(wf, faults, "rx", 2).process(scene.echo(np.ones(2 * wf.symbol_len)))
    radio.impairments_of(wf, "b210", "rx")
    channel.with_clock_offset(wf, heard[0], 20)


def exercise():
    rng = np.random.default_rng(0)
    _scenes(small())
    _kernels.select_simd_path(_kernels.simd_paths()[-1])
    _kernels.qam_error_power(np.ones(9, np.complex64), np.ones(9, np.float32), 2)  # tiny bursts
    _kernels.PhaseTrack(5).follow(np.ones(5, complex), 1.0, False)
    _kernels.ColumnTransform(6).backward(
        np.ones((2, 3), np.complex64), np.uint32([1, 4]), np.ones(5, np.float32)
    )
    # These are imported by name, so their other calls are not recorded.
    _kernels.split_mix(1, np.empty(2, np.uint64))
    _kernels.real_fir(np.ones(200, "c8"), np.ones(9, "f4"), np.empty(192, "c8"))
    _kernels.signal_in(_kernels.moving_sum(rng.random(64), 2))
    _kernels.first_onset(np.ones(9, np.complex64), 4, 2, 1.0)
    _kernels.estimate_sfo(np.ones((2, 1), complex), np.ones(2), np.zeros(1), 0.0, np.ones(1))
    _kernels.count_extremes(np.ones(9, np.complex64))
    _kernels.tap_spread(_kernels.tap_reach(64))
    codec = link.Codec(small(papr_candidates=4))
    symbols = codec.encode(b"packet")
    codec.decode(link.demap_symbols(symbols, np.full(len(symbols), 0.1), "qpsk"))
    ldpc = _kernels.LdpcCode(3, np.zeros((12, 12), np.int16))
    ratios = ldpc.encode(ldpc.matrix()[:2, :36].copy()) - np.float32(0.5)
    ldpc.decode(ldpc.quantise(ratios), 2, False, True)
    standard = small(rule="standard")
    _link(standard, bursts_of(standard, [b"packet"])[0][0], rng)
    for wf in (
        small(papr_candidates=4),
        small(rule="iqir", guard=3, null_dc=True, modulation="16qam", code="ldpc"),
    ):
        (samples,), (grid,) = bursts_of(wf, [b"packet"])
        _link(wf, samples, rng)
        _radar(wf, samples, grid, rng)
