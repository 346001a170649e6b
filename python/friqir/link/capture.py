# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst's samples, with all that it takes to demodulate any of its symbols."""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..arrays import Array, Complex
from ..waveform import Waveform
from ..waveform.ofdm import modem_of

NO_IMAGE = np.zeros(0, np.complex64)

_ROWS_FOR_DC = 256


def dc_offset(wf: Waveform, samples: Complex) -> complex:
    """The mean, unless what is sent near DC could explain it. Hit symbols are left out."""
    rows = len(samples) // wf.symbol_len
    if rows > wf.preamble_symbols + 1:  # the preamble would bias it
        samples, rows = samples[wf.preamble_symbols * wf.symbol_len :], rows - wf.preamble_symbols
    hop = (rows // _ROWS_FOR_DC + 1 | 1) * wf.symbol_len
    return _kernels.dc_offset(samples, wf.symbol_len, hop)


def since_preamble(wf: Waveform, symbols: Array | int) -> Array:
    """Samples from the preamble's middle, where its channel estimate holds."""
    return (symbols - (wf.preamble_symbols - 1) / 2) * wf.symbol_len


class Capture(NamedTuple):
    """Symbol m's FFT starts at `samples[windows[m]]`, and its tap 0 lies at `bodies[m]`.

    `frequency` is the carrier offset in cycles per sample. `image` is the filter through which the
    receiver adds the conjugate, with no delay at its middle tap. `sfo` is the share by which
    the burst is longer than it was sent, which `bodies` allow for. `missing` counts the symbols at
    the preamble's start that were not heard in their place. In the stream, `samples[0]` has the
    index `first`, and the burst begins at `start` on its first strong path.
    """

    wf: Waveform
    samples: Complex
    windows: Array
    bodies: Array
    dc: complex = 0
    frequency: float = 0.0
    sfo: float = 0.0
    image: Complex = NO_IMAGE
    missing: int = 0
    first: int = 0
    start: int = 0

    @classmethod
    def aligned(cls, wf: Waveform, samples: Complex) -> "Capture":
        """Of exactly one burst, from a radio that shares the sender's clock."""
        windows = np.arange(wf.symbols, dtype=np.int64) * wf.symbol_len + wf.cp_len
        return cls(wf, samples, windows, windows.astype(float))

    @property
    def clock_ppm(self) -> float:
        """How fast the sender's sample clock is."""
        return -self.sfo / (1 + self.sfo) * 1e6

    def kernel(self) -> _kernels.Capture:
        places = self.samples, self.windows, self.bodies
        return _kernels.Capture(modem_of(self.wf), *places, self.dc, self.frequency, self.image)

    def grid(self) -> Complex:
        return self.kernel().rows(np.arange(len(self.windows), dtype=np.int64), conjugate=False)

    def with_more_sfo(self, more: float) -> "Capture":
        """By less than would move the FFTs."""
        if not more:
            return self
        later = more * since_preamble(self.wf, np.arange(len(self.bodies)))
        return self._replace(bodies=self.bodies + later, sfo=self.sfo + more)
