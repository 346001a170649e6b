# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import SpoiledBurst, _kernels
from gnuradio.friqir.waveform import layout_of

from friqir_qa.common import assert_close, random_burst, small
from friqir_qa.grids import image_of
from friqir_qa.reference import gaussian

pytestmark = pytest.mark.usefixtures("each_simd_path")


def response_of(taps, subcarriers, frequency=0):
    frequencies = np.arange(subcarriers) / subcarriers - 0.5 + frequency
    return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(taps)) - len(taps) // 2)) @ taps


def sums_of(wf, u, a, b):
    a, b, turns = (x.astype(np.complex64) for x in (a, b, np.ones(len(u))))
    return _kernels.SampledRows(layout_of(wf).kernel, np.arange(len(u)), a, b).sums(u, turns)


@pytest.mark.parametrize(("count", "reach"), [(1, 3), (6, 9), (7, 3), (40, 0), (40, 5)])
def test_a_moving_sum_goes_round_the_ends(rng, count, reach):
    values, most = rng.random(count), min(reach, (count - 1) // 2)
    expected = sum(np.roll(values, shift) for shift in range(-most, most + 1))
    assert _kernels.moving_sum(values, reach) == pytest.approx(expected)


@pytest.mark.parametrize("size", [250, 256, 2032])
@pytest.mark.parametrize("gain", [1e-12, 1, 1e12])
def test_a_wandering_phase_is_parted_from_noise_at_any_gain(rng, size, gain):
    steps = np.arange(size)
    phases = 1 - 2.5 * steps + 0.4 * np.cos(2 * np.pi * 3 * steps / size)
    matches = gain * (5 * np.exp(1j * phases) + gaussian(rng, size))
    track = _kernels.PhaseTrack(size)
    rate, turns = track.strongest_rate(matches), track.follow(matches, gain**2, False)
    assert rate == pytest.approx(-2.5, abs=0.5 / size)
    alone = 1 / (2 * 5**2)  # the variance of one symbol's phase
    assert np.mean(np.abs(turns * np.exp(1j * phases) - 1) ** 2) < alone / 5


def test_a_steady_phase_is_the_mean_and_infinity_spoils_it(rng):
    matches, track = gaussian(rng, 30), _kernels.PhaseTrack(30)
    turns = track.follow(matches, 1, True)
    assert turns == pytest.approx(np.exp(-1j * np.angle(matches.mean())), abs=1e-6)
    with pytest.raises(SpoiledBurst, match="infinity"):
        track.follow(np.append(matches[1:], np.inf), 1, True)


def test_responses_and_noise_are_those_of_least_squares(rng):
    wf = small(rule="standard", symbols=400)
    u, image = random_burst(wf, rng)[1], 0.2 * gaussian(rng, 64)
    z, b = 2 * u + 0.3j * image_of(u) + 0.1 * gaussian(rng, *u.shape), gaussian(rng, *u.shape)
    z[:, 41] += gaussian(rng, len(u))
    sums, columns = sums_of(wf, u, z + image * b, b), layout_of(wf).data_subcarriers + 32
    designs = np.stack([u, image_of(u)], axis=-1).astype(complex)
    expected = [np.linalg.lstsq(designs[:, c], z[:, c], rcond=None)[0] for c in columns]
    assert_close(np.transpose(sums.responses(image))[columns], np.array(expected))
    assert sums.noise(image) == pytest.approx(0.01 + (np.arange(64) == 41), rel=0.25)


@pytest.mark.parametrize("taps", [[0], [0.05j, -0.1, 0.2 + 0.1j, 0.03, 0.04j]])
def test_the_transmitters_image_is_found_as_a_filter(rng, taps):
    wf = small(rule="friqir", subcarriers=256, symbols=64)
    u, first = random_burst(wf, rng)[1], response_of(gaussian(rng, 9), 256)
    second = first * response_of(taps, 256)
    z = first * u + second * image_of(u) + 0.1 * gaussian(rng, *u.shape)
    fit, none = _kernels.ChannelFit(np.ones(256), True), np.zeros(256, complex)
    errors = fit.responses(sums_of(wf, u, z, 0 * z), none, np.full(256, 0.01)) - [first, second]
    assert np.mean(np.abs(errors) ** 2) < 0.01 / 64 / 5


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
