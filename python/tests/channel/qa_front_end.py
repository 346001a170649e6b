# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's faults on arrays, against plain NumPy and closed forms."""

import numpy as np
import pytest
from gnuradio.friqir import Imbalance, Waveform
from gnuradio.friqir.channel import FrontEnd, Impairments, with_clock_offset
from gnuradio.friqir.radio.impairments import impairments_of

from friqir_qa import reference
from friqir_qa.common import assert_close, db

WF = Waveform.preset("usrp")


def converted(x, bits):
    steps = 2 ** (bits - 1)
    i, q = (np.clip(np.round(part * steps), -steps, steps - 1) for part in (x.real, x.imag))
    return (i + 1j * q) / steps


def amplified(x, saturation_db):
    u = np.abs(x) ** 2 / 10 ** (saturation_db / 10)
    return x * (1 + u**2) ** -0.25 * np.exp(0.15j * u / (1 + u))


@pytest.mark.usefixtures("each_simd_path")
def test_each_side_has_its_stages_in_their_order(rng):
    x, settings = 0.6 * reference.gaussian(rng, 3000), (1.1, 0.1j, [1, 0.2], [0.9])
    faults = Impairments(imbalance=Imbalance(*settings), saturation_db=2, bits=5)
    sent = amplified(reference.imbalance(converted(x, 5), *settings), 2)
    np.testing.assert_allclose(FrontEnd(WF, faults, "tx").process(x), sent, atol=1e-4)
    heard = converted(reference.imbalance(amplified(x, 2), *settings), 5)
    assert np.mean(FrontEnd(WF, faults, "rx").process(x) == heard) > 0.995  # but for near ties


def test_channels_share_phase_noise_which_depends_on_the_time_alone():
    faults, ones = Impairments(phase_noise_deg=2), np.ones((2, 200_000))
    first, second = FrontEnd(WF, faults, "rx", 2).process(ones)
    np.testing.assert_array_equal(first, second)
    assert np.angle(first, deg=True).std() == pytest.approx(2, rel=0.05)
    assert_close(FrontEnd(WF, faults, "rx").process(ones[0, :99], time=0.005), first[100_000:][:99])
    sent = FrontEnd(WF, faults, "tx").process(ones[0])
    assert abs(np.corrcoef(np.angle(first), np.angle(sent))[0, 1]) < 0.1


def test_a_b210s_receivers_have_the_figures_of_the_table():
    faults = impairments_of(WF, "b210", "rx", channels=3)
    tone = 0.1 * np.exp(0.2j * np.pi * np.arange(100_000))
    wanted, image, dc = np.fft.fft(FrontEnd(WF, faults, "rx", 3).process([tone] * 3)).T[
        [10_000, -10_000, 0]
    ] / len(tone)
    assert db(np.abs(image / wanted) ** 2) == pytest.approx(-35, abs=0.1)
    assert db(np.abs(dc) ** 2) == pytest.approx(-60, abs=0.3)
    assert np.abs(db(np.abs(wanted[1:] / wanted[0]) ** 2)) == pytest.approx(1, abs=0.5)
    noise = FrontEnd(WF, faults, "rx", 3).process(np.zeros((3, 50_000)))
    thermal = 10 ** ((-174 + 22.3 + db(WF.sample_rate) + 15.2) / 10)
    assert db(noise[0].var()) == pytest.approx(db(thermal + 2.0**-22 / 6), abs=0.1)
    assert abs(np.corrcoef(noise)[0, 1]) < 0.02


@pytest.mark.parametrize(("ppm", "delay"), [(13, 0), (-1000, 7.3), (0, 2.5)])
def test_a_crystal_moves_carrier_and_sample_clock_together(ppm, delay):
    def tones(times):
        return np.exp(2j * np.pi * np.outer(times, [-0.4, 0.03, 0.31])).sum(axis=1)

    heard, error = with_clock_offset(WF, tones(np.arange(5000)), ppm, delay), ppm * 1e-6
    n = np.arange(len(heard))
    shift = np.exp(2j * np.pi * error * WF.carrier_freq / WF.sample_rate * n)
    wrong = (heard - tones((n - delay) * (1 + error)) * shift)[30:-30]
    assert db(np.mean(np.abs(wrong) ** 2) / 3) < -45


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Impairments(bits=1), "bits is 1"),
        (lambda: Impairments(phase_noise_deg=11), "phase_noise_deg is 11"),
        (lambda: Impairments(imbalance=[0.1]), "imbalance is 0.1"),
        (lambda: FrontEnd(WF, Impairments(), "both"), "side is 'both'"),
        (lambda: FrontEnd(WF, impairments_of(WF, "b210", "rx", 2), "rx"), "channels is 1"),
        (lambda: FrontEnd(WF, Impairments(), "rx").process(np.ones((2, 9))), "shape .2, 9."),
        (lambda: impairments_of(WF, "b200", "rx"), "model is 'b200'"),
    ],
)
def test_wrong_parameters_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
