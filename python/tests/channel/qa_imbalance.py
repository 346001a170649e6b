# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Imbalance
from scipy import signal

from friqir_qa import reference
from friqir_qa.common import assert_close, db

FREQUENCIES = np.arange(-256, 256) / 512


def paper_filters(frequencies=FREQUENCIES):
    designs = signal.cheby1(6, 3, 0.8), signal.cheby1(6, 2, 0.81)
    return [signal.freqz(*design, frequencies, fs=2)[1] for design in designs]


def fitted_filters():
    rx = Imbalance.paper_receiver()
    early = np.exp(2j * np.pi * FREQUENCIES * rx.delay)
    return [signal.freqz(taps, 1, FREQUENCIES, fs=1)[1] * early for taps in (rx.i_taps, rx.q_taps)]


@pytest.mark.usefixtures("each_simd_path")
@pytest.mark.parametrize(("i_count", "q_count"), [(0, 0), (1, 5), (7, 0), (1500, 33)])
def test_it_matches_numpy(rng, i_count, q_count):
    x, i_taps, q_taps = (
        reference.gaussian(rng, 5000),
        rng.normal(size=i_count),
        rng.normal(size=q_count),
    )
    imbalance = Imbalance(0.9 + 0.1j, -0.2 + 0.3j, i_taps, q_taps)
    filters = [taps if len(taps) else [1] for taps in (i_taps, q_taps)]
    assert_close(imbalance.apply(x), reference.imbalance(x, 0.9 + 0.1j, -0.2 + 0.3j, *filters))


def test_the_papers_amplitude_and_phase_give_its_transmitter():
    ours, printed = Imbalance.from_mismatch(0.1503, 10), Imbalance.paper_transmitter()
    assert (ours.alpha, ours.beta) == pytest.approx((printed.alpha, printed.beta), abs=5e-4)


@pytest.mark.parametrize("frequency", [-0.31, 0.07, 0.45])
def test_a_tone_and_its_image_follow_the_response(frequency):
    rx = Imbalance.paper_receiver()
    tone = np.exp(2j * np.pi * frequency * np.arange(500))
    expected = rx.response(frequency)[0] * tone + rx.response(-frequency)[1] * tone.conj()
    assert_close(rx.apply(tone)[100:], expected[100:])


@pytest.mark.parametrize(("band", "error_db"), [(0.8, -65), (0.9, -50), (1, -16)])
def test_the_taps_follow_the_papers_filters_as_closely_as_documented(band, error_db):
    error = np.abs(np.subtract(fitted_filters(), paper_filters())) ** 2
    assert db(error[:, np.abs(FREQUENCIES) <= band / 2].max()) < error_db


def test_the_stored_taps_are_the_weighted_fit():
    rx, frequencies = Imbalance.paper_receiver(), np.linspace(-0.5, 0.5, 1025)
    weights = signal.windows.chebwin(len(frequencies), 120)
    basis = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(32) - rx.delay))
    for taps, response in zip((rx.i_taps, rx.q_taps), paper_filters(frequencies), strict=True):
        fit = np.linalg.lstsq(basis * weights[:, None], response * weights, rcond=None)[0].real
        np.testing.assert_allclose(taps, fit, atol=1e-8)


def test_the_filters_mismatch_is_that_of_the_papers_figure():
    h_i, h_q = (response[np.abs(FREQUENCIES) < 0.47] for response in fitted_filters())
    amplitude = (np.abs(h_i) - np.abs(h_q)) / (np.abs(h_i) + np.abs(h_q))
    assert (amplitude.min(), amplitude.max()) == pytest.approx((-0.058, 0.002), abs=0.001)
    assert 3 < np.abs(np.angle(h_i / h_q, deg=True) / 2).max() < 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": float("nan")}, "alpha is nan"),
        ({"beta": "0.1"}, "beta is '0.1'"),
        ({"i_taps": [1j]}, "i_taps .* real"),
        ({"q_taps": [1, float("inf")]}, "q_taps .* finite"),
        ({"q_taps": [[1, 2]]}, "q_taps"),
    ],
)
def test_wrong_parameters_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Imbalance(**arguments)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
