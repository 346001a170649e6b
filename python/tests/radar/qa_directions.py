# SPDX-License-Identifier: GPL-3.0-or-later
"""The array calls on snapshots, against closed forms and a real array."""

import numpy as np
import pytest
from gnuradio.friqir import InputError
from gnuradio.friqir.radar import array_gains, beam_pattern, find_directions, unambiguous_sector

from friqir_qa.common import outside_data
from friqir_qa.plain_array import noise, wave


def angles(*arguments, **options):
    return sorted(one.angle_deg for one in find_directions(*arguments, **options))


@pytest.mark.parametrize("method", ["beamformer", "music"])
@pytest.mark.parametrize(("antennas", "spacing"), [(2, 0.5), (3, 0.2), (4, 0.5), (64, 0.4)])
def test_one_wave_is_placed_off_any_grid(antennas, spacing, method):
    for angle in -81.234, -7.77, 0, 0.013, 44.9:
        (found,) = find_directions(3j * wave(antennas, angle, spacing), spacing, method)
        assert found.angle_deg == pytest.approx(angle, abs=1e-4)
        assert found.power_db == pytest.approx(20 * np.log10(3))
        assert found.fits


@pytest.mark.parametrize("antennas", [2, 4, 8])
def test_the_error_and_its_estimate_are_the_cramer_rao_bound(rng, antennas):
    snr, angle = 100, 25
    trials = wave(antennas, angle) + noise(rng, (400, antennas), 1 / snr)
    found = [find_directions(one, noise=1 / snr)[0] for one in trials]
    step_error = np.sqrt(6 / (antennas * (antennas**2 - 1) * snr))
    bound = np.degrees(step_error / (np.pi * np.cos(np.radians(angle))))
    error = np.sqrt(np.mean([(one.angle_deg - angle) ** 2 for one in found]))
    assert error == pytest.approx(bound, rel=0.12)
    assert np.mean([one.angle_error_deg for one in found]) == pytest.approx(bound, rel=0.03)


@pytest.mark.parametrize(
    ("antennas", "truth"), [(4, [-12, 10]), (4, [-50, 30]), (8, [0, 11]), (8, [-40, -5, 25])]
)
def test_music_resolves_coherent_waves_from_one_snapshot(rng, antennas, truth):
    for _ in range(12):
        snapshot = sum(wave(antennas, angle) * np.exp(2j * np.pi * rng.random()) for angle in truth)
        snapshot += noise(rng, antennas, 1e-5)
        assert angles(snapshot, method="music", noise=1e-5) == pytest.approx(truth, abs=0.5)
        (one,) = find_directions(snapshot, noise=1e-5)
        assert not one.fits
        assert one.angle_error_deg > 0.5


def test_musics_errors_are_as_stated(rng):
    pair = wave(4, -15) + 0.7j * wave(4, 20)
    found = [find_directions(pair + noise(rng, 4, 1e-3), 0.5, "music", 1e-3) for _ in range(150)]
    for place, angle in enumerate([-15, 20]):
        error = np.sqrt(np.mean([(both[place].angle_deg - angle) ** 2 for both in found]))
        assert error == pytest.approx(found[0][place].angle_error_deg, rel=0.2)


@pytest.mark.parametrize("antennas", [4, 8])
@pytest.mark.parametrize("snr_db", [12, 80])
def test_music_does_not_split_one_wave_on_a_roughly_calibrated_array(rng, antennas, snr_db):
    power = 10 ** (-snr_db / 10)
    for _ in range(100):
        gains = np.exp(0.035 * rng.normal(size=antennas) + 0.05j * rng.normal(size=antennas))
        snapshot = gains * wave(antennas, rng.uniform(-60, 60)) + noise(rng, antennas, power)
        assert len(find_directions(snapshot, 0.5, "music", power)) == 1


def test_many_snapshots_tell_their_own_noise_and_a_count_can_be_forced(rng):
    snapshots = np.transpose([wave(6, -20), wave(6, 5)]) @ noise(rng, (2, 200))
    snapshots += noise(rng, (6, 200), 0.3)
    assert angles(snapshots, method="music") == pytest.approx([-20, 5], abs=1)
    close = wave(3, 1) + wave(3, 6)
    assert angles(close, method="music", sources=2) == pytest.approx([1, 6], abs=1e-3)


def test_wide_spacing_folds_into_its_sector():
    assert unambiguous_sector(1) == pytest.approx(30)
    assert unambiguous_sector(0.3) == 90
    assert angles(wave(4, 25, 1), 1) == pytest.approx([25])
    folded = np.degrees(np.arcsin(np.sin(np.radians(40)) - 1))
    assert angles(wave(4, 40, 1), 1) == pytest.approx([folded])


def test_the_beam_is_a_dirichlet_kernel():
    grid = np.linspace(-89, 89, 90)
    half = np.pi / 2 * (np.sin(np.radians(grid)) - np.sin(np.radians(10)))
    expected = (np.sin(5 * half) / (5 * np.sin(half))) ** 2
    np.testing.assert_allclose(beam_pattern(wave(5, 10), grid), expected, atol=1e-12)


def test_a_reflector_gives_the_gains_whatever_its_own_phase(rng):
    gains = np.array([1, 0.5j, -2, 1 - 1j])
    snapshots = np.outer(gains * wave(4, -20), noise(rng, 16)) + noise(rng, (4, 16), 1e-4)
    found = array_gains(snapshots, -20)
    np.testing.assert_allclose(found / found[0], gains, atol=0.02)


def test_a_real_array():
    stored = np.load(outside_data("array_radar/doppler_example_1.npy"))
    chirps = stored.real.astype(np.int16) + 1j * stored.imag.astype(np.int16)
    chirps = (chirps - chirps.mean(axis=0)) * np.hanning(128) * np.hanning(128)[:, None, None]
    cube = np.fft.fft2(chirps, axes=(0, 2))
    for (doppler, cell), angle in {(7, 60): 6.3, (-6, 61): -17.1, (-10, 60): -13.0}.items():
        for antennas in slice(0, 4), slice(4, 8):
            for method in "beamformer", "music":
                found = angles(cube[doppler, antennas, cell], method=method)
                assert found == pytest.approx([angle], abs=0.3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"snapshots": [1]}, "2 to 512 antennas"),
        ({"snapshots": [1, np.nan]}, "finite"),
        ({"snapshots": "x"}, "snapshots is"),
        ({"spacing_wavelengths": 0}, "spacing_wavelengths is 0"),
        ({"method": "esprit"}, "method is"),
        ({"method": "music", "sources": 3}, "sources is 3"),
        ({"noise": -1}, "noise is"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(InputError, match=words):
        find_directions(**{"snapshots": np.ones(4)} | arguments)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
