# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels that work on a burst wherever it lies in a stream."""

import numpy as np
import pytest
from gnuradio.friqir import _kernels
from gnuradio.friqir.link.capture import Capture

from friqir_qa import reference
from friqir_qa.common import assert_close, small
from friqir_qa.grids import gaussian

pytestmark = pytest.mark.usefixtures("each_simd_path")


@pytest.mark.parametrize("conjugate", [False, True])
@pytest.mark.parametrize("taps", [0, 1, 7])
@pytest.mark.parametrize("width", [70, 256, 1024, 4096])
def test_dc_goes_first_then_the_image_then_the_carrier_offset(rng, width, taps, conjugate):
    wf, samples, image = small(subcarriers=width), gaussian(rng, 9000), gaussian(rng, taps)
    windows = np.array([0, 2, 333, 8999 - width, 9000 - width])
    bodies = windows + np.array([5.25, 0, -2.5, 1, 60])
    r = (samples - (0.2 + 0.3j)).conj() if conjugate else samples - (0.2 + 0.3j)
    z = r - np.convolve(r.conj(), image, "same") if taps else r
    z = z * np.exp(-2j * np.pi * 0.013 * np.arange(9000))
    spectra = np.fft.fftshift(np.fft.fft(z[windows[:, None] + np.arange(width)], norm="ortho"), 1)
    slopes = np.exp(2j * np.pi * np.outer(bodies - windows, reference.subcarriers(wf)) / width)
    capture = Capture(wf, samples, windows, bodies, 0.2 + 0.3j, 0.013, image=image)
    symbols = np.array([4, 0, 1, 2, 3])
    assert_close(capture.kernel().rows(symbols, conjugate), (spectra * slopes)[symbols])


def test_a_capture_refuses_what_it_would_read_beyond(rng):
    wf = small()
    good = Capture.aligned(wf, gaussian(rng, wf.burst_len))
    for call, fault in (
        (good._replace(windows=good.windows + 1).kernel, "outside"),
        (good._replace(image=gaussian(rng, 2)).kernel, "middle tap"),
        (lambda: good.kernel().rows(np.array([wf.symbols]), False), "outside"),
    ):
        with pytest.raises(ValueError, match=fault):
            call()


@pytest.mark.parametrize("count", [0, 1, 7, 1000])
def test_the_extremes_are_counted_as_in_numpy(rng, count):
    values = np.clip(gaussian(rng, count).view(np.float32), -1.2, 1.195)
    expected = np.count_nonzero(np.abs(values) >= 0.99 * np.abs(values).max(initial=0))
    assert _kernels.count_extremes(values.view(np.complex64)) == expected
    for spoiler in 0, np.nan:
        assert _kernels.count_extremes(spoiler * values.view(np.complex64)) == 0


def test_dc_is_the_mean_of_some_windows_if_it_stands_out(rng):
    samples = gaussian(rng, 937) + np.complex64(2j)
    means = samples[np.arange(0, 1000, 100)[:, None] + np.arange(37)].mean(axis=1)
    assert _kernels.dc_offset(samples, 37, 100) == pytest.approx(means.mean(), rel=1e-5)
    assert _kernels.dc_offset(samples - np.complex64(means.mean() - 0.01), 37, 100) == 0
    samples[936], samples[:37], samples[110] = np.nan, 0, 500
    assert _kernels.dc_offset(samples, 37, 100) == pytest.approx(means[2:9].mean(), rel=1e-5)


@pytest.mark.parametrize("value", [np.nan, np.inf, 3e38])
@pytest.mark.parametrize("conjugate", [False, True])
def test_a_sample_that_is_no_number_counts_as_missing(rng, value, conjugate):
    wf = small()
    bad = gaussian(rng, wf.burst_len)
    missing, places = bad.copy(), [30, 2 * wf.symbol_len + 1, wf.burst_len - 1]
    bad[places], missing[places] = value, 0.5j
    offsets = {"dc": 0.5j, "frequency": 0.013, "image": gaussian(rng, 5)}
    captures = (Capture.aligned(wf, samples)._replace(**offsets) for samples in (bad, missing))
    assert_close(*(each.kernel().rows(np.arange(wf.symbols), conjugate) for each in captures))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
