# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst as a receiver with another sample clock sees it."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Complex, as_complex
from ..waveform import Waveform

_SYMBOLS_AT_ONCE = 64


def with_clock_offset(wf: Waveform, samples: ArrayLike, ppm: float, delay: float = 0.0) -> Complex:
    """Any signal from a sender whose crystal is `ppm` fast, `delay` samples late.

    Carrier and sample clock move together. The resampler is the virtual radio's, whose error is
    under -45 dB up to 0.4 of the sample rate from the centre.
    """
    sent = as_complex(samples)
    checks.shaped("samples", sent, (sent.size,))
    error = checks.real("ppm", ppm, -1000, 1000) * 1e-6
    delay, rate = checks.real("delay", delay, 0, 1e7), 1 + error
    shift = _kernels.MultipathFilter(np.ones(1, np.complex64))
    shift.set_frequency(error * checks.instance("wf", wf, Waveform).carrier_freq / wf.sample_rate)
    count = math.ceil(len(sent) / rate + delay)
    return shift.process(_kernels.resample(sent, -delay * rate, rate, count))


def modulate_with_clock_offset(
    wf: Waveform, grid: ArrayLike, ppm: float, delay: float = 0.0
) -> Complex:
    """The samples of a grid whose sender's clock is `ppm` fast, `delay` samples late.

    Each symbol is a sum of tones, which a chirp-z transform evaluates exactly at any spacing. So
    this holds up to the band's edge, where a resampler fails.
    """
    from scipy.signal import CZT

    cells = as_complex(grid)
    rate, size = 1 + checks.real("ppm", ppm, -1000, 1000) * 1e-6, wf.subcarriers
    delay = checks.real("delay", delay, 0, 1e9)
    firsts = np.ceil(np.arange(len(cells) + 1) * wf.symbol_len / rate + delay).astype(int)
    longest = math.ceil(wf.symbol_len / rate) + 1
    transform = CZT(size, longest, np.exp(2j * np.pi * rate / size))
    to_baseband = np.exp(-1j * np.pi * rate * np.arange(longest)) / np.sqrt(size)
    k = np.arange(size) - size // 2

    samples = np.zeros(firsts[-1], np.complex64)
    for first in range(0, len(cells), _SYMBOLS_AT_ONCE):
        m = np.arange(first, min(first + _SYMBOLS_AT_ONCE, len(cells)))
        into_body = (firsts[m] - delay) * rate - m * wf.symbol_len - wf.cp_len
        rows = (
            transform(cells[m] * np.exp(2j * np.pi * np.outer(into_body, k) / size)) * to_baseband
        )
        within = np.arange(longest) < (firsts[m + 1] - firsts[m])[:, None]
        samples[firsts[m[0]] : firsts[m[-1] + 1]] = rows[within]
    return samples
