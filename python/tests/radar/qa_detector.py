# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector, on maps of known echoes. Places are (range, velocity) in cells."""

import numpy as np
import pytest
import scipy.io
from gnuradio.friqir import InputError, SpoiledBurst, Waveform, channel, radar
from gnuradio.friqir.radar.threshold import METHODS
from gnuradio.friqir.studies.paper_signals import paper_map
from gnuradio.friqir.waveform import layout_of, modulate
from scipy import ndimage

from friqir_qa import reference
from friqir_qa.common import outside_data, random_burst, small

WF = Waveform(subcarriers=128, cp_len=128, symbols=64)
GUARDED = WF.replace(guard=12, null_dc=True)


def map_of(wf, echoes, *options, noise=0):
    """`echoes` are (range, velocity, dB), and `noise` is added to the grid."""
    symbols, subcarriers = np.indices((wf.symbols, wf.subcarriers))
    grid = noise + sum(
        10 ** (db / 20)
        * np.exp(-2j * np.pi * (r * subcarriers / wf.subcarriers + v * symbols / wf.symbols))
        for r, v, db in echoes
    )
    sent = np.tile(layout_of(wf).occupied, (wf.symbols, 1))
    return radar.RangeDoppler(wf, *options)(grid * sent, sent)


def noise_at(wf, rng, db):
    """Noise that has about this mean in a map with the Chebyshev window."""
    gain = wf.symbols * wf.subcarriers / 2.13**2
    return np.sqrt(gain * 10 ** (db / 10)) * reference.gaussian(rng, wf.symbols, wf.subcarriers)


def in_cells(wf, detections):
    cells = wf.range_resolution, wf.velocity_resolution, 1
    return (
        np.reshape([(d.range_m, d.velocity_mps, d.power_db) for d in detections], (-1, 3)) / cells
    )


@pytest.mark.parametrize("window", radar.WINDOWS)
@pytest.mark.parametrize(
    ("wf", "paddings", "rate"),
    [
        (WF, (1, 1), 1e-2),
        (Waveform(), (1, 1), 1e-4),
        (GUARDED, (1, 1), 1e-3),
        (WF, (5, 2), 2e-4),
        (Waveform(subcarriers=1024, guard=380, symbols=17), (1, 1), 1e-3),
    ],
)
def test_noise_gives_the_rate_that_was_set(rng, window, wf, paddings, rate):
    detectors = [radar.Detector(wf, method, rate, window, *paddings) for method in METHODS]
    expected = rate * np.prod(detectors[0].axes.shape)
    maps = [
        map_of(wf, [], window, *paddings, noise=noise_at(wf, rng, 0))
        for _ in range(int(200 / expected) + 1)
    ]
    for detect in detectors:
        assert np.mean([len(detect(power)) for power in maps]) == pytest.approx(expected, rel=0.4)


@pytest.mark.parametrize("kept", [16, 50])
def test_the_rate_holds_in_a_cut_map(rng, kept):
    detect = radar.Detector(WF, false_alarm=2e-3, range_cells=kept)
    maps = (map_of(WF, [], noise=noise_at(WF, rng, 0))[:, :kept] for _ in range(150))
    counts = [len(detect(power)) for power in maps]
    assert np.mean(counts) == pytest.approx(2e-3 * 64 * kept, rel=0.4)


@pytest.mark.parametrize("window", ["chebyshev", "hann"])
@pytest.mark.parametrize("padding", [1, 3])
@pytest.mark.parametrize("nearest", [-0.45, -0.1, 0, 0.15, 0.45])
def test_a_cut_map_has_two_ends(rng, nearest, padding, window):
    """The far end neither moves nor hides an echo, and one just beyond it is not reported."""
    inside = [(nearest, 0, 0), (37.3, 0, -30), (20.5, 9, -35)]
    noise = noise_at(WF, rng, -75)
    power = map_of(WF, [*inside, (41, -20, 0)], window, padding, noise=noise)[:, : 40 * padding]
    detect = radar.Detector(
        WF, false_alarm=1e-9, window=window, range_padding=padding, range_cells=40
    )
    found, truth = np.array(in_cells(WF, detect(power))), np.array(inside)
    assert found == pytest.approx(truth, abs=0.1)


