# SPDX-License-Identifier: GPL-3.0-or-later
"""The phase noise within each symbol, whose ICI raises the floor round a strong direct path."""

import numpy as np

from .. import _kernels
from ..arrays import Array, Complex, as_complex
from ..radar import LeakageCanceller
from ..radar.windows import taper
from ..waveform import Waveform, demodulate, layout_of, modulate
from .static_fit import StaticFit, band_window, range_window, static_factors, with_dc_filled

_SAMPLES = 2**15
_QUADRATURE_EXCESS = 1.4  # which raises the floor by 0.8 dB
_A_PATH = 60  # a tap's power over the median one's. Under a design rule ICI is real, and peaks more
_MOST_TAPS = 192


def has_phase_noise(fit: StaticFit) -> bool:
    """Whether the residual is stronger in quadrature with the static samples than in phase."""
    some = slice(None, None, fit.residual.size // _SAMPLES | 1)
    relative = np.fft.ifft(fit.residual[some]) * np.fft.ifft(fit.fitted(some)).conj()
    return bool(np.sum(relative.imag**2) > _QUADRATURE_EXCESS * np.sum(relative.real**2))


def without_phase_noise(
    wf: Waveform, canceller: LeakageCanceller, grid: Complex, sent: Complex, sent_samples: Complex
) -> Complex:
    """Cancels all that stands still with its phase noise, and puts its paths back without."""
    moving = demodulate(wf, canceller(modulate(wf, grid), sent_samples))
    factors = static_factors(wf, grid - moving, sent, taper("chebyshev", wf.symbols))
    direct, image = (as_complex(-_paths_of(wf, factor)) for factor in factors)
    return _kernels.subtract_static(moving, sent, direct, image)


def _paths_of(wf: Waveform, response: Array) -> Array:
    """The least-squares fit of the taps that stand out. The others hold ICI that did not move.

    They are half a sample apart, as whole ones cannot give a fractional delay at the band's edges.
    """
    size = 2 * wf.subcarriers
    tapered = with_dc_filled(wf, response) * band_window(wf, "chebyshev")
    profile = abs(np.fft.ifft(tapered, size)) ** 2
    lags = np.argsort(-profile)[:_MOST_TAPS]
    lags = lags[profile[lags] > _A_PATH * np.median(profile)]
    weights = range_window(wf) * layout_of(wf).occupied
    normal = np.fft.ifft(weights, size)[np.subtract.outer(lags, lags)]
    wanted, taps = np.fft.ifft(weights * response, size)[lags], np.zeros(size, complex)
    taps[lags] = np.linalg.solve(normal + 1e-7 / size * np.eye(len(lags)), wanted)
    return np.fft.fft(taps)[: wf.subcarriers]
