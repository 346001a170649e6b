# SPDX-License-Identifier: GPL-3.0-or-later
"""The one chain gives what its parts give, on any number of antennas, and takes further stages."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import friqir
from gnuradio.friqir import radar
from gnuradio.friqir.radar import Cpi, MapSpec, RadarProcessor, RadarSettings

from friqir_qa import reference
from friqir_qa.common import assert_close, bursts_of, small
from friqir_qa.scenes import echoes

WF = friqir.Waveform(subcarriers=128, cp_len=100, symbols=64)
BURSTS = list(echoes(WF, [friqir.Target(0.1), friqir.Target(6, 900, -6)], 4))
CPIS = [Cpi(*burst, n * WF.burst_time) for n, burst in enumerate(BURSTS)]


@pytest.mark.parametrize("cleans", [False, True])
def test_it_gives_what_its_parts_give_in_a_row(cleans):
    shape = {"window": "hann", "range_padding": 2, "velocity_padding": 3, "range_cells": 90}
    settings = RadarSettings(**shape, cancel_ghosts=cleans, remove_clutter=cleans, max_misses=1)
    chain, build = RadarProcessor(WF, settings), radar.RangeDoppler(WF, **shape)
    steps = [radar.GhostCanceller(WF), radar.ClutterRemover(WF, window="hann")] * cleans
    detect, tracker = radar.Detector(WF, **shape), radar.Tracker(WF, max_misses=1)
    for cpi, (received, sent) in zip(CPIS, BURSTS, strict=True):
        for step in steps:
            received = step(received, sent)
        frame, power = chain(cpi), build(received, sent)
        np.testing.assert_array_equal(frame.power, power)
        assert frame.detections == detect(power) != []
        assert frame.tracks == tracker.update(frame.detections, cpi.time_s)
        assert frame.cube is None


def test_the_cube_has_each_antennas_gain_and_phase_and_its_own_axes():
    wf, gains = small(), np.array([1, 0.5j, -2])
    samples, sent = (part[0] for part in bursts_of(wf, [b"x"]))
    echo = np.roll(samples.reshape(wf.symbols, -1)[:, wf.cp_len :], 5, axis=1)
    echo = np.hstack([echo[:, -wf.cp_len :], echo]).ravel()
    frame = RadarProcessor(wf)(Cpi(np.outer(gains, echo), sent, time_s=7))
    cube = frame.cube
    assert (cube.values.shape, cube.time_s) == ((3, wf.symbols, wf.subcarriers), 7)
    assert_close(cube.values[:, wf.symbols // 2, 5], gains)
    assert_close(frame.power, np.mean(abs(gains) ** 2) * radar.RangeDoppler(wf)(echo, sent))
    assert cube.spec.axes.peak(cube.power).range_m == pytest.approx(5 * wf.range_resolution)
    assert frame.detections[0].range_m == pytest.approx(5 * wf.range_resolution)


def test_each_antenna_learns_its_own_imbalance():
    chain = RadarProcessor(WF, RadarSettings(cancel_ghosts=True))
    alone = [radar.GhostCanceller(WF) for _ in range(2)]
    for cpi, (received, sent) in zip(CPIS, BURSTS, strict=True):
        pair = received, received + 0.2j * friqir.waveform.ofdm.image_of(received)
        frame = chain(replace(cpi, received=pair))
        expected = [clean(grid, sent) for clean, grid in zip(alone, pair, strict=True)]
        np.testing.assert_array_equal(frame.cpi.received, expected)
    assert alone[0].calibration != alone[1].calibration


def test_keep_phase_gives_a_cube_of_the_same_power():
    frame = RadarProcessor(WF, RadarSettings(keep_phase=True))(CPIS[0])
    assert_close(abs(frame.cube.values[0]) ** 2, radar.RangeDoppler(WF)(*BURSTS[0]))


def test_the_detector_is_fitted_to_the_band_that_was_sent(rng):
    sent = reference.gaussian(rng, WF.symbols, WF.subcarriers) * (abs(np.arange(128) - 90) < 20)
    assert RadarProcessor(WF)(Cpi(sent, sent)).spec.band == 39


def test_a_stage_of_ones_own_runs_in_its_place_and_may_change_or_spoil_the_frame():
    chain, seen = RadarProcessor(WF), []

    def halve(frame):
        if frame.cpi.time_s == CPIS[1].time_s:
            raise friqir.SpoiledBurst("not this one")
        frame.cpi = replace(frame.cpi, received=frame.cpi.grids(WF) / 2)

    def keep_movers(frame):
        frame.detections = [one for one in frame.detections if 800 < one.velocity_mps < 1000]

    chain.add_stage("halve", halve, before="map")
    chain.add_stage("movers", keep_movers, before="track")
    chain.add_stage("note", seen.append)
    order = ["clean", "halve", "map", "detect", "movers", "track", "note"]
    assert [name for name in chain.stages if name in order] == order
    frame = chain(CPIS[0])
    assert_close(frame.power, radar.RangeDoppler(WF)(*BURSTS[0]) / 4)
    with pytest.raises(friqir.SpoiledBurst):
        chain(CPIS[1])
    assert [track.hits for track in chain(CPIS[2]).tracks] == [2]
    assert (len(seen), seen[0]) == (2, frame)
    assert chain(CPIS[3], until="map").detections == []


def test_a_retune_drops_what_was_learnt():
    chain = RadarProcessor(WF, RadarSettings(cancel_ghosts=True))
    for cpi in CPIS[:3]:
        chain(cpi)
    assert chain.cleaning.calibration.series.any()
    chain(replace(CPIS[3], carrier_freq=78e9))
    assert not chain.cleaning.calibration.series.any()


def test_specs_that_mean_the_same_are_equal():
    assert MapSpec(WF) == MapSpec(WF, range_padding=1.0, remove_ridges=False, range_cells=128)
    assert MapSpec(WF) != MapSpec(WF, range_cells=64)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RadarProcessor(WF, {"window": "hann"}), "settings is .* a friqir.RadarSettings"),
        (lambda: RadarProcessor(WF, RadarSettings(cfar="median")), "cfar is 'median'"),
        (lambda: RadarProcessor(WF, RadarSettings(learn_interval=-1)), "learn_interval is -1"),
        (lambda: RadarProcessor(WF).add_stage("map", print), "no other stage has"),
        (lambda: RadarProcessor(WF).add_stage("x", print, "cfar"), "before is .cfar., and must be"),
        (lambda: RadarProcessor(WF)(BURSTS[0]), "cpi is .* a friqir.Cpi"),
        (lambda: RadarProcessor(WF)(Cpi(np.ones(9), BURSTS[0][1])), "received has shape"),
        (lambda: [*map(RadarProcessor(WF), 2 * CPIS[:1])], "later than the last burst's"),
        (lambda: Cpi("text", [[1]]), "arrays of numbers"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(friqir.InputError, match=message):
        call()


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