@pytest.mark.parametrize("window", ["chebyshev", "blackman-harris", "hann", "hamming"])
@pytest.mark.parametrize("padding", [1, 3])
@pytest.mark.parametrize("place", [-0.6, -1, -2, -3])
def test_the_flank_of_an_echo_below_zero_is_no_object_in_a_cut_map(rng, place, padding, window):
    power = map_of(WF, [(place, 0, 0)], window, padding, noise=noise_at(WF, rng, -60))
    detect = radar.Detector(
        WF, false_alarm=1e-9, window=window, range_padding=padding, range_cells=40
    )
    found = in_cells(WF, detect(power[:, : 40 * padding]))
    assert not np.any(found[:, 2] > -30)  # only sidelobes may remain, and Hann's are -31 dB


@pytest.mark.parametrize("nearest", [0, 0.02, 0.3])
def test_an_echo_in_a_cut_maps_first_cell_is_kept_with_no_window(rng, nearest):
    power = map_of(WF, [(nearest, 0, 0)], "rectangular", noise=noise_at(WF, rng, -75))
    detect = radar.Detector(WF, false_alarm=1e-9, window="rectangular", range_cells=40)
    assert in_cells(WF, detect(power[:, :40]))[0] == pytest.approx([nearest, 0, 0], abs=0.05)


def test_the_rate_holds_where_ridge_removal_changes_the_noise_most(rng):
    wf = Waveform(subcarriers=48, symbols=2048, guard=4, null_dc=True)
    detect = radar.Detector(wf, false_alarm=5e-5)
    counts = [len(detect(map_of(wf, [], noise=noise_at(wf, rng, 0)))) for _ in range(40)]
    assert np.mean(counts) == pytest.approx(5e-5 * 48 * 2048, rel=0.4)


