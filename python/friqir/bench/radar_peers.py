# SPDX-License-Identifier: GPL-3.0-or-later
"""The same radar from other people's parts."""

import ctypes
import ctypes.util
from typing import Any

import numpy as np

from ..arrays import Array, Complex, Floats
from ..radar.windows import taper
from ..waveform import Waveform
from .flowgraphs import LENGTH_TAG, Wiring, roomy
from .results import PeerMissing

_FORWARD, _BACKWARD, _MEASURE = -1, 1, 0


def _windows(wf: Waveform) -> tuple[Floats, Floats]:
    """Over symbols and over subcarriers, with the gain that makes a unit echo peak at 1."""
    band = 2 * wf.highest_subcarrier + 1 + wf.edges_are_a_pilot_pair
    first = (wf.subcarriers - band + 1) // 2
    across = np.pad(taper("chebyshev", band), (first, wf.subcarriers - band - first))
    if wf.null_dc:
        across[wf.subcarriers // 2] = 0
    down = taper("chebyshev", wf.symbols)
    return down / down.sum(), across / np.float32(across.sum() * np.sqrt(wf.subcarriers))


def gr_radar_chain(wf: Waveform) -> Wiring:
    """Its map is [range, velocity], with zero velocity first. Turning it would only cost more."""
    from gnuradio import blocks, fft

    try:
        from gnuradio import radar
    except ImportError:
        raise PeerMissing("gr-radar is not installed (apt install gr-radar)") from None
    down, across = _windows(wf)
    width, symbols = wf.subcarriers, wf.symbols

    def wiring(graph: Any, received: Any, sent: Any) -> Any:
        by_symbol = [
            radar.ofdm_cyclic_prefix_remover_cvc(width, wf.cp_len, LENGTH_TAG),
            fft.fft_vcc(width, True, [], True),
            radar.ofdm_divide_vcvc(width, width, [], 0, LENGTH_TAG),
            fft.fft_vcc(width, False, across.tolist(), True),
        ]
        by_range = [
            radar.transpose_matrix_vcvc(width, symbols, LENGTH_TAG),
            fft.fft_vcc(symbols, False, down.tolist(), False),
            blocks.complex_to_mag_squared(symbols),
        ]
        chain = [roomy(b, symbols) for b in by_symbol] + [roomy(b, width) for b in by_range]
        graph.connect(received, *chain)
        graph.connect(sent, (by_symbol[2], 1))
        return chain[-1]

    return wiring


class ScipyRadar:
    """In single precision and in place, with the windows made once."""

    def __init__(self, wf: Waveform) -> None:
        down, across = _windows(wf)
        # Turning every other symbol over moves zero velocity to the middle.
        signs = np.resize(np.float32([1, -1]), wf.symbols)
        self._wf, self._weights = wf, np.outer(down * signs, np.fft.ifftshift(across))

    def __call__(self, received: Complex, sent: Complex) -> Floats:
        from scipy import fft

        cells = fft.fft(received.reshape(self._wf.symbols, -1)[:, self._wf.cp_len :])
        cells /= fft.ifftshift(sent, axes=1)
        cells *= self._weights
        spectrum = fft.ifft2(cells, norm="forward", overwrite_x=True)
        return spectrum.real**2 + spectrum.imag**2


def _aligned(count: int) -> Complex:
    memory = np.zeros(count + 8, np.complex64)
    return memory[-memory.ctypes.data % 64 // 8 :][:count]


class FftwPasses:
    """A map's three transforms and nothing else: contiguous, aligned, and with measured plans."""

    def __init__(self, wf: Waveform, in_place: bool) -> None:
        try:
            self._fftw = ctypes.CDLL(ctypes.util.find_library("fftw3f") or "libfftw3f.so.3")
        except OSError:
            raise PeerMissing("FFTW's shared library is missing (libfftw3-single3)") from None
        self._fftw.fftwf_plan_many_dft.restype = ctypes.c_void_p
        self._wf, self._in = wf, _aligned(wf.symbols * wf.subcarriers)
        self._out = self._in if in_place else _aligned(len(self._in))
        passes = (wf.subcarriers, _FORWARD), (wf.subcarriers, _BACKWARD), (wf.symbols, _BACKWARD)
        self._plans = [self._plan(size, sign) for size, sign in passes]

    def __call__(self) -> None:
        for plan in self._plans:
            self._fftw.fftwf_execute(plan)

    def map_of(self, received: Complex, sent: Complex) -> Floats:
        """With NumPy between the passes, to show that they are the right ones."""
        down, across = _windows(self._wf)
        bodies = received.reshape(len(sent), -1)[:, self._wf.cp_len :]
        cells = np.fft.fftshift(self._run(0, bodies), axes=1)
        quotients = np.divide(cells, sent, out=np.zeros_like(cells), where=sent != 0)
        profiles = self._run(1, np.fft.ifftshift(quotients * across, axes=1))
        spectra = self._run(2, profiles.T * down)
        self._in[:] = 0  # in place, anything else would grow with every pass
        return np.abs(np.fft.fftshift(spectra.T, axes=0)) ** 2

    def _run(self, index: int, rows: Array) -> Complex:
        self._in[:] = rows.ravel()
        self._fftw.fftwf_execute(self._plans[index])
        return self._out.reshape(rows.shape).copy()

    def _plan(self, size: int, sign: int) -> ctypes.c_void_p:
        source, target = (ctypes.c_void_p(array.ctypes.data) for array in (self._in, self._out))
        shape, rows = (1, ctypes.byref(ctypes.c_int(size)), len(self._in) // size), (None, 1, size)
        plan = self._fftw.fftwf_plan_many_dft(*shape, source, *rows, target, *rows, sign, _MEASURE)
        return ctypes.c_void_p(plan)
