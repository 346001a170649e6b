# SPDX-License-Identifier: GPL-3.0-or-later
"""DC and the carrier offset of a burst whose start is given."""

import numpy as np

from ...arrays import Complex, finite
from ...waveform import Waveform
from ..capture import Capture, dc_offset
from ..sync.preamble_search import search_of

_MOST_PERIODS = 16
_OVER_NO_OFFSET = 1.5


def _carrier_offset(wf: Waveform, preamble: Complex) -> float:
    """The phase from one period to the next gives the fractional CFO. Each integer one is tried."""
    from scipy import fft

    search = search_of(wf)
    length = len(search.period)
    periods = preamble.reshape(-1, length)[-_MOST_PERIODS:]
    periods = periods / max(np.abs(periods).max(), np.float32(1e-30))
    part = np.angle(np.vdot(periods[:-1], periods[1:])) / (2 * np.pi)
    folded = np.exp(-2j * np.pi * part * np.arange(len(periods))) @ periods
    spectrum = fft.fft(folded * np.exp(-2j * np.pi * part * np.arange(length) / length))

    most = round(search.widest_offset * length)
    integers = np.arange(-most, most + 1)
    shifted = spectrum.astype(np.complex64)[np.add.outer(integers, np.arange(length)) % length]
    # Only the right offset gathers the energy into a few taps.
    taps = np.abs(fft.ifft(shifted * fft.fft(search.period).conj())).astype(float) ** 2
    sharpness = np.sum(taps**2, axis=1) / np.maximum(np.sum(taps, axis=1) ** 2, 1e-60)
    sharpness[most] *= _OVER_NO_OFFSET * (1 + 8 / np.sqrt(length))
    return float(part + integers[np.argmax(sharpness)] * sharpness.any()) / length


def capture_at_start(wf: Waveform, samples: Complex) -> Capture:
    """Of exactly one burst."""
    dc = dc_offset(wf, samples)
    preamble = finite(samples[: wf.preamble_symbols * wf.symbol_len]) - np.complex64(dc)
    return Capture.aligned(wf, samples)._replace(dc=dc, frequency=_carrier_offset(wf, preamble))