@pytest.mark.parametrize("shape", [(64, 128), (37, 90), (3, 500)])
@pytest.mark.usefixtures("each_simd_path")
def test_cell_averaging_matches_a_plain_one(rng, shape):
    """With no window, the eight nearest cells outside the main lobe are at known places."""
    wf = Waveform(symbols=shape[0], subcarriers=shape[1], preamble_symbols=2)
    power = rng.exponential(size=shape).astype(np.float32)
    ring = np.zeros((5, 7))
    if shape[0] > 4:
        ring[[0, 4], 2:5] = ring[1:4, [1, 5]] = 1
    else:
        ring[1:4, [0, 1, 5, 6]] = 1
    over = power / ndimage.correlate(power, ring / 12, mode="wrap")
    tops = np.sort(over[power == ndimage.maximum_filter(power, 3, mode="wrap")])[::-1]
    found = radar.Detector(wf, "cell-averaging", 1e-2, "rectangular", reference_cells=12)(power)
    places = np.round(in_cells(wf, found)).astype(int)
    ratios = over[(places[:, 1] + shape[0] // 2) % shape[0], places[:, 0] % shape[1]]
    closed_form = 12 * (1e-2 ** (-1 / 12) - 1)
    assert ratios.min() == pytest.approx(closed_form, rel=0.08)
    assert len(found) == pytest.approx(np.sum(tops > ratios.min()), rel=0.1)
    noises = [10 ** ((d.power_db - d.snr_db) / 10) for d in found]
    means = power[(places[:, 1] + shape[0] // 2) % shape[0], places[:, 0] % shape[1]] / ratios
    assert np.median(np.abs(noises / means - 1)) < 1e-3


@pytest.mark.parametrize("window", [*radar.WINDOWS, ("chebwin", 60), ("kaiser", 9)])
@pytest.mark.parametrize(
    ("wf", "paddings"), [(WF, (1, 1)), (GUARDED, (1, 1)), (small(symbols=17), (2, 3))]
)
@pytest.mark.parametrize("method", METHODS)
def test_a_noiseless_echo_is_one_detection_in_its_place(rng, window, wf, paddings, method):
    detect, limit = radar.Detector(wf, method, 1e-6, window, *paddings), wf.symbols / 2
    places = [(0, 0), (-0.3, 0.5), (9.5, limit - 0.2), (wf.subcarriers - 1, 0.01 - limit)]
    for place in [*places, *(rng.random((6, 2)) * (60, 16) - (0, 8))]:
        (found,) = in_cells(wf, detect(map_of(wf, [(*place, -7)], window, *paddings)))
        assert found == pytest.approx((*place, -7), abs=0.1 if wf.null_dc else 0.01)


def test_an_echo_at_the_velocity_limit_is_one_detection(rng):
    for _ in range(10):
        power = map_of(WF, [(0, 32, 0)], noise=noise_at(WF, rng, -40))
        (found,) = in_cells(WF, radar.Detector(WF, false_alarm=1e-9)(power))
        assert np.abs(found) == pytest.approx((0, 32, 0), abs=0.3)


@pytest.mark.parametrize("options", [("chebyshev", 1, 1), ("hann", 1, 2), ("hamming", 1, 1)])
def test_the_stated_snr_and_errors_are_the_true_ones(rng, options):
    detect, echo = radar.Detector(WF, METHODS[0], 1e-6, *options), (30.3, 7.4, 0)
    maps = [map_of(WF, [echo], *options, noise=noise_at(WF, rng, -25)) for _ in range(200)]
    found = [detect(power)[0] for power in maps]
    noise_db = 10 * np.log10(np.mean(np.array(maps)[:, :20, 70:]))
    assert np.mean([d.snr_db for d in found]) == pytest.approx(-noise_db, abs=0.7)
    stated = np.mean([(d.range_error_m, d.velocity_error_mps) for d in found], axis=0)
    scatter = np.std([(d.range_m, d.velocity_mps) for d in found], axis=0)
    assert scatter == pytest.approx(stated, rel=0.3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("apart", [(7, 0), (0, -7), (6, 6), (12, 0), (60, 0)])
def test_a_weak_echo_is_found_beside_one_80_db_stronger(rng, method, apart):
    echoes = [(20.4, 3.3, 0), (20.4 + apart[0], 3.3 + apart[1], -80)]
    power = map_of(WF, echoes, noise=noise_at(WF, rng, -102))
    found = in_cells(WF, radar.Detector(WF, method)(power))
    assert found[:, :2] == pytest.approx(np.array(echoes)[:, :2], abs=0.4)


def test_a_row_of_static_echoes_is_no_ridge(rng):
    echoes = [(r, 0, -db) for r, db in zip(range(4, 128, 12), range(0, 44, 4), strict=True)]
    power = map_of(WF, echoes, noise=noise_at(WF, rng, -65))
    assert in_cells(WF, radar.Detector(WF)(power))[:, 0] == pytest.approx(
        range(4, 128, 12), abs=0.3
    )


@pytest.mark.parametrize("ridge_db", [-6, 0, 4, 10, 30])
def test_a_ridge_gives_nothing_and_an_echo_on_it_is_found(rng, ridge_db):
    detect, echo_db = radar.Detector(WF, false_alarm=1e-7), max(21, ridge_db + 20)
    for _ in range(20):
        noise = noise_at(WF, rng, 0)
        noise[:, 64] += 10 ** (ridge_db / 20) * 128 * 0.34
        found = in_cells(WF, detect(map_of(WF, [(40, 0, echo_db)], noise=noise)))
        assert found[:, :2] == pytest.approx(np.array([[40, 0]]), abs=0.5)


def test_a_noisier_part_of_the_map_neither_alarms_nor_masks(rng):
    wf, levels = Waveform(), 10 ** (2 * np.cos(np.arange(512) * 2 * np.pi / 512))
    power = map_of(wf, [], noise=noise_at(wf, rng, 0)) * levels + map_of(wf, [(256, 9, 0)])
    (found,) = in_cells(wf, radar.Detector(wf, false_alarm=1e-8)(power))
    assert found[:2] == pytest.approx((256, 9), abs=0.5)


def test_the_papers_scene_has_its_objects_and_ghosts_but_no_ridges():
    wf = Waveform()
    found = radar.Detector(wf)(paper_map("friqir"))
    expected = [(0.1, 0), (0.1, wf.max_velocity)]
    for r, v in (10, 50), (20, 20):
        expected += [(r, v), (r, wf.max_velocity - v)] * 2
    places = sorted((round(d.range_m), abs(d.velocity_mps)) for d in found)
    assert np.array(places) == pytest.approx(np.array(sorted(expected)), abs=1)


@pytest.mark.parametrize("place", np.linspace(5, 5.15, 6))
def test_a_ridge_makes_no_peak_of_the_tail_of_the_receivers_filters(place):
    found = radar.Detector(Waveform())(paper_map("friqir", targets=[channel.Target(place)]))
    assert [d.range_m for d in found] == pytest.approx([place] * 2, abs=0.15)


def test_interference_between_carriers_gives_no_detections(rng):
    _, grid = random_burst(WF, rng)
    target = channel.Target(5, 0.9 * WF.max_velocity)
    received = channel.Scene(WF, [target]).echo(modulate(WF, grid))[: WF.burst_len]
    (found,) = radar.Detector(WF)(radar.RangeDoppler(WF)(received, grid))
    assert found.velocity_mps == pytest.approx(
        target.velocity_mps, abs=0.02 * WF.velocity_resolution
    )


@pytest.mark.parametrize("paddings", [(1, 1), (6, 3)])
def test_a_bare_array_has_the_rate_that_was_set_and_its_echo(rng, paddings):
    wf = Waveform(subcarriers=1024 // paddings[0] // 2 * 2, symbols=1024 // paddings[1])
    power = map_of(wf, [(50.25, 10.5, 30)], "hamming", *paddings, noise=noise_at(wf, rng, 0))
    echo, *alarms = radar.detect_cells(power, false_alarm=2e-4)
    place = 50.25 * paddings[0], len(power) // 2 + 10.5 * paddings[1]
    assert (echo.column, echo.row) == pytest.approx(place, abs=0.3)
    assert len(alarms) == pytest.approx(2e-4 * power.size, rel=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_the_measured_map_shows_its_two_objects(method):
    decibels = scipy.io.loadmat(outside_data("measured_map/monostatic_rd_with_mti.mat"))["rd_map"]
    found = radar.detect_cells(10 ** (decibels / 10), method)
    places = np.array([(d.row, d.column) for d in found])
    assert places[:2] == pytest.approx(np.array([(66, 253), (132, 237)]), abs=0.5)
    assert len(found) < 10
    with pytest.raises(InputError, match="in dB"):
        radar.detect_cells(decibels)


def test_any_map_is_survived():
    tiny = Waveform(subcarriers=6, symbols=3, preamble_symbols=2, pilots=2)
    for wf in tiny, WF:
        detect, shape = radar.Detector(wf), (wf.symbols, wf.subcarriers)
        assert [detect(np.full(shape, level)) for level in (0, 1, -1)] == [[]] * 3
        for level in np.nan, np.inf:
            with pytest.raises(SpoiledBurst):
                detect(np.where(np.eye(*shape), level, 1))
    spike = np.zeros(shape)
    spike[32, 5] = 1
    assert in_cells(WF, detect(spike)).tolist() == [pytest.approx([5, 0, 0])]
    with pytest.raises(InputError, match="must have shape"):
        detect(spike.T)


@pytest.mark.parametrize(
    "option",
    [{"method": "go"}, {"false_alarm": 0}, {"window": "x"}, {"band": 129}, {"reference_cells": 2}],
)
def test_a_wrong_parameter_is_named(option):
    with pytest.raises(InputError, match=f"^{next(iter(option))} is"):
        radar.Detector(WF, **option)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
