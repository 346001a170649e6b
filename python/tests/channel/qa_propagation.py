# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Target, Waveform
from gnuradio.friqir.channel import Multipath, Noise, Scene
from gnuradio.friqir.waveform import demodulate, modulate
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from friqir_qa import reference
from friqir_qa.common import assert_close, db, random_burst, small, waveforms

pytestmark = pytest.mark.usefixtures("each_simd_path")

C = 299_792_458


def test_multipath_is_a_convolution_and_a_one_way_doppler_shift(rng):
    x, taps = reference.gaussian(rng, 9000), reference.gaussian(rng, 100) * (rng.random(100) < 0.5)
    shift = np.exp(-2j * np.pi * 900 / C * 77e9 / 1e9 * np.arange(len(x)))
    assert_close(Multipath(small(), taps, 900).process(x), signal.lfilter(taps, 1, x) * shift)


@given(st.lists(st.integers(0, 3000), max_size=8))
def test_multipath_and_noise_are_the_same_however_they_are_cut(cuts):
    x = reference.gaussian(np.random.default_rng(0), 3000)

    def through(pieces):
        paths, noise = Multipath(small(), [1, 0.5j, -0.25], 500), Noise(7)
        return np.concatenate([paths.process(part) + noise.draw(len(part)) for part in pieces])

    np.testing.assert_array_equal(through(np.split(x, sorted(cuts))), through([x]))


def test_a_new_velocity_makes_no_jump_in_phase():
    paths = Multipath(small(), velocity=5000)
    before = paths.process(np.ones(1500))
    paths.set_velocity(0)
    assert_close(paths.process(np.ones(3)), np.full(3, before[-1] ** 2 / before[-2]))


def test_noise_is_white_circular_and_of_unit_power():
    noise = Noise(1).draw(200_000)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.01)
    assert abs(np.mean(noise**2)) < 0.01
    assert abs(np.mean(noise[1:] * noise[:-1].conj())) < 0.01


@given(waveforms(), st.floats(0, 0.9), st.floats(-3000, 3000))
def test_an_echo_is_the_continuous_signal_sampled_late(wf, share, velocity):
    _, grid = random_burst(wf, np.random.default_rng(0))
    delay = round(share * wf.burst_len, 2) + 0.001
    target = Target(delay * C / 2e9, velocity, power_db=-6, phase_deg=90)
    echo = Scene(wf, [target]).echo(modulate(wf, grid))
    expected = reference.echo(wf, grid, delay, -2 * velocity / C * 77, len(echo))
    assert len(echo) == wf.burst_len + np.ceil(delay)
    assert_close(echo, expected * 1j * 10 ** (-6 / 20))


def test_interference_between_carriers_has_the_power_that_theory_gives(rng):
    wf = Waveform(rule="standard", symbols=64)
    _, grid = random_burst(wf, rng)
    offset = 2 * 200 / wf.wavelength / (wf.sample_rate / wf.subcarriers)

    def interference(ici):
        echo = Scene(wf, [(0, 200)], ici).echo(modulate(wf, grid))
        return db(np.var(demodulate(wf, echo) / grid, axis=1).mean())

    assert interference(True) == pytest.approx(db(1 - np.sinc(offset) ** 2), abs=0.3)
    assert interference(False) < -120


@pytest.mark.parametrize(("time", "now"), [(0.05, (2, -20)), (0.2, (1, 20))])
def test_a_target_moves_and_passes_the_radar(rng, time, now):
    wf = small()
    samples = modulate(wf, random_burst(wf, rng)[1])
    turn = np.exp(-4j * np.pi * (now[0] - 3) / wf.wavelength)
    assert_close(Scene(wf, [(3, -20)]).echo(samples, time), Scene(wf, [now]).echo(samples) * turn)


def test_a_target_that_has_left_gives_no_echo():
    wf = small()
    assert not Scene(wf, [(3, 100)]).echo(np.ones(wf.burst_len), time=1e6).any()


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ([(-1, 0)], "range_m is -1"),
        ([(1e6, 0)], "range_m is 1000000.0"),
        ([(1, float("nan"))], "velocity_mps is nan"),
        ([10, 20], "targets is"),
        (None, "targets is None"),
    ],
)
def test_wrong_targets_are_named(targets, message):
    with pytest.raises(ValueError, match=message):
        Scene(small(), targets)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
